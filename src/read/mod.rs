//! Users' files: series and machines.

mod chain;
mod dot;
mod edge_list;
mod json;
mod machine;
mod matrix;
mod series;
mod stream;
mod text;

pub use series::{ReadAs, Reading, SeriesFormat, SeriesReader};
pub(crate) use stream::Watched;
