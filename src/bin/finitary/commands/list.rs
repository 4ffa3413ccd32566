//! `finitary list`

use crate::options::{Destination, Running, Select};
use finitary::output::{ListFormat, Output};
use finitary::{Error, Result, Run};
use std::io::IsTerminal;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    pub select: Select,
    /// index, string, csv, jsonl or npy [default: by the file's ending, else index]
    #[arg(long)]
    format: Option<ListFormat>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    running: Running,
}

impl Args {
    /// Lets `job` write its machines. `needed` is the only format that will do, if there is such.
    pub fn write(
        &self,
        needed: Option<ListFormat>,
        job: impl FnOnce(&Run, ListFormat, Output<'_>) -> Result<u128>,
    ) -> Result<()> {
        let file = self.destination.file();
        let format = self.format.or_else(|| file.map(ListFormat::of_file)).unwrap_or_default();
        let format = match needed {
            Some(needed)
                if format != needed
                    && (self.format.is_some() || format != ListFormat::default()) =>
            {
                return Err(Error::Argument(format!(
                    "{format} cannot hold probabilities: use {needed}"
                )));
            }
            _ => needed.unwrap_or(format),
        };
        if format == ListFormat::Npy && file.is_none() && std::io::stdout().is_terminal() {
            return Err(Error::Argument("npy is binary: give a file with -o".into()));
        }
        let job = |run: &Run| job(run, format, self.destination.output());
        self.running.complete(self.destination.is_stream(), None, job, |_| Ok(()))
    }
}

pub fn run(args: &Args) -> Result<()> {
    args.write(None, |run, format, output| run.list(&args.select.selection()?, format, output))
}
