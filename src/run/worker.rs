//! One thread's part of a run: turning positions into a tally and some output.

use super::timing::{Trial, Window};
use super::{Job, Piece, Task};
use crate::Sampler;
use crate::kernel::{Flow, Found, Sink};
use crate::machine::index::{Cursor, FlagSpan, overlap};
use crate::measure::dirichlet::NO_DRAW;
use crate::sample::Drawn;
use crate::select::Selector;
use crate::write::Buffer;
use crate::{Kernel, Result};
use fearless_simd::Level;
use std::ops::Range;
use std::sync::{Arc, atomic::AtomicBool};
use std::time::Instant;

/// What some positions gave.
pub struct Yield<T> {
    pub piece: Piece<T>,
    /// Machines by the number of their flag, ascending.
    pub by_flag: Vec<(u64, u64)>,
}

pub struct Worker<'a, T> {
    job: &'a Job,
    task: &'a T,
    sampler: Option<&'a Sampler>,
    /// One for each selection.
    selectors: Vec<Selector>,
    level: Level,
    is_stopping: Arc<AtomicBool>,
}

struct Collector<'a, T: Task> {
    task: &'a T,
    result: Yield<T::Tally>,
}

impl<T: Task> Sink for Collector<'_, T> {
    fn take(&mut self, flag: &FlagSpan, found: &Found<'_>) -> Flow {
        let Yield { piece, by_flag } = &mut self.result;
        let before = piece.machines;
        let flow = self.task.take(found, piece);
        match by_flag.last_mut() {
            Some((number, machines)) if *number == flag.number => {
                *machines += piece.machines - before
            }
            _ => by_flag.push((flag.number, piece.machines - before)),
        }
        flow
    }

    fn leave_undecided(&mut self) {
        self.result.piece.undecided += 1;
    }

    fn is_due(&mut self) -> bool {
        self.result.piece.is_due()
    }
}

impl<'a, T: Task> Worker<'a, T> {
    pub fn new(
        job: &'a Job,
        task: &'a T,
        sampler: Option<&'a Sampler>,
        kernel: Kernel,
        is_stopping: Arc<AtomicBool>,
    ) -> Result<Self> {
        let selectors = job.selections.iter().map(|selection| Selector::new(selection, kernel));
        Ok(Self {
            job,
            task,
            sampler,
            selectors: selectors.collect::<Result<_>>()?,
            level: kernel.level()?,
            is_stopping,
        })
    }

    /// Works on `unit` until about `deadline`, and returns the first position
    /// not dealt with, which is past the unit's start.
    pub fn work(
        &mut self,
        unit: Range<u128>,
        output: Buffer,
        deadline: Instant,
    ) -> (u128, Yield<T::Tally>) {
        let part = self.job.parts().position(|(_, positions)| positions.contains(&unit.start));
        let part = part.unwrap_or(0);
        let cursor = Cursor::new(self.job.selections[part].shape, 0);
        let piece = Piece {
            machines: 0,
            tally: self.task.empty(),
            output,
            undecided: 0,
            level: self.level,
            cursor,
            key: NO_DRAW,
            is_stopping: self.is_stopping.clone(),
            deadline,
        };
        let mut sink = Collector { task: self.task, result: Yield { piece, by_flag: Vec::new() } };
        let reached = match self.sampler {
            Some(sampler) => self.draw(sampler, unit, &mut sink.result.piece),
            None => self.scan(part, unit, &mut sink),
        };
        if part + 1 < self.selectors.len() {
            sink.result.by_flag.clear();
        }
        (reached, sink.result)
    }

    /// Works on this shard's first positions from the start of `window`, and keeps nothing.
    pub fn try_out(&mut self, window: &Window) -> Trial {
        let (job, deadline) = (self.job, Instant::now() + window.patience);
        let mut trial = Trial { positions: 0, machines: 0, is_late: false };
        let Some((_, part)) = job.parts().find(|(_, part)| part.contains(&window.start)) else {
            return trial;
        };
        let examined = |this: &Self| this.selectors.iter().map(|each| each.examined).sum::<u64>();
        let before = examined(self);
        // Units are cut at the edges of subtrees too.
        let start = job.round_down(window.start, window.len / 2).max(part.start);
        for stripe in job.shard.stripes(&part, start..part.end) {
            let wanted = window.len - trial.positions;
            let end = job
                .round_down(stripe.start + wanted, wanted / 2)
                .clamp(stripe.start + 1, stripe.end);
            let (reached, result) = self.work(stripe.start..end, Buffer::default(), deadline);
            trial.positions += reached - stripe.start;
            trial.machines += result.piece.machines;
            trial.is_late = Instant::now() >= deadline;
            if reached < stripe.end || trial.positions >= window.len || trial.is_late {
                break;
            }
        }
        trial.machines = trial.machines.max(examined(self) - before);
        trial
    }

    /// Scans the positions of `unit` that belong to one selection.
    fn scan(&mut self, part: usize, unit: Range<u128>, sink: &mut dyn Sink) -> u128 {
        let Some((selection, positions)) = self.job.parts().nth(part) else { return unit.end };
        let unit = overlap(&unit, &positions);
        let index = |position| position - positions.start + selection.range.start;
        let position = |index| index - selection.range.start + positions.start;
        for stripe in self.job.shard.stripes(&positions, unit.clone()) {
            if stripe.start > unit.start && sink.is_due() {
                return stripe.start;
            }
            let reached =
                position(self.selectors[part].scan(index(stripe.start)..index(stripe.end), sink));
            if reached < stripe.end {
                return reached;
            }
        }
        unit.end
    }

    fn draw(&self, sampler: &Sampler, unit: Range<u128>, piece: &mut Piece<T::Tally>) -> u128 {
        let seed = self.job.draws.map_or(0, |(_, seed)| seed);
        for number in self.job.shard.stripes(&(0..self.job.len()), unit.clone()).flatten() {
            if self.task.take_own_draw(seed, number as u64, piece) {
                piece.machines += 1;
            } else {
                let Drawn { index, key, string } =
                    sampler.draw(seed, number as u64, &mut piece.undecided);
                piece.key = key;
                // One machine is always taken whole, so a request to stop can wait for the test below.
                let _ = self.task.take(&Found::One { index, edges: string.edges() }, piece);
            }
            if piece.is_due() {
                return number + 1;
            }
        }
        unit.end
    }
}
