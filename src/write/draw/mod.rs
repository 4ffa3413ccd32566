//! Pictures of machines: DOT, SVG and TikZ.

mod dot;
mod layout;
mod svg;
mod tikz;

use crate::{Automaton, Identification, Machine, Model, Topology};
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
    /// Probability, if any, and symbol.
    label: Vec<(Option<String>, String)>,
}

impl Arrow {
    /// The lines of the label, as plain text.
    fn lines(&self) -> impl Iterator<Item = String> {
        self.label
            .iter()
            .map(|(p, symbol)| p.as_ref().map_or(symbol.clone(), |p| format!("{p} | {symbol}")))
    }
}

/// Control characters have no place in any of the formats.
fn printable(name: &str) -> String {
    name.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

impl Diagram {
    /// `probabilities` follow the order of the edges.
    fn new(title: String, automaton: &Automaton, probabilities: Vec<String>) -> Self {
        let (mut arrows, mut given) = (Vec::<Arrow>::new(), probabilities.into_iter());
        for (from, row) in automaton.rows.iter().enumerate() {
            let first = arrows.len();
            for (symbol, to) in
                automaton.symbols.iter().zip(row).filter_map(|(a, to)| Some((a, (*to)?)))
            {
                let line = (given.next(), printable(symbol));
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

    /// Without `given` ones, a machine has equal probabilities, and another topology has none.
    fn of(topology: Topology, named: &Automaton, given: Option<&[f64]>) -> Self {
        let edges = topology.dfa().edges();
        let degrees =
            edges.iter().map(|edge| edges.iter().filter(|other| other.0 == edge.0).count());
        let probability = |(nth, degree)| match (given, degree) {
            (_, 1) => "1".into(),
            (Some(given), _) => format!("{:.3}", given[nth]),
            (None, _) => format!("1/{degree}"),
        };
        let has_any = given.is_some() || topology.machine().is_some();
        let probabilities = degrees.enumerate().filter(|_| has_any).map(probability).collect();
        Self::new(topology.name(), named, probabilities)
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
        self.0.diagram()
    }
}

impl Topology {
    /// A picture of the topology. It shows probabilities only if it is a [`Machine`].
    pub fn diagram(&self) -> Diagram {
        Diagram::of(*self, &self.dfa().into(), None)
    }
}

impl Identification {
    /// A picture of the machine, if there is one, with the names that were given.
    pub fn diagram(&self) -> Option<Diagram> {
        let topology = self.topology?;
        let states = self.states.iter().map(|names| names.iter().join(",")).collect();
        let named = Automaton { states, symbols: self.symbols.clone(), ..topology.dfa().into() };
        Some(Diagram::of(topology, &named, None))
    }
}

impl<M: Copy + Into<Topology>> Model<M> {
    /// A picture of the model with its posterior mean probabilities, and these names for its symbols.
    pub fn diagram(&self, alphabet: &[String]) -> Diagram {
        let topology = self.machine.into();
        let mut named = Automaton::from(topology.dfa());
        named.symbols.iter_mut().zip(alphabet).for_each(|(symbol, name)| symbol.clone_from(name));
        Diagram::of(topology, &named, Some(&self.fit.edge_probabilities))
    }
}
