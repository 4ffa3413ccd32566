//! The block's bits, and the vector loops that strike cubes out of them.

use super::axis::Axis;
use super::lanes::{LINE_BITS, Lanes, Line, MAX_LINES, clear_bit_if, occupied_words};
use super::tail::{Digits, Tail};
use crate::kernel::Flow;
use crate::kernel::pattern::{CUBE_SPAN, Cube};
use crate::kernel::prefix::Leaf;
use crate::machine::members;
use fearless_simd::{Level, dispatch, prelude::*};
use std::ops::{Range, RangeInclusive};

/// The most digits on one side of a block.
const MAX_DIGITS: usize = (MAX_LINES * LINE_BITS).ilog2() as usize;

/// Evaluates `$body` with the constant `$name` equal to `$lines`, so that loops over lines unroll.
macro_rules! with_lines {
    ($lines:expr, $name:ident => $body:expr) => {
        with_lines!($lines, $name => $body, 1 2 3 4 5)
    };
    ($lines:expr, $name:ident => $body:expr, $($case:literal)+) => {
        match $lines {
            $($case => {
                const $name: usize = $case;
                $body
            })+
            _ => {
                const $name: usize = MAX_LINES;
                $body
            }
        }
    };
}

/// A bit for each string of a block. Bit c of row r is the string `first + r·columns + c`.
pub struct Sieve {
    level: Level,
    columns: Axis,
    rows: Axis,
    /// The rows that may hold a machine. The bits of the others mean nothing.
    live: [Line; MAX_LINES],
    bits: Vec<Line>,
    /// Whether `bits` has been filled for this block.
    is_filled: bool,
    first: u128,
    /// The wanted strings, counted from `first`.
    window: Range<usize>,
    /// The edges outside the tail.
    edges: usize,
    wanted_edges: RangeInclusive<usize>,
    /// Axes that served before: neighbouring flags alternate between a few.
    spare: Vec<Axis>,
}

fn fit(axis: &mut Axis, digits: &Digits, spare: &mut Vec<Axis>) {
    const KEPT: usize = 6;
    if !axis.serves(digits) {
        let kept = spare.iter().position(|axis| axis.serves(digits)).map(|at| spare.remove(at));
        spare.truncate(KEPT);
        spare.insert(0, std::mem::replace(axis, kept.unwrap_or_else(|| Axis::new(digits))));
    }
    axis.place(digits);
}

#[inline(always)]
fn each_lane(lines: &[Line], mut visit: impl FnMut(usize)) {
    for (line, words) in lines.iter().enumerate() {
        for (at, &word) in words.0.iter().enumerate() {
            for bit in members(word) {
                visit(line * LINE_BITS + at * 64 + bit);
            }
        }
    }
}

impl Sieve {
    pub fn new(level: Level) -> Self {
        Self {
            level,
            columns: Axis::default(),
            rows: Axis::default(),
            live: Default::default(),
            bits: Vec::new(),
            is_filled: false,
            first: 0,
            window: 0..0,
            edges: 0,
            wanted_edges: 0..=0,
            spare: Vec::new(),
        }
    }

    /// Starts on the strings of `leaf` that have one of the `wanted` numbers of edges.
    pub fn begin(&mut self, tail: &Tail, leaf: &Leaf<'_>, wanted: &RangeInclusive<usize>) {
        fit(&mut self.columns, &tail.columns, &mut self.spare);
        fit(&mut self.rows, &tail.rows, &mut self.spare);
        (self.first, self.edges, self.wanted_edges) = (leaf.first, leaf.edges, wanted.clone());
        self.window =
            (leaf.window.start - leaf.first) as usize..(leaf.window.end - leaf.first) as usize;
        let rows = self.window.start / self.columns.len..self.window.end.div_ceil(self.columns.len);
        self.live = std::array::from_fn(|line| Line::spanning(&rows, line));
        for (edges, rows) in self.rows.by_edges.chunks(self.rows.lines).enumerate() {
            let least = leaf.edges + edges;
            if least > *wanted.end() || least + tail.columns.count < *wanted.start() {
                for (line, unwanted) in self.live.iter_mut().zip(rows) {
                    *line = line.combine(unwanted, |live, unwanted| live & !unwanted);
                }
            }
        }
        self.is_filled = false;
    }

    /// Drops the rows that a cube covers whole, and removes such cubes. False if no row is left.
    pub fn drop_rows(&mut self, cubes: &mut Vec<Cube>) -> bool {
        dispatch!(self.level, simd => with_lines!(self.rows.lines, R => {
            self.drop_rows_on::<_, R>(simd, cubes)
        }));
        self.live != [Line::default(); MAX_LINES]
    }

    #[inline(always)]
    fn drop_rows_on<S: Simd, const R: usize>(&mut self, simd: S, cubes: &mut Vec<Cube>) {
        let (free, mut kept) = (self.columns.free_values(), 0);
        let mut live = self.live_lanes::<S, R>(simd);
        for at in 0..cubes.len() {
            let cube = cubes[at];
            if cube.iter().zip(&free).fold(0, |missing, (values, free)| missing | free & !values)
                == 0
            {
                let covered = self.rows.within(simd, live, &cube);
                for line in 0..R {
                    live[line] ^= covered[line];
                }
            } else {
                cubes[kept] = cube;
                kept += 1;
            }
        }
        cubes.truncate(kept);
        for (line, lanes) in self.live.iter_mut().zip(live) {
            line.store(lanes);
        }
    }

    #[inline(always)]
    fn live_lanes<S: Simd, const R: usize>(&self, simd: S) -> [Lanes<S>; R] {
        let mut live = [Lanes::splat(simd, 0); R];
        for (lanes, line) in live.iter_mut().zip(&self.live) {
            *lanes = line.load(simd);
        }
        live
    }

    /// Clears the bits of `cubes`, and empties that list. False if no bit is left.
    pub fn strike(&mut self, cubes: &mut Vec<Cube>, tested: &mut u128) -> bool {
        with_lines!(self.columns.lines, C => {
            if !std::mem::replace(&mut self.is_filled, true) {
                *tested += dispatch!(self.level, _ => self.fill::<C>()) as u128;
            }
            with_lines!(self.rows.lines, R => {
                dispatch!(self.level, simd => self.strike_on::<_, R, C>(simd, cubes));
            });
        });
        cubes.clear();
        self.live != [Line::default(); MAX_LINES]
    }

    /// Sets the wanted bits of the live rows, and returns the number of lanes in those.
    #[inline(always)]
    fn fill<const C: usize>(&mut self) -> usize {
        // The columns that are wanted in a row with each number of edges.
        let mut wanted = [[Line::default(); C]; MAX_DIGITS + 1];
        let classes = self.rows.by_edges.len() / self.rows.lines;
        for (row_edges, columns) in wanted.iter_mut().enumerate().take(classes) {
            for (edges, mask) in self.columns.by_edges.as_chunks::<C>().0.iter().enumerate() {
                if self.wanted_edges.contains(&(self.edges + row_edges + edges)) {
                    for (line, more) in columns.iter_mut().zip(mask) {
                        *line = line.combine(more, |a, b| a | b);
                    }
                }
            }
        }
        self.bits.resize(self.bits.len().max(self.rows.len * C), Line::default());
        let (bits, mut rows) = (self.bits.as_chunks_mut::<C>().0, 0);
        each_lane(
            &self.live[..self.rows.lines],
            #[inline(always)]
            |row| {
                bits[row] = wanted[usize::from(self.rows.edges[row])];
                rows += 1;
            },
        );
        let len = self.columns.len;
        if self.window.len() < self.rows.len * len {
            for row in [self.window.start / len, (self.window.end - 1) / len] {
                let inside =
                    self.window.start.saturating_sub(row * len)..self.window.end - row * len;
                for (at, line) in bits[row].iter_mut().enumerate() {
                    *line = line.combine(&Line::spanning(&inside, at), |a, b| a & b);
                }
            }
        }
        rows * len
    }

    #[inline(always)]
    fn strike_on<S: Simd, const R: usize, const C: usize>(&mut self, simd: S, cubes: &[Cube]) {
        let live = self.live_lanes::<S, R>(simd);
        let bits = self.bits.as_chunks_mut::<C>().0;
        let mut covered = [Line::default(); R];
        for cube in cubes {
            let mut words = 0;
            for (at, lanes) in self.rows.within(simd, live, cube).into_iter().enumerate() {
                covered[at].store(lanes);
                words |= occupied_words(lanes) << (8 * at);
            }
            if words == 0 {
                continue;
            }
            let columns = self.columns.within(simd, [Lanes::splat(simd, !0); C], cube);
            for word in members(words) {
                for bit in members(covered[word / 8 % R].0[word % 8]) {
                    for (line, &lanes) in bits[word * 64 + bit].iter_mut().zip(&columns) {
                        line.store(line.load(simd) & !lanes);
                    }
                }
            }
        }
        let rows = self.live;
        each_lane(
            &rows[..R],
            #[inline(always)]
            |row| {
                let mut any = Lanes::splat(simd, 0);
                for line in &bits[row] {
                    any |= line.load(simd);
                }
                clear_bit_if(&mut self.live, row, occupied_words(any) == 0);
            },
        );
    }

    pub fn block(&self) -> Block<'_> {
        Block(self)
    }
}

/// A finished sieve: its set bits are machines.
pub struct Block<'a>(&'a Sieve);

impl Block<'_> {
    pub fn tally(&self, by_edges: &mut [u128]) -> u64 {
        with_lines!(self.0.columns.lines, C => {
            dispatch!(self.0.level, simd => self.tally_on::<_, C>(simd, by_edges))
        })
    }

    #[inline(always)]
    fn tally_on<S: Simd, const C: usize>(&self, simd: S, by_edges: &mut [u128]) -> u64 {
        let Sieve { rows, columns, live, bits, edges, .. } = self.0;
        let (bits, classes) = (bits.as_chunks::<C>().0, columns.by_edges.as_chunks::<C>().0);
        let mut sums = [Lanes::splat(simd, 0); CUBE_SPAN + 1];
        each_lane(
            &live[..rows.lines],
            #[inline(always)]
            |row| {
                for (sum, class) in sums[usize::from(rows.edges[row])..].iter_mut().zip(classes) {
                    for (line, mask) in bits[row].iter().zip(class) {
                        *sum += (line.load(simd) & mask.load(simd)).count_ones();
                    }
                }
            },
        );
        let mut total = 0;
        for (tally, sum) in by_edges[*edges..].iter_mut().zip(sums) {
            let machines = sum.reduce_sum();
            *tally += u128::from(machines);
            total += machines;
        }
        total
    }

    #[inline(always)]
    pub fn each_row(&self, mut visit: impl FnMut(u128, &[u64]) -> Flow) -> Flow {
        let Sieve { rows, columns, live, bits, first, .. } = self.0;
        let all_words: &[u64] = bytemuck::cast_slice(bits);
        for (at, &word) in bytemuck::cast_slice::<_, u64>(&live[..rows.lines]).iter().enumerate() {
            for bit in members(word) {
                let row = at * 64 + bit;
                let words = &all_words[row * columns.lines * 8..][..columns.len.div_ceil(64)];
                visit(first + (row * columns.len) as u128, words)?;
            }
        }
        Flow::Continue(())
    }
}
