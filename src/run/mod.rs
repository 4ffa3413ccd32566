//! Running a job on many threads: work units, checkpoints, shards and output.
//!
//! The runner does not know what is done with the machines. That is a [`Task`].

pub(crate) mod checkpoint;
mod claim;
mod count;
mod draft;
mod forecast;
mod job;
mod keeper;
mod list;
mod merge;
mod observer;
mod options;
mod output;
mod scheduler;
mod shard;
mod state;
mod status;
mod task;
mod units;
mod worker;

pub use count::Count;
pub(crate) use job::{Command, Job};
pub use merge::{Merged, merge};
pub use observer::{Observer, Progress};
pub use options::Run;
pub(crate) use output::Framing;
pub use output::Output;
pub use shard::Shard;
pub use status::{FlagProgress, Status};
pub(crate) use task::{Piece, Task};
