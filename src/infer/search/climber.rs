//! One climb: sweeps of moves over a machine, until none gains.

use super::moves::Entrance;
use super::tape::Tape;
use super::trace::{Outcome, Position, Trace};
use super::{Candidate, Rules};
use crate::error::Result;
use crate::measure::chain::normalise;
use crate::random::Stream;
use crate::watch::Watch;
use itertools::Itertools;

/// A gain below this is rounding.
const LEAST_GAIN: f64 = 1e-6;

/// A sweep that gains less than this, in nats, ends a climb.
const SETTLED: f64 = 0.5;

/// Drawing the starts anew leaves something to gain in every sweep, so their number is bounded.
const MOST_SWEEPS: usize = 24;

/// Another start is given up once it is this far behind the present one, or after so many steps.
const FAR_BEHIND: (f32, usize) = (-12.0, 4096);

/// The price rises by this factor while a machine is shrunk. Larger steps would merge more than needed.
const DEARER: f64 = 1.4;

/// How a climber judges moves.
#[derive(Clone, Copy)]
pub struct Manner {
    /// The factor on the prior's price. Above 1 it prunes, and below 1 it lets states sprout.
    pub price: f64,
    /// A move may lose about so many nats.
    pub noise: f64,
    /// The depth of a tree of copies.
    pub depth: usize,
    /// Whether a merge is credited with what it saves in starts.
    pub counts_starts: bool,
}

impl Manner {
    pub const PLAIN: Self = Self { price: 1.0, noise: 0.0, depth: 4, counts_starts: false };
}

pub struct Climber<'a> {
    pub rules: &'a Rules,
    pub trace: Trace<'a>,
    pub random: &'a mut Stream,
    pub manner: Manner,
    /// The machine may not grow past so many states.
    pub most_states: usize,
    /// What [`Trace::closing`] gives for the present machine.
    closing: Option<(f64, usize)>,
    /// The gains of the present sweep.
    gained: f64,
}

impl<'a> Climber<'a> {
    pub fn new(
        rules: &'a Rules,
        tape: &Tape<'_>,
        from: &Candidate,
        random: &'a mut Stream,
    ) -> Self {
        let mut trace = Trace::new(rules, tape, &from.table);
        let states =
            (0..from.table.states()).map(|state| (state << trace.shift) as Position).collect_vec();
        // The path from state 0 may be far from the right one, so the starts go by the old counts.
        for (&state, counts) in states.iter().zip(from.uses.edges.chunks(tape.symbols)) {
            trace.predict(state, counts);
        }
        let mut this = Self {
            rules,
            trace,
            random,
            manner: Manner::PLAIN,
            most_states: rules.max_states,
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

    /// Draws each series' start from its posterior among `states`, which so many `starts` have had.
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
                .map(|(&state, starts)| (state, (*starts as f32 + 1.0).ln()));
            weighed.filter(|&(state, _)| has_edge(trace, state | symbol)).collect_vec()
        };
        let emitting = (0..trace.symbols()).map(emitting).collect_vec();
        let (mut drawn, mut weights, mut steps) = (Vec::new(), Vec::new(), 0);
        for &first in &trace.firsts {
            let choices = &emitting[usize::from(trace.path[first as usize] & trace.symbol_mask())];
            weights.clear();
            weights.extend(choices.iter().map(|&(state, log)| {
                f64::from(log + trace.guess(first, state, 0.0, FAR_BEHIND, &mut steps))
            }));
            let most = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            weights.iter_mut().for_each(|log| *log = f64::from(((*log - most) as f32).exp()));
            normalise(&mut weights);
            drawn.extend(choices.get(self.random.choose(&weights)).map(|choice| (first, choice.0)));
            steps += 8 + 2 * choices.len() as u64;
        }
        self.trace.work += steps;
        self.trace.reroute(drawn.into_iter());
    }

    fn redraw_starts(&mut self) {
        let (states, starts) = (self.trace.live.clone(), self.trace.starts());
        let starts =
            states.iter().map(|&state| f64::from(starts[self.trace.slot(state)])).collect_vec();
        self.draw_starts(&states, &starts, |trace, at| trace.counts[at] > 0);
        self.closing = self.trace.closing();
    }

    fn score(&self, outcome: Outcome, (cost, edges): (f64, usize)) -> f64 {
        outcome.evidence
            - cost
            - self.manner.price * self.rules.prices.of(outcome.states, outcome.edges + edges)
    }

    /// The price of one more state, and so many more edges.
    pub fn price_of_more(&self, edges: usize) -> f64 {
        let (now, prices) = (self.trace.outcome, self.rules.prices);
        let more = prices.of(now.states + 1, now.edges + edges) - prices.of(now.states, now.edges);
        self.manner.price * more
    }

    /// Scores a change exactly, as [`Trace::try_out`] takes it, and makes it if it gains with its `bonus`.
    pub fn accept(&mut self, seeds: &[u32], state: Position, bonus: f64) -> bool {
        let outcome = self.trace.try_out(seeds, state);
        let before = self.score(self.trace.outcome, self.closing.unwrap_or_default());
        let bar = before + LEAST_GAIN - bonus + self.manner.noise * self.random.unit().ln();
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
        (self.closing, self.gained) = (closing, self.gained + after + bonus - before);
        true
    }

    /// Tries each move once at each place, and returns the gain.
    pub fn sweep(&mut self, watch: &Watch) -> Result<f64> {
        self.gained = 0.0;
        let mut states = self.trace.live.clone();
        self.random.shuffle(&mut states);
        for &state in &states {
            watch.advance(0)?;
            if self.trace.share(state).visits > 0 {
                self.merge(state);
            }
        }
        let mut edges = self.trace.edges();
        self.random.shuffle(&mut edges);
        for edge in edges {
            watch.advance(0)?;
            if self.trace.counts[edge] > 0
                && !self.turn(edge)
                && !self.split(Entrance::Edge(edge))
                && self.random.index(2) == 0
            {
                self.detour(edge);
            }
        }
        let starts = self.trace.starts();
        for state in states {
            if starts[self.trace.slot(state)] > 1 && self.trace.share(state).visits > 0 {
                self.split(Entrance::Start(state));
            }
        }
        self.redraw_starts();
        Ok(self.gained)
    }

    /// Raises the price until the machine is within the limit on states, if any price does that.
    pub fn shrink(&mut self, watch: &Watch) -> Result<()> {
        self.most_states = self.rules.max_states;
        self.manner = Manner::PLAIN;
        while self.trace.outcome.states > self.most_states
            && self.manner.price < self.trace.path.len() as f64
        {
            self.manner.price *= DEARER;
            self.sweep(watch)?;
        }
        Ok(())
    }

    /// Sweeps in this manner until that gains nothing, or `most` times.
    pub fn settle(&mut self, manner: Manner, most: usize, watch: &Watch) -> Result<()> {
        self.manner = manner;
        for _ in 0..most.min(MOST_SWEEPS) {
            if self.sweep(watch)? < SETTLED && manner.noise == 0.0 {
                break;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Search, beginnings};
    use super::*;
    use crate::infer::polya::log_polya;
    use crate::{Class, Sampler, Selection, Series, Shape};

    /// The outcome of walking every series anew, from its start and by the targets alone.
    fn rescored(trace: &Trace<'_>, tape: &Tape<'_>) -> Outcome {
        let mut counts = std::collections::BTreeMap::<Position, Vec<f64>>::new();
        for (part, &first) in tape.parts.iter().zip(&trace.firsts) {
            let mut state = trace.path[first as usize] & !trace.symbol_mask();
            for &symbol in *part {
                counts.entry(state).or_insert_with(|| vec![0.0; tape.symbols])
                    [usize::from(symbol)] += 1.0;
                state = trace.targets[state | Position::from(symbol)];
            }
        }
        let used = |row: &Vec<f64>| row.iter().copied().filter(|&count| count > 0.0).collect_vec();
        let rows = counts.values().map(used).collect_vec();
        let evidence = rows.iter().map(|row| log_polya(row.iter().copied(), 0.7)).sum();
        Outcome { evidence, states: rows.len(), edges: rows.iter().map(Vec::len).sum() }
    }

    /// `accept` asserts that a move comes to what its trial said.
    #[test]
    fn each_move_scores_as_a_full_rescoring_does() {
        let (mut random, mut made) = (Stream::new(3, 0), [0; 5]);
        for (seed, (n, k)) in (0..).zip([(3, 2), (9, 2), (4, 3), (4, 8), (2, 16)].repeat(4)) {
            let class = Selection::of_class(Shape::new(n, k).unwrap(), Class::General);
            let source = Sampler::new(&class.with_dirichlet(1.0, 0).unwrap())
                .unwrap()
                .processes(seed)
                .next()
                .unwrap();
            let ends = (1..=600)
                .filter(|end| end % [600, 7][seed as usize % 2] == 0 || *end == 600)
                .collect();
            let series = Series {
                symbols: source.simulate(0).take(600).collect(),
                ends,
                alphabet: crate::process::numbered(k),
            };
            let rules = Rules::new(&Search { alpha: 0.7, max_states: 30, ..Search::new() }, k);
            let (tape, mut own) = (Tape::new(&series), Stream::new(seed, 1));
            let mut climber =
                Climber::new(&rules, &tape, &beginnings::all(&rules, &tape)[1], &mut own);
            climber.manner = Manner { price: 0.2, noise: 8.0, ..Manner::PLAIN };
            for kind in (0..6).cycle().take(600) {
                let edges = climber.trace.edges();
                let edge = edges[random.index(edges.len())];
                let state = edge & !climber.trace.symbol_mask();
                match kind {
                    0 => made[0] += u32::from(climber.turn(edge)),
                    1 => made[1] += u32::from(climber.merge(state)),
                    2 => made[2] += u32::from(climber.split(Entrance::Edge(edge))),
                    3 => made[3] += u32::from(climber.split(Entrance::Start(state))),
                    4 => made[4] += u32::from(climber.detour(edge)),
                    _ => climber.redraw_starts(),
                }
                let (kept, full) = (climber.trace.outcome, rescored(&climber.trace, &tape));
                assert_eq!((kept.states, kept.edges), (full.states, full.edges), "move {kind}");
                assert!(
                    (kept.evidence - full.evidence).abs() < 1e-8 && kept.states <= 30,
                    "move {kind}"
                );
            }
        }
        assert!(made.iter().all(|&times| times > 20), "{made:?}");
    }
}
