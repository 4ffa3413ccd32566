//! Counting with one kernel on one thread, to compare the kernels.

use super::{ByEdges, Kernel, Scanner};
use crate::error::Result;
use crate::machine::{MAX_POSITIONS, Selection};
use std::ops::Range;

/// What a kernel found, and how many strings it tested for that.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trial {
    /// The machines with each number of edges.
    pub by_edges: Vec<u128>,
    /// The strings that were tested.
    pub tested: u128,
}

impl Trial {
    pub(crate) fn of(mut scanner: Scanner, windows: &[Range<u128>]) -> Self {
        let mut sink = ByEdges(vec![0; MAX_POSITIONS + 1]);
        for window in windows {
            scanner.scan(window.clone(), &mut sink);
        }
        Self { by_edges: sink.0, tested: scanner.tested }
    }
}

impl Kernel {
    /// Counts the machines in some `windows` of indices, on the calling thread.
    ///
    /// # Errors
    /// If this CPU lacks the kernel's instructions.
    pub fn trial(self, selection: &Selection, windows: &[Range<u128>]) -> Result<Trial> {
        Ok(Trial::of(Scanner::new(selection, self)?, windows))
    }
}

impl Selection {
    /// `count` windows of `length` indices, spread evenly over its range.
    pub fn windows(&self, count: u128, length: u128) -> Vec<Range<u128>> {
        let Range { start, end } = self.range;
        let step = (end - start) / count.max(1);
        if step <= length {
            return std::iter::once(start..end).collect();
        }
        (0..count)
            .map(|nth| start + nth * step + (step - length) / 2)
            .map(|at| at..at + length)
            .collect()
    }
}
