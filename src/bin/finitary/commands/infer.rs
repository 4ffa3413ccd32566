//! `finitary infer`

use crate::args::Running;
use crate::console::{print, warn};
use crate::data::Data;
use crate::posterior::{Keepsakes, report};
use finitary::{Class, Error, Inference, Prior, Result, Search};

#[derive(clap::Args)]
pub struct Args {
    /// Score every candidate with up to so many states [default: search, up to 255]
    #[arg(long, value_name = "N")]
    max_states: Option<usize>,
    /// Search, though --max-states is given: that then only limits the search
    #[arg(long)]
    search: bool,
    /// So many times the default work of a search
    #[arg(long, value_name = "X")]
    effort: Option<f64>,
    /// topological or general [default: general in a search, else topological]
    #[arg(long, value_name = "CLASS")]
    class: Option<Class>,
    /// How many of the best models to show [default: 10]
    #[arg(long, value_name = "T")]
    top: Option<usize>,
    /// The Dirichlet prior of each edge [default: 1]
    #[arg(long, value_name = "A")]
    alpha: Option<f64>,
    /// The prior of the topologies: paper or balanced [default: balanced in a search, else paper]
    #[arg(long, value_name = "NAME")]
    prior: Option<Prior>,
    /// In the paper's prior, a topology's is proportional to exp(-B·states) [default: 4]
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    beta: Option<f64>,
    /// Posterior samples behind the credible intervals [default: 2000]
    #[arg(long, value_name = "C")]
    samples: Option<usize>,
    /// The seed of those samples, and of a search [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    keepsakes: Keepsakes,
    /// Start even if the job is expected to take more than a day
    #[arg(long)]
    no_time_limit: bool,
    #[command(flatten)]
    data: Data,
    #[command(flatten)]
    running: Running,
}

impl Args {
    fn search(&self) -> Search {
        let (mut search, given) = (Search::new(), self.settings(1));
        search.max_states = self.max_states.unwrap_or(search.max_states);
        search.effort = self.effort.unwrap_or(search.effort);
        search.prior = self.prior.unwrap_or(search.prior);
        (search.top, search.alpha, search.beta) = (given.top, given.alpha, given.beta);
        (search.samples, search.seed) = (given.samples, given.seed);
        search
    }

    /// The states of an exhaustive inference, or none for a search. Refuses options of the other.
    fn exhaustive_states(&self) -> Result<Option<usize>> {
        let states = self.max_states.filter(|_| !self.search);
        let prior =
            self.prior.unwrap_or(if states.is_some() { Prior::Paper } else { Prior::Balanced });
        let fault = if self.beta.is_some() && prior != Prior::Paper {
            "--beta belongs to the paper's prior: give --prior paper"
        } else if states.is_some() && self.effort.is_some() {
            "--effort belongs to a search: give --search"
        } else if states.is_none() && self.class == Some(Class::Topological) {
            "a search is in the general class: for the topological one, give --max-states without --search"
        } else {
            return Ok(states);
        };
        Err(Error::Argument(fault.into()))
    }

    fn settings(&self, max_states: usize) -> Inference {
        let mut settings = Inference::new(max_states);
        settings.top = self.top.unwrap_or(settings.top);
        settings.alpha = self.alpha.unwrap_or(settings.alpha);
        settings.prior = self.prior.unwrap_or(settings.prior);
        settings.beta = self.beta.unwrap_or(settings.beta);
        settings.samples = self.samples.unwrap_or(settings.samples);
        settings.seed = self.seed.unwrap_or(settings.seed);
        settings.time_limit.take_if(|_| self.no_time_limit);
        settings
    }
}

pub fn run(args: &Args) -> Result<()> {
    args.keepsakes.check()?;
    let (states, series) = (args.exhaustive_states()?, args.data.read(args.running.threads.quiet)?);
    let run = args.running.run(false, None);
    let Some(states) = states else {
        let findings = run.search(&series, &args.search())?;
        drop(run);
        return crate::findings::report(
            &findings,
            (&series, &args.search()),
            args.json,
            &args.keepsakes,
        );
    };
    let (class, settings) = (args.class.unwrap_or_default(), args.settings(states));
    if let Some(shard) = args.running.shard.filter(|shard| shard.count() > 1) {
        if !args.keepsakes.is_empty() {
            warn(
                "one shard has no best model, so nothing is drawn or saved; give --draw or --save to `finitary merge`",
            );
        }
        let candidates = run.infer_shard(class, &series, &settings)?;
        return print(match args.json {
            true => serde_json::json!({"shard": shard.to_string(), "candidates": candidates.to_string()}).to_string(),
            false => format!("scored {candidates} candidates; `finitary merge` gives the posterior of all shards"),
        });
    }
    let posterior = run.infer_in(class, &series, &settings)?;
    drop(run);
    report(&posterior, (class, &series, &settings), args.json, &args.keepsakes)
}
