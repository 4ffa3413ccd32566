//! The result of a search.

use super::tape::Tape;
use super::{Candidate, Objective, Search};
use crate::error::{Error, Result};
use crate::infer::evidence::heads::BOUND_STEPS;
use crate::infer::evidence::mixture::{Evidence, log_sum};
use crate::infer::summary::checks::{self, CLEAR_ODDS};
use crate::infer::summary::intervals::Draws;
use crate::infer::summary::loss::loss;
use crate::infer::summary::markov::Chains;
use crate::random::Stream;
use crate::setting::{EFFORT, MAX_STATES};
use crate::{CredibleInterval, Fit, MarkovChain};
use crate::{Process, Series};
use itertools::Itertools;
use rayon::prelude::*;

/// A posterior sample costs the cube of the states. Large machines get fewer samples than were
/// asked for, to stay within about a second, but never very few.
const SAMPLING_WORK: usize = 4_000_000_000;
const FEWEST_SAMPLES: usize = 200;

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
    /// The entropy rate in bits, over these models by their weights, and over their parameters.
    pub entropy_rate: CredibleInterval,
    /// The statistical complexity in bits, likewise.
    pub statistical_complexity: CredibleInterval,
    /// The bits a symbol that the best model needs for the data, after the first of each series.
    pub loss: f64,
    /// The best Markov chain, for comparison.
    pub markov_chain: MarkovChain,
    /// What the observer was warned of.
    pub warnings: Vec<String>,
}

/// How far a search went.
pub struct Extent {
    pub candidates: Vec<(u128, u128)>,
    pub is_improving: bool,
}

impl Findings {
    pub(crate) fn new(
        found: &[Candidate],
        (series, tape): (&Series, &Tape<'_>),
        (settings, objective): (&Search, &Objective),
        Extent { candidates, is_improving }: Extent,
    ) -> Result<Self> {
        let damaged = || Error::Mismatch("the machines of the search do not fit the series".into());
        let log_prior = |evidence: &Evidence| {
            -objective.prices.of(evidence.table.states(), evidence.table.edges())
        };
        let score = |evidence: &Evidence| evidence.log + log_prior(evidence);
        let refit = |each: &Candidate| {
            Some(each.choices(objective, tape)?.evidence_near(&each.uses, BOUND_STEPS))
        };
        let mut fitted: Vec<Evidence> =
            found.par_iter().map(refit).collect::<Option<_>>().ok_or_else(damaged)?;
        fitted.sort_by(|a, b| score(b).total_cmp(&score(a)));
        let best = fitted.first().ok_or_else(damaged)?;

        let weights_among = |models: &[Evidence]| {
            let total = log_sum(models.iter().map(score));
            models.iter().map(|evidence| (score(evidence) - total).exp()).collect_vec()
        };
        let samples =
            settings.samples.min((SAMPLING_WORK / best.table.states().pow(3)).max(FEWEST_SAMPLES));
        let (mut random, weights) = (Stream::new(settings.seed, 1), weights_among(&fitted));
        let mut draws = Draws::new(settings.seed, samples);
        for (count, nth) in
            (0..samples).map(|_| random.choose(&weights)).sorted().dedup_with_count()
        {
            draws.add(&fitted[nth], count, || {
                Candidate::of(&fitted[nth], objective).choices(objective, tape)
            });
        }
        let [entropy_rate, statistical_complexity] = draws.intervals().ok_or_else(damaged)?;

        let shown = &fitted[..fitted.len().min(settings.top)];
        let model = |(evidence, weight): (&Evidence, f64)| {
            let (all, fit) = ((0..evidence.table.states()).collect_vec(), Fit::new(evidence));
            let topology = evidence.table.canonical_order(&all, &all).0.ok();
            let process = Process { topology, ..fit.process(&evidence.table, series.alphabet()) };
            Finding { process, fit, log_prior: log_prior(evidence), weight }
        };
        let (mut warnings, loss) = (series.lookalikes(), loss(best, series));
        warnings.extend(checks::transience(best));
        warnings.extend(checks::drift(best, loss));
        if best.table.states() == objective.max_states && tape.symbols > 1 {
            let cure = if objective.max_states < Search::MAX_STATES {
                &format!(", so raise {MAX_STATES}")
            } else {
                ""
            };
            warnings.push(format!(
                "the best model is at the limit of {} states; the process may have more{cure}",
                objective.max_states
            ));
        }
        let markov_chain = Chains::new(series, settings.alpha).best();
        let words = tape.symbols.pow(markov_chain.order as u32);
        let log_odds = markov_chain.log_evidence
            - objective.prices.of(words, words * tape.symbols)
            - score(best);
        if log_odds > CLEAR_ODDS.ln() {
            warnings.push(format!(
                "the Markov chain of order {}, with {words} states, beats the best model by {log_odds:.1} in the log of the odds",
                markov_chain.order
            ));
        }
        if is_improving {
            warnings.push(format!("the search was still improving when it ended; raise {EFFORT}"));
        }
        Ok(Self {
            models: shown.iter().zip(weights_among(shown)).map(model).collect(),
            exhaustive_states: candidates.len(),
            candidates,
            is_improving,
            entropy_rate,
            statistical_complexity,
            loss,
            markov_chain,
            warnings,
        })
    }
}
