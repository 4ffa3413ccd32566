//! The time that a run has left, from its own timing of windows all over its work.
//!
//! Workers now and then time a short window, and throw its result away. Cost goes partly with
//! machines, which crowd into few places, and partly with positions. So a window starts either at
//! a random machine or at a random position, and its time is divided by the chance of meeting
//! it either way. Each then estimates the whole job, and none is far off.
//!
//! All seconds here are CPU time. By the clock, a window that met a busy moment of the host would
//! stand for a large part of the job, and spoil the estimate for hours.

use super::forecast::SampledPositions;
use crate::platform::thread_time;
use crate::run::Job;
use std::ops::Range;
use std::time::Duration;

/// The mean time of a window: several blocks of the sieve.
const WINDOW_TIME: f64 = 0.008;

/// The share of the windows that start at a machine.
const BY_MACHINE: f64 = 0.75;

/// No estimate rests on fewer windows, and no budget on fewer than the second number.
const ENOUGH: usize = 24;
const SOME: usize = 4;

/// No more windows are timed than this, so that memory and the cost of a report stay level.
/// The error falls with the root of their number, and here it is far below the drift of a host's load.
const MOST_WINDOWS: usize = 8192;

// Three budgets hold the timing back, and the least applies. More would give a good estimate
// sooner, at the cost of the work itself. They were set so that a job of a minute has its
// estimate after a tenth, which the test below checks.
/// The share of the time so far, which lets a run begin with its real work.
const OF_TIME_SO_FAR: f64 = 0.2;
/// The share of the whole job, which protects a short one.
const OF_WHOLE_JOB: f64 = 0.02;
/// After the first seconds of timing, the share of the time so far. This protects a long job.
const FIRST_SECONDS: f64 = 2.0;
const OF_LATER_TIME: f64 = 0.002;

/// The windows' own pace counts as much as this share of the job, timed in earnest.
const TRUST_IN_WINDOWS: f64 = 1.0 / 8.0;

/// The CPU time of the thread that started it.
pub struct Stopwatch(Duration);

impl Stopwatch {
    pub fn start() -> Self {
        Self(thread_time())
    }

    /// The time since the last lap.
    pub fn lap(&mut self) -> Duration {
        let before = std::mem::replace(&mut self.0, thread_time());
        self.0.saturating_sub(before)
    }
}

/// Some positions to time.
pub struct Window {
    pub start: u128,
    pub len: u128,
    /// After this long by the clock, it is cut short.
    pub patience: Duration,
}

/// What came of a window.
#[derive(Default)]
pub struct Trial {
    pub positions: u128,
    /// Before any condition.
    pub machines: u64,
    /// Whether its patience ran out.
    pub is_late: bool,
}

#[derive(Default)]
struct Totals {
    seconds: f64,
    len: f64,
}

impl Totals {
    fn add(&mut self, seconds: f64, window: &Window) {
        self.seconds += seconds;
        self.len += window.len as f64;
    }
}

pub struct Timings {
    /// The positions of a random sample of the machines, and how many there are in all.
    sample: Vec<u128>,
    machines: f64,
    positions: u128,
    window_time: f64,
    shards: f64,
    begun: u32,
    /// The length of the next window. It starts tiny, and doubles until windows take their time.
    len: f64,
    /// The start of each window, and the seconds that it gives for the whole shard times its
    /// length. Long windows have less overhead, and so weigh more.
    timed: Vec<(u128, f64)>,
    /// Those products, and those lengths, added up.
    weighted: Totals,
    /// The own seconds and the lengths of the windows, added up.
    sums: Totals,
    /// What the timing itself has cost.
    spent: f64,
}

impl Timings {
    pub fn new(
        job: &Job,
        SampledPositions { positions: sample, machines }: SampledPositions,
        least_time: Duration,
    ) -> Self {
        Self {
            sample,
            machines,
            positions: job.len(),
            window_time: least_time.as_secs_f64().max(WINDOW_TIME),
            shards: job.shard.count().into(),
            begun: 0,
            len: 1.0,
            timed: Vec::new(),
            weighted: Totals::default(),
            sums: Totals::default(),
            spent: 0.0,
        }
    }

    fn by_machine(&self) -> f64 {
        if self.sample.is_empty() { 0.0 } else { BY_MACHINE }
    }

    /// A window to time, if that is affordable after `worked` seconds on all threads together.
    pub fn next(&mut self, worked: f64) -> Option<Window> {
        let whole = if self.timed.len() < SOME {
            f64::MAX
        } else {
            self.weighted.seconds / self.weighted.len
        };
        let budget = (OF_TIME_SO_FAR * worked)
            .min(OF_WHOLE_JOB * whole)
            .min(FIRST_SECONDS + OF_LATER_TIME * worked);
        if self.spent >= budget || self.timed.len() >= MOST_WINDOWS {
            return None;
        }
        // The multiples of the golden ratio spread more evenly than random numbers.
        self.begun += 1;
        let place = (f64::from(self.begun) * 0.618_033_988_749_895).fract();
        let start = match (place - self.by_machine()) / (1.0 - self.by_machine()) {
            share @ 0.0.. => ((share * self.positions as f64) as u128).min(self.positions - 1),
            _ => {
                self.sample
                    [(place / BY_MACHINE * self.sample.len() as f64) as usize % self.sample.len()]
            }
        };
        let patience = Duration::from_secs_f64(4.0 * self.window_time);
        Some(Window { start, len: self.len as u128, patience })
    }

    pub fn record(&mut self, window: &Window, trial: &Trial, time: Duration) {
        let seconds = time.as_secs_f64();
        let longest = self.positions as f64 / self.shards / 1e3;
        self.spent += seconds;
        // One that ran out of patience while it waited for the CPU has done too little to tell.
        if trial.is_late && time < window.patience / 2 {
            return;
        }
        // Short windows are all overhead, so none counts until they have grown.
        if self.timed.is_empty() && seconds < self.window_time / 2.0 && self.len < longest {
            self.len = self.len.max(2.0 * window.len as f64);
            return;
        }
        let chance = self.by_machine() * trial.machines as f64 / self.machines.max(1.0)
            + (1.0 - self.by_machine()) * trial.positions as f64 / self.positions as f64;
        if chance > 0.0 {
            let product = window.len as f64 * (seconds / chance / self.shards);
            self.timed.push((window.start, product));
            self.weighted.add(product, window);
        }
        // By the mean so far: a length that followed each window would favour the places after cheap ones.
        self.sums.add(seconds, window);
        let ideal = self.window_time * self.sums.len / self.sums.seconds;
        self.len = ideal.min(2.0 * self.len).min(longest).max(1.0);
    }

    /// The seconds on all threads together that the positions `left` will take, given that those
    /// that were `open` at first took `worked`. The more is done, the more that corrects the windows' pace.
    pub fn seconds_left(
        &self,
        open: &[Range<u128>],
        left: &[Range<u128>],
        worked: f64,
    ) -> Option<f64> {
        let within = |units: &[Range<u128>]| {
            let timed = self.timed.iter().filter(|(start, _)| {
                let unit = units.get(units.partition_point(|unit| unit.end <= *start));
                unit.is_some_and(|unit| unit.contains(start))
            });
            timed.fold(0.0, |sum, timed| sum + timed.1) / self.weighted.len
        };
        let (whole, left) = (within(open), within(left));
        let trust = TRUST_IN_WINDOWS * whole;
        let pace = (worked - self.spent + trust) / (whole - left + trust);
        (self.timed.len() >= ENOUGH && whole > 0.0).then_some((left * pace).abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::run::Shard;
    use crate::{Selection, Shape};

    #[test]
    #[cfg(unix)]
    fn the_stopwatch_stands_still_while_its_thread_waits() {
        let mut stopwatch = Stopwatch::start();
        let wait = Duration::from_millis(200);
        std::thread::sleep(wait);
        assert!((Duration::from_nanos(1)..wait / 2).contains(&stopwatch.lap()));
    }

    /// A minute's job whose cost falls with the cube of the position, and ends at a third.
    #[test]
    fn the_time_left_is_right_after_a_tenth_of_an_uneven_job() {
        let selection = Selection::new(Shape::new(9, 2).unwrap());
        let job =
            Job::new("count", String::new(), crate::run::Domain::all_of(&selection), Shard::WHOLE);
        let end = job.len();
        let time_from = |at: u128| 60.0 * (1.0 - 3.0 * at as f64 / end as f64).max(0.0).powi(4);
        // One position in ten is a machine, up to that third.
        let sample = (0..2000).map(|nth| end / 6000 * nth).collect();
        let mut timings = Timings::new(
            &job,
            SampledPositions { positions: sample, machines: end as f64 / 30.0 },
            Duration::ZERO,
        );
        let all = std::slice::from_ref(&selection.range);
        assert_eq!(timings.seconds_left(all, all, 0.0), None);
        while let Some(window) = timings.next(6.0) {
            let seconds = time_from(window.start) - time_from(window.start + window.len);
            let machines = if window.start < end / 3 { window.len as u64 / 10 } else { 0 };
            let trial = Trial { positions: window.len, machines, is_late: false };
            timings.record(&window, &trial, Duration::from_secs_f64(seconds + 1e-5));
        }
        assert!(timings.spent < 1.3);
        // A window that was starved would alone make the job seem far longer.
        let patience = Duration::from_millis(32);
        let starved = Window { start: end / 2, len: end / 1000, patience };
        let trial = Trial { positions: 1000, machines: 0, is_late: true };
        timings.record(&starved, &trial, Duration::from_millis(1));
        for at in [end / 100, end / 20, end / 10] {
            let worked = 60.0 - time_from(at) + timings.spent;
            let left = timings.seconds_left(all, std::slice::from_ref(&(at..end)), worked).unwrap();
            assert!((left / time_from(at) - 1.0).abs() < 0.1, "{left} is not {}", time_from(at));
        }
    }
}
