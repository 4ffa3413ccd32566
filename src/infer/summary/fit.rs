//! One topology, fitted to some series.

use super::beta::Beta;
use crate::data::symbol::numbered;
use crate::error::{Result, fail};
use crate::evidence::corpus::Corpus;
use crate::evidence::mixture::Evidence;
use crate::evidence::polya::{Polya, check_alpha};
use crate::machine::WideTable;
use crate::measure::chain::normalise;
use crate::measure::generator::Generator;
use crate::process::Observed;
use crate::{Machine, Process, Series, Topology};
use itertools::izip;
use serde_json::{Value, json};

/// How one topology fits a series.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The natural logarithm of the probability of the series under the topology.
    pub log_evidence: f64,
    /// Whether that is exact. With several series it may be a lower bound.
    pub is_exact: bool,
    /// The posterior probability that a series began in each state.
    pub start_probabilities: Vec<f64>,
    /// The posterior mean probability of each of [`Dfa::edges`](crate::Dfa::edges), given the
    /// likeliest starts.
    pub edge_probabilities: Vec<f64>,
    /// How often the data take each of those edges. Where that depends on the starts, it is a mean.
    pub edge_counts: Vec<f64>,
    posteriors: Vec<Beta>,
    is_of_several: bool,
    end: Option<usize>,
}

/// One edge of a fitted machine.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FittedEdge {
    /// The number of the state that it leaves.
    pub from: usize,
    /// The number of its symbol.
    pub symbol: usize,
    /// The number of the state that it enters.
    pub to: usize,
    /// How often the data take it.
    pub count: f64,
    /// The posterior mean of its probability.
    pub probability: f64,
    /// The lower end of the 95% credible interval of that.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
}

impl FittedEdge {
    /// With its symbol by name.
    pub(crate) fn to_json(self, alphabet: &[String]) -> Value {
        let Self { from, symbol, to, count, probability, lower, upper } = self;
        json!({
            "from": from,
            "symbol": alphabet[symbol],
            "to": to,
            "probability": probability,
            "count": count,
            "lower": lower,
            "upper": upper,
        })
    }
}

impl Fit {
    /// `generator` has the edges.
    pub(crate) fn edges(&self, generator: &Generator) -> Vec<FittedEdge> {
        let all = izip!(
            generator.all_edges(),
            &self.edge_counts,
            &self.edge_probabilities,
            self.edge_intervals()
        );
        all.map(|((from, symbol, to, _), &count, &probability, [lower, upper])| FittedEdge {
            from,
            symbol,
            to,
            count,
            probability,
            lower,
            upper,
        })
        .collect()
    }

    /// The log evidence, marked if it is a bound.
    pub(crate) fn evidence_text(&self) -> String {
        format!("{}{:.6}", if self.is_exact { "" } else { "≥ " }, self.log_evidence)
    }

    /// The ends of an equal-tailed 95% credible interval for the probability of each edge.
    pub fn edge_intervals(&self) -> Vec<[f64; 2]> {
        self.posteriors.iter().map(|posterior| posterior.interval()).collect()
    }

    /// The fitted machine on its `table`, without a topology. Where one series began says little of
    /// where the next will, so it has a start of its own only after several.
    pub(crate) fn process(&self, table: &WideTable, alphabet: &[String]) -> Process {
        let by_position = |values: &[f64]| -> Vec<f64> {
            let mut values = values.iter().copied();
            table
                .targets
                .iter()
                .map(|edge| edge.and_then(|_| values.next()).unwrap_or(0.0))
                .collect()
        };
        let mut symbols = numbered(table.symbols);
        symbols.iter_mut().zip(alphabet).for_each(|(symbol, name)| symbol.clone_from(name));
        Process {
            generator: Generator::on(table, by_position(&self.edge_probabilities)),
            topology: None,
            states: numbered(table.states()),
            observed: Observed {
                end: self.end.map(|end| symbols[end].clone()),
                start: self.is_of_several.then(|| self.start_probabilities.clone()),
                counts: Some(by_position(&self.edge_counts)),
                ..Observed::default()
            },
            symbols,
        }
    }

    pub(crate) fn new(evidence: &Evidence) -> Self {
        let (table, counts) = (&evidence.table, evidence.counts());
        let positions = || (0..table.states()).flat_map(|state| table.positions_of(state));
        let posterior = |at: usize| {
            let others = table.positions_of(at / table.symbols).filter(|&other| other != at);
            let rest = others.map(|other| evidence.alpha + counts[other]).sum();
            Beta { own: evidence.alpha + counts[at], rest }
        };
        Self {
            log_evidence: evidence.log,
            is_exact: evidence.is_exact,
            start_probabilities: evidence.start_probabilities(),
            edge_probabilities: evidence.generator().all_edges().map(|(.., p)| p).collect(),
            edge_counts: positions().map(|at| counts[at]).collect(),
            posteriors: positions().map(posterior).collect(),
            is_of_several: evidence.likeliest().starts.iter().sum::<f64>() > 1.5,
            end: None,
        }
    }

    /// The same for the `series` of an inference. If those end, each begins where an end leads.
    pub(crate) fn of(evidence: &Evidence, series: &Series) -> Self {
        let (table, fit) = (&evidence.table, Self::new(evidence));
        let Some(end) = series.end.map(usize::from) else { return fit };
        let (counts, mut start) = (evidence.counts(), vec![0.0; table.states()]);
        for at in (end..counts.len()).step_by(table.symbols) {
            table.targets[at].into_iter().for_each(|target| start[target] += counts[at]);
        }
        // The one end of a single series may have been held out.
        if start.iter().any(|&times| times > 0.0) {
            normalise(&mut start);
            return Self { start_probabilities: start, is_of_several: true, end: Some(end), ..fit };
        }
        fit
    }
}

impl Machine {
    /// As [`Topology::fit`].
    ///
    /// # Errors
    /// As [`Topology::fit`].
    pub fn fit(&self, series: &Series, alpha: f64) -> Result<Option<Fit>> {
        self.0.fit(series, alpha)
    }
}

impl Topology {
    /// How this topology fits `series`; none if it cannot emit the series from any state.
    ///
    /// # Errors
    /// If `alpha` is out of range, or the series has another number of symbols.
    pub fn fit(&self, series: &Series, alpha: f64) -> Result<Option<Fit>> {
        check_alpha(alpha)?;
        let (shape, symbols) = (self.shape(), series.alphabet().len());
        if symbols != shape.symbols() {
            fail!(
                Argument,
                "{self} has {} symbols and the series has {symbols}: give its alphabet",
                shape.symbols()
            );
        }
        let corpus = Corpus::new(series, shape.states());
        Ok(corpus.evidence(&self.dfa().table(), &Polya::new(alpha)).as_ref().map(Fit::new))
    }
}
