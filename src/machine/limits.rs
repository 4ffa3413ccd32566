//! Which shapes are supported. `build.rs` reads this file too.

pub const MAX_STATES: usize = 15;
pub const MAX_SYMBOLS: usize = 16;

/// Bits that hold one entry of a packed string: a state or "no edge".
pub const fn entry_bits(n: usize) -> usize {
    (usize::BITS - n.leading_zeros()) as usize
}

pub const fn is_supported(n: usize, k: usize) -> bool {
    n >= 1 && k >= 1 && n <= MAX_STATES && k <= MAX_SYMBOLS && n * k * entry_bits(n) <= 128
}
