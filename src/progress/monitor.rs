//! Progress and interruption for work that runs inside a rayon pool.

use super::{Executor, Progress, TICK};
use crate::error::{Error, Result};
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
    /// Runs `work` on the threads, while this one talks to the observer.
    pub fn watch<T: Send>(&self, work: impl FnOnce(&Monitor) -> Result<T> + Send) -> Result<T> {
        let began = Instant::now();
        let mut share = 0.0f64;
        self.watch_with(work, |watch| {
            let done = watch.done.load(Relaxed) as f64 / watch.expected.load(Relaxed).max(1) as f64;
            share = share.max(done).min(1.0);
            let elapsed = began.elapsed();
            if elapsed >= Progress::DELAY {
                let remaining = Progress::time_left(share, elapsed);
                self.observer.progress(&Progress { share, machines: None, elapsed, remaining });
            }
        })
    }

    /// The same, with `tick` to report the progress.
    pub fn watch_with<T: Send>(
        &self,
        work: impl FnOnce(&Monitor) -> Result<T> + Send,
        mut tick: impl FnMut(&Monitor),
    ) -> Result<T> {
        let watch = &Monitor::default();
        let (sender, receiver) = mpsc::channel();
        self.pool()?.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(work(watch))));
            loop {
                match receiver.recv_timeout(TICK) {
                    Ok(result) => return result,
                    // The work panicked, and the scope passes that on.
                    Err(mpsc::RecvTimeoutError::Disconnected) => return Err(Error::Interrupted),
                    Err(mpsc::RecvTimeoutError::Timeout) => {}
                }
                watch.stop.fetch_or(self.observer.should_stop(), Relaxed);
                tick(watch);
            }
        })
    }
}
