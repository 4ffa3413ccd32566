//! The groups of options that several commands share.

mod counts;
mod data;
mod destination;
mod filtering;
pub mod given;
mod model_files;
mod running;
mod select;
mod span;

pub use counts::Counts;
pub use data::{Data, Layout};
pub use destination::Destination;
pub use filtering::Filtering;
pub use model_files::ModelFiles;
pub use running::{CHECKPOINTS, Running, Threads};
pub use select::{InClass, Select};
pub use span::Span;
