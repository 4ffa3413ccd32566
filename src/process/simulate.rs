//! Data from a machine.

use super::{HiddenMarkovModel, Process, Source, Started};
use crate::error::{Result, fail};
use crate::measure::chain::normalise;
use crate::measure::generator::Generator;
use crate::measure::matrices::Matrices;
use crate::random::Stream;
use crate::setting::END;
use crate::{Machine, Topology};
use std::borrow::Borrow;

fn emit_from<M: Borrow<Matrices>>(
    matrices: M,
    start: &[f64],
    mut random: Stream,
) -> impl Iterator<Item = u8> + use<M> {
    let mut state = random.choose(start);
    std::iter::from_fn(move || {
        let matrices = Some(matrices.borrow()).filter(|all| !all.is_terminal(state))?;
        let symbol;
        (symbol, state) = matrices.emit(state, &mut random);
        Some(symbol as u8)
    })
}

impl Source<'_> {
    fn simulate(self, seed: u64) -> impl Iterator<Item = u8> + use<> {
        let emit = |started: Started| {
            let mut random = Stream::new(seed, 0);
            emit_from(started.subject(&mut random).into_owned(), &started.start, random)
        };
        self.started(None, false)
            .ok()
            .filter(|_| self.pairs().is_none())
            .map(emit)
            .into_iter()
            .flatten()
    }
}

impl Process {
    /// The most symbols of one series that ends.
    const MAX_SERIES: usize = 100_000_000;

    /// A series of symbols from its start, or else from the stationary distribution. It ends only in
    /// a state without an edge. It is empty if a start is needed: see [`Self::with_start`].
    /// With [spreads](Self::spreads), each seed draws a subject. A transducer gives nothing: see [`Self::respond`].
    pub fn simulate(&self, seed: u64) -> impl Iterator<Item = u8> + use<> {
        Source::from(self).simulate(seed)
    }

    /// Where series begin that follow each other after the symbol `end`.
    fn start_after(&self, end: usize) -> Result<Vec<f64>> {
        let pi = self.generator.stationary();
        let mut start = vec![0.0; self.states.len()];
        for edge in self.generator.all_edges().filter(|edge| edge.symbol == end) {
            start[edge.to] += pi[edge.from] * edge.probability;
        }
        if start.iter().all(|&share| share == 0.0) {
            fail!(Argument, "this machine never emits its end, {:?}", self.symbols[end]);
        }
        normalise(&mut start);
        Ok(start)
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
        let started = Source::from(self).started(None, false)?;
        let mut start = started.start.clone();
        // A machine that goes on after its end begins each series there, unless it was given a start.
        if self.start().is_none() {
            start = self.start_after(end)?;
        }
        let mut random = Stream::new(seed, 0);
        Ok(std::iter::repeat_with(move || {
            let matrices = started.subject(&mut random);
            let mut state = random.choose(&start);
            let mut series = Vec::new();
            for _ in 0..Self::MAX_SERIES {
                let mut symbol = end;
                if !matrices.is_terminal(state) {
                    (symbol, state) = matrices.emit(state, &mut random);
                }
                match symbol == end {
                    false => series.push(symbol as u8),
                    true if series.is_empty() => state = random.choose(&start),
                    true => return Ok(series),
                }
            }
            fail!(Refused, "no series came to an end within {} symbols", Self::MAX_SERIES)
        }))
    }
}

impl HiddenMarkovModel {
    /// As [`Process::simulate`].
    pub fn simulate(&self, seed: u64) -> impl Iterator<Item = u8> + use<> {
        Source::from(self).simulate(seed)
    }

    /// Independent series of up to one length, one after the other. The first begins as [`Self::simulate`].
    ///
    /// # Errors
    /// If it needs a start, and unless the length is from 1 to 10⁸.
    pub fn simulate_each(&self, length: usize, seed: u64) -> Result<impl Iterator<Item = Vec<u8>>> {
        if !(1..=Process::MAX_SERIES).contains(&length) {
            fail!(
                Argument,
                "each of several series has 1 to {} symbols, not {length}",
                Process::MAX_SERIES
            );
        }
        let started = Source::from(self).started(None, false)?;
        Ok((0..).map(move |nth| {
            let mut random = Stream::new(seed, nth);
            emit_from(started.subject(&mut random), &started.start, random).take(length).collect()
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
        let process = match probabilities {
            Some(given) => Process::new(*self, given)?,
            None => Process::on(*self, Generator::even(&self.dfa().table())),
        };
        Ok(process.simulate(seed))
    }
}
