//! `finitary decode`

use crate::options::{Destination, Filtering, Threads};
use crate::terminal::signals;
use finitary::{Decoding, Result};

#[derive(clap::Args)]
pub struct Args {
    /// filter: by the past alone; posterior: by the whole series; viterbi: the likeliest path
    #[arg(long, value_name = "METHOD", default_value_t)]
    method: Decoding,
    /// Add the probability of every state after each symbol, given the past alone
    #[arg(long)]
    beliefs: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    filtering: Filtering,
    #[command(flatten)]
    threads: Threads,
}

pub fn run(Args { method, beliefs, destination, filtering, threads }: &Args) -> Result<()> {
    let model = filtering.given.model()?;
    let data = &filtering.data;
    let mut options = filtering.options();
    options.beliefs = *beliefs;
    signals::listen(false);
    threads.run().decode_files(
        model.source(),
        &data.files,
        &data.layout.format(),
        *method,
        &options,
        destination.output(),
    )
}
