//! Inference, whole or one shard of it.

use crate::OrRaise;
use crate::machine::{Key, key};
use crate::options::NativeRun;
use crate::series::{FitFields, Symbols, fit_fields, series};
use finitary::{Class, CredibleInterval, Inference, Model, Posterior, Series, Topology};
use pyo3::prelude::*;
use std::time::Duration;

/// Its topology, Markov order, states, log evidence and log odds.
type RivalFields = (Option<Key>, Option<usize>, usize, f64, f64);

/// The class, the alphabet, the models, the sizes, the two credible intervals, and the rival.
pub type PosteriorFields = (
    String,
    Vec<String>,
    Vec<(Key, f64, FitFields)>,
    Vec<(usize, u128, u128, f64)>,
    [[f64; 3]; 2],
    Option<RivalFields>,
);

pub fn posterior_fields(
    class: Class,
    series: &Series,
    posterior: Posterior<Topology>,
) -> PosteriorFields {
    let model = |m: Model<Topology>| (key(m.machine), m.posterior, fit_fields(m.fit));
    let intervals = [posterior.entropy_rate, posterior.statistical_complexity];
    (
        class.to_string(),
        series.alphabet().to_vec(),
        posterior.models.into_iter().map(model).collect(),
        posterior.sizes.iter().map(|s| (s.states, s.candidates, s.possible, s.posterior)).collect(),
        intervals.map(|i: CredibleInterval| [i.mean, i.lower, i.upper]),
        posterior
            .rival
            .map(|r| (r.topology.map(key), r.markov_order, r.states, r.log_evidence, r.log_odds)),
    )
}

/// The class, the most states, α, β, the top models, the samples, their seed and the time limit.
type Settings = (String, usize, f64, f64, usize, usize, u64, Option<Duration>);

/// A shard has no posterior.
#[pyfunction]
pub fn infer(
    py: Python<'_>,
    data: Symbols<'_>,
    settings: Settings,
    is_shard: bool,
    run: &NativeRun,
) -> PyResult<Option<PosteriorFields>> {
    let (series, class, mut given) =
        (series(&data)?, settings.0.parse().or_raise()?, Inference::new(settings.1));
    (_, _, given.alpha, given.beta, given.top, given.samples, given.seed, given.time_limit) =
        settings;
    if is_shard {
        return run.detached(py, |run| run.infer_shard(class, &series, &given)).map(|_| None);
    }
    let posterior = run.detached(py, |run| run.infer_in(class, &series, &given))?;
    Ok(Some(posterior_fields(class, &series, posterior)))
}
