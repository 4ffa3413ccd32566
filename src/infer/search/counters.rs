//! Clocks and counters. Their structure shows only as a whole, and no single move leads to it.
//!
//! Each kind is a family of complete tables, whose best member is found from counts alone. A member
//! is judged by the edges that the data use, since a climb drops the others at once.

use super::initial::{chains, clock, counted};
use super::training::TrainingData;
use super::{Candidate, Objective};
use crate::evidence::mixture::PathCounts;
use crate::evidence::polya::{log_polya, log_rising};
use crate::infer::parallel::parallel_map;
use crate::machine::WideTable;
use itertools::Itertools;
use std::{iter::repeat, ops::Range};

/// The greatest modulus of a count of one symbol, and the largest alphabet on which such counts are
/// tried. Each such counter costs a pass, so they are compared on only so much of the data.
const LONGEST_COUNT: usize = 64;
const FEW_SYMBOLS: usize = 4;
const COUNTED_LENGTH: usize = 1 << 16;

/// The periods of a series by which its phase is judged.
const ALIGNED_PERIODS: usize = 4;

/// How often one series must go through a pattern for that to be called a period. Short series that
/// begin in step also differ by position.
const FEWEST_ROUNDS: usize = 4;

/// What the rows of some counts add to a score.
#[derive(Clone, Copy, Default)]
struct Rows {
    evidence: f64,
    states: usize,
    edges: usize,
}

impl Rows {
    fn with(self, counts: &[f64], objective: &Objective) -> Self {
        let visited = counts.chunks(objective.topology_prior.symbols).filter_map(|row| {
            let degree = row.iter().filter(|&&count| count > 0.0).count();
            let counts = row.iter().map(|&count| count as u64);
            (degree > 0).then(|| (objective.polya.of_emitted(degree, counts), degree))
        });
        visited.fold(self, |sum, (evidence, degree)| Self {
            evidence: sum.evidence + evidence,
            states: sum.states + 1,
            edges: sum.edges + degree,
        })
    }

    fn score(self, objective: &Objective) -> f64 {
        self.evidence - objective.topology_prior.penalty(self.states.max(1), self.edges)
    }
}

fn score_of(counts: &[f64], objective: &Objective) -> f64 {
    Rows::default().with(counts, objective).score(objective)
}

/// The first of those with the greatest score.
fn best<T>(all: impl Iterator<Item = (T, f64)>) -> Option<T> {
    all.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|best| best.0)
}

fn table(states: usize, symbols: usize, target: impl Fn(usize, usize) -> usize) -> WideTable {
    let targets = (0..states * symbols).map(|at| Some(target(at / symbols, at % symbols)));
    WideTable { symbols, targets: targets.collect() }
}

/// How often each symbol stands at each phase, if all series begin at phase 0.
fn by_phase(data: &TrainingData<'_>, period: usize) -> Vec<f64> {
    let mut counts = vec![0u32; period * data.symbols];
    for round in data.parts.iter().flat_map(|part| part.chunks(period)) {
        for (row, &symbol) in counts.chunks_exact_mut(data.symbols).zip(round) {
            row[usize::from(symbol)] += 1;
        }
    }
    counts.into_iter().map(f64::from).collect()
}

/// The lag at which symbols are most surely alike, which does not depend on any phase.
fn likeliest_lag(data: &TrainingData<'_>, longest: usize) -> Option<usize> {
    let counts = data.parts.iter().copied().flatten().counts();
    let by_chance = counts.values().map(|count| count.pow(2) as u64).sum::<u64>() as f64
        / (data.len as f64).powi(2);
    best((1..=longest).map(|lag| {
        let (mut alike, mut all) = (0, 1);
        for part in data.parts.iter().filter(|part| part.len() > lag) {
            alike += part.iter().zip(&part[lag..]).filter(|(a, b)| a == b).count();
            all += part.len() - lag;
        }
        (lag, (alike as f64 - by_chance * all as f64) / (all as f64).sqrt())
    }))
}

/// For each series in turn, the phase at which it fits those before it best.
fn phases(data: &TrainingData<'_>, period: usize) -> Vec<usize> {
    let k = data.symbols;
    let (mut counts, mut logs) = (vec![0.5; period * k], vec![0.0; period * k]);
    let align = |part: &&[u8]| {
        let head = &part[..part.len().min(ALIGNED_PERIODS * period)];
        let positions = |phase: usize| {
            let phases = (phase..period).chain((0..period).cycle());
            phases.zip(head).map(|(phase, &symbol)| phase * k + usize::from(symbol))
        };
        let fit = |phase| (phase, positions(phase).map(|at| logs[at]).sum());
        let phase = best((0..period).map(fit)).unwrap_or(0);
        positions(phase).for_each(|at| counts[at] += 1.0);
        for first in positions(phase).take(period).map(|at| at - at % k) {
            // Against an even share, so that a phase that is still unseen neither draws nor repels.
            let even = counts[first..][..k].iter().sum::<f64>() / k as f64;
            (first..first + k).for_each(|at| logs[at] = libm::log(counts[at] / even));
        }
        phase
    };
    data.parts.iter().map(align).collect()
}

/// The best clock if all series begin in step, and those for series that do not.
fn clocks(objective: &Objective, data: &TrainingData<'_>) -> Vec<Candidate> {
    let started = |period, starts| counted(clock(period, data.symbols), starts, objective, data);
    let scored = |period| (period, score_of(&by_phase(data, period), objective));
    let in_step =
        best(parallel_map(1..=objective.max_states.min(data.longest()), scored).into_iter());
    let lag = (data.parts.len() > 1).then(|| likeliest_lag(data, objective.max_states)).flatten();
    let divisors = lag.into_iter().flat_map(|lag| (2..=lag).filter(move |each| lag % each == 0));
    let in_step = in_step.map(|period| started(period, vec![0; data.parts.len()]));
    in_step
        .into_iter()
        .chain(divisors.map(|period| started(period, phases(data, period))))
        .collect()
}

/// How many states a line of them should have, if its last also stands for all later rows of
/// `counts`. With that come these states' rows and the `others`.
fn best_line(counts: &[f64], others: Rows, most: usize, objective: &Objective) -> (usize, Rows) {
    let k = objective.topology_prior.symbols;
    let mut later = (0..k).map(|a| counts.iter().skip(a).step_by(k).sum::<f64>()).collect_vec();
    let mut earlier = others;
    let lines = (1..=most).zip(counts.chunks(k)).map(|(states, row)| {
        let all = earlier.with(&later, objective);
        earlier = earlier.with(row, objective);
        later.iter_mut().zip(row).for_each(|(sum, count)| *sum -= count);
        ((states, all), all.score(objective))
    });
    best(lines).unwrap_or((1, others))
}

/// Counts the steps since one symbol, as a neuron does while it is refractory.
fn since(symbol: usize, objective: &Objective, data: &TrainingData<'_>) -> (WideTable, f64) {
    let k = data.symbols;
    let most = objective.max_states;
    let mut counts = vec![0.0; most * k];
    for part in &data.parts {
        let known = part.iter().map(|&a| usize::from(a)).skip_while(|&a| a != symbol).skip(1);
        known.fold(0, |age, a| {
            counts[age * k + a] += 1.0;
            if a == symbol { 0 } else { (age + 1).min(most - 1) }
        });
    }
    let (states, rows) = best_line(&counts, Rows::default(), most, objective);
    let gain = rows.score(objective) - best_line(&counts, Rows::default(), 1, objective).1.evidence;
    (table(states, k, |age, a| if a == symbol { 0 } else { (age + 1).min(states - 1) }), gain)
}

/// Counts how long the last symbol has lasted. None if the symbols alone pass the limit on states.
fn runs(objective: &Objective, data: &TrainingData<'_>) -> Option<WideTable> {
    let k = data.symbols;
    let most = objective.max_states;
    let mut spare = most.checked_sub(k)?;
    let mut counts = vec![vec![0.0; most * k]; k];
    for part in &data.parts {
        part.windows(2).fold(0, |age, pair| {
            counts[usize::from(pair[0])][age * k + usize::from(pair[1])] += 1.0;
            if pair[0] == pair[1] { (age + 1).min(most - 1) } else { 0 }
        });
    }
    // The states of each symbol stand together, and begin at these numbers.
    let mut firsts = vec![0];
    let mut rows = Rows::default();
    for (symbol, counts) in counts.iter().enumerate() {
        let (states, all) = best_line(counts, rows, spare + 1, objective);
        firsts.push(firsts[symbol] + states);
        (rows, spare) = (all, spare + 1 - states);
    }
    Some(table(firsts[k], k, |state, a| match (firsts[a]..firsts[a + 1]).contains(&state) {
        true => (state + 1).min(firsts[a + 1] - 1),
        false => firsts[a],
    }))
}

/// Counts one symbol or one input, round and round.
fn modular(objective: &Objective, data: &TrainingData<'_>) -> Option<WideTable> {
    let (k, conditioning) = (data.symbols, data.conditioning);
    let few = |count: usize| (0..count).filter(move |_| (2..=FEW_SYMBOLS).contains(&count));
    let symbols = (0..k).filter(|_| k <= FEW_SYMBOLS).map(|symbol| symbol..symbol + 1);
    let sets = symbols
        .chain(few(conditioning.inputs).map(|input| conditioning.answers(input)))
        .collect_vec();
    let data = data.prefix(COUNTED_LENGTH);
    let all = (2..=LONGEST_COUNT.min(objective.max_states)).cartesian_product(sets);
    let scored = |(states, set): (usize, Range<usize>)| {
        let counter = table(states, k, |count, a| (count + usize::from(set.contains(&a))) % states);
        let Candidate { table, uses, .. } = counted(counter, repeat(0), objective, &data);
        (table, score_of(&uses.edges, objective))
    };
    best(parallel_map(all, scored).into_iter())
}

/// The best of each kind, if it beats the Markov chains.
pub fn all(objective: &Objective, data: &TrainingData<'_>) -> Vec<Candidate> {
    // A first symbol that takes no edge says much of the start, and in a chain all.
    let log_of_starts = |uses: &PathCounts| {
        if data.boundaries.has_own_start {
            0.0
        } else {
            log_polya(uses.starts.iter().copied(), 1.0)
        }
    };
    let score =
        |Candidate { uses, .. }: &Candidate| score_of(&uses.edges, objective) + log_of_starts(uses);
    let bar = chains(objective, data).iter().map(score).fold(f64::NEG_INFINITY, f64::max);
    let clock = best(clocks(objective, data).into_iter().map(|each| (each.clone(), score(&each))));
    let refractory =
        best(parallel_map(0..data.symbols, |symbol| since(symbol, objective, data)).into_iter());
    let counters = [refractory, runs(objective, data), modular(objective, data)];
    let counters =
        counters.into_iter().flatten().map(|table| counted(table, repeat(0), objective, data));
    let all = clock.into_iter().chain(counters).filter(|counter| score(counter) > bar);
    all.unique_by(|counter| counter.table.targets.clone()).collect()
}

/// The likeliest period, and its log evidence, where a clock pays nothing for its states and each
/// phase is expected to be like the whole. Few rounds of a long period show in this, and in no machine.
pub fn period(objective: &Objective, data: &TrainingData<'_>) -> Option<(usize, f64)> {
    let conditioning = data.conditioning;
    let totals = conditioning.sums(&by_phase(data, 1));
    let of_row = |(row, totals): (&[f64], &[f64])| {
        let all: f64 = totals.iter().sum();
        let of_output = |(&count, total): (&f64, &f64)| log_rising(total / all, count);
        row.iter().zip(totals).map(of_output).sum::<f64>() - log_rising(1.0, row.iter().sum())
    };
    let scored = |period| {
        let evidence: f64 = conditioning
            .sums(&by_phase(data, period))
            .chunks(conditioning.outputs)
            .zip(totals.chunks(conditioning.outputs).cycle())
            .map(of_row)
            .sum();
        let log = evidence - libm::log(objective.max_states as f64);
        ((period, log), log)
    };
    // A round shows each phase only one of the inputs.
    let longest = data.longest() / (FEWEST_ROUNDS * conditioning.rows());
    best(parallel_map(1..=objective.max_states.min(longest), scored).into_iter())
}
