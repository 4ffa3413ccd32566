//! A search of all the data, and the searches of their parts that check it.
//!
//! The two *sides* of a suspected change begin afresh, with less effort than the whole. So a better
//! search cannot be what lets them win. If they do not, each *half* of the data adjusts the whole's
//! machine, to show whether its size rests on having all of them.

use super::Candidate;
use super::rounds::{Rounds, SearchState};
use super::training::TrainingData;
use crate::Series;
use crate::error::Result;
use crate::infer::search::MAX_TOP;
use crate::infer::summary::change::Cut;
use crate::infer::summary::checks::CLEAR_ODDS;
use crate::infer::{Change, Settings, Size};
use crate::platform::Portable;
use crate::progress::Monitor;
use itertools::Itertools;

/// The effort of a side and of a half, as shares of the whole's.
const SIDE_EFFORT: f64 = 0.25;
const HALF_EFFORT: f64 = 0.15;

/// About the share of the time that the checks take. Only the progress that is shown depends on it.
const CHECKS_SHARE: f64 = 0.2;

/// What scoring the small sizes in full has given.
#[derive(Default)]
pub struct Small {
    pub sizes: Vec<Size>,
    pub best: Vec<Candidate>,
}

/// Its state is that of each search that has begun, in the order in which they run.
pub struct CheckedSearch<'a> {
    pub settings: &'a Settings,
    pub small: Small,
    pub whole: Rounds<'a>,
    cut: Option<&'a Cut>,
    sides: Vec<Rounds<'a>>,
    halves: Vec<Rounds<'a>>,
}

impl<'a> CheckedSearch<'a> {
    /// Without halves.
    pub fn of_cut(
        series: &'a Series,
        cut: Option<&'a Cut>,
        small: Small,
        settings: &'a Settings,
    ) -> Self {
        let sides = cut.into_iter().flat_map(|cut| &cut.sides);
        Self {
            whole: Rounds::new(
                TrainingData::new(series, settings.boundaries(series)),
                small.best.first().cloned(),
                settings,
            ),
            sides: sides
                .map(|side| {
                    Rounds::new(TrainingData::new(side, settings.boundaries(side)), None, settings)
                        .with_share(SIDE_EFFORT)
                })
                .collect(),
            halves: Vec::new(),
            settings,
            small,
            cut,
        }
    }

    /// With halves, if checks are wanted and there are two symbols.
    pub fn with_halves(self) -> Self {
        let settings = self.settings;
        let data = &self.whole.data;
        let halves = (settings.checks && data.len > 1).then(|| data.halves()).into_iter().flatten();
        Self {
            halves: halves
                .map(|half| Rounds::adjusting(half, settings).with_share(HALF_EFFORT))
                .collect(),
            ..self
        }
    }

    /// Whether it searches only a share of the weights of `series`.
    pub fn is_thinned(&self, series: &Series) -> bool {
        self.whole.data.len < series.length()
    }

    /// With every size scored there is nothing left to search for.
    fn is_scored(&self) -> bool {
        self.small.sizes.len() >= self.settings.max_states
    }

    /// The machines for all the data, the best first.
    pub fn found(&self, states: &[SearchState]) -> Vec<Candidate> {
        let searched = states.first().into_iter().flat_map(|whole| &whole.best);
        let mut found = self.small.best.iter().chain(searched).cloned().collect();
        Candidate::keep_best(&mut found, MAX_TOP);
        found
    }

    fn best<'s>(&'s self, states: &'s [SearchState]) -> Option<&'s Candidate> {
        let searched = states.first().and_then(|whole| whole.best.first());
        searched
            .into_iter()
            .chain(self.small.best.first())
            .max_by(|a, b| a.score.total_cmp(&b.score))
    }

    pub fn is_improving(&self, states: &[SearchState]) -> bool {
        !self.is_scored() && states.first().is_some_and(|whole| self.whole.is_improving(whole))
    }

    /// This is final once both sides are searched.
    pub fn change(&self, states: &[SearchState]) -> Option<Change> {
        let cut = self.cut?;
        let sides = states.get(1..=self.sides.len())?;
        let apart: Option<f64> = sides.iter().map(|side| Some(side.best.first()?.score)).sum();
        (apart? - cut.penalty - self.best(states)?.score > CLEAR_ODDS.portable_ln())
            .then_some(cut.change)
    }

    /// The best machine of each half, if they were searched.
    pub fn of_halves<'s>(&self, states: &'s [SearchState]) -> Vec<&'s Candidate> {
        let halves = states.iter().skip(1 + self.sides.len()).take(self.halves.len());
        halves.filter_map(|half| half.best.first()).collect()
    }

    /// The searches in their order. Where the process changes, its size means nothing.
    fn searches(&self, states: &[SearchState]) -> impl Iterator<Item = &Rounds<'a>> {
        let halves = if self.change(states).is_some() { &[] } else { &self.halves[..] };
        [&self.whole].into_iter().chain(&self.sides).chain(halves)
    }

    /// The share of each search that is behind it.
    fn shares(&self, states: &[SearchState]) -> Vec<f64> {
        let share = |(nth, rounds): (usize, &Rounds<'_>)| match states.get(nth) {
            _ if nth == 0 && self.is_scored() => 1.0,
            state => state.map_or(0.0, |state| rounds.share_behind(state)),
        };
        self.searches(states).enumerate().map(share).collect()
    }

    pub fn share_behind(&self, states: &[SearchState]) -> f64 {
        match &self.shares(states)[..] {
            [whole, checks @ ..] if checks.iter().any(|&share| share < 1.0) => {
                let of_checks = checks.iter().sum::<f64>() / checks.len() as f64;
                (1.0 - CHECKS_SHARE) * whole + CHECKS_SHARE * of_checks
            }
            shares => shares[0],
        }
    }

    /// Whether those read from a checkpoint can be this search's. It may have had more checks.
    pub fn could_reach(&self, states: &[SearchState]) -> bool {
        self.searches(states).zip(states).all(|(rounds, state)| rounds.could_reach(state))
    }

    /// The states after one more round of the first search that is not done.
    pub fn after(&self, before: &[SearchState], monitor: &Monitor) -> Result<Vec<SearchState>> {
        let mut searches = self.searches(before).zip(self.shares(before));
        let Some((nth, (rounds, _))) = searches.find_position(|(_, share)| *share < 1.0) else {
            return Ok(before.to_vec());
        };
        let state = match (before.get(nth), self.best(before)) {
            (Some(state), _) => state,
            (None, Some(best)) if nth > self.sides.len() => &rounds.state_with(best),
            (None, _) => &SearchState::default(),
        };
        let mut states = before.to_vec();
        states.resize_with(nth, SearchState::default);
        states.push(rounds.after(state, monitor)?);
        Ok(states)
    }
}
