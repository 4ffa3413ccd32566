//! `ln` and `exp` that give the same bits on every system, so that a seed gives one result.

use std::f64::consts::LN_2;

pub trait Portable {
    fn portable_ln(self) -> Self;
    fn portable_exp(self) -> Self;
}

const STEPS: usize = 64;

/// 2 to the power of each 64th, by Taylor's series.
const POWERS: [f64; STEPS] = {
    let mut powers = [1.0; STEPS];
    let mut step = 0;
    while step < STEPS {
        let x = LN_2 * step as f64 / STEPS as f64;
        let mut term = 20;
        while term > 0 {
            powers[step] = 1.0 + powers[step] * x / term as f64;
            term -= 1;
        }
        step += 1;
    }
    powers
};

impl Portable for f64 {
    fn portable_ln(self) -> Self {
        libm::log(self)
    }

    /// The evidence of several series spends most of its time here, and `libm` has a division.
    #[inline]
    fn portable_exp(self) -> Self {
        // Adding this rounds to a whole number, which then stands in the low bits.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        // ln 2 in two parts, of which the first has so few bits that its multiples are exact.
        const HIGH: f64 = 0.693_147_180_369_123_8;
        const LOW: f64 = 1.908_214_929_270_587_7e-10;
        if !(-700.0..700.0).contains(&self) {
            return if self < -746.0 { 0.0 } else { libm::exp(self) };
        }
        let rounded = self * (STEPS as f64 / LN_2) + ROUNDER;
        let steps = rounded.to_bits();
        let doublings = (rounded - ROUNDER) / STEPS as f64;
        let x = self - doublings * HIGH - doublings * LOW;
        let rest = x + x * x * (0.5 + x * (1.0 / 6.0) + x * x * (1.0 / 24.0 + x * (1.0 / 120.0)));
        let exponent = (steps / STEPS as u64) << 52;
        let power =
            Self::from_bits(POWERS[steps as usize % STEPS].to_bits().wrapping_add(exponent));
        power + power * rest
    }
}

impl Portable for f32 {
    fn portable_ln(self) -> Self {
        libm::logf(self)
    }

    fn portable_exp(self) -> Self {
        libm::expf(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_exponential_agrees_with_the_plain_one() {
        for x in (-80_000..80_000).map(|step| f64::from(step) * 0.009_87) {
            let quick = x.portable_exp();
            let plain = libm::exp(x);
            assert!(quick.to_bits().abs_diff(plain.to_bits()) <= 3, "{x}: {quick}, {plain}");
        }
        assert_eq!([0.0, f64::NEG_INFINITY].map(f64::portable_exp), [1.0, 0.0]);
        assert!(f64::NAN.portable_exp().is_nan());
    }
}
