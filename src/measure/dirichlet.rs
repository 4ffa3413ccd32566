//! The probabilities that a selection gives its machines.

use super::chain::normalise;
use super::generator::Generator;
use super::{Effort, Measures};
use crate::Selection;
use crate::machine::Table;
use crate::random::Stream;
use rand_distr::{Distribution, Gamma};

/// No edge of a draw is less likely than this, beside the likeliest of its state. That keeps the
/// chain irreducible, and fifteen such edges in a row from underflowing.
pub(super) const LEAST_WEIGHT: f64 = 1e-15;

/// Sets these streams apart from those of a sample's draws, which have the same seed.
const OWN_KEYS: u128 = 1 << 127;

/// The draw of a machine that was enumerated, and not drawn.
pub const NO_DRAW: u64 = 0;

/// The stream from which a machine gets its probabilities.
pub(super) fn stream(seed: u64, index: u128, key: u64) -> Stream {
    Stream::variant(seed, OWN_KEYS | index, key)
}

/// Replaces the parameters of a Dirichlet distribution by a draw from it.
pub fn draw(parameters: &mut [f64], random: &mut Stream) {
    parameters.iter_mut().for_each(|each| *each = random.log_gamma(*each));
    let most = parameters.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    parameters.iter_mut().for_each(|log| *log = libm::exp(*log - most).max(LEAST_WEIGHT));
    normalise(parameters);
}

/// Sets the probabilities of one state's edges: to a draw if there is an `alpha`, and else equal.
pub fn fill(row: &mut [f64], alpha: Option<f64>, random: &mut Stream) {
    row.fill(alpha.unwrap_or(1.0 / row.len() as f64));
    if alpha.is_some() {
        draw(row, random);
    }
}

/// One weight of a Dirichlet draw, without logarithms. Below a parameter of about 0.3 the floor
/// distorts it, and its last bit may depend on the platform.
pub fn plain_weight(parameter: f64, random: &mut Stream) -> f64 {
    Gamma::new(parameter, 1.0).map_or(1.0, |gamma| gamma.sample(&mut random.0)).max(LEAST_WEIGHT)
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
        let Some((alpha, seed)) = self.dirichlet() else { return Generator::even(table) };
        if self.has_earlier_draws {
            let mut random = Stream::new(seed, OWN_KEYS | index);
            return Generator::weighted(table, || plain_weight(alpha, &mut random));
        }
        let mut random = stream(seed, index, key);
        let symbols = table.shape.symbols();
        Generator::new(symbols, table.targets(), |row| fill(row, Some(alpha), &mut random))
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
