//! A machine that the search has met.

use super::Objective;
use super::training::TrainingData;
use crate::Series;
use crate::data::boundaries::Boundaries;
use crate::evidence::heads::{self, Heads};
use crate::evidence::mixture::{Evidence, PathCounts};
use crate::evidence::start_prior::StartPrior;
use crate::evidence::starts::StartChoices;
use crate::machine::WideTable;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

/// The steps that a bound on the evidence may take: a fixed part, and a part for each symbol. It
/// settles within that unless the starts are very uncertain.
const BOUND_STEPS: usize = 2_000_000;
const BOUND_STEPS_PER_SYMBOL: usize = 20;

/// Two machines with the same outline are taken for one if their scores are this close.
const SAME_SCORE: f64 = 0.5;

#[derive(Clone, Serialize, Deserialize)]
pub struct Candidate {
    pub table: WideTable,
    /// What the data made of it when it was last scored, which is where the next climb begins.
    /// Its starts go by state.
    pub uses: PathCounts,
    /// The logarithm of evidence times prior.
    pub score: f64,
}

impl Candidate {
    pub fn of(evidence: &Evidence, objective: &Objective) -> Self {
        let table = evidence.table.clone();
        let score = evidence.log - objective.topology_prior.penalty_of(&table);
        let PathCounts { edges, starts } = evidence.likeliest();
        let uses =
            PathCounts { edges: edges.clone(), starts: evidence.starts.by_state(starts, &table) };
        Self { table, uses, score }
    }

    /// Its states, but for the one in which series end.
    pub fn size(&self) -> usize {
        self.table.live_states().count()
    }

    /// The machine of one state, with its score.
    pub fn one_state(objective: &Objective, data: &TrainingData<'_>) -> Option<Self> {
        let table = crate::infer::summary::markov::table(0, data.symbols);
        Self { uses: PathCounts::none(&table), table, score: 0.0 }.scored(objective, data, &mut 0)
    }

    /// The starts that some weighted `series` can have in it; none if it cannot emit them.
    pub fn choices<'a>(
        &self,
        objective: &Objective,
        series: impl Iterator<Item = (&'a [u8], u64)>,
        boundaries: Boundaries,
    ) -> Option<StartChoices> {
        let heads =
            Heads::new(self.table.clone(), StartPrior::of(&self.table, boundaries), series)?;
        Some(heads.choices(objective.polya.prior, &self.uses))
    }

    /// Its evidence, with the work that a result is worth.
    pub fn evidence(
        &self,
        objective: &Objective,
        series: &Series,
        boundaries: Boundaries,
    ) -> Option<Evidence> {
        let choices = self.choices(objective, series.weighted(), boundaries)?;
        let pooled = choices.evidence_near(&self.uses, heads::BOUND_STEPS);
        Some(pooled.by_subject(objective.subjects_differ.then(|| series.into()).as_ref()))
    }

    /// With its true score, which sums over the starts. Adds the cost of that to `steps`.
    pub fn scored(
        &self,
        objective: &Objective,
        data: &TrainingData<'_>,
        steps: &mut u64,
    ) -> Option<Self> {
        let choices = self.choices(objective, data.weighted(), data.boundaries)?;
        let work = BOUND_STEPS + BOUND_STEPS_PER_SYMBOL * data.len;
        *steps += (2 * data.len
            + 2 * data.parts.len() * self.table.states()
            + (100 * choices.size()).min(4 * work)) as u64;
        let evidence = choices.evidence_near(&self.uses, work).by_subject(data.owned().as_ref());
        if let Some(population) = &evidence.population {
            let counts: usize = population.tallies.iter().map(|tally| 2 + tally.counts.len()).sum();
            *steps += (3 * data.len + 30 * counts) as u64;
        }
        Some(Self::of(&evidence, objective))
    }

    /// The symbols of each state and its number of entering edges, in an order that no numbering changes.
    fn outline(&self) -> Vec<(u64, usize)> {
        let entering = self.table.targets.iter().flatten().counts();
        let symbols = |state| {
            self.table
                .row(state)
                .iter()
                .fold(0, |set, target| set << 1 | u64::from(target.is_some()))
        };
        (0..self.table.states())
            .map(|state| (symbols(state), entering.get(&state).copied().unwrap_or(0)))
            .sorted()
            .collect()
    }

    /// Sorts `all` by score, and keeps the `most` best that differ. Of equals the earlier stays.
    pub fn keep_best(all: &mut Vec<Self>, most: usize) {
        all.sort_by(|a, b| b.score.total_cmp(&a.score));
        let mut kept: Vec<(Self, Option<_>)> = Vec::new();
        for next in all.drain(..) {
            // A machine that has a name is numbered in one way only.
            let has_name = crate::Shape::new(next.table.states(), next.table.symbols).is_ok()
                && next.table.is_strongly_connected();
            let outline = (!has_name).then(|| next.outline());
            let is_same = |(known, its_outline): &(Self, _)| {
                known.table == next.table
                    || !has_name && known.score - next.score < SAME_SCORE && *its_outline == outline
            };
            if kept.len() < most && !kept.iter().any(is_same) {
                kept.push((next, outline));
            }
        }
        all.extend(kept.into_iter().map(|(candidate, _)| candidate));
    }

    /// Whether one that was read from a checkpoint is safe to climb from.
    pub fn is_plausible(&self, objective: &Objective) -> bool {
        let (Self { table, uses, score }, k) = (self, objective.topology_prior.symbols);
        let states = uses.starts.len();
        (table.symbols, table.targets.len(), uses.edges.len()) == (k, states * k, states * k)
            && (1..=objective.max_states + 1).contains(&states)
            && table.targets.iter().flatten().all(|&target| target < states)
            && uses.edges.iter().chain(&uses.starts).all(|count| (0.0..1e10).contains(count))
            && score.is_finite()
            && (states - 1..=objective.max_states).contains(&self.size())
            && table.edges() > 0
    }
}
