//! Which digits of a flag are sliced, and how they split into rows and columns.

use super::lanes::{LINE_BITS, MAX_LINES};
use crate::Selection;
use crate::kernel::pattern::CUBE_SPAN;
use crate::machine::Flag;

/// Upper bounds on the size of a block.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub columns: usize,
    pub rows: usize,
    /// The positions that the tail may span.
    pub span: usize,
}

impl Limits {
    /// The search for cubes grows far more slowly than the block, so the largest block is
    /// best, unless a filter prunes the prefix very well.
    pub fn suited_to(selection: &Selection) -> Self {
        let (n, k) = (selection.shape.states(), selection.shape.symbols());
        let longest = MAX_LINES * LINE_BITS;
        let mut limits = Self { columns: longest, rows: longest, span: CUBE_SPAN };
        if *selection.edges.end() <= n + 1 {
            limits.rows = 1;
        }
        if selection.up_to_symbols && k > 2 {
            // There are k! times the rivals, and only a long prefix settles most of them.
            limits.span = if k == 3 { 2 * k } else { k };
            limits.columns = longest.min((1 << 20) / (1..=k).product::<usize>());
            limits.rows = if k == 3 { limits.rows } else { 1 };
        }
        if let Ok(v) = std::env::var("LIM") {
            let v: Vec<usize> = v.split(',').map(|x| x.parse().unwrap()).collect();
            (limits.columns, limits.rows, limits.span) = (v[0], v[1], v[2]);
        } // TUNE
        limits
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
    /// A block is no more than twice the `wanted` strings, so that a short window is quick.
    /// Otherwise a scheduler that shortens slow units would search one block over and over.
    pub fn new(flag: &Flag, limits: Limits, wanted: u128) -> Self {
        let end = flag.shape.positions();
        let mut digits = flag.digits().rev().take_while(|d| end - d.0 <= limits.span).peekable();
        let (mut from, mut room) = (end, wanted.min(1 << 30) as usize * 2);
        let mut take = |limit: usize| {
            let (mut run, mut size) = (Digits::default(), 1);
            while let Some((position, radix)) = digits.next_if(|d| size * d.1 <= limit.min(room)) {
                (run.offsets[run.count], run.radices[run.count]) = (position as u8, radix as u8);
                run.count += 1;
                size *= radix;
                from = position;
            }
            room /= size;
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
