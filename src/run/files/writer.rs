//! A run's way to its output, if it has one.

use super::claim::Locks;
use super::draft::{Draft, Framing};
use super::output::{Output, Target};
use super::place::{check_place, failed};
use crate::error::Result;
use crate::platform::is_device;
use crate::run::job::state::{State, Written};
use crate::run::{Job, Run};
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

pub enum Writer<'a> {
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
                Self::File(Draft::new(path, overwrite, framing, job, run.executor.observer.clone()))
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

    pub fn write(&mut self, bytes: &[u8], crc: u32, written: &mut Written) -> Result<()> {
        match self {
            Self::Stream { stream, name, .. } if !bytes.is_empty() => {
                stream.write_all(bytes).and_then(|()| stream.flush()).map_err(failed(name))
            }
            Self::File(draft) => draft.write(bytes, crc, written),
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
