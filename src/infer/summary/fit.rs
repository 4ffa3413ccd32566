//! One topology, fitted to some series.

use super::beta::Beta;
use super::subjects::give_spreads;
use crate::data::Series;
use crate::data::symbol::numbered;
use crate::data::{Pairs, labels::numbers_of, quoting::label};
use crate::evidence::mixture::Evidence;
use crate::evidence::polya::EdgePrior;
use crate::evidence::population::Population;
use crate::evidence::start_prior::{StartPrior, Support};
use crate::machine::rounded;
use crate::measure::chain::normalise;
use crate::measure::generator::Transition;
use crate::process::{FirstSymbol, Observed, Process};
use itertools::Itertools;
use serde::{Serialize, Serializer};
use serde_json::json;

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
    /// By state and then symbol. In JSON, those that differ only in an input that comes after are one.
    #[serde(serialize_with = "edges_to_json")]
    pub edges: Vec<FittedEdge>,
}

/// One edge of a fitted machine.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FittedEdge {
    /// The number of the state that it leaves.
    pub from: usize,
    /// The name of its symbol, which in a transducer is the output.
    pub symbol: String,
    /// The name of its input, in a transducer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input: Option<String>,
    #[serde(skip)]
    pub(crate) is_input_after: bool,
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

impl FittedEdge {
    /// Its symbol as the machine names it.
    pub(crate) fn pair(&self) -> String {
        self.input.as_ref().map_or(self.symbol.clone(), |input| Pairs::name(&self.symbol, input))
    }

    /// The same as a table shows it.
    pub(crate) fn label(&self) -> String {
        [&self.symbol].into_iter().chain(&self.input).map(|name| label(name)).join("|")
    }
}

/// The `edges` that share a probability, since their input comes after. Each set has the commonest first.
pub fn by_output(edges: &[FittedEdge]) -> Vec<Vec<&FittedEdge>> {
    let key = |edge: &'_ FittedEdge| {
        (edge.from, edge.symbol.clone(), edge.input.clone().filter(|_| !edge.is_input_after))
    };
    let mut sets = Vec::new();
    for (edge, number) in edges.iter().zip(numbers_of(edges.iter().map(key))) {
        sets.resize(sets.len().max(number + 1), Vec::new());
        sets[number].push(edge);
    }
    sets.iter_mut().for_each(|set| set.sort_by(|a, b| b.count.total_cmp(&a.count)));
    sets
}

fn edges_to_json<S: Serializer>(edges: &[FittedEdge], serializer: S) -> Result<S::Ok, S::Error> {
    if !edges.iter().any(|edge| edge.is_input_after) {
        return edges.serialize(serializer);
    }
    serializer.collect_seq(by_output(edges).into_iter().map(|set| {
        let count = set.iter().map(|edge| edge.count).sum();
        let mut object = json!(FittedEdge { input: None, count, ..set[0].clone() });
        object["after"] = set
            .iter()
            .map(|edge| json!({"input": edge.input, "to": edge.to, "count": edge.count}))
            .collect();
        object
    }))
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
fn first_symbols(
    evidence: &Evidence,
    alphabet: &[String],
    pairs: Option<&Pairs>,
) -> Vec<FirstSymbol> {
    let StartPrior { states, groups, firsts } = &evidence.starts;
    let counts = evidence.start_counts();
    let support = Support::of(&evidence.table);
    let conditioning = evidence.prior.conditioning;
    let cells = conditioning.sums(&firsts[0]);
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
            probability: (cells[conditioning.cell(symbol)] + 1.0) * weight(start) / total,
            count: Some(rounded(counts[start] + alone * weight(start) / total).max(0.0)),
        }));
    }
    FirstSymbol::normalise(&mut all, pairs);
    all
}

/// The machine with its posterior mean probabilities, beginning as the data did.
pub fn process_of(evidence: &Evidence, alphabet: &[String], pairs: Option<&Pairs>) -> Process {
    let table = &evidence.table;
    let mut observed =
        Observed { counts: Some(evidence.counts()), pairs: pairs.cloned(), ..Observed::default() };
    if evidence.starts.is_after_first() {
        observed.first_symbols = first_symbols(evidence, alphabet, pairs);
    } else {
        let mut start = evidence.starts.by_state(&evidence.start_counts(), table);
        normalise(&mut start);
        observed.start = Some(start);
    }
    let mut process = Process {
        generator: evidence.generator(),
        topology: None,
        is_minimal: pairs.is_none() && table.is_strongly_connected(),
        states: numbered(table.states()),
        symbols: alphabet.into(),
        observed,
    };
    evidence.population.iter().for_each(|population| give_spreads(&mut process, population));
    process
}

impl Fit {
    /// The fit, and the machine with its probabilities.
    pub(crate) fn new(
        evidence: &Evidence,
        alphabet: &[String],
        pairs: Option<&Pairs>,
    ) -> (Self, Process) {
        let table = &evidence.table;
        let counts = evidence.counts();
        let mut process = process_of(evidence, alphabet, pairs);
        let is_connected = table.is_strongly_connected();
        // Where one series began says little of where the next will. So its machine begins in the
        // long run, or if that will not do, by the posterior mean of the starts.
        let is_of_one = !evidence.starts.is_after_first()
            && evidence.likeliest().starts.iter().sum::<f64>() < 1.5;
        if let Some(start) = process.observed.start.as_mut().filter(|_| is_of_one && !is_connected)
        {
            evidence.starts.states.iter().for_each(|&state| start[state] += 1.0);
            normalise(start);
        }
        let moments = evidence.population.as_ref().map(Population::moments);
        let EdgePrior { alpha, conditioning } = evidence.prior;
        let (rows, cells) = (conditioning.table_of_rows(table), conditioning.sums(&counts));
        let edge = |Transition { from, symbol, to, probability }| {
            let at: usize = from * table.symbols + symbol;
            let cell = conditioning.cell(at);
            let others = rows.positions_of(conditioning.row(at)).filter(|&other| other != cell);
            let rest = others.map(|other| alpha + cells[other]).sum();
            let pooled = Beta { own: alpha + cells[cell], rest };
            let own = moments.as_ref().map(|all| all[cell]).filter(|_| rest > 0.0);
            let [lower, upper] =
                own.map_or(pooled, |it| Beta::with_moments(it.mean, it.variance)).interval();
            let spread = own.map_or(0.0, |it| it.spread);
            let (output, input) = Pairs::split(&alphabet[symbol], pairs);
            FittedEdge {
                from,
                symbol: output.into(),
                input: input.map(String::from),
                is_input_after: conditioning.is_after,
                to,
                probability,
                count: counts[at],
                lower,
                upper,
                spread,
            }
        };
        let fit = Self {
            log_evidence: evidence.log,
            is_exact: evidence.is_exact,
            start_probabilities: process.start().unwrap_or_default(),
            first_symbols: process.observed.first_symbols.clone(),
            edges: process.generator.all_edges().map(edge).collect(),
        };
        process.observed.start.take_if(|_| is_of_one && is_connected);
        (fit, process)
    }

    /// The same for the `series` of an inference. If those end, each begins where an end leads.
    pub(crate) fn of(evidence: &Evidence, series: &Series) -> (Self, Process) {
        let (mut fit, mut process) = Self::new(evidence, series.alphabet(), series.pairs());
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
