//! What `show` says of a model that is not strongly connected.

use crate::options::given::Model;
use finitary::Measure;
use finitary::models::Absorption;
use finitary::output::{Grid, label, probability};
use serde_json::{Value, json};

const NO_LONG_RUN: &str = "it has no one long run, and so no ε-machine and no measures";

pub fn edges_text(
    names: &[String],
    symbols: &[String],
    edges: Vec<(usize, usize, usize, f64)>,
) -> String {
    let mut grid = Grid::new(["from", "symbol", "to", "probability"]);
    for (from, symbol, to, p) in edges {
        grid.push([
            label(&names[from]),
            label(&symbols[symbol]),
            label(&names[to]),
            probability(p),
        ]);
    }
    grid.to_text()
}

/// `recurrent` is what there is to say of its long run.
pub fn to_text(given: &Model, absorption: &Absorption, recurrent: Option<String>) -> String {
    let own = || {
        let edges = match given {
            Model::Process(it) => edges_text(it.states(), it.symbols(), it.edges()),
            Model::Hidden(it) => edges_text(it.states(), it.symbols(), it.edges()),
        };
        format!("this model is not strongly connected: {NO_LONG_RUN}\n\n{edges}")
    };
    format!("{}\n{absorption}", recurrent.unwrap_or_else(own))
}

pub fn to_json(given: &Model, absorption: &Absorption, recurrent: Option<Value>) -> Value {
    let whole = given.source().json();
    let mut object = recurrent.unwrap_or_else(|| {
        let mut object = whole.clone();
        Measure::every().for_each(|measure| object[measure.name()] = Value::Null);
        object["is_epsilon_machine"] = false.into();
        object["is_unifilar"] = matches!(given, Model::Process(_)).into();
        object["faults"] = json!([NO_LONG_RUN]);
        object["stationary_distribution"] = Value::Null;
        object
    });
    object["closed_classes"] = json!(absorption.closed_classes);
    object["transient_states"] = json!(absorption.transient_states);
    object["given"] = whole;
    object
}
