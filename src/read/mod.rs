//! Users' files: series and machines.

mod dot;
mod edge_list;
mod json;
mod machine;
mod series;
mod text;

pub use series::{ReadAs, SeriesFormat};
