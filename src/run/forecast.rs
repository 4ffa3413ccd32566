//! The share of a job that is done, for when there are no timings to go by.
//!
//! Machines crowd into some flags and avoid others, and the last two thirds of
//! the binary indices hold almost none. So the work left is judged from a small
//! random sample of the machines.

use super::{Job, state::Coverage};
use crate::sample::Census;
use std::ops::Range;

pub struct Forecast<'a> {
    job: &'a Job,
    census: Option<Census>,
}

impl<'a> Forecast<'a> {
    /// Takes some tens of milliseconds.
    pub fn new(job: &'a Job) -> Self {
        Self { job, census: job.draws.is_none().then(|| Census::take(job.main_selection())) }
    }

    pub fn share(&self, coverage: &Coverage, machines: u128) -> f64 {
        if coverage.is_complete() {
            return 1.0;
        }
        let positions_left: u128 = coverage.unfinished().map(|unit| unit.end - unit.start).sum();
        let by_index = (self.job.len() - positions_left) as f64 / self.job.len() as f64;
        let Some(census) = self.census.as_ref().filter(|census| census.is_telling()) else {
            return by_index;
        };
        let indices =
            |unit: Range<u128>| self.job.main_index(unit.start)..self.job.main_index(unit.end);
        let left: f64 = coverage.unfinished().map(|unit| census.machines_in(&indices(unit))).sum();
        let selection = self.job.main_selection();
        if !selection.conditions.is_empty() {
            // Every machine is tested, however few are kept.
            return 0.95 * (1.0 - left / census.machines_in(&selection.range)) + 0.05 * by_index;
        }
        let left = left / f64::from(self.job.shard.count());
        let by_machines = machines as f64 / (machines as f64 + left).max(1.0);
        0.95 * by_machines + 0.05 * by_index
    }

    /// The positions of a random sample of the machines, and their estimated number.
    /// A job of draws has none.
    pub fn sample(&self) -> Option<(Vec<u128>, f64)> {
        let census = self.census.as_ref()?;
        let indices = census.indices.iter().filter(|_| census.is_telling());
        let positions = indices.map(|&index| self.job.main_position(index)).collect();
        Some((positions, census.machines_in(&self.job.main_selection().range)))
    }
}
