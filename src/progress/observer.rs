//! How long work reports to its caller.

use crate::setting::Setting;
use std::time::Duration;

/// Hears about long work, and can stop it. It is called on the thread that started the work.
pub trait Observer: Send + Sync {
    /// Called several times a second, once the work has lasted half a second.
    fn progress(&self, _progress: &Progress) {}

    /// Something that a user should read, such as where a checkpoint is kept.
    fn remark(&self, _message: &str) {}

    /// Something that bears on the result or its safety. By default it is passed on as a remark
    /// that begins with `warning: `.
    fn warn(&self, message: &str) {
        self.remark(&format!("warning: {message}"));
    }

    /// Hears that a condition could not be decided on some `machines`, once all others are done. If it
    /// returns true, it answers for them, and the call gives what it has. Otherwise a result that has no
    /// field for their number is an [`Error::Undecided`](crate::Error::Undecided).
    fn accepts_undecided(&self, _machines: u128) -> bool {
        false
    }

    /// How its users write a setting, in remarks, warnings and the results that repeat those.
    fn spell(&self, setting: Setting) -> String {
        setting.spelling()
    }

    /// If true, the work saves what it can and ends with
    /// [`Error::Interrupted`](crate::Error::Interrupted).
    fn should_stop(&self) -> bool {
        false
    }
}

/// Hears nothing and never stops.
impl Observer for () {}

/// Passes on all but the progress.
pub struct WithoutProgress(pub std::sync::Arc<dyn Observer>);

impl Observer for WithoutProgress {
    fn remark(&self, message: &str) {
        self.0.remark(message);
    }

    fn warn(&self, message: &str) {
        self.0.warn(message);
    }

    fn accepts_undecided(&self, machines: u128) -> bool {
        self.0.accepts_undecided(machines)
    }

    fn spell(&self, setting: Setting) -> String {
        self.0.spell(setting)
    }

    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }
}

/// How far some work has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The share of the expected work that is done, from 0 to 1.
    pub share: f64,
    /// Machines so far, unless the work is a formula.
    pub machines: Option<u128>,
    /// Running time, earlier lives of the run included.
    pub elapsed: Duration,
    /// The expected time left, once there is a basis for it.
    pub remaining: Option<Duration>,
}

impl Progress {
    /// Work shorter than this is not reported.
    pub(crate) const DELAY: Duration = Duration::from_millis(500);

    /// The time left, if `share` of the work took `time`.
    pub(crate) fn time_left(share: f64, time: Duration) -> Option<Duration> {
        Duration::try_from_secs_f64(time.as_secs_f64() * (1.0 - share) / share).ok()
    }
}
