//! `finitary fit`

use crate::options::given::presentation;
use crate::options::{Layout, ModelFiles};
use crate::terminal::{Console, print};
use finitary::inference::Fitted;
use finitary::output::Output;
use finitary::{Automaton, Diagram, Error, InferOptions, Result, Run, Series, SeriesFormat};
use std::{path::PathBuf, sync::Arc};

#[derive(clap::Args)]
#[command(
    override_usage = "finitary fit [OPTIONS] <MACHINE> <FILE>...\n       finitary fit [OPTIONS] --order <R> <FILE>..."
)]
pub struct Args {
    /// The topology, as `show` takes it; any probabilities that it has play no part
    #[arg(allow_hyphen_values = true)]
    machine: String,
    /// The data, or - for stdin. Each file begins a new series
    #[arg(value_name = "FILE", required_unless_present = "order")]
    files: Vec<PathBuf>,
    /// Fit a Markov chain of this order, in place of a machine
    #[arg(long, value_name = "R", conflicts_with_all = ["chain", "symbols"])]
    order: Option<usize>,
    /// The machine's file is a Markov chain
    #[arg(long, conflicts_with = "symbols")]
    chain: bool,
    /// Number of symbols
    #[arg(short = 'k', long, value_name = "K")]
    symbols: Option<usize>,
    /// The machine is a transducer from a listing with this number of inputs
    #[arg(long, value_name = "I", conflicts_with_all = ["chain", "order"])]
    inputs: Option<usize>,
    /// The state that each series is in before its first symbol, which then counts as a step
    #[arg(long, value_name = "STATE", allow_hyphen_values = true, conflicts_with = "order")]
    start: Option<String>,
    /// Ask whether these files have other probabilities than the first
    #[arg(long, value_name = "FILE", num_args = 1..)]
    versus: Vec<PathBuf>,
    /// Ask the same of the sets that this column of a table names
    #[arg(long, value_name = "NAME|NUMBER", conflicts_with = "versus")]
    group: Option<String>,
    /// Pool the series, as if they shared their probabilities [default: find out whether subjects differ]
    #[arg(long)]
    alike: bool,
    /// Print CSV with a row for each subject in each set: their measures and probabilities
    #[arg(long, conflicts_with = "alike")]
    each_subject: bool,
    /// The Dirichlet prior of each edge
    #[arg(long, value_name = "A", default_value_t = InferOptions::DEFAULT_ALPHA)]
    alpha: f64,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// No remarks; warnings and errors still show
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten)]
    model: ModelFiles,
    #[command(flatten)]
    layout: Layout,
}

impl Args {
    fn format(&self) -> SeriesFormat {
        let mut format = self.layout.format();
        format.group.clone_from(&self.group);
        format
    }

    fn deliver(&self, report: String, fitted: &Fitted, diagram: Option<Diagram>) -> Result<()> {
        match &fitted.process {
            Some(process) => self.model.deliver(&report, process, diagram),
            None if self.model.is_empty() => print(report),
            None => print(report).and(Err(Error::Refused(
                "only a machine of up to 1000 states can be saved or drawn".into(),
            ))),
        }
    }
}

pub fn run(args: &Args) -> Result<()> {
    Output::check_apart(&args.model.checked()?, &[] as &[PathBuf])?;
    let named = args
        .order
        .is_none()
        .then(|| {
            presentation(&args.machine, args.chain, args.symbols)
                .and_then(finitary::Presentation::into_unifilar)
                .and_then(|given| {
                    args.inputs
                        .into_iter()
                        .try_fold(given, |given, inputs| given.with_inputs(inputs, false))
                })
                .and_then(|given| {
                    args.start.iter().try_fold(given, |given, name| given.with_start(name))
                })
        })
        .transpose()?;
    let run = Run::new().observer(Arc::new(Console::new(args.quiet, false, None)));
    let first = args.order.map(|_| PathBuf::from(&args.machine));
    let mut format =
        named.as_ref().map_or_else(|| args.format(), |named| args.format().for_topology(named));
    let files: Vec<_> = first.into_iter().chain(args.files.clone()).collect();
    let versus = if args.versus.is_empty() { usize::MAX } else { files.len() };
    let later_inputs = format.input_files.split_off(versus.min(format.input_files.len()));
    let series = run.read_files(&files, &format)?;
    format.input_files = later_inputs;
    // Both sets are cut at the same places.
    format.coding = series.coding().cloned();
    format.input_coding = series.pairs().and_then(|pairs| pairs.coding.clone());
    let other =
        (!args.versus.is_empty()).then(|| run.read_files(&args.versus, &format)).transpose()?;
    let is_contrast = other.is_some() || args.group.is_some();
    let series = match other {
        Some(other) => Series::of_sets(&[("first".into(), series), ("second".into(), other)])?,
        None => series,
    };
    let series = if args.alike { series.alike() } else { series };
    let topology =
        named.map_or_else(|| Automaton::markov_chain(args.order.unwrap_or(0), &[&series]), Ok)?;
    let rows =
        args.each_subject.then(|| topology.fit_each_subject(&series, args.alpha)).transpose()?;
    let rows = rows.map(|rows| if args.json { rows.to_json() } else { rows.to_csv() });
    if let Some(rows) = rows.as_ref().filter(|_| args.model.is_empty()) {
        return print(rows);
    }
    if !is_contrast {
        let fitted = topology.fit(&series, args.alpha)?;
        let report = || if args.json { fitted.to_json() } else { fitted.to_string() };
        return args.deliver(rows.unwrap_or_else(report), &fitted, None);
    }
    let contrast = topology.contrast_groups(&series, args.alpha)?;
    let report = || if args.json { contrast.to_json() } else { contrast.to_string() };
    args.deliver(rows.unwrap_or_else(report), &contrast.together, contrast.diagram())
}
