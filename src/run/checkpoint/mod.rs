//! The checkpoint file, and when a run keeps one. `docs/long-runs.md` gives its layout.

pub(super) mod checkpointer;
pub mod codec;
mod earlier;
mod file;
pub mod layout;
pub(super) mod name;
mod record;

pub use file::CheckpointFile;
