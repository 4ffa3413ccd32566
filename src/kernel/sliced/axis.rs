//! One side of a block: for a run of digits, which lanes hold which values.

use super::lanes::{Lanes, Line, lines_for, set_bit};
use super::tail::Digits;
use crate::kernel::pattern::{CUBE_SPAN, Cube, below};
use fearless_simd::Simd;

/// Where one digit's masks are. A set of values is looked up in two halves,
/// which keeps the tables at 2·2^(radix/2) masks.
#[derive(Clone, Copy)]
struct Lookup {
    offset: usize,
    split: usize,
    low: usize,
    high: usize,
}

/// The lanes count through the digits' combinations, in index order.
#[derive(Default)]
pub struct Axis {
    radices: [u8; CUBE_SPAN],
    lookups: Vec<Lookup>,
    masks: Vec<Line>,
    /// The number of lanes in use.
    pub len: usize,
    /// The length of a mask.
    pub lines: usize,
    /// The number of edges among each lane's digits.
    pub edges: Vec<u8>,
    /// A mask for each number of edges, from 0 to the number of digits.
    pub by_edges: Vec<Line>,
}

impl Axis {
    pub fn new(digits: &Digits) -> Self {
        let radices = || digits.radices[..digits.count].iter().map(|&radix| usize::from(radix));
        let len = radices().product::<usize>();
        let lines = lines_for(len);
        let mut axis =
            Self { radices: digits.radices, len, lines, edges: vec![0; len], ..Self::default() };
        let mut weight = 1;
        for radix in radices() {
            let mut single = vec![Line::default(); radix * lines];
            for lane in 0..len {
                let value = lane / weight % radix;
                set_bit(&mut single[value * lines..], lane);
                axis.edges[lane] += u8::from(value > 0);
            }
            let split = radix / 2;
            let (low, high) = single.split_at(split * lines);
            let (low, high) = (axis.add_unions(low), axis.add_unions(high));
            axis.lookups.push(Lookup { offset: 0, split, low, high });
            weight *= radix;
        }
        axis.by_edges = vec![Line::default(); (digits.count + 1) * lines];
        for (lane, &edges) in axis.edges.iter().enumerate() {
            set_bit(&mut axis.by_edges[usize::from(edges) * lines..], lane);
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

    pub fn serves(&self, digits: &Digits) -> bool {
        self.len > 0 && self.radices == digits.radices
    }

    /// Notes where in a cube the digits now lie.
    pub fn place(&mut self, digits: &Digits) {
        for (lookup, &offset) in self.lookups.iter_mut().zip(&digits.offsets) {
            lookup.offset = offset.into();
        }
    }

    /// The values of these digits that a cube must have to leave them free; 0 elsewhere.
    pub fn free_values(&self) -> Cube {
        let mut cube = Cube::default();
        for (lookup, &radix) in self.lookups.iter().zip(&self.radices) {
            cube[lookup.offset] = below(radix.into());
        }
        cube
    }

    /// Those of `lanes` whose digits lie in `cube`. `LINES` is `self.lines`.
    #[inline(always)]
    pub fn within<S: Simd, const LINES: usize>(
        &self,
        simd: S,
        mut lanes: [Lanes<S>; LINES],
        cube: &Cube,
    ) -> [Lanes<S>; LINES] {
        for lookup in &self.lookups {
            let values = usize::from(cube[lookup.offset % CUBE_SPAN]);
            let low = lookup.low + (values & ((1 << lookup.split) - 1)) * LINES;
            let high = lookup.high + (values >> lookup.split) * LINES;
            let (low, high) = (&self.masks[low..low + LINES], &self.masks[high..high + LINES]);
            for line in 0..LINES {
                lanes[line] &= low[line].load(simd) | high[line].load(simd);
            }
        }
        lanes
    }
}
