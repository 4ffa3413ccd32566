//! Terms c·Π (1 + aₚ z^s(p))ᵏ, where aₚ is a row sum under some layering, and their values.

use super::series::{Algebra, Series, binomial};
use super::system::Sizes;
use super::{Formula, Monitor};
use crate::Result;
use num_bigint::BigInt;
use rayon::prelude::*;

/// The terms of the systems with one list of sizes.
pub struct Terms {
    sizes: Sizes,
    /// A row sum is from 1 to n^s(p).
    radices: Vec<u64>,
    /// By ascending key. The row sum of the first and largest state is the lowest digit.
    entries: Vec<(u64, i64)>,
}

/// Coefficients by ascending power of z.
type Polynomial = Vec<BigInt>;

impl Terms {
    pub fn new(sizes: &Sizes) -> Self {
        let n = u64::from(sizes.iter().sum::<u32>());
        let radices = sizes.iter().map(|&size| n.pow(size)).collect();
        Self { sizes: sizes.clone(), radices, entries: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn key(&self, mut row_sums: [u64; Formula::MAX_STATES]) -> u64 {
        // The order among states of one size makes no difference.
        for p in 1..self.sizes.len() {
            for q in (0..p).rev().take_while(|&q| self.sizes[q] == self.sizes[p]) {
                let a = row_sums[q];
                let b = row_sums[q + 1];
                (row_sums[q], row_sums[q + 1]) = (a.max(b), a.min(b));
            }
        }
        self.radices.iter().zip(&row_sums).rev().fold(0, |key, (radix, sum)| key * radix + sum - 1)
    }

    pub fn set(&mut self, entries: Vec<(u64, i64)>) {
        self.entries = entries;
    }

    fn row_sums(&self, key: u64) -> impl Iterator<Item = u64> {
        self.radices.iter().scan(key, |rest, radix| {
            let digit = *rest % radix;
            *rest /= radix;
            Some(digit + 1)
        })
    }

    /// The row sums and coefficient of each term.
    pub fn iter(&self) -> impl Iterator<Item = (impl Iterator<Item = u64>, i64)> {
        self.entries.iter().map(|&(key, coefficient)| (self.row_sums(key), coefficient))
    }

    /// The term with this key is c·baseᵏ at z = 1.
    fn base(&self, key: u64) -> u64 {
        self.row_sums(key).map(|sum| 1 + sum).product()
    }

    /// The sum of `entries` over the factors of states 0 to `p`. They agree in all
    /// later factors, and those that also agree in this one share its multiplication.
    fn polynomial(
        &self,
        entries: &[(u64, i64)],
        p: usize,
        binomials: &[BigInt],
        watch: &Monitor,
    ) -> Result<Polynomial> {
        let k = binomials.len() - 1;
        let size = self.sizes[p] as usize;
        let mut total = vec![BigInt::ZERO; k * self.sizes[..=p].iter().sum::<u32>() as usize + 1];
        if p == 0 {
            for &(key, coefficient) in entries {
                let mut power = BigInt::from(coefficient);
                for sum in total.iter_mut().step_by(size) {
                    *sum += &power;
                    power *= key % self.radices[0] + 1;
                }
            }
            total.iter_mut().step_by(size).zip(binomials).for_each(|(sum, ways)| *sum *= ways);
            watch.advance((entries.len() * k * k) as u64)?;
            return Ok(total);
        }
        let place: u64 = self.radices[..p].iter().product();
        for group in entries.chunk_by(|a, b| a.0 / place == b.0 / place) {
            let row_sum = group[0].0 / place % self.radices[p] + 1;
            let mut factor = binomials.to_vec();
            let mut power = BigInt::from(1);
            for coefficient in &mut factor {
                *coefficient *= &power;
                power *= row_sum;
            }
            let inner = self.polynomial(group, p - 1, binomials, watch)?;
            for (degree, value) in
                inner.iter().enumerate().filter(|(_, value)| **value != BigInt::ZERO)
            {
                for (sum, coefficient) in total[degree..].iter_mut().step_by(size).zip(&factor) {
                    *sum += value * coefficient;
                }
            }
        }
        Ok(total)
    }
}

/// The sum of all terms for `symbols` symbols.
pub fn evaluate(
    sum: &[Terms],
    symbols: usize,
    algebra: Algebra,
    watch: &Monitor,
) -> Result<Series> {
    let binomials: Vec<_> = (0..=symbols).map(|r| binomial(symbols, r)).collect();
    let chunks =
        sum.par_iter().flat_map(|terms| terms.entries.par_chunks(4096).map(move |c| (terms, c)));
    let values = chunks.map(|(terms, chunk)| {
        if algebra == Algebra::Edges {
            return terms.polynomial(chunk, terms.sizes.len() - 1, &binomials, watch);
        }
        watch.advance((chunk.len() * symbols * symbols) as u64)?;
        let value = |&(key, c): &(u64, i64)| BigInt::from(terms.base(key)).pow(symbols as u32) * c;
        Ok(vec![chunk.iter().map(value).sum()])
    });
    let total = values.try_reduce(Polynomial::new, |mut total, more| {
        total.resize(total.len().max(more.len()), BigInt::ZERO);
        total.iter_mut().zip(more).for_each(|(sum, value)| *sum += value);
        Ok(total)
    })?;
    Ok(Series((0..).zip(total).collect()))
}

/// The sum of all terms at z = 1, with k left open.
pub fn exponentials(sum: &[Terms]) -> Series {
    let mut series = Series::default();
    for terms in sum {
        terms.entries.iter().for_each(|&(key, c)| series.add(terms.base(key), c.into()));
    }
    series
}
