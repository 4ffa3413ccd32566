//! Which inference runs, and with which settings, given only what a user has said.

use super::search::{MAX_STATES as SEARCH_LIMIT, MAX_TOP};
use super::summary::holdout::check_share;
use crate::data::Series;
use crate::data::boundaries::Boundaries;
use crate::error::{Result, fail};
use crate::evidence::polya::{DEFAULT_ALPHA, EdgePrior, check_alpha};
use crate::evidence::prior::{Prior, TopologyPrior};
use crate::machine::Class;
use crate::setting::{BETA, EFFORT, MAX_STATES, PRIOR_PAPER, SEARCH, TIME_LIMIT};
use std::time::Duration;

/// What a user says of an inference. What is left as `None` gets its default, and an option that
/// could have no effect is refused.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct InferOptions {
    /// Score every candidate with at most this many states. Without it, search, up to 255.
    /// Data with an input are always searched, and this is then the limit.
    pub max_states: Option<usize>,
    /// Search, though `max_states` is given: that then only limits the search.
    pub search: bool,
    /// The factor on the default work of a search, from 0.01 to 1000.
    pub effort: Option<f64>,
    /// The class of the candidates. The default is the general one, which a search needs.
    pub class: Option<Class>,
    /// The prior of the topologies. The default is the balanced one, or with `beta` the paper's.
    pub prior: Option<Prior>,
    /// The Dirichlet parameter of each edge, from 10⁻⁶ to 10⁶. The default is 1.
    pub alpha: Option<f64>,
    /// In the paper's prior, a topology's is proportional to exp(-β·states). The default is 4.
    pub beta: Option<f64>,
    /// How many of the best models to return. The default is 10.
    pub top: Option<usize>,
    /// Posterior samples behind the credible intervals. The default is 2000.
    pub samples: Option<usize>,
    /// The seed of those samples, and of a search. The default is 0.
    pub seed: Option<u64>,
    /// Scoring every candidate is refused if it is expected to take longer. The default is a day,
    /// and `Some(None)` is no limit.
    pub time_limit: Option<Option<Duration>>,
    /// Fit without this share of the data, and test on it: the end of one series, or a seeded
    /// choice among the subjects.
    pub holdout: Option<f64>,
    /// Whether to find out if the process changes, and in a search if the size has settled.
    pub checks: Option<bool>,
    /// Only for a driver that finishes the shards of an earlier release, which took each of several
    /// series for a window on one process. A run with a checkpoint finds this out by itself.
    pub has_earlier_starts: bool,
}

/// The options of [`Run::search`](crate::Run::search). By default an inference is a search.
pub type Search = InferOptions;

/// [`InferOptions`] that have been checked, with each default filled in.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Whether it searches, or scores every candidate.
    pub is_search: bool,
    /// No model has more states.
    pub max_states: usize,
    /// The factor on the work of a search.
    pub effort: f64,
    /// The class of the candidates.
    pub class: Class,
    /// The prior of the topologies.
    pub prior: Prior,
    /// The Dirichlet parameter of each edge.
    pub alpha: f64,
    /// The parameter of the paper's prior.
    pub beta: f64,
    /// How many models are returned.
    pub top: usize,
    /// The most posterior samples.
    pub samples: usize,
    /// The seed of all that is random.
    pub seed: u64,
    /// The longest that scoring every candidate may be expected to take.
    pub time_limit: Option<Duration>,
    /// The share of the data that is held out.
    pub holdout: Option<f64>,
    /// Whether the result is checked.
    pub checks: bool,
    pub(crate) has_earlier_starts: bool,
    /// What the data have shown so far. None if that is not looked into.
    pub(crate) subjects_differ: Option<bool>,
}

impl InferOptions {
    /// The default of [`Self::alpha`], and of a fit.
    pub const DEFAULT_ALPHA: f64 = DEFAULT_ALPHA;
    /// The default of [`Self::time_limit`].
    pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(24 * 3600);

    /// The defaults, which make a search.
    pub fn new() -> Self {
        Self::default()
    }

    /// Refuses now what a run would, so that no data need be read first.
    ///
    /// # Errors
    /// If an option is out of range, or belongs to another kind of inference or prior.
    pub fn check(&self) -> Result<Settings> {
        let is_search = self.search || self.max_states.is_none();
        let settings = Settings {
            is_search,
            max_states: self.max_states.unwrap_or(SEARCH_LIMIT),
            effort: self.effort.unwrap_or(1.0),
            class: self.class.unwrap_or(Class::General),
            prior: self.prior.unwrap_or(if self.beta.is_some() {
                Prior::Paper
            } else {
                Prior::Balanced
            }),
            alpha: self.alpha.unwrap_or(DEFAULT_ALPHA),
            beta: self.beta.unwrap_or(4.0),
            top: self.top.unwrap_or(10),
            samples: self.samples.unwrap_or(2000),
            seed: self.seed.unwrap_or(0),
            time_limit: self.time_limit.unwrap_or(Some(Self::DEFAULT_TIME_LIMIT)),
            holdout: self.holdout,
            checks: self.checks.unwrap_or(true),
            has_earlier_starts: self.has_earlier_starts,
            subjects_differ: None,
        };
        self.check_each_has_effect(&settings)?;
        settings.check_ranges().map(|()| settings)
    }

    fn check_each_has_effect(&self, settings: &Settings) -> Result<()> {
        if self.beta.is_some() && settings.prior != Prior::Paper {
            fail!(Settings, "{BETA} belongs to the paper's prior, so give {PRIOR_PAPER} or leave it out"; BETA, PRIOR_PAPER);
        }
        if self.effort.is_some() && !settings.is_search {
            fail!(Settings, "{EFFORT} belongs to a search: give {SEARCH}"; EFFORT, SEARCH);
        }
        if settings.is_search && settings.class == Class::Topological {
            fail!(
                Settings,
                "a search is in the general class: for the topological one, give {MAX_STATES} without {SEARCH}";
                MAX_STATES, SEARCH
            );
        }
        if settings.is_search && self.time_limit.is_some() {
            fail!(
                Settings,
                "a search has no time limit: leave out {TIME_LIMIT}, and bound its work by {EFFORT}";
                TIME_LIMIT, EFFORT
            );
        }
        Ok(())
    }
}

impl Settings {
    fn check_ranges(&self) -> Result<()> {
        let Self { max_states, effort, beta, top, samples, .. } = *self;
        self.holdout.into_iter().try_for_each(check_share)?;
        if self.is_search && !(1..=SEARCH_LIMIT).contains(&max_states) {
            fail!(Argument, "a search reaches 1 to {SEARCH_LIMIT} states, not {max_states}");
        }
        if !(0.01..=1000.0).contains(&effort) {
            fail!(Argument, "the effort must be from 0.01 to 1000, not {effort}");
        }
        if self.is_search && !(1..=MAX_TOP).contains(&top) {
            fail!(Argument, "a search returns 1 to {MAX_TOP} top models, not {top}");
        }
        check_alpha(self.alpha)?;
        if !(-1e6..=1e6).contains(&beta) {
            fail!(Argument, "beta must be from -1e6 to 1e6, not {beta}");
        }
        for (name, value) in [("top models", top), ("samples", samples)] {
            if !(1..=100_000).contains(&value) {
                fail!(Argument, "the number of {name} must be 1 to 100000, not {value}");
            }
        }
        Ok(())
    }

    pub(crate) fn boundaries(&self, series: &Series) -> Boundaries {
        series.boundaries(self.has_earlier_starts)
    }

    /// The runs of an earlier release pooled their series.
    pub(crate) fn may_differ(&self, series: &Series) -> bool {
        !self.has_earlier_starts && series.may_differ()
    }

    pub(crate) fn edge_prior(&self, series: &Series) -> EdgePrior {
        EdgePrior { alpha: self.alpha, conditioning: series.conditioning() }
    }

    pub(crate) fn topology_prior(&self, symbols: usize) -> TopologyPrior {
        TopologyPrior { prior: self.prior, beta: self.beta, symbols }
    }
}
