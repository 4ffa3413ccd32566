//! `finitary count`

use crate::options::Counts;
use crate::options::{Running, Select};
use finitary::{Class, Error, Formula, Result};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    select: Select,
    #[command(flatten)]
    report: Counts,
    #[command(flatten)]
    running: Running,
}

fn formula_hint(select: &Select) -> Option<String> {
    let Select { states, symbols, .. } = *select;
    let is_within_limits = Formula::check_limits(select.of.class, states, symbols).is_ok();
    let applies = select.range.is_none()
        && !select.up_to_symbols
        && select.inputs.is_none()
        && select.conditions.is_empty()
        && is_within_limits;
    let class = if select.of.class == Class::General { " --class general" } else { "" };
    let by_edges = if select.edges.is_some() { " --by-edges" } else { "" };
    let full = if select.full_alphabet { " --full-alphabet" } else { "" };
    applies.then(|| format!("`finitary formula {states} {symbols}{class}{by_edges}{full}` gives the number sooner, without enumerating"))
}

pub fn run(args: &Args) -> Result<()> {
    let selection = args.select.selection()?;
    let print = |count| args.report.print_count(&count);
    match args.running.complete(
        false,
        formula_hint(&args.select),
        |run| run.count(&selection),
        print,
    ) {
        // Both ends have been printed.
        Err(Error::Undecided(_)) => Ok(()),
        other => other,
    }
}
