//! A process as an edge list, in CSV or JSON.

use super::ending::ending_of;
use crate::machine::quoting::{cell, json_text};
use crate::process::numbered;
use crate::{Drawing, Process, misleading_ending};
use csv::{QuoteStyle, WriterBuilder};
use itertools::Itertools;
use serde_json::{Value, json};
use std::path::Path;

impl Process {
    /// What to write to a file of this name: a drawing or JSON if its ending asks for one, and
    /// else an edge list in CSV. With it comes a warning, if there is cause for one.
    pub fn to_file(&self, path: impl AsRef<Path>) -> (String, Option<String>) {
        let path = path.as_ref();
        if let Some(drawing) = Drawing::of_file(path) {
            let diagram = self.diagram();
            return (drawing.draw(&diagram), drawing.warning(&diagram));
        }
        if ending_of(path).as_deref() == Some("json") {
            return (self.to_json(), None);
        }
        (self.to_csv(), misleading_ending(path, "csv"))
    }

    /// The names of joined states are lists, which can equal another name. Then all get numbers.
    pub(crate) fn distinct_states(&self) -> Vec<String> {
        if self.states.iter().all_unique() {
            self.states.clone()
        } else {
            numbered(self.states.len())
        }
    }

    /// The keys of `finitary show --json` that say which process this is.
    fn to_json(&self) -> String {
        let edge = |(from, symbol, to, p)| json!({"from": from, "symbol": symbol, "to": to, "probability": p});
        let mut object = json!({
            "name": self.topology.map(|topology| topology.name()),
            "states": self.states.len(),
            "symbols": self.symbols.len(),
            "state_names": self.distinct_states().iter().map(|name| [name]).collect_vec(),
            "symbol_names": self.symbols,
            "transitions": self.generator.all_edges().map(edge).collect::<Value>(),
        });
        self.add_observed(&mut object);
        json_text(&object) + "\n"
    }

    /// Adds the start, the end and the counts, if there are any, to JSON that has its `transitions`.
    #[doc(hidden)]
    pub fn add_observed(&self, object: &mut Value) {
        for (nth, count) in self.counts().into_iter().flatten().enumerate() {
            object["transitions"][nth]["count"] = count.into();
        }
        if let Some(start) = self.start() {
            object["start"] = start.into();
        }
        if let Some(end) = self.end() {
            object["end"] = end.into();
        }
    }

    /// One edge a line under the header `from,symbol,to,probability`, which
    /// [`Automaton::read`](crate::Automaton::read) reads back. The columns `count`,
    /// `start_probability` and `is_end` follow, if the process has those.
    pub fn to_csv(&self) -> String {
        let cells = |names: &[String]| names.iter().map(|name| cell(name)).collect_vec();
        let (states, symbols) = (cells(&self.distinct_states()), cells(&self.symbols));
        // Bare names could be taken for comments or separators.
        let is_plain =
            states.iter().chain(&symbols).all(|name| name.chars().all(char::is_alphanumeric));
        let style = if is_plain { QuoteStyle::Necessary } else { QuoteStyle::NonNumeric };
        let mut out = WriterBuilder::new().quote_style(style).from_writer(Vec::new());
        let (counts, start) = (self.counts(), self.start());
        let header = ["from", "symbol", "to", "probability"].into_iter();
        let header = header
            .chain(counts.as_ref().map(|_| "count"))
            .chain(start.map(|_| "start_probability"))
            .chain(self.end().map(|_| "is_end"));
        let rows = self.generator.all_edges().enumerate().map(|(nth, (from, symbol, to, p))| {
            let numbers =
                [Some(p), counts.as_ref().map(|all| all[nth]), start.map(|all| all[from])];
            let names = [&states[from], &symbols[symbol], &states[to]].map(String::clone);
            names
                .into_iter()
                .chain(numbers.iter().flatten().map(|number| format!("{number:?}")))
                .chain(self.end().map(|end| u8::from(end == self.symbols[symbol]).to_string()))
                .collect_vec()
        });
        std::iter::once(header.map(String::from).collect())
            .chain(rows)
            .for_each(|row| out.write_record(row).expect("memory takes any row"));
        String::from_utf8_lossy(&out.into_inner().unwrap_or_default()).into()
    }
}
