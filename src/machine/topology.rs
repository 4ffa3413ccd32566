//! General topologies in canonical form, and their names.

use super::{Dfa, Shape, Table};
use crate::error::{Error, Result, fail};
use std::{cmp::Ordering, fmt, str::FromStr};

/// A member of [`Class::General`](crate::Class::General): a strongly connected DFA that is an
/// ε-machine for almost all edge probabilities, rooted at a state that gives the lowest index.
///
/// It is named and ordered as a [`Machine`](crate::Machine) is, and every machine is one.
///
/// ```
/// let markov_chain: finitary::Topology = "n2_k2_id14".parse()?;
/// assert_eq!(markov_chain.dfa().entries(), [0, 1, 0, 1]);
/// assert!(markov_chain.machine().is_none());
/// # Ok::<(), finitary::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Topology {
    dfa: Dfa,
    index: u128,
}

impl Topology {
    /// The topology with this index. Most indices are not a topology's.
    ///
    /// # Errors
    /// If the index is out of range, or its string is not the canonical one of a general topology.
    pub fn new(shape: Shape, index: u128) -> Result<Self> {
        Dfa::unrank(shape, index)?.topology()?.having_index(index)
    }

    pub(super) fn having_index(self, index: u128) -> Result<Self> {
        if self.index != index {
            fail!(Data, "index {index} is not canonical: that machine is {self}");
        }
        Ok(self)
    }

    pub(crate) fn from_canonical(table: &Table, index: u128) -> Self {
        Self { dfa: Dfa::pack(table), index }
    }

    /// The numbers of states and symbols.
    pub fn shape(&self) -> Shape {
        self.dfa.shape()
    }

    /// The index of the canonical string.
    pub fn index(&self) -> u128 {
        self.index
    }

    /// The canonical string.
    pub fn dfa(&self) -> Dfa {
        self.dfa
    }

    /// The name, such as `n2_k2_id14`.
    pub fn name(&self) -> String {
        self.to_string()
    }

    /// The shape and index in `n2_k2_id7` or `n2k2id7`, if `text` has that form.
    pub(crate) fn parse_name(text: &str) -> Option<(usize, usize, u128)> {
        let text = text.trim().to_ascii_lowercase();
        let (n, rest) = text.strip_prefix('n')?.split_once('k')?;
        let (k, index) = rest.split_once("id")?;
        let size = |field: &str| field.trim_end_matches('_').parse().ok();
        Some((size(n)?, size(k)?, index.parse().ok()?))
    }

    pub(super) fn place_of(name: &str) -> Result<(Shape, u128)> {
        let Some((n, k, index)) = Self::parse_name(name) else {
            fail!(Argument, "{name:?} is not a machine's name, such as n2_k2_id7");
        };
        Ok((Shape::new(n, k)?, index))
    }
}

impl FromStr for Topology {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::place_of(name).and_then(|(shape, index)| Self::new(shape, index))
    }
}

impl fmt::Display for Topology {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = self.shape();
        write!(f, "n{}_k{}_id{}", shape.states(), shape.symbols(), self.index)
    }
}

impl Ord for Topology {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.shape(), self.index).cmp(&(other.shape(), other.index))
    }
}

impl PartialOrd for Topology {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
