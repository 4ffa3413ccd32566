//! Bayesian structural inference: topologies, scored against some series.
//!
//! `polya` has the evidence formula, and `starts` its sum over the start states. Those are fed by
//! `corpus` for a small machine and by `heads` for one of any size. `scorer` and `lanes` are the
//! vector twin that scores every candidate of a size, and `search` goes beyond those sizes.

mod builder;
pub(crate) mod checks;
mod corpus;
mod evidence;
mod gibbs;
mod heads;
mod intervals;
mod lanes;
mod loss;
pub(crate) mod markov;
mod paths;
mod polya;
mod posterior;
mod prior;
pub(crate) mod rival;
pub(crate) mod scorer;
pub(crate) mod search;
mod series;
mod starts;
pub(crate) mod tally;

pub(crate) use builder::Builder;
pub use intervals::CredibleInterval;
pub use markov::MarkovChain;
pub use posterior::{Fit, Model, Posterior, SizePosterior};
pub(crate) use prior::Prices;
pub use prior::Prior;
pub use rival::Rival;
pub use search::{Finding, Findings, Search};
pub(crate) use series::Packed;
pub use series::Series;

use crate::error::{Result, fail};
use crate::{Machine, Topology};
use corpus::Corpus;
use polya::Polya;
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
}

fn check_alpha(alpha: f64) -> Result<()> {
    if !(1e-6..=1e6).contains(&alpha) {
        fail!(Argument, "alpha must be from 1e-6 to 1e6, not {alpha}");
    }
    Ok(())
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

impl Machine {
    /// As [`Topology::fit`].
    ///
    /// # Errors
    /// As [`Topology::fit`].
    pub fn fit(&self, series: &Series, alpha: f64) -> Result<Option<Fit>> {
        self.0.fit(series, alpha)
    }
}

impl Topology {
    /// How this topology fits `series`; none if it cannot emit the series from any state.
    ///
    /// # Errors
    /// If `alpha` is out of range, or the series has another number of symbols.
    pub fn fit(&self, series: &Series, alpha: f64) -> Result<Option<Fit>> {
        check_alpha(alpha)?;
        let (shape, symbols) = (self.shape(), series.alphabet().len());
        if symbols != shape.symbols() {
            fail!(
                Argument,
                "{self} has {} symbols and the series has {symbols}: give its alphabet",
                shape.symbols()
            );
        }
        let corpus = Corpus::new(series, shape.states());
        Ok(corpus.evidence(&self.dfa().table(), &Polya::new(alpha)).as_ref().map(Fit::new))
    }
}
