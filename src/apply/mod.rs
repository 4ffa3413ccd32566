//! A machine at work on data.
//!
//! `score`, `decode` and `predict` follow a belief along each series, which `evaluation` has in memory
//! and `files` passes by as a stream. Both keep their `tracks`.
//! `fit` finds the probabilities of a topology, and `each_subject` those of each. `contrast` asks whether
//! several sets of data share them, by a `permutation` test, and `compare` sets two machines side by side.
//! `trajectories` draws series in bulk, with the belief at each position.

mod compare;
mod contrast;
mod decode;
mod each_subject;
mod evaluation;
mod files;
mod fit;
mod fitter;
mod markov_chain;
mod permutation;
mod predict;
mod score;
mod tracks;
mod trajectories;

pub use compare::Comparison;
pub use contrast::{Contrast, Difference};
pub use decode::Decoded;
pub use each_subject::{SubjectFit, SubjectFits};
pub use evaluation::Evaluation;
pub use fit::Fitted;
pub use predict::Prediction;
pub use score::{Score, SeriesScore};
pub use trajectories::Trajectories;
