//! `finitary rank`

use crate::terminal::print;
use finitary::{Dfa, Result};

#[derive(clap::Args)]
pub struct Args {
    /// Number of symbols
    #[arg(short = 'k', long, value_name = "K")]
    symbols: usize,
    /// A string numbered breadth first, such as 0,1,-1,0
    #[arg(allow_hyphen_values = true)]
    string: String,
}

pub fn run(args: &Args) -> Result<()> {
    print(Dfa::parse(&args.string, args.symbols)?.rank())
}
