//! Data from a machine.

use super::{HiddenMarkovModel, Process};
use crate::error::{Result, fail};
use crate::measure::chain::normalise;
use crate::measure::generator::{Generator, Transition};
use crate::measure::matrices::Matrices;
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
        let pi = self.generator.stationary();
        let mut start = vec![0.0; self.states.len()];
        for Transition { from, to, probability: p, .. } in
            self.generator.all_edges().filter(|edge| edge.symbol == end)
        {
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
    /// As that.
    pub fn simulate(
        &self,
        seed: u64,
        probabilities: Option<&[f64]>,
    ) -> Result<impl Iterator<Item = u8> + use<>> {
        self.0.simulate(seed, probabilities)
    }
}

impl Topology {
    /// An endless series of symbols, started in the stationary distribution. The `probabilities`
    /// are those of [`Process::new`], and without any each state's are equal.
    ///
    /// # Errors
    /// As [`Process::new`].
    pub fn simulate(
        &self,
        seed: u64,
        probabilities: Option<&[f64]>,
    ) -> Result<impl Iterator<Item = u8> + use<>> {
        let generator = match probabilities {
            Some(given) => Process::new(*self, given)?.generator,
            None => Generator::even(&self.dfa().table()),
        };
        Ok(emit(generator, seed))
    }
}
