//! Data from a machine.

use super::{HiddenMarkovModel, Process};
use crate::error::{Result, fail};
use crate::measure::{chain::normalise, generator::Generator, matrices::Matrices};
use crate::random::Stream;
use crate::setting::END;
use crate::{Machine, Topology};
use itertools::Itertools;
use std::borrow::Borrow;

fn emit(generator: Generator, seed: u64) -> impl Iterator<Item = u8> {
    let start = generator.stationary();
    emit_from(Matrices::from(&generator), &start, Stream::new(seed, 0))
}

fn emit_from<M: Borrow<Matrices>>(
    matrices: M,
    start: &[f64],
    mut random: Stream,
) -> impl Iterator<Item = u8> + use<M> {
    let mut state = random.choose(start);
    std::iter::repeat_with(move || {
        let symbol;
        (symbol, state) = matrices.borrow().emit(state, &mut random);
        symbol as u8
    })
}

impl Process {
    /// The most symbols of one series that ends.
    const MAX_SERIES: usize = 100_000_000;

    /// An endless series of symbols, started in the stationary distribution.
    pub fn simulate(&self, seed: u64) -> impl Iterator<Item = u8> + use<> {
        emit(self.generator.clone(), seed)
    }

    /// Whole series, one after the other and without their [end](Self::end). None is empty.
    ///
    /// # Errors
    /// If it has no end. A series that does not end within 10⁸ symbols is an error too.
    pub fn simulate_series(
        &self,
        seed: u64,
    ) -> Result<impl Iterator<Item = Result<Vec<u8>>> + use<>> {
        let Some(end) = self.symbols.iter().position(|name| Some(&**name) == self.end()) else {
            fail!(Settings, "this machine's series do not end; infer one with {END}"; END);
        };
        let (pi, mut start) = (self.generator.stationary(), vec![0.0; self.states.len()]);
        for (from, _, to, p) in self.generator.all_edges().filter(|edge| edge.1 == end) {
            start[to] += pi[from] * p;
        }
        if start.iter().all(|&share| share == 0.0) {
            fail!(Argument, "this machine never emits its end, {:?}", self.symbols[end]);
        }
        normalise(&mut start);
        let mut symbols = emit_from(Matrices::from(&self.generator), &start, Stream::new(seed, 0));
        Ok(std::iter::repeat_with(move || {
            let is_end = |symbol: &u8| usize::from(*symbol) == end;
            let bounded = symbols.by_ref().take(Self::MAX_SERIES).skip_while(is_end);
            let mut series = bounded.take_while_inclusive(|symbol| !is_end(symbol)).collect_vec();
            if series.pop_if(|last| is_end(last)).is_none() {
                fail!(Refused, "no series came to an end within {} symbols", Self::MAX_SERIES);
            }
            Ok(series)
        }))
    }
}

impl HiddenMarkovModel {
    /// An endless series of symbols, started in the stationary distribution.
    pub fn simulate(&self, seed: u64) -> impl Iterator<Item = u8> + use<> {
        emit_from(self.matrices.clone(), &self.pi, Stream::new(seed, 0))
    }

    /// Independent series of one length, one after the other. The first begins as [`Self::simulate`].
    ///
    /// # Errors
    /// Unless the length is from 1 to 10⁸.
    pub fn simulate_each(&self, length: usize, seed: u64) -> Result<impl Iterator<Item = Vec<u8>>> {
        if !(1..=Process::MAX_SERIES).contains(&length) {
            fail!(
                Argument,
                "each of several series has 1 to {} symbols, not {length}",
                Process::MAX_SERIES
            );
        }
        Ok((0..).map(move |nth| {
            emit_from(&self.matrices, &self.pi, Stream::new(seed, nth)).take(length).collect()
        }))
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
