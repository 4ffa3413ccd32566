//! The reset and mortal thresholds.
//!
//! A group of machines follows all words together, breadth first, with a set of states in each lane.
//! The words double with each symbol, so the last few machines are finished one by one, by their distinct sets.
//! To show that a threshold is low, one short word is enough, and a few random ones serve most machines.

use super::{Column, targets::Targets};
use crate::machine::members;
use crate::random::Stream;
use fearless_simd::{prelude::*, u64x8};
use std::ops::{BitAnd, BitOr};

/// The lanes of a group.
const GROUP: usize = 32;

/// Searching one machine alone costs about as much as this number of words does for a group.
const WORDS_OF_A_MACHINE: usize = 12;

/// One word for a whole batch costs about as much as searching this number of machines.
const MACHINES_OF_A_WORD: u32 = 2;

/// Random words are tried until this number in a row have not paid.
const IDLE_WORDS: u32 = 3;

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
    fn new(n: usize, k: usize) -> Self {
        Self { images: vec![[[0; 16]; 4]; k], met: vec![0; 1 << n], queue: vec![0; (1 << n) + 1] }
    }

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
    let mut search = Search::new(n, k);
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

/// Those of `lanes` whose threshold is at least `least`, each with its threshold. None if too many may be.
/// There must be two states or more.
///
/// From one state, at most n symbols lead out of a machine that lacks an edge. So for the mortal threshold
/// too it is enough to reach one state, by a word that is shorter by n.
#[inline(always)]
pub fn reaching<S: Simd>(
    simd: S,
    (columns, k): (&[Column], usize),
    lanes: &[usize],
    least: f64,
    is_mortal: bool,
) -> Option<Vec<(usize, f64)>> {
    let n = columns.len() / k;
    // Two short words settle more machines than one long one.
    let length =
        ((least - 1.0).ceil() as usize).saturating_sub(if is_mortal { n } else { 0 }).min(3 * n);
    let mut open = [0u64; 8];
    lanes.iter().for_each(|lane| open[lane / 64 % 8] |= 1 << (lane % 64));
    let none = u64x8::splat(simd, 0);
    let targets = Targets::new(simd, columns, k);
    let (mut now, mut next) = (vec![none; n], vec![none; n]);
    let mut complete = !none;
    for position in 0..columns.len() {
        complete &= targets.having(simd, position);
    }
    let mut random = Stream::new(0, 0);
    let (mut left, mut idle) = (lanes.len() as u32, 0);
    while left >= MACHINES_OF_A_WORD && idle < IDLE_WORDS {
        now.fill(!none);
        let mut unmet = u64x8::load_array(simd, open);
        for step in 1..=length {
            targets.step(simd, &now, random.index(k), &mut next);
            std::mem::swap(&mut now, &mut next);
            // A set never grows, so where an empty one will do, the end is the best place to look.
            if !is_mortal || step == length {
                let (mut some, mut several) = (none, none);
                for &here in &now {
                    (some, several) = (some | here, several | some & here);
                }
                unmet &= if is_mortal { several | complete } else { !some | several };
            }
        }
        open = unmet.to_array();
        let before = std::mem::replace(&mut left, open.iter().map(|word| word.count_ones()).sum());
        idle = if before - left < MACHINES_OF_A_WORD { idle + 1 } else { 0 };
    }
    if left as usize > super::LANES / 4 {
        return None;
    }
    let mut found = Vec::new();
    if left > 0 {
        let mut search = Search::new(n, k);
        for (at, word) in open.into_iter().enumerate() {
            for lane in members(word).map(|bit| at * 64 + bit) {
                found.push((lane, search.threshold(columns, lane, is_mortal)));
            }
        }
    }
    found.retain(|&(_, threshold)| threshold >= least);
    Some(found)
}
