//! Indices in decimal, one a line, from a row of bits.

use super::Buffer;
use crate::machine::members;

/// Neighbouring indices differ in their last four digits only, which come from a table.
const GROUP: usize = 10_000;

static ENDINGS: [[u8; 8]; GROUP] = {
    let mut table = [*b"0000\n\0\0\0"; GROUP];
    let mut value = 0;
    while value < GROUP {
        table[value][0] += (value / 1000) as u8;
        table[value][1] += (value / 100 % 10) as u8;
        table[value][2] += (value / 10 % 10) as u8;
        table[value][3] += (value % 10) as u8;
        value += 1;
    }
    table
};

/// Writes `first + i` for each set bit i of `words`, and returns how many.
#[inline(always)]
pub fn write_lines(first: u128, words: &[u64], out: &mut Buffer) -> u64 {
    // Division of 128 bits is slow, and seldom needed.
    let (mut high, mut low) = match u64::try_from(first) {
        Ok(first) => (u128::from(first / GROUP as u64), (first % GROUP as u64) as usize),
        Err(_) => (first / GROUP as u128, (first % GROUP as u128) as usize),
    };
    let mut head = Head::new(high);
    let mut machines = 0;
    for &word in words {
        machines += u64::from(word.count_ones());
        let before_carry = if GROUP - low >= 64 { word } else { word & ((1 << (GROUP - low)) - 1) };
        head.write(before_carry, low, out);
        low += 64;
        if low >= GROUP {
            (high, low) = (high + 1, low - GROUP);
            head = Head::new(high);
            head.write(word.checked_shr(64 - low as u32).unwrap_or(0), 0, out);
        }
    }
    machines
}

/// The digits before the last four.
struct Head {
    digits: [u8; 40],
    len: usize,
}

impl Head {
    #[inline(always)]
    fn new(high: u128) -> Self {
        let mut head = Self { digits: [0; 40], len: 0 };
        let mut buffer = itoa::Buffer::new();
        let text = match u64::try_from(high) {
            Ok(0) => "",
            Ok(high) => buffer.format(high),
            Err(_) => buffer.format(high),
        };
        head.len = text.len();
        head.digits[..text.len()].copy_from_slice(text.as_bytes());
        head
    }

    /// Writes this head with the ending `low + i`, for each set bit i of `word`.
    #[inline(always)]
    fn write(&self, word: u64, low: usize, out: &mut Buffer) {
        match self.len {
            0 => members(word).for_each(|bit| {
                out.push_integer(low + bit);
                out.push("\n");
            }),
            1..=15 => self.write_in::<16>(word, low, self.len & 15, out),
            _ => self.write_in::<40>(word, low, self.len, out),
        }
    }

    #[inline(always)]
    fn write_in<const WIDTH: usize>(&self, word: u64, low: usize, len: usize, out: &mut Buffer) {
        let scratch = out.scratch(65 * (WIDTH + 8));
        let mut at = 0;
        for bit in members(word) {
            let line = &mut scratch[at..at + WIDTH + 8];
            line[..WIDTH].copy_from_slice(&self.digits[..WIDTH]);
            line[len..len + 8].copy_from_slice(&ENDINGS[low + bit]);
            at += len + 5;
        }
        out.keep(at);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;

    #[test]
    fn lines_are_those_of_plain_formatting_across_every_power_of_ten() {
        let mut random = Stream::new(4, 0);
        for power in (0..38).flat_map(|power| [power; 20]) {
            let first = 10u128.pow(power).saturating_sub(random.below(400));
            let words: Vec<u64> = (0..8).map(|_| random.below(1 << 64) as u64).collect();
            let set = (0..512).filter(|bit| words[bit / 64] >> (bit % 64) & 1 != 0);
            let expected: String = set.map(|bit| format!("{}\n", first + bit as u128)).collect();
            let mut out = Buffer::default();
            assert_eq!(write_lines(first, &words, &mut out), expected.lines().count() as u64);
            assert_eq!(out.bytes(), expected.as_bytes());
        }
    }
}
