//! From the edges that a path uses to an ε-machine: strongly connected, minimal, with every symbol.

use super::Candidate;
use crate::evidence::closing::close;
use crate::evidence::mixture::PathCounts;
use itertools::Itertools;

impl Candidate {
    /// The member of the general class that emits what this draft does, numbered breadth first:
    /// as its topology if it has one, and else from its commonest state.
    pub fn finished(mut self) -> Option<Self> {
        let k = self.table.symbols;
        close(&mut self.table, &self.uses.edges)?;
        let least = self.table.equivalents_in(crate::Class::General);
        let mut joined = PathCounts::none(&self.table);
        for (state, &class) in least.iter().enumerate() {
            joined.starts[class] += self.uses.starts[state];
            (0..k).for_each(|a| joined.edges[class * k + a] += self.uses.edges[state * k + a]);
        }
        let row = |class: usize| &joined.edges[class * k..][..k];
        let visits = |class: &usize| row(*class).iter().sum::<f64>();
        let classes =
            least.iter().copied().unique().sorted_by(|a, b| visits(b).total_cmp(&visits(a)));
        let (_, order) = self.table.canonical_order(&classes.collect_vec(), &least);
        let uses = PathCounts {
            edges: order.iter().flat_map(|&class| row(class)).copied().collect(),
            starts: order.iter().map(|&class| joined.starts[class]).collect(),
        };
        Some(Self { table: self.table.quotient(&order, &least), uses, score: self.score })
    }
}
