//! The evidence formula: the probability of what one state emits, under a Dirichlet prior.
//!
//! A state with d edges, which a path takes c₁ to c_d times, contributes Pólya's
//!
//! ```text
//! Γ(dα) / Γ(dα + Σc) · Π Γ(α + cᵢ) / Γ(α)
//! ```

use crate::error::{Result, fail};
use crate::machine::{Table, WideTable};
use libm::lgamma;

/// Past counts this large, a path takes so long to follow that log-gamma is no part of the cost.
const MOST_TABULATED: usize = 1 << 16;

pub const DEFAULT_ALPHA: f64 = 1.0;

pub fn check_alpha(alpha: f64) -> Result<()> {
    if !(1e-6..=1e6).contains(&alpha) {
        fail!(Argument, "alpha must be from 1e-6 to 1e6, not {alpha}");
    }
    Ok(())
}

/// ln Γ(base + count) − ln Γ(base).
pub fn log_rising(base: f64, count: f64) -> f64 {
    if count == 0.0 { 0.0 } else { lgamma(base + count) - lgamma(base) }
}

/// ψ, the derivative of log-gamma, and its own derivative, by their recurrences and asymptotic series.
#[inline]
pub fn polygammas(mut x: f64) -> [f64; 2] {
    let mut value = 0.0;
    let mut slope = 0.0;
    while x < 8.0 {
        value -= 1.0 / x;
        slope += 1.0 / (x * x);
        x += 1.0;
    }
    let square = 1.0 / (x * x);
    [
        value + libm::log(x)
            - 0.5 / x
            - square * (1.0 / 12.0 - square * (1.0 / 120.0 - square / 252.0)),
        slope + (1.0 + 0.5 / x + square * (1.0 / 6.0 - square * (1.0 / 30.0 - square / 42.0))) / x,
    ]
}

pub fn digamma(x: f64) -> f64 {
    polygammas(x)[0]
}

/// The logarithm of the formula. The counts may be expected ones, and so need not be whole.
pub fn log_polya(counts: impl Iterator<Item = f64> + Clone, alpha: f64) -> f64 {
    let base = counts.clone().count() as f64 * alpha;
    let total = counts.clone().sum::<f64>();
    counts.map(|count| log_rising(alpha, count)).sum::<f64>() - log_rising(base, total)
}

/// The sum of that over the states of a `table`, whose `counts` go by position.
pub fn log_polyas(table: &WideTable, counts: &[f64], alpha: f64) -> f64 {
    (0..table.states())
        .map(|state| log_polya(table.positions_of(state).map(|at| counts[at]), alpha))
        .sum()
}

/// The same for whole counts, from a table.
pub struct Polya {
    pub alpha: f64,
    /// [`Self::rising`] for each degree from 1, and each count below `counts`.
    table: Vec<f64>,
    counts: usize,
}

impl Polya {
    /// With an empty table, as the plain twin.
    #[cfg(test)]
    pub fn new(alpha: f64) -> Self {
        Self { alpha, table: Vec::new(), counts: 0 }
    }

    /// For many paths of this length.
    pub fn tabulated(alpha: f64, symbols: usize, length: usize) -> Self {
        let counts = length.min(MOST_TABULATED) + 1;
        let row =
            |degree| (0..counts).map(move |count| log_rising(degree as f64 * alpha, count as f64));
        Self { alpha, table: (1..=symbols).flat_map(row).collect(), counts }
    }

    /// ln Γ(dα + count) − ln Γ(dα).
    #[inline(always)]
    fn rising(&self, degree: usize, count: u64) -> f64 {
        if count < self.counts as u64 {
            return self.table[(degree - 1) * self.counts + count as usize];
        }
        self.untabulated(degree, count)
    }

    #[cold]
    fn untabulated(&self, degree: usize, count: u64) -> f64 {
        log_rising(degree as f64 * self.alpha, count as f64)
    }

    /// For a state with `degree` edges, at least one. Symbols without an edge may be among the counts.
    #[inline(always)]
    pub fn of_state(&self, degree: usize, counts: impl Iterator<Item = u64>) -> f64 {
        let mut visits = 0;
        let mut edges = 0.0;
        for count in counts {
            visits += count;
            edges += self.rising(1, count);
        }
        edges - self.rising(degree, visits)
    }

    /// The log probability of a path with these `counts`, by position.
    #[inline]
    pub fn log_evidence(&self, table: &Table, counts: &[u64]) -> f64 {
        // A constant alphabet unrolls the inner loop.
        match table.shape.symbols() {
            2 => self.sum_over_states(table, counts, 2),
            k => self.sum_over_states(table, counts, k),
        }
    }

    #[inline(always)]
    fn sum_over_states(&self, table: &Table, counts: &[u64], k: usize) -> f64 {
        let mut sum = -0.0;
        for (targets, counts) in table.entries().chunks_exact(k).zip(counts.chunks_exact(k)) {
            let degree = targets.iter().filter(|&&target| target >= 0).count();
            sum += self.of_state(degree, counts.iter().copied());
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;

    #[test]
    fn the_table_gives_what_the_formula_does() {
        let polya = Polya::tabulated(0.7, 5, 100);
        let mut random = Stream::new(1, 0);
        for degree in (1..=5).cycle().take(500) {
            let counts: Vec<u64> = (0..degree).map(|_| random.below(120) as u64).collect();
            let plain = log_polya(counts.iter().map(|&count| count as f64), 0.7);
            assert_eq!(polya.of_state(degree, counts.into_iter()), plain);
        }
    }
}
