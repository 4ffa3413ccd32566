//! `finitary predict`

use crate::options::{Filtering, Threads};
use crate::terminal::print;
use finitary::Result;

#[derive(clap::Args)]
pub struct Args {
    /// How many symbols ahead
    #[arg(long, value_name = "N", default_value_t = 1)]
    steps: usize,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    filtering: Filtering,
    #[command(flatten)]
    threads: Threads,
}

pub fn run(Args { steps, json, filtering, threads }: &Args) -> Result<()> {
    let model = filtering.given.model()?;
    let data = &filtering.data;
    let options = filtering.options();
    let odds = threads.run().predict_files(
        model.source(),
        &data.files,
        &data.layout.format(),
        *steps,
        &options,
    )?;
    print(if *json { odds.to_json() } else { odds.to_string() })
}
