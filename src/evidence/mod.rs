//! The evidence for one topology, and its prior.
//!
//! `polya` has the formula, and `starts` its sum over the start states, which `gibbs` samples where
//! they are too many. Those are fed by `corpus` and `paths` for a small machine, and by `heads` for
//! one of any size. The result is a `mixture` of posteriors. `start_prior` says where
//! series may begin, and `unseen` gives edges to symbols that the data lack.
//!
//! Where subjects differ, `tallies` has the counts of each, `hierarchy` the evidence of one state for
//! those, and `population` the posterior of all states.

pub mod corpus;
pub mod gibbs;
pub mod heads;
pub mod hierarchy;
pub mod mixture;
pub mod paths;
pub mod polya;
pub mod population;
pub mod prior;
pub mod start_prior;
pub mod starts;
pub mod tallies;
pub mod unseen;
