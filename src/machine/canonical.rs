//! Topological ε-machines in canonical form.

use super::{Dfa, Shape, Topology};
use crate::error::{Error, Result};
use std::{fmt, str::FromStr};

/// A topological ε-machine: a strongly connected, minimal DFA with an edge,
/// rooted at the state that gives the lowest index.
///
/// It prints as, and parses from, its name. Machines are ordered by states,
/// then symbols, then index.
///
/// ```
/// let golden_mean: finitary::Machine = "n2_k2_id5".parse()?;
/// assert_eq!(golden_mean.dfa().entries(), [-1, 1, 0, 1]);
/// # Ok::<(), finitary::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Machine(pub(crate) Topology);

impl Machine {
    /// The machine with this index. Most indices are not a machine's.
    ///
    /// # Errors
    /// If the index is out of range, or its string is not the canonical one of a topological
    /// ε-machine.
    pub fn new(shape: Shape, index: u128) -> Result<Self> {
        Dfa::unrank(shape, index)?.canonical()?.0.having_index(index).map(Self)
    }

    /// The numbers of states and symbols.
    pub fn shape(&self) -> Shape {
        self.0.shape()
    }

    /// The index of the canonical string.
    pub fn index(&self) -> u128 {
        self.0.index()
    }

    /// The canonical string.
    pub fn dfa(&self) -> Dfa {
        self.0.dfa()
    }

    /// The name, such as `n2_k2_id7`.
    pub fn name(&self) -> String {
        self.0.name()
    }
}

impl Topology {
    /// The same as a topological ε-machine, if no two of its states allow the same words.
    pub fn machine(&self) -> Option<Machine> {
        self.dfa().table().is_minimal().then_some(Machine(*self))
    }
}

impl From<Machine> for Topology {
    fn from(machine: Machine) -> Self {
        machine.0
    }
}

impl FromStr for Machine {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Topology::place_of(name).and_then(|(shape, index)| Self::new(shape, index))
    }
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
