//! `finitary formula`

use crate::options::{Counts, InClass, Threads};
use crate::terminal::print;
use finitary::enumeration::{BigUint, ClosedForm};
use finitary::{Formula, Result};
use serde_json::{Value, json};

#[derive(clap::Args)]
pub struct Args {
    /// Number of states, up to 12, or 100 in the general class
    #[arg(value_name = "N")]
    states: usize,
    /// Number of symbols, up to 64
    #[arg(value_name = "K", required_unless_present = "closed_form")]
    symbols: Option<usize>,
    #[command(flatten)]
    of: InClass,
    /// Only machines that use every symbol
    #[arg(long)]
    full_alphabet: bool,
    /// Print E(N,k) as a sum of exponentials in k, for N up to 5
    #[arg(long, conflicts_with_all = ["symbols", "full_alphabet", "by_edges"])]
    closed_form: bool,
    #[command(flatten)]
    report: Counts,
    #[command(flatten)]
    threads: Threads,
}

fn closed_form(args: &Args) -> Result<()> {
    ClosedForm::check_limit(args.states)?;
    let form = Formula::of_class(args.of.class, args.states, &args.threads.run())?.closed_form()?;
    if !args.report.json {
        return print(form);
    }
    let terms =
        form.terms.iter().map(|(base, c)| json!({"base": base, "coefficient": c.to_string()}));
    print(
        json!({"states": form.states, "divisor": form.divisor.to_string(), "terms": terms.collect::<Value>()}),
    )
}

pub fn run(args: &Args) -> Result<()> {
    let Some(symbols) = args.symbols else { return closed_form(args) };
    Formula::check_limits(args.of.class, args.states, symbols)?;
    let formula = Formula::of_class(args.of.class, args.states, &args.threads.run())?;
    let (machines, by_edges) = if args.report.by_edges {
        let by_edges = formula.by_edges(symbols, args.full_alphabet)?;
        (by_edges.values().sum::<BigUint>(), by_edges)
    } else {
        (formula.machines(symbols, args.full_alphabet)?, Default::default())
    };
    // This takes the progress bar away before the result is printed.
    drop(formula);
    args.report.print(
        json!({"states": args.states, "symbols": symbols, "class": args.of.class.to_string()}),
        &machines,
        &by_edges,
    )
}
