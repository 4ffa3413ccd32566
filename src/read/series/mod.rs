//! Data series as people have them. Where a file could mean two things, it is refused.
//!
//! A file is read as a stream. Its layout is decided from a sample at its start.

mod layout;
mod npy;
mod plain;
mod table;

use super::stream::{NPY_MARK, Unpacked, read_failed};
use crate::error::{Error, Result, fail};
use crate::infer::{Builder, Series};
use std::io::{BufRead, Cursor, Read};
use std::{fs::File, path::Path};

/// The sample has this many bytes, and the rest of its last line.
const SAMPLE: u64 = 1 << 20;

/// What a symbol is in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadAs {
    /// Each character, apart from separators.
    Characters,
    /// Each field between separators and line ends, row by row.
    Words,
}

/// How to read a series. What is left as `None` is worked out from the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SeriesFormat {
    /// The column of a table that holds the series: its heading, or its number from 1.
    pub column: Option<String>,
    /// Whether the first line is a header.
    pub header: Option<bool>,
    /// Whether characters or fields are the symbols.
    pub read_as: Option<ReadAs>,
    /// The symbols in order, where sorted order is not wanted or some do not occur.
    pub alphabet: Option<Vec<String>>,
    /// Whether each line is a series of its own.
    pub each_line: bool,
    /// The column whose value tells which series a row belongs to.
    pub by: Option<String>,
    /// Whether a missing value ends a series. If not, it is an error.
    pub split_at_missing: bool,
}

/// How a file was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The layout that was taken, in words.
    pub layout: String,
    /// Reasons to doubt it.
    pub warnings: Vec<String>,
}

/// Gathers the series of several files, or lists, over one alphabet.
///
/// ```
/// # use finitary::{SeriesFormat, SeriesReader};
/// let mut reader = SeriesReader::new(&SeriesFormat::default())?;
/// reader.read(&b">first\nGATT\n>second\nACA\n"[..])?;
/// reader.push(["T", "A", "G"])?;
/// assert_eq!(reader.finish()?.parts().len(), 3);
/// # Ok::<(), finitary::Error>(())
/// ```
pub struct SeriesReader {
    format: SeriesFormat,
    builder: Builder,
}

impl SeriesReader {
    /// A reader that has read nothing yet.
    ///
    /// # Errors
    /// If the options contradict each other.
    pub fn new(format: &SeriesFormat) -> Result<Self> {
        if format.by.is_some() && (format.column.is_none() || format.each_line) {
            fail!(Argument, "`by` needs `column`, and cannot go with `each_line`");
        }
        Ok(Self {
            format: format.clone(),
            builder: Builder::new(format.alphabet.as_deref(), format.split_at_missing)?,
        })
    }

    /// Adds the series of one file. `docs/inference.md` lists the layouts that it may have.
    ///
    /// # Errors
    /// If the file cannot be read, its layout is ambiguous, a value is missing or no symbol, or a
    /// limit is passed.
    pub fn read(&mut self, file: impl Read) -> Result<Reading> {
        let Self { format, builder } = self;
        let (unpacked, before) = (Unpacked::new(file)?, builder.len());
        let reading = if unpacked.head.starts_with(NPY_MARK) {
            builder.place = "entry";
            npy::read(unpacked.bytes, format, builder)?
        } else {
            builder.place = "line";
            let (mut text, mut sample) = (unpacked.text(), Vec::new());
            text.by_ref().take(SAMPLE).read_to_end(&mut sample).map_err(read_failed)?;
            text.read_until(b'\n', &mut sample).map_err(read_failed)?;
            let (is_whole, start) = (
                text.fill_buf().map_err(read_failed)?.is_empty(),
                String::from_utf8_lossy(&sample),
            );
            let all = Cursor::new(&sample).chain(text);
            match &format.column {
                Some(column) => table::read(&start, all, column, format, builder)?,
                None => plain::read(&start, is_whole, all, format, builder)?,
            }
        };
        builder.end_all()?;
        if builder.len() == before {
            fail!(Data, "the series is empty: give at least one symbol");
        }
        Ok(reading)
    }

    /// Like [`Self::read`], with the file's name in every error and warning.
    ///
    /// # Errors
    /// As [`Self::read`].
    pub fn read_file(&mut self, path: impl AsRef<Path>) -> Result<Reading> {
        let name = path.as_ref().display();
        let unreadable = |source| Error::io(format!("cannot read {name}"), source);
        match self.read(File::open(&path).map_err(unreadable)?) {
            Ok(Reading { layout, warnings }) => Ok(Reading {
                layout,
                warnings: warnings.iter().map(|doubt| format!("{name}: {doubt}")).collect(),
            }),
            Err(Error::Data(cause)) => fail!(Data, "{name}: {cause}"),
            Err(Error::Io { source, .. }) => Err(unreadable(source)),
            Err(other) => Err(other),
        }
    }

    /// Adds one series, from the name of each symbol in turn.
    ///
    /// # Errors
    /// If a value is missing or not in the alphabet, or a limit is passed.
    pub fn push<S: AsRef<str>>(&mut self, values: impl IntoIterator<Item = S>) -> Result<()> {
        self.builder.push_series(values)
    }

    /// All that was added.
    ///
    /// # Errors
    /// If no symbol was read.
    pub fn finish(self) -> Result<Series> {
        self.builder.finish()
    }
}

impl Series {
    /// Reads one file. A [`SeriesReader`] takes several, and tells how it read each.
    ///
    /// # Errors
    /// As [`SeriesReader::read`] and [`SeriesReader::finish`].
    pub fn read(file: &[u8], format: &SeriesFormat) -> Result<Self> {
        let mut reader = SeriesReader::new(format)?;
        reader.read(file)?;
        reader.finish()
    }
}

/// Blank lines between values that stand one on a line. They may be spacing, or lost values.
#[derive(Default)]
struct Gaps {
    last_line: Option<usize>,
    first_gap: Option<usize>,
    has_neighbours: bool,
}

impl Gaps {
    /// Hears of a line that is not blank, and says whether a gap came before it.
    fn meet(&mut self, first_line: usize, last_line: usize) -> bool {
        let Some(before) = self.last_line.replace(last_line) else { return false };
        let is_gap = first_line > before + 1;
        self.has_neighbours |= !is_gap;
        self.first_gap = self.first_gap.or(is_gap.then_some(before + 1));
        is_gap
    }

    /// Hears of a comment.
    fn pass(&mut self) {
        self.last_line.iter_mut().for_each(|line| *line += 1);
    }

    /// A blank line after every value is only spacing.
    fn warning(&self, format: &SeriesFormat) -> Option<String> {
        let line = self.first_gap.filter(|_| self.has_neighbours && !format.split_at_missing)?;
        Some(format!(
            "blank lines, such as line {line}, were skipped; if values are missing there, give `split_at_missing`"
        ))
    }
}

impl std::fmt::Debug for SeriesReader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SeriesReader").field("format", &self.format).finish_non_exhaustive()
    }
}
