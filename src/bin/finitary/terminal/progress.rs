//! Progress and remarks while a job runs.

use super::streams::{say, warn};
use super::{signals, spelling};
use finitary::error::Setting;
use finitary::{Observer, Progress};
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Three digits and a metric prefix: `1.99G`.
fn metric(value: f64) -> String {
    let power = (value.max(1.0).log10() / 3.0).min(6.0) as usize;
    let scaled = value / 1000f64.powi(power as i32);
    let decimals = if power == 0 { 0 } else { 2 - (scaled.log10() as usize).min(2) };
    format!("{scaled:.decimals$}{}", ["", "k", "M", "G", "T", "P", "E"][power])
}

pub fn time_left(progress: &Progress) -> String {
    progress.remaining.map_or("unknown".into(), |left| HumanDuration(left).to_string())
}

struct Shown {
    undecided: u128,
    bar: Option<ProgressBar>,
    /// Without a terminal: when the next line is due, and the wait before it.
    next_line: Instant,
    wait: Duration,
    /// Said once, if there are minutes to go.
    hint: Option<String>,
}

/// A progress bar on a terminal; elsewhere a plain line now and then.
pub struct Console {
    is_quiet: bool,
    has_bar: bool,
    shown: Mutex<Shown>,
}

impl Console {
    /// `streams` says that results are printed during the work, where a bar would garble them.
    pub fn new(is_quiet: bool, streams: bool, hint: Option<String>) -> Self {
        let has_bar = io::stderr().is_terminal() && !(streams && io::stdout().is_terminal());
        let wait = Duration::from_secs(5);
        Self {
            is_quiet,
            has_bar,
            shown: Mutex::new(Shown {
                undecided: 0,
                bar: None,
                next_line: Instant::now() + wait,
                wait,
                hint,
            }),
        }
    }

    pub fn clear(&self) {
        self.shown().clear();
    }

    fn shown(&self) -> std::sync::MutexGuard<'_, Shown> {
        self.shown.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Shown {
    /// Takes the bar away. Further progress brings it back.
    fn clear(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

impl Drop for Shown {
    fn drop(&mut self) {
        self.clear();
    }
}

impl Console {
    /// Fails if the result that was written lacks any machines.
    pub fn check_decided(&self) -> finitary::Result<()> {
        match self.shown().undecided {
            0 => Ok(()),
            machines => Err(finitary::Error::Undecided(machines)),
        }
    }
}

impl Observer for Console {
    fn progress(&self, progress: &Progress) {
        if self.is_quiet {
            return;
        }
        let is_long = progress.remaining.is_some_and(|left| left.as_secs() >= 120)
            && progress.elapsed.as_secs() >= 2;
        let hint = self.shown().hint.take_if(|_| is_long);
        if let Some(hint) = hint {
            self.remark(&hint);
        }

        let rate = |machines: u128| {
            let rate = machines as f64 / progress.elapsed.as_secs_f64();
            format!("{} machines, {}/s, ", metric(machines as f64), metric(rate))
        };
        let found = progress.machines.map(rate).unwrap_or_default();
        let line = format!("{:5.1}%  {found}ETA {}", 100.0 * progress.share, time_left(progress));
        let mut shown = self.shown();
        if self.has_bar {
            let bar = shown.bar.get_or_insert_with(|| {
                let style = ProgressStyle::with_template("{bar:24} {wide_msg}");
                ProgressBar::new(1000)
                    .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            });
            bar.set_position((progress.share * 1000.0) as u64);
            bar.set_message(line);
        } else if Instant::now() >= shown.next_line {
            shown.wait = (shown.wait * 2).min(Duration::from_secs(300));
            shown.next_line = Instant::now() + shown.wait;
            say(&format!("progress: {}", line.trim_start()));
        }
    }

    fn remark(&self, message: &str) {
        if !self.is_quiet {
            self.clear();
            say(message);
        }
    }

    fn warn(&self, message: &str) {
        self.clear();
        warn(message);
    }

    fn accepts_undecided(&self, machines: u128) -> bool {
        self.shown().undecided = machines;
        true
    }

    fn spell(&self, setting: Setting) -> String {
        spelling::option(setting)
    }

    fn should_stop(&self) -> bool {
        signals::is_received()
    }
}
