//! `finitary status`

use crate::options::CHECKPOINTS;
use crate::terminal::{print, time_left, warn};
use finitary::output::Grid;
use finitary::running::FlagProgress;
use finitary::{Error, Progress, Result, Status};
use indicatif::FormattedDuration;
use itertools::Itertools;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Args {
    /// The checkpoint of a live or stopped run, or a folder of them [default: ./checkpoints/]
    checkpoint: Option<PathBuf>,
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

fn state(status: &Status) -> &'static str {
    match (status.is_finished(), status.is_running()) {
        (true, _) => "finished",
        (false, true) => "running",
        (false, false) => "stopped",
    }
}

fn to_json(status: &Status, progress: &Progress) -> Value {
    json!({
        "job": status.job(),
        "states": status.states(),
        "symbols": status.symbols(),
        "state": state(status),
        "finished": status.is_finished(),
        "share_done": progress.share,
        "machines": progress.machines.unwrap_or(0).to_string(),
        "elapsed_seconds": progress.elapsed.as_secs_f64(),
        "eta_seconds": progress.remaining.map(|left| left.as_secs_f64()),
    })
}

/// A line for each checkpoint in `folder`. One that cannot be read gets a warning.
fn list(folder: &Path, args: &Args) -> Result<()> {
    if args.flags {
        return Err(Error::Argument("--flags needs one checkpoint".into()));
    }
    let mut grid = Grid::new(["checkpoint", "state", "done", "job"]);
    let mut runs = Vec::new();
    for (path, status) in Status::read_folder(folder)? {
        let Ok(status) = status.inspect_err(|error| warn(&error.to_string())) else {
            continue;
        };
        let path = path.display().to_string();
        let progress = status.progress();
        let mut object = to_json(&status, &progress);
        object["checkpoint"] = path.clone().into();
        runs.push(object);
        let done = format!("{:.2}%", 100.0 * progress.share);
        grid.push([path, state(&status).into(), done, status.job()]);
    }
    match runs.len() {
        _ if args.json => print(json!({"runs": runs})),
        0 => print(format!("no runs in {}", folder.display())),
        _ => print(grid.to_left_text()),
    }
}

pub fn run(args: &Args) -> Result<()> {
    let status = match &args.checkpoint {
        Some(file) if !file.is_dir() => Status::read(file)?,
        folder => return list(folder.as_deref().unwrap_or(Path::new(CHECKPOINTS)), args),
    };
    let progress = status.progress();
    let state = state(&status);
    let machines = progress.machines.unwrap_or(0);
    if args.json {
        let mut object = to_json(&status, &progress);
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
