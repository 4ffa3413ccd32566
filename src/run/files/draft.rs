//! An output file in the making.
//!
//! A job's output is fixed byte for byte, and a draft is never shortened before its end. So
//! two runs that meet on one draft write the same bytes to the same places, and do no harm.

use super::claim::{Claim, Locks, hold};
use super::folder::sync_folder_of;
use super::place::{check_place, failed};
use crate::Observer;
use crate::error::{Error, Result, error};
use crate::platform::{Held, identity, sync};
use crate::run::Job;
use crate::run::job::state::{State, Written};
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A file this short is still in memory when it is whole, so reading it back costs little.
/// A longer one is read back only after a sign that something else has touched it.
const ALWAYS_READ_BACK: u64 = 1 << 30;

const READ_SIZE: usize = 1 << 18;

/// The header of an output, given its number of rows. Its length does not depend on that.
pub type Framing = Box<dyn Fn(u128) -> Vec<u8>>;

/// Its header stays blank until the end.
pub struct Draft {
    /// Where the output is to be.
    pub path: PathBuf,
    draft: PathBuf,
    overwrite: bool,
    framing: Framing,
    observer: Arc<dyn Observer>,
    /// None before [`Self::resume`], and if the output was already whole.
    open: Option<Open>,
}

struct Open {
    file: Arc<File>,
    claim: Claim,
    /// Where the next byte goes, and the length that the file has if we alone write to it.
    position: u64,
    len: u64,
    is_disturbed: bool,
}

impl Open {
    fn look_for_others(&mut self) -> io::Result<()> {
        self.is_disturbed |= self.file.metadata()?.len() != self.len;
        Ok(())
    }

    /// Whether `path` still names this file.
    fn is_at(&self, path: &Path) -> bool {
        let (Ok(ours), Ok(named)) = (self.file.metadata(), fs::metadata(path)) else {
            return false;
        };
        identity(&ours) == identity(&named)
    }
}

impl Draft {
    pub fn new(
        path: PathBuf,
        overwrite: bool,
        framing: Framing,
        job: &Job,
        observer: Arc<dyn Observer>,
    ) -> Self {
        // Write through a link, as a shell would.
        let path = if path.is_symlink() { fs::canonicalize(&path).unwrap_or(path) } else { path };
        let mut draft = path.clone().into_os_string();
        draft.push(format!(".{}.partial", job.fingerprint(&[])));
        Self { path, draft: draft.into(), overwrite, framing, observer, open: None }
    }

    fn header_len(&self) -> u64 {
        (self.framing)(0).len() as u64
    }

    /// Whether `file` holds, after the header, what `written` records.
    fn holds(&self, mut file: &File, written: Written) -> Result<bool> {
        let failed = |error| Error::io(format!("cannot read back {}", self.path.display()), error);
        if file.metadata().map_err(failed)?.len().saturating_sub(self.header_len()) < written.bytes
        {
            return Ok(false);
        }
        file.seek(SeekFrom::Start(self.header_len())).map_err(failed)?;
        let mut body = file.take(written.bytes);
        let mut hasher = crc32fast::Hasher::new();
        let mut buffer = vec![0; READ_SIZE];
        loop {
            match body.read(&mut buffer).map_err(failed)? {
                0 => return Ok(hasher.finalize() == written.crc),
                read => hasher.update(&buffer[..read]),
            }
            if written.bytes > ALWAYS_READ_BACK && self.observer.should_stop() {
                return Err(Error::Interrupted);
            }
        }
    }

    /// Whether the output is already there, just as `state` describes it.
    fn is_whole(&self, state: &State) -> Result<bool> {
        let header = (self.framing)(state.machines);
        let len = (header.len() as u64).saturating_add(state.written.bytes);
        let mut found = vec![0; header.len()];
        let Ok(mut file) = File::open(&self.path) else { return Ok(false) };
        Ok(state.coverage.is_complete()
            && file.read_exact(&mut found).is_ok_and(|()| found == header)
            && file.metadata().is_ok_and(|found| found.len() == len)
            && self.holds(&file, state.written)?)
    }

    /// Gets ready to write, after the first of `states` that the draft bears out, if any.
    pub fn resume(&mut self, states: Vec<State>, locks: &Locks) -> Result<Option<State>> {
        if let Some(state) = states.first()
            && self.is_whole(state)?
        {
            return Ok(Some(state.clone()));
        }
        check_place(&self.path, self.overwrite)?;
        let failed = failed(&self.path);
        let in_use = || error!(Refused, "{} is in use by another run", self.draft.display());
        let claim = Claim::take(&self.draft, &*self.observer)?.ok_or_else(in_use)?;
        let Held { mut file, refusal } =
            hold(&self.draft, true).map_err(&failed)?.ok_or_else(in_use)?;
        locks.warn(&self.path, refusal, &*self.observer);
        let len = file.metadata().map_err(&failed)?.len();
        let mut resumed = None;
        for state in states {
            if self.holds(&file, state.written)? {
                resumed = Some(state);
                break;
            }
        }
        let position = self.header_len() + resumed.as_ref().map_or(0, |state| state.written.bytes);
        file.seek(SeekFrom::Start(position)).map_err(&failed)?;
        self.open = Some(Open { file: file.into(), claim, position, len, is_disturbed: false });
        Ok(resumed)
    }

    /// `crc` is that of the `bytes` alone.
    pub fn write(&mut self, bytes: &[u8], crc: u32, written: &mut Written) -> Result<()> {
        let Some(open) = self.open.as_mut().filter(|_| !bytes.is_empty()) else { return Ok(()) };
        (open.look_for_others().and_then(|()| (&*open.file).write_all(bytes)))
            .map_err(failed(&self.path))?;
        open.position += bytes.len() as u64;
        open.len = open.len.max(open.position);
        let mut hasher = crc32fast::Hasher::new_with_initial(written.crc);
        hasher.combine(&crc32fast::Hasher::new_with_initial_len(crc, bytes.len() as u64));
        *written = Written { bytes: written.bytes + bytes.len() as u64, crc: hasher.finalize() };
        Ok(())
    }

    /// A call, for any thread, that puts what was written on disk. `is_first` includes its name.
    pub fn sync(&self, is_first: bool) -> impl FnOnce() -> Result<()> + Send + use<> {
        let file = self.open.as_ref().map(|open| open.file.clone());
        let draft = self.draft.clone();
        let failed = failed(&self.path);
        move || {
            let Some(file) = file else { return Ok(()) };
            if is_first {
                sync_folder_of(&draft);
            }
            sync(&file, false).map_err(failed)
        }
    }

    /// Gives the draft its header and its name, if it is what `state` describes.
    pub fn finish(&mut self, state: &State) -> Result<()> {
        let failed = failed(&self.path);
        self.open.iter_mut().try_for_each(Open::look_for_others).map_err(&failed)?;
        let Some(open) = &self.open else { return Ok(()) };
        let spoilt = || {
            error!(
                Refused,
                "{} was changed or removed by something else, such as a second run; see that \
                 none is running, and give the command again",
                self.draft.display()
            )
        };
        if !open.is_at(&self.draft) {
            // A second run may have got to the end first.
            return if self.is_whole(state)? { Ok(()) } else { Err(spoilt()) };
        }
        check_place(&self.path, self.overwrite)?;
        let mut file = &*open.file;
        (file.set_len(open.position).and_then(|()| file.rewind()))
            .and_then(|()| file.write_all(&(self.framing)(state.machines)))
            .and_then(|()| sync(file, true))
            .map_err(&failed)?;

        let is_trusted =
            open.position > ALWAYS_READ_BACK && !open.is_disturbed && open.claim.is_undisputed();
        if !(is_trusted || self.holds(file, state.written)?) || !open.is_at(&self.draft) {
            return Err(spoilt());
        }
        // Reading back takes a while, in which a file may have appeared.
        check_place(&self.path, self.overwrite)?;
        fs::rename(&self.draft, &self.path).map_err(failed)?;
        sync_folder_of(&self.path);
        Ok(())
    }

    /// Removes a draft that no checkpoint refers to, unless another run has taken it over.
    pub fn abandon(&self) {
        if self.open.as_ref().is_some_and(|open| open.is_at(&self.draft) && !open.claim.is_lost()) {
            let _ = fs::remove_file(&self.draft);
        }
    }
}
