//! Seeded random streams. Each draw has its own, so no result depends on threads.

use libm::{cos, log, sqrt};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::f64::consts::TAU;

pub(crate) struct Stream(pub ChaCha8Rng);

/// Marsaglia and Tsang's squeeze: such a trial passes their full test, by more than any rounding.
#[inline(always)]
pub(crate) fn is_squeezed(normal: f64, unit: f64) -> bool {
    let square = normal * normal;
    unit < 1.0 - 1e-7 - 0.0331 * square * square
}

impl Stream {
    /// The stream that `seed` has for `key`.
    pub fn new(seed: u64, key: u128) -> Self {
        Self::variant(seed, key, 0)
    }

    /// One of many streams for that key. Variant 0 is [`Self::new`].
    pub fn variant(seed: u64, key: u128, variant: u64) -> Self {
        let mut bytes = [0; 32];
        bytes[..8].copy_from_slice(&seed.to_le_bytes());
        bytes[8..16].copy_from_slice(&variant.to_le_bytes());
        bytes[16..].copy_from_slice(&key.to_le_bytes());
        Self(ChaCha8Rng::from_seed(bytes))
    }

    /// Exactly uniform on `0..bound`, by rejection.
    pub fn below(&mut self, bound: u128) -> u128 {
        let mask = u128::MAX.checked_shr((bound - 1).leading_zeros()).unwrap_or(0);
        loop {
            let high = if mask >> 64 == 0 { 0 } else { self.0.next_u64() };
            let value = (u128::from(high) << 64 | u128::from(self.0.next_u64())) & mask;
            if value < bound {
                return value;
            }
        }
    }

    /// A place in a list of this length. The bias is below 2⁻³², and the draw is quick.
    pub fn index(&mut self, len: usize) -> usize {
        ((u128::from(self.0.next_u64()) * len as u128) >> 64) as usize
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).rev().for_each(|last| items.swap(last, self.index(last + 1)));
    }

    /// Uniform strictly between 0 and 1.
    #[inline]
    pub fn unit(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    pub fn normal(&mut self) -> f64 {
        sqrt(-2.0 * log(self.unit())) * cos(TAU * self.unit())
    }

    /// The logarithm of a Gamma variate, by Marsaglia and Tsang's method. With a small `shape`
    /// the variate itself underflows. Only `libm` is used, so every platform gives the same bits.
    pub fn log_gamma(&mut self, shape: f64) -> f64 {
        if shape < 1.0 {
            return self.log_gamma(shape + 1.0) + log(self.unit()) / shape;
        }
        let d = shape - 1.0 / 3.0;
        loop {
            let normal = self.normal();
            let root = 1.0 + normal / sqrt(9.0 * d);
            let v = root * root * root;
            if v <= 0.0 {
                continue;
            }
            let unit = self.unit();
            if is_squeezed(normal, unit)
                || log(unit) < normal * normal / 2.0 + d * (1.0 - v + log(v))
            {
                return log(d * v);
            }
        }
    }

    /// A position in `probabilities`, which add up to 1.
    pub fn choose(&mut self, probabilities: &[f64]) -> usize {
        let mut rest = self.unit();
        let mut chosen = 0;
        for (at, &probability) in probabilities.iter().enumerate().filter(|(_, p)| **p > 0.0) {
            (chosen, rest) = (at, rest - probability);
            if rest < 0.0 {
                break;
            }
        }
        chosen
    }
}
