//! Pictures of machines: DOT, SVG and TikZ.

mod beliefs;
mod diagram;
mod dot;
mod layout;
mod models;
mod places;
mod svg;
mod tikz;
mod timeline;

use super::ending::ending_of;
use crate::error::{Result, fail};
use crate::message::{Message, message};
use crate::setting::MIN_PROBABILITY;
pub use diagram::Diagram;
use std::path::Path;
pub(crate) use timeline::Timeline;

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
    pub fn warning(self, diagram: &Diagram) -> Option<Message> {
        let crowding = (self != Self::Dot && diagram.is_busy()).then(|| {
            message!(
                "{} states with {} arrows are too many to draw well; leave out rare edges with {MIN_PROBABILITY}, or write DOT, and lay it out with Graphviz's sfdp",
                diagram.states.len(), diagram.arrows.len(); MIN_PROBABILITY
            )
        });
        let needs = diagram.tikz_needs().filter(|_| self == Self::Tikz);
        let both = crowding.into_iter().chain(needs.map(Message::from));
        both.reduce(|first, second| message!("{first}; {second}"; first, second))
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

impl Diagram {
    /// What to write to a file whose ending names a language, and a warning if there is cause for one.
    ///
    /// # Errors
    /// If the ending names none.
    pub fn to_file(&self, path: impl AsRef<Path>) -> Result<(String, Option<Message>)> {
        let Some(drawing) = Drawing::of_file(&path) else {
            fail!(
                Argument,
                "{} is no drawing: it must end in .svg, .dot or .tex",
                path.as_ref().display()
            );
        };
        Ok((drawing.draw(self), drawing.warning(self)))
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
