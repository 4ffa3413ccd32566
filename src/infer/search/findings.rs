//! The result of a search.

use super::Candidate;
use super::doubts::Case;
use super::inquiry::Inquiry;
use super::rounds::SearchState;
use crate::error::{Error, Result};
use crate::evidence::heads::BOUND_STEPS;
use crate::evidence::mixture::{Evidence, log_sum};
use crate::infer::summary::intervals::Draws;
use crate::infer::summary::loss::loss;
use crate::message::Message;
use crate::platform::Portable;
use crate::random::Stream;
use crate::{Change, CredibleInterval, Fit, MarkovChain, Process, Series};
use itertools::Itertools;
use rayon::prelude::*;

/// A posterior sample costs the cube of the states. Large machines get fewer samples than were
/// asked for, to stay within about a second, but never very few.
const SAMPLING_WORK: usize = 4_000_000_000;
const FEWEST_SAMPLES: usize = 200;

/// The best so many machines are scored again and weighed, and any other within so many nats.
const FEWEST_WEIGHED: usize = 10;
const WITHIN_REACH: f64 = 10.0;

/// One of the best machines that a search found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// The ε-machine with its posterior mean probabilities.
    pub process: Process,
    /// Its evidence and parameters. The edges are in the order of [`Process::edges`].
    pub fit: Fit,
    /// The natural logarithm of its prior probability, up to a constant.
    pub log_prior: f64,
    /// Its share of evidence times prior among the models that are returned. This is no
    /// posterior probability: a search does not see the machines that it has not visited.
    pub weight: f64,
}

/// What a search says about the process behind a series.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Findings {
    /// The best machines that were found, best first. A better one may exist.
    pub models: Vec<Finding>,
    /// Every candidate with up to so many states was scored.
    pub exhaustive_states: usize,
    /// For each of those sizes, from 1 up: the candidates, and those that can emit the series.
    pub candidates: Vec<(u128, u128)>,
    /// Whether the search was still finding better machines when its work ran out.
    pub is_improving: bool,
    /// Whether the size has settled. If not, more data would give more states, and the complexity
    /// is probably too low. None without the checks, if the search was still improving, or if it
    /// saw only a share of great weights.
    pub is_settled: Option<bool>,
    /// Where the process changes, if it was found to. If so, do not trust the rest.
    pub change: Option<Change>,
    /// The entropy rate in bits, over the best models that were found, shown or not, and over their
    /// parameters.
    pub entropy_rate: CredibleInterval,
    /// The statistical complexity in bits, likewise.
    pub statistical_complexity: CredibleInterval,
    /// The bits a symbol that the best model needs for the data, after the first of each series.
    pub loss: f64,
    /// The best Markov chain, for comparison.
    pub markov_chain: MarkovChain,
    /// What the observer was warned of.
    pub warnings: Vec<Message>,
}

impl Findings {
    pub(crate) fn new(
        inquiry: &Inquiry<'_>,
        states: &[SearchState],
        series: &Series,
    ) -> Result<Self> {
        let (settings, objective) = (inquiry.settings, &inquiry.whole.objective);
        let damaged = || Error::Mismatch("the machines of the search do not fit the series".into());
        let log_prior = |evidence: &Evidence| {
            -objective.prices.of(evidence.table.states(), evidence.table.edges())
        };
        let score = |evidence: &Evidence| evidence.log + log_prior(evidence);
        let refit = |each: &Candidate| {
            Some(each.choices(objective, series.weighted())?.evidence_near(&each.uses, BOUND_STEPS))
        };
        let ranked = |some: &[Candidate]| {
            let all: Option<Vec<Evidence>> = some.par_iter().map(refit).collect();
            let all = all.ok_or_else(damaged)?.into_iter();
            Ok::<_, Error>(all.sorted_by(|a, b| score(b).total_cmp(&score(a))).collect_vec())
        };
        // Those that are weighed do not depend on how many are shown.
        let found = inquiry.found(states);
        // The scores on thinned data tell too little of those on all.
        let reach = if inquiry.is_thinned(series) { f64::INFINITY } else { WITHIN_REACH };
        let near = found.partition_point(|each| each.score > found[0].score - reach);
        let (weighed, others) = found.split_at(near.max(FEWEST_WEIGHED).min(found.len()));
        let fitted = ranked(weighed)?;
        let others =
            ranked(&others[..others.len().min(settings.top.saturating_sub(fitted.len()))])?;
        let best = fitted.first().ok_or_else(damaged)?;

        let weights_among = |models: &[&Evidence]| {
            let total = log_sum(models.iter().copied().map(score));
            models.iter().map(|evidence| (score(evidence) - total).portable_exp()).collect_vec()
        };
        let samples =
            settings.samples.min((SAMPLING_WORK / best.table.states().pow(3)).max(FEWEST_SAMPLES));
        let (mut random, weights) =
            (Stream::new(settings.seed, 1), weights_among(&fitted.iter().collect_vec()));
        let mut draws = Draws::new(settings.seed, samples);
        for (count, nth) in
            (0..samples).map(|_| random.choose(&weights)).sorted().dedup_with_count()
        {
            draws.add(&fitted[nth], count, || {
                Candidate::of(&fitted[nth], objective).choices(objective, series.weighted())
            });
        }
        let [entropy_rate, statistical_complexity] = draws.intervals().ok_or_else(damaged)?;

        let shown = fitted.iter().chain(&others).take(settings.top).collect_vec();
        let model = |(evidence, weight): (&Evidence, f64)| {
            let (all, fit) =
                ((0..evidence.table.states()).collect_vec(), Fit::of(evidence, series));
            let topology = evidence.table.canonical_order(&all, &all).0.ok();
            let process = Process { topology, ..fit.process(&evidence.table, series.alphabet()) };
            Finding { process, fit, log_prior: log_prior(evidence), weight }
        };
        let models = shown.iter().copied().zip(weights_among(&shown)).map(model).collect_vec();
        let (loss, markov_chain) = (loss(best, series), MarkovChain::best(series, settings.alpha));
        let process = &models[0].process;
        let (is_settled, warnings) =
            Case { inquiry, states, series, best, process, loss, chain: markov_chain }.doubts();
        Ok(Self {
            models,
            exhaustive_states: inquiry.small.candidates.len(),
            candidates: inquiry.small.candidates.clone(),
            is_settled,
            change: inquiry.change(states),
            is_improving: inquiry.is_improving(states),
            entropy_rate,
            statistical_complexity: statistical_complexity.with_room_for_a_state(),
            loss,
            markov_chain,
            warnings,
        })
    }
}
