//! The columns of a block: for a run of digits, which lanes hold which values.

use super::lanes::{Lanes, Line, lines_for, load, set_bit};
use super::tail::Digits;
use crate::kernel::pattern::{CUBE_SPAN, Cube};
use fearless_simd::prelude::*;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

/// Where one digit's masks are. A set of values is looked up in two halves,
/// which keeps the tables at 2·2^(radix/2) masks.
#[derive(Clone, Copy)]
struct Lookup {
    split: usize,
    low: usize,
    high: usize,
}

/// The lanes count through the digits' combinations, in index order.
#[derive(Default)]
pub struct Axis {
    lookups: Vec<Lookup>,
    masks: Vec<Line>,
    /// The number of lanes in use.
    pub len: usize,
    /// The length of a mask.
    pub lines: usize,
    /// A mask for each number of edges, from 0 to the number of digits.
    pub by_edges: Vec<Line>,
    /// For each number of edges up to one more, the lanes with fewer.
    under: Vec<Line>,
}

/// The axis for some radices, made on first use. One can take 800 kB, so all threads share it.
pub struct SharedAxis {
    radices: [u8; CUBE_SPAN],
    axis: OnceLock<Axis>,
}

impl SharedAxis {
    pub fn of(digits: &Digits) -> Arc<Self> {
        static IN_USE: Mutex<Vec<Weak<SharedAxis>>> = Mutex::new(Vec::new());
        let mut in_use = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
        in_use.retain(|shared| shared.strong_count() > 0);
        let known = in_use.iter().filter_map(Weak::upgrade).find(|shared| shared.serves(digits));
        known.unwrap_or_else(|| {
            let shared = Arc::new(Self { radices: digits.radices, axis: OnceLock::new() });
            in_use.push(Arc::downgrade(&shared));
            shared
        })
    }

    pub fn serves(&self, digits: &Digits) -> bool {
        self.radices == digits.radices
    }

    pub fn get(&self) -> &Axis {
        self.axis.get_or_init(|| Axis::new(&self.radices))
    }
}

impl Axis {
    fn new(radices: &[u8]) -> Self {
        let radices = || radices.iter().map(|&radix| usize::from(radix)).take_while(|&r| r > 0);
        let len = radices().product::<usize>();
        let lines = lines_for(len);
        let mut axis = Self { len, lines, ..Self::default() };
        let mut weight = 1;
        let mut edges = vec![0u8; len];
        for radix in radices() {
            let mut single = vec![Line::default(); radix * lines];
            for (lane, edges) in edges.iter_mut().enumerate() {
                let value = lane / weight % radix;
                set_bit(&mut single[value * lines..], lane);
                *edges += u8::from(value > 0);
            }
            let split = radix / 2;
            let (low, high) = single.split_at(split * lines);
            let (low, high) = (axis.add_unions(low), axis.add_unions(high));
            axis.lookups.push(Lookup { split, low, high });
            weight *= radix;
        }
        axis.by_edges = vec![Line::default(); (axis.lookups.len() + 1) * lines];
        for (lane, &edges) in edges.iter().enumerate() {
            set_bit(&mut axis.by_edges[usize::from(edges) * lines..], lane);
        }
        axis.under = vec![Line::default(); lines];
        for at in 0..axis.by_edges.len() {
            axis.under.push(axis.under[at].combine(&axis.by_edges[at], |a, b| a | b));
        }
        axis
    }

    /// Appends the union of each subset of the masks in `single`, and returns where they start.
    fn add_unions(&mut self, single: &[Line]) -> usize {
        let start = self.masks.len();
        self.masks.resize(start + self.lines, Line::default());
        for mask in single.chunks(self.lines) {
            for (at, line) in (start..self.masks.len()).zip(mask.iter().cycle()) {
                self.masks.push(self.masks[at].combine(line, |a, b| a | b));
            }
        }
        start
    }

    /// The lanes with one of these numbers of `edges`. `LINES` is `self.lines`, here and below.
    #[inline(always)]
    pub fn with_edges<S: Simd, const LINES: usize>(
        &self,
        simd: S,
        edges: Range<usize>,
    ) -> [Lanes<S>; LINES] {
        let under = self.under.as_chunks::<LINES>().0;
        let [unwanted, wanted] =
            [edges.start, edges.end].map(|edges| &under[edges.min(under.len() - 1)]);
        let mut lanes = load(simd, wanted);
        for (lanes, line) in lanes.iter_mut().zip(unwanted) {
            *lanes &= !line.load(simd);
        }
        lanes
    }

    /// The lanes whose `digits` do not lie in `cube`.
    #[inline(always)]
    pub fn outside<S: Simd, const LINES: usize>(
        &self,
        simd: S,
        digits: &Digits,
        cube: &Cube,
    ) -> [Lanes<S>; LINES] {
        let mut lanes = [Lanes::splat(simd, !0); LINES];
        for (lookup, &offset) in self.lookups.iter().zip(&digits.offsets) {
            let values = usize::from(cube[usize::from(offset) % CUBE_SPAN]);
            let low = lookup.low + (values & ((1 << lookup.split) - 1)) * LINES;
            let high = lookup.high + (values >> lookup.split) * LINES;
            let (low, high) = (&self.masks[low..low + LINES], &self.masks[high..high + LINES]);
            for line in 0..LINES {
                lanes[line] &= low[line].load(simd) | high[line].load(simd);
            }
        }
        for lanes in &mut lanes {
            *lanes = !*lanes;
        }
        lanes
    }
}
