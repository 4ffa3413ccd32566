//! Machines to grow from: the Markov chains.

use super::tape::Tape;
use super::{Candidate, Objective};
use crate::infer::evidence::mixture::Uses;
use crate::infer::summary::markov;
use crate::machine::WideTable;

/// A complete table, with its uses and its score if the series have these `starts`.
pub fn counted(
    table: WideTable,
    starts: impl IntoIterator<Item = usize>,
    objective: &Objective,
    tape: &Tape<'_>,
) -> Candidate {
    let (mut uses, k) = (Uses::none(&table), table.symbols);
    for (part, start) in tape.parts.iter().zip(starts) {
        uses.starts[start] += 1.0;
        part.iter().fold(start, |state, &symbol| {
            uses.edges[state * k + usize::from(symbol)] += 1.0;
            table.row(state)[usize::from(symbol)].unwrap_or(0)
        });
    }
    let of_state = |row: &[f64]| objective.polya.of_state(k, row.iter().map(|&count| count as u64));
    let score = uses.edges.chunks(k).map(of_state).sum::<f64>()
        - objective.prices.of(table.states(), table.edges());
    Candidate { table, uses, score }
}

/// The chain of each order that is within the limit on states.
pub fn chains(objective: &Objective, tape: &Tape<'_>) -> Vec<Candidate> {
    let k = tape.symbols;
    (0..)
        .take_while(|&order| order == 0 || k > 1 && k.pow(order as u32) <= objective.max_states)
        .map(|order| counted(markov::table(order, k), std::iter::repeat(0), objective, tape))
        .collect()
}

/// The single state, the chain of order 1, and the best chain if it is another.
pub fn all(objective: &Objective, tape: &Tape<'_>) -> Vec<Candidate> {
    let chains = chains(objective, tape);
    let best = chains.iter().map(|chain| chain.score).fold(f64::NEG_INFINITY, f64::max);
    let is_kept = |(order, chain): &(usize, Candidate)| *order < 2 || chain.score == best;
    chains.into_iter().enumerate().filter(is_kept).map(|(_, chain)| chain).collect()
}
