//! A strongly connected DFA with edge probabilities, of any size.

use super::chain::{EdgeProbabilities, entropy};
use crate::machine::Table;

#[derive(Clone, Debug, PartialEq)]
pub struct Generator {
    pub symbols: usize,
    /// Entry q·k + a is the target and the probability of state q's edge on symbol a.
    pub edges: Vec<Option<(usize, f64)>>,
}

impl Generator {
    pub fn new(table: &Table, probabilities: &EdgeProbabilities) -> Self {
        let edge = |(&target, &p): (&i8, &f64)| Some((usize::try_from(target).ok()?, p));
        Self {
            symbols: table.shape.symbols(),
            edges: table.entries().iter().zip(probabilities).map(edge).collect(),
        }
    }

    pub fn states(&self) -> usize {
        self.edges.len() / self.symbols
    }

    pub fn row(&self, state: usize) -> &[Option<(usize, f64)>] {
        &self.edges[state * self.symbols..][..self.symbols]
    }

    /// The probability of each symbol in `state`.
    pub fn prediction(&self, state: usize) -> Vec<f64> {
        self.row(state).iter().map(|edge| edge.map_or(0.0, |(_, p)| p)).collect()
    }

    /// Each edge as (state, symbol, target, probability).
    pub fn all_edges(&self) -> impl Iterator<Item = (usize, usize, usize, f64)> + Clone {
        let edges = self.edges.iter().enumerate();
        edges.filter_map(|(at, edge)| {
            edge.map(|(to, p)| (at / self.symbols, at % self.symbols, to, p))
        })
    }

    /// The two edges of `p` and `q` on each symbol that both allow.
    pub fn common_edges(
        &self,
        p: usize,
        q: usize,
    ) -> impl Iterator<Item = ((usize, f64), (usize, f64))> {
        self.row(p).iter().zip(self.row(q)).filter_map(|(&ours, &theirs)| ours.zip(theirs))
    }

    /// π, by the elimination of [`super::chain::stationary`], with the same result.
    pub fn stationary(&self) -> Vec<f64> {
        let n = self.states();
        let mut flow = vec![0.0; n * n];
        self.all_edges().for_each(|(from, _, to, p)| flow[from * n + to] += p);
        for last in (1..n).rev() {
            let (earlier, rest) = flow.split_at_mut(last * n);
            let leaving = 1.0 / rest[..last].iter().sum::<f64>();
            for row in earlier.chunks_mut(n).filter(|row| row[last] > 0.0) {
                row[last] *= leaving;
                let through = row[last];
                row.iter_mut().zip(&rest[..last]).for_each(|(to, more)| *to += through * more);
            }
        }
        let mut pi = vec![1.0; n];
        for state in 1..n {
            pi[state] = (0..state).map(|from| pi[from] * flow[from * n + state]).sum();
        }
        let total: f64 = pi.iter().sum();
        pi.iter().map(|weight| weight / total).collect()
    }

    pub fn entropy_rate(&self, pi: &[f64]) -> f64 {
        pi.iter().enumerate().map(|(state, p)| p * entropy(&self.prediction(state))).sum()
    }
}
