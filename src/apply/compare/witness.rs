//! A shortest word that tells two machines apart.

use crate::measure::generator::Generator;
use bitvec::prelude::*;
use nalgebra::DVector;
use rustc_hash::FxHashSet;
use std::collections::VecDeque;

/// The limits of the search for a forbidden word: the bits in its sets of states, and those sets.
const MOST_BITS: usize = 1 << 29;
const MOST_SETS: usize = 1 << 20;

/// Probabilities differ if by this share. Stationary distributions are good to a thousandth of it.
const APART: f64 = 1e-11;

/// A vector of length 1 is new if this much of it lies outside the span of the earlier ones.
const INDEPENDENT: f64 = 1e-12;

/// The words of a search, each of which is an earlier one with a symbol more. The first is empty.
struct Words(Vec<(usize, usize)>);

impl Words {
    fn new() -> Self {
        Self(vec![(0, 0)])
    }

    fn extend(&mut self, word: usize, symbol: usize) -> usize {
        self.0.push((word, symbol));
        self.0.len() - 1
    }

    fn spell(&self, mut word: usize, last: usize) -> Vec<usize> {
        let mut symbols = vec![last];
        while word != 0 {
            symbols.push(self.0[word].1);
            word = self.0[word].0;
        }
        symbols.reverse();
        symbols
    }
}

/// A shortest word that just one of them allows, by a search over the states that each can be in.
/// None if there is none, or those sets are too many.
pub fn forbidden(pair: &[Generator; 2]) -> Option<Vec<usize>> {
    let all = pair.each_ref().map(|each| bitvec![1; each.states()]);
    let most = MOST_SETS.min(MOST_BITS / (all[0].len() + all[1].len()));
    let mut words = Words::new();
    let mut seen = FxHashSet::from_iter([all.clone()]);
    let mut queue = VecDeque::from([(0, all)]);
    while let Some((word, sets)) = queue.pop_front() {
        for symbol in 0..pair[0].symbols {
            let next = [0, 1].map(|side| {
                let mut next = bitvec![0; sets[side].len()];
                let edges =
                    sets[side].iter_ones().filter_map(|state| pair[side].row(state)[symbol]);
                edges.for_each(|(target, _)| next.set(target, true));
                next
            });
            if next[0].any() != next[1].any() {
                return Some(words.spell(word, symbol));
            } else if seen.len() > most {
                return None;
            } else if next[0].any() && seen.insert(next.clone()) {
                queue.push_back((words.extend(word, symbol), next));
            }
        }
    }
    None
}

/// The weight of each state after one more symbol.
fn after(generator: &Generator, weights: &[f64], symbol: usize) -> Vec<f64> {
    let mut next = vec![0.0; weights.len()];
    for (state, weight) in weights.iter().enumerate() {
        generator.row(state)[symbol].inspect(|&(target, p)| next[target] += weight * p);
    }
    next
}

pub fn probability(generator: &Generator, word: &[usize]) -> f64 {
    word.iter()
        .fold(generator.stationary(), |weights, &symbol| after(generator, &weights, symbol))
        .iter()
        .sum()
}

/// A shortest word whose probabilities differ, by Tzeng's method. A word's weights on the states of
/// both are linear in those of its prefix, so only a word whose weights are new to their span need
/// be extended. None if no difference shows beside rounding.
pub fn unequal(pair: &[Generator; 2]) -> Option<Vec<usize>> {
    let mut words = Words::new();
    let mut basis = Vec::<DVector<f64>>::new();
    let mut queue = VecDeque::from([(0, pair.each_ref().map(Generator::stationary))]);
    while let Some((word, weights)) = queue.pop_front() {
        for symbol in 0..pair[0].symbols {
            let mut next = [0, 1].map(|side| after(&pair[side], &weights[side], symbol));
            let [first, second] = next.each_ref().map(|weights| weights.iter().sum::<f64>());
            if (first - second).abs() > APART * first.max(second) {
                return Some(words.spell(word, symbol));
            } else if first == 0.0 {
                continue;
            }
            next.iter_mut().flatten().for_each(|weight| *weight /= first);
            let mut rest = DVector::from_vec(next.concat()).normalize();
            // The second pass takes out what rounding has left in the first.
            for known in basis.iter().chain(&basis) {
                rest.axpy(-rest.dot(known), known, 1.0);
            }
            if rest.norm() > INDEPENDENT && basis.len() < rest.len() {
                basis.push(rest.normalize());
                queue.push_back((words.extend(word, symbol), next));
            }
        }
    }
    None
}
