//! Seeded random streams. Each draw has its own, so no result depends on threads.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

pub(crate) struct Stream(pub ChaCha8Rng);

impl Stream {
    /// The stream that `seed` has for `key`.
    pub fn new(seed: u64, key: u128) -> Self {
        let mut bytes = [0; 32];
        bytes[..8].copy_from_slice(&seed.to_le_bytes());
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

    /// Uniform strictly between 0 and 1.
    pub fn unit(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// A position in `probabilities`, which add up to 1.
    pub fn choose(&mut self, probabilities: &[f64]) -> usize {
        let (mut rest, mut chosen) = (self.unit(), 0);
        for (at, &probability) in probabilities.iter().enumerate().filter(|(_, p)| **p > 0.0) {
            (chosen, rest) = (at, rest - probability);
            if rest < 0.0 {
                break;
            }
        }
        chosen
    }
}
