//! The bytes of listings and drawings.

mod buffer;
pub(crate) mod decimal;
mod draw;
mod edge_list;
pub(crate) mod listing;
pub(crate) mod npy;

pub(crate) use buffer::Buffer;
pub use draw::{Diagram, Drawing};
pub use listing::ListFormat;
