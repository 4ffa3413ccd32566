//! Likelihoods as whole numbers, so that equal products are equal to the bit and can be hashed.

/// -log₂ of a likelihood, in some unit.
pub trait Cost: bytemuck::Pod + Ord + Default + std::ops::Sub<Output = Self> {
    const IMPOSSIBLE: Self;
    /// Whether it serves only machines with two symbols.
    const IS_BINARY: bool = false;
    fn of(probability: f64) -> Self;
    /// The cost of a product. What is impossible stays so.
    fn plus(self, other: Self) -> Self;
    fn bits(self) -> f64;
    fn likelihood(self) -> f64;
}

/// Whole bits, for binary machines with equal probabilities, whose likelihoods only ever halve.
/// A larger cost than a byte holds counts as impossible, which is far below the rounding.
impl Cost for u8 {
    const IS_BINARY: bool = true;
    const IMPOSSIBLE: Self = Self::MAX;

    fn of(probability: f64) -> Self {
        (probability < 1.0).into()
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        self.saturating_add(other)
    }

    #[inline]
    fn bits(self) -> f64 {
        self.into()
    }

    #[inline]
    fn likelihood(self) -> f64 {
        f64::from_bits((1023 - u64::from(self)) << 52)
    }
}

const UNITS_PER_BIT: f64 = (1u64 << 40) as f64;

/// Units of 2⁻⁴⁰ bits, for any probabilities.
impl Cost for i64 {
    const IMPOSSIBLE: Self = Self::MAX;

    /// The cost of 1/d is summed from those of its prime factors, so that 1/2 · 1/3 is just 1/6.
    fn of(probability: f64) -> Self {
        let units = |odds: f64| (odds.log2() * UNITS_PER_BIT).round() as Self;
        let degree = (1.0 / probability).round() as u32;
        if degree > 16 || probability != 1.0 / f64::from(degree) {
            return units(1.0 / probability);
        }
        let times =
            |prime: u32| (1..=4).filter(|&power| degree.is_multiple_of(prime.pow(power))).count();
        [2, 3, 5, 7, 11, 13].map(|prime| times(prime) as Self * units(prime.into())).iter().sum()
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        self.saturating_add(other)
    }

    #[inline]
    fn bits(self) -> f64 {
        self as f64 / UNITS_PER_BIT
    }

    #[inline]
    fn likelihood(self) -> f64 {
        if self == Self::IMPOSSIBLE { 0.0 } else { (-self.bits()).exp2() }
    }
}
