//! Machines to climb from. Some structure shows only as a whole, and no single move leads to it.

use super::tape::Tape;
use super::{Candidate, Objective};
use crate::infer::evidence::mixture::Uses;
use crate::infer::summary::markov;
use crate::machine::WideTable;

/// The longest period that is looked for.
const LONGEST_PERIOD: usize = 64;

/// A cycle of states, which tells the time and nothing else.
fn clock(period: usize, symbols: usize) -> WideTable {
    WideTable {
        symbols,
        targets: (0..period * symbols).map(|at| Some((at / symbols + 1) % period)).collect(),
    }
}

/// A complete table, with its uses and its score if every series begins in state 0.
fn counted(table: WideTable, objective: &Objective, tape: &Tape<'_>) -> Candidate {
    let (mut uses, k) = (Uses::none(&table), table.symbols);
    uses.starts[0] = tape.parts.len() as f64;
    for part in &tape.parts {
        part.iter().fold(0, |state, &symbol| {
            uses.edges[state * k + usize::from(symbol)] += 1.0;
            table.row(state)[usize::from(symbol)].unwrap_or(0)
        });
    }
    let of_state = |row: &[f64]| objective.polya.of_state(k, row.iter().map(|&count| count as u64));
    let score = uses.edges.chunks(k).map(of_state).sum::<f64>()
        - objective.prices.of(table.states(), table.edges());
    Candidate { table, uses, score }
}

/// The single state, the chain of order 1, and the best chain and clock if they are others.
pub fn all(objective: &Objective, tape: &Tape<'_>) -> Vec<Candidate> {
    let k = tape.symbols;
    let best = |tables: &mut dyn Iterator<Item = WideTable>| {
        tables
            .map(|table| counted(table, objective, tape))
            .reduce(|best, next| if next.score > best.score { next } else { best })
    };
    let orders = || {
        (0..)
            .take_while(|&order| order == 0 || k > 1 && k.pow(order as u32) <= objective.max_states)
    };
    let mut all: Vec<_> =
        orders().take(2).map(|order| counted(markov::table(order, k), objective, tape)).collect();
    let chain = best(&mut orders().map(|order| markov::table(order, k)));
    let clock =
        best(&mut (1..=LONGEST_PERIOD.min(objective.max_states)).map(|period| clock(period, k)));
    for other in chain.into_iter().chain(clock) {
        if all.iter().all(|known| known.table != other.table) {
            all.push(other);
        }
    }
    all
}
