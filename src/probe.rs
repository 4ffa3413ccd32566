//! Internals for this package's own benchmarks and fuzzing. They are no part of its API.

use crate::kernel::Scanner;
use crate::kernel::trial::Trial;
use crate::run::checkpoint::layout;
use crate::{Run, Selection, Status};
use std::ops::Range;

pub use crate::infer::parallel::TASK_TIMES;
pub use crate::kernel::sliced::Stage;

pub use crate::run::use_of_cores;

/// Counts the strings in `windows` that pass the prefix search and just these stages.
pub fn stages(selection: &Selection, stages: &[Stage], windows: &[Range<u128>]) -> Trial {
    Trial::of(Scanner::sliced(selection, |kernel| kernel.stages = stages.to_vec()), windows)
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
