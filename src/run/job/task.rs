//! What is done with the machines that a run finds.

use crate::Selection;
use crate::kernel::{Flow, Found};
use crate::machine::Table;
use crate::machine::index::Cursor;
use crate::measure::{Effort, batch::Batch, generator::Generator};
use crate::write::Buffer;
use fearless_simd::Level;
use serde::{Serialize, de::DeserializeOwned};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Output after which a piece ends, finished or not.
const MAX_OUTPUT: usize = 8 << 20;

/// A job's result must not depend on how it is cut into pieces, or on the order
/// in which their tallies are added. Their output is written in order.
pub trait Task: Sync {
    type Tally: Send + Serialize + DeserializeOwned;

    /// The least time in which it can do a fair share of work, where that is long.
    fn least_unit_time(&self) -> Duration {
        Duration::ZERO
    }

    /// Whether its tallies must be added in the order of their positions.
    fn is_ordered(&self) -> bool {
        false
    }

    /// Fails once some piece has. No piece is added after that.
    fn check(&self) -> crate::Result<()> {
        Ok(())
    }

    /// Completes the tally of a piece, on the thread that made it.
    fn finish(&self, _tally: &mut Self::Tally) {}

    fn empty(&self) -> Self::Tally;

    fn add(&self, total: &mut Self::Tally, part: Self::Tally);

    /// Whether a tally read from a checkpoint can be one of this task, over this number of
    /// `machines`.
    fn is_plausible(&self, tally: &Self::Tally, machines: u128) -> bool;
}

/// A task on machines that have an index.
pub trait OnMachines: Task {
    /// As [`Sink::needs_indices`](crate::kernel::Sink::needs_indices).
    const NEEDS_INDICES: bool = true;

    /// Deals with `found`, which are of `selection`, and counts them in `piece.machines`.
    fn take(
        &self,
        selection: &Selection,
        found: &Found<'_>,
        piece: &mut Piece<Self::Tally>,
    ) -> Flow;
}

/// A task on the draws from an ensemble.
pub trait OnProcesses: Task {
    fn take_drawn(
        &self,
        number: u64,
        drawn: Generator,
        tally: &mut Self::Tally,
        output: &mut Buffer,
    );
}

/// When the work on a unit must end, finished or not.
#[derive(Clone)]
pub struct Deadline {
    pub at: Instant,
    pub is_stopping: Arc<AtomicBool>,
}

impl Deadline {
    pub fn is_due(&self, output: &Buffer) -> bool {
        output.len() >= MAX_OUTPUT || self.is_stopping.load(Relaxed) || Instant::now() >= self.at
    }
}

/// One thread's work on one unit.
pub struct Piece<T> {
    pub machines: u64,
    pub tally: T,
    pub output: Buffer,
    /// Machines that were left out because a value could not be decided.
    pub undecided: u64,
    /// The vector instructions to use.
    pub level: Level,
    pub cursor: Cursor,
    /// In a sample, the key of the draw that is being taken.
    pub key: u64,
    pub deadline: Deadline,
}

impl<T> Piece<T> {
    pub fn is_full(&self) -> bool {
        self.output.len() >= MAX_OUTPUT
    }

    pub fn is_due(&self) -> bool {
        self.deadline.is_due(&self.output)
    }

    /// Visits and counts the machines in batches of up to `size`.
    pub fn each_batch(
        &mut self,
        found: &Found<'_>,
        size: usize,
        selection: &Selection,
        effort: Effort,
        mut visit: impl FnMut(&Batch<'_>, &mut Self),
    ) -> Flow {
        found.each_chunk(size, |indices| {
            let mut batch = Batch::new(indices, selection, effort, self.level, &mut self.cursor);
            batch.key = self.key;
            visit(&batch, self);
            self.machines += batch.weights().iter().map(|&weight| u64::from(weight)).sum::<u64>();
            if self.is_due() {
                Flow::Break(indices[indices.len() - 1] + 1)
            } else {
                Flow::Continue(())
            }
        })
    }

    /// Visits and counts the machines, and looks at the clock after each `patience` of them.
    #[inline]
    pub fn each_machine(
        &mut self,
        found: &Found<'_>,
        patience: u64,
        mut visit: impl FnMut(u128, &Table, &mut T, &mut Buffer),
    ) -> Flow {
        found.each_index(|index| {
            visit(index, self.cursor.seek(index), &mut self.tally, &mut self.output);
            self.machines += 1;
            let is_due = self.machines.is_multiple_of(patience) && self.is_due();
            if is_due { Flow::Break(index + 1) } else { Flow::Continue(()) }
        })
    }
}
