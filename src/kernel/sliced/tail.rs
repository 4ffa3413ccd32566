//! Which digits of a flag are sliced, and how they split into rows and columns.

use super::lanes::{LINE_BITS, MAX_LINES};
use crate::Selection;
use crate::kernel::pattern::{CUBE_SPAN, Values, below};
use crate::machine::Flag;
use crate::platform::free_memory;
use std::{ops::Range, sync::LazyLock};

/// The memory for the cubes of one block. The later flags of (11,2) have the most cubes. They took
/// twice as long with 900 kB, and were no faster with twice this.
pub const MOST_BYTES: usize = 6_000_000;

/// Where memory is short, all threads together plan on one part in `SHARE_OF_FREE` of what is free,
/// since each also needs room to work. Each gets the second number in any case.
const SHARE_OF_FREE: usize = 8;
const LEAST_BYTES: usize = 450_000;

/// The most strings in a block. For 9 to 11 binary states that is eight or nine digits; eight times
/// as many were slower. With few edges the cubes are sought for each skeleton, and the second limit holds.
const MOST_STRINGS: u64 = 1 << 30;
const MOST_STRINGS_BY_SKELETON: u64 = 1 << 36;

/// The strings and memory of a block whose challengers permute three symbols or more. Their cubes
/// grow faster than the block, and the more so with few states, which leave more symbols to a tail.
fn limits_if_permuted(states: usize) -> (u64, usize) {
    match states {
        ..=2 => (1 << 22, 200_000),
        3 => (1 << 22, 900_000),
        _ => (1 << 26, 900_000),
    }
}

/// Upper bounds on the size of a block.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub columns: u64,
    pub strings: u64,
    /// The memory for its cubes. A block that needs more is split.
    pub bytes: usize,
    /// Whether cubes are sought for each choice of the digits that are edges, one at a time.
    pub by_skeleton: bool,
}

impl Limits {
    pub fn suited_to(selection: &Selection) -> Self {
        let (n, k) = (selection.shape.states(), selection.shape.symbols());
        // The digits that a flag leaves free, and how many of them must be no edge.
        // With few states, a skeleton has too few strings to pay for its search, unless most are ruled out.
        let digits = n * k + 1 - n;
        let absent = (n * k).saturating_sub(*selection.edges.end());
        let by_skeleton = absent >= 3 && (n >= 7 || digits <= absent + 5);
        let is_permuted = selection.up_to_symbols && k > 2;
        let (strings, bytes) =
            if is_permuted { limits_if_permuted(n) } else { (MOST_STRINGS, MOST_BYTES) };
        let strings = if by_skeleton { MOST_STRINGS_BY_SKELETON } else { strings };
        // Challengers that permute symbols leave many cubes, whose masks should then be short.
        let lines = if selection.up_to_symbols { 2 } else { MAX_LINES };
        Self { columns: (lines * LINE_BITS) as u64, strings, bytes, by_skeleton }
    }

    /// The part of one thread, in the pool that calls this.
    pub fn on_this_thread(self) -> Self {
        let threads = rayon::current_thread_index().map_or(1, |_| rayon::current_num_threads());
        static FREE: LazyLock<usize> = LazyLock::new(|| free_memory().unwrap_or(usize::MAX));
        Self { bytes: self.bytes.min((*FREE / SHARE_OF_FREE / threads).max(LEAST_BYTES)), ..self }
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

#[derive(Clone, Copy)]
pub struct RowDigit {
    /// Its place in a cube.
    pub offset: usize,
    pub radix: usize,
    /// The strings that share one value.
    pub weight: u64,
}

impl RowDigit {
    /// The values that have strings in `window`, if those of value 0 begin at `first`.
    #[inline]
    pub fn values_within(&self, first: u64, window: &Range<u64>) -> Values {
        if window.start <= first && first + self.weight * self.radix as u64 <= window.end {
            return below(self.radix);
        }
        let start = window.start.saturating_sub(first) / self.weight;
        let end = (window.end - first).div_ceil(self.weight).min(self.radix as u64);
        below(end as usize) & !below(start as usize)
    }
}

/// The last digits of a flag. The lowest pick a column of the block, the others a row.
pub struct Tail {
    /// The number of strings in a block.
    pub strings: u64,
    /// The memory for its cubes. One string cannot be split, and needs little.
    pub bytes: usize,
    /// The position of the first digit.
    pub from: usize,
    pub columns: Digits,
    /// Most significant first.
    pub rows: Vec<RowDigit>,
}

impl Tail {
    /// The longest tail whose blocks have no more strings than `room`.
    pub fn new(flag: &Flag, limits: Limits, room: u64) -> Self {
        let end = flag.shape.positions();
        let mut digits = flag.digits().rev().take_while(|d| end - d.0 <= CUBE_SPAN).peekable();
        let room = room.min(limits.strings);
        let mut tail =
            Self { strings: 0, bytes: 0, from: end, columns: Digits::default(), rows: Vec::new() };
        let columns = &mut tail.columns;
        let mut weight = 1;
        while let Some((position, radix)) =
            digits.next_if(|d| weight * d.1 as u64 <= room.min(limits.columns))
        {
            (columns.offsets[columns.count], columns.radices[columns.count]) =
                (position as u8, radix as u8);
            (columns.count, weight, tail.from) =
                (columns.count + 1, weight * radix as u64, position);
        }
        while let Some((position, radix)) = digits.next_if(|d| weight * d.1 as u64 <= room) {
            tail.rows.insert(0, RowDigit { offset: position, radix, weight });
            (weight, tail.from) = (weight * radix as u64, position);
        }
        columns.offsets[..columns.count].iter_mut().for_each(|offset| *offset -= tail.from as u8);
        tail.rows.iter_mut().for_each(|digit| digit.offset -= tail.from);
        Self { strings: weight, bytes: if weight > 1 { limits.bytes } else { usize::MAX }, ..tail }
    }

    pub fn digits(&self) -> usize {
        self.columns.count + self.rows.len()
    }
}
