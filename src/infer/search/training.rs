//! The data as the search reads them: all series end to end, with a gap around each.

use crate::Series;
use crate::data::Owners;
use crate::data::boundaries::Boundaries;
use crate::evidence::tallies::Owned;
use crate::infer::summary::checks::CLEAR_ODDS;
use crate::infer::summary::dependence::leftover_dependence;
use crate::machine::WideTable;
use crate::platform::Portable;
use crate::random::Stream;
use itertools::Itertools;
use std::iter::repeat_n;

/// The first symbols of the data, or all of them.
#[derive(Clone)]
pub struct TrainingData<'a> {
    pub symbols: usize,
    pub parts: Vec<&'a [u8]>,
    /// Their symbols in all.
    pub len: usize,
    /// Those of all the data, of which these may be a part.
    pub boundaries: Boundaries,
    /// The subject of each symbol, if those may differ.
    pub owners: Option<Owners>,
}

impl<'a> TrainingData<'a> {
    /// About the most symbols that weights should give these data, which have a place for each.
    pub const MOST_COPIED: usize = 1 << 20;

    /// The symbols that are tested for leftover dependence and for a period.
    pub const EXAMINED: usize = 1 << 18;

    /// The series are shuffled, in one fixed way, so that the first of them stand for all.
    pub fn new(series: &'a Series, boundaries: Boundaries) -> Self {
        let mut parts = series.copies().collect_vec();
        Stream::new(0, 0).shuffle(&mut parts);
        Self {
            symbols: series.alphabet().len(),
            parts,
            len: series.length(),
            boundaries,
            owners: None,
        }
    }

    /// The same for subjects who may differ, so that the series of each stay together.
    pub fn by_subject(series: &'a Series, boundaries: Boundaries) -> Self {
        let pooled = Self::new(series, boundaries);
        if series.count() == 1 {
            return Self { owners: Some(series.owners()), ..pooled };
        }
        let subjects = series.by_subject();
        let mut copies = subjects
            .iter()
            .flat_map(|(parts, times)| repeat_n(parts, *times as usize))
            .collect_vec();
        Stream::new(0, 0).shuffle(&mut copies);
        let length = |parts: &&Vec<usize>| parts.iter().map(|&nth| series.part(nth).len()).sum();
        Self {
            owners: Some(copies.iter().map(length).zip(0..).collect()),
            parts: copies.into_iter().flatten().map(|&nth| series.part(nth)).collect(),
            ..pooled
        }
    }

    pub fn owned(&self) -> Option<Owned<'a>> {
        let owners = self.owners.clone()?;
        Some(Owned { parts: self.parts.iter().map(|&part| (part, 1)).collect(), owners })
    }

    /// The first `len` symbols. The series in which they end is cut short.
    pub fn prefix(&self, len: usize) -> Self {
        let mut left = len;
        let cut = |part: &&'a [u8]| {
            let kept = &part[..part.len().min(left)];
            left -= kept.len();
            (!kept.is_empty()).then_some(kept)
        };
        Self {
            symbols: self.symbols,
            parts: self.parts.iter().map_while(cut).collect(),
            len: len.min(self.len),
            boundaries: self.boundaries,
            owners: self.owners.as_ref().map(|owners| owners.within(0..len).collect()),
        }
    }

    /// Each series that takes an edge, as [`Boundaries::split`] gives it.
    pub fn steps(&self) -> impl Iterator<Item = (Option<u8>, &'a [u8])> {
        self.parts
            .iter()
            .map(|part| self.boundaries.split(part))
            .filter(|(_, steps)| !steps.is_empty())
    }

    /// Whether the first of these data clearly have more memory than a `table`.
    pub fn has_more_memory(&self, table: &WideTable) -> bool {
        let Self { parts, boundaries, owners, .. } = self.prefix(Self::EXAMINED);
        leftover_dependence(table, &parts, boundaries, owners.as_ref()) > CLEAR_ODDS.portable_ln()
    }

    /// The length of the longest series.
    pub fn longest(&self) -> usize {
        self.parts.iter().map(|part| part.len()).max().unwrap_or(0)
    }

    /// The first half of the symbols, and the rest.
    pub fn halves(&self) -> [Self; 2] {
        let first = self.prefix(self.len / 2);
        let last = first.parts.len().saturating_sub(1);
        let mut parts = self.parts[last..].to_vec();
        parts[0] = &parts[0][first.parts.last().map_or(0, |part| part.len())..];
        parts.retain(|part| !part.is_empty());
        let owners =
            self.owners.as_ref().map(|owners| owners.within(first.len..self.len).collect());
        let second = Self { parts, owners, len: self.len - first.len, ..*self };
        [first, second]
    }

    /// Lengths that grow by `factor` up to the whole, from the shortest that is at least `least`.
    pub fn ladder(&self, least: usize, factor: usize) -> Vec<usize> {
        let shorter = |len: &usize| Some(len / factor).filter(|&len| len >= least);
        std::iter::successors(Some(self.len), shorter).collect_vec().into_iter().rev().collect()
    }
}
