//! Reading and writing: listings, npy, edge lists, series, drawings and plots.

mod buffer;
pub(crate) mod decimal;
mod draw;
pub(crate) mod edge_list;
pub(crate) mod listing;
pub(crate) mod npy;
mod series;
pub(crate) mod text;

pub(crate) use buffer::Buffer;
pub use draw::Diagram;
pub use listing::ListFormat;
pub use series::{ReadAs, SeriesFormat};
