//! The machine of one climb, with its starts, and the test that a move must pass.

use super::trace::{Cutoff, Outcome, Position, Trace};
use super::training::TrainingData;
use super::{Candidate, Objective};
use crate::evidence::start_prior::Support;
use crate::measure::chain::normalise;
use crate::platform::Portable;
use crate::random::Stream;
use itertools::Itertools;

/// A gain below this is rounding.
const LEAST_GAIN: f64 = 1e-6;

/// When another start than the present one is given up.
const FAR_BEHIND: Cutoff = Cutoff { floor: -12.0, reach: 4096 };

/// How a climber judges moves.
#[derive(Clone, Copy)]
pub struct Acceptance {
    /// The factor on the prior's penalty. Above 1 it prunes, and below 1 it lets states sprout.
    pub penalty: f64,
    /// About the nats that a move may lose.
    pub noise: f64,
    /// The depth of a tree of copies.
    pub depth: usize,
    /// Whether a merge is credited with what it saves in starts.
    pub counts_starts: bool,
}

impl Acceptance {
    pub const PLAIN: Self = Self { penalty: 1.0, noise: 0.0, depth: 4, counts_starts: false };
}

pub struct Climber<'a> {
    pub objective: &'a Objective,
    pub trace: Trace<'a>,
    pub random: &'a mut Stream,
    pub acceptance: Acceptance,
    /// The most states that the machine may grow to.
    pub most_states: usize,
    /// What [`Trace::unsupported`] gives for the present machine.
    unsupported: u32,
    /// The gains of the present sweep.
    pub gained: f64,
}

impl<'a> Climber<'a> {
    pub fn new(
        objective: &'a Objective,
        data: &TrainingData<'_>,
        from: &Candidate,
        random: &'a mut Stream,
    ) -> Self {
        let mut trace = Trace::new(objective, data, &from.table);
        let states =
            (0..from.table.states()).map(|state| (state << trace.shift) as Position).collect_vec();
        // The path from state 0 may be far from the right one, so the starts go by the old counts.
        for (&state, counts) in states.iter().zip(from.uses.edges.chunks(data.symbols)) {
            trace.predict(state, counts);
        }
        let mut this = Self {
            objective,
            trace,
            random,
            acceptance: Acceptance::PLAIN,
            most_states: objective.max_states,
            unsupported: 0,
            gained: 0.0,
        };
        let has_edge = |trace: &Trace<'_>, at: Position| {
            from.table.row(trace.slot(at))[usize::from(at & trace.symbol_mask())].is_some()
        };
        let starts = |trace: &Trace<'_>, at: Position| from.uses.starts[trace.slot(at)] as f32;
        this.draw_starts(&states, &Support::of(&from.table), starts, has_edge);
        this
    }

    /// Draws each series' start from its posterior among `states`, given how many `starts` each
    /// opening has had.
    fn draw_starts(
        &mut self,
        states: &[Position],
        support: &Support,
        starts: impl Fn(&Trace<'_>, Position) -> f32,
        has_edge: impl Fn(&Trace<'_>, Position) -> bool,
    ) {
        let trace = &self.trace;
        let emitting = |lead: Position, symbol: Position| {
            let mut able = states
                .iter()
                .copied()
                .filter(|state| has_edge(trace, state | symbol))
                .collect_vec();
            let is_allowed = |&state: &Position| support.allows(lead.into(), trace.slot(state));
            if trace.boundaries.has_own_start && able.iter().any(is_allowed) {
                able.retain(is_allowed);
            }
            able.into_iter()
                .map(|state| (state, (starts(trace, state | lead) + 1.0).portable_ln()))
                .collect_vec()
        };
        let k = usize::from(trace.symbols());
        let mut known = vec![None; k * k];
        let mut drawn = Vec::new();
        let mut weights = Vec::new();
        let mut steps = 0;
        for &first in &trace.firsts {
            let lead = trace.path[first as usize - 1] >> trace.shift;
            let symbol = trace.path[first as usize] & trace.symbol_mask();
            let choices = known[usize::from(lead) * k + usize::from(symbol)]
                .get_or_insert_with(|| emitting(lead, symbol));
            weights.clear();
            weights.extend(choices.iter().map(|&(state, log)| {
                f64::from(log + trace.guess(first, state, 0.0, 1.0, FAR_BEHIND, &mut steps))
            }));
            let most = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            weights
                .iter_mut()
                .for_each(|log| *log = f64::from(((*log - most) as f32).portable_exp()));
            normalise(&mut weights);
            drawn.extend(choices.get(self.random.choose(&weights)).map(|choice| (first, choice.0)));
            steps += 8 + 2 * choices.len() as u64;
        }
        self.trace.work += steps;
        self.trace.reroute(drawn.into_iter());
        self.unsupported = self.trace.unsupported(&[], 0);
    }

    pub fn redraw_starts(&mut self) {
        self.trace.forget_trial();
        let states = self.trace.live.clone();
        let support = self.trace.support();
        self.draw_starts(
            &states,
            &support,
            |trace, at| trace.openings[at] as f32,
            |trace, at| trace.counts[at] > 0,
        );
    }

    fn score(&self, outcome: Outcome) -> f64 {
        outcome.evidence
            - self.acceptance.penalty
                * self.objective.topology_prior.penalty(outcome.states, outcome.edges)
    }

    /// The penalty of one more state, with `edges` more edges.
    pub fn penalty_of_more(&self, edges: usize) -> f64 {
        let now = self.trace.outcome;
        let topology_prior = self.objective.topology_prior;
        let more = topology_prior.penalty(now.states + 1, now.edges + edges)
            - topology_prior.penalty(now.states, now.edges);
        self.acceptance.penalty * more
    }

    /// Scores a change exactly, as [`Trace::try_out`] takes it, and makes it if it gains with its `bonus`.
    pub fn accept(&mut self, seeds: &[u32], state: Position, bonus: f64) -> bool {
        let outcome = self.trace.try_out(seeds, state);
        let before = self.score(self.trace.outcome);
        let after = self.score(outcome);
        let bar =
            before + LEAST_GAIN - bonus + self.acceptance.noise * self.random.unit().portable_ln();
        if outcome.states > self.most_states.max(self.trace.outcome.states) || after <= bar {
            return false;
        }
        // A climb may begin with starts that the true score rules out, but it adds none.
        let unsupported = self.trace.unsupported(seeds, state);
        if unsupported > self.unsupported {
            return false;
        }
        self.trace.apply(seeds, state);
        debug_assert!((self.trace.outcome.evidence - outcome.evidence).abs() < 1e-4);
        debug_assert_eq!(
            (self.trace.outcome.states, self.trace.outcome.edges),
            (outcome.states, outcome.edges)
        );
        self.unsupported = unsupported;
        self.gained = self.gained + after + bonus - before;
        true
    }
}
