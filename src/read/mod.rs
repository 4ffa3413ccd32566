//! Users' files: series and machines.

mod dot;
mod edge_list;
mod json;
mod machine;
mod records;
mod series;
mod stream;
mod text;

pub use series::{ReadAs, Reading, SeriesFormat, SeriesReader};
