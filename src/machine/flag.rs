//! Flags: where each state first occurs in a string.

use super::{Shape, Table};
use std::ops::Range;

/// The positions f₁ < … < fₙ₋₁ at which states 1 to n-1 first occur.
///
/// Among flags of one shape, the greater one holds the lower indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Flag {
    pub shape: Shape,
    /// `f[0]` is -1, `f[n]` is n·k, and later entries are 0.
    f: [i8; 16],
}

impl Flag {
    /// The greatest flag, which holds index 0.
    pub fn first(shape: Shape) -> Self {
        let mut flag = Self { shape, f: [0; 16] };
        flag.f[shape.states()] = shape.positions() as i8;
        flag.delay_from(0);
        flag
    }

    /// The flag of a string that is numbered breadth first.
    pub fn of(table: &Table) -> Self {
        let mut flag = Self::first(table.shape);
        let mut next = 1;
        for (position, &target) in table.entries().iter().enumerate() {
            if target == next {
                flag.f[next as usize] = position as i8;
                next += 1;
            }
        }
        flag
    }

    /// Puts every state from `m` on as late as it can be.
    fn delay_from(&mut self, m: usize) {
        for state in m..self.shape.states() {
            self.f[state] = (state * self.shape.symbols()) as i8 - 1;
        }
    }

    /// The next flag in index order.
    pub fn next(mut self) -> Option<Self> {
        let m = (1..self.shape.states()).rev().find(|&m| self.f[m] - 1 > self.f[m - 1])?;
        self.f[m] -= 1;
        self.delay_from(m + 1);
        Some(self)
    }

    /// fₘ, for 1 ≤ m ≤ n.
    pub fn position(&self, m: usize) -> usize {
        self.f[m] as usize
    }

    pub fn set_position(&mut self, m: usize, position: usize) {
        self.f[m] = position as i8;
    }

    /// The positions strictly between fₘ and fₘ₊₁: digits of radix m + 2.
    pub fn gap(&self, m: usize) -> Range<usize> {
        (self.f[m] + 1) as usize..self.f[m + 1] as usize
    }

    /// The position and radix of each free digit, most significant first.
    pub fn digits(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> {
        (0..self.shape.states()).flat_map(|m| self.gap(m).map(move |position| (position, m + 2)))
    }

    /// The number of strings with this flag.
    pub fn strings(&self) -> u128 {
        self.digits().map(|(_, radix)| radix as u128).product()
    }

    /// The string with this flag whose digits spell `offset`.
    pub fn string(&self, mut offset: u128) -> Table {
        let mut table = Table::empty(self.shape);
        for m in 1..self.shape.states() {
            table.targets[self.position(m)] = m as i8;
        }
        for (position, radix) in self.digits().rev() {
            table.targets[position] = (offset % radix as u128) as i8 - 1;
            offset /= radix as u128;
        }
        table
    }

    /// f₀ to fₙ.
    pub fn to_vec(self) -> Vec<i8> {
        self.f[..=self.shape.states()].to_vec()
    }
}
