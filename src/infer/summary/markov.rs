//! The Markov chains, which every inference is compared with.

use crate::Series;
use crate::evidence::closing::close;
use crate::evidence::heads::Heads;
use crate::evidence::mixture::Evidence;
use crate::evidence::polya::log_polya;
use crate::evidence::prior::TopologyPrior;
use crate::machine::WideTable;
use crate::platform::Portable;
use itertools::Itertools;
use rustc_hash::FxHashMap;

/// The largest chain that is tried. With every word, that is order 10 on two symbols.
pub const MAX_STATES: usize = 1 << 10;

/// Each order costs a pass over the data, however few words they have.
const MAX_ORDER: usize = 32;

/// On several series, a longer chain is taken to be no better once `PATIENCE` in a row have not
/// been, unless its tails alone say that it is. Short series leave those tails too little to rule
/// it out.
const PATIENCE: usize = 2;

/// The Markov chain that has the greatest evidence times prior. It has a state for each word of
/// one length that the data have, and like a machine only the edges that it needs.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct MarkovChain {
    /// That length.
    pub order: usize,
    /// The natural logarithm of the probability of the series. With several it may be a lower bound.
    pub log_evidence: f64,
    /// In bits, with the posterior mean probabilities.
    pub entropy_rate: f64,
    /// Its number of states.
    pub states: usize,
    /// Its number of edges.
    pub edges: usize,
    /// The natural logarithm of its prior probability: the balanced prior of a machine, but for
    /// the choice of the edges' targets.
    pub log_prior: f64,
}

/// The chain whose states are the words of this length, read as numbers.
pub fn table(order: usize, symbols: usize) -> WideTable {
    let states = symbols.pow(order as u32);
    WideTable { symbols, targets: (0..states * symbols).map(|at| Some(at % states)).collect() }
}

/// A chain that grows by the words of some data.
struct Growing<'a> {
    table: WideTable,
    states: FxHashMap<&'a [u8], usize>,
}

impl<'a> Growing<'a> {
    /// None if that is one state too many.
    fn state(&mut self, word: &'a [u8]) -> Option<usize> {
        let next = self.states.len();
        let state = *self.states.entry(word).or_insert(next);
        self.table.targets.resize(self.states.len() * self.table.symbols, None);
        (state < MAX_STATES).then_some(state)
    }

    fn emits(&self, word: &[u8]) -> bool {
        let step = |state: usize, &symbol: &u8| self.table.row(state)[usize::from(symbol)];
        (0..self.table.states()).any(|start| word.iter().try_fold(start, step).is_some())
    }

    /// Lets it emit the first symbols of a series, by a state for each shorter word if need be.
    fn lead_in(&mut self, head: &'a [u8]) -> Option<()> {
        for at in 0..if self.emits(head) { 0 } else { head.len() } {
            let position = self.state(&head[..at])? * self.table.symbols + usize::from(head[at]);
            self.table.targets[position] = Some(self.state(&head[..=at])?);
        }
        Some(())
    }
}

/// The chains of each order, whose evidence is worked out only if it could matter.
pub struct Chains<'a> {
    series: &'a Series,
    alpha: f64,
    orders: Vec<Order>,
}

struct Order {
    table: WideTable,
    /// How often the tails take each position. A tail is what follows a series' first word.
    counts: Vec<f64>,
    /// The log evidence of the tails alone. The heads can only lower it.
    ceiling: f64,
    /// About what it would be if the heads told nothing.
    estimate: f64,
    evidence: Option<Evidence>,
}

impl Order {
    fn new(table: WideTable, counts: Vec<f64>, series: &Series, alpha: f64) -> Self {
        let heads = series.length() as f64 - counts.iter().sum::<f64>();
        let of_state = |state| log_polya(table.positions_of(state).map(|at| counts[at]), alpha);
        let ceiling: f64 = (0..table.states()).map(of_state).sum();
        let estimate = ceiling - heads * (table.symbols as f64).portable_ln();
        Self { table, counts, ceiling, estimate, evidence: None }
    }
}

impl<'a> Chains<'a> {
    /// The chains that have every word and every edge.
    pub fn complete(series: &'a Series, alpha: f64) -> Self {
        let k = series.alphabet().len();
        let of_order = |order: usize| {
            let table = table(order, k);
            let mut counts = vec![0.0; table.targets.len()];
            for (part, times) in series.weighted() {
                let mut state = 0;
                for (at, &symbol) in part.iter().enumerate() {
                    let position = state * k + usize::from(symbol);
                    counts[position] += if at >= order { times as f64 } else { 0.0 };
                    state = table.targets[position].unwrap_or(0);
                }
            }
            Order::new(table, counts, series, alpha)
        };
        let orders =
            (0..).take_while(|&order| order == 0 || k > 1 && k.pow(order as u32) <= MAX_STATES);
        Self { series, alpha, orders: orders.map(of_order).collect() }
    }

    /// The chains that have only the words and the edges of the data.
    pub fn seen(series: &'a Series, alpha: f64) -> Self {
        let k = series.alphabet().len();
        let of_order = |order: usize| {
            let table = WideTable { symbols: k, targets: Vec::new() };
            let mut chain = Growing { table, states: FxHashMap::default() };
            let mut counts = vec![0.0; MAX_STATES * k];
            for (part, times) in series.weighted().filter(|(part, _)| part.len() > order) {
                let mut state = chain.state(&part[..order])?;
                for word in part.windows(order + 1) {
                    let position = state * k + usize::from(word[order]);
                    counts[position] += times as f64;
                    if chain.table.targets[position].is_none() {
                        chain.table.targets[position] = Some(chain.state(&word[1..])?);
                    }
                    state = chain.table.targets[position]?;
                }
            }
            let mut heads = series.parts().map(|part| &part[..order.min(part.len())]).unique();
            heads.try_for_each(|head| chain.lead_in(head))?;
            counts.truncate(chain.table.targets.len());
            Some(Order::new(chain.table, counts, series, alpha))
        };
        let longest = series.parts().map(<[u8]>::len).max().filter(|_| k > 1).unwrap_or(1);
        let orders = (0..longest.min(MAX_ORDER + 1)).map_while(of_order);
        Self { series, alpha, orders: orders.collect() }
    }

    pub fn evidence(&mut self, order: usize) -> Option<&Evidence> {
        let Order { table, counts, evidence, .. } = &mut self.orders[order];
        if evidence.is_none() {
            let mut table = table.clone();
            close(&mut table, counts)?;
            *evidence = Some(Heads::new(table, self.series.weighted())?.evidence(self.alpha));
        }
        evidence.as_ref()
    }

    /// The order that has the greatest log evidence less the `penalty` of its states and edges, and
    /// that evidence.
    pub fn best_by(&mut self, penalty: impl Fn(usize, usize) -> f64) -> Option<(usize, &Evidence)> {
        let penalty = |table: &WideTable| penalty(table.states(), table.edges());
        let score = |evidence: &Evidence| evidence.log - penalty(&evidence.table);
        let promises = self.orders.iter().map(|order| order.estimate - penalty(&order.table));
        let first = promises.position_max_by(f64::total_cmp)?;
        let mut best = (first, score(self.evidence(first)?));
        for order in 0..self.orders.len() {
            let is_tried = order <= best.0 + PATIENCE || self.series.count() == 1;
            if is_tried && self.orders[order].ceiling - penalty(&self.orders[order].table) > best.1
            {
                let score = score(self.evidence(order)?);
                if score > best.1 {
                    best = (order, score);
                }
            }
        }
        Some((best.0, self.evidence(best.0)?))
    }
}

impl MarkovChain {
    pub(crate) fn best(series: &Series, alpha: f64) -> Self {
        let penalty =
            |states, edges| TopologyPrior::chain_penalty(states, edges, series.alphabet().len());
        let mut chains = Chains::seen(series, alpha);
        let (order, evidence) = chains.best_by(penalty).expect("a chain emits its own data");
        let generator = evidence.generator();
        let table = &evidence.table;
        let (states, edges) = (table.states(), table.edges());
        Self {
            order,
            log_evidence: evidence.log,
            entropy_rate: generator.entropy_rate(&generator.stationary()),
            states,
            edges,
            log_prior: -penalty(states, edges),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::evidence::{corpus::Corpus, polya::Polya};
    use crate::{Topology, random::Stream};

    #[test]
    fn a_chain_has_the_evidence_of_its_topology() {
        let mut random = Stream::new(7, 0);
        let names = ["0", "1"].map(String::from);
        for (order, name) in [(1, "n2_k2_id14"), (2, "n4_k2_id3969")] {
            for length in [1, 2, 3, 200] {
                let data: Vec<_> = (0..length).map(|_| &names[random.below(2) as usize]).collect();
                let series = Series::new(&data, Some(&names)).unwrap();
                let table = name.parse::<Topology>().unwrap().dfa().table();
                let plain = Corpus::new(&series, 4).evidence(&table, &Polya::new(0.7)).unwrap().log;
                let mut chains = Chains::complete(&series, 0.7);
                assert!((chains.evidence(order).unwrap().log - plain).abs() < 1e-9);
                assert!(chains.orders[order].ceiling >= plain);
            }
        }
    }
}
