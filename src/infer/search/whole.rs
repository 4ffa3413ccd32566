//! One search of all the data: with the series pooled, or with subjects who may differ.

use super::rounds::{Rounds, SearchState};
use super::training::TrainingData;
use super::{Candidate, MAX_TOP, Objective, initial};
use crate::Series;
use crate::evidence::population::is_telling;
use crate::infer::parallel::parallel_map;
use crate::infer::summary::checks::CLEAR_ODDS;
use crate::infer::summary::memoryless;
use crate::infer::{Settings, Size};
use crate::platform::Portable;
use itertools::Itertools;

/// The effort of a half, as a share of the whole's.
const HALF_EFFORT: f64 = 0.15;

/// The search by subject begins from what the pooled one found, so it gets this share of the effort.
/// Its steps are limited to a multiple of those that the pooled one took, but are never very few.
const SUBJECTS_EFFORT: f64 = 0.4;
const SUBJECTS_STEPS: f64 = 1.25;
const FEWEST_STEPS: f64 = 2e8;

/// How many of the best small machines, and of those that the pooled search found, it scores again.
const RESCORED: usize = 12;

/// What scoring the small sizes in full has given.
#[derive(Default)]
pub struct Small {
    pub sizes: Vec<Size>,
    pub best: Vec<Candidate>,
}

pub struct Whole<'a> {
    pub settings: Settings,
    pub small: Small,
    pub rounds: Rounds<'a>,
    /// Each adjusts the best machine to a half of the data, if checks are wanted.
    pub halves: Vec<Rounds<'a>>,
    /// In a search by subject, the score of [`memoryless`] subjects, and the machine that stands for them.
    memoryless: Option<(f64, Candidate)>,
}

/// Which of the two searches has the better answer.
pub struct Verdict {
    pub subjects_differ: bool,
    /// The size of the other's machine, if that is another and the data hardly prefer either.
    pub rival_size: Option<usize>,
    /// The machine of one state, if only subjects without memory beat the larger ones of both searches.
    pub sole: Option<Candidate>,
}

impl<'a> Whole<'a> {
    pub fn new(
        data: TrainingData<'a>,
        small: Small,
        first: Vec<Candidate>,
        settings: Settings,
    ) -> Self {
        let halves = (settings.checks && data.len > 1).then(|| data.halves()).into_iter().flatten();
        Self {
            halves: halves
                .map(|half| Rounds::adjusting(half, &settings).with_share(HALF_EFFORT))
                .collect(),
            rounds: Rounds::new(data, first, &settings),
            small,
            settings,
            memoryless: None,
        }
    }

    /// The search by subject that follows this pooled one. None if no machine so far gains by it.
    pub fn by_subject(&self, series: &'a Series, state: Option<&SearchState>) -> Option<Self> {
        let Rounds { objective: pooled, data: alike, .. } = &self.rounds;
        let settings = Settings { subjects_differ: Some(true), ..self.settings };
        let objective = Objective::new(&settings, alike.conditioning);
        let data = TrainingData::by_subject(series, alike.boundaries);
        let chains = initial::chains(pooled, alike).into_iter().take(2);
        let chains = chains
            .filter_map(|chain| Some(chain.scored(pooled, alike, &mut 0)?.trimmed(pooled, alike)));
        let searched = state.into_iter().flat_map(|state| &state.best).take(RESCORED);
        let known = self
            .small
            .best
            .iter()
            .take(RESCORED)
            .chain(searched)
            .cloned()
            .chain(chains)
            .collect_vec();
        let scored = parallel_map(known.iter(), |each| each.scored(&objective, &data, &mut 0));
        let gains = |(old, new): (&Candidate, &Option<Candidate>)| {
            new.as_ref().is_some_and(|new| new.score > old.score)
        };
        known.iter().zip(&scored).any(gains).then_some(())?;
        let mut best = scored
            .into_iter()
            .flatten()
            .filter(|each| each.size() <= settings.max_states)
            .collect();
        Candidate::keep_best(&mut best, MAX_TOP);
        // Two symbols of a subject are alike for either reason, and only a third can tell.
        let can_tell = series.parts().any(|part| part.len() > 2);
        let first = best.first().into_iter().cloned().collect();
        let small = Small { sizes: self.small.sizes[..1].into(), best };
        let memoryless = can_tell
            .then(|| memoryless::score(series, &settings))
            .flatten()
            .zip(Candidate::one_state(&objective, &data).map(|one| one.trimmed(&objective, &data)));
        let steps = SUBJECTS_STEPS * state.map_or(0.0, |state| state.steps as f64);
        let this = Self::new(data, small, first, settings);
        let rounds = this
            .rounds
            .with_share(SUBJECTS_EFFORT)
            .with_limit(steps.max(settings.effort * FEWEST_STEPS));
        Some(Self { rounds, memoryless, ..this })
    }

    /// With every size scored there is nothing left to search for.
    fn is_scored(&self) -> bool {
        self.small.sizes.len() >= self.settings.max_states
    }

    pub fn share_behind(&self, state: Option<&SearchState>) -> f64 {
        if self.is_scored() {
            1.0
        } else {
            state.map_or(0.0, |state| self.rounds.share_behind(state))
        }
    }

    pub fn is_improving(&self, state: Option<&SearchState>) -> bool {
        !self.is_scored() && state.is_some_and(|state| self.rounds.is_improving(state))
    }

    /// The machines so far, the best first.
    pub fn found(&self, state: Option<&SearchState>) -> Vec<Candidate> {
        let searched = state.into_iter().flat_map(|state| &state.best);
        let mut found = self.small.best.iter().chain(searched).cloned().collect();
        Candidate::keep_best(&mut found, MAX_TOP);
        found
    }

    pub fn best<'s>(&'s self, state: Option<&'s SearchState>) -> Option<&'s Candidate> {
        let searched = state.and_then(|state| state.best.first());
        searched
            .into_iter()
            .chain(self.small.best.first())
            .max_by(|a, b| a.score.total_cmp(&b.score))
    }

    /// Between this pooled search and the `other`, by subject. Where that has the smaller machine, any
    /// lead will do, since states that are no memory are the worse fault.
    pub fn verdict(
        &self,
        state: Option<&SearchState>,
        other: &Self,
        its_state: Option<&SearchState>,
    ) -> Option<Verdict> {
        let best = other.best(its_state)?;
        // The other search may lead only by having found a better topology.
        let same = best.scored(&self.rounds.objective, &self.rounds.data, &mut 0);
        let rivals = self.best(state).into_iter().chain(&same);
        let rival = rivals.max_by(|a, b| a.score.total_cmp(&b.score)).unwrap_or(best);
        let lead = best.score - rival.score;
        let subjects_differ = is_telling(lead) || lead > 0.0 && best.size() < rival.size();
        let is_close = lead.abs() < CLEAR_ODDS.portable_ln() && best.size() < rival.size();
        let loser = if subjects_differ { rival } else { best };
        let winner = if subjects_differ { best } else { rival };
        if let Some((score, one)) = &other.memoryless
            && winner.size() > 1
            && *score > winner.score + CLEAR_ODDS.portable_ln()
        {
            let sole = Some(Candidate { score: *score, ..one.clone() });
            return Some(Verdict { subjects_differ: true, rival_size: None, sole });
        }
        Some(Verdict { subjects_differ, rival_size: is_close.then(|| loser.size()), sole: None })
    }
}
