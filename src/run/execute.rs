//! A job from its start or its checkpoint to its end.

use super::checkpoint::checkpointer::Checkpointer;
use super::files::claim::Locks;
use super::files::writer::Writer;
use super::job::task::Deadline;
use super::schedule::collector::Collector;
use super::schedule::worker::{Drawing, Sampling, Scanning, Worker, WorkerFactory};
use super::{Domain, Enumeration, Framing, Job, OnMachines, OnProcesses, Run, State, Task};
use crate::Sampler;
use crate::error::{Error, Result, fail};
use crate::run::{Output, Shard};
use crate::write::Buffer;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A run whose work is done. Its checkpoint stays until [`Finished::close`].
pub(crate) struct Finished<'a, T> {
    pub machines: u128,
    pub undecided: u128,
    pub tally: T,
    pub(super) checkpointer: Checkpointer<'a>,
    pub(super) is_for_merge: bool,
}

impl<T> Finished<'_, T> {
    /// Ends the run, and gives its tally.
    pub fn close(self) -> T {
        self.checkpointer.close(self.is_for_merge);
        self.tally
    }

    /// The same, and gives its number of machines.
    pub fn count(self) -> u128 {
        let machines = self.machines;
        self.close();
        machines
    }
}

impl Run {
    /// A count gives their number, and any other `job` fails unless its observer answers for them.
    pub(crate) fn check_decided(&self, job: &Job, undecided: u128) -> Result<()> {
        if undecided > 0
            && !self.executor.observer.accepts_undecided(undecided)
            && job.name != "count"
        {
            return Err(Error::Undecided(undecided));
        }
        Ok(())
    }

    /// Does `windows` of an enumeration on this thread for up to `budget`, keeps nothing, and
    /// returns the seconds that a machine took.
    pub(crate) fn rehearse<T: OnMachines>(
        &self,
        all: &Enumeration,
        task: &T,
        windows: impl Iterator<Item = Range<u128>>,
        budget: Duration,
    ) -> Result<f64> {
        let mut worker = Scanning::new(all, Shard::WHOLE, task, self.kernel)?;
        let began = Instant::now();
        let mut machines = 0;
        let deadline = Deadline { at: began + budget, is_stopping: Arc::default() };
        for window in windows.take_while(|_| began.elapsed() < budget) {
            machines += worker.work(window, Buffer::default(), deadline.clone()).machines;
        }
        Ok(began.elapsed().as_secs_f64() / machines.max(1) as f64)
    }

    /// Runs `task` over an enumeration or a sample of a selection, from its checkpoint if there is one.
    pub(crate) fn execute<'a, T: OnMachines>(
        &'a self,
        job: &'a Job,
        task: &T,
        output: Option<(Output<'_>, Framing)>,
    ) -> Result<Finished<'a, T::Tally>> {
        let shard = job.shard;
        let level = self.kernel.level()?;
        self.executor.thread_count()?;
        match &job.domain {
            Domain::Enumeration(all) => {
                let new_worker =
                    || Ok(Box::new(Scanning::new(all, shard, task, self.kernel)?) as _);
                self.supervise(job, task, output, &new_worker, 0)
            }
            &Domain::Sample(ref selection, draws) => {
                let sampler = &Sampler::watched(selection, &*self.executor.observer)?;
                let new_worker =
                    || Ok(Box::new(Sampling { sampler, draws, shard, task, level }) as _);
                self.supervise(job, task, output, &new_worker, sampler.undecided)
            }
            Domain::Ensemble(..) | Domain::Rounds { .. } => {
                fail!(Argument, "the machines of `{job}` have no index")
            }
        }
    }

    /// The same for a task that can also take the draws from an ensemble.
    pub(crate) fn execute_any<'a, T: OnMachines + OnProcesses>(
        &'a self,
        job: &'a Job,
        task: &T,
        output: Option<(Output<'_>, Framing)>,
    ) -> Result<Finished<'a, T::Tally>> {
        let Domain::Ensemble(ensemble, draws) = job.domain else {
            return self.execute(job, task, output);
        };
        self.executor.thread_count()?;
        let new_worker = || Ok(Box::new(Drawing { ensemble, draws, shard: job.shard, task }) as _);
        self.supervise(job, task, output, &new_worker, 0)
    }

    /// `undecided` machines were left out before the workers began.
    fn supervise<'a, T: Task>(
        &'a self,
        job: &'a Job,
        task: &T,
        output: Option<(Output<'_>, Framing)>,
        new_worker: WorkerFactory<'_, '_, T::Tally>,
        undecided: u128,
    ) -> Result<Finished<'a, T::Tally>> {
        let mut writer = match output {
            Some((output, framing)) => Writer::new(output, framing, job, self)?,
            None => Writer::None,
        };
        let is_for_merge = job.shard.count() > 1 && matches!(writer, Writer::None);
        let locks = Locks::new();
        let (checkpointer, states) = Checkpointer::open(self, job, &writer, locks.clone())?;
        let tally_of = |state: &State| state.tally_for(task);
        if let Some(path) =
            checkpointer.saved_at().filter(|_| states.iter().any(|s| tally_of(s).is_none()))
        {
            return Err(Error::checkpoint(path, "its tallies are damaged"));
        }
        let resumed = writer.resume(states, &locks)?;
        if let Some(path) = checkpointer.saved_at().map(|path| path.display()) {
            match &resumed {
                Some(state) if state.coverage.is_complete() => {
                    self.remark(format!("{path} holds the finished run"))
                }
                Some(state) => self.remark(format!(
                    "resuming from {path}, with {} machines so far",
                    state.machines
                )),
                None => self.warn(format!(
                    "the output that {path} records is missing or damaged; starting over"
                )),
            }
        }
        let state = resumed.unwrap_or_else(|| State::new(job, &task.empty()));
        let tally = tally_of(&state).unwrap_or_else(|| task.empty());
        let began = Instant::now();
        let earlier = Duration::from_millis(state.elapsed_ms);
        let mut collector =
            Collector { run: self, job, task, checkpointer, writer, state, tally, began, earlier };

        if let Err(error) = collector.complete(new_worker, is_for_merge) {
            if let Some(path) = collector.checkpointer.saved_at() {
                self.remark(format!("progress is kept in {}", path.display()));
            } else if let Some(draft) = collector.writer.draft() {
                draft.abandon();
            }
            return Err(error);
        }
        let Collector { state, tally, checkpointer, .. } = collector;
        let undecided = state.undecided() + undecided;
        let finished =
            Finished { machines: state.machines, undecided, tally, checkpointer, is_for_merge };
        // The merge answers for a shard that has no result of its own.
        match self.check_decided(job, if is_for_merge { 0 } else { undecided }) {
            Ok(()) => Ok(finished),
            Err(error) => {
                finished.close();
                Err(error)
            }
        }
    }
}
