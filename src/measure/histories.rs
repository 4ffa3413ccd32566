//! The shortest word that leaves an observer sure of each state.

use super::generator::Generator;
use super::matrices::{Matrices, Weights};
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// The search ends after words of length `LONGEST`, or after `VISITS` visits to an edge.
const LONGEST: usize = 12;
const VISITS: usize = 1 << 22;

impl Generator {
    /// For each state the likeliest of the shortest such words, if one is found. `pi` is the
    /// stationary distribution.
    pub fn histories(&self, pi: &[f64]) -> Vec<Option<Vec<u8>>> {
        let matrices = Matrices::from(self);
        let mut sums = vec![0.0; pi.len()];
        let mut found = vec![None; pi.len()];
        let mut seen = FxHashSet::default();
        let mut visits = 0;
        // Each word, with its probability of ending in each state.
        let mut words: Vec<(Vec<u8>, Weights)> =
            vec![(Vec::new(), pi.iter().copied().enumerate().collect())];
        for _ in 0..LONGEST {
            visits += self.symbols * words.iter().map(|word| 8 + word.1.len()).sum::<usize>();
            if visits > VISITS || !found.contains(&None) {
                break;
            }
            let longer =
                words.iter().cartesian_product(0..self.symbols).map(|((word, ends), symbol)| {
                    (
                        [&word[..], &[symbol as u8]].concat(),
                        matrices.after(ends, symbol, 1.0, &mut sums),
                    )
                });
            let chance = |ends: &Weights| ends.iter().map(|end| end.1).sum::<f64>().to_bits();
            words =
                longer.sorted_by_cached_key(|word| std::cmp::Reverse(chance(&word.1))).collect();
            words.retain(|(_, ends)| {
                !ends.is_empty() && seen.insert(ends.iter().map(|end| end.0).sorted().collect_vec())
            });
            for (word, ends) in &words {
                if let [(state, _)] = ends[..] {
                    found[state] = Some(word.clone());
                }
            }
        }
        found
    }
}
