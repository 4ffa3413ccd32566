//! Where the series of a model begin.

use super::{FirstSymbol, HiddenMarkovModel, Observed, Process, Source, opening_name};
use crate::error::{Result, fail};
use crate::machine::{Conditioning, MAX_ALPHABET};
use crate::measure::chain::normalise;
use crate::measure::generator::{Generator, Transition};
use crate::measure::matrices::Matrices;
use crate::setting::START;
use itertools::Itertools;
use rustc_hash::FxHashMap;

const STATIONARY: &str = "stationary";

/// A model that is ready to follow or to draw a series.
pub struct Started {
    /// If first symbols take no edge of the model, they are the edges of a further, last state:
    /// the *opening*.
    pub matrices: Matrices,
    /// The probability of each of its states before the first symbol.
    pub start: Vec<f64>,
    /// How often the data took each of its positions, if it was fitted to any.
    pub counts: Option<Vec<f64>>,
    /// Where subjects differ, the concentration of each row but those of the opening.
    pub concentrations: Option<Vec<f64>>,
    /// Whether the first symbol only names the state, and has no probability.
    pub is_first_given: bool,
    pub conditioning: Conditioning,
}

fn point(state: usize, states: usize) -> Vec<f64> {
    (0..states).map(|other| f64::from(other == state)).collect()
}

fn number_of(name: &str, names: &[String]) -> usize {
    names.iter().take_while(|known| *known != name).count()
}

pub(super) fn state_named(states: &[String], name: &str) -> Result<usize> {
    // States that were joined have a list of their names.
    let is_among = |joined: &String| joined.split(',').contains(&name);
    let found =
        states.iter().position(|state| state == name).or_else(|| states.iter().position(is_among));
    // The number that `show` gives a state will do, unless names could be taken for such numbers.
    let has_numbers = states.iter().any(|state| state.parse::<usize>().is_ok());
    let by_number = name.parse().ok().filter(|&state| state < states.len() && !has_numbers);
    let Some(state) = found.or(by_number) else {
        fail!(Settings, "there is no state {name:?} for {START}: choose from {}", listed(states); START);
    };
    Ok(state)
}

fn listed(states: &[String]) -> String {
    const MOST_NAMED: usize = 20;
    let more = if states.len() > MOST_NAMED { ", …" } else { "" };
    states.iter().take(MOST_NAMED).map(|state| format!("{state:?}")).join(", ") + more
}

/// The distribution before the first symbol under which the edges make the `first_symbols`
/// likeliest, by expectation and maximisation. What no edge can do counts for the state after it.
pub fn start_behind(
    first_symbols: &[FirstSymbol],
    generator: &Generator,
    symbols: &[String],
) -> Vec<f64> {
    const ROUNDS: usize = 200;
    let mut entering = FxHashMap::<_, Vec<Transition>>::default();
    for edge in generator.all_edges() {
        entering.entry((&symbols[edge.symbol], edge.to)).or_default().push(edge);
    }
    let own = |first: &FirstSymbol| entering.get(&(&first.symbol, first.to)).cloned();
    let edges = first_symbols.iter().map(|first| own(first).unwrap_or_default()).collect_vec();
    let mut start = vec![1.0; generator.states()];
    for _ in 0..ROUNDS {
        let mut next = vec![0.0; start.len()];
        for (first, edges) in first_symbols.iter().zip(&edges) {
            let weight = |edge: &Transition| start[edge.from] * edge.probability;
            match edges.iter().map(weight).sum::<f64>() {
                0.0 => next[first.to] += first.probability,
                all => edges
                    .iter()
                    .for_each(|edge| next[edge.from] += first.probability * weight(edge) / all),
            }
        }
        start = next;
    }
    normalise(&mut start);
    start
}

impl Source<'_> {
    /// The long-run probability of each state.
    pub(crate) fn stationary(self) -> Result<Vec<f64>> {
        match self {
            Self::Process(process) if process.is_minimal => Ok(process.generator.stationary()),
            Self::Hidden(model) if model.recurrent.is_some() => Ok(model.pi.clone()),
            _ => {
                let matrices = self.joint_matrices();
                let Some(class) = matrices.recurrent_class() else {
                    fail!(
                        Data,
                        "this model has no one long run: its series end, or it has several closed classes"
                    );
                };
                Ok(matrices.stationary(&class))
            }
        }
    }

    /// How each series begins, if each symbol names the state that it enters, as in a Markov chain.
    fn first_symbols_of_a_chain(self, matrices: &Matrices) -> Option<Vec<FirstSymbol>> {
        let symbols = self.symbols();
        let mut named = symbols
            .iter()
            .map(|name| self.states().iter().position(|state| state == name))
            .collect_vec();
        let entered =
            matrices.all_edges().map(|edge| (edge.symbol, edge.to)).unique().collect_vec();
        entered.iter().map(|(symbol, _)| symbol).all_unique().then_some(())?;
        entered.into_iter().for_each(|(symbol, to)| named[symbol] = Some(to));
        let probability = 1.0 / named.iter().flatten().count() as f64;
        let first = |(symbol, to): (&String, Option<usize>)| {
            Some(FirstSymbol { symbol: symbol.clone(), to: to?, probability, count: None })
        };
        Some(symbols.iter().zip(named).filter_map(first).collect())
    }

    fn opened(self, matrices: &Matrices, first_symbols: &[FirstSymbol]) -> Started {
        let (n, k) = (matrices.states, matrices.symbols);
        let symbol = |first: &FirstSymbol| number_of(&first.symbol, self.symbols());
        let edge = |first: &FirstSymbol| Transition {
            from: n,
            symbol: symbol(first),
            to: first.to,
            probability: first.probability,
        };
        let edges = matrices.all_edges().chain(first_symbols.iter().map(edge));
        let mut own = vec![0.0; k];
        first_symbols.iter().for_each(|first| own[symbol(first)] += first.count.unwrap_or(0.0));
        Started {
            matrices: Matrices::new(n + 1, k, edges),
            start: point(n, n + 1),
            counts: self.observed().counts.as_ref().map(|counts| [&counts[..], &own].concat()),
            concentrations: self.concentrations(matrices),
            is_first_given: false,
            conditioning: self.conditioning(),
        }
    }

    /// Begins in the state of this `name`, or else as the model says. Only a model that never leaves
    /// a state for good can do without either, unless it `has_data` that name the first state.
    pub(crate) fn started(self, name: Option<&str>, has_data: bool) -> Result<Started> {
        let Observed { first_symbols, start, counts, .. } = self.observed();
        let matrices = self.matrices();
        let is_own = |name| !first_symbols.is_empty() && name == opening_name(self.states());
        let start = match (name.filter(|&name| !is_own(name)), start) {
            (Some(STATIONARY), _) => self.stationary()?,
            (Some(name), _) => point(state_named(self.states(), name)?, matrices.states),
            (None, Some(start)) => start.clone(),
            _ if !first_symbols.is_empty() => return Ok(self.opened(&matrices, first_symbols)),
            _ if matrices.is_strongly_connected() => self.stationary()?,
            _ => match self
                .first_symbols_of_a_chain(&matrices)
                .filter(|_| has_data && self.pairs().is_none())
            {
                Some(all) => {
                    return Ok(Started { is_first_given: true, ..self.opened(&matrices, &all) });
                }
                None => fail!(
                    Settings,
                    "this model has states that it never comes back to, so it matters where a series begins: give {START}, one of {}",
                    listed(self.states());
                    START
                ),
            },
        };
        let concentrations = self.concentrations(&matrices);
        Ok(Started {
            matrices,
            start,
            counts: counts.clone(),
            concentrations,
            is_first_given: false,
            conditioning: self.conditioning(),
        })
    }

    /// What it has beside its edges, with the start of this `name` in place of its own.
    fn observed_from(self, name: Option<&str>) -> Result<Observed> {
        let Started { start, .. } = self.started(name, false)?;
        let own = self.observed().clone();
        if name.is_none() || start.len() > self.states().len() {
            return Ok(own);
        }
        Ok(Observed { start: Some(start), first_symbols: Vec::new(), ..own })
    }
}

impl Process {
    /// With every series beginning in the state of this `name`, or in the `stationary` distribution.
    /// Without a name it keeps its own start, and is only checked to need no other.
    ///
    /// # Errors
    /// If there is no such state or distribution, or it needs a start and has none.
    pub fn with_start(self, name: Option<&str>) -> Result<Self> {
        Ok(Self { observed: Source::from(&self).observed_from(name)?, ..self })
    }

    /// A state of a Markov chain that no edge enters emits nothing, and yet a series may begin with
    /// its name.
    pub(super) fn with_a_symbol_for_each_state(mut self) -> Self {
        let is_chain = self
            .generator
            .all_edges()
            .all(|edge| self.symbols[edge.symbol] == self.states[edge.to]);
        let symbols = self.symbols.iter().chain(&self.states).unique().cloned().collect_vec();
        if is_chain && self.start().is_none() && symbols.len() <= MAX_ALPHABET {
            let (k, wider) = (self.symbols.len(), symbols.len());
            let edges = self
                .generator
                .edges
                .chunks(k)
                .flat_map(|row| row.iter().copied().pad_using(wider, |_| None));
            self.generator = Generator { symbols: wider, edges: edges.collect() };
            for values in
                [&mut self.observed.counts, &mut self.observed.spreads].into_iter().flatten()
            {
                *values = values
                    .chunks(k)
                    .flat_map(|row| row.iter().copied().pad_using(wider, |_| 0.0))
                    .collect();
            }
            self.symbols = symbols;
        }
        self
    }
}

impl HiddenMarkovModel {
    /// As [`Process::with_start`].
    ///
    /// # Errors
    /// As that.
    pub fn with_start(self, name: Option<&str>) -> Result<Self> {
        Ok(Self { observed: Source::from(&self).observed_from(name)?, ..self })
    }
}
