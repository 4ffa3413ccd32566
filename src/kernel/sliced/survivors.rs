//! Rows that have been through the sieve: their set bits are machines.

use super::axis::Axis;
use super::lanes::{Lanes, Line, MAX_LINES};
use crate::kernel::Flow;
use crate::kernel::pattern::{CUBE_SPAN, NO_EDGE, Values};
use crate::kernel::prefix::Leaf;
use crate::machine::members;
use fearless_simd::{Level, dispatch, prelude::*};

/// The rows that differ in the last row digit alone.
#[derive(Clone, Copy)]
struct Sheet {
    /// Its first string, counted from the first of the prefix.
    first: u64,
    /// Where its masks begin.
    start: usize,
    /// The edges in the row digits before the last.
    edges: usize,
    /// The rows that may hold a machine. The masks of the others mean nothing.
    rows: Values,
}

pub struct Survivors {
    level: Level,
    /// The index of the prefix's first string.
    /// None if the rows are in another order than their strings.
    first: Option<u128>,
    columns: usize,
    /// The length of a row's mask.
    width: usize,
    /// The columns with each number of edges.
    classes: Vec<Line>,
    /// The edges in the prefix.
    edges: usize,
    /// They ascend.
    sheets: Vec<Sheet>,
    /// A row of nothing, and then their masks, up to line `len`. The last sheet begins at `last`.
    bits: Vec<Line>,
    len: usize,
    last: usize,
}

/// A closure can have an attribute only as an argument.
#[inline(always)]
fn inlined<F>(closure: F) -> F {
    closure
}

/// Adds three bits in each lane: the sum, and the carry.
#[inline(always)]
fn add<S: Simd>(a: Lanes<S>, b: Lanes<S>, c: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    (a ^ b ^ c, a & b | (a ^ b) & c)
}

impl Survivors {
    pub(super) fn new(level: Level) -> Self {
        let (classes, sheets, bits) = Default::default();
        Self {
            level,
            first: None,
            columns: 0,
            width: 1,
            classes,
            edges: 0,
            sheets,
            bits,
            len: MAX_LINES,
            last: 0,
        }
    }

    pub(super) fn begin(&mut self, leaf: &Leaf<'_>, columns: &Axis, is_in_order: bool) {
        self.first = is_in_order.then_some(leaf.first);
        self.edges = leaf.edges;
        self.columns = columns.len;
        self.width = columns.lines;
        self.classes.clone_from(&columns.by_edges);
        self.clear();
    }

    pub(super) fn clear(&mut self) {
        self.sheets.clear();
        self.len = MAX_LINES;
    }

    pub(super) fn lines(&self) -> usize {
        self.len - MAX_LINES
    }

    /// Makes room for a sheet of `radix` rows. None of them counts before [`Self::keep`].
    #[inline(always)]
    pub(super) fn push_sheet<const C: usize>(&mut self, radix: usize) -> &mut [[Line; C]] {
        debug_assert_eq!(C, self.width);
        self.last = self.len;
        self.len += radix * C;
        if self.bits.len() < self.len {
            self.bits.resize(self.len + 64 * C, Line::default());
        }
        self.last_sheet()
    }

    #[inline(always)]
    pub(super) fn last_sheet<const C: usize>(&mut self) -> &mut [[Line; C]] {
        self.bits[self.last..self.len].as_chunks_mut().0
    }

    /// Makes `rows` of the last sheet count. It begins at string `first`, and `edges` counts the
    /// edges before it.
    #[inline(always)]
    pub(super) fn keep(&mut self, first: u64, edges: usize, rows: Values) {
        debug_assert!(self.sheets.last().is_none_or(|sheet| sheet.first < first));
        if rows == 0 {
            self.len = self.last;
        } else {
            self.sheets.push(Sheet { first, start: self.last, edges: edges - self.edges, rows });
        }
    }

    /// Adds each machine to `by_edges` under its number of edges, and returns how many there are.
    pub fn tally(&self, by_edges: &mut [u128]) -> u64 {
        let kinds = self.sheets.iter().fold(0u32, |kinds, sheet| kinds | 3 << sheet.edges);
        let mut total = 0;
        let mut starts = Vec::with_capacity(self.len / self.width);
        for edges in members(kinds) {
            starts.clear();
            for sheet in &self.sheets {
                let mut rows = 0;
                if sheet.edges == edges {
                    rows = NO_EDGE
                } else if sheet.edges + 1 == edges {
                    rows = !NO_EDGE
                }
                starts.extend(members(sheet.rows & rows).map(|row| sheet.start + row * self.width));
            }
            if starts.is_empty() {
                continue;
            }
            // Rows of nothing fill the last group, unless counting its few rows singly is cheaper.
            if starts.len() > 4 {
                starts.resize(starts.len().next_multiple_of(16), 0);
            }
            let machines = dispatch!(self.level, simd => self.count(simd, &starts));
            for (tally, machines) in by_edges[self.edges + edges..].iter_mut().zip(machines) {
                *tally += u128::from(machines);
                total += machines;
            }
        }
        total
    }

    /// The machines in each class of columns, in the rows whose masks begin at `starts`.
    /// Counting bits is slow, so the rows are first added lane by lane, as Harley and Seal do:
    /// `ones` to `eights` are the binary digits of each lane's sum, and only its carries are counted.
    #[inline(always)]
    fn count<S: Simd>(&self, simd: S, starts: &[usize]) -> [u64; CUBE_SPAN + 1] {
        let zero = Lanes::splat(simd, 0);
        let mut sums = [zero; CUBE_SPAN + 1];
        let (groups, rest) = starts.as_chunks::<16>();
        for line in 0..self.width {
            let bits = &self.bits[line..];
            let mut count = inlined(
                #[inline(always)]
                |lanes: Lanes<S>, power: u32| {
                    for (sum, class) in
                        sums.iter_mut().zip(self.classes[line..].iter().step_by(self.width))
                    {
                        *sum += (lanes & class.load(simd)).count_ones() << power;
                    }
                },
            );
            let (mut ones, mut twos, mut fours, mut eights) = (zero, zero, zero, zero);
            for group in groups {
                let mut of_eight = [zero; 2];
                for (carry, eight) in of_eight.iter_mut().zip(group.as_chunks::<8>().0) {
                    let mut of_four = [zero; 2];
                    for (carry, four) in of_four.iter_mut().zip(eight.as_chunks::<4>().0) {
                        let mut of_two = [zero; 2];
                        for (carry, two) in of_two.iter_mut().zip(four.as_chunks::<2>().0) {
                            (ones, *carry) =
                                add(ones, bits[two[0]].load(simd), bits[two[1]].load(simd));
                        }
                        (twos, *carry) = add(twos, of_two[0], of_two[1]);
                    }
                    (fours, *carry) = add(fours, of_four[0], of_four[1]);
                }
                let sixteens;
                (eights, sixteens) = add(eights, of_eight[0], of_eight[1]);
                count(sixteens, 4);
            }
            if !groups.is_empty() {
                for (power, digit) in (0..).zip([ones, twos, fours, eights]) {
                    count(digit, power);
                }
            }
            for &start in rest {
                count(bits[start].load(simd), 0);
            }
        }
        let mut machines = [0; CUBE_SPAN + 1];
        for (machines, sum) in machines.iter_mut().zip(&sums).take(self.classes.len() / self.width)
        {
            *machines = sum.reduce_sum();
        }
        machines
    }

    #[inline(always)]
    pub fn each_row(&self, mut visit: impl FnMut(u128, &[u64]) -> Flow) -> Flow {
        let first = self.first.expect("a sink that reads indices says that it needs them");
        for sheet in &self.sheets {
            for row in members(sheet.rows) {
                let mask = &self.bits[sheet.start + row * self.width..][..self.width];
                let words = &bytemuck::cast_slice(mask)[..self.columns.div_ceil(64)];
                visit(first + u128::from(sheet.first + (row * self.columns) as u64), words)?;
            }
        }
        Flow::Continue(())
    }
}
