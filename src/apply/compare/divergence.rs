//! The relative entropy rate of one process from another.
//!
//! Let both machines follow the symbols that the first emits. Their pair of states is a Markov chain,
//! which ends where the second lacks an edge. In each class of pairs that is never left, the rate is
//! the mean divergence of the two states' predictions. Such a class holds every state of the first, and
//! the second's probability of a word is that of its best start, so the least rate counts. Without
//! such a class the second forbids a word of the first.

use crate::error::Result;
use crate::machine::WideTable;
use crate::measure::{Estimate, generator::Generator};
use crate::progress::Monitor;
use itertools::Itertools;
use rsparse::data::Trpl;
use std::f64::consts::LN_2;

/// The most pairs in a class that is solved by dense elimination, which takes about a second.
const MOST_SOLVED: usize = 1500;

/// A larger one is iterated until its bounds are within `GAP`. After `FIRST_VISITS` visits to an edge it
/// is slow to mix, and is solved as a sparse system if that takes up to `MOST_PRODUCTS`. Failing
/// that, it is iterated on for `MOST_VISITS`.
const GAP: f64 = 1e-12;
const FIRST_VISITS: usize = 1 << 26;
const MOST_PRODUCTS: f64 = 6e9;
const MOST_VISITS: usize = 1 << 33;

/// The mean of `values` after one step from `state`.
fn ahead(chain: &Generator, values: &[f64], state: usize) -> f64 {
    chain.row(state).iter().flatten().map(|&(to, p)| p * values[to]).sum()
}

/// Bounds on the long-run mean of `costs`, and whether they have met. The mean cost of a step far ahead is
/// the same from every state, and lies between the least and the greatest of any nearer step. Standing
/// still half the time keeps a periodic chain from going round.
fn iterated(
    chain: &Generator,
    costs: &mut Vec<f64>,
    visits: usize,
    monitor: &Monitor,
) -> Result<(Estimate, bool)> {
    let mut found = Estimate::default();
    for _ in 0..=visits / chain.edges.len() {
        monitor.advance(chain.edges.len() as u64)?;
        let (least, most) = costs.iter().copied().minmax().into_option().unwrap_or_default();
        found = Estimate { value: least.midpoint(most), error: (most - least) / 2.0 };
        if most - least <= GAP * most.max(1.0) {
            return Ok((found, true));
        }
        *costs = (0..costs.len())
            .map(|state| costs[state].midpoint(ahead(chain, costs, state)))
            .collect();
    }
    Ok((found, false))
}

/// The bias h of Poisson's equation h − Ph + mean = costs, with h₀ = 0. The mean takes the place of that unknown.
fn bias(chain: &Generator, costs: &[f64]) -> Option<Vec<f64>> {
    let mut system = Trpl::new();
    let mut pattern = Trpl::new();
    for state in 0..costs.len() {
        let steps = chain.row(state).iter().flatten().map(|&(to, p)| (to, -p));
        let entries = steps.chain([(state, 1.0)]).filter(|entry| entry.0 > 0).chain([(0, 1.0)]);
        let sorted = entries.sorted_by_key(|entry| entry.0);
        for (to, value) in
            sorted.coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) })
        {
            system.append(state, to, value);
            pattern.append(state.min(to), state.max(to), 1.0);
        }
    }
    let columns = rsparse::schol(&pattern.to_sprs(), 0).cp;
    let products: f64 = columns.windows(2).map(|ends| ((ends[1] - ends[0]) as f64).powi(2)).sum();
    let mut solution = Some(costs.to_vec()).filter(|_| products <= MOST_PRODUCTS)?;
    rsparse::lusol(&system.to_sprs(), &mut solution, 0, 1e-6).ok()?;
    solution[0] = 0.0;
    solution.iter().all(|value| value.is_finite()).then_some(solution)
}

/// The long-run mean of `costs`. Adding Ph − h leaves that as it is, whatever h may be, so the
/// bounds hold however well the system was solved.
fn long_run_mean(chain: &Generator, mut costs: Vec<f64>, monitor: &Monitor) -> Result<Estimate> {
    let (first, have_met) = iterated(chain, &mut costs, FIRST_VISITS, monitor)?;
    if have_met {
        return Ok(first);
    }
    let Some(bias) = bias(chain, &costs) else {
        return Ok(iterated(chain, &mut costs, MOST_VISITS, monitor)?.0);
    };
    for (state, cost) in costs.iter_mut().enumerate() {
        *cost += chain
            .row(state)
            .iter()
            .flatten()
            .map(|&(to, p)| p * (bias[to] - bias[state]))
            .sum::<f64>();
    }
    let (found, _) = iterated(chain, &mut costs, FIRST_VISITS, monitor)?;
    Ok(if found.error < first.error { found } else { first })
}

/// The most work that one rate reports to its monitor, for one class.
pub const WORK: u64 = MOST_VISITS as u64;

/// In bits a symbol. Both have the same symbols.
pub fn rate(first: &Generator, second: &Generator, monitor: &Monitor) -> Result<Estimate> {
    let (m, k) = (second.states(), first.symbols);
    let pairs = first.states() * m;
    // A last state without edges stands for the end.
    let target = |at: usize| {
        let pair = Some(at / k).filter(|&pair| pair < pairs)?;
        let symbol = at % k;
        let (ours, _) = first.row(pair / m)[symbol]?;
        Some(second.row(pair % m)[symbol].map_or(pairs, |(theirs, _)| ours * m + theirs))
    };
    let table = WideTable { symbols: k, targets: (0..(pairs + 1) * k).map(target).collect() };
    let logs = [first, second].map(Generator::log_probabilities);
    let cost = |&pair: &usize| {
        let ours = pair / m * k;
        let theirs = pair % m * k;
        let term = |a: usize| {
            first.edges[ours + a].map(|(_, p)| p * (logs[0][ours + a] - logs[1][theirs + a]))
        };
        (0..k).filter_map(term).sum::<f64>().max(0.0) / LN_2
    };
    let own = (0..=pairs).collect_vec();
    let of_class = |class: Vec<usize>| {
        let probabilities = class.iter().flat_map(|pair| first.prediction(pair / m));
        let chain = Generator::on(&table.quotient(&class, &own), probabilities);
        let costs = class.iter().map(cost);
        match class.len() {
            ..=MOST_SOLVED => monitor.advance(0).map(|()| {
                Estimate::exact(
                    chain.stationary().iter().zip(costs).map(|(p, cost)| p * cost).sum(),
                )
            }),
            _ => long_run_mean(&chain, costs.collect(), monitor),
        }
    };
    let classes =
        table.components().into_iter().filter(|class| class[0] < pairs && table.is_closed(class));
    let lesser = |a: Estimate, b: Estimate| Estimate {
        value: a.value.min(b.value),
        error: a.error.max(b.error),
    };
    classes.map(of_class).fold_ok(Estimate::exact(f64::INFINITY), lesser)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Class, Ensemble};

    #[test]
    fn iterating_and_the_sparse_solver_give_what_elimination_does() {
        for (seed, states) in (0..).zip([3, 4, 7, 40].repeat(6)) {
            let chain = Ensemble::new(states, 3, Class::General)
                .unwrap()
                .with_dirichlet(2.0)
                .unwrap()
                .draw(seed, 0);
            let costs = (0..states).map(|state| (state as f64).sin().abs()).collect_vec();
            let solved: f64 = chain.stationary().iter().zip(&costs).map(|(p, cost)| p * cost).sum();
            let bias = bias(&chain, &costs).unwrap();
            assert!((costs[0] + ahead(&chain, &bias, 0) - solved).abs() < 1e-9);
            let found = long_run_mean(&chain, costs, &Monitor::default()).unwrap();
            assert!(
                found.error < 1e-12 && (found.value - solved).abs() < 2e-12,
                "{found:?}, {solved}"
            );
        }
    }
}
