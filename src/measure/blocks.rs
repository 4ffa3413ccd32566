//! Block entropies and the excess entropy of a process of any size, as estimates.
//!
//! After each word an observer has a *belief*: a distribution on the states. The entropy rate at
//! length L exceeds the true one by the mean *surplus* of the beliefs after L - 1 symbols, which is
//! the entropy of a belief's prediction less the mean entropy of its states' own. The surpluses add
//! up to the excess entropy. All words are followed while they are few. After that, independent
//! *replicates* each follow a random choice of them, weighted so that every mean stays what it was.
//!
//! In a model that is not unifilar, the states' own entropies do not average to the rate, and no
//! state is known for good. The rate takes their place, and no belief is ever dropped.

use super::effort::Estimate;
use super::matrices::{Matrices, Weights};
use super::{chain::entropy, effort::Effort, generator::Generator};
use crate::random::Stream;
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// About the beliefs that a replicate follows. Few make more replicates, and so a surer error.
const BELIEFS: f64 = 48.0;
/// A standard error from fewer replicates would itself be unsure, and more gain little.
const FEWEST_REPLICATES: usize = 16;
const MOST_REPLICATES: usize = 4096;
/// Following all words may take one part in `EXACT_SHARE` of the effort.
const EXACT_SHARE: usize = 128;
/// A state that is less likely than this is dropped from a belief, and beliefs so close are one.
const NEGLIGIBLE: f64 = 1e-13;
/// The cost of a belief in visits to an edge, for its logarithms and its memory.
const VISITS_PER_BELIEF: usize = 64;

/// The block entropy at one length, from [`Process::curve`](crate::Process::curve).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Block {
    /// L, from 1.
    pub length: usize,
    /// H(L), the entropy of the words of that length, in bits.
    pub entropy: f64,
    /// h(L) = H(L) − H(L − 1), which falls to the entropy rate.
    pub entropy_rate: f64,
    /// The standard error of H(L). It is 0 as long as every word was followed.
    pub standard_error: f64,
}

#[derive(Clone)]
struct Belief {
    /// The probability of the words that it stands for.
    weight: f64,
    /// The states that are possible, two or more, and their probabilities.
    states: Weights,
    /// Their entropy, which bounds all surpluses that are to come.
    doubt: f64,
}

struct Filter<'a> {
    matrices: &'a Matrices,
    is_unifilar: bool,
    /// The entropy of each state's prediction.
    own: Vec<f64>,
    /// Zero for each state, between uses.
    sums: Vec<f64>,
    visits: usize,
}

impl Filter<'_> {
    /// The belief after `symbol`, which has this `chance`. None if it knows the state for good.
    fn after(
        &mut self,
        belief: &Belief,
        symbol: usize,
        chance: f64,
        weight: f64,
    ) -> Option<Belief> {
        let mut states = self.matrices.after(&belief.states, symbol, chance, &mut self.sums);
        states.retain(|&(_, p)| p > NEGLIGIBLE);
        self.visits += VISITS_PER_BELIEF + 4 * belief.states.len();
        if !self.is_unifilar {
            let edges = belief.states.iter().map(|each| self.matrices.row(each.0, symbol).len());
            self.visits += edges.sum::<usize>();
            return Some(Belief { weight, states, doubt: 1.0 });
        }
        let doubt = states.iter().map(|(_, p)| -p * p.log2()).sum();
        (states.len() > 1).then_some(Belief { weight, states, doubt })
    }

    /// Takes `beliefs` one symbol further, and returns their surplus before that. `thin` gives each
    /// longer word a new weight, or none, from its weight and the doubt before its last symbol.
    fn step(
        &mut self,
        beliefs: &mut Vec<Belief>,
        mut thin: impl FnMut(f64, f64) -> Option<f64>,
    ) -> f64 {
        let mut surplus = 0.0;
        let mut prediction = vec![0.0; self.matrices.symbols];
        for belief in std::mem::take(beliefs) {
            self.matrices.odds(belief.states.iter().copied(), &mut prediction);
            for &(state, p) in &belief.states {
                surplus -= belief.weight * p * self.own[state];
            }
            surplus += belief.weight * entropy(&prediction);
            self.visits += belief.states.len() * prediction.len();
            for (symbol, &chance) in
                prediction.iter().enumerate().filter(|(_, chance)| **chance > 0.0)
            {
                let weight = thin(belief.weight * chance, belief.doubt);
                beliefs
                    .extend(weight.and_then(|weight| self.after(&belief, symbol, chance, weight)));
            }
        }
        surplus
    }
}

/// Joins the beliefs that are equal, of which many processes have only a few.
fn join_equal(beliefs: &mut Vec<Belief>) {
    let mut places = FxHashMap::default();
    for belief in std::mem::take(beliefs) {
        let key = belief.states.iter().map(|&(state, p)| (state, (p / NEGLIGIBLE).round() as u64));
        match *places.entry(key.sorted_unstable().collect_vec()).or_insert(beliefs.len()) {
            at if at < beliefs.len() => beliefs[at].weight += belief.weight,
            _ => beliefs.push(belief),
        }
    }
}

fn doubt_of(beliefs: &[Belief]) -> f64 {
    beliefs.iter().map(|belief| belief.weight * belief.doubt).sum()
}

/// The surpluses up to each length, added up.
pub struct Surpluses {
    /// The mean and its standard error, for each length from 1 that was reached.
    sums: Vec<(f64, f64)>,
    /// The most that later lengths can add. It is 0 if the beliefs have all come to one state.
    pub rest: f64,
}

impl Surpluses {
    /// Up to `length`, as far as the effort goes. The seed is fixed.
    pub fn new(generator: &Generator, pi: &[f64], length: usize, effort: Effort) -> Self {
        let own = (0..pi.len()).map(|state| entropy(&generator.prediction(state))).collect();
        Self::over(own, &generator.into(), pi, length, effort)
    }

    /// The same for any model, beside the entropy that counts as each state's `own`.
    pub fn over(
        own: Vec<f64>,
        matrices: &Matrices,
        pi: &[f64],
        length: usize,
        effort: Effort,
    ) -> Self {
        let is_unifilar = matrices.is_unifilar();
        let mut filter =
            Filter { matrices, is_unifilar, own, sums: vec![0.0; pi.len()], visits: 0 };
        // Replicates say less where beliefs never end, so following all words gets more.
        let exact_visits = effort.visits / if is_unifilar { EXACT_SHARE } else { 8 };
        let states = pi.iter().copied().enumerate().collect();
        let mut known = vec![Belief { weight: 1.0, states, doubt: entropy(pi) }];
        let mut sums = Vec::new();
        let mut exact = 0.0;
        let mut rest = entropy(pi);
        let next_cost = |known: &[Belief]| {
            known.iter().map(|belief| VISITS_PER_BELIEF + belief.states.len()).sum::<usize>()
                * matrices.symbols
        };
        while filter.visits + next_cost(&known) < exact_visits || sums.is_empty() {
            exact += filter.step(&mut known, |weight, _| Some(weight));
            join_equal(&mut known);
            sums.push((exact, 0.0));
            rest = Some(doubt_of(&known)).filter(|&doubt| doubt > NEGLIGIBLE).unwrap_or(0.0);
            if sums.len() == length || rest == 0.0 {
                return Self { sums, rest };
            }
        }
        // A word is kept with a chance in proportion to what it can still add.
        let quota =
            known.iter().map(|belief| belief.weight * belief.doubt.min(1.0)).sum::<f64>() / BELIEFS;
        let mut paths = Vec::new();
        let mut rests = 0.0;
        let mut reached = length - sums.len();
        while paths.len() < FEWEST_REPLICATES
            || paths.len() < MOST_REPLICATES && filter.visits < effort.visits
        {
            let mut random = Stream::new(0, paths.len() as u128);
            let limit = filter.visits + effort.visits / 4;
            // One random offset serves a whole step, which keeps the number of beliefs steady.
            let mut thinning = || {
                let mut due = random.unit();
                move |weight: f64, doubt: f64| {
                    let chance = (weight * doubt.min(1.0) / quota).min(1.0);
                    due -= chance;
                    (due < 0.0).then(|| {
                        due += 1.0;
                        weight / chance
                    })
                }
            };
            let mut thin = thinning();
            let kept = |belief: &Belief| {
                Some(Belief { weight: thin(belief.weight, belief.doubt)?, ..belief.clone() })
            };
            let mut beliefs = known.iter().filter_map(kept).collect_vec();
            let mut path = vec![0.0];
            filter.visits += known.len();
            while !beliefs.is_empty() && path.len() <= reached && filter.visits < limit {
                path.push(path[path.len() - 1] + filter.step(&mut beliefs, thinning()));
            }
            if !beliefs.is_empty() {
                (rests, reached) = (rests + doubt_of(&beliefs), path.len() - 1);
            }
            paths.push(path);
        }
        // A replicate that has ended adds nothing more. What one has added past `reached` is rest.
        let count = paths.len() as f64;
        let longest = paths.iter().map(Vec::len).max().unwrap_or(1) - 1;
        let at = |path: &Vec<f64>, length: usize| path[length.min(path.len() - 1)];
        for length in 1..=longest.min(reached) {
            let mean = paths.iter().map(|path| at(path, length)).sum::<f64>() / count;
            let squares: f64 = paths.iter().map(|path| (at(path, length) - mean).powi(2)).sum();
            sums.push((exact + mean, (squares / count / (count - 1.0)).sqrt()));
        }
        rests += paths.iter().map(|path| at(path, longest) - at(path, reached)).sum::<f64>();
        Self { sums, rest: (rests / count).clamp(0.0, rest) }
    }

    /// The excess entropy and its standard error. A rest counts half to each.
    pub fn total(&self) -> Estimate {
        let (sum, error) = self.sums[self.sums.len() - 1];
        Estimate {
            value: sum + self.rest / 2.0,
            error: error + self.rest / 2.0 + super::effort::ROUNDING,
        }
    }

    /// Up to `length`, unless the effort ran out before that.
    pub fn blocks(&self, entropy_rate: f64, length: usize) -> Vec<Block> {
        let at = |length: usize| {
            length.checked_sub(1).map_or((0.0, 0.0), |at| self.sums[at.min(self.sums.len() - 1)])
        };
        let block = |length: usize| Block {
            length,
            entropy: length as f64 * entropy_rate + at(length).0,
            entropy_rate: entropy_rate + at(length).0 - at(length - 1).0,
            standard_error: at(length).1,
        };
        (1..=if self.rest == 0.0 { length } else { self.sums.len() }).map(block).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Class, Measure, Measures, Selection, Shape};

    #[test]
    fn the_standard_errors_cover_the_rigorous_values() {
        let mut scores = Vec::new();
        for (n, k, class) in
            [(5, 2, Class::Topological), (4, 2, Class::General), (3, 3, Class::General)]
        {
            let all = Selection::of_class(Shape::new(n, k).unwrap(), class)
                .with_dirichlet(2.0, 1)
                .unwrap();
            for (table, generator) in all.random_generators().take(40) {
                let measures =
                    Measures::of_generator(generator.clone(), Some(table), Effort::QUICK);
                let effort = Effort { visits: 1 << 20, ..Effort::QUICK };
                let Estimate { value, error } = Surpluses::new(
                    &generator,
                    measures.stationary_distribution(),
                    usize::MAX,
                    effort,
                )
                .total();
                let off = (value - measures.get(Measure::ExcessEntropy)).abs()
                    - measures.get(Measure::ExcessEntropyError);
                scores.push(off.max(0.0) / error);
            }
        }
        let beyond = |errors: f64| scores.iter().filter(|&&score| score > errors).count();
        // Of normal scores, 38 of these 120 would be beyond one error, and 5 beyond two.
        assert!(
            (10..50).contains(&beyond(1.0)) && beyond(2.0) <= 12 && beyond(5.0) == 0,
            "{scores:?}"
        );
    }
}
