//! The posterior of one topology, where the subjects differ.

use super::hierarchy::Component;
use super::mixture::Evidence;
use super::polya::{EdgePrior, log_rising};
use super::tallies::{self, Owned, Tally};
use crate::machine::WideTable;
use crate::measure::chain::normalise;
use crate::measure::dirichlet;
use crate::random::Stream;
use itertools::Itertools;
use std::sync::OnceLock;

/// The odds from which subjects are said to differ. The prior already has even odds in each state.
const TELLING_ODDS: f64 = 3.0;

/// Whether a log Bayes factor for differences among the subjects is enough to say that there are any.
pub fn is_telling(log_factor: f64) -> bool {
    log_factor > libm::log(TELLING_ODDS)
}

/// In a transducer it is each row that has a mean and a concentration. So its table has a state for
/// each row, and its tallies go by cell.
pub struct Population {
    pub table: WideTable,
    pub prior: EdgePrior,
    pub tallies: Vec<Tally>,
    /// What it adds to the log evidence of pooled counts.
    pub log_factor: f64,
    /// The posterior of each state. Most candidates are only scored, and never need it.
    states: OnceLock<Vec<Vec<Component>>>,
}

/// What is known of one edge's probability.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    /// The posterior mean and variance of its mean over all subjects.
    pub mean: f64,
    pub variance: f64,
    /// Its standard deviation among the subjects.
    pub spread: f64,
}

/// One draw of what the subjects have in common: a mean by cell, and a concentration by row.
pub struct Hyperparameters<'a> {
    table: &'a WideTable,
    mean: Vec<f64>,
    concentrations: Vec<f64>,
}

impl Population {
    /// The `tallies` go by the positions of the machine's own `table`.
    pub fn new(table: &WideTable, prior: EdgePrior, mut tallies: Vec<Tally>) -> Self {
        let table = prior.conditioning.table_of_rows(table);
        if prior.conditioning.is_after {
            tallies.iter_mut().for_each(|tally| *tally = tally.by_cell(prior.conditioning));
        }
        let log_factor = tallies::log_factor(&table, &tallies);
        Self { table, prior, tallies, log_factor, states: OnceLock::new() }
    }

    /// On paths that are drawn in one fixed way, so that a topology always has the same evidence.
    pub fn under(evidence: &Evidence, data: &Owned<'_>) -> Self {
        let tallies = data.tallies_under(evidence, Some(Stream::new(0, 4)));
        Self::new(&evidence.table, evidence.prior, tallies)
    }

    fn states(&self) -> &[Vec<Component>] {
        self.states.get_or_init(|| {
            let all = tallies::histograms(&self.table, &self.tallies);
            all.iter().map(|state| state.posterior(self.prior.alpha)).collect()
        })
    }

    /// The correlation of two symbols that a subject emits in a `state`, which is 1 / (κ + 1).
    pub fn correlation(&self, state: usize) -> f64 {
        self.states()[state].iter().map(|each| each.weight / (each.concentration + 1.0)).sum()
    }

    /// That of the tallies, under the posterior means and spreads.
    pub fn log_likelihood(&self) -> f64 {
        let moments = self.moments();
        let of_row = |(state, row): (usize, &[(usize, u64)])| {
            let concentration = (1.0 / self.correlation(state) - 1.0).clamp(1e-6, 1e9);
            let of_edge = |&(at, count): &(usize, u64)| {
                log_rising(concentration * moments[at].mean, count as f64)
            };
            row.iter().map(of_edge).sum::<f64>()
                - log_rising(concentration, tallies::visits(row) as f64)
        };
        let of_tally = |tally: &Tally| {
            tally.times as f64 * tally.rows(self.table.symbols).map(of_row).sum::<f64>()
        };
        self.tallies.iter().map(of_tally).sum()
    }

    /// By cell.
    pub fn moments(&self) -> Vec<Moments> {
        let mut all = vec![Moments::default(); self.table.targets.len()];
        for (state, components) in self.states().iter().enumerate() {
            let expected = |of: &dyn Fn(&Component) -> f64| -> f64 {
                components.iter().map(|each| each.weight * of(each)).sum()
            };
            let correlation = self.correlation(state);
            for (edge, at) in self.table.positions_of(state).enumerate() {
                let mean = expected(&|each| each.mean[edge]);
                let variance =
                    expected(&|each| each.variance(edge) + (each.mean[edge] - mean).powi(2));
                all[at] = Moments {
                    mean,
                    variance,
                    spread: (mean * (1.0 - mean) * correlation).max(0.0).sqrt(),
                };
            }
        }
        all
    }

    pub fn draw(&self, random: &mut Stream) -> Hyperparameters<'_> {
        let table = &self.table;
        let mut mean = vec![0.0; table.targets.len()];
        let mut of_state = |(state, components): (usize, &Vec<Component>)| {
            let weights = components.iter().map(|each| each.weight).collect_vec();
            let chosen = &components[random.choose(&weights)];
            let mut row = chosen.precisions.clone();
            dirichlet::draw(&mut row, random);
            itertools::izip!(&mut row, &chosen.mean, &chosen.precisions)
                .for_each(|(p, m, h)| *p *= m / h);
            normalise(&mut row);
            table.positions_of(state).zip(row).for_each(|(at, p)| mean[at] = p);
            chosen.concentration
        };
        let concentrations = self.states().iter().enumerate().map(&mut of_state).collect();
        Hyperparameters { table, mean, concentrations }
    }
}

impl Hyperparameters<'_> {
    /// The probability of each cell, drawn for the subject who has this `tally`.
    pub fn draw_for(&self, tally: &Tally, random: &mut Stream) -> Vec<f64> {
        let mut own = self.mean.clone();
        let mut counts = tally.counts.iter().peekable();
        let mut row = Vec::new();
        for (state, concentration) in self.concentrations.iter().enumerate() {
            row.clear();
            for at in self.table.positions_of(state) {
                let count = counts.next_if(|each| each.0 == at).map_or(0, |each| each.1);
                row.push(concentration * self.mean[at] + count as f64);
            }
            if concentration.is_finite() {
                dirichlet::draw(&mut row, random);
                self.table.positions_of(state).zip(&row).for_each(|(at, &p)| own[at] = p);
            }
        }
        own
    }
}

impl Evidence {
    /// This pooled evidence, made that of subjects who may differ.
    pub fn with_population(self, population: Population) -> Self {
        Self {
            log: self.log + population.log_factor,
            is_exact: false,
            population: Some(population),
            ..self
        }
    }

    /// The same for these `data`, if there are any.
    pub fn by_subject(self, data: Option<&Owned<'_>>) -> Self {
        match data.map(|data| Population::under(&self, data)) {
            Some(population) => self.with_population(population),
            None => self,
        }
    }
}
