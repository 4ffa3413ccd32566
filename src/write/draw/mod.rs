//! Pictures of machines: DOT, SVG and TikZ.

mod dot;
mod layout;
mod svg;
mod tikz;

use crate::{Automaton, Identification, Machine, Model};
use itertools::Itertools;
use std::path::Path;

/// A machine or DFA with its labels, ready to draw. An edge reads `probability | symbol`.
#[derive(Clone, Debug)]
pub struct Diagram {
    title: String,
    states: Vec<String>,
    arrows: Vec<Arrow>,
}

/// A language that diagrams are drawn in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Drawing {
    /// Graphviz source
    Dot,
    /// An SVG image
    Svg,
    /// A tikzpicture
    Tikz,
}

impl Drawing {
    /// The language that a file's ending names.
    pub fn of_file(path: impl AsRef<Path>) -> Option<Self> {
        match path.as_ref().extension()?.to_str()?.to_lowercase().as_str() {
            "dot" | "gv" => Some(Self::Dot),
            "svg" => Some(Self::Svg),
            "tex" | "tikz" => Some(Self::Tikz),
            _ => None,
        }
    }

    /// The diagram in this language.
    pub fn draw(self, diagram: &Diagram) -> String {
        match self {
            Self::Dot => diagram.to_dot(),
            Self::Svg => diagram.to_svg(),
            Self::Tikz => diagram.to_tikz(),
        }
    }
}

/// All edges from one state to another, each with a line of the label.
#[derive(Clone, Debug)]
struct Arrow {
    from: usize,
    to: usize,
    /// Probability and symbol.
    label: Vec<(String, String)>,
}

/// Control characters have no place in any of the formats.
fn printable(name: &str) -> String {
    name.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

impl Diagram {
    /// `probabilities` follow the order of the edges; without them each state's are equal.
    fn new(title: String, automaton: &Automaton, probabilities: Option<&[f64]>) -> Self {
        let (mut arrows, mut given) = (Vec::<Arrow>::new(), probabilities.into_iter().flatten());
        for (from, row) in automaton.rows.iter().enumerate() {
            let (degree, first) = (row.iter().flatten().count(), arrows.len());
            for (symbol, to) in
                automaton.symbols.iter().zip(row).filter_map(|(a, to)| Some((a, (*to)?)))
            {
                let probability = match (given.next(), degree) {
                    (_, 1) => "1".into(),
                    (Some(probability), _) => format!("{probability:.3}"),
                    (None, _) => format!("1/{degree}"),
                };
                let line = (probability, printable(symbol));
                match arrows[first..].iter_mut().find(|arrow| arrow.to == to) {
                    Some(arrow) => arrow.label.push(line),
                    None => arrows.push(Arrow { from, to, label: vec![line] }),
                }
            }
        }
        Self {
            title,
            states: automaton.states.iter().map(|name| printable(name)).collect(),
            arrows,
        }
    }

    /// Graphviz source.
    pub fn to_dot(&self) -> String {
        dot::write(self)
    }

    /// A complete SVG image.
    pub fn to_svg(&self) -> String {
        svg::write(self, &layout::Layout::new(self))
    }

    /// A `tikzpicture` that needs no TikZ library.
    pub fn to_tikz(&self) -> String {
        tikz::write(self, &layout::Layout::new(self))
    }
}

impl Machine {
    /// A picture of the machine.
    pub fn diagram(&self) -> Diagram {
        Diagram::new(self.name(), &self.dfa().into(), None)
    }
}

impl Identification {
    /// A picture of the machine, if there is one, with the names that were given.
    pub fn diagram(&self) -> Option<Diagram> {
        let machine = self.machine?;
        let states = self.states.iter().map(|names| names.iter().join(",")).collect();
        let named = Automaton { states, symbols: self.symbols.clone(), ..machine.dfa().into() };
        Some(Diagram::new(machine.name(), &named, None))
    }
}

impl Model {
    /// A picture of the model with its posterior mean probabilities, and these names for its symbols.
    pub fn diagram(&self, alphabet: &[String]) -> Diagram {
        let mut named = Automaton::from(self.machine.dfa());
        named.symbols.iter_mut().zip(alphabet).for_each(|(symbol, name)| symbol.clone_from(name));
        Diagram::new(self.machine.name(), &named, Some(&self.fit.edge_probabilities))
    }
}
