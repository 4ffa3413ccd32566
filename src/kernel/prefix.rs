//! The depth-first search over the leading digits of a flag, which drops hopeless subtrees.

use super::challenger::{self, AllOrNothing};
use super::pattern::{NO_EDGE, Pattern, ROOT, Values, only};
use super::skeleton::{Filters, Skeleton};
use super::{Flow, Sink};
use crate::machine::index::{FlagSpan, overlap};
use crate::machine::{Flag, members};
use crate::{Class, Selection};
use std::ops::Range;

/// The strings that share one prefix.
pub struct Leaf<'a> {
    pub pattern: &'a mut Pattern,
    /// The index of the pattern's first string.
    pub first: u128,
    /// The pattern's indices that are wanted.
    pub window: Range<u128>,
    /// The edges outside the tail's digits.
    pub edges: usize,
}

impl Leaf<'_> {
    /// The window, counted from the first string.
    pub fn offsets(&self) -> Range<u64> {
        (self.window.start - self.first) as u64..(self.window.end - self.first) as u64
    }
}

pub struct Prefixes {
    pub selection: Selection,
    filters: Filters,
    /// Position and radix of each digit of the prefix.
    digits: Vec<(usize, usize)>,
}

/// What stays fixed during one search.
struct Walk<'a, F> {
    prefixes: &'a Prefixes,
    window: Range<u128>,
    sink: &'a mut dyn Sink,
    leaf: F,
}

impl Prefixes {
    pub fn new(selection: &Selection) -> Self {
        Self { selection: selection.clone(), filters: Filters::new(selection), digits: Vec::new() }
    }

    /// Calls `leaf` for each setting of all but the last `tail` digits that may lead to a machine.
    pub fn walk(
        &mut self,
        flag: &FlagSpan,
        window: Range<u128>,
        tail: usize,
        sink: &mut dyn Sink,
        leaf: impl FnMut(Leaf<'_>, &mut dyn Sink) -> Flow,
    ) -> Flow {
        if self.selection.class == Class::Topological && must_be_complete(&flag.flag) {
            return Flow::Continue(());
        }
        self.digits.clear();
        self.digits.extend(flag.flag.digits());
        self.digits.truncate(self.digits.len() - tail);
        let mut pattern = Pattern::new(&flag.flag);
        let edges = pattern.n - 1;
        Walk { prefixes: self, window, sink, leaf }.descend(&mut pattern, 0, &flag.indices, edges)
    }

    fn is_hopeless(&self, pattern: &mut Pattern) -> bool {
        self.filters.exclude(Skeleton::of(pattern))
            || has_stranded_state(pattern)
            || has_equal_rows(pattern, self.selection.class)
            || challenger::search(pattern, self.selection.up_to_symbols, &mut AllOrNothing)
    }
}

/// If state 0 finds a new state on every symbol, a root that lacks an edge gives an earlier
/// string. So only complete DFAs are canonical, and those are not minimal.
pub fn must_be_complete(flag: &Flag) -> bool {
    let k = flag.shape.symbols();
    flag.shape.states() > k && flag.position(k) == k - 1
}

/// Whether some state cannot return to state 0, whichever values are chosen.
fn has_stranded_state(pattern: &Pattern) -> bool {
    let mut stranded: Values = super::pattern::below(pattern.n + 1) & !(NO_EDGE | 1 << ROOT);
    loop {
        let before = stranded;
        for state in members(before) {
            if pattern.row(state).iter().any(|values| values & !(stranded | NO_EDGE) != 0) {
                stranded ^= 1 << state;
            }
        }
        if stranded == before {
            return stranded != 0;
        }
    }
}

/// Whether two states are already known to have the same targets, where that makes them equivalent.
fn has_equal_rows(pattern: &Pattern, class: Class) -> bool {
    let edges = |state: usize| pattern.row(state).iter().filter(|&&v| v != NO_EDGE).count();
    let counts = |&state: &usize| class == Class::Topological || edges(state) == 1;
    let is_known = |&state: &usize| pattern.row(state).iter().all(|&v| only(v).is_some());
    let same = |p, q| pattern.row(p).iter().zip(pattern.row(q)).all(|(a, b)| a == b);
    (2..=pattern.n).filter(is_known).filter(counts).any(|q| (1..q).any(|p| same(p, q)))
}

impl<F: FnMut(Leaf<'_>, &mut dyn Sink) -> Flow> Walk<'_, F> {
    fn descend(
        &mut self,
        pattern: &mut Pattern,
        depth: usize,
        indices: &Range<u128>,
        edges: usize,
    ) -> Flow {
        let window = overlap(indices, &self.window);
        if window.is_empty() {
            return Flow::Continue(());
        }
        if window.start > self.window.start && self.sink.is_due() {
            return Flow::Break(window.start);
        }
        if self.prefixes.is_hopeless(pattern) {
            return Flow::Continue(());
        }
        let Some(&(position, radix)) = self.prefixes.digits.get(depth) else {
            let leaf = Leaf { pattern, first: indices.start, window, edges };
            return (self.leaf)(leaf, self.sink);
        };
        let values = pattern.values[position];
        let step = (indices.end - indices.start) / radix as u128;
        for value in 0..radix {
            pattern.values[position] = 1 << value;
            let start = indices.start + step * value as u128;
            self.descend(
                pattern,
                depth + 1,
                &(start..start + step),
                edges + usize::from(value > 0),
            )?;
        }
        pattern.values[position] = values;
        Flow::Continue(())
    }
}
