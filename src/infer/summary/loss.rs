//! How well a model predicts the data that it was fitted to.

use crate::Series;
use crate::evidence::mixture::Evidence;
use crate::filter::{Code, Filter};
use std::f64::consts::LN_2;

/// The bits a symbol that the model needs for the data, each symbol being predicted from those
/// before it. The first of a series says more of its start than of the process, and is left out
/// unless there is no other.
pub fn loss(evidence: &Evidence, series: &Series) -> f64 {
    let filter = Filter::exact(&evidence.generator(), &evidence.start_probabilities());
    let mut first = 0.0;
    let mut rest = 0.0;
    let code = Code::same();
    for (part, times) in series.weighted() {
        let mut track = filter.begin();
        first += times as f64 * filter.advance(&mut track, &part[..1], &code);
        rest += times as f64 * filter.advance(&mut track, &part[1..], &code);
    }
    match series.length() - series.count() {
        0 => first.abs() / LN_2 / series.count() as f64,
        steps => rest.abs() / LN_2 / steps as f64,
    }
}
