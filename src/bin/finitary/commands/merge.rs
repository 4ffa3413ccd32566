//! `finitary merge`

use crate::options::{Counts, ModelFiles, Threads};
use crate::plot;
use crate::terminal::{Console, all_out, print};
use finitary::output::Output;
use finitary::running::{Histogram, Merged};
use finitary::{Error, Result};
use serde_json::json;
use std::{collections::BTreeMap, path::PathBuf, sync::Arc};

#[derive(clap::Args)]
pub struct Args {
    /// The checkpoint of every shard, in any order, or a folder of them
    #[arg(required = true, value_name = "CHECKPOINT")]
    checkpoints: Vec<PathBuf>,
    #[command(flatten)]
    report: Counts,
    /// Draw the whole survey as SVG, if its shards were run with --plot
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    files: ModelFiles,
    #[command(flatten)]
    threads: Threads,
}

pub fn run(args: &Args) -> Result<()> {
    let mut outputs = args.files.checked()?;
    outputs
        .extend(args.plot.as_ref().map(|path| plot::checked(path, args.files.force)).transpose()?);
    Output::check_apart(&outputs, &args.checkpoints)?;
    let console = Arc::new(Console::new(args.threads.quiet, false, None));
    let merged = finitary::merge(&args.checkpoints, &args.threads.run_on(console.clone()))?;
    if !args.files.is_empty() && merged.inferred.is_none() {
        return Err(Error::Argument(
            "--draw and --save need the shards of an inference, or `finitary infer` itself".into(),
        ));
    }
    if args.report.by_edges && merged.count.is_none() {
        return Err(Error::Argument("--by-edges needs the shards of a count".into()));
    }
    let plotted = match &args.plot {
        Some(path) => Output::file(path, args.files.force).write(plot::svg(&merged.histograms)?),
        None => Ok(()),
    };
    let decided = if merged.count.is_some() { Ok(()) } else { console.check_decided() };
    all_out([plotted, deliver(args, merged), decided])
}

fn deliver(args: &Args, merged: Merged) -> Result<()> {
    if let Some(inferred) = &merged.inferred {
        return super::infer::deliver(inferred, args.report.json, &args.files);
    }
    if let Some(count) = &merged.count {
        return args.report.print_count(count);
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
