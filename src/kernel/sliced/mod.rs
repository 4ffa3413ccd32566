//! The bit-sliced kernel: a sieve over the last digits of a flag.
//!
//! The strings that share a prefix form a block, one bit each. Each stage
//! describes the strings that it rejects as *cubes*, a set of values for each
//! digit of the tail, and the sieve strikes the cubes out with vector
//! operations. The bits that remain are the machines.

mod axis;
mod canonical;
mod connectivity;
mod lanes;
mod minimality;
mod sieve;
mod tail;
mod twins;

pub(crate) use sieve::Block;

use super::pattern::{Cube, NO_EDGE, Pattern};
use super::prefix::{Leaf, Prefixes};
use super::{Flow, Found, Scan, Sink};
use crate::machine::index::FlagSpan;
use crate::{Class, Selection};
use fearless_simd::Level;
use sieve::Sieve;
use std::ops::Range;
pub(crate) use tail::Limits;
use tail::Tail;

/// A reason to reject strings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Some state does not reach state 0.
    Connectivity,
    /// Another root gives an earlier string.
    CanonicalRoot,
    /// Two states are equivalent, as the class has it.
    Minimality,
}

impl Stage {
    /// The stages in the order that they run.
    pub const ALL: [Self; 3] = [Self::Connectivity, Self::CanonicalRoot, Self::Minimality];

    /// Adds the cubes that this stage rejects, or returns true if it rejects the whole block.
    fn reject(
        self,
        selection: &Selection,
        leaf: &mut Leaf<'_>,
        from: usize,
        cubes: &mut Vec<Cube>,
    ) -> bool {
        match self {
            Self::Connectivity => connectivity::reject(leaf.pattern, from, cubes),
            Self::CanonicalRoot => {
                canonical::reject(leaf.pattern, selection.up_to_symbols, from, cubes)
            }
            Self::Minimality if selection.class == Class::General => {
                twins::reject(leaf.pattern, from, cubes)
            }
            Self::Minimality => minimality::reject(leaf.pattern, from, cubes),
        }
    }
}

pub struct Sliced {
    prefixes: Prefixes,
    /// Tests narrow this: no result may depend on it.
    pub(crate) limits: Limits,
    /// Tests and benchmarks narrow this, to look at one stage alone.
    pub(crate) stages: Vec<Stage>,
    sieve: Sieve,
    cubes: Vec<Cube>,
}

impl Sliced {
    pub fn new(selection: &Selection, level: Level) -> Self {
        Self {
            prefixes: Prefixes::new(selection),
            limits: Limits::suited_to(selection),
            stages: Stage::ALL.to_vec(),
            sieve: Sieve::new(level),
            cubes: Vec::new(),
        }
    }
}

/// Adds a cube for each symbol that the tail alone could bring into use.
fn reject_unused_symbols(pattern: &Pattern, from: usize, cubes: &mut Vec<Cube>) {
    for symbol in 0..pattern.k {
        let positions = || (symbol..pattern.n * pattern.k).step_by(pattern.k);
        if positions().all(|position| pattern.values[position] & NO_EDGE != 0) {
            let mut cube = pattern.cube(from);
            positions().filter(|&p| p >= from).for_each(|p| cube[p - from] = NO_EDGE);
            cubes.push(cube);
        }
    }
}

impl Scan for Sliced {
    fn scan(
        &mut self,
        flag: &FlagSpan,
        window: Range<u128>,
        sink: &mut dyn Sink,
        tested: &mut u128,
    ) -> Flow {
        let Self { prefixes, limits, stages, sieve, cubes } = self;
        let tail = Tail::new(&flag.flag, *limits, window.end - window.start);
        let selection = prefixes.selection.clone();
        prefixes.walk(flag, window, tail.digits(), sink, |mut leaf, sink| {
            cubes.clear();
            if selection.full_alphabet {
                reject_unused_symbols(leaf.pattern, tail.from, cubes);
            }
            sieve.begin(&tail, &leaf, &selection.edges);
            for &stage in stages.iter() {
                if stage.reject(&selection, &mut leaf, tail.from, cubes) || !sieve.drop_rows(cubes)
                {
                    return Flow::Continue(());
                }
                // Many blocks end here, which spares them the search for congruences.
                if stage == Stage::CanonicalRoot && !sieve.strike(cubes, tested) {
                    return Flow::Continue(());
                }
            }
            if !sieve.strike(cubes, tested) {
                return Flow::Continue(());
            }
            sink.take(flag, &Found::Block(sieve.block()))
        })
    }
}
