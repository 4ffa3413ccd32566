//! The result of an inference.

use super::Inference;
use super::evidence::Evidence;
use super::scorer::Scorer;
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::measure::ranking::Ranked;
use crate::measure::{chain, dirichlet, generator::Generator};
use crate::random::Stream;
use crate::{Machine, Process, Rival, Shape, Topology};
use itertools::Itertools;

/// How one topology fits a series.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The natural logarithm of the probability of the series under the topology.
    pub log_evidence: f64,
    /// Whether that is exact. With several series it may be a lower bound.
    pub is_exact: bool,
    /// The posterior probability that a series began in each state.
    pub start_probabilities: Vec<f64>,
    /// The posterior mean probability of each of [`Dfa::edges`](crate::Dfa::edges).
    pub edge_probabilities: Vec<f64>,
}

/// One of the best candidates.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Model<M = Machine> {
    /// The topology.
    pub machine: M,
    /// Its probability among all candidates, given the series.
    pub posterior: f64,
    /// Its evidence and parameters.
    pub fit: Fit,
}

/// The candidates that have one number of states.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SizePosterior {
    /// That number.
    pub states: usize,
    /// How many there are.
    pub candidates: u128,
    /// How many of them can emit the series.
    pub possible: u128,
    /// Their probability together.
    pub posterior: f64,
}

/// A posterior mean and an equal-tailed 95% interval, from samples.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CredibleInterval {
    /// The mean.
    pub mean: f64,
    /// The 2.5% quantile.
    pub lower: f64,
    /// The 97.5% quantile.
    pub upper: f64,
}

/// What a series says about the process behind it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Posterior<M = Machine> {
    /// The most probable topologies, best first.
    pub models: Vec<Model<M>>,
    /// The candidates by number of states, from 1 up.
    pub sizes: Vec<SizePosterior>,
    /// The entropy rate in bits, over topologies and their parameters.
    pub entropy_rate: CredibleInterval,
    /// The statistical complexity in bits, likewise.
    pub statistical_complexity: CredibleInterval,
    /// A model outside the candidates that clearly beats them. If so, do not trust the rest.
    pub rival: Option<Rival>,
    /// What the observer was warned of.
    pub warnings: Vec<String>,
}

impl Fit {
    pub(super) fn new(evidence: &Evidence) -> Self {
        Self {
            log_evidence: evidence.log,
            is_exact: evidence.is_exact,
            start_probabilities: evidence.start_probabilities(),
            edge_probabilities: evidence.mean_edge_probabilities(),
        }
    }
}

impl<M: Copy + Into<Topology>> Model<M> {
    /// The model with its posterior mean probabilities, and these names for its symbols.
    pub fn process(&self, alphabet: &[String]) -> Process {
        let (topology, mut means) =
            (self.machine.into(), self.fit.edge_probabilities.iter().copied());
        let table = topology.dfa().table();
        let probabilities = dirichlet::normalised(&table, |_| means.next().unwrap_or(1.0));
        let mut process = Process::on(topology, Generator::new(&table, &probabilities));
        process.symbols.iter_mut().zip(alphabet).for_each(|(symbol, name)| symbol.clone_from(name));
        process
    }
}

impl CredibleInterval {
    fn new(mut samples: Vec<f64>) -> Self {
        samples.sort_by(f64::total_cmp);
        let tail = samples.len() / 40;
        let mean = samples.iter().sum::<f64>() / samples.len() as f64;
        Self { mean, lower: samples[tail], upper: samples[samples.len() - 1 - tail] }
    }
}

impl Posterior<Topology> {
    /// Its models must be of the topological class.
    pub(crate) fn of_machines(self) -> Posterior {
        let Self { models, sizes, entropy_rate, statistical_complexity, rival, warnings } = self;
        let model =
            |Model { machine, posterior, fit }| Model { machine: Machine(machine), posterior, fit };
        let models = models.into_iter().map(model).collect();
        Posterior { models, sizes, entropy_rate, statistical_complexity, rival, warnings }
    }

    pub(crate) fn new(
        tally: &Tally,
        settings: &Inference,
        scorer: &Scorer<'_>,
        symbols: usize,
    ) -> Result<Self> {
        let damaged =
            || Error::Mismatch("the tallies of the inference do not fit the series".into());
        let refit = |entry: &Ranked| {
            let machine = Topology::new(Shape::new(entry.states, symbols)?, entry.index)?;
            let evidence = scorer.evidence(&machine.dfa().table());
            Ok::<_, Error>((machine, evidence.ok_or_else(damaged)?))
        };
        let log_prior = |states: usize| -settings.beta * states as f64;
        let weights = (1..)
            .zip(&tally.sizes)
            .map(|(n, size)| size.evidence.log().map(|log| log + log_prior(n)));
        let total = tally.log_total(settings.beta);
        let share = |log: f64| (log - total).exp().min(1.0);

        let sizes =
            (1..).zip(&tally.sizes).zip(weights).map(|((states, size), weight)| SizePosterior {
                states,
                candidates: size.candidates,
                possible: size.possible,
                posterior: weight.map_or(0.0, share),
            });
        let models = tally.best.iter().map(|entry| {
            let (machine, evidence) = refit(entry)?;
            let posterior = share(evidence.log + log_prior(entry.states));
            Ok(Model { machine, posterior, fit: Fit::new(&evidence) })
        });

        let (mut random, mut rates, mut complexities) =
            (Stream::new(settings.seed, 0), Vec::new(), Vec::new());
        let arrivals = tally.arrivals.iter().sorted_by_key(|entry| (entry.states, entry.index));
        for (draws, entry) in
            arrivals.dedup_by_with_count(|a, b| (a.states, a.index) == (b.states, b.index))
        {
            let (machine, evidence) = refit(entry)?;
            let table = machine.dfa().table();
            for _ in 0..draws {
                let probabilities = evidence.draw(&mut random);
                let pi = chain::stationary(&table, &probabilities);
                rates.push(chain::entropy_rate(&table, &probabilities, &pi));
                complexities.push(chain::entropy(&pi));
            }
        }
        if rates.is_empty() {
            return Err(damaged());
        }
        Ok(Self {
            models: models.collect::<Result<_>>()?,
            sizes: sizes.collect(),
            entropy_rate: CredibleInterval::new(rates),
            statistical_complexity: CredibleInterval::new(complexities),
            rival: None,
            warnings: Vec::new(),
        })
    }
}
