//! The data: series of symbols, and how named values become those.

pub mod builder;
pub mod series;
