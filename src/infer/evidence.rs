//! The evidence for one topology, and the posterior of its parameters.

use super::paths::Counts;
use crate::machine::{MAX_POSITIONS, Table};
use crate::measure::{chain::EdgeProbabilities, dirichlet};
use crate::random::Stream;
use libm::lgamma;

/// Past counts this large, a path takes so long to follow that log-gamma is no part of the cost.
const MOST_TABULATED: usize = 1 << 16;

/// A Dirichlet(α) prior on the edges of each state.
pub struct Prior {
    pub alpha: f64,
    /// [`Self::rising`] for each degree from 1, and each count below `counts`.
    table: Vec<f64>,
    counts: usize,
}

impl Prior {
    pub fn new(alpha: f64) -> Self {
        Self { alpha, table: Vec::new(), counts: 0 }
    }

    /// The same, but quicker for many paths of this length.
    pub fn tabulated(alpha: f64, symbols: usize, length: usize) -> Self {
        let (plain, counts) = (&Self::new(alpha), length.min(MOST_TABULATED) + 1);
        let row = |degree| (0..counts as u64).map(move |count| plain.rising(degree, count));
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
        let base = degree as f64 * self.alpha;
        if count == 0 { 0.0 } else { lgamma(base + count as f64) - lgamma(base) }
    }

    /// The log probability of a path that takes each position's edge so often.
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
            let (mut degree, mut visits, mut edges) = (0, 0, 0.0);
            for (&target, &count) in targets.iter().zip(counts) {
                degree += usize::from(target >= 0);
                visits += count;
                edges += self.rising(1, count);
            }
            // For a lone edge the two terms are equal.
            sum += edges - self.rising(degree, visits);
        }
        sum
    }
}

/// A topology that can emit the series.
pub struct Evidence {
    pub(super) table: Table,
    pub(super) alpha: f64,
    /// The posterior is a mixture of these.
    pub(super) components: Vec<Component>,
    /// The natural logarithm of the probability of the series, or a lower bound on it.
    pub log: f64,
    pub is_exact: bool,
}

/// One way to pick the starts.
pub struct Component {
    /// How often the edge at each position is taken.
    pub counts: [f64; MAX_POSITIONS],
    /// The share of the series that begin in each state.
    pub starts: [f64; 16],
    /// The logarithm of its weight, up to a constant.
    pub log: f64,
}

/// ln Σ exp.
pub fn log_sum(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let most = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    most + logs.map(|log| (log - most).exp()).sum::<f64>().ln()
}

/// The log evidence of a topology, given that of each start that can emit the series.
pub fn mean_over_starts(table: &Table, logs: impl Iterator<Item = f64> + Clone) -> f64 {
    log_sum(logs) - (table.shape.states() as f64).ln()
}

impl Evidence {
    /// From each possible start and its counts; none if there is no such start.
    pub fn new(table: &Table, paths: Vec<(usize, Counts)>, prior: &Prior) -> Option<Self> {
        if paths.is_empty() {
            return None;
        }
        let component = |(start, counts): (usize, Counts)| Component {
            counts: counts.map(|count| count as f64),
            starts: std::array::from_fn(|state| f64::from(u8::from(state == start))),
            log: prior.log_evidence(table, &counts),
        };
        let components: Vec<_> = paths.into_iter().map(component).collect();
        let log = mean_over_starts(table, components.iter().map(|part| part.log));
        Some(Self { table: *table, alpha: prior.alpha, components, log, is_exact: true })
    }

    /// The posterior probability of each component.
    fn shares(&self) -> Vec<f64> {
        let total = log_sum(self.components.iter().map(|part| part.log));
        self.components.iter().map(|part| (part.log - total).exp()).collect()
    }

    pub fn start_probabilities(&self) -> Vec<f64> {
        let shares = self.shares();
        let of_state = |state: usize| {
            self.components
                .iter()
                .zip(&shares)
                .map(|(part, share)| share * part.starts[state])
                .sum()
        };
        (0..self.table.shape.states()).map(of_state).collect()
    }

    /// Gives each edge a weight from its Dirichlet parameter, and scales each state's to 1.
    fn probabilities(
        &self,
        counts: &[f64],
        mut weight: impl FnMut(f64) -> f64,
    ) -> EdgeProbabilities {
        dirichlet::normalised(&self.table, |position| weight(self.alpha + counts[position]))
    }

    /// The posterior mean of each edge's probability, in the order of the string.
    pub fn mean_edge_probabilities(&self) -> Vec<f64> {
        let mut mean = [0.0; MAX_POSITIONS];
        for (part, share) in self.components.iter().zip(self.shares()) {
            let given_start = self.probabilities(&part.counts, |parameter| parameter);
            mean.iter_mut().zip(given_start).for_each(|(sum, p)| *sum += share * p);
        }
        self.table
            .entries()
            .iter()
            .zip(mean)
            .filter(|(target, _)| **target >= 0)
            .map(|(_, p)| p)
            .collect()
    }

    /// Edge probabilities drawn from the posterior.
    pub fn draw(&self, random: &mut Stream) -> EdgeProbabilities {
        let counts = &self.components[random.choose(&self.shares())].counts;
        self.probabilities(counts, |parameter| dirichlet::weight(parameter, random))
    }
}
