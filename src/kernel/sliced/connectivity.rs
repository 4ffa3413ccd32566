//! The connectivity stage: cubes in which some set of states without state 0 is closed.

use crate::kernel::pattern::{Cube, NO_EDGE, Pattern, ROOT, Values, only};
use crate::machine::members;

/// A state is *open* if it has a digit in the tail. For each set of open states there is
/// one largest set that the prefix lets be closed with just those, and so one cube.
pub fn reject(pattern: &Pattern, from: usize, cubes: &mut Vec<Cube>) -> bool {
    let n = pattern.n;
    let (mut reach, mut open): ([Values; 16], Values) = ([0; 16], 0);
    for (state, reached) in reach.iter_mut().enumerate().take(n + 1).skip(1) {
        *reached = 1 << state;
        for &values in pattern.row(state) {
            match only(values) {
                Some(_) => *reached |= values,
                None => open |= 1 << state,
            }
        }
    }
    for via in 1..=n {
        let onward = reach[via];
        reach.iter_mut().for_each(|set| *set |= if *set >> via & 1 != 0 { onward } else { 0 });
    }

    let candidates =
        members(open).filter(|&q| reach[q] >> ROOT & 1 == 0).fold(0, |s, q| s | 1 << q);
    let mut inside: Values = candidates;
    loop {
        let outside = open & !inside | 1 << ROOT;
        let closed: Values = (1..=n).fold(0, |s, q| s | Values::from(reach[q] & outside == 0) << q);
        if inside == 0 {
            return closed != 0;
        }
        if inside & !closed == 0 {
            let mut cube = pattern.cube(from);
            for state in members(inside) {
                for position in ((state - 1) * pattern.k).max(from)..state * pattern.k {
                    cube[position - from] &= closed | NO_EDGE;
                }
            }
            cubes.push(cube);
        }
        inside = (inside - 1) & candidates;
    }
}
