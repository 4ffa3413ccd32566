//! Strikes cubes out of a block.
//!
//! The row digits are walked depth first, with a mask of the columns that are left. A cube is
//! struck at the last row digit that it confines, once for all the rows below. Until then it
//! is handed down to the values that it holds. A mask stays in registers until it is finished.

use super::axis::{Axis, SharedAxis};
use super::block::{Block, Row};
use super::lanes::{Lanes, Line, intersect, is_empty, with_lines};
use super::pending::{Bands, Frame};
use super::tail::{Digits, Tail};
use crate::kernel::Flow;
use crate::kernel::pattern::{CUBE_SPAN, Cube, NO_EDGE};
use crate::kernel::prefix::Leaf;
use crate::machine::members;
use fearless_simd::{Level, dispatch, prelude::*};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

/// So many lines of finished rows are handed over at a time.
const BATCH_LINES: usize = 1024;

/// What a sieve keeps from block to block.
pub struct Sieve {
    level: Level,
    /// The one in use, then those that served before: neighbouring flags alternate between a few.
    axes: Vec<Arc<SharedAxis>>,
    frames: [Frame; CUBE_SPAN],
    bands: Bands,
    block: Block,
}

/// The walk through one block. Strings are counted from the block's first.
struct Walk<'a> {
    columns: &'a Axis,
    tail: &'a Tail,
    cubes: &'a [Cube],
    bands: &'a mut Bands,
    window: Range<u64>,
    /// None if any number of edges will do.
    wanted: Option<&'a RangeInclusive<usize>>,
    tested: u64,
    bytes: usize,
    block: &'a mut Block,
    take: &'a mut dyn FnMut(&Block) -> Flow,
}

impl Sieve {
    pub fn new(level: Level) -> Self {
        let (axes, frames, bands) = Default::default();
        Self { level, axes, frames, bands, block: Block::new(level) }
    }

    fn fit(&mut self, columns: &Digits) {
        const KEPT: usize = 3;
        match self.axes.iter().position(|axis| axis.serves(columns)) {
            Some(at) => self.axes[..=at].rotate_right(1),
            None => {
                self.axes.truncate(KEPT);
                self.axes.insert(0, SharedAxis::of(columns));
            }
        }
    }

    /// Hands to `take`, in order, the strings of `leaf` that have a `wanted` number of edges
    /// and lie in no cube. Adds the lanes of the rows that it reached to `tested`.
    /// Also returns the memory that the cubes take. If that is past the tail's, nothing was handed over.
    pub fn sift(
        &mut self,
        (tail, leaf): (&Tail, &Leaf<'_>),
        wanted: &RangeInclusive<usize>,
        cubes: &[Cube],
        tested: &mut u128,
        take: &mut dyn FnMut(&Block) -> Flow,
    ) -> (Flow, usize) {
        self.fit(&tail.columns);
        let Self { level, axes, frames, bands, block } = self;
        let columns = axes[0].get();
        block.begin(leaf, columns);
        let window = leaf.offsets();
        let is_open =
            wanted.contains(&leaf.edges) && wanted.contains(&(leaf.edges + tail.digits()));
        let wanted = Some(wanted).filter(|_| !is_open);
        let mut walk =
            Walk { columns, tail, cubes, bands, window, wanted, tested: 0, bytes: 0, block, take };
        let top = Row { first: 0, edges: leaf.edges };
        let flow = with_lines!(columns.lines, C => {
            dispatch!(*level, simd => walk.start::<_, C>(simd, top, frames))
        });
        *tested += u128::from(walk.tested);
        (flow, walk.bytes)
    }
}

impl Walk<'_> {
    #[inline(always)]
    fn start<S: Simd, const C: usize>(&mut self, simd: S, top: Row, frames: &mut [Frame]) -> Flow {
        let mut mask = self.columns.with_edges::<S, C>(simd, 0..CUBE_SPAN + 1);
        self.bytes = self.bands.gather(
            simd,
            (self.tail, self.columns),
            self.cubes,
            &mut mask,
            &mut frames[0],
        );
        if self.bytes > self.tail.bytes {
            return Flow::Continue(());
        }
        mask = self.of_wanted_edges(simd, mask, top.edges, self.tail.rows.len());
        if self.tail.rows.is_empty() {
            self.keep(simd, top, mask);
        } else if !is_empty(&mask) {
            self.descend(simd, 0, top, &mask, frames)?;
        }
        self.hand_over()
    }

    /// Those of `mask` that can have a wanted number of edges, given `edges` and `open` row digits.
    #[inline(always)]
    fn of_wanted_edges<S: Simd, const C: usize>(
        &self,
        simd: S,
        mut mask: [Lanes<S>; C],
        edges: usize,
        open: usize,
    ) -> [Lanes<S>; C] {
        if let Some(wanted) = self.wanted {
            let more = wanted.start().saturating_sub(edges + open)
                ..(wanted.end() + 1).saturating_sub(edges);
            for (lanes, wanted) in mask.iter_mut().zip(self.columns.with_edges::<S, C>(simd, more))
            {
                *lanes &= wanted;
            }
        }
        mask
    }

    /// Goes through the values of the row digit at `depth`, whose cubes are in the first frame.
    fn descend<S: Simd, const C: usize>(
        &mut self,
        simd: S,
        depth: usize,
        above: Row,
        mask: &[Lanes<S>; C],
        frames: &mut [Frame],
    ) -> Flow {
        simd.vectorize(
            #[inline(always)]
            || self.descend_on(simd, depth, above, mask, frames),
        )
    }

    #[inline(always)]
    fn descend_on<S: Simd, const C: usize>(
        &mut self,
        simd: S,
        depth: usize,
        above: Row,
        mask: &[Lanes<S>; C],
        frames: &mut [Frame],
    ) -> Flow {
        let (digit, open) = (self.tail.rows[depth], self.tail.rows.len() - depth - 1);
        let Some((frame, deeper)) = frames.split_first_mut() else { return Flow::Continue(()) };
        frame.look_at(simd, self.bands, depth);
        let within = digit.values_within(above.first, &self.window);
        for (values, edges) in [(NO_EDGE, above.edges), (!NO_EDGE, above.edges + 1)] {
            let wanted = self.of_wanted_edges(simd, *mask, edges, open);
            if self.wanted.is_some() && is_empty(&wanted) {
                continue;
            }
            for value in members(values & within) {
                let mut mask = wanted;
                frame.strike(simd, self.bands, value, &mut mask);
                let row = Row { first: above.first + value as u64 * digit.weight, edges };
                if open == 0 {
                    self.keep(simd, row, mask);
                } else if !is_empty(&mask) {
                    frame.hand_down(simd, value, &mut deeper[0]);
                    self.descend(simd, depth + 1, row, &{ mask }, deeper)?;
                }
            }
        }
        if self.block.lines() >= BATCH_LINES { self.hand_over() } else { Flow::Continue(()) }
    }

    #[inline(always)]
    fn keep<S: Simd, const C: usize>(&mut self, simd: S, row: Row, mut mask: [Lanes<S>; C]) {
        let (Range { start, end }, len) = (self.window.clone(), self.columns.len as u64);
        if row.first < start || row.first + len > end {
            let inside =
                start.saturating_sub(row.first) as usize..(end - row.first).min(len) as usize;
            intersect(simd, &mut mask, &std::array::from_fn(|line| Line::spanning(&inside, line)));
        }
        self.tested += len;
        self.block.push(row, mask);
    }

    fn hand_over(&mut self) -> Flow {
        if self.block.lines() > 0 {
            (self.take)(self.block)?;
            self.block.clear();
        }
        Flow::Continue(())
    }
}
