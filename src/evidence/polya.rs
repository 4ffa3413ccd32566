//! The evidence formula: the probability of what one state emits, under a Dirichlet prior.
//!
//! A state with d edges, which a path takes c₁ to c_d times, contributes Pólya's
//!
//! ```text
//! Γ(dα) / Γ(dα + Σc) · Π Γ(α + cᵢ) / Γ(α)
//! ```
//!
//! In a transducer each row of its [`Conditioning`] contributes that, so the inputs cost nothing.

use crate::error::{Result, fail};
use crate::machine::{Conditioning, MAX_ALPHABET, Table, WideTable};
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

/// The Dirichlet prior of the edges' probabilities.
#[derive(Clone, Copy, Debug)]
pub struct EdgePrior {
    pub alpha: f64,
    pub conditioning: Conditioning,
}

impl EdgePrior {
    /// For a machine without an input.
    pub fn plain(alpha: f64, symbols: usize) -> Self {
        Self { alpha, conditioning: Conditioning::none(symbols) }
    }

    /// The log evidence of one state, from the symbol or position of each of its `edges`, and its count.
    pub fn log_of_edges(self, edges: impl Iterator<Item = (usize, f64)> + Clone) -> f64 {
        let Self { alpha, conditioning } = self;
        if conditioning.is_none() {
            return log_polya(edges.map(|(_, count)| count), alpha);
        }
        let mut cells = [None; MAX_ALPHABET];
        for (at, count) in edges {
            *cells[conditioning.cell(at % conditioning.symbols())].get_or_insert(0.0) += count;
        }
        let rows = cells[..conditioning.cells()].chunks(conditioning.outputs);
        rows.map(|row| log_polya(row.iter().flatten().copied(), alpha)).sum()
    }

    /// That of all the states of a `table`, whose `counts` go by position.
    pub fn log_of_table(self, table: &WideTable, counts: &[f64]) -> f64 {
        let of_state =
            |state| self.log_of_edges(table.positions_of(state).map(|at| (at, counts[at])));
        (0..table.states()).map(of_state).sum()
    }

    /// A value for each position of a `table`. `of_row` makes those of one row from its posterior's parameters.
    pub fn by_row(
        self,
        table: &WideTable,
        counts: &[f64],
        mut of_row: impl FnMut(&mut [f64]),
    ) -> Vec<f64> {
        let Self { alpha, conditioning } = self;
        let mut on = |table: &WideTable, counts: &[f64]| {
            let mut values = vec![0.0; counts.len()];
            let mut row = Vec::new();
            for state in table.live_states() {
                row.clear();
                row.extend(table.positions_of(state).map(|at| alpha + counts[at]));
                of_row(&mut row);
                table.positions_of(state).zip(&row).for_each(|(at, &value)| values[at] = value);
            }
            values
        };
        if conditioning.is_none() {
            return on(table, counts);
        }
        conditioning
            .by_position(table, &on(&conditioning.table_of_rows(table), &conditioning.sums(counts)))
    }
}

/// The same for whole counts, from a table.
pub struct Polya {
    pub prior: EdgePrior,
    /// [`Self::rising`] for each degree from 1, and each count below `counts`.
    table: Vec<f64>,
    counts: usize,
}

impl Polya {
    /// With an empty table, as the plain twin.
    #[cfg(test)]
    pub fn new(alpha: f64, symbols: usize) -> Self {
        Self { prior: EdgePrior::plain(alpha, symbols), table: Vec::new(), counts: 0 }
    }

    /// For many paths of this length.
    pub fn tabulated(prior: EdgePrior, length: usize) -> Self {
        let (alpha, symbols) = (prior.alpha, prior.conditioning.outputs);
        let counts = length.min(MOST_TABULATED) + 1;
        let row =
            |degree| (0..counts).map(move |count| log_rising(degree as f64 * alpha, count as f64));
        Self { prior, table: (1..=symbols).flat_map(row).collect(), counts }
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
        log_rising(degree as f64 * self.prior.alpha, count as f64)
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

    /// For a state whose edges are the symbols that it has emitted, and are this `degree` in number.
    #[inline(always)]
    pub fn of_emitted(&self, degree: usize, counts: impl Iterator<Item = u64>) -> f64 {
        match degree {
            ..=1 => 0.0,
            _ if self.prior.conditioning.is_none() => self.of_state(degree, counts),
            _ => self.of_rows(counts),
        }
    }

    fn of_rows(&self, counts: impl Iterator<Item = u64>) -> f64 {
        let conditioning = self.prior.conditioning;
        let mut cells = [0; MAX_ALPHABET];
        let cells = &mut cells[..conditioning.cells()];
        counts.zip((0..cells.len()).cycle()).for_each(|(count, cell)| cells[cell] += count);
        let of_row = |row: &[u64]| match row.iter().filter(|&&count| count > 0).count() {
            ..=1 => 0.0,
            degree => self.of_state(degree, row.iter().copied()),
        };
        cells.chunks(conditioning.outputs).map(of_row).sum()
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
        let polya = Polya::tabulated(EdgePrior::plain(0.7, 5), 100);
        let mut random = Stream::new(1, 0);
        for degree in (1..=5).cycle().take(500) {
            let counts: Vec<u64> = (0..degree).map(|_| random.below(120) as u64).collect();
            let plain = log_polya(counts.iter().map(|&count| count as f64), 0.7);
            assert_eq!(polya.of_state(degree, counts.into_iter()), plain);
        }
    }

    #[test]
    fn the_inputs_cost_nothing() {
        let counts = [3, 0, 1, 2, 5, 0];
        let of = |row: &[f64]| log_polya(row.iter().copied(), 0.7);
        for (is_after, expected) in
            [(false, of(&[3.0, 1.0]) + of(&[2.0, 5.0])), (true, of(&[5.0, 5.0, 1.0]))]
        {
            let prior = EdgePrior {
                alpha: 0.7,
                conditioning: Conditioning { inputs: 2, outputs: 3, is_after },
            };
            let edges =
                counts.iter().map(|&count| count as f64).enumerate().filter(|each| each.1 > 0.0);
            assert_eq!(prior.log_of_edges(edges), expected);
            assert_eq!(Polya::tabulated(prior, 100).of_emitted(4, counts.into_iter()), expected);
        }
    }
}
