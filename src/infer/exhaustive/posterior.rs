//! The result of an inference.

use super::scorer::Scorer;
use super::tally::Tally;
use crate::error::{Error, Result};
use crate::infer::summary::checks;
use crate::infer::summary::intervals::{CredibleInterval, Draws};
use crate::infer::summary::loss::loss;
use crate::measure::generator::Generator;
use crate::measure::ranking::Ranked;
use crate::message::Message;
use crate::platform::Portable;
use crate::{Change, Fit, Inference, Machine, MarkovChain, Process, Rival, Series, Topology};
use itertools::Itertools;

/// One of the best candidates.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Model<M = Machine> {
    /// The topology.
    pub machine: M,
    /// Its probability among all candidates, given the series.
    pub posterior: f64,
    /// The natural logarithm of its prior probability, up to a constant.
    pub log_prior: f64,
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
    /// The bits a symbol that the best model needs for the data, after the first of each series.
    pub loss: f64,
    /// The best Markov chain, for comparison.
    pub markov_chain: MarkovChain,
    /// A model outside the candidates that clearly beats them. If so, do not trust the rest.
    pub rival: Option<Rival>,
    /// Where the process changes, if it was found to. If so, do not trust the rest.
    pub change: Option<Change>,
    /// What the observer was warned of.
    pub warnings: Vec<Message>,
}

impl<M: Copy + Into<Topology>> Model<M> {
    /// The model with its posterior mean probabilities, and these names for its symbols.
    pub fn process(&self, alphabet: &[String]) -> Process {
        let (topology, mut means) =
            (self.machine.into(), self.fit.edge_probabilities.iter().copied());
        let generator =
            Generator::weighted(&topology.dfa().table(), || means.next().unwrap_or(1.0));
        let fitted = self.fit.process(&(&topology.dfa().table()).into(), alphabet);
        Process { generator, topology: Some(topology), ..fitted }
    }
}

/// As many draws again, in proportion to each count times the exponential of its `logs`.
fn reweighed(counts: &[usize], logs: &[f64]) -> Vec<usize> {
    let most = logs.iter().copied().fold(0.0, f64::max);
    let weights =
        counts.iter().zip(logs).map(|(&count, log)| count as f64 * (log - most).portable_exp());
    let scale = counts.iter().sum::<usize>() as f64 / weights.clone().sum::<f64>();
    let ends = weights.scan(0.0, |sum, weight| {
        *sum += weight * scale;
        Some(sum.round() as usize)
    });
    std::iter::once(0).chain(ends).tuple_windows().map(|(start, end)| end - start).collect()
}

impl Posterior<Topology> {
    /// Its models must be of the topological class.
    pub(crate) fn of_machines(self) -> Posterior {
        let Self {
            models,
            sizes,
            entropy_rate,
            statistical_complexity,
            loss,
            markov_chain,
            rival,
            change,
            warnings,
        } = self;
        let model = |Model { machine, posterior, log_prior, fit }| Model {
            machine: Machine(machine),
            posterior,
            log_prior,
            fit,
        };
        let models = models.into_iter().map(model).collect();
        Posterior {
            models,
            sizes,
            entropy_rate,
            statistical_complexity,
            loss,
            markov_chain,
            rival,
            change,
            warnings,
        }
    }

    pub(crate) fn new(
        tally: &Tally,
        settings: &Inference,
        scorer: &Scorer<'_>,
        series: &Series,
        markov_chain: MarkovChain,
    ) -> Result<Self> {
        let symbols = series.alphabet().len();
        let damaged =
            || Error::Mismatch("the tallies of the inference do not fit the series".into());
        let refit = |entry: &Ranked| {
            let machine = entry.candidate(symbols)?;
            let evidence = scorer.evidence(&machine.dfa().table());
            Ok::<_, Error>((machine, evidence.ok_or_else(damaged)?))
        };
        let prices = settings.prices(symbols);
        let weights = (1..)
            .zip(&tally.sizes)
            .map(|(n, size)| size.evidence.log().map(|log| log - prices.least(n)));
        let total = tally.log_total(prices);
        let share = |log: f64| (log - total).portable_exp().min(1.0);

        let sizes =
            (1..).zip(&tally.sizes).zip(weights).map(|((states, size), weight)| SizePosterior {
                states,
                candidates: size.candidates,
                possible: size.possible,
                posterior: weight.map_or(0.0, share),
            });
        let models = tally.best.iter().map(|entry| {
            let (machine, evidence) = refit(entry)?;
            let log_prior = -prices.of(evidence.table.states(), evidence.table.edges());
            Ok(Model {
                machine,
                posterior: share(evidence.log + log_prior),
                log_prior,
                fit: Fit::of(&evidence, series),
            })
        });

        let mut draws = Draws::new(settings.seed, settings.samples);
        let arrivals = tally.arrivals.iter().sorted_by_key(|entry| (entry.variant, entry.index));
        let drawn = arrivals
            .dedup_by_with_count(|a, b| (a.variant, a.index) == (b.variant, b.index))
            .collect_vec();
        // The topologies were drawn by their bounds, so they are weighed again by their evidence.
        let (mut shortfalls, is_in_doubt) = (Vec::new(), drawn.len() > 1 && series.count() > 1);
        for &(count, entry) in drawn.iter().filter(|_| is_in_doubt) {
            let (machine, evidence) = refit(entry)?;
            let Some(more) =
                draws.shortfall(&evidence, count, || scorer.choices(&machine.dfa().table()))
            else {
                break;
            };
            shortfalls.push(more);
        }
        let mut counts = drawn.iter().map(|&(count, _)| count).collect_vec();
        if shortfalls.len() == drawn.len() {
            counts = reweighed(&counts, &shortfalls);
        }
        for (&(_, entry), count) in drawn.iter().zip(counts).filter(|(_, count)| *count > 0) {
            let (machine, evidence) = refit(entry)?;
            draws.add(&evidence, count, || scorer.choices(&machine.dfa().table()));
        }
        let [entropy_rate, statistical_complexity] = draws.intervals().ok_or_else(damaged)?;
        let best = refit(tally.best.first().ok_or_else(damaged)?)?.1;
        let loss = loss(&best, series);
        Ok(Self {
            models: models.collect::<Result<_>>()?,
            sizes: sizes.collect(),
            entropy_rate,
            statistical_complexity,
            loss,
            markov_chain,
            rival: None,
            change: None,
            warnings: checks::drift(&best, loss).into_iter().collect(),
        })
    }
}
