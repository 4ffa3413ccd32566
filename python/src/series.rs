//! Data series, and how a topology fits one.

use crate::OrRaise;
use finitary::{Fit, ReadAs, Series, SeriesFormat, SeriesReader};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use std::path::PathBuf;

/// The distinct values, the series as positions among those, the alphabet if given, the
/// length of each series, and whether a missing value ends one.
pub type Symbols<'py> =
    (Vec<String>, PyReadonlyArray1<'py, u32>, Option<Vec<String>>, Vec<usize>, bool);

pub fn series((values, codes, alphabet, lengths, splits): &Symbols<'_>) -> PyResult<Series> {
    let mut format = SeriesFormat::default();
    (format.alphabet, format.split_at_missing) = (alphabet.clone(), *splits);
    let (mut reader, codes) = (SeriesReader::new(&format).or_raise()?, codes.as_array());
    let mut names = codes.iter().map(|&code| values.get(code as usize).map_or("", String::as_str));
    lengths.iter().try_for_each(|&length| reader.push(names.by_ref().take(length))).or_raise()?;
    reader.finish().or_raise()
}

/// The keywords of `read_series`, which are the fields of a [`SeriesFormat`].
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Format {
    column: Option<String>,
    columns: Option<String>,
    by: Option<String>,
    separator: Option<String>,
    skip: usize,
    header: Option<bool>,
    read_as: Option<String>,
    alphabet: Option<Vec<String>>,
    each_line: bool,
    missing: Vec<String>,
    split_at_missing: bool,
}

/// The alphabet, the symbols, the length of each series, the remarks and the warnings.
type Read<'py> = (Vec<String>, Bound<'py, PyArray1<u8>>, Vec<usize>, Vec<String>, Vec<String>);

#[pyfunction]
pub fn read_series(py: Python<'_>, paths: Vec<PathBuf>, given: Format) -> PyResult<Read<'_>> {
    let mut format = SeriesFormat::default();
    (format.column, format.columns, format.by) = (given.column, given.columns, given.by);
    (format.separator, format.skip, format.header) = (given.separator, given.skip, given.header);
    (format.alphabet, format.each_line) = (given.alphabet, given.each_line);
    (format.missing, format.split_at_missing) = (given.missing, given.split_at_missing);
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
        warnings.extend(reading.warnings.iter().map(|text| crate::advice::with_keywords(text)));
        py.check_signals()?;
    }
    let series = reader.finish().or_raise()?;
    remarks.push(format!("read {series}"));
    let (symbols, lengths) =
        (PyArray1::from_slice(py, series.symbols()), series.parts().map(<[u8]>::len));
    Ok((series.alphabet().into(), symbols, lengths.collect(), remarks, warnings))
}

pub type FitFields = (f64, Vec<f64>, Vec<f64>, bool);

pub fn fit_fields(fit: Fit) -> FitFields {
    (fit.log_evidence, fit.start_probabilities, fit.edge_probabilities, fit.is_exact)
}
