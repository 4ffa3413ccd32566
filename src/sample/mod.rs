//! Machines drawn at random from a selection.

mod proposal;
mod sampler;

pub(crate) use sampler::Census;
pub use sampler::Sampler;
