//! The data: series of symbols, and how named values, measurements and times become those.

mod alphabet;
mod batches;
pub mod boundaries;
mod builder;
mod coder;
mod coding;
mod collection;
pub mod decimal;
mod ending;
pub mod json;
pub mod labels;
mod packed;
mod pairs;
mod placeholders;
pub mod quoting;
mod series;
pub mod symbol;
pub mod time;

pub use batches::{Batch, Stretch};
pub use builder::Builder;
pub use coder::{Coder, bin};
pub use coding::Coding;
pub use collection::check_series_count;
pub use decimal::Decimal;
pub use ending::Ending;
pub use labels::{Label, Owners};
pub use packed::Packed;
pub use pairs::Pairs;
pub use series::{Series, name_of};
