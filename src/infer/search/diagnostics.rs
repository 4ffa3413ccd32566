//! The reasons to doubt the best machine of a search.

use super::checked::CheckedSearch;
use super::counters;
use super::rounds::SearchState;
use super::training::TrainingData;
use super::whole::Whole;
use crate::evidence::mixture::Evidence;
use crate::infer::summary::checks::{self, CLEAR_ODDS};

use crate::infer::summary::memoryless;
use crate::infer::{MarkovChain, Report};
use crate::message::{Message, message};
use crate::platform::Portable;
use crate::setting::{EFFORT, MAX_STATES};
use crate::{HiddenMarkovModel, Measure, Series};

/// The best machine, and what else is known of the data.
pub struct Diagnostics<'a, 'data> {
    pub search: &'a CheckedSearch<'data>,
    /// Its search that has the answer.
    pub whole: &'a Whole<'data>,
    pub states: &'a [SearchState],
    pub series: &'a Series,
    pub best: &'a Evidence,
    pub report: &'a Report,
}

impl Diagnostics<'_, '_> {
    /// By how many nats a model of this `score` beats the best machine, if it clearly does.
    fn lead_of(&self, score: f64) -> Option<f64> {
        let table = &self.best.table;
        let topology_prior = self.whole.rounds.objective.topology_prior;
        let own = self.best.log - topology_prior.penalty_of(table);
        Some(score - own).filter(|&lead| lead > CLEAR_ODDS.portable_ln())
    }

    /// Why the size has not settled, if it has not.
    fn growth(&self) -> Option<Message> {
        let table = &self.best.table;
        let halves = self.search.of_halves(self.states);
        let all = table.live_states().count();
        let half = halves.iter().map(|half| half.size()).min()?;

        // A cycle that predicts every symbol leaves nothing for a further state to do.
        let cause = if half < all && table.edges() > all {
            message!("half of the data give {half}, and all of them {all}")
        } else if self.whole.rounds.data.has_more_memory(table) {
            "the data have more memory than the model".into()
        } else {
            return None;
        };
        Some(message!("more data would give more states, so the measures are only bounds: {cause}"))
    }

    fn limit(&self) -> Option<Message> {
        let most = self.whole.settings.max_states;
        let table = &self.best.table;
        let cure = (most < super::MAX_STATES).then(|| {
            message!(
                ", so raise {MAX_STATES}";
                MAX_STATES
            )
        });
        (table.live_states().count() == most && table.symbols > 1).then(|| {
            message!(
                "the best model is at the limit of {most} states; the process may have more{cure}";
                cure
            )
        })
    }

    /// The chain is penalised as a machine here, since the search could have found it as one.
    fn better_chain(&self) -> Option<Message> {
        let MarkovChain { order, states, edges, log_evidence, .. } = self.report.markov_chain;
        // A chain that is no larger leads only in that it knows how series begin.
        if self.whole.rounds.data.boundaries.has_own_start
            && states <= self.best.table.live_states().count()
        {
            return None;
        }
        let lead = self.lead_of(
            log_evidence - self.whole.rounds.objective.topology_prior.penalty(states, edges),
        )?;
        Some(message!(
            "the Markov chain of order {order}, with {states} states, beats the best model by {lead:.1} in the log of the odds"
        ))
    }

    fn missed_period(&self) -> Option<Message> {
        let whole = Some(&self.whole.rounds).filter(|whole| {
            whole.data.len <= TrainingData::EXAMINED && !whole.data.has_weights()
        })?;
        let (period, score) = counters::period(&whole.objective, &whole.data)?;
        self.lead_of(score)?;
        let own = HiddenMarkovModel::from(self.report.best())
            .epsilon_machine()?
            .measures()
            .get(Measure::Period);
        (self.report.entropy_rate.is_known() && own % period as f64 > 0.0).then(|| {
            message!(
                "the data have a period of {period}, which the best model lacks: they are too short to pay for a state for each phase"
            )
        })
    }

    pub fn verdict(&self) -> Diagnosis {
        let Self { search, whole, states, series, report, .. } = *self;
        let growth = self.growth();
        let chain = self.better_chain();
        let clock = self.missed_period();
        let is_improving = whole.is_improving(search.chosen(states).1);
        let is_checked = !search.of_halves(states).is_empty() && !search.is_thinned(series);
        let is_settled = match growth.is_some() || chain.is_some() || clock.is_some() {
            true => Some(false),
            false => (!is_improving && is_checked).then_some(true),
        };
        let improving =
            message!("the search was still improving when it ended; raise {EFFORT}"; EFFORT);
        let rival_size = match memoryless::is_rival(series, &whole.settings, report) {
            true => Some(1),
            false => search.verdict(states).and_then(|verdict| verdict.rival_size),
        };
        let limit = self.limit();
        // Without the checks, only a sign that came unasked counts.
        let may_have_more = match whole.settings.checks {
            true => is_settled != Some(true),
            false => is_settled == Some(false) || is_improving || limit.is_some(),
        };
        let others = [
            rival_size.map(memoryless::too_short),
            checks::drift(self.best, report.loss),
            limit,
            chain,
            clock,
            is_improving.then_some(improving),
        ];
        Diagnosis {
            is_settled: is_settled.filter(|_| whole.settings.checks),
            may_have_more: may_have_more || rival_size.is_some(),
            may_have_fewer: rival_size.is_some_and(|size| size < report.models[0].states),
            warnings: growth
                .into_iter()
                .chain(series.lookalikes())
                .chain(others.into_iter().flatten())
                .collect(),
        }
    }
}

pub struct Diagnosis {
    pub is_settled: Option<bool>,
    /// Whether the process may have more states than the best machine, and whether fewer.
    pub may_have_more: bool,
    pub may_have_fewer: bool,
    /// The gravest first.
    pub warnings: Vec<Message>,
}
