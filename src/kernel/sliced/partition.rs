//! Partitions of the states that a prefix allows, for the minimality stage.
//!
//! To join two states forces their known targets on each symbol to be joined too, as in Hopcroft
//! and Karp's test. The sets are bits, one word for each value, so that a join updates all the
//! values in a few vector operations.

use crate::kernel::pattern::{NO_EDGE, POSITION_MASK, Pattern, VALUE_MASK, Values, only};
use crate::machine::members;
use fearless_simd::{prelude::*, u16x16};

/// A target that lies in the tail. It is above all others, so the less of two is a known one.
const UNKNOWN: u8 = u8::MAX;

/// A partition of the values. A block is named by its least member.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Partition {
    /// The values in each value's block.
    block: [Values; 16],
    /// The values that each value's block must not join. They are whole blocks.
    apart: [Values; 16],
    /// At `name * k + symbol`, a known target of some member.
    target: [u8; 64],
}

impl Partition {
    /// Each value in a block of its own. "No edge" is apart from every state.
    pub fn discrete(pattern: &Pattern) -> Self {
        let mut partition = Self {
            block: std::array::from_fn(|value| 1 << value),
            apart: [NO_EDGE; 16],
            target: [UNKNOWN; 64],
        };
        partition.apart[0] = !NO_EDGE;
        // States are apart if only one of them has an edge on some symbol.
        for symbol in 0..pattern.k {
            let (mut with, mut without): (Values, Values) = (0, 0);
            for state in 1..=pattern.n {
                let values = pattern.row(state)[symbol];
                with |= Values::from(values & NO_EDGE == 0) << state;
                without |= Values::from(values == NO_EDGE) << state;
            }
            for (apart, block) in partition.apart.iter_mut().zip(partition.block) {
                *apart |= select(block & with != 0, without) | select(block & without != 0, with);
            }
        }
        let known = partition.target[pattern.k..].iter_mut();
        for (target, &values) in known.zip(&pattern.values[..pattern.n * pattern.k]) {
            *target = only(values).map_or(UNKNOWN, |value| value as u8);
        }
        partition
    }

    /// The values in the block of `value`.
    #[inline(always)]
    pub fn block(&self, value: usize) -> Values {
        self.block[value & VALUE_MASK]
    }

    /// Where in `target` the block of `value` has its first symbol.
    #[inline(always)]
    fn row(&self, value: usize, k: usize) -> usize {
        (u32::from(self.block(value)) | 1 << 16).trailing_zeros() as usize * k
    }

    /// A target on `symbol` that the prefix gives to some member of the block of `value`.
    #[inline(always)]
    pub fn target(&self, value: usize, symbol: usize, k: usize) -> Option<usize> {
        let target = self.target[(self.row(value, k) + symbol) & POSITION_MASK];
        (target != UNKNOWN).then_some(target.into())
    }

    /// The values whose block may still join that of `value`.
    #[inline(always)]
    pub fn joinable(&self, value: usize) -> Values {
        !(self.apart[value & VALUE_MASK] | self.block(value))
    }

    /// The partition with the blocks of `p` and `q` joined, and all that this forces.
    /// None if that is ruled out.
    #[inline(always)]
    pub fn with_joined<S: Simd>(&self, simd: S, p: usize, q: usize, k: usize) -> Option<Self> {
        debug_assert!(self.joinable(p) >> q & 1 != 0);
        let mut coarser = *self;
        // At most n - 1 joins each force k pairs.
        let mut forced = [(0u8, 0u8); 64];
        let mut count = 0;
        let (mut p, mut q) = (p & VALUE_MASK, q & VALUE_MASK);
        loop {
            let block = coarser.block[p] | coarser.block[q];
            let (row_p, row_q) = (coarser.row(p, k), coarser.row(q, k));
            let mut is_ruled_out = coarser.apart[p] >> q & 1 != 0;
            for symbol in 0..k {
                let ours = coarser.target[(row_p + symbol) & POSITION_MASK];
                let theirs = coarser.target[(row_q + symbol) & POSITION_MASK];
                coarser.target[(row_p.min(row_q) + symbol) & POSITION_MASK] = ours.min(theirs);
                let are_known = ours.max(theirs) != UNKNOWN;
                let (at, bit) = (usize::from(ours) & VALUE_MASK, usize::from(theirs) & VALUE_MASK);
                is_ruled_out |= are_known & (coarser.apart[at] >> bit & 1 != 0);
                forced[count & POSITION_MASK] = (ours, theirs);
                count += usize::from(are_known & (coarser.block[at] >> bit & 1 == 0));
            }
            if is_ruled_out {
                return None;
            }
            let shunned = coarser.apart[p] | coarser.apart[q];
            let (blocks, apart) = coarser.lanes(simd);
            (blocks | where_meets(blocks, block, block)).store_array(&mut coarser.block);
            (apart | where_meets(blocks, block, shunned) | where_meets(apart, block, block))
                .store_array(&mut coarser.apart);
            while coarser.block[p] >> q & 1 != 0 {
                if count == 0 {
                    return Some(coarser);
                }
                count -= 1;
                let next = forced[count & POSITION_MASK];
                (p, q) = (usize::from(next.0) & VALUE_MASK, usize::from(next.1) & VALUE_MASK);
            }
        }
    }

    /// Rules out joining the blocks of `p` and `q`.
    #[inline(always)]
    pub fn separate<S: Simd>(&mut self, simd: S, p: usize, q: usize) {
        let ((blocks, apart), ours, theirs) = (self.lanes(simd), self.block(p), self.block(q));
        (apart | where_meets(blocks, ours, theirs) | where_meets(blocks, theirs, ours))
            .store_array(&mut self.apart);
    }

    #[inline(always)]
    fn lanes<S: Simd>(&self, simd: S) -> (u16x16<S>, u16x16<S>) {
        (u16x16::load_array_ref(simd, &self.block), u16x16::load_array_ref(simd, &self.apart))
    }

    /// The values in blocks of two or more.
    #[inline(always)]
    pub fn joined<S: Simd>(&self, simd: S) -> Values {
        let blocks = self.lanes(simd).0;
        !(blocks & (blocks - 1)).simd_eq(0).to_bitmask() as Values
    }

    /// The block of `target`, if an edge to it from that of `source` *feeds* it: a block feeds
    /// itself only if no other is joined.
    #[inline(always)]
    pub fn fed(&self, source: usize, target: usize, joined: Values) -> Values {
        let (source, target) = (self.block(source), self.block(target));
        select((source != target) | (source == joined), target)
    }

    /// The joined blocks that the prefix does not feed. A congruence with such a block, unless
    /// it is one pair, has a finer one within it, which rejects the same strings.
    #[inline(always)]
    pub fn unfed(&self, joined: Values, k: usize) -> Values {
        let mut unfed = select(joined.count_ones() > 2, joined);
        let mut sources = unfed;
        while let Some(source) = members(sources).next() {
            for symbol in 0..k {
                // Value 0 is in no joined block, so it stands for an unknown target.
                unfed &= !self.fed(source, self.target(source, symbol, k).unwrap_or(0), joined);
            }
            sources &= !self.block(source);
        }
        unfed
    }
}

/// `values` in the lanes whose set meets `other`, and nothing in the rest.
#[inline(always)]
fn where_meets<S: Simd>(sets: u16x16<S>, other: Values, values: Values) -> u16x16<S> {
    let nothing = u16x16::splat(sets.simd, 0);
    (sets & other).simd_eq(0).select(nothing, u16x16::splat(sets.simd, values))
}

/// `values` or nothing, without a branch: the conditions here cannot be predicted.
#[inline(always)]
fn select(condition: bool, values: Values) -> Values {
    Values::from(condition).wrapping_neg() & values
}
