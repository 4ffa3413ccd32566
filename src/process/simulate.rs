//! Data from a machine.

use super::Process;
use crate::error::{Result, fail};
use crate::measure::generator::Generator;
use crate::random::Stream;
use crate::{Machine, Topology};

fn emit(generator: Generator, seed: u64) -> impl Iterator<Item = u8> {
    let predictions: Vec<_> =
        (0..generator.states()).map(|state| generator.prediction(state)).collect();
    let mut random = Stream::new(seed, 0);
    let mut state = random.choose(&generator.stationary());
    std::iter::from_fn(move || {
        let symbol = random.choose(&predictions[state]);
        (state, _) = generator.row(state)[symbol]?;
        Some(symbol as u8)
    })
}

impl Process {
    /// An endless series of symbols, started in the stationary distribution.
    pub fn simulate(&self, seed: u64) -> impl Iterator<Item = u8> + use<> {
        emit(self.generator.clone(), seed)
    }
}

impl Machine {
    /// As [`Topology::simulate`].
    ///
    /// # Errors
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
    ///
    /// # Errors
    /// If the number of weights is not that of the edges, or one is out of range.
    pub fn simulate(
        &self,
        seed: u64,
        weights: Option<&[f64]>,
    ) -> Result<impl Iterator<Item = u8> + use<>> {
        let table = self.dfa().table();
        super::automaton::check_count(table.edges(), weights.map_or(table.edges(), <[f64]>::len))?;
        let mut weights = weights.unwrap_or_default().iter().copied();
        if let Some(weight) = weights.clone().find(|weight| !(1e-12..=1e12).contains(weight)) {
            fail!(Argument, "an edge's probability must be positive, at least 1e-12, not {weight}");
        }
        Ok(emit(Generator::weighted(&table, || weights.next().unwrap_or(1.0)), seed))
    }
}
