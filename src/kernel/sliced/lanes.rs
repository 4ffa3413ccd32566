//! The lane type: 512 bits, as one, two or four vectors of the chosen instruction set.

use fearless_simd::{prelude::*, u64x8};
use std::ops::Range;

pub const LINE_BITS: usize = 512;

/// The most lines in a row. A wider row strikes more strings at once, but its mask would leave the
/// registers, of which this fills all sixteen with AVX2.
pub const MAX_LINES: usize = 8;

/// The length of a mask of `lanes` lanes. Vector loops are compiled for each such length.
pub fn lines_for(lanes: usize) -> usize {
    match lanes.div_ceil(LINE_BITS) {
        lines @ ..=5 => lines,
        _ => MAX_LINES,
    }
}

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
                const $name: usize = super::lanes::MAX_LINES;
                $body
            }
        }
    };
}
pub(super) use with_lines;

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
pub fn load<S: Simd, const C: usize>(simd: S, lines: &[Line; C]) -> [Lanes<S>; C] {
    let mut mask = [Lanes::splat(simd, 0); C];
    for (lanes, line) in mask.iter_mut().zip(lines) {
        *lanes = line.load(simd);
    }
    mask
}

#[inline(always)]
pub fn store<S: Simd, const C: usize>(lines: &mut [Line; C], mask: [Lanes<S>; C]) {
    for (line, lanes) in lines.iter_mut().zip(mask) {
        line.store(lanes);
    }
}

#[inline(always)]
pub fn intersect<S: Simd, const C: usize>(simd: S, mask: &mut [Lanes<S>; C], lines: &[Line; C]) {
    for (lanes, line) in mask.iter_mut().zip(lines) {
        *lanes &= line.load(simd);
    }
}

#[inline(always)]
pub fn is_empty<S: Simd, const C: usize>(mask: &[Lanes<S>; C]) -> bool {
    let mut any = mask[0];
    for &lanes in &mask[1..] {
        any |= lanes;
    }
    any.simd_eq(0).all_true()
}
