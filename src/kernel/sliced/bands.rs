//! The cubes of a block, in the form that the sieve strikes them.
//!
//! A cube is a set of rows times a set of columns. Cubes with the same rows are united in a
//! *band*, which holds the columns that they spare. To strike a band is to AND that mask into
//! each of its rows.

use super::axis::Axis;
use super::lanes::{Lanes, Line, intersect, store};
use super::tail::{MOST_BYTES, RowDigit, Tail};
use crate::kernel::pattern::{CUBE_SPAN, Cube, RADIX_LIMIT, Values, below};
use crate::machine::members;
use fearless_simd::{prelude::*, u16x16};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// The size of the table in which cubes with the same rows meet. A collision only leaves two
/// bands where one would do, while a large table takes long to clear for each block. Four times
/// this size measured no faster.
const SLOTS: usize = 1024;

/// A band that is yet to be struck. From the lowest bit up: the depth at which it is due, whether
/// it confines the last row digit, and its number.
#[derive(Clone, Copy, Default)]
pub struct Pending(pub u32);

impl Pending {
    pub const DEPTH: u32 = CUBE_SPAN as u32 - 1;
    pub const IS_PARTIAL: u32 = CUBE_SPAN as u32;
    pub const BAND: u32 = 2 * CUBE_SPAN as u32;

    /// A band `is_partial` if it holds only some rows of a sheet.
    #[inline(always)]
    pub fn new(band: usize, due_at: usize, is_partial: bool) -> Self {
        debug_assert!(due_at < CUBE_SPAN);
        Self(band as u32 * Self::BAND + u32::from(is_partial) * Self::IS_PARTIAL + due_at as u32)
    }

    #[inline(always)]
    pub fn band(self) -> usize {
        (self.0 / Self::BAND) as usize
    }
}

/// The bands of one block. They are numbered from 0, and each array has an entry for each.
#[derive(Default)]
pub struct Bands {
    /// The values of the row digits, and 0 elsewhere.
    pub rows: Vec<Cube>,
    /// The same for each row digit alone, which is how the walk reads them.
    pub values: [Vec<Values>; CUBE_SPAN],
    confined: Vec<u16>,
    /// The mask of the columns outside the band. Stale masks may follow the last.
    pub spared: Vec<Line>,
    /// For each row digit and value, the columns outside the cubes that confine no other row
    /// digit. These meet every place of the walk, so they are kept out of the bands.
    alone: Vec<Line>,
    /// Which of those a digit has, by its place in a cube.
    homes: [usize; CUBE_SPAN],
}

impl Bands {
    /// Takes in `cubes`. Those that hold all rows are struck from `mask`.
    /// Returns the memory that all this takes, and gives up once that is past the tail's.
    #[inline(always)]
    pub fn gather<S: Simd, const C: usize>(
        &mut self,
        simd: S,
        (tail, columns): (&Tail, &Axis),
        cubes: &[Cube],
        mask: &mut [Lanes<S>; C],
    ) -> usize {
        let digits = &tail.rows;
        let mut bytes = size_of_val(cubes);
        let mut free = Cube::default();
        self.homes = [0; CUBE_SPAN];
        for (nth, digit) in digits.iter().enumerate() {
            (free[digit.offset], self.homes[digit.offset]) = (below(digit.radix), nth);
        }
        let free = u16x16::load_array_ref(simd, &free);
        let mut slots = [u32::MAX; SLOTS];
        self.rows.clear();
        // Room that is not touched costs nothing, while growing would leave copies behind.
        self.spared.reserve((MOST_BYTES / size_of::<Line>()).saturating_sub(self.spared.len()));
        self.alone.clear();
        self.alone.resize(digits.len().max(1) * RADIX_LIMIT * C, Line([!0; 8]));
        for cube in cubes {
            let held = u16x16::load_array_ref(simd, cube) & free;
            let mut rows = Cube::default();
            held.store_array(&mut rows);
            let mut outside = columns.outside::<S, C>(simd, &tail.columns, cube);
            let confined = !held.simd_eq(free).to_bitmask() as u16;
            if confined == 0 {
                (0..C).for_each(|line| mask[line] &= outside[line]);
                continue;
            }
            if confined.is_power_of_two() {
                let offset = confined.ilog2() as usize;
                let masks = &mut self.alone.as_chunks_mut().0[self.homes[offset] * RADIX_LIMIT..];
                for value in members(rows[offset]) {
                    let mut both = outside;
                    intersect(simd, &mut both, &masks[value]);
                    store(&mut masks[value], both);
                }
                continue;
            }
            let words: [u64; 4] = bytemuck::cast(rows);
            let slot = &mut slots[FxBuildHasher.hash_one((words[0], words[1], words[2] ^ words[3]))
                as usize
                % SLOTS];
            if self.rows.get(*slot as usize) == Some(&rows) {
                intersect(simd, &mut outside, &self.spared.as_chunks().0[*slot as usize]);
            } else {
                bytes += 2 * size_of::<Cube>() + size_of::<[Line; C]>();
                if bytes > tail.bytes {
                    return bytes;
                }
                let band = self.rows.len();
                self.rows.push(rows);
                if self.spared.len() < (band + 1) * C {
                    self.spared.resize((band + 64) * C, Line::default());
                }
                *slot = band as u32;
            }
            store(&mut self.spared.as_chunks_mut().0[*slot as usize], outside);
        }
        bytes
    }

    /// Gets ready for a walk that takes the row `digits` in this order, and passes each band to `list`.
    #[inline(always)]
    pub fn arrange(&mut self, digits: &[RowDigit], mut list: impl FnMut(Pending)) {
        // The depths of the digits that each band confines.
        self.confined.clear();
        self.confined.resize(self.rows.len(), 0);
        for (depth, (values, digit)) in self.values.iter_mut().zip(digits).enumerate() {
            values.clear();
            values.extend(self.rows.iter().map(|rows| rows[digit.offset]));
            for (confined, &values) in self.confined.iter_mut().zip(&*values) {
                *confined |= u16::from(values != below(digit.radix)) << depth;
            }
        }
        let last = 1 << digits.len().saturating_sub(1);
        for (band, confined) in self.confined.iter().enumerate() {
            list(Pending::new(band, (confined & !last).ilog2() as usize, confined & last != 0));
        }
    }

    /// For each value of a row `digit`, the columns that the cubes spare which
    /// confine that row digit alone.
    #[inline(always)]
    pub fn alone<const C: usize>(&self, digit: RowDigit) -> &[[Line; C]] {
        &self.alone.as_chunks().0[self.homes[digit.offset] * RADIX_LIMIT..][..RADIX_LIMIT]
    }
}
