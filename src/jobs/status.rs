//! Looking into the checkpoint of a live or stopped run.

use crate::machine::index::{FlagSpan, overlap};
use crate::machine::limits::MAX_SYMBOLS;
use crate::progress::Progress;
use crate::run::checkpoint::{CheckpointFile, layout::Contents};
use crate::run::{ActivityProbe, Enumeration, Forecast, Job, State, checkpoints_in};
use crate::{Error, Result, Selection, Shape};
use std::path::{Path, PathBuf};
use std::{ops::Range, time::Duration};

/// What a checkpoint records.
#[derive(Debug)]
pub struct Status {
    pub(crate) job: Job,
    pub(super) state: State,
    probe: Option<ActivityProbe>,
}

/// The progress in one flag. Where a shape has more than 2¹⁸ flags, neighbours share an entry.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FlagProgress {
    /// The first flag of the entry, f₀ to fₙ.
    pub flag: Vec<i8>,
    /// The number of flags in the entry.
    pub flags: u64,
    /// Their indices, within the job's range.
    pub indices: Range<u128>,
    /// How many of these the run has passed.
    pub done: u128,
    /// The machines that it found among them.
    pub machines: u128,
}

impl Status {
    /// Reads a checkpoint, without disturbing a run that is using it.
    ///
    /// # Errors
    /// If the file cannot be read, is no checkpoint, is damaged, or is from a newer release.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Ok(Self::new(CheckpointFile::read(path)?, Some(ActivityProbe::of(path))))
    }

    /// Reads each `.ckpt` file of a folder, in the order of their names. A missing folder has none.
    ///
    /// # Errors
    /// If the folder cannot be read. Each file has a result of its own.
    pub fn read_folder(folder: impl AsRef<Path>) -> Result<Vec<(PathBuf, Result<Self>)>> {
        let folder = folder.as_ref();
        let paths = checkpoints_in(folder)
            .map_err(|error| Error::io(format!("cannot read {}", folder.display()), error))?;
        Ok(paths.into_iter().map(|path| (path.clone(), Self::read(path))).collect())
    }

    pub(crate) fn new(mut contents: Contents, probe: Option<ActivityProbe>) -> Self {
        Self { job: contents.job, state: contents.slots.swap_remove(0).state, probe }
    }

    /// The job, as the command that does it. `FILE` stands for a name that is not stored.
    pub fn job(&self) -> String {
        self.job.to_string()
    }

    /// The largest shape of the job. A search is not bound to one, and gives that of one state
    /// with its symbols, or with 16 if it has more.
    pub fn shape(&self) -> Shape {
        let least =
            || Shape::new(1, self.symbols().min(MAX_SYMBOLS)).expect("one state fits a shape");
        self.job.domain.selection().map_or_else(least, Selection::shape)
    }

    /// The most states of the job's machines.
    pub fn states(&self) -> usize {
        self.job.domain.states()
    }

    /// Their number of symbols.
    pub fn symbols(&self) -> usize {
        self.job.domain.symbols()
    }

    /// Whether a process is working on it. If one on another host was, this watches for a sign
    /// of life, for up to five seconds from the reading.
    pub fn is_running(&self) -> bool {
        self.probe.as_ref().is_some_and(ActivityProbe::is_in_use)
    }

    /// Whether all of its work is done.
    pub fn is_finished(&self) -> bool {
        self.state.coverage.is_complete()
    }

    /// How far it has come, and the time left, as the run itself last judged them.
    pub fn progress(&self) -> Progress {
        let State { coverage, machines, elapsed_ms, estimate, .. } = &self.state;
        let elapsed = Duration::from_millis(*elapsed_ms);
        let (share, remaining) = match estimate {
            Some(estimate) if !self.is_finished() => (estimate.share(), Some(estimate.time_left())),
            _ => {
                let share = Forecast::new(&self.job).share(coverage, *machines);
                (share, Progress::time_left(share, elapsed))
            }
        };
        Progress { share, machines: Some(*machines), elapsed, remaining }
    }

    /// The progress in each flag of the job's largest shape, in index order. A sample or a search has none.
    pub fn flags(&self) -> impl Iterator<Item = FlagProgress> + '_ {
        self.job.domain.enumeration().into_iter().flat_map(|all| self.flags_of(all))
    }

    fn flags_of<'a>(&'a self, all: &'a Enumeration) -> impl Iterator<Item = FlagProgress> + 'a {
        let (selection, per_tally) = (all.main(), all.flags_per_tally());
        let mut spans = FlagSpan::across(selection.shape, selection.range.clone()).peekable();
        std::iter::from_fn(move || {
            let FlagSpan { flag, number, mut indices } = spans.next()?;
            let tally = number / per_tally;
            let mut flags = 1;
            while let Some(span) = spans.next_if(|span| span.number / per_tally == tally) {
                (indices.end, flags) = (span.indices.end, flags + 1);
            }
            let indices = overlap(&indices, &selection.range);
            let left = self.state.coverage.unfinished().map(|unit| {
                let left = overlap(&indices, &all.main_indices(unit));
                left.end.saturating_sub(left.start)
            });
            let done = indices.end - indices.start - left.sum::<u128>();
            let machines = self.state.by_flag.get(&tally).copied().unwrap_or(0);
            Some(FlagProgress { flag: flag.to_vec(), flags, indices, done, machines })
        })
    }
}
