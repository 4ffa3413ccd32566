//! Stored runs that an earlier release began by another method: with other random probabilities, or
//! with other starts of several series.
//!
//! Such a run is finished as it was begun. Its job lacks the setting `draws` or `starts`, so it never
//! equals a new job, and `merge` refuses to add up shards of the two kinds.

use super::CheckpointFile;
use crate::Measure;
use crate::run::files::folder::{checkpoints_in, folder_of};
use crate::run::options::Checkpointing;
use crate::run::{Domain, Job, Output, Run};
use std::path::Path;

impl Run {
    /// `job`, or the same with the earlier draws if its checkpoint has those.
    pub(crate) fn as_stored(&self, job: Job, output: Option<&Output<'_>>) -> Job {
        let Some(selection) = job.domain.selection().filter(|own| own.varies_by_draw()) else {
            return job;
        };
        let selection = selection.clone().with_earlier_draws();
        let domain = match job.domain.draws() {
            Some(draws) => Domain::Sample(selection, draws),
            None => Domain::all_of(&selection),
        };
        let earlier = Job { domain, ..job.clone() };
        if !self.has_begun(&job, &earlier, output) {
            return job;
        }
        self.warn(
            "this run was begun by an earlier release, and goes on with its random probabilities, \
             which are distorted for a small Dirichlet parameter and repeat within a sample; \
             remove its checkpoints to start over with better ones",
        );
        earlier
    }

    /// `job`, on one machine of each class under permutations of the symbols if that gives the same for
    /// these `measures`. A run that has begun on every machine goes on so. So does a shard, since others of its job may have.
    pub(crate) fn by_classes(&self, job: Job, measures: impl Iterator<Item = Measure>) -> Job {
        let all = job.domain.enumeration().filter(|_| job.shard.count() == 1);
        let Some(selection) = all.and_then(|all| all.main().by_classes(measures)) else {
            return job;
        };
        let weighted = Job { domain: Domain::all_of(&selection), ..job.clone() };
        if self.has_begun(&weighted, &job, None) { job } else { weighted }
    }

    /// Whether the checkpoint of `job` holds the `earlier` one. A shard that has not begun follows
    /// the other shards in its folder.
    pub(crate) fn has_begun(&self, job: &Job, earlier: &Job, output: Option<&Output<'_>>) -> bool {
        let place = |job: &Job| match &self.checkpointing {
            Checkpointing::File(file) => Some(file.clone()),
            Checkpointing::Folder(folder) => {
                let path = output.and_then(Output::path).unwrap_or(Path::new(""));
                Some(job.checkpoint_in(folder, path.as_os_str().as_encoded_bytes()))
            }
            _ => None,
        };
        let Some((own, old)) = place(job).zip(place(earlier)) else { return false };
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
        holds_earlier(&old) || follows_others()
    }
}
