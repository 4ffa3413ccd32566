//! A locked, memory-mapped checkpoint on disk.

use super::layout::{self, Contents, MAX_FILE};
use crate::error::{Error, Result};
use crate::run::{Job, state::State};
use memmap2::MmapMut;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub struct CheckpointFile {
    pub path: PathBuf,
    /// Holds the lock until it is dropped.
    file: File,
    map: MmapMut,
    seed: u32,
    /// The side and sequence number of the newest slot.
    newest: (usize, u64),
}

/// Locks a file for as long as it is open. False if another run holds it.
pub fn lock(file: &File) -> io::Result<bool> {
    // `status` holds the lock for an instant, so one refusal proves nothing.
    for _ in 0..20 {
        match file.try_lock() {
            Ok(()) => return Ok(true),
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(10)),
            // Some cluster file systems are mounted without locks.
            Err(TryLockError::Error(e)) if e.kind() == io::ErrorKind::Unsupported => {
                return Ok(true);
            }
            Err(TryLockError::Error(error)) => return Err(error),
        }
    }
    Ok(false)
}

pub fn is_locked(path: &Path) -> bool {
    File::open(path).is_ok_and(|f| matches!(f.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// Makes a new or renamed file's name survive a power cut, where the system allows.
pub fn sync_folder_of(path: &Path) {
    let folder = path.parent().filter(|p| !p.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

#[allow(unsafe_code)]
fn map(file: &File) -> io::Result<MmapMut> {
    // SAFETY: a mapping is sound while no one else changes or shortens the file. We hold its
    // exclusive lock, which every finitary process respects, and we only ever lengthen it.
    // Its bytes have all been written before, so a full disk cannot fault on them.
    unsafe { MmapMut::map_mut(file) }
}

fn failed(verb: &str, path: &Path) -> impl Fn(io::Error) -> Error + use<> {
    let action = format!("cannot {verb} the checkpoint {}", path.display());
    move |error| Error::io(&action, error)
}

fn claim(file: &File, path: &Path) -> Result<()> {
    let is_ours = lock(file).map_err(failed("lock", path))?;
    if is_ours { Ok(()) } else { Err(Error::checkpoint(path, "it is in use by another run")) }
}

fn open_regular(path: &Path, write: bool) -> Result<File> {
    if !fs::metadata(path).map_err(failed("open", path))?.is_file() {
        return Err(Error::checkpoint(path, "it is not a regular file"));
    }
    File::options().read(true).write(write).open(path).map_err(failed("open", path))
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
    /// Reads a checkpoint without locking it. A run may be writing one slot meanwhile.
    pub fn read(path: &Path) -> Result<Contents> {
        contents(&open_regular(path, false)?, path)
    }

    /// Whether there is anything at `path` to resume from or to protect.
    pub fn exists(path: &Path) -> bool {
        fs::metadata(path).is_ok_and(|found| !found.is_file() || found.len() > 0)
    }

    /// Opens the checkpoint of `job`, and returns its states, the newest first.
    pub fn open(path: &Path, job: &Job) -> Result<(Self, Vec<State>)> {
        let file = open_regular(path, true)?;
        claim(&file, path)?;
        let Contents { job: found, slots } = contents(&file, path)?;
        if found != *job {
            return Err(Error::checkpoint(path, format!("it is from another job, `{found}`")));
        }
        // After a kill the newest slot may be in memory only, and we will overwrite the other.
        let map = file.sync_data().and_then(|()| map(&file)).map_err(failed("open", path))?;
        let (seed, newest) = (layout::header(job).1, (slots[0].side, slots[0].sequence));
        let states = slots.into_iter().map(|slot| slot.state).collect();
        Ok((Self { path: path.into(), file, map, seed, newest }, states))
    }

    /// Writes a checkpoint under another name and renames it, so that `path` is never half made.
    pub fn create(path: &Path, job: &Job, state: &State) -> Result<Self> {
        let (mut bytes, seed) = layout::header(job);
        let slot = layout::slot(seed, 1, state);
        bytes.resize(layout::file_len(slot.len()), 0);
        layout::place(&mut bytes, 0, &slot);

        let mut draft = path.as_os_str().to_owned();
        draft.push(".finitary-new");
        let options = File::options().read(true).write(true).create(true).truncate(false).clone();
        let mut file = options.open(&draft).map_err(failed("create", path))?;
        claim(&file, path)?;
        let made = if Self::exists(path) {
            Err(Error::checkpoint(path, "it is in use by another run"))
        } else {
            (file.set_len(0).and_then(|()| file.write_all(&bytes)))
                .and_then(|()| file.sync_all())
                .and_then(|()| fs::rename(&draft, path))
                .and_then(|()| map(&file))
                .map_err(failed("create", path))
        };
        let map = made.inspect_err(|_| drop(fs::remove_file(&draft)))?;
        sync_folder_of(path);
        Ok(Self { path: path.into(), file, map, seed, newest: (0, 1) })
    }

    /// Replaces the older slot, and returns once that is on disk.
    pub fn commit(&mut self, state: &State) -> Result<()> {
        let (side, sequence) = (1 - self.newest.0, self.newest.1 + 1);
        let slot = layout::slot(self.seed, sequence, state);
        self.reserve(layout::file_len(slot.len())).map_err(failed("extend", &self.path))?;
        layout::place(&mut self.map, side, &slot);
        self.map.flush().map_err(failed("write", &self.path))?;
        self.newest = (side, sequence);
        Ok(())
    }

    /// Lengthens the file by writing zeros, which makes a full disk an error here.
    fn reserve(&mut self, len: usize) -> io::Result<()> {
        if len > MAX_FILE {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        if len > self.map.len() {
            self.file.seek(SeekFrom::Start(self.map.len() as u64))?;
            self.file.write_all(&vec![0; len - self.map.len()])?;
            self.file.sync_all()?;
            self.map = map(&self.file)?;
        }
        Ok(())
    }
}
