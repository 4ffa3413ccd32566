//! Mixed states as a table and as JSON.

use crate::data::quoting::{csv_field, label};
use crate::grid::{Grid, probability};
use crate::process::{MixedState, MixedStates};
use itertools::Itertools;
use serde_json::{Value, json};
use std::fmt;

impl MixedStates {
    fn word(&self, mixed: &MixedState) -> String {
        let gap = if self.symbols.iter().all(|name| name.chars().count() == 1) { "" } else { " " };
        mixed.word.iter().map(|&symbol| &self.symbols[usize::from(symbol)]).join(gap)
    }

    /// How many there are, in a sentence.
    pub fn summary(&self) -> String {
        let transient = self.mixed.iter().filter(|mixed| mixed.is_transient == Some(true)).count();
        match self.count {
            Some(count) => format!("{count} mixed states, of which {transient} are transient"),
            None => format!(
                "no end of the mixed states was found within {} of them, or before they came too near each other \
                 to tell apart; these are the first {}",
                Self::LIMIT,
                self.mixed.len()
            ),
        }
    }

    /// Adds its keys to those of `finitary show --json`.
    pub fn add_to(&self, object: &mut Value) {
        let edge = |(symbol, to, p)| json!({"symbol": symbol, "to": to, "probability": p});
        let one = |mixed: &MixedState| {
            json!({
                "word": mixed.word,
                "belief": mixed.belief,
                "is_transient": mixed.is_transient,
                "edges": mixed.edges.iter().copied().map(edge).collect::<Value>(),
            })
        };
        object["mixed_states"] = self.count.into();
        object["mixed_state_limit"] = Self::LIMIT.into();
        object["belief_states"] = self.states.clone().into();
        object["beliefs"] = self.mixed.iter().map(one).collect();
    }

    /// A row for each, with its belief, and the target and the probability of each symbol.
    pub fn to_csv(&self) -> String {
        let header = ["mixed_state", "word", "is_transient"].map(String::from).into_iter();
        let header = header.chain(self.states.iter().map(|name| format!("belief_{name}")));
        let edges =
            self.symbols.iter().flat_map(|name| [format!("to_{name}"), format!("p_{name}")]);
        let mut grid = Grid::new(header.chain(edges).map(|name| csv_field(&name)));
        for (number, mixed) in self.mixed.iter().enumerate() {
            let kind = mixed.is_transient.map(|is| u8::from(is).to_string()).unwrap_or_default();
            let edges = (0..self.symbols.len()).flat_map(|symbol| {
                let edge = mixed.edges.iter().find(|(own, ..)| *own == symbol);
                edge.map(|(_, to, p)| [to.to_string(), format!("{p:?}")]).unwrap_or_default()
            });
            let first = [number.to_string(), csv_field(&self.word(mixed)), kind].into_iter();
            grid.push(first.chain(mixed.belief.iter().map(|p| format!("{p:?}"))).chain(edges));
        }
        grid.to_csv()
    }
}

impl fmt::Display for MixedStates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut beliefs = Grid::new(["mixed state", "after", "kind", "belief"]);
        let mut edges = Grid::new(["from", "symbol", "to", "probability"]);
        for (number, mixed) in self.mixed.iter().enumerate() {
            let kind =
                mixed.is_transient.map_or("", |is| if is { "transient" } else { "recurrent" });
            let shares = self.states.iter().zip(&mixed.belief).filter(|each| *each.1 > 0.0);
            let shares =
                shares.map(|(name, &p)| format!("{}: {}", label(name), probability(p))).join("  ");
            let word = if number == 0 { "nothing".into() } else { label(&self.word(mixed)) };
            beliefs.push([number.to_string(), word, kind.into(), shares]);
            for &(symbol, to, p) in &mixed.edges {
                edges.push([
                    number.to_string(),
                    label(&self.symbols[symbol]),
                    to.to_string(),
                    probability(p),
                ]);
            }
        }
        let beliefs = beliefs.without_empty_columns().to_left_text();
        write!(f, "{}\n\n{beliefs}\n{}", self.summary(), edges.to_text())
    }
}
