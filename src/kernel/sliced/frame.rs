//! The walk's stack frame: the bands that are yet to be struck below one place.
//!
//! A place is a choice of the first row digits. Its frame lists the bands that hold those values
//! and confine a digit still to come. For each value of the next digit, the bands that hold it
//! are either *due*, and struck there, or handed down to the next frame.

use super::bands::{Bands, Pending};
use super::lanes::{Lanes, Line, intersect, load, store};
use crate::kernel::pattern::Values;
use crate::machine::members;
use fearless_simd::{prelude::*, u16x32, u32x16};

/// Up to 64 pending bands, as one digit sees them. A set of them is one word.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Group {
    pending: [u32; 64],
    /// The values of this digit that each holds.
    values: [[Values; 32]; 2],
    /// Those that are due and hold whole sheets, those that are due and partial, and the others.
    whole: u64,
    partial: u64,
    deeper: u64,
}

impl Group {
    const EMPTY: Self =
        Self { pending: [0; 64], values: [[0; 32]; 2], whole: 0, partial: 0, deeper: 0 };

    /// The bands that hold `value`.
    #[inline(always)]
    fn holding<S: Simd>(&self, simd: S, value: usize) -> u64 {
        let bit = u16x32::splat(simd, 1 << value);
        let low = (u16x32::load_array_ref(simd, &self.values[0]) & bit).simd_eq(bit);
        let high = (u16x32::load_array_ref(simd, &self.values[1]) & bit).simd_eq(bit);
        low.to_bitmask() | high.to_bitmask() << 32
    }

    #[inline(always)]
    fn band(&self, at: usize) -> usize {
        Pending(self.pending[at % 64]).band()
    }
}

/// The bands that meet the rows below one place of the walk.
#[derive(Default)]
pub struct Frame {
    len: usize,
    /// Stale past `len` bands.
    groups: Vec<Group>,
}

impl Frame {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub fn push(&mut self, pending: Pending) {
        self.make_room(self.len + 1);
        self.groups[self.len / 64].pending[self.len % 64] = pending.0;
        self.len += 1;
    }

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

    /// Turns to the row digit at `depth`. The methods below speak of its values.
    #[inline(always)]
    pub fn look_at<S: Simd>(&mut self, simd: S, bands: &Bands, depth: usize) {
        let values = &bands.values[depth][..];
        let mut left = self.len;
        for group in &mut self.groups[..self.len.div_ceil(64)] {
            let len = left.min(64);
            for (held, &entry) in
                group.values.as_flattened_mut().iter_mut().zip(&group.pending[..len])
            {
                debug_assert!(entry & Pending::DEPTH >= depth as u32, "a band was not struck");
                *held = values[Pending(entry).band()];
            }
            let (mut whole, mut partial) = (0, 0);
            for (at, entries) in group.pending.as_chunks::<16>().0.iter().enumerate() {
                let kinds = u32x16::load_array_ref(simd, entries) & (Pending::BAND - 1);
                whole |= kinds.simd_eq(depth as u32).to_bitmask() << (16 * at);
                partial |=
                    kinds.simd_eq(depth as u32 + Pending::IS_PARTIAL).to_bitmask() << (16 * at);
            }
            let all = u64::MAX >> (64 - len);
            group.whole = all & whole;
            group.partial = all & partial;
            group.deeper = all & !(whole | partial);
            left -= len;
        }
    }

    /// Strikes from `mask` the bands that are due at `value` and hold whole sheets.
    #[inline(always)]
    pub fn strike_whole<S: Simd, const C: usize>(
        &self,
        simd: S,
        bands: &Bands,
        value: usize,
        mask: &mut [Lanes<S>; C],
    ) {
        let spared = bands.spared.as_chunks::<C>().0;
        for group in self.groups() {
            for at in members(group.holding(simd, value) & group.whole) {
                intersect(simd, mask, &spared[group.band(at)]);
            }
        }
    }

    /// Whether a band that holds only some rows of a sheet is due at `value`.
    #[inline(always)]
    pub fn has_partial<S: Simd>(&self, simd: S, value: usize) -> bool {
        let mut due = 0;
        for group in self.groups() {
            due |= group.holding(simd, value) & group.partial;
        }
        due != 0
    }

    /// Strikes from the rows of `sheet` that are `left` the other bands that are due at `value`.
    /// The last row digit, which picks a row of the sheet, is at depth `last`.
    #[inline(always)]
    pub fn strike_partial<S: Simd, const C: usize>(
        &self,
        simd: S,
        (bands, last): (&Bands, usize),
        value: usize,
        (sheet, left): (&mut [[Line; C]], Values),
    ) {
        let spared = bands.spared.as_chunks::<C>().0;
        let rows = &bands.values[last][..];
        for group in self.groups() {
            for at in members(group.holding(simd, value) & group.partial) {
                let band = group.band(at);
                let spared = load(simd, &spared[band]);
                for row in members(rows[band] & left) {
                    let mut mask = spared;
                    intersect(simd, &mut mask, &sheet[row]);
                    store(&mut sheet[row], mask);
                }
            }
        }
    }

    /// Lists in `next` the bands that hold `value` and are not due.
    #[inline(always)]
    pub fn hand_down<S: Simd>(&self, simd: S, value: usize, next: &mut Self) {
        next.make_room(self.len);
        let groups = &mut next.groups[..];
        let mut len = 0;
        for group in self.groups() {
            for at in members(group.holding(simd, value) & group.deeper) {
                groups[len / 64].pending[len % 64] = group.pending[at % 64];
                len += 1;
            }
        }
        next.len = len;
    }
}
