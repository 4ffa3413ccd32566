//! The one error type of the crate.

pub use crate::message::Message;
pub use crate::setting::Setting;

use crate::message::{Part, message};
use itertools::Itertools;
use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};

/// Why a call failed: the kind of fault, its [place](Self::place), and a [message](Self::message)
/// with the settings that it advises. It prints as one line that names the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is malformed or past a limit.
    #[error("{0}")]
    Argument(String),
    /// A setting is out of range, is lacking, or does not go with another.
    #[error("{0}")]
    Settings(Message),
    /// The contents of a file or of a data series cannot be used.
    #[error("{place}{cause}")]
    #[non_exhaustive]
    Data {
        /// Where, as far as that is known.
        place: Box<Place>,
        /// What is wrong there.
        cause: Message,
    },
    /// A well-formed request that cannot be met here.
    #[error("{0}")]
    Refused(Message),
    /// A checkpoint cannot be used. The file is left as it was.
    #[error("checkpoint {}: {cause}", path.display())]
    #[non_exhaustive]
    Checkpoint {
        /// The checkpoint file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// The operating system refused.
    #[error("{action}: {source}")]
    #[non_exhaustive]
    Io {
        /// What was being attempted.
        action: String,
        /// The system's answer.
        source: io::Error,
    },
    /// Two methods that must agree did not. No result can be trusted.
    #[error("MISMATCH: {0}")]
    Mismatch(String),
    /// A condition could not be decided on this number of machines. All others have been written.
    #[error(
        "{0} machines are undecided and were left out: even after refining, their error bound is too wide to tell"
    )]
    Undecided(u128),
    /// The caller's [`Observer`](crate::Observer) asked to stop.
    #[error("interrupted")]
    Interrupted,
}

/// Where bad data stand. It prints as the opening of an error, such as `a.csv: line 3: `.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file.
    pub file: Option<PathBuf>,
    /// The series among several in memory, counted from 0.
    pub series: Option<usize>,
    /// The place within the file or the series.
    pub location: Option<Location>,
}

/// A place within one file, series or list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display)]
#[non_exhaustive]
pub enum Location {
    /// A line of text, from 1.
    #[strum(to_string = "line {0}")]
    Line(usize),
    /// A byte of a binary file, from 0.
    #[strum(to_string = "byte {0}")]
    Byte(usize),
    /// An entry of a `.npy` array, from 0.
    #[strum(to_string = "entry {0}")]
    Entry(usize),
    /// A value of a series in memory, from 0.
    #[strum(to_string = "position {0}")]
    Position(usize),
    /// An edge of a list, from 1.
    #[strum(to_string = "edge {0}")]
    Edge(usize),
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.file.iter().try_for_each(|file| write!(f, "{}: ", file.display()))?;
        if let Some(before @ 1..) = self.series {
            write!(f, "after {before} series, ")?;
        }
        self.location.iter().try_for_each(|location| write!(f, "{location}: "))
    }
}

impl Error {
    /// An [`Error::Data`] that has no place yet.
    pub fn data(cause: impl Into<Message>) -> Self {
        Self::Data { place: Box::default(), cause: cause.into() }
    }

    /// An [`Error::Io`] for `action`, such as "cannot write out.csv".
    pub fn io(action: impl Into<String>, source: io::Error) -> Self {
        Self::Io { action: action.into(), source }
    }

    pub(crate) fn checkpoint(path: impl Into<PathBuf>, cause: impl ToString) -> Self {
        Self::Checkpoint { path: path.into(), cause: cause.to_string() }
    }

    /// Where the bad data of an [`Error::Data`] stand.
    pub fn place(&self) -> Option<&Place> {
        if let Self::Data { place, .. } = self { Some(place) } else { None }
    }

    /// All that it prints, with the settings that it advises.
    pub fn message(&self) -> Message {
        match self {
            Self::Settings(message) | Self::Refused(message) => message.clone(),
            Self::Data { place, cause } => message!("{place}{cause}"; cause),
            other => other.to_string().into(),
        }
    }

    fn with_place(mut self, change: impl FnOnce(&mut Place)) -> Self {
        if let Self::Data { place, .. } = &mut self {
            change(place);
        }
        self
    }

    /// Says that the bad data are in `file`. Any other error stays as it is.
    #[must_use]
    pub fn in_file(self, file: &Path) -> Self {
        self.with_place(|place| place.file = Some(file.into()))
    }

    pub(crate) fn in_series(self, series: usize) -> Self {
        self.with_place(|place| place.series = Some(series))
    }

    pub(crate) fn at(self, location: Location) -> Self {
        self.with_place(|place| place.location = Some(location))
    }

    /// The same fault as one of the data, at the same place.
    pub(crate) fn into_data(self) -> Self {
        if self.place().is_some() { self } else { Self::data(self.message()) }
    }

    /// The same, followed by `advice`.
    pub(crate) fn with_advice(self, advice: impl Into<Message>) -> Self {
        let advice = advice.into();
        match self.into_data() {
            Self::Data { place, cause } => {
                Self::Data { place, cause: message!("{cause}; {advice}"; cause, advice) }
            }
            other => other,
        }
    }
}

impl Part for Error {
    fn append_to(&self, message: &mut Message) {
        self.message().append_to(message);
    }
}

/// The result of a call into this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The one of the `choices` that prints as `name`. `what` says what they are.
pub(crate) fn choose<T: Display>(
    what: &str,
    name: &str,
    choices: impl IntoIterator<Item = T> + Clone,
) -> Result<T> {
    choices.clone().into_iter().find(|choice| choice.to_string() == name).ok_or_else(|| {
        let names = choices.into_iter().join(", ");
        Error::Argument(format!("no {what} {name:?}: choose from {names}"))
    })
}

/// An [`Error`] of the named kind, or one of the data `at` a [`Location`]. Its text is as for
/// [`message!`].
macro_rules! error {
    (at $location:expr, $($text:tt)+) => {
        $crate::error::error!(Data, $($text)+).at($location)
    };
    (Data, $($text:tt)+) => {
        $crate::Error::data($crate::message::message!($($text)+))
    };
    ($plain:ident, $text:literal $(, $value:expr)*) => {
        $crate::Error::$plain($crate::message::message!($text $(, $value)*).into())
    };
    ($advising:ident, $($text:tt)+) => {
        $crate::Error::$advising($crate::message::message!($($text)+))
    };
}

/// Returns early with an [`error!`].
macro_rules! fail {
    ($($error:tt)+) => {
        return Err($crate::error::error!($($error)+))
    };
}
pub(crate) use {error, fail};
