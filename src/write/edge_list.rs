//! A model as an edge list, in CSV or JSON.

use super::ending::ending_of;
use crate::data::json::json_text;
use crate::data::quoting::cell;
use crate::measure::generator::Transition;
use crate::message::Message;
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
    counts: Option<Vec<f64>>,
    start: Option<&'a [f64]>,
    end: Option<&'a str>,
    coding: Option<String>,
}

impl<'a> From<&'a Process> for Stored<'a> {
    fn from(process: &'a Process) -> Self {
        Self {
            name: process.topology.map(|topology| topology.name()),
            states: process.distinct_states(),
            symbols: &process.symbols,
            edges: process.generator.all_edges().collect(),
            counts: process.counts(),
            start: process.start(),
            end: process.end(),
            coding: process.coding().map(ToString::to_string),
        }
    }
}

impl<'a> From<&'a HiddenMarkovModel> for Stored<'a> {
    fn from(model: &'a HiddenMarkovModel) -> Self {
        Self {
            name: None,
            states: model.all_states(),
            symbols: &model.symbols,
            edges: model.matrices.all_edges().collect(),
            counts: None,
            start: model.start.as_deref(),
            end: None,
            coding: None,
        }
    }
}

impl Stored<'_> {
    fn to_file(&self, path: &Path, diagram: impl FnOnce() -> Diagram) -> (String, Option<Message>) {
        if let Some(drawing) = Drawing::of_file(path) {
            let diagram = diagram();
            return (drawing.draw(&diagram), drawing.warning(&diagram));
        }
        if ending_of(path).as_deref() == Some("json") {
            return (json_text(&self.json()) + "\n", None);
        }
        (self.to_csv(), misleading_ending(path, "csv"))
    }

    /// The keys of `finitary show --json` that say which model this is.
    fn json(&self) -> Value {
        let edge = |&Transition { from, symbol, to, probability: p }| json!({"from": from, "symbol": symbol, "to": to, "probability": p});
        let mut object = json!({
            "name": self.name,
            "states": self.states.len(),
            "symbols": self.symbols.len(),
            "state_names": self.states.iter().map(|name| [name]).collect_vec(),
            "symbol_names": self.symbols,
            "transitions": self.edges.iter().map(edge).collect::<Value>(),
        });
        self.add_observed(&mut object);
        object
    }

    fn add_observed(&self, object: &mut Value) {
        for (nth, &count) in self.counts.iter().flatten().enumerate() {
            object["transitions"][nth]["count"] = count.into();
        }
        if let Some(start) = self.start {
            object["start"] = start.into();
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
        let symbols = cells(self.symbols);
        // Bare names could be taken for comments or separators.
        let is_plain =
            states.iter().chain(&symbols).all(|name| name.chars().all(char::is_alphanumeric));
        let style = if is_plain { QuoteStyle::Necessary } else { QuoteStyle::NonNumeric };
        let mut out = WriterBuilder::new().quote_style(style).from_writer(Vec::new());
        let Self { counts, start, end, coding, .. } = self;
        let header = ["from", "symbol", "to", "probability"].into_iter();
        let header = header
            .chain(counts.as_ref().map(|_| "count"))
            .chain(start.map(|_| "start_probability"))
            .chain(end.map(|_| "is_end"))
            .chain(coding.as_ref().map(|_| "coding"));
        let rows = self.edges.iter().enumerate().map(
            |(nth, &Transition { from, symbol, to, probability: p })| {
                let numbers =
                    [Some(p), counts.as_ref().map(|all| all[nth]), start.map(|all| all[from])];
                let names = [&states[from], &symbols[symbol], &states[to]].map(String::clone);
                names
                    .into_iter()
                    .chain(numbers.iter().flatten().map(|number| format!("{number:?}")))
                    .chain(end.map(|end| u8::from(end == self.symbols[symbol]).to_string()))
                    .chain(coding.clone())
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
        Stored::from(self).to_file(path.as_ref(), || self.diagram())
    }

    /// Adds the start, the end, the coding and the counts, if there are any, to JSON that has its `transitions`.
    pub fn add_observed(&self, object: &mut Value) {
        Stored::from(self).add_observed(object);
    }

    /// One edge a line under the header `from,symbol,to,probability`, which
    /// [`Automaton::read`](crate::Automaton::read) reads back. The columns `count`,
    /// `start_probability`, `is_end` and `coding` follow, if the process has those.
    pub fn to_csv(&self) -> String {
        Stored::from(self).to_csv()
    }
}

impl HiddenMarkovModel {
    /// As [`Process::to_file`]. A start that was given for the first emission becomes a state of its own.
    pub fn to_file(&self, path: impl AsRef<Path>) -> (String, Option<Message>) {
        Stored::from(self).to_file(path.as_ref(), || self.diagram())
    }

    /// As [`Process::to_csv`], for [`Presentation::read`](crate::Presentation::read).
    pub fn to_csv(&self) -> String {
        Stored::from(self).to_csv()
    }

    /// The keys of `finitary show --json` that say which model this is.
    pub fn json(&self) -> Value {
        Stored::from(self).json()
    }
}
