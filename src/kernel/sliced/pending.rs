//! The cubes of a block as the sieve holds them, and those that meet the rows below one place.

use super::axis::Axis;
use super::lanes::{Lanes, Line, intersect, store};
use super::tail::{MOST_BYTES, Tail};
use crate::kernel::pattern::{CUBE_SPAN, Cube, Values, below};
use crate::machine::members;
use fearless_simd::{prelude::*, u16x16, u16x32, u32x16};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// The size of the table in which cubes with the same rows meet.
const SLOTS: usize = 1024;

/// Unions of cubes that have the same rows.
#[derive(Default)]
pub struct Bands {
    /// The values of the row digits, and 0 elsewhere.
    rows: Vec<Cube>,
    /// The same for each row digit alone, which is how the walk reads them.
    values: [Vec<Values>; CUBE_SPAN],
    /// The columns outside each band.
    spared: Vec<Line>,
    /// For each row digit and value, the columns outside the cubes that confine no other row
    /// digit. These meet every place of the walk, so they are kept out of its lists.
    alone: Vec<Line>,
}

/// A band that is yet to be struck: its number, and the last row digit that it confines.
#[derive(Clone, Copy, Default)]
struct Pending(u32);

impl Pending {
    fn band(self) -> usize {
        self.0 as usize / CUBE_SPAN
    }

    fn depth(self) -> usize {
        self.0 as usize % CUBE_SPAN
    }
}

/// Up to 64 pending bands, as one digit sees them.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Group {
    pending: [Pending; 64],
    values: [[Values; 32]; 2],
    /// Those that confine no later digit, and the others.
    due: u64,
    deeper: u64,
}

impl Group {
    const EMPTY: Self = Self { pending: [Pending(0); 64], values: [[0; 32]; 2], due: 0, deeper: 0 };

    #[inline(always)]
    fn holding<S: Simd>(&self, simd: S, value: usize) -> u64 {
        let bit = u16x32::splat(simd, 1 << value);
        let low = (u16x32::load_array_ref(simd, &self.values[0]) & bit).simd_eq(bit);
        let high = (u16x32::load_array_ref(simd, &self.values[1]) & bit).simd_eq(bit);
        low.to_bitmask() | high.to_bitmask() << 32
    }
}

/// The bands that meet the rows below one place of the walk.
#[derive(Default)]
pub struct Frame {
    depth: usize,
    len: usize,
    /// Stale past `len` bands.
    groups: Vec<Group>,
}

impl Bands {
    /// Takes in `cubes`. Those that hold all rows are struck from `mask`, and the others listed in `top`.
    /// Returns the memory that all this takes, and gives up once that is past the tail's.
    #[inline(always)]
    pub fn gather<S: Simd, const C: usize>(
        &mut self,
        simd: S,
        (tail, columns): (&Tail, &Axis),
        cubes: &[Cube],
        mask: &mut [Lanes<S>; C],
        top: &mut Frame,
    ) -> usize {
        let (digits, mut bytes) = (&tail.rows, size_of_val(cubes));
        let (mut free, mut depths) = (Cube::default(), [0; CUBE_SPAN]);
        for (depth, digit) in digits.iter().enumerate() {
            (free[digit.offset], depths[digit.offset]) = (below(digit.radix), depth);
        }
        let free = u16x16::load_array_ref(simd, &free);
        let mut slots = [u32::MAX; SLOTS];
        self.rows.clear();
        // Room that is not touched costs nothing, while growing would leave copies behind.
        self.spared.reserve((MOST_BYTES / size_of::<Line>()).saturating_sub(self.spared.len()));
        self.alone.clear();
        self.alone.resize(digits.len() * 16 * C, Line([!0; 8]));
        for cube in cubes {
            let (held, mut rows) = (u16x16::load_array_ref(simd, cube) & free, Cube::default());
            held.store_array(&mut rows);
            let mut outside = columns.outside::<S, C>(simd, &tail.columns, cube);
            let confined = !held.simd_eq(free).to_bitmask() as u16;
            let Some(offset) = confined.checked_ilog2().map(|offset| offset as usize) else {
                (0..C).for_each(|line| mask[line] &= outside[line]);
                continue;
            };
            if confined.is_power_of_two() {
                for value in members(rows[offset]) {
                    let (lines, mut both) =
                        (&mut self.alone.as_chunks_mut().0[depths[offset] * 16 + value], outside);
                    intersect(simd, &mut both, lines);
                    store(lines, both);
                }
                continue;
            }
            let [first, b, c, d]: [u64; 4] = bytemuck::cast(rows);
            let slot = &mut slots[FxBuildHasher.hash_one((first, b ^ c ^ d)) as usize % SLOTS];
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
                top.make_room(band + 1);
                top.groups[band / 64].pending[band % 64] =
                    Pending((band * CUBE_SPAN + depths[offset]) as u32);
                *slot = band as u32;
            }
            store(&mut self.spared.as_chunks_mut().0[*slot as usize], outside);
        }
        top.len = self.rows.len();
        for (values, digit) in self.values.iter_mut().zip(digits) {
            values.clear();
            values.extend(self.rows.iter().map(|rows| rows[digit.offset]));
        }
        bytes
    }
}

impl Frame {
    #[inline(always)]
    fn make_room(&mut self, bands: usize) {
        if self.groups.len() * 64 < bands {
            self.groups.resize(bands.div_ceil(64), Group::EMPTY);
        }
    }

    #[inline(always)]
    fn groups(&self) -> &[Group] {
        &self.groups[..self.len.div_ceil(64)]
    }

    /// Turns to the row digit at `depth`.
    #[inline(always)]
    pub fn look_at<S: Simd>(&mut self, simd: S, bands: &Bands, depth: usize) {
        self.depth = depth;
        let (values, mut left) = (&bands.values[depth][..], self.len);
        for group in &mut self.groups[..self.len.div_ceil(64)] {
            let len = left.min(64);
            for (held, entry) in
                group.values.as_flattened_mut().iter_mut().zip(&group.pending[..len])
            {
                *held = values[entry.band()];
            }
            let (mut due, all) = (0, u64::MAX >> (64 - len));
            for (at, entries) in group.pending.as_chunks::<16>().0.iter().enumerate() {
                let depths =
                    u32x16::load_array_ref(simd, &entries.map(|entry| entry.depth() as u32));
                due |= depths.simd_eq(depth as u32).to_bitmask() << (16 * at);
            }
            (group.due, group.deeper, left) = (all & due, all & !due, left - len);
        }
    }

    /// Strikes the bands that hold `value` and confine no later digit.
    #[inline(always)]
    pub fn strike<S: Simd, const C: usize>(
        &self,
        simd: S,
        bands: &Bands,
        value: usize,
        mask: &mut [Lanes<S>; C],
    ) {
        intersect(simd, mask, &bands.alone.as_chunks().0[self.depth * 16 + value]);
        let spared = bands.spared.as_chunks::<C>().0;
        for group in self.groups() {
            for at in members(group.holding(simd, value) & group.due) {
                intersect(simd, mask, &spared[group.pending[at % 64].band()]);
            }
        }
    }

    /// Lists in `next` the other bands that hold `value`.
    #[inline(always)]
    pub fn hand_down<S: Simd>(&self, simd: S, value: usize, next: &mut Self) {
        next.make_room(self.len);
        let (groups, mut len) = (&mut next.groups[..], 0);
        for group in self.groups() {
            for at in members(group.holding(simd, value) & group.deeper) {
                groups[len / 64].pending[len % 64] = group.pending[at % 64];
                len += 1;
            }
        }
        next.len = len;
    }
}
