//! Series in bulk, with the true state and the observer's belief at each position.

use crate::error::{Error, Result, fail};
use crate::measure::matrices::Trajectory;
use crate::process::Source;
use crate::random::Stream;
use crate::run::Output;
use crate::write::npy::{Array, write_archive};
use crate::{HiddenMarkovModel, Run};
use itertools::izip;
use rayon::prelude::*;

/// The arrays are held in memory.
const MAX_BYTES: u128 = 4 << 30;

/// The symbols of a series between two looks for a request to stop.
const BETWEEN_LOOKS: usize = 1 << 8;

/// Some series of one length, end to end. Each value is as after the symbol at its position.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trajectories {
    /// The number of each symbol.
    pub symbols: Vec<u8>,
    /// The state that the model is in.
    pub states: Vec<u16>,
    /// A row for each position, with the probability of each state given that series so far.
    pub beliefs: Vec<f64>,
    /// A row for each position, with the probability of each symbol to come next.
    pub predictions: Vec<f64>,
}

fn zeros<T: bytemuck::Zeroable>(length: usize) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(length)
        .map_err(|()| Error::Refused("there is not enough memory for these series".into()))
}

impl Run {
    /// `count` series of `length` symbols, each from the model's start. The first is that of
    /// [`HiddenMarkovModel::simulate`], and none depends on the threads or on `count`.
    ///
    /// # Errors
    /// If the model needs a start or its series end, there would be no symbol, or the arrays would
    /// take more than 4 GiB.
    pub fn trajectories(
        &self,
        model: &HiddenMarkovModel,
        count: usize,
        length: usize,
        seed: u64,
    ) -> Result<Trajectories> {
        let (n, k) = (model.states.len(), model.symbols.len());
        let bytes = (count as u128 * length as u128).saturating_mul(3 + 8 * (n + k) as u128);
        if bytes == 0 {
            fail!(Argument, "the number of series and their length must be at least 1");
        }
        if bytes > MAX_BYTES {
            fail!(
                Argument,
                "these series would take {:.1} GiB, past the limit of {} GiB; make several sets, each with its own seed",
                bytes as f64 / f64::from(1 << 30),
                MAX_BYTES >> 30
            );
        }
        if let Some(state) = (0..n).find(|&state| model.matrices.is_terminal(state)) {
            fail!(
                Data,
                "series end in the state {:?}, so they fit no array of one length; simulate them as text",
                model.states[state]
            );
        }
        let started = Source::from(model).started(None, false)?;
        let all = count * length;
        let mut found = Trajectories {
            symbols: zeros(all)?,
            states: zeros(all)?,
            beliefs: zeros(all * n)?,
            predictions: zeros(all * k)?,
        };
        let series = (
            found.symbols.par_chunks_mut(length),
            found.states.par_chunks_mut(length),
            found.beliefs.par_chunks_mut(length * n),
            found.predictions.par_chunks_mut(length * k),
        );
        self.executor.watch(|monitor| {
            monitor.expect(all as u64);
            series.into_par_iter().enumerate().try_for_each(
                |(nth, (symbols, states, beliefs, odds))| {
                    let mut random = Stream::new(seed, nth as u128);
                    let matrices = started.subject(&mut random);
                    let mut path = Trajectory::new(&matrices, &started.start, random);
                    let rows = izip!(
                        nth * length..,
                        symbols,
                        states,
                        beliefs.chunks_mut(n),
                        odds.chunks_mut(k)
                    );
                    for (at, symbol, state, belief, odds) in rows {
                        if at.is_multiple_of(BETWEEN_LOOKS) {
                            monitor.advance(BETWEEN_LOOKS as u64)?;
                        }
                        (*symbol, *state) = (path.step() as u8, path.state as u16);
                        belief.copy_from_slice(&path.belief[..n]);
                        path.odds(odds);
                    }
                    Ok(())
                },
            )
        })?;
        Ok(found)
    }

    /// Writes [`Self::trajectories`] as NumPy's `.npz`, with an array for each field.
    ///
    /// # Errors
    /// As that, and if the output cannot or must not be written.
    pub fn write_trajectories(
        &self,
        model: &HiddenMarkovModel,
        count: usize,
        length: usize,
        seed: u64,
        output: Output<'_>,
    ) -> Result<()> {
        output.check()?;
        let found = self.trajectories(model, count, length, seed)?;
        let arrays = [
            Array::new("symbols", "u1", &[count, length], &found.symbols),
            Array::new("states", "u2", &[count, length], &found.states),
            Array::new("beliefs", "f8", &[count, length, model.states.len()], &found.beliefs),
            Array::new(
                "predictions",
                "f8",
                &[count, length, model.symbols.len()],
                &found.predictions,
            ),
        ];
        output.write_with(|out, failed| write_archive(&arrays, out).map_err(failed))
    }
}
