//! The share of a run that is done and the time that it has left, as it reports them.

use super::forecast::Forecast;
use super::pool::Shared;
use super::timing::Timings;
use crate::progress::Progress;
use crate::run::Job;
use crate::run::job::state::{Estimate, State};
use std::ops::Range;
use std::sync::Mutex;
use std::time::Duration;

/// What the reports of one life of a run go by.
pub struct ProgressBasis<'a> {
    forecast: Forecast<'a>,
    /// The positions that it began with.
    open: Vec<Range<u128>>,
    /// The forecast's share for those.
    sampled: f64,
    /// The share and the time of earlier lives.
    before: f64,
    earlier: Duration,
    /// The share last reported, which never falls.
    shown: f64,
}

impl<'a> ProgressBasis<'a> {
    /// Sets the workers timing. `start` is the state that this life began with.
    pub fn new<T>(job: &'a Job, start: &State, shared: &Shared<T>, least_time: Duration) -> Self {
        let forecast = Forecast::new(job);
        if let Some(sample) = forecast.sample() {
            shared.timings.get_or_init(|| Mutex::new(Timings::new(job, sample, least_time)));
        }
        let sampled = forecast.share(&start.coverage, start.machines);
        let before = start.estimate.map_or(sampled, Estimate::share);
        let open = start.coverage.unfinished().collect();
        let earlier = Duration::from_millis(start.elapsed_ms);
        Self { forecast, open, sampled, before, earlier, shown: before }
    }

    /// `time` is that of this life.
    pub fn progress<T>(&mut self, state: &State, shared: &Shared<T>, time: Duration) -> Progress {
        let left: Vec<_> = state.coverage.unfinished().collect();
        let worked = shared.seconds_worked();
        let timed =
            shared.timings().and_then(|timings| timings.seconds_left(&self.open, &left, worked));
        // This is the share of this life's work. A short job cannot afford enough windows for
        // it, and a long one has none at first.
        let done = match timed {
            Some(left) => worked / (worked + left),
            None => {
                (self.forecast.share(&state.coverage, state.machines) - self.sampled)
                    / (1.0 - self.sampled)
            }
        };
        self.shown = self.shown.max(self.before + (1.0 - self.before) * done);
        Progress {
            share: self.shown,
            machines: Some(state.machines),
            elapsed: self.earlier + time,
            remaining: Progress::time_left(done, time),
        }
    }
}
