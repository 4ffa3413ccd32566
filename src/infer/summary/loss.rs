//! How well a model predicts the data that it was fitted to.

use super::fit::process_of;
use crate::evidence::mixture::Evidence;
use crate::filter::{Code, Filter, FilterOptions};
use std::f64::consts::LN_2;

/// The bits a symbol that the model needs for some weighted `series`, each symbol being predicted from
/// those before it. The first of a series says more of its start than of the process, and is left
/// out unless there is no other.
pub fn loss<'a>(
    evidence: &Evidence,
    alphabet: &[String],
    series: impl Iterator<Item = (&'a [u8], u64)>,
) -> f64 {
    let process = process_of(evidence, alphabet);
    let filter = Filter::new((&process).into(), &FilterOptions::default()).expect("it has a start");
    let code = Code::same();
    let (mut of_firsts, mut of_steps, mut firsts, mut steps) = (0.0, 0.0, 0.0, 0.0);
    for (part, times) in series {
        let times = times as f64;
        let mut track = filter.begin();
        of_firsts += times * filter.advance(&mut track, &part[..1], &code);
        of_steps += times * filter.advance(&mut track, &part[1..], &code);
        firsts += times;
        steps += times * (part.len() - 1) as f64;
    }
    if steps == 0.0 { of_firsts.abs() / LN_2 / firsts } else { of_steps.abs() / LN_2 / steps }
}
