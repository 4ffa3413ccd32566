//! From the edges that a path uses to an ε-machine: strongly connected, minimal, with every symbol.

use super::Candidate;
use crate::infer::evidence::mixture::Uses;
use crate::machine::WideTable;
use itertools::Itertools;

/// The free position of one of `states` at which an unused edge costs least evidence.
fn cheapest_free(
    table: &WideTable,
    counts: &[f64],
    states: &[usize],
    symbols: impl Iterator<Item = usize> + Clone,
) -> Option<usize> {
    let k = table.symbols;
    let visits = |state: usize| counts[state * k..][..k].iter().sum::<f64>();
    let free = |&state: &usize| {
        symbols.clone().map(|symbol| state * k + symbol).find(|&at| table.targets[at].is_none())
    };
    states.iter().filter_map(free).min_by(|a, b| visits(a / k).total_cmp(&visits(b / k)))
}

/// Makes `table` strongly connected by edges that the data never take, and returns their
/// positions. None if it has a part that is closed and has every edge already.
pub fn closing_edges(table: &mut WideTable, counts: &[f64]) -> Option<Vec<usize>> {
    let mut added = Vec::new();
    loop {
        // Nothing leaves the first component, and nothing enters the last.
        let components = table.components();
        let [closed, .., unreached] = &components[..] else { return Some(added) };
        let at = cheapest_free(table, counts, closed, 0..table.symbols)?;
        table.targets[at] = Some(unreached[0]);
        added.push(at);
    }
}

impl Candidate {
    /// The member of the general class that emits what this draft does, numbered breadth first:
    /// as its topology if it has one, and else from its commonest state.
    pub fn finished(mut self) -> Option<Self> {
        let (k, all) = (self.table.symbols, (0..self.table.states()).collect_vec());
        closing_edges(&mut self.table, &self.uses.edges)?;
        for symbol in 0..k {
            if all.iter().all(|&state| self.table.row(state)[symbol].is_none()) {
                let at = cheapest_free(&self.table, &self.uses.edges, &all, symbol..=symbol)?;
                self.table.targets[at] = Some(at / k);
            }
        }
        let least = self.table.equivalents_in(crate::Class::General);
        let mut joined = Uses::none(&self.table);
        for (state, &class) in least.iter().enumerate() {
            joined.starts[class] += self.uses.starts[state];
            (0..k).for_each(|a| joined.edges[class * k + a] += self.uses.edges[state * k + a]);
        }
        let row = |class: usize| &joined.edges[class * k..][..k];
        let visits = |class: &usize| row(*class).iter().sum::<f64>();
        let classes =
            least.iter().copied().unique().sorted_by(|a, b| visits(b).total_cmp(&visits(a)));
        let (_, order) = self.table.canonical_order(&classes.collect_vec(), &least);
        let uses = Uses {
            edges: order.iter().flat_map(|&class| row(class)).copied().collect(),
            starts: order.iter().map(|&class| joined.starts[class]).collect(),
        };
        Some(Self { table: self.table.quotient(&order, &least), uses, score: self.score })
    }
}
