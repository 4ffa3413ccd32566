//! The evidence for one topology, and the posterior of its probabilities.

use super::paths::Counts;
use super::polya::EdgePrior;
use super::polya::Polya;
use super::population::Population;
use super::start_prior::StartPrior;
use crate::machine::{Table, WideTable, rounded};
use crate::measure::chain::normalise;
use crate::measure::dirichlet;
use crate::measure::generator::Generator;
use crate::platform::Portable;
use crate::random::Stream;

/// A choice of starts goes with some probabilities if they make its path at most `PLAUSIBLE` nats
/// less likely than its own do. That is odds of 20 to 1.
const PLAUSIBLE: f64 = 3.0;

/// Two choices of starts agree if they go with each other and no probability differs by more.
/// Neither is enough alone: long data tell close probabilities apart, and short data not even far ones.
const AGREEMENT: f64 = 0.03;

/// How often each edge is taken, and each start is. These may be expected numbers.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct PathCounts {
    /// By position.
    pub edges: Vec<f64>,
    /// By state, or by the starts of a [`StartPrior`].
    pub starts: Vec<f64>,
}

impl PathCounts {
    pub fn none(table: &WideTable) -> Self {
        Self { edges: vec![0.0; table.targets.len()], starts: vec![0.0; table.states()] }
    }

    /// The posterior mean probability at each position.
    pub fn mean(&self, table: &WideTable, prior: EdgePrior) -> Vec<f64> {
        prior.by_row(table, &self.edges, normalise)
    }

    /// A probability for each position, drawn from the posterior.
    pub fn draw(&self, table: &WideTable, prior: EdgePrior, random: &mut Stream) -> Vec<f64> {
        prior.by_row(table, &self.edges, |row| {
            // The plain draw is quicker, and from 1 on it never meets its floor.
            if row.iter().all(|&parameter| parameter >= 1.0) {
                row.iter_mut().for_each(|each| *each = dirichlet::plain_weight(*each, random));
            } else {
                dirichlet::draw(row, random);
            }
            normalise(row);
        })
    }

    /// Whether `others` fit these edges about as well as their `own` mean probabilities do.
    fn go_with(&self, others: &[f64], own: &[f64]) -> bool {
        self.log_likelihood(others) >= self.log_likelihood(own) - PLAUSIBLE
    }

    /// The natural logarithm of the probability of these edges.
    pub fn log_likelihood(&self, probabilities: &[f64]) -> f64 {
        let used = self.edges.iter().zip(probabilities).filter(|(count, _)| **count > 0.0);
        used.map(|(count, p)| count * p.portable_ln()).sum()
    }
}

/// A topology that can emit the series.
pub struct Evidence {
    pub table: WideTable,
    pub starts: StartPrior,
    pub prior: EdgePrior,
    /// The posterior is a mixture with a component for each way to pick the starts. Each has the
    /// logarithm of its weight, up to a constant. A bound has just one, with expected uses.
    pub components: Vec<(PathCounts, f64)>,
    /// The natural logarithm of the probability of the series, or a lower bound on it.
    pub log: f64,
    pub is_exact: bool,
    /// If the subjects may differ. The components are still those of pooled counts, and `log` an estimate.
    pub population: Option<Population>,
}

/// ln Σ exp.
pub fn log_sum(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let most = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    most + logs.map(|log| (log - most).portable_exp()).sum::<f64>().portable_ln()
}

/// The log evidence of a topology, given that of each start that can emit the series.
pub fn mean_over_starts(table: &Table, logs: impl Iterator<Item = f64> + Clone) -> f64 {
    log_sum(logs) - (table.shape.states() as f64).portable_ln()
}

impl Evidence {
    /// For one series, from each possible start and its counts; none if there is no such start.
    pub fn new(table: &Table, paths: Vec<(usize, Counts)>, polya: &Polya) -> Option<Self> {
        if paths.is_empty() {
            return None;
        }
        let component = |(start, counts): (usize, Counts)| {
            let edges =
                counts[..table.shape.positions()].iter().map(|&count| count as f64).collect();
            let starts = (0..table.shape.states()).map(|state| f64::from(state == start)).collect();
            (PathCounts { edges, starts }, polya.log_evidence(table, &counts))
        };
        let components: Vec<_> = paths.into_iter().map(component).collect();
        let log = mean_over_starts(table, components.iter().map(|part| part.1));
        let starts = StartPrior::before_first(0..table.shape.states());
        Some(Self {
            table: table.into(),
            starts,
            prior: polya.prior,
            components,
            log,
            is_exact: true,
            population: None,
        })
    }

    /// The posterior probability of each component.
    pub fn shares(&self) -> Vec<f64> {
        let total = log_sum(self.components.iter().map(|part| part.1));
        self.components.iter().map(|part| (part.1 - total).portable_exp()).collect()
    }

    /// Breaks a tie between starts in favour of those that go with these `probabilities`.
    pub fn favour(&mut self, probabilities: &[f64]) {
        const TIE: f64 = 1e-6;
        let agreement = |(uses, _): &(PathCounts, f64)| uses.log_likelihood(probabilities);
        let closest =
            self.components.iter_mut().max_by(|a, b| agreement(a).total_cmp(&agreement(b)));
        closest.into_iter().for_each(|(_, log)| *log += TIE);
    }

    /// The uses under the likeliest starts, the first such if several tie.
    pub fn likeliest(&self) -> &PathCounts {
        let better = |best: usize, at: usize| {
            if self.components[at].1 > self.components[best].1 { at } else { best }
        };
        &self.components[(1..self.components.len()).fold(0, better)].0
    }

    /// The mean of `value` over the likeliest starts and those that agree with them. A mean over
    /// all starts need not fit the data: those of a symmetric topology give the same process with
    /// its states exchanged.
    fn mean_of(&self, value: impl Fn(&PathCounts, Vec<f64>) -> Vec<f64>) -> Vec<f64> {
        let likeliest = self.likeliest().mean(&self.table, self.prior);
        let mut sums = vec![0.0; likeliest.len()];
        let mut total = 0.0;
        for ((uses, _), share) in self.components.iter().zip(self.shares()) {
            let mean = uses.mean(&self.table, self.prior);
            let is_close = mean.iter().zip(&likeliest).all(|(a, b)| (a - b).abs() <= AGREEMENT);
            if is_close && uses.go_with(&likeliest, &mean) {
                sums.iter_mut().zip(value(uses, mean)).for_each(|(sum, p)| *sum += share * p);
                total += share;
            }
        }
        sums.into_iter().map(|sum| sum / total).collect()
    }

    /// The posterior mean probability at each position.
    pub fn probabilities(&self) -> Vec<f64> {
        self.mean_of(|_, probabilities| probabilities)
    }

    /// How often the data take each position. Where that depends on the starts, it is a mean.
    pub fn counts(&self) -> Vec<f64> {
        self.mean_of(|uses, _| uses.edges.clone()).into_iter().map(rounded).collect()
    }

    pub fn generator(&self) -> Generator {
        Generator::on(&self.table, self.probabilities())
    }

    /// How many series took each start, in the mean over the choices that go with [`Self::probabilities`].
    pub fn start_counts(&self) -> Vec<f64> {
        let shown = self.probabilities();
        let mut starts = vec![0.0; self.starts.states.len()];
        let mut total = 0.0;
        for ((uses, _), share) in self.components.iter().zip(self.shares()) {
            if uses.go_with(&shown, &uses.mean(&self.table, self.prior)) {
                starts.iter_mut().zip(&uses.starts).for_each(|(sum, times)| *sum += share * times);
                total += share;
            }
        }
        starts.into_iter().map(|sum| sum / total).collect()
    }
}
