//! Data series, and how a topology fits one.

use crate::OrRaise;
use finitary::{Fit, ReadAs, Series, SeriesFormat, SeriesReader};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use std::path::PathBuf;

/// Some series, end to end, as positions among their distinct `values`.
#[derive(FromPyObject)]
pub struct Symbols<'py> {
    values: Vec<String>,
    codes: PyReadonlyArray1<'py, u32>,
    alphabet: Option<Vec<String>>,
    lengths: Vec<usize>,
    split_at_missing: bool,
    end: Option<String>,
}

/// The fields of Python's `Series`, for data that are to meet a process. However many values differ,
/// the process says whether they are symbols.
#[pyfunction]
pub fn as_series<'py>(py: Python<'py>, data: Symbols<'py>) -> PyResult<Read<'py>> {
    Ok(Read::of(py, &data.reader()?.finish_for_a_machine().or_raise()?))
}

impl Symbols<'_> {
    pub fn series(&self) -> PyResult<Series> {
        self.reader()?.finish().or_raise()
    }

    fn reader(&self) -> PyResult<SeriesReader> {
        let mut format = SeriesFormat::default();
        (format.alphabet, format.split_at_missing) = (self.alphabet.clone(), self.split_at_missing);
        format.end.clone_from(&self.end);
        let (mut reader, codes) = (SeriesReader::new(&format).or_raise()?, self.codes.as_array());
        let mut names =
            codes.iter().map(|&code| self.values.get(code as usize).map_or("", String::as_str));
        self.lengths
            .iter()
            .try_for_each(|&length| reader.push(names.by_ref().take(length)))
            .or_raise()?;
        Ok(reader)
    }
}

/// The keywords of `read_series`, which are the fields of a [`SeriesFormat`].
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Format {
    column: Option<String>,
    columns: Option<String>,
    by: Option<String>,
    group: Option<String>,
    separator: Option<String>,
    skip: usize,
    header: Option<bool>,
    read_as: Option<String>,
    alphabet: Option<Vec<String>>,
    each_line: bool,
    missing: Vec<String>,
    split_at_missing: bool,
}

#[derive(IntoPyObject)]
pub struct Read<'py> {
    alphabet: Vec<String>,
    symbols: Bound<'py, PyArray1<u8>>,
    lengths: Vec<usize>,
    groups: Vec<String>,
    remarks: Vec<String>,
    warnings: Vec<String>,
}

#[pyfunction]
pub fn read_series(py: Python<'_>, paths: Vec<PathBuf>, given: Format) -> PyResult<Read<'_>> {
    let mut format = SeriesFormat::default();
    (format.column, format.columns, format.by) = (given.column, given.columns, given.by);
    (format.separator, format.skip, format.header) = (given.separator, given.skip, given.header);
    (format.alphabet, format.each_line) = (given.alphabet, given.each_line);
    (format.missing, format.split_at_missing) = (given.missing, given.split_at_missing);
    format.group = given.group;
    format.read_as = match given.read_as.as_deref() {
        None => None,
        Some("characters") => Some(ReadAs::Characters),
        Some("words") => Some(ReadAs::Words),
        Some("bytes") => Some(ReadAs::Bytes),
        Some(other) => {
            let message =
                format!("read_as must be 'characters', 'words' or 'bytes', not '{other}'");
            return Err(pyo3::exceptions::PyValueError::new_err(message));
        }
    };
    let mut reader = SeriesReader::new(&format).or_raise()?;
    let (mut remarks, mut warnings) = (Vec::new(), Vec::new());
    for path in paths {
        let reading = py.detach(|| reader.read_file(&path)).or_raise()?;
        remarks.push(format!("read as {}", reading.layout));
        remarks.extend(reading.dropped);
        warnings.extend(reading.warnings);
        py.check_signals()?;
    }
    let series = reader.finish().or_raise()?;
    remarks.push(format!("read {series}"));
    Ok(Read { remarks, warnings, ..Read::of(py, &series) })
}

impl<'py> Read<'py> {
    fn of(py: Python<'py>, series: &Series) -> Self {
        Self {
            alphabet: series.alphabet().into(),
            symbols: PyArray1::from_slice(py, series.symbols()),
            lengths: series.parts().map(<[u8]>::len).collect(),
            groups: series.groups().into(),
            remarks: Vec::new(),
            warnings: Vec::new(),
        }
    }
}

/// The fields of Python's `Fit`.
#[derive(IntoPyObject)]
pub struct FitFields {
    log_evidence: f64,
    start_probabilities: Vec<f64>,
    edge_probabilities: Vec<f64>,
    is_exact: bool,
    edge_counts: Vec<f64>,
    edge_intervals: Vec<(f64, f64)>,
}

impl From<Fit> for FitFields {
    fn from(fit: Fit) -> Self {
        Self {
            edge_intervals: fit.edge_intervals().into_iter().map(Into::into).collect(),
            log_evidence: fit.log_evidence,
            start_probabilities: fit.start_probabilities,
            edge_probabilities: fit.edge_probabilities,
            is_exact: fit.is_exact,
            edge_counts: fit.edge_counts,
        }
    }
}
