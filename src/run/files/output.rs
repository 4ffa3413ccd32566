//! Where a result goes: a stream, or a file that appears only when it is whole.

use super::place::{self, failed, is_same_file};
use crate::Run;
use crate::error::{Result, fail};
use crate::platform::{is_device, is_null_device};
use itertools::Itertools;
use std::io::Write;
use std::path::{Path, PathBuf};

/// Where a listing, a survey or another result is written.
pub struct Output<'a>(pub(super) Target<'a>);

pub(super) enum Target<'a> {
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
    /// A stream cannot be tried without writing to it.
    ///
    /// # Errors
    /// If the file is a folder or in none, cannot be made, or exists and must not be replaced.
    pub fn check(&self) -> Result<()> {
        match &self.0 {
            Target::File { path, overwrite } if !is_device(path) => {
                place::try_out(path, *overwrite)
            }
            _ => Ok(()),
        }
    }

    /// Refuses results that would replace each other, or one of the `checkpoints`.
    ///
    /// # Errors
    /// If two of these are one file, by whatever names.
    pub fn check_apart(outputs: &[Self], checkpoints: &[impl AsRef<Path>]) -> Result<()> {
        let files = || outputs.iter().filter_map(Self::path).filter(|path| !is_device(path));
        if let Some([path, _]) = files().array_combinations().find(|[a, b]| is_same_file(a, b)) {
            fail!(
                Argument,
                "two results would go to {}; give each a file of its own",
                path.display()
            );
        }
        if files().cartesian_product(checkpoints).any(|(a, b)| is_same_file(a, b.as_ref())) {
            fail!(Argument, "the checkpoint and the output must be different files");
        }
        Ok(())
    }

    /// Writes a whole result.
    ///
    /// # Errors
    /// If that fails, or a file that must not be replaced is there by now.
    pub fn write(self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(|out, failed| out.write_all(bytes.as_ref()).map_err(failed))
    }

    /// The same for a result that `fill` writes bit by bit.
    /// `fill` is also given the function that makes an error of a failed write.
    ///
    /// # Errors
    /// As [`Self::write`], and those of `fill`.
    pub fn write_with<T>(
        self,
        fill: impl FnOnce(&mut dyn Write, place::Failed<'_>) -> Result<T>,
    ) -> Result<T> {
        match self.0 {
            Target::File { path, overwrite } => place::write_whole(&path, overwrite, fill),
            Target::Stream(mut stream) => {
                let failed = failed(Path::new("the output"));
                let value = fill(&mut stream, &failed)?;
                stream.flush().map(|()| value).map_err(failed)
            }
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
            Target::File { path, .. } => !is_device(path) || is_null_device(path),
        }
    }
}

impl Run {
    /// Warns if the name of `output` promises another format than the one `written`.
    pub(crate) fn check_ending(&self, output: &Output<'_>, written: &str) {
        if let Some(warning) =
            output.path().and_then(|path| crate::write::misleading_ending(path, written))
            && output.check().is_ok()
        {
            self.warn(warning);
        }
    }
}

impl std::fmt::Debug for Output<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Output").field("path", &self.path()).finish_non_exhaustive()
    }
}
