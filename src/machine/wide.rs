//! A transition table of any size, and the plain algorithms on it.

use super::{Class, Dfa, Shape, Table, Topology};
use crate::error::{Result, fail};
use itertools::Itertools;
use petgraph::{algo::kosaraju_scc, graph::DiGraph};
use std::collections::HashMap;
use std::hash::Hash;

/// The most states of a machine without a shape. Identification and the pair graph are quadratic.
pub const MAX_PROCESS_STATES: usize = 1000;

/// The most symbols of a series or a process. A machine with a shape has fewer.
pub const MAX_ALPHABET: usize = 64;

pub fn check_alphabet_size(symbols: usize) -> Result<usize> {
    if !(1..=MAX_ALPHABET).contains(&symbols) {
        fail!(Argument, "the number of symbols must be 1 to {MAX_ALPHABET}, not {symbols}");
    }
    Ok(symbols)
}

/// A partial DFA in any state numbering, with no limit on its states or symbols.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct WideTable {
    pub symbols: usize,
    /// Entry q·k + a is the target of state q on symbol a.
    pub targets: Vec<Option<usize>>,
}

impl From<&Table> for WideTable {
    fn from(table: &Table) -> Self {
        Self { symbols: table.shape.symbols(), targets: table.targets().collect() }
    }
}

/// The strongly connected components of a graph, each ascending. No step leads from one to a later one.
pub fn components(states: usize, steps: impl Iterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::default();
    let nodes = (0..states).map(|_| graph.add_node(())).collect_vec();
    graph.extend_with_edges(steps.map(|(from, to)| (nodes[from], nodes[to])));
    let states = |nodes: Vec<petgraph::graph::NodeIndex>| {
        nodes.iter().map(|node| node.index()).sorted().collect()
    };
    kosaraju_scc(&graph).into_iter().map(states).collect()
}

impl WideTable {
    pub fn states(&self) -> usize {
        self.targets.len() / self.symbols
    }

    pub fn edges(&self) -> usize {
        self.targets.iter().flatten().count()
    }

    /// The targets of one state, by symbol.
    pub fn row(&self, state: usize) -> &[Option<usize>] {
        &self.targets[state * self.symbols..][..self.symbols]
    }

    pub fn degree(&self, state: usize) -> usize {
        self.row(state).iter().flatten().count()
    }

    /// The positions of the edges that leave `state`.
    pub fn positions_of(&self, state: usize) -> impl Iterator<Item = usize> + Clone {
        (state * self.symbols..(state + 1) * self.symbols).filter(|&at| self.targets[at].is_some())
    }

    /// The strongly connected components. No edge leads from one to a later one.
    pub fn components(&self) -> Vec<Vec<usize>> {
        let steps = self.targets.iter().enumerate();
        components(self.states(), steps.filter_map(|(at, to)| Some((at / self.symbols, (*to)?))))
    }

    pub fn is_strongly_connected(&self) -> bool {
        self.edges() > 0 && self.components().len() == 1
    }

    /// The states that have an edge. After any other, a series ends.
    pub fn live_states(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.states()).filter(|&state| self.degree(state) > 0)
    }

    /// Whether no edge leads out of these states, which ascend.
    pub fn is_closed(&self, states: &[usize]) -> bool {
        let mut targets = states.iter().flat_map(|&state| self.row(state)).flatten();
        targets.all(|target| states.binary_search(target).is_ok())
    }

    /// The least state that is equivalent to each state, by Moore's refinement. States of
    /// different kinds never are.
    pub fn equivalents<K: Hash + Eq>(&self, kind: impl Fn(usize) -> K) -> Vec<usize> {
        let mut least = vec![0; self.states()];
        loop {
            let mut first = HashMap::new();
            let refine = |state: usize| {
                let blocks = self.row(state).iter().map(|target| target.map(|t| least[t]));
                *first.entry((kind(state), blocks.collect_vec())).or_insert(state)
            };
            let refined = (0..self.states()).map(refine).collect_vec();
            if refined == least {
                return least;
            }
            least = refined;
        }
    }

    /// The same in a class. With generic probabilities, a state that has a choice is like no other.
    pub fn equivalents_in(&self, class: Class) -> Vec<usize> {
        self.equivalents(|state| {
            (class == Class::General && self.degree(state) > 1).then_some(state)
        })
    }

    /// The classes that `root` reaches, in the order that numbers a string.
    pub fn breadth_first(&self, root: usize, least: &[usize]) -> Vec<usize> {
        let mut order = vec![root];
        let mut is_met = vec![false; self.states()];
        is_met[root] = true;
        let mut labelled = 0;
        while let Some(&state) = order.get(labelled) {
            let targets = self.row(state).iter().flatten().map(|&target| least[target]);
            order.extend(targets.filter(|&class| !std::mem::replace(&mut is_met[class], true)));
            labelled += 1;
        }
        order
    }

    /// The table on the classes in `order`, which no edge leaves. `least` gives each state's class.
    pub fn quotient(&self, order: &[usize], least: &[usize]) -> Self {
        let number: HashMap<usize, usize> = order.iter().copied().zip(0..).collect();
        let targets = order.iter().flat_map(|&class| self.row(class));
        let targets = targets.map(|target| target.map(|q| number[&least[q]])).collect();
        Self { symbols: self.symbols, targets }
    }

    /// The topology on a strongly connected set of `classes`, unless it is too large for a shape,
    /// and those classes breadth first from its root.
    pub fn canonical_order(
        &self,
        classes: &[usize],
        least: &[usize],
    ) -> (Result<Topology>, Vec<usize>) {
        let named = Shape::new(classes.len(), self.symbols).and_then(|shape| {
            let mut table = Table::empty(shape);
            for (entry, target) in
                table.targets.iter_mut().zip(self.quotient(classes, least).targets)
            {
                *entry = target.map_or(-1, |state| state as i8);
            }
            let topology = Dfa::pack(&table.rooted_at(0).unwrap_or(table)).topology()?;
            let canonical = Some(topology.dfa().table());
            let root = (0..classes.len()).position(|root| table.rooted_at(root) == canonical);
            Ok((topology, root.unwrap_or(0)))
        });
        let order = self.breadth_first(classes[named.as_ref().map_or(0, |(_, root)| *root)], least);
        (named.map(|(topology, _)| topology), order)
    }
}
