//! The topology of a Markov chain for some data: every step but a way back that they never show.

use super::fitter::recoded;
use crate::data::Pairs;
use crate::data::boundaries::has;
use crate::error::{Result, fail};
use crate::infer::summary::chain::{Chain, MAX_STATES, state_name};
use crate::infer::summary::{long_run, markov};
use crate::machine::{WideTable, check_alphabet_size};
use crate::{Automaton, Series};
use itertools::Itertools;

/// Whether each state leads to each, in one step or more.
fn reachable(table: &WideTable) -> Vec<Vec<bool>> {
    let from = |state: usize| {
        let mut is_reached = vec![false; table.states()];
        let mut open = vec![state];
        while let Some(state) = open.pop() {
            let targets = table.row(state).iter().flatten();
            open.extend(targets.filter(|&&to| !std::mem::replace(&mut is_reached[to], true)));
        }
        is_reached
    };
    (0..table.states()).map(from).collect()
}

fn taken(tally: &Chain) -> WideTable {
    long_run::taken(&tally.table, &tally.counts)
}

/// For each symbol, the set of those that may follow it: all that the data reach from it. One that
/// they lack may stand anywhere if all others lead to each other.
fn successors(pairs: &Chain) -> Vec<u64> {
    let set = |row: &Vec<bool>| row.iter().rev().fold(0, |set, &is_in| set << 1 | u64::from(is_in));
    let sets = reachable(&taken(pairs)).iter().map(set).collect_vec();
    let occurring = (0..).zip(pairs.starts()).zip(&sets);
    let occurring = occurring
        .fold(0, |all, ((symbol, starts), set)| all | set | u64::from(starts > 0.0) << symbol);
    let is_one_class =
        sets.iter().enumerate().all(|(symbol, &set)| !has(occurring, symbol) || set == occurring);
    if is_one_class { vec![u64::MAX; sets.len()] } else { sets }
}

/// The states and edges that are left of a `tally` with every word. `pairs` is that of order 1.
fn without_ways_back(tally: &Chain, pairs: &Chain) -> (Vec<usize>, WideTable) {
    let k = tally.table.symbols;
    let successors = successors(pairs);
    let taken = taken(tally);
    // A word can be a point of no return though none of its symbols is.
    let reach = (long_run::cycles(&taken, &tally.counts).len() > 1).then(|| reachable(&taken));
    let mut table = tally.table.clone();
    for (at, target) in table.targets.iter_mut().enumerate() {
        let state = at / k;
        let is_reached = |&to: &usize| {
            reach.as_ref().is_none_or(|reach| taken.degree(state) == 0 || reach[state][to])
        };
        *target = target.filter(|to| has(successors[state % k], at % k) && is_reached(to));
    }
    let all = (0..table.states()).collect_vec();
    let mut is_kept = vec![false; all.len()];
    for (root, starts) in tally.starts().into_iter().enumerate() {
        if starts > 0.0 && !is_kept[root] {
            table.breadth_first(root, &all).into_iter().for_each(|state| is_kept[state] = true);
        }
    }
    let kept = is_kept.into_iter().positions(|is_kept| is_kept).collect_vec();
    let table = table.quotient(&kept, &all);
    (kept, table)
}

impl Automaton {
    /// The topology of a Markov chain over all the symbols of some `data`. Its states are words of
    /// `order` symbols, and are named by those. It has every word and every edge, but for a way back
    /// to what the data leave for good. Nothing follows a symbol that nothing follows in the data.
    ///
    /// # Errors
    /// If there could be over 1024 states, there are over 64 symbols, a value is missing, or no series
    /// is longer than the order.
    pub fn markov_chain(order: usize, data: &[&Series]) -> Result<Self> {
        let (symbols, sides) = Pairs::of_all(data)?;
        let k = check_alphabet_size(symbols.len())?;
        // On one symbol every order has one state.
        let order = if k == 1 { 0 } else { order };
        let most = if k == 1 { 0 } else { MAX_STATES.ilog(k) as usize };
        if order > most {
            fail!(
                Argument,
                "a Markov chain may have up to {MAX_STATES} states, so on {k} symbols its order is at most {most}, not {order}"
            );
        }
        let data: Vec<_> =
            data.iter().map(|series| recoded(series, &symbols, sides.as_ref())).try_collect()?;
        let parts = data.iter().flat_map(Series::weighted).collect_vec();
        if parts.iter().all(|(part, _)| part.len() <= order) {
            fail!(
                Data,
                "no series is longer than the order of {order}, so there is no step to count"
            );
        }
        let tally = |order: usize| {
            let words = std::iter::repeat_n(0..k as u8, order).multi_cartesian_product().collect();
            let seen = Chain::seen(order, order, k, parts.iter().copied());
            seen.and_then(|seen| seen.on(words, markov::table(order, k)))
                .expect("it has every word")
        };
        let own = tally(order);
        let Chain { mut words, mut table, .. } = own.clone();
        if order > 0 {
            let pairs = tally(1);
            // One long series is a window on its process, unless it runs into an end.
            let goes_on = |part: &[u8]| taken(&pairs).degree(part[part.len() - 1].into()) > 0;
            let is_window = matches!(&parts[..], [(only, 1)] if goes_on(only))
                && long_run::shows_long_run(&pairs.table, &pairs.counts)
                && (long_run::cycles(&taken(&own), &own.counts).len() <= 1
                    || long_run::shows_long_run(&own.table, &own.counts));
            if !is_window {
                let kept;
                (kept, table) = without_ways_back(&own, &pairs);
                words = kept.into_iter().map(|state| words[state].clone()).collect();
            }
        }
        let states = words.iter().map(|word| state_name(word, &symbols)).collect();
        let mut chain = Self { words: Some(words), ..Self::new(states, symbols, table.targets) };
        chain.observed.pairs = sides;
        Ok(chain)
    }
}
