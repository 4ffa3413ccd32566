//! Where series may begin in a machine, and the prior of that.
//!
//! One series begins in any state alike, before its first symbol. Several have a Dirichlet prior on
//! their first symbol, which takes no edge, and for each such symbol one on the state after it.

use super::mixture::PathCounts;
use super::polya::{EdgePrior, log_polya};
use crate::data::boundaries::{Boundaries, has};
use crate::machine::{Conditioning, WideTable};
use std::ops::Range;

/// The states that may follow each first symbol: those that it enters, and those that nothing enters.
/// A symbol without an edge may lead anywhere. So in a Markov chain the first symbol names the state.
pub struct Support {
    /// The set of symbols that enter each state, and that of those that enter any.
    entering: Vec<u64>,
    any: u64,
}

impl Support {
    /// Each of the `edges` is a symbol and a target.
    pub fn new(states: usize, edges: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut entering = vec![0; states];
        edges.for_each(|(symbol, target)| entering[target] |= 1 << symbol);
        Self { any: entering.iter().fold(0, |any, set| any | set), entering }
    }

    pub fn of(table: &WideTable) -> Self {
        let edges = table.targets.iter().enumerate();
        Self::new(table.states(), edges.filter_map(|(at, to)| Some((at % table.symbols, (*to)?))))
    }

    pub fn enters(&self, symbol: usize, state: usize) -> bool {
        has(self.entering[state], symbol)
    }

    pub fn is_entered(&self, state: usize) -> bool {
        self.entering[state] != 0
    }

    pub fn allows(&self, symbol: usize, state: usize) -> bool {
        self.enters(symbol, state) || !self.is_entered(state) || !has(self.any, symbol)
    }
}

/// The ways to begin. [`PathCounts::starts`] of an evidence goes by these, and not by state.
#[derive(Clone)]
pub struct StartPrior {
    /// The state of each start.
    pub states: Vec<usize>,
    /// The starts that share a flat Dirichlet prior: all, or those of each set and first symbol.
    pub groups: Vec<Range<usize>>,
    /// For each set, how many of its series begin with each symbol. Empty if that takes an edge.
    pub firsts: Vec<Vec<f64>>,
}

impl StartPrior {
    /// Series are in one of these `states` before their first symbol.
    pub fn before_first(states: impl Iterator<Item = usize>) -> Self {
        let states: Vec<usize> = states.collect();
        Self { groups: std::iter::once(0..states.len()).collect(), states, firsts: Vec::new() }
    }

    /// They are in one of the states `after` their first symbol. Each of the `sets` begins in its own way.
    pub fn after_first<I>(symbols: usize, sets: usize, after: impl Fn(usize) -> I) -> Self
    where
        I: IntoIterator<Item = usize>,
    {
        let mut states = Vec::new();
        let group = |nth: usize| {
            let first = states.len();
            states.extend(after(nth % symbols));
            first..states.len()
        };
        let groups = (0..sets * symbols).map(group).collect();
        Self { states, groups, firsts: vec![vec![0.0; symbols]; sets] }
    }

    /// That of an inference.
    pub fn of(table: &WideTable, boundaries: Boundaries) -> Self {
        if !boundaries.has_own_start {
            return Self::before_first(table.live_states());
        }
        let support = &Support::of(table);
        Self::after_first(table.symbols, 1, |symbol| {
            (0..table.states()).filter(move |&state| {
                support.enters(symbol, state)
                    || support.allows(symbol, state) && table.degree(state) > 0
            })
        })
    }

    pub fn is_after_first(&self) -> bool {
        !self.firsts.is_empty()
    }

    /// Counts a series of some `set`. Returns its group of starts, and its symbols that take edges.
    pub fn admit<'a>(&mut self, set: usize, series: &'a [u8], times: u64) -> (usize, &'a [u8]) {
        let Some(firsts) = self.firsts.get_mut(set) else { return (0, series) };
        let first = usize::from(series[0]);
        firsts[first] += times as f64;
        (set * firsts.len() + first, &series[1..])
    }

    /// The log probability of the first symbols, and of starts with these `counts`.
    pub fn log(&self, counts: &[f64], conditioning: Conditioning) -> f64 {
        let groups =
            self.groups.iter().map(|group| log_polya(counts[group.clone()].iter().copied(), 1.0));
        let flat = EdgePrior { alpha: 1.0, conditioning };
        groups
            .chain(self.firsts.iter().map(|row| flat.log_of_edges(row.iter().copied().enumerate())))
            .sum()
    }

    pub fn no_counts(&self, table: &WideTable) -> PathCounts {
        PathCounts { edges: vec![0.0; table.targets.len()], starts: vec![0.0; self.states.len()] }
    }

    /// A guess at the counts of these starts, from `uses` whose starts go by state.
    pub fn by_start(&self, uses: &PathCounts) -> PathCounts {
        let starts = self.states.iter().map(|&state| uses.starts[state]).collect();
        PathCounts { edges: uses.edges.clone(), starts }
    }

    /// The sum of the `counts` of each state's starts.
    pub fn by_state(&self, counts: &[f64], table: &WideTable) -> Vec<f64> {
        let mut sums = vec![0.0; table.states()];
        self.states.iter().zip(counts).for_each(|(&state, count)| sums[state] += count);
        sums
    }
}
