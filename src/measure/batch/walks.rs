//! The topological entropy and the period, from the numbers of closed walks.
//!
//! Those of the lengths 1 to n fix the characteristic polynomial, and so both measures. Few
//! polynomials occur, so each is measured once by the plain code.

use super::Column;
use rustc_hash::FxHashMap;
use std::cell::RefCell;

/// The polynomials that a thread remembers, which take some megabytes.
const MOST_KNOWN: usize = 1 << 16;

/// Eight counts of 16 bits, which add up side by side.
type Counts = u128;

/// The closed walks of each length, and the numbers of states and symbols.
type Key = (Counts, usize, usize);

thread_local! {
    static KNOWN: RefCell<FxHashMap<Key, [f64; 2]>> = RefCell::default();
}

/// The closed walks of the machine with these `entries`.
#[inline(always)]
fn closed_walks(entries: &[u8], n: usize, k: usize) -> Counts {
    const ONES: u64 = 0x0001_0001_0001_0001;
    const UNITS: [Counts; 8] = [1, 1 << 16, 1 << 32, 1 << 48, 1 << 64, 1 << 80, 1 << 96, 1 << 112];
    const FIELDS: [Counts; 8] = {
        let mut fields = UNITS;
        let mut at = 0;
        while at < 8 {
            fields[at] *= 0xffff;
            at += 1;
        }
        fields
    };
    // Row q + 1 of a power of the adjacency matrix is that of state q, and row 0 stands for no edge.
    let (mut even, mut odd) = ([0; 16], [0; 16]);
    even[1..=8].copy_from_slice(&UNITS);
    let (mut power, mut next) = (&mut even, &mut odd);
    let mut walks = 0;
    for _ in 0..n {
        let mut diagonal = 0;
        for ((row, entries), field) in
            next[1..].iter_mut().zip(entries.chunks_exact(k)).zip(&FIELDS)
        {
            *row = entries.iter().map(|&entry| power[usize::from(entry % 16)]).sum();
            diagonal |= *row & field;
        }
        let trace = (diagonal as u64 + (diagonal >> 64) as u64).wrapping_mul(ONES) >> 48;
        walks = walks << 16 | Counts::from(trace);
        std::mem::swap(&mut power, &mut next);
    }
    walks
}

/// Both measures of each of the first `lanes`, which `plain` gives for one. None if the counts could overflow.
pub fn entropies_and_periods(
    columns: &[Column],
    k: usize,
    lanes: usize,
    plain: impl Fn(usize) -> [f64; 2],
) -> Option<[Vec<f64>; 2]> {
    let n = Some(columns.len() / k)
        .filter(|&n| n <= 8 && n as u64 * (k as u64).pow(n as u32) < 1 << 16)?;
    let mut known = KNOWN.take();
    let mut found = [Vec::with_capacity(lanes), Vec::with_capacity(lanes)];
    let mut entries = vec![0; columns.len()];
    for lane in 0..lanes {
        entries.iter_mut().zip(columns).for_each(|(entry, column)| *entry = column[lane]);
        // A constant alphabet unrolls the inner loop.
        let walks =
            if k == 2 { closed_walks(&entries, n, 2) } else { closed_walks(&entries, n, k) };
        if known.len() == MOST_KNOWN {
            known.clear();
        }
        let both = *known.entry((walks, n, k)).or_insert_with(|| plain(lane));
        found.iter_mut().zip(both).for_each(|(all, value)| all.push(value));
    }
    KNOWN.set(known);
    Some(found)
}
