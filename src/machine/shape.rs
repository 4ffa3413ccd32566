//! A number of states and a number of symbols.

use super::limits::{MAX_STATES, MAX_SYMBOLS, entry_bits, is_supported};
use crate::error::{Result, fail};
use std::fmt;

/// A supported number of states n and of symbols k.
///
/// The limits are n ≤ 15, k ≤ 16 and n·k·⌈log₂(n+1)⌉ ≤ 128, so that a string
/// and its index each fit a `u128`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Shape {
    n: u8,
    k: u8,
}

impl Shape {
    /// Checks a shape against the limits.
    ///
    /// # Errors
    /// If either number is 0, or the shape is past the limits.
    pub fn new(states: usize, symbols: usize) -> Result<Self> {
        if !(1..=MAX_STATES).contains(&states) {
            fail!(Argument, "the number of states must be 1 to {MAX_STATES}, not {states}");
        }
        if !(1..=MAX_SYMBOLS).contains(&symbols) {
            fail!(Argument, "the number of symbols must be 1 to {MAX_SYMBOLS}, not {symbols}");
        }
        if !is_supported(states, symbols) {
            let state_bits = states * entry_bits(states);
            fail!(
                Argument,
                "a string of {states} states and {symbols} symbols takes {} bits, past the limit \
                 of 128: {states} states allow at most {} symbols",
                state_bits * symbols,
                128 / state_bits
            );
        }
        Ok(Self { n: states as u8, k: symbols as u8 })
    }

    /// The number of states, n.
    pub fn states(self) -> usize {
        self.n.into()
    }

    /// The number of symbols, k.
    pub fn symbols(self) -> usize {
        self.k.into()
    }

    /// The number of accessible DFAs, B(n,k). Every index is below it.
    pub fn strings(self) -> u128 {
        crate::machine::index::strings(self)
    }

    /// The length of a string, n·k.
    pub(crate) fn positions(self) -> usize {
        self.states() * self.symbols()
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "n={}, k={}", self.n, self.k)
    }
}
