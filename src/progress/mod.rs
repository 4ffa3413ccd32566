//! Threads, progress and stopping: all that the mathematics needs of a run.

mod monitor;
mod observer;

pub(crate) use monitor::Monitor;
pub(crate) use observer::WithoutProgress;
pub use observer::{Observer, Progress};

use crate::error::{Result, error, fail};
use std::sync::Arc;
use std::time::Duration;

const MAX_THREADS: usize = 1024;

/// How often an observer hears from long work.
pub(crate) const TICK: Duration = Duration::from_millis(100);

/// The threads that work, and who watches them.
#[derive(Clone)]
pub(crate) struct Executor {
    /// All cores, if none.
    pub threads: Option<usize>,
    pub observer: Arc<dyn Observer>,
}

impl Executor {
    pub fn thread_count(&self) -> Result<usize> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
        let threads = self.threads.unwrap_or_else(cores);
        if !(1..=MAX_THREADS).contains(&threads) {
            fail!(Argument, "the number of threads must be 1 to {MAX_THREADS}, not {threads}");
        }
        Ok(threads)
    }

    pub fn pool(&self) -> Result<rayon::ThreadPool> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.thread_count()?).build();
        pool.map_err(|cause| error!(Refused, "cannot start threads: {cause}"))
    }
}
