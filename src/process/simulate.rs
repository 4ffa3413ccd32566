//! Data from a machine.

use crate::error::{Result, fail};
use crate::machine::Table;
use crate::measure::chain::{EdgeProbabilities, stationary, uniform};
use crate::random::Stream;
use crate::{Machine, Topology};

/// Turns one weight for each edge into probabilities, state by state.
fn normalised(table: &Table, weights: &[f64]) -> Result<EdgeProbabilities> {
    if weights.len() != table.edges() {
        fail!(
            Argument,
            "the machine has {} edges, so it needs as many probabilities, not {}",
            table.edges(),
            weights.len()
        );
    }
    if let Some(weight) = weights.iter().find(|weight| !(1e-12..=1e12).contains(*weight)) {
        fail!(Argument, "an edge's probability must be positive, at least 1e-12, not {weight}");
    }
    let mut probabilities = uniform(table);
    probabilities
        .iter_mut()
        .filter(|p| **p > 0.0)
        .zip(weights)
        .for_each(|(p, weight)| *p = *weight);
    for row in probabilities[..table.shape.positions()].chunks_mut(table.shape.symbols()) {
        let sum: f64 = row.iter().sum();
        row.iter_mut().for_each(|p| *p /= sum);
    }
    Ok(probabilities)
}

impl Machine {
    /// As [`Topology::simulate`].
    pub fn simulate(
        &self,
        seed: u64,
        weights: Option<&[f64]>,
    ) -> Result<impl Iterator<Item = u8> + use<>> {
        self.0.simulate(seed, weights)
    }
}

impl Topology {
    /// An endless series of symbols from this machine, started in its stationary distribution.
    ///
    /// `weights` has one positive number for each of [`Dfa::edges`](crate::Dfa::edges),
    /// and each state's are scaled to add up to 1. Without it they are equal.
    pub fn simulate(
        &self,
        seed: u64,
        weights: Option<&[f64]>,
    ) -> Result<impl Iterator<Item = u8> + use<>> {
        let (table, k) = (self.dfa().table(), self.shape().symbols());
        let probabilities =
            weights.map_or_else(|| Ok(uniform(&table)), |w| normalised(&table, w))?;
        let mut random = Stream::new(seed, 0);
        let mut state = random.choose(&stationary(&table, &probabilities));
        Ok(std::iter::from_fn(move || {
            let symbol = random.choose(&probabilities[state * k..][..k]);
            state = table.target(state, symbol)?;
            Some(symbol as u8)
        }))
    }
}
