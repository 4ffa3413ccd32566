//! Pictures of machines: DOT, SVG and TikZ.

mod beliefs;
mod dot;
mod layout;
mod places;
mod svg;
mod tikz;

use super::ending::ending_of;
use crate::machine::quoting::label;
use crate::process::numbered;
use crate::{
    Automaton, HiddenMarkovModel, Identification, Machine, MixedStates, Model, Process, Topology,
};
use std::path::Path;

/// Up to so many states stand on a circle, with lines of one width.
const MOST_ON_A_CIRCLE: usize = 8;

/// The widths of the least and the most likely arrow of a larger diagram.
const THINNEST: f64 = 0.5;
const THICKEST: f64 = 3.2;

/// A machine or DFA with its labels, ready to draw. An edge reads `probability | symbol`.
#[derive(Clone, Debug)]
pub struct Diagram {
    title: String,
    states: Vec<String>,
    /// Such a state has a dashed outline.
    is_transient: Vec<bool>,
    symbols: Vec<String>,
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
        match ending_of(path.as_ref())?.as_str() {
            "dot" | "gv" => Some(Self::Dot),
            "svg" => Some(Self::Svg),
            "tex" | "tikz" => Some(Self::Tikz),
            _ => None,
        }
    }

    /// The usual ending of its files.
    pub fn ending(self) -> &'static str {
        match self {
            Self::Dot => "dot",
            Self::Svg => "svg",
            Self::Tikz => "tex",
        }
    }

    /// What to tell a user of the diagram in this language: that it is too crowded to read, or
    /// what TeX needs for it.
    pub fn warning(self, diagram: &Diagram) -> Option<String> {
        let crowding = (self != Self::Dot && diagram.is_crowded()).then(|| {
            format!(
                "{} states with {} arrows are too many to draw well; write DOT, and lay it out with Graphviz's sfdp",
                diagram.states.len(),
                diagram.arrows.len()
            )
        });
        let needs = diagram.tikz_needs().filter(|_| self == Self::Tikz);
        crowding.into_iter().chain(needs).reduce(|first, second| format!("{first}; {second}"))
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
    label: Vec<(Option<Probability>, String)>,
    /// In a large diagram the width of the line, in pixels, shows the probability of all its edges.
    width: Option<f64>,
}

#[derive(Clone, Debug)]
struct Probability {
    shown: String,
    /// The whole value, where what is shown is rounded.
    exact: Option<f64>,
}

impl Probability {
    fn new(value: f64, degree: usize) -> Self {
        let (shown, exact) = match degree {
            1 if value > 1.0 - 1e-12 => ("1".into(), None),
            _ if value == 1.0 / degree as f64 => (format!("1/{degree}"), None),
            // No edge may read as impossible.
            _ if value < 0.0005 => (format!("{value:.0e}"), Some(value)),
            _ => (format!("{value:.3}"), Some(value)),
        };
        Self { shown, exact }
    }
}

impl Arrow {
    /// The lines of the label, as plain text.
    fn lines(&self) -> impl Iterator<Item = String> {
        self.label.iter().map(|(p, symbol)| {
            p.as_ref().map_or(symbol.clone(), |p| format!("{} | {symbol}", p.shown))
        })
    }
}

impl Diagram {
    /// The `edges` are state, symbol, target and perhaps probability, with each state's together.
    fn of_edges(
        title: String,
        states: &[String],
        symbols: &[String],
        edges: &[(usize, usize, usize, Option<f64>)],
    ) -> Self {
        let mut arrows = Vec::<Arrow>::new();
        for row in edges.chunk_by(|a, b| a.0 == b.0) {
            let first = arrows.len();
            for &(from, symbol, to, given) in row {
                let line = (given.map(|p| Probability::new(p, row.len())), label(&symbols[symbol]));
                let more = given
                    .filter(|_| states.len() > MOST_ON_A_CIRCLE)
                    .map(|p| p * (THICKEST - THINNEST));
                match arrows[first..].iter_mut().find(|arrow| arrow.to == to) {
                    Some(arrow) => {
                        arrow.label.push(line);
                        arrow.width = arrow.width.zip(more).map(|(width, more)| width + more);
                    }
                    None => arrows.push(Arrow {
                        from,
                        to,
                        label: vec![line],
                        width: more.map(|more| THINNEST + more),
                    }),
                }
            }
        }
        let names = |names: &[String]| names.iter().map(|name| label(name)).collect();
        let is_transient = vec![false; states.len()];
        Self { title, states: names(states), is_transient, symbols: names(symbols), arrows }
    }

    fn new(topology: Option<Topology>, automaton: &Automaton) -> Self {
        let Automaton { states, symbols, table, probabilities, .. } = automaton;
        let edge = |(at, to): (usize, &Option<usize>)| {
            let (from, symbol) = (at / table.symbols, at % table.symbols);
            Some((from, symbol, (*to)?, probabilities.as_ref().map(|all| all[from][symbol])))
        };
        let title = topology.map_or("process".into(), |topology| topology.name());
        Self::of_edges(
            title,
            states,
            symbols,
            &table.targets.iter().enumerate().filter_map(edge).collect::<Vec<_>>(),
        )
    }

    /// Past this, no layout can be read, and looking for a good one takes seconds.
    fn is_crowded(&self) -> bool {
        let (states, arrows) = (self.states.len(), self.arrows.len());
        states > 100 || arrows > 200 || states > MOST_ON_A_CIRCLE && arrows > 6 * states
    }

    /// What TeX needs for [`Self::to_tikz`], if plain pdflatex will not do.
    pub fn tikz_needs(&self) -> Option<String> {
        tikz::needs(self)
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
        match self.machine() {
            Some(machine) => Process::from(machine).diagram(),
            None => Diagram::new(Some(*self), &self.dfa().into()),
        }
    }
}

impl Process {
    /// A picture of the process.
    pub fn diagram(&self) -> Diagram {
        Diagram::new(self.topology, &self.into())
    }
}

impl HiddenMarkovModel {
    /// A picture of the model.
    pub fn diagram(&self) -> Diagram {
        let edges: Vec<_> =
            self.edges().into_iter().map(|(p, a, q, x)| (p, a, q, Some(x))).collect();
        Diagram::of_edges("hidden Markov model".into(), &self.states, &self.symbols, &edges)
    }
}

impl MixedStates {
    /// A picture of those that are listed, by their numbers. Transient ones are dashed.
    pub fn diagram(&self) -> Diagram {
        let edges = self.mixed.iter().enumerate();
        let edges = edges.flat_map(|(from, mixed)| {
            mixed.edges.iter().map(move |&(a, to, p)| (from, a, to, Some(p)))
        });
        let title = if self.count.is_some() { "mixed states" } else { "the first mixed states" };
        Diagram {
            is_transient: self.mixed.iter().map(|mixed| mixed.is_transient == Some(true)).collect(),
            ..Diagram::of_edges(
                title.into(),
                &numbered(self.mixed.len()),
                &self.symbols,
                &edges.collect::<Vec<_>>(),
            )
        }
    }
}

impl Identification {
    /// A picture of the machine, if there is one, with the names that were given.
    pub fn diagram(&self) -> Option<Diagram> {
        Some(Diagram::new(self.topology, &self.automaton()?))
    }
}

impl<M: Copy + Into<Topology>> Model<M> {
    /// A picture of the model with its posterior mean probabilities, and these names for its symbols.
    pub fn diagram(&self, alphabet: &[String]) -> Diagram {
        self.process(alphabet).diagram()
    }
}
