//! The probabilities that a selection gives its machines.

use super::chain::{EdgeProbabilities, uniform};
use super::generator::Generator;
use super::{Effort, Measures};
use crate::Selection;
use crate::machine::{MAX_POSITIONS, Table};
use crate::random::Stream;
use rand_distr::{Distribution, Gamma};

/// Keeps a chain irreducible when a tiny parameter rounds a draw to 0.
const LEAST_WEIGHT: f64 = 1e-15;

/// Sets these streams apart from those of a sample's draws, which have the same seed.
const OWN_KEYS: u128 = 1 << 127;

/// One weight of a Dirichlet draw.
pub fn weight(parameter: f64, random: &mut Stream) -> f64 {
    Gamma::new(parameter, 1.0).map_or(1.0, |gamma| gamma.sample(&mut random.0)).max(LEAST_WEIGHT)
}

/// Gives the edge at each position a weight, and scales each state's to add up to 1.
pub fn normalised(table: &Table, mut weight: impl FnMut(usize) -> f64) -> EdgeProbabilities {
    let (k, mut probabilities) = (table.shape.symbols(), [0.0; MAX_POSITIONS]);
    for (state, row) in probabilities.chunks_mut(k).enumerate().take(table.shape.states()) {
        table.edges_from(state).for_each(|(symbol, _)| row[symbol] = weight(state * k + symbol));
        let sum: f64 = row.iter().sum();
        row.iter_mut().for_each(|p| *p /= sum);
    }
    probabilities
}

impl Selection {
    /// One of its machines, with the probabilities that it has here.
    pub(crate) fn generator(&self, index: u128, table: &Table) -> Generator {
        let Some((alpha, seed)) = self.dirichlet() else {
            return Generator::new(table, &uniform(table));
        };
        let mut random = Stream::new(seed, OWN_KEYS | index);
        Generator::new(table, &normalised(table, |_| weight(alpha, &mut random)))
    }

    pub(crate) fn measures(&self, index: u128, table: &Table, effort: Effort) -> Measures {
        match self.dirichlet() {
            Some(_) => Measures::of_generator(self.generator(index, table), Some(*table), effort),
            None => Measures::new(table, effort),
        }
    }
}
