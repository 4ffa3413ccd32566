//! Bayesian structural inference: topologies, scored against some series.
//!
//! A user's `options` decide what runs. `exhaustive` scores every candidate of the small sizes, and
//! `search` goes beyond those. Both end with a `summary` of their models, in one `report`.

pub(crate) mod exhaustive;
mod options;
pub(crate) mod parallel;
pub(crate) mod report;
pub(crate) mod search;
pub(crate) mod summary;

pub use exhaustive::rival::Rival;
pub use options::{InferOptions, Search, Settings};
pub use report::{Model, Report, SearchOutcome, Size, Stretch};
pub use summary::change::Change;
pub use summary::fit::{Fit, FittedEdge};
pub use summary::holdout::Holdout;
pub use summary::intervals::CredibleInterval;
pub use summary::markov::MarkovChain;
