//! The objects: shapes, strings, flags, the index, the canonical form, and selections.
//!
//! # The types that hold a transition table
//!
//! All keep the target of state q on symbol a at *position* q·k + a. Use [`Table`] for a machine
//! that has a [`Shape`], and [`WideTable`] for any other. The rest are there for speed.
//!
//! | type | an entry | no edge | for | comes from |
//! |---|---|---|---|---|
//! | [`Dfa`] | a few bits of one `u128`: the target plus 1 | 0 | the public string, cheap to copy | `Dfa::pack(&table)` |
//! | [`Table`] | `i8`, as strings are printed | −1 | the plain algorithms, with no allocation | `dfa.table()`, `unrank`, a `Cursor` |
//! | [`WideTable`] | `Option<usize>` | `None` | users' DFAs in an `Automaton`, evidence, large models | `WideTable::from(&table)` |
//! | `measure::Generator` | `Option<(usize, f64)>`, with the probability | `None` | measures of a process | either table, and probabilities |
//! | `kernel::Pattern` | a *set* of values; a value is the target plus 1 | bit 0 | all strings of a block at once | a [`Flag`] |
//! | `measure::batch::Column` | a byte for each of 512 machines: the target plus 1 | 0 | vector measures | `Cursor::spell` |
//! | the bit planes of `batch::Targets` and `infer::lanes` | one bit for each of 512 machines | no bit, or value 0 | running data through many machines | columns, or tables |
//!
//! "The target plus 1" is also the entry's digit in the index, which is why the fast types use it.

mod canonical;
mod class;
mod condition;
mod conditioning;
mod dfa;
mod flag;
pub(crate) mod index;
pub(crate) mod limits;
mod measure;
mod selection;
mod shape;
mod sum;
mod table;
mod topology;
mod wide;

pub use canonical::Machine;
pub use class::Class;
pub use condition::Condition;
pub(crate) use condition::{parse_ratio, rounded};
pub use dfa::Dfa;
pub(crate) use dfa::parse_entries;
pub(crate) use flag::Flag;
pub use measure::Measure;
pub use selection::Selection;
pub(crate) use selection::check_dirichlet;
pub use shape::Shape;
pub(crate) use table::{Table, symbol_permutations};
pub use topology::Topology;
pub(crate) use wide::{
    MAX_ALPHABET, MAX_PROCESS_STATES, WideTable, check_alphabet_size, components,
};

/// The longest string of a supported shape: 3 states, 16 symbols.
pub(crate) const MAX_POSITIONS: usize = 48;

/// The positions of the set bits of `set`, ascending.
#[inline(always)]
pub(crate) fn members(set: impl Into<u64>) -> impl Iterator<Item = usize> {
    let mut set = set.into();
    std::iter::from_fn(move || {
        (set != 0).then(|| {
            let member = set.trailing_zeros() as usize;
            set &= set - 1;
            member
        })
    })
}
pub(crate) use conditioning::Conditioning;
pub use sum::Sum;
