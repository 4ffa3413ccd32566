//! The prior probability of a topology.

use crate::error::{Error, Result, choose};
use crate::machine::WideTable;
use libm::{lgamma, log};
use std::f64::consts::LN_2;
use std::str::FromStr;

/// How the prior probability is shared among the topologies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Prior {
    /// Each topology has exp(−β·states). Topologies multiply faster than that falls, so with many
    /// states or symbols it favours the large sizes.
    Paper,
    /// Each further state halves the probability of a size, which its topologies then share.
    #[default]
    Balanced,
}

impl FromStr for Prior {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("prior", name, [Self::Paper, Self::Balanced])
    }
}

/// A prior, with all that it depends on. A *penalty* is minus the logarithm of a probability.
#[derive(Clone, Copy, Debug)]
pub struct TopologyPrior {
    pub prior: Prior,
    pub beta: f64,
    pub symbols: usize,
}

/// The logarithm of x!.
pub fn factorial(x: f64) -> f64 {
    lgamma(x + 1.0)
}

impl TopologyPrior {
    /// The penalty of a topology.
    pub fn penalty(self, states: usize, edges: usize) -> f64 {
        if self.prior == Prior::Paper {
            return self.beta * states as f64;
        }
        let n = states as f64;
        let e = edges as f64;
        let positions = (states * self.symbols) as f64;
        // The log of about the number of topologies that have these states and edges.
        let alike = factorial(positions) - factorial(e) - factorial(positions - e) + e * log(n)
            - factorial(n);
        alike + log(positions - n + 1.0) + n * LN_2
    }

    /// That of a `table`. The state in which series end is no choice, and is free.
    pub(crate) fn penalty_of(self, table: &WideTable) -> f64 {
        self.penalty(table.live_states().count(), table.edges())
    }

    /// The balanced penalty of a Markov chain. Its order fixes the targets, so it pays for none.
    pub fn chain_penalty(states: usize, edges: usize, symbols: usize) -> f64 {
        let balanced = Self { prior: Prior::Balanced, beta: 0.0, symbols };
        let targets = edges as f64 * log(states as f64) - factorial(states as f64);
        balanced.penalty(states, edges) - targets
    }

    /// The least penalty of a topology of this size.
    pub fn least_penalty(self, states: usize) -> f64 {
        let topology_prior =
            (states..=states * self.symbols).map(|edges| self.penalty(states, edges));
        topology_prior.fold(f64::INFINITY, f64::min)
    }
}
