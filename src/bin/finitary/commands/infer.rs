//! `finitary infer`

use crate::args::{InClass, Running};
use crate::console::{in_file, print, read, say, write};
use crate::{grid::Grid, report::probability};
use finitary::{
    CredibleInterval, Drawing, Error, Inference, Model, Output, Posterior, ReadAs, Result, Rival,
    Series, SeriesFormat, Topology,
};
use itertools::Itertools;
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Symbols {
    Characters,
    Words,
}

#[derive(clap::Args)]
pub struct Args {
    /// The series, or - for stdin
    file: PathBuf,
    /// The most states that a candidate has
    #[arg(long, value_name = "N")]
    max_states: usize,
    #[command(flatten)]
    of: InClass,
    /// How many of the best models to show [default: 10]
    #[arg(long, value_name = "T")]
    top: Option<usize>,
    /// The Dirichlet prior of each edge [default: 1]
    #[arg(long, value_name = "A")]
    alpha: Option<f64>,
    /// The prior of a topology is proportional to exp(-B·states) [default: 4]
    #[arg(long, value_name = "B", allow_negative_numbers = true)]
    beta: Option<f64>,
    /// Posterior samples behind the credible intervals [default: 2000]
    #[arg(long, value_name = "C")]
    samples: Option<usize>,
    /// The seed of those samples [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Draw the best model to a .svg, .dot or .tex file
    #[arg(long, value_name = "FILE")]
    draw: Option<PathBuf>,
    /// Overwrite an existing drawing
    #[arg(long)]
    force: bool,
    /// Start even if the job is expected to take more than a day
    #[arg(long)]
    no_time_limit: bool,
    /// The symbols in order, as a,b,c or abc [default: those in the data, sorted]
    #[arg(long, value_name = "SYMBOLS", allow_hyphen_values = true, help_heading = "Reading")]
    alphabet: Option<String>,
    /// The column of a table, by heading or by number from 1
    #[arg(long, value_name = "NAME|NUMBER", help_heading = "Reading")]
    column: Option<String>,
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

    fn settings(&self) -> Inference {
        let mut settings = Inference::new(self.max_states);
        settings.top = self.top.unwrap_or(settings.top);
        settings.alpha = self.alpha.unwrap_or(settings.alpha);
        settings.beta = self.beta.unwrap_or(settings.beta);
        settings.samples = self.samples.unwrap_or(settings.samples);
        settings.seed = self.seed.unwrap_or(settings.seed);
        settings.time_limit.take_if(|_| self.no_time_limit);
        settings
    }
}

/// State, symbol's name, target and mean probability.
fn edges<'a>(
    model: &'a Model<Topology>,
    series: &'a Series,
) -> impl Iterator<Item = (usize, &'a str, usize, f64)> {
    let edges = model.machine.dfa().edges().into_iter().zip(&model.fit.edge_probabilities);
    edges.map(|((from, symbol, to), &p)| (from, series.alphabet()[symbol].as_str(), to, p))
}

/// The candidates, and those of them that can emit the data.
fn totals(posterior: &Posterior<Topology>) -> (u128, u128) {
    posterior
        .sizes
        .iter()
        .fold((0, 0), |sum, size| (sum.0 + size.candidates, sum.1 + size.possible))
}

fn to_json(
    posterior: &Posterior<Topology>,
    series: &Series,
    settings: &Inference,
    class: finitary::Class,
) -> Value {
    let rival = |rival: &Rival| {
        json!({
            "name": rival.topology.map(|topology| topology.name()),
            "markov_order": rival.markov_order,
            "states": rival.states,
            "log_evidence": rival.log_evidence,
            "log_odds": rival.log_odds,
        })
    };
    let interval =
        |i: CredibleInterval| json!({"mean": i.mean, "lower": i.lower, "upper": i.upper});
    let edge =
        |(from, symbol, to, p)| json!({"from": from, "symbol": symbol, "to": to, "probability": p});
    let models = posterior.models.iter().map(|model| {
        json!({
            "name": model.machine.name(),
            "states": model.machine.shape().states(),
            "log_evidence": model.fit.log_evidence,
            "posterior": model.posterior,
            "start_probabilities": model.fit.start_probabilities,
            "edges": edges(model, series).map(edge).collect::<Value>(),
        })
    });
    let sizes = posterior.sizes.iter().map(|size| {
        let (candidates, possible) = (size.candidates.to_string(), size.possible.to_string());
        json!({"states": size.states, "candidates": candidates, "possible": possible, "posterior": size.posterior})
    });
    let (candidates, possible) = totals(posterior);
    json!({
        "length": series.symbols().len(),
        "alphabet": series.alphabet(),
        "class": class.to_string(),
        "alpha": settings.alpha,
        "beta": settings.beta,
        "candidates": candidates.to_string(),
        "possible": possible.to_string(),
        "models": models.collect::<Value>(),
        "by_states": sizes.collect::<Value>(),
        "entropy_rate": interval(posterior.entropy_rate),
        "statistical_complexity": interval(posterior.statistical_complexity),
        "rival": posterior.rival.as_ref().map(rival),
        "warnings": posterior.warnings,
    })
}

fn to_text(posterior: &Posterior<Topology>, series: &Series) -> String {
    let mut models = Grid::new(["model", "log evidence", "posterior"]);
    let mut details = String::new();
    for model in &posterior.models {
        models.push([
            model.machine.name(),
            format!("{:.6}", model.fit.log_evidence),
            probability(model.posterior),
        ]);
        let starts = model.fit.start_probabilities.iter().map(|p| format!("{p:.4}")).join(" ");
        let edges = edges(model, series)
            .map(|(from, symbol, to, p)| format!("{from} -{symbol}-> {to} {p:.4}"));
        details +=
            &format!("{}\n  start  {starts}\n  edges  {}\n", model.machine, edges.format(",  "));
    }
    let mut sizes = Grid::new(["states", "candidates", "can emit", "posterior"]);
    for size in &posterior.sizes {
        sizes.push([
            size.states.to_string(),
            size.candidates.to_string(),
            size.possible.to_string(),
            probability(size.posterior),
        ]);
    }
    let interval = |i: CredibleInterval| {
        format!("{:.4} bits, 95% between {:.4} and {:.4}", i.mean, i.lower, i.upper)
    };
    let (candidates, possible) = totals(posterior);
    format!(
        "{}\n{possible} of {candidates} candidates can emit the data\n{}\nentropy rate            {}\n\
         statistical complexity  {}\n\n{details}",
        models.to_text(),
        sizes.to_text(),
        interval(posterior.entropy_rate),
        interval(posterior.statistical_complexity)
    )
}

pub fn run(args: &Args) -> Result<()> {
    let drawing = args.draw.as_ref().map(|path| {
        let unknown =
            || Error::Argument(format!("{} must end in .svg, .dot or .tex", path.display()));
        let drawing = Drawing::of_file(path).ok_or_else(unknown)?;
        Output::file(path, args.force).check().map(|()| (path, drawing))
    });
    let (drawing, settings) = (drawing.transpose()?, args.settings());
    let series = Series::read(&read(&args.file)?, &args.format()).map_err(in_file(&args.file))?;
    if !args.running.threads.quiet {
        say(&format!(
            "read {} symbols over the alphabet {}",
            series.symbols().len(),
            series.alphabet().join(", ")
        ));
    }
    let posterior = args.running.run(false, None).infer_in(args.of.class, &series, &settings)?;
    let printed = print(if args.json {
        to_json(&posterior, &series, &settings, args.of.class).to_string()
    } else {
        to_text(&posterior, &series)
    });
    if let Some(((path, drawing), best)) = drawing.zip(posterior.models.first()) {
        write(path, &drawing.draw(&best.diagram(series.alphabet())))?;
    }
    printed
}
