//! Where rows go: a stream, or a file that appears only when it is whole.

use super::claim::Locks;
use super::draft::{Draft, failed};
use super::folder::folder_of;
use super::state::{State, Written};
use super::{Job, Run};
use crate::error::{Result, fail};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Where a listing or a survey is written.
pub struct Output<'a>(Target<'a>);

enum Target<'a> {
    Stream(Box<dyn Write + 'a>),
    File { path: PathBuf, overwrite: bool },
}

impl<'a> Output<'a> {
    /// A stream. A run that writes to one cannot be resumed.
    pub fn stream(writer: impl Write + 'a) -> Self {
        Self(Target::Stream(Box::new(writer)))
    }

    /// A file. It grows under another name, and gets this one when it is whole.
    /// Unless `overwrite` is set, an existing file is an error.
    pub fn file(path: impl Into<PathBuf>, overwrite: bool) -> Self {
        Self(Target::File { path: path.into(), overwrite })
    }

    /// Refuses now a file that could not or must not be written, so that no work is lost on it.
    ///
    /// # Errors
    /// If the file is a folder or in none, or exists and must not be replaced.
    pub fn check(&self) -> Result<()> {
        match &self.0 {
            Target::File { path, overwrite } if !is_device(path) => check_place(path, *overwrite),
            _ => Ok(()),
        }
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        match &self.0 {
            Target::Stream(_) => None,
            Target::File { path, .. } => Some(path),
        }
    }

    /// Whether the header can be written last, when the number of rows is known.
    pub(crate) fn can_rewind(&self) -> bool {
        match &self.0 {
            Target::Stream(_) => false,
            Target::File { path, .. } => !is_device(path) || path == Path::new("/dev/null"),
        }
    }
}

/// The header of an output, given its number of rows. Its length does not depend on that.
pub(crate) type Framing = Box<dyn Fn(u128) -> Vec<u8>>;

/// Whether `path` is something like a pipe or `/dev/stdout`, which must not be replaced.
fn is_device(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|name| path.starts_with(name))
        || fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// The one rule on what may be written over: nothing, an empty file, or with leave any file.
pub(super) fn check_place(path: &Path, overwrite: bool) -> Result<()> {
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => {
            fail!(Refused, "cannot write {}: it is a folder", path.display())
        }
        Ok(found) if found.len() > 0 && !overwrite => {
            fail!(Refused, "{} exists; give `overwrite` to replace it", path.display())
        }
        Err(error) if !folder_of(path).is_dir() => {
            Err(failed(path)(io::Error::new(error.kind(), "there is no such folder")))
        }
        _ => Ok(()),
    }
}

pub(super) enum Writer<'a> {
    None,
    Stream { stream: Box<dyn Write + 'a>, name: PathBuf, header: Vec<u8> },
    File(Draft),
}

impl<'a> Writer<'a> {
    /// Writes nothing yet.
    pub fn new(output: Output<'a>, framing: Framing, job: &Job, run: &Run) -> Result<Self> {
        let header = framing(0);
        Ok(match output.0 {
            Target::Stream(stream) => Self::Stream { stream, name: "the output".into(), header },
            Target::File { path, .. } if is_device(&path) => {
                let device = File::options().append(true).open(&path).map_err(failed(&path))?;
                Self::Stream { stream: Box::new(device), name: path, header }
            }
            Target::File { path, overwrite } => {
                // An existing file may be this job's finished output, which resuming finds out.
                check_place(&path, true)?;
                Self::File(Draft::new(path, overwrite, framing, job, run.crew.observer.clone()))
            }
        })
    }

    /// What tells this output from others of the same job; none if it cannot be resumed.
    pub fn identity(&self) -> Option<&[u8]> {
        match self {
            Self::None => Some(&[]),
            Self::Stream { .. } => None,
            Self::File(draft) => Some(draft.path.as_os_str().as_encoded_bytes()),
        }
    }

    pub fn draft(&self) -> Option<&Draft> {
        if let Self::File(draft) = self { Some(draft) } else { None }
    }

    pub fn path(&self) -> Option<&Path> {
        self.draft().map(|draft| &*draft.path)
    }

    /// Gets ready to write, after the first of `states` that the output bears out, if any.
    pub fn resume(&mut self, states: Vec<State>, locks: &Locks) -> Result<Option<State>> {
        match self {
            Self::None => Ok(states.into_iter().next()),
            Self::Stream { stream, name, header } => {
                stream.write_all(header).map(|()| None).map_err(failed(name))
            }
            Self::File(draft) => draft.resume(states, locks),
        }
    }

    pub fn write(&mut self, bytes: &[u8], written: &mut Written) -> Result<()> {
        match self {
            Self::Stream { stream, name, .. } if !bytes.is_empty() => {
                stream.write_all(bytes).and_then(|()| stream.flush()).map_err(failed(name))
            }
            Self::File(draft) => draft.write(bytes, written),
            _ => Ok(()),
        }
    }

    pub fn finish(&mut self, state: &State) -> Result<()> {
        match self {
            Self::None => Ok(()),
            Self::Stream { stream, name, .. } => stream.flush().map_err(failed(name)),
            Self::File(draft) => draft.finish(state),
        }
    }
}

impl Run {
    /// Warns if the name of `output` promises another format than the one `written`.
    pub(crate) fn check_ending(&self, output: &Output<'_>, written: &str) {
        if let Some(warning) =
            output.path().and_then(|path| crate::misleading_ending(path, written))
            && output.check().is_ok()
        {
            self.warn(&warning);
        }
    }
}

impl std::fmt::Debug for Output<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Output").field("path", &self.path()).finish_non_exhaustive()
    }
}
