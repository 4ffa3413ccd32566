//! The share of a job's work that is done.
//!
//! Machines crowd into some flags and avoid others, and the time goes where the
//! machines are. So the work left is judged from a small random sample of them.

use super::{Job, state::Coverage};
use crate::analysis::Census;

/// The part of the work that goes with the indices passed, machines or not.
const INDEX_WEIGHT: f64 = 0.05;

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
        let indices = |unit: std::ops::Range<u128>| {
            self.job.main_index(unit.start)..self.job.main_index(unit.end)
        };
        let left: f64 = coverage.unfinished().map(|unit| census.machines_in(&indices(unit))).sum();
        let left = left / f64::from(self.job.shard.count());
        let by_machines = machines as f64 / (machines as f64 + left).max(1.0);
        INDEX_WEIGHT * by_index + (1.0 - INDEX_WEIGHT) * by_machines
    }
}
