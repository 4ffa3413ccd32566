//! Inference, whole or one shard of it.

use crate::OrRaise;
use crate::options::NativeRun;
use crate::process::NativeProcess;
use crate::series::Symbols;
use finitary::{InferOptions, Report};
use pyo3::prelude::*;
use std::time::Duration;

/// The keywords of `infer`, which are the fields of [`InferOptions`].
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Keywords {
    max_states: Option<usize>,
    search: bool,
    effort: Option<f64>,
    class_: Option<String>,
    prior: Option<String>,
    alpha: Option<f64>,
    beta: Option<f64>,
    top: Option<usize>,
    samples: Option<usize>,
    seed: Option<u64>,
    holdout: Option<f64>,
    checks: Option<bool>,
    has_time_limit: bool,
    has_earlier_starts: bool,
    time_limit: Option<Duration>,
}

impl Keywords {
    fn options(self) -> PyResult<InferOptions> {
        let mut options = InferOptions::default();
        options.max_states = self.max_states;
        options.search = self.search;
        options.class = self.class_.map(|name| name.parse()).transpose().or_raise()?;
        options.prior = self.prior.map(|name| name.parse()).transpose().or_raise()?;
        options.effort = self.effort;
        options.alpha = self.alpha;
        options.beta = self.beta;
        options.top = self.top;
        options.samples = self.samples;
        options.seed = self.seed;
        options.holdout = self.holdout;
        options.checks = self.checks;
        options.has_earlier_starts = self.has_earlier_starts;
        options.time_limit = self.has_time_limit.then_some(self.time_limit);
        Ok(options)
    }
}

/// A report as the command's JSON, with the process of each model.
#[derive(IntoPyObject)]
pub struct Reported {
    json: String,
    text: String,
    /// That of each model, and then of each stretch.
    processes: Vec<NativeProcess>,
}

impl From<Report> for Reported {
    fn from(report: Report) -> Self {
        let all = report
            .models
            .iter()
            .map(|it| &it.process)
            .chain(report.stretches.iter().map(|it| &it.process));
        let processes = all.cloned().map(NativeProcess).collect();
        Self { json: report.to_json(), text: report.to_string(), processes }
    }
}

/// The class and the prior that some `keywords` come to.
#[pyfunction]
pub fn class_and_prior(keywords: Keywords) -> PyResult<(String, String)> {
    let settings = keywords.options()?.check().or_raise()?;
    Ok((settings.class.to_string(), settings.prior.to_string()))
}

#[pyfunction]
pub fn infer(
    py: Python<'_>,
    data: Symbols<'_>,
    keywords: Keywords,
    run: &NativeRun,
) -> PyResult<Reported> {
    let series = data.series()?;
    let options = keywords.options()?;
    run.detached(py, |run| run.infer_with(&series, &options)).map(Reported::from)
}

#[pyfunction]
pub fn infer_shard(
    py: Python<'_>,
    data: Symbols<'_>,
    keywords: Keywords,
    run: &NativeRun,
) -> PyResult<u128> {
    let series = data.series()?;
    let options = keywords.options()?;
    run.detached(py, |run| run.infer_shard(&series, &options))
}
