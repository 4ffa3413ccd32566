//! One climb: sweeps of moves over a machine, until none gains.

use super::climber::{Acceptance, Climber};
use super::moves::Entrance;
use crate::error::Result;
use crate::progress::Monitor;

/// A sweep that gains less than this, in nats, ends a climb.
const SETTLED: f64 = 0.5;

/// Drawing the starts anew leaves something to gain in every sweep, so their number is bounded.
const MOST_SWEEPS: usize = 24;

/// The penalty rises by this factor while a machine is shrunk. Larger steps would merge more than needed.
const DEARER: f64 = 1.4;

impl Climber<'_> {
    /// Tries each move once at each place, and returns the gain.
    pub fn sweep(&mut self, monitor: &Monitor) -> Result<f64> {
        self.gained = 0.0;
        let mut states = self.trace.live.clone();
        self.random.shuffle(&mut states);
        for &state in &states {
            monitor.advance(0)?;
            if self.trace.share(state).visits > 0 {
                self.merge(state);
            }
        }
        let mut edges = self.trace.edges();
        self.random.shuffle(&mut edges);
        for edge in edges {
            monitor.advance(0)?;
            if self.trace.counts[edge] > 0
                && !self.turn(edge)
                && !self.split(Entrance::Edge(edge))
                && self.random.index(2) == 0
            {
                self.detour(edge);
            }
        }
        for state in states {
            for opening in self.trace.positions(state) {
                if self.trace.openings[opening] > 1 {
                    self.split(Entrance::Start(opening));
                }
            }
        }
        self.redraw_starts();
        Ok(self.gained)
    }

    /// Raises the penalty until the machine is within the limit on states, if any penalty does that.
    pub fn shrink(&mut self, monitor: &Monitor) -> Result<()> {
        self.most_states = self.objective.max_states;
        self.acceptance = Acceptance::PLAIN;
        while self.trace.outcome.states > self.most_states
            && self.acceptance.penalty
                < self.trace.outcome.evidence.abs().max(self.trace.path.len() as f64)
        {
            self.acceptance.penalty *= DEARER;
            self.sweep(monitor)?;
        }
        Ok(())
    }

    /// Sweeps with this rule of acceptance until that gains nothing, or `most` times.
    pub fn settle(&mut self, acceptance: Acceptance, most: usize, monitor: &Monitor) -> Result<()> {
        self.acceptance = acceptance;
        for _ in 0..most.min(MOST_SWEEPS) {
            if self.sweep(monitor)? < SETTLED && acceptance.noise == 0.0 {
                break;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::trace::{Outcome, Position, SLOTS, Trace};
    use super::super::{Objective, TrainingData, initial};
    use super::*;
    use crate::evidence::polya::log_polya;
    use crate::infer::{Search, Settings};
    use crate::machine::WideTable;
    use crate::random::Stream;
    use crate::{Class, Sampler, Selection, Series, Shape};
    use itertools::Itertools;

    /// The outcome of walking every series anew, from its start and by the targets alone.
    fn rescored(trace: &Trace<'_>, data: &TrainingData<'_>) -> Outcome {
        let mut counts = std::collections::BTreeMap::<Position, Vec<f64>>::new();
        let k = data.symbols;
        let targets = (0..SLOTS * k).map(|at| {
            let position = (((at / k) << trace.shift) | (at % k)) as Position;
            (trace.counts[position] > 0).then(|| trace.slot(trace.targets[position]))
        });
        let table = WideTable { symbols: k, targets: targets.collect() };
        let mut firsts = trace.firsts.iter().map(|&first| trace.slot(trace.path[first as usize]));
        let start = |part: &[u8]| {
            let given = part.len() - data.boundaries.split(part).1.len();
            Some((given, (given < part.len()).then(|| firsts.next())??))
        };
        let tallies = data.owned().map(|data| data.tallies(&table, 1, start)).unwrap_or_default();
        for ((_, steps, weight), &first) in data.steps().zip(&trace.firsts) {
            let mut state = trace.path[first as usize] & !trace.symbol_mask();
            for &symbol in steps {
                counts.entry(state).or_insert_with(|| vec![0.0; data.symbols])
                    [usize::from(symbol)] += f64::from(weight);
                state = trace.targets[state | Position::from(symbol)];
            }
        }
        let used = |row: &Vec<f64>| row.iter().copied().filter(|&count| count > 0.0).collect_vec();
        let rows = counts.values().map(used).collect_vec();
        let pooled: f64 = rows.iter().map(|row| log_polya(row.iter().copied(), 0.7)).sum();
        let evidence = pooled + crate::evidence::tallies::log_factor(&table, &tallies);
        Outcome { evidence, states: rows.len(), edges: rows.iter().map(Vec::len).sum() }
    }

    /// `accept` asserts that a move comes to what its trial said.
    #[test]
    fn each_move_scores_as_a_full_rescoring_does() {
        let mut random = Stream::new(3, 0);
        let mut made = [0; 5];
        for (seed, (n, k)) in (0..).zip([(3, 2), (9, 2), (4, 3), (4, 8), (2, 16)].repeat(4)) {
            let class = Selection::of_class(Shape::new(n, k).unwrap(), Class::General);
            let source = Sampler::new(&class.with_dirichlet(1.0, 0).unwrap())
                .unwrap()
                .processes(seed)
                .next()
                .unwrap();
            let ends: Vec<_> = (1..=600)
                .filter(|end| end % [600, 7][seed as usize % 2] == 0 || *end == 600)
                .collect();
            let series = Series {
                coding: None,
                pairs: None,
                symbols: source.simulate(0).take(600).collect(),
                weights: (1..)
                    .take(if seed % 2 == 1 && seed > 10 { ends.len() } else { 0 })
                    .collect(),
                ends,
                labels: Default::default(),
                end: None,
                alphabet: crate::data::symbol::numbered(k),
            };
            let objective = Objective::new(
                &Settings { alpha: 0.7, max_states: 30, ..Search::new().check().unwrap() },
                series.conditioning(),
            );
            let kind = if seed % 4 == 3 { TrainingData::by_subject } else { TrainingData::new };
            let data = kind(&series, series.boundaries(false));
            let mut own = Stream::new(seed, 1);
            let mut climber =
                Climber::new(&objective, &data, &initial::all(&objective, &data)[1], &mut own);
            climber.acceptance = Acceptance { penalty: 0.2, noise: 8.0, ..Acceptance::PLAIN };
            for kind in (0..6).cycle().take(600) {
                let edges = climber.trace.edges();
                let edge = edges[random.index(edges.len())];
                let state = edge & !climber.trace.symbol_mask();
                match kind {
                    0 => made[0] += u32::from(climber.turn(edge)),
                    1 => made[1] += u32::from(climber.merge(state)),
                    2 => made[2] += u32::from(climber.split(Entrance::Edge(edge))),
                    3 => made[3] += u32::from(climber.split(Entrance::Start(edge))),
                    4 => made[4] += u32::from(climber.detour(edge)),
                    _ => climber.redraw_starts(),
                }
                let kept = climber.trace.outcome;
                let full = rescored(&climber.trace, &data);
                assert_eq!((kept.states, kept.edges), (full.states, full.edges), "move {kind}");
                assert!(
                    (kept.evidence - full.evidence).abs() < 1e-6 && kept.states <= 30,
                    "move {kind}"
                );
            }
        }
        assert!(made.iter().all(|&times| times > 20), "{made:?}");
    }
}
