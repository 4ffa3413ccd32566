//! The evidence for one topology, and the posterior of its parameters.

use super::paths::{Counts, Words};
use crate::machine::{MAX_POSITIONS, Table};
use crate::measure::chain::EdgeProbabilities;
use crate::random::Stream;
use libm::lgamma;
use rand_distr::{Distribution, Gamma};

/// A topology that can emit the series, with a Dirichlet(α) prior on each state's edges.
pub struct Evidence {
    table: Table,
    alpha: f64,
    /// Each possible start state, its counts and its log evidence.
    paths: Vec<(usize, Counts, f64)>,
    /// The natural logarithm of the mean over all n start states.
    pub log: f64,
}

/// ln Σ exp.
pub fn log_sum(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let most = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    most + logs.map(|log| (log - most).exp()).sum::<f64>().ln()
}

impl Evidence {
    pub fn new(table: &Table, words: &Words<'_>, alpha: f64) -> Option<Self> {
        let paths = Some(words.paths(table)).filter(|paths| !paths.is_empty())?;
        let (n, k) = (table.shape.states(), table.shape.symbols());
        let rising = |base: f64, count: u64| {
            if count == 0 { 0.0 } else { lgamma(base + count as f64) - lgamma(base) }
        };
        let of_state = |state: usize, counts: &[u64]| match table.edges_from(state).count() {
            1 => 0.0,
            degree => {
                let edges: f64 = counts.iter().map(|&count| rising(alpha, count)).sum();
                edges - rising(degree as f64 * alpha, counts.iter().sum())
            }
        };
        let score = |(start, counts): (usize, Counts)| {
            (start, counts, (0..n).map(|state| of_state(state, &counts[state * k..][..k])).sum())
        };
        let paths: Vec<(usize, Counts, f64)> = paths.into_iter().map(score).collect();
        let log = log_sum(paths.iter().map(|path| path.2)) - (n as f64).ln();
        Some(Self { table: *table, alpha, paths, log })
    }

    /// The posterior probability of each possible start.
    fn path_probabilities(&self) -> Vec<f64> {
        let total = log_sum(self.paths.iter().map(|path| path.2));
        self.paths.iter().map(|path| (path.2 - total).exp()).collect()
    }

    pub fn start_probabilities(&self) -> Vec<f64> {
        let mut starts = vec![0.0; self.table.shape.states()];
        self.paths.iter().zip(self.path_probabilities()).for_each(|(path, p)| starts[path.0] = p);
        starts
    }

    /// Gives each edge a weight from its Dirichlet parameter, and scales each state's to 1.
    fn probabilities(
        &self,
        counts: &Counts,
        mut weight: impl FnMut(f64) -> f64,
    ) -> EdgeProbabilities {
        let (k, mut probabilities) = (self.table.shape.symbols(), [0.0; MAX_POSITIONS]);
        for (state, row) in probabilities.chunks_mut(k).enumerate().take(self.table.shape.states())
        {
            for (symbol, _) in self.table.edges_from(state) {
                row[symbol] = weight(self.alpha + counts[state * k + symbol] as f64);
            }
            let sum: f64 = row.iter().sum();
            row.iter_mut().for_each(|p| *p /= sum);
        }
        probabilities
    }

    /// The posterior mean of each edge's probability, in the order of the string.
    pub fn mean_edge_probabilities(&self) -> Vec<f64> {
        let mut mean = [0.0; MAX_POSITIONS];
        for (path, share) in self.paths.iter().zip(self.path_probabilities()) {
            let given_start = self.probabilities(&path.1, |parameter| parameter);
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
        let counts = &self.paths[random.choose(&self.path_probabilities())].1;
        // The floor keeps the chain irreducible when a tiny α rounds a draw to 0.
        self.probabilities(counts, |parameter| {
            Gamma::new(parameter, 1.0).map_or(1.0, |gamma| gamma.sample(&mut random.0)).max(1e-15)
        })
    }
}
