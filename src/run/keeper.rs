//! When a run keeps a checkpoint, where, and what it tells the user about it.

use super::checkpoint::CheckpointFile;
use super::options::Checkpointing;
use super::output::Writer;
use super::state::State;
use super::{Job, Run};
use crate::error::{Error, Result, fail};
use std::fs;
use std::path::{Path, PathBuf};

/// A checkpoint that the user named must work. One that we chose is a courtesy:
/// if it cannot be written, the run goes on without it.
pub struct Keeper<'a> {
    run: &'a Run,
    job: &'a Job,
    /// Where the checkpoint is or will be; none if there is to be none.
    path: Option<PathBuf>,
    file: Option<CheckpointFile>,
}

impl<'a> Keeper<'a> {
    /// Also returns the saved states, the newest first.
    pub(super) fn open(
        run: &'a Run,
        job: &'a Job,
        writer: &Writer<'_>,
    ) -> Result<(Self, Vec<State>)> {
        let absolute = |path: &Path| std::path::absolute(path).ok();
        let path = match (&run.checkpointing, writer.identity()) {
            (Checkpointing::File(file), _)
                if writer.path().is_some_and(|p| absolute(p) == absolute(file)) =>
            {
                fail!(Argument, "the checkpoint and the output must be different files")
            }
            (Checkpointing::File(_), None) => {
                fail!(Argument, "a checkpoint needs the output in a regular file: give one with -o")
            }
            (Checkpointing::File(file), _) => Some(file.clone()),
            (Checkpointing::Folder(folder), Some(output)) => {
                Some(folder.join(job.file_name(output)))
            }
            _ => None,
        };
        let mut keeper = Self { run, job, path, file: None };
        let mut states = Vec::new();
        if let Some(path) = keeper.path.as_ref().filter(|path| CheckpointFile::exists(path)) {
            match CheckpointFile::open(path, job) {
                Ok(opened) => (keeper.file, states) = (Some(opened.0), opened.1),
                Err(error @ Error::Io { .. }) => keeper.give_up(error)?,
                Err(error) => return Err(error),
            }
        }
        Ok((keeper, states))
    }

    pub fn is_named(&self) -> bool {
        matches!(self.run.checkpointing, Checkpointing::File(_))
    }

    pub fn is_active(&self) -> bool {
        self.path.is_some()
    }

    /// The checkpoint, once it is on disk.
    pub fn saved_at(&self) -> Option<&PathBuf> {
        self.file.as_ref().map(|file| &file.path)
    }

    fn give_up(&mut self, error: Error) -> Result<()> {
        if self.is_named() {
            return Err(error);
        }
        self.run.observer.remark(&format!("warning: {error}; going on without saving progress"));
        self.path = None;
        Ok(())
    }

    pub fn save(&mut self, state: &State) -> Result<()> {
        let Some(path) = &self.path else { return Ok(()) };
        if let Some(file) = &mut self.file {
            return file.commit(state).or_else(|error| self.give_up(error));
        }
        if let Checkpointing::Folder(folder) = &self.run.checkpointing {
            // If this fails, so does the next step, which names the file.
            let _ = fs::create_dir_all(folder);
        }
        match CheckpointFile::create(path, self.job, state) {
            Ok(file) => self.file = Some(file),
            Err(error) => return self.give_up(error),
        }
        if !self.is_named() && !state.coverage.is_complete() {
            let path = path.display();
            self.run
                .observer
                .remark(&format!("saving progress to {path}; the same command resumes"));
        }
        Ok(())
    }

    /// Ends a successful run. `is_needed` keeps a checkpoint that we chose.
    pub fn close(self, is_needed: bool) {
        let Some(path) = self.saved_at().filter(|_| !self.is_named()) else { return };
        if is_needed {
            self.run.observer.remark(&format!("kept {} for `finitary merge`", path.display()));
        } else if let Err(error) = fs::remove_file(path) {
            self.run
                .observer
                .remark(&format!("warning: cannot remove {}: {error}", path.display()));
        }
    }
}
