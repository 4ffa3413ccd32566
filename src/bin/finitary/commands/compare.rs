//! `finitary compare`

use crate::options::Threads;
use crate::options::given::Given;
use crate::terminal::print;
use finitary::Result;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Which {
    First,
    Second,
    Both,
}

#[derive(clap::Args)]
pub struct Args {
    /// A machine, as `show` takes it
    #[arg(value_name = "MACHINE", allow_hyphen_values = true)]
    first: String,
    /// Another
    #[arg(value_name = "MACHINE", allow_hyphen_values = true)]
    second: String,
    /// These files are Markov chains
    #[arg(long, value_name = "WHICH", num_args = 0..=1, require_equals = true, default_missing_value = "both")]
    chain: Option<Which>,
    /// Number of symbols
    #[arg(short = 'k', long, value_name = "K")]
    symbols: Option<usize>,
    /// One for each edge of the first, in the order that `show` lists them
    #[arg(long, value_name = "P,P,...")]
    probabilities: Vec<String>,
    /// The same for the second
    #[arg(long, value_name = "P,P,...")]
    second_probabilities: Vec<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    threads: Threads,
}

pub fn run(args: &Args) -> Result<()> {
    let process = |machine, which, probabilities| {
        let is_chain = [Some(which), Some(Which::Both)].contains(&args.chain);
        Given::new(machine, is_chain, args.symbols, probabilities).process()
    };
    let first = process(&args.first, Which::First, &args.probabilities)?;
    let second = process(&args.second, Which::Second, &args.second_probabilities)?;
    let found = args.threads.run().compare(&first, &second)?;
    print(if args.json { found.to_json() } else { found.to_string() })
}
