//! Series made ready for many small machines: equal ones are counted once, and long ones are cut
//! into words.

use super::mixture::{Evidence, PathCounts};
use super::paths::{Counts, Words, walk};
use super::polya::Polya;
use super::starts::{StartChoices, StartPath};
use crate::Series;
use crate::machine::{MAX_POSITIONS, Table, WideTable};
use itertools::Itertools;
use std::collections::BTreeMap;

/// A series shorter than this is not worth cutting into words.
const SHORT: usize = 512;

/// Each different series, and how often it occurs. The longest is first.
pub struct Corpus<'a>(Vec<(&'a [u8], Option<Words<'a>>, u64)>);

impl<'a> Corpus<'a> {
    pub fn new(series: &'a Series, states: usize) -> Self {
        let distinct = series
            .weighted()
            .sorted_unstable_by_key(|&(part, _)| (usize::MAX - part.len(), part))
            .coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) });
        let cut = |part: &'a [u8]| {
            (part.len() >= SHORT || series.parts().len() == 1).then(|| Words::new(part, states))
        };
        Self(distinct.map(|(part, times)| (part, cut(part), times)).collect())
    }

    pub fn parts(&self) -> impl ExactSizeIterator<Item = (&'a [u8], u64)> {
        self.0.iter().map(|&(part, _, times)| (part, times))
    }

    pub fn is_one_series(&self) -> bool {
        matches!(self.0[..], [(_, _, 1)])
    }

    /// None if some series cannot be emitted.
    pub fn evidence(&self, table: &Table, polya: &Polya) -> Option<Evidence> {
        match &self.0[..] {
            [(_, Some(words), 1)] => Evidence::new(table, words.paths(table), polya),
            _ => Some(self.choices(table, polya.alpha)?.evidence()),
        }
    }

    pub fn choices(&self, table: &Table, alpha: f64) -> Option<StartChoices> {
        let positions = table.shape.positions();
        let wide = WideTable::from(table);
        let mut sure = PathCounts::none(&wide);
        let mut open = BTreeMap::<Vec<StartPath>, u64>::new();
        let mut paths = Vec::<(usize, Counts)>::new();
        for (symbols, words, times) in &self.0 {
            paths.clear();
            let from = |start: usize| {
                let mut counts = [0; MAX_POSITIONS];
                walk(table, start, symbols, 1, &mut counts).map(|_| (start, counts))
            };
            match words {
                Some(words) => paths = words.paths(table),
                None => paths.extend((0..table.shape.states()).filter_map(from)),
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
            alpha,
            sure,
            open: open.into_iter().collect(),
            is_whole: true,
        })
    }
}
