//! The belief in a machine that allows for what it has never seen.
//!
//! A state with counts c, of which d are not 0, gives a symbol (c + d·m) / (Σc + d), where m is that
//! symbol's share of all the data: Witten and Bell's rule. Weight that then has no edge to follow,
//! and a little of all other weight, *leaks* to the states that the symbol enters, in proportion to
//! how often it does. That is a hidden Markov model, and no longer a unifilar one.

use super::belief::{Belief, DecodedStates, heaviest};
use super::future::each_future;
use super::matching::Code;
use crate::machine::Conditioning;
use crate::measure::chain::normalise;
use crate::measure::matrices::{Matrices, Weights};
use crate::progress::Monitor;
use itertools::Itertools;
use std::sync::{Arc, OnceLock};

/// The share of the weight that leaves an edge with this `count`. It brings back a belief that has gone
/// astray, and fades as the data make the edge's target sure.
fn leak(count: f64) -> f64 {
    10.0 / (count + 1000.0)
}

/// The visits to each state that are assumed for a machine without counts.
pub const ASSUMED_VISITS: f64 = 1000.0;

/// What a symbol or an edge that was never seen counts among all the data.
const UNSEEN: f64 = 0.5;

/// What one symbol does.
struct Step {
    /// Its probability in each state.
    emissions: Vec<f64>,
    /// The states that it enters, ascending, with their shares. After it the belief lies on these.
    entries: Weights,
    /// For each state, the places among those of its edges' targets, with the share of each.
    targets: Vec<Weights>,
    /// For each state, the share of the weight that leaves those edges. It is 1 if there is none.
    leaks: Vec<f64>,
}

pub struct Smoothed {
    monitor: Arc<Monitor>,
    /// One for each symbol, and a last one for any that the machine lacks.
    steps: Vec<Step>,
    /// That of a missing value. It is dense, so it is made only if it is needed.
    missing: OnceLock<Step>,
}

impl Step {
    /// Sets the belief after the symbol, and returns its probability.
    fn forward(&self, before: &Weights, after: &mut Weights) -> f64 {
        after.clear();
        after.extend(self.entries.iter().map(|&(state, _)| (state, 0.0)));
        let (mut total, mut leaked) = (0.0, 0.0);
        for &(state, p) in before {
            let weight = p * self.emissions[state];
            total += weight;
            for &(at, share) in &self.targets[state] {
                after[at].1 += (1.0 - self.leaks[state]) * weight * share;
            }
            leaked += self.leaks[state] * weight;
        }
        let scale = 1.0 / total;
        for (each, (_, share)) in after.iter_mut().zip(&self.entries) {
            each.1 = (each.1 + leaked * share) * scale;
        }
        total
    }

    /// The probability of going from `state` to the entry at this place, given the symbol.
    fn chance(&self, state: usize, at: usize) -> f64 {
        let targets = &self.targets[state];
        let own =
            targets.binary_search_by_key(&at, |target| target.0).map_or(0.0, |nth| targets[nth].1);
        self.leaks[state] * self.entries[at].1 + (1.0 - self.leaks[state]) * own
    }

    /// The sum of these `steps`, for a symbol that could be any of them.
    fn sum(steps: &[Self]) -> Self {
        let n = steps[0].emissions.len();
        let entered = steps.iter().flat_map(|step| &step.entries).map(|entry| entry.0);
        let entries: Weights = entered.sorted().dedup().map(|state| (state, 0.0)).collect();
        let emissions =
            (0..n).map(|state| steps.iter().map(|step| step.emissions[state]).sum()).collect_vec();
        let targets = |state: usize| {
            let mut chances = vec![0.0; n];
            for step in steps {
                let weight: f64 = step.emissions[state] / emissions[state];
                step.entries
                    .iter()
                    .for_each(|&(to, share)| chances[to] += weight * step.leaks[state] * share);
                for &(at, share) in &step.targets[state] {
                    chances[step.entries[at].0] += weight * (1.0 - step.leaks[state]) * share;
                }
            }
            entries.iter().map(|&(to, _)| chances[to]).enumerate().collect()
        };
        Self { targets: (0..n).map(targets).collect(), emissions, entries, leaks: vec![0.0; n] }
    }

    /// How likely this symbol and the `later` ones are from each of `states`, up to a factor. With
    /// `is_path` that is by the likeliest path, and else by all.
    fn backward(&self, states: &Weights, later: &[f64], is_path: bool) -> Vec<f64> {
        let ways = self.entries.iter().zip(later).map(|((_, share), later)| share * later);
        let leaked = if is_path { ways.fold(0.0, f64::max) } else { ways.sum() };
        let onward = |state: usize| {
            let leak = self.leaks[state];
            let edges = self.targets[state].iter();
            let own = edges.map(|&(at, share)| (at, (1.0 - leak) * share));
            match is_path {
                true => own
                    .map(|(at, p)| (p + leak * self.entries[at].1) * later[at])
                    .fold(leak * leaked, f64::max),
                false => own.map(|(at, p)| p * later[at]).sum::<f64>() + leak * leaked,
            }
        };
        let mut likelihoods =
            states.iter().map(|&(state, _)| self.emissions[state] * onward(state)).collect_vec();
        normalise(&mut likelihoods);
        likelihoods
    }
}

impl Smoothed {
    /// Without `counts`, the states are taken to have been visited in the shares `pi`.
    pub fn new(
        matrices: &Matrices,
        conditioning: Conditioning,
        pi: &[f64],
        counts: Option<&[f64]>,
        monitor: Arc<Monitor>,
    ) -> Self {
        let (n, k) = (matrices.states, matrices.symbols);
        // What each state has emitted, and how often each edge is taken among all.
        let (own, traffic) = match counts {
            Some(counts) => (counts.to_vec(), counts.to_vec()),
            None => {
                let own = matrices.emissions.iter().map(|p| ASSUMED_VISITS * p).collect_vec();
                let traffic = (0..n * k).map(|at| n as f64 * pi[at / k] * own[at]).collect();
                (own, traffic)
            }
        };
        let [own_cells, all_cells] = [&own, &traffic].map(|counts| conditioning.sums(counts));
        let width = conditioning.cells();
        // What comes after a state without an edge is as rare as a first exception to all its arrivals.
        let mut ends = vec![0.0; n];
        for edge in matrices.all_edges().filter(|edge| matrices.is_terminal(edge.to)) {
            let share = edge.probability / matrices.prediction(edge.from)[edge.symbol];
            ends[edge.to] += share * own[edge.from * k + edge.symbol];
        }
        let step = |symbol: usize| {
            let count = |counts: &[f64], state: usize| {
                if symbol < k { counts[state * k + symbol] } else { 0.0 }
            };
            // A symbol that the machine lacks is set beside all that it has.
            let row =
                if symbol < k { conditioning.answers(conditioning.row(symbol)) } else { 0..width };
            let of_cell = |cells: &[f64], state: usize| {
                if symbol < k { cells[state * width + conditioning.cell(symbol)] } else { 0.0 }
            };
            let all = all_cells.chunks(width).flat_map(|cells| &cells[row.clone()]).sum::<f64>()
                + row.len() as f64 * UNSEEN;
            let share =
                ((0..n).map(|state| of_cell(&all_cells, state)).sum::<f64>() + UNSEEN) / all;
            let emission = |state: usize| {
                let row = &own_cells[state * width..][row.clone()];
                // An expected count below 1 is a symbol that may have been seen.
                let seen = row.iter().map(|count| count.min(1.0)).sum::<f64>().max(1.0);
                (of_cell(&own_cells, state) + seen * share)
                    / (row.iter().sum::<f64>() + seen + ends[state])
            };
            let edges = |state: usize| {
                let row = if symbol < k { matrices.row(state, symbol) } else { &[] };
                row.iter().map(move |&(to, p)| (to, p / matrices.prediction(state)[symbol]))
            };
            let mut arrivals = vec![0.0; n];
            for state in 0..n {
                let times = count(&traffic, state) + UNSEEN / n as f64;
                edges(state).for_each(|(to, share)| arrivals[to] += times * share);
            }
            // A symbol without any edge tells nothing of the state.
            if arrivals.iter().all(|&times| times == 0.0) {
                let visits = traffic.chunks(k).map(|row| row.iter().sum::<f64>() + UNSEEN);
                arrivals =
                    visits.zip(pi).map(|(times, &p)| if p > 0.0 { times } else { 0.0 }).collect();
            }
            normalise(&mut arrivals);
            let entries: Weights =
                arrivals.into_iter().enumerate().filter(|entry| entry.1 > 0.0).collect();
            let place = |(to, share)| {
                Some((entries.binary_search_by_key(&to, |entry| entry.0).ok()?, share))
            };
            let place = |state| edges(state).filter_map(place).collect();
            let targets: Vec<Weights> = (0..n).map(place).collect();
            let leak = |state: usize| {
                if targets[state].is_empty() { 1.0 } else { leak(count(&own, state)) }
            };
            Step {
                emissions: (0..n).map(emission).collect(),
                leaks: (0..n).map(leak).collect(),
                targets,
                entries,
            }
        };
        Self { steps: (0..=k).map(step).collect(), missing: OnceLock::new(), monitor }
    }

    #[inline]
    fn step(&self, symbol: usize) -> &Step {
        self.steps
            .get(symbol)
            .unwrap_or_else(|| self.missing.get_or_init(|| Step::sum(self.known())))
    }

    fn known(&self) -> &[Step] {
        &self.steps[..self.steps.len() - 1]
    }

    /// The probability of each of the machine's symbols in each state, by state.
    pub fn emissions(&self) -> Vec<f64> {
        let known = self.known();
        let row = |state: usize| known.iter().map(move |step| step.emissions[state]);
        (0..known[0].emissions.len()).flat_map(row).collect()
    }

    /// Returns the log probability of `symbols`.
    pub fn advance(&self, belief: &mut Belief, symbols: &[u8], code: &Code) -> f64 {
        // No symbol is so unlikely that four in a row underflow, so they can share a logarithm.
        const SHARING: usize = 4;
        // The terms of a sum that keeps its digits.
        const BLOCK: usize = 1024;
        let mut before = belief.probabilities().collect_vec();
        let mut after = Vec::new();
        let mut step = |&symbol: &u8| {
            let chance = self.step(code.of(symbol)).forward(&before, &mut after);
            std::mem::swap(&mut before, &mut after);
            chance
        };
        let mut of_block = |block: &[u8]| -> f64 {
            block.chunks(SHARING).map(|few| few.iter().map(&mut step).product::<f64>().ln()).sum()
        };
        let log = symbols.chunks(BLOCK).map(&mut of_block).sum();
        *belief = Belief::new(before.into_iter());
        log
    }

    /// Visits each symbol's step in order, with how likely the later symbols are from each of its entries.
    fn each_future(
        &self,
        symbols: &[u8],
        code: &Code,
        is_path: bool,
        mut visit: impl FnMut(&Step, &[f64]),
    ) {
        let step = |at: usize| self.step(code.of(symbols[at]));
        let earlier = |at: usize, later: &Vec<f64>, before: &mut Vec<f64>| {
            *before = step(at).backward(&step(at - 1).entries, later, is_path);
        };
        let Some(last) = symbols.len().checked_sub(1) else { return };
        each_future(
            symbols.len(),
            vec![1.0; step(last).entries.len()],
            &self.monitor,
            earlier,
            |at, later| visit(step(at), later),
        );
    }

    fn likeliest_path(&self, start: &Belief, symbols: &[u8], code: &Code) -> Vec<u16> {
        let mut states = Vec::with_capacity(symbols.len());
        let mut from = start.probabilities().collect_vec();
        self.each_future(symbols, code, true, |step, later| {
            // The state before the first symbol is no part of the path, so it is summed over.
            let arriving = |at| -> f64 {
                from.iter()
                    .map(|&(state, p)| p * step.emissions[state] * step.chance(state, at))
                    .sum()
            };
            let ways = later.iter().enumerate().map(|(at, later)| (at, arriving(at) * later));
            let state = heaviest(ways).map_or(0, |(at, _)| step.entries[at].0);
            states.push(state as u16);
            from.splice(.., [(state, 1.0)]);
        });
        states
    }

    pub fn decode(
        &self,
        start: &Belief,
        symbols: &[u8],
        code: &Code,
        is_path: bool,
        has_certainty: bool,
    ) -> DecodedStates {
        let mut found = DecodedStates::default();
        if is_path {
            found.states = self.likeliest_path(start, symbols, code);
            if !has_certainty {
                return found;
            }
        }
        let mut before = start.probabilities().collect_vec();
        let mut after = Vec::new();
        let mut done = 0;
        self.each_future(symbols, code, false, |step, later| {
            step.forward(&before, &mut after);
            let posterior =
                after.iter().zip(later).map(|(&(state, p), later)| (state as u16, p * later));
            let allowed = posterior.clone().filter(|each| !is_path || each.0 == found.states[done]);
            let (state, weight) = heaviest(allowed).unwrap_or_default();
            found.states.extend((!is_path).then_some(state));
            found
                .certainty
                .extend(has_certainty.then(|| weight / posterior.map(|each| each.1).sum::<f64>()));
            std::mem::swap(&mut before, &mut after);
            done += 1;
        });
        found
    }
}
