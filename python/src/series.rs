//! Data series, and how a topology fits one.

use crate::OrRaise;
use finitary::{Fit, Series};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

/// The distinct values, the series as positions among those, and the alphabet if given.
pub type Symbols<'py> = (Vec<String>, PyReadonlyArray1<'py, usize>, Option<Vec<String>>);

pub fn series((values, codes, alphabet): &Symbols<'_>) -> PyResult<Series> {
    let names: Vec<&str> =
        codes.as_array().iter().map(|&code| values.get(code).map_or("", String::as_str)).collect();
    Series::new(&names, alphabet.as_deref()).or_raise()
}

pub type FitFields = (f64, Vec<f64>, Vec<f64>);

pub fn fit_fields(fit: Fit) -> FitFields {
    (fit.log_evidence, fit.start_probabilities, fit.edge_probabilities)
}
