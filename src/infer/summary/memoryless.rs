//! Subjects without memory, as a rival to any machine.
//!
//! A machine can gain where its own subjects' odds are ill described: from a first symbol, which takes
//! no edge and yet tells of its subject, or from subjects of a few distinct kinds. This rival counts the
//! first symbols too, and draws the odds from a Dirichlet distribution or from a few kinds.

use super::checks::CLEAR_ODDS;
use super::markov;
use crate::Series;
use crate::evidence::heads::BOUND_STEPS;
use crate::evidence::mixture::PathCounts;
use crate::evidence::polya::EdgePrior;
use crate::evidence::population::Population;
use crate::evidence::start_prior::StartPrior;
use crate::evidence::starts::{StartChoices, StartPath};
use crate::evidence::tallies::{self, Owned, Tally, visits};
use crate::infer::{Report, Settings};
use crate::machine::WideTable;
use crate::message::{Message, message};
use crate::platform::Portable;
use itertools::Itertools;

const MOST_KINDS: usize = 4;

/// The log evidence that each subject is of one of some `kinds`. The `tallies` stand in the order in
/// which they are first shared among those.
fn log_of_kinds(tallies: &[Tally], kinds: usize, prior: EdgePrior) -> f64 {
    let symbols = prior.conditioning.symbols();
    let table =
        WideTable { symbols, targets: (0..kinds * symbols).map(|at| Some(at / symbols)).collect() };
    let paths = |tally: &Tally| {
        let counts = |start: usize| {
            tally.counts.iter().map(|&(symbol, count)| (start * symbols + symbol, count)).collect()
        };
        (
            (0..kinds).map(|start| StartPath { start, counts: counts(start) }).collect_vec(),
            tally.times,
        )
    };
    let open = tallies.iter().map(paths).collect_vec();
    let sure = PathCounts::none(&table);
    let mut guess = sure.clone();
    for (nth, (paths, times)) in open.iter().enumerate() {
        guess.add(&paths[nth * kinds / open.len()], *times as f64);
    }
    let starts = StartPrior::before_first(0..kinds);
    StartChoices { table, starts, prior, sure, open, is_whole: true }
        .evidence_near(&guess, BOUND_STEPS / 10)
        .log
}

/// The log of its evidence times its prior, to set beside that of a machine. None if the subjects do not differ in their shares of the symbols.
pub fn score(series: &Series, settings: &Settings) -> Option<f64> {
    let k = series.alphabet().len();
    let table = markov::table(0, k);
    let mut tallies = Owned::from(series).tallies(&table, 1, |_| Some((0, 0)));
    let prior = settings.edge_prior(series);
    let factor = Some(Population::new(&table, prior, tallies.clone()).log_factor)
        .filter(|&factor| factor > 0.0)?;
    let counts = tallies::pooled(&table, &tallies);
    let commonest = counts.iter().copied().position_max_by(f64::total_cmp)?;
    let share = |tally: &Tally| {
        let own = tally.counts.iter().find(|each| each.0 == commonest).map_or(0, |each| each.1);
        (own as f64 / visits(&tally.counts) as f64).to_bits()
    };
    tallies.sort_by_cached_key(share);
    let of_kinds = |kinds: usize| {
        let log = match kinds {
            1 => prior.log_of_table(&table, &counts) + factor,
            _ => log_of_kinds(&tallies, kinds, prior),
        };
        log - settings.topology_prior(k).penalty(kinds, kinds * k)
    };
    let best = (1..=MOST_KINDS).map(of_kinds).reduce(f64::max)?;
    Some(best - factor_of_firsts(series, settings))
}

/// What a machine would gain if its subjects could differ in their first symbols, as this rival's do. Without
/// that allowance, subjects with many short series would hide any memory.
fn factor_of_firsts(series: &Series, settings: &Settings) -> f64 {
    if !settings.boundaries(series).has_own_start {
        return 0.0;
    }
    let tally = |(owner, (parts, times)): (usize, (Vec<usize>, u64))| {
        let firsts =
            parts.iter().map(|&nth| usize::from(series.part(nth)[0])).sorted().dedup_with_count();
        Tally {
            owner,
            times,
            counts: firsts.map(|(count, symbol)| (symbol, count as u64)).collect(),
        }
    };
    let tallies = series.by_subject().into_iter().enumerate().map(tally).collect();
    let table = markov::table(0, series.alphabet().len());
    Population::new(&table, settings.edge_prior(series), tallies).log_factor.max(0.0)
}

/// The warning, where a model with this number of `states` is about as good as the one that is given.
pub fn too_short(states: usize) -> Message {
    let size = if states == 1 { "no memory".into() } else { format!("{states} states") };
    message!(
        "the series are too short to tell memory from differences among the subjects: a model with {size} explains them too"
    )
}

/// Whether the best model of a `report` has memory, and does not clearly beat this rival.
pub fn is_rival(series: &Series, settings: &Settings, report: &Report) -> bool {
    let best = &report.models[0];
    let lead = |rival: f64| best.score() - rival;
    best.states > 1
        && settings.may_differ(series)
        && score(series, settings).is_some_and(|rival| lead(rival) < CLEAR_ODDS.portable_ln())
}
