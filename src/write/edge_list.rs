//! A process as an edge list in CSV.

use crate::Process;
use crate::machine::symbol::guarded;
use csv::{QuoteStyle, WriterBuilder};
use itertools::Itertools;

impl Process {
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
