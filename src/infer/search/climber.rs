//! The machine of one climb, with its starts, and the test that a move must pass.

use super::trace::{Cutoff, Outcome, Position, Trace};
use super::training::TrainingData;
use super::{Candidate, Objective};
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
    /// What [`Trace::closing`] gives for the present machine.
    closing: Option<(f64, usize)>,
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
            closing: None,
            gained: 0.0,
        };
        let has_edge = |trace: &Trace<'_>, at: Position| {
            from.table.row(trace.slot(at))[usize::from(at & trace.symbol_mask())].is_some()
        };
        this.draw_starts(&states, &from.uses.starts, has_edge);
        this.closing = this.trace.closing();
        this
    }

    /// Draws each series' start from its posterior among `states`, given how many `starts` each has
    /// had.
    fn draw_starts(
        &mut self,
        states: &[Position],
        starts: &[f64],
        has_edge: impl Fn(&Trace<'_>, Position) -> bool,
    ) {
        let trace = &self.trace;
        let emitting = |symbol: Position| {
            let weighed = states
                .iter()
                .zip(starts)
                .map(|(&state, starts)| (state, (*starts as f32 + 1.0).portable_ln()));
            weighed.filter(|&(state, _)| has_edge(trace, state | symbol)).collect_vec()
        };
        let emitting = (0..trace.symbols()).map(emitting).collect_vec();
        let mut drawn = Vec::new();
        let mut weights = Vec::new();
        let mut steps = 0;
        for &first in &trace.firsts {
            let choices = &emitting[usize::from(trace.path[first as usize] & trace.symbol_mask())];
            weights.clear();
            weights.extend(choices.iter().map(|&(state, log)| {
                f64::from(log + trace.guess(first, state, 0.0, FAR_BEHIND, &mut steps))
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
    }

    pub fn redraw_starts(&mut self) {
        let states = self.trace.live.clone();
        let starts = self.trace.starts();
        let starts =
            states.iter().map(|&state| f64::from(starts[self.trace.slot(state)])).collect_vec();
        self.draw_starts(&states, &starts, |trace, at| trace.counts[at] > 0);
        self.closing = self.trace.closing();
    }

    fn score(&self, outcome: Outcome, (cost, edges): (f64, usize)) -> f64 {
        outcome.evidence
            - cost
            - self.acceptance.penalty
                * self.objective.topology_prior.penalty(outcome.states, outcome.edges + edges)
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
        let before = self.score(self.trace.outcome, self.closing.unwrap_or_default());
        let bar =
            before + LEAST_GAIN - bonus + self.acceptance.noise * self.random.unit().portable_ln();
        if outcome.states > self.most_states.max(self.trace.outcome.states)
            || self.score(outcome, (0.0, 0)) <= bar
        {
            return false;
        }
        // A machine that cannot be closed is never entered, though a climb may begin in one.
        let closing = self.trace.closing();
        let after = self.score(outcome, closing.unwrap_or_default());
        if after <= bar || closing.is_none() && self.closing.is_some() {
            return false;
        }
        self.trace.apply(seeds, state);
        debug_assert!((self.trace.outcome.evidence - outcome.evidence).abs() < 1e-4);
        debug_assert_eq!(
            (self.trace.outcome.states, self.trace.outcome.edges),
            (outcome.states, outcome.edges)
        );
        self.closing = closing;
        self.gained = self.gained + after + bonus - before;
        true
    }
}
