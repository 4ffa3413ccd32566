//! A batch's strings with a bit for each machine.

use super::Column;
use fearless_simd::{prelude::*, u8x64, u64x8};

/// For each position of the string, the targets that occur there and the lanes that have each.
/// Neighbours in the index agree in most positions, so most lists have just one entry.
pub struct Targets<S: Simd> {
    lists: Vec<(usize, u64x8<S>)>,
    starts: Vec<usize>,
    k: usize,
}

impl<S: Simd> Targets<S> {
    #[inline(always)]
    pub fn new(simd: S, columns: &[Column], k: usize) -> Self {
        let mut lists = Vec::with_capacity(4 * columns.len());
        let mut starts = vec![0];
        for column in columns {
            let mut least = u8x64::splat(simd, u8::MAX);
            let mut most = u8x64::splat(simd, 0);
            for values in column.as_chunks::<64>().0 {
                let values = u8x64::load_array_ref(simd, values);
                (least, most) = (least.min(values - 1), most.max(values));
            }
            for target in least.reduce_min()..most.reduce_max() {
                let mut lanes = [0; 8];
                for (word, values) in lanes.iter_mut().zip(column.as_chunks::<64>().0) {
                    *word = u8x64::load_array_ref(simd, values).simd_eq(target + 1).to_bitmask();
                }
                if lanes != [0; 8] {
                    lists.push((target.into(), u64x8::load_array(simd, lanes)));
                }
            }
            starts.push(lists.len());
        }
        Self { lists, starts, k }
    }

    #[inline(always)]
    fn at(&self, position: usize) -> &[(usize, u64x8<S>)] {
        &self.lists[self.starts[position]..self.starts[position + 1]]
    }

    /// The lanes that have an edge at `position`.
    #[inline(always)]
    pub fn having(&self, simd: S, position: usize) -> u64x8<S> {
        let mut lanes = u64x8::splat(simd, 0);
        for &(_, more) in self.at(position) {
            lanes |= more;
        }
        lanes
    }

    /// The lanes in which one symbol takes `p` and `q` to a pair of `pairs`.
    #[inline(always)]
    pub fn leading_into(
        &self,
        simd: S,
        pairs: &[u64x8<S>],
        n: usize,
        p: usize,
        q: usize,
    ) -> u64x8<S> {
        let mut lanes = u64x8::splat(simd, 0);
        for symbol in 0..self.k {
            let theirs = self.at(q * self.k + symbol);
            for &(s, ours) in self.at(p * self.k + symbol) {
                let row = &pairs[s * n..][..n];
                let mut with_s = u64x8::splat(simd, 0);
                for &(t, lanes) in theirs {
                    with_s |= lanes & row[t];
                }
                lanes |= ours & with_s;
            }
        }
        lanes
    }

    /// Writes to `next`, for each state, the lanes in which `symbol` leads there from a state of `now`.
    #[inline(always)]
    pub fn step(&self, simd: S, now: &[u64x8<S>], symbol: usize, next: &mut [u64x8<S>]) {
        next.fill(u64x8::splat(simd, 0));
        for (state, &here) in now.iter().enumerate() {
            for &(target, lanes) in self.at(state * self.k + symbol) {
                next[target] |= here & lanes;
            }
        }
    }

    /// For each state, the lanes in which `word` leads some state to it.
    #[inline(always)]
    pub fn after(&self, simd: S, n: usize, word: &[u8]) -> Vec<[u64; 8]> {
        let mut now = vec![u64x8::splat(simd, !0); n];
        let mut next = now.clone();
        for &symbol in word {
            self.step(simd, &now, symbol.into(), &mut next);
            std::mem::swap(&mut now, &mut next);
        }
        now.into_iter().map(|lanes| lanes.to_array()).collect()
    }
}
