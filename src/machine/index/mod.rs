//! The index of a string: flags in descending order, then digits as a mixed-radix number.

mod cursor;
mod tables;

pub(crate) use cursor::Cursor;

use crate::machine::{Flag, Shape, Table};
use std::ops::Range;
use tables::{flags_after, strings_after};

pub(crate) fn strings(shape: Shape) -> u128 {
    strings_after(shape, 0, 0)
}

pub(crate) fn flags(shape: Shape) -> u64 {
    flags_after(shape, 0, 0) as u64
}

/// A flag and its place in the order.
#[derive(Clone, Debug)]
pub(crate) struct FlagSpan {
    pub flag: Flag,
    /// How many flags come before it.
    pub number: u64,
    /// The indices of its strings.
    pub indices: Range<u128>,
}

impl FlagSpan {
    /// Descends the flag one state at a time. `stays(m, position, end)` says whether
    /// fₘ is `position`, given the index at which the strings with that choice end.
    fn descend(shape: Shape, mut stays: impl FnMut(usize, usize, u128) -> bool) -> Self {
        let mut flag = Flag::first(shape);
        let (mut start, mut number, mut prefixes) = (0, 0, 1);
        for m in 1..shape.states() {
            let radix = m as u128 + 1;
            prefixes *= radix.pow(flag.gap(m - 1).len() as u32);
            loop {
                let position = flag.position(m);
                let end = start + prefixes * strings_after(shape, m, position + 1);
                if stays(m, position, end) {
                    break;
                }
                start = end;
                number += flags_after(shape, m, position + 1) as u64;
                prefixes /= radix;
                flag.set_position(m, position - 1);
            }
        }
        Self { flag, number, indices: start..start + flag.strings() }
    }

    /// The flag that holds `index`, which must be below B(n,k).
    pub fn holding(shape: Shape, index: u128) -> Self {
        Self::descend(shape, |_, _, end| index < end)
    }

    pub fn of(flag: &Flag) -> Self {
        Self::descend(flag.shape, |m, position, _| position == flag.position(m))
    }

    pub fn next(&self) -> Option<Self> {
        let flag = self.flag.next()?;
        let start = self.indices.end;
        Some(Self { flag, number: self.number + 1, indices: start..start + flag.strings() })
    }

    /// The flags that meet `range`, in order.
    pub fn across(shape: Shape, range: Range<u128>) -> impl Iterator<Item = Self> {
        let first = (!range.is_empty()).then(|| Self::holding(shape, range.start));
        std::iter::successors(first, Self::next).take_while(move |s| s.indices.start < range.end)
    }
}

/// The start of the largest subtree of at most `size` strings that holds `index`.
/// Work that is cut there repeats none of the search.
pub(crate) fn round_down(shape: Shape, index: u128, size: u128) -> u128 {
    let span = FlagSpan::holding(shape, index);
    let mut subtree = 1;
    for (_, radix) in span.flag.digits().rev() {
        if subtree * radix as u128 > size {
            break;
        }
        subtree *= radix as u128;
    }
    index - (index - span.indices.start) % subtree
}

/// The indices that two ranges share.
pub(crate) fn overlap(a: &Range<u128>, b: &Range<u128>) -> Range<u128> {
    a.start.max(b.start)..a.end.min(b.end)
}

/// The index of a string that is numbered breadth first.
pub(crate) fn rank(table: &Table) -> u128 {
    let flag = Flag::of(table);
    let offset = flag.digits().fold(0, |offset, (position, radix)| {
        offset * radix as u128 + (table.targets[position] + 1) as u128
    });
    FlagSpan::of(&flag).indices.start + offset
}

/// The string with an index below B(n,k).
pub(crate) fn unrank(shape: Shape, index: u128) -> Table {
    let span = FlagSpan::holding(shape, index);
    span.flag.string(index - span.indices.start)
}
