//! A process at work on data.

use crate::OrRaise;
use crate::arrays::Aligned;
use crate::hidden::Model;
use crate::options::NativeRun;
use crate::process::{NativeProcess, with_spelling};
use crate::series::{Labelled, Symbols, label};
use finitary::inference::Fitted;
use finitary::models::Evaluation;
use finitary::{Automaton, FilterOptions, Series};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// Some series, end to end, as positions in `alphabet`.
#[derive(FromPyObject)]
pub struct Coded<'py> {
    alphabet: Vec<String>,
    symbols: Aligned<'py, u8>,
    lengths: Vec<usize>,
    weights: Vec<u64>,
    labels: Vec<Labelled>,
}

/// A process, some data, and how they meet.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request<'py> {
    process: Model<'py>,
    data: Coded<'py>,
    smooth: bool,
    exact: bool,
    start: Option<String>,
    beliefs: bool,
}

impl Request<'_> {
    fn apply<T: Send>(
        &self,
        run: &NativeRun,
        work: impl FnOnce(Evaluation<'_>) -> finitary::Result<T> + Send,
    ) -> PyResult<T> {
        let Coded { alphabet, symbols, lengths, weights, labels } = &self.data;
        let process = self.process.source();
        let mut rest = symbols.as_slice()?;
        // This makes the code of a missing value 0, and every other one more.
        let most =
            rest.iter().fold(0, |most, &symbol| symbol.wrapping_sub(Series::MISSING).max(most));
        let is_named = usize::from(most) <= alphabet.len();
        let parts =
            lengths.iter().map(|&length| rest.split_off(..length).filter(|part| !part.is_empty()));
        let parts = parts
            .collect::<Option<Vec<_>>>()
            .filter(|parts| is_named && !parts.is_empty() && rest.is_empty());
        let parts = parts.ok_or_else(|| {
            PyValueError::new_err("the symbols of this Series do not fit its alphabet and lengths")
        })?;
        let mut options = FilterOptions::default();
        options.smooth = self.smooth;
        options.exact = self.exact;
        options.beliefs = self.beliefs;
        options.start = self.start.clone();
        run.detached(symbols.py(), |run| {
            let data =
                Evaluation::new(process, alphabet, parts, &options, run)?.with_weights(weights);
            work(if labels.is_empty() {
                data
            } else {
                data.with_labels(labels.iter().map(label).collect())?
            })
        })
    }
}

/// The values as bytes, and a bound on them, if all are from 0 to 255. This takes one pass.
#[pyfunction]
pub fn narrow<'py>(values: Aligned<'py, i64>) -> PyResult<Option<(Array<'py, u8>, u8)>> {
    let mut bits = 0;
    let narrow = |&value: &i64| {
        bits |= value;
        value as u8
    };
    let bytes: Vec<u8> = values.as_slice()?.iter().map(narrow).collect();
    let most = bytes.iter().fold(0, |most, &byte| byte.max(most));
    Ok(u8::try_from(bits).is_ok().then(|| (bytes.into_pyarray(values.py()), most)))
}

#[derive(IntoPyObject)]
pub struct Scored<'py> {
    log_likelihood: f64,
    loss: f64,
    length: usize,
    series: usize,
    impossible: usize,
    log_likelihoods: Array<'py, f64>,
    losses: Array<'py, f64>,
    lengths: Array<'py, i64>,
    /// 0 for a series that is possible.
    impossible_at: Array<'py, i64>,
}

#[pyfunction]
pub fn score<'py>(
    py: Python<'py>,
    request: Request<'py>,
    run: &NativeRun,
) -> PyResult<Scored<'py>> {
    let score = request.apply(run, |data| data.score())?;
    let each = || score.by_series.iter();
    Ok(Scored {
        log_likelihood: score.log_likelihood,
        loss: score.loss,
        length: score.length,
        series: score.series,
        impossible: score.impossible,
        log_likelihoods: PyArray1::from_iter(py, each().map(|one| one.log_likelihood)),
        losses: PyArray1::from_iter(py, each().map(|one| one.loss)),
        lengths: PyArray1::from_iter(py, each().map(|one| one.length as i64)),
        impossible_at: PyArray1::from_iter(
            py,
            each().map(|one| one.impossible_at.unwrap_or(0) as i64),
        ),
    })
}

#[pyfunction]
pub fn states<'py>(
    py: Python<'py>,
    request: Request<'py>,
    method: &str,
    run: &NativeRun,
) -> PyResult<Array<'py, u16>> {
    let method = method.parse().or_raise()?;
    Ok(request.apply(run, |data| data.states(method))?.into_pyarray(py))
}

#[derive(IntoPyObject)]
pub struct Details<'py> {
    certainty: Array<'py, f64>,
    surprise: Array<'py, f64>,
    odds: Array<'py, f64>,
    beliefs: Array<'py, f64>,
}

#[pyfunction]
pub fn decode<'py>(
    py: Python<'py>,
    request: Request<'py>,
    method: &str,
    run: &NativeRun,
) -> PyResult<Details<'py>> {
    let method = method.parse().or_raise()?;
    let found = request.apply(run, |data| data.decode(method))?;
    let [certainty, surprise, odds, beliefs] =
        [found.certainty, found.surprise, found.odds, found.beliefs]
            .map(|all| all.into_pyarray(py));
    Ok(Details { certainty, surprise, odds, beliefs })
}

#[pyfunction]
pub fn timeline(request: Request<'_>, method: &str, run: &NativeRun) -> PyResult<String> {
    let method = method.parse().or_raise()?;
    request.apply(run, |data| data.timeline(method))
}

/// By series, step and symbol. An impossible series has NaN.
#[pyfunction]
pub fn predict<'py>(
    py: Python<'py>,
    request: Request<'py>,
    steps: usize,
    run: &NativeRun,
) -> PyResult<Array<'py, f64>> {
    let found = request.apply(run, |data| data.predict(steps))?;
    let unknown = || vec![f64::NAN; steps * found.symbols.len()];
    Ok(PyArray1::from_iter(
        py,
        found.by_series.into_iter().flat_map(|odds| odds.unwrap_or_else(unknown)),
    ))
}

/// The edges to fit.
#[derive(FromPyObject)]
pub enum Edges<'py> {
    Process(Bound<'py, NativeProcess>),
    /// That of a Markov chain.
    Order(usize),
    Name(String),
}

/// A fit or a contrast as the command's JSON, with the process of all the data and then of each set.
#[derive(IntoPyObject)]
pub struct FitReport {
    json: String,
    processes: Vec<Option<NativeProcess>>,
    /// The JSON of each subject, if that was asked for, and any warning about a drawing.
    subjects: Option<String>,
    warning: Option<String>,
}

/// The other keywords of `fit`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct FitOptions {
    alpha: Option<f64>,
    start: Option<String>,
    each_subject: bool,
    draw: Option<std::path::PathBuf>,
    overwrite: bool,
}

/// The sets are `data` and `versus`, or those that the data are in.
#[pyfunction]
pub fn fit(
    py: Python<'_>,
    edges: Edges<'_>,
    data: Symbols<'_>,
    versus: Option<Symbols<'_>>,
    options: FitOptions,
) -> PyResult<FitReport> {
    let series = match versus {
        Some(other) => {
            Series::of_sets(&[("first".into(), data.series()?), ("second".into(), other.series()?)])
                .or_raise()?
        }
        None => data.series()?,
    };
    let automaton = match edges {
        Edges::Process(process) => Ok(Automaton::from(&process.get().0)),
        Edges::Order(order) => Automaton::markov_chain(order, &[&series]),
        Edges::Name(name) => Automaton::parse(&name, None),
    };
    let FitOptions { alpha, start, each_subject, draw, overwrite } = options;
    let alpha = alpha.unwrap_or(finitary::InferOptions::DEFAULT_ALPHA);
    let report = || {
        let automaton = start.as_deref().into_iter().try_fold(automaton?, Automaton::with_start)?;
        let subjects =
            each_subject.then(|| automaton.fit_each_subject(&series, alpha)).transpose()?;
        let (json, diagram, fits): (_, _, Vec<Fitted>) = if series.sets().is_empty() {
            let fitted = automaton.fit(&series, alpha)?;
            (
                fitted.to_json(),
                draw.as_ref().and_then(|_| Some(fitted.process.as_ref()?.diagram())),
                vec![fitted],
            )
        } else {
            let contrast = automaton.contrast_groups(&series, alpha)?;
            let (json, diagram) =
                (contrast.to_json(), draw.as_ref().and_then(|_| contrast.diagram()));
            (
                json,
                diagram,
                [contrast.together]
                    .into_iter()
                    .chain(contrast.sets.into_iter().map(|set| set.1))
                    .collect(),
            )
        };
        let mut warning = None;
        if let Some(path) = &draw {
            let too_large = || {
                finitary::Error::Refused("only a machine of up to 1000 states can be drawn".into())
            };
            let text;
            (text, warning) = with_spelling(diagram.ok_or_else(too_large)?.to_file(path)?);
            finitary::output::Output::file(path, overwrite).write(text)?;
        }
        Ok(FitReport {
            json,
            processes: fits.into_iter().map(|fitted| fitted.process.map(NativeProcess)).collect(),
            subjects: subjects.map(|all| all.to_json()),
            warning,
        })
    };
    py.detach(report).or_raise()
}

/// The command's JSON.
#[pyfunction]
pub fn compare(
    py: Python<'_>,
    first: &NativeProcess,
    second: &NativeProcess,
    run: &NativeRun,
) -> PyResult<String> {
    run.detached(py, |run| run.compare(&first.0, &second.0)).map(|found| found.to_json())
}
