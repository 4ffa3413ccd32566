//! The two classes of machines.

use super::{Shape, Table};
use crate::Measure;
use crate::error::{Error, Result, choose, fail};
use crate::setting::DIRICHLET;
use std::{ops::RangeInclusive, str::FromStr};

/// Which strongly connected partial DFAs count as machines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, strum::Display)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Class {
    /// Those in which no two states allow the same words: each is a [`Machine`](crate::Machine).
    #[default]
    Topological,
    /// Those that are ε-machines for almost all edge probabilities: each is a
    /// [`Topology`](crate::Topology). Every finitary process has one of these.
    General,
}

impl Class {
    /// Refuses a measure that its members lack, with or without drawn probabilities.
    pub(crate) fn check_has(self, measure: Measure, has_probabilities: bool) -> Result<()> {
        if self == Self::General && !has_probabilities && measure.needs_probabilities() {
            fail!(
                Settings,
                "{measure} needs unequal edge probabilities, which general topologies lack: a survey or a sample can draw them, with {DIRICHLET}";
                DIRICHLET
            );
        }
        Ok(())
    }

    /// Whether a strongly connected DFA with an edge belongs.
    pub(crate) fn holds(self, table: &Table) -> bool {
        match self {
            Self::General if table.edges() > table.shape.states() => !table.has_twins(),
            // On a lone cycle every edge is certain, so only the words tell states apart.
            _ => table.is_minimal(),
        }
    }

    /// Each state has an edge. All states of a complete DFA allow the same words.
    pub(crate) fn possible_edges(self, shape: Shape) -> RangeInclusive<usize> {
        let lacks_one = self == Self::Topological && shape.states() > 1;
        shape.states()..=shape.positions() - usize::from(lacks_one)
    }
}

impl FromStr for Class {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("class", name, [Self::Topological, Self::General])
    }
}
