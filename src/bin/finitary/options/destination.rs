//! Where a command's one result goes.

use crate::terminal::{print, warn};
use clap::Args;
use finitary::Result;
use finitary::output::Output;
use std::path::PathBuf;

#[derive(Args)]
pub struct Destination {
    /// Write to this file, which appears when it is whole, in place of stdout
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Overwrite existing files
    #[arg(long)]
    pub force: bool,
}

impl Destination {
    pub fn file(&self) -> Option<&PathBuf> {
        self.output.as_ref().filter(|path| path.as_os_str() != "-")
    }

    /// Whether rows go to stdout, a pipe or a device, as they are found.
    pub fn is_stream(&self) -> bool {
        self.file().is_none_or(|path| path.metadata().is_ok_and(|found| !found.is_file()))
    }

    pub fn is_given(&self) -> bool {
        self.output.is_some()
    }

    pub fn output(&self) -> Output<'static> {
        if let Some(path) = self.file() {
            return Output::file(path, self.force);
        }
        // Rust's stdout searches all that it is given for line ends, which costs as much as listing.
        #[cfg(unix)]
        if let Ok(stdout) = std::os::fd::AsFd::as_fd(&std::io::stdout()).try_clone_to_owned() {
            return Output::stream(std::fs::File::from(stdout));
        }
        Output::stream(std::io::stdout())
    }

    /// Refuses, before any work, what [`Self::print`] would not do.
    pub fn check(&self) -> Result<()> {
        self.output().check()
    }

    /// Like [`Self::print`], but the result of a long run is not given up for want of a file.
    pub fn print_anyhow(&self, csv: &str) -> Result<()> {
        let written = self.print(csv, "csv");
        if written.is_err() && self.file().is_some() {
            let _ = print(csv);
        }
        written
    }

    /// Writes a short result whole. `ending` is the usual one for its format.
    pub fn print(&self, text: &str, ending: &str) -> Result<()> {
        let Some(path) = self.file() else { return print(text) };
        if let Some(warning) = finitary::output::misleading_ending(path, ending) {
            warn(&warning);
        }
        self.output().write(format!("{}\n", text.trim_end()))
    }
}
