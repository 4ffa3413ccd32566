//! `finitary simulate`

use super::show::{Given, caveat};
use crate::console::{say, stdout_failed};
use finitary::Result;
use std::io::{BufWriter, Write};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    given: Given,
    /// How many symbols to emit
    #[arg(long, value_name = "L", default_value_t = 1000)]
    length: usize,
    /// The same seed gives the same series
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// One for each edge, in the order that `show` lists them [default: equal within a state]
    #[arg(long, value_name = "P,P,...", value_delimiter = ',')]
    probabilities: Option<Vec<f64>>,
}

pub fn run(args: &Args) -> Result<()> {
    let (machine, found) = args.given.identify()?;
    caveat(&found).iter().for_each(|caveat| say(caveat));
    let symbols = machine.simulate(args.seed, args.probabilities.as_deref())?;
    let is_run = found.symbols.iter().all(|name| name.chars().count() == 1);
    let mut out = BufWriter::new(std::io::stdout().lock());
    for (at, symbol) in symbols.take(args.length).enumerate() {
        let gap = if is_run || at == 0 { "" } else { "," };
        write!(out, "{gap}{}", found.symbols[usize::from(symbol)]).map_err(stdout_failed)?;
    }
    writeln!(out).and_then(|()| out.flush()).map_err(stdout_failed)
}
