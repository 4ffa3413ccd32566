//! The result of an inference, as text, JSON and a drawing.

use crate::console::{draw, print, write};
use crate::{grid::Grid, report::probability};
use finitary::{
    Class, CredibleInterval, Drawing, Error, Inference, Model, Output, Posterior, Result, Rival,
    Series, Topology,
};
use itertools::Itertools;
use serde_json::{Value, json};
use std::path::PathBuf;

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
    class: Class,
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
            "evidence_is_exact": model.fit.is_exact,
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
        "series": series.parts().len(),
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
            format!("{}{:.6}", if model.fit.is_exact { "" } else { "≥ " }, model.fit.log_evidence),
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

/// The files that the best model goes to.
#[derive(clap::Args)]
pub struct Keepsakes {
    /// Draw the best model of an inference to a .svg, .dot or .tex file
    #[arg(long, value_name = "FILE")]
    draw: Option<PathBuf>,
    /// Save it with its probabilities, as an edge list that `show` and `simulate` read
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Overwrite existing files
    #[arg(long)]
    pub force: bool,
}

impl Keepsakes {
    pub fn is_empty(&self) -> bool {
        self.draw.is_none() && self.save.is_none()
    }

    /// Refuses, before any work, a file that could not be written.
    pub fn check(&self) -> Result<()> {
        if let Some(path) = self.draw.as_ref().filter(|path| Drawing::of_file(path).is_none()) {
            return Err(Error::Argument(format!(
                "{} must end in .svg, .dot or .tex",
                path.display()
            )));
        }
        self.draw
            .iter()
            .chain(&self.save)
            .try_for_each(|path| Output::file(path, self.force).check())
    }
}

pub fn report(
    posterior: &Posterior<Topology>,
    (class, series, settings): (Class, &Series, &Inference),
    is_json: bool,
    keepsakes: &Keepsakes,
) -> Result<()> {
    let printed = print(match is_json {
        true => to_json(posterior, series, settings, class).to_string(),
        false => to_text(posterior, series),
    });
    for path in keepsakes.draw.iter().chain(&keepsakes.save) {
        let best = posterior.models[0].process(series.alphabet());
        write(
            path,
            &Drawing::of_file(path)
                .map_or_else(|| best.to_csv(), |drawing| draw(drawing, &best.diagram())),
        )?;
    }
    printed
}
