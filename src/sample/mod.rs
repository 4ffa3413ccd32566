//! Machines drawn at random from a selection.

mod ensemble;
mod proposal;
mod sampler;

pub use ensemble::Ensemble;
pub use sampler::Sampler;
pub(crate) use sampler::{Drawn, PilotSample};
