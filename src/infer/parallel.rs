//! The steps of inference that all cores share.

use crate::platform::thread_time;
use itertools::Itertools;
use rayon::prelude::*;
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

/// Once a benchmark has set this, each such step adds the CPU time of each of its tasks.
pub static TASK_TIMES: OnceLock<Mutex<Vec<Vec<Duration>>>> = OnceLock::new();

/// Each thread takes the next of the `tasks` as it comes free. The results are in their order.
pub fn parallel_map<Task: Send, T: Send>(
    tasks: impl Iterator<Item = Task> + Send,
    work: impl Fn(Task) -> T + Sync,
) -> Vec<T> {
    let timed = |(nth, task)| {
        let began = thread_time();
        (nth, work(task), thread_time() - began)
    };
    let mut all: Vec<_> = tasks.enumerate().par_bridge().map(timed).collect();
    all.sort_unstable_by_key(|each| each.0);
    if let Some(Ok(mut times)) = TASK_TIMES.get().map(Mutex::lock) {
        times.push(all.iter().map(|each| each.2).collect());
    }
    all.into_iter().map(|each| each.1).collect_vec()
}
