//! The order of the row digits in which the walk strikes least.
//!
//! A band is struck once for each place that it holds at its depth. So it is cheap if the digits
//! that it confines come first, and dear if it confines the last, whose rows are struck one by one.
//! A listing must keep the digits as they stand, but a count may take them in any order.

use super::tail::RowDigit;
use crate::kernel::pattern::{CUBE_SPAN, Cube};
use crate::machine::members;

/// The cost of a strike from one row of a sheet, and of entering a place, in strikes from a mask.
const ROW: f32 = 2.0;
const PLACE: f32 = 8.0;

/// The rows that a block must have for each step that the choice takes.
const ROWS_PER_STEP: u64 = 8;

/// For each set of `digits`, the share of all rows that is held by the `bands` that confine just those.
fn shares(digits: &[RowDigit], bands: &[Cube]) -> Vec<f32> {
    let mut shares = vec![0.0; 1 << digits.len()];
    for band in bands {
        let mut confined = 0;
        let mut rows = 1.0;
        for (nth, digit) in digits.iter().enumerate() {
            let values = band[digit.offset % CUBE_SPAN].count_ones();
            confined |= usize::from(values as usize != digit.radix) << nth;
            rows *= values as f32;
        }
        shares[confined] += rows;
    }
    let all: f32 = digits.iter().map(|digit| digit.radix as f32).product();
    shares.iter().map(|rows| rows / all).collect()
}

/// The cheapest way to choose some set of digits first: its cost, and the last of them.
#[derive(Clone, Copy)]
struct Ordering {
    cost: f32,
    last: usize,
}

/// The cheapest way for each set of the digits other than `sheet`, which picks the rows of a sheet.
/// What a digit costs depends on the set of those before it, and not on their order.
fn ways(digits: &[RowDigit], shares: &[f32], sheet: usize) -> Vec<Ordering> {
    let sets = || (1..shares.len()).filter(|set| set >> sheet & 1 == 0);
    // The strikes at one place, from the bands that confine no digit outside a set.
    let mut within = vec![0.0; shares.len()];
    let of_sheet = ROW * digits[sheet].radix as f32;
    sets().for_each(|set| within[set] = shares[set] + of_sheet * shares[set | 1 << sheet]);
    for digit in (0..digits.len()).map(|nth| 1 << nth) {
        sets().filter(|set| set & digit != 0).for_each(|set| within[set] += within[set ^ digit]);
    }
    let mut ways = vec![Ordering { cost: 0.0, last: 0 }; shares.len()];
    for set in sets() {
        let places: f32 = members(set as u64).map(|nth| digits[nth].radix as f32).product();
        let ending_in = |last: usize| {
            let before = set ^ 1 << last;
            Ordering {
                cost: ways[before].cost + places * (PLACE + within[set] - within[before]),
                last,
            }
        };
        let best = members(set as u64).map(ending_in).min_by(|a, b| a.cost.total_cmp(&b.cost));
        ways[set] = best.unwrap_or(ways[0]);
    }
    ways
}

/// Puts the `digits` in that order, with the weights that they would have if it were the strings'.
pub fn cheapen(digits: &mut [RowDigit], bands: &[Cube]) {
    let count = digits.len();
    let rows = digits.iter().map(|digit| digit.radix as u64).product();
    if count < 2 || ROWS_PER_STEP * ((count * count) << count) as u64 > rows {
        return;
    }
    let given = digits.to_vec();
    let shares = shares(digits, bands);
    let others = |sheet: usize| (shares.len() - 1) ^ 1 << sheet;
    let all = (0..count).map(|sheet| (sheet, ways(&given, &shares, sheet)));
    let cost = |(sheet, ways): &(usize, Vec<Ordering>)| ways[others(*sheet)].cost;
    let Some((mut next, ways)) = all.min_by(|a, b| cost(a).total_cmp(&cost(b))) else { return };
    let mut left = shares.len() - 1;
    let mut weight = given[count - 1].weight;
    for digit in digits.iter_mut().rev() {
        *digit = RowDigit { weight, ..given[next] };
        (left, weight) = (left ^ 1 << next, weight * digit.radix as u64);
        next = ways[left].last;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::pattern::below;

    #[test]
    fn the_digits_that_bands_confine_come_first() {
        let digit = |offset| RowDigit { offset, radix: 13, weight: 13u64.pow(4 - offset as u32) };
        let mut digits = [0, 1, 2, 3].map(digit);
        let mut band = Cube::default();
        band[..4].copy_from_slice(&[below(13), below(13), 0b110, 0b11]);
        cheapen(&mut digits, &[band; 50]);
        assert!(digits[0].offset >= 2 && digits[1].offset >= 2);
        assert_eq!(digits.map(|digit| digit.weight), [0, 1, 2, 3].map(|at| digit(at).weight));
    }
}
