//! The checkpoint file. `docs/long-runs.md` gives its layout.

pub mod codec;
mod file;
pub mod layout;
mod record;

pub use file::CheckpointFile;
