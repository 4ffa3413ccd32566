//! How well a model predicts the data that it was fitted to.

use super::fit::process_of;
use crate::Series;
use crate::evidence::mixture::Evidence;
use crate::filter::{Code, Counts, Filter, FilterOptions};
use rustc_hash::FxHashMap;
use std::f64::consts::LN_2;

/// The bits a symbol that the model needs for some `series`, each symbol being predicted from those
/// of its subject before it. The first of a series says more of its start than of the process, and is
/// left out unless there is no other.
pub fn loss(evidence: &Evidence, series: &Series) -> f64 {
    let process = process_of(evidence, series.alphabet(), series.pairs());
    let filter = Filter::new((&process).into(), &FilterOptions::exact()).expect("it has a start");
    let code = Code::same();
    let owners = series.owners();
    let mut learnt = FxHashMap::<usize, Counts>::default();
    let (mut of_firsts, mut of_steps, mut firsts, mut steps) = (0.0, 0.0, 0.0, 0.0);
    for (nth, (part, times)) in series.weighted().enumerate() {
        let times = times as f64;
        let mut track = filter.begin();
        of_firsts += times * filter.advance(&mut track, &part[..1], &code);
        let places = series.places(nth);
        for (length, owner) in owners.within(places.start + 1..places.end) {
            let run = &part[track.length..][..length];
            track.counts = learnt.remove(&owner).unwrap_or_default();
            of_steps += times * filter.advance(&mut track, run, &code);
            learnt.extend(filter.learns().then(|| (owner, std::mem::take(&mut track.counts))));
        }
        firsts += times;
        steps += times * (part.len() - 1) as f64;
    }
    if steps == 0.0 { of_firsts.abs() / LN_2 / firsts } else { of_steps.abs() / LN_2 / steps }
}

/// The same where the counts are known. The order of a subject's symbols then makes no difference.
pub fn loss_of_counts(evidence: &Evidence) -> f64 {
    let Evidence { table, prior, .. } = evidence;
    let uses = evidence.likeliest();
    let log = match &evidence.population {
        Some(population) => population.log_likelihood(),
        None => uses.log_likelihood(&uses.mean(table, *prior)),
    };
    log.abs() / LN_2 / uses.edges.iter().sum::<f64>()
}
