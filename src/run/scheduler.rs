//! Runs a job: rayon's threads work through the units, while the calling
//! thread collects their results, writes the output, saves and reports.

use super::checkpoint::codec;
use super::claim::Locks;
use super::forecast::Forecast;
use super::keeper::Keeper;
use super::output::Writer;
use super::state::{Estimate, State};
use super::timing::{Stopwatch, Timings, Window};
use super::units::Units;
use super::worker::{Worker, Yield};
use super::{Framing, Job, Output, Run, Task};
use crate::Sampler;
use crate::error::{Error, Result, fail};
use crate::watch::{Progress, TICK};
use crate::write::Buffer;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// The ideal time and output of one unit. A unit is cut short at four times that time.
const UNIT_TIME: Duration = Duration::from_millis(25);
const UNIT_OUTPUT: usize = 3 << 20;

struct Ledger<T> {
    units: Units<Yield<T>>,
    buffers: Vec<Buffer>,
}

struct Shared<T> {
    ledger: Mutex<Ledger<T>>,
    /// Unset until the run has gone on long enough to report. It has a lock of its own, so that
    /// no worker waits while the windows are summed.
    timings: OnceLock<Mutex<Timings>>,
    /// It is set under the lock, so that no waiting worker misses it.
    is_stopping: Arc<AtomicBool>,
    /// For workers: there may be a unit to claim, or the run is stopping.
    claimable: Condvar,
    /// For the collector: there may be a result.
    worked: Condvar,
    /// The CPU time of all workers together.
    nanoseconds_worked: AtomicU64,
}

impl<T> Shared<T> {
    fn seconds_worked(&self) -> f64 {
        self.nanoseconds_worked.load(Relaxed) as f64 / 1e9
    }

    /// Counts the time since a worker's last lap as worked, and returns it.
    fn lap(&self, stopwatch: &mut Stopwatch) -> Duration {
        let time = stopwatch.lap();
        self.nanoseconds_worked.fetch_add(time.as_nanos() as u64, Relaxed);
        time
    }

    fn lock(&self) -> MutexGuard<'_, Ledger<T>> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn timings(&self) -> Option<MutexGuard<'_, Timings>> {
        Some(self.timings.get()?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn window_to_time(&self) -> Option<Window> {
        self.timings.get()?.try_lock().ok()?.next(self.seconds_worked())
    }
}

/// Stops the run when dropped, so that no thread waits for one that has left, even by a panic.
struct StopOnExit<'a, T>(&'a Shared<T>);

impl<T> Drop for StopOnExit<'_, T> {
    fn drop(&mut self) {
        let _ledger = self.0.lock();
        self.0.is_stopping.store(true, Relaxed);
        self.0.claimable.notify_all();
        self.0.worked.notify_all();
    }
}

fn work<T: Task>(mut worker: Worker<'_, T>, job: &Job, shared: &Shared<T::Tally>, time: Duration) {
    let _stop = StopOnExit(shared);
    let (mut ledger, mut stopwatch) = (shared.lock(), Stopwatch::start());
    while !shared.is_stopping.load(Relaxed) {
        if let Some(window) = shared.window_to_time() {
            drop(ledger);
            let (trial, time) = (worker.try_out(&window), shared.lap(&mut stopwatch));
            if let Some(mut timings) = shared.timings() {
                timings.record(&window, &trial, time);
            }
            ledger = shared.lock();
            continue;
        }
        let Some(unit) = ledger.units.claim(job) else {
            ledger = shared.claimable.wait(ledger).unwrap_or_else(PoisonError::into_inner);
            continue;
        };
        let buffer = ledger.buffers.pop().unwrap_or_default();
        drop(ledger);

        let began = Instant::now();
        let (reached, result) = worker.work(unit.clone(), buffer, began + 4 * time);
        let by_output = result.piece.output.len() as f64 / UNIT_OUTPUT as f64;
        let load = began.elapsed().div_duration_f64(time).max(by_output);
        shared.lap(&mut stopwatch);

        ledger = shared.lock();
        ledger.units.report(unit.start..reached, result, load);
        shared.worked.notify_one();
        if reached < unit.end {
            shared.claimable.notify_all();
        }
    }
}

/// A run whose work is done. Its checkpoint stays until [`Finished::close`].
pub(crate) struct Finished<'a, T> {
    pub machines: u128,
    pub undecided: u128,
    pub tally: T,
    pub(super) keeper: Keeper<'a>,
    pub(super) is_for_merge: bool,
}

impl<T> Finished<'_, T> {
    pub fn close(self) -> (u128, T) {
        self.keeper.close(self.is_for_merge);
        (self.machines, self.tally)
    }
}

/// The calling thread's side of a run.
struct Collector<'a, 't, 'w, T: Task> {
    run: &'a Run,
    job: &'a Job,
    task: &'t T,
    keeper: Keeper<'a>,
    writer: Writer<'w>,
    state: State,
    tally: T::Tally,
    began: Instant,
    /// Running time of earlier lives.
    earlier: Duration,
}

/// What the reports of one life go by.
struct Outlook<'a> {
    forecast: Forecast<'a>,
    /// The positions that it began with.
    open: Vec<std::ops::Range<u128>>,
    /// The forecast's share for those.
    sampled: f64,
    /// The share done by earlier lives, and the share last reported, which never falls.
    before: f64,
    shown: f64,
}

impl<'a, T: Task> Collector<'a, '_, '_, T> {
    fn add(&mut self, result: Yield<T::Tally>) -> Result<Buffer> {
        let Yield { mut piece, by_flag } = result;
        self.writer.write(piece.output.bytes(), &mut self.state.written)?;
        self.task.add(&mut self.tally, piece.tally);
        self.state.machines += u128::from(piece.machines);
        self.state.add_undecided(piece.undecided.into());
        let flags = self.job.flags_per_tally();
        for (number, machines) in by_flag {
            *self.state.by_flag.entry(number / flags).or_default() += u128::from(machines);
        }
        piece.output.clear();
        Ok(piece.output)
    }

    fn snapshot(&self) -> State {
        let elapsed_ms = (self.earlier + self.began.elapsed()).as_millis() as u64;
        State { elapsed_ms, tally: codec::encode(&self.tally), ..self.state.clone() }
    }

    fn save(&mut self) -> Result<()> {
        self.keeper.save(self.snapshot(), &self.writer)
    }

    /// Collects results until all are in, or the observer says to stop.
    fn collect(&mut self, shared: &Shared<T::Tally>) -> Result<()> {
        let _stop = StopOnExit(shared);
        let start = self.state.clone();
        let (mut ticked, mut outlook) = (self.began, None);
        // The workers are at it already, so a slow disk costs nothing here.
        if self.keeper.is_named() && self.keeper.saved_at().is_none() {
            self.save()?;
        }
        loop {
            let mut ledger = shared.lock();
            let mut result = ledger.units.collect();
            if result.is_none() && !ledger.units.is_complete() {
                if shared.is_stopping.load(Relaxed) {
                    fail!(Refused, "a worker thread failed");
                }
                ledger = shared
                    .worked
                    .wait_timeout(ledger, TICK)
                    .unwrap_or_else(PoisonError::into_inner)
                    .0;
                result = ledger.units.collect();
            }
            self.state.coverage = ledger.units.coverage();
            drop(ledger);
            if let Some(result) = result {
                let buffer = self.add(result)?;
                shared.lock().buffers.push(buffer);
                shared.claimable.notify_all();
            }
            if self.state.coverage.is_complete() {
                return Ok(());
            }
            // With no interval, the user wants each unit saved, if the disk can keep up.
            self.keeper.settle(if self.run.interval.is_zero() { TICK } else { Duration::ZERO })?;
            if self.run.crew.observer.should_stop() {
                return Err(Error::Interrupted);
            }
            if self.keeper.is_due() {
                self.keeper.start_save(self.snapshot(), &self.writer)?;
            }
            if ticked.elapsed() >= TICK && self.began.elapsed() >= Progress::DELAY {
                ticked = Instant::now();
                let outlook = outlook.get_or_insert_with(|| self.look_ahead(shared, &start));
                self.report(shared, outlook);
            }
        }
    }

    /// Sets the workers timing. `start` is the state that this life began with.
    fn look_ahead(&self, shared: &Shared<T::Tally>, start: &State) -> Outlook<'a> {
        let forecast = Forecast::new(self.job);
        if let Some(sample) = forecast.sample() {
            let timings = Timings::new(self.job, sample, self.task.least_unit_time());
            shared.timings.get_or_init(|| Mutex::new(timings));
        }
        let sampled = forecast.share(&start.coverage, start.machines);
        let before = start.estimate.map_or(sampled, Estimate::share);
        Outlook {
            forecast,
            open: start.coverage.unfinished().collect(),
            sampled,
            before,
            shown: before,
        }
    }

    fn report(&mut self, shared: &Shared<T::Tally>, outlook: &mut Outlook<'_>) {
        let (State { coverage, machines, .. }, time) = (&self.state, self.began.elapsed());
        let left: Vec<_> = coverage.unfinished().collect();
        let worked = shared.seconds_worked();
        let timed =
            shared.timings().and_then(|timings| timings.seconds_left(&outlook.open, &left, worked));
        // This is the share of this life's work. A short job cannot afford enough windows for
        // it, and a long one has none at first.
        let done = match timed {
            Some(left) => worked / (worked + left),
            None => {
                (outlook.forecast.share(coverage, *machines) - outlook.sampled)
                    / (1.0 - outlook.sampled)
            }
        };
        outlook.shown = outlook.shown.max(outlook.before + (1.0 - outlook.before) * done);
        let (share, remaining) = (outlook.shown, Progress::time_left(done, time));
        let (machines, elapsed) = (Some(*machines), self.earlier + time);
        self.state.estimate = remaining.map(|left| Estimate::new(share, left));
        self.run.crew.observer.progress(&Progress { share, machines, elapsed, remaining });
    }

    /// Does the work that is left, and makes the result durable.
    fn complete(&mut self, sampler: Option<&Sampler>, is_for_merge: bool) -> Result<()> {
        let (run, job, task) = (self.run, self.job, self.task);
        let has_work = !self.state.coverage.is_complete();
        if has_work {
            let threads = run.crew.thread_count()?;
            let is_ordered = !matches!(self.writer, Writer::None);
            let units = Units::new(&self.state.coverage, job.len(), is_ordered, threads);
            let shared = &Shared {
                ledger: Mutex::new(Ledger { units, buffers: Vec::new() }),
                timings: OnceLock::new(),
                is_stopping: Arc::default(),
                claimable: Condvar::new(),
                worked: Condvar::new(),
                nanoseconds_worked: AtomicU64::new(0),
            };
            let workers = (0..threads)
                .map(|_| Worker::new(job, task, sampler, run.kernel, shared.is_stopping.clone()));
            let workers = workers.collect::<Result<Vec<_>>>()?;
            let time =
                run.interval.clamp(Duration::from_millis(1), UNIT_TIME).max(task.least_unit_time());
            let collected = run.crew.pool()?.in_place_scope(|scope| {
                for worker in workers {
                    scope.spawn(move |_| work(worker, job, shared, time));
                }
                self.collect(shared)
            });
            let settled = self.keeper.settle(Duration::MAX);
            if matches!(collected, Err(Error::Interrupted)) {
                self.save()?;
            }
            collected.and(settled)?;
        }
        let is_due = match self.keeper.saved_at() {
            Some(_) => has_work,
            None => self.keeper.is_asked_for() || is_for_merge,
        };
        if is_due {
            self.save()?;
        }
        self.writer.finish(&self.state)
    }
}

impl Run {
    pub(crate) fn warn_of_undecided(&self, machines: u128) {
        if machines > 0 {
            self.warn(&format!(
                "{machines} machines are undecided and were left out: even after \
                 refining, their error bound is too wide to tell"
            ));
        }
    }

    /// Does `windows` of a job on this thread for up to `budget`, keeps nothing, and returns
    /// the seconds that a machine took.
    pub(crate) fn rehearse<T: Task>(
        &self,
        job: &Job,
        task: &T,
        windows: impl Iterator<Item = std::ops::Range<u128>>,
        budget: Duration,
    ) -> Result<f64> {
        let mut worker = Worker::new(job, task, None, self.kernel, Arc::default())?;
        let (began, mut machines) = (Instant::now(), 0);
        for window in windows.take_while(|_| began.elapsed() < budget) {
            machines += worker.work(window, Buffer::default(), began + budget).1.piece.machines;
        }
        Ok(began.elapsed().as_secs_f64() / machines.max(1) as f64)
    }

    /// Runs `task` over `job`, from its checkpoint if there is one.
    pub(crate) fn execute<'a, T: Task>(
        &'a self,
        job: &'a Job,
        task: &T,
        output: Option<(Output<'_>, Framing)>,
    ) -> Result<Finished<'a, T::Tally>> {
        self.crew.thread_count()?;
        self.kernel.level()?;
        super::checkpoint::layout::check_size(job)?;
        let sampler = job
            .draws
            .map(|_| Sampler::watched(job.main_selection(), &*self.crew.observer))
            .transpose()?;
        let mut writer = match output {
            Some((output, framing)) => Writer::new(output, framing, job, self)?,
            None => Writer::None,
        };
        let is_for_merge = job.shard.count() > 1 && matches!(writer, Writer::None);
        let locks = Locks::new();
        let (keeper, states) = Keeper::open(self, job, &writer, locks.clone())?;
        let tally_of = |state: &State| state.tally_for(task);
        if let Some(path) =
            keeper.saved_at().filter(|_| states.iter().any(|s| tally_of(s).is_none()))
        {
            return Err(Error::checkpoint(path, "its tallies are damaged"));
        }
        let resumed = writer.resume(states, &locks)?;
        if let Some(path) = keeper.saved_at().map(|path| path.display()) {
            match &resumed {
                Some(state) if state.coverage.is_complete() => {
                    self.remark(&format!("{path} holds the finished run"))
                }
                Some(state) => self.remark(&format!(
                    "resuming from {path}, with {} machines so far",
                    state.machines
                )),
                None => self.warn(&format!(
                    "the output that {path} records is missing or damaged; starting over"
                )),
            }
        }
        let state = resumed.unwrap_or_else(|| State::new(job, &task.empty()));
        let tally = tally_of(&state).unwrap_or_else(|| task.empty());
        let (began, earlier) = (Instant::now(), Duration::from_millis(state.elapsed_ms));
        let mut collector =
            Collector { run: self, job, task, keeper, writer, state, tally, began, earlier };

        if let Err(error) = collector.complete(sampler.as_ref(), is_for_merge) {
            if let Some(path) = collector.keeper.saved_at() {
                self.remark(&format!("progress is kept in {}", path.display()));
            } else if let Some(draft) = collector.writer.draft() {
                draft.abandon();
            }
            return Err(error);
        }
        let Collector { state, tally, keeper, .. } = collector;
        let undecided = state.undecided() + sampler.map_or(0, |sampler| sampler.undecided);
        self.warn_of_undecided(undecided);
        Ok(Finished { machines: state.machines, undecided, tally, keeper, is_for_merge })
    }
}
