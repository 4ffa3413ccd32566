//! The entropy rate of a hidden Markov model, between Birch's bounds.
//!
//! The entropy of a symbol given only the *context* of some symbols before it is at least the rate.
//! Given also the state before that context, it is at most the rate. Both hold when contexts differ
//! in length, so only those are made longer that add much to the gap between the bounds.

use super::chain::entropy;
use super::effort::ROUNDING;
use super::matrices::{Matrices, Trajectory};
use crate::random::Stream;

/// About a second's work, in visits to an edge. A logarithm costs as much as several.
const VISITS: usize = 1 << 28;
const VISITS_PER_LOGARITHM: usize = 4;

/// Bounds that are closer than this need no simulation.
const CLOSE: f64 = 1e-4;

/// The stretches of the simulation, whose means give its standard error.
const BATCHES: usize = 32;

/// The entropy rate of a [`HiddenMarkovModel`](crate::HiddenMarkovModel), in bits a symbol.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct EntropyRate {
    /// It is certainly at least this.
    pub lower: f64,
    /// It is certainly at most this.
    pub upper: f64,
    /// A value between those: their middle, or the mean over a long series from a fixed seed.
    pub estimate: f64,
    /// The standard error, if the estimate comes from a series.
    pub standard_error: Option<f64>,
}

/// The entropy of `weights` as a distribution, times their sum.
fn weighted_entropy(weights: &[f64]) -> f64 {
    let sum: f64 = weights.iter().sum();
    weights.iter().filter(|&&p| p > 0.0).fold(0.0, |bits, p| bits - p * (p / sum).log2())
}

/// The bounds from the contexts that add at most `threshold` to the gap, and whether the `visits`
/// were enough for those. Where they run out, shorter contexts stand in.
fn bounds(matrices: &Matrices, pi: &[f64], threshold: f64, visits: &mut usize) -> ([f64; 2], bool) {
    let (n, k) = (matrices.states, matrices.symbols);
    // Each context has the probability of itself and then of each symbol, from each state.
    let mut contexts = matrices.emissions.clone();
    let mut context = vec![0.0; n * k];
    let mut sums = [0.0; 2];
    let mut is_whole = true;
    let mut joint = vec![0.0; k];
    let cost = k * (matrices.edges() + VISITS_PER_LOGARITHM * (n + 1) * k);
    while let Some(last) = contexts.len().checked_sub(n * k) {
        context.copy_from_slice(&contexts[last..]);
        contexts.truncate(last);
        joint.fill(0.0);
        let mut lower = 0.0;
        for (row, share) in context.chunks(k).zip(pi) {
            lower += share * weighted_entropy(row);
            joint.iter_mut().zip(row).for_each(|(sum, p)| *sum += share * p);
        }
        let upper = weighted_entropy(&joint);
        if upper - lower <= threshold || *visits < cost {
            is_whole &= upper - lower <= threshold;
            sums = [sums[0] + lower, sums[1] + upper];
            continue;
        }
        *visits -= cost;
        contexts.resize(last + k * n * k, 0.0);
        for (row, longer) in contexts[last..].chunks_mut(k).enumerate() {
            for &(to, p) in matrices.row(row % n, row / n) {
                longer.iter_mut().zip(&context[to * k..]).for_each(|(sum, rest)| *sum += p * rest);
            }
        }
    }
    (sums, is_whole)
}

/// The mean entropy of the observer's prediction along a series, and its standard error.
fn simulated(matrices: &Matrices, pi: &[f64]) -> (f64, f64) {
    let (n, k) = (matrices.states, matrices.symbols);
    let length = (VISITS / BATCHES / (matrices.edges() / k + n * (k + 4) + 200)).max(8);
    let mut path = Trajectory::new(matrices, pi, Stream::new(0, 0));
    let mut odds = vec![0.0; k];
    let mut next = || {
        path.step();
        path.odds(&mut odds);
        entropy(&odds)
    };
    // In the first stretch the observer is still finding the state.
    let means = (0..=BATCHES).map(|_| (0..length).map(|_| next()).sum::<f64>() / length as f64);
    let means = &means.collect::<Vec<_>>()[1..];
    let count = BATCHES as f64;
    let mean = means.iter().sum::<f64>() / count;
    let squares: f64 = means.iter().map(|each| (each - mean).powi(2)).sum();
    (mean, (squares / count / (count - 1.0)).sqrt())
}

impl EntropyRate {
    pub(crate) fn between(lower: f64, upper: f64) -> Self {
        Self {
            lower: (lower - ROUNDING).max(0.0),
            upper: upper + ROUNDING,
            estimate: ((lower + upper) / 2.0).max(0.0),
            standard_error: None,
        }
    }

    pub(crate) fn of(matrices: &Matrices, pi: &[f64]) -> Self {
        let mut lower = 0.0;
        let mut upper = f64::INFINITY;
        let mut visits = VISITS;
        for threshold in std::iter::successors(Some(1.0), |last| Some(last / 4.0)) {
            let ([least, most], is_whole) = bounds(matrices, pi, threshold, &mut visits);
            (lower, upper) = (least.max(lower), most.min(upper));
            if !is_whole || upper - lower < ROUNDING {
                break;
            }
        }
        let found = Self::between(lower, upper);
        match (upper - lower > CLOSE).then(|| simulated(matrices, pi)) {
            Some((mean, error)) if error < (upper - lower) / 4.0 => Self {
                estimate: mean.clamp(found.lower, found.upper),
                standard_error: Some(error),
                ..found
            },
            _ => found,
        }
    }
}
