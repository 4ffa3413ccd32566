//! Scoring every candidate up to some size, which gives a true posterior.
//!
//! `scorer` and `lanes` are the vector twin of the evidence, `tally` adds up the scores,
//! `posterior` reads the result from that, and `rival` looks for a better model outside.

mod lanes;
pub mod posterior;
pub mod rival;
pub mod scorer;
pub mod tally;

use crate::Prior;
use crate::error::{Result, fail};
use crate::evidence::polya::check_alpha;
use crate::evidence::prior::Prices;
use std::time::Duration;

/// The settings of [`Run::infer`](crate::Run::infer). Make them with [`Inference::new`], then change any.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inference {
    /// The candidates are the full-alphabet machines with up to this many states.
    pub max_states: usize,
    /// The Dirichlet parameter of each edge, from 10⁻⁶ to 10⁶. The default is 1.
    pub alpha: f64,
    /// The prior of the topologies. The default is the paper's.
    pub prior: Prior,
    /// In the paper's prior, a topology's is proportional to exp(-β·states). The default is 4.
    pub beta: f64,
    /// How many of the best models to return. The default is 10.
    pub top: usize,
    /// Posterior samples behind the credible intervals. The default is 2000.
    pub samples: usize,
    /// The seed of those samples. The default is 0.
    pub seed: u64,
    /// A job that is expected to take longer is refused. The default is a day.
    pub time_limit: Option<Duration>,
    /// Whether to find out if the process changes. The default is to.
    pub checks: bool,
}

impl Inference {
    /// The defaults, for candidates of up to `max_states` states.
    pub fn new(max_states: usize) -> Self {
        let time_limit = Some(Duration::from_secs(24 * 3600));
        Self {
            max_states,
            alpha: 1.0,
            prior: Prior::Paper,
            beta: 4.0,
            top: 10,
            samples: 2000,
            seed: 0,
            time_limit,
            checks: true,
        }
    }

    pub(crate) fn prices(&self, symbols: usize) -> Prices {
        Prices { prior: self.prior, beta: self.beta, symbols }
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_alpha(self.alpha)?;
        if !(-1e6..=1e6).contains(&self.beta) {
            fail!(Argument, "beta must be from -1e6 to 1e6, not {}", self.beta);
        }
        for (name, value) in [("top models", self.top), ("samples", self.samples)] {
            if !(1..=100_000).contains(&value) {
                fail!(Argument, "the number of {name} must be 1 to 100000, not {value}");
            }
        }
        Ok(())
    }
}
