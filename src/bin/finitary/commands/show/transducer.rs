//! What `show` says of a transducer, and of one that an input process drives.

use finitary::models::{Driven, Source};
use finitary::output::{Grid, label, probability};
use finitary::series::Pairs;
use finitary::{Measure, Process};
use serde_json::Value;

/// The entropy rate, the complexity and the share of each state: under the input process, or else as seen.
fn measures(transducer: &Process, driven: Option<&Driven>) -> (f64, f64, Vec<f64>) {
    let Some(driven) = driven else {
        let seen = transducer.measures();
        return (
            seen.get(Measure::EntropyRate),
            seen.get(Measure::StatisticalComplexity),
            seen.stationary_distribution().into(),
        );
    };
    (driven.entropy_rate, driven.statistical_complexity, driven.stationary_distribution.clone())
}

pub fn to_json(transducer: &Process, driven: Option<&Driven>) -> Value {
    let (rate, complexity, shares) = measures(transducer, driven);
    let mut object = Source::from(transducer).json();
    object["entropy_rate"] = rate.into();
    object["statistical_complexity"] = complexity.into();
    object["stationary_distribution"] = (!rate.is_nan()).then_some(shares).into();
    object
}

pub fn to_text(transducer: &Process, pairs: &Pairs, driven: Option<&Driven>) -> String {
    let names = transducer.states();
    let mut edges = Grid::new(["from", "input", "output", "to", "probability"]);
    for (from, symbol, to, p) in transducer.edges() {
        let k = pairs.outputs.len();
        let cells =
            [&names[from], &pairs.inputs[symbol / k], &pairs.outputs[symbol % k], &names[to]];
        edges.push(cells.map(|name| label(name)).into_iter().chain([probability(p)]));
    }
    let when = if pairs.is_after { "after" } else { "before" };
    let text =
        format!("a transducer, whose input comes {when} its output\n\n{}\n", edges.to_text());
    let (rate, complexity, shares) = measures(transducer, driven);
    if rate.is_nan() {
        return text + "Its measures depend on the input: give --driven-by.\n";
    }
    let mut states = Grid::new(["state", "stationary"]);
    names.iter().zip(shares).for_each(|(name, p)| states.push([label(name), format!("{p:.10}")]));
    let inputs =
        if driven.is_some() { "that input process" } else { "the inputs that it was fitted to" };
    format!(
        "{text}Under {inputs}:\n\n{}\nentropy rate            {rate:.10}\nstatistical complexity  {complexity:.10}\n",
        states.to_text()
    )
}
