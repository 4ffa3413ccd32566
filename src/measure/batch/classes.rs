//! The size of each machine's class under permutations of the symbols.
//!
//! That is k! over the number of permutations that give the same machine, but for the names of its states.

use super::{Column, LANES};
use itertools::Itertools;
use std::sync::LazyLock;

/// Up to this number of states, every renaming of them is tried.
const FEW_STATES: usize = 4;

/// For each number of states and each renaming but the identity, what that makes of each map from the
/// states. A map is a number whose digits, in base n + 1, are its entries.
static RENAMED: LazyLock<Vec<Vec<Vec<u16>>>> = LazyLock::new(|| {
    let of_size = |n: usize| {
        let place = |state: usize| (n + 1).pow(state as u32);
        let renamed = |names: Vec<usize>| {
            let entry = |map: usize, state: usize| {
                (map / place(state) % (n + 1)).checked_sub(1).map_or(0, |to| names[to] + 1)
            };
            (0..place(n))
                .map(|map| {
                    (0..n).map(|state| entry(map, state) * place(names[state])).sum::<usize>()
                        as u16
                })
                .collect()
        };
        (0..n).permutations(n).skip(1).map(renamed).collect()
    };
    (0..=FEW_STATES).map(of_size).collect()
});

/// The permutations that fix a machine with these `maps`, one for each symbol. Each goes with a renaming
/// that keeps the maps as a multiset, and with an order of those that are equal.
#[inline(always)]
fn fixing_by_renamings(maps: &[u16], renamings: &[Vec<u16>], times: &mut [u8; 1024]) -> u32 {
    let mut orders = 1;
    for &map in maps {
        times[usize::from(map) % 1024] += 1;
        orders *= u32::from(times[usize::from(map) % 1024]);
    }
    let (mut keeping, mut fixing) = (1, 1);
    for renamed in renamings {
        let image = |map: u16| renamed[usize::from(map)];
        if maps
            .iter()
            .all(|&map| times[usize::from(image(map)) % 1024] == times[usize::from(map) % 1024])
        {
            keeping += 1;
            fixing += u32::from(maps.iter().all(|&map| image(map) == map));
        }
    }
    maps.iter().for_each(|&map| times[usize::from(map) % 1024] = 0);
    orders * keeping / fixing
}

/// Whether the machine in a `lane` is itself from this `root`, with each symbol read as its entry of `symbols`.
fn is_same_from(columns: &[Column], lane: usize, root: usize, symbols: &[usize]) -> bool {
    let k = symbols.len();
    // States count from 1, and 0 is no edge. A string meets them in order, so each has its twin in time.
    let mut twins = [0u8; 16];
    twins[1] = root as u8 + 1;
    columns.chunks_exact(k).enumerate().all(|(state, row)| {
        let other = &columns[usize::from(twins[state + 1] - 1) * k..];
        row.iter().zip(symbols).all(|(column, &symbol)| {
            let (ours, theirs) = (usize::from(column[lane]), other[symbol][lane]);
            if ours > 0 && twins[ours] == 0 {
                twins[ours] = theirs;
            }
            twins[ours] == theirs && (ours == 0) == (theirs == 0)
        })
    }) && twins[1..=columns.len() / k].iter().all_unique()
}

/// The permutations that fix the machine in a `lane`, among those that begin with `symbols` and keep each symbol's `marks`.
fn fixing_by_search(
    columns: &[Column],
    lane: usize,
    marks: &[[u32; LANES]],
    symbols: &mut Vec<usize>,
) -> u32 {
    let (next, k) = (symbols.len(), marks.len());
    if next == k {
        let is_identity = symbols.is_sorted();
        return u32::from(
            is_identity
                || (0..columns.len() / k).any(|root| is_same_from(columns, lane, root, symbols)),
        );
    }
    let mut fixing = 0;
    for symbol in 0..k {
        if marks[symbol][lane] == marks[next][lane] && !symbols.contains(&symbol) {
            symbols.push(symbol);
            fixing += fixing_by_search(columns, lane, marks, symbols);
            symbols.pop();
        }
    }
    fixing
}

/// That of each of the first `lanes`.
#[inline(always)]
pub fn sizes(columns: &[Column], k: usize, lanes: usize) -> Vec<u32> {
    let n = columns.len() / k;
    let all: u32 = (1..=k as u32).product();
    if let Some(renamings) = RENAMED.get(n) {
        let mut maps = vec![[0u16; LANES]; k];
        for (at, column) in columns.iter().enumerate().rev() {
            maps[at % k]
                .iter_mut()
                .zip(column)
                .for_each(|(map, &entry)| *map = *map * (n as u16 + 1) + u16::from(entry));
        }
        let (mut own, mut times) = ([0; 16], [0; 1024]);
        let size = |lane: usize| {
            own.iter_mut().zip(&maps).for_each(|(own, maps)| *own = maps[lane]);
            all / fixing_by_renamings(&own[..k], renamings, &mut times)
        };
        return (0..lanes).map(size).collect();
    }
    // Symbols can be exchanged only if they have as many edges, loops, and pairs of states with one target.
    let mut marks = vec![[0u32; LANES]; k];
    for (symbol, marks) in marks.iter_mut().enumerate() {
        let (mut edges, mut loops, mut merges) = ([0u8; LANES], [0u8; LANES], [0u8; LANES]);
        for state in 0..n {
            let column = &columns[state * k + symbol];
            for lane in 0..LANES {
                edges[lane] += u8::from(column[lane] != 0);
                loops[lane] += u8::from(column[lane] == state as u8 + 1);
            }
            for earlier in (0..state).map(|earlier| &columns[earlier * k + symbol]) {
                (0..LANES).for_each(|lane| merges[lane] += u8::from(column[lane] == earlier[lane]));
            }
        }
        (0..LANES).for_each(|lane| {
            marks[lane] = u32::from_le_bytes([edges[lane], loops[lane], merges[lane], 0])
        });
    }
    let mut sizes = vec![all; lanes];
    let mut has_tie = [false; LANES];
    for [first, second] in marks.iter().array_combinations() {
        (0..LANES).for_each(|lane| has_tie[lane] |= first[lane] == second[lane]);
    }
    let mut symbols = Vec::new();
    for lane in (0..lanes).filter(|&lane| has_tie[lane]) {
        sizes[lane] /= fixing_by_search(columns, lane, &marks, &mut symbols);
    }
    sizes
}
