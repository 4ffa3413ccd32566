//! The result of an inference, as text, JSON and a drawing.

use crate::advice::with_options;
use crate::console::{print, warn, write};
use crate::{grid::Grid, report::probability};
use finitary::{
    Class, CredibleInterval, Drawing, Error, Fit, Inference, MarkovChain, Model, Output, Posterior,
    Process, Result, Rival, Series, Topology,
};
use itertools::Itertools;
use serde_json::{Value, json};
use std::path::PathBuf;

/// State, symbol's name, target and mean probability.
pub type Edge<'a> = (usize, &'a str, usize, f64);

fn edges<'a>(model: &Model<Topology>, series: &'a Series) -> Vec<Edge<'a>> {
    let edges = model.machine.dfa().edges().into_iter().zip(&model.fit.edge_probabilities);
    edges
        .map(|((from, symbol, to), &p)| (from, series.alphabet()[symbol].as_str(), to, p))
        .collect()
}

pub fn model_json(
    name: Option<Topology>,
    (fit, log_prior): (&Fit, f64),
    posterior: Option<f64>,
    edges: &[Edge<'_>],
) -> Value {
    let edge = |&(from, symbol, to, p): &Edge<'_>| json!({"from": from, "symbol": symbol, "to": to, "probability": p});
    json!({
        "name": name.map(|topology| topology.name()),
        "index": name.map(|topology| topology.index().to_string()),
        "states": fit.start_probabilities.len(),
        "log_evidence": fit.log_evidence,
        "evidence_is_exact": fit.is_exact,
        "log_prior": log_prior,
        "posterior": posterior,
        "start_probabilities": fit.start_probabilities,
        "edges": edges.iter().map(edge).collect::<Value>(),
    })
}

/// The start probabilities and the edges, a line each.
pub fn model_text(fit: &Fit, edges: &[Edge<'_>]) -> String {
    let starts = fit.start_probabilities.iter().map(|p| format!("{p:.4}")).join(" ");
    let edges = edges.iter().map(|(from, symbol, to, p)| format!("{from} -{symbol}-> {to} {p:.4}"));
    format!("  start  {starts}\n  edges  {}\n", edges.format(",  "))
}

pub fn evidence_text(fit: &Fit) -> String {
    format!("{}{:.6}", if fit.is_exact { "" } else { "≥ " }, fit.log_evidence)
}

pub fn size_json(
    states: usize,
    (candidates, possible): (u128, u128),
    posterior: Option<f64>,
) -> Value {
    json!({"states": states, "candidates": candidates.to_string(), "possible": possible.to_string(), "posterior": posterior})
}

pub fn interval_json(interval: CredibleInterval) -> Value {
    let CredibleInterval { mean, median, lower, upper, .. } = interval;
    json!({"mean": mean, "median": median, "lower": lower, "upper": upper})
}

pub fn chain_json(chain: MarkovChain) -> Value {
    json!({"order": chain.order, "log_evidence": chain.log_evidence, "entropy_rate": chain.entropy_rate})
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
    let models = posterior.models.iter().map(|model| {
        model_json(
            Some(model.machine),
            (&model.fit, model.log_prior),
            Some(model.posterior),
            &edges(model, series),
        )
    });
    let sizes = posterior
        .sizes
        .iter()
        .map(|size| size_json(size.states, (size.candidates, size.possible), Some(size.posterior)));
    let (candidates, possible) = totals(posterior);
    json!({
        "length": series.symbols().len(),
        "series": series.parts().len(),
        "alphabet": series.alphabet(),
        "class": class.to_string(),
        "alpha": settings.alpha,
        "prior": settings.prior.to_string(),
        "beta": settings.beta,
        "exhaustive_states": settings.max_states,
        "candidates": candidates.to_string(),
        "possible": possible.to_string(),
        "models": models.collect::<Value>(),
        "by_states": sizes.collect::<Value>(),
        "entropy_rate": interval_json(posterior.entropy_rate),
        "statistical_complexity": interval_json(posterior.statistical_complexity),
        "loss": posterior.loss,
        "markov_chain": chain_json(posterior.markov_chain),
        "rival": posterior.rival.as_ref().map(rival),
        "warnings": posterior.warnings.iter().map(|text| with_options(text)).collect_vec(),
    })
}

fn to_text(posterior: &Posterior<Topology>, series: &Series) -> String {
    let mut models = Grid::new(["model", "log evidence", "posterior"]);
    let mut details = String::new();
    for model in &posterior.models {
        models.push([
            model.machine.name(),
            evidence_text(&model.fit),
            probability(model.posterior),
        ]);
        details += &format!("{}\n{}", model.machine, model_text(&model.fit, &edges(model, series)));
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
    let (candidates, possible) = totals(posterior);
    format!(
        "{}\n{possible} of {candidates} candidates can emit the data\n{}\n{}\n{details}",
        models.to_text(),
        sizes.to_text(),
        summary(
            [posterior.entropy_rate, posterior.statistical_complexity],
            posterior.loss,
            posterior.markov_chain
        )
    )
}

fn interval_text(interval: CredibleInterval) -> String {
    let CredibleInterval { mean, median, lower, upper, .. } = interval;
    let shown = |bits: f64| (bits * 1e4).round();
    if (shown(lower)..=shown(upper)).contains(&shown(mean)) {
        format!("{mean:.4} bits, 95% between {lower:.4} and {upper:.4}")
    } else {
        format!(
            "{median:.4} bits, 95% between {lower:.4} and {upper:.4} (the median: a few far samples skew the mean)"
        )
    }
}

/// The entropy rate, the complexity, the best model's loss and the best chain, a line each.
pub fn summary([rate, complexity]: [CredibleInterval; 2], loss: f64, chain: MarkovChain) -> String {
    format!(
        "entropy rate            {}\nstatistical complexity  {}\n\
         loss on the data        {:.4} bits a symbol\n\
         best Markov chain       order {}, log evidence {:.6}, entropy rate {:.4}\n",
        interval_text(rate),
        interval_text(complexity),
        loss,
        chain.order,
        chain.log_evidence,
        chain.entropy_rate
    )
}

/// The files that the best model goes to.
#[derive(clap::Args)]
pub struct Keepsakes {
    /// Draw the best model of an inference to a .svg, .dot or .tex file
    #[arg(long, value_name = "FILE")]
    draw: Option<PathBuf>,
    /// Save it with its probabilities, for `show` and `simulate`: as an edge list, or as .json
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

    pub fn write(&self, best: &Process) -> Result<()> {
        for path in self.draw.iter().chain(&self.save) {
            let (text, warning) = best.to_file(path);
            if let Some(warning) = warning {
                warn(&warning);
            }
            write(path, &text)?;
        }
        Ok(())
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
    keepsakes.write(&posterior.models[0].process(series.alphabet()))?;
    printed
}
