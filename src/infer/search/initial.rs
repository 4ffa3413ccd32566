//! Machines to grow from: the Markov chains, and a short clock.

use super::training::TrainingData;
use super::{Candidate, Objective};
use crate::evidence::mixture::PathCounts;
use crate::infer::parallel::parallel_map;
use crate::infer::summary::markov;
use crate::machine::WideTable;
use itertools::Itertools;
use std::iter::repeat;

/// The longest clock to grow from. Growth can give it more structure, such as a phase that slips.
const LONGEST_PERIOD: usize = 64;

/// A cycle of states, which tells the time and nothing else.
pub fn clock(period: usize, symbols: usize) -> WideTable {
    let targets = (0..period * symbols).map(|at| Some((at / symbols + 1) % period));
    WideTable { symbols, targets: targets.collect() }
}

/// A complete table, with its uses and its score if the series have these `starts` before their
/// first symbols.
pub fn counted(
    table: WideTable,
    starts: impl IntoIterator<Item = usize>,
    objective: &Objective,
    data: &TrainingData<'_>,
) -> Candidate {
    let mut uses = PathCounts::none(&table);
    let k = table.symbols;
    for ((part, times), start) in data.weighted().zip(starts) {
        let (first, steps) = data.boundaries.split(part);
        let start = first.and_then(|first| table.row(start)[usize::from(first)]).unwrap_or(start);
        uses.starts[start] += times as f64;
        steps.iter().fold(start, |state, &symbol| {
            uses.edges[state * k + usize::from(symbol)] += times as f64;
            table.row(state)[usize::from(symbol)].unwrap_or(0)
        });
    }
    let score = objective.polya.prior.log_of_table(&table, &uses.edges)
        - objective.topology_prior.penalty(table.states(), table.edges());
    Candidate { table, uses, score }
}

/// The chain of each order that is within the limit on states.
pub fn chains(objective: &Objective, data: &TrainingData<'_>) -> Vec<Candidate> {
    let k = data.symbols;
    let orders = (0..)
        .take_while(|&order| order == 0 || k > 1 && k.pow(order as u32) <= objective.max_states);
    parallel_map(orders, |order| counted(markov::table(order, k), repeat(0), objective, data))
}

/// The single state, the chain of order 1, and the best chain and clock if they are others.
pub fn all(objective: &Objective, data: &TrainingData<'_>) -> Vec<Candidate> {
    let better =
        |best: Candidate, next: Candidate| if next.score > best.score { next } else { best };
    let chains = chains(objective, data);
    let periods = 1..=LONGEST_PERIOD.min(objective.max_states);
    let clocks = parallel_map(periods, |period| {
        counted(clock(period, data.symbols), repeat(0), objective, data)
    });
    let best = [chains.iter().cloned().reduce(better), clocks.into_iter().reduce(better)];
    let all = chains.into_iter().take(2).chain(best.into_iter().flatten());
    all.unique_by(|each| each.table.targets.clone()).collect()
}
