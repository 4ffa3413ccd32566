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
    /// Also show the progress in the flags, summed up if they are many
    #[arg(long, visible_alias = "by-flag")]
    flags: bool,
    /// The same with a line for each flag
    #[arg(long)]
    all_flags: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// More flags than this would fill the screen.
const MOST_FLAGS: usize = 40;

/// With two digits that count, however small it is.
fn percent(share: f64) -> String {
    let decimals = if share > 0.0 { (-1.0 - share.log10().floor()).clamp(2.0, 12.0) } else { 2.0 };
    format!("{:.*}%", decimals as usize, 100.0 * share)
}

/// A row for each of the `flags`. Unless `has_all`, those that are finished or not begun share one each.
fn flag_table(flags: &[FlagProgress], has_all: bool) -> String {
    let size = |flag: &FlagProgress| flag.indices.end - flag.indices.start;
    let mut grid = Grid::new(["flag", "flags", "indices", "indices done", "machines"]);
    let mut push = |name: String, indices: String, all: &[&FlagProgress]| {
        let sum =
            |of: &dyn Fn(&FlagProgress) -> u128| all.iter().map(|flag| of(flag)).sum::<u128>();
        let share = sum(&|flag| flag.done) as f64 / sum(&size) as f64;
        grid.push([
            name,
            sum(&|flag| flag.flags.into()).to_string(),
            indices,
            percent(share),
            sum(&|flag| flag.machines).to_string(),
        ]);
    };
    let kind =
        |flag: &&FlagProgress| usize::from(flag.done < size(flag)) + usize::from(flag.done == 0);
    let runs = match has_all {
        true => flags.iter().map(|flag| ("", vec![flag])).collect_vec(),
        false => (0..)
            .zip(["finished", "begun", "not begun"])
            .map(|(nth, name)| (name, flags.iter().filter(|flag| kind(flag) == nth).collect()))
            .collect(),
    };
    for (name, all) in runs {
        match all[..] {
            [] => {}
            [one] => push(
                one.flag.iter().join(","),
                format!("{}..{}", one.indices.start, one.indices.end),
                &all,
            ),
            _ => push(name.into(), "-".into(), &all),
        }
    }
    grid.to_text() + if has_all { "" } else { "--all-flags gives a line for each\n" }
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
    if args.flags || args.all_flags {
        return Err(Error::Argument("--flags needs one checkpoint".into()));
    }
    let mut grid = Grid::new(["checkpoint", "state", "work done", "job"]);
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
        let done = percent(progress.share);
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
        if args.flags || args.all_flags {
            object["flags"] = status.flags().map(flag_json).collect();
        }
        return print(object);
    }
    print(format!(
        "job       {}\nstate     {state}\ndone      {} of the expected running time\nmachines  {machines}\nelapsed   {}",
        status.job(),
        percent(progress.share),
        FormattedDuration(progress.elapsed)
    ))?;
    if !status.is_finished() {
        print(format!("ETA       {}", time_left(&progress)))?;
    }
    if args.flags || args.all_flags {
        let flags = status.flags().collect_vec();
        print(format!("\n{}", flag_table(&flags, args.all_flags || flags.len() <= MOST_FLAGS)))?;
    }
    Ok(())
}
