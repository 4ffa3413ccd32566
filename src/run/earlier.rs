//! Stored runs whose random probabilities were drawn in the earlier way.
//!
//! Such a run is finished as it was begun. Its job lacks the setting `draws`, so it never equals
//! a new job, and `merge` refuses to add up shards of the two kinds.

use super::checkpoint::CheckpointFile;
use super::folder::{checkpoints_in, folder_of};
use super::options::Checkpointing;
use super::{Job, Output, Run};
use std::path::Path;

impl Run {
    /// `job`, or the same with the earlier draws if its checkpoint has those. A shard that has
    /// not begun follows the other shards in its folder.
    pub(crate) fn as_stored(&self, job: Job, output: Option<&Output<'_>>) -> Job {
        if !job.main_selection().varies_by_draw() {
            return job;
        }
        let selections =
            job.selections.iter().map(|each| each.clone().with_earlier_draws()).collect();
        let earlier = Job { selections, ..job.clone() };
        let place = |job: &Job| match &self.checkpointing {
            Checkpointing::File(file) => Some(file.clone()),
            Checkpointing::Folder(folder) => {
                let path = output.and_then(Output::path).unwrap_or(Path::new(""));
                Some(folder.join(job.file_name(path.as_os_str().as_encoded_bytes())))
            }
            _ => None,
        };
        let Some((own, old)) = place(&job).zip(place(&earlier)) else { return job };
        let holds_earlier = |path: &Path| {
            CheckpointFile::read(path).is_ok_and(|found| {
                found.job.whole() == earlier.whole() && found.job.shard.count() == job.shard.count()
            })
        };
        let follows_others = || {
            job.shard.count() > 1
                && !CheckpointFile::exists(&own)
                && checkpoints_in(folder_of(&own)).iter().flatten().any(|path| holds_earlier(path))
        };
        if !holds_earlier(&old) && !follows_others() {
            return job;
        }
        self.warn(
            "this run was begun by an earlier release, and goes on with its random probabilities, \
             which are distorted for a small Dirichlet parameter and repeat within a sample; \
             remove its checkpoints to start over with better ones",
        );
        earlier
    }
}
