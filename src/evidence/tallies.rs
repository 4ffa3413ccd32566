//! The edges that each subject takes.
//!
//! A series may have several paths, one for each start. Here it takes one, drawn from their posterior
//! under pooled probabilities. What the subjects' differences then add to the evidence is an unbiased
//! estimate of what they add over all paths.

use super::heads::{Counter, follow};
use super::hierarchy::{Histogram, Histograms};
use super::mixture::Evidence;
use crate::data::Owners;
use crate::machine::{Conditioning, WideTable};
use crate::platform::Portable;
use crate::random::Stream;
use itertools::Itertools;

/// The most paths that are drawn for the copies of a series with a weight.
const MOST_DRAWS: u64 = 16;

/// Some series with their weights, and the owner of each symbol. Those of one owner have one weight.
#[derive(Clone)]
pub struct Owned<'a> {
    pub parts: Vec<(&'a [u8], u64)>,
    pub owners: Owners,
}

impl<'a> From<&'a crate::Series> for Owned<'a> {
    fn from(series: &'a crate::Series) -> Self {
        Self { parts: series.weighted().collect(), owners: series.owners() }
    }
}

/// The counts of one owner.
#[derive(Clone, Debug)]
pub struct Tally {
    pub owner: usize,
    /// How many subjects it stands for.
    pub times: u64,
    /// Positions, ascending, each with its count.
    pub counts: Vec<(usize, u64)>,
}

impl Tally {
    /// With the count of each cell, in place of each position.
    pub fn by_cell(&self, conditioning: Conditioning) -> Self {
        let cells = self.counts.iter().map(|&(at, count)| (conditioning.cell(at), count)).sorted();
        let counts =
            cells.coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) });
        Self { counts: counts.collect(), ..*self }
    }

    /// The counts of each state that it visits.
    pub fn rows(&self, symbols: usize) -> impl Iterator<Item = (usize, &[(usize, u64)])> + Clone {
        let rows = self.counts.chunk_by(move |a, b| a.0 / symbols == b.0 / symbols);
        rows.map(move |row| (row[0].0 / symbols, row))
    }
}

pub fn visits(row: &[(usize, u64)]) -> u64 {
    row.iter().map(|(_, count)| count).sum()
}

impl Owned<'_> {
    /// `start` says how many first symbols of a series take no edge, and the state after those. It is
    /// asked up to `most_draws` times for one with a weight. The result ascends by owner.
    pub fn tallies(
        &self,
        table: &WideTable,
        most_draws: u64,
        mut start: impl FnMut(&[u8]) -> Option<(usize, usize)>,
    ) -> Vec<Tally> {
        let mut counter = Counter::new(table);
        let mut runs = Vec::new();
        let mut end = 0;
        for &(part, times) in &self.parts {
            end += part.len();
            let draws = times.min(most_draws);
            for draw in 0..draws {
                let Some((given, mut state)) = start(part) else { continue };
                let times = (times + draw) / draws;
                let mut steps = &part[given..];
                for (length, owner) in self.owners.within(end - steps.len()..end) {
                    let run = steps.split_off(..length).unwrap_or_default();
                    state = follow(table, state, run, |at| counter.add(at, 1)).unwrap_or(state);
                    runs.push(((owner, draw), Tally { owner, times, counts: counter.take() }));
                }
            }
        }
        runs.sort_by_key(|run| run.0);
        let joined = |runs: &mut [(_, Tally)]| {
            let counts = match runs {
                [(_, only)] => std::mem::take(&mut only.counts),
                _ => {
                    let all = runs.iter().flat_map(|(_, run)| &run.counts);
                    all.for_each(|&(at, count)| counter.add(at, count));
                    counter.take()
                }
            };
            Tally { counts, ..runs[0].1 }
        };
        runs.chunk_by_mut(|a, b| a.0 == b.0).map(joined).collect()
    }

    /// On the paths that some pooled `evidence` makes likely. Without `random` each is the likeliest.
    pub fn tallies_under(&self, evidence: &Evidence, mut random: Option<Stream>) -> Vec<Tally> {
        let Evidence { table, starts, prior, .. } = evidence;
        let uses = evidence.likeliest();
        let logs = uses.mean(table, *prior).into_iter().map(Portable::portable_ln).collect_vec();
        let most_draws = if random.is_some() { MOST_DRAWS } else { 1 };
        let mut paths = Vec::new();
        let start = |part: &[u8]| {
            let given = usize::from(starts.is_after_first());
            let group = starts.groups[given * usize::from(part[0])].clone();
            // With Gumbel's noise on each start, the best path is a draw from the posterior.
            let mut noise =
                || random.as_mut().map_or(0.0, |it| -(-it.unit().portable_ln()).portable_ln());
            paths.clear();
            paths.extend(group.map(|start| Path {
                first: starts.states[start],
                state: starts.states[start],
                log: (1.0 + uses.starts[start]).portable_ln() + noise(),
            }));
            Some((given, best_start(table, &logs, &mut paths, &part[given..])?))
        };
        self.tallies(table, most_draws, start)
    }
}

struct Path {
    first: usize,
    state: usize,
    log: f64,
}

/// Of those that meet only the best goes on, so the `steps` are followed until one path is left.
fn best_start(
    table: &WideTable,
    logs: &[f64],
    paths: &mut Vec<Path>,
    mut steps: &[u8],
) -> Option<usize> {
    let mut length = 1;
    while paths.len() > 1
        && let Some(stretch) =
            steps.split_off(..length.min(steps.len())).filter(|it| !it.is_empty())
    {
        paths.retain_mut(|Path { state, log, .. }| {
            follow(table, *state, stretch, |at| *log += logs[at]).map(|end| *state = end).is_some()
        });
        paths.sort_unstable_by(|a, b| {
            a.state.cmp(&b.state).then(b.log.total_cmp(&a.log)).then(a.first.cmp(&b.first))
        });
        paths.dedup_by_key(|path| path.state);
        length *= 2;
    }
    paths.iter().max_by(|a, b| a.log.total_cmp(&b.log)).map(|path| path.first)
}

/// From counts in any order, each with how many subjects have it.
pub fn histogram(mut counts: Vec<(u64, u64)>) -> Histogram {
    counts.sort_unstable();
    let same = counts.chunk_by(|a, b| a.0 == b.0).filter(|same| same[0].0 > 0);
    same.map(|same| (same[0].0 as f64, same.iter().map(|each| each.1).sum::<u64>() as f64))
        .collect()
}

/// Those of each state.
pub fn histograms<'a>(
    table: &WideTable,
    tallies: impl IntoIterator<Item = &'a Tally>,
) -> Vec<Histograms> {
    let mut of_edges = vec![Vec::new(); table.targets.len()];
    let mut of_states = vec![Vec::new(); table.states()];
    for tally in tallies {
        for (state, row) in tally.rows(table.symbols) {
            row.iter().for_each(|&(at, count)| of_edges[at].push((count, tally.times)));
            of_states[state].push((visits(row), tally.times));
        }
    }
    let of_state = |(state, visits)| Histograms {
        edges: table
            .positions_of(state)
            .map(|at| histogram(std::mem::take(&mut of_edges[at])))
            .collect(),
        visits: histogram(visits),
    };
    of_states.into_iter().enumerate().map(of_state).collect()
}

/// What letting the subjects differ adds to the log evidence.
pub fn log_factor<'a>(table: &WideTable, tallies: impl IntoIterator<Item = &'a Tally>) -> f64 {
    histograms(table, tallies).iter().map(Histograms::log_factor).sum()
}

/// The count at each position over all subjects.
pub fn pooled<'a>(table: &WideTable, tallies: impl IntoIterator<Item = &'a Tally>) -> Vec<f64> {
    let mut sums = vec![0.0; table.targets.len()];
    for Tally { times, counts, .. } in tallies {
        counts.iter().for_each(|&(at, count)| sums[at] += (times * count) as f64);
    }
    sums
}
