//! One topology, fitted to some series.

use super::beta::Beta;
use super::subjects::give_spreads;
use crate::data::Series;
use crate::data::symbol::numbered;
use crate::evidence::mixture::Evidence;
use crate::evidence::population::Population;
use crate::evidence::start_prior::{StartPrior, Support};
use crate::machine::rounded;
use crate::measure::chain::normalise;
use crate::measure::generator::Transition;
use crate::process::{FirstSymbol, Observed, Process};
use serde::Serialize;

/// How one topology fits some series.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// The natural logarithm of the probability of the series under the topology.
    pub log_evidence: f64,
    /// Whether that is exact. With several series it may be a lower bound, and where the subjects
    /// differ it is an estimate.
    #[serde(rename = "evidence_is_exact")]
    pub is_exact: bool,
    /// The probability that a series is in each state before its first symbol. Where there are
    /// `first_symbols`, this is the start that comes nearest to those. For a Markov chain it is the
    /// share of the series that begin with each word.
    pub start_probabilities: Vec<f64>,
    /// How several series begin. Their first symbols take no edge.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub first_symbols: Vec<FirstSymbol>,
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
    /// The posterior mean of its probability. Where the subjects differ, that is their mean.
    pub probability: f64,
    /// How often the data take it. Where that depends on the starts, it is a mean.
    pub count: f64,
    /// The lower end of the 95% credible interval of its probability.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
    /// The standard deviation of its probability among the subjects. It is 0 where they are alike.
    pub spread: f64,
}

/// Where series begin that follow each other after the symbol `end`. None if it was never seen.
pub fn starts_after(end: usize, process: &Process) -> Option<Vec<f64>> {
    let table = process.generator.table();
    let counts = process.observed.counts.as_ref()?;
    let mut start = vec![0.0; table.states()];
    for at in (end..counts.len()).step_by(table.symbols) {
        table.targets[at].into_iter().for_each(|target| start[target] += counts[at]);
    }
    start.iter().any(|&times| times > 0.0).then(|| {
        normalise(&mut start);
        start
    })
}

/// A start with less than this expected count is none that the data took.
const NEGLIGIBLE: f64 = 1e-6;

/// The posterior mean of each first symbol and the state after it. A state that the symbol does
/// not enter gets only what the data give it, unless the symbol enters none.
fn first_symbols(evidence: &Evidence, alphabet: &[String]) -> Vec<FirstSymbol> {
    let StartPrior { states, groups, firsts } = &evidence.starts;
    let counts = evidence.start_counts();
    let support = Support::of(&evidence.table);
    let mut all = Vec::new();
    for (symbol, (group, &times)) in groups.iter().zip(&firsts[0]).enumerate() {
        let is_entered = |start: usize| support.enters(symbol, states[start]);
        let is_usual = |start: usize| is_entered(start) || !group.clone().any(is_entered);
        let starts = group.clone().filter(|&start| is_usual(start) || counts[start] > NEGLIGIBLE);
        let weight = |start: usize| counts[start] + f64::from(is_usual(start));
        let total: f64 = starts.clone().map(weight).sum();
        // Series of one symbol have taken no start, and are shared as the others are.
        let alone = times - counts[group.clone()].iter().sum::<f64>();
        all.extend(starts.map(|start| FirstSymbol {
            symbol: alphabet[symbol].clone(),
            to: states[start],
            probability: (times + 1.0) * weight(start) / total,
            count: Some(rounded(counts[start] + alone * weight(start) / total).max(0.0)),
        }));
    }
    let total: f64 = all.iter().map(|first| first.probability).sum();
    all.iter_mut().for_each(|first| first.probability /= total);
    all
}

/// The machine with its posterior mean probabilities, beginning as the data did.
pub fn process_of(evidence: &Evidence, alphabet: &[String]) -> Process {
    let table = &evidence.table;
    let mut observed = Observed { counts: Some(evidence.counts()), ..Observed::default() };
    if evidence.starts.is_after_first() {
        observed.first_symbols = first_symbols(evidence, alphabet);
    } else {
        let mut start = evidence.starts.by_state(&evidence.start_counts(), table);
        normalise(&mut start);
        observed.start = Some(start);
    }
    let mut process = Process {
        generator: evidence.generator(),
        topology: None,
        is_minimal: table.is_strongly_connected(),
        states: numbered(table.states()),
        symbols: alphabet.into(),
        observed,
    };
    evidence.population.iter().for_each(|population| give_spreads(&mut process, population));
    process
}

impl Fit {
    /// The fit, and the machine with its probabilities.
    pub(crate) fn new(evidence: &Evidence, alphabet: &[String]) -> (Self, Process) {
        let table = &evidence.table;
        let counts = evidence.counts();
        let mut process = process_of(evidence, alphabet);
        // Where one series began says little of where the next will. So its machine begins in the
        // long run, or if that will not do, by the posterior mean of the starts.
        let is_of_one = !evidence.starts.is_after_first()
            && evidence.likeliest().starts.iter().sum::<f64>() < 1.5;
        if let Some(start) =
            process.observed.start.as_mut().filter(|_| is_of_one && !process.is_minimal)
        {
            evidence.starts.states.iter().for_each(|&state| start[state] += 1.0);
            normalise(start);
        }
        let moments = evidence.population.as_ref().map(Population::moments);
        let edge = |Transition { from, symbol, to, probability }| {
            let at: usize = from * table.symbols + symbol;
            let others = table.positions_of(from).filter(|&other| other != at);
            let rest = others.map(|other| evidence.alpha + counts[other]).sum();
            let pooled = Beta { own: evidence.alpha + counts[at], rest };
            let own = moments.as_ref().map(|all| all[at]).filter(|_| rest > 0.0);
            let [lower, upper] =
                own.map_or(pooled, |it| Beta::with_moments(it.mean, it.variance)).interval();
            let spread = own.map_or(0.0, |it| it.spread);
            let symbol = String::clone(&alphabet[symbol]);
            FittedEdge { from, symbol, to, probability, count: counts[at], lower, upper, spread }
        };
        let fit = Self {
            log_evidence: evidence.log,
            is_exact: evidence.is_exact,
            start_probabilities: process.start().unwrap_or_default(),
            first_symbols: process.observed.first_symbols.clone(),
            edges: process.generator.all_edges().map(edge).collect(),
        };
        process.observed.start.take_if(|_| is_of_one && process.is_minimal);
        (fit, process)
    }

    /// The same for the `series` of an inference. If those end, each begins where an end leads.
    pub(crate) fn of(evidence: &Evidence, series: &Series) -> (Self, Process) {
        let (mut fit, mut process) = Self::new(evidence, series.alphabet());
        process.observed.coding.clone_from(&series.coding);
        // The one end of a single series may have been held out.
        if let Some(end) = series.end.map(usize::from)
            && let Some(start) = starts_after(end, &process)
        {
            fit.start_probabilities.clone_from(&start);
            process.observed.start = Some(start);
            process.observed.end = Some(series.alphabet()[end].clone());
        }
        (fit, process)
    }

    pub(crate) fn has_spreads(&self) -> bool {
        self.edges.iter().any(|edge| edge.spread > 0.0)
    }

    /// The log evidence, marked if it is a bound or an estimate.
    pub(crate) fn evidence_text(&self) -> String {
        if self.has_spreads() {
            return format!("≈ {:.2}", self.log_evidence);
        }
        format!("{}{:.6}", if self.is_exact { "" } else { "≥ " }, self.log_evidence)
    }
}
