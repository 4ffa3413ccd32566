//! Which inference runs, and with which settings, given only what a user has said.

use super::summary::holdout::check_share;
use super::{Inference, Search};
use crate::error::{Result, fail};
use crate::setting::{BETA, EFFORT, MAX_STATES, PRIOR_PAPER, SEARCH, TIME_LIMIT};
use crate::{Class, Prior};
use std::time::Duration;

/// The options of [`Run::infer_with`](crate::Run::infer_with). What is left as `None` gets the
/// default of a [`Search`] or an [`Inference`]. An option that could have no effect is refused.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct InferOptions {
    /// Score every candidate with up to so many states. Without it, search.
    pub max_states: Option<usize>,
    /// Search, though `max_states` is given: that then only limits the search.
    pub search: bool,
    /// The factor on the default work of a search.
    pub effort: Option<f64>,
    /// The class of the candidates: general in a search, and else topological by default.
    pub class: Option<Class>,
    /// The prior of the topologies: by default balanced in a search, and else the paper's.
    pub prior: Option<Prior>,
    /// The Dirichlet parameter of each edge.
    pub alpha: Option<f64>,
    /// The price of a state in the paper's prior.
    pub beta: Option<f64>,
    /// How many of the best models to return.
    pub top: Option<usize>,
    /// Posterior samples behind the credible intervals.
    pub samples: Option<usize>,
    /// The seed of those samples, and of a search.
    pub seed: Option<u64>,
    /// As [`Inference::time_limit`], so `Some(None)` is no limit. A search has none.
    pub time_limit: Option<Option<Duration>>,
    /// Fit without this share of the data, and test on it: the end of one series, or a seeded
    /// choice among several.
    pub holdout: Option<f64>,
    /// Whether to find out if the process changes, and in a search if the size has settled.
    pub checks: Option<bool>,
}

/// An inference with all its settings.
pub(crate) enum Method {
    Exhaustive(Class, Inference),
    Search(Search),
}

impl Method {
    /// The settings that both kinds have.
    pub fn common(&self) -> Inference {
        match self {
            Self::Exhaustive(_, settings) => settings.clone(),
            Self::Search(settings) => settings.exhaustive(settings.max_states),
        }
    }
}

impl InferOptions {
    /// Refuses now what a run would, so that no data need be read first.
    ///
    /// # Errors
    /// If an option is out of range, or belongs to another kind of inference or prior.
    pub fn check(&self) -> Result<()> {
        self.method().map(drop)
    }

    pub(crate) fn method(&self) -> Result<Method> {
        self.holdout.into_iter().try_for_each(check_share)?;
        let exhaustive_states = self.max_states.filter(|_| !self.search);
        let (search, plain) = (Search::new(), Inference::new(1));
        let prior = self.prior.unwrap_or(exhaustive_states.map_or(search.prior, |_| plain.prior));
        if self.beta.is_some() && prior != Prior::Paper {
            fail!(
                Settings,
                "{BETA} belongs to the paper's prior: give {PRIOR_PAPER}";
                BETA, PRIOR_PAPER
            );
        }
        let (alpha, beta) = (self.alpha.unwrap_or(plain.alpha), self.beta.unwrap_or(plain.beta));
        let (top, samples) = (self.top.unwrap_or(plain.top), self.samples.unwrap_or(plain.samples));
        let (seed, checks) = (self.seed.unwrap_or(plain.seed), self.checks.unwrap_or(plain.checks));
        if let Some(max_states) = exhaustive_states {
            if self.effort.is_some() {
                fail!(Settings, "{EFFORT} belongs to a search: give {SEARCH}"; EFFORT, SEARCH);
            }
            let time_limit = self.time_limit.unwrap_or(plain.time_limit);
            let settings = Inference {
                max_states,
                alpha,
                prior,
                beta,
                top,
                samples,
                seed,
                time_limit,
                checks,
            };
            settings.check()?;
            return Ok(Method::Exhaustive(self.class.unwrap_or_default(), settings));
        }
        if self.class == Some(Class::Topological) {
            fail!(
                Settings,
                "a search is in the general class: for the topological one, give {MAX_STATES} without {SEARCH}";
                MAX_STATES, SEARCH
            );
        }
        if self.time_limit.is_some() {
            fail!(
                Settings,
                "a search has no time limit: leave out {TIME_LIMIT}, and bound its work by {EFFORT}";
                TIME_LIMIT, EFFORT
            );
        }
        let max_states = self.max_states.unwrap_or(search.max_states);
        let effort = self.effort.unwrap_or(search.effort);
        let settings =
            Search { max_states, effort, alpha, prior, beta, top, samples, seed, checks };
        settings.check()?;
        Ok(Method::Search(settings))
    }
}
