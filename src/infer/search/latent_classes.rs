//! Machines that only sort the subjects into kinds.
//!
//! Such a machine has two classes of states with no way between them, of which one could emit all that
//! the other does. Which of them a series is in is then a trait of its subject, and no memory. So a
//! search joins them.

use super::{Candidate, Objective, TrainingData};
use crate::infer::summary::long_run::{cycles, taken};
use crate::machine::WideTable;
use itertools::Itertools;
use std::collections::BTreeSet;

/// Each state of `narrow` with those of `wide` that can emit all its words, if there are such. No word
/// leaves its class. Both ascend, and are strongly connected.
fn cover(table: &WideTable, wide: &[usize], narrow: &[usize]) -> Option<BTreeSet<(usize, usize)>> {
    let inner =
        |class: &[usize], to: Option<usize>| to.filter(|to| class.binary_search(to).is_ok());
    wide.iter().find_map(|&first| {
        let mut open = vec![(narrow[0], first)];
        let mut met = BTreeSet::new();
        while let Some((own, other)) = open.pop() {
            for (&own, &other) in table.row(own).iter().zip(table.row(other)) {
                let Some(own) = inner(narrow, own) else { continue };
                let pair = (own, inner(wide, other)?);
                open.extend(met.insert(pair).then_some(pair));
            }
        }
        Some(met)
    })
}

impl Candidate {
    /// The states of one such class, each with a state that could stand for it.
    pub fn latent_class(&self) -> Option<BTreeSet<(usize, usize)>> {
        let table = taken(&self.table, &self.uses.edges);
        let all = (0..table.states()).collect_vec();
        let classes = cycles(&table, &self.uses.edges);
        let reached = classes.iter().map(|class| table.breadth_first(class.states[0], &all));
        let both = classes.iter().map(|class| &class.states).zip(reached).collect_vec();
        let mut apart = both.iter().array_combinations().filter(|[(a, from_a), (b, from_b)]| {
            !from_a.contains(&b[0]) && !from_b.contains(&a[0])
        });
        apart.find_map(|[(a, _), (b, _)]| cover(&table, a, b).or_else(|| cover(&table, b, a)))
    }

    /// This finished machine, with each such class joined to the one that covers it.
    pub fn without_latent_classes(
        mut self,
        objective: &Objective,
        data: &TrainingData<'_>,
    ) -> Self {
        // Each round takes a state away, though a path may then fall apart in another way.
        for _ in 0..self.table.states() {
            let Some(pairs) = self.latent_class() else { break };
            let mut least = (0..self.table.states()).collect_vec();
            pairs.into_iter().for_each(|(own, other)| least[own] = other);
            let order = least.iter().copied().unique().collect_vec();
            self = self.quotient(&order, &least).redrafted(objective, data);
        }
        self
    }
}
