//! `finitary sample`

use finitary::{ListFormat, Result};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// How many machines to draw, with replacement
    #[arg(long, value_name = "C", default_value_t = 1)]
    count: u64,
    /// The same seed gives the same sample
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Write processes as JSON lines, with edge probabilities from a Dirichlet(A) distribution
    #[arg(long, value_name = "A")]
    dirichlet: Option<f64>,
    #[command(flatten)]
    list: super::list::Args,
}

pub fn run(args: &Args) -> Result<()> {
    let select = &args.list.select;
    let (run, format, output) = args.list.open(args.dirichlet.map(|_| ListFormat::Jsonl))?;
    if let Some(ensemble) = select.ensemble(args.dirichlet)? {
        return run.sample_ensemble(&ensemble, args.count, args.seed, format, output).map(drop);
    }
    let selection = select.with_dirichlet(args.dirichlet, args.seed)?;
    run.sample(&selection, args.count, args.seed, format, output).map(drop)
}
