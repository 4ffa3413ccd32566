//! The rules on where a result may be written, and how it gets there whole.

use super::folder::{folder_of, sync_folder_of};
use crate::error::{Error, Result, fail};
use crate::platform::{is_device, sync};
use crate::setting::OVERWRITE;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub fn failed(path: &Path) -> impl Fn(io::Error) -> Error + use<> {
    let action = format!("cannot write {}", path.display());
    move |error| Error::io(&action, error)
}

/// Names the place in a complaint of the system about writing to it.
pub type Failed<'a> = &'a dyn Fn(io::Error) -> Error;

/// The file that `path` names or would name, through any links.
fn resolved(path: &Path) -> PathBuf {
    // About the length at which systems give up on a chain of links.
    const MOST_LINKS: usize = 40;
    let next = |path: &PathBuf| Some(folder_of(path).join(fs::read_link(path).ok()?));
    let chain = std::iter::successors(Some(path.to_owned()), next).take(MOST_LINKS);
    let last = chain.last().unwrap_or_default();
    match (fs::canonicalize(folder_of(&last)), last.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => last,
    }
}

pub fn is_same_file(a: &Path, b: &Path) -> bool {
    resolved(a) == resolved(b)
}

/// The one rule on what may be written over: nothing, an empty file, or with leave any file.
pub fn check_place(path: &Path, overwrite: bool) -> Result<()> {
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => {
            fail!(Refused, "cannot write {}: it is a folder", path.display())
        }
        Ok(found) if found.len() > 0 && !overwrite => {
            fail!(
                Refused,
                "{} exists; give {OVERWRITE} to replace it",
                path.display(); OVERWRITE
            )
        }
        Err(error) if !folder_of(path).is_dir() => {
            Err(failed(path)(io::Error::new(error.kind(), "there is no such folder")))
        }
        Err(error) if error.kind() != ErrorKind::NotFound => Err(failed(path)(error)),
        _ => Ok(()),
    }
}

/// A new file beside another, which is removed unless it has been renamed.
struct Scratch {
    path: PathBuf,
    file: File,
}

static SCRATCHES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn scratches() -> MutexGuard<'static, Vec<PathBuf>> {
    SCRATCHES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the half-written files that no run could resume, and then calls `exit`. It is for a
/// program that must die before its work has stopped.
pub fn remove_unfinished_files(exit: impl FnOnce()) {
    let all = scratches();
    all.iter().for_each(|path| drop(fs::remove_file(path)));
    exit();
}

impl Drop for Scratch {
    fn drop(&mut self) {
        scratches().retain(|path| *path != self.path);
        let _ = fs::remove_file(&self.path);
    }
}

impl Scratch {
    /// None if the folder takes no new file, but `target` is there to be written in place.
    fn beside(target: &Path) -> io::Result<Option<Self>> {
        static MADE: AtomicU32 = AtomicU32::new(0);
        let old = match File::options().write(true).open(target) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            opened => Some(opened?.metadata()?),
        };
        loop {
            let name =
                format!("finitary-{}-{}.partial", std::process::id(), MADE.fetch_add(1, Relaxed));
            let path = folder_of(target).join(name);
            let mut all = scratches();
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                Err(error) if error.kind() == ErrorKind::PermissionDenied && old.is_some() => {
                    return Ok(None);
                }
                Err(error) => return Err(error),
                Ok(file) => {
                    // Some file systems have no permissions.
                    let _ = old.map(|old| file.set_permissions(old.permissions()));
                    all.push(path.clone());
                    return Ok(Some(Self { path, file }));
                }
            }
        }
    }
}

/// Finds out whether a file can be written, by making one beside it.
pub fn try_out(path: &Path, overwrite: bool) -> Result<()> {
    check_place(path, overwrite)?;
    let scratch = Scratch::beside(&resolved(path)).map_err(failed(path))?;
    scratch.map_or(Ok(()), |mut scratch| scratch.file.write_all(b"\n")).map_err(failed(path))
}

/// The file appears when `fill` has succeeded, so an old one outlives any failure.
pub fn write_whole<T>(
    path: &Path,
    overwrite: bool,
    fill: impl FnOnce(&mut dyn Write, Failed<'_>) -> Result<T>,
) -> Result<T> {
    let failed = failed(path);
    let fill = |mut file: &File| fill(&mut file, &failed);
    if is_device(path) {
        return fill(&File::options().append(true).open(path).map_err(&failed)?);
    }
    check_place(path, overwrite)?;
    let target = resolved(path);
    let Some(scratch) = Scratch::beside(&target).map_err(&failed)? else {
        return fill(&File::create(target).map_err(&failed)?);
    };
    let value = fill(&scratch.file)?;
    // A checkpoint may be removed on the strength of this file. Not every file system can sync.
    match sync(&scratch.file, true) {
        Err(error) if !matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput) => {
            return Err(failed(error));
        }
        _ => check_place(path, overwrite)?,
    }
    fs::rename(&scratch.path, &target).map_err(&failed)?;
    sync_folder_of(&target);
    Ok(value)
}
