//! The share of a job that is done, for when there are no timings to go by.
//!
//! Machines crowd into some flags and avoid others, and the last two thirds of
//! the binary indices hold almost none. So the work left is judged from a small
//! random sample of the machines.

use crate::run::job::state::Coverage;
use crate::run::{Enumeration, Job};
use crate::sample::PilotSample;

pub struct Forecast<'a> {
    job: &'a Job,
    pilot: Option<(&'a Enumeration, PilotSample)>,
}

/// The positions of a random sample of the machines, and their estimated number.
pub struct SampledPositions {
    pub positions: Vec<u128>,
    pub machines: f64,
}

impl<'a> Forecast<'a> {
    /// Takes some tens of milliseconds.
    pub fn new(job: &'a Job) -> Self {
        Self {
            job,
            pilot: job.domain.enumeration().map(|all| (all, PilotSample::take(all.main()))),
        }
    }

    pub fn share(&self, coverage: &Coverage, machines: u128) -> f64 {
        if coverage.is_complete() {
            return 1.0;
        }
        let positions_left: u128 = coverage.unfinished().map(|unit| unit.end - unit.start).sum();
        let by_index = (self.job.len() - positions_left) as f64 / self.job.len() as f64;
        let Some((all, pilot)) = self.pilot.as_ref().filter(|(_, pilot)| pilot.is_telling()) else {
            return by_index;
        };
        let left: f64 =
            coverage.unfinished().map(|unit| pilot.machines_in(&all.main_indices(unit))).sum();
        let selection = all.main();
        if !selection.conditions.is_empty() {
            // Every machine is tested, however few are kept.
            return 0.95 * (1.0 - left / pilot.machines_in(&selection.range)) + 0.05 * by_index;
        }
        let symbols = if selection.is_weighted { selection.shape.symbols() as u32 } else { 1 };
        let left =
            left * f64::from((1..=symbols).product::<u32>()) / f64::from(self.job.shard.count());
        let by_machines = machines as f64 / (machines as f64 + left).max(1.0);
        0.95 * by_machines + 0.05 * by_index
    }

    /// Only an enumeration has any.
    pub fn sample(&self) -> Option<SampledPositions> {
        let (all, pilot) = self.pilot.as_ref()?;
        let indices = pilot.indices.iter().filter(|_| pilot.is_telling());
        let positions = indices.map(|&index| all.main_position(index)).collect();
        Some(SampledPositions { positions, machines: pilot.machines_in(&all.main().range) })
    }
}
