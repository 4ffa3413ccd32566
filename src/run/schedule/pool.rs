//! The workers' side of a run: what the threads share, and the loop that each goes through.

use super::timing::{Stopwatch, Timings, Window};
use super::units::Units;
use super::worker::{Worker, Yield};
use crate::run::Job;
use crate::run::job::task::Deadline;
use crate::write::Buffer;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// The ideal time at first, and the ideal output of one unit. A unit is cut short at four times that time.
const UNIT_TIME: Duration = Duration::from_millis(25);
const UNIT_OUTPUT: usize = 3 << 20;

/// Units grow with the run, up to the second time. A short one cuts the sieve's largest blocks,
/// whose cubes are then sought twice, while a long one leaves the other threads idle at the end.
const UNITS_SO_FAR: u32 = 32;
const LONGEST_UNIT: Duration = Duration::from_millis(400);

/// How long units are to take.
#[derive(Clone, Copy)]
pub struct Pace {
    least: Duration,
    most: Duration,
}

impl Pace {
    /// Progress is to be saved once in each `interval`, and the task needs its `least` time.
    pub fn new(interval: Duration, least: Duration) -> Self {
        let least = interval.clamp(Duration::from_millis(1), UNIT_TIME).max(least);
        Self { least, most: (interval / 4).min(LONGEST_UNIT).max(least) }
    }

    pub fn after(self, elapsed: Duration) -> Duration {
        (elapsed / UNITS_SO_FAR).clamp(self.least, self.most)
    }
}

pub struct UnitQueue<T> {
    pub units: Units<Yield<T>>,
    pub buffers: Vec<Buffer>,
}

pub struct Shared<T> {
    queue: Mutex<UnitQueue<T>>,
    /// Unset until the run has gone on long enough to report. It has a lock of its own, so that
    /// no worker waits while the windows are summed.
    pub timings: OnceLock<Mutex<Timings>>,
    /// It is set under the lock, so that no waiting worker misses it.
    pub is_stopping: Arc<AtomicBool>,
    /// For workers: there may be a unit to claim, or the run is stopping.
    pub claimable: Condvar,
    /// For the collector: there may be a result.
    pub worked: Condvar,
    /// The CPU time of all workers together.
    nanoseconds_worked: AtomicU64,
}

impl<T> Shared<T> {
    pub fn new(units: Units<Yield<T>>) -> Self {
        Self {
            queue: Mutex::new(UnitQueue { units, buffers: Vec::new() }),
            timings: OnceLock::new(),
            is_stopping: Arc::default(),
            claimable: Condvar::new(),
            worked: Condvar::new(),
            nanoseconds_worked: AtomicU64::new(0),
        }
    }

    fn deadline(&self, after: Duration) -> Deadline {
        Deadline { at: Instant::now() + after, is_stopping: self.is_stopping.clone() }
    }

    pub fn seconds_worked(&self) -> f64 {
        self.nanoseconds_worked.load(Relaxed) as f64 / 1e9
    }

    /// Counts the time since a worker's last lap as worked, and returns it.
    fn lap(&self, stopwatch: &mut Stopwatch) -> Duration {
        let time = stopwatch.lap();
        self.nanoseconds_worked.fetch_add(time.as_nanos() as u64, Relaxed);
        time
    }

    pub fn lock(&self) -> MutexGuard<'_, UnitQueue<T>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn timings(&self) -> Option<MutexGuard<'_, Timings>> {
        Some(self.timings.get()?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn window_to_time(&self) -> Option<Window> {
        self.timings.get()?.try_lock().ok()?.next(self.seconds_worked())
    }
}

/// Stops the run when dropped, so that no thread waits for one that has left, even by a panic.
pub struct StopOnExit<'a, T>(pub &'a Shared<T>);

impl<T> Drop for StopOnExit<'_, T> {
    fn drop(&mut self) {
        let _ledger = self.0.lock();
        self.0.is_stopping.store(true, Relaxed);
        self.0.claimable.notify_all();
        self.0.worked.notify_all();
    }
}

/// Works on units until the run stops. With `has_checksums` it sums their output, to spare the collector.
pub fn work<T>(
    worker: &mut dyn Worker<T>,
    job: &Job,
    shared: &Shared<T>,
    pace: Pace,
    has_checksums: bool,
) {
    let _stop = StopOnExit(shared);
    let started = Instant::now();
    let mut queue = shared.lock();
    let mut stopwatch = Stopwatch::start();
    while !shared.is_stopping.load(Relaxed) {
        if let Some(window) = shared.window_to_time() {
            drop(queue);
            let trial = worker.try_out(&window, shared.deadline(window.patience));
            let time = shared.lap(&mut stopwatch);
            if let Some(mut timings) = shared.timings() {
                timings.record(&window, &trial, time);
            }
            queue = shared.lock();
            continue;
        }
        let Some(unit) = queue.units.claim(job) else {
            queue = shared.claimable.wait(queue).unwrap_or_else(PoisonError::into_inner);
            continue;
        };
        let buffer = queue.buffers.pop().unwrap_or_default();
        drop(queue);

        let began = Instant::now();
        let time = pace.after(started.elapsed());
        let mut result = worker.work(unit.clone(), buffer, shared.deadline(4 * time));
        result.crc = if has_checksums { crc32fast::hash(result.output.bytes()) } else { 0 };
        let reached = result.reached;
        let by_output = result.output.len() as f64 / UNIT_OUTPUT as f64;
        let load = began.elapsed().div_duration_f64(time).max(by_output);
        shared.lap(&mut stopwatch);

        queue = shared.lock();
        queue.units.report(unit.start..reached, result, load);
        shared.worked.notify_one();
        if reached < unit.end {
            shared.claimable.notify_all();
        }
    }
}
