//! The N¹ tables that `build.rs` writes.

use crate::Shape;

include!(concat!(env!("OUT_DIR"), "/tables.rs"));

/// N¹: the ways to finish a string whose first `filled` positions end with
/// the first occurrence of state `m`.
pub fn strings_after(shape: Shape, m: usize, filled: usize) -> u128 {
    STRINGS[shape.states() - 1][shape.symbols() - 1][m][filled]
}

/// The ways to finish the flag of such a string.
pub fn flags_after(shape: Shape, m: usize, filled: usize) -> u128 {
    FLAGS[shape.states() - 1][shape.symbols() - 1][m][filled]
}
