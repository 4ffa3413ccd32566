//! Unranking for indices that arrive close together and ascending.

use super::FlagSpan;
use crate::machine::{Shape, Table};

/// A string and its index. A short step forward is an addition with carries.
pub(crate) struct Cursor {
    span: FlagSpan,
    /// Position and radix of each digit, least significant first.
    digits: Vec<(usize, u32)>,
    index: u128,
    table: Table,
}

impl Cursor {
    pub fn new(shape: Shape, index: u128) -> Self {
        let span = FlagSpan::holding(shape, index);
        let digits = span.flag.digits().rev().map(|(at, radix)| (at, radix as u32)).collect();
        let table = span.flag.string(index - span.indices.start);
        Self { span, digits, index, table }
    }

    /// The string with this index.
    #[inline]
    pub fn seek(&mut self, index: u128) -> &Table {
        if !(self.index..self.span.indices.end.min(self.index + (1 << 30))).contains(&index) {
            *self = Self::new(self.table.shape, index);
        }
        let mut carry = (index - self.index) as u32;
        for &(position, radix) in &self.digits {
            carry += (self.table.targets[position] + 1) as u32;
            if carry < radix {
                self.table.targets[position] = carry as i8 - 1;
                break;
            }
            self.table.targets[position] = (carry % radix) as i8 - 1;
            carry /= radix;
        }
        self.index = index;
        &self.table
    }
}
