//! The minimality stage: cubes in which some partition of the states is a congruence.
//!
//! All states accept, so a DFA is not minimal just if it has a partition, other
//! than into single states, in which the states of a block have their targets
//! on each symbol in one block, or all have none. The prefix rules out most
//! partitions. Each of the rest confines some digits of the tail to blocks.

use super::partition::Partition;
use crate::kernel::pattern::{Cube, NO_EDGE, Pattern, VALUE_MASK, Values, below, only};
use crate::machine::members;
use fearless_simd::{Level, Simd, dispatch};
use std::hint::select_unpredictable;

/// A digit of the tail.
#[derive(Clone, Copy, Default)]
struct Digit {
    /// Its place in a cube.
    offset: usize,
    state: usize,
    symbol: usize,
}

/// `IS_BINARY` fixes the number of symbols at two, so that the loops over them unroll.
struct Search<'a, S, const IS_BINARY: bool> {
    simd: S,
    symbols: usize,
    /// The values that are states.
    states: Values,
    /// The cube of all the strings.
    whole: Cube,
    most: usize,
    digits: &'a [Digit],
    cubes: &'a mut Vec<Cube>,
}

/// Adds cubes that cover the strings of `pattern` that are not minimal. True if all are not,
/// or if there are more than `most` cubes.
pub fn reject(
    level: Level,
    pattern: &Pattern,
    from: usize,
    most: usize,
    cubes: &mut Vec<Cube>,
) -> bool {
    dispatch!(level, simd => match pattern.k {
        2 => Search::<_, true>::run(simd, pattern, from, most, cubes),
        _ => Search::<_, false>::run(simd, pattern, from, most, cubes),
    })
}

impl<S: Simd, const IS_BINARY: bool> Search<'_, S, IS_BINARY> {
    #[inline(always)]
    fn run(simd: S, pattern: &Pattern, from: usize, most: usize, cubes: &mut Vec<Cube>) -> bool {
        let (n, k) = (pattern.n, pattern.k);
        let mut digits = [Digit::default(); 16];
        let mut count = 0;
        for position in (from..n * k).filter(|&p| only(pattern.values[p]).is_none()) {
            digits[count] =
                Digit { offset: position - from, state: position / k + 1, symbol: position % k };
            count += 1;
        }
        let states = below(n + 1) & !NO_EDGE;
        let whole = pattern.cube(from);
        let digits = &digits[..count];
        let mut search =
            Search::<S, IS_BINARY> { simd, symbols: k, states, most, whole, digits, cubes };

        // The pairs that the prefix alone tells apart are settled once.
        let mut discrete = Partition::discrete(pattern);
        for q in 2..=n {
            for p in members(discrete.joinable(q) & below(q)) {
                if discrete.with_joined(simd, p, q, search.k()).is_none() {
                    discrete.separate(simd, p, q);
                }
            }
        }
        // The states of the tail go first. Most other pairs force one of theirs, and are then ruled out.
        (1..=n).rev().any(|p| search.join_each(&mut discrete, 1 << p))
    }

    #[inline(always)]
    fn k(&self) -> usize {
        if IS_BINARY { 2 } else { self.symbols }
    }

    /// Visits each partition that joins the block of one of `joiners` to another.
    /// A join is ruled out after its turn, so no partition is visited twice.
    fn join_each(&mut self, partition: &mut Partition, joiners: Values) -> bool {
        // Recursion cannot be inlined, so each call must enter the instruction set again.
        self.simd.vectorize(
            #[inline(always)]
            || {
                for p in members(joiners) {
                    while let Some(q) = members(partition.joinable(p) & self.states).next() {
                        if let Some(mut coarser) = partition.with_joined(self.simd, p, q, self.k())
                            && self.visit(&mut coarser)
                        {
                            return true;
                        }
                        partition.separate(self.simd, p, q);
                    }
                }
                false
            },
        )
    }

    /// Rejects the strings for which `partition` is a congruence, and those that
    /// force a coarser one from it. True if that is the whole block, or there are too many cubes.
    #[inline(always)]
    fn visit(&mut self, partition: &mut Partition) -> bool {
        let mut cube = self.whole;
        let joined = partition.joined(self.simd);
        // The targets that some digit must match, and the digits that must match each other.
        let (mut matched, mut linked): (Values, u32) = (0, 0);
        let mut is_empty = false;
        for (nth, digit) in self.digits.iter().enumerate() {
            let target = partition.target(digit.state, digit.symbol, self.k());
            let values = &mut cube[digit.offset & VALUE_MASK];
            *values &=
                select_unpredictable(target.is_some(), partition.block(target.unwrap_or(0)), !0);
            is_empty |= *values == 0;
            matched |= Values::from(target.is_some()) << target.unwrap_or(0);
            linked |= u32::from(target.is_none() & (joined >> digit.state & 1 != 0)) << nth;
        }
        if matched == 0 && linked == 0 || self.cubes.len() > self.most {
            return true;
        }
        if !is_empty {
            match partition.unfed(joined, self.k()) {
                unfed if linked != 0 => self.expand(partition, cube, linked, (joined, unfed)),
                0 => self.cubes.push(cube),
                _ => {}
            }
        }
        // A digit that misses its block joins two blocks.
        let joiners = if linked == 0 { matched } else { self.states };
        self.join_each(partition, joiners)
    }

    /// Adds the parts of `cube` in which the `linked` digits of one block and symbol share a block,
    /// and feed all that is `unfed`.
    fn expand(
        &mut self,
        partition: &Partition,
        cube: Cube,
        linked: u32,
        (joined, unfed): (Values, Values),
    ) {
        let Some(first) = members(linked).next().map(|nth| self.digits[nth]) else {
            if unfed == 0 {
                self.cubes.push(cube);
            }
            return;
        };
        let block = partition.block(first.state);
        let agrees = |&nth: &usize| {
            self.digits[nth].symbol == first.symbol && block >> self.digits[nth].state & 1 != 0
        };
        let group = members(linked).filter(agrees).fold(0u32, |set, nth| set | 1 << nth);
        if self.cubes.len() > self.most {
            return;
        }
        // The first digit has the smallest radix, so a block that meets its values meets all.
        let mut values =
            cube[first.offset] & if linked == group && unfed != 0 { unfed } else { !0 };
        while let Some(value) = members(values).next() {
            let mut part = cube;
            let targets = partition.block(value);
            members(group).for_each(|nth| part[self.digits[nth].offset] &= targets);
            let unfed = unfed & !partition.fed(first.state, value, joined);
            self.expand(partition, part, linked & !group, (joined, unfed));
            values &= !targets;
        }
    }
}
