//! The one error type of the crate.

use itertools::Itertools;
use std::{fmt::Display, io, path::PathBuf};

/// Why a call failed. Every message is one line and names the cause.
///
/// Messages and warnings that advise a setting name it in backticks, as in `max_states` or
/// `read_as: words`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is malformed or past a limit.
    #[error("{0}")]
    Argument(String),
    /// The contents of a file or of a data series cannot be used.
    #[error("{0}")]
    Data(String),
    /// A well-formed request that cannot be met here.
    #[error("{0}")]
    Refused(String),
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
    /// The caller's [`Observer`](crate::Observer) asked to stop.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// An [`Error::Io`] for `action`, such as "cannot write out.csv".
    pub fn io(action: impl Into<String>, source: io::Error) -> Self {
        Self::Io { action: action.into(), source }
    }

    pub(crate) fn checkpoint(path: impl Into<PathBuf>, cause: impl ToString) -> Self {
        Self::Checkpoint { path: path.into(), cause: cause.to_string() }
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

/// Returns early with the named variant of [`Error`] and a formatted message.
macro_rules! fail {
    ($variant:ident, $($message:tt)+) => {
        return Err($crate::Error::$variant(format!($($message)+)))
    };
}
pub(crate) use fail;
