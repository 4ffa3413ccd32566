//! The data as the search reads them: all series end to end, with a gap around each.

use crate::Series;
use crate::data::Owners;
use crate::data::boundaries::Boundaries;
use crate::evidence::tallies::Owned;
use crate::infer::summary::checks::CLEAR_ODDS;
use crate::infer::summary::dependence::leftover_dependence;
use crate::machine::{Conditioning, WideTable};
use crate::platform::Portable;
use crate::random::Stream;
use itertools::Itertools;
use std::iter::repeat;

/// A series with a weight is held up to this many times, which share that. So a part of the data is
/// still a sample of them, and its series can have different starts.
const MOST_COPIES: u64 = 4;

/// The weights of the copies of a series that counts `times` times. A search from before series had
/// starts of their own held every copy, and must be resumed so.
fn copies(times: u64, boundaries: Boundaries) -> impl Iterator<Item = u32> {
    let count = if boundaries.has_own_start { times.min(MOST_COPIES) } else { times };
    (0..count).map(move |nth| ((times + nth) / count) as u32)
}

/// The first symbols of the data, or all of them.
#[derive(Clone)]
pub struct TrainingData<'a> {
    pub symbols: usize,
    pub conditioning: Conditioning,
    pub parts: Vec<&'a [u8]>,
    /// How many series each of those stands for. It is empty if that is 1 for all.
    weights: Vec<u32>,
    /// The symbols that are held.
    pub len: usize,
    /// Those of all the data, of which these may be a part.
    pub boundaries: Boundaries,
    /// The subject of each symbol, if those may differ.
    pub owners: Option<Owners>,
}

impl<'a> TrainingData<'a> {
    /// About the most symbols that the weights of these data should stand for.
    pub const MOST_COPIED: usize = 1 << 20;

    /// The symbols that are tested for leftover dependence and for a period.
    pub const EXAMINED: usize = 1 << 18;

    /// The series are shuffled, in one fixed way, so that the first of them stand for all.
    pub fn new(series: &'a Series, boundaries: Boundaries) -> Self {
        let copied = |(part, times)| copies(times, boundaries).map(move |weight| (part, weight));
        let mut all = series.weighted().flat_map(copied).collect_vec();
        Stream::new(0, 0).shuffle(&mut all);
        Self::of(series, all, boundaries)
    }

    fn of(series: &Series, all: Vec<(&'a [u8], u32)>, boundaries: Boundaries) -> Self {
        let (parts, mut weights): (Vec<_>, Vec<_>) = all.into_iter().unzip();
        if weights.iter().all(|&weight| weight == 1) {
            weights = Vec::new();
        }
        let len = parts.iter().map(|part| part.len()).sum();
        Self {
            symbols: series.alphabet().len(),
            conditioning: series.conditioning(),
            parts,
            weights,
            len,
            boundaries,
            owners: None,
        }
    }

    pub fn has_weights(&self) -> bool {
        !self.weights.is_empty()
    }

    /// Each of the parts with its weight.
    pub fn weighted(&self) -> impl Iterator<Item = (&'a [u8], u64)> {
        let weights = self.weights.iter().map(|&weight| weight.into()).chain(repeat(1));
        self.parts.iter().copied().zip(weights)
    }

    /// The symbols that they stand for.
    pub fn length(&self) -> usize {
        self.weighted().map(|(part, times)| part.len() * times as usize).sum()
    }

    /// The same for subjects who may differ, so that the series of each stay together.
    pub fn by_subject(series: &'a Series, boundaries: Boundaries) -> Self {
        if series.count() == 1 {
            return Self { owners: Some(series.owners()), ..Self::new(series, boundaries) };
        }
        let subjects = series.by_subject();
        let mut all = subjects
            .iter()
            .flat_map(|(parts, times)| {
                copies(*times, boundaries).map(move |weight| (parts, weight))
            })
            .collect_vec();
        Stream::new(0, 0).shuffle(&mut all);
        let length =
            |(parts, _): &(&Vec<usize>, u32)| parts.iter().map(|&nth| series.part(nth).len()).sum();
        let parts = all
            .iter()
            .flat_map(|&(parts, weight)| parts.iter().map(move |&nth| (series.part(nth), weight)));
        Self {
            owners: Some(all.iter().map(length).zip(0..).collect()),
            ..Self::of(series, parts.collect(), boundaries)
        }
    }

    pub fn owned(&self) -> Option<Owned<'a>> {
        let owners = self.owners.clone()?;
        Some(Owned { parts: self.weighted().collect(), owners })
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
            conditioning: self.conditioning,
            parts: self.parts.iter().map_while(cut).collect(),
            weights: self.weights.clone(),
            len: len.min(self.len),
            boundaries: self.boundaries,
            owners: self.owners.as_ref().map(|owners| owners.within(0..len).collect()),
        }
    }

    /// Each series that takes an edge, as [`Boundaries::split`] gives it, and its weight.
    pub fn steps(&self) -> impl Iterator<Item = (Option<u8>, &'a [u8], u32)> {
        let split = |(part, times)| {
            let (first, steps) = self.boundaries.split(part);
            (first, steps, times as u32)
        };
        self.weighted().map(split).filter(|(_, steps, _)| !steps.is_empty())
    }

    /// Whether the first of these data clearly have more memory than a `table`.
    pub fn has_more_memory(&self, table: &WideTable) -> bool {
        let Self { parts, boundaries, owners, .. } = self.prefix(Self::EXAMINED);
        leftover_dependence(table, self.conditioning, &parts, boundaries, owners.as_ref())
            > CLEAR_ODDS.portable_ln()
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
        let is_used_up = parts[0].is_empty();
        parts.drain(..usize::from(is_used_up));
        let weights = self.weights.get(last + usize::from(is_used_up)..).unwrap_or_default().into();
        let owners =
            self.owners.as_ref().map(|owners| owners.within(first.len..self.len).collect());
        let second = Self { parts, weights, owners, len: self.len - first.len, ..*self };
        [first, second]
    }

    /// Lengths that grow by `factor` up to the whole, from the shortest that is at least `least`.
    pub fn ladder(&self, least: usize, factor: usize) -> Vec<usize> {
        let shorter = |len: &usize| Some(len / factor).filter(|&len| len >= least);
        std::iter::successors(Some(self.len), shorter).collect_vec().into_iter().rev().collect()
    }
}
