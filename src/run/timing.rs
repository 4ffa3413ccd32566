//! The time that a run has left, from its own timing of windows all over its work.
//!
//! The positions ahead are mapped to the unit interval so that machines, and to a lesser
//! degree positions, lie evenly on it. Workers now and then time a short window of that
//! interval, and throw its result away. The windows' times add up like an integral.

use super::Job;
use std::ops::Range;
use std::time::Duration;

/// The mean time of a window: several blocks of the sieve.
const WINDOW_TIME: f64 = 0.003;

const MOST_MASS: f64 = 1e-3;

/// No estimate rests on fewer windows.
const ENOUGH: usize = 24;

/// The knots that are spread by position alone, and the most that are spread by machines.
const EVEN_KNOTS: u128 = 96;
const MACHINE_KNOTS: usize = 256;

/// Some positions to time. They stand for `mass` of the unit interval.
pub struct Window {
    pub start: u128,
    pub len: u128,
    mass: f64,
    /// The length before rounding.
    exact_len: f64,
    /// After this long, the rest is extrapolated.
    pub patience: Duration,
}

pub struct Timings {
    /// Ascending positions, at equal distances on the unit interval.
    knots: Vec<u128>,
    window_time: f64,
    shards: f64,
    begun: u32,
    /// The mass of the next window. It starts tiny, and doubles until windows take their time.
    next_mass: f64,
    /// The start and the seconds of each window, and the sums over all.
    timed: Vec<(u128, f64)>,
    mass: f64,
    seconds: f64,
    /// What the timing itself has cost.
    spent: f64,
}

impl Timings {
    /// `machines` are the ascending positions of a random sample.
    pub fn new(job: &Job, ahead: Range<u128>, machines: &[u128], least_time: Duration) -> Self {
        let step = (ahead.end - ahead.start).div_ceil(EVEN_KNOTS).max(1);
        let even = (0..EVEN_KNOTS).map(|nth| ahead.start + nth * step);
        let sampled = machines.iter().copied().step_by(machines.len() / MACHINE_KNOTS + 1);
        let mut knots: Vec<_> = even.chain(sampled).filter(|at| ahead.contains(at)).collect();
        knots.push(ahead.end);
        knots.sort_unstable();
        knots.dedup();
        Self {
            knots,
            window_time: least_time.as_secs_f64().max(WINDOW_TIME),
            shards: job.shard.count().into(),
            begun: 0,
            next_mass: 1e-18,
            timed: Vec::new(),
            mass: 0.0,
            seconds: 0.0,
            spent: 0.0,
        }
    }

    /// A window to time, if that is affordable after `worked` seconds on all threads together.
    /// Timing takes up to a fiftieth of a run, early on, and far less of a long one.
    pub fn next(&mut self, worked: f64) -> Option<Window> {
        let whole = if self.timed.len() < ENOUGH {
            f64::MAX
        } else {
            self.seconds / self.mass / self.shards
        };
        let allowed = (0.2 * worked).min(0.02 * whole).min(2.0 + 0.002 * worked);
        if self.spent >= allowed || self.knots.len() < 2 {
            return None;
        }
        // The multiples of the golden ratio spread more evenly than random numbers.
        self.begun += 1;
        let gaps = (self.knots.len() - 1) as f64;
        let place = (f64::from(self.begun) * 0.618_033_988_749_895).fract() * gaps;
        let (start, end) = (self.knots[place as usize], self.knots[place as usize + 1]);
        let gap = (end - start) as f64;
        let exact_len = self.next_mass * gaps * gap;
        Some(Window {
            start: (start + (place.fract() * gap) as u128).min(end - 1),
            len: (exact_len as u128).max(1),
            exact_len,
            mass: self.next_mass,
            patience: Duration::from_secs_f64(8.0 * self.window_time),
        })
    }

    /// Records that `covered` positions of `window` took `time`.
    pub fn record(&mut self, window: &Window, covered: u128, time: Duration) {
        self.spent += time.as_secs_f64();
        let seconds = time.as_secs_f64() * window.exact_len / covered.max(1) as f64;
        // Short windows are all overhead, so none counts until they have grown.
        if self.timed.is_empty() && seconds < self.window_time && window.mass < MOST_MASS {
            self.next_mass = 2.0 * window.mass;
            return;
        }
        self.timed.push((window.start, seconds));
        (self.seconds, self.mass) = (self.seconds + seconds, self.mass + window.mass);
        self.next_mass =
            (self.window_time * self.mass / self.seconds).min(2.0 * window.mass).min(MOST_MASS);
    }

    /// The seconds on all threads together that the positions `left` will take, given that the
    /// others took `worked`. The more is done, the more that corrects the windows' pace.
    pub fn seconds_left(&self, left: &[Range<u128>], worked: f64) -> Option<f64> {
        let is_left = |start: u128| {
            let unit = left.get(left.partition_point(|unit| unit.end <= start));
            unit.is_some_and(|unit| unit.contains(&start))
        };
        let scale = self.mass * self.shards;
        let whole = self.seconds / scale;
        let left =
            self.timed.iter().filter(|timed| is_left(timed.0)).map(|timed| timed.1).sum::<f64>()
                / scale;
        let pace = (worked - self.spent + whole / 5.0) / (whole - left + whole / 5.0);
        (self.timed.len() >= ENOUGH).then_some((left * pace).abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Selection, Shape, Shard};

    /// A minute's job whose cost falls with the cube of the position, and ends at a third.
    #[test]
    fn the_time_left_is_right_after_a_tenth_of_an_uneven_job() {
        let selection = Selection::new(Shape::new(9, 2).unwrap());
        let job = Job::new("count", String::new(), &selection, Shard::WHOLE);
        let end = job.len();
        let time_from = |at: u128| 60.0 * (1.0 - 3.0 * at as f64 / end as f64).max(0.0).powi(4);
        let machines: Vec<_> = (0..2000).map(|nth| end / 7000 * nth).collect();
        let mut timings = Timings::new(&job, 0..end, &machines, Duration::ZERO);
        assert_eq!(timings.seconds_left(&[], 0.0), None);
        while let Some(window) = timings.next(6.0) {
            let seconds = time_from(window.start) - time_from(window.start + window.len);
            timings.record(&window, window.len, Duration::from_secs_f64(seconds + 1e-5));
        }
        assert!(timings.spent < 1.3);
        for at in [end / 100, end / 20, end / 10] {
            let worked = 60.0 - time_from(at) + timings.spent;
            let left = timings.seconds_left(std::slice::from_ref(&(at..end)), worked).unwrap();
            assert!((left / time_from(at) - 1.0).abs() < 0.1, "{left} is not {}", time_from(at));
        }
    }
}
