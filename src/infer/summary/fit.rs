//! One topology, fitted to some series.

use super::beta::Beta;
use crate::data::Series;
use crate::data::symbol::numbered;
use crate::evidence::mixture::Evidence;
use crate::measure::chain::normalise;
use crate::measure::generator::Transition;
use crate::process::{Observed, Process};
use serde::Serialize;

/// How one topology fits some series.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// The natural logarithm of the probability of the series under the topology.
    pub log_evidence: f64,
    /// Whether that is exact. With several series it may be a lower bound.
    #[serde(rename = "evidence_is_exact")]
    pub is_exact: bool,
    /// The posterior probability that a series began in each state.
    pub start_probabilities: Vec<f64>,
    /// By state and then symbol.
    pub edges: Vec<FittedEdge>,
}

/// One edge of a fitted machine.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FittedEdge {
    /// The number of the state that it leaves.
    pub from: usize,
    /// The name of its symbol.
    pub symbol: String,
    /// The number of the state that it enters.
    pub to: usize,
    /// The posterior mean of its probability.
    pub probability: f64,
    /// How often the data take it. Where that depends on the starts, it is a mean.
    pub count: f64,
    /// The lower end of the 95% credible interval of its probability.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
}

/// Where series begin that follow each other after the symbol `end`. None if it was never seen.
fn starts_after(end: usize, evidence: &Evidence, counts: &[f64]) -> Option<Vec<f64>> {
    let table = &evidence.table;
    let mut start = vec![0.0; table.states()];
    for at in (end..counts.len()).step_by(table.symbols) {
        table.targets[at].into_iter().for_each(|target| start[target] += counts[at]);
    }
    start.iter().any(|&times| times > 0.0).then(|| {
        normalise(&mut start);
        start
    })
}

impl Fit {
    /// The fit, and the machine with its probabilities. Where one series began says little of where
    /// the next will, so the machine has a start of its own only after several.
    pub(crate) fn new(evidence: &Evidence, alphabet: &[String]) -> (Self, Process) {
        let table = &evidence.table;
        let counts = evidence.counts();
        let generator = evidence.generator();
        let edge = |Transition { from, symbol, to, probability }| {
            let at: usize = from * table.symbols + symbol;
            let others = table.positions_of(from).filter(|&other| other != at);
            let rest = others.map(|other| evidence.alpha + counts[other]).sum();
            let [lower, upper] = Beta { own: evidence.alpha + counts[at], rest }.interval();
            let symbol = String::clone(&alphabet[symbol]);
            FittedEdge { from, symbol, to, probability, count: counts[at], lower, upper }
        };
        let fit = Self {
            log_evidence: evidence.log,
            is_exact: evidence.is_exact,
            start_probabilities: evidence.start_probabilities(),
            edges: generator.all_edges().map(edge).collect(),
        };
        let is_of_several = evidence.likeliest().starts.iter().sum::<f64>() > 1.5;
        let start = is_of_several.then(|| fit.start_probabilities.clone());
        let process = Process {
            generator,
            topology: None,
            states: numbered(table.states()),
            symbols: alphabet.into(),
            observed: Observed { start, counts: Some(counts), ..Observed::default() },
        };
        (fit, process)
    }

    /// The same for the `series` of an inference. If those end, each begins where an end leads.
    pub(crate) fn of(evidence: &Evidence, series: &Series) -> (Self, Process) {
        let (mut fit, mut process) = Self::new(evidence, series.alphabet());
        process.observed.coding.clone_from(&series.coding);
        // The one end of a single series may have been held out.
        if let Some(end) = series.end.map(usize::from)
            && let Some(start) = starts_after(end, evidence, &evidence.counts())
        {
            fit.start_probabilities.clone_from(&start);
            process.observed.start = Some(start);
            process.observed.end = Some(series.alphabet()[end].clone());
        }
        (fit, process)
    }

    /// The log evidence, marked if it is a bound.
    pub(crate) fn evidence_text(&self) -> String {
        format!("{}{:.6}", if self.is_exact { "" } else { "≥ " }, self.log_evidence)
    }
}
