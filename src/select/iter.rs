//! A lazy, single-threaded iterator over a selection.

use super::Selector;
use crate::kernel::{Flow, Found, Sink};
use crate::machine::index::{Cursor, FlagSpan};
use crate::{Machine, Selection, Topology};
use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

/// Machines found ahead of the reader, at most.
const BATCH: usize = 1 << 16;

/// The members of a [`Selection`], in ascending index order.
pub struct Topologies {
    search: Selector,
    unscanned: Range<u128>,
    ahead: VecDeque<u128>,
    cursor: Cursor,
    undecided: u128,
}

struct Batch<'a> {
    indices: &'a mut VecDeque<u128>,
    undecided: &'a mut u128,
    deadline: Instant,
}

impl Sink for Batch<'_> {
    fn take(&mut self, _: &FlagSpan, found: &Found<'_>) -> Flow {
        found.each_index(|index| {
            self.indices.push_back(index);
            if self.indices.len() < BATCH { Flow::Continue(()) } else { Flow::Break(index + 1) }
        })
    }

    fn leave_undecided(&mut self, _: u32) {
        *self.undecided += 1;
    }

    fn is_due(&mut self) -> bool {
        Instant::now() >= self.deadline
    }
}

/// The topological ε-machines of a [`Selection`], in ascending index order.
#[derive(Debug)]
pub struct Machines(Topologies);

impl Selection {
    /// Iterates over the selection, on the calling thread.
    pub fn topologies(&self) -> Topologies {
        Topologies {
            search: Selector::fastest(self),
            undecided: 0,
            unscanned: self.range.clone(),
            ahead: VecDeque::new(),
            cursor: Cursor::new(self.shape, 0),
        }
    }

    /// Iterates over its topological ε-machines. In the general class those are only a part.
    pub fn machines(&self) -> Machines {
        Machines(self.topological().topologies())
    }
}

impl Machines {
    /// As [`Topologies::undecided`].
    pub fn undecided(&self) -> u128 {
        self.0.undecided()
    }

    /// As [`Topologies::poll`].
    pub fn poll(&mut self) -> bool {
        self.0.poll()
    }
}

impl Topologies {
    /// How many machines it has left out so far because a condition could not be decided.
    pub fn undecided(&self) -> u128 {
        self.undecided
    }

    /// Searches for some milliseconds, unless [`Iterator::next`] can answer
    /// at once, and says whether it now can. Where machines are far apart,
    /// this lets the caller do other things between them.
    pub fn poll(&mut self) -> bool {
        let is_ready = |this: &Self| !this.ahead.is_empty() || this.unscanned.is_empty();
        if !is_ready(self) {
            let deadline = Instant::now() + Duration::from_millis(20);
            let mut batch =
                Batch { indices: &mut self.ahead, undecided: &mut self.undecided, deadline };
            self.unscanned.start = self.search.scan(self.unscanned.clone(), &mut batch);
        }
        is_ready(self)
    }
}

impl Iterator for Machines {
    type Item = Machine;

    fn next(&mut self) -> Option<Machine> {
        self.0.next().map(Machine)
    }
}

impl Iterator for Topologies {
    type Item = Topology;

    fn next(&mut self) -> Option<Topology> {
        while !self.poll() {}
        let index = self.ahead.pop_front()?;
        Some(Topology::from_canonical(self.cursor.seek(index), index))
    }
}

impl std::iter::FusedIterator for Machines {}
impl std::iter::FusedIterator for Topologies {}

impl std::fmt::Debug for Topologies {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Topologies").field("unscanned", &self.unscanned).finish_non_exhaustive()
    }
}
