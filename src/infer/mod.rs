//! Bayesian structural inference: topologies, scored against some series.
//!
//! The `data` give the `evidence` for a topology. `exhaustive` scores every candidate of the small
//! sizes, and `search` goes beyond those. Both end with a `summary` of their models.
//! A user's `options` decide which of them runs, and one `report` shows either.

pub(crate) mod exhaustive;
mod options;
mod report;
pub(crate) mod search;
pub(crate) mod spread;
pub(crate) mod summary;

pub use exhaustive::Inference;
pub use exhaustive::posterior::{Model, Posterior, SizePosterior};
pub use exhaustive::rival::Rival;
pub use options::InferOptions;
pub(crate) use options::Method;
pub use report::Report;
pub use search::{Finding, Findings, Search};
pub use summary::change::Change;
pub use summary::fit::{Fit, FittedEdge};
pub use summary::holdout::Holdout;
pub use summary::intervals::CredibleInterval;
pub use summary::markov::MarkovChain;
