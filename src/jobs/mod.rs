//! What is done with the machines that a run finds: a file and a `Task` for each job.

mod count;
mod extremes;
mod fold;
mod formula;
mod infer;
mod list;
mod merge;
mod status;
mod stored;
mod survey;

pub use count::Count;
pub use extremes::{Extreme, Extremes};
pub use fold::{Fold, Member};

#[cfg(feature = "probe")]
pub(crate) use merge::merge_finished;
pub use merge::{Merged, merge};
pub use status::{FlagProgress, Status};
pub use survey::Survey;

use crate::Result;
use crate::run::Job;
use merge::Shards;

/// What `merge` must know of a job, given only its checkpoints.
struct Kind {
    names: &'static [&'static str],
    /// Adds up the tallies, and puts the result in its place.
    merge: fn(&Shards<'_>, &mut Merged) -> Result<()>,
}

const KINDS: [Kind; 6] =
    [fold::KIND, count::KIND, list::KIND, survey::KIND, extremes::KIND, infer::KIND];

impl Kind {
    /// None for a job of a later release.
    fn of(job: &Job) -> Option<Self> {
        KINDS.into_iter().find(|kind| kind.names.contains(&&*job.name))
    }
}
