//! The files that a run writes besides its checkpoint, and how it keeps other runs off them.
//!
//! An `output` names a `place`. A run's `writer` fills a `draft` beside it, under a `claim`.

pub mod claim;
pub mod draft;
pub mod folder;
pub mod output;
pub mod place;
pub mod writer;
pub use place::remove_unfinished_files;
