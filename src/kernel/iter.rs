//! A lazy, single-threaded iterator over a selection.

use super::{Flow, Found, Scanner, Sink};
use crate::machine::index::{Cursor, FlagSpan};
use crate::{Machine, Selection};
use std::collections::VecDeque;
use std::ops::Range;
use std::time::{Duration, Instant};

/// Machines found ahead of the reader, at most.
const BATCH: usize = 1 << 16;

/// The machines of a [`Selection`], in ascending index order.
pub struct Machines {
    scanner: Scanner,
    unscanned: Range<u128>,
    ahead: VecDeque<u128>,
    cursor: Cursor,
}

struct Batch<'a> {
    indices: &'a mut VecDeque<u128>,
    deadline: Instant,
}

impl Sink for Batch<'_> {
    fn take(&mut self, _: &FlagSpan, found: &Found<'_>) -> Flow {
        found.each_index(|index| {
            self.indices.push_back(index);
            if self.indices.len() < BATCH { Flow::Continue(()) } else { Flow::Break(index + 1) }
        })
    }

    fn is_due(&mut self) -> bool {
        Instant::now() >= self.deadline
    }
}

impl Selection {
    /// Iterates over the selected machines, on the calling thread.
    pub fn machines(&self) -> Machines {
        Machines {
            scanner: Scanner::fastest(self),
            unscanned: self.range.clone(),
            ahead: VecDeque::new(),
            cursor: Cursor::new(self.shape, 0),
        }
    }
}

impl Machines {
    /// Searches for some milliseconds, unless [`Iterator::next`] can answer
    /// at once, and says whether it now can. Where machines are far apart,
    /// this lets the caller do other things between them.
    pub fn poll(&mut self) -> bool {
        let is_ready = |this: &Self| !this.ahead.is_empty() || this.unscanned.is_empty();
        if !is_ready(self) {
            let deadline = Instant::now() + Duration::from_millis(20);
            let mut batch = Batch { indices: &mut self.ahead, deadline };
            self.unscanned.start = self.scanner.scan(self.unscanned.clone(), &mut batch);
        }
        is_ready(self)
    }
}

impl Iterator for Machines {
    type Item = Machine;

    fn next(&mut self) -> Option<Machine> {
        while !self.poll() {}
        let index = self.ahead.pop_front()?;
        Some(Machine::from_canonical(self.cursor.seek(index), index))
    }
}

impl std::iter::FusedIterator for Machines {}
