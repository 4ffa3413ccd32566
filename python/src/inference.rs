//! Inference: exhaustive, whole or one shard of it, and by search.

use crate::OrRaise;
use crate::advice::with_keywords;
use crate::machine::{Key, key};
use crate::options::NativeRun;
use crate::process::NativeProcess;
use crate::series::{FitFields, Symbols, fit_fields, series};
use finitary::{
    Class, CredibleInterval, Finding, Inference, MarkovChain, Model, Posterior, Search, Series,
    Topology,
};
use pyo3::prelude::*;
use std::time::Duration;

/// What both kinds of result say of the process.
#[derive(IntoPyObject)]
pub struct Summary {
    alphabet: Vec<String>,
    /// Of the entropy rate and the complexity: the mean, the two ends and the median.
    intervals: [[f64; 4]; 2],
    loss: f64,
    markov_chain: (usize, f64, f64),
    warnings: Vec<String>,
}

fn summary(
    series: &Series,
    intervals: [CredibleInterval; 2],
    loss: f64,
    chain: MarkovChain,
    warnings: &[String],
) -> Summary {
    Summary {
        alphabet: series.alphabet().to_vec(),
        intervals: intervals.map(|each| [each.mean, each.lower, each.upper, each.median]),
        loss,
        markov_chain: (chain.order, chain.log_evidence, chain.entropy_rate),
        warnings: warnings.iter().map(|text| with_keywords(text)).collect(),
    }
}

/// Its topology, Markov order, states, log evidence and log odds.
type RivalFields = (Option<Key>, Option<usize>, usize, f64, f64);

#[derive(IntoPyObject)]
pub struct PosteriorFields {
    class_: String,
    /// The topology, posterior, log prior and fit of each.
    models: Vec<(Key, f64, f64, FitFields)>,
    sizes: Vec<(usize, u128, u128, f64)>,
    rival: Option<RivalFields>,
    summary: Summary,
}

pub fn posterior_fields(
    class: Class,
    series: &Series,
    posterior: Posterior<Topology>,
) -> PosteriorFields {
    let model = |m: Model<Topology>| (key(m.machine), m.posterior, m.log_prior, fit_fields(m.fit));
    let intervals = [posterior.entropy_rate, posterior.statistical_complexity];
    PosteriorFields {
        class_: class.to_string(),
        summary: summary(
            series,
            intervals,
            posterior.loss,
            posterior.markov_chain,
            &posterior.warnings,
        ),
        models: posterior.models.into_iter().map(model).collect(),
        sizes: posterior
            .sizes
            .iter()
            .map(|s| (s.states, s.candidates, s.possible, s.posterior))
            .collect(),
        rival: posterior
            .rival
            .map(|r| (r.topology.map(key), r.markov_order, r.states, r.log_evidence, r.log_odds)),
    }
}

/// The most states, the prior's name, α, β, the top models, the samples and the seed.
type Settings = (usize, String, f64, f64, usize, usize, u64);

/// A shard has no posterior.
#[pyfunction]
pub fn infer(
    py: Python<'_>,
    data: Symbols<'_>,
    class: &str,
    settings: Settings,
    time_limit: Option<Duration>,
    is_shard: bool,
    run: &NativeRun,
) -> PyResult<Option<PosteriorFields>> {
    let (series, class) = (series(&data)?, class.parse().or_raise()?);
    let mut given = Inference::new(settings.0);
    (given.prior, given.time_limit) = (settings.1.parse().or_raise()?, time_limit);
    (_, _, given.alpha, given.beta, given.top, given.samples, given.seed) = settings;
    if is_shard {
        return run.detached(py, |run| run.infer_shard(class, &series, &given)).map(|_| None);
    }
    let posterior = run.detached(py, |run| run.infer_in(class, &series, &given))?;
    Ok(Some(posterior_fields(class, &series, posterior)))
}

#[derive(IntoPyObject)]
pub struct FindingsFields {
    /// The process, weight, log prior and fit of each.
    models: Vec<(NativeProcess, f64, f64, FitFields)>,
    exhaustive_states: usize,
    is_improving: bool,
    summary: Summary,
}

#[pyfunction]
pub fn search(
    py: Python<'_>,
    data: Symbols<'_>,
    settings: Settings,
    effort: f64,
    run: &NativeRun,
) -> PyResult<FindingsFields> {
    let (series, mut given) = (series(&data)?, Search::new());
    (given.prior, given.effort) = (settings.1.parse().or_raise()?, effort);
    (given.max_states, _, given.alpha, given.beta, given.top, given.samples, given.seed) = settings;
    let found = run.detached(py, |run| run.search(&series, &given))?;
    let model = |m: Finding| (NativeProcess(m.process), m.weight, m.log_prior, fit_fields(m.fit));
    let intervals = [found.entropy_rate, found.statistical_complexity];
    Ok(FindingsFields {
        summary: summary(&series, intervals, found.loss, found.markov_chain, &found.warnings),
        models: found.models.into_iter().map(model).collect(),
        exhaustive_states: found.exhaustive_states,
        is_improving: found.is_improving,
    })
}
