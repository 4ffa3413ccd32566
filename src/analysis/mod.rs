//! What is done with machines: identifying, measuring, sampling, surveying and inferring.

mod automaton;
mod histogram;
mod infer;
mod measures;
mod proposal;
pub(crate) mod random;
mod sampler;
mod simulate;
mod survey;

pub use automaton::{Automaton, Identification};
pub use histogram::Histogram;
pub(crate) use histogram::Histograms;
pub use infer::{CredibleInterval, Fit, Inference, Model, Posterior, Series, SizePosterior};
pub use measures::{Measure, Measures};
pub(crate) use sampler::Census;
pub use sampler::Sampler;
pub use survey::Survey;
