//! `finitary simulate`

use crate::console::{say, stdout_failed, warn};
use crate::given::{Given, caveat, weigh};
use finitary::{Identification, Result};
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
}

type Symbols = Box<dyn Iterator<Item = u8>>;

fn source(args: &Args) -> Result<(Identification, Symbols)> {
    let (mut found, probabilities) = args.given.unweighted()?;
    if let Some(weights) = &probabilities {
        let scaled =
            found.topology.and_then(|topology| topology.simulate(args.seed, Some(weights)).ok());
        match (weigh(&found, weights), scaled) {
            (Ok(weighted), _) => found = weighted,
            // This option has always taken any positive weights.
            (Err(cause), Some(symbols)) => {
                warn(&format!("{cause}; taking them as weights, and scaling each state's"));
                return Ok((found, Box::new(symbols)));
            }
            (Err(cause), None) => return Err(cause),
        }
    }
    let symbols: Symbols = match (&found.process, found.topology) {
        (Some(process), _) => Box::new(process.simulate(args.seed)),
        (None, Some(topology)) => {
            warn(&format!(
                "with equal probabilities {topology} is a simpler process; give --probabilities"
            ));
            Box::new(topology.simulate(args.seed, None)?)
        }
        (None, None) => Box::new(std::iter::empty()),
    };
    Ok((found, symbols))
}

pub fn run(args: &Args) -> Result<()> {
    let (found, symbols) = source(args)?;
    if let Some(caveat) = caveat(&found) {
        say(&caveat);
    }
    let is_run = found.symbols.iter().all(|name| name.chars().count() == 1);
    let mut out = BufWriter::new(std::io::stdout().lock());
    for (at, symbol) in symbols.take(args.length).enumerate() {
        let gap = if is_run || at == 0 { "" } else { "," };
        write!(out, "{gap}{}", found.symbols[usize::from(symbol)]).map_err(stdout_failed)?;
    }
    writeln!(out).and_then(|()| out.flush()).map_err(stdout_failed)
}
