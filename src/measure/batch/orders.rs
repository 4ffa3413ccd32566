//! Exactness and the two orders, as fixed points of the pair graph with a bit for each machine.

use super::{Column, LANES, is_constant, targets::Targets};
use crate::machine::members;
use crate::measure::pairs::PairGraph;
use fearless_simd::{prelude::*, u64x8};

#[inline(always)]
fn is_empty<S: Simd>(lanes: u64x8<S>) -> bool {
    lanes.simd_eq(0).all_true()
}

/// Adds to `pairs` all that have a path to one of them, or to one state. Entries p·n + q and
/// q·n + p are the lanes whose set has that pair.
#[inline(always)]
fn grow<S: Simd>(simd: S, targets: &Targets<S>, pairs: &mut [u64x8<S>], n: usize) {
    let none = u64x8::splat(simd, 0);
    let all = u64x8::splat(simd, !0);
    pairs.iter_mut().step_by(n + 1).for_each(|same| *same = all);
    let mut grown = all;
    while !is_empty(grown) {
        grown = none;
        // Edges mostly lead to later states, so this order gets furthest in one pass.
        for q in (1..n).rev() {
            for p in (0..q).rev() {
                let known = pairs[p * n + q];
                if !is_empty(!known) {
                    let lanes = known | targets.leading_into(simd, pairs, n, p, q);
                    grown |= lanes & !known;
                    (pairs[p * n + q], pairs[q * n + p]) = (lanes, lanes);
                }
            }
        }
    }
}

/// 1 for each machine that is exact, and else 0; as in `PairGraph`.
#[inline(always)]
pub fn exactness<S: Simd>(simd: S, columns: &[Column], k: usize) -> Vec<f64> {
    let n = columns.len() / k;
    let targets = Targets::new(simd, columns, k);
    let mut pairs = vec![u64x8::splat(simd, 0); n * n];
    for (at, pair) in pairs.iter_mut().enumerate() {
        for symbol in 0..k {
            *pair |= targets.having(simd, at / n * k + symbol)
                ^ targets.having(simd, at % n * k + symbol);
        }
    }
    grow(simd, &targets, &mut pairs, n);
    let mut exact = pairs[0];
    for &pair in &pairs {
        exact &= pair;
    }
    let words = exact.to_array();
    (0..LANES).map(|lane| (words[lane / 64] >> (lane % 64) & 1) as f64).collect()
}

/// The nodes on the longest path among all pairs, or among those that merge; as in `PairGraph`.
#[inline(always)]
pub fn orders<S: Simd>(
    simd: S,
    columns: &[Column],
    k: usize,
    lanes: usize,
    is_cryptic: bool,
) -> Vec<f64> {
    let n = columns.len() / k;
    // More edges take no cycle away, so one among the edges that all lanes share settles the batch.
    let mut shared = [0; 64];
    for (entry, column) in shared.iter_mut().zip(columns) {
        *entry = if is_constant(column, lanes) { column[0] } else { 0 };
    }
    // For the Markov order every cycle counts, so one more symbol lets all pairs merge.
    let target = |state: usize, symbol: usize| match symbol < k {
        true => usize::from(shared[state * k + symbol]).checked_sub(1),
        false => Some(0),
    };
    if PairGraph::new(n, k + usize::from(!is_cryptic), target).cryptic_order().is_none() {
        return vec![f64::INFINITY; LANES];
    }
    let targets = Targets::new(simd, columns, k);
    let none = u64x8::splat(simd, 0);
    let all = u64x8::splat(simd, !0);
    let mut pairs = vec![if is_cryptic { none } else { all }; n * n];
    if is_cryptic {
        grow(simd, &targets, &mut pairs, n);
    }
    pairs.iter_mut().step_by(n + 1).for_each(|same| *same = none);

    let mut orders = vec![f64::INFINITY; LANES];
    let mut longer = pairs.clone();
    let mut open = all;
    for nodes in 0u8.. {
        let (mut inhabited, mut shrunk) = (none, none);
        for q in 1..n {
            for p in 0..q {
                let before = pairs[p * n + q] & open;
                let lanes = if is_empty(before) {
                    none
                } else {
                    targets.leading_into(simd, &pairs, n, p, q)
                };
                inhabited |= before;
                shrunk |= before & !lanes;
                (longer[p * n + q], longer[q * n + p]) = (lanes, lanes);
            }
        }
        for (word, &ended) in (open & !inhabited).as_slice().iter().enumerate() {
            members(ended).for_each(|bit| orders[word * 64 + bit] = nodes.into());
        }
        // A set that no longer shrinks holds a cycle, and its order stays infinite.
        open = shrunk;
        if is_empty(open) {
            break;
        }
        std::mem::swap(&mut pairs, &mut longer);
    }
    orders
}
