//! Data series as people have them. Where a file could mean two things, it is refused.

use super::text::{self, Separator};
use crate::Series;
use crate::error::{Result, fail};
use crate::machine::symbol;
use itertools::Itertools;
use rustc_hash::FxHashSet;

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
}

/// A field and the number of its line.
type Field<'a> = (usize, &'a str);

/// A field this long is a run of characters, and no word.
const RUN: usize = 20;

/// Rows with up to so many fields may as well be a table as a wrapped series.
const COLUMNS: usize = 8;

const HEADINGS: &[&str] = &[
    "x",
    "y",
    "s",
    "v1",
    "data",
    "obs",
    "observation",
    "observations",
    "output",
    "seq",
    "sequence",
    "series",
    "state",
    "states",
    "sym",
    "symbol",
    "symbols",
    "value",
    "values",
];

fn rows<'a, 'b>(fields: &'b [Field<'a>]) -> impl Iterator<Item = &'b [Field<'a>]> + Clone {
    fields.chunk_by(|a, b| a.0 == b.0)
}

/// The different values among `fields`, up to a number that is past every limit.
fn distinct<'a>(fields: &[Field<'a>]) -> FxHashSet<&'a str> {
    let mut values = FxHashSet::default();
    for (_, value) in fields {
        if values.insert(*value) && values.len() > 1000 {
            break;
        }
    }
    values
}

/// One word among numbers is a unit, a total or a slip, and no symbol.
fn check_no_stray_word(fields: &[Field<'_>]) -> Result<()> {
    let words = distinct(fields).into_iter().filter(|value| symbol::number(value).is_none());
    if let Ok(word) = words.exactly_one()
        && let Ok((line, _)) = fields.iter().filter(|field| field.1 == word).exactly_one()
        && fields.len() > 1
        && !symbol::is_missing(word)
    {
        fail!(
            Data,
            "line {line}: {word:?} is the only value that is no number; remove it, or name it in --alphabet"
        );
    }
    Ok(())
}

impl Series {
    /// Reads a text file. `docs/inference.md` lists the layouts that it takes.
    pub fn read(file: &[u8], format: &SeriesFormat) -> Result<Self> {
        let text = text::decode(file, usize::MAX)?;
        // A list or array as Python prints it.
        let is_bracketed = text.trim().starts_with('[') && text.trim().ends_with(']');
        let text = if is_bracketed {
            text.replacen('[', " ", 1).trim_end().trim_end_matches(']').into()
        } else {
            text
        };
        let separator = Separator::of(text::lines(&text));
        let mut fields: Vec<Field<'_>> = Vec::new();
        for (number, line) in text::lines(&text) {
            fields.extend(separator.split(line).map(|field| (number, field)));
            if format.column.is_none() && line.trim_end_matches(' ').ends_with([',', ';', '\t']) {
                fields.pop_if(|(_, last)| last.is_empty());
            }
        }
        if let Some(column) = &format.column {
            fields = format.take_column(&fields, column)?;
        } else {
            let first = rows(&fields).next().map_or(0, <[_]>::len);
            let has_header = format.has_header(&fields[..first], &fields[first..])?;
            format.check_not_a_table(&fields, has_header)?;
            fields.drain(..if has_header { first } else { 0 });
        }

        let (alphabet, place) = (format.alphabet.as_deref(), |line| format!("line {line}"));
        if format.read_as(&fields)? == ReadAs::Words {
            if alphabet.is_none() {
                check_no_stray_word(&fields)?;
            }
            return Self::located(|| fields.iter().copied(), alphabet, place);
        }
        let characters = || {
            fields.iter().flat_map(|&(line, field)| {
                let gap = field.is_empty().then_some("");
                field.matches(|c: char| !c.is_whitespace()).chain(gap).map(move |c| (line, c))
            })
        };
        Self::located(characters, alphabet, place)
    }
}

impl SeriesFormat {
    fn is_in_alphabet(&self, value: &str) -> Option<bool> {
        Some(
            self.alphabet
                .as_ref()?
                .iter()
                .any(|name| symbol::spelling(name) == symbol::spelling(value)),
        )
    }

    fn take_column<'a>(&self, fields: &[Field<'a>], column: &str) -> Result<Vec<Field<'a>>> {
        let Some(first) = rows(fields).next() else { return Ok(Vec::new()) };
        let number = column.parse::<usize>().ok();
        // A number names a heading only if there is a header; else it could be a symbol.
        let may_be_heading = self.header.unwrap_or(number.is_none() || first[0].1.is_empty());
        let heading = |row: &[Field<'_>]| {
            let exact = row.iter().position(|field| field.1 == column);
            exact.or_else(|| row.iter().position(|field| field.1.eq_ignore_ascii_case(column)))
        };
        let named = rows(fields).take(if number.is_some() { 1 } else { 5 }).enumerate();
        let named = named
            .filter(|_| may_be_heading)
            .find_map(|(row, fields)| Some((row + 1, heading(fields)?)));
        let (skip, at) = match (named, number) {
            (Some(found), _) => found,
            (None, Some(number)) if (1..=first.len()).contains(&number) => (0, number - 1),
            _ => fail!(
                Data,
                "there is no column {column:?}: give a number from 1 to {}, or one of {}",
                first.len(),
                first.iter().take(20).map(|field| format!("{:?}", field.1)).join(", ")
            ),
        };
        let value = |row: &[Field<'a>]| row.get(at).copied().unwrap_or((row[0].0, ""));
        let mut values = rows(fields).skip(skip).map(value).collect_vec();
        if named.is_none() && self.has_header(&values[..1], &values[1..])? {
            values.remove(0);
        }
        Ok(values)
    }

    /// Whether the `first` row names the data and is no part of it.
    fn has_header(&self, first: &[Field<'_>], rest: &[Field<'_>]) -> Result<bool> {
        if let Some(has_header) = self.header {
            return Ok(has_header);
        }
        let values = distinct(rest);
        let is_foreign = |&(_, value): &Field<'_>| {
            !values.contains(value)
                && symbol::number(value).is_none()
                && self.is_in_alphabet(value) != Some(true)
        };
        let Some(&(line, name)) =
            first.iter().find(|field| is_foreign(field) && !symbol::is_missing(field.1))
        else {
            return Ok(false);
        };
        let characters: FxHashSet<char> = values.iter().flat_map(|value| value.chars()).collect();
        let longest = values.iter().map(|value| value.chars().count()).max().unwrap_or(0);
        let is_more_of_a_run = longest > 1 && name.chars().all(|c| characters.contains(&c));
        if rest.is_empty()
            || name.len() >= RUN && name.chars().unique().count() <= 4
            || is_more_of_a_run && longest >= RUN
        {
            return Ok(false);
        }
        let is_unlike_the_rest =
            values.iter().all(|value| symbol::number(value).is_some() || symbol::is_missing(value))
                || longest == 1 && name.chars().count() > 1
                || longest >= RUN
                || self.alphabet.is_some() && !is_more_of_a_run;
        if is_unlike_the_rest || HEADINGS.contains(&&*name.to_lowercase()) {
            return Ok(true);
        }
        if is_more_of_a_run && values.len() > 16 || first.len() > 1 && !first.iter().all(is_foreign)
        {
            return Ok(false);
        }
        fail!(
            Data,
            "line {line}: {name:?} occurs only here, and may be a header or a symbol; give --header or --no-header"
        )
    }

    fn check_not_a_table(&self, fields: &[Field<'_>], has_header: bool) -> Result<()> {
        let widths = rows(fields).map(<[_]>::len);
        let (Ok(width), true) = (widths.clone().all_equal_value(), widths.count() > 1) else {
            return Ok(());
        };
        let is_of_runs = fields
            .iter()
            .all(|field| field.1.len() >= 8 && field.1.chars().all(char::is_alphanumeric));
        if self.read_as.is_none() && width > 1 && (has_header || width <= COLUMNS && !is_of_runs) {
            let names = fields[..width].iter().map(|field| format!("{:?}", field.1)).join(", ");
            let names = if has_header { format!(" ({names})") } else { String::new() };
            fail!(
                Data,
                "the file is ambiguous: it has {width} columns{names}; choose one with --column, \
                 or read it row by row with --read-as words"
            );
        }
        Ok(())
    }

    fn read_as(&self, fields: &[Field<'_>]) -> Result<ReadAs> {
        if let Some(read_as) = self.read_as.or(self.column.as_ref().map(|_| ReadAs::Words)) {
            return Ok(read_as);
        }
        let mut values = distinct(fields);
        values.retain(|value| !symbol::is_missing(value));
        let length = |value: &&str| value.chars().count();
        let longest = values.iter().map(length).max().unwrap_or(0);
        let is_digits = |value: &&str| value.bytes().all(|byte| byte.is_ascii_digit());
        let is_number = |value: &&str| symbol::number(value).is_some();
        // A run of some hundreds of digits overflows, so it is no number, but no word either.
        let is_word = |value: &&str| !is_number(value) && !is_digits(value);
        let is_digits_and_a_word = values.iter().copied().filter(is_word).count() == 1
            && values.len() > 1
            && values.iter().all(|value| length(value) == 1 || is_word(value));
        if longest <= 1
            || is_digits_and_a_word
            || values.iter().all(is_number) && !values.iter().all(is_digits)
        {
            return Ok(ReadAs::Words);
        }
        if let Some(alphabet) = &self.alphabet {
            let has_words = alphabet.iter().any(|name| symbol::spelling(name).chars().count() > 1);
            return Ok(if has_words { ReadAs::Words } else { ReadAs::Characters });
        }
        let characters = values.iter().flat_map(|value| value.chars()).unique().count();
        let repeats = fields.len() >= 2 * values.len() && values.len() <= 16;
        let is_wrapped =
            fields[..fields.len() - 1].iter().map(|field| length(&field.1)).all_equal();
        if fields.len() == 1
            || longest >= RUN && !(repeats && characters > 8)
            || is_wrapped && characters <= 4 && (values.len() > 16 || longest >= 8 && !repeats)
        {
            return Ok(ReadAs::Characters);
        }
        let has_leading_zero = values.iter().any(|value| value.len() > 1 && value.starts_with('0'));
        let is_integers = !is_wrapped
            && !has_leading_zero
            && values.iter().all(is_digits)
            && (longest <= 2 || characters > 4);
        if is_integers || characters > values.len() && !has_leading_zero && (repeats || !is_wrapped)
        {
            return Ok(ReadAs::Words);
        }
        let (line, value) = fields.iter().find(|field| length(&field.1) > 1).unwrap_or(&fields[0]);
        fail!(
            Data,
            "line {line}: the file is ambiguous: {value:?} may be one symbol or several; \
             give --read-as words or --read-as characters"
        )
    }
}
