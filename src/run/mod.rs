//! Running a job on many threads: work units, checkpoints, shards and output.
//!
//! The runner does not know what is done with the machines. That is a [`Task`].

pub(crate) mod checkpoint;
mod claim;
mod draft;
mod earlier;
mod folder;
mod forecast;
mod job;
mod keeper;
mod options;
mod output;
mod scheduler;
mod shard;
mod state;
mod stepwise;
mod task;
mod timing;
mod units;
mod worker;

pub(crate) use claim::Sighting;
pub(crate) use folder::checkpoints_in;
pub(crate) use forecast::Forecast;
pub(crate) use job::Job;
pub use options::Run;
pub(crate) use output::Framing;
pub use output::Output;
pub use shard::Shard;
pub(crate) use state::State;
pub(crate) use stepwise::Steps;
pub(crate) use task::{Piece, Task};
