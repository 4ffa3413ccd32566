//! From the edges that a path uses to a model: minimal, numbered in one way, and with nothing after a
//! symbol that nothing follows.

use super::climber::Climber;
use super::{Candidate, Objective, TrainingData};
use crate::data::boundaries::{Boundaries, has};
use crate::evidence::mixture::PathCounts;
use crate::evidence::start_prior::Support;
use crate::evidence::unseen::add_loops;
use crate::infer::summary::long_run::taken;
use crate::random::Stream;
use itertools::Itertools;

impl Candidate {
    /// Leads the edges on `finals` to a further, last state, which has none.
    fn end_after(&mut self, finals: u64) {
        let k = self.table.symbols;
        let terminal = self.table.states();
        let is_final = |&at: &usize| has(finals, at % k) && self.table.targets[at].is_some();
        let ending = (0..terminal * k).filter(is_final).collect_vec();
        if !ending.is_empty() {
            ending.into_iter().for_each(|at| self.table.targets[at] = Some(terminal));
            self.table.targets.resize((terminal + 1) * k, None);
            self.uses.edges.resize((terminal + 1) * k, 0.0);
            self.uses.starts.push(0.0);
        }
    }

    /// The model that emits what this draft does, numbered breadth first. A strongly connected one
    /// begins as its topology does or at its commonest state, and any other at its commonest start.
    pub fn finished(mut self, boundaries: Boundaries) -> Self {
        let k = self.table.symbols;
        self.end_after(boundaries.finals);
        add_loops(&mut self.table, &self.uses.edges, boundaries.unseen);
        let table = &self.table;
        let support = Support::of(table);
        // With generic probabilities, a state that has a choice is like no other. One that nothing
        // enters may follow any first symbol, which would end if it were joined to another.
        let least = table.equivalents(|state| {
            let is_opening =
                boundaries.has_own_start && !support.is_entered(state) && table.degree(state) > 0;
            (table.degree(state) > 1 || is_opening).then_some(state)
        });
        let joined = self.joined(&least);
        let row = |class: usize| &joined.edges[class * k..][..k];
        let visits = |class: &usize| row(*class).iter().sum::<f64>();
        let mut classes = least
            .iter()
            .copied()
            .unique()
            .sorted_by(|a, b| visits(b).total_cmp(&visits(a)))
            .collect_vec();
        let order = if table.quotient(&classes, &least).is_strongly_connected() {
            table.canonical_order(&classes, &least).1
        } else {
            classes.sort_by(|&a, &b| joined.starts[b].total_cmp(&joined.starts[a]));
            let reached = classes.iter().flat_map(|&root| table.breadth_first(root, &least));
            reached.unique().sorted_by_key(|&class| table.degree(class) == 0).collect()
        };
        self.quotient(&order, &least)
    }

    /// The uses of each class, at the state that `least` names for it.
    fn joined(&self, least: &[usize]) -> PathCounts {
        let k = self.table.symbols;
        let mut joined = PathCounts::none(&self.table);
        for (state, &class) in least.iter().enumerate() {
            joined.starts[class] += self.uses.starts[state];
            (0..k).for_each(|a| joined.edges[class * k + a] += self.uses.edges[state * k + a]);
        }
        joined
    }

    /// As [`WideTable::quotient`](crate::machine::WideTable::quotient).
    pub(super) fn quotient(&self, order: &[usize], least: &[usize]) -> Self {
        let k = self.table.symbols;
        let joined = self.joined(least);
        let uses = PathCounts {
            edges: order
                .iter()
                .flat_map(|&class| &joined.edges[class * k..][..k])
                .copied()
                .collect(),
            starts: order.iter().map(|&class| joined.starts[class]).collect(),
        };
        Self { table: self.table.quotient(order, least), uses, score: self.score }
    }

    /// Finished anew, with just the edges that one path through the `data` takes.
    pub(super) fn redrafted(&self, objective: &Objective, data: &TrainingData<'_>) -> Self {
        Climber::new(objective, data, self, &mut Stream::new(0, 0))
            .trace
            .draft()
            .finished(data.boundaries)
    }

    /// Whether this strongly connected machine is so only by steps that the data never make.
    pub fn needs_trimming(&self, boundaries: Boundaries) -> bool {
        boundaries.finals | boundaries.first_only != 0
            || !taken(&self.table, &self.uses.edges).is_strongly_connected()
    }

    /// With only the states and edges that the `data` use, if it needs that.
    pub fn trimmed(self, objective: &Objective, data: &TrainingData<'_>) -> Self {
        if !self.needs_trimming(data.boundaries) {
            return self;
        }
        self.redrafted(objective, data).scored(objective, data, &mut 0).unwrap_or(self)
    }
}
