//! Hidden Markov models, in which a state and a symbol need not fix the next state.

use super::edges::EdgeList;
use super::observed::{FirstSymbol, Observed, PRINTED_ERROR};
use super::{Automaton, Process, Source};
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
    pub(crate) matrices: Matrices,
    pub(crate) states: Vec<String>,
    pub(crate) symbols: Vec<String>,
    /// It has no counts, no end and no coding.
    pub(crate) observed: Observed,
    /// Its one closed class, if it has one long run.
    pub(super) recurrent: Option<Vec<usize>>,
    /// The long-run probability of every state. Without a long run, all that have an edge are alike.
    pub(crate) pi: Vec<f64>,
    pub(super) machine: OnceLock<Option<Process>>,
    pub(crate) remarks: Vec<String>,
}

/// The names of the states and of the symbols, the edges, and the start. First symbols that take no
/// edge are the edges of a further, last state, which has no name.
pub type Parts = (Vec<String>, Vec<String>, Vec<(usize, usize, usize, f64)>, Option<Vec<f64>>);

/// Remarks do not count.
impl PartialEq for HiddenMarkovModel {
    fn eq(&self, other: &Self) -> bool {
        self.parts() == other.parts()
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

pub(super) fn check_size(states: usize, symbols: usize) -> Result<()> {
    if !(1..=MAX_PROCESS_STATES).contains(&states) || !(1..=MAX_ALPHABET).contains(&symbols) {
        fail!(
            Data,
            "a model has 1 to {MAX_PROCESS_STATES} states and 1 to {MAX_ALPHABET} symbols, not {states} and {symbols}"
        );
    }
    Ok(())
}

fn weights_of(matrices: &Matrices, recurrent: Option<&[usize]>) -> Vec<f64> {
    recurrent.map_or_else(|| matrices.even_weights(), |class| matrices.stationary(class))
}

impl HiddenMarkovModel {
    pub(super) fn new(
        states: Vec<String>,
        symbols: Vec<String>,
        edges: impl Iterator<Item = impl Into<Transition>>,
        observed: Observed,
    ) -> Result<Self> {
        let mut edges = edges
            .map(Into::<Transition>::into)
            .filter(|edge| edge.probability != 0.0)
            .take(MAX_EDGES + 1)
            .collect_vec();
        if edges.len() > MAX_EDGES {
            fail!(Data, "a model may have at most {MAX_EDGES} edges");
        }
        let n = states.len();
        let mut rows = vec![Vec::new(); n];
        edges.iter().for_each(|edge| rows[edge.from].push(edge.probability));
        let sum = |(row, name): (&Vec<f64>, &String)| match row[..] {
            [] if !edges.is_empty() => Ok(1.0),
            _ => sum_of(row, || format!("the probabilities of state {name:?}")),
        };
        let sums: Vec<f64> = rows.iter().zip(&states).map(sum).try_collect()?;
        edges.iter_mut().for_each(|edge| edge.probability /= sums[edge.from]);
        let matrices = Matrices::new(n, symbols.len(), edges.into_iter());
        let recurrent = matrices.recurrent_class();
        let pi = weights_of(&matrices, recurrent.as_deref());
        let machine = OnceLock::new();
        if !pi.iter().all(|share| share.is_finite()) {
            fail!(Data, "some states are left so rarely that the long run cannot be worked out");
        }
        Ok(Self {
            matrices,
            states,
            symbols,
            observed,
            recurrent,
            pi,
            machine,
            remarks: Vec::new(),
        })
    }

    pub(super) fn of_list(list: EdgeList) -> Result<Self> {
        if let Some(cause) = list.repeat(|numbers| *numbers) {
            return Err(cause.with_advice("both have the same target"));
        }
        if list.observed.end.is_some() {
            fail!(Data, "a model that is not unifilar has no end; leave out is_end");
        }
        if list.edges.iter().any(|(_, edge)| edge.spread.is_some_and(|spread| spread != 0.0)) {
            fail!(
                Data,
                "a model that is not unifilar has no spread among subjects; leave that out"
            );
        }
        let edges = list.edges.iter();
        let edges = edges.map(|([p, a, q], edge)| (*p, *a, *q, edge.probability.unwrap_or(0.0)));
        Self::new(list.states, list.symbols, edges, Observed { coding: None, ..list.observed })
    }

    /// From (state, symbol, target, probability). Symbols are numbered as in `alphabet`, or else in
    /// sorted order. A state's probabilities must add up to 1 as far as printed ones do.
    ///
    /// # Errors
    /// If they do not, an edge is given twice, or a limit is passed. A state may have no edge at
    /// all, and series then end there.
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
        Self::new(numbered(n), numbered(k), edges, Observed::default())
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
        let edges = iproduct!(0..n, 0..k, 0..n)
            .map(|(from, a, to)| (from, a, to, transitions[from * n + to] * emissions[to * k + a]));
        let mut observed = Observed::default();
        if let Some(first) = first {
            let all = iproduct!(0..k, 0..n).map(|(a, to)| FirstSymbol {
                symbol: a.to_string(),
                to,
                probability: first[to] * emissions[to * k + a],
                count: None,
            });
            observed =
                observed.with_first_symbols(all.filter(|it| it.probability > 0.0).collect())?;
        }
        Self::new(numbered(n), numbered(k), edges, observed)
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
        let symbols = symbols.map(symbol::spellings);
        let before = self.symbols.clone();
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
        for FirstSymbol { symbol, .. } in &mut self.observed.first_symbols {
            *symbol =
                self.symbols[before.iter().take_while(|name| *name != symbol).count()].clone();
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
        self.matrices.all_edges().map(Transition::to_tuple).collect()
    }

    /// The long-run probability of each state. Its entropy is not the statistical complexity. All are
    /// NaN unless it [has a long run](Self::has_long_run).
    pub fn stationary_distribution(&self) -> Vec<f64> {
        Source::from(self).stationary().unwrap_or_else(|_| vec![f64::NAN; self.states.len()])
    }

    /// Whether it has just one closed class, and its series go on there.
    pub fn has_long_run(&self) -> bool {
        self.recurrent.is_some()
    }

    /// Whether a state and a symbol always fix the next state.
    pub fn is_unifilar(&self) -> bool {
        self.matrices.is_unifilar()
    }

    /// All that it is, for a caller that stores it in a format of its own.
    pub fn parts(&self) -> Parts {
        let has_start = self.observed.start.is_some() || !self.observed.first_symbols.is_empty();
        let own = Source::from(self).started(None, false).ok().filter(|_| has_start);
        let matrices = own.as_ref().map_or(&self.matrices, |own| &own.matrices);
        let edges = matrices.all_edges().map(Transition::to_tuple).collect();
        (self.states.clone(), self.symbols.clone(), edges, own.map(|own| own.start))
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
        let (firsts, edges): (Vec<_>, Vec<_>) =
            edges.into_iter().partition(|&(from, ..)| from == states.len());
        let first = |(_, symbol, to, probability): (_, usize, _, _)| FirstSymbol {
            symbol: symbols[symbol].clone(),
            to,
            probability,
            count: None,
        };
        let observed = match n > states.len() {
            true => {
                Observed::default().with_first_symbols(firsts.into_iter().map(first).collect())?
            }
            false => Observed { start, ..Observed::default() },
        };
        Self::new(states, symbols, edges.into_iter(), observed)
    }
}

impl From<&Process> for HiddenMarkovModel {
    /// A transducer gives the process of its pairs, under the inputs that it has seen.
    fn from(process: &Process) -> Self {
        let joint = process.joint();
        let matrices = Matrices::from(&joint);
        let recurrent = matrices.recurrent_class();
        if process.pairs().is_some() {
            let pairs =
                Automaton::of_generator(&joint, process.distinct_states(), process.symbols.clone());
            return (&pairs.with_all_states()).into();
        }
        let Observed { start, first_symbols, spreads, .. } = process.observed.clone();
        Self {
            pi: weights_of(&matrices, recurrent.as_deref()),
            matrices,
            states: process.distinct_states(),
            symbols: process.symbols.clone(),
            observed: Observed { start, first_symbols, spreads, ..Observed::default() },
            recurrent,
            machine: process.epsilon_machine().ok().into(),
            remarks: Vec::new(),
        }
    }
}
