//! What `show` says of an ε-machine.

use crate::options::given::{caveat, process};
use crate::plot;
use crate::terminal::say;
use finitary::models::Identification;
use finitary::output::Grid;
use finitary::{Measure, Measures, Result};
use itertools::Itertools;
use serde_json::{Value, json};

#[derive(Clone, Copy)]
struct Edge {
    from: usize,
    symbol: usize,
    to: usize,
    probability: Option<f64>,
}

struct Facts {
    edges: Vec<Edge>,
    measures: Measures,
}

fn facts(found: &Identification) -> Result<Facts> {
    if let (None, Some(topology)) = (&found.process, found.topology) {
        let edges = topology.dfa().edges().into_iter().map(|(from, symbol, to)| Edge {
            from,
            symbol,
            to,
            probability: None,
        });
        return Ok(Facts { edges: edges.collect(), measures: topology.measures() });
    }
    let process = process(found)?;
    let edges = process.edges().into_iter().map(|(from, symbol, to, p)| Edge {
        from,
        symbol,
        to,
        probability: Some(p),
    });
    let measures = process.measures();
    let lacking = Measure::every().filter(|&measure| measures.get(measure).is_nan()).join(", ");
    if !lacking.is_empty() {
        say(&format!("too large to work out: {lacking}"));
    }
    Ok(Facts { edges: edges.collect(), measures })
}

pub fn to_json(found: &Identification) -> Result<Value> {
    let Facts { edges, measures } = &facts(found)?;
    let transition = |&Edge { from, symbol, to, probability: p }: &_| json!({"from": from, "symbol": symbol, "to": to, "probability": p});
    let topology = found.topology;
    let mut object = json!({
        "name": topology.map(|named| named.name()),
        "common_name": topology.and_then(|named| named.common_name()),
        "states": found.states.len(),
        "symbols": found.symbols.len(),
        "index": topology.map(|named| named.index().to_string()),
        "string": topology.map(|named| named.dfa().entries()),
        "flag": topology.map(|named| named.dfa().flag()),
        "is_epsilon_machine": found.faults.is_empty(),
        "is_unifilar": true,
        "faults": found.faults,
        "state_names": found.states,
        "symbol_names": found.symbols,
        "transitions": edges.iter().map(transition).collect::<Value>(),
        "stationary_distribution": found.process.as_ref().map(|_| measures.stationary_distribution()),
    });
    found.process.iter().for_each(|process| process.add_observed(&mut object));
    for (name, share) in found.process.iter().flat_map(|process| process.given_shares()) {
        object["given_shares"][name] = (*share).into();
    }
    for measure in Measure::every() {
        object[measure.name()] = match measures.get(measure) {
            f64::INFINITY => "inf".into(),
            value if value.is_nan() => Value::Null,
            value if measure == Measure::Exact => (value == 1.0).into(),
            value if measure.is_discrete() => (value as u32).into(),
            value => value.into(),
        };
    }
    for measure in Measure::every().filter(|measure| measure.error().is_some()) {
        let (least, most) = measures.bounds(measure);
        let bound = |value: f64| {
            if value.is_infinite() { value.to_string().into() } else { Value::from(value) }
        };
        object["bounds"][measure.name()] = json!([bound(least), bound(most)]);
    }
    Ok(object)
}

/// Rounds down to the four decimals that a bound is printed with, but not for mere rounding.
fn floor(bound: f64) -> f64 {
    (bound * 1e4 + 1e-5).floor() / 1e4
}

pub fn to_text(found: &Identification) -> Result<String> {
    let Facts { edges, measures } = &facts(found)?;
    let mut text = caveat(found).map_or(String::new(), |caveat| caveat + "\n\n");
    text += &found.topology.map_or("name    none, at this size\n\n".into(), |topology| {
        let dfa = topology.dfa();
        let common = topology.common_name().map(|name| format!("known   {name}\n"));
        format!(
            "name    {topology}\n{}string  {dfa}\nflag    {}\n\n",
            common.unwrap_or_default(),
            dfa.flag().iter().join(",")
        )
    });

    let mut grid = Grid::new(["from", "symbol", "to", "probability"]);
    let degrees = edges.iter().counts_by(|edge| edge.from);
    for &Edge { from, symbol, to, probability } in edges {
        let probability = match (degrees[&from], probability) {
            (1, _) => "1".into(),
            (_, None) => "any".into(),
            (degree, Some(p)) if p == 1.0 / degree as f64 => format!("1/{degree}"),
            (_, Some(p)) => format!("{:?}", format!("{p:.9e}").parse().unwrap_or(p)),
        };
        grid.push([from.to_string(), found.symbols[symbol].clone(), to.to_string(), probability]);
    }
    let mut states = Grid::new(["state", "given as", "stationary"]);
    for (state, (names, p)) in
        found.states.iter().zip(measures.stationary_distribution()).enumerate()
    {
        let p = found.process.as_ref().map_or("-".into(), |_| format!("{p:.10}"));
        states.push([state.to_string(), names.join(", "), p]);
    }
    text += &format!("{}\n{}\n", grid.to_text(), states.to_text());
    if let Some(given @ [_, ..]) = found.process.as_ref().map(|process| process.given_shares()) {
        let mut shares = Grid::new(["given state", "stationary"]);
        given.iter().for_each(|(name, p)| shares.push([name.clone(), format!("{p:.10}")]));
        text += &format!("{}\n", shares.to_text());
    }

    let is_error = |measure: Measure| Measure::every().any(|other| other.error() == Some(measure));
    let is_estimate = |measure| {
        matches!(measure, Measure::ExcessEntropyEstimate | Measure::ExcessEntropyStandardError)
    };
    for measure in Measure::every().filter(|&measure| !is_error(measure) && !is_estimate(measure)) {
        let error = measure.error().map_or(0.0, |error| measures.get(error));
        if error > Measures::WIDE_ERROR
            && !measures.has_telling_bounds(measure)
            && measure != Measure::ExcessEntropy
        {
            continue;
        }
        let value = match measures.get(measure) {
            value if value.is_nan() && found.process.is_none() => "needs --probabilities".into(),
            value if value.is_nan() && measure.error().is_none() => "too large to work out".into(),
            value if measure == Measure::Exact => if value == 1.0 { "yes" } else { "no" }.into(),
            value if measure.is_discrete() => value.to_string(),
            _ if error > Measures::WIDE_ERROR && !measures.has_telling_bounds(measure) => {
                "known only roughly".into()
            }
            _ if error > Measures::WIDE_ERROR => match measures.bounds(measure) {
                (least, f64::INFINITY) => format!("at least {:.4}", floor(least)),
                (f64::NEG_INFINITY, most) => format!("at most {:.4}", -floor(-most) + 0.0),
                (least, most) => {
                    format!("between {:.4} and {:.4}", floor(least), -floor(-most) + 0.0)
                }
            },
            value if error > 1e-9 => format!("{value:.10} ± {error:.1e}"),
            value => format!("{value:.10}").replace("-0.0000000000", "0.0000000000"),
        };
        text += &format!("{:24}{value}\n", plot::words(measure));
        if measure == Measure::ExcessEntropy && error > Measures::WIDE_ERROR {
            let [estimate, error] =
                [Measure::ExcessEntropyEstimate, Measure::ExcessEntropyStandardError]
                    .map(|m| measures.get(m));
            text += &format!(
                "{:24}{estimate:.4}, with a standard error of {error:.4}\n",
                "  as an estimate"
            );
        }
    }
    Ok(text)
}
