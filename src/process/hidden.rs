//! Hidden Markov models, in which a state and a symbol need not fix the next state.

use super::Process;
use super::edges::EdgeList;
use super::observed::PRINTED_ERROR;
use crate::data::symbol::{self, numbered};
use crate::error::{Result, fail};
use crate::machine::{MAX_ALPHABET, MAX_PROCESS_STATES, rounded};
use crate::measure::TOLERANCE;
use crate::measure::chain::normalise;
use crate::measure::generator::Transition;
use crate::measure::matrices::Matrices;
use itertools::{Itertools, iproduct};
use std::sync::OnceLock;

/// The most edges of a model. They take some hundred megabytes.
const MAX_EDGES: usize = 1 << 22;

/// However many edges a state has, their probabilities may not miss 1 by more than this.
const WORST_SUM: f64 = 0.05;

/// A hidden Markov model of up to 1000 states, whose edges emit the symbols.
///
/// Its states are kept as they were given. They are not those of its ε-machine, which
/// [`Self::epsilon_machine`] looks for.
///
/// ```
/// # use finitary::HiddenMarkovModel;
/// let edges = [("A", "1", "A", 0.5), ("A", "1", "B", 0.5), ("B", "1", "B", 0.5), ("B", "0", "A", 0.5)];
/// let source = HiddenMarkovModel::from_edges(&edges, None)?;
/// assert!((source.entropy_rate().estimate - 0.677867).abs() < 1e-6);
/// assert!(source.epsilon_machine().is_none());
/// # Ok::<(), finitary::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct HiddenMarkovModel {
    /// It may have a last state without a name, which no edge enters. Series begin there if the
    /// start was given for the state that emits the first symbol.
    pub(crate) matrices: Matrices,
    pub(crate) states: Vec<String>,
    pub(crate) symbols: Vec<String>,
    pub(crate) start: Option<Vec<f64>>,
    /// The one closed class of states, and the long-run probability of every state.
    pub(super) recurrent: Vec<usize>,
    pub(crate) pi: Vec<f64>,
    pub(super) machine: OnceLock<Option<Process>>,
    pub(crate) remarks: Vec<String>,
}

/// The names of the states and of the symbols, the edges, and the start.
pub type Parts = (Vec<String>, Vec<String>, Vec<(usize, usize, usize, f64)>, Option<Vec<f64>>);

/// Remarks do not count.
impl PartialEq for HiddenMarkovModel {
    fn eq(&self, other: &Self) -> bool {
        (&self.matrices, &self.states, &self.symbols, &self.start)
            == (&other.matrices, &other.states, &other.symbols, &other.start)
    }
}

/// Checks that `row` is a distribution as it might be printed, and returns its sum.
fn sum_of(row: &[f64], whose: impl Fn() -> String) -> Result<f64> {
    let sum = row.iter().sum::<f64>();
    let given = row.iter().filter(|&&p| p != 0.0).count();
    if let Some(p) = row.iter().find(|p| !(0.0..=1.0 + WORST_SUM).contains(*p)) {
        fail!(Data, "{} include {p:?}, which is not from 0 to 1", whose());
    }
    if (sum - 1.0).abs() > (given as f64 * PRINTED_ERROR).min(WORST_SUM) + TOLERANCE {
        fail!(Data, "{} add up to {}, not 1", whose(), rounded(sum));
    }
    Ok(sum)
}

fn check_size(states: usize, symbols: usize) -> Result<()> {
    if !(1..=MAX_PROCESS_STATES).contains(&states) || !(1..=MAX_ALPHABET).contains(&symbols) {
        fail!(
            Data,
            "a model has 1 to {MAX_PROCESS_STATES} states and 1 to {MAX_ALPHABET} symbols, not {states} and {symbols}"
        );
    }
    Ok(())
}

impl HiddenMarkovModel {
    fn new(
        states: Vec<String>,
        symbols: Vec<String>,
        edges: impl Iterator<Item = impl Into<Transition>>,
        start: Option<Vec<f64>>,
    ) -> Result<Self> {
        let mut edges = edges
            .map(Into::<Transition>::into)
            .filter(|edge| edge.probability != 0.0)
            .take(MAX_EDGES + 1)
            .collect_vec();
        if edges.len() > MAX_EDGES {
            fail!(Data, "a model may have at most {MAX_EDGES} edges");
        }
        let n = start.as_ref().map_or(states.len(), Vec::len);
        let mut rows = vec![Vec::new(); n];
        edges.iter().for_each(|edge| rows[edge.from].push(edge.probability));
        let names = states.iter().map(String::as_str).chain(["start"]);
        let sum = |(row, name): (&Vec<f64>, &str)| {
            sum_of(row, || format!("the probabilities of state {name:?}"))
        };
        let sums: Vec<f64> = rows.iter().zip(names).map(sum).try_collect()?;
        edges.iter_mut().for_each(|edge| edge.probability /= sums[edge.from]);
        let matrices = Matrices::new(n, symbols.len(), edges.into_iter());
        let recurrent = match matrices.closed_classes().into_iter().exactly_one() {
            Ok(class) => class,
            Err(classes) => {
                let firsts = classes.take(2).map(|class| format!("{:?}", states[class[0]]));
                fail!(
                    Data,
                    "the states {} are cut off from each other, so the model has no one long run",
                    firsts.format(" and ")
                )
            }
        };
        let pi = matrices.stationary(&recurrent);
        let machine = OnceLock::new();
        if !pi.iter().all(|share| share.is_finite()) {
            fail!(Data, "some states are left so rarely that the long run cannot be worked out");
        }
        Ok(Self { matrices, states, symbols, start, recurrent, pi, machine, remarks: Vec::new() })
    }

    pub(super) fn of_list(list: EdgeList) -> Result<Self> {
        if let Some(cause) = list.repeat(|numbers| *numbers) {
            return Err(cause.with_advice("both have the same target"));
        }
        if list.observed.end.is_some() {
            fail!(Data, "a model that is not unifilar has no end; leave out is_end");
        }
        let edges = list.edges.iter();
        let edges = edges.map(|([p, a, q], edge)| (*p, *a, *q, edge.probability.unwrap_or(0.0)));
        Self::new(list.states, list.symbols, edges, list.observed.start)
    }

    /// From (state, symbol, target, probability). Symbols are numbered as in `alphabet`, or else in
    /// sorted order. A state's probabilities must add up to 1 as far as printed ones do.
    ///
    /// # Errors
    /// If they do not, an edge is given twice, a limit is passed, or some states are cut off from
    /// each other.
    pub fn from_edges<S: AsRef<str>>(
        edges: &[(S, S, S, f64)],
        alphabet: Option<&[String]>,
    ) -> Result<Self> {
        Self::of_list(EdgeList::weighted(edges, alphabet)?)
    }

    /// From a square matrix for each symbol, row by row and end to end. An entry is the probability
    /// of going from its row's state to its column's on that symbol.
    ///
    /// # Errors
    /// If the entries are not whole matrices. Also as [`Self::from_edges`].
    pub fn from_matrices(states: usize, entries: &[f64]) -> Result<Self> {
        let (n, k) = (states, entries.len() / states.saturating_mul(states).max(1));
        check_size(n, k)?;
        if entries.len() != k * n * n {
            fail!(Data, "{} entries are no whole matrices of {n} states", entries.len());
        }
        let edges = iproduct!(0..k, 0..n, 0..n).zip(entries).map(|((a, p, q), &x)| (p, a, q, x));
        Self::new(numbered(n), numbered(k), edges, None)
    }

    /// From a model whose states emit, as hmmlearn has it: a square matrix of `transitions`, and a
    /// row of `emissions` for each state. `first` is the distribution of the state that emits the
    /// first symbol; without it that is stationary. The state after a symbol is the one that emitted it.
    ///
    /// # Errors
    /// If the sizes disagree. Also as [`Self::from_edges`].
    pub fn from_emissions(
        transitions: &[f64],
        emissions: &[f64],
        first: Option<&[f64]>,
    ) -> Result<Self> {
        let n = transitions.len().isqrt();
        let k = emissions.len() / n.max(1);
        check_size(n, k)?;
        if (n * n, n * k, n) != (transitions.len(), emissions.len(), first.map_or(n, <[f64]>::len))
        {
            fail!(
                Data,
                "the transitions must be square, with a row of emissions and a start for each state"
            );
        }
        for (state, (steps, symbols)) in transitions.chunks(n).zip(emissions.chunks(k)).enumerate()
        {
            sum_of(steps, || format!("the transitions of state {state}"))?;
            sum_of(symbols, || format!("the emissions of state {state}"))?;
        }
        first.map(|first| sum_of(first, || "the start probabilities".into())).transpose()?;
        let mut emissions = emissions.to_vec();
        emissions.chunks_mut(k).for_each(normalise);
        let rows = transitions.chunks(n).chain(first).collect_vec();
        let edges = iproduct!(0..rows.len(), 0..k, 0..n)
            .map(|(from, a, to)| (from, a, to, rows[from][to] * emissions[to * k + a]));
        let start = first.map(|_| (0..=n).map(|state| f64::from(state == n)).collect());
        Self::new(numbered(n), numbered(k), edges, start)
    }

    /// With these names for its states or its symbols, in their order.
    ///
    /// # Errors
    /// Unless there is one for each, and no two are the same.
    pub fn with_names(
        mut self,
        states: Option<&[String]>,
        symbols: Option<&[String]>,
    ) -> Result<Self> {
        let symbols =
            symbols.map(|names| names.iter().map(|name| symbol::spelling(name).into()).collect());
        let given = [
            (&mut self.states, states.map(Vec::from), "states"),
            (&mut self.symbols, symbols, "symbols"),
        ];
        for (own, names, what) in given {
            let Some(names) = names else { continue };
            if names.len() != own.len() || !names.iter().all_unique() {
                fail!(Argument, "the {} {what} need as many different names", own.len());
            }
            *own = names;
        }
        Ok(Self { machine: OnceLock::new(), ..self })
    }

    /// The name of each state.
    pub fn states(&self) -> &[String] {
        &self.states
    }

    /// The name of each symbol.
    pub fn symbols(&self) -> &[String] {
        &self.symbols
    }

    /// Each edge as (state, symbol, target, probability), in that order.
    pub fn edges(&self) -> Vec<(usize, usize, usize, f64)> {
        self.matrices
            .all_edges()
            .filter(|edge| edge.from < self.states.len())
            .map(Transition::to_tuple)
            .collect()
    }

    /// The long-run probability of each state. Its entropy is not the statistical complexity.
    pub fn stationary_distribution(&self) -> &[f64] {
        &self.pi[..self.states.len()]
    }

    /// Whether a state and a symbol always fix the next state.
    pub fn is_unifilar(&self) -> bool {
        let named = self.matrices.all_edges().filter(|edge| edge.from < self.states.len());
        named.tuple_windows().all(|(a, b)| (a.from, a.symbol) != (b.from, b.symbol))
    }

    /// All that it is, for a caller that stores it in a format of its own.
    pub fn parts(&self) -> Parts {
        (
            self.states.clone(),
            self.symbols.clone(),
            self.matrices.all_edges().map(Transition::to_tuple).collect(),
            self.start.clone(),
        )
    }

    /// The inverse of [`Self::parts`].
    ///
    /// # Errors
    /// If the parts do not fit together. Also as [`Self::from_edges`].
    pub fn from_parts((states, symbols, edges, start): Parts) -> Result<Self> {
        check_size(states.len(), symbols.len())?;
        let n = start.as_ref().map_or(states.len(), Vec::len);
        let is_inside = |&(from, symbol, to, _): &(usize, usize, usize, f64)| {
            from < n && symbol < symbols.len() && to < states.len()
        };
        if !(states.len()..=states.len() + 1).contains(&n) || !edges.iter().all(is_inside) {
            fail!(Data, "the edges and the start must be on the states and symbols that are named");
        }
        Self::new(states, symbols, edges.into_iter(), start)
    }

    /// The names of the states in a file, where the one that series begin in needs one too.
    pub(crate) fn all_states(&self) -> Vec<String> {
        let mut names =
            std::iter::successors(Some("start".to_string()), |last| Some(format!("{last}0")));
        let opening = names.find(|name| !self.states.contains(name));
        self.states.iter().cloned().chain(opening).take(self.matrices.states).collect()
    }
}

impl From<&Process> for HiddenMarkovModel {
    fn from(process: &Process) -> Self {
        Self {
            matrices: (&process.generator).into(),
            states: process.distinct_states(),
            symbols: process.symbols.clone(),
            start: process.observed.start.clone(),
            recurrent: (0..process.states.len()).collect(),
            pi: process.generator.stationary(),
            machine: Some(process.clone()).into(),
            remarks: Vec::new(),
        }
    }
}
