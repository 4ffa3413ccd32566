//! How well a model predicts the data that it was fitted to.

use crate::Series;
use crate::filter::{Code, Filter};
use crate::infer::evidence::mixture::Evidence;
use std::f64::consts::LN_2;

/// The bits a symbol that the model needs for the data, each symbol being predicted from those
/// before it. The first of a series says more of its start than of the process, and is left out
/// unless there is no other.
pub fn loss(evidence: &Evidence, series: &Series) -> f64 {
    let filter = Filter::exact(&evidence.generator(), &evidence.start_probabilities());
    let (mut first, mut rest, code) = (0.0, 0.0, Code::same());
    for part in series.parts() {
        let mut track = filter.begin();
        first += filter.advance(&mut track, &part[..1], &code);
        rest += filter.advance(&mut track, &part[1..], &code);
    }
    match series.symbols().len() - series.parts().len() {
        0 => first.abs() / LN_2 / series.parts().len() as f64,
        steps => rest.abs() / LN_2 / steps as f64,
    }
}
