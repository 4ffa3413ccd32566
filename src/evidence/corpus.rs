//! Series made ready for many small machines: equal ones are counted once, and long ones are cut
//! into words.

use super::mixture::Evidence;
use super::paths::{Counts, Words, walk};
use super::polya::EdgePrior;
use super::polya::Polya;
use super::start_prior::{StartPrior, Support};
use super::starts::{StartChoices, StartPath};
use crate::Series;
use crate::data::boundaries::Boundaries;
use crate::machine::{MAX_POSITIONS, Table, WideTable};
use itertools::Itertools;
use std::collections::BTreeMap;

/// A series shorter than this is not worth cutting into words.
const SHORT: usize = 512;

pub struct Corpus<'a> {
    /// Each different series, the words of its steps, and how often it occurs. The longest is first.
    distinct: Vec<(&'a [u8], Option<Words<'a>>, u64)>,
    boundaries: Boundaries,
}

impl<'a> Corpus<'a> {
    pub fn new(series: &'a Series, boundaries: Boundaries, states: usize) -> Self {
        let distinct = series
            .weighted()
            .sorted_unstable_by_key(|&(part, _)| (usize::MAX - part.len(), part))
            .coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) });
        let cut = |part: &'a [u8]| {
            let (_, steps) = boundaries.split(part);
            (steps.len() >= SHORT || series.count() == 1).then(|| Words::new(steps, states))
        };
        Self {
            distinct: distinct.map(|(part, times)| (part, cut(part), times)).collect(),
            boundaries,
        }
    }

    pub fn parts(&self) -> impl ExactSizeIterator<Item = (&'a [u8], u64)> {
        self.distinct.iter().map(|&(part, _, times)| (part, times))
    }

    pub fn is_one_series(&self) -> bool {
        matches!(self.distinct[..], [(_, _, 1)])
    }

    /// None if some series cannot be emitted.
    pub fn evidence(&self, table: &Table, polya: &Polya) -> Option<Evidence> {
        match &self.distinct[..] {
            [(_, Some(words), 1)] => Evidence::new(table, words.paths(table), polya),
            _ => Some(self.choices(table, polya.prior)?.evidence()),
        }
    }

    pub fn choices(&self, table: &Table, prior: EdgePrior) -> Option<StartChoices> {
        let positions = table.shape.positions();
        let wide = WideTable::from(table);
        let support = &Support::of(&wide);
        let states = 0..wide.states();
        // A candidate has an edge for each symbol and into each state, so no other start is needed.
        let mut starts = match self.boundaries.has_own_start {
            true => StartPrior::after_first(wide.symbols, 1, |symbol| {
                states.clone().filter(move |&state| support.enters(symbol, state))
            }),
            false => StartPrior::before_first(states),
        };
        let mut sure = starts.no_counts(&wide);
        let mut open = BTreeMap::<Vec<StartPath>, u64>::new();
        let mut paths = Vec::<(usize, Counts)>::new();
        for (symbols, words, times) in &self.distinct {
            let (group, steps) = starts.admit(0, symbols, *times);
            let mut group = starts.groups[group].clone();
            if steps.is_empty() {
                group.next()?;
                continue;
            }
            let from = |start: usize| {
                let mut counts = [0; MAX_POSITIONS];
                walk(table, starts.states[start], steps, 1, &mut counts).map(|_| (start, counts))
            };
            let as_start = |(state, counts)| {
                Some((group.clone().find(|&start| starts.states[start] == state)?, counts))
            };
            paths.clear();
            match words {
                Some(words) => paths.extend(words.paths(table).into_iter().filter_map(as_start)),
                None => paths.extend(group.filter_map(from)),
            }
            for position in 0..positions {
                let shared = paths.iter().map(|path| path.1[position]).min()?;
                paths.iter_mut().for_each(|path| path.1[position] -= shared);
                sure.edges[position] += (times * shared) as f64;
            }
            let way = |(start, counts): &(usize, Counts)| {
                let counts = counts[..positions].iter().copied().enumerate();
                StartPath {
                    start: *start,
                    counts: counts.filter(|&(_, count)| count > 0).collect(),
                }
            };
            match &paths[..] {
                [(start, _)] => sure.starts[*start] += *times as f64,
                _ => *open.entry(paths.iter().map(way).collect()).or_default() += times,
            }
        }
        Some(StartChoices {
            table: wide,
            starts,
            prior,
            sure,
            open: open.into_iter().collect(),
            is_whole: true,
        })
    }
}
