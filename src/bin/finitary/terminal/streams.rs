//! The three standard streams.

use finitary::{Error, Result};
use std::io::{self, Read, Write};
use std::path::Path;

/// A line on stderr. A closed terminal is no reason to fail.
pub fn say(message: &str) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub fn warn(message: &str) {
    say(&format!("warning: {message}"));
}

fn stdout_failed(error: io::Error) -> Error {
    Error::io("cannot write the output", error)
}

/// Text on stdout, ended by one line break.
pub fn print(text: impl ToString) -> Result<()> {
    let mut out = io::stdout().lock();
    writeln!(out, "{}", text.to_string().trim_end_matches('\n'))
        .and_then(|()| out.flush())
        .map_err(stdout_failed)
}

/// The bytes of a file, or of stdin for `-`, up to one past `limit`.
pub fn read(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut take = |file: &mut dyn Read| file.take(limit as u64 + 1).read_to_end(&mut bytes);
    let read = if path == Path::new("-") {
        take(&mut io::stdin())
    } else {
        std::fs::File::open(path).and_then(|mut file| take(&mut file))
    };
    read.map(|_| bytes).map_err(|error| Error::io(format!("cannot read {}", path.display()), error))
}

/// Names `path` in a complaint about its contents.
pub fn in_file(path: &Path) -> impl Fn(Error) -> Error {
    move |error| if path == Path::new("-") { error } else { error.in_file(path) }
}

/// Whether the reader of a pipe has had enough, which is no failure.
pub fn is_unwanted(error: &Error) -> bool {
    matches!(error, Error::Io { source, .. } if source.kind() == io::ErrorKind::BrokenPipe)
}

/// Tries all the `writes`, whichever fail. The last failure is returned, and the others are told.
pub fn all_out(writes: impl IntoIterator<Item = Result<()>>) -> Result<()> {
    let failures = writes.into_iter().filter_map(Result::err).filter(|error| !is_unwanted(error));
    let tell = |earlier: Error, later| {
        say(&super::spelling::complaint(&earlier));
        later
    };
    failures.reduce(tell).map_or(Ok(()), Err)
}
