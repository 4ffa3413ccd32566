//! Sums of monomials with big coefficients, and the step from H to E.

use num_bigint::BigInt;
use std::collections::BTreeMap;

/// What the keys of a [`Series`] stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Algebra {
    /// Key 0 alone: a number.
    Totals,
    /// Key e is zᵉ, which counts edges.
    Edges,
    /// Key b is bᵏ, at z = 1.
    Exponentials,
}

#[derive(Clone, Default)]
pub struct Series(pub BTreeMap<u64, BigInt>);

impl Series {
    pub fn add(&mut self, key: u64, coefficient: BigInt) {
        *self.0.entry(key).or_default() += coefficient;
    }

    pub fn add_scaled(&mut self, other: &Self, factor: &BigInt) {
        other.0.iter().for_each(|(&key, c)| self.add(key, c * factor));
    }

    fn times(&self, other: &Self, algebra: Algebra) -> Self {
        let mut product = Self::default();
        for (&a, x) in &self.0 {
            for (&b, y) in &other.0 {
                product.add(if algebra == Algebra::Exponentials { a * b } else { a + b }, x * y);
            }
        }
        product
    }

    /// Puts z to the power `power` in place of z.
    fn stretched(&self, power: u64, algebra: Algebra) -> Self {
        let power = if algebra == Algebra::Edges { power } else { 1 };
        Self(self.0.iter().map(|(key, c)| (key * power, c.clone())).collect())
    }
}

pub fn factorial(n: usize) -> BigInt {
    (1..=n).map(BigInt::from).product()
}

pub fn binomial(n: usize, r: usize) -> BigInt {
    factorial(n) / factorial(r) / factorial(n - r)
}

/// n!·E(n), from H(U₁) to H(Uₙ).
pub fn invert(h: Vec<Series>, algebra: Algebra) -> Series {
    // `logs[j - 1]` is j! times the coefficient of xʲ in log(1 + Σ H(Uⱼ) xʲ / j!).
    let (mut logs, mut scaled): (Vec<Series>, Vec<Series>) = Default::default();
    for n in 1..=h.len() {
        let mut log = h[n - 1].clone();
        for j in 1..n {
            log.add_scaled(&logs[j - 1].times(&h[n - j - 1], algebra), &-binomial(n - 1, j - 1));
        }
        let mut count = Series::default();
        count.add_scaled(&log, &BigInt::from(-1));
        for d in (1..n).filter(|d| n % d == 0) {
            let repeated = scaled[d - 1].stretched((n / d) as u64, algebra);
            count.add_scaled(&repeated, &-(factorial(n - 1) / factorial(d - 1)));
        }
        logs.push(log);
        scaled.push(count);
    }
    let mut count = scaled.pop().unwrap_or_default();
    if h.len() == 1 {
        // One state with no edge is minimal and strongly connected, but no machine.
        count.add(u64::from(algebra == Algebra::Exponentials), BigInt::from(-1));
    }
    count
}
