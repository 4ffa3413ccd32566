//! The last stage of the general class: cubes with twins, and lone cycles that repeat a word.
//!
//! *Twins* are two states whose only edges have the same symbol and target.

use crate::kernel::pattern::{Cube, NO_EDGE, Pattern, ROOT, Values, only};
use crate::machine::members;

/// Narrows `cube` so that the only edge of `state` is on `symbol`, to one of `targets`.
fn confine(
    cube: &mut Cube,
    from: usize,
    k: usize,
    (state, symbol): (usize, usize),
    targets: Values,
) {
    let row = (state - 1) * k;
    for position in row.max(from)..row + k {
        cube[position - from] = if position == row + symbol { targets } else { NO_EDGE };
    }
}

pub fn reject(pattern: &Pattern, from: usize, cubes: &mut Vec<Cube>) -> bool {
    let whole = pattern.cube(from);
    let k = pattern.k;
    let is_known = |state: usize| pattern.row(state).iter().all(|&values| only(values).is_some());
    let (known, open) = (1..=pattern.n).fold((0, 0), |(known, open): (Values, Values), state| {
        if is_known(state) { (known | 1 << state, open) } else { (known, open | 1 << state) }
    });
    for symbol in 0..k {
        let mut taken = 0;
        for state in members(known) {
            let target = pattern.lone_targets(state, symbol);
            if taken & target != 0 {
                return true;
            }
            taken |= target;
        }
        for q in members(open) {
            let targets = pattern.lone_targets(q, symbol);
            let mut cube = whole;
            if targets & taken != 0 {
                confine(&mut cube, from, k, (q, symbol), targets & taken);
                cubes.push(cube);
            }
            for p in members(open).take_while(|&p| p < q) {
                for target in members(targets & !taken & pattern.lone_targets(p, symbol)) {
                    let mut cube = whole;
                    confine(&mut cube, from, k, (p, symbol), 1 << target);
                    confine(&mut cube, from, k, (q, symbol), 1 << target);
                    cubes.push(cube);
                }
            }
        }
    }
    reject_repeating_cycles(pattern, from, cubes);
    false
}

/// A lone cycle meets its states in order, so the flag fixes its word up to the last symbol.
fn reject_repeating_cycles(pattern: &Pattern, from: usize, cubes: &mut Vec<Cube>) {
    let n = pattern.n;
    let k = pattern.k;
    let mut word = [0; 16];
    let mut cycle = pattern.cube(from);
    for (state, position) in (1..).zip(members(pattern.discoveries)) {
        word[state - 1] = position % k;
        if position / k != state - 1 || pattern.lone_targets(state, position % k) == 0 {
            return;
        }
        confine(&mut cycle, from, k, (state, position % k), 1 << (state + 1));
    }
    for last in (0..k).filter(|&last| pattern.lone_targets(n, last) >> ROOT & 1 != 0) {
        word[n - 1] = last;
        if (1..n).any(|period| n.is_multiple_of(period) && word[period..n] == word[..n - period]) {
            confine(&mut cycle, from, k, (n, last), 1 << ROOT);
            cubes.push(cycle);
        }
    }
}
