//! Internals for this package's own benchmarks and fuzzing. They are no part of its API.

use crate::kernel::{ByEdges, Kernel, Scanner};
use crate::run::checkpoint::layout;
use crate::{Result, Run, Selection, Status};
use std::ops::Range;

pub use crate::infer::parallel::TASK_TIMES;
pub use crate::kernel::sliced::Stage;
pub use crate::run::use_of_cores;

/// What a kernel found, and how many strings it tested for that.
#[derive(Debug, PartialEq, Eq)]
pub struct Probe {
    pub by_edges: Vec<u128>,
    pub tested: u128,
}

/// `count` windows of `length` indices, spread evenly over the selection.
pub fn windows(selection: &Selection, count: u128, length: u128) -> Vec<Range<u128>> {
    let Range { start, end } = selection.range;
    let step = (end - start) / count;
    if step <= length {
        return std::iter::once(start..end).collect();
    }
    (0..count)
        .map(|nth| start + nth * step + (step - length) / 2)
        .map(|at| at..at + length)
        .collect()
}

fn tally(mut scanner: Scanner, windows: &[Range<u128>]) -> Probe {
    let mut sink = ByEdges(vec![0; crate::machine::MAX_POSITIONS + 1]);
    for window in windows {
        scanner.scan(window.clone(), &mut sink);
    }
    Probe { by_edges: sink.0, tested: scanner.tested }
}

/// Counts the machines in `windows` on the calling thread.
pub fn kernel(selection: &Selection, kernel: Kernel, windows: &[Range<u128>]) -> Result<Probe> {
    Ok(tally(Scanner::new(selection, kernel)?, windows))
}

/// Counts the strings in `windows` that pass the prefix search and just these stages.
pub fn stages(selection: &Selection, stages: &[Stage], windows: &[Range<u128>]) -> Probe {
    tally(Scanner::sliced(selection, |kernel| kernel.stages = stages.to_vec()), windows)
}

/// Does with `file` all that `status` and `merge` do with a checkpoint.
pub fn read_checkpoint(file: &[u8]) -> bool {
    let Ok(contents) = layout::parse(file) else { return false };
    let status = Status::new(contents, None);
    std::hint::black_box((status.job(), status.progress(), status.flags().take(20).count()));
    // Past a few states, checking a count against the formula would take all the time.
    let job = status.job.clone();
    if status.shape().states() < 7 {
        let _ = crate::jobs::merge_finished(&job, &[("".as_ref(), status)], &Run::new().threads(1));
    }
    true
}
