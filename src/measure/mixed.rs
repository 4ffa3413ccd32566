//! The beliefs that an observer can come to from a first one, as far as they are finitely many.
//!
//! Two beliefs are one if they differ only by rounding. Beliefs that converge come that near too,
//! but they were already near a symbol earlier. Such a meeting ends the search without a result.

use super::matrices::{Matrices, Weights};
use rustc_hash::FxHashMap;

/// Probabilities are compared by their ratio, since a small one may grow again.
const SAME: f64 = 1e-12;
const NEAR: f64 = 1e-5;

/// A product that is smaller than this may have lost digits.
const TINY: f64 = 1e-280;

/// Beliefs are looked up by a number, in cells that are far wider than rounding moves that.
const CELL: f64 = 1e-9;

pub struct Exploration {
    /// Breadth first. The states of each ascend.
    pub beliefs: Vec<Weights>,
    /// The belief and the symbol that first led to each, but for the first.
    pub parents: Vec<Option<(usize, usize)>>,
    /// The target and the probability of each symbol, for the beliefs that were followed.
    pub edges: Vec<Option<(usize, f64)>>,
    /// Whether that is all of them.
    pub is_finite: bool,
}

fn are_within(ratio: f64, ours: &Weights, theirs: &Weights) -> bool {
    ours.len() == theirs.len()
        && ours.iter().zip(theirs).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() <= ratio * a.1)
}

fn cell_of(belief: &Weights) -> i64 {
    let term = |&(state, p): &(usize, f64)| (2.0 + (state as f64).sin()) * (1.0 - p.ln());
    (belief.iter().map(term).sum::<f64>() / belief.len() as f64 / CELL) as i64
}

impl Exploration {
    /// Follows every word from `first`, until there are more than `limit` beliefs.
    pub fn new(matrices: &Matrices, first: &[f64], limit: usize) -> Self {
        let first = first.iter().copied().enumerate().filter(|each| each.1 > 0.0).collect();
        let mut found =
            Self { beliefs: vec![first], parents: vec![None], edges: Vec::new(), is_finite: false };
        found.is_finite = found.close(matrices, limit).is_some();
        found
    }

    fn close(&mut self, matrices: &Matrices, limit: usize) -> Option<()> {
        let mut cells = FxHashMap::from_iter([(cell_of(&self.beliefs[0]), vec![0])]);
        // The beliefs with an edge to each.
        let mut sources = vec![Vec::<usize>::new()];
        let (mut sums, mut odds) = (vec![0.0; matrices.states], vec![0.0; matrices.symbols]);
        let mut from = 0;
        while let Some(belief) = self.beliefs.get(from).cloned() {
            matrices.odds(belief.iter().copied(), &mut odds);
            for (symbol, &chance) in odds.iter().enumerate() {
                let mut least = f64::INFINITY;
                matrices.spread(belief.iter().copied(), symbol, |_, a, b| least = least.min(a * b));
                if least == f64::INFINITY {
                    self.edges.push(None);
                    continue;
                }
                (least >= TINY).then_some(())?;
                let mut after = matrices.after(&belief, symbol, chance, &mut sums);
                after.sort_by_key(|each| each.0);
                let cell = cell_of(&after);
                let nearby = (cell - 1..=cell + 1).filter_map(|cell| cells.get(&cell)).flatten();
                let known = nearby.copied().find(|&to| are_within(SAME, &after, &self.beliefs[to]));
                let to = known.unwrap_or(self.beliefs.len());
                let is_near = |&other: &usize| {
                    other != from && are_within(NEAR, &belief, &self.beliefs[other])
                };
                if to == limit
                    || known.is_some() && after.len() > 1 && sources[to].iter().any(is_near)
                {
                    return None;
                }
                if known.is_none() {
                    cells.entry(cell).or_default().push(to);
                    self.beliefs.push(after);
                    self.parents.push(Some((from, symbol)));
                    sources.push(Vec::new());
                }
                sources[to].push(from);
                self.edges.push(Some((to, chance)));
            }
            from += 1;
        }
        Some(())
    }
}
