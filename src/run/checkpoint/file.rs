//! A locked, memory-mapped checkpoint on disk.

use super::layout::{self, Contents, Frame, MAX_FILE};
use crate::error::{Error, Result};
use crate::platform::{Held, sync};
use crate::run::files::{claim::hold, folder::sync_folder_of};
use crate::run::{Job, State};
use memmap2::MmapMut;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub struct CheckpointFile {
    pub path: PathBuf,
    /// Why the file could not be locked, until the user has been told.
    pub lock_refusal: Option<io::Error>,
    /// Holds the lock until it is dropped.
    file: File,
    /// Without one, the same bytes go by plain writes.
    map: Option<MmapMut>,
    frame: Frame,
    /// The side and sequence number of the newest slot.
    newest: (usize, u64),
}

/// None where the file system refuses a shared, writable mapping.
#[allow(unsafe_code)]
fn map(file: &File) -> Option<MmapMut> {
    // SAFETY: a mapping is sound while no one else changes or shortens the file. We hold its
    // lock and its claim, which every finitary process respects, and none ever shortens it.
    // Its bytes have all been written before, so a full disk cannot fault on them.
    unsafe { MmapMut::map_mut(file) }.ok()
}

fn failed(verb: &str, path: &Path) -> impl Fn(io::Error) -> Error + use<> {
    let action = format!("cannot {verb} the checkpoint {}", path.display());
    move |error| Error::io(&action, error)
}

fn held(path: &Path, may_create: bool, checkpoint: &Path) -> Result<Held> {
    let verb = if may_create { "create" } else { "open" };
    hold(path, may_create)
        .map_err(failed(verb, checkpoint))?
        .ok_or_else(|| CheckpointFile::in_use(checkpoint))
}

fn check_is_regular(path: &Path) -> Result<()> {
    if !fs::metadata(path).map_err(failed("open", path))?.is_file() {
        return Err(Error::checkpoint(path, "it is not a regular file"));
    }
    Ok(())
}

fn contents(file: &File, path: &Path) -> Result<Contents> {
    let mut bytes = Vec::new();
    let read = |most: usize, bytes: &mut Vec<u8>| {
        file.take(most as u64).read_to_end(bytes).map_err(failed("read", path))
    };
    // A large file of some other kind is not read past its first page.
    read(layout::PAGE, &mut bytes)?;
    if layout::has_magic(&bytes) {
        read(MAX_FILE, &mut bytes)?;
    }
    layout::parse(&bytes).map_err(|cause| Error::checkpoint(path, cause))
}

impl CheckpointFile {
    pub fn in_use(path: &Path) -> Error {
        Error::checkpoint(path, "it is in use by another run")
    }

    /// Reads a checkpoint without locking it. A run may be writing one slot meanwhile.
    pub fn read(path: &Path) -> Result<Contents> {
        check_is_regular(path)?;
        contents(&File::open(path).map_err(failed("open", path))?, path)
    }

    /// Whether there is anything at `path` to resume from or to protect.
    pub fn exists(path: &Path) -> bool {
        fs::metadata(path).is_ok_and(|found| !found.is_file() || found.len() > 0)
    }

    /// Opens the checkpoint of `job`, and returns its states, the newest first.
    pub fn open(path: &Path, job: &Job) -> Result<(Self, Vec<State>)> {
        check_is_regular(path)?;
        let Held { file, refusal: lock_refusal } = held(path, false, path)?;
        let Contents { job: found, frame, slots } = contents(&file, path)?;
        if !found.is_like(job) {
            return Err(Error::checkpoint(path, format!("it is from another job, `{found}`")));
        }
        // After a kill the newest slot may be in memory only, and we will overwrite the other.
        sync(&file, false).map_err(failed("open", path))?;
        let newest = (slots[0].side, slots[0].sequence);
        let states = slots.into_iter().map(|slot| slot.state).collect();
        Ok((Self { path: path.into(), lock_refusal, map: map(&file), file, frame, newest }, states))
    }

    /// Writes a checkpoint under another name and renames it, so that `path` is never half made.
    pub fn create(path: &Path, job: &Job, state: &State) -> Result<Self> {
        let (bytes, frame) = layout::new_file(job, state)?;
        let mut draft = path.as_os_str().to_owned();
        draft.push(".finitary-new");
        let Held { mut file, refusal: lock_refusal } = held(draft.as_ref(), true, path)?;
        let made = if Self::exists(path) {
            Err(Self::in_use(path))
        } else {
            (file.set_len(0).and_then(|()| file.write_all(&bytes)))
                .and_then(|()| sync(&file, true))
                .and_then(|()| fs::rename(&draft, path))
                .map_err(failed("create", path))
        };
        made.inspect_err(|_| drop(fs::remove_file(&draft)))?;
        sync_folder_of(path);
        Ok(Self { path: path.into(), lock_refusal, map: map(&file), file, frame, newest: (0, 1) })
    }

    /// Replaces the older slot, and returns once that is on disk.
    pub fn commit(&mut self, state: &State) -> Result<()> {
        let side = 1 - self.newest.0;
        let sequence = self.newest.1 + 1;
        let slot = self.frame.slot(sequence, state);
        self.reserve(self.frame.file_len(slot.len())).map_err(failed("extend", &self.path))?;
        self.write(side, &slot).map_err(failed("write", &self.path))?;
        self.newest = (side, sequence);
        Ok(())
    }

    fn write(&mut self, side: usize, slot: &[u8]) -> io::Result<()> {
        if let Some(map) = &mut self.map {
            self.frame.place(map, side, slot);
            // On Linux this is the very same call as the sync below, and as slow.
            if !cfg!(target_os = "linux") {
                map.flush()?;
            }
        } else {
            for (at, part) in self.frame.pages(side, slot) {
                self.file.seek(SeekFrom::Start(at as u64))?;
                self.file.write_all(part)?;
            }
        }
        // On macOS, flushing a map stops at the drive's cache.
        sync(&self.file, false)
    }

    /// Lengthens the file by writing zeros, which makes a full disk an error here.
    fn reserve(&mut self, len: usize) -> io::Result<()> {
        if len > MAX_FILE {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let end = self.file.seek(SeekFrom::End(0))? as usize;
        if len > end {
            self.file.write_all(&vec![0; len - end])?;
            sync(&self.file, true)?;
        }
        if self.map.as_ref().is_some_and(|map| len > map.len()) {
            self.map = map(&self.file);
        }
        Ok(())
    }
}
