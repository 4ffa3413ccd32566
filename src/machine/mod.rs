//! The objects: shapes, strings, flags, the index, the canonical form, and selections.

mod canonical;
mod class;
mod condition;
mod dfa;
mod flag;
pub(crate) mod index;
pub(crate) mod limits;
mod measure;
mod selection;
mod shape;
pub(crate) mod symbol;
mod table;
mod topology;

pub use canonical::Machine;
pub use class::Class;
pub use condition::Condition;
pub(crate) use condition::{parse_ratio, rounded};
pub use dfa::Dfa;
pub(crate) use dfa::parse_entries;
pub(crate) use flag::Flag;
pub use measure::Measure;
pub use selection::Selection;
pub use shape::Shape;
pub(crate) use table::{Table, symbol_permutations};
pub use topology::Topology;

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
