//! Rounds of climbs, and what is kept from one to the next.

use super::climber::{Acceptance, Climber};
use super::training::TrainingData;
use super::{Candidate, MAX_STATES, Objective, counters, initial};
use crate::error::Result;
use crate::infer::Settings;
use crate::infer::parallel::parallel_map;
use crate::infer::search::MAX_TOP;
use crate::progress::Monitor;
use crate::random::Stream;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use std::ops::Range;

// These numbers are first guesses that recover the sources of `benches/search.py` with room to
// spare. They trade time against the chance of a better machine, and none is tuned to any data.

/// The climbs of a team. A round has one team at the default effort. More would share what they
/// find less often, and so waste more on few cores.
const TEAM: usize = 8;

/// Greater effort brings more teams, up to `MOST_TEAMS`, for fewer rounds. They grow faster than
/// the effort, since the cores that wait for a round's longest climb need several shorter ones
/// each.
const MOST_TEAMS: usize = 128;
const WIDENING: f64 = 5.0 / 3.0;

/// About the symbols that a fresh climb sees first; it then doubles them each time. With all the
/// data at once it would copy strong structure many times over before it found any loop.
const FIRST_LOOK: usize = 1000;

/// The rounds begin on at least this many symbols, and go on with four times as many at each stage.
const FIRST_STAGE: usize = 60_000;

/// The longest stage, in symbols, at whose end clocks and counters are tried. A weak one pays for
/// its states only in much data.
const COUNTER_STAGE: usize = 1 << 21;

/// The number of best machines that are shaken.
const SHAKEN: usize = 10;

/// The gain in nats that makes a round an improvement.
const PROGRESS: f64 = 1.0;

/// The rounds without progress that end a stage at an effort of 1: the first stage, and a later
/// one, whose rounds cost more.
const FIRST_PATIENCE: f64 = 12.0;
const LATER_PATIENCE: f64 = 3.0;

/// The steps that end a stage in any case at an effort of 1: a fixed part, and a part for each
/// symbol.
const STEPS: f64 = 8e9;
const STEPS_PER_SYMBOL: f64 = 4000.0;

/// All that a search has come to between two rounds. The next depends on nothing else.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SearchState {
    stage: usize,
    /// The rounds in all, and the steps and the last rounds without progress in this stage.
    pub rounds: u64,
    pub steps: u64,
    idle: u32,
    /// The best first. The scores are those on the data of this stage.
    pub best: Vec<Candidate>,
}

impl SearchState {
    fn top(&self) -> f64 {
        self.best.first().map_or(f64::NEG_INFINITY, |best| best.score)
    }

    fn add(&mut self, found: Vec<Candidate>) {
        self.best.extend(found);
        Candidate::keep_best(&mut self.best, MAX_TOP);
    }
}

pub struct Rounds<'a> {
    pub objective: Objective,
    pub data: TrainingData<'a>,
    /// The number of symbols in each stage.
    stages: Vec<usize>,
    /// The best small machine, and others to begin from. Rounds that only adjust a machine have none.
    beginnings: Vec<Candidate>,
    effort: f64,
    teams: usize,
    seed: u64,
    /// The steps that end a stage, if those are fewer than the effort allows.
    most_steps: f64,
}

impl<'a> Rounds<'a> {
    /// Rounds that go on from [`Self::state_with`] a machine, on all of the `data` at once.
    pub fn adjusting(data: TrainingData<'a>, settings: &Settings) -> Self {
        let objective = Objective::new(settings, data.conditioning);
        let stages = vec![data.len];
        let Settings { effort, seed, .. } = *settings;
        let teams = (libm::pow(effort, WIDENING).round() as usize).clamp(1, MOST_TEAMS);
        Self {
            objective,
            data,
            stages,
            beginnings: Vec::new(),
            effort,
            teams,
            seed,
            most_steps: f64::INFINITY,
        }
    }

    /// With a share of the effort, and rounds that stay as wide.
    pub fn with_share(self, share: f64) -> Self {
        Self { effort: self.effort * share, ..self }
    }

    /// With about this number of `steps` for all stages together.
    pub fn with_limit(self, steps: f64) -> Self {
        Self { most_steps: steps / self.stages.len() as f64, ..self }
    }

    pub fn new(data: TrainingData<'a>, small: Vec<Candidate>, settings: &Settings) -> Self {
        let stages = data.ladder(FIRST_STAGE, 4);
        let this = Self::adjusting(data, settings);
        let chains = initial::all(&this.objective, &this.data.prefix(stages[0]));
        Self { stages, beginnings: small.into_iter().chain(chains).collect(), ..this }
    }

    /// The state before the first round. `machine` was fitted to data of which these are a part.
    pub fn state_with(&self, machine: &Candidate) -> SearchState {
        let best = machine.scored(&self.objective, &self.data, &mut 0).into_iter().collect();
        SearchState { best, ..SearchState::default() }
    }

    fn budget(&self, stage: usize) -> f64 {
        (self.effort * (STEPS + STEPS_PER_SYMBOL * self.stages[stage] as f64)).min(self.most_steps)
    }

    fn patience(&self, stage: usize) -> f64 {
        (self.effort / self.teams as f64 * if stage == 0 { FIRST_PATIENCE } else { LATER_PATIENCE })
            .ceil()
    }

    /// Whether the stage has gone without progress for as long as it may.
    fn is_stalled(&self, state: &SearchState) -> bool {
        f64::from(state.idle) >= self.patience(state.stage)
    }

    /// Whether the last rounds still gained.
    pub fn is_improving(&self, state: &SearchState) -> bool {
        !self.is_stalled(state) && state.idle < 2
    }

    fn ends_stage(&self, state: &SearchState) -> bool {
        self.is_stalled(state) || state.steps as f64 >= self.budget(state.stage)
    }

    /// The share of the most work that the search could take, which is behind it.
    pub fn share_behind(&self, state: &SearchState) -> f64 {
        if state.stage + 1 == self.stages.len() && self.ends_stage(state) {
            return 1.0;
        }
        let budgets = (0..self.stages.len()).map(|stage| self.budget(stage)).collect_vec();
        let by_patience = f64::from(state.idle) / self.patience(state.stage);
        let within = by_patience.max(state.steps as f64 / budgets[state.stage]).min(1.0);
        (budgets[..state.stage].iter().sum::<f64>() + within * budgets[state.stage])
            / budgets.iter().sum::<f64>()
    }

    /// Whether a state read from a checkpoint can be one of this search.
    pub fn could_reach(&self, state: &SearchState) -> bool {
        state.stage < self.stages.len()
            && state.rounds < 1 << 40
            && state.steps < 1 << 62
            && state.idle < 1 << 30
            && state.best.iter().all(|each| each.is_plausible(&self.objective))
    }

    /// The state after one more round.
    pub fn after(&self, before: &SearchState, monitor: &Monitor) -> Result<SearchState> {
        let is_new_stage = self.ends_stage(before);
        let mut next = match is_new_stage {
            true => SearchState {
                stage: before.stage + 1,
                rounds: before.rounds,
                ..SearchState::default()
            },
            false => before.clone(),
        };
        let data = self.data.prefix(self.stages[next.stage]);
        let best = &before.best[..before.best.len().min(SHAKEN)];
        // A new stage carries several machines over. Otherwise one climb of a team begins afresh while
        // that is cheap, one shakes any good machine, and the others shake the best.
        let draft = |nth: usize, climb: &mut Climb<'_>| {
            let fresh = (before.rounds as usize + nth % TEAM + nth / TEAM)
                .checked_rem(self.beginnings.len());
            match fresh.filter(|_| best.is_empty() || nth % TEAM + next.stage == 0) {
                Some(at) => climb.grow(&self.beginnings[at]),
                None if is_new_stage => {
                    climb.polish(best.get(nth % (2 * SHAKEN) / 2).unwrap_or(&best[0]), &[])
                }
                None => {
                    let chosen = if nth % TEAM < 2 { climb.random.index(best.len()) } else { 0 };
                    climb.shake(&best[chosen])
                }
            }
        };
        let climbs =
            if best.is_empty() && self.beginnings.is_empty() { 0 } else { self.teams * TEAM };
        let (found, steps) = self.climbs(0..climbs, before.rounds, &data, monitor, draft)?;
        let score_before = next.top();
        next.add(found);
        next.steps += steps;
        next.idle = if next.top() > score_before + PROGRESS { 0 } else { next.idle + 1 };
        next.rounds += 1;
        if self.ends_stage(&next) && !self.beginnings.is_empty() && data.len <= COUNTER_STAGE {
            self.try_counters(&mut next, &data, monitor)?;
        }
        Ok(next)
    }

    /// Takes a clock or a counter only if it beats all that the stage has found. Any sooner, one
    /// that led for a while could draw the climbs away from a better machine.
    fn try_counters(
        &self,
        state: &mut SearchState,
        data: &TrainingData<'_>,
        monitor: &Monitor,
    ) -> Result<()> {
        let counters = counters::all(&self.objective, data);
        let first = self.teams * TEAM;
        let draft = |nth: usize, climb: &mut Climb<'_>| climb.polish(&counters[nth - first], &[]);
        let (mut found, _) =
            self.climbs(first..first + counters.len(), state.rounds, data, monitor, draft)?;
        found.retain(|counter| counter.score > state.top() + PROGRESS);
        if !found.is_empty() {
            state.add(found);
            state.idle = (self.patience(state.stage) - self.patience(1)) as u32;
        }
        Ok(())
    }

    /// Makes the climbs of these `numbers`, each to its `draft`. Returns their machines and steps.
    fn climbs(
        &self,
        numbers: Range<usize>,
        round: u64,
        data: &TrainingData<'_>,
        monitor: &Monitor,
        draft: impl Fn(usize, &mut Climb<'_>) -> Result<Candidate> + Sync,
    ) -> Result<(Vec<Candidate>, u64)> {
        let objective = &self.objective;
        let limit = self.objective.max_states;
        let climb = |nth: usize| {
            let random = &mut Stream::variant(self.seed, round.into(), 1 + nth as u64);
            let most_states =
                if nth.is_multiple_of(2) { (3 * limit + 8).min(MAX_STATES) } else { limit };
            let mut climb = Climb { objective, data, random, monitor, most_states, steps: 0 };
            let finished = draft(nth, &mut climb)?.finished(data.boundaries);
            let found = Some(finished.without_latent_classes(objective, data))
                .filter(|machine| machine.size() <= limit)
                .and_then(|machine| machine.scored(objective, data, &mut climb.steps));
            Ok((found, climb.steps))
        };
        // The fresh climbs take longest, so the threads take those first.
        let all = parallel_map(numbers.sorted_by_key(|nth| nth % TEAM != 0), climb);
        let all: Vec<_> = all.into_iter().collect::<Result<_>>()?;
        let steps = all.iter().map(|each| each.1).sum();
        Ok((all.into_iter().filter_map(|each| each.0).collect(), steps))
    }
}

/// One climb of a round.
struct Climb<'a> {
    objective: &'a Objective,
    data: &'a TrainingData<'a>,
    random: &'a mut Stream,
    monitor: &'a Monitor,
    /// The way to a good machine often leads through larger ones, so every other climb may pass
    /// the user's limit on states for a while.
    most_states: usize,
    steps: u64,
}

impl Climb<'_> {
    /// Goes through some `phases`. If `is_last`, it then climbs by the true score, within the limit.
    fn on(
        &mut self,
        data: &TrainingData<'_>,
        from: &Candidate,
        phases: &[(Acceptance, usize)],
        is_last: bool,
    ) -> Result<Candidate> {
        if data.steps().next().is_none() {
            return Ok(from.clone());
        }
        let plain = Acceptance { depth: 3 + self.random.index(5), ..Acceptance::PLAIN };
        let mut climber = Climber::new(self.objective, data, from, self.random);
        climber.most_states = self.most_states;
        for &(acceptance, sweeps) in phases {
            climber.settle(acceptance, sweeps, self.monitor)?;
        }
        if is_last {
            climber.settle(plain, usize::MAX, self.monitor)?;
            if climber.trace.outcome.states > self.objective.max_states {
                climber.shrink(self.monitor)?;
                climber.settle(plain, usize::MAX, self.monitor)?;
            }
        }
        self.steps += climber.trace.work;
        Ok(climber.trace.draft())
    }

    fn polish(&mut self, from: &Candidate, phases: &[(Acceptance, usize)]) -> Result<Candidate> {
        self.on(self.data, from, phases, true)
    }

    /// Grows a machine on more and more of the data.
    fn grow(&mut self, from: &Candidate) -> Result<Candidate> {
        let mut machine = from.clone();
        let ladder = self.data.ladder(FIRST_LOOK * from.table.states().pow(2).div_ceil(16), 2);
        let acceptance =
            Acceptance { counts_starts: self.random.index(2) == 0, ..Acceptance::PLAIN };
        for &len in &ladder[..ladder.len() - 1] {
            machine =
                self.on(&self.data.prefix(len), &machine, &[(acceptance, usize::MAX)], false)?;
        }
        self.polish(&machine, &[(acceptance, 2)])
    }

    /// Leaves the summit that `from` is on, in some random way, and climbs again.
    fn shake(&mut self, from: &Candidate) -> Result<Candidate> {
        let random = &mut *self.random;
        let base = Acceptance {
            depth: 2 + random.index(6),
            counts_starts: random.index(2) == 0,
            ..Acceptance::PLAIN
        };
        let kind = random.index(3);
        let phase = match kind {
            0 => (Acceptance { penalty: libm::exp2(0.5 + 3.5 * random.unit()), ..base }, 3),
            1 => (Acceptance { penalty: 0.1 + 0.6 * random.unit(), ..base }, 1 + random.index(3)),
            _ => (
                Acceptance {
                    penalty: 0.5 + 0.5 * random.unit(),
                    noise: 1.0 + 5.0 * random.unit(),
                    ..base
                },
                1 + random.index(4),
            ),
        };
        self.polish(from, &[phase])
    }
}
