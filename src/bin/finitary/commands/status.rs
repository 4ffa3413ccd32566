//! `finitary status`

use crate::console::{print, time_left};
use crate::grid::Grid;
use finitary::{FlagProgress, Result, Status};
use indicatif::FormattedDuration;
use itertools::Itertools;
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// The checkpoint of a live or stopped run
    checkpoint: PathBuf,
    /// Also show the progress in each flag
    #[arg(long, visible_alias = "by-flag")]
    flags: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn flag_json(flag: FlagProgress) -> Value {
    json!({
        "flag": flag.flag,
        "flags": flag.flags,
        "from": flag.indices.start.to_string(),
        "to": flag.indices.end.to_string(),
        "done": flag.done.to_string(),
        "machines": flag.machines.to_string(),
    })
}

pub fn run(args: &Args) -> Result<()> {
    let status = Status::read(&args.checkpoint)?;
    let progress = status.progress();
    let machines = progress.machines.unwrap_or(0);
    let state = match (status.is_finished(), status.is_running()) {
        (true, _) => "finished",
        (false, true) => "running",
        (false, false) => "stopped",
    };
    if args.json {
        let mut object = json!({
            "job": status.job(),
            "states": status.shape().states(),
            "symbols": status.shape().symbols(),
            "state": state,
            "finished": status.is_finished(),
            "share_done": progress.share,
            "machines": machines.to_string(),
            "elapsed_seconds": progress.elapsed.as_secs_f64(),
            "eta_seconds": progress.remaining.map(|left| left.as_secs_f64()),
        });
        if args.flags {
            object["flags"] = status.flags().map(flag_json).collect();
        }
        return print(object);
    }
    print(format!(
        "job       {}\nstate     {state}\ndone      {:.2}%\nmachines  {machines}\nelapsed   {}",
        status.job(),
        100.0 * progress.share,
        FormattedDuration(progress.elapsed)
    ))?;
    if !status.is_finished() {
        print(format!("ETA       {}", time_left(&progress)))?;
    }
    if args.flags {
        let mut grid = Grid::new(["flag", "flags", "indices", "done", "machines"]);
        for FlagProgress { flag, flags, indices, done, machines, .. } in status.flags() {
            let share =
                format!("{:.1}%", 100.0 * done as f64 / (indices.end - indices.start) as f64);
            grid.push([
                flag.iter().join(","),
                flags.to_string(),
                format!("{indices:?}"),
                share,
                machines.to_string(),
            ]);
        }
        print(format!("\n{}", grid.to_text()))?;
    }
    Ok(())
}
