//! The minimality stage: cubes in which some partition of the states is a congruence.
//!
//! All states accept, so a DFA is not minimal just if it has a partition, other
//! than into single states, in which the states of a block have their targets
//! on each symbol in one block, or all have none. The prefix rules out most
//! partitions. Each of the rest confines some digits of the tail to blocks.

use crate::kernel::pattern::{
    Cube, NO_EDGE, POSITION_MASK, Pattern, VALUE_MASK, Values, below, only,
};
use crate::machine::members;

/// A target that lies in the tail.
const UNKNOWN: u8 = u8::MAX;

/// A partition of the values that the prefix does not contradict. A block is named by one member.
#[derive(Clone, Copy)]
struct Partition {
    /// The name of each value's block.
    name: [u8; 16],
    /// The values in each value's block.
    block: [Values; 16],
    /// The values that each value's block must not join.
    apart: [Values; 16],
    /// At `name * k + symbol`, a known target of some member.
    target: [u8; 64],
}

impl Partition {
    fn discrete(pattern: &Pattern) -> Self {
        let mut partition = Self {
            name: std::array::from_fn(|value| value as u8),
            block: std::array::from_fn(|value| 1 << value),
            apart: [1; 16],
            target: [UNKNOWN; 64],
        };
        partition.apart[0] = !1;
        // States are apart if only one of them has an edge on some symbol.
        for symbol in 0..pattern.k {
            let (mut with, mut without): (Values, Values) = (0, 0);
            for state in 1..=pattern.n {
                let values = pattern.row(state)[symbol];
                with |= Values::from(values & NO_EDGE == 0) << state;
                without |= Values::from(values == NO_EDGE) << state;
            }
            for (apart, block) in partition.apart.iter_mut().zip(partition.block) {
                *apart |= select(block & with != 0, without) | select(block & without != 0, with);
            }
        }
        let known = partition.target[pattern.k..].iter_mut();
        for (target, &values) in known.zip(&pattern.values[..pattern.n * pattern.k]) {
            *target = only(values).map_or(UNKNOWN, |value| value as u8);
        }
        partition
    }

    /// Joins the blocks of `p` and `q`, and all that this forces. False if that is ruled out.
    fn join(&mut self, p: usize, q: usize, k: usize) -> bool {
        // At most n - 1 joins each push k pairs.
        let (mut pending, mut count) = ([(0u8, 0u8); 64], 0);
        let (mut p, mut q) = (p & VALUE_MASK, q & VALUE_MASK);
        loop {
            if self.apart[p] >> q & 1 != 0 {
                return false;
            }
            if self.block[p] >> q & 1 == 0 {
                let (kept, gone) = (self.name[p], self.name[q]);
                for symbol in 0..k {
                    let at = (usize::from(kept) * k + symbol) & POSITION_MASK;
                    let (ours, theirs) = (
                        self.target[at],
                        self.target[(usize::from(gone) * k + symbol) & POSITION_MASK],
                    );
                    self.target[at] = ours.min(theirs);
                    pending[count & POSITION_MASK] = (ours, theirs);
                    count += usize::from(ours.max(theirs) != UNKNOWN);
                }
                let block = self.block[p] | self.block[q];
                let apart = self.apart[p] | self.apart[q];
                for value in 0..16 {
                    let inside = self.block[value] & block != 0;
                    let shunned = self.apart[value] & block != 0;
                    self.apart[value] |= select(inside, apart) | select(shunned, block);
                    self.block[value] |= select(inside, block);
                }
                self.name
                    .iter_mut()
                    .for_each(|name| *name = if *name == gone { kept } else { *name });
            }
            if count == 0 {
                return true;
            }
            count -= 1;
            let next = pending[count & POSITION_MASK];
            (p, q) = (usize::from(next.0) & VALUE_MASK, usize::from(next.1) & VALUE_MASK);
        }
    }

    /// Rules out joining the blocks of `p` and `q`.
    #[inline]
    fn separate(&mut self, p: usize, q: usize) {
        let (ours, theirs) = (self.block[p & VALUE_MASK], self.block[q & VALUE_MASK]);
        for value in 0..16 {
            let block = self.block[value];
            self.apart[value] |= select(block == ours, theirs) | select(block == theirs, ours);
        }
    }

    /// The values in blocks of two or more.
    #[inline]
    fn joined(&self) -> Values {
        (0..16)
            .fold(0, |set, value| set | select(self.block[value] != 1 << value, self.block[value]))
    }

    /// The block of `target`, if an edge to it from that of `source` *feeds* it: a block feeds
    /// itself only if no other is joined.
    #[inline]
    fn fed(&self, source: usize, target: usize, joined: Values) -> Values {
        let (source, target) = (self.block[source & VALUE_MASK], self.block[target & VALUE_MASK]);
        select(source != target || source == joined, target)
    }

    /// The joined blocks that the prefix does not feed. A congruence with such a block, unless
    /// it is one pair, has a finer one within it, which rejects the same strings.
    fn unfed(&self, joined: Values, k: usize) -> Values {
        let mut unfed = select(joined.count_ones() > 2, joined);
        for name in members(unfed).filter(|&value| usize::from(self.name[value]) == value) {
            for &target in self.target[name * k..][..k].iter().filter(|&&target| target != UNKNOWN)
            {
                unfed &= !self.fed(name, target.into(), joined);
            }
        }
        unfed
    }

    /// The values whose block may still join that of `value`.
    #[inline]
    fn joinable(&self, value: usize) -> Values {
        !(self.apart[value & VALUE_MASK] | self.block[value & VALUE_MASK])
    }
}

#[inline(always)]
fn select(condition: bool, values: Values) -> Values {
    Values::from(condition).wrapping_neg() & values
}

/// A digit of the tail.
#[derive(Clone, Copy, Default)]
struct Digit {
    /// Its place in a cube.
    offset: usize,
    state: usize,
    symbol: usize,
}

struct Search<'a> {
    k: usize,
    /// The values that are states.
    states: Values,
    whole: Cube,
    most: usize,
    digits: &'a [Digit],
    cubes: &'a mut Vec<Cube>,
}

pub fn reject(pattern: &Pattern, from: usize, most: usize, cubes: &mut Vec<Cube>) -> bool {
    let (n, k) = (pattern.n, pattern.k);
    let (mut digits, mut count) = ([Digit::default(); 16], 0);
    for position in (from..n * k).filter(|&p| only(pattern.values[p]).is_none()) {
        digits[count] =
            Digit { offset: position - from, state: position / k + 1, symbol: position % k };
        count += 1;
    }
    let states = below(n + 1) & !1;
    let mut search =
        Search { k, states, most, whole: pattern.cube(from), digits: &digits[..count], cubes };

    // Settle once which pairs the prefix alone tells apart.
    let mut discrete = Partition::discrete(pattern);
    for q in 2..=n {
        for p in members(discrete.joinable(q) & below(q)) {
            if !{ discrete }.join(p, q, k) {
                discrete.separate(p, q);
            }
        }
    }
    // The states of the tail go first. Most other pairs force one of theirs, and are then ruled out.
    (1..=n).rev().any(|p| search.join_each(&mut discrete, p, states))
}

impl Search<'_> {
    /// Visits the partition with the block of `p` joined to each block that meets `others`.
    /// A join is ruled out after its turn, so no partition is visited twice.
    fn join_each(&mut self, partition: &mut Partition, p: usize, others: Values) -> bool {
        loop {
            let Some(q) = members(partition.joinable(p) & others & self.states).next() else {
                return false;
            };
            let mut coarser = *partition;
            if coarser.join(p, q, self.k) && self.visit(&mut coarser) {
                return true;
            }
            partition.separate(p, q);
        }
    }

    /// Rejects the strings for which `partition` is a congruence, and those that
    /// force a coarser one from it. True if that is the whole block, or there are too many cubes.
    fn visit(&mut self, partition: &mut Partition) -> bool {
        let mut cube = self.whole;
        // The targets that some digit must match, and the digits that must match each other.
        let (mut matched, mut linked): (Values, u32) = (0, 0);
        let mut is_empty = false;
        for (nth, digit) in self.digits.iter().enumerate() {
            let name = usize::from(partition.name[digit.state & VALUE_MASK]);
            let target = partition.target[(name * self.k + digit.symbol) & POSITION_MASK];
            if target != UNKNOWN {
                cube[digit.offset & VALUE_MASK] &=
                    partition.block[usize::from(target) & VALUE_MASK];
                is_empty |= cube[digit.offset & VALUE_MASK] == 0;
                matched |= 1 << target;
            } else if only(partition.block[digit.state & VALUE_MASK]).is_none() {
                linked |= 1 << nth;
            }
        }
        if matched == 0 && linked == 0 || self.cubes.len() > self.most {
            return true;
        }
        if !is_empty {
            let joined = partition.joined();
            self.expand(partition, cube, linked, (joined, partition.unfed(joined, self.k)));
        }
        // A digit that misses its block joins two blocks.
        let joiners = if linked == 0 { matched } else { self.states };
        members(joiners).any(|p| self.join_each(partition, p, self.states))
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
            return self.cubes.extend((unfed == 0).then_some(cube));
        };
        let block = partition.block[first.state];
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
            let (mut part, targets) = (cube, partition.block[value]);
            members(group).for_each(|nth| part[self.digits[nth].offset] &= targets);
            let unfed = unfed & !partition.fed(first.state, value, joined);
            self.expand(partition, part, linked & !group, (joined, unfed));
            values &= !targets;
        }
    }
}
