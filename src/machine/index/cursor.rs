//! Unranking for indices that arrive close together and ascending.

use super::FlagSpan;
use crate::machine::{Shape, Table, members};

/// A string and its index. A short step forward is an addition with carries.
pub(crate) struct Cursor {
    span: FlagSpan,
    /// Position and radix of each digit, least significant first.
    digits: Vec<(usize, u32)>,
    index: u128,
    table: Table,
    /// The last eight entries for each value of the lowest digits, with 0 for the other entries.
    /// It is empty until [`Self::each_of`] needs it.
    endings: Vec<u64>,
    /// Where those digits stand among the eight.
    low: u64,
    /// The other entries among them.
    high: u64,
    /// The first index that has the other digits of this string.
    run: u128,
}

impl Cursor {
    pub fn new(shape: Shape, index: u128) -> Self {
        let span = FlagSpan::holding(shape, index);
        let digits = span.flag.digits().rev().map(|(at, radix)| (at, radix as u32)).collect();
        let table = span.flag.string(index - span.indices.start);
        Self {
            span,
            digits,
            index,
            table,
            endings: Vec::new(),
            low: 0,
            high: 0,
            run: u128::MAX >> 1,
        }
    }

    pub fn shape(&self) -> Shape {
        self.table.shape
    }

    pub fn index(&self) -> u128 {
        self.index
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

    /// Visits the string `first + i` for each bit i of `word`, and looks its lowest digits up.
    #[inline(always)]
    pub fn each_of(&mut self, first: u128, mut word: u64, mut visit: impl FnMut(u128, &Table)) {
        let last = self.last_eight();
        while word != 0 {
            let skipped = word.trailing_zeros();
            let start = first + u128::from(skipped);
            if start.wrapping_sub(self.run) >= self.endings.len() as u128 {
                self.begin_run(start);
            }
            let high = self.high;
            let ahead = &self.endings[(start - self.run) as usize..];
            let in_run = (word >> skipped) & (u64::MAX >> (64 - ahead.len().min(64)));
            word ^= in_run << skipped;
            for step in members(in_run) {
                let entries = bytemuck::cast_slice_mut(&mut self.table.targets[last..][..8]);
                <[u8]>::copy_from_slice(entries, &(high | ahead[step]).to_ne_bytes());
                self.index = start + step as u128;
                visit(self.index, &self.table);
            }
        }
    }

    /// Where the last eight entries begin.
    #[inline(always)]
    fn last_eight(&self) -> usize {
        self.table.shape.positions().max(8) - 8
    }

    #[inline(never)]
    fn begin_run(&mut self, index: u128) {
        const MOST: usize = 1 << 10;
        self.seek(index);
        let last = self.last_eight();
        let word = |position: usize, entry: i8| {
            u64::from_ne_bytes(std::array::from_fn(|at| {
                if last + at == position { entry as u8 } else { 0 }
            }))
        };
        let is_new = self.endings.is_empty();
        let mut size = 1;
        let mut offset = 0;
        self.endings.extend(is_new.then_some(0));
        for &(position, radix) in &self.digits {
            if position < last || size * radix as usize > MOST {
                break;
            }
            if is_new {
                let with = |value: u32| {
                    self.endings.iter().map(move |rest| rest | word(position, value as i8 - 1))
                };
                self.endings = (0..radix).flat_map(with).collect();
                self.low |= word(position, -1);
            }
            (offset, size) = (
                offset + size * (self.table.targets[position] + 1) as usize,
                size * radix as usize,
            );
        }
        let entries = bytemuck::cast_slice(&self.table.targets[last..last + 8]);
        self.high = bytemuck::pod_read_unaligned::<u64>(entries) & !self.low;
        self.run = index - offset as u128;
    }

    /// Writes the strings of ascending `indices` side by side: a column of digits for each position.
    #[inline(always)]
    pub fn spell<const N: usize>(&mut self, indices: &[u128], columns: &mut [[u8; N]]) {
        // Below 2¹³, a division by at most 16 is exactly a multiplication and this shift.
        const MOST: u32 = 1 << 13;
        const SHIFT: u32 = 17;
        let mut first = 0;
        let mut offsets = [0u32; N];
        while let Some(&index) = indices.get(first) {
            self.seek(index);
            // The strings of a run differ only in their `low` last digits.
            let mut low = 0;
            let mut size = 1;
            let mut start = index;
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
