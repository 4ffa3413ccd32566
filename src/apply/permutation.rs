//! Whether sets of subjects differ, by dealing the subjects anew between them.
//!
//! The statistic is a chi-square of the sets against the symbols, summed over the states. In it the n
//! visits of a subject to a state weigh n / (1 + (n − 1)ρ), where ρ is their correlation, so that a long
//! series counts for little more than a short one once the subjects differ. A subject who is in several
//! sets is measured against their own mean, and is dealt among those sets alone.

use crate::data::labels::Cell;
use crate::evidence::population::Population;
use crate::evidence::prior::factorial;
use crate::evidence::tallies::{Tally, visits};
use crate::machine::WideTable;
use crate::random::Stream;
use itertools::{Itertools, izip};
use rand_distr::{Binomial, Distribution};
use rustc_hash::FxHashMap;

/// The greatest p-value at which sets are said to differ.
pub const LEVEL: f64 = 0.05;

/// The most deals. Dealing ends sooner once `ENOUGH` have been as extreme as the data, as in Besag and
/// Clifford's test.
const DEALS: usize = 1999;
const ENOUGH: usize = 200;

/// What one tally adds to the sums of its set in one state.
struct Term {
    tally: usize,
    weight: f64,
    /// For each edge.
    residuals: Vec<f64>,
}

/// For each tally, the sets that its subjects are in, and how many in each.
type Deal = Vec<Vec<(usize, u64)>>;

pub struct Design<'a> {
    tallies: &'a [Tally],
    cells: &'a [Cell],
    sets: usize,
    /// The tallies of those who are in one set, and of each who is in several.
    single: Vec<usize>,
    paired: Vec<Vec<usize>>,
}

impl<'a> Design<'a> {
    /// The owners of the `tallies` are among the `cells`.
    pub fn new(tallies: &'a [Tally], cells: &'a [Cell], sets: usize) -> Self {
        let subject = |&nth: &usize| cells[tallies[nth].owner].subject;
        let order = (0..tallies.len()).sorted_by_key(subject).collect_vec();
        let subjects = order.chunk_by(|a, b| subject(a) == subject(b)).map(<[usize]>::to_vec);
        let (single, paired): (Vec<_>, _) =
            subjects.partition(|own| own.iter().map(|&nth| tallies[nth].owner).all_equal());
        Self { tallies, cells, sets, single: single.concat(), paired }
    }

    /// How many subjects are in one set, and how many in several.
    pub fn subjects(&self) -> [usize; 2] {
        [self.sizes().iter().sum::<u64>() as usize, self.paired.len()]
    }

    fn set_of(&self, tally: usize) -> usize {
        self.cells[self.tallies[tally].owner].set
    }

    /// Those who are in just one, in each set.
    fn sizes(&self) -> Vec<u64> {
        let mut sizes = vec![0; self.sets];
        self.single.iter().for_each(|&nth| sizes[self.set_of(nth)] += self.tallies[nth].times);
        sizes
    }

    /// Whether any data could reach the `LEVEL`. Deals that only exchange whole sets count as one.
    fn has_enough_deals(&self) -> bool {
        let sizes = self.sizes();
        let log_factorial = |count: usize| factorial(count as f64);
        let between = log_factorial(self.subjects()[0])
            - sizes.iter().map(|&size| log_factorial(size as usize)).sum::<f64>();
        let within: f64 = self.paired.iter().map(|own| log_factorial(own.len())).sum();
        let exchanges: f64 = sizes.iter().counts().into_values().sorted().map(log_factorial).sum();
        between + within - exchanges > 1e-9 - libm::log(LEVEL)
    }

    /// Those of each state.
    fn terms(&self, table: &WideTable, population: &Population) -> Vec<Vec<Term>> {
        let moments = population.moments();
        let mut all: Vec<Vec<Term>> = (0..table.states()).map(|_| Vec::new()).collect();
        for (nth, group) in [&self.single].into_iter().chain(&self.paired).enumerate() {
            let mut own = FxHashMap::<usize, Vec<Term>>::default();
            for &tally in group {
                for (state, row) in
                    self.tallies[tally].rows(table.symbols).filter(|row| table.degree(row.0) > 1)
                {
                    let n = visits(row) as f64;
                    let share = |at| {
                        row.iter().find(|each| each.0 == at).map_or(0.0, |each| each.1 as f64 / n)
                    };
                    let weight = n / (1.0 + (n - 1.0) * population.correlation(state));
                    own.entry(state).or_default().push(Term {
                        tally,
                        weight,
                        residuals: table.positions_of(state).map(share).collect(),
                    });
                }
            }
            for (state, mut terms) in own {
                let weight = |term: &Term| term.weight * self.tallies[term.tally].times as f64;
                let total: f64 = terms.iter().map(weight).sum();
                let mean = |edge| {
                    terms.iter().map(|term| weight(term) * term.residuals[edge]).sum::<f64>()
                        / total
                };
                let means = (0..table.degree(state)).map(mean).collect_vec();
                // A subject's sets weigh alike in the sums of weights, so that no deal moves those.
                let even = (nth > 0).then(|| total / terms.len() as f64);
                for Term { weight, residuals, .. } in &mut terms {
                    for (residual, mean, at) in izip!(residuals, &means, table.positions_of(state))
                    {
                        *residual = *weight * (*residual - mean) / moments[at].mean.sqrt();
                    }
                    *weight = even.unwrap_or(*weight);
                }
                all[state].extend(terms);
            }
        }
        all
    }

    fn statistic(&self, terms: &[Vec<Term>], deal: &Deal, sums: &mut [(f64, Vec<f64>)]) -> f64 {
        let mut total = 0.0;
        for terms in terms {
            let shares = || {
                terms
                    .iter()
                    .flat_map(|term| deal[term.tally].iter().map(move |share| (term, share)))
            };
            for (term, &(set, times)) in shares() {
                let (weight, residuals) = &mut sums[set];
                *weight += times as f64 * term.weight;
                residuals.resize(term.residuals.len(), 0.0);
                residuals
                    .iter_mut()
                    .zip(&term.residuals)
                    .for_each(|(sum, more)| *sum += times as f64 * more);
            }
            for (_, &(set, _)) in shares() {
                let (weight, residuals) = &mut sums[set];
                if *weight > 0.0 {
                    total += residuals.drain(..).map(|sum| sum * sum).sum::<f64>()
                        / std::mem::take(weight);
                }
            }
        }
        total
    }

    /// Subjects with weights are too many to shuffle, so each draws a set by the sets' `sizes`.
    fn deal_anew(&self, deal: &mut Deal, sizes: &[u64], random: &mut Stream) {
        let has_weights = self.tallies.iter().any(|tally| tally.times > 1);
        for group in self.paired.iter().chain((!has_weights).then_some(&self.single)) {
            (1..group.len())
                .rev()
                .for_each(|last| deal.swap(group[last], group[random.index(last + 1)]));
        }
        for &nth in self.single.iter().filter(|_| has_weights) {
            let mut left = self.tallies[nth].times;
            let mut rest: u64 = sizes.iter().sum();
            let draw = |(set, &size): (usize, &u64)| {
                let taken = Binomial::new(left, size as f64 / rest as f64)
                    .map_or(0, |it| it.sample(&mut random.0));
                left -= taken;
                rest -= size;
                (taken > 0).then_some((set, taken))
            };
            deal[nth] = sizes.iter().enumerate().filter_map(draw).collect();
        }
    }

    /// None if the subjects are too few. The `population` is that of the tallies.
    pub fn p_value(&self, table: &WideTable, population: &Population) -> Option<f64> {
        self.has_enough_deals().then_some(())?;
        let terms = self.terms(table, population);
        let sizes = self.sizes();
        let mut sums = vec![(0.0, Vec::new()); self.sets];
        let mut deal: Deal = (0..)
            .zip(self.tallies)
            .map(|(nth, tally)| vec![(self.set_of(nth), tally.times)])
            .collect();
        let bar = self.statistic(&terms, &deal, &mut sums) * (1.0 - 1e-9) - 1e-12;
        let mut random = Stream::new(0, 7);
        let mut as_extreme = 0;
        for deals in 1..=DEALS {
            self.deal_anew(&mut deal, &sizes, &mut random);
            as_extreme += usize::from(self.statistic(&terms, &deal, &mut sums) >= bar);
            if as_extreme == ENOUGH {
                return Some(ENOUGH as f64 / deals as f64);
            }
        }
        Some((as_extreme + 1) as f64 / (DEALS + 1) as f64)
    }
}
