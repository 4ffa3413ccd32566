//! The probabilities that `dirichlet::draw` gives, for many machines at a time.
//!
//! Each machine reads its stream just as it does alone. Only the logarithms and cosines differ, in their
//! last bits. Where those bits could matter the probability is NaN, which leaves the machine to the plain code.

use super::chains::{WIDTH, log2_by};
use super::{Column, LANES};
use crate::measure::dirichlet::LEAST_WEIGHT;
use crate::random::{Stream, is_squeezed};
use fearless_simd::{f64x8, prelude::*};
use std::f64::consts::{LN_2, TAU};

/// The streams of this number of machines stay in the first cache.
const GROUP: usize = 64;

/// A test that is passed or failed by less than this could go the other way in the plain code.
const CLOSE: f64 = 1e-7;

/// The cube of a smaller root has lost too many digits.
const LEAST_ROOT: f64 = 0.05;

/// As `Stream::normal`, from its two uniform numbers.
#[inline(always)]
fn normal<S: Simd>(simd: S, radius: f64x8<S>, turn: f64x8<S>) -> f64x8<S> {
    // The cosine of the turn is the sine of this angle, which is within a right angle of 0.
    let angle = ((turn - 0.5).abs() - 0.25) * TAU;
    let square = angle * angle;
    let mut series = f64x8::splat(simd, 1.0);
    for even in [20.0, 18.0, 16.0, 14.0, 12.0, 10.0, 8.0, 6.0, 4.0, 2.0] {
        series = series * (square * (-1.0 / (even * (even + 1.0)))) + 1.0;
    }
    (log2_by::<S, 5>(simd, radius) * (-2.0 * LN_2)).sqrt() * angle * series
}

/// One trial of `Stream::log_gamma`, which gives the variate over `d` unless it is rejected.
#[inline(always)]
fn trial(normal: f64, root: f64, d: f64, random: &mut Stream) -> Option<f64> {
    if root < CLOSE {
        return (root > -CLOSE).then_some(f64::NAN);
    }
    let (v, unit) = (root * root * root, random.unit());
    if root > LEAST_ROOT && is_squeezed(normal, unit) {
        return Some(v);
    }
    let margin = normal * normal / 2.0 + d * (1.0 - v + v.ln()) - unit.ln();
    (margin > -CLOSE).then_some(if margin > CLOSE && root > LEAST_ROOT { v } else { f64::NAN })
}

/// For each position and each of the first `lanes`, the probability of the edge, or 0.
#[inline(always)]
pub fn probabilities<S: Simd>(
    simd: S,
    (columns, k, lanes): (&[Column], usize, usize),
    alpha: f64,
    stream: impl Fn(usize) -> Stream,
) -> Vec<[f64; LANES]> {
    // Such variates can underflow, so their logarithms are kept.
    let is_small = alpha < 1.0;
    let d = alpha + f64::from(u8::from(is_small)) - 1.0 / 3.0;
    let scale = 1.0 / (9.0 * d).sqrt();
    let mut drawn = vec![[if is_small { f64::NEG_INFINITY } else { 0.0 }; LANES]; columns.len()];
    let (mut streams, mut open) = (Vec::new(), Vec::new());
    let (mut radii, mut turns, mut normals) = ([0.5; GROUP], [0.5; GROUP], [0.0; GROUP]);
    for first in (0..lanes).step_by(GROUP) {
        streams.clear();
        streams.extend((first..lanes.min(first + GROUP)).map(&stream));
        for (column, drawn) in columns.iter().zip(&mut drawn) {
            open.extend((0..streams.len()).filter(|at| column[first + at] != 0));
            while !open.is_empty() {
                for (nth, &at) in open.iter().enumerate() {
                    (radii[nth], turns[nth]) = (streams[at].unit(), streams[at].unit());
                }
                for at in 0..open.len().div_ceil(WIDTH) {
                    let radius = f64x8::load_array_ref(simd, &radii.as_chunks().0[at]);
                    let turn = f64x8::load_array_ref(simd, &turns.as_chunks().0[at]);
                    normal(simd, radius, turn).store_array(&mut normals.as_chunks_mut().0[at]);
                }
                let mut rejected = 0;
                for nth in 0..open.len() {
                    let (at, normal) = (open[nth], normals[nth]);
                    match trial(normal, 1.0 + normal * scale, d, &mut streams[at]) {
                        None => (open[rejected], rejected) = (at, rejected + 1),
                        Some(v) if is_small => {
                            drawn[first + at] = v.ln() + streams[at].unit().ln() / alpha;
                        }
                        Some(v) => drawn[first + at] = v,
                    }
                }
                open.truncate(rejected);
            }
        }
    }
    for row in drawn.chunks_exact_mut(k) {
        for lane in (0..lanes).filter(|_| is_small) {
            let most = row.iter().map(|logs| logs[lane]).fold(f64::NEG_INFINITY, f64::max);
            for log in row.iter_mut().map(|logs| &mut logs[lane]) {
                let is_edge = *log != f64::NEG_INFINITY;
                *log = if is_edge { (*log - most).exp().clamp(LEAST_WEIGHT, 1.0) } else { 0.0 };
            }
        }
        let mut sums = [0.0; LANES];
        for weights in row.iter() {
            (0..lanes).for_each(|lane| sums[lane] += weights[lane]);
        }
        for weights in row {
            (0..lanes).for_each(|lane| weights[lane] /= sums[lane]);
        }
    }
    drawn
}
