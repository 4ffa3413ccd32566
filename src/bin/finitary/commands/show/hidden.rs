//! What `show` says of a model that is not unifilar, where it has no ε-machine to show.

use super::transient::edges_text;
use crate::options::given::no_end;
use finitary::models::{EntropyRate, Source};
use finitary::output::{Grid, label};
use finitary::{HiddenMarkovModel, Measure};
use serde_json::{Value, json};

pub fn to_json(model: &HiddenMarkovModel) -> Value {
    let mut object = Source::from(model).json();
    Measure::every().for_each(|measure| object[measure.name()] = Value::Null);
    object["is_epsilon_machine"] = false.into();
    object["faults"] = json!([format!("not unifilar, and {}", no_end())]);
    object["stationary_distribution"] = model.stationary_distribution().into();
    object
}

/// Adds the keys that such a model has, with or without an ε-machine.
pub fn add_to(object: &mut Value, model: &HiddenMarkovModel) {
    let EntropyRate { lower, upper, estimate, standard_error, .. } = model.entropy_rate();
    object["is_unifilar"] = false.into();
    object["hidden_states"] = model.states().len().into();
    object["entropy_rate"] = estimate.into();
    object["entropy_rate_standard_error"] = standard_error.into();
    object["bounds"]["entropy_rate"] = json!([lower, upper]);
}

pub fn to_text(model: &HiddenMarkovModel) -> String {
    let names = model.states();
    let mut states = Grid::new(["hidden state", "stationary"]);
    for (name, p) in names.iter().zip(model.stationary_distribution()) {
        states.push([label(name), format!("{p:.10}")]);
    }
    let EntropyRate { lower, upper, estimate, standard_error, .. } = model.entropy_rate();
    let lower = (lower * 1e9).floor() / 1e9;
    let upper = (upper * 1e9).ceil() / 1e9;
    let estimate = standard_error.map_or(String::new(), |error| {
        format!("  as an estimate        {estimate:.5}, with a standard error of {error:.5}\n")
    });
    format!(
        "a hidden Markov model of {} states, not unifilar\n\n{}\n{}\n\
         entropy rate            between {lower:.9} and {upper:.9}\n{estimate}\
         ε-machine               {}; it may be larger, or infinite\n\
         statistical complexity  unknown without the ε-machine, as are the other measures\n",
        names.len(),
        edges_text(names, model.symbols(), model.edges()),
        states.to_text(),
        no_end()
    )
}
