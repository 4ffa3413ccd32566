//! The data: series of symbols, and how named values, measurements and times become those.

mod batches;
mod builder;
mod coder;
mod coding;
mod ending;
mod packed;
pub mod quoting;
mod series;
pub mod symbol;
pub mod time;

pub use batches::{Batch, Stretch};
pub use builder::Builder;
pub use coder::Coder;
pub use coding::Coding;
pub use ending::Ending;
pub use packed::Packed;
pub use series::Series;
