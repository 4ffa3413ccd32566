//! Adding up the finished shards of one job.

use super::checkpoint::{CheckpointFile, codec};
use super::count::Counting;
use super::{Command, Count, Job, Run, Shard, Status, Task};
use crate::analysis::{Histogram, Histograms};
use crate::error::{Error, Result, fail};
use crate::{Formula, Shape};
use itertools::Itertools;
use std::collections::BTreeMap;
use std::path::Path;

/// The sum of a job's shards.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Merged {
    /// The shape of the job.
    pub shape: Shape,
    /// The machines that the shards counted, listed or surveyed.
    pub machines: u128,
    /// The count, if the job was one.
    pub count: Option<Count>,
    /// The histograms, if the job was a survey.
    pub histograms: Vec<Histogram>,
}

fn whole(job: &Job) -> Job {
    Job { shard: Shard::WHOLE, ..job.clone() }
}

/// Names every shard that is missing, repeated, unfinished or from another job.
fn check_shards(shards: &[(&Path, Status)], job: &Job) -> Result<()> {
    let (mut faults, mut seen) = (Vec::new(), BTreeMap::new());
    let count = job.shard.count();
    for (path, status) in shards {
        let (path, shard) = (path.display(), status.job.shard);
        if whole(&status.job) != whole(job) || shard.count() != count {
            faults.push(format!("{path} is from another job, `{}`", status.job));
        } else if let Some(twin) = seen.insert(shard.index(), path.to_string()) {
            faults.push(format!("shard {shard} is repeated, in {twin} and {path}"));
        } else if !status.is_finished() {
            faults.push(format!("shard {shard} in {path} is unfinished"));
        }
    }
    let mut missing = (0..count).filter(|index| !seen.contains_key(index));
    faults.extend(missing.by_ref().take(50).map(|i| format!("shard {i}/{count} is missing")));
    faults.extend(Some(missing.count()).filter(|&m| m > 0).map(|m| format!("and so are {m} more")));
    if !faults.is_empty() {
        fail!(Data, "cannot merge `{}`: {}", whole(job), faults.join("; "));
    }
    Ok(())
}

/// Adds up the checkpoints of all shards of one job, given in any order.
///
/// A whole count is compared with the formula, on the threads of `run`.
pub fn merge(checkpoints: &[impl AsRef<Path>], run: &Run) -> Result<Merged> {
    let mut shards = Vec::new();
    for path in checkpoints.iter().map(AsRef::as_ref) {
        let mut status = Status::new(CheckpointFile::read(path)?, false);
        status.state.by_flag.clear();
        shards.push((path, status));
    }
    // The job is the one that most files have, so that the odd one out is named.
    let key = |job: &Job| (whole(job).to_string(), job.shard.count());
    let votes = shards.iter().counts_by(|(_, status)| key(&status.job));
    let Some(job) = shards.iter().rev().map(|(_, s)| &s.job).max_by_key(|job| votes[&key(job)])
    else {
        fail!(Argument, "no checkpoint to merge");
    };
    check_shards(&shards, job)?;

    let selection = job.main_selection();
    let counting = Counting(selection.shape);
    let (mut by_edges, mut histograms, mut machines) = (counting.empty(), None, 0u128);
    for (path, Status { state, .. }) in &shards {
        let damaged = || Error::checkpoint(path, "its tallies are damaged");
        machines =
            Some(machines + state.machines).filter(|&m| m <= job.len()).ok_or_else(damaged)?;
        if job.command == Command::Count {
            let part =
                codec::decode(&state.tally).filter(|t| counting.is_plausible(t, state.machines));
            counting.add(&mut by_edges, part.ok_or_else(damaged)?);
        } else if job.command == Command::Survey {
            let part = Histograms::decode(&state.tally, state.machines).ok_or_else(damaged)?;
            match &mut histograms {
                None => histograms = Some(part),
                Some(total) => Histograms::add(total, part),
            }
        }
    }
    let mut count = (job.command == Command::Count).then(|| Count::new(selection.shape, &by_edges));
    if let Some(count) = &mut count {
        count.check(selection, Formula::MAX_STATES, run)?;
    }
    Ok(Merged {
        shape: selection.shape,
        machines,
        count,
        histograms: histograms.map_or(Vec::new(), |all| all.0),
    })
}
