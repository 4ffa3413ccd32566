//! `finitary unrank`

use crate::terminal::print;
use finitary::{Dfa, Result, Shape};

#[derive(clap::Args)]
pub struct Args {
    /// Number of states
    #[arg(value_name = "N")]
    states: usize,
    /// Number of symbols
    #[arg(value_name = "K")]
    symbols: usize,
    /// The index, from 0
    index: u128,
}

pub fn run(args: &Args) -> Result<()> {
    print(Dfa::unrank(Shape::new(args.states, args.symbols)?, args.index)?)
}
