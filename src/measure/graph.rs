//! Measures of a machine's graph alone.

use super::generator::{Generator, Transition};
use crate::machine::{Table, members};
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// log₂ of the spectral radius of the adjacency matrix A.
pub fn topological_entropy(table: &Table) -> f64 {
    if table.shape.states() <= 8 { log_radius::<8>(table) } else { log_radius::<16>(table) }
}

fn log_radius<const N: usize>(table: &Table) -> f64 {
    let n = table.shape.states();
    if table.edges() == n {
        return 0.0;
    }
    // The characteristic polynomial, by Faddeev and LeVerrier. Every number in it is a small integer.
    let mut coefficients = [1.0; 16];
    let mut m = [[0i32; N]; N];
    let mut coefficient = 1;
    for (degree, slot) in coefficients.iter_mut().enumerate().take(n + 1).skip(1) {
        (0..n).for_each(|q| m[q][q] += coefficient);
        let mut product = [[0; N]; N];
        for (state, row) in product.iter_mut().enumerate().take(n) {
            for (_, target) in table.edges_from(state) {
                row.iter_mut().zip(&m[target % N]).for_each(|(sum, more)| *sum += more);
            }
        }
        m = product;
        coefficient = -(0..n).map(|q| m[q][q]).sum::<i32>() / degree as i32;
        *slot = coefficient.into();
    }
    // No root lies to the right of the radius, so Newton's steps fall to it from k.
    let mut x = table.shape.symbols() as f64;
    loop {
        let horner = |(value, slope): (f64, f64), c: &f64| (value * x + c, slope * x + value);
        let (value, slope) = coefficients[..=n].iter().fold((0.0, 0.0), horner);
        let step = value / slope;
        x -= step;
        if step < 1e-10 {
            return x.log2();
        }
    }
}

/// The same for any number of states, from the least and greatest growth under A + I.
/// None if these do not meet.
pub fn growth_rate(generator: &Generator) -> Option<f64> {
    // The ratios meet geometrically, so only a nearly reducible graph needs this many. They take seconds.
    const MOST_VISITS: usize = 1 << 29;
    let mut paths = vec![1.0f64; generator.states()];
    for _ in 0..MOST_VISITS / generator.edges.len().max(512) {
        let mut longer = paths.clone();
        generator.all_edges().for_each(|Transition { from, to, .. }| longer[from] += paths[to]);
        let (least, most) =
            longer.iter().zip(&paths).map(|(new, old)| new / old).minmax().into_option()?;
        if most - least < 1e-13 {
            return Some((most - 1.0).log2());
        }
        paths = longer.iter().map(|count| count / most).collect();
    }
    None
}

/// The greatest common divisor of the cycle lengths, from the edges of a DFA that is numbered
/// breadth first, in order. `depth` has a zero for each state.
pub fn period(edges: impl Iterator<Item = (usize, usize)>, depth: &mut [u32]) -> u32 {
    let (mut met, mut period) = (1, 0);
    for (state, target) in edges {
        if target == met {
            (depth[target], met) = (depth[state] + 1, met + 1);
        }
        let mut slack = depth[state] + 1 - depth[target];
        while slack != 0 {
            (period, slack) = (slack, period % slack);
        }
    }
    period
}

/// The length of the shortest word that leaves this number of `possible` states, by a search over sets of
/// states. With 1 that is the reset threshold, and with 0 the mortal one. None if there is no such word, or
/// there are too many states or sets.
pub fn threshold(generator: &Generator, possible: u32) -> Option<u32> {
    // The sets that take some tens of megabytes on two symbols, and about a second.
    const MOST_SETS: usize = 1 << 22;
    let all = u64::MAX >> 64usize.checked_sub(generator.states())?;
    let mut level = vec![all];
    let mut seen = FxHashSet::from_iter([all]);
    let mut length = 0;
    while !level.iter().any(|set| set.count_ones() == possible) {
        if level.is_empty() || (seen.len() + level.len()) * generator.symbols > 2 * MOST_SETS {
            return None;
        }
        let after = |(&set, symbol): (&u64, usize)| {
            members(set)
                .filter_map(|state| generator.row(state)[symbol])
                .fold(0, |set, (to, _)| set | 1 << to)
        };
        level = level
            .iter()
            .cartesian_product(0..generator.symbols)
            .map(after)
            .filter(|&set| seen.insert(set))
            .collect();
        length += 1;
    }
    Some(length)
}
