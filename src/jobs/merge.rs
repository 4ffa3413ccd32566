//! Adding up the finished shards of one job.

use super::{Kind, Status, survey};
use crate::error::{Error, Result, fail};
use crate::infer::Report;
use crate::jobs::{Count, Extremes};
use crate::measure::Histogram;
use crate::run::checkpoint::CheckpointFile;
use crate::run::checkpoints_in;
use crate::run::{Job, Run, Task};
use crate::{Selection, Shape};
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
    /// The extreme rows, if the job asked for them.
    pub extremes: Option<Extremes>,
    /// The posterior, if the job was the shards of an inference.
    pub inferred: Option<Report>,
    /// Machines that were left out because a condition on them could not be decided.
    pub undecided: u128,
}

impl Merged {
    /// The histograms without the two that [`Survey::with_plot`](crate::running::Survey::with_plot) adds.
    pub fn histograms_besides_plot(&self) -> &[Histogram] {
        survey::split_plot(&self.histograms).0
    }
}

/// More missing shards than this are only counted.
const MOST_NAMED: usize = 50;

/// Every shard of one job, finished.
pub(super) struct Shards<'a> {
    pub job: &'a Job,
    pub selection: &'a Selection,
    pub run: &'a Run,
    parts: &'a [(&'a Path, Status)],
}

impl Shards<'_> {
    /// Refuses a job that has an option other than these: its tallies may mean something else.
    pub fn check_settings(&self, known: &[&str]) -> Result<()> {
        match self.job.settings.iter().find(|(name, _)| !known.contains(&name.as_str())) {
            Some((name, _)) => {
                fail!(Refused, "merging a job with the option {name:?} needs a newer finitary")
            }
            None => Ok(()),
        }
    }

    /// The sum of the tallies, as `task` adds them.
    pub fn sum<T: Task>(&self, task: &T) -> Result<T::Tally> {
        let mut total = task.empty();
        for (path, status) in self.parts {
            task.add(&mut total, status.state.tally_for(task).ok_or_else(|| damaged(path))?);
        }
        Ok(total)
    }
}

fn damaged(path: &Path) -> Error {
    Error::checkpoint(path, "its tallies are damaged")
}

/// Names every shard that is missing, repeated, unfinished or from another job.
fn check_shards(shards: &[(&Path, Status)], job: &Job) -> Result<()> {
    let (mut faults, mut seen) = (Vec::new(), BTreeMap::new());
    let count = job.shard.count();
    for (path, status) in shards {
        let path = path.display();
        let shard = status.job.shard;
        if !status.job.whole().is_like(&job.whole()) || shard.count() != count {
            faults.push(format!("{path} is from another job, `{}`", status.job));
        } else if let Some(twin) = seen.insert(shard.index(), path.to_string()) {
            faults.push(format!("shard {shard} is repeated, in {twin} and {path}"));
        } else if !status.is_finished() {
            faults.push(format!("shard {shard} in {path} is unfinished"));
        }
    }
    let mut missing = (0..count).filter(|index| !seen.contains_key(index));
    faults
        .extend(missing.by_ref().take(MOST_NAMED).map(|i| format!("shard {i}/{count} is missing")));
    if let more @ 1.. = missing.count() {
        faults.push(format!("and so are {more} more"));
    }
    if !faults.is_empty() {
        fail!(Data, "cannot merge `{}`: {}", job.whole(), faults.join("; "));
    }
    Ok(())
}

/// Adds up the checkpoints of all shards of one job, given in any order. A folder stands for its `.ckpt` files.
///
/// A whole count is compared with the formula, on the threads of `run`.
///
/// # Errors
/// If a checkpoint cannot be read, a shard is missing, repeated, unfinished or from another
/// job, or a count disagrees with the formula.
pub fn merge(checkpoints: &[impl AsRef<Path>], run: &Run) -> Result<Merged> {
    with_shards(checkpoints, run, merged)
}

/// Lets `work` have the checkpoints in the order of their shards, if they are all those of one job.
pub(super) fn with_shards<T>(
    checkpoints: &[impl AsRef<Path>],
    run: &Run,
    work: impl FnOnce(&Shards<'_>) -> Result<T>,
) -> Result<T> {
    let files = |path: &Path| match path.is_dir() {
        true => checkpoints_in(path)
            .map_err(|error| Error::io(format!("cannot read {}", path.display()), error)),
        false => Ok(vec![path.into()]),
    };
    let paths: Vec<_> =
        checkpoints.iter().map(|path| files(path.as_ref())).flatten_ok().try_collect()?;
    let mut shards: Vec<(&Path, Status)> = Vec::new();
    for path in &paths {
        let mut status = Status::new(CheckpointFile::read(path)?, None);
        status.state.by_flag.clear();
        // Thousands of shards may each carry the same series.
        if let Some((_, first)) =
            shards.first().filter(|(_, first)| first.job.attachment == status.job.attachment)
        {
            status.job.attachment = first.job.attachment.clone();
        }
        shards.push((path, status));
    }
    // The job is the one that most files have, so that the odd one out is named.
    let key = |job: &Job| (job.whole().fingerprint(&[]), job.shard.count());
    let votes = shards.iter().counts_by(|(_, status)| key(&status.job));
    let Some(job) = shards.iter().rev().map(|(_, s)| &s.job).max_by_key(|job| votes[&key(job)])
    else {
        fail!(Argument, "no checkpoint to merge");
    };
    check_shards(&shards, job)?;
    let job = &job.clone();
    shards.sort_by_key(|(_, status)| status.job.shard.index());
    work(&shards_of(job, &shards, run)?)
}

#[cfg(feature = "probe")]
pub(crate) fn merge_finished(job: &Job, parts: &[(&Path, Status)], run: &Run) -> Result<Merged> {
    merged(&shards_of(job, parts, run)?)
}

fn shards_of<'a>(
    job: &'a Job,
    parts: &'a [(&'a Path, Status)],
    run: &'a Run,
) -> Result<Shards<'a>> {
    let Some(selection) = job.domain.selection() else {
        fail!(
            Refused,
            "a search has no shards to merge; repeat it with this checkpoint, which gives its result at once"
        );
    };
    run.check_decided(job, parts.iter().map(|(_, status)| status.state.undecided()).sum())?;
    Ok(Shards { job, selection, run, parts })
}

fn merged(shards: &Shards<'_>) -> Result<Merged> {
    let Shards { job, selection, parts, .. } = *shards;
    let Some(kind) = Kind::of(job) else {
        fail!(Refused, "merging `{}` needs a newer finitary", job.whole());
    };
    let mut machines = 0;
    for (path, status) in parts {
        let sum = Some(machines + status.state.machines).filter(|&sum| sum <= job.len());
        machines = sum.ok_or_else(|| damaged(path))?;
    }
    let shape = selection.shape;
    let undecided = parts.iter().map(|(_, status)| status.state.undecided()).sum();
    let mut merged = Merged {
        shape,
        machines,
        count: None,
        histograms: Vec::new(),
        extremes: None,
        inferred: None,
        undecided,
    };
    (kind.merge)(shards, &mut merged)?;
    Ok(merged)
}
