//! `finitary sample`

use finitary::Result;

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// How many machines to draw, with replacement
    #[arg(long, value_name = "C", default_value_t = 1)]
    count: u64,
    /// The same seed gives the same sample
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    list: super::list::Args,
}

pub fn run(args: &Args) -> Result<()> {
    let (run, format, output) = args.list.open()?;
    run.sample(&args.list.select.selection()?, args.count, args.seed, format, output).map(drop)
}
