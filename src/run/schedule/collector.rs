//! The calling thread's side of a run: it adds up the results, writes the output, saves and reports.

use super::basis::ProgressBasis;
use super::pool::{Pace, Shared, StopOnExit, work};
use super::units::Units;
use super::worker::{WorkerFactory, Yield};
use crate::error::{Error, Result, fail};
use crate::progress::{Progress, TICK};
use crate::run::checkpoint::{checkpointer::Checkpointer, codec};
use crate::run::files::writer::Writer;
use crate::run::job::state::{Estimate, State};
use crate::run::{Job, Run, Task};
use crate::write::Buffer;
use std::sync::Mutex;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

pub struct Collector<'a, 't, 'w, T: Task> {
    pub run: &'a Run,
    pub job: &'a Job,
    pub task: &'t T,
    pub checkpointer: Checkpointer<'a>,
    pub writer: Writer<'w>,
    pub state: State,
    pub tally: T::Tally,
    pub began: Instant,
    /// Running time of earlier lives.
    pub earlier: Duration,
}

impl<T: Task> Collector<'_, '_, '_, T> {
    fn add(&mut self, mut result: Yield<T::Tally>) -> Result<Buffer> {
        self.writer.write(result.output.bytes(), result.crc, &mut self.state.written)?;
        // A tally that is half added to must not be saved, so this failure ends the run at once.
        let add = std::panic::AssertUnwindSafe(|| self.task.add(&mut self.tally, result.tally));
        if std::panic::catch_unwind(add).is_err() {
            fail!(Refused, "joining two results failed");
        }
        self.state.machines += u128::from(result.machines);
        self.state.add_undecided(result.undecided.into());
        let flags = self.job.domain.enumeration().map_or(1, |all| all.flags_per_tally());
        for (number, machines) in result.by_flag {
            *self.state.by_flag.entry(number / flags).or_default() += u128::from(machines);
        }
        result.output.clear();
        Ok(result.output)
    }

    fn snapshot(&self) -> Result<State> {
        let elapsed_ms = (self.earlier + self.began.elapsed()).as_millis() as u64;
        Ok(State { elapsed_ms, tally: codec::encode_tally(&self.tally)?, ..self.state.clone() })
    }

    fn save(&mut self) -> Result<()> {
        self.checkpointer.save(self.snapshot()?, &self.writer)
    }

    /// Waits a tick for one. A piece that has failed said so before it came in, and is never taken.
    fn next_result(&self, shared: &Shared<T::Tally>) -> Result<Option<Yield<T::Tally>>> {
        let collect = |units: &mut Units<_>| {
            self.task.check().map(|()| units.collect()).map_err(|_| Error::Interrupted)
        };
        let mut queue = shared.lock();
        let result = collect(&mut queue.units)?;
        if result.is_some() || queue.units.is_complete() {
            return Ok(result);
        } else if shared.is_stopping.load(Relaxed) {
            fail!(Refused, "a worker thread failed");
        }
        collect(
            &mut shared
                .worked
                .wait_timeout(queue, TICK)
                .unwrap_or_else(PoisonError::into_inner)
                .0
                .units,
        )
    }

    /// Collects results until all are in, or the observer says to stop.
    fn collect(&mut self, shared: &Shared<T::Tally>) -> Result<()> {
        let _stop = StopOnExit(shared);
        let start = self.state.clone();
        let mut ticked = self.began;
        let mut basis = None;
        // The workers are at it already, so a slow disk costs nothing here.
        if self.checkpointer.is_named() && self.checkpointer.saved_at().is_none() {
            self.save()?;
        }
        loop {
            if let Some(result) = self.next_result(shared)? {
                let buffer = self.add(result)?;
                shared.lock().buffers.push(buffer);
                shared.claimable.notify_all();
            }
            if shared.lock().units.is_complete() {
                return Ok(());
            }
            // With no interval, the user wants each unit saved, if the disk can keep up.
            self.checkpointer.settle(if self.run.interval.is_zero() {
                TICK
            } else {
                Duration::ZERO
            })?;
            if self.run.executor.observer.should_stop() {
                return Err(Error::Interrupted);
            }
            let is_report_due = ticked.elapsed() >= TICK && self.began.elapsed() >= Progress::DELAY;
            // Only this thread finishes units, so the coverage is that of the results so far.
            let is_save_due = self.checkpointer.is_due();
            if is_save_due || is_report_due {
                self.state.coverage = shared.lock().units.coverage();
            }
            if is_save_due {
                self.checkpointer.start_save(self.snapshot()?, &self.writer)?;
            }
            if is_report_due {
                ticked = Instant::now();
                let new =
                    || ProgressBasis::new(self.job, &start, shared, self.task.least_unit_time());
                let progress = basis.get_or_insert_with(new).progress(
                    &self.state,
                    shared,
                    self.began.elapsed(),
                );
                self.state.estimate =
                    progress.remaining.map(|left| Estimate::new(progress.share, left));
                self.run.executor.observer.progress(&progress);
            }
        }
    }

    /// Does the work that is left, and makes the result durable.
    pub fn complete(
        &mut self,
        new_worker: WorkerFactory<'_, '_, T::Tally>,
        is_for_merge: bool,
    ) -> Result<()> {
        let run = self.run;
        let job = self.job;
        let task = self.task;
        let has_work = !self.state.coverage.is_complete();
        if has_work {
            let threads = run.executor.thread_count()?;
            let is_ordered = task.is_ordered() || !matches!(self.writer, Writer::None);
            let units = Units::new(&self.state.coverage, job.len(), is_ordered, threads);
            let shared = &Shared::new(units);
            let workers =
                (0..threads).map(|_| new_worker().map(Mutex::new)).collect::<Result<Vec<_>>>()?;
            let pace = Pace::new(run.interval, task.least_unit_time());
            let is_file = self.writer.draft().is_some();
            let collected = run.executor.pool()?.in_place_scope(|scope| {
                // A worker ends only with the run. A thread that waits within one, as for a call that a
                // user's function makes, must not steal another, so each is bound to its own thread.
                scope.spawn_broadcast(|_, thread| {
                    let mut worker =
                        workers[thread.index()].lock().unwrap_or_else(PoisonError::into_inner);
                    work(&mut **worker, job, shared, pace, is_file);
                });
                self.collect(shared)
            });
            self.state.coverage = shared.lock().units.coverage();
            let settled = self.checkpointer.settle(Duration::MAX);
            if matches!(collected, Err(Error::Interrupted)) {
                self.save()?;
            }
            task.check().and(collected).and(settled)?;
        }
        let is_due = match self.checkpointer.saved_at() {
            Some(_) => has_work,
            None => self.checkpointer.is_asked_for() || is_for_merge,
        };
        if is_due {
            self.save()?;
        }
        self.writer.finish(&self.state)
    }
}
