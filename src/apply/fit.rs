//! The probabilities of a topology that the user names.

use super::evaluation::ImpossibleSeries;
use crate::data::json::to_json;
use crate::data::quoting::label;
use crate::data::symbol;
use crate::error::{Error, Result, error, fail};
use crate::evidence::heads::Heads;
use crate::evidence::mixture::Evidence;
use crate::evidence::polya::check_alpha;
use crate::filter::{Code, Filter, Matching};
use crate::grid::{Grid, probability};
use crate::infer::summary::markov;
use crate::infer::{Fit, FittedEdge};
use crate::machine::check_alphabet_size;
use crate::measure::generator::Generator;
use crate::{Automaton, Process, Series};
use itertools::Itertools;
use serde::{Serialize, Serializer};
use std::fmt;

/// A topology with the probabilities that some data give it. It prints as `finitary fit` does.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fitted {
    /// The name of each state.
    #[serde(rename = "state_names", serialize_with = "each_in_a_list")]
    pub states: Vec<String>,
    /// The name of each symbol.
    #[serde(rename = "alphabet")]
    pub symbols: Vec<String>,
    /// The symbols of the data in all.
    pub length: usize,
    /// The number of series.
    pub series: usize,
    /// The evidence, the starts and the edges.
    #[serde(flatten)]
    pub fit: Fit,
    /// In bits, with the posterior mean probabilities. It is NaN if the machine has several long runs.
    pub entropy_rate: f64,
    /// The machine with those probabilities and its counts, if it is strongly connected and within
    /// the limit of 1000 states.
    #[serde(skip)]
    pub process: Option<Process>,
}

/// `show` gives each state the names of all that it stands for, and a fit has the same form.
fn each_in_a_list<S: Serializer>(names: &[String], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(names.iter().map(|name| [name]))
}

/// A DFA without probabilities, numbered as `show` would, that is to be fitted.
pub(super) struct Fitter {
    pub automaton: Automaton,
    alpha: f64,
    is_connected: bool,
}

/// One series over a machine's own alphabet.
#[derive(Clone)]
pub(super) struct Part {
    symbols: Vec<u8>,
    weight: u64,
}

impl Fitter {
    pub fn new(given: &Automaton, alpha: f64, series: &Series) -> Result<Self> {
        check_alpha(alpha)?;
        let all = (0..given.states.len()).collect_vec();
        let table = &given.table;
        let is_connected = table.components().len() == 1 && table.edges() > 0;
        let order = if is_connected { table.canonical_order(&all, &all).1 } else { all.clone() };
        let states = order.iter().map(|&state| given.states[state].clone()).collect();
        let mut automaton =
            Automaton::new(states, given.symbols.clone(), table.quotient(&order, &all).targets);
        automaton.observed.coding.clone_from(&series.coding);
        let end = series.end.map(|end| series.alphabet()[usize::from(end)].clone());
        automaton.observed.end = end.filter(|end| given.symbols.contains(end));
        Ok(Self { automaton, alpha, is_connected })
    }

    pub fn parts(&self, series: &Series) -> Result<Vec<Part>> {
        let mut matching = Matching::new(&self.automaton.symbols, None);
        matching.meet(series.alphabet(), &[series.symbols()])?;
        let own = |part: &[u8]| part.iter().map(|&symbol| matching.code.of(symbol) as u8).collect();
        Ok(series.weighted().map(|(part, weight)| Part { symbols: own(part), weight }).collect())
    }

    fn why_impossible(&self, parts: &[Part]) -> Error {
        let Automaton { table, symbols, .. } = &self.automaton;
        let filter = Filter::exact(
            &Generator::on(table, std::iter::repeat(0.5)),
            &vec![1.0; table.states()],
        );
        let mut impossible_series = ImpossibleSeries::default();
        for (series, Part { symbols: part, .. }) in parts.iter().enumerate() {
            let mut track = filter.begin();
            filter.advance(&mut track, part, &Code::same());
            impossible_series.note(series, &track, part, symbols);
        }
        error!(Data, "no probabilities fit: {}", impossible_series.cause().unwrap_or_default())
    }

    pub fn evidence(&self, parts: &[Part]) -> Result<Evidence> {
        let heads = Heads::new(
            self.automaton.table.clone(),
            parts.iter().map(|part| (&part.symbols[..], part.weight)),
        );
        Ok(heads.ok_or_else(|| self.why_impossible(parts))?.evidence(self.alpha))
    }

    pub fn fitted(&self, evidence: &Evidence, parts: &[Part]) -> Fitted {
        let Automaton { states, symbols, .. } = &self.automaton;
        let (fit, mut whole) = Fit::new(evidence, symbols);
        whole.states.clone_from(states);
        whole.observed.end.clone_from(&self.automaton.observed.end);
        whole.observed.coding.clone_from(&self.automaton.observed.coding);
        let minimal = Automaton::from(&whole).process().ok();
        let rate =
            |process: &Process| process.generator.entropy_rate(&process.generator.stationary());
        Fitted {
            states: states.clone(),
            symbols: symbols.clone(),
            length: parts.iter().map(|part| part.symbols.len() * part.weight as usize).sum(),
            series: parts.iter().map(|part| part.weight as usize).sum(),

            fit,
            entropy_rate: minimal.as_ref().map_or(f64::NAN, rate),
            process: minimal.filter(|it| {
                self.is_connected && it.states.len() <= crate::machine::MAX_PROCESS_STATES
            }),
        }
    }
}

impl Automaton {
    /// The topology of a Markov chain over all the symbols of some `data`. It has a state for each
    /// word of `order` symbols, which is named by that word.
    ///
    /// # Errors
    /// If that makes over 1024 states, or there are over 64 symbols.
    pub fn markov_chain(order: usize, data: &[&Series]) -> Result<Self> {
        let mut symbols =
            data.iter().flat_map(|series| series.alphabet()).unique().cloned().collect_vec();
        if !data.iter().map(|series| series.alphabet()).all_equal() {
            symbol::sort(&mut symbols);
        }
        let k = check_alphabet_size(symbols.len())?;
        // On one symbol every order has one state.
        let order = if k == 1 { 0 } else { order };
        let most = if k == 1 { 0 } else { markov::MAX_STATES.ilog(k) as usize };
        if order > most {
            fail!(
                Argument,
                "a Markov chain may have up to {} states, so on {k} symbols its order is at most {most}, not {order}",
                markov::MAX_STATES
            );
        }
        let gap = if symbols.iter().all(|name| name.chars().count() == 1) { "" } else { " " };
        let words = std::iter::repeat_n(&symbols, order).multi_cartesian_product();
        let states = words
            .map(|word| if order == 0 { "any".into() } else { word.iter().join(gap) })
            .collect();
        Ok(Self::new(states, symbols, markov::table(order, k).targets))
    }

    /// Fits the probabilities of its edges to `series`, under a Dirichlet(`alpha`) prior. Any that it
    /// has play no part, no states are joined, and symbols are matched by name.
    ///
    /// ```
    /// # use finitary::*;
    /// let series = Series::new(&["0", "0", "1", "1", "0"], None)?;
    /// let fitted = Automaton::parse("even", None)?.fit(&series, 1.0)?;
    /// assert_eq!((fitted.fit.edges[1].count, fitted.fit.edges[1].probability), (3.0, 4.0 / 6.0));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If `alpha` is out of range, or it cannot emit the series.
    pub fn fit(&self, series: &Series, alpha: f64) -> Result<Fitted> {
        let fitter = Fitter::new(self, alpha, series)?;
        let parts = fitter.parts(series)?;
        Ok(fitter.fitted(&fitter.evidence(&parts)?, &parts))
    }
}

impl Process {
    /// [`Automaton::fit`] on its edges.
    ///
    /// # Errors
    /// As that.
    pub fn fit(&self, series: &Series, alpha: f64) -> Result<Fitted> {
        Automaton::from(self).fit(series, alpha)
    }
}

impl Fitted {
    /// One object on one line. `docs/using.md` gives its keys.
    pub fn to_json(&self) -> String {
        to_json(self)
    }

    /// The names of an edge's state, symbol and target.
    pub(super) fn names(&self, edge: &FittedEdge) -> [String; 3] {
        [&self.states[edge.from], &edge.symbol, &self.states[edge.to]].map(|name| label(name))
    }

    pub(super) fn rate_text(&self) -> String {
        if self.entropy_rate.is_nan() { "-".into() } else { format!("{:.4}", self.entropy_rate) }
    }
}

impl fmt::Display for Fitted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "log evidence  {}", self.fit.evidence_text())?;
        writeln!(f, "entropy rate  {} bits", self.rate_text())?;
        writeln!(f, "data          {} symbols in {} series\n", self.length, self.series)?;
        let mut grid = Grid::new(["from", "symbol", "to", "count", "probability", "2.5%", "97.5%"]);
        for edge in &self.fit.edges {
            let numbers = [edge.probability, edge.lower, edge.upper].map(probability);
            let count = ((edge.count * 100.0).round() / 100.0).to_string();
            grid.push(self.names(edge).into_iter().chain([count]).chain(numbers));
        }
        f.write_str(&grid.to_text())
    }
}
