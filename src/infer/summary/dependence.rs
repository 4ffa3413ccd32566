//! Whether the past still tells something of the next symbol, once a machine's state is known.
//!
//! Each *history*, the last few edges that led to a state, gets probabilities of its own, drawn
//! about those of the state. No topology is chosen and none is paid for, so this shows memory that is
//! still too faint to pay for a state.

use crate::data::Owners;
use crate::data::boundaries::Boundaries;
use crate::evidence::heads::head_of;
use crate::evidence::polya::log_rising;
use crate::machine::{Conditioning, WideTable};
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// The most edges in a history, and the fewest visits that histories must have on average.
const LONGEST: usize = 8;
const FEWEST_VISITS: usize = 8;

/// How closely a history keeps to its state's probabilities, as the concentration of a Dirichlet
/// prior.
const CLOSENESS: [f64; 6] = [4.0, 16.0, 64.0, 256.0, 1024.0, 4096.0];

/// The positions that each series takes, from where its state is certain. Each subject among the
/// `owners` has a copy of the table, so that their differences do not pass for memory.
fn paths(
    table: &WideTable,
    parts: &[&[u8]],
    boundaries: Boundaries,
    owners: Option<&Owners>,
) -> Vec<Vec<usize>> {
    let mut states = Vec::new();
    let mut is_met = vec![false; table.states()];
    let mut end = 0;
    let path = |part: &&[u8]| {
        end += part.len();
        let (_, steps) = boundaries.split(part);
        states.clear();
        states.extend(table.live_states());
        let (head, state) = head_of(table, steps, &mut states, &mut is_met)?;
        let step = |state: &mut usize, (place, &symbol): (usize, &u8)| {
            let position = *state * table.symbols + usize::from(symbol);
            *state = table.targets[position]?;
            Some(position + owners.map_or(0, |owners| owners.at(place).1) * table.targets.len())
        };
        Some((end - steps.len()..).zip(steps).skip(head).scan(state, step).collect())
    };
    parts.iter().filter_map(path).collect()
}

/// The greatest log Bayes factor of such histories against the states alone.
pub fn leftover_dependence(
    table: &WideTable,
    conditioning: Conditioning,
    parts: &[&[u8]],
    boundaries: Boundaries,
    owners: Option<&Owners>,
) -> f64 {
    let paths = paths(table, parts, boundaries, owners);
    let (k, rows) = (conditioning.outputs, conditioning.rows());
    // The number of the history at each place that has `length` edges before it.
    let mut histories = paths.iter().map(|path| vec![0; path.len()]).collect_vec();
    let mut greatest = f64::NEG_INFINITY;
    for length in 1..=LONGEST {
        let (mut numbers, mut cells) = (FxHashMap::default(), FxHashMap::default());
        let mut visits = Vec::new();
        let mut counts = FxHashMap::<usize, f64>::default();
        let mut of_rows = FxHashMap::<usize, f64>::default();
        for (path, histories) in paths.iter().zip(&mut histories) {
            for at in length..path.len() {
                let next = numbers.len();
                histories[at] = *numbers.entry((histories[at], path[at - length])).or_insert(next);
                let cell = conditioning.cell(path[at]);
                visits.resize(numbers.len() * rows, 0.0);
                visits[histories[at] * rows + cell / k % rows] += 1.0;
                *counts.entry(cell).or_default() += 1.0;
                *of_rows.entry(cell / k).or_default() += 1.0;
                *cells.entry((histories[at], cell)).or_insert(0.0) += 1.0;
            }
        }
        visits.retain(|&times| times > 0.0);

        if (visits.len() * FEWEST_VISITS) as f64 > visits.iter().sum() {
            break;
        }
        // Sums are taken in one order, whatever the hashes.
        let cells = cells.into_iter().sorted_unstable_by_key(|cell| cell.0).collect_vec();
        for closeness in CLOSENESS {
            let of_cell = |&((_, at), count): &((usize, usize), f64)| {
                let p = counts[&at] / of_rows[&(at / k)];
                log_rising(closeness * p, count) - count * libm::log(p)
            };
            let of_visits: f64 = visits.iter().map(|&times| log_rising(closeness, times)).sum();
            greatest = greatest.max(cells.iter().map(of_cell).sum::<f64>() - of_visits);
        }
    }
    greatest
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Process;
    use crate::infer::summary::{checks::CLEAR_ODDS, markov};

    #[test]
    fn only_a_machine_that_is_too_small_leaves_a_residue() {
        let source =
            Process::new("n2_k2_id14".parse().unwrap(), &[0.55, 0.45, 0.45, 0.55]).unwrap();
        for seed in 0..10 {
            let data = source.simulate(seed).take(5000).collect_vec();
            let boundaries =
                Boundaries { has_own_start: false, finals: 0, first_only: 0, unseen: 0 };
            let left = |order| {
                leftover_dependence(
                    &markov::table(order, 2),
                    Conditioning::none(2),
                    &[&data],
                    boundaries,
                    None,
                )
            };
            assert!(left(0) > CLEAR_ODDS.ln());
            assert!(left(1) < CLEAR_ODDS.ln());
        }
    }
}
