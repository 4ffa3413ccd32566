//! A projection for many cores: the real queue hands out units to cores that only keep time.

use super::pool::Pace;
use super::units::Units;
use crate::Selection;
use crate::run::{Domain, Job, Shard, State};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::{Duration, Instant};

/// The seconds that equal parts of a job's positions take, added up from its start.
struct Costs {
    sums: Vec<f64>,
    part: f64,
}

impl Costs {
    fn before(&self, position: u128) -> f64 {
        let parts = position as f64 / self.part;
        let at = (parts as usize).min(self.sums.len() - 2);
        self.sums[at] + (parts - at as f64) * (self.sums[at + 1] - self.sums[at])
    }

    /// The position that is reached after `seconds` in all.
    fn reached(&self, seconds: f64) -> u128 {
        let at = self.sums.partition_point(|&sum| sum <= seconds).clamp(1, self.sums.len() - 1) - 1;
        ((at as f64 + (seconds - self.sums[at]) / (self.sums[at + 1] - self.sums[at])) * self.part)
            as u128
    }
}

/// The share of their time that `cores` cores would work on a count, whose equal parts take these
/// `seconds`. Each call of the queue is really made and timed, and keeps the others waiting.
pub fn use_of_cores(selection: &Selection, seconds: &[f64], cores: usize) -> f64 {
    let job = Job::new("count", String::new(), Domain::all_of(selection), Shard::WHOLE);
    let mut sums = vec![0.0];
    seconds.iter().for_each(|more| sums.push(sums[sums.len() - 1] + more));
    let costs = Costs { sums, part: job.len() as f64 / seconds.len() as f64 };
    let mut units = Units::new(&State::new(&job, &()).coverage, job.len(), false, cores);
    let pace = Pace::new(crate::Run::new().interval, Duration::ZERO);
    // When each unit at work will end, what it will have done, and its load.
    let mut running = BinaryHeap::new();
    let mut now = Duration::ZERO;
    loop {
        while running.len() < cores {
            let began = Instant::now();
            let Some(unit) = units.claim(&job) else { break };
            now += began.elapsed();
            let time = pace.after(now).as_secs_f64();
            let first = costs.before(unit.start);
            let end = costs.reached(first + 4.0 * time).clamp(unit.start + 1, unit.end);
            let took = (costs.before(end) - first).max(0.0);
            running.push(Reverse((
                now + Duration::from_secs_f64(took),
                unit.start,
                end,
                (took / time).to_bits(),
            )));
        }
        let Some(Reverse((ended, start, end, load))) = running.pop() else {
            return costs.before(job.len()) / cores as f64 / now.as_secs_f64();
        };
        let began = Instant::now();
        units.report(start..end, (), f64::from_bits(load));
        units.collect();
        now = now.max(ended) + began.elapsed();
    }
}
