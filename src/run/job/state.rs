//! What a run has done so far. A checkpoint slot holds one of these.

use super::{Job, task::Task};
use crate::run::checkpoint::codec;
use bitvec::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

const UNDECIDED: &str = "undecided";

/// Which positions are done. Every position before the first bound is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Coverage {
    /// Ascending. Unit i runs from bound i to bound i + 1; the last bound is the job's end.
    bounds: Vec<u128>,
    /// Bit i, from the lowest of each byte, is set if unit i is finished.
    finished: Vec<u8>,
}

impl Coverage {
    /// From the units that follow the finished start, up to `end`.
    pub fn new(units: impl Iterator<Item = (u128, bool)>, end: u128) -> Self {
        let (mut bounds, finished): (Vec<u128>, BitVec<u8>) = units.unzip();
        bounds.push(end);
        Self { bounds, finished: finished.into_vec() }
    }

    pub fn units(&self) -> impl Iterator<Item = (Range<u128>, bool)> {
        let finished = self.finished.view_bits::<Lsb0>().iter().by_vals();
        self.bounds.windows(2).map(|pair| pair[0]..pair[1]).zip(finished)
    }

    pub fn unfinished(&self) -> impl Iterator<Item = Range<u128>> {
        self.units().filter(|(_, finished)| !finished).map(|(unit, _)| unit)
    }

    pub fn is_complete(&self) -> bool {
        self.unfinished().next().is_none()
    }
}

/// The length and CRC-32 of the output so far, without its header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Written {
    pub bytes: u64,
    pub crc: u32,
}

/// Every field accounts for exactly the positions that `coverage` has as done.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct State {
    pub elapsed_ms: u64,
    pub coverage: Coverage,
    pub machines: u128,
    /// Machines of the main selection, by flag number over `flags_per_tally`.
    pub by_flag: BTreeMap<u64, u128>,
    pub written: Written,
    /// The task's tally, encoded.
    pub tally: Vec<u8>,
    /// Further sums, by name. Format version 1 has none.
    #[serde(skip)]
    pub counters: BTreeMap<String, u128>,
    /// What the run last reported. No result depends on it, and a checkpoint may lack it.
    #[serde(skip)]
    pub estimate: Option<Estimate>,
}

/// How far a run took itself to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Estimate {
    millionths_done: u32,
    ms_left: u64,
}

impl Estimate {
    pub fn new(share: f64, left: Duration) -> Self {
        Self { millionths_done: (share * 1e6) as u32, ms_left: left.as_millis() as u64 }
    }

    pub fn to_bytes(self) -> [u8; 12] {
        let mut bytes = [0; 12];
        bytes[..4].copy_from_slice(&self.millionths_done.to_le_bytes());
        bytes[4..].copy_from_slice(&self.ms_left.to_le_bytes());
        bytes
    }

    pub fn from_bytes([a, b, c, d, left @ ..]: [u8; 12]) -> Self {
        Self {
            millionths_done: u32::from_le_bytes([a, b, c, d]),
            ms_left: u64::from_le_bytes(left),
        }
    }

    pub fn share(self) -> f64 {
        (f64::from(self.millionths_done) / 1e6).min(1.0)
    }

    pub fn time_left(self) -> Duration {
        Duration::from_millis(self.ms_left)
    }
}

impl State {
    pub fn new(job: &Job, tally: &impl Serialize) -> Self {
        Self {
            elapsed_ms: 0,
            coverage: Coverage::new((job.len() > 0).then_some((0, false)).into_iter(), job.len()),
            machines: 0,
            by_flag: BTreeMap::new(),
            written: Written::default(),
            tally: codec::encode(tally),
            counters: BTreeMap::new(),
            estimate: None,
        }
    }

    /// The machines that were left out because a value could not be decided.
    pub fn undecided(&self) -> u128 {
        self.counters.get(UNDECIDED).copied().unwrap_or(0)
    }

    pub fn add_undecided(&mut self, machines: u128) {
        if machines > 0 {
            self.counters.insert(UNDECIDED.into(), self.undecided() + machines);
        }
    }

    /// The tally, if it can be one of `task`.
    pub fn tally_for<T: Task>(&self, task: &T) -> Option<T::Tally> {
        codec::decode(&self.tally).filter(|tally| task.is_plausible(tally, self.machines))
    }

    /// Whether a run of `job` could have reached this state.
    pub fn is_plausible_for(&self, job: &Job) -> bool {
        let Coverage { bounds, finished } = &self.coverage;
        bounds.last() == Some(&job.len())
            && bounds.is_sorted_by(|a, b| a < b)
            && finished.len() == (bounds.len() - 1).div_ceil(8)
            && self.machines <= job.len()
            && self.undecided() < 1 << 100
            && self.by_flag.values().all(|&machines| machines <= self.machines)
    }
}
