//! The relative entropy rate of one process from another.
//!
//! Let both machines follow the symbols that the first emits. Their pair of states is a Markov chain,
//! which ends where the second lacks an edge. In each class of pairs that is never left, the rate is
//! the mean divergence of the two states' predictions. Such a class holds every state of the first, and
//! the second's probability of a word is that of its best start, so the least rate counts. Without
//! such a class the second forbids a word of the first.

use crate::machine::WideTable;
use crate::measure::{Estimate, generator::Generator};
use itertools::Itertools;
use std::f64::consts::LN_2;

/// The most pairs in a class that is solved by elimination, which takes some seconds.
const MOST_SOLVED: usize = 2500;

/// A larger one is iterated until its bounds are within `GAP`, or for `MOST_VISITS` visits to an
/// edge.
const GAP: f64 = 1e-12;
const MOST_VISITS: usize = 1 << 33;

/// Bounds on the long-run mean of `costs`. The mean cost of a step far ahead is the same from every
/// state, and lies between the least and the greatest of any nearer step. Standing still half the
/// time keeps a periodic chain from going round.
fn iterated(chain: &Generator, mut costs: Vec<f64>) -> Estimate {
    let mut found = Estimate::default();
    for _ in 0..MOST_VISITS / chain.edges.len() {
        let (least, most) = costs.iter().copied().minmax().into_option().unwrap_or_default();
        found = Estimate { value: least.midpoint(most), error: (most - least) / 2.0 };
        if most - least <= GAP * most.max(1.0) {
            break;
        }
        let ahead =
            |state| chain.row(state).iter().flatten().map(|&(to, p)| p * costs[to]).sum::<f64>();
        costs = (0..costs.len()).map(|state| costs[state].midpoint(ahead(state))).collect();
    }
    found
}

/// In bits a symbol. Both have the same symbols.
pub fn rate(first: &Generator, second: &Generator) -> Estimate {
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
            ..=MOST_SOLVED => Estimate::exact(
                chain.stationary().iter().zip(costs).map(|(p, cost)| p * cost).sum(),
            ),
            _ => iterated(&chain, costs.collect()),
        }
    };
    let classes =
        table.components().into_iter().filter(|class| class[0] < pairs && table.is_closed(class));
    let lesser = |a: Estimate, b: Estimate| Estimate {
        value: a.value.min(b.value),
        error: a.error.max(b.error),
    };
    classes.map(of_class).fold(Estimate::exact(f64::INFINITY), lesser)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Class, Ensemble};

    #[test]
    fn iterating_gives_what_elimination_does() {
        for (seed, states) in (0..).zip([1, 2, 3, 7, 40].repeat(6)) {
            let chain = Ensemble::new(states, 3, Class::General)
                .unwrap()
                .with_dirichlet(2.0)
                .unwrap()
                .draw(seed, 0);
            let costs = (0..states).map(|state| (state as f64).sin().abs()).collect_vec();
            let solved: f64 = chain.stationary().iter().zip(&costs).map(|(p, cost)| p * cost).sum();
            let found = iterated(&chain, costs);
            assert!(
                found.error < 1e-12 && (found.value - solved).abs() < 2e-12,
                "{found:?}, {solved}"
            );
        }
    }
}
