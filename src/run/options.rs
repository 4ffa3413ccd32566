//! How a job is run. None of this changes what a whole job finds.

use super::job::shard::Shard;
use crate::kernel::Kernel;
use crate::message::Message;
use crate::progress::{Executor, Observer, WithoutProgress};
use std::sync::{Arc, Mutex};
use std::{path::PathBuf, time::Duration};

#[derive(Clone)]
pub(super) enum Checkpointing {
    Off,
    Folder(PathBuf),
    File(PathBuf),
    Memory(Arc<dyn Fn(Vec<u8>) + Send + Sync>),
}

/// Threads, kernel, shard and checkpoint for counting, listing, sampling, surveying and inferring.
///
/// ```
/// # use finitary::{Run, Selection, Shape};
/// let count = Run::new().threads(2).count(&Selection::new(Shape::new(6, 2)?))?;
/// assert_eq!(count.machines, 1_132_613);
/// # Ok::<(), finitary::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Run {
    pub(crate) executor: Executor,
    pub(crate) kernel: Kernel,
    pub(crate) shard: Shard,
    pub(super) checkpointing: Checkpointing,
    pub(super) interval: Duration,
    /// Where automatic checkpoints are noted that are to be removed later, and not as their jobs end.
    pub(super) spent: Option<Arc<Mutex<Vec<PathBuf>>>>,
}

impl Default for Run {
    fn default() -> Self {
        Self::new()
    }
}

impl Run {
    /// All cores, the default kernel, the whole job, no checkpoint.
    pub fn new() -> Self {
        Self {
            executor: Executor { threads: None, observer: Arc::new(()) },
            kernel: Kernel::default(),
            shard: Shard::WHOLE,
            checkpointing: Checkpointing::Off,
            interval: Duration::from_secs(2),
            spent: None,
        }
    }

    /// Works on this many threads, from 1 to 1024.
    pub fn threads(self, threads: usize) -> Self {
        Self { executor: Executor { threads: Some(threads), ..self.executor }, ..self }
    }

    /// Finds the machines with this kernel.
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Does only this part of the job.
    pub fn shard(self, shard: Shard) -> Self {
        Self { shard, ..self }
    }

    /// Resumes from this file if it exists, saves progress to it, and leaves the result in it.
    pub fn checkpoint(self, file: impl Into<PathBuf>) -> Self {
        Self { checkpointing: Checkpointing::File(file.into()), ..self }
    }

    /// Keeps a checkpoint in this folder, named after the job, if the run outlasts one
    /// interval. It is removed on success, unless it holds a shard's tallies for [`merge`].
    ///
    /// [`merge`]: crate::merge
    pub fn checkpoint_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { checkpointing: Checkpointing::Folder(folder.into()), ..self }
    }

    /// Writes no checkpoint file, but hands `keep` the bytes of one when the run ends or is
    /// stopped. A shard on a host without a disk can send them home for [`merge`].
    ///
    /// [`merge`]: crate::merge
    pub fn checkpoint_in_memory(self, keep: impl Fn(Vec<u8>) + Send + Sync + 'static) -> Self {
        Self { checkpointing: Checkpointing::Memory(Arc::new(keep)), ..self }
    }

    /// Saves progress this long after each save. The default is 2 seconds.
    pub fn checkpoint_interval(self, interval: Duration) -> Self {
        Self { interval, ..self }
    }

    /// Reports to this observer.
    pub fn observer(self, observer: Arc<dyn Observer>) -> Self {
        Self { executor: Executor { observer, ..self.executor }, ..self }
    }

    fn spelled(&self, message: impl Into<Message>) -> Message {
        message.into().spelled(|setting| self.executor.observer.spell(setting))
    }

    pub(crate) fn remark(&self, message: impl Into<Message>) {
        self.executor.observer.remark(&self.spelled(message));
    }

    pub(crate) fn warn(&self, message: impl Into<Message>) {
        self.executor.observer.warn(&self.spelled(message));
    }

    /// Tells the observer of each of the `warnings`, and returns them as it has heard them.
    pub(crate) fn warn_of(&self, warnings: impl IntoIterator<Item = Message>) -> Vec<Message> {
        let spelled = warnings.into_iter().map(|warning| self.spelled(warning));
        spelled.inspect(|warning| self.executor.observer.warn(warning)).collect()
    }

    pub(crate) fn has_checkpoint(&self) -> bool {
        !matches!(self.checkpointing, Checkpointing::Off)
    }

    /// For a short part of a job, whose progress would be taken for that of the whole.
    pub(crate) fn without_progress(self) -> Self {
        let observer = Arc::new(WithoutProgress(self.executor.observer.clone()));
        self.observer(observer)
    }

    pub(crate) fn without_checkpoint(&self) -> Self {
        Self { checkpointing: Checkpointing::Off, ..self.clone() }
    }
}

impl std::fmt::Debug for Run {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Run")
            .field("threads", &self.executor.threads)
            .field("kernel", &self.kernel)
            .field("shard", &self.shard)
            .finish_non_exhaustive()
    }
}
