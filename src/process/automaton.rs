//! DFAs met elsewhere, with any names and any numbering, and perhaps probabilities.

use super::edges::{Edge, EdgeList};
use super::observed::{Observed, PRINTED_ERROR};
use crate::data::{Pairs, symbol::numbered};
use crate::error::{Error, Location, Result, error, fail};
use crate::machine::{
    Conditioning, MAX_PROCESS_STATES, WideTable, parse_entries, parse_ratio, rounded,
};
use crate::measure::TOLERANCE;
use crate::measure::generator::Generator;
use crate::setting::SYMBOLS;
use crate::{Dfa, Process, Shape, Topology};

/// Fifteen such edges in a row still do not underflow.
const LEAST_PROBABILITY: f64 = 1e-18;

/// A partial DFA with named states and symbols. It need not be an ε-machine.
///
/// ```
/// # use finitary::Automaton;
/// let even = Automaton::from_edges(&[("A", "0", "A"), ("A", "1", "B"), ("B", "1", "A")], None)?;
/// assert_eq!(even.identify().machine.unwrap().name(), "n2_k2_id7");
/// # Ok::<(), finitary::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Automaton {
    pub(crate) states: Vec<String>,
    pub(crate) symbols: Vec<String>,
    pub(crate) table: WideTable,
    /// By state and then symbol, positive just where there is an edge.
    pub(crate) probabilities: Option<Vec<Vec<f64>>>,
    pub(crate) observed: Observed,
    pub(crate) remarks: Vec<String>,
    /// The word of each state, if it was made as a Markov chain.
    pub(crate) words: Option<Vec<Vec<u8>>>,
    /// The state in which a user has said that every series begins.
    pub(crate) known_start: Option<usize>,
}

fn check_count(edges: usize, probabilities: usize) -> Result<()> {
    if edges != probabilities {
        fail!(
            Argument,
            "the machine has {edges} edges, so it needs as many probabilities, not {probabilities}"
        );
    }
    Ok(())
}

impl Automaton {
    /// Reads a name such as `n2_k2_id7` or `even`, or with `symbols` a string in any state numbering.
    ///
    /// # Errors
    /// If the text is neither, or `symbols` does not fit it.
    pub fn parse(text: &str, symbols: Option<usize>) -> Result<Self> {
        let named = match Topology::parse_name(text) {
            Some((n, k, index)) => Some(Dfa::unrank(Shape::new(n, k)?, index)?.into()),
            None => super::named::automaton(text),
        };
        if let Some(named) = named {
            if let Some(symbols) = symbols.filter(|&symbols| symbols != named.symbols.len()) {
                fail!(Argument, "{text} has {} symbols, not {symbols}", named.symbols.len());
            }
            return Ok(named);
        }
        match symbols {
            _ if super::named::hidden(text).is_some() => {
                fail!(Argument, "{text} is not unifilar: it is a HiddenMarkovModel")
            }
            Some(symbols) => Self::from_entries(&parse_entries(text, symbols)?, symbols),
            None if parse_entries(text, 1).is_ok() || text.contains([',', ' ']) => {
                fail!(Settings, "a string needs its number of symbols: give {SYMBOLS}"; SYMBOLS)
            }
            None => {
                fail!(
                    Argument,
                    "{text:?} is not a string, a file, or a name such as n2_k2_id7, {}",
                    super::named::names()
                )
            }
        }
    }

    fn from_entries(entries: &[i64], symbols: usize) -> Result<Self> {
        let states = entries.len() / symbols;
        if states > MAX_PROCESS_STATES {
            fail!(Argument, "a DFA may have at most {MAX_PROCESS_STATES} states, not {states}");
        }
        let targets = entries.iter().map(|&target| target.try_into().ok()).collect();
        Ok(Self::new(numbered(states), numbered(symbols), targets))
    }

    /// From (state, symbol, target) triples. Symbols are numbered in sorted order; if
    /// `symbols` is given and they are numbers below it, they keep their numbers.
    ///
    /// # Errors
    /// If there is no edge, a state has two on one symbol, `symbols` does not fit, or a limit is
    /// passed.
    pub fn from_edges<S: AsRef<str>>(edges: &[(S, S, S)], symbols: Option<usize>) -> Result<Self> {
        let edges = (1..)
            .zip(edges)
            .map(|(place, (p, a, q))| Edge::new(Location::Edge(place), [p, a, q], None));
        Self::of_list(EdgeList::new(edges.collect(), symbols.into())?)
    }

    /// From (state, symbol, target, probability), under the rules of [`Self::with_probabilities`].
    /// Symbols are numbered as in `alphabet`, or else in sorted order.
    ///
    /// # Errors
    /// As [`Self::from_edges`] and [`Self::with_probabilities`].
    pub fn from_weighted_edges<S: AsRef<str>>(
        edges: &[(S, S, S, f64)],
        alphabet: Option<&[String]>,
    ) -> Result<Self> {
        Self::of_list(EdgeList::weighted(edges, alphabet)?)
    }

    pub(super) fn of_list(list: EdgeList) -> Result<Self> {
        if let Some(cause) = list.repeat(|&[from, symbol, _]| [from, symbol]) {
            let advice = "a model that is not unifilar is a HiddenMarkovModel";
            return Err(if list.has_probabilities() { cause.with_advice(advice) } else { cause });
        }
        let (n, k) = (list.states.len(), list.symbols.len());
        let mut targets = vec![None; n * k];
        let mut counts = vec![0.0; n * k];
        let mut spreads = vec![0.0; n * k];
        let mut probabilities = vec![vec![0.0; k]; n];
        for &([from, a, to], ref edge) in &list.edges {
            targets[from * k + a] = Some(to);
            probabilities[from][a] = edge.probability.unwrap_or(0.0);
            counts[from * k + a] = edge.count.unwrap_or(0.0);
            spreads[from * k + a] = edge.checked_spread()?;
        }
        let has_probabilities = list.has_probabilities();
        let has_counts =
            has_probabilities && list.edges.iter().all(|(_, edge)| edge.count.is_some());
        let spreads = Some(spreads).filter(|all| all.iter().any(|&spread| spread > 0.0));
        let observed = Observed { counts: has_counts.then_some(counts), spreads, ..list.observed };
        let automaton = Self { observed, ..Self::new(list.states, list.symbols, targets) };
        if has_probabilities {
            automaton.weighted(probabilities).map_err(Error::data)
        } else {
            Ok(automaton)
        }
    }

    pub(crate) fn new(
        states: Vec<String>,
        symbols: Vec<String>,
        targets: Vec<Option<usize>>,
    ) -> Self {
        let table = WideTable { symbols: symbols.len(), targets };
        Self {
            states,
            symbols,
            table,
            probabilities: None,
            observed: Observed::default(),
            remarks: Vec::new(),
            words: None,
            known_start: None,
        }
    }

    pub(crate) fn of_generator(
        generator: &Generator,
        states: Vec<String>,
        symbols: Vec<String>,
    ) -> Self {
        let targets = generator.table().targets;
        let probabilities = (0..generator.states()).map(|q| generator.prediction(q)).collect();
        Self { probabilities: Some(probabilities), ..Self::new(states, symbols, targets) }
    }

    /// The number of edges.
    pub fn edges(&self) -> usize {
        self.table.edges()
    }

    /// Gives the edges these probabilities, by state and then symbol. An edge of probability 0
    /// is no edge. A state's must add up to 1, within 0.005 for each edge, and are then scaled.
    ///
    /// # Errors
    /// If their number is not that of the edges, one is out of range, or those of a state do not
    /// add up.
    pub fn with_probabilities(mut self, probabilities: &[f64]) -> Result<Self> {
        // The counts, the spreads and the shares belonged to other probabilities.
        self.observed.counts = None;
        self.observed.spreads = None;
        self.observed.shares = Vec::new();
        check_count(self.edges(), probabilities.len())?;
        let mut given = probabilities.iter().copied();
        let mut of_edge = |target: &Option<usize>| target.and_then(|_| given.next()).unwrap_or(0.0);
        let probabilities = self
            .table
            .targets
            .chunks(self.table.symbols)
            .map(|row| row.iter().map(&mut of_edge).collect())
            .collect();
        self.weighted(probabilities).map_err(Error::Argument)
    }

    /// Gives the edges of each state equal probabilities, unless they have some.
    #[must_use]
    pub fn or_equal_probabilities(self) -> Self {
        let rows = (0..self.states.len()).map(|state| self.prediction(state)).collect();
        Self { probabilities: Some(rows), ..self }
    }

    /// Reads a list such as `0.25,3/4,1`, for [`Self::with_probabilities`].
    ///
    /// # Errors
    /// If an item is neither a decimal nor a fraction.
    pub fn parse_probabilities(list: &str) -> Result<Vec<f64>> {
        let wrong = |text| error!(Argument, "{text:?} is no probability: write 0.25 or 1/4");
        list.split(',').map(|text| parse_ratio(text).ok_or_else(|| wrong(text))).collect()
    }

    fn weighted(mut self, mut probabilities: Vec<Vec<f64>>) -> Result<Self, String> {
        let conditioning = self.conditioning();
        for ((state, targets), given) in self
            .states
            .iter()
            .zip(self.table.targets.chunks_mut(self.symbols.len()))
            .zip(&mut probabilities)
        {
            let rows = conditioning
                .table_of_rows(&WideTable { symbols: targets.len(), targets: targets.into() });
            let cells = conditioning.shared(given);
            for (symbol, (target, p)) in targets
                .iter_mut()
                .zip(given.iter())
                .enumerate()
                .filter(|(_, (target, _))| target.is_some())
            {
                let row = conditioning.row(symbol);
                let allowance = rows.degree(row) as f64 * PRINTED_ERROR + TOLERANCE;
                if *p != 0.0 && !(LEAST_PROBABILITY..=1.0 + allowance).contains(p) {
                    return Err(format!(
                        "state {state:?} has the probability {p:?}, which is neither 0 nor from 1e-18 to 1"
                    ));
                }
                if cells[conditioning.cell(symbol)] - p > PRINTED_ERROR {
                    return Err(format!(
                        "state {state:?} gives one output two probabilities, though the input comes after it"
                    ));
                }
                *target = target.filter(|_| *p > 0.0);
            }
            let sums: Vec<f64> =
                cells.chunks(conditioning.outputs).map(|row| row.iter().sum()).collect();
            for row in rows.live_states() {
                if (sums[row] - 1.0).abs() > rows.degree(row) as f64 * PRINTED_ERROR + TOLERANCE {
                    let pairs = self.observed.pairs.as_ref().filter(|pairs| !pairs.is_after);
                    let input = pairs.map_or(String::new(), |pairs| {
                        format!(" for the input {:?}", pairs.inputs[row])
                    });
                    return Err(format!(
                        "the probabilities of state {state:?}{input} add up to {}, not 1",
                        rounded(sums[row])
                    ));
                }
            }
            for (symbol, p) in given.iter_mut().enumerate().filter(|(_, p)| **p > 0.0) {
                *p = cells[conditioning.cell(symbol)] / sums[conditioning.row(symbol)];
            }
        }
        Ok(Self { probabilities: Some(probabilities), ..self })
    }

    pub(crate) fn conditioning(&self) -> Conditioning {
        Pairs::conditioning(self.observed.pairs.as_ref(), self.symbols.len())
    }

    /// With every series beginning in the state of this `name`, so that a [fit](Self::fit) counts
    /// the first step too.
    ///
    /// # Errors
    /// If there is no such state.
    pub fn with_start(self, name: &str) -> Result<Self> {
        Ok(Self { known_start: Some(super::start::state_named(&self.states, name)?), ..self })
    }

    /// What a user should know about how its file was read.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// The probability of each symbol in `state`: as given, or else equal.
    pub(super) fn prediction(&self, state: usize) -> Vec<f64> {
        if let Some(all) = &self.probabilities {
            return all[state].clone();
        }
        let conditioning = self.conditioning();
        let own = WideTable { symbols: self.table.symbols, targets: self.table.row(state).into() };
        let rows = conditioning.table_of_rows(&own);
        let each =
            (0..conditioning.cells()).map(|cell| 1.0 / rows.degree(cell / rows.symbols) as f64);
        conditioning.by_position(&own, &each.collect::<Vec<_>>())
    }
}

/// Remarks do not count, and equal probabilities are as good as none.
impl PartialEq for Automaton {
    fn eq(&self, other: &Self) -> bool {
        (&self.states, &self.symbols, &self.table) == (&other.states, &other.symbols, &other.table)
            && self.conditioning() == other.conditioning()
            && (0..self.states.len()).all(|state| self.prediction(state) == other.prediction(state))
    }
}

impl Eq for Automaton {}

impl From<Dfa> for Automaton {
    fn from(dfa: Dfa) -> Self {
        let table = WideTable::from(&dfa.table());
        Self::new(numbered(table.states()), numbered(table.symbols), table.targets)
    }
}

impl From<&Process> for Automaton {
    fn from(process: &Process) -> Self {
        let plain =
            Self::of_generator(&process.generator, process.states.clone(), process.symbols.clone());
        Self { observed: process.observed.clone(), ..plain }
    }
}
