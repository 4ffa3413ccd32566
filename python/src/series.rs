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

/// The column, the column of names, the header, the alphabet, and whether to read characters,
/// take each line apart, and split at missing values.
type Format =
    (Option<String>, Option<String>, Option<bool>, Option<Vec<String>>, Option<bool>, bool, bool);

/// The alphabet, the symbols, the length of each series, and each file's layout and warnings.
type Read<'py> = (Vec<String>, Bound<'py, PyArray1<u8>>, Vec<usize>, Vec<(String, Vec<String>)>);

#[pyfunction]
pub fn read_series(py: Python<'_>, paths: Vec<PathBuf>, given: Format) -> PyResult<Read<'_>> {
    let (mut format, characters) = (SeriesFormat::default(), given.4);
    (
        format.column,
        format.by,
        format.header,
        format.alphabet,
        _,
        format.each_line,
        format.split_at_missing,
    ) = given;
    format.read_as = characters.map(|is_it| if is_it { ReadAs::Characters } else { ReadAs::Words });
    let (mut reader, mut readings) = (SeriesReader::new(&format).or_raise()?, Vec::new());
    for path in paths {
        let reading = py.detach(|| reader.read_file(&path)).or_raise()?;
        readings.push((
            reading.layout,
            reading.warnings.iter().map(|text| crate::advice::with_keywords(text)).collect(),
        ));
        py.check_signals()?;
    }
    let series = reader.finish().or_raise()?;
    let lengths = series.parts().map(<[u8]>::len).collect();
    Ok((series.alphabet().into(), PyArray1::from_slice(py, series.symbols()), lengths, readings))
}

pub type FitFields = (f64, Vec<f64>, Vec<f64>, bool);

pub fn fit_fields(fit: Fit) -> FitFields {
    (fit.log_evidence, fit.start_probabilities, fit.edge_probabilities, fit.is_exact)
}
