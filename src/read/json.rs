//! A machine from the JSON that `show`, `infer`, `list` and `sample` write.

use crate::error::{Error, Location, Result, fail};
use crate::process::{Alphabet, Edge, Input, opening_name};
use crate::{Automaton, Presentation};
use serde_json::Value;

fn text(value: &Value) -> Option<String> {
    value.as_str().map(String::from).or_else(|| value.as_number().map(ToString::to_string))
}

fn texts(value: &Value) -> Option<Vec<String>> {
    value.as_array()?.iter().map(text).collect()
}

/// A report has one edge for an output, with the inputs that came after it.
fn one_for_each_input(edge: &Value) -> Vec<Value> {
    let Some(all) = edge["after"].as_array() else { return vec![edge.clone()] };
    let with = |after: &Value| {
        let mut own = edge.clone();
        ["input", "to", "count"].into_iter().for_each(|key| own[key] = after[key].clone());
        own
    };
    all.iter().map(with).collect()
}

/// From a list of edges. `show` gives symbols and states by number, and their names apart.
fn listed(object: &Value, edges: &[Value]) -> Option<Result<Presentation>> {
    let alphabet = texts(&object["symbol_names"]).or_else(|| texts(&object["alphabet"]));
    let state = |value: &Value| {
        let all = object.get("state_names").unwrap_or(&object["models"][0]["state_names"]);
        let names = value.as_u64().and_then(|at| texts(&all[at as usize]));
        names.map(|names| names.join(",")).or_else(|| text(value))
    };
    // Where one series began says little of where the next will, unless it leaves that for good.
    let has_start = object["series"].as_u64().is_some_and(|series| series > 1)
        || object["models"][0]["has_transient_states"] == true;
    let start =
        if has_start { &object["models"][0]["start_probabilities"] } else { &object["start"] };
    let coding_at = |key: &str| object[key].as_str().map(str::parse).transpose();
    let (coding, input_coding) = match (coding_at("coding"), coding_at("input_coding")) {
        (Ok(coding), Ok(of_input)) => (coding, of_input),
        (Err(error), _) | (_, Err(error)) => return Some(Err(error)),
    };
    let is_after = object["input_after"] == true;
    let edge = |(place, edge): (usize, &Value)| {
        let named =
            edge["symbol"].as_u64().and_then(|at| text(&object["symbol_names"][at as usize]));
        let names =
            [state(&edge["from"])?, named.or_else(|| text(&edge["symbol"]))?, state(&edge["to"])?];
        let probability =
            if edge["probability"].is_null() { None } else { Some(edge["probability"].as_f64()?) };
        let count = edge["count"].as_f64().and_then(super::edge_list::count);
        let start = edge["from"].as_u64().and_then(|state| start[state as usize].as_f64());
        let is_end = object["end"].as_str() == Some(&names[1]);
        Some(Edge {
            location: Location::Edge(place),
            names,
            probability,
            count,
            spread: edge["spread"].as_f64(),
            start,
            is_end,
            coding: Option::clone(&coding),
            input: text(&edge["input"]).map(|name| Input {
                name,
                is_after,
                coding: Option::clone(&input_coding),
            }),
        })
    };
    let edges: Vec<Value> = edges.iter().flat_map(one_for_each_input).collect();
    let mut edges: Vec<Edge> = (1..).zip(&edges).map(edge).collect::<Option<_>>()?;
    let first_symbols =
        object["first_symbols"].as_array().or(object["models"][0]["first_symbols"].as_array());
    if let Some(first_symbols) = first_symbols {
        let states: Vec<_> =
            edges.iter().flat_map(|edge| [&edge.names[0], &edge.names[2]]).cloned().collect();
        let opening = opening_name(&states);
        edges.iter_mut().for_each(|edge| edge.start = None);
        for first in first_symbols {
            let mut first = first.as_object()?.clone();
            first.insert("from".into(), opening.clone().into());
            if let Some((output, input)) = text(first.get("symbol")?)
                .filter(|_| object["inputs"].is_array())
                .as_ref()
                .and_then(|pair| pair.rsplit_once('|'))
            {
                first.extend([("symbol".into(), output.into()), ("input".into(), input.into())]);
            }
            edges.push(Edge { start: Some(1.0), ..edge((edges.len() + 1, &first.into()))? });
        }
    }
    Some(Presentation::build(edges, alphabet.map_or(Alphabet::Found, Alphabet::Named)))
}

fn named(object: &Value) -> Option<Result<Automaton>> {
    let automaton = match object["name"].as_str() {
        Some(name) => Automaton::parse(name, None),
        None => Automaton::parse(
            &object["string"].as_array().map(|_| object["string"].to_string())?,
            Some(object["symbols"].as_u64()? as usize),
        ),
    };
    let Some(list) = object["probabilities"].as_array() else { return Some(automaton) };
    let probabilities: Vec<f64> = list.iter().map(Value::as_f64).collect::<Option<_>>()?;
    Some(automaton.and_then(|automaton| automaton.with_probabilities(&probabilities)))
}

pub fn read(text: &str) -> Result<Presentation> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<Value>();
    let object = match (values.next(), values.next()) {
        (Some(Ok(object)), None) => object,
        (Some(Err(cause)), _) | (_, Some(Err(cause))) => fail!(Data, "this is not JSON: {cause}"),
        _ => fail!(Data, "this JSON has several machines; give one line of it"),
    };
    // Beside the ε-machine, `show` keeps a model that has more than that.
    let object = object.get("given").unwrap_or(&object);
    let edges = object["transitions"].as_array().or(object["models"][0]["edges"].as_array());
    let unknown = || Error::data("this JSON is not what show, infer, list or sample writes");
    let read = match edges {
        Some(edges) => listed(object, edges),
        None => named(object).map(|read| read.map(Presentation::Unifilar)),
    };
    read.ok_or_else(unknown)?.map_err(Error::into_data)
}
