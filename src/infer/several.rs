//! The evidence for several series, each with a start state of its own.
//!
//! The starts have a flat Dirichlet prior, and all series share the edge probabilities, so the
//! evidence is a sum over all ways to pick the starts. Few ways are summed exactly. Otherwise
//! each series gets weights on its starts, which gives a variational lower bound.

use super::Series;
use super::evidence::{Component, Evidence, Prior, log_sum};
use super::paths::{Counts, Words, walk};
use crate::machine::{MAX_POSITIONS, Table};
use itertools::Itertools;
use libm::lgamma;
use std::collections::BTreeMap;

/// A series shorter than this is not worth cutting into words.
const SHORT: usize = 512;

/// Up to so many ways to pick the starts are summed.
const MOST_WAYS: f64 = 256.0;

/// The weights are improved until a round gains less than this, or for so many rounds.
const SETTLED: f64 = 1e-7;
const MOST_ROUNDS: usize = 100;

/// Each different series, and how often it occurs. The longest is first.
pub struct Corpus<'a>(Vec<(&'a [u8], Option<Words<'a>>, u64)>);

/// A start, and what its path takes beyond the edges that all paths of its series take.
type Way = (usize, Vec<(usize, u64)>);

/// What is left to choose, once the edges that are taken in any case are counted.
struct Choices<'a> {
    table: &'a Table,
    alpha: f64,
    sure: Tallies,
    /// The ways of some series, and how many series have just those.
    open: Vec<(Vec<Way>, u64)>,
}

/// How often each edge is taken, and each state is the start.
#[derive(Clone, Copy)]
struct Tallies {
    edges: [f64; MAX_POSITIONS],
    starts: [f64; 16],
}

impl Tallies {
    fn add(&mut self, (start, edges): &Way, times: f64) {
        self.starts[*start] += times;
        edges.iter().for_each(|&(position, count)| self.edges[position] += times * count as f64);
    }
}

impl<'a> Corpus<'a> {
    pub fn new(series: &'a Series, states: usize) -> Self {
        let distinct = series
            .parts()
            .sorted_unstable_by_key(|&part| (usize::MAX - part.len(), part))
            .dedup_with_count();
        let cut = |part: &'a [u8]| {
            (part.len() >= SHORT || series.parts().len() == 1).then(|| Words::new(part, states))
        };
        Self(distinct.map(|(times, part)| (part, cut(part), times as u64)).collect())
    }

    pub fn parts(&self) -> impl ExactSizeIterator<Item = (&'a [u8], u64)> {
        self.0.iter().map(|&(part, _, times)| (part, times))
    }

    pub fn is_one_series(&self) -> bool {
        matches!(self.0[..], [(_, _, 1)])
    }

    /// None if some series cannot be emitted.
    pub fn evidence(&self, table: &Table, prior: &Prior) -> Option<Evidence> {
        match &self.0[..] {
            [(_, Some(words), 1)] => Evidence::new(table, words.paths(table), prior),
            _ => Some(self.choices(table, prior.alpha)?.evidence()),
        }
    }

    fn choices<'t>(&self, table: &'t Table, alpha: f64) -> Option<Choices<'t>> {
        let (positions, mut sure) =
            (table.shape.positions(), Tallies { edges: [0.0; MAX_POSITIONS], starts: [0.0; 16] });
        let (mut open, mut paths) =
            (BTreeMap::<Vec<Way>, u64>::new(), Vec::<(usize, Counts)>::new());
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
                (
                    *start,
                    counts[..positions]
                        .iter()
                        .copied()
                        .enumerate()
                        .filter(|&(_, count)| count > 0)
                        .collect(),
                )
            };
            match &paths[..] {
                [(start, _)] => sure.starts[*start] += *times as f64,
                _ => *open.entry(paths.iter().map(way).collect()).or_default() += times,
            }
        }
        Some(Choices { table, alpha, sure, open: open.into_iter().collect() })
    }
}

/// ψ, the derivative of log-gamma, by its recurrence and asymptotic series.
fn digamma(mut x: f64) -> f64 {
    let mut value = 0.0;
    while x < 8.0 {
        (value, x) = (value - 1.0 / x, x + 1.0);
    }
    let square = 1.0 / (x * x);
    value + libm::log(x) - 0.5 / x - square * (1.0 / 12.0 - square * (1.0 / 120.0 - square / 252.0))
}

/// The log probability of a sequence with these counts, under a Dirichlet prior.
fn log_polya(counts: impl Iterator<Item = f64> + Clone, alpha: f64) -> f64 {
    let (base, total) = (counts.clone().count() as f64 * alpha, counts.clone().sum::<f64>());
    counts.map(|count| lgamma(alpha + count) - lgamma(alpha)).sum::<f64>()
        - (lgamma(base + total) - lgamma(base))
}

impl Choices<'_> {
    fn positions_of(&self, state: usize) -> Vec<usize> {
        self.table
            .edges_from(state)
            .map(|(symbol, _)| state * self.table.shape.symbols() + symbol)
            .collect()
    }

    fn log_probability(&self, tallies: &Tallies) -> f64 {
        let n = self.table.shape.states();
        let of_state = |state| {
            log_polya(self.positions_of(state).iter().map(|&at| tallies.edges[at]), self.alpha)
        };
        (0..n).map(of_state).sum::<f64>() + log_polya(tallies.starts[..n].iter().copied(), 1.0)
    }

    fn evidence(&self) -> Evidence {
        let ways: f64 = self
            .open
            .iter()
            .map(|(ways, times)| (ways.len() as f64).powi(*times.min(&64) as i32))
            .product();
        let is_exact = ways <= MOST_WAYS;
        let terms =
            if is_exact { self.every_way() } else { self.best_bound().into_iter().collect() };
        let component = |(tallies, log): (Tallies, f64)| {
            let series: f64 = tallies.starts.iter().sum();
            Component {
                counts: tallies.edges,
                starts: tallies.starts.map(|times| times / series),
                log,
            }
        };
        let log = log_sum(terms.iter().map(|term| term.1));
        Evidence {
            table: *self.table,
            alpha: self.alpha,
            components: terms.into_iter().map(component).collect(),
            log,
            is_exact,
        }
    }

    fn every_way(&self) -> Vec<(Tallies, f64)> {
        let series =
            self.open.iter().flat_map(|(ways, times)| std::iter::repeat_n(ways, *times as usize));
        let term = |picks: Vec<&Way>| {
            let mut tallies = self.sure;
            picks.into_iter().for_each(|way| tallies.add(way, 1.0));
            (tallies, self.log_probability(&tallies))
        };
        series.multi_cartesian_product().map(term).collect()
    }

    /// Equal weights are a saddle for a symmetric topology. So the series that has most at
    /// stake is put on each of its starts in turn, and the others follow.
    fn best_bound(&self) -> Option<(Tallies, f64)> {
        let stake = |(ways, _): &&(Vec<Way>, u64)| ways[0].1.iter().map(|edge| edge.1).sum::<u64>();
        let from = |way: &Way| {
            let mut bound = (self.sure, f64::NEG_INFINITY);
            bound.0.add(way, 1.0);
            for _ in 0..MOST_ROUNDS {
                let before = bound.1;
                bound = self.improved(&bound.0);
                if bound.1 - before < SETTLED {
                    break;
                }
            }
            bound
        };
        self.open.iter().max_by_key(stake)?.0.iter().map(from).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The expected tallies under the best weights for the posterior that `old` gives, and their bound.
    fn improved(&self, old: &Tallies) -> (Tallies, f64) {
        let mut logs = [0.0; MAX_POSITIONS];
        for positions in (0..self.table.shape.states()).map(|state| self.positions_of(state)) {
            let total = digamma(positions.iter().map(|&at| self.alpha + old.edges[at]).sum());
            positions.iter().for_each(|&at| logs[at] = digamma(self.alpha + old.edges[at]) - total);
        }
        let start_logs = old.starts.map(|times| digamma(1.0 + times));
        let (mut new, mut entropy, mut scores) = (self.sure, 0.0, Vec::new());
        for (ways, times) in &self.open {
            let score = |(start, edges): &Way| {
                start_logs[*start]
                    + edges.iter().map(|&(at, count)| logs[at] * count as f64).sum::<f64>()
            };
            scores.clear();
            scores.extend(ways.iter().map(score));
            let total = log_sum(scores.iter().copied());
            for (way, score) in ways.iter().zip(&scores) {
                let expected = *times as f64 * (score - total).exp();
                new.add(way, expected);
                entropy -= expected * (score - total);
            }
        }
        (new, self.log_probability(&new) + entropy)
    }
}
