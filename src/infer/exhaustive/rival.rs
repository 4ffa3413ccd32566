//! Models outside the candidates that would have won: the check on a confident wrong answer.

use super::tally::Tally;
use crate::data::json;
use crate::evidence::prior::{Prior, TopologyPrior};
use crate::infer::summary::checks::CLEAR_ODDS;
use crate::infer::summary::markov::Chains;
use crate::message::{Message, message};
use crate::platform::Portable;
use crate::setting::{CLASS_GENERAL, MAX_STATES, PRIOR_BALANCED, SEARCH};
use crate::{Class, Topology};
use std::fmt;

/// A model that was no candidate, and is clearly more probable than all candidates together.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Rival {
    /// Its topology, if it is one of the small ones that were tried.
    #[serde(rename = "name", serialize_with = "json::optional_text")]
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

/// What a rival is up against.
pub struct Candidates {
    pub class: Class,
    pub max_states: usize,
    pub topology_prior: TopologyPrior,
    /// The logarithm of evidence times prior, summed over the candidates.
    pub log_total: f64,
}

impl Candidates {
    fn scored(&self, states: usize, edges: usize, log_evidence: f64) -> Rival {
        let log_odds = log_evidence - self.topology_prior.penalty(states, edges) - self.log_total;
        Rival { topology: None, markov_order: None, states, log_evidence, log_odds }
    }

    /// The best of the Markov chains and `small`, a general topology with its evidence, if it
    /// wins clearly. A candidate cannot, since it is part of the total.
    pub fn winner(&self, chains: &mut Chains<'_>, small: Option<(Topology, f64)>) -> Option<Rival> {
        let k = self.topology_prior.symbols;
        let size = |order: usize| k.pow(order as u32);
        let chain = chains.best_by(|states, edges| self.topology_prior.penalty(states, edges)).map(
            |(order, log_evidence)| Rival {
                markov_order: Some(order),
                ..self.scored(size(order), size(order + 1), log_evidence)
            },
        );
        let small = small.map(|(topology, log_evidence)| {
            // Complete, with one state for each word, and fixed by the last word.
            let states = topology.shape().states();
            let order = topology.measures().get(crate::Measure::MarkovOrder);
            let is_chain = topology.dfa().edges().len() == states * k
                && libm::pow(k as f64, order) == states as f64;
            let markov_order = is_chain.then_some(order as usize);
            Rival {
                topology: Some(topology),
                markov_order,
                ..self.scored(states, topology.dfa().edges().len(), log_evidence)
            }
        });
        let is_same =
            |chain: &Rival| small.as_ref().is_some_and(|s| s.markov_order == chain.markov_order);
        let rivals = chain.filter(|chain| !is_same(chain)).into_iter().chain(small.clone());
        rivals
            .max_by(|a, b| a.log_odds.total_cmp(&b.log_odds))
            .filter(|best| best.log_odds >= CLEAR_ODDS.portable_ln())
    }

    /// What to tell the user about `rival`.
    pub fn warning(&self, rival: &Rival) -> Message {
        let is_in_class =
            self.class == Class::General || rival.topology.is_some_and(|t| t.machine().is_some());
        let states = rival.states;
        let advice = match (is_in_class, states > self.max_states) {
            (true, _) => message!(
                "it has {states} states, so raise {MAX_STATES} as far as you can, or use {SEARCH}";
                MAX_STATES, SEARCH
            ),
            (false, false) => message!(
                "this class has no such model, so use {CLASS_GENERAL}";
                CLASS_GENERAL
            ),
            (false, true) => message!(
                "this class has no such model, so use {CLASS_GENERAL}, and allow up to its \
                 {states} states if you can";
                CLASS_GENERAL
            ),
        };
        message!(
            "{rival} beats all candidates together, by {:.1} in the log of the posterior odds; {advice}",
            rival.log_odds; advice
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

/// A warning, if the most probable size owes that to the paper's prior. The data's own verdict
/// on a size is the mean evidence of its candidates.
pub fn size_by_prior(tally: &Tally, topology_prior: TopologyPrior) -> Option<Message> {
    let sizes = (1..).zip(&tally.sizes).filter_map(|(states, size): (usize, _)| {
        let sum = size.evidence.log()?;
        Some((
            states,
            sum - topology_prior.least_penalty(states),
            sum - (size.candidates as f64).portable_ln(),
        ))
    });
    let (chosen, _, its_mean) = sizes.clone().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let (favoured, _, best_mean) = sizes.max_by(|a, b| a.2.total_cmp(&b.2))?;
    // Holding back on weak evidence is what a prior is for.
    let is_by_prior = favoured < chosen || best_mean - its_mean > CLEAR_ODDS.portable_ln();
    (topology_prior.prior == Prior::Paper && is_by_prior).then(|| {
        message!(
            "it is the prior, not the data, that chose {chosen} as the number of states: on average \
             the candidates with {favoured} fit better; use {PRIOR_BALANCED}";
            PRIOR_BALANCED
        )
    })
}
