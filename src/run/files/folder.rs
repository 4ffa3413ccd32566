//! The folders that checkpoints and outputs lie in.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// The folder that holds `path`, which for a bare name is the current one.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a new or renamed file's name survive a power cut, where the system allows.
pub fn sync_folder_of(path: &Path) {
    let _ = File::open(folder_of(path)).and_then(|folder| crate::platform::sync(&folder, true));
}

/// The `.ckpt` files of `folder`, in the order of their names. A missing folder has none.
pub fn checkpoints_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths: Vec<PathBuf> = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
        entries => entries?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?,
    };
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "ckpt"));
    paths.sort();
    Ok(paths)
}
