//! Users' files: series and machines.

mod edge_list;
mod series;
mod text;

pub use series::{ReadAs, SeriesFormat};
