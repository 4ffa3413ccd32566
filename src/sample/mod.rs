//! Machines drawn at random from a selection.

mod proposal;
mod sampler;

pub use sampler::Sampler;
pub(crate) use sampler::{Census, Drawn};
