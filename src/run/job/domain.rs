//! What a job ranges over.
//!
//! Work is laid out along *positions* from 0 to [`Domain::len`]: the index ranges of an
//! enumeration end to end, or the numbers of a sample's draws. A search has a single position.

use crate::machine::index;
use crate::{Ensemble, Selection};
use std::ops::Range;

/// Past this many flags, neighbours share a tally, which keeps a checkpoint to a few megabytes.
const MAX_FLAG_TALLIES: u64 = 1 << 18;

#[derive(Clone, Debug, PartialEq)]
pub enum Domain {
    Enumeration(Enumeration),
    Sample(Selection, Draws),
    /// A sample of machines that have no index. No checkpoint can hold it.
    Ensemble(Ensemble, Draws),
    /// The rounds of a search, each of which needs the last.
    Rounds {
        max_states: usize,
        symbols: usize,
        seed: u64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Draws {
    pub count: u64,
    pub seed: u64,
}

/// Every machine of some selections. There is at least one, and the last holds most of the work.
#[derive(Clone, Debug, PartialEq)]
pub struct Enumeration(pub Vec<Selection>);

impl Domain {
    pub fn all_of(selection: &Selection) -> Self {
        Self::Enumeration(Enumeration(vec![selection.clone()]))
    }

    pub fn len(&self) -> u128 {
        match self {
            Self::Enumeration(all) => all.len(),
            Self::Sample(_, draws) | Self::Ensemble(_, draws) => draws.count.into(),
            Self::Rounds { .. } => 1,
        }
    }

    pub fn enumeration(&self) -> Option<&Enumeration> {
        if let Self::Enumeration(all) = self { Some(all) } else { None }
    }

    pub fn draws(&self) -> Option<Draws> {
        match self {
            Self::Sample(_, draws) | Self::Ensemble(_, draws) => Some(*draws),
            Self::Enumeration(_) | Self::Rounds { .. } => None,
        }
    }

    /// The selection that holds most of the work, if the machines have an index.
    pub fn selection(&self) -> Option<&Selection> {
        match self {
            Self::Enumeration(all) => Some(all.main()),
            Self::Sample(selection, _) => Some(selection),
            Self::Ensemble(..) | Self::Rounds { .. } => None,
        }
    }

    /// The most states of its machines.
    pub fn states(&self) -> usize {
        match self {
            Self::Enumeration(all) => all.main().shape.states(),
            Self::Sample(selection, _) => selection.shape.states(),
            Self::Ensemble(ensemble, _) => ensemble.states,
            Self::Rounds { max_states, .. } => *max_states,
        }
    }

    pub fn symbols(&self) -> usize {
        match self {
            Self::Enumeration(all) => all.main().shape.symbols(),
            Self::Sample(selection, _) => selection.shape.symbols(),
            Self::Ensemble(ensemble, _) => ensemble.symbols,
            Self::Rounds { symbols, .. } => *symbols,
        }
    }

    /// A position at most `slack` before `position` at which work is best cut.
    pub fn round_down(&self, position: u128, slack: u128) -> u128 {
        self.enumeration().map_or(position, |all| all.round_down(position, slack))
    }
}

impl Enumeration {
    pub fn main(&self) -> &Selection {
        &self.0[self.0.len() - 1]
    }

    /// Each selection, and the positions of its index range.
    pub fn parts(&self) -> impl Iterator<Item = (&Selection, Range<u128>)> {
        self.0.iter().scan(0, |end, selection| {
            let start = *end;
            *end += selection.range.end - selection.range.start;
            Some((selection, start..*end))
        })
    }

    pub fn len(&self) -> u128 {
        self.parts().last().map_or(0, |(_, positions)| positions.end)
    }

    /// The indices of the main selection at these positions.
    pub fn main_indices(&self, positions: Range<u128>) -> Range<u128> {
        let range = &self.main().range;
        let index = |position| range.end.saturating_sub(self.len() - position).max(range.start);
        index(positions.start)..index(positions.end)
    }

    /// The position of an index in the main selection.
    pub fn main_position(&self, index: u128) -> u128 {
        self.len() - (self.main().range.end - index)
    }

    /// As [`Domain::round_down`].
    pub fn round_down(&self, position: u128, slack: u128) -> u128 {
        let part = self.parts().find(|(_, positions)| positions.contains(&position));
        let Some((selection, positions)) = part else { return position };
        let index = selection.range.start + (position - positions.start);
        position.saturating_sub(index - index::round_down(selection.shape, index, slack))
    }

    /// Flags that share one tally.
    pub fn flags_per_tally(&self) -> u64 {
        index::flags(self.main().shape).div_ceil(MAX_FLAG_TALLIES)
    }
}
