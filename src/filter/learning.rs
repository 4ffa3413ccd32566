//! A belief that learns a subject's own odds as it goes.
//!
//! A state with concentration κ, in which the subject has emitted a symbol c times in n, gives it
//! (κp + c) / (κ + n), where p is the model's own probability. So each state's weight is scaled by
//! that over p, and the model then takes its usual step. A symbol counts for each state by the belief
//! in that. This is exact once the state is known.

use super::belief::{Belief, Impossible};
use super::{Code, Filter};
use crate::machine::Conditioning;
use rustc_hash::FxHashMap;

/// What one subject has emitted so far, by row and output. No output stands for the visits.
#[derive(Clone, Default)]
pub struct Counts(FxHashMap<(usize, Option<usize>), f64>);

impl Counts {
    fn get(&self, row: usize, output: Option<usize>) -> f64 {
        self.0.get(&(row, output)).copied().unwrap_or(0.0)
    }
}

impl Filter {
    /// Whether the subjects of its model differ.
    pub fn learns(&self) -> bool {
        !self.concentrations.is_empty()
    }

    /// The row of a `symbol` in a `state`, and its output. One that the machine lacks is in the first row.
    fn cell(&self, state: usize, symbol: usize) -> (usize, usize) {
        let Conditioning { outputs, .. } = self.conditioning;
        let (known, output) =
            if symbol < self.symbols { (symbol, symbol % outputs) } else { (0, outputs) };
        (self.conditioning.row(state * self.symbols + known), output)
    }

    fn concentration(&self, row: usize) -> Option<f64> {
        self.concentrations.get(row).copied().filter(|it| it.is_finite())
    }

    /// The subject's probability of a `symbol` in a `state`, over the model's.
    pub(super) fn ratio(&self, counts: &Counts, state: usize, symbol: usize) -> f64 {
        if !self.learns() {
            return 1.0;
        }
        let (row, output) = self.cell(state, symbol);
        let Some(concentration) = self.concentration(row) else { return 1.0 };
        let own = match counts.get(row, Some(output)) {
            0.0 => 0.0,
            count => count / self.emission(state, symbol),
        };
        (concentration + own) / (concentration + counts.get(row, None))
    }

    fn emission(&self, state: usize, symbol: usize) -> f64 {
        if symbol < self.symbols { self.emissions[state * self.symbols + symbol] } else { 0.0 }
    }

    /// Weighs `belief` by the subject's odds of a `symbol`, and returns the logarithm of what that
    /// does to the probability of the symbol.
    pub(super) fn tilt(&self, belief: &mut Belief, counts: &Counts, symbol: usize) -> f64 {
        if !self.learns() {
            return 0.0;
        }
        belief
            .0
            .iter_mut()
            .for_each(|each| each.log += self.ratio(counts, each.state, symbol).ln());
        belief.settle()
    }

    fn count(&self, belief: &Belief, counts: &mut Counts, symbol: usize) {
        let weights =
            belief.probabilities().map(|(state, p)| (state, p * self.emission(state, symbol)));
        let total: f64 = weights.clone().map(|(_, weight)| weight).sum();
        for ((row, output), weight) in weights
            .map(|(state, weight)| (self.cell(state, symbol), weight))
            .filter(|((row, _), weight)| *weight > 0.0 && self.concentration(*row).is_some())
        {
            for key in [Some(output), None] {
                *counts.0.entry((row, key)).or_default() += weight / total;
            }
        }
    }

    /// Takes in `symbols`, and returns their log probability.
    pub(super) fn learn(
        &self,
        belief: &mut Belief,
        counts: &mut Counts,
        symbols: &[u8],
        code: &Code,
    ) -> Result<f64, Impossible> {
        let mut log = 0.0;
        for (after, &symbol) in symbols.iter().enumerate() {
            if symbol == crate::Series::MISSING {
                *belief = self.after_any_of(0..self.symbols, belief, counts);
                if belief.0.is_empty() {
                    return Err(Impossible { after });
                }
                // Series may end here, so the sum may be less than 1.
                log += belief.settle();
                continue;
            }
            log += self.tilt(belief, counts, code.of(symbol));
            self.count(belief, counts, code.of(symbol));
            log += self.step(belief, &[symbol], code).map_err(|_| Impossible { after })?;
        }
        Ok(log)
    }
}
