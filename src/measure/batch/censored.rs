//! Entropies of machines that differ in only three states, as neighbours in the index mostly do.
//!
//! The other states are eliminated once for the whole batch. Watched only on those three, each
//! machine is a chain whose stationary distribution is a short formula. Nothing is subtracted, so
//! the values are within rounding of the plain ones, but do not have the same bits.

use super::chains::{WIDTH, by_degree, log2};
use super::{Column, LANES, is_constant};
use fearless_simd::{f64x8, prelude::*};
use itertools::Itertools;

pub struct Entropies {
    pub rates: Vec<f64>,
    pub complexities: Vec<f64>,
}

/// None if more than three states differ between the first `lanes` lanes.
#[inline(always)]
pub fn entropies<S: Simd>(
    simd: S,
    columns: &[Column],
    k: usize,
    lanes: usize,
) -> Option<Entropies> {
    let n = columns.len() / k;
    let is_shared =
        |state: &usize| columns[state * k..][..k].iter().all(|column| is_constant(column, lanes));
    let (shared, mut watched): (Vec<_>, Vec<_>) = (0..n).partition(is_shared);
    let (shared, more) = shared.split_at(n.checked_sub(3)?.min(shared.len()));
    watched.extend(more);
    let watched = watched.into_iter().collect_array()?;
    Some(match n {
        ..=8 => solve::<S, 8, 1>(simd, columns, k, lanes, (shared, watched)),
        _ => solve::<S, 16, 2>(simd, columns, k, lanes, (shared, watched)),
    })
}

/// For each value of a string, the mean visits to each state from there, up to and with
/// the first that is not `shared`.
fn visits<const N: usize>(columns: &[Column], k: usize, shared: &[usize]) -> [[f64; N]; 16] {
    let (mut onward, mut visits) = ([[0.0; N]; 16], [[0.0; N]; 16]);
    (0..columns.len() / k).for_each(|state| visits[state + 1][state] = 1.0);
    for &state in shared {
        let targets =
            columns[state * k..][..k].iter().filter_map(|column| column[0].checked_sub(1));
        let each = 1.0 / targets.clone().count() as f64;
        targets.for_each(|target| onward[state + 1][usize::from(target)] += each);
    }
    for &gone in shared {
        onward[gone + 1][gone] = 0.0;
        let stays = 1.0 / onward[gone + 1].iter().sum::<f64>();
        for rows in [&mut onward, &mut visits] {
            rows[gone + 1] = rows[gone + 1].map(|x| x * stays);
        }
        for &state in shared {
            let through = std::mem::take(&mut onward[state + 1][gone]);
            for rows in [&mut onward, &mut visits] {
                rows[state + 1] = plus(rows[state + 1], through, &rows[gone + 1]);
            }
        }
    }
    std::array::from_fn(|value| plus(visits[value], 1.0, &onward[value]))
}

#[inline(always)]
fn plus<const N: usize>(mut sum: [f64; N], times: f64, more: &[f64; N]) -> [f64; N] {
    (0..N).for_each(|at| sum[at] += times * more[at]);
    sum
}

/// `N` is `VECTORS` times the width, and no less than the states.
#[inline(always)]
fn solve<S: Simd, const N: usize, const VECTORS: usize>(
    simd: S,
    columns: &[Column],
    k: usize,
    lanes: usize,
    (shared, watched): (&[usize], [usize; 3]),
) -> Entropies {
    let n = columns.len() / k;
    let by_degree = by_degree(k);
    let visits = visits::<N>(columns, k, shared);
    let zero = f64x8::splat(simd, 0.0);
    // By state and then by lane of a group: π up to a factor, and the entropy of the choice.
    let (mut weights, mut choices) = ([[1.0; WIDTH]; N], [[0.0; WIDTH]; N]);
    for &state in shared {
        let degree = columns[state * k..][..k].iter().filter(|column| column[0] != 0).count();
        choices[state] = [by_degree[degree].1; WIDTH];
    }
    let mut found = Entropies { rates: vec![0.0; LANES], complexities: vec![0.0; LANES] };
    for (group, first) in (0..lanes).step_by(WIDTH).enumerate() {
        // For each watched state and lane, the visits that follow from all its edges.
        let mut rows = [[[0.0; N]; WIDTH]; 3];
        for (rows, state) in rows.iter_mut().zip(watched) {
            let mut sums = [[zero; VECTORS]; WIDTH];
            let mut degrees = [0; WIDTH];
            for column in &columns[state * k..][..k] {
                for (lane, value) in column.as_chunks::<WIDTH>().0[group].into_iter().enumerate() {
                    degrees[lane] += usize::from(value != 0);
                    let more = visits[usize::from(value) % 16].as_chunks().0;
                    for at in 0..VECTORS {
                        sums[lane][at] += f64x8::load_array_ref(simd, &more[at]);
                    }
                }
            }
            for lane in 0..WIDTH {
                choices[state][lane] = by_degree[degrees[lane]].1;
                for (sum, row) in sums[lane].iter().zip(rows[lane].as_chunks_mut().0) {
                    sum.store_array(row);
                }
            }
        }
        for lane in 0..WIDTH.min(lanes - first) {
            // Each edge out of a state carries the weight of the spanning trees that lead to it.
            let to = |p: usize, q: usize| rows[p][lane][watched[q] % N];
            let trees = |p, q, r| to(q, p) * (to(r, p) + to(r, q)) + to(q, r) * to(r, p);
            let flows = [trees(0, 1, 2), trees(1, 2, 0), trees(2, 0, 1)];
            for at in 0..VECTORS {
                let row = |p: usize| f64x8::load_array_ref(simd, &rows[p][lane].as_chunks().0[at]);
                let pi = row(0) * flows[0] + row(1) * flows[1] + row(2) * flows[2];
                for (weights, weight) in weights[at * WIDTH..].iter_mut().zip(pi.to_array()) {
                    weights[lane] = weight;
                }
            }
        }
        let (mut total, mut rate, mut logs) = (zero, zero, zero);
        for (weight, choice) in weights[..n].iter().zip(&choices) {
            let weight = f64x8::load_array_ref(simd, weight);
            total += weight;
            rate += weight * f64x8::load_array_ref(simd, choice);
            logs += weight * log2(simd, weight);
        }
        let complexity = log2(simd, total) - logs / total;
        (rate / total).store_array(&mut found.rates.as_chunks_mut().0[group]);
        complexity.store_array(&mut found.complexities.as_chunks_mut().0[group]);
    }
    found
}
