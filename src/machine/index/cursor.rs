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

    pub fn shape(&self) -> Shape {
        self.table.shape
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

    /// Writes the strings of ascending `indices` side by side: a column of digits for each position.
    #[inline(always)]
    pub fn spell<const N: usize>(&mut self, indices: &[u128], columns: &mut [[u8; N]]) {
        // Below 2¹³, a division by at most 16 is exactly a multiplication and this shift.
        const MOST: u32 = 1 << 13;
        const SHIFT: u32 = 17;
        let (mut first, mut offsets) = (0, [0u32; N]);
        while let Some(&index) = indices.get(first) {
            self.seek(index);
            // The strings of a run differ only in their `low` last digits.
            let (mut low, mut size, mut start) = (0, 1, index);
            while let Some(&(position, radix)) =
                self.digits.get(low).filter(|digit| size * digit.1 <= MOST)
            {
                start -= u128::from(size * (self.table.targets[position] + 1) as u32);
                (low, size) = (low + 1, size * radix);
            }
            let run =
                first..first + indices[first..].partition_point(|&i| i < start + u128::from(size));
            for (column, &target) in columns.iter_mut().zip(&self.table.targets) {
                column[run.clone()].fill((target + 1) as u8);
            }
            let offsets = &mut offsets[run.clone()];
            for (offset, &index) in offsets.iter_mut().zip(&indices[first..]) {
                *offset = (index - start) as u32;
            }
            for &(position, radix) in &self.digits[..low] {
                let reciprocal = (1u32 << SHIFT).div_ceil(radix);
                for (digit, offset) in columns[position][first..].iter_mut().zip(&mut *offsets) {
                    let higher = (*offset * reciprocal) >> SHIFT;
                    (*digit, *offset) = ((*offset - higher * radix) as u8, higher);
                }
            }
            first = run.end;
        }
    }
}
