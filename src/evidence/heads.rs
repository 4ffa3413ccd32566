//! The paths of series through a machine of any size.
//!
//! The paths from all starts soon meet or end. The *head* of a series lasts until one path is
//! left, and its tail then takes the same edges whatever the start. Series with the same head
//! have the same paths, so these are worked out once for each different head.

use super::mixture::{Evidence, PathCounts};
use super::polya::EdgePrior;
use super::start_prior::StartPrior;
use super::starts::{StartChoices, StartPath, log_weight};
use crate::machine::WideTable;
use itertools::Itertools;
use std::collections::BTreeMap;
use std::iter::repeat;

/// About the most counts that the paths hold, which is 64 MB. Past that each head keeps only its
/// likeliest paths, and the evidence is a lower bound.
const MOST_COUNTS: usize = 1 << 22;

/// The steps that a final bound on the evidence may take, which is a tenth of a second.
pub const BOUND_STEPS: usize = 30_000_000;

/// Counts the positions of one path, at a cost that goes with its length and not with the table.
pub struct Counter {
    counts: Vec<u64>,
    used: Vec<usize>,
}

impl Counter {
    pub fn new(table: &WideTable) -> Self {
        Self { counts: vec![0; table.targets.len()], used: Vec::new() }
    }

    pub fn add(&mut self, position: usize, count: u64) {
        if self.counts[position] == 0 {
            self.used.push(position);
        }
        self.counts[position] += count;
    }

    /// Empties the counter.
    pub fn take(&mut self) -> Vec<(usize, u64)> {
        self.used.sort_unstable();
        self.used.drain(..).map(|at| (at, std::mem::take(&mut self.counts[at]))).collect()
    }
}

/// Follows `word` from `state`, and visits each position on the way.
pub fn follow(
    table: &WideTable,
    state: usize,
    word: &[u8],
    mut visit: impl FnMut(usize),
) -> Option<usize> {
    word.iter().try_fold(state, |state, &symbol| {
        let position = state * table.symbols + usize::from(symbol);
        visit(position);
        table.targets[position]
    })
}

/// The length of the head of `series`, and a state that it ends in. None if none of the `states`, in
/// which it may begin, can emit it.
pub fn head_of(
    table: &WideTable,
    series: &[u8],
    states: &mut Vec<usize>,
    is_met: &mut [bool],
) -> Option<(usize, usize)> {
    let mut length = 0;
    while states.len() > 1 && length < series.len() {
        states.retain_mut(|state| {
            let Some(target) = table.row(*state)[usize::from(series[length])] else { return false };
            *state = target;
            !std::mem::replace(&mut is_met[target], true)
        });
        states.iter().for_each(|&state| is_met[state] = false);
        length += 1;
    }
    Some((length, *states.first()?))
}

/// Each of the `starts`, a number and a state, that can emit `head`,
/// with the counts of its path. The head is taken in stretches
/// that double, and paths that have met share the next one.
fn paths_of(
    table: &WideTable,
    starts: impl Iterator<Item = (usize, usize)>,
    mut head: &[u8],
    counter: &mut Counter,
) -> Vec<StartPath> {
    // Most heads are shorter than this, and are then walked with no bookkeeping.
    const FIRST_STRETCH: usize = 32;
    let mut paths: Vec<(usize, StartPath)> =
        starts.map(|(start, state)| (state, StartPath { start, counts: Vec::new() })).collect();
    let mut length = FIRST_STRETCH;
    while !head.is_empty() {
        let stretch;
        (stretch, head) = head.split_at(length.min(head.len()));
        let mut walked = BTreeMap::new();
        paths.retain_mut(|(state, StartPath { counts, .. })| {
            if length == FIRST_STRETCH {
                let end = follow(table, *state, stretch, |_| {});
                if end.is_some() {
                    follow(table, *state, stretch, |at| counter.add(at, 1));
                }
                (*state, *counts) = (end.unwrap_or(0), counter.take());
                return end.is_some();
            }
            let (end, more) = walked.entry(*state).or_insert_with(|| {
                (follow(table, *state, stretch, |at| counter.add(at, 1)), counter.take())
            });
            counts.iter().chain(&*more).for_each(|&(at, count)| counter.add(at, count));
            (*state, *counts) = (end.unwrap_or(0), counter.take());
            end.is_some()
        });
        length *= 2;
    }
    paths.into_iter().map(|(_, path)| path).collect()
}

/// The series of a machine, split into heads and tails.
pub struct Heads<'a> {
    table: WideTable,
    starts: StartPrior,
    /// What the tails take.
    pub tails: PathCounts,
    /// How many series have each group of starts and each head.
    heads: BTreeMap<(usize, &'a [u8]), u64>,
}

impl<'a> Heads<'a> {
    /// Each series comes with its weight. None if one cannot be emitted.
    pub fn new(
        table: WideTable,
        starts: StartPrior,
        series: impl Iterator<Item = (&'a [u8], u64)>,
    ) -> Option<Self> {
        Self::of_sets(table, starts, [series].into_iter())
    }

    pub fn of_sets(
        table: WideTable,
        mut starts: StartPrior,
        sets: impl Iterator<Item = impl Iterator<Item = (&'a [u8], u64)>>,
    ) -> Option<Self> {
        let mut tails = PathCounts::none(&table);
        let mut heads = BTreeMap::new();
        let mut states = Vec::new();
        let mut is_met = vec![false; table.states()];
        for (set, (symbols, times)) in sets.enumerate().flat_map(|(set, all)| repeat(set).zip(all))
        {
            let (group, steps) = starts.admit(set, symbols, times);
            states.clear();
            states.extend(&starts.states[starts.groups[group].clone()]);
            let (length, state) = head_of(&table, steps, &mut states, &mut is_met)?;
            follow(&table, state, &steps[length..], |at| tails.edges[at] += times as f64)?;
            // A series of one symbol says nothing of the state after that.
            if !steps.is_empty() {
                *heads.entry((group, &steps[..length])).or_default() += times;
            }
        }
        Some(Self { table, starts, tails, heads })
    }

    /// The evidence, where nothing is known of the machine but its table.
    pub fn evidence(self, prior: EdgePrior) -> Evidence {
        let guess = self.tails.clone();
        self.choices(prior, &guess).evidence_near(&guess, BOUND_STEPS)
    }

    /// `guess` says which paths are the likeliest, in case they are too many to keep. Its starts go by state.
    pub fn choices(self, prior: EdgePrior, guess: &PathCounts) -> StartChoices {
        let Self { table, starts, tails, heads } = self;
        let one_each: usize =
            heads.keys().map(|(_, head)| 1 + head.len().min(table.targets.len())).sum();
        let most_paths = (MOST_COUNTS / one_each.max(1)).max(1);
        let mut counter = Counter::new(&table);
        let sure = starts.by_start(&tails);
        let mut choices =
            StartChoices { table, starts, prior, sure, open: Vec::new(), is_whole: true };
        let logs = choices.expected_logs(&choices.starts.by_start(guess));
        for ((group, head), times) in heads {
            let starts = choices.starts.groups[group]
                .clone()
                .map(|start| (start, choices.starts.states[start]));
            let mut paths = paths_of(&choices.table, starts, head, &mut counter);
            if paths.len() > most_paths {
                let weighed = paths.into_iter().map(|path| (log_weight(&path, &logs), path));
                paths = weighed
                    .sorted_by(|a, b| b.0.total_cmp(&a.0))
                    .take(most_paths)
                    .map(|(_, path)| path)
                    .collect();
                choices.is_whole = false;
            }
            match &paths[..] {
                [only] => choices.sure.add(only, times as f64),
                _ => choices.open.push((paths, times)),
            }
        }
        choices
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::evidence::corpus::Corpus;
    use crate::evidence::polya::Polya;
    use crate::{Class, Sampler, Selection, Series, Shape};

    #[test]
    fn heads_give_the_evidence_that_whole_paths_do() {
        let (mut exact, mut impossible) = (0, 0);
        for (n, k) in [(1, 2), (2, 2), (4, 2), (9, 2), (3, 3), (4, 5)] {
            let class =
                Selection::of_class(Shape::new(n, k).unwrap(), Class::General).with_full_alphabet();
            let machines: Vec<_> = Sampler::new(&class).unwrap().topologies(2).take(30).collect();
            for (seed, source) in machines.iter().enumerate() {
                let ends = [vec![700], vec![3], vec![5, 90, 92]][seed % 3].clone();
                let symbols =
                    source.simulate(1, None).unwrap().take(ends[ends.len() - 1]).collect();
                let series = Series {
                    coding: None,
                    pairs: None,
                    symbols,
                    ends,
                    labels: Default::default(),
                    weights: Vec::new(),
                    end: None,
                    alphabet: crate::data::symbol::numbered(k),
                };
                for table in [source, &machines[0]].map(|machine| machine.dfa().table()) {
                    let plain = Corpus::new(&series, series.boundaries(seed % 2 == 0), n)
                        .evidence(&table, &Polya::new(0.7, k));
                    let wide = WideTable::from(&table);
                    let starts = StartPrior::of(&wide, series.boundaries(seed % 2 == 0));
                    let heads = Heads::new(wide, starts, series.weighted());
                    assert_eq!(plain.is_some(), heads.is_some());
                    impossible += usize::from(plain.is_none());
                    if let Some((plain, heads)) = plain.filter(|plain| plain.is_exact).zip(heads) {
                        let guess = heads.tails.clone();
                        assert!(
                            (heads.choices(EdgePrior::plain(0.7, k), &guess).evidence().log
                                - plain.log)
                                .abs()
                                < 1e-8
                        );
                        exact += 1;
                    }
                }
            }
        }
        assert!(exact > 150 && impossible > 50, "{exact}, {impossible}");
    }
}
