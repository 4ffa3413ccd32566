//! Running a job on many threads.
//!
//! A `job` says what it ranges over, and its [`Task`] what is done with the machines. `execute`
//! hands those to the `schedule`, while `stepwise` runs a job that is a chain of steps. Both keep a
//! `checkpoint`, and results go to `files`.

pub(crate) mod checkpoint;
mod execute;
mod files;
mod job;
mod options;
mod schedule;
mod stepwise;

pub(crate) use files::claim::ActivityProbe;
pub(crate) use files::draft::Framing;
pub(crate) use files::folder::checkpoints_in;
pub use files::output::Output;
pub use files::remove_unfinished_files;
pub(crate) use job::Job;
pub(crate) use job::domain::{Domain, Draws, Enumeration};
pub use job::shard::Shard;
pub(crate) use job::state::State;
pub(crate) use job::task::{OnMachines, OnProcesses, Piece, Task};
pub use options::Run;
pub(crate) use schedule::forecast::Forecast;
#[cfg(feature = "probe")]
pub use schedule::replay::use_of_cores;
pub(crate) use stepwise::Steps;
