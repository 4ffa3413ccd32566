//! Sets of strings that share a flag, given position by position.

use crate::machine::{Flag, Table};

/// A set of values of one position. Value 0 is "no edge" and value q + 1 is
/// state q, so a value is also its digit in the index.
pub type Values = u16;

pub const NO_EDGE: Values = 1;

/// No digit has more values.
pub const RADIX_LIMIT: usize = Values::BITS as usize;

// Values and symbols index arrays of 16, and positions arrays of 64. Masking an index
// changes nothing, but shows the compiler that it needs no bounds check.
pub const VALUE_MASK: usize = 15;
pub const POSITION_MASK: usize = 63;

/// The value that stands for state 0.
pub const ROOT: usize = 1;

/// The values below `radix`.
#[inline]
pub fn below(radix: usize) -> Values {
    ((1u32 << radix) - 1) as Values
}

/// The one value in `values`, if there is just one.
#[inline]
pub fn only(values: Values) -> Option<usize> {
    (values & values.wrapping_sub(1) == 0).then_some(values.trailing_zeros() as usize)
}

/// The most positions that a [`Cube`] spans.
pub const CUBE_SPAN: usize = 16;

/// The last positions of a [`Pattern`], from the first digit of the tail on.
pub type Cube = [Values; CUBE_SPAN];

/// The strings of a flag whose every position holds one of a set of values.
#[derive(Clone)]
pub struct Pattern {
    pub n: usize,
    pub k: usize,
    /// Longer than any string, so that a cube can be cut from any position.
    pub values: [Values; 64],
    /// Bit p is set if a state first occurs at position p.
    pub discoveries: u64,
}

impl Pattern {
    /// Every string of the flag.
    pub fn new(flag: &Flag) -> Self {
        let (n, k) = (flag.shape.states(), flag.shape.symbols());
        let mut pattern = Self { n, k, values: [0; 64], discoveries: 0 };
        for m in 0..n {
            pattern.values[flag.gap(m)].fill(below(m + 2));
            if m > 0 {
                pattern.values[flag.position(m)] = 1 << (m + 1);
                pattern.discoveries |= 1 << flag.position(m);
            }
        }
        pattern
    }

    /// The positions of the state with this value.
    #[inline]
    pub fn row(&self, state: usize) -> &[Values] {
        &self.values[(state - 1) * self.k..][..self.k]
    }

    /// The targets that `state` can have on `symbol` while it has no other edge.
    #[inline]
    pub fn lone_targets(&self, state: usize, symbol: usize) -> Values {
        let row = self.row(state);
        let may_be_lone =
            row.iter().enumerate().all(|(a, values)| a == symbol || values & NO_EDGE != 0);
        if may_be_lone { row[symbol] & !NO_EDGE } else { 0 }
    }

    #[inline]
    pub fn cube(&self, from: usize) -> Cube {
        std::array::from_fn(|offset| self.values[from.min(48) + offset])
    }

    /// The pattern's first string.
    pub fn first_string(&self, flag: &Flag) -> Table {
        let mut table = Table::empty(flag.shape);
        for (target, values) in table.targets.iter_mut().zip(&self.values[..self.n * self.k]) {
            *target = values.trailing_zeros() as i8 - 1;
        }
        table
    }
}
