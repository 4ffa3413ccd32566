//! The Markov chains, which every inference is compared with.

use super::chain::{Chain, MAX_STATES};
use super::subjects;
use crate::Series;
use crate::data::boundaries::Boundaries;
use crate::evidence::heads::Heads;
use crate::evidence::polya::EdgePrior;
use crate::evidence::population::Population;
use crate::evidence::prior::TopologyPrior;
use crate::evidence::start_prior::StartPrior;
use crate::evidence::unseen::add_loops;
use crate::infer::Settings;
use crate::machine::WideTable;
use crate::platform::Portable;
use itertools::Itertools;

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
    /// The natural logarithm of the probability of the series, their first symbols included.
    pub log_evidence: f64,
    /// In bits, with the posterior mean probabilities. None unless the data show a long run.
    pub entropy_rate: Option<f64>,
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

/// Lets a chain emit the `head` of a series, by a state for each shorter word if need be.
fn lead_in(chain: &Chain, table: &mut WideTable, head: &[u8]) {
    let k = table.symbols;
    let step = |state: usize, &symbol: &u8| table.row(state)[usize::from(symbol)];
    if table.live_states().any(|start| head.iter().try_fold(start, step).is_some()) {
        return;
    }
    let word = chain.words.iter().position(|word| word == head);
    for (at, &symbol) in head.iter().enumerate() {
        let state = table.states();
        table.targets.resize((state + 1) * k, None);
        table.targets[state * k + usize::from(symbol)] =
            if at + 1 < head.len() { Some(state + 1) } else { word.or(Some(0)) };
    }
}

/// The chains of each order as machines, whose evidence is worked out only if it could matter.
pub struct Chains<'a> {
    series: &'a Series,
    boundaries: Boundaries,
    prior: EdgePrior,
    orders: Vec<Order>,
}

struct Order {
    table: WideTable,
    /// Its states and edges.
    size: (usize, usize),
    /// The log evidence of the tally alone. The first symbols can only lower it.
    ceiling: f64,
    /// About what it would be if those told nothing.
    estimate: f64,
    log_evidence: Option<f64>,
    /// What each of those gains if the subjects differ.
    log_factor: f64,
}

impl Order {
    fn new(table: WideTable, counts: &[f64], series: &Series, prior: EdgePrior) -> Self {
        let heads = series.length() as f64 - counts.iter().sum::<f64>();
        let count = |at: usize| counts.get(at).copied().unwrap_or(0.0);
        let of_state =
            |state| prior.log_of_edges(table.positions_of(state).map(|at| (at, count(at))));
        let ceiling: f64 = (0..table.states()).map(of_state).sum();
        let estimate = ceiling - heads * (prior.conditioning.outputs as f64).portable_ln();
        let size = (table.live_states().count(), table.edges());
        Self { table, size, ceiling, estimate, log_evidence: None, log_factor: 0.0 }
    }
}

/// The chain of an inference. At order 0 too, a first symbol that takes no edge in a machine is given.
pub fn seen(order: usize, series: &Series, boundaries: Boundaries) -> Option<Chain> {
    let given = order.max(usize::from(boundaries.has_own_start));
    let mut chain = Chain::seen(order, given, series.alphabet().len(), series.weighted())?;
    add_loops(&mut chain.table, &chain.counts, boundaries.unseen);
    Some(chain)
}

/// That of a `chain`, if the subjects were found to differ.
pub fn population(chain: &Chain, series: &Series, settings: &Settings) -> Option<Population> {
    (settings.subjects_differ == Some(true))
        .then(|| chain.population(series, settings.edge_prior(series)))
}

impl<'a> Chains<'a> {
    /// The chains that have every word and every edge, with the evidence that a candidate would have.
    pub fn complete(series: &'a Series, boundaries: Boundaries, prior: EdgePrior) -> Self {
        let k = series.alphabet().len();
        let of_order = |order: usize| {
            let table = table(order, k);
            let given = order.max(usize::from(boundaries.has_own_start));
            let mut counts = vec![0.0; table.targets.len()];
            for (part, times) in series.weighted() {
                let mut state = 0;
                for (at, &symbol) in part.iter().enumerate() {
                    let position = state * k + usize::from(symbol);
                    counts[position] += if at >= given { times as f64 } else { 0.0 };
                    state = table.targets[position].unwrap_or(0);
                }
            }
            Order::new(table, &counts, series, prior)
        };
        let orders =
            (0..).take_while(|&order| order == 0 || k > 1 && k.pow(order as u32) <= MAX_STATES);
        Self { series, boundaries, prior, orders: orders.map(of_order).collect() }
    }

    /// The chains that have only the words and the edges of the data.
    fn seen(series: &'a Series, settings: &Settings) -> Self {
        let boundaries = settings.boundaries(series);
        let prior = settings.edge_prior(series);
        let of_order = |order: usize| {
            let chain = seen(order, series, boundaries)?;
            let mut table = chain.table.clone();
            let log_factor = population(&chain, series, settings).map_or(0.0, |it| it.log_factor);
            if !boundaries.has_own_start {
                let heads = series.parts().map(|part| &part[..order.min(part.len())]).unique();
                heads.for_each(|head| lead_in(&chain, &mut table, head));
                return Some(Order {
                    log_factor,
                    ..Order::new(table, &chain.counts, series, prior)
                });
            }
            let of_words = Order::new(table, &chain.counts, series, prior);
            let log = of_words.ceiling + chain.log_of_beginnings(prior);
            let (states, edges) = chain.size_of_tree();
            let size = (of_words.size.0 + states, of_words.size.1 + edges);
            Some(Order { size, estimate: log, log_evidence: Some(log), log_factor, ..of_words })
        };
        let has_choice = series.alphabet().len() > 1;
        let longest = series.parts().map(<[u8]>::len).max().filter(|_| has_choice).unwrap_or(1);
        let orders = (0..longest.min(MAX_ORDER + 1)).map_while(of_order);
        Self { series, boundaries, prior, orders: orders.collect() }
    }

    fn log_evidence(&mut self, order: usize) -> Option<f64> {
        let Order { table, log_evidence, log_factor, .. } = &mut self.orders[order];
        if log_evidence.is_none() {
            let starts = StartPrior::of(table, self.boundaries);
            let heads = Heads::new(table.clone(), starts, self.series.weighted())?;
            *log_evidence = Some(heads.evidence(self.prior).log);
        }
        log_evidence.map(|log| log + *log_factor)
    }

    /// The order that has the greatest log evidence less the `penalty` of its states and edges, and
    /// that log evidence.
    pub fn best_by(&mut self, penalty: impl Fn(usize, usize) -> f64) -> Option<(usize, f64)> {
        let penalties =
            self.orders.iter().map(|order| penalty(order.size.0, order.size.1)).collect_vec();
        let promises = self
            .orders
            .iter()
            .zip(&penalties)
            .map(|(order, cost)| order.estimate + order.log_factor - cost);
        let first = promises.position_max_by(f64::total_cmp)?;
        let mut best = (first, self.log_evidence(first)? - penalties[first]);
        for (order, cost) in penalties.into_iter().enumerate() {
            let is_tried = order <= best.0 + PATIENCE || self.series.count() == 1;
            let Order { ceiling, log_factor, .. } = self.orders[order];
            if is_tried && ceiling + log_factor - cost > best.1 {
                let score = self.log_evidence(order)? - cost;
                if score > best.1 {
                    best = (order, score);
                }
            }
        }
        Some((best.0, self.log_evidence(best.0)?))
    }
}

impl MarkovChain {
    pub(crate) fn best(series: &Series, settings: &Settings) -> Self {
        let penalty =
            |states, edges| TopologyPrior::chain_penalty(states, edges, series.alphabet().len());
        let mut chains = Chains::seen(series, settings);
        let (order, log_evidence) = chains.best_by(penalty).expect("a chain emits its own data");
        let (states, edges) = chains.orders[order].size;
        let rate = seen(order, series, settings.boundaries(series)).map(|chain| {
            match population(&chain, series, settings) {
                Some(population) => {
                    subjects::entropy_rate(&chain.table, &population, &chain.counts)
                }
                None => chain.entropy_rate(settings.edge_prior(series)),
            }
        });
        Self {
            order,
            log_evidence,
            entropy_rate: rate.filter(|rate| !rate.is_nan()),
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
                let plain = Corpus::new(&series, series.boundaries(false), 4)
                    .evidence(&table, &Polya::new(0.7, 2))
                    .unwrap()
                    .log;
                let mut chains =
                    Chains::complete(&series, series.boundaries(false), EdgePrior::plain(0.7, 2));
                assert!((chains.log_evidence(order).unwrap() - plain).abs() < 1e-9);
                assert!(chains.orders[order].ceiling >= plain);
            }
        }
    }
}
