//! A model as an edge list, in CSV or JSON.

use super::ending::ending_of;
use crate::data::Pairs;
use crate::data::json::json_text;
use crate::data::quoting::cell;
use crate::measure::generator::Transition;
use crate::message::Message;
use crate::process::{FirstSymbol, Source, opening_name};
use crate::write::{Drawing, misleading_ending};
use crate::{Diagram, HiddenMarkovModel, Process};
use csv::{QuoteStyle, WriterBuilder};
use itertools::Itertools;
use serde_json::{Value, json};
use std::path::Path;

/// What a machine file holds.
struct Stored<'a> {
    name: Option<String>,
    states: Vec<String>,
    symbols: &'a [String],
    edges: Vec<Transition>,
    /// For each of those.
    counts: Option<Vec<f64>>,
    spreads: Option<Vec<f64>>,
    start: Option<Vec<f64>>,
    first_symbols: &'a [FirstSymbol],
    end: Option<&'a str>,
    coding: Option<String>,
    pairs: Option<&'a Pairs>,
}

impl<'a> Stored<'a> {
    fn of(source: impl Into<Source<'a>>) -> Self {
        let source = source.into();
        let observed = source.observed();
        let own = if let Source::Process(process) = source { Some(process) } else { None };
        Self {
            name: own.and_then(Process::topology).map(|topology| topology.name()),
            states: source.distinct_states(),
            symbols: source.symbols(),
            edges: source.matrices().all_edges().collect(),
            counts: own.and_then(Process::counts),
            spreads: own.and_then(Process::spreads),
            start: observed.start.clone(),
            first_symbols: &observed.first_symbols,
            end: observed.end.as_deref(),
            coding: observed.coding.as_ref().map(ToString::to_string),
            pairs: source.pairs(),
        }
    }

    /// With the first symbols as the edges of a state of their own, in which every series begins.
    fn opened(mut self) -> Self {
        if self.first_symbols.is_empty() {
            return self;
        }
        let from = self.states.len();
        for &FirstSymbol { ref symbol, to, probability, count } in self.first_symbols {
            let symbol = self.symbols.iter().take_while(|name| *name != symbol).count();
            self.edges.push(Transition { from, symbol, to, probability });
            self.counts.iter_mut().for_each(|counts| counts.push(count.unwrap_or(0.0)));
            self.spreads.iter_mut().for_each(|spreads| spreads.push(0.0));
        }
        self.states.push(opening_name(&self.states));
        Self { start: Some((0..=from).map(|state| f64::from(state == from)).collect()), ..self }
    }

    fn into_file(
        self,
        path: &Path,
        diagram: impl FnOnce() -> Diagram,
    ) -> (String, Option<Message>) {
        if let Some(drawing) = Drawing::of_file(path) {
            let diagram = diagram();
            return (drawing.draw(&diagram), drawing.warning(&diagram));
        }
        if ending_of(path).as_deref() == Some("json") {
            return (json_text(&self.json()) + "\n", None);
        }
        (self.opened().to_csv(), misleading_ending(path, "csv"))
    }

    /// The keys of `finitary show --json` that say which model this is.
    fn json(&self) -> Value {
        let outputs = self.pairs.map_or(self.symbols, |pairs| &pairs.outputs);
        let edge = |&Transition { from, symbol, to, probability: p }| {
            let mut edge =
                json!({"from": from, "symbol": symbol % outputs.len(), "to": to, "probability": p});
            self.pairs.inspect(|pairs| {
                edge["input"] = pairs.inputs[symbol / outputs.len()].clone().into()
            });
            edge
        };
        let mut object = json!({
            "name": self.name,
            "states": self.states.len(),
            "symbols": outputs.len(),
            "state_names": self.states.iter().map(|name| [name]).collect_vec(),
            "symbol_names": outputs,
            "transitions": self.edges.iter().map(edge).collect::<Value>(),
        });
        self.add_observed(&mut object);
        object
    }

    fn add_observed(&self, object: &mut Value) {
        for (key, values) in [("count", &self.counts), ("spread", &self.spreads)] {
            for (nth, &value) in values.iter().flatten().enumerate() {
                object["transitions"][nth][key] = value.into();
            }
        }
        for (key, value) in json!(self.pairs).as_object().into_iter().flatten() {
            object[key] = value.clone();
        }
        if let Some(start) = &self.start {
            object["start"] = start.clone().into();
        }
        if !self.first_symbols.is_empty() {
            object["first_symbols"] = json!(self.first_symbols);
        }
        if let Some(end) = self.end {
            object["end"] = end.into();
        }
        if let Some(coding) = &self.coding {
            object["coding"] = coding.as_str().into();
        }
    }

    fn to_csv(&self) -> String {
        let cells = |names: &[String]| names.iter().map(|name| cell(name)).collect_vec();
        let states = cells(&self.states);
        let symbols = cells(self.pairs.map_or(self.symbols, |pairs| &pairs.outputs));
        let inputs = cells(self.pairs.map_or(&[], |pairs| &pairs.inputs));
        let input_coding =
            self.pairs.and_then(|pairs| pairs.coding.as_ref()).map(ToString::to_string);
        // Bare names could be taken for comments or separators.
        let is_plain = states
            .iter()
            .chain(&symbols)
            .chain(&inputs)
            .all(|name| name.chars().all(char::is_alphanumeric));
        let style = if is_plain { QuoteStyle::Necessary } else { QuoteStyle::NonNumeric };
        let mut out = WriterBuilder::new().quote_style(style).from_writer(Vec::new());
        let Self { counts, spreads, start, end, coding, .. } = self;
        let input = self.pairs.map(|pairs| if pairs.is_after { "input_after" } else { "input" });
        let header = ["from"].into_iter().chain(input).chain(["symbol", "to", "probability"]);
        let header = header
            .chain(counts.as_ref().map(|_| "count"))
            .chain(spreads.as_ref().map(|_| "spread"))
            .chain(start.as_ref().map(|_| "start_probability"))
            .chain(end.map(|_| "is_end"))
            .chain(coding.as_ref().map(|_| "coding"))
            .chain(input_coding.as_ref().map(|_| "input_coding"));
        let rows = self.edges.iter().enumerate().map(
            |(nth, &Transition { from, symbol, to, probability: p })| {
                let numbers = [
                    Some(p),
                    counts.as_ref().map(|all| all[nth]),
                    spreads.as_ref().map(|all| all[nth]),
                    start.as_ref().map(|all| all[from]),
                ];
                let names = [
                    Some(&states[from]),
                    inputs.get(symbol / symbols.len()),
                    Some(&symbols[symbol % symbols.len()]),
                    Some(&states[to]),
                ];
                names
                    .into_iter()
                    .flatten()
                    .cloned()
                    .chain(numbers.iter().flatten().map(|number| format!("{number:?}")))
                    .chain(end.map(|end| u8::from(end == self.symbols[symbol]).to_string()))
                    .chain(coding.clone())
                    .chain(input_coding.clone())
                    .collect_vec()
            },
        );
        std::iter::once(header.map(String::from).collect())
            .chain(rows)
            .for_each(|row| out.write_record(row).expect("memory takes any row"));
        String::from_utf8_lossy(&out.into_inner().unwrap_or_default()).into()
    }
}

impl Process {
    /// What to write to a file of this name: a drawing or JSON if its ending asks for one, and
    /// else an edge list in CSV. With it comes a warning, if there is cause for one.
    pub fn to_file(&self, path: impl AsRef<Path>) -> (String, Option<Message>) {
        Stored::of(self).into_file(path.as_ref(), || self.diagram())
    }

    /// Adds the start, the end, the coding and the counts, if there are any, to JSON that has its `transitions`.
    pub fn add_observed(&self, object: &mut Value) {
        Stored::of(self).add_observed(object);
    }

    /// One edge a line under the header `from,symbol,to,probability`, which
    /// [`Automaton::read`](crate::Automaton::read) reads back. The columns `count`, `spread`,
    /// `start_probability`, `is_end` and `coding` follow, if the process has those. [First
    /// symbols](Self::first_symbols) are the edges of a further state, named `start`. A transducer has
    /// `input` or `input_after` for its second column.
    pub fn to_csv(&self) -> String {
        Stored::of(self).opened().to_csv()
    }
}

impl HiddenMarkovModel {
    /// As [`Process::to_file`].
    pub fn to_file(&self, path: impl AsRef<Path>) -> (String, Option<Message>) {
        Stored::of(self).into_file(path.as_ref(), || self.diagram())
    }

    /// As [`Process::to_csv`], for [`Presentation::read`](crate::Presentation::read).
    pub fn to_csv(&self) -> String {
        Stored::of(self).opened().to_csv()
    }
}

impl Source<'_> {
    /// The keys of `finitary show --json` that say which model this is.
    pub fn json(self) -> Value {
        Stored::of(self).json()
    }
}
