//! When a run keeps a checkpoint, where, and what it tells the user about it.
//!
//! A save runs on a thread of its own, so that a slow disk holds up nothing else.

use super::{CheckpointFile, layout};
use crate::error::{Error, Result, fail};
use crate::run::files::claim::{Claim, Locks};
use crate::run::files::{place::is_same_file, writer::Writer};
use crate::run::options::Checkpointing;
use crate::run::{Domain, Job, Run, State};
use crate::setting::OUTPUT;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

/// What a save hands back.
struct Saved {
    file: Option<CheckpointFile>,
    /// The outer failure is the output's, and the inner the checkpoint's.
    outcome: Result<Result<()>>,
    was_complete: bool,
}

/// A checkpoint that the user named must work. One that we chose is a courtesy:
/// if it cannot be written, the run goes on without it.
pub struct Checkpointer<'a> {
    run: &'a Run,
    job: &'a Job,
    locks: Locks,
    /// Where the checkpoint is or will be; none if there is to be none.
    path: Option<PathBuf>,
    /// The checkpoint, once it is on disk.
    saved_at: Option<PathBuf>,
    /// Away while a save is under way.
    file: Option<CheckpointFile>,
    claim: Option<Claim>,
    saving: Option<mpsc::Receiver<Saved>>,
    /// When the last save ended.
    rested: Option<Instant>,
    began: Instant,
}

impl<'a> Checkpointer<'a> {
    /// Also returns the saved states, the newest first.
    pub fn open(
        run: &'a Run,
        job: &'a Job,
        writer: &Writer<'_>,
        locks: Locks,
    ) -> Result<(Self, Vec<State>)> {
        if matches!(run.checkpointing, Checkpointing::File(_) | Checkpointing::Memory(_)) {
            layout::record_of(job)?;
        }
        let path = match (&run.checkpointing, writer.identity()) {
            _ if matches!(job.domain, Domain::Ensemble(..)) => None,
            (Checkpointing::File(file), _)
                if writer.path().is_some_and(|output| is_same_file(output, file)) =>
            {
                fail!(Argument, "the checkpoint and the output must be different files")
            }
            (Checkpointing::File(_), None) => {
                fail!(
                    Settings,
                    "a checkpoint needs the output in a regular file: give one with {OUTPUT}";
                    OUTPUT
                )
            }
            (Checkpointing::File(file), _) => Some(file.clone()),
            (Checkpointing::Folder(folder), Some(output)) => {
                layout::record_of(job)?;
                Some(job.checkpoint_in(folder, output))
            }
            _ => None,
        };
        let mut checkpointer = Self {
            run,
            job,
            locks,
            path,
            saved_at: None,
            file: None,
            claim: None,
            saving: None,
            rested: None,
            began: Instant::now(),
        };
        let mut states = Vec::new();
        if let Some(path) = checkpointer.path.clone().filter(|path| CheckpointFile::exists(path)) {
            match checkpointer.claim(&path).and_then(|()| CheckpointFile::open(&path, job)) {
                Ok((file, found)) => {
                    checkpointer.keep(file);
                    states = found;
                }
                Err(error @ Error::Io { .. }) => checkpointer.give_up(error)?,
                Err(error) => return Err(error),
            }
        }
        Ok((checkpointer, states))
    }

    fn claim(&mut self, path: &Path) -> Result<()> {
        let claim = Claim::take(path, &*self.run.executor.observer)?;
        self.claim = Some(claim.ok_or_else(|| CheckpointFile::in_use(path))?);
        Ok(())
    }

    fn keep(&mut self, mut file: CheckpointFile) {
        self.locks.warn(&file.path, file.lock_refusal.take(), &*self.run.executor.observer);
        self.saved_at = Some(file.path.clone());
        self.file = Some(file);
    }

    pub fn is_named(&self) -> bool {
        matches!(self.run.checkpointing, Checkpointing::File(_))
    }

    /// Whether the user wants the result in a checkpoint, however short the run.
    pub fn is_asked_for(&self) -> bool {
        self.is_named() || matches!(self.run.checkpointing, Checkpointing::Memory(_))
    }

    pub fn saved_at(&self) -> Option<&PathBuf> {
        self.saved_at.as_ref()
    }

    /// Whether the interval has passed since the last save *ended*.
    pub fn is_due(&self) -> bool {
        let since = self.rested.unwrap_or(self.began);
        self.path.is_some() && self.saving.is_none() && since.elapsed() >= self.run.interval
    }

    fn give_up(&mut self, error: Error) -> Result<()> {
        if self.is_named() || matches!(error, Error::Interrupted) {
            return Err(error);
        }
        self.run.warn(format!("{error}; going on without saving progress"));
        self.path = None;
        Ok(())
    }

    /// Starts to save `state`, after the output that it records.
    pub fn start_save(&mut self, state: State, writer: &Writer<'_>) -> Result<()> {
        self.settle(Duration::MAX)?;
        let Some(path) = self.path.clone() else { return Ok(()) };
        if self.claim.is_none() {
            if let Checkpointing::Folder(folder) = &self.run.checkpointing {
                // If this fails, so does the save, which names the file.
                let _ = fs::create_dir_all(folder);
            }
            if let Err(error) = self.claim(&path) {
                return self.give_up(error);
            }
        }
        let sync_output = writer.draft().map(|draft| draft.sync(self.rested.is_none()));
        let (mut file, job, (sender, receiver)) =
            (self.file.take(), self.job.clone(), mpsc::channel());
        let save = move || {
            let outcome = sync_output.map_or(Ok(()), |sync| sync()).map(|()| match &mut file {
                Some(file) => file.commit(&state),
                None => CheckpointFile::create(&path, &job, &state).map(|new| file = Some(new)),
            });
            let _ =
                sender.send(Saved { file, outcome, was_complete: state.coverage.is_complete() });
        };
        match std::thread::Builder::new().spawn(save) {
            Ok(_) => self.saving = Some(receiver),
            Err(error) => self.give_up(Error::io("cannot start a thread to save", error))?,
        }
        Ok(())
    }

    /// Takes the outcome of the save that is under way, if it ends within `patience`.
    pub fn settle(&mut self, patience: Duration) -> Result<()> {
        let saved = match self.saving.as_ref().map(|saving| saving.recv_timeout(patience)) {
            None | Some(Err(RecvTimeoutError::Timeout)) => return Ok(()),
            Some(saved) => saved,
        };
        self.saving = None;
        self.rested = Some(Instant::now());
        let Ok(Saved { file, outcome, was_complete }) = saved else {
            fail!(Refused, "the thread that saves progress failed");
        };
        if let Some(file) = file {
            if self.saved_at.is_none() && !self.is_named() && !was_complete {
                let path = file.path.display();
                let remark = format!("saving progress to {path}; the same command resumes");
                self.run.remark(remark);
            }
            self.keep(file);
        }
        outcome?.or_else(|error| self.give_up(error))
    }

    /// Returns once `state` is on disk.
    pub fn save(&mut self, state: State, writer: &Writer<'_>) -> Result<()> {
        if let Checkpointing::Memory(keep) = &self.run.checkpointing {
            keep(layout::new_file(self.job, &state)?.0);
        }
        self.start_save(state, writer)?;
        self.settle(Duration::MAX)
    }

    /// Ends a successful run. `is_needed` keeps a checkpoint that we chose.
    pub fn close(mut self, is_needed: bool) {
        // Windows removes no file that is mapped.
        self.file = None;
        let Some(path) = self.saved_at().filter(|_| !self.is_named()) else { return };
        if is_needed {
            self.run.remark(format!("kept {} for `finitary merge`", path.display()));
        } else if let Some(spent) = &self.run.spent {
            spent.lock().unwrap_or_else(PoisonError::into_inner).push(path.clone());
        } else {
            self.run.remove_checkpoint(path);
        }
    }
}

impl Run {
    /// Does `work`, which runs jobs and puts their results where they belong. A checkpoint of
    /// [`Self::checkpoint_folder`] is removed only if all of that succeeds, so that a result which
    /// could not be written is not lost.
    ///
    /// # Errors
    /// Those of `work`.
    pub fn keeping_checkpoints<T>(&self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let spent = Arc::default();
        let result = work(&Self { spent: Some(Arc::clone(&spent)), ..self.clone() });
        for path in spent.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            match result {
                Ok(_) => self.remove_checkpoint(path),
                Err(_) => self.remark(format!(
                    "the finished run is kept in {}, so that it need not be done again",
                    path.display()
                )),
            }
        }
        result
    }

    fn remove_checkpoint(&self, path: &Path) {
        if let Err(error) = fs::remove_file(path) {
            self.warn(format!("cannot remove {}: {error}", path.display()));
        }
    }
}
