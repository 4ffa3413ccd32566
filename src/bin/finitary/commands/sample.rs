//! `finitary sample`

use finitary::Result;
use finitary::output::ListFormat;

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
    let Args { count, seed, dirichlet, ref list } = *args;
    list.write(dirichlet.map(|_| ListFormat::Jsonl), |run, format, output| {
        match list.select.ensemble(dirichlet)? {
            Some(ensemble) => run.sample_ensemble(&ensemble, count, seed, format, output),
            None => run.sample(
                &list.select.with_dirichlet(dirichlet, seed)?,
                count,
                seed,
                format,
                output,
            ),
        }
    })
}
