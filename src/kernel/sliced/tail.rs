//! Which digits of a flag are sliced, and how they split into rows and columns.

use super::lanes::{LINE_BITS, MAX_LINES};
use crate::Selection;
use crate::kernel::pattern::CUBE_SPAN;
use crate::machine::Flag;

/// Upper bounds on the sides of a block.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub columns: usize,
    pub rows: usize,
}

impl Limits {
    /// The search for cubes grows far more slowly than the block, so the largest block is
    /// best. With hardly more edges than states, pruning the prefix does better than rows.
    pub fn suited_to(selection: &Selection) -> Self {
        let longest = MAX_LINES * LINE_BITS;
        let is_sparse = *selection.edges.end() <= selection.shape.states() + 1;
        Self { columns: longest, rows: if is_sparse { 1 } else { longest } }
    }
}

/// A run of consecutive digits, least significant first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Digits {
    pub count: usize,
    /// Each digit's place in a cube.
    pub offsets: [u8; CUBE_SPAN],
    /// Zero past `count`.
    pub radices: [u8; CUBE_SPAN],
}

/// The last digits of a flag. The lowest pick a column of the block, the others a row.
pub struct Tail {
    /// The position of the first digit.
    pub from: usize,
    pub columns: Digits,
    pub rows: Digits,
}

impl Tail {
    pub fn new(flag: &Flag, limits: Limits) -> Self {
        let end = flag.shape.positions();
        let mut digits = flag.digits().rev().take_while(|d| end - d.0 <= CUBE_SPAN).peekable();
        let mut from = end;
        let mut take = |limit: usize| {
            let (mut run, mut size) = (Digits::default(), 1);
            while let Some((position, radix)) = digits.next_if(|d| size * d.1 <= limit) {
                (run.offsets[run.count], run.radices[run.count]) = (position as u8, radix as u8);
                run.count += 1;
                size *= radix;
                from = position;
            }
            run
        };
        let (mut columns, mut rows) = (take(limits.columns), take(limits.rows));
        for run in [&mut columns, &mut rows] {
            run.offsets[..run.count].iter_mut().for_each(|offset| *offset -= from as u8);
        }
        Self { from, columns, rows }
    }

    pub fn digits(&self) -> usize {
        self.columns.count + self.rows.count
    }
}
