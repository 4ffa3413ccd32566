//! Rows that have been through the sieve: their set bits are machines.

use super::axis::Axis;
use super::lanes::{Lanes, Line, is_empty, store};
use crate::kernel::Flow;
use crate::kernel::pattern::CUBE_SPAN;
use crate::kernel::prefix::Leaf;
use fearless_simd::{Level, dispatch, prelude::*};

/// A row, or the first of a run of rows.
#[derive(Clone, Copy, Default)]
pub struct Row {
    /// Its first string, counted from the first of the prefix.
    pub first: u64,
    /// The edges in the prefix and in the row digits chosen so far.
    pub edges: usize,
}

pub struct Block {
    level: Level,
    /// The index of the prefix's first string.
    first: u128,
    columns: usize,
    /// The length of a row's mask.
    width: usize,
    /// The columns with each number of edges.
    classes: Vec<Line>,
    /// The edges in the prefix.
    edges: usize,
    /// The first string of each row. They ascend, and no row is empty.
    rows: Vec<u64>,
    /// Their masks, and maybe stale ones after them.
    bits: Vec<Line>,
    /// Where the masks begin of the rows with each number of edges among their own digits.
    by_edges: [Vec<usize>; CUBE_SPAN + 1],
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

impl Block {
    pub(super) fn new(level: Level) -> Self {
        let (classes, rows, bits, by_edges) = Default::default();
        Self { level, first: 0, columns: 0, width: 1, classes, edges: 0, rows, bits, by_edges }
    }

    pub(super) fn begin(&mut self, leaf: &Leaf<'_>, columns: &Axis) {
        (self.first, self.edges) = (leaf.first, leaf.edges);
        (self.columns, self.width) = (columns.len, columns.lines);
        self.classes.clone_from(&columns.by_edges);
        self.clear();
    }

    pub(super) fn clear(&mut self) {
        self.rows.clear();
        self.by_edges.iter_mut().for_each(Vec::clear);
    }

    pub(super) fn lines(&self) -> usize {
        self.rows.len() * self.width
    }

    /// Leaves out a row without machines.
    #[inline(always)]
    pub(super) fn push<S: Simd, const C: usize>(&mut self, row: Row, mask: [Lanes<S>; C]) {
        let at = self.rows.len();
        if self.bits.len() < (at + 1) * C {
            self.bits.resize((at + 64) * C, Line::default());
        }
        store(&mut self.bits.as_chunks_mut::<C>().0[at], mask);
        if !is_empty(&mask) {
            self.rows.push(row.first);
            self.by_edges[row.edges - self.edges].push(at * C);
        }
    }

    pub fn tally(&self, by_edges: &mut [u128]) -> u64 {
        let mut total = 0;
        for (edges, starts) in
            self.by_edges.iter().enumerate().filter(|(_, starts)| !starts.is_empty())
        {
            let edges = self.edges + edges;
            let machines = dispatch!(self.level, simd => self.count(simd, starts));
            for (tally, machines) in by_edges[edges..].iter_mut().zip(machines) {
                *tally += u128::from(machines);
                total += machines;
            }
        }
        total
    }

    /// The machines in each class of columns, in the rows whose masks begin at `starts`.
    /// Counting bits is slow, so eight rows are first added lane by lane, as Harley and Seal do.
    #[inline(always)]
    fn count<S: Simd>(&self, simd: S, starts: &[usize]) -> [u64; CUBE_SPAN + 1] {
        let zero = Lanes::splat(simd, 0);
        let mut sums = [zero; CUBE_SPAN + 1];
        let (groups, rest) = starts.as_chunks::<8>();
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
            let (mut ones, mut twos, mut fours) = (zero, zero, zero);
            for group in groups {
                let mut carries = [zero; 4];
                for (carry, pair) in carries.iter_mut().zip(group.as_chunks::<2>().0) {
                    (ones, *carry) = add(ones, bits[pair[0]].load(simd), bits[pair[1]].load(simd));
                }
                (twos, carries[0]) = add(twos, carries[0], carries[1]);
                (twos, carries[1]) = add(twos, carries[2], carries[3]);
                (fours, carries[0]) = add(fours, carries[0], carries[1]);
                count(carries[0], 3);
            }
            if !groups.is_empty() {
                count(ones, 0);
                count(twos, 1);
                count(fours, 2);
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
        for (&row, mask) in self.rows.iter().zip(self.bits.chunks(self.width)) {
            let words = &bytemuck::cast_slice(mask)[..self.columns.div_ceil(64)];
            visit(self.first + u128::from(row), words)?;
        }
        Flow::Continue(())
    }
}
