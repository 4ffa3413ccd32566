//! A report as JSON. Counts of candidates are decimal strings, since they can pass 2⁵³.

use super::{Entry, Report, Searched, Size};
use crate::data::quoting::json_text;
use crate::{CredibleInterval, Holdout, MarkovChain, Rival};
use serde_json::{Value, json};

fn interval(CredibleInterval { mean, median, lower, upper }: CredibleInterval) -> Value {
    json!({"mean": mean, "median": median, "lower": lower, "upper": upper})
}

fn size((states, size): (usize, &Size)) -> Value {
    json!({
        "states": states,
        "candidates": size.candidates.to_string(),
        "possible": size.possible.to_string(),
        "posterior": size.posterior,
    })
}

fn chain(chain: MarkovChain) -> Value {
    json!({
        "order": chain.order,
        "log_evidence": chain.log_evidence,
        "entropy_rate": chain.entropy_rate,
        "states": chain.states,
        "edges": chain.edges,
        "log_prior": chain.log_prior,
    })
}

fn holdout(Holdout { length, loss, markov_chain_loss }: Holdout) -> Value {
    json!({"length": length, "loss": loss, "markov_chain_loss": markov_chain_loss})
}

fn rival(rival: &Rival) -> Value {
    json!({
        "name": rival.topology.map(|topology| topology.name()),
        "markov_order": rival.markov_order,
        "states": rival.states,
        "log_evidence": rival.log_evidence,
        "log_odds": rival.log_odds,
    })
}

/// Drops a key that this inference does not have.
fn without(mut object: Value, key: &str, is_absent: bool) -> Value {
    if is_absent && let Some(keys) = object.as_object_mut() {
        keys.shift_remove(key);
    }
    object
}

impl Report {
    fn model(&self, model: &Entry) -> Value {
        let (name, fit) = (model.process.topology, &model.fit);
        let object = json!({
            "name": name.map(|topology| topology.name()),
            "index": name.map(|topology| topology.index().to_string()),
            "states": model.process.states.len(),
            "log_evidence": fit.log_evidence,
            "evidence_is_exact": fit.is_exact,
            "log_prior": model.log_prior,
            "posterior": self.search.is_none().then_some(model.weight),
            "start_probabilities": fit.start_probabilities,
            "edges": model.edges().iter().map(|edge| edge.to_json(&self.alphabet)).collect::<Value>(),
            "weight": model.weight,
        });
        without(object, "weight", self.search.is_none())
    }

    /// One object on one line. `docs/inference.md` gives its keys.
    pub fn to_json(&self) -> String {
        let search = |Searched { max_states, effort, is_improving }: &Searched| json!({"max_states": max_states, "effort": effort, "still_improving": is_improving});
        let object = json!({
            "length": self.length,
            "series": self.series,
            "alphabet": self.alphabet,
            "end": self.best().end(),
            "coding": self.best().coding().map(ToString::to_string),
            "class": self.class.to_string(),
            "alpha": self.settings.alpha,
            "prior": self.settings.prior.to_string(),
            "beta": self.settings.beta,
            "exhaustive_states": self.settings.max_states,
            "search": self.search.as_ref().map(search),
            "candidates": self.total().candidates.to_string(),
            "possible": self.total().possible.to_string(),
            "models": self.models.iter().map(|model| self.model(model)).collect::<Value>(),
            "by_states": (1..).zip(&self.sizes).map(size).collect::<Value>(),
            "entropy_rate": interval(self.entropy_rate),
            "statistical_complexity": interval(self.statistical_complexity),
            "loss": self.loss,
            "markov_chain": chain(self.markov_chain),
            "is_settled": self.is_settled,
            "changes": self.change.map(|change| change.is_some()),
            "change_at": self.change.flatten().map(|at| json!({"series": at.series, "position": at.position})),
            "holdout": self.holdout.map(holdout),
            "rival": self.rival.as_ref().map(rival),
            "warnings": self.warnings,
        });
        let object = without(object, "holdout", self.holdout.is_none());
        let object = without(object, "end", self.best().end().is_none());
        let object = without(object, "coding", self.best().coding().is_none());
        json_text(&without(object, "search", self.search.is_none()))
    }
}
