//! The one error type of the crate.

use itertools::Itertools;
use std::fmt::{self, Display, Write};
use std::{io, path::PathBuf};

/// A message quotes so many characters of a value, and has so many bytes in all.
const MOST_QUOTED: usize = 200;
const LONGEST: usize = 8000;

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

/// A text that is cut short as it is written.
#[derive(Default)]
struct Brief {
    text: String,
    /// The characters since a quote opened, while it is open.
    quoted: Option<usize>,
    is_escaped: bool,
}

impl Write for Brief {
    fn write_str(&mut self, more: &str) -> fmt::Result {
        for c in more.chars() {
            self.quoted = match self.quoted {
                open if c == '"' && !self.is_escaped => open.is_none().then_some(0),
                open => open.map(|length| length + 1),
            };
            self.is_escaped = c == '\\' && !self.is_escaped;
            match self.quoted {
                Some(length) if length > MOST_QUOTED + 1 => {}
                Some(length) if length > MOST_QUOTED => self.text.push('…'),
                _ if self.text.len() >= LONGEST => return Err(fmt::Error),
                _ => self.text.push(c),
            }
        }
        Ok(())
    }
}

/// A message with only the start of each long value in quotes.
pub(crate) fn brief(message: fmt::Arguments<'_>) -> String {
    let mut brief = Brief::default();
    let is_cut = brief.write_fmt(message).is_err();
    brief.text + if is_cut { "…" } else { "" }
}

/// Returns early with the named variant of [`Error`] and a formatted message.
macro_rules! fail {
    ($variant:ident, $($message:tt)+) => {
        return Err($crate::Error::$variant($crate::error::brief(format_args!($($message)+))))
    };
}
pub(crate) use fail;
