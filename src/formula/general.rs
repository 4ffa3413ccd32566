//! G(n,k), the number of general topologies, in polynomial time. `docs/counting.md` has the proof.
//!
//! Here z marks a *spare* edge: one past the first of its state.

use super::series::{Algebra, Series, binomial, factorial};
use crate::Result;
use crate::progress::Monitor;
use num_bigint::BigInt;
use rayon::prelude::*;

/// Coefficients by ascending power of z. If z has been given a value, there is just one.
type Polynomial = Vec<BigInt>;

/// Adds `factor`·z^`shift`·`more` to `sum`.
fn add_scaled(sum: &mut Polynomial, more: &[BigInt], factor: &BigInt, shift: usize) {
    if !more.is_empty() && *factor != BigInt::ZERO {
        sum.resize(sum.len().max(shift + more.len()), BigInt::ZERO);
        sum[shift..].iter_mut().zip(more).for_each(|(sum, more)| *sum += more * factor);
    }
}

fn times(a: &[BigInt], b: &[BigInt]) -> Polynomial {
    let mut product = Polynomial::new();
    b.iter().enumerate().for_each(|(shift, factor)| add_scaled(&mut product, a, factor, shift));
    product
}

/// The rows of two or more edges into `m` states.
fn branching_rows(m: usize, k: usize, z: Option<usize>) -> Polynomial {
    let rows = |spare: usize| match spare {
        0 => BigInt::ZERO,
        _ => binomial(k, spare + 1) * BigInt::from(m).pow(spare as u32 + 1),
    };
    match z {
        None => (0..k).map(rows).collect(),
        Some(z) => vec![(0..k).map(|spare| rows(spare) * BigInt::from(z).pow(spare as u32)).sum()],
    }
}

/// S(1) to S(n): the labelled, strongly connected tables without twins.
fn connected(n: usize, k: usize, z: Option<usize>, watch: &Monitor) -> Result<Vec<Polynomial>> {
    let choose: Vec<Vec<_>> = (0..=n).map(|m| (0..=m).map(|r| binomial(m, r)).collect()).collect();
    // `layered[m][t]` sums (-1)^r over the layerings of m states of which t have one edge.
    let mut layered = vec![vec![vec![BigInt::from(1)]]];
    let mut unions = vec![vec![BigInt::from(1)]];
    let mut connected = Vec::<Polynomial>::new();
    for m in 1..=n {
        let branching = branching_rows(m, k, z);
        let with_last_layer = |lone: usize| {
            // Horner's rule, over the number of branching states before the last layer.
            let mut sum = Polynomial::new();
            for earlier in 0..=m - lone {
                sum = times(&sum, &branching);
                let mut free_edges = BigInt::from(-1);
                for t in (0..=lone).rev() {
                    let new_lone = lone - t;
                    let layer = m - earlier - t;
                    if layer > 0 {
                        let ways = &choose[m][layer] * &choose[layer][new_lone] * &free_edges;
                        add_scaled(&mut sum, &layered[earlier + t][t], &ways, 0);
                    }
                    free_edges *= k * m - t + 1;
                }
                watch.advance(lone as u64 + 1)?;
            }
            Ok(sum)
        };
        let row: Vec<_> = (0..=m).into_par_iter().map(with_last_layer).collect::<Result<_>>()?;
        let mut union = Polynomial::new();
        row.iter().for_each(|part| add_scaled(&mut union, part, &1.into(), 0));

        // Σ L(m)·xᵐ/m! = exp(-Σ S(m)·xᵐ/m!), differentiated.
        let mut strong = Polynomial::new();
        add_scaled(&mut strong, &union, &BigInt::from(-1), 0);
        for j in 1..m {
            let product = times(&connected[j - 1], &unions[m - j]);
            add_scaled(&mut strong, &product, &-&choose[m - 1][j - 1], 0);
        }
        layered.push(row);
        unions.push(union);
        connected.push(strong);
    }
    Ok(connected)
}

/// About the work that [`scaled_count`] reports.
pub fn expected_work(n: usize) -> u64 {
    (n as u64 + 2).pow(4) / 24
}

fn divisors(n: usize) -> impl Iterator<Item = usize> {
    (1..=n).filter(move |&d| n.is_multiple_of(d))
}

fn moebius(n: usize) -> i32 {
    if n == 1 { 1 } else { -divisors(n).filter(|&d| d < n).map(moebius).sum::<i32>() }
}

/// n!·G(n,k).
pub fn scaled_count(n: usize, k: usize, algebra: Algebra, watch: &Monitor) -> Result<Series> {
    let is_by_edges = algebra == Algebra::Edges;
    let key = |edges: usize| if is_by_edges { edges as u64 } else { 0 };
    let by_spare_edges = if is_by_edges { connected(n, k, None, watch)? } else { Vec::new() };
    let mut total = Series::default();
    // Jordan's totient is J_r(order) = Σ μ(order/d)·dʳ over the divisors d of the order.
    for d in divisors(n) {
        let at_d = if is_by_edges { Vec::new() } else { connected(n / d, k, Some(d), watch)? };
        for order in divisors(n).filter(|order| order % d == 0) {
            let base = n / order;
            let weight = factorial(n - 1) / factorial(base - 1) * moebius(order / d) * d;
            let tables = if is_by_edges { &by_spare_edges } else { &at_d };
            for (spare, count) in tables[base - 1].iter().enumerate() {
                let covers = count * &weight * BigInt::from(d).pow(spare as u32);
                total.add(key(n + spare * order), covers);
            }
            // The sum above counts every lone cycle, but only those whose word is no repetition are machines.
            let cycles = factorial(base - 1) * BigInt::from(k).pow(base as u32);
            total.add(key(n), -cycles * weight);
        }
        total.add(key(n), factorial(n - 1) * moebius(d) * BigInt::from(k).pow((n / d) as u32));
    }
    Ok(total)
}
