//! The lane type: 512 bits, as one, two or four vectors of the chosen instruction set.

use fearless_simd::{prelude::*, u64x8};
use std::ops::Range;

pub const LINE_BITS: usize = 512;

/// The most lines on one side of a block.
pub const MAX_LINES: usize = 8;

/// The length of a mask of `lanes` lanes. Vector loops are compiled for each such length.
pub fn lines_for(lanes: usize) -> usize {
    match lanes.div_ceil(LINE_BITS) {
        lines @ ..=5 => lines,
        _ => MAX_LINES,
    }
}

/// Lanes at rest: one cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Line(pub [u64; 8]);

/// Lanes in registers.
pub type Lanes<S> = u64x8<S>;

impl Line {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> Lanes<S> {
        Lanes::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, lanes: Lanes<S>) {
        lanes.store_array(&mut self.0);
    }

    #[inline(always)]
    pub fn combine(&self, other: &Self, op: impl Fn(u64, u64) -> u64) -> Self {
        Self(std::array::from_fn(|word| op(self.0[word], other.0[word])))
    }

    /// Line number `line` of a mask that has just the bits in `range`.
    pub fn spanning(range: &Range<usize>, line: usize) -> Self {
        Self(std::array::from_fn(|word| {
            let start = line * LINE_BITS + word * 64;
            let up_to = |bit: usize| ((1u128 << bit.saturating_sub(start).min(64)) - 1) as u64;
            up_to(range.end) & !up_to(range.start)
        }))
    }
}

pub fn set_bit(lines: &mut [Line], bit: usize) {
    lines[bit / LINE_BITS].0[bit / 64 % 8] |= 1 << (bit % 64);
}

#[inline(always)]
pub fn clear_bit_if(lines: &mut [Line], bit: usize, condition: bool) {
    lines[bit / LINE_BITS].0[bit / 64 % 8] &= !(u64::from(condition) << (bit % 64));
}

/// Bit w says whether word w has a lane set.
#[inline(always)]
pub fn occupied_words<S: Simd>(lanes: Lanes<S>) -> u64 {
    !lanes.simd_eq(0).to_bitmask() & 0xff
}
