//! Runs a job that is no pass over machines, but a chain of steps, each of which needs the last.
//!
//! Such a job has a single position, which is finished at the end. Its tally is its whole state,
//! as parts that stand end to end. A later release can thus add parts.

use super::checkpoint::{checkpointer::Checkpointer, codec};
use super::execute::Finished;
use super::files::{claim::Locks, writer::Writer};
use super::job::state::{Coverage, Estimate, State};
use super::{Job, Run};
use crate::error::{Error, Result};
use crate::progress::{Monitor, Progress, TICK};
use serde::{Serialize, de::DeserializeOwned};
use std::time::{Duration, Instant};

/// A step must depend on the state before it alone, so that a resumed run goes on as it would have.
pub trait Steps: Sync {
    type Part: Send + Sync + Serialize + DeserializeOwned;

    /// Whether a state read from a checkpoint can be one of this job.
    fn is_plausible(&self, state: &[Self::Part]) -> bool;

    /// From 0 to 1. It may fall, and only 1 means that no step is left.
    fn share_done(&self, state: &[Self::Part]) -> f64;

    /// This is called within the pool of threads.
    fn next(&self, state: &[Self::Part], watch: &Monitor) -> Result<Vec<Self::Part>>;
}

impl Run {
    /// Takes all the steps, from the checkpoint of `job` if there is one.
    pub(crate) fn iterate<'a, S: Steps>(
        &'a self,
        job: &'a Job,
        steps: &S,
    ) -> Result<Finished<'a, Vec<S::Part>>> {
        debug_assert_eq!(job.len(), 1);
        let (mut checkpointer, stored) =
            Checkpointer::open(self, job, &Writer::None, Locks::new())?;
        let mut state = Vec::new();
        let mut earlier = Duration::ZERO;
        if let Some((path, stored)) = checkpointer.saved_at().zip(stored.first()) {
            let read = codec::decode_each(&stored.tally).filter(|state| steps.is_plausible(state));
            state = read.ok_or_else(|| Error::checkpoint(path, "its tallies are damaged"))?;
            earlier = Duration::from_millis(stored.elapsed_ms);
            self.remark(format!("resuming from {}", path.display()));
        }
        let began = Instant::now();
        let before = steps.share_done(&state);
        let mut shown = before;
        let mut reported = began;
        let progress = |share: f64| {
            let remaining = Progress::time_left((share - before) / (1.0 - before), began.elapsed());
            Progress { share, machines: None, elapsed: earlier + began.elapsed(), remaining }
        };
        let snapshot = |state: &[S::Part], Progress { share, elapsed, remaining, .. }| State {
            elapsed_ms: elapsed.as_millis() as u64,
            coverage: Coverage::new((share < 1.0).then_some((0, false)).into_iter(), 1),
            estimate: remaining.map(|left| Estimate::new(share, left)),
            tally: state.iter().flat_map(codec::encode).collect(),
            ..State::new(job, &())
        };
        if checkpointer.saved_at().is_none()
            && (checkpointer.is_named() || shown == 1.0 && checkpointer.is_asked_for())
        {
            checkpointer.save(snapshot(&state, progress(shown)), &Writer::None)?;
        }
        while shown < 1.0 {
            let mut report = || {
                if began.elapsed() >= Progress::DELAY && reported.elapsed() >= TICK {
                    reported = Instant::now();
                    self.executor.observer.progress(&progress(shown));
                }
            };
            report();
            let next = match self.executor.observer.should_stop() {
                true => Err(Error::Interrupted),
                false => self.executor.watch_with(|watch| steps.next(&state, watch), |_| report()),
            };
            if matches!(next, Err(Error::Interrupted)) {
                checkpointer.save(snapshot(&state, progress(shown)), &Writer::None)?;
                if let Some(path) = checkpointer.saved_at() {
                    self.remark(format!("progress is kept in {}", path.display()));
                }
            }
            state = next?;
            shown = shown.max(steps.share_done(&state));
            let is_wanted =
                shown == 1.0 && (checkpointer.is_asked_for() || checkpointer.saved_at().is_some());
            if is_wanted || shown < 1.0 && checkpointer.is_due() {
                checkpointer.save(snapshot(&state, progress(shown)), &Writer::None)?;
            }
        }
        Ok(Finished { machines: 0, undecided: 0, tally: state, checkpointer, is_for_merge: false })
    }
}
