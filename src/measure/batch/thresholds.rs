//! The reset and mortal thresholds.
//!
//! A group of machines follows all words together, breadth first, with a set of states in each lane.
//! The words double with each symbol, so the last few machines are finished one by one, by their distinct sets.

use super::Column;
use std::ops::{BitAnd, BitOr};

/// The lanes of a group.
const GROUP: usize = 32;

/// Searching one machine alone costs about as much as this number of words does for a group.
const WORDS_OF_A_MACHINE: usize = 12;

/// A set of states. The loops over a group of these are simple enough for the compiler to make vectors of.
pub trait Set: Copy + Default + Ord + BitAnd<Output = Self> + BitOr<Output = Self> {
    fn of(bits: u16) -> Self;
    fn bits(self) -> u16;
}

impl Set for u8 {
    #[inline(always)]
    fn of(bits: u16) -> Self {
        bits as Self
    }

    #[inline(always)]
    fn bits(self) -> u16 {
        self.into()
    }
}

impl Set for u16 {
    #[inline(always)]
    fn of(bits: u16) -> Self {
        bits
    }

    #[inline(always)]
    fn bits(self) -> u16 {
        self
    }
}

#[inline(always)]
fn is_goal<T: Set>(set: T, is_mortal: bool) -> bool {
    let none = T::default();
    if is_mortal {
        set == none
    } else {
        (set != none) & (set & T::of(set.bits().wrapping_sub(1)) == none)
    }
}

/// The search of one machine, with room that the next one uses again.
struct Search {
    /// For each symbol and each four states, the image of each set of those.
    images: Vec<[[u16; 16]; 4]>,
    /// The last lane, counted from 1, that has met each set.
    met: Vec<u16>,
    queue: Vec<u16>,
}

impl Search {
    #[inline(always)]
    fn threshold(&mut self, columns: &[Column], lane: usize, is_mortal: bool) -> f64 {
        let k = self.images.len();
        let n = columns.len() / k;
        for (state, row) in columns.chunks_exact(k).enumerate() {
            for (images, column) in self.images.iter_mut().zip(row) {
                let (images, bit) = (&mut images[state / 4 % 4], 1 << (state % 4));
                let target = ((1u32 << column[lane]) >> 1) as u16;
                (0..bit).for_each(|set| images[(set | bit) % 16] = images[set % 16] | target);
            }
        }
        let mark = lane as u16 + 1;
        self.queue[0] = (1 << n) - 1;
        self.met[(1 << n) - 1] = mark;
        let (mut next, mut end) = (0, 1);
        for length in 1u16.. {
            let mut is_found = false;
            let level = std::mem::replace(&mut next, end)..end;
            for at in level {
                let set = usize::from(self.queue[at]);
                for images in &self.images {
                    let image = images[0][set & 15]
                        | images[1][set >> 4 & 15]
                        | images[2][set >> 8 & 15]
                        | images[3][set >> 12];
                    is_found |= is_goal(image, is_mortal);
                    self.queue[end] = image;
                    end += usize::from(
                        std::mem::replace(&mut self.met[usize::from(image)], mark) != mark,
                    );
                }
            }
            if is_found {
                return length.into();
            } else if next == end {
                break;
            }
        }
        f64::INFINITY
    }
}

/// The threshold of each of the first `lanes`. A `T` must have a bit for each state.
#[inline(always)]
pub fn thresholds<T: Set>(columns: &[Column], k: usize, lanes: usize, is_mortal: bool) -> Vec<f64> {
    let n = columns.len() / k;
    let none = T::default();
    let all = T::of((1 << n) - 1);
    let mut search = Search {
        images: vec![[[0; 16]; 4]; k],
        met: vec![0; 1 << n],
        queue: vec![0; (1 << n) + 1],
    };
    let mut found = Vec::with_capacity(lanes.next_multiple_of(GROUP));
    let mut targets = vec![[none; GROUP]; columns.len()];
    let (mut level, mut longer) = (Vec::new(), Vec::new());
    for first in (0..lanes).step_by(GROUP) {
        for (targets, column) in targets.iter_mut().zip(columns) {
            let entries: &[u8; GROUP] = &column.as_chunks().0[first / GROUP];
            for (target, &entry) in targets.iter_mut().zip(entries) {
                *target = T::of(((1u32 << (entry % 32)) >> 1) as u16);
            }
        }
        let mut lengths = [0u8; GROUP];
        let mut is_open: [u8; GROUP] =
            std::array::from_fn(|lane| u8::from(first + lane < lanes && !is_goal(all, is_mortal)));
        level.clear();
        level.push([all; GROUP]);
        while level.len() * k <= WORDS_OF_A_MACHINE * usize::from(is_open.iter().sum::<u8>())
            && lengths.iter().all(|&length| length < u8::MAX)
        {
            lengths.iter_mut().zip(is_open).for_each(|(length, is_open)| *length += is_open);
            longer.clear();
            for sets in &level {
                for symbol in 0..k {
                    let mut images = [none; GROUP];
                    for state in 0..n {
                        let (bit, targets) = (T::of(1 << state), &targets[state * k + symbol]);
                        for lane in 0..GROUP {
                            let mask = T::of(if sets[lane] & bit == none { 0 } else { u16::MAX });
                            images[lane] = images[lane] | mask & targets[lane];
                        }
                    }
                    for lane in 0..GROUP {
                        is_open[lane] &= u8::from(!is_goal(images[lane], is_mortal));
                    }
                    longer.push(images);
                }
            }
            std::mem::swap(&mut level, &mut longer);
        }
        found.extend(lengths.map(f64::from));
        for lane in (0..GROUP).filter(|&lane| is_open[lane] == 1) {
            found[first + lane] = search.threshold(columns, first + lane, is_mortal);
        }
    }
    found
}
