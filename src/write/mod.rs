//! The bytes of listings, drawings, machine files and series.

mod buffer;
pub(crate) mod decimal;
mod draw;
mod edge_list;
mod ending;
pub(crate) mod listing;
mod mixed;
pub(crate) mod npy;
pub(crate) mod series;

pub(crate) use buffer::Buffer;
pub(crate) use draw::Timeline;
pub use draw::{Diagram, Drawing};
pub use ending::misleading_ending;
pub use listing::ListFormat;
