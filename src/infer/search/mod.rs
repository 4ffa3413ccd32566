//! The search for machines that are too many to score one by one.
//!
//! It keeps the class, the evidence and the prior of exhaustive inference. In plain form:
//!
//! ```text
//! machine = one state
//! repeat: change the machine at random; keep the change if evidence times prior is greater
//! ```
//!
//! These make it quick, and keep it from the first summit:
//!
//! 1. **Only the change is scored** (`trace`). The path through the data is kept, with the places
//!    where it takes each edge. A new path soon meets the old one.
//! 2. **Changes are guessed at first** (`moves`). All targets of an edge are compared on a sample
//!    of its places, and a hopeless one is dropped after a few.
//! 3. **The starts are drawn** (`climber`). A sum over them would not be local. Each sweep fixes a
//!    start for each series, and only the end of a climb gets the true score (`candidate`).
//! 4. **The data grow** (`rounds`). A machine is first fitted to a little of them, so that it finds
//!    the loops of strong structure before it can afford to copy that.
//! 5. **Climbs share their best** (`rounds`). Each shakes the best machine so far by another price,
//!    or by noise, or grows afresh from one of a few `beginnings`. Clocks and counters are built whole
//!    (`timers`).
//! 6. **Unused edges close the machine** (`finish`). Data with transient states thus still get an
//!    ε-machine, and pay for those edges.
//!
//! An `inquiry` runs such rounds on all the data, and then on parts of them as a check. Its
//! `findings` come with `doubts`. Work is counted in steps, and each climb has its own random
//! stream, so neither the threads nor an interruption can change a result.

mod beginnings;
mod candidate;
mod climber;
mod doubts;
mod findings;
mod finish;
mod inquiry;
mod moves;
mod rounds;
mod sweeps;
mod tape;
mod timers;
mod trace;

pub(crate) use candidate::Candidate;
pub use findings::{Finding, Findings};
pub(crate) use inquiry::{Inquiry, Small};
pub(crate) use rounds::SearchState;
pub(crate) use tape::Tape;

use super::Inference;
use crate::Prior;
use crate::error::{Result, fail};
use crate::evidence::polya::Polya;
use crate::evidence::prior::Prices;

/// Counts up to this are looked up. A longer table would leave the cache, with 64 symbols.
const TABULATED: usize = 4096;

/// The settings of [`Run::search`](crate::Run::search). Make them with [`Search::new`], then change any.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Search {
    /// No model has more states. The default is the limit, [`Search::MAX_STATES`].
    pub max_states: usize,
    /// The factor on the default work, from 0.01 to 1000.
    pub effort: f64,
    /// The Dirichlet parameter of each edge, from 10⁻⁶ to 10⁶. The default is 1.
    pub alpha: f64,
    /// The prior of the topologies. The default is the balanced one.
    pub prior: Prior,
    /// In the paper's prior, a topology's is proportional to exp(-β·states). The default is 4.
    pub beta: f64,
    /// How many of the best models to return, up to 100. The default is 10.
    pub top: usize,
    /// The most posterior samples behind the credible intervals. The default is 2000.
    pub samples: usize,
    /// The seed of the search, and of those samples. The default is 0.
    pub seed: u64,
    /// Whether to search parts of the data too, to find out if the process changes and if the size
    /// has settled. The default is to.
    pub checks: bool,
}

impl Default for Search {
    fn default() -> Self {
        Self::new()
    }
}

impl Search {
    /// The most states that a search can reach.
    pub const MAX_STATES: usize = trace::SLOTS - 1;

    /// So many models are kept, however few are shown. Each is stored in the checkpoint.
    pub(crate) const MAX_TOP: usize = 100;

    /// The defaults.
    pub fn new() -> Self {
        let Inference { alpha, beta, top, samples, seed, checks, .. } = Inference::new(1);
        Self {
            max_states: Self::MAX_STATES,
            effort: 1.0,
            alpha,
            prior: Prior::Balanced,
            beta,
            top,
            samples,
            seed,
            checks,
        }
    }

    /// The same settings, for scoring every candidate of up to `max_states`.
    pub(crate) fn exhaustive(&self, max_states: usize) -> Inference {
        let Self { alpha, prior, beta, top, samples, seed, checks, .. } = *self;
        Inference { alpha, prior, beta, top, samples, seed, checks, ..Inference::new(max_states) }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if !(1..=Self::MAX_STATES).contains(&self.max_states) {
            fail!(
                Argument,
                "a search reaches 1 to {} states, not {}",
                Self::MAX_STATES,
                self.max_states
            );
        }
        if !(0.01..=1000.0).contains(&self.effort) {
            fail!(Argument, "the effort must be from 0.01 to 1000, not {}", self.effort);
        }
        if !(1..=Self::MAX_TOP).contains(&self.top) {
            fail!(Argument, "a search returns 1 to {} top models, not {}", Self::MAX_TOP, self.top);
        }
        self.exhaustive(1).check()
    }
}

/// What decides the score of a machine, and which machines are allowed.
pub(crate) struct Objective {
    polya: Polya,
    prices: Prices,
    max_states: usize,
}

impl Objective {
    pub fn new(settings: &Search, symbols: usize) -> Self {
        let polya = Polya::tabulated(settings.alpha, symbols, TABULATED);
        Self {
            polya,
            prices: settings.exhaustive(1).prices(symbols),
            max_states: settings.max_states,
        }
    }
}
