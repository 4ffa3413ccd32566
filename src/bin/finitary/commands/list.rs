//! `finitary list`

use crate::args::{Destination, Running, Select};
use finitary::{Error, ListFormat, Output, Result, Run};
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
    /// `needed` is the only format that will do, if there is such.
    pub fn open(&self, needed: Option<ListFormat>) -> Result<(Run, ListFormat, Output<'static>)> {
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
        Ok((
            self.running.run(self.destination.is_stream(), None),
            format,
            self.destination.output(),
        ))
    }
}

pub fn run(args: &Args) -> Result<()> {
    let (run, format, output) = args.open(None)?;
    run.list(&args.select.selection()?, format, output).map(drop)
}
