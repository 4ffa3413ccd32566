//! A process as an edge list, in CSV or JSON.

use super::ending::ending_of;
use crate::machine::symbol::guarded;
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

    /// The keys of `finitary show --json` that say which process this is.
    fn to_json(&self) -> String {
        let edge = |(from, symbol, to, p)| json!({"from": from, "symbol": symbol, "to": to, "probability": p});
        let object = json!({
            "name": self.topology.map(|topology| topology.name()),
            "states": self.states.len(),
            "symbols": self.symbols.len(),
            "state_names": self.states.iter().map(|name| [name]).collect_vec(),
            "symbol_names": self.symbols,
            "transitions": self.generator.all_edges().map(edge).collect::<Value>(),
        });
        format!("{object}\n")
    }

    /// One edge a line under the header `from,symbol,to,probability`, which
    /// [`Automaton::read`](crate::Automaton::read) reads back.
    pub fn to_csv(&self) -> String {
        // Bare names could be taken for comments or separators.
        let is_plain = self
            .states
            .iter()
            .chain(&self.symbols)
            .all(|name| name.chars().all(char::is_alphanumeric));
        let style = if is_plain { QuoteStyle::Necessary } else { QuoteStyle::NonNumeric };
        let mut out = WriterBuilder::new().quote_style(style).from_writer(Vec::new());
        // A reader trims the cells, so states that are blank or alike without spaces get numbers.
        let mut states = self.states.iter().map(|name| guarded(name)).collect_vec();
        if !states.iter().map(|name| name.trim()).chain([""]).all_unique() {
            states = (0..states.len()).map(|state| state.to_string()).collect();
        }
        let header = ["from", "symbol", "to", "probability"].map(String::from);
        let rows = self.generator.all_edges().map(|(from, symbol, to, p)| {
            [
                states[from].clone(),
                guarded(&self.symbols[symbol]),
                states[to].clone(),
                format!("{p:?}"),
            ]
        });
        std::iter::once(header)
            .chain(rows)
            .for_each(|row| out.write_record(row).expect("memory takes any row"));
        String::from_utf8_lossy(&out.into_inner().unwrap_or_default()).into()
    }
}
