//! One thread's part of a run: turning positions into a tally and some output. Each kind of
//! domain has its worker.

use super::timing::{Trial, Window};
use crate::kernel::{Flow, Found, Kernel, Sink};
use crate::machine::index::{Cursor, FlagSpan, overlap};
use crate::measure::dirichlet::NO_DRAW;
use crate::run::job::task::Deadline;
use crate::run::{Draws, Enumeration, OnMachines, OnProcesses, Piece, Shard};
use crate::sample::Drawn;
use crate::select::Selector;
use crate::write::Buffer;
use crate::{Ensemble, Result, Sampler, Selection, Shape};
use fearless_simd::Level;
use std::ops::Range;
use std::time::Instant;

/// What some positions gave.
pub struct Yield<T> {
    /// The first position that was not dealt with. It is past the unit's start.
    pub reached: u128,
    pub machines: u64,
    pub undecided: u64,
    pub tally: T,
    pub output: Buffer,
    /// The CRC-32 of the output, once the pool has worked it out.
    pub crc: u32,
    /// Machines by the number of their flag, ascending.
    pub by_flag: Vec<(u64, u64)>,
}

pub trait Worker<T>: Send {
    /// Works on `unit` until about `deadline`.
    fn work(&mut self, unit: Range<u128>, output: Buffer, deadline: Deadline) -> Yield<T>;

    /// Works on this shard's first positions from the start of `window`, and keeps nothing.
    /// Draws cost alike, so a sample times no windows.
    fn try_out(&mut self, _window: &Window, _deadline: Deadline) -> Trial {
        Trial::default()
    }
}

/// Makes a worker for one more thread.
pub type WorkerFactory<'h, 'a, T> = &'h dyn Fn() -> Result<Box<dyn Worker<T> + 'a>>;

impl<T> Piece<T> {
    fn new(shape: Shape, tally: T, level: Level, output: Buffer, deadline: Deadline) -> Self {
        let cursor = Cursor::new(shape, 0);
        Self { machines: 0, tally, output, undecided: 0, level, cursor, key: NO_DRAW, deadline }
    }

    fn ended_at(self, reached: u128, by_flag: Vec<(u64, u64)>) -> Yield<T> {
        let Self { machines, undecided, tally, output, .. } = self;
        Yield { reached, machines, undecided, tally, output, crc: 0, by_flag }
    }
}

/// The worker of an enumeration.
pub struct Scanning<'a, T> {
    all: &'a Enumeration,
    shard: Shard,
    task: &'a T,
    /// One for each selection.
    selectors: Vec<Selector>,
    level: Level,
}

/// Passes what a kernel finds to the task.
struct TaskSink<'a, T: OnMachines> {
    task: &'a T,
    selection: &'a Selection,
    piece: Piece<T::Tally>,
    by_flag: Vec<(u64, u64)>,
}

impl<T: OnMachines> Sink for TaskSink<'_, T> {
    fn take(&mut self, flag: &FlagSpan, found: &Found<'_>) -> Flow {
        let before = self.piece.machines;
        let flow = self.task.take(self.selection, found, &mut self.piece);
        let taken = self.piece.machines - before;
        match self.by_flag.last_mut() {
            Some((number, machines)) if *number == flag.number => *machines += taken,
            _ => self.by_flag.push((flag.number, taken)),
        }
        flow
    }

    fn needs_indices(&self) -> bool {
        T::NEEDS_INDICES
    }

    fn leave_undecided(&mut self, weight: u32) {
        self.piece.undecided += u64::from(weight);
    }

    fn is_due(&mut self) -> bool {
        self.piece.is_due()
    }
}

impl<'a, T> Scanning<'a, T> {
    pub fn new(all: &'a Enumeration, shard: Shard, task: &'a T, kernel: Kernel) -> Result<Self> {
        let selectors = all.0.iter().map(|selection| Selector::new(selection, kernel));
        Ok(Self {
            all,
            shard,
            task,
            selectors: selectors.collect::<Result<_>>()?,
            level: kernel.level()?,
        })
    }

    /// Scans the positions of `unit` that belong to one selection.
    fn scan(&mut self, part: usize, unit: Range<u128>, sink: &mut dyn Sink) -> u128 {
        let Some((selection, positions)) = self.all.parts().nth(part) else { return unit.end };
        let unit = overlap(&unit, &positions);
        let index = |position| position - positions.start + selection.range.start;
        let position = |index| index - selection.range.start + positions.start;
        for stripe in self.shard.stripes(&positions, unit.clone()) {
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
}

impl<T: OnMachines> Worker<T::Tally> for Scanning<'_, T> {
    fn work(&mut self, unit: Range<u128>, output: Buffer, deadline: Deadline) -> Yield<T::Tally> {
        let part = self.all.parts().position(|(_, positions)| positions.contains(&unit.start));
        let part = part.unwrap_or(0);
        let task = self.task;
        let selection = &self.all.0[part];
        let piece = Piece::new(selection.shape, task.empty(), self.level, output, deadline);
        let mut feed = TaskSink { task, selection, piece, by_flag: Vec::new() };
        let reached = self.scan(part, unit, &mut feed);
        if part + 1 < self.selectors.len() {
            feed.by_flag.clear();
        }
        task.finish(&mut feed.piece.tally);
        feed.piece.ended_at(reached, feed.by_flag)
    }

    fn try_out(&mut self, window: &Window, deadline: Deadline) -> Trial {
        let all = self.all;
        let mut trial = Trial::default();
        let Some((_, part)) = all.parts().find(|(_, part)| part.contains(&window.start)) else {
            return trial;
        };
        let examined = |this: &Self| this.selectors.iter().map(|each| each.examined).sum::<u64>();
        let before = examined(self);
        // Units are cut at the edges of subtrees too.
        let start = all.round_down(window.start, window.len / 2).max(part.start);
        for stripe in self.shard.stripes(&part, start..part.end) {
            let wanted = window.len - trial.positions;
            let end = all
                .round_down(stripe.start + wanted, wanted / 2)
                .clamp(stripe.start + 1, stripe.end);
            let result = self.work(stripe.start..end, Buffer::default(), deadline.clone());
            trial.positions += result.reached - stripe.start;
            trial.machines += result.machines;
            trial.is_late = Instant::now() >= deadline.at;
            if result.reached < stripe.end || trial.positions >= window.len || trial.is_late {
                break;
            }
        }
        trial.machines = trial.machines.max(examined(self) - before);
        trial
    }
}

/// Passes the shard's draws of `unit` to `take` until that says to stop, and returns how far it got.
fn each_draw(
    draws: Draws,
    shard: Shard,
    unit: Range<u128>,
    mut take: impl FnMut(u64) -> bool,
) -> u128 {
    let mut numbers = shard.stripes(&(0..draws.count.into()), unit.clone()).flatten();
    numbers.find(|&number| take(number as u64)).map_or(unit.end, |last| last + 1)
}

/// The worker of a sample from a selection.
pub struct Sampling<'a, T> {
    pub sampler: &'a Sampler,
    pub draws: Draws,
    pub shard: Shard,
    pub task: &'a T,
    pub level: Level,
}

impl<T: OnMachines> Worker<T::Tally> for Sampling<'_, T> {
    fn work(&mut self, unit: Range<u128>, output: Buffer, deadline: Deadline) -> Yield<T::Tally> {
        let selection = self.sampler.selection();
        let mut piece =
            Piece::new(selection.shape, self.task.empty(), self.level, output, deadline);
        let reached = each_draw(self.draws, self.shard, unit, |number| {
            let Drawn { index, key, string } =
                self.sampler.draw(self.draws.seed, number, &mut piece.undecided);
            piece.key = key;
            // One machine is always taken whole, so a request to stop can wait for the test below.
            let _ =
                self.task.take(selection, &Found::One { index, edges: string.edges() }, &mut piece);
            piece.is_due()
        });
        piece.ended_at(reached, Vec::new())
    }
}

/// The worker of a sample from an ensemble.
pub struct Drawing<'a, T> {
    pub ensemble: Ensemble,
    pub draws: Draws,
    pub shard: Shard,
    pub task: &'a T,
}

impl<T: OnProcesses> Worker<T::Tally> for Drawing<'_, T> {
    fn work(
        &mut self,
        unit: Range<u128>,
        mut output: Buffer,
        deadline: Deadline,
    ) -> Yield<T::Tally> {
        let mut tally = self.task.empty();
        let mut machines = 0;
        let reached = each_draw(self.draws, self.shard, unit, |number| {
            let drawn = self.ensemble.draw(self.draws.seed, number);
            self.task.take_drawn(number, drawn, &mut tally, &mut output);
            machines += 1;
            deadline.is_due(&output)
        });
        Yield { reached, machines, undecided: 0, tally, output, crc: 0, by_flag: Vec::new() }
    }
}
