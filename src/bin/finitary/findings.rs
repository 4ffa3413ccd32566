//! The result of a search, as text and JSON.

use crate::advice::with_options;
use crate::console::print;
use crate::posterior::{
    Edge, Keepsakes, chain_json, evidence_text, interval_json, model_json, model_text, size_json,
    summary,
};
use crate::{grid::Grid, report::probability};
use finitary::{Class, Finding, Findings, Result, Search, Series};
use itertools::Itertools;
use serde_json::{Value, json};

/// The edges of a larger model would fill the screen.
const MOST_PRINTED: usize = 60;

fn edges(model: &Finding) -> Vec<Edge<'_>> {
    let named = |(from, symbol, to, p): (usize, usize, usize, f64)| {
        (from, model.process.symbols()[symbol].as_str(), to, p)
    };
    model.process.edges().into_iter().map(named).collect()
}

/// The keys are those of an exhaustive inference. A search knows no posterior, so that is null.
fn to_json(findings: &Findings, series: &Series, settings: &Search) -> Value {
    let model = |model: &Finding| {
        let mut object = model_json(
            model.process.topology(),
            (&model.fit, model.log_prior),
            None,
            &edges(model),
        );
        object["weight"] = model.weight.into();
        object
    };
    let sizes =
        (1..).zip(&findings.candidates).map(|(states, &size)| size_json(states, size, None));
    json!({
        "length": series.symbols().len(),
        "series": series.parts().len(),
        "alphabet": series.alphabet(),
        "class": Class::General.to_string(),
        "alpha": settings.alpha,
        "prior": settings.prior.to_string(),
        "beta": settings.beta,
        "exhaustive_states": findings.exhaustive_states,
        "search": {"max_states": settings.max_states, "effort": settings.effort, "still_improving": findings.is_improving},
        "candidates": findings.candidates.iter().map(|size| size.0).sum::<u128>().to_string(),
        "possible": findings.candidates.iter().map(|size| size.1).sum::<u128>().to_string(),
        "models": findings.models.iter().map(model).collect::<Value>(),
        "by_states": sizes.collect::<Value>(),
        "entropy_rate": interval_json(findings.entropy_rate),
        "statistical_complexity": interval_json(findings.statistical_complexity),
        "loss": findings.loss,
        "markov_chain": chain_json(findings.markov_chain),
        "rival": null,
        "warnings": findings.warnings.iter().map(|text| with_options(text)).collect_vec(),
    })
}

/// How far the best model can be trusted to be the best.
fn standing(findings: &Findings, settings: &Search) -> String {
    let scored = findings.exhaustive_states;
    let opening = format!(
        "Every candidate of up to {scored} state{} was scored.",
        if scored == 1 { "" } else { "s" }
    );
    let ending =
        if findings.is_improving { "was still improving" } else { "had stopped improving" };
    let search = format!(
        " Larger ones were searched, and the search {ending}.\nThe first model is the best found, and a better one may exist."
    );
    let search = if scored < settings.max_states { &search } else { "" };
    format!(
        "{opening}{search}\nThe weights are shares among these models, and no posterior over all."
    )
}

fn to_text(findings: &Findings, settings: &Search) -> String {
    let mut models = Grid::new(["model", "states", "edges", "log evidence", "log prior", "weight"]);
    for model in &findings.models {
        models.push([
            model.process.topology().map_or("unnamed".into(), |topology| topology.name()),
            model.process.states().len().to_string(),
            model.fit.edge_probabilities.len().to_string(),
            evidence_text(&model.fit),
            format!("{:.2}", model.log_prior),
            probability(model.weight),
        ]);
    }
    let best = &findings.models[0];
    let details = match edges(best) {
        edges if edges.len() <= MOST_PRINTED => {
            format!("the first model\n{}", model_text(&best.fit, &edges))
        }
        _ => "--save FILE or --json gives the edges of the first model".into(),
    };
    let summary = summary(
        [findings.entropy_rate, findings.statistical_complexity],
        findings.loss,
        findings.markov_chain,
    );
    format!("{}\n{}\n\n{summary}\n{details}", models.to_text(), standing(findings, settings))
}

pub fn report(
    findings: &Findings,
    (series, settings): (&Series, &Search),
    is_json: bool,
    keepsakes: &Keepsakes,
) -> Result<()> {
    let printed = print(if is_json {
        to_json(findings, series, settings).to_string()
    } else {
        to_text(findings, settings)
    });
    keepsakes.write(&findings.models[0].process)?;
    printed
}
