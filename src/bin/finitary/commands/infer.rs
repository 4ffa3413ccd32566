//! `finitary infer`

use crate::options::{Data, ModelFiles, Running};
use crate::terminal::{print, warn};
use finitary::inference::Prior;
use finitary::{Class, InferOptions, Report, Result};

#[derive(clap::Args)]
pub struct Args {
    /// Score every candidate with up to N states [default: search, up to 255]
    #[arg(long, value_name = "N")]
    max_states: Option<usize>,
    /// Search, though --max-states is given: that then only limits the search
    #[arg(long)]
    search: bool,
    /// X times the default work of a search
    #[arg(long, value_name = "X")]
    effort: Option<f64>,
    /// topological or general [default: general]
    #[arg(long, value_name = "CLASS")]
    class: Option<Class>,
    /// Pool the series, as if they shared their probabilities [default: find out whether subjects differ]
    #[arg(long)]
    alike: bool,
    /// How many of the best models to show [default: 10]
    #[arg(long, value_name = "T")]
    top: Option<usize>,
    /// The Dirichlet prior of each edge [default: 1]
    #[arg(long, value_name = "A")]
    alpha: Option<f64>,
    /// The prior of the topologies: paper or balanced [default: balanced, or with --beta paper]
    #[arg(long, value_name = "NAME")]
    prior: Option<Prior>,
    /// Take the paper's prior, in which a topology's is proportional to exp(-B·states) [default: 4]
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    beta: Option<f64>,
    /// Posterior samples behind the credible intervals [default: 2000]
    #[arg(long, value_name = "C")]
    samples: Option<usize>,
    /// The seed of those samples, and of a search [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Fit without this share of the data, and give the loss on it: the end of one series, or a seeded choice of subjects
    #[arg(long, value_name = "SHARE")]
    holdout: Option<f64>,
    /// Do not find out whether the process changes, or the size has settled
    #[arg(long)]
    no_checks: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    files: ModelFiles,
    /// Start even if the job is expected to take more than a day
    #[arg(long)]
    no_time_limit: bool,
    #[command(flatten)]
    data: Data,
    #[command(flatten)]
    running: Running,
}

impl Args {
    fn options(&self) -> InferOptions {
        let mut options = InferOptions::default();
        options.max_states = self.max_states;
        options.search = self.search;
        options.effort = self.effort;
        options.class = self.class;
        options.top = self.top;
        options.prior = self.prior;
        options.alpha = self.alpha;
        options.beta = self.beta;
        options.samples = self.samples;
        options.seed = self.seed;
        options.holdout = self.holdout;
        options.time_limit = self.no_time_limit.then_some(None);
        options.checks = Some(!self.no_checks);
        options
    }
}

pub fn deliver(report: &Report, is_json: bool, files: &ModelFiles) -> Result<()> {
    files.deliver(&if is_json { report.to_json() } else { report.to_string() }, report.best(), None)
}

pub fn run(args: &Args) -> Result<()> {
    let options = args.options();
    let running = &args.running;
    running.check_apart(&args.files.checked()?)?;
    options.check()?;
    let series = running.threads.run().read_files(&args.data.files, &args.data.layout.format())?;
    let series = if args.alike { series.alike() } else { series };
    let Some(shard) = running.shard.filter(|shard| shard.count() > 1) else {
        let deliver = |report| deliver(&report, args.json, &args.files);
        return running.complete(false, None, |run| run.infer_with(&series, &options), deliver);
    };
    if !args.files.is_empty() {
        warn(
            "one shard has no best model, so nothing is drawn or saved; give --draw or --save to `finitary merge`",
        );
    }
    let report = |candidates: u128| {
        print(match args.json {
            true => serde_json::json!({"shard": shard.to_string(), "candidates": candidates.to_string()}).to_string(),
            false => format!("scored {candidates} candidates; `finitary merge` gives the posterior of all shards"),
        })
    };
    running.complete(false, None, |run| run.infer_shard(&series, &options), report)
}
