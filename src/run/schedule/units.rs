//! The queue of work units: which positions wait, run, or are done.
//!
//! Units are cut as they are claimed, at a length that follows the cost of recent
//! ones. So nothing is laid out in advance, however many flags there are.

use crate::run::Job;
use crate::run::job::state::Coverage;
use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;

enum Stage<R> {
    Waiting,
    Running,
    /// Worked through, with a result that is not yet in the run's state.
    Worked(R),
    Finished,
}

struct Unit<R> {
    positions: Range<u128>,
    stage: Stage<R>,
}

pub struct Units<R> {
    /// Consecutive, up to `end`. All positions before the first are finished.
    units: VecDeque<Unit<R>>,
    end: u128,
    /// The starts of the units that wait and of those that are worked, so that nothing is scanned.
    waiting: BTreeSet<u128>,
    worked: BTreeSet<u128>,
    /// The length of the next unit.
    stride: u128,
    /// Whether results must be collected in order.
    is_ordered: bool,
    /// How far from the front a unit may be claimed. This bounds memory.
    reach: usize,
}

impl<R> Units<R> {
    pub fn new(coverage: &Coverage, end: u128, is_ordered: bool, threads: usize) -> Self {
        let unit = |(positions, finished)| Unit {
            positions,
            stage: if finished { Stage::Finished } else { Stage::Waiting },
        };
        let reach = if is_ordered { 2 * threads + 1 } else { 256 * threads };
        Self {
            units: coverage.units().map(unit).collect(),
            end,
            waiting: coverage.unfinished().map(|unit| unit.start).collect(),
            worked: BTreeSet::new(),
            stride: 1 << 10,
            is_ordered,
            reach,
        }
    }

    pub fn is_complete(&self) -> bool {
        self.units.is_empty()
    }

    pub fn coverage(&self) -> Coverage {
        let mark = |unit: &Unit<R>| (unit.positions.start, matches!(unit.stage, Stage::Finished));
        Coverage::new(self.units.iter().map(mark), self.end)
    }

    /// Cuts a unit from the first waiting positions, unless that would run too far ahead.
    pub fn claim(&mut self, job: &Job) -> Option<Range<u128>> {
        let at = self.place(*self.waiting.first()?);
        if at >= self.reach {
            return None;
        }
        self.waiting.pop_first();
        let Range { start, end } = self.units[at].positions;
        let cut = match start + self.stride {
            cut if cut >= end => end,
            cut => job.domain.round_down(cut, self.stride).max(start + 1),
        };
        self.split(at, cut, Stage::Running);
        Some(start..cut)
    }

    fn place(&self, start: u128) -> usize {
        self.units.partition_point(|unit| unit.positions.start < start)
    }

    /// Puts unit `at` in `stage` up to `cut`. The rest of it waits.
    fn split(&mut self, at: usize, cut: u128, stage: Stage<R>) {
        let unit = &mut self.units[at];
        let rest = cut..unit.positions.end;
        unit.positions.end = cut;
        unit.stage = stage;
        match self.units.get_mut(at + 1) {
            _ if rest.is_empty() => return,
            Some(Unit { positions, stage: Stage::Waiting }) => {
                self.waiting.remove(&std::mem::replace(&mut positions.start, cut));
            }
            _ => self.units.insert(at + 1, Unit { positions: rest, stage: Stage::Waiting }),
        }
        self.waiting.insert(cut);
    }

    /// Takes the result for `worked`, the start of a claimed unit. `load` is
    /// what it cost, where 1 is the ideal cost of a unit.
    pub fn report(&mut self, worked: Range<u128>, result: R, load: f64) {
        let ideal = (worked.end - worked.start) as f64 / load.max(1e-9);
        self.stride = (ideal as u128).clamp(1, (self.stride * 4).min(self.end.max(1)));
        self.worked.insert(worked.start);
        self.split(self.place(worked.start), worked.end, Stage::Worked(result));
    }

    /// Finishes one unit and returns its result, which the caller must add to its state.
    pub fn collect(&mut self) -> Option<R> {
        let at =
            Some(self.place(*self.worked.first()?)).filter(|&at| at == 0 || !self.is_ordered)?;
        self.worked.pop_first();
        let stage = std::mem::replace(&mut self.units[at].stage, Stage::Finished);
        while self.units.front().is_some_and(|unit| matches!(unit.stage, Stage::Finished)) {
            self.units.pop_front();
        }
        if let Stage::Worked(result) = stage { Some(result) } else { None }
    }
}
