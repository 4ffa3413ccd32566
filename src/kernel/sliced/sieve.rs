//! Strikes the bands out of a block, by a depth-first walk over its row digits.
//!
//! The rows that differ in the last row digit alone form a *sheet*. The walk chooses the other
//! row digits, and carries what the bands struck so far have spared: one mask for all rows below,
//! which stays in registers, and one for each row of a sheet.

use super::axis::{Axis, SharedAxis};
use super::bands::Bands;
use super::frame::Frame;
use super::lanes::{Lanes, Line, intersect, is_empty, store, with_lines};
use super::order;
use super::survivors::Survivors;
use super::tail::{Digits, RowDigit, Tail};
use crate::kernel::Flow;
use crate::kernel::pattern::{CUBE_SPAN, Cube, NO_EDGE, RADIX_LIMIT, Values};
use crate::kernel::prefix::Leaf;
use crate::machine::members;
use fearless_simd::{Level, dispatch, prelude::*};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

/// The lines of finished rows that are handed over at a time. Each handing over has a fixed cost in
/// the popcounts, while a large batch leaves the cache. Twice this many measured no faster.
const BATCH_LINES: usize = 1024;

/// What a sieve keeps from block to block.
pub struct Sieve {
    pub level: Level,
    /// The one in use, then those that served before: neighbouring flags alternate between a few.
    axes: Vec<Arc<SharedAxis>>,
    frames: [Frame; CUBE_SPAN],
    /// A sheet for each depth of the walk.
    sheets: Vec<Line>,
    rows: Vec<RowDigit>,
    bands: Bands,
    block: Survivors,
}

/// A choice of the first row digits.
#[derive(Clone, Copy)]
struct Place {
    /// How many are chosen.
    depth: usize,
    /// The first string below it.
    first: u64,
    /// The edges in the prefix and in those digits.
    edges: usize,
}

/// The walk through one block. Strings are counted from the block's first.
struct Walk<'a> {
    columns: &'a Axis,
    tail: &'a Tail,
    /// The row digits in the order in which they are chosen, and whether that may change.
    rows: &'a mut [RowDigit],
    is_order_free: bool,
    /// The digit that picks a row of a sheet.
    last: RowDigit,
    cubes: &'a [Cube],
    bands: &'a mut Bands,
    window: Range<u64>,
    /// None if any number of edges will do.
    wanted: Option<&'a RangeInclusive<usize>>,
    tested: u64,
    bytes: usize,
    block: &'a mut Survivors,
    take: &'a mut dyn FnMut(&Survivors) -> Flow,
}

impl Sieve {
    pub fn new(level: Level) -> Self {
        let (axes, frames, sheets, rows, bands) = Default::default();
        Self { level, axes, frames, sheets, rows, bands, block: Survivors::new(level) }
    }

    fn fit(&mut self, columns: &Digits) {
        // An axis takes as long to make as many blocks take to sift, and up to 800 kB to keep.
        const KEPT: usize = 3;
        match self.axes.iter().position(|axis| axis.serves(columns)) {
            Some(at) => self.axes[..=at].rotate_right(1),
            None => {
                self.axes.truncate(KEPT);
                self.axes.insert(0, SharedAxis::of(columns));
            }
        }
    }

    /// Hands to `take` the strings of `leaf` that have a `wanted` number of edges and lie in no
    /// cube. Unless it `needs_indices`, they may be fit only to be counted.
    /// Adds the lanes of the rows that it reached to `tested`.
    /// Also returns the memory that the cubes take. If that is past the tail's, nothing was handed over.
    pub fn sift(
        &mut self,
        (tail, leaf): (&Tail, &Leaf<'_>),
        wanted: &RangeInclusive<usize>,
        cubes: &[Cube],
        tested: &mut u128,
        needs_indices: bool,
        take: &mut dyn FnMut(&Survivors) -> Flow,
    ) -> (Flow, usize) {
        self.fit(&tail.columns);
        let Self { level, axes, frames, sheets, rows, bands, block } = self;
        let columns = axes[0].get();
        debug_assert!(leaf.offsets().end <= tail.strings && tail.digits() <= CUBE_SPAN);
        let window = leaf.offsets();
        // Only a whole block is the same set of strings in any order of its digits.
        let is_order_free = !needs_indices && window == (0..tail.strings);
        block.begin(leaf, columns, !is_order_free);
        rows.clone_from(&tail.rows);
        let is_open =
            wanted.contains(&leaf.edges) && wanted.contains(&(leaf.edges + tail.digits()));
        let wanted = Some(wanted).filter(|_| !is_open);
        // A block without row digits is one sheet of one row.
        let only_row = RowDigit { offset: 0, radix: 1, weight: columns.len as u64 };
        let last = tail.rows.last().copied().unwrap_or(only_row);
        let mut walk = Walk {
            columns,
            tail,
            rows,
            is_order_free,
            last,
            cubes,
            bands,
            window,
            wanted,
            tested: 0,
            bytes: 0,
            block,
            take,
        };
        let top = Place { depth: 0, first: 0, edges: leaf.edges };
        sheets.resize(
            sheets.len().max((tail.rows.len() + 1) * RADIX_LIMIT * columns.lines),
            Line::default(),
        );
        let flow = with_lines!(columns.lines, C => {
            dispatch!(*level, simd => walk.start::<_, C>(simd, top, frames, sheets.as_chunks_mut().0))
        });
        *tested += u128::from(walk.tested);
        (flow, walk.bytes)
    }
}

impl Walk<'_> {
    #[inline(always)]
    fn start<S: Simd, const C: usize>(
        &mut self,
        simd: S,
        top: Place,
        frames: &mut [Frame],
        sheets: &mut [[Line; C]],
    ) -> Flow {
        let mut mask = self.columns.with_edges::<S, C>(simd, 0..CUBE_SPAN + 1);
        self.bytes = self.bands.gather(simd, (self.tail, self.columns), self.cubes, &mut mask);
        if self.bytes > self.tail.bytes {
            return Flow::Continue(());
        }
        if self.is_order_free {
            order::cheapen(self.rows, &self.bands.rows);
            self.last = self.rows.last().copied().unwrap_or(self.last);
        }
        let first = &mut frames[0];
        first.clear();
        self.bands.arrange(
            self.rows,
            #[inline(always)]
            |band| first.push(band),
        );
        mask = self.of_wanted_edges(simd, mask, top.edges, self.rows.len());
        let alone = self.bands.alone(self.last);
        sheets[..RADIX_LIMIT].copy_from_slice(alone);
        if self.rows.len() <= 1 {
            self.begin_sheet(simd, top, &mask, sheets);
        } else if !is_empty(&mask) {
            self.descend(simd, top, &mask, frames, sheets)?;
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

    /// Goes through the values of the next row digit, which is not the last. The first of
    /// `frames` and the first of `sheets` belong to the place `above`.
    fn descend<S: Simd, const C: usize>(
        &mut self,
        simd: S,
        above: Place,
        mask: &[Lanes<S>; C],
        frames: &mut [Frame],
        sheets: &mut [[Line; C]],
    ) -> Flow {
        // Recursion cannot be inlined, so each call must enter the instruction set again.
        simd.vectorize(
            #[inline(always)]
            || self.descend_on(simd, above, mask, frames, sheets),
        )
    }

    #[inline(always)]
    fn descend_on<S: Simd, const C: usize>(
        &mut self,
        simd: S,
        above: Place,
        mask: &[Lanes<S>; C],
        frames: &mut [Frame],
        sheets: &mut [[Line; C]],
    ) -> Flow {
        let digit = self.rows[above.depth];
        let last = self.rows.len() - 1;
        let open = last - above.depth;
        debug_assert!(open > 0);
        let Some((frame, deeper)) = frames.split_first_mut() else { return Flow::Continue(()) };
        frame.look_at(simd, self.bands, above.depth);
        let within = digit.values_within(above.first, &self.window);
        for (values, edges) in [(NO_EDGE, above.edges), (!NO_EDGE, above.edges + 1)] {
            let wanted = self.of_wanted_edges(simd, *mask, edges, open);
            if self.wanted.is_some() && is_empty(&wanted) {
                continue;
            }
            for value in members(values & within) {
                let mut mask = wanted;
                intersect(simd, &mut mask, &self.bands.alone(digit)[value]);
                frame.strike_whole(simd, self.bands, value, &mut mask);
                if is_empty(&mask) {
                    continue;
                }
                let first = above.first + value as u64 * digit.weight;
                let place = Place { depth: above.depth + 1, first, edges };
                if open == 1 {
                    let left = self.begin_sheet(simd, place, &mask, sheets);
                    if left != 0 {
                        frame.strike_partial(
                            simd,
                            (self.bands, last),
                            value,
                            (self.block.last_sheet::<C>(), left),
                        );
                    }
                } else {
                    // The places below share this one's sheet, unless a band is struck from theirs.
                    let mut theirs = 0;
                    if frame.has_partial(simd, value) {
                        theirs = RADIX_LIMIT;
                        sheets.copy_within(..self.last.radix, theirs);
                        frame.strike_partial(
                            simd,
                            (self.bands, last),
                            value,
                            (&mut sheets[theirs..], !0),
                        );
                    }
                    frame.hand_down(simd, value, &mut deeper[0]);
                    // Lending a copy lets the mask itself stay in registers.
                    let lent = mask;
                    self.descend(simd, place, &lent, deeper, &mut sheets[theirs..])?;
                }
            }
        }
        if self.block.lines() >= BATCH_LINES { self.hand_over() } else { Flow::Continue(()) }
    }

    /// Adds to the block the sheet at `place`, with the columns that `mask` and `sheet` spare.
    /// Returns the rows that are worth striking from.
    #[inline(always)]
    fn begin_sheet<S: Simd, const C: usize>(
        &mut self,
        simd: S,
        place: Place,
        mask: &[Lanes<S>; C],
        sheet: &[[Line; C]],
    ) -> Values {
        let (radix, len) = (self.last.radix, self.last.weight);
        debug_assert_eq!(len, self.columns.len as u64, "the last row digit steps by one row");
        let without_edge = self.of_wanted_edges(simd, *mask, place.edges, 0);
        let with_edge = self.of_wanted_edges(simd, *mask, place.edges + 1, 0);
        let within = self.last.values_within(place.first, &self.window);
        let rows = self.block.push_sheet::<C>(radix);
        let mut left = 0;
        let low = within.trailing_zeros() as usize;
        let high = (Values::BITS - within.leading_zeros()) as usize;
        for (values, mask) in [(low..1, without_edge), (low.max(1)..high, with_edge)] {
            if self.wanted.is_some() && is_empty(&mask) {
                continue;
            }
            for value in values {
                let mut row = mask;
                intersect(simd, &mut row, &sheet[value]);
                store(&mut rows[value], row);
                left |= Values::from(!is_empty(&row)) << value;
            }
        }
        let Range { start, end } = self.window;
        if place.first < start || place.first + radix as u64 * len > end {
            // Only the first row and the last can reach past the window.
            for value in members(within & !(within << 1 & within >> 1)) {
                let first = place.first + value as u64 * len;
                let inside = start.saturating_sub(first) as usize..(end - first).min(len) as usize;
                for (nth, line) in rows[value].iter_mut().enumerate() {
                    *line = line.combine(&Line::spanning(&inside, nth), |a, b| a & b);
                }
            }
        }
        self.tested += len * u64::from(within.count_ones());
        self.block.keep(place.first, place.edges, left);
        // With any number of edges few rows are empty, and waiting to know which would slow the strikes.
        if self.wanted.is_some() || left == 0 { left } else { within }
    }

    fn hand_over(&mut self) -> Flow {
        if self.block.lines() > 0 {
            (self.take)(self.block)?;
            self.block.clear();
        }
        Flow::Continue(())
    }
}
