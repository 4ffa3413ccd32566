//! Where rows go: a stream, or a file that appears only when it is whole.

use super::Job;
use super::checkpoint::{lock, sync_folder_of};
use super::state::{State, Written};
use crate::error::{Error, Result, fail};
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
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

fn failed(path: &Path) -> impl Fn(io::Error) -> Error + use<> {
    let action = format!("cannot write {}", path.display());
    move |error| Error::io(&action, error)
}

/// Whether `file` holds, after `skip` bytes, what `written` records.
fn holds(mut file: &File, skip: usize, written: Written) -> io::Result<bool> {
    if file.metadata()?.len().saturating_sub(skip as u64) < written.bytes {
        return Ok(false);
    }
    file.seek(SeekFrom::Start(skip as u64))?;
    let (mut body, mut hasher) = (file.take(written.bytes), crc32fast::Hasher::new());
    let mut buffer = vec![0; 1 << 20];
    loop {
        match body.read(&mut buffer)? {
            0 => return Ok(hasher.finalize() == written.crc),
            read => hasher.update(&buffer[..read]),
        }
    }
}

/// A file in the making. Its header stays blank until the end.
pub(super) struct Draft {
    path: PathBuf,
    draft: PathBuf,
    overwrite: bool,
    framing: Framing,
    /// None before [`Writer::resume`], and if the output was already whole.
    file: Option<File>,
}

pub(super) enum Writer<'a> {
    None,
    Stream { stream: Box<dyn Write + 'a>, name: PathBuf, header: Vec<u8> },
    File(Draft),
}

impl<'a> Writer<'a> {
    /// Writes nothing yet.
    pub fn new(output: Output<'a>, framing: Framing, job: &Job) -> Result<Self> {
        let header = framing(0);
        Ok(match output.0 {
            Target::Stream(stream) => Self::Stream { stream, name: "the output".into(), header },
            Target::File { path, .. } if is_device(&path) => {
                let device = File::options().append(true).open(&path).map_err(failed(&path))?;
                Self::Stream { stream: Box::new(device), name: path, header }
            }
            Target::File { path, .. } if path.is_dir() || path.file_name().is_none() => {
                fail!(Refused, "cannot write {}: it is a folder", path.display())
            }
            Target::File { path, overwrite } => {
                // Write through a link, as a shell would.
                let path =
                    if path.is_symlink() { fs::canonicalize(&path).unwrap_or(path) } else { path };
                let mut draft = path.clone().into_os_string();
                draft.push(format!(".{}.partial", job.fingerprint(&[])));
                Self::File(Draft { path, draft: draft.into(), overwrite, framing, file: None })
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

    pub fn path(&self) -> Option<&Path> {
        if let Self::File(draft) = self { Some(&draft.path) } else { None }
    }

    /// Gets ready to write, after the first of `states` that the output bears out, if any.
    pub fn resume(&mut self, states: Vec<State>) -> Result<Option<State>> {
        match self {
            Self::None => Ok(states.into_iter().next()),
            Self::Stream { stream, name, header } => {
                stream.write_all(header).map(|()| None).map_err(failed(name))
            }
            Self::File(draft) => draft.resume(states),
        }
    }

    pub fn write(&mut self, bytes: &[u8], written: &mut Written) -> Result<()> {
        match self {
            Self::Stream { stream, name, .. } if !bytes.is_empty() => {
                stream.write_all(bytes).and_then(|()| stream.flush()).map_err(failed(name))
            }
            Self::File(Draft { file: Some(file), path, .. }) => {
                file.write_all(bytes).map_err(failed(path))?;
                let mut hasher = crc32fast::Hasher::new_with_initial(written.crc);
                hasher.update(bytes);
                *written =
                    Written { bytes: written.bytes + bytes.len() as u64, crc: hasher.finalize() };
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Puts what was written on disk. This comes before a checkpoint may record it.
    pub fn sync(&mut self) -> Result<()> {
        match self {
            Self::File(Draft { file: Some(file), path, .. }) => {
                file.sync_data().map_err(failed(path))
            }
            _ => Ok(()),
        }
    }

    pub fn finish(&mut self, rows: u128) -> Result<()> {
        match self {
            Self::None => Ok(()),
            Self::Stream { stream, name, .. } => stream.flush().map_err(failed(name)),
            Self::File(draft) => draft.finish(rows),
        }
    }

    /// Removes a draft that no checkpoint refers to.
    pub fn abandon(&mut self) {
        if let Self::File(Draft { file: Some(_), draft, .. }) = self {
            let _ = fs::remove_file(draft);
        }
    }
}

impl Draft {
    fn check_place(&self) -> Result<()> {
        if !self.overwrite && fs::metadata(&self.path).is_ok_and(|found| found.len() > 0) {
            fail!(Refused, "{} exists; give --force to overwrite it", self.path.display());
        }
        Ok(())
    }

    /// Whether the output is already there, just as `state` describes it.
    fn is_whole(&self, state: &State) -> io::Result<bool> {
        let (mut file, header) = (File::open(&self.path)?, (self.framing)(state.machines));
        let mut found = vec![0; header.len()];
        file.read_exact(&mut found)?;
        Ok(state.coverage.is_complete()
            && found == header
            && file.metadata()?.len() - header.len() as u64 == state.written.bytes
            && holds(&file, header.len(), state.written)?)
    }

    fn resume(&mut self, states: Vec<State>) -> Result<Option<State>> {
        if let Some(state) = states.first().filter(|state| self.is_whole(state).unwrap_or(false)) {
            return Ok(Some(state.clone()));
        }
        self.check_place()?;
        let (failed, skip) = (failed(&self.path), (self.framing)(0).len());
        let options = File::options().read(true).write(true).create(true).truncate(false).clone();
        let mut file = options.open(&self.draft).map_err(&failed)?;
        if !lock(&file).map_err(&failed)? {
            fail!(Refused, "{} is in use by another run", self.draft.display());
        }
        let mut resumed = None;
        for state in states {
            if holds(&file, skip, state.written).map_err(&failed)? {
                resumed = Some(state);
                break;
            }
        }
        let len = skip as u64 + resumed.as_ref().map_or(0, |state| state.written.bytes);
        file.set_len(len).and_then(|()| file.seek(SeekFrom::Start(len))).map_err(&failed)?;
        sync_folder_of(&self.draft);
        self.file = Some(file);
        Ok(resumed)
    }

    fn finish(&mut self, rows: u128) -> Result<()> {
        let Some(mut file) = self.file.as_ref() else { return Ok(()) };
        self.check_place()?;
        (file.rewind().and_then(|()| file.write_all(&(self.framing)(rows))))
            .and_then(|()| file.sync_all())
            .and_then(|()| fs::rename(&self.draft, &self.path))
            .map_err(failed(&self.path))?;
        sync_folder_of(&self.path);
        Ok(())
    }
}
