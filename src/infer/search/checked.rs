//! The searches of all the data, and those of their parts that check them.
//!
//! The series are pooled first. If the subjects may differ, a search by subject follows, and the
//! evidence picks one of the two. The two *sides* of a suspected change begin afresh, with less effort
//! than the whole. So a better search cannot be what lets them win. If they do not, each *half* of the
//! data adjusts the whole's machine, to show whether its size rests on having all of them.

use super::Candidate;
use super::rounds::{Rounds, SearchState};
use super::training::TrainingData;
use super::whole::{Small, Verdict, Whole};
use crate::Series;
use crate::error::Result;
use crate::infer::summary::change::Cut;
use crate::infer::summary::checks::CLEAR_ODDS;
use crate::infer::{Change, Settings};
use crate::platform::Portable;
use crate::progress::Monitor;
use itertools::Itertools;
use std::sync::OnceLock;

/// The effort of a side, as a share of the whole's.
const SIDE_EFFORT: f64 = 0.25;

/// About the share of the time that the checks take. Only the progress that is shown depends on it.
const CHECKS_SHARE: f64 = 0.2;

/// Its state is that of each search that has begun, in the order in which they run.
pub struct CheckedSearch<'a> {
    series: &'a Series,
    may_differ: bool,
    pooled: Whole<'a>,
    /// These follow from the states of searches that are done, so they are worked out once.
    by_subject: OnceLock<Option<Whole<'a>>>,
    verdict: OnceLock<Option<Verdict>>,
    cut: Option<&'a Cut>,
    sides: Vec<Rounds<'a>>,
}

impl<'a> CheckedSearch<'a> {
    /// It has halves if the `settings` ask for checks.
    pub fn new(
        series: &'a Series,
        cut: Option<&'a Cut>,
        small: Small,
        settings: &Settings,
    ) -> Self {
        let data = |series| TrainingData::new(series, settings.boundaries(series));
        let side = |side| Rounds::new(data(side), Vec::new(), settings).with_share(SIDE_EFFORT);
        let may_differ = settings.may_differ(series);
        let first = small.best.first().into_iter().cloned().collect();
        let settings = Settings { subjects_differ: may_differ.then_some(false), ..*settings };
        Self {
            series,
            may_differ,
            pooled: Whole::new(data(series), small, first, settings),
            by_subject: OnceLock::new(),
            verdict: OnceLock::new(),
            cut,
            sides: cut.into_iter().flat_map(|cut| &cut.sides).map(side).collect(),
        }
    }

    /// Whether it searches only a share of the weights of `series`.
    pub fn is_thinned(&self, series: &Series) -> bool {
        self.pooled.rounds.data.length() < series.length()
    }

    /// None until the pooled search is done.
    fn by_subject(&self, states: &[SearchState]) -> Option<&Whole<'a>> {
        (self.may_differ && self.pooled.share_behind(states.first()) == 1.0).then_some(())?;
        self.by_subject.get_or_init(|| self.pooled.by_subject(self.series, states.first())).as_ref()
    }

    /// None unless a search by subject is done.
    pub fn verdict(&self, states: &[SearchState]) -> Option<&Verdict> {
        let other = self.by_subject(states).filter(|it| it.share_behind(states.get(1)) == 1.0)?;
        self.verdict
            .get_or_init(|| self.pooled.verdict(states.first(), other, states.get(1)))
            .as_ref()
    }

    /// The machines for all the data, the best first.
    pub fn found(&self, states: &[SearchState]) -> Vec<Candidate> {
        let (whole, state) = self.chosen(states);
        self.sole(states).map_or_else(|| whole.found(state), |sole| vec![sole.clone()])
    }

    fn sole(&self, states: &[SearchState]) -> Option<&Candidate> {
        self.verdict(states)?.sole.as_ref()
    }

    pub fn best_score(&self, states: &[SearchState]) -> Option<f64> {
        let (whole, state) = self.chosen(states);
        Some(self.sole(states).or(whole.best(state))?.score)
    }

    /// The search that has the answer, and its state.
    pub fn chosen<'s>(&self, states: &'s [SearchState]) -> (&Whole<'a>, Option<&'s SearchState>) {
        match self.by_subject(states).zip(self.verdict(states)) {
            Some((other, Verdict { subjects_differ: true, .. })) => (other, states.get(1)),
            _ => (&self.pooled, states.first()),
        }
    }

    fn wholes(&self, states: &[SearchState]) -> impl Iterator<Item = &Whole<'a>> {
        [&self.pooled].into_iter().chain(self.by_subject(states))
    }

    /// The states of the sides and the halves.
    fn of_checks<'s>(&self, states: &'s [SearchState]) -> &'s [SearchState] {
        states.get(self.wholes(states).count()..).unwrap_or_default()
    }

    /// This is final once both sides are searched. Those pool their series, so a change is found among
    /// subjects who differ only if it explains that better.
    pub fn change(&self, states: &[SearchState]) -> Option<Change> {
        let cut = self.cut?;
        let sides = self.of_checks(states).get(..self.sides.len())?;
        let apart: Option<f64> = sides.iter().map(|side| Some(side.best.first()?.score)).sum();
        (apart? - cut.penalty - self.best_score(states)? > CLEAR_ODDS.portable_ln())
            .then_some(cut.change)
    }

    /// The best machine of each half, if they were searched.
    pub fn of_halves<'s>(&self, states: &'s [SearchState]) -> Vec<&'s Candidate> {
        let halves = self.of_checks(states).iter().skip(self.sides.len());
        halves.take(self.pooled.halves.len()).filter_map(|half| half.best.first()).collect()
    }

    /// The sides and the halves. Where the process changes, its size means nothing.
    fn checks(&self, states: &[SearchState]) -> impl Iterator<Item = &Rounds<'a>> {
        let halves =
            if self.change(states).is_some() { &[] } else { &self.chosen(states).0.halves[..] };
        self.sides.iter().chain(halves)
    }

    /// Each search in its order, with the share of it that is behind it.
    fn searches(&self, states: &[SearchState]) -> [Vec<(&Rounds<'a>, f64)>; 2] {
        let wholes = self.wholes(states).enumerate();
        let later = self.of_checks(states);
        let share = |nth, rounds: &Rounds<'_>| {
            later.get(nth).map_or(0.0, |state| rounds.share_behind(state))
        };
        [
            wholes
                .map(|(nth, whole)| (&whole.rounds, whole.share_behind(states.get(nth))))
                .collect(),
            self.checks(states)
                .enumerate()
                .map(|(nth, rounds)| (rounds, share(nth, rounds)))
                .collect(),
        ]
    }

    pub fn share_behind(&self, states: &[SearchState]) -> f64 {
        let [wholes, checks] =
            self.searches(states).map(|all| all.into_iter().map(|each| each.1).collect_vec());
        let is_second_due = self.may_differ && wholes[0] < 1.0;
        let whole = wholes.iter().sum::<f64>() / (wholes.len() + usize::from(is_second_due)) as f64;
        if checks.iter().all(|&share| share == 1.0) {
            return whole;
        }
        (1.0 - CHECKS_SHARE) * whole
            + CHECKS_SHARE * checks.iter().sum::<f64>() / checks.len() as f64
    }

    /// Whether those read from a checkpoint can be this search's. It may have had more checks.
    pub fn could_reach(&self, states: &[SearchState]) -> bool {
        // Each search rests on those before it, so they are looked at in their order.
        states.first().is_none_or(|first| self.pooled.rounds.could_reach(first))
            && self.wholes(states).zip(states).all(|(whole, state)| whole.rounds.could_reach(state))
            && self
                .checks(states)
                .zip(self.of_checks(states))
                .all(|(rounds, state)| rounds.could_reach(state))
    }

    /// The states after one more round of the first search that is not done.
    pub fn after(&self, before: &[SearchState], monitor: &Monitor) -> Result<Vec<SearchState>> {
        let [wholes, checks] = self.searches(before);
        let first_half = wholes.len() + self.sides.len();
        let Some((nth, (rounds, _))) =
            wholes.into_iter().chain(checks).find_position(|(_, share)| *share < 1.0)
        else {
            return Ok(before.to_vec());
        };

        let state = match before.get(nth) {
            Some(state) => state,
            None if nth >= first_half => &rounds.state_with(&self.found(before)[0]),
            None => &SearchState::default(),
        };
        let mut states = before.to_vec();
        states.resize_with(nth, SearchState::default);
        states.push(rounds.after(state, monitor)?);
        // What follows from this round is worked out here, on the run's own threads.
        self.verdict(&states);
        Ok(states)
    }
}
