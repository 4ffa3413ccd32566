//! Stationary distributions and entropies, eight machines at a time.
//!
//! The elimination does just what `chain::eliminate` does, in the same order and with no
//! fused multiplication, so with equal probabilities it gives the same bits on every CPU.

use super::{Column, LANES};
use crate::measure::chain::{Distribution, entropy};
use fearless_simd::{f64x8, prelude::*, u64x8};
use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

pub const WIDTH: usize = 8;

pub struct Chains {
    pub entropy_rates: Vec<f64>,
    pub complexities: Vec<f64>,
    /// By group of lanes, and then by state.
    stationary: Vec<[f64; WIDTH]>,
    states: usize,
}

/// log₂ of positive, normal numbers, to within 10⁻¹².
#[inline(always)]
pub fn log2<S: Simd>(simd: S, x: f64x8<S>) -> f64x8<S> {
    log2_by::<S, 4>(simd, x)
}

/// The same by this number of pairs of terms. Five leave only rounding.
#[inline(always)]
pub fn log2_by<S: Simd, const PAIRS: u8>(simd: S, x: f64x8<S>) -> f64x8<S> {
    const FRACTION: u64 = (1 << 52) - 1;
    // The low bits of 2⁵² are whole units, which turns an exponent's bits into its value.
    const UNITS: f64 = (1u64 << 52) as f64;
    // x = 2ᵉ·m, with m from √½ to √2.
    let shifted: u64x8<S> = x.to_bits() + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent = f64x8::from_bits((shifted >> 52u32) | UNITS.to_bits()) - (UNITS + 1023.0);
    let m = f64x8::from_bits((shifted & FRACTION) + FRAC_1_SQRT_2.to_bits());
    // ln m = 2·(s + s³/3 + s⁵/5 + …), and |s| is below 0.172.
    let s = (m - 1.0) / (m + 1.0);
    let square = s * s;
    // The even and the odd terms are summed apart, which halves the wait for each product.
    let fourth = square * square;
    let factor = |term: u8| 2.0 * LOG2_E / f64::from(2 * term + 1);
    let mut even = f64x8::splat(simd, factor(2 * PAIRS - 2));
    let mut odd = f64x8::splat(simd, factor(2 * PAIRS - 1));
    for pair in (0..PAIRS - 1).rev() {
        (even, odd) = (even * fourth + factor(2 * pair), odd * fourth + factor(2 * pair + 1));
    }
    exponent + (s * even + s * square * odd)
}

/// The probability of each edge, and the entropy of the choice.
pub fn by_degree(k: usize) -> [(f64, f64); 17] {
    let mut by_degree = [(0.0, 0.0); 17];
    for (degree, entry) in by_degree.iter_mut().enumerate().take(k + 1).skip(1) {
        let each = 1.0 / degree as f64;
        *entry = (each, entropy(&[each; 16][..degree]));
    }
    by_degree
}

impl Chains {
    /// The edges of a state are equally likely, unless their probabilities are `drawn`.
    #[inline(always)]
    pub fn new<S: Simd>(
        simd: S,
        (columns, k, lanes): (&[Column], usize, usize),
        drawn: Option<&[[f64; LANES]]>,
    ) -> Self {
        let n = columns.len() / k;
        let zero = f64x8::splat(simd, 0.0);
        let by_degree = by_degree(k);
        let mut this = Self {
            entropy_rates: Vec::with_capacity(LANES),
            complexities: Vec::with_capacity(LANES),
            stationary: Vec::with_capacity(LANES / WIDTH * n),
            states: n,
        };
        // A row has a place for "no edge" and then one for each state.
        let mut flow = vec![zero; n * (n + 1)];
        let mut choices = [zero; 16];
        let mut pi = [zero; 16];
        for first in (0..lanes).step_by(WIDTH) {
            flow.fill(zero);
            // The places of each row that some lane uses. Most are zero, and add nothing.
            let mut used = [0u16; 16];
            for (state, (((row, choice), used), entries)) in flow
                .chunks_exact_mut(n + 1)
                .zip(&mut choices)
                .zip(&mut used)
                .zip(columns.chunks_exact(k))
                .enumerate()
            {
                if let Some(drawn) = drawn {
                    (*used, *choice) = (!0, zero);
                    for (column, drawn) in entries.iter().zip(&drawn[state * k..]) {
                        let p = f64x8::load_array_ref(simd, &drawn.as_chunks().0[first / WIDTH]);
                        *choice -= p * log2(simd, p);
                        for lane in 0..WIDTH {
                            row[usize::from(column[first + lane])][lane] += drawn[first + lane];
                        }
                    }
                    continue;
                }
                // Eight small numbers add and compare as the bytes of one word.
                const ONES: u64 = u64::from_le_bytes([1; WIDTH]);
                let (mut degrees, mut varies) = (0, 0);
                for column in entries {
                    let values = u64::from_le_bytes(column.as_chunks().0[first / WIDTH]);
                    degrees += ((values + 15 * ONES) >> 4) & ONES;
                    varies |= values ^ values.rotate_left(8);
                }
                // Neighbours in the index share their first rows.
                if varies == 0 {
                    let (each, entropy) = by_degree[usize::from(degrees as u8)];
                    *choice = f64x8::splat(simd, entropy);
                    for column in entries {
                        row[usize::from(column[first])] += each;
                        *used |= 1 << column[first];
                    }
                    continue;
                }
                *used = !0;
                for (lane, degree) in degrees.to_le_bytes().into_iter().enumerate() {
                    let each;
                    (each, choice[lane]) = by_degree[usize::from(degree)];
                    for column in entries {
                        row[usize::from(column[first + lane])][lane] += each;
                    }
                }
            }

            for last in (1..n).rev() {
                let (earlier, rest) = flow.split_at_mut(last * (n + 1));
                let onward = &rest[1..=last];
                let mut sum = zero;
                for &more in onward {
                    sum += more;
                }
                let leaving = f64x8::splat(simd, 1.0) / sum;
                for (state, row) in earlier.chunks_exact_mut(n + 1).enumerate() {
                    if used[state] >> (last + 1) & 1 == 0 {
                        continue;
                    }
                    used[state] |= used[last];
                    let through = row[last + 1] * leaving;
                    row[last + 1] = through;
                    for (to, &more) in row[1..=last].iter_mut().zip(onward) {
                        *to += through * more;
                    }
                }
            }
            pi[0] = f64x8::splat(simd, 1.0);
            let mut total = pi[0];
            for state in 1..n {
                let mut sum = zero;
                for from in 0..state {
                    sum += pi[from] * flow[from * (n + 1) + state + 1];
                }
                pi[state] = sum;
                total += sum;
            }

            let (mut rate, mut complexity) = (zero, zero);
            for (&weight, &choice) in pi[..n].iter().zip(&choices) {
                let p = weight / total;
                rate += p * choice;
                complexity -= p * log2(simd, p);
                this.stationary.push(p.to_array());
            }
            this.entropy_rates.extend_from_slice(rate.as_slice());
            this.complexities.extend_from_slice(complexity.as_slice());
        }
        this
    }

    pub fn stationary(&self, lane: usize) -> Distribution {
        let group = &self.stationary[lane / WIDTH * self.states..][..self.states];
        std::array::from_fn(|state| group.get(state).map_or(0.0, |p| p[lane % WIDTH]))
    }
}
