//! `finitary simulate`

use crate::options::given::{Given, caveat, weigh};
use crate::terminal::{say, stdout_failed, warn};
use finitary::front::write_series;
use finitary::{Identification, Result};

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
    write_series(&found.symbols, symbols, args.length, std::io::stdout().lock())
        .map_err(stdout_failed)
}
