//! The calls that may take long.

use crate::OrRaise;
use crate::inference::Reported;
use crate::machine::parse_measures;
use crate::options::{NativeRun, NativeSelection, Source};
use finitary::output::{ListFormat, Output};
use finitary::running::{Extreme, Extremes, Histogram, Survey};
use finitary::{Formula, Status};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;

type ByEdges = BTreeMap<usize, u128>;
type Bins = Vec<(Vec<f64>, u128)>;

/// Collects an output in memory, up to a number of bytes.
struct Bounded<T> {
    items: Vec<T>,
    bytes_left: usize,
}

impl<T> Bounded<T> {
    fn make_room(&mut self, bytes: usize) -> io::Result<()> {
        let full = || io::Error::new(io::ErrorKind::OutOfMemory, "it does not fit in memory");
        self.bytes_left = self.bytes_left.checked_sub(bytes).ok_or_else(full)?;
        self.items.try_reserve(bytes / size_of::<T>()).map_err(|_| full())
    }
}

impl Write for Bounded<u8> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.make_room(bytes.len()).and_then(|()| self.items.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// npy is written in whole words, its header included.
impl Write for Bounded<u64> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.make_room(bytes.len())?;
        self.items.extend(bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)));
        Ok(bytes.len() / 8 * 8)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[pyfunction]
pub fn count(py: Python<'_>, selection: &NativeSelection, run: &NativeRun) -> PyResult<ByEdges> {
    Ok(run.detached(py, |run| run.count(&selection.0))?.by_edges)
}

/// Counts in decimal, by edges or else all under the key 0.
#[pyfunction]
pub fn formula(
    py: Python<'_>,
    class: &str,
    n: usize,
    k: usize,
    full_alphabet: bool,
    by_edges: bool,
    run: &NativeRun,
) -> PyResult<BTreeMap<usize, String>> {
    let counts = run.detached(py, |run| {
        let class = class.parse()?;
        Formula::check_limits(class, n, k)?;
        let formula = Formula::of_class(class, n, run)?;
        if by_edges {
            formula.by_edges(k, full_alphabet)
        } else {
            Ok([(0, formula.machines(k, full_alphabet)?)].into())
        }
    })?;
    Ok(counts.into_iter().map(|(edges, machines)| (edges, machines.to_string())).collect())
}

/// The words of an npy file: 16 of header, then the indices.
#[pyfunction]
pub fn indices<'py>(
    py: Python<'py>,
    selection: &NativeSelection,
    max_bytes: usize,
    run: &NativeRun,
) -> PyResult<Bound<'py, PyArray1<u64>>> {
    let mut words = Bounded::<u64> { items: Vec::new(), bytes_left: max_bytes.saturating_add(128) };
    run.detached(py, |run| run.list(&selection.0, ListFormat::Npy, Output::stream(&mut words)))?;
    Ok(words.items.into_pyarray(py))
}

#[pyfunction]
pub fn save(
    py: Python<'_>,
    selection: &NativeSelection,
    path: PathBuf,
    format: Option<&str>,
    overwrite: bool,
    run: &NativeRun,
) -> PyResult<u128> {
    let format = format.map_or(Ok(ListFormat::of_file(&path)), str::parse).or_raise()?;
    run.detached(py, |run| run.list(&selection.0, format, Output::file(path, overwrite)))
}

/// The rows, in a format of text.
#[pyfunction]
pub fn sample(
    py: Python<'_>,
    source: Source<'_>,
    count: u64,
    seed: u64,
    format: &str,
    run: &NativeRun,
) -> PyResult<Vec<u8>> {
    let mut text = Vec::new();
    let format = format.parse().or_raise()?;
    match source {
        Source::Selection(given) => {
            let selection = &given.get().0;
            run.detached(py, |run| {
                run.sample(selection, count, seed, format, Output::stream(&mut text))
            })
        }
        Source::Ensemble(given) => {
            let ensemble = &given.get().0;
            run.detached(py, |run| {
                run.sample_ensemble(ensemble, count, seed, format, Output::stream(&mut text))
            })
        }
    }?;
    Ok(text)
}

/// What a survey is to measure, and how well.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    measures: Option<Vec<String>>,
    sample: Option<u64>,
    seed: u64,
    precise: bool,
    tolerance: Option<f64>,
}

fn plan(source: &Source<'_>, request: &Request) -> PyResult<Survey> {
    let survey = match source {
        Source::Ensemble(ensemble) => Survey::of_ensemble(&ensemble.get().0, 0, 0),
        Source::Selection(selection) => Survey::new(&selection.get().0),
    };
    let survey =
        request.sample.into_iter().fold(survey, |all, count| all.of_sample(count, request.seed));
    let survey = if request.precise { survey.precise() } else { survey };
    request.tolerance.into_iter().try_fold(survey, Survey::with_tolerance).or_raise()
}

fn with_columns(source: &Source<'_>, request: &Request) -> PyResult<Survey> {
    let survey = plan(source, request)?;
    let Some(names) = &request.measures else { return Ok(survey) };
    Ok(survey.with_measures(&parse_measures(names)?))
}

/// The CSV, unless it goes to `file`, which has a path and whether to overwrite it.
#[pyfunction]
pub fn survey(
    py: Python<'_>,
    source: Source<'_>,
    request: Request,
    file: Option<(PathBuf, bool)>,
    max_bytes: usize,
    run: &NativeRun,
) -> PyResult<Vec<u8>> {
    let survey = with_columns(&source, &request)?;
    let mut csv = Bounded::<u8> { items: Vec::new(), bytes_left: max_bytes };
    run.detached(py, |run| {
        let output = file.map_or_else(
            || Output::stream(&mut csv),
            |(path, overwrite)| Output::file(path, overwrite),
        );
        run.survey(&survey, Some(output))
    })?;
    Ok(csv.items)
}

#[pyfunction]
pub fn histogram(
    py: Python<'_>,
    source: Source<'_>,
    request: Request,
    width: f64,
    run: &NativeRun,
) -> PyResult<Bins> {
    let axes = parse_measures(request.measures.as_deref().unwrap_or_default())?;
    let survey = plan(&source, &request)?.with_histogram(&axes, width).or_raise()?;
    Ok(run
        .detached(py, |run| run.survey(&survey, None))?
        .iter()
        .flat_map(Histogram::bins)
        .collect())
}

#[pyfunction]
pub fn free_memory() -> Option<usize> {
    finitary::running::free_memory()
}

#[pyfunction]
pub fn is_finished(checkpoint: PathBuf) -> bool {
    Status::read(checkpoint).is_ok_and(|status| status.is_finished())
}

/// The names of the columns, and each row's index and values.
type Rows = (Vec<&'static str>, Vec<(u128, Vec<f64>)>);

fn rows(found: Extremes) -> Rows {
    (found.columns.iter().map(|measure| measure.name()).collect(), found.rows)
}

#[pyfunction]
pub fn extremes(
    py: Python<'_>,
    source: Source<'_>,
    request: Request,
    measure: &str,
    is_max: bool,
    top: usize,
    run: &NativeRun,
) -> PyResult<Rows> {
    let survey = with_columns(&source, &request)?;
    let measure = measure.parse().or_raise()?;
    let extreme = if is_max { Extreme::Max(measure) } else { Extreme::Min(measure) };
    run.detached(py, |run| run.extremes(&survey, extreme, top)).map(rows)
}

/// The sum of some shards. Of the optional parts, it has those of its job.
#[derive(IntoPyObject)]
pub struct Merged {
    is_wide: bool,
    machines: u128,
    undecided: u128,
    by_edges: Option<ByEdges>,
    histogram: Option<(Vec<&'static str>, Bins)>,
    rows: Option<Rows>,
    posterior: Option<Reported>,
}

#[pyfunction]
pub fn merge(py: Python<'_>, checkpoints: Vec<PathBuf>, run: &NativeRun) -> PyResult<Merged> {
    let merged = run.detached(py, |run| finitary::merge(&checkpoints, run))?;
    let axes = |first: &Histogram| first.measures().iter().map(|measure| measure.name()).collect();
    Ok(Merged {
        is_wide: merged.shape.strings() > 1 << 64,
        machines: merged.machines,
        undecided: merged.undecided,
        by_edges: merged.count.map(|count| count.by_edges),
        histogram: merged.histograms.first().map(|first| (axes(first), first.bins().collect())),
        rows: merged.extremes.map(rows),
        posterior: merged.inferred.map(Reported::from),
    })
}
