//! The checkpoint file. `docs/checkpoints.md` gives its layout.

pub mod codec;
mod file;
pub mod layout;

pub use file::{CheckpointFile, is_locked, lock, sync_folder_of};
