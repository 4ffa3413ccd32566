//! `finitary score`

use crate::options::{Filtering, Threads};
use crate::terminal::print;
use finitary::Result;

#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    filtering: Filtering,
    #[command(flatten)]
    threads: Threads,
}

pub fn run(Args { json, filtering, threads }: &Args) -> Result<()> {
    let model = filtering.given.model()?;
    let data = &filtering.data;
    let score = threads.run().score_files(
        model.source(),
        &data.files,
        &data.layout.format(),
        &filtering.options(),
    )?;
    print(if *json { score.to_json() } else { score.to_string() })
}
