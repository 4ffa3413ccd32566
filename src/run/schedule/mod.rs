//! Sharing a job among threads.
//!
//! The job is cut into `units`. In the `pool`, each thread's `worker` turns one at a time into a
//! result, while the calling thread, the `collector`, adds those up, writes the output and saves.
//! Its `basis` tells the time left, by the workers' `timing` or else by a `forecast`.

mod basis;
pub mod collector;
pub mod forecast;
mod pool;
#[cfg(feature = "probe")]
pub mod replay;
mod timing;
mod units;
pub mod worker;
