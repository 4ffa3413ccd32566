//! Which positions of a pattern are edges, and whether a selection's filters allow that.

use super::pattern::{NO_EDGE, Pattern, Values};
use crate::{Selection, machine::members};

/// A bit for each position.
#[derive(Clone, Copy)]
pub struct Skeleton {
    /// The edges of every string, and those of some.
    pub sure: u64,
    pub possible: u64,
}

impl Skeleton {
    pub fn of(pattern: &Pattern) -> Self {
        let values = pattern.values[..pattern.n * pattern.k].iter().rev();
        let (sure, possible) = values.fold((0, 0), |(sure, possible), &values| {
            (
                sure * 2 + u64::from(values & NO_EDGE == 0),
                possible * 2 + u64::from(values != NO_EDGE),
            )
        });
        Self { sure, possible }
    }

    /// The first position that is open, if any. With it come the values that make it no edge and
    /// those that make it one, each with the skeleton that results.
    #[inline]
    pub fn split(self) -> Option<(usize, [(Values, Self); 2])> {
        let at = members(self.possible & !self.sure).next()?;
        let without = Self { possible: self.possible ^ 1 << at, ..self };
        Some((at, [(NO_EDGE, without), (!NO_EDGE, Self { sure: self.sure | 1 << at, ..self })]))
    }
}

#[derive(Clone, Copy)]
pub struct Filters {
    k: usize,
    /// The first position of each state.
    rows: u64,
    /// The same for each run of `answers` positions, which must have an edge.
    groups: u64,
    answers: usize,
    least: usize,
    most: usize,
    full_alphabet: bool,
}

impl Filters {
    pub fn new(selection: &Selection) -> Self {
        let (n, k) = (selection.shape.states(), selection.shape.symbols());
        let rows = (0..n).map(|state| 1 << (state * k)).sum();
        let (least, most) = selection.edges.clone().into_inner();
        let answers = selection.answers();
        let groups = (0..n * k).step_by(answers).map(|first| 1 << first).sum();
        Self { k, rows, groups, answers, least, most, full_alphabet: selection.full_alphabet }
    }

    /// Whether no machine with this skeleton has a selected number of edges and symbols.
    #[inline]
    pub fn exclude(&self, Skeleton { sure, possible }: Skeleton) -> bool {
        let bare = |edges: u64| {
            (0..self.answers).fold(self.groups, |bare, symbol| bare & !(edges >> symbol))
        };
        let unused = |edges: u64| {
            let is_unused = |symbol: &usize| edges >> symbol & self.rows == 0;
            if self.full_alphabet { (0..self.k).filter(is_unused).count() } else { 0 }
        };
        let needed = unused(sure).max(bare(sure).count_ones() as usize);
        sure.count_ones() as usize + needed > self.most
            || (possible.count_ones() as usize) < self.least
            || bare(possible) != 0
            || unused(possible) > 0
    }
}
