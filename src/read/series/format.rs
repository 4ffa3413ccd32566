//! What a user can say outright about a file of series.

use super::layout::Field;
use crate::Series;
use crate::data::time::Notation;
use crate::data::{Coder, Coding, Decimal, Pairs, bin, decimal, symbol};
use crate::error::{Result, error, fail};
use crate::message::{Message, message};
use crate::process::{Automaton, Source};
use crate::read::text::{self, Separator};
use crate::setting::{
    ALPHABET, BY, COLUMN, COLUMNS, DURATIONS, EACH_LINE, ENCODING, EVENTS, GROUP, HEADER_TRUE,
    MISSING, QUANTILES, READ_AS_CHARACTERS, SEPARATOR, SKIP, SORT_BY, STEP, SUBJECT, Setting,
    TIME_FORMAT, WEIGHTS,
};
use encoding_rs::Encoding;
use std::path::PathBuf;

/// A field this long is a run of characters, and no word.
pub const RUN: usize = 20;

/// What a symbol is in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum ReadAs {
    /// Each character, apart from separators.
    Characters,
    /// Each field between separators and line ends, row by row.
    Words,
    /// Each byte of a binary file, named by its value.
    Bytes,
}

/// How to read a series. What is left as `None` is worked out from the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SeriesFormat {
    /// The column of a table that holds the series: its heading, or its number from 1.
    pub column: Option<String>,
    /// The columns of a table with a series in each row, as `FIRST..LAST` by headings or numbers.
    /// Both ends are included, and either may be left out.
    pub columns: Option<String>,
    /// What stands between fields. `tab` and `space` name those.
    pub separator: Option<String>,
    /// How many lines to pass over at the start.
    pub skip: usize,
    /// Whether the first line is a header.
    pub header: Option<bool>,
    /// Whether characters, fields or bytes are the symbols.
    pub read_as: Option<ReadAs>,
    /// The symbols in order, where sorted order is not wanted or some do not occur.
    pub alphabet: Option<Vec<String>>,
    /// Whether each line is a series of its own.
    pub each_line: bool,
    /// The column whose value tells which series a row belongs to.
    pub by: Option<String>,
    /// The column whose value tells whose series a row belongs to, where a subject has several.
    /// Without `by`, a subject has one series down the table, or those of its rows.
    pub subject: Option<String>,
    /// The column whose value tells which set a row belongs to, such as patients or controls. A series
    /// runs on where that changes, unless nothing names the series and no set comes back.
    pub group: Option<String>,
    /// The column that holds the input of each row. The series then has [pairs](Series::pairs) for symbols.
    pub input: Option<String>,
    /// The same as files, one for each that [`Run::read_files`](crate::Run::read_files) is given.
    pub input_files: Vec<PathBuf>,
    /// Whether each input comes after the symbol of its row, as a reward does.
    pub input_after: bool,
    /// How measurements become inputs. Without it, [`Self::coding`] serves whichever side is measurements.
    pub input_coding: Option<Coding>,
    /// Whether each symbol of a table keeps the number of its line, for [`Series::rows`].
    pub keep_rows: bool,
    /// Values that stand for "no value", besides the usual ones such as `NA`.
    pub missing: Vec<String>,
    /// Whether a missing value ends a series.
    pub split_at_missing: bool,
    /// Whether one that does not is kept, as a step whose symbol was not seen. Scoring, decoding and
    /// predicting take such series, and always read files so. Otherwise it is an error.
    pub keep_missing: bool,
    /// The name of a symbol to put at the end of each series, as [`Series::with_end`] does.
    pub end: Option<String>,
    /// The column of numbers or dates that orders the rows of each series.
    pub sort_by: Option<String>,
    /// The column that says how many times the series of a row counts.
    pub weights: Option<String>,
    /// The column that says how long each row lasts. Its symbol is repeated once for each `step`.
    pub durations: Option<String>,
    /// The duration of one symbol. The default is 1, which is a second for durations such as `00:01:30`.
    pub step: Option<f64>,
    /// How the times of `sort_by` or of events are spelled, as for strftime.
    pub time_format: Option<String>,
    /// How numbers are spelled.
    pub decimal: Option<Decimal>,
    /// The encoding of a text without a byte order mark, such as `latin1`. The default is UTF-8.
    pub encoding: Option<String>,
    /// Whether `#` begins a comment.
    pub comments: Option<bool>,
    /// Whether the data are meant as they stand, though they look wrongly ordered, joined or padded.
    pub as_is: bool,
    /// Whether the file that is being read has symbols such as `#vii`.
    pub(crate) has_marked_symbols: bool,
    /// How real numbers become symbols. For a model that has a coding, the default is that one.
    pub coding: Option<Coding>,
    /// Whether the values were no text at first, so that a word such as `None` is a symbol.
    pub is_typed: bool,
    /// Whether the coding is a model's own, and no choice of the user.
    pub(crate) inherits_coding: bool,
    /// The symbols of the machine that the data are for. They settle what a short file leaves open.
    pub(crate) expected: Vec<String>,
    pub(crate) expected_pairs: Option<Pairs>,
}

/// Refuses the first of the `options` that is given, since it could have no effect.
pub fn refuse_options(
    cause: &str,
    options: impl IntoIterator<Item = (Setting, bool)>,
) -> Result<()> {
    match options.into_iter().find(|(_, is_given)| *is_given) {
        Some((option, _)) => fail!(Data, "{cause}; leave out {option}"; option),
        None => Ok(()),
    }
}

fn fields(sample: &str) -> impl Iterator<Item = &str> + Clone {
    sample.split(|c: char| c.is_whitespace() || ",\"".contains(c))
}

impl SeriesFormat {
    pub(super) fn check(&self) -> Result<()> {
        if self.by.is_some() && (self.column.is_none() || self.each_line) {
            fail!(
                Settings,
                "{BY} needs {COLUMN}, and cannot go with {EACH_LINE}";
                BY, COLUMN, EACH_LINE
            );
        }
        for (setting, column) in [(GROUP, &self.group), (SUBJECT, &self.subject)] {
            if column.is_some() && !self.is_table() {
                fail!(Settings, "{setting} needs a table: give {COLUMN} or {COLUMNS}"; setting, COLUMN, COLUMNS);
            }
        }
        if self.subject.is_some() && self.weights.is_some() {
            fail!(
                Settings,
                "a row with a weight stands for that many subjects, so {SUBJECT} cannot go with {WEIGHTS}";
                SUBJECT, WEIGHTS
            );
        }
        if self.sort_by.is_some() && (self.column.is_none() || self.has_series_in_rows()) {
            fail!(
                Settings,
                "{SORT_BY} orders the rows of a series, so it needs {COLUMN}, and cannot go with {EACH_LINE} or {WEIGHTS}";
                SORT_BY, COLUMN, EACH_LINE, WEIGHTS
            );
        }
        if self.weights.is_some()
            && (self.by.is_some() || self.column.is_none() && self.columns.is_none())
        {
            fail!(
                Settings,
                "{WEIGHTS} needs a series in each row: give {COLUMN} or {COLUMNS}, and no {BY}";
                WEIGHTS, COLUMN, COLUMNS, BY
            );
        }
        if self.durations.is_some() && (self.column.is_none() || self.has_series_in_rows()) {
            fail!(Settings, "{DURATIONS} needs {COLUMN}, and cannot go with {EACH_LINE} or {WEIGHTS}"; DURATIONS, COLUMN, EACH_LINE, WEIGHTS);
        }
        if self
            .step
            .is_some_and(|step| self.durations.is_none() || !(step > 0.0 && step.is_finite()))
        {
            fail!(Settings, "{STEP} is a number above 0, and needs {DURATIONS}"; STEP, DURATIONS);
        }
        if self.time_format.is_some() && !self.is_table() && !self.has_events() {
            fail!(Settings, "{TIME_FORMAT} is for the times of a table, or of {EVENTS}"; TIME_FORMAT, EVENTS);
        }
        self.encoding()?;
        self.coding.iter().try_for_each(Coding::check)?;
        if self.coding.is_some() && self.read_as == Some(ReadAs::Characters) {
            fail!(
                Settings,
                "measurements are whole fields; leave out {READ_AS_CHARACTERS}";
                READ_AS_CHARACTERS
            );
        }
        if matches!(self.coding, Some(Coding::Quantiles(_))) && self.alphabet.is_some() {
            fail!(
                Settings,
                "{QUANTILES} names its own symbols; leave out {ALPHABET}";
                QUANTILES, ALPHABET
            );
        }
        if self.column.is_some() && self.columns.is_some() {
            fail!(
                Settings,
                "give {COLUMN} for a series down a table, or {COLUMNS}, not both";
                COLUMN, COLUMNS
            );
        }
        if self.columns.as_ref().is_some_and(|range| !range.contains("..")) {
            fail!(Settings, "{COLUMNS} is a range, such as t1..t10 or 2.."; COLUMNS);
        }
        if self.separator.as_ref().is_some_and(|mark| mark.is_empty() || mark.contains(['"', '\n']))
        {
            fail!(
                Settings,
                "{SEPARATOR} must be some text without a quote or a line break";
                SEPARATOR
            );
        }
        if let Some(value) = self.missing.iter().find(|value| self.names(value)) {
            fail!(Settings, "{value:?} is both in {ALPHABET} and {MISSING}"; ALPHABET, MISSING);
        }
        Ok(())
    }

    pub(super) fn encoding(&self) -> Result<&'static Encoding> {
        let name = self.encoding.as_deref().unwrap_or("utf-8");
        let unknown = || error!(Settings, "{name:?} is no {ENCODING}; try utf-16le, latin1, windows-1252 or shift_jis"; ENCODING);
        Encoding::for_label_no_replacement(name.as_bytes()).ok_or_else(unknown)
    }

    /// The spelling of the numbers in one column.
    pub(super) fn decimal_of<'a>(
        &self,
        values: impl Iterator<Item = &'a str> + Clone,
    ) -> Result<Option<Decimal>> {
        self.decimal.map_or_else(|| Decimal::of(values), |given| Ok(Some(given)))
    }

    /// Tells the `coder`, if there is one, how the measurements among these `fields` are spelled.
    pub(super) fn decide_spelling(
        &self,
        fields: &[Field<'_>],
        coder: Option<&mut Coder>,
    ) -> Result<()> {
        let Some(coder) = coder else { return Ok(()) };
        let values = fields.iter().copied().filter(|field| !self.is_missing(field.1));
        coder.decimal = self.decimal_of(values.clone().map(|field| field.1))?;
        let is_date = |(_, value)| {
            self.time_format.is_some() || decimal::number(value, coder.decimal).is_none()
        };
        let has_dates = self.has_events() && values.clone().next().is_some_and(is_date);
        coder.notation = has_dates
            .then(|| Notation::of(values, self.time_format.as_deref(), None))
            .transpose()?;
        Ok(())
    }

    pub(super) fn has_events(&self) -> bool {
        matches!(self.coding, Some(Coding::Events(_)))
    }

    pub(crate) fn is_table(&self) -> bool {
        self.column.is_some() || self.columns.is_some()
    }

    /// Whether the rows say which series they belong to.
    pub(super) fn has_named_rows(&self) -> bool {
        self.by.is_some() || self.subject.is_some() && !self.has_series_in_rows()
    }

    pub(crate) fn has_series_in_rows(&self) -> bool {
        self.each_line || self.columns.is_some() || self.weights.is_some()
    }

    /// Whether one cell of a table holds a whole series.
    pub(super) fn has_series_in_cells(&self) -> bool {
        self.has_series_in_rows() && self.columns.is_none()
    }

    /// The same for data that are to meet `source`, and a warning if they will be treated otherwise
    /// than its own were. Quantiles are those that it was fitted with.
    pub fn for_source(&self, source: Source<'_>) -> (Self, Option<Message>) {
        Self { keep_missing: true, ..self.clone() }.for_model(
            source.symbols(),
            source.pairs(),
            source.observed().coding.as_ref(),
        )
    }

    /// The same for data that a `topology` is to be fitted to. Quantiles are those of these data.
    pub fn for_topology(&self, topology: &Automaton) -> Self {
        let coding = topology.observed.coding.as_ref().filter(|_| self.coding.is_none());
        let is_own = self.coding.is_none() && self.input_coding.is_none();
        let pairs = topology
            .pairs()
            .map(|own| Pairs { coding: own.coding.clone().filter(|_| is_own), ..own.clone() });
        self.for_model(&topology.symbols, pairs.as_ref(), coding).0
    }

    /// The same for the inputs of a transducer, when they are read by themselves.
    pub fn for_inputs_of(&self, pairs: &Pairs) -> Self {
        self.for_symbols(&pairs.inputs, pairs.coding.as_ref()).0
    }

    fn for_model(
        &self,
        symbols: &[String],
        pairs: Option<&Pairs>,
        coding: Option<&Coding>,
    ) -> (Self, Option<Message>) {
        Self { expected_pairs: pairs.cloned(), ..self.clone() }
            .for_symbols(pairs.map_or(symbols, |pairs| &pairs.outputs), coding)
    }

    pub(super) fn for_symbols(
        &self,
        symbols: &[String],
        coding: Option<&Coding>,
    ) -> (Self, Option<Message>) {
        let mut format = Self { expected: symbols.into(), ..self.clone() };
        let Some(own) = coding else { return (format, None) };
        match (&self.coding, own) {
            (None, _) if self.read_as.is_none() => format.inherits_coding = true,
            (Some(Coding::Quantiles(bins)), Coding::Cuts(cuts)) if cuts.len() < *bins => {}
            (Some(other), _) if other != own => {
                return (
                    format,
                    Some(message!("the model was made with {own}, and these data with {other}")),
                );
            }
            _ => return (format, None),
        }
        (Self { coding: Some(own.clone()), ..format }, None)
    }

    /// Whether the text holds nothing but the machine's own symbols, as `simulate` writes them.
    pub(super) fn has_only_symbols(&self, sample: &str) -> bool {
        let is_run = |field: &str| {
            field.len() >= RUN && field.chars().all(|c| self.expects(c.encode_utf8(&mut [0; 4])))
        };
        fields(sample).all(|field| field.is_empty() || self.expects(field) || is_run(field))
    }

    /// Whether a `sample` of only the machine's symbols could as well be measurements, which its cuts
    /// would make other symbols of.
    pub(super) fn could_be_measurements(&self, sample: &str) -> bool {
        let Some(Coding::Cuts(cuts)) = &self.coding else { return false };
        let mut fields = fields(sample).filter(|field| !field.is_empty());
        let moves = |field: &str| {
            symbol::number(field).is_some_and(|value| bin(cuts, value) as f64 != value)
        };
        fields.clone().all(|field| field.len() < RUN) && fields.any(moves)
    }

    pub(super) fn ended(&self, series: Series) -> Result<Series> {
        self.end.iter().try_fold(series, |series, name| series.with_end(name))
    }

    /// Refuses the options that only text could obey.
    pub(super) fn check_is_binary(&self, what: &str) -> Result<()> {
        let options = [
            (COLUMN, self.column.is_some()),
            (COLUMNS, self.columns.is_some()),
            (SEPARATOR, self.separator.is_some()),
            (SKIP, self.skip > 0),
            (HEADER_TRUE, self.header == Some(true)),
        ];
        refuse_options(&format!("{what} has no columns or lines"), options)
    }

    /// Whether the alphabet was given, and has this symbol.
    pub(super) fn names(&self, value: &str) -> bool {
        self.alphabet.iter().flatten().any(|name| symbol::spelling(name) == symbol::spelling(value))
    }

    pub(super) fn expects(&self, value: &str) -> bool {
        self.expected.iter().any(|name| name == value || *name == symbol::spelling(value))
    }

    pub(super) fn is_missing(&self, value: &str) -> bool {
        symbol::is_missing(value, &self.missing, self.is_typed)
    }

    /// A file has no comments if their mark begins a symbol.
    pub(super) fn has_comments(&self) -> bool {
        let mut names = self.alphabet.iter().flatten().chain(&self.missing);
        self.comments.unwrap_or_else(|| !names.any(|name| name.starts_with('#')))
    }

    /// Whether a comma or a semicolon may split fields, since nothing says that it is a symbol.
    fn may_split(&self, mark: &str) -> bool {
        match &self.separator {
            Some(given) => given.trim() == mark,
            None => !self.names(mark),
        }
    }

    /// A spreadsheet writes an empty row as its separators.
    pub(super) fn is_blank(&self, line: &str) -> bool {
        text::is_blank(line) && line.matches([',', ';']).all(|mark| self.may_split(mark))
    }

    /// What a line says, if anything.
    pub(super) fn data<'a>(&self, number: usize, line: &'a str) -> Option<&'a str> {
        let data = if self.has_comments() {
            text::data(number, line, self.has_marked_symbols)?
        } else {
            line
        };
        Some(data).filter(|data| !self.is_blank(data))
    }

    /// The number and data of each line that says something.
    pub(super) fn lines<'a>(
        &self,
        text: &'a str,
    ) -> impl Iterator<Item = (usize, &'a str)> + Clone {
        (1..).zip(text.lines()).filter_map(|(at, line)| Some((at, self.data(at, line)?)))
    }

    /// Whether one heading stands above numbers such as `36,80`. R's row names would not repeat.
    fn is_column_of_decimals(&self, sample: &str) -> bool {
        let mut lines = self.lines(sample).map(|line| line.1.trim());
        let is_heading = |line: &str| !line.contains(',') && line.contains(char::is_alphabetic);
        !self.each_line
            && lines.next().is_some_and(is_heading)
            && lines.clone().any(|line| line.contains(','))
            && lines
                .clone()
                .all(|line| Decimal::Comma.read(line).is_some() || self.is_missing(line))
            && !lines.zip(1..).all(|(line, nth)| {
                line.split(',').next().is_some_and(|name| name.parse() == Ok(nth))
            })
    }

    /// The separator that was given, or else the usual one that the sample has.
    pub(super) fn separator_of(&self, sample: &str) -> Separator<'_> {
        let given = self.separator.as_deref().map(Separator::named);
        let has_decimal_commas = self
            .decimal
            .map_or_else(|| self.is_column_of_decimals(sample), |it| it == Decimal::Comma);
        // In a table with several columns, decimal commas must stand in quotes if commas split it.
        let is_quoted = || sample.contains(",\"") || sample.contains("\",");
        let is_allowed = |mark: &&str| {
            self.may_split(mark) && (*mark != "," || !has_decimal_commas || is_quoted())
        };
        given.unwrap_or_else(|| Separator::among(self.lines(sample), is_allowed))
    }
}
