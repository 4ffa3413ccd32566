//! `finitary simulate`

use crate::options::given::{Given, caveat, weigh};
use crate::terminal::{say, stdout_failed, warn};
use finitary::front::{write_each_series, write_series};
use finitary::{Error, Identification, Process, Result};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    given: Given,
    /// How many symbols to emit; series that end are written whole, until there are so many
    #[arg(long, value_name = "L", default_value_t = 1000)]
    length: usize,
    /// How many series to emit, from a model that was inferred with --end
    #[arg(long, value_name = "C", conflicts_with = "length")]
    count: Option<usize>,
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

fn write_whole(args: &Args, process: &Process) -> Result<()> {
    let (mut written, end) = (0, process.end().unwrap_or_default());
    let is_wanted = |part: &Vec<u8>| {
        let is_wanted = written < args.count.unwrap_or(args.length);
        written += if args.count.is_some() { 1 } else { part.len() };
        is_wanted
    };
    itertools::process_results(process.simulate_series(args.seed)?, |series| {
        let out = std::io::stdout().lock();
        write_each_series(process.symbols(), end, series.take_while(is_wanted), out)
    })?
    .map_err(stdout_failed)
}

pub fn run(args: &Args) -> Result<()> {
    let (found, symbols) = source(args)?;
    if let Some(caveat) = caveat(&found) {
        say(&caveat);
    }
    match &found.process {
        Some(process) if process.end().is_some() => return write_whole(args, process),
        _ if args.count.is_some() => {
            let cause = "--count is for a model that was inferred with --end; give --length";
            return Err(Error::Argument(cause.into()));
        }
        _ => {}
    }
    write_series(&found.symbols, symbols, args.length, std::io::stdout().lock())
        .map_err(stdout_failed)
}
