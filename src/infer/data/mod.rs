//! The data: series of symbols, and how named values become those.

pub mod batches;
pub mod builder;
pub mod coder;
pub mod ending;
pub mod packed;
pub mod series;
