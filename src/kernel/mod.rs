//! Which strings of an index range are machines. Kernels know nothing of threads or files.

mod challenger;
mod choice;
mod found;
mod packed;
mod pattern;
mod prefix;
mod reference;
mod skeleton;
pub(crate) mod sliced;

pub use choice::Kernel;
pub(crate) use found::Found;
pub(crate) use reference::is_selected;

use crate::machine::index::{FlagSpan, overlap};
use crate::{Result, Selection};
use std::ops::{ControlFlow, Range};

/// `Break(i)` stops a scan with every index below `i` dealt with, and none from `i` on.
pub(crate) type Flow = ControlFlow<u128>;

/// Receives a scan's machines in ascending order.
pub(crate) trait Sink {
    fn take(&mut self, flag: &FlagSpan, found: &Found<'_>) -> Flow;

    /// If not, it only calls [`Found::tally`] and never breaks, and the machines may come in any order.
    fn needs_indices(&self) -> bool {
        true
    }

    /// Whether to stop. It is asked often, also where there is no machine.
    fn is_due(&mut self) -> bool {
        false
    }

    /// Hears of a machine that is left out because a condition could not be decided, and of how many it stands for.
    fn leave_undecided(&mut self, _weight: u32) {}
}

impl<F: FnMut(&Found<'_>) -> Flow> Sink for F {
    fn take(&mut self, _: &FlagSpan, found: &Found<'_>) -> Flow {
        self(found)
    }
}

/// A sink that adds each machine under its number of edges.
pub(crate) struct ByEdges(pub Vec<u128>);

impl Sink for ByEdges {
    fn take(&mut self, _: &FlagSpan, found: &Found<'_>) -> Flow {
        found.tally(&mut self.0);
        Flow::Continue(())
    }

    fn needs_indices(&self) -> bool {
        false
    }
}

/// The interface of a kernel.
trait Scan: Send + Sync {
    /// Finds the machines in `window`, which lies within `flag`, and adds
    /// the number of strings that it did not prune to `tested`.
    fn scan(
        &mut self,
        flag: &FlagSpan,
        window: Range<u128>,
        sink: &mut dyn Sink,
        tested: &mut u128,
    ) -> Flow;
}

/// A kernel, set up for one selection.
pub(crate) struct Scanner {
    selection: Selection,
    kernel: Box<dyn Scan>,
    /// Strings tested so far, singly or as lanes.
    pub tested: u128,
}

impl Scanner {
    pub fn new(selection: &Selection, kernel: Kernel) -> Result<Self> {
        let kernel: Box<dyn Scan> = match kernel {
            Kernel::Reference => Box::new(reference::Reference::new(selection)),
            Kernel::Packed => Box::new(packed::Packed::new(selection)),
            _ => Box::new(sliced::Sliced::new(selection, kernel.level()?)),
        };
        Ok(Self { selection: selection.clone(), kernel, tested: 0 })
    }

    /// The default kernel, which every CPU can run.
    pub fn fastest(selection: &Selection) -> Self {
        Self::sliced(selection, |_| {})
    }

    /// The default kernel, after `adjust` has changed its settings.
    pub fn sliced(selection: &Selection, adjust: impl FnOnce(&mut sliced::Sliced)) -> Self {
        let mut kernel = Box::new(sliced::Sliced::new(selection, fearless_simd::Level::new()));
        adjust(&mut kernel);
        Self { selection: selection.clone(), kernel, tested: 0 }
    }

    /// Scans `range` until `sink` stops it, and returns the first index not dealt with.
    /// Unless the sink refuses the very first machine, that is past `range.start`.
    pub fn scan(&mut self, range: Range<u128>, sink: &mut dyn Sink) -> u128 {
        if self.selection.is_plainly_empty() {
            return range.end;
        }
        for flag in FlagSpan::across(self.selection.shape, range.clone()) {
            let window = overlap(&flag.indices, &range);
            if window.start > range.start && sink.is_due() {
                return window.start;
            }
            if let Flow::Break(index) = self.kernel.scan(&flag, window, sink, &mut self.tested) {
                return index;
            }
        }
        range.end
    }
}

#[cfg(test)]
mod tests;
pub mod trial;
