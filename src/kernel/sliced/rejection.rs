//! The search for the cubes of one block, stage by stage.

use super::tail::Tail;
use super::{canonical, connectivity, minimality, twins};
use crate::kernel::pattern::{Cube, NO_EDGE, Pattern};
use crate::kernel::skeleton::{Filters, Skeleton};
use crate::{Class, Selection};
use fearless_simd::Level;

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
}

pub struct Rejection<'a> {
    level: Level,
    pub selection: &'a Selection,
    pub filters: Filters,
    stages: &'a [Stage],
    /// The position at which the cubes begin.
    pub from: usize,
    /// The search gives up once it has more cubes, and its result then means nothing.
    most: usize,
    pub cubes: &'a mut Vec<Cube>,
}

impl<'a> Rejection<'a> {
    pub fn new(
        level: Level,
        selection: &'a Selection,
        stages: &'a [Stage],
        tail: &Tail,
        cubes: &'a mut Vec<Cube>,
    ) -> Self {
        let filters = Filters::new(selection);
        Self {
            level,
            selection,
            filters,
            stages,
            from: tail.from,
            most: tail.bytes / 2 / size_of::<Cube>(),
            cubes,
        }
    }

    /// Finds cubes that cover the rejected strings of `pattern`, or returns true if all are.
    pub fn search(&mut self, pattern: &mut Pattern, by_skeleton: bool) -> bool {
        self.cubes.clear();
        if by_skeleton {
            self.by_skeleton(pattern, Skeleton::of(pattern))
        } else {
            self.by_stages(pattern)
        }
    }

    pub fn has_given_up(&self) -> bool {
        self.cubes.len() > self.most
    }

    fn by_stages(&mut self, pattern: &mut Pattern) -> bool {
        let Self { level, selection, from, most, .. } = *self;
        let cubes = &mut *self.cubes;
        if selection.inputs.is_some()
            && reject_unanswered(pattern, selection.answers(), from, cubes)
        {
            return true;
        }
        if selection.full_alphabet {
            reject_unused_symbols(pattern, from, cubes);
        }
        self.stages.iter().any(|stage| match stage {
            Stage::Connectivity => connectivity::reject(pattern, from, cubes),
            Stage::CanonicalRoot => {
                canonical::reject(pattern, selection.up_to_symbols, from, most, cubes)
            }
            Stage::Minimality if selection.class == Class::General => {
                twins::reject(pattern, from, cubes)
            }
            Stage::Minimality => minimality::reject(level, pattern, from, most, cubes),
        })
    }

    /// Runs the stages for each way to settle which positions are edges. With few edges that
    /// leaves few digits open, and no cubes are sought for strings with too many.
    fn by_skeleton(&mut self, pattern: &mut Pattern, skeleton: Skeleton) -> bool {
        let Some((at, parts)) = skeleton.split() else { return self.by_stages(pattern) };
        let values = pattern.values[at];
        let mut is_whole = true;
        for (part, skeleton) in parts {
            pattern.values[at] = values & part;
            let known = self.cubes.len();
            let is_rejected = self.filters.exclude(skeleton) || self.by_skeleton(pattern, skeleton);
            if self.has_given_up() {
                break;
            }
            if is_rejected {
                self.cubes.truncate(known);
                self.cubes.push(pattern.cube(self.from));
            }
            is_whole &= is_rejected;
        }
        pattern.values[at] = values;
        is_whole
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

/// Adds a cube for each state and input that only the tail could answer. True if one has no answer at all.
fn reject_unanswered(
    pattern: &Pattern,
    answers: usize,
    from: usize,
    cubes: &mut Vec<Cube>,
) -> bool {
    for first in (0..pattern.n * pattern.k).step_by(answers) {
        let values = &pattern.values[first..][..answers];
        if values.iter().all(|&values| values == NO_EDGE) {
            return true;
        } else if values.iter().all(|values| values & NO_EDGE != 0) {
            let mut cube = pattern.cube(from);
            (first.max(from)..first + answers).for_each(|position| cube[position - from] = NO_EDGE);
            cubes.push(cube);
        }
    }
    false
}
