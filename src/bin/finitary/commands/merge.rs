//! `finitary merge`

use crate::args::Threads;
use crate::console::{print, write};
use crate::posterior::{self, Keepsakes};
use crate::{plot, report::Report};
use finitary::{Error, Histogram, Inferred, Result};
use serde_json::json;
use std::{collections::BTreeMap, path::PathBuf};

#[derive(clap::Args)]
pub struct Args {
    /// The checkpoint of every shard, in any order
    #[arg(required = true, value_name = "CHECKPOINT")]
    checkpoints: Vec<PathBuf>,
    #[command(flatten)]
    report: Report,
    /// Draw the whole survey as SVG, if its shards were run with --plot
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    keepsakes: Keepsakes,
    #[command(flatten)]
    threads: Threads,
}

pub fn run(args: &Args) -> Result<()> {
    if let Some(path) = &args.plot {
        plot::check(path, args.keepsakes.force)?;
    }
    args.keepsakes.check()?;
    let merged = finitary::merge(&args.checkpoints, &args.threads.run())?;
    if let Some(path) = &args.plot {
        write(path, &plot::svg(&merged.histograms)?)?;
    }
    if let Some(Inferred { class, series, settings, posterior, .. }) = &merged.inferred {
        return posterior::report(
            posterior,
            (*class, series, settings),
            args.report.json,
            &args.keepsakes,
        );
    }
    if !args.keepsakes.is_empty() {
        return Err(Error::Argument(
            "--draw and --save need the shards of an inference, or `finitary infer` itself".into(),
        ));
    }
    if let Some(count) = &merged.count {
        return args.report.print_count(count);
    }
    if args.report.by_edges {
        return Err(Error::Argument("--by-edges needs the shards of a count".into()));
    }
    let tables = merged.histograms_besides_plot().iter().map(Histogram::to_csv);
    let histogram = tables.reduce(|all, next| all + "\n" + &next);
    let mut object = json!({"states": merged.shape.states(), "symbols": merged.shape.symbols()});
    match histogram {
        Some(histogram) if !args.report.json => return print(histogram),
        Some(histogram) => object["histogram_csv"] = histogram.into(),
        None => {}
    }
    match merged.extremes.map(|rows| rows.to_csv()) {
        Some(rows) if !args.report.json => return print(rows),
        Some(rows) => object["rows_csv"] = rows.into(),
        None => {}
    }
    object["undecided"] = merged.undecided.to_string().into();
    args.report.print(object, &merged.machines, &BTreeMap::new())
}
