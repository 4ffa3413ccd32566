//! Models outside the candidates that would have won: the check on a confident wrong answer.

use super::evidence::log_sum;
use crate::{Class, Series, Topology};
use libm::lgamma;
use std::fmt;

/// A rival wins clearly at these odds against all candidates together.
const CLEAR_ODDS: f64 = 20.0;

/// The largest Markov chain that is tried: order 10 on two symbols, and order 2 on sixteen.
const MAX_CHAIN_STATES: usize = 1 << 10;

/// A model that was no candidate, and is clearly more probable than all candidates together.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rival {
    /// Its topology, if it is one of the small ones that were tried.
    pub topology: Option<Topology>,
    /// Its order, if it is a Markov chain with a state for each word of that length.
    pub markov_order: Option<usize>,
    /// Its number of states.
    pub states: usize,
    /// The natural logarithm of the probability of the series under it.
    pub log_evidence: f64,
    /// The natural logarithm of its posterior odds against all candidates together.
    pub log_odds: f64,
}

/// The evidence for the Markov chain whose states are the `states` words of some length.
/// For several series it is a lower bound: the one term in which all have the same start.
fn chain_evidence(series: &Series, states: usize, alpha: f64) -> f64 {
    let (symbols, k, parts) = (series.symbols(), series.alphabet().len(), series.parts().len());
    let head =
        &symbols[..if parts == 1 { (states.ilog(k) as usize).min(symbols.len()) } else { 0 }];
    let next = |state: usize, symbol: u8| (state * k + usize::from(symbol)) % states;
    let (mut counts, start) =
        (vec![0.0; states * k], head.iter().fold(0, |state, &symbol| next(state, symbol)));
    for part in series.parts() {
        part[head.len()..].iter().fold(start, |state, &symbol| {
            counts[state * k + usize::from(symbol)] += 1.0;
            next(state, symbol)
        });
    }
    let rising = |base: f64, count: f64| lgamma(base + count) - lgamma(base);
    let of_state = |row: &[f64]| {
        let edges: f64 = row.iter().map(|&count| rising(alpha, count)).sum();
        edges - rising(k as f64 * alpha, row.iter().sum())
    };
    let shared: f64 = counts.chunks(k).map(of_state).sum();
    if parts > 1 {
        return shared + rising(1.0, parts as f64) - rising(states as f64, parts as f64);
    }

    // Only the first few symbols depend on the start. Each is predicted from all before it.
    let of_start = |start: usize| {
        let (mut state, mut log, mut taken) = (start, 0.0, Vec::new());
        for &symbol in head {
            let (row, edge) = (state * k..state * k + k, state * k + usize::from(symbol));
            let visits: f64 = counts[row].iter().sum();
            log += ((alpha + counts[edge]) / (k as f64 * alpha + visits)).ln();
            counts[edge] += 1.0;
            taken.push(edge);
            state = next(state, symbol);
        }
        taken.into_iter().for_each(|edge| counts[edge] -= 1.0);
        log
    };
    let heads: Vec<f64> = (0..states).map(of_start).collect();
    shared + log_sum(heads.iter().copied()) - (states as f64).ln()
}

/// What a rival is up against.
pub struct Contest {
    pub class: Class,
    pub max_states: usize,
    pub alpha: f64,
    pub beta: f64,
    /// The logarithm of evidence times prior, summed over the candidates.
    pub log_total: f64,
}

impl Contest {
    fn entrant(&self, states: usize, log_evidence: f64) -> Rival {
        let log_odds = log_evidence - self.beta * states as f64 - self.log_total;
        Rival { topology: None, markov_order: None, states, log_evidence, log_odds }
    }

    /// The best of the Markov chains and `small`, a general topology with its evidence, if it
    /// wins clearly. A candidate cannot, since it is part of the total.
    pub fn winner(&self, series: &Series, small: Option<(Topology, f64)>) -> Option<Rival> {
        let k = series.alphabet().len();
        let sizes = (1..).map(|order| (order, k.pow(order as u32)));
        let chains = sizes.take_while(|&(_, states)| k > 1 && states <= MAX_CHAIN_STATES).map(
            |(order, states)| Rival {
                markov_order: Some(order),
                ..self.entrant(states, chain_evidence(series, states, self.alpha))
            },
        );
        let chain = chains.max_by(|a, b| a.log_odds.total_cmp(&b.log_odds));
        let small = small.map(|(topology, log_evidence)| {
            // Complete, with one state for each word, and fixed by the last word.
            let states = topology.shape().states();
            let order = topology.measures().get(crate::Measure::MarkovOrder);
            let is_chain = topology.dfa().edges().len() == states * k
                && (k as f64).powf(order) == states as f64;
            let markov_order = is_chain.then_some(order as usize);
            Rival { topology: Some(topology), markov_order, ..self.entrant(states, log_evidence) }
        });
        let is_same =
            |chain: &Rival| small.as_ref().is_some_and(|s| s.markov_order == chain.markov_order);
        let entrants = chain.filter(|chain| !is_same(chain)).into_iter().chain(small.clone());
        entrants
            .max_by(|a, b| a.log_odds.total_cmp(&b.log_odds))
            .filter(|best| best.log_odds >= CLEAR_ODDS.ln())
    }

    /// What to tell the user about `rival`.
    pub fn warning(&self, rival: &Rival) -> String {
        let is_in_class =
            self.class == Class::General || rival.topology.is_some_and(|t| t.machine().is_some());
        let states = rival.states;
        let advice = match (is_in_class, states > self.max_states) {
            (true, _) => format!("it has {states} states, so raise --max-states as far as you can"),
            (false, false) => "this class has no such model, so use --class general".into(),
            (false, true) => format!(
                "this class has no such model, so use --class general, and allow up to its \
                 {states} states if you can"
            ),
        };
        format!(
            "{rival} beats all candidates together, by {:.1} in the log of the posterior odds; {advice}",
            rival.log_odds
        )
    }
}

impl fmt::Display for Rival {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.markov_order, self.topology) {
            (Some(order), Some(name)) => write!(f, "the Markov chain of order {order}, {name},"),
            (Some(order), None) => write!(f, "the Markov chain of order {order}"),
            (None, name) => name.iter().try_for_each(|name| write!(f, "the topology {name}")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;

    #[test]
    fn a_chain_has_the_evidence_of_its_topology() {
        let mut random = Stream::new(7, 0);
        for (name, alphabet) in [("n2_k2_id14", ["0", "1"]), ("n4_k2_id3969", ["0", "1"])] {
            let (topology, names) = (name.parse::<Topology>().unwrap(), alphabet.map(String::from));
            for length in [1, 2, 3, 200] {
                let data: Vec<_> =
                    (0..length).map(|_| alphabet[random.below(2) as usize]).collect();
                let series = Series::new(&data, Some(&names)).unwrap();
                let found = chain_evidence(&series, topology.shape().states(), 0.7);
                assert!(
                    (found - topology.fit(&series, 0.7).unwrap().unwrap().log_evidence).abs()
                        < 1e-9
                );
            }
        }
    }
}
