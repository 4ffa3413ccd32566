//! The evidence for several series, each with a start state of its own.
//!
//! The starts have their `start_prior`, and all series share the edge probabilities, so the
//! evidence is a sum over all ways to pick the starts. Few ways are summed exactly. Otherwise
//! each series gets weights on its starts, which gives a variational lower bound.

use super::mixture::{Evidence, PathCounts, log_sum};
use super::polya::{EdgePrior, digamma};
use super::start_prior::StartPrior;
use crate::machine::WideTable;
use crate::platform::Portable;
use itertools::Itertools;

/// The most ways to pick the starts that are summed. Each costs one evaluation of the formula.
const MOST_WAYS: f64 = 256.0;

/// The weights are improved until a round gains less than `SETTLED`, or for `MOST_ROUNDS`.
const SETTLED: f64 = 1e-7;
pub const MOST_ROUNDS: usize = 100;

/// The path of a series from one start.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct StartPath {
    pub start: usize,
    /// Positions, each with how often this path takes it beyond what all paths of its series take.
    pub counts: Vec<(usize, u64)>,
}

/// What is left to choose, once the edges that are taken in any case are counted.
pub struct StartChoices {
    pub table: WideTable,
    pub starts: StartPrior,
    pub prior: EdgePrior,
    pub sure: PathCounts,
    /// The paths of some series, and how many series have just those.
    pub open: Vec<(Vec<StartPath>, u64)>,
    /// Whether no possible path was left out.
    pub is_whole: bool,
}

impl PathCounts {
    pub fn add(&mut self, StartPath { start, counts }: &StartPath, times: f64) {
        self.starts[*start] += times;
        counts.iter().for_each(|&(position, count)| self.edges[position] += times * count as f64);
    }
}

/// The log weight of a path, given one for each position and each start.
pub fn log_weight(StartPath { start, counts }: &StartPath, logs: &PathCounts) -> f64 {
    logs.starts[*start]
        + counts.iter().map(|&(at, count)| logs.edges[at] * count as f64).sum::<f64>()
}

impl StartChoices {
    /// The cost of one pass over the paths.
    pub fn size(&self) -> usize {
        let paths = self.open.iter().flat_map(|(paths, _)| paths);
        self.sure.edges.len() + paths.map(|path| 1 + path.counts.len()).sum::<usize>()
    }

    fn log_of_state(&self, uses: &PathCounts, state: usize) -> f64 {
        self.prior.log_of_edges(self.table.positions_of(state).map(|at| (at, uses.edges[at])))
    }

    /// The log probability of the series with these starts.
    pub fn log_probability(&self, uses: &PathCounts) -> f64 {
        let of_states = (0..self.table.states()).map(|state| self.log_of_state(uses, state));
        of_states.sum::<f64>() + self.starts.log(&uses.starts, self.prior.conditioning)
    }

    /// Whether the paths can be summed one by one. Those of one series always can.
    fn are_few(&self) -> bool {
        let paths = self
            .open
            .iter()
            .map(|(paths, times)| (paths.len() as f64).powi(*times.min(&64) as i32));
        matches!(self.open[..], [(_, 1)]) || paths.product::<f64>() <= MOST_WAYS
    }

    fn evidence_of(self, components: Vec<(PathCounts, f64)>) -> Evidence {
        let log = log_sum(components.iter().map(|term| term.1));
        let is_exact = self.is_whole && self.are_few();
        Evidence {
            table: self.table,
            starts: self.starts,
            prior: self.prior,
            components,
            log,
            is_exact,
            population: None,
        }
    }

    pub fn evidence(self) -> Evidence {
        let terms =
            if self.are_few() { self.every_way() } else { self.best_bound().into_iter().collect() };
        self.evidence_of(terms)
    }

    /// The same for a large machine, where a bound is improved from a `guess` for at most `work`
    /// steps, and from other beginnings only if that leaves room. The guess has starts by state.
    pub fn evidence_near(self, guess: &PathCounts, work: usize) -> Evidence {
        if self.are_few() {
            return self.evidence();
        }
        let rounds = work / self.size();
        let mut best = self.settled(self.starts.by_start(guess), rounds.clamp(2, MOST_ROUNDS));
        if rounds >= MOST_ROUNDS * self.table.states()
            && let Some(other) = self.best_bound().filter(|other| other.1 > best.1)
        {
            best = other;
        }
        self.evidence_of(vec![best])
    }

    fn every_way(&self) -> Vec<(PathCounts, f64)> {
        let series =
            self.open.iter().flat_map(|(paths, times)| std::iter::repeat_n(paths, *times as usize));
        // A path passes few of a large machine's states, and the others keep their terms.
        let states = 0..self.table.states();
        let sure = states.map(|state| self.log_of_state(&self.sure, state)).collect_vec();
        let term = |picks: Vec<&StartPath>| {
            let mut uses = self.sure.clone();
            let mut logs = sure.clone();
            picks.iter().for_each(|path| uses.add(path, 1.0));
            let passed =
                picks.iter().flat_map(|path| &path.counts).map(|(at, _)| at / self.table.symbols);
            passed.dedup().for_each(|state| logs[state] = self.log_of_state(&uses, state));
            let log =
                logs.iter().sum::<f64>() + self.starts.log(&uses.starts, self.prior.conditioning);
            debug_assert_eq!(log, self.log_probability(&uses));
            (uses, log)
        };
        series.multi_cartesian_product().map(term).collect()
    }

    /// Equal weights are a saddle for a symmetric topology. So the series that has most at
    /// stake is put on each of its starts in turn, and the others are to follow.
    pub fn beginnings(&self) -> impl Iterator<Item = PathCounts> {
        let stake = |(paths, _): &&(Vec<StartPath>, u64)| {
            paths[0].counts.iter().map(|(_, count)| count).sum::<u64>()
        };
        self.open.iter().max_by_key(stake).into_iter().flat_map(|(paths, _)| paths).map(|path| {
            let mut uses = self.sure.clone();
            uses.add(path, 1.0);
            uses
        })
    }

    fn best_bound(&self) -> Option<(PathCounts, f64)> {
        self.beginnings()
            .map(|uses| self.settled(uses, MOST_ROUNDS))
            .max_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn settled(&self, uses: PathCounts, rounds: usize) -> (PathCounts, f64) {
        let mut bound = (uses, f64::NEG_INFINITY);
        for _ in 0..rounds {
            let before = bound.1;
            bound = self.improved(&bound.0);
            if bound.1 - before < SETTLED {
                break;
            }
        }
        bound
    }

    /// The expected logarithm of each probability, under the posterior that `uses` give.
    /// Those of the starts are up to a constant.
    pub fn expected_logs(&self, uses: &PathCounts) -> PathCounts {
        let edges = self.prior.by_row(&self.table, &uses.edges, |row| {
            let total = digamma(row.iter().sum());
            row.iter_mut().for_each(|each| *each = digamma(*each) - total);
        });
        PathCounts { edges, starts: uses.starts.iter().map(|times| digamma(1.0 + times)).collect() }
    }

    /// The expected uses under the best weights for the posterior that `old` gives, and their bound.
    fn improved(&self, old: &PathCounts) -> (PathCounts, f64) {
        let logs = self.expected_logs(old);
        let (mut new, mut entropy, mut scores) = (self.sure.clone(), 0.0, Vec::new());
        for (paths, times) in &self.open {
            scores.clear();
            scores.extend(paths.iter().map(|path| log_weight(path, &logs)));
            let total = log_sum(scores.iter().copied());
            for (path, score) in paths.iter().zip(&scores) {
                let expected = *times as f64 * (score - total).portable_exp();
                new.add(path, expected);
                entropy -= expected * (score - total);
            }
        }
        let bound = self.log_probability(&new) + entropy;
        (new, bound)
    }
}
