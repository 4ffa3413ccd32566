//! The canonical-root stage: cubes on which another labelling gives an earlier string.

use crate::kernel::challenger::{self, Wins};
use crate::kernel::pattern::{Cube, Pattern};

struct Cubes<'a> {
    from: usize,
    most: usize,
    cubes: &'a mut Vec<Cube>,
}

impl Wins for Cubes<'_> {
    const WANTED: bool = true;

    #[inline(always)]
    fn add(&mut self, part: &Pattern) {
        self.cubes.push(part.cube(self.from));
    }

    #[inline(always)]
    fn is_full(&self) -> bool {
        self.cubes.len() > self.most
    }
}

/// A root that gives the very same string is a symmetry, which is for the last stage to judge.
pub fn reject(
    pattern: &mut Pattern,
    up_to_symbols: bool,
    from: usize,
    most: usize,
    cubes: &mut Vec<Cube>,
) -> bool {
    challenger::search(pattern, up_to_symbols, &mut Cubes { from, most, cubes })
}
