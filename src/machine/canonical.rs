//! Topological ε-machines in canonical form, and their names.

use super::{Dfa, Shape, Table};
use crate::error::{Error, Result, fail};
use std::{cmp::Ordering, fmt, str::FromStr};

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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Machine {
    dfa: Dfa,
    index: u128,
}

impl Machine {
    /// The machine with this index. Most indices are not a machine's.
    pub fn new(shape: Shape, index: u128) -> Result<Self> {
        let machine = Dfa::unrank(shape, index)?.canonical()?;
        if machine.index != index {
            fail!(Data, "index {index} is not canonical: that machine is {machine}");
        }
        Ok(machine)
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

    /// The name, such as `n2_k2_id7`.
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
}

impl FromStr for Machine {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let Some((n, k, index)) = Self::parse_name(name) else {
            fail!(Argument, "{name:?} is not a machine's name, such as n2_k2_id7");
        };
        Self::new(Shape::new(n, k)?, index)
    }
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = self.shape();
        write!(f, "n{}_k{}_id{}", shape.states(), shape.symbols(), self.index)
    }
}

impl Ord for Machine {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.shape(), self.index).cmp(&(other.shape(), other.index))
    }
}

impl PartialOrd for Machine {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
