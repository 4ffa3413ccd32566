//! `finitary infer`

use crate::args::Running;
use crate::console::{print, say, warn};
use crate::posterior::{Keepsakes, report};
use finitary::{
    Class, Error, Inference, Prior, ReadAs, Result, Search, Series, SeriesFormat, SeriesReader,
};
use itertools::Itertools;
use std::path::PathBuf;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Symbols {
    Characters,
    Words,
}

#[derive(clap::Args)]
pub struct Args {
    /// The data, or - for stdin. Each file begins a new series
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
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
    /// The symbols in order, as a,b,c or abc [default: those in the data, sorted]
    #[arg(long, value_name = "SYMBOLS", allow_hyphen_values = true, help_heading = "Reading")]
    alphabet: Option<String>,
    /// The column of a table, by heading or by number from 1
    #[arg(long, value_name = "NAME|NUMBER", help_heading = "Reading")]
    column: Option<String>,
    /// Each line is a series of its own
    #[arg(long, help_heading = "Reading")]
    each_line: bool,
    /// The column of a table that tells which series a row belongs to
    #[arg(
        long,
        value_name = "NAME|NUMBER",
        requires = "column",
        conflicts_with = "each_line",
        help_heading = "Reading"
    )]
    by: Option<String>,
    /// A missing value ends a series, and the next begins after it
    #[arg(long, help_heading = "Reading")]
    split_at_missing: bool,
    /// Whether each character or each field is a symbol
    #[arg(long, value_enum, help_heading = "Reading")]
    read_as: Option<Symbols>,
    /// The first line is a header
    #[arg(long, help_heading = "Reading")]
    header: bool,
    /// The first line is data
    #[arg(long, conflicts_with = "header", help_heading = "Reading")]
    no_header: bool,
    #[command(flatten)]
    running: Running,
}

impl Args {
    fn format(&self) -> SeriesFormat {
        let mut format = SeriesFormat::default();
        format.column = self.column.clone();
        (format.each_line, format.by) = (self.each_line, self.by.clone());
        format.split_at_missing = self.split_at_missing;
        format.header = (self.header || self.no_header).then_some(self.header);
        format.read_as = self.read_as.map(|symbols| match symbols {
            Symbols::Characters => ReadAs::Characters,
            Symbols::Words => ReadAs::Words,
        });
        format.alphabet = self.alphabet.as_ref().map(|text| match text.contains(',') {
            true => text.split_terminator(',').map(|name| name.trim().into()).collect(),
            false if text.contains(' ') => text.split_whitespace().map(String::from).collect(),
            false => text.chars().map(String::from).collect(),
        });
        format
    }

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

fn read(args: &Args) -> Result<Series> {
    let (mut reader, is_quiet) = (SeriesReader::new(&args.format())?, args.running.threads.quiet);
    let mut layouts = Vec::new();
    for path in &args.files {
        let reading = if path.as_os_str() == "-" {
            reader.read(std::io::stdin())
        } else {
            reader.read_file(path)
        }?;
        reading.warnings.iter().for_each(|warning| warn(warning));
        layouts.push(reading.layout);
    }
    let series = reader.finish()?;
    if !is_quiet {
        let (length, alphabet) = (series.symbols().len(), series.alphabet().join(", "));
        let parts = Some(series.parts().len())
            .filter(|&parts| parts > 1)
            .map(|parts| format!(" in {parts} series"));
        let layouts = layouts.iter().unique().join("; and as ");
        say(&format!(
            "read {length} symbols over the alphabet {alphabet}{}, as {layouts}",
            parts.unwrap_or_default()
        ));
    }
    Ok(series)
}

pub fn run(args: &Args) -> Result<()> {
    args.keepsakes.check()?;
    let (states, series) = (args.exhaustive_states()?, read(args)?);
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
