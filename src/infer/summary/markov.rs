//! The Markov chains, which every inference is compared with.

use crate::Series;
use crate::infer::evidence::heads::Heads;
use crate::infer::evidence::mixture::Evidence;
use crate::infer::evidence::polya::log_polya;
use crate::machine::WideTable;

/// The largest chain that is tried: order 10 on two symbols, and order 2 on sixteen.
pub const MAX_STATES: usize = 1 << 10;

/// On several series, a longer chain is taken to be no better once so many in a row have not been,
/// unless its tails alone say that it is. Short series leave those tails too little to rule it out.
const PATIENCE: usize = 2;

/// The Markov chain that has the greatest evidence. It has a state for each word of one length.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MarkovChain {
    /// That length.
    pub order: usize,
    /// The natural logarithm of the probability of the series. With several it may be a lower bound.
    pub log_evidence: f64,
    /// In bits, with the posterior mean probabilities.
    pub entropy_rate: f64,
}

/// The chain whose states are the words of this length, read as numbers.
pub fn table(order: usize, symbols: usize) -> WideTable {
    let states = symbols.pow(order as u32);
    WideTable { symbols, targets: (0..states * symbols).map(|at| Some(at % states)).collect() }
}

/// The chains of each order, whose evidence is worked out only if it could matter.
pub struct Chains<'a> {
    series: &'a Series,
    alpha: f64,
    orders: Vec<Order>,
}

struct Order {
    /// The log evidence of the tails alone. The heads can only lower it.
    ceiling: f64,
    /// About what it would be if the heads told nothing.
    estimate: f64,
    evidence: Option<Evidence>,
}

impl<'a> Chains<'a> {
    pub fn new(series: &'a Series, alpha: f64) -> Self {
        let k = series.alphabet().len();
        let of_order = |order: usize| {
            let (states, mut heads) = (k.pow(order as u32), 0);
            // The position of an edge is the word that it ends, so the next follows from it.
            let (mut counts, table) = (vec![0.0; states * k], table(order, k));
            for part in series.parts() {
                let mut state = 0;
                for (at, &symbol) in part.iter().enumerate() {
                    let position = state * k + usize::from(symbol);
                    counts[position] += f64::from(at >= order);
                    state = table.targets[position].unwrap_or(0);
                }
                heads += order.min(part.len());
            }
            let ceiling: f64 =
                counts.chunks(k).map(|row| log_polya(row.iter().copied(), alpha)).sum();
            Order { ceiling, estimate: ceiling - heads as f64 * (k as f64).ln(), evidence: None }
        };
        let orders =
            (0..).take_while(|&order| order == 0 || k > 1 && k.pow(order as u32) <= MAX_STATES);
        Self { series, alpha, orders: orders.map(of_order).collect() }
    }

    pub fn evidence(&mut self, order: usize) -> Option<&Evidence> {
        if self.orders[order].evidence.is_none() {
            let heads =
                Heads::new(table(order, self.series.alphabet().len()), self.series.parts())?;
            self.orders[order].evidence = Some(heads.evidence(self.alpha));
        }
        self.orders[order].evidence.as_ref()
    }

    /// The order that has the greatest log evidence less its `price`, and that evidence.
    pub fn best_by(&mut self, price: impl Fn(usize) -> f64) -> Option<(usize, &Evidence)> {
        let promise = |order: &usize| self.orders[*order].estimate - price(*order);
        let first = (0..self.orders.len()).max_by(|a, b| promise(a).total_cmp(&promise(b)))?;
        let mut best = (first, self.evidence(first)?.log - price(first));
        for order in 0..self.orders.len() {
            let is_tried = order <= best.0 + PATIENCE || self.series.parts().len() == 1;
            if is_tried && self.orders[order].ceiling - price(order) > best.1 {
                let score = self.evidence(order)?.log - price(order);
                if score > best.1 {
                    best = (order, score);
                }
            }
        }
        Some((best.0, self.evidence(best.0)?))
    }

    pub fn best(&mut self) -> MarkovChain {
        let (order, evidence) = self.best_by(|_| 0.0).expect("a complete chain emits any series");
        let generator = evidence.generator();
        let entropy_rate = generator.entropy_rate(&generator.stationary());
        MarkovChain { order, log_evidence: evidence.log, entropy_rate }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Topology, random::Stream};

    #[test]
    fn a_chain_has_the_evidence_of_its_topology() {
        let (mut random, names) = (Stream::new(7, 0), ["0", "1"].map(String::from));
        for (order, name) in [(1, "n2_k2_id14"), (2, "n4_k2_id3969")] {
            for length in [1, 2, 3, 200] {
                let data: Vec<_> = (0..length).map(|_| &names[random.below(2) as usize]).collect();
                let series = Series::new(&data, Some(&names)).unwrap();
                let fit = name.parse::<Topology>().unwrap().fit(&series, 0.7).unwrap().unwrap();
                let mut chains = Chains::new(&series, 0.7);
                assert!((chains.evidence(order).unwrap().log - fit.log_evidence).abs() < 1e-9);
                assert!(chains.orders[order].ceiling >= fit.log_evidence);
            }
        }
    }
}
