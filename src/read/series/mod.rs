//! Data series as people have them. Where a file could mean two things, it is refused.
//!
//! A file is read as a stream. Its layout is decided from a sample at its start.

mod comments;
mod fasta;
mod format;
mod inputs;
mod layout;
mod lines;
mod npy;
mod order;
mod plain;
mod plan;
mod records;
mod rows;
mod skipped;
mod sorting;
mod table;
mod wrapping;

pub use format::{ReadAs, SeriesFormat};

use super::stream::{NPY_MARK, Unpacked, Watched, read_failed};
use crate::data::{Batch, Builder, Coder, Label, Series, symbol};
use crate::error::{Error, Location, Result, fail};

use crate::message::{Message, message};
use crate::setting::{
    COMMENTS_FALSE, CUT, EACH_LINE, ENCODING, READ_AS_BYTES, READ_AS_WORDS, SKIP,
};
use format::refuse_options;
use itertools::Itertools;
use plan::Plan;
use skipped::Skipped;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::sync::mpsc::SyncSender;
use std::{fs::File, path::Path};

/// The sample has this many bytes, and the rest of its last line. Outside of a table that rest may be
/// as long again.
const SAMPLE: u64 = 1 << 20;

/// How a file was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The layout that was taken, in words.
    pub layout: String,
    /// Reasons to doubt it.
    pub warnings: Vec<Message>,
    /// A sentence that names the lines that were dropped, such as a header and comments.
    pub dropped: Option<Message>,
}

impl Reading {
    fn new(layout: impl Into<String>, warnings: impl IntoIterator<Item = Message>) -> Self {
        Self { layout: layout.into(), warnings: warnings.into_iter().collect(), dropped: None }
    }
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
    /// The reader of the inputs, if there are any.
    inputs: Option<Box<Self>>,
}

impl SeriesReader {
    /// A reader that has read nothing yet.
    ///
    /// # Errors
    /// If the options contradict each other.
    pub fn new(format: &SeriesFormat) -> Result<Self> {
        format.check()?;
        format.check_input()?;
        let of_inputs = || {
            Self::of_one_side(&format.of_inputs(format.input_coding.clone()), true).map(Box::new)
        };
        Ok(Self {
            inputs: format.has_input().then(of_inputs).transpose()?,
            ..Self::of_one_side(format, format.has_input())?
        })
    }

    /// A side that `is_paired` is cut at missing values only once it has met the other.
    fn of_one_side(format: &SeriesFormat, is_paired: bool) -> Result<Self> {
        let mut builder =
            Builder::new(format.alphabet.as_deref(), format.split_at_missing && !is_paired)?;
        builder.keeps_missing =
            if is_paired { format.split_at_missing } else { format.keep_missing };
        builder.missing.clone_from(&format.missing);
        builder.is_typed = format.is_typed;
        builder.is_as_is = format.as_is;
        builder.alphabet.are_codes |= symbol::are_codes(format.expected.iter().map(String::as_str));
        builder.coder = format.coding.clone().map(Coder::new);
        Ok(Self { format: format.clone(), builder, inputs: None })
    }

    /// Adds the series of one file. `docs/data.md` lists the layouts that it may have.
    ///
    /// # Errors
    /// If the file cannot be read, its layout is ambiguous, a value is missing or no symbol, or a
    /// limit is passed.
    pub fn read(&mut self, mut file: impl Read) -> Result<Reading> {
        if self.inputs.is_none() {
            return self.read_one(file);
        } else if self.format.input.is_none() {
            fail!(Argument, "a file of inputs is read by Run::read_files");
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(read_failed)?;
        self.read_with_inputs(&bytes, &bytes)
    }

    fn read_one(&mut self, file: impl Read) -> Result<Reading> {
        let file = Unpacked::new(file)?;
        let before = self.builder.len();
        let reading = if file.head.starts_with(NPY_MARK) {
            npy::read(file.bytes, &self.format, &mut self.builder)?
        } else if self.format.read_as == Some(ReadAs::Bytes) {
            self.read_bytes(file)?
        } else {
            self.read_text(file)?
        };
        self.ended(reading, before)
    }

    /// Adds the series of a table whose cells are at hand, one row at a time, below their `headings`.
    /// An empty cell is a missing value, and the first row counts as line 2.
    ///
    /// # Errors
    /// As [`Self::read`].
    pub fn read_rows<'a>(
        &mut self,
        headings: &[&str],
        rows: impl Iterator<Item = Vec<&'a str>> + Clone,
    ) -> Result<Reading> {
        let read = |reader: &mut Self| reader.read_rows_of_one(headings, rows.clone());
        if self.inputs.is_some() { self.read_sides(read, read) } else { read(self) }
    }

    fn read_rows_of_one<'a>(
        &mut self,
        headings: &[&str],
        rows: impl Iterator<Item = Vec<&'a str>> + Clone,
    ) -> Result<Reading> {
        let before = self.builder.len();
        self.builder.location = Location::Line;
        self.format.header = Some(true);
        let sample = plan::Row::all_of(headings, rows.clone());
        if self.format.inherits_coding {
            let values = Plan::new(&sample, &self.format)?.values_in(&sample);
            self.look_at(&values.iter().map(|value| value.1).join(" "))?;
        }
        let reading = table::read_rows(&sample, rows, &self.format, &mut self.builder)?;
        self.ended(reading, before)
    }

    /// Ends a file, `before` which there was this number of symbols.
    fn ended(&mut self, mut reading: Reading, before: usize) -> Result<Reading> {
        self.builder.end_all()?;
        self.builder.has_padding = false;
        if self.builder.len() == before {
            let needs = if self.builder.coder.is_some() { "values for " } else { "" };
            let or_data = reading.dropped.map(
                |_| message!(", or {COMMENTS_FALSE} if the comments are data"; COMMENTS_FALSE),
            );
            fail!(Data, "the series is empty: give {needs}at least one symbol{or_data}"; or_data);
        }
        reading.warnings.extend(self.check()?);
        Ok(reading)
    }

    /// Looks over all that was added, as reading a file does, and returns any warning.
    ///
    /// # Errors
    /// If a symbol more likely stands for no value.
    pub fn check(&mut self) -> Result<Option<Message>> {
        self.builder.check_no_placeholder(&self.format.expected)?;
        Ok(self.builder.coder.as_mut().and_then(Coder::warning))
    }

    /// Looks at the first `items` of a list before they are pushed, and decides how they are spelled.
    ///
    /// # Errors
    /// If each may be a whole series, or their spelling is ambiguous.
    pub fn look_at_items(&mut self, items: &[&str]) -> Result<()> {
        self.format.check_are_symbols(items)?;
        self.format.decide_spelling(
            &items.iter().map(|&item| (1, item)).collect::<Vec<_>>(),
            self.builder.coder.as_mut(),
        )
    }

    /// Settles any quantiles, and returns a remark on the coding and any warning.
    ///
    /// # Errors
    /// If the values leave nothing to cut.
    pub fn settle(&mut self) -> Result<[Option<Message>; 2]> {
        let theirs =
            self.inputs.as_mut().map(|reader| reader.settle_one()).transpose()?.unwrap_or_default();
        let mut theirs =
            theirs.into_iter().map(|text| text.map(|text| message!("in the input, {text}"; text)));
        Ok(self.settle_one()?.map(|ours| match (ours, theirs.next().flatten()) {
            (Some(ours), Some(theirs)) => Some(message!("{ours}; {theirs}"; ours, theirs)),
            (ours, theirs) => ours.or(theirs),
        }))
    }

    fn settle_one(&mut self) -> Result<[Option<Message>; 2]> {
        let warning = self.builder.settle()?;
        let Some(coder) = &self.builder.coder else { return Ok([None, None]) };
        let is_flat =
            matches!(coder.coding, crate::data::Coding::Cuts(_)) && self.builder.names().len() == 1;
        let flat = is_flat.then(|| "all values lie in one bin; check the cuts".into());
        let whose = if self.format.inherits_coding { "as for the model, " } else { "" };
        Ok([Some(message!("{whose}{}", coder.coding.meaning())), warning.or(flat)])
    }

    /// Drops a model's own coding if the first data are its symbols already.
    ///
    /// # Errors
    /// If they could as well be measurements, which would give other symbols.
    pub fn look_at(&mut self, sample: &str) -> Result<()> {
        if self.format.inherits_coding
            && self.builder.len() == 0
            && self.format.has_only_symbols(sample)
        {
            if let Some(coding) =
                self.format.coding.as_ref().filter(|_| self.format.could_be_measurements(sample))
            {
                fail!(
                    Data,
                    "these values could be the model's symbols, or measurements for its {coding}; give {READ_AS_WORDS} for symbols, or that {CUT} for measurements";
                    READ_AS_WORDS, CUT
                );
            }
            self.format.coding = None;
            self.builder.coder = None;
        }
        Ok(())
    }

    fn read_bytes(&mut self, file: Unpacked<'_>) -> Result<Reading> {
        self.format.check_is_binary("a file of bytes")?;
        refuse_options("a file of bytes has no lines", [(EACH_LINE, self.format.each_line)])?;
        self.builder.location = Location::Byte;
        for (at, byte) in BufReader::new(file.bytes).bytes().enumerate() {
            self.builder.push(at, itoa::Buffer::new().format(byte.map_err(read_failed)?))?;
        }
        Ok(Reading::new("a symbol in each byte", None))
    }

    fn read_text(&mut self, file: Unpacked<'_>) -> Result<Reading> {
        let Self { format, builder, .. } = self;
        let if_binary = message!("; if each byte is a symbol, give {READ_AS_BYTES}, and for UTF-16 without a byte order mark {ENCODING}"; READ_AS_BYTES, ENCODING);
        builder.location = Location::Line;
        let mut text = file.text(format.encoding()?, if_binary);
        let mut sample = Vec::new();
        let mut skipped = Skipped::default();
        // Lines that are passed over become blank, so that the others keep their numbers.
        while sample.len() < format.skip && text.skip_until(b'\n').map_err(read_failed)? > 0 {
            sample.push(b'\n');
            skipped.add(sample.len(), message!("as {SKIP} asks"; SKIP));
        }
        text.by_ref().take(SAMPLE).read_to_end(&mut sample).map_err(read_failed)?;
        let is_table = format.is_table();
        let rest = if is_table { u64::MAX } else { SAMPLE };
        text.by_ref().take(rest).read_until(b'\n', &mut sample).map_err(read_failed)?;
        let is_whole = text.fill_buf().map_err(read_failed)?.is_empty();
        let start = lines::whole_characters(&sample);
        let all = Cursor::new(&sample).chain(text);
        self.look_at(start)?;
        let Self { format, builder, .. } = self;
        format.has_marked_symbols =
            format.comments.is_none() && comments::has_marked_symbols(start);
        let is_fasta = !is_table && fasta::is_it(start)?;
        if !is_fasta {
            format.check_marks_split(start)?;
        }
        let reading = if is_table {
            table::read(start, all, format, builder, &mut skipped)?
        } else if is_fasta {
            fasta::read(start, all, format, builder, &mut skipped)?
        } else {
            plain::read(start, is_whole, all, format, builder, &mut skipped)?
        };
        Ok(Reading { dropped: skipped.remark(), ..reading })
    }

    /// Like [`Self::read`], with the file's name in every error and warning.
    ///
    /// # Errors
    /// As [`Self::read`].
    pub fn read_file(&mut self, path: impl AsRef<Path>) -> Result<Reading> {
        self.read_file_with(path, |_| Ok(()))
    }

    /// `hear` is told of each number of bytes that is read, and may stop that.
    pub(crate) fn read_file_with(
        &mut self,
        path: impl AsRef<Path>,
        hear: impl FnMut(u64) -> Result<()>,
    ) -> Result<Reading> {
        let name = path.as_ref().display();
        let unreadable = |source| Error::io(format!("cannot read {name}"), source);
        match self.read(Watched::new(File::open(&path).map_err(unreadable)?, hear)) {
            Ok(Reading { layout, warnings, dropped }) => {
                let named = |text: Message| message!("{name}: {text}"; text);
                let reading = Reading::new(layout, warnings.into_iter().map(named));
                Ok(Reading { dropped: dropped.map(named), ..reading })
            }

            Err(Error::Io { source, .. }) => Err(unreadable(source)),
            Err(other) => Err(other.in_file(path.as_ref())),
        }
    }

    /// Adds one series, from the name of each symbol in turn.
    ///
    /// # Errors
    /// If a value is missing or not in the alphabet, or a limit is passed.
    pub fn push<S: AsRef<str>>(&mut self, values: impl IntoIterator<Item = S>) -> Result<()> {
        self.builder.push_series(values, &[])
    }

    /// The same for one of the parts of a [`Series`], with its [label](Series::labels) and its [sets](Series::sets).
    ///
    /// # Errors
    /// As [`Self::push`].
    pub fn push_labelled<S: AsRef<str>>(
        &mut self,
        values: impl IntoIterator<Item = S>,
        label: &Label,
        sets: &[(usize, &str)],
    ) -> Result<()> {
        self.builder.collection.relabel(label);
        self.builder.push_series(values, sets)
    }

    /// Names the next series, unless its file does.
    pub(crate) fn name_next(&mut self, name: &str) {
        self.builder.collection.name(Some(name), None);
    }

    /// Lets each later series of [`Self::push`] count `times` times.
    pub fn set_weight(&mut self, times: std::num::NonZeroU64) {
        self.builder.collection.weight = times.get();
    }

    /// Lets missing values at the end of each later series be padding, as in the rows of a panel.
    pub fn allow_padding(&mut self) {
        self.builder.has_padding = true;
    }

    /// Passes the series on in batches as they are read, and keeps none.
    pub(crate) fn stream_to(&mut self, sender: SyncSender<Batch>) {
        self.builder.collection.stream_to(sender);
    }

    /// Ends a stream, and says what it has held.
    pub(crate) fn finish_stream(self) -> Result<String> {
        self.builder.finish_stream()
    }

    /// Like [`Self::finish`], where a machine will say whether the values are symbols, so that
    /// it does not matter how seldom they repeat.
    ///
    /// # Errors
    /// As [`Self::finish`].
    pub fn finish_for_a_machine(self) -> Result<Series> {
        self.paired(Builder::series)
    }

    /// All that was added.
    ///
    /// # Errors
    /// If no symbol was read, and as [`Series::with_end`].
    pub fn finish(self) -> Result<Series> {
        self.paired(Builder::finish)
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

impl std::fmt::Debug for SeriesReader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SeriesReader").field("format", &self.format).finish_non_exhaustive()
    }
}
