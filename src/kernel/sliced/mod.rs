//! The bit-sliced kernel: a sieve over the last digits of a flag.
//!
//! The strings that share a prefix form a block, one bit each. Each stage
//! describes the strings that it rejects as *cubes*, a set of values for each
//! digit of the tail, and the sieve strikes the cubes out with vector
//! operations. The bits that remain are the machines.

mod axis;
mod bands;
mod block;
mod canonical;
mod connectivity;
mod frame;
mod lanes;
mod minimality;
mod partition;
mod rejection;
mod sieve;
mod tail;
mod twins;

pub(crate) use block::Block;

use super::pattern::Cube;
use super::prefix::{Prefixes, must_be_complete};
use super::{Flow, Found, Scan, Sink};
use crate::Selection;
use crate::machine::index::FlagSpan;
use fearless_simd::Level;
use rejection::Rejection;
pub use rejection::Stage;
use sieve::Sieve;
use std::ops::Range;
pub(crate) use tail::Limits;
use tail::Tail;

/// Where only complete DFAs are canonical, the prefix search drops most strings, so blocks stay small.
const COMPLETE_STRINGS: u64 = 1 << 22;

pub struct Sliced {
    prefixes: Prefixes,
    /// Tests narrow this: no result may depend on it.
    pub(crate) limits: Limits,
    /// Tests and benchmarks narrow this, to look at one stage alone.
    pub(crate) stages: Vec<Stage>,
    /// The most strings in a block, going by the cubes of recent ones.
    room: u64,
    sieve: Sieve,
    cubes: Vec<Cube>,
}

impl Sliced {
    pub fn new(selection: &Selection, level: Level) -> Self {
        Self {
            prefixes: Prefixes::new(selection),
            limits: Limits::suited_to(selection),
            stages: Stage::ALL.to_vec(),
            room: u64::MAX,
            sieve: Sieve::new(level),
            cubes: Vec::new(),
        }
    }
}

impl Sliced {
    /// Scans `window` in blocks of one size. It stops before a block whose cubes need
    /// too much memory, and returns with the flow the most that any needed.
    fn scan_blocks(
        &mut self,
        (flag, tail): (&FlagSpan, &Tail),
        window: Range<u128>,
        sink: &mut dyn Sink,
        tested: &mut u128,
    ) -> (Flow, usize) {
        let Self { prefixes, limits, stages, sieve, cubes, .. } = self;
        let selection = &prefixes.selection.clone();
        let mut rejection = Rejection::new(sieve.level, selection, stages, tail, cubes);
        let mut most = 0;
        let flow = prefixes.walk(flag, window, tail.digits(), sink, |leaf, sink| {
            // No cubes are needed outside the window.
            let mut pattern = leaf.pattern.clone();
            if let Some(digit) = tail.rows.first() {
                pattern.values[tail.from] = digit.values_within(0, &leaf.offsets());
            }
            let is_rejected = rejection.search(&mut pattern, limits.by_skeleton);
            let mut take = |block: &Block| sink.take(flag, &Found::Block(block));
            let (flow, bytes) = match is_rejected {
                _ if rejection.has_given_up() => (Flow::Continue(()), usize::MAX),
                true => (Flow::Continue(()), 0),
                false => {
                    sieve.sift((tail, &leaf), &selection.edges, rejection.cubes, tested, &mut take)
                }
            };
            most = most.max(bytes);
            if most > tail.bytes { Flow::Break(leaf.window.start) } else { flow }
        });
        (flow, most)
    }
}

impl Scan for Sliced {
    fn scan(
        &mut self,
        flag: &FlagSpan,
        mut window: Range<u128>,
        sink: &mut dyn Sink,
        tested: &mut u128,
    ) -> Flow {
        // A block is no more than twice the window, so that a short window is quick.
        // Otherwise a scheduler that shortens slow units would search one block over and over.
        let mut wanted = 2 * (window.end - window.start).min(1 << 60) as u64;
        if must_be_complete(&flag.flag) {
            wanted = wanted.min(COMPLETE_STRINGS);
        }
        loop {
            let tail = Tail::new(&flag.flag, self.limits.on_this_thread(), self.room.min(wanted));
            match self.scan_blocks((flag, &tail), window.clone(), sink, tested) {
                (Flow::Break(index), most) if most > tail.bytes => {
                    (window.start, self.room) = (index, tail.strings - 1);
                }
                (flow, most) => {
                    // One more digit brings some four times the cubes.
                    if most < tail.bytes / 4 {
                        self.room = self.room.saturating_mul(2);
                    }
                    return flow;
                }
            }
        }
    }
}
