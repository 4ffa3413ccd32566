//! Accessible DFAs, as strings packed into one integer.

use super::limits::entry_bits;
use super::{Class, Flag, Machine, Shape, Table, Topology};
use crate::error::{Result, error, fail};
use crate::machine::{check_alphabet_size, index};
use itertools::Itertools;
use std::fmt;

/// An accessible partial DFA whose states are numbered breadth first from state 0.
///
/// Its *string* has n·k entries: entry q·k + a is the target of state q on
/// symbol a, or -1 for no edge. It prints as that string.
///
/// ```
/// # use finitary::Dfa;
/// let even = Dfa::parse("0,1,-1,0", 2)?;
/// assert_eq!(even.rank(), 10);
/// assert_eq!(even.canonical()?.name(), "n2_k2_id7");
/// assert_eq!(Dfa::unrank(even.shape(), 7)?.to_string(), "-1,1,1,0");
/// # Ok::<(), finitary::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Dfa {
    shape: Shape,
    /// Each entry plus one, the first entry in the highest bits in use.
    packed: u128,
}

/// Reads `0,1,-1,0`, `[0, 1, -1, 0]` or `0 1 -1 0` as the rows of a table of `symbols` columns.
pub(crate) fn parse_entries(text: &str, symbols: usize) -> Result<Vec<i64>> {
    let text = text.replace('−', "-").replace(['[', ']', '(', ')'], " ");
    let mut entries = Vec::new();
    for field in text.trim().split_terminator(',') {
        if field.trim().is_empty() {
            fail!(Argument, "entry {} of the string is empty", entries.len());
        }
        for word in field.split_whitespace() {
            let Ok(entry) = word.parse() else {
                fail!(Argument, "{word:?} in the string is neither a state number nor -1");
            };
            entries.push(entry);
        }
    }
    check_entries(&entries, symbols)?;
    Ok(entries)
}

/// Returns the number of states.
fn check_entries(entries: &[i64], symbols: usize) -> Result<usize> {
    check_alphabet_size(symbols)?;
    if entries.is_empty() || !entries.len().is_multiple_of(symbols) {
        fail!(
            Argument,
            "a string needs {symbols} entries for each state, and this one has {}",
            entries.len()
        );
    }
    let n = entries.len() / symbols;
    if let Some((at, entry)) = entries.iter().find_position(|t| !(-1..n as i64).contains(t)) {
        fail!(Argument, "entry {at} is {entry}, but {n} states allow only -1 to {}", n - 1);
    }
    Ok(n)
}

impl Dfa {
    /// The DFA with these entries. They must be numbered breadth first.
    ///
    /// # Errors
    /// If the entries are no string of a supported shape that is numbered breadth first.
    pub fn new(entries: &[i64], symbols: usize) -> Result<Self> {
        let shape = Shape::new(check_entries(entries, symbols)?, symbols)?;
        let mut table = Table::empty(shape);
        for (target, &entry) in table.targets.iter_mut().zip(entries) {
            *target = entry as i8;
        }
        match table.rooted_at(0) {
            Some(string) if string == table => Ok(Self::pack(&table)),
            Some(string) => fail!(
                Argument,
                "the states are not numbered breadth first; renumbered, the string is {}",
                Self::pack(&string)
            ),
            None => fail!(
                Argument,
                "the states are not numbered breadth first: state 0 does not reach them all"
            ),
        }
    }

    /// Reads a string written as `0,1,-1,0`, `[0, 1, -1, 0]` or `0 1 -1 0`.
    ///
    /// # Errors
    /// If the text is no list of numbers. Also as [`Self::new`].
    pub fn parse(text: &str, symbols: usize) -> Result<Self> {
        Self::new(&parse_entries(text, symbols)?, symbols)
    }

    /// The DFA with this index.
    ///
    /// # Errors
    /// If the index is out of range.
    pub fn unrank(shape: Shape, index: u128) -> Result<Self> {
        if index >= shape.strings() {
            fail!(
                Argument,
                "index {index} is out of range: {shape} has indices 0 to {}",
                shape.strings() - 1
            );
        }
        Ok(Self::pack(&index::unrank(shape, index)))
    }

    /// The index of this string among the [`Shape::strings`] of its shape.
    pub fn rank(&self) -> u128 {
        index::rank(&self.table())
    }

    /// The ε-machine that this DFA is, or the reason that it is none.
    ///
    /// # Errors
    /// If the DFA is not a topological ε-machine.
    pub fn canonical(&self) -> Result<Machine> {
        self.member_of(Class::Topological).map(Machine)
    }

    /// The general topology that this DFA is, or the reason that it is none.
    ///
    /// # Errors
    /// If the DFA is not in the general class.
    pub fn topology(&self) -> Result<Topology> {
        self.member_of(Class::General)
    }

    fn member_of(&self, class: Class) -> Result<Topology> {
        let table = self.table();
        let refuse = |why| error!(Data, "{self} is no ε-machine: it {why}");
        let canonical = table.canonical().ok_or_else(|| refuse("is not strongly connected"))?;
        if table.edges() == 0 {
            return Err(refuse("has no edge"));
        }
        if !class.holds(&table) {
            return Err(refuse(match class {
                Class::Topological => "is not minimal",
                Class::General => "is not minimal for any probabilities",
            }));
        }
        Ok(Topology::from_canonical(&canonical, index::rank(&canonical)))
    }

    /// The numbers of states and symbols.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The string: n·k targets, with -1 for no edge.
    pub fn entries(&self) -> Vec<i8> {
        self.table().entries().to_vec()
    }

    /// The flag f₀ to fₙ: -1, the first position of each later state, and n·k.
    pub fn flag(&self) -> Vec<i8> {
        Flag::of(&self.table()).to_vec()
    }

    /// Each edge as (state, symbol, target), in the order of the string.
    pub fn edges(&self) -> Vec<(usize, usize, usize)> {
        let table = self.table();
        let from = |q| table.edges_from(q).map(move |(a, target)| (q, a, target));
        (0..self.shape.states()).flat_map(from).collect()
    }

    pub(crate) fn pack(table: &Table) -> Self {
        let bits = entry_bits(table.shape.states());
        let packed = table.entries().iter().fold(0, |word, &t| word << bits | (t + 1) as u128);
        Self { shape: table.shape, packed }
    }

    pub(crate) fn bits(&self) -> u128 {
        self.packed
    }

    pub(crate) fn table(&self) -> Table {
        let bits = entry_bits(self.shape.states());
        let mut table = Table::empty(self.shape);
        let mut word = self.packed;
        for target in table.targets[..self.shape.positions()].iter_mut().rev() {
            *target = (word as i8 & ((1 << bits) - 1)) - 1;
            word >>= bits;
        }
        table
    }
}

impl fmt::Display for Dfa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.table().entries().iter().format(","))
    }
}

impl fmt::Debug for Dfa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Dfa({}: {self})", self.shape)
    }
}
