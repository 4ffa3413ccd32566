//! Progress and interruption for work that runs inside a rayon pool.

use super::{Executor, Progress, TICK};
use crate::error::{Error, Result};
use rayon::ThreadPool;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Instant;

#[derive(Default)]
pub struct Monitor {
    done: AtomicU64,
    expected: AtomicU64,
    stop: Arc<AtomicBool>,
}

impl Monitor {
    /// Sets the total of the work, as far as it is known.
    pub fn expect(&self, work: u64) {
        self.expected.store(work, Relaxed);
    }

    /// Begins other work, of this total.
    pub fn restart(&self, work: u64) {
        self.done.store(0, Relaxed);
        self.expect(work);
    }

    /// The share of the expected work that is done. It is not finite if none is expected.
    pub fn share(&self) -> f64 {
        self.done.load(Relaxed) as f64 / self.expected.load(Relaxed) as f64
    }

    /// Records some work, and fails if the caller wants to stop.
    pub fn advance(&self, work: u64) -> Result<()> {
        self.done.fetch_add(work, Relaxed);
        if self.stop.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// A watch that stops with this one, and whose work is not shown.
    pub fn unmetered(&self) -> Self {
        Self { stop: self.stop.clone(), ..Self::default() }
    }
}

impl Executor {
    /// Tells the observer that a `share` of some work is done, and fails if it wants to stop.
    pub fn report(&self, began: Instant, share: f64) -> Result<()> {
        let elapsed = began.elapsed();
        if elapsed >= Progress::DELAY && share.is_finite() {
            let share = share.min(1.0);
            let remaining = Progress::time_left(share, elapsed);
            self.observer.progress(&Progress { share, machines: None, elapsed, remaining });
        }
        if self.observer.should_stop() { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Runs `work` on the threads, while this one talks to the observer.
    pub fn watch<T: Send>(&self, work: impl FnOnce(&Monitor) -> Result<T> + Send) -> Result<T> {
        let monitor = &Monitor::default();
        monitor.expect(1);
        self.watch_in(&self.pool()?, monitor, || work(monitor))
    }

    /// The same in a given `pool`, for work that has its `monitor` already. If that expects nothing, no progress is shown.
    pub fn watch_in<T: Send>(
        &self,
        pool: &ThreadPool,
        monitor: &Monitor,
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        let began = Instant::now();
        let mut share = f64::NAN;
        waiting(pool, work, || {
            share = share.max(monitor.share());
            monitor.stop.fetch_or(self.report(began, share).is_err(), Relaxed);
        })
    }

    /// Like [`Self::watch`], with `tick` to report the progress.
    pub fn watch_with<T: Send>(
        &self,
        work: impl FnOnce(&Monitor) -> Result<T> + Send,
        mut tick: impl FnMut(&Monitor),
    ) -> Result<T> {
        let monitor = &Monitor::default();
        waiting(
            &self.pool()?,
            || work(monitor),
            || {
                monitor.stop.fetch_or(self.observer.should_stop(), Relaxed);
                tick(monitor);
            },
        )
    }
}

fn waiting<T: Send>(
    pool: &ThreadPool,
    work: impl FnOnce() -> Result<T> + Send,
    mut tick: impl FnMut(),
) -> Result<T> {
    let (sender, receiver) = mpsc::channel();
    pool.in_place_scope(|scope| {
        scope.spawn(move |_| drop(sender.send(work())));
        loop {
            match receiver.recv_timeout(TICK) {
                Ok(result) => return result,
                // The work panicked, and the scope passes that on.
                Err(mpsc::RecvTimeoutError::Disconnected) => return Err(Error::Interrupted),
                Err(mpsc::RecvTimeoutError::Timeout) => tick(),
            }
        }
    })
}
