//! The probabilities that a selection gives its machines.

use super::chain::{EdgeProbabilities, uniform};
use super::generator::Generator;
use super::{Effort, Measures};
use crate::Selection;
use crate::machine::{MAX_POSITIONS, Table, limits::MAX_SYMBOLS};
use crate::random::Stream;
use rand_distr::{Distribution, Gamma};

/// No edge of a draw is less likely than this, beside the likeliest of its state. That keeps the
/// chain irreducible, and fifteen such edges in a row from underflowing.
const LEAST_WEIGHT: f64 = 1e-15;

/// Sets these streams apart from those of a sample's draws, which have the same seed.
const OWN_KEYS: u128 = 1 << 127;

/// The draw of a machine that was enumerated, and not drawn.
pub const NO_DRAW: u64 = 0;

/// Replaces the parameters of a Dirichlet distribution by a draw from it.
pub fn draw(parameters: &mut [f64], random: &mut Stream) {
    parameters.iter_mut().for_each(|each| *each = random.log_gamma(*each));
    let most = parameters.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    parameters.iter_mut().for_each(|log| *log = libm::exp(*log - most).max(LEAST_WEIGHT));
    let sum: f64 = parameters.iter().sum();
    parameters.iter_mut().for_each(|weight| *weight /= sum);
}

/// One weight of a Dirichlet draw, without logarithms. Below a parameter of about 0.3 the floor
/// distorts it, and its last bit may depend on the platform.
pub fn plain_weight(parameter: f64, random: &mut Stream) -> f64 {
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
    /// Seeded members of the class, for tests of the measures. They are not quite uniform.
    #[cfg(test)]
    pub(super) fn random_generators(&self) -> impl Iterator<Item = (Table, Generator)> {
        use crate::machine::index::{rank, unrank};
        let mut random = Stream::new(1, 0);
        std::iter::repeat_with(move || unrank(self.shape, random.below(self.shape.strings())))
            .filter_map(|string| string.canonical().filter(|table| self.class().holds(table)))
            .map(|table| (table, self.generator(rank(&table), NO_DRAW, &table)))
    }

    /// One of its machines, with the probabilities that it has here. In a sample, `key` tells
    /// this draw of the machine from others.
    pub(crate) fn generator(&self, index: u128, key: u64, table: &Table) -> Generator {
        let Some((alpha, seed)) = self.dirichlet() else {
            return Generator::new(table, &uniform(table));
        };
        if self.has_earlier_draws {
            let mut random = Stream::new(seed, OWN_KEYS | index);
            return Generator::new(table, &normalised(table, |_| plain_weight(alpha, &mut random)));
        }
        let mut random = Stream::variant(seed, OWN_KEYS | index, key);
        let mut probabilities = [0.0; MAX_POSITIONS];
        for (state, row) in
            probabilities.chunks_mut(table.shape.symbols()).enumerate().take(table.shape.states())
        {
            let drawn = &mut [alpha; MAX_SYMBOLS][..table.edges_from(state).count()];
            draw(drawn, &mut random);
            table.edges_from(state).zip(drawn).for_each(|((symbol, _), p)| row[symbol] = *p);
        }
        Generator::new(table, &probabilities)
    }

    pub(crate) fn measures(
        &self,
        index: u128,
        key: u64,
        table: &Table,
        effort: Effort,
    ) -> Measures {
        match self.dirichlet() {
            Some(_) => {
                Measures::of_generator(self.generator(index, key, table), Some(*table), effort)
            }
            None => Measures::new(table, effort),
        }
    }
}
