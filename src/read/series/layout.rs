//! The decisions about a file: what splits it, whether it has a header, and what a symbol is.

use super::SeriesFormat;
use super::format::RUN;
use crate::data::symbol;
use crate::error::Location::Line;
use crate::error::{Result, fail};
use crate::machine::MAX_ALPHABET;
use crate::machine::limits::MAX_SYMBOLS;
use crate::message::message;
use crate::read::ReadAs;
use crate::read::text::Separator;
use crate::setting::{
    COLUMN, COLUMNS, DECIMAL_COMMA, EACH_LINE, HEADER_FALSE, HEADER_TRUE, READ_AS_CHARACTERS,
    READ_AS_WORDS, SEPARATOR, SEPARATOR_SPACE, SEVERAL,
};
use itertools::Itertools;
use rustc_hash::FxHashSet;

/// A field and the number of its line.
pub type Field<'a> = (usize, &'a str);

/// A field this long may be a run: sequence formats wrap in blocks of 8 or 10.
const SHORT_RUN: usize = 8;

/// Runs mostly have so few kinds of character, as DNA does, and long words more than twice that.
const FEW_KINDS: usize = 4;

/// The most fields in rows that may as well be a table as a wrapped series.
const MOST_COLUMNS: usize = 8;

/// The different values past which more tell nothing new.
const ENOUGH_VALUES: usize = 1000;

/// What people write between the steps of a path. Each comes before those that it contains.
const MARKS: [&str; 15] =
    [" -> ", " => ", " → ", " > ", " | ", " - ", "->", "=>", "→", ">", "|", "-", " / ", "/", ":"];

/// The most parts of a date or a time, with `/` or `:` between them.
const DATE_PARTS: usize = 3;

/// What people call a lone column.
const HEADINGS: &str = "x y s v1 data obs observation observations output seq sequence series state states sym symbol symbols value values";

pub fn rows<'a, 'b>(fields: &'b [Field<'a>]) -> impl Iterator<Item = &'b [Field<'a>]> + Clone {
    fields.chunk_by(|a, b| a.0 == b.0)
}

fn distinct<'a>(fields: &[Field<'a>]) -> FxHashSet<&'a str> {
    fields.iter().map(|field| field.1).unique().take(ENOUGH_VALUES).collect()
}

/// In characters, with accents composed.
fn length(value: &str) -> usize {
    symbol::composed(value).chars().count()
}

fn is_digits(value: &str) -> bool {
    value.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_number(value: &str) -> bool {
    symbol::number(value).is_some()
}

/// What the rules may ask about the fields of the sample.
struct Facts<'a> {
    format: &'a SeriesFormat,
    fields: &'a [Field<'a>],
    /// The different values that are not missing.
    values: FxHashSet<&'a str>,
    longest: usize,
    /// The number of different characters.
    kinds: usize,
    /// The values are few enough for an alphabet, and occur twice on average.
    repeat: bool,
    /// All fields but the last are equally long.
    is_wrapped: bool,
    has_leading_zero: bool,
    /// The fields are split by more than spaces.
    is_marked: bool,
    is_one_quoted_row: bool,
}

impl Facts<'_> {
    fn all(&self, test: impl Fn(&str) -> bool) -> bool {
        self.values.iter().all(|value| test(value))
    }

    fn has_one_word_among_digits(&self) -> bool {
        // A run of some hundreds of digits overflows, so it is no number, but no word either.
        let is_word = |value: &str| !is_number(value) && !is_digits(value);
        self.values.iter().filter(|value| is_word(value)).count() == 1
            && self.values.len() > 1
            && self.all(|value| length(value) == 1 || is_word(value))
    }

    fn alphabet_has_words(&self) -> Option<bool> {
        Some(self.format.alphabet.as_ref()?.iter().any(|name| length(&symbol::spelling(name)) > 1))
    }

    fn has_codes(&self) -> bool {
        let is_code = |value: &str| {
            let number = value.trim_start_matches(char::is_alphabetic);
            (1..value.len()).contains(&number.len()) && is_digits(number)
        };
        let is_short_word =
            |value: &str| self.is_marked && length(value) < SHORT_RUN && !is_digits(value);
        self.fields.len() >= 2 * self.values.len()
            && self.all(|value| is_code(value) || is_short_word(value))
    }

    fn has_integers(&self) -> bool {
        !self.is_wrapped
            && !self.has_leading_zero
            && self.all(is_digits)
            && (self.longest <= 2 || self.kinds > FEW_KINDS)
    }
}

/// A condition in the manual's words, its test, and what a symbol then is.
type Rule = (&'static str, fn(&Facts<'_>) -> bool, ReadAs);

/// The first rule that holds decides. `docs/data.md` prints this table.
const RULES: [Rule; 12] = {
    use ReadAs::{Characters, Words};
    [
        ("every field is one character", |f| f.longest <= 1, Words),
        (
            "every field is written as `$'…'`, or they repeat and stand in quotes on one line",
            |f| f.all(|value| value.starts_with("$'")) || f.repeat && f.is_one_quoted_row,
            Words,
        ),
        (
            "all are single digits but one word, which is then an error",
            |f| f.has_one_word_among_digits(),
            Words,
        ),
        (
            "all are numbers, and some have a sign, a point or an exponent",
            |f| f.all(is_number) && !f.all(is_digits),
            Words,
        ),
        (
            "`--alphabet` has a symbol of several characters, or there is none and `--separator` leaves no lines of runs",
            |f| {
                f.alphabet_has_words().unwrap_or(
                    f.format.separator.is_some()
                        && (f.longest < RUN || rows(f.fields).any(|row| row.len() > 1)),
                )
            },
            Words,
        ),
        ("`--alphabet` is given", |f| f.format.alphabet.is_some(), Characters),
        (
            "there is one field, or one on each line with `--each-line`",
            |f| {
                f.fields.len() == 1
                    || f.format.each_line && rows(f.fields).all(|row| row.len() == 1)
            },
            Characters,
        ),
        (
            "a field has 20 characters, and they are not a few long words that repeat",
            |f| f.longest >= RUN && !(f.repeat && f.kinds > 2 * FEW_KINDS),
            Characters,
        ),
        (
            "fields of one length, over up to 4 characters, have over 16 values, or have 8 characters and seldom repeat",
            |f| {
                f.is_wrapped
                    && f.kinds <= FEW_KINDS
                    && (f.values.len() > MAX_SYMBOLS || f.longest >= SHORT_RUN && !f.repeat)
            },
            Characters,
        ),
        (
            "they are integers of different lengths, up to 99 or with over 4 different digits",
            |f| f.has_integers(),
            Words,
        ),
        (
            "they have more different characters than values, and repeat or differ in length",
            |f| f.kinds > f.values.len() && !f.has_leading_zero && (f.repeat || !f.is_wrapped),
            Words,
        ),
        (
            "they repeat, and are codes such as `B2`, or short words split by more than spaces",
            |f| f.has_codes(),
            Words,
        ),
    ]
};

impl SeriesFormat {
    /// The mark that stands between every two symbols of the `lines`, as in `a > b > a`, if any.
    pub(super) fn decide_mark(&self, lines: &[Field<'_>]) -> Result<Option<Separator<'static>>> {
        let occurs = |mark: &&str| lines.iter().any(|line| line.1.contains(mark));
        let mark = MARKS.into_iter().find(occurs).filter(|mark| !self.names(mark.trim()));
        let Some(mark) =
            mark.filter(|_| self.read_as != Some(ReadAs::Characters) && self.coding.is_none())
        else {
            return Ok(None);
        };
        let marked = || lines.iter().filter(|line| line.1.contains(mark));
        let steps = marked()
            .flat_map(|&(number, line)| line.trim().split(mark).map(move |step| (number, step)))
            .collect_vec();
        let values = distinct(&steps);
        let kinds = values.iter().flat_map(|value| value.chars()).unique().count();
        let is_step = |value: &&str| {
            !value.is_empty()
                && value.trim() == *value
                && !(["-", "/", ":"].contains(&mark) && value.contains(' '))
        };
        // A word such as `non-REM` on each line is a symbol, and no path.
        let are_words = !self.has_series_in_rows() && lines.len() >= 2 * distinct(lines).len();
        let are_dates =
            mark.contains(['/', ':']) && rows(&steps).all(|row| row.len() <= DATE_PARTS);
        let repeat = steps.len() >= 2 * values.len() && values.len() <= MAX_ALPHABET;
        if are_words
            || are_dates
            || !repeat
            || kinds < 2
            || !values.iter().all(is_step)
            || 2 * marked().count() < lines.len()
        {
            return Ok(None);
        }
        // In `01-1-110` the mark may be a symbol that never comes twice in a row.
        let is_plain = mark.len() > 1
            || self.read_as.is_some()
            || kinds > FEW_KINDS.min(values.len())
            || values.iter().map(|value| length(value)).all_equal();
        if !is_plain {
            fail!(
                at Line(steps[0].0),
                "the file is ambiguous: {mark:?} may split symbols, or be one; \
                 give {SEPARATOR} {mark:?}, or {READ_AS_CHARACTERS}";
                SEPARATOR, READ_AS_CHARACTERS
            );
        }
        Ok(Some(Separator::named(mark)))
    }

    pub(super) fn decide_symbols(
        &self,
        fields: &[Field<'_>],
        separator: Separator<'_>,
        is_one_quoted_row: bool,
    ) -> Result<ReadAs> {
        if let Some(read_as) = self.read_as.or(self.coding.as_ref().map(|_| ReadAs::Words)) {
            return Ok(read_as);
        }
        let mut values = distinct(fields);
        values.retain(|value| !self.is_missing(value));
        if !values.is_empty() && values.iter().all(|value| self.expects(value)) {
            return Ok(ReadAs::Words);
        }
        let facts = Facts {
            format: self,
            fields,
            longest: values.iter().map(|value| length(value)).max().unwrap_or(0),
            kinds: values.iter().flat_map(|value| value.chars()).unique().count(),
            repeat: fields.len() >= 2 * values.len() && values.len() <= MAX_SYMBOLS,
            is_wrapped: fields.iter().rev().skip(1).map(|field| length(field.1)).all_equal(),
            has_leading_zero: values.iter().any(|value| value.len() > 1 && value.starts_with('0')),
            is_marked: separator.mark().is_some(),
            is_one_quoted_row,
            values,
        };
        if let Some(&(.., read_as)) = RULES.iter().find(|(_, holds, _)| holds(&facts)) {
            return Ok(read_as);
        }
        let (line, value) = fields.iter().find(|field| length(field.1) > 1).unwrap_or(&fields[0]);
        let or_lines = rows(fields).all(|row| row.len() == 1).then(|| {
            message!(
                ", or {EACH_LINE} for a series a line";
                EACH_LINE
            )
        });
        fail!(
            at Line(*line),
            "the file is ambiguous: {value:?} may be one symbol or several; \
             give {READ_AS_WORDS} or {READ_AS_CHARACTERS}{or_lines}";
            READ_AS_WORDS, READ_AS_CHARACTERS, or_lines
        )
    }

    /// Refuses the `items` of a list if they look like the runs of a file.
    pub(super) fn check_are_symbols(&self, items: &[&str]) -> Result<()> {
        let fields = items.iter().map(|&item| (1, item)).collect_vec();
        let long = items.iter().find(|item| length(item) >= FEW_KINDS);
        if let Some(item) = long.filter(|_| items.len() > 1 && self.alphabet.is_none())
            && !matches!(
                self.decide_symbols(&fields, Separator::named(","), false),
                Ok(ReadAs::Words)
            )
        {
            fail!(
                Data,
                "each item, such as {:?}, may be a series: give {SEVERAL}, or {READ_AS_WORDS} if each is one symbol", symbol::clipped(item);
                SEVERAL, READ_AS_WORDS
            );
        }
        Ok(())
    }

    /// Refuses a comma or a semicolon that was taken for a separator, if it looks like a symbol: it stands
    /// alone on a line and splits no other, or what it splits outside of a table is itself a series.
    pub(super) fn check_marks_split(&self, sample: &str) -> Result<()> {
        if self.separator.is_some() {
            return Ok(());
        }
        let separator = self.separator_of(sample);
        let splits = |mark: &str| self.lines(sample).any(|line| line.1.contains(mark));
        let marks =
            [",", ";"].into_iter().filter(|mark| !self.names(mark) && !splits(mark)).collect_vec();
        let alone = (1..)
            .zip(sample.lines())
            .map(|(at, line)| (at, line.trim()))
            .find(|line| marks.contains(&line.1));
        let is_series = |field: &str| {
            let field = field.trim();
            !field.starts_with(['"', '\''])
                && (field.ends_with(',')
                    || !field.split([' ', ',', '\t']).filter(|word| !word.is_empty()).all_unique())
        };
        let between =
            separator.mark().filter(|&mark| mark != "\t" && !self.is_table()).and_then(|mark| {
                let (at, _) = self.lines(sample).find(|line| {
                    line.1.contains(mark)
                        && separator.fields(line.1).take(ENOUGH_VALUES).any(is_series)
                })?;
                Some((at, mark))
            });
        if let Some((line, mark)) = alone.or(between) {
            fail!(at Line(line), "{mark:?} may be a symbol or a separator; give the one that this file has as {SEPARATOR}, which may be space"; SEPARATOR);
        }
        Ok(())
    }

    /// Refuses runs of characters with a comma or a semicolon in them, which may be one of the characters.
    pub(super) fn check_no_mark_in_runs(
        &self,
        fields: &[Field<'_>],
        separator: Separator<'_>,
    ) -> Result<()> {
        let split =
            rows(fields).find(|row| row.len() > 1 && row.iter().any(|field| length(field.1) > 1));
        if let Some((row, mark)) =
            split.zip(separator.mark().filter(|mark| [",", ";"].contains(mark)))
            && self.separator.is_none()
            && self.alphabet.is_none()
        {
            fail!(
                at Line(row[0].0),
                "{mark:?} may split the runs of characters, or be one of them; give {READ_AS_CHARACTERS} with {SEPARATOR} {mark:?}, or for a symbol with {SEPARATOR_SPACE}";
                READ_AS_CHARACTERS, SEPARATOR, SEPARATOR_SPACE
            );
        }
        Ok(())
    }

    /// Whether the `first` row names the data and is no part of it.
    pub(super) fn decide_header(&self, first: &[Field<'_>], rest: &[Field<'_>]) -> Result<bool> {
        if let Some(has_header) = self.header {
            return Ok(has_header);
        }
        let values = distinct(rest);
        let is_known = |value: &str| {
            let names =
                values.iter().copied().chain(self.alphabet.iter().flatten().map(String::as_str));
            names.map(symbol::spelling).contains(&symbol::spelling(value))
        };
        let is_measured = |value: &str| {
            self.coding.is_some() && value.starts_with(|c: char| c.is_ascii_digit() || c == '-')
        };
        let is_foreign = |&(_, value): &Field<'_>| {
            !values.contains(value)
                && !is_number(value)
                && !is_known(value)
                && !self.expects(value)
                && !is_measured(value)
        };
        let foreign = first
            .iter()
            .take(ENOUGH_VALUES)
            .find(|field| is_foreign(field) && !self.is_missing(field.1));
        let Some(&(line, name)) = foreign.filter(|_| !rest.is_empty()) else { return Ok(false) };

        let characters: FxHashSet<char> = values.iter().flat_map(|value| value.chars()).collect();
        let longest = values.iter().map(|value| length(value)).max().unwrap_or(0);
        let has_their_characters = longest > 1 && name.chars().all(|c| characters.contains(&c));
        // A series may have a rare symbol that no other has, but most of its symbols they have too.
        let shared = name.chars().filter(|c| characters.contains(c)).count();
        let shortest = values.iter().map(|value| length(value)).min().unwrap_or(0);
        let is_like_them = longest > 1
            && 2 * shared > length(name)
            && !name.contains(|c| "_ ".contains(c) && !characters.contains(&c));
        let is_itself_a_run = name.len() >= RUN && name.chars().unique().count() <= FEW_KINDS
            || is_like_them
                && first.len() == 1
                && length(name) >= shortest.clamp(SHORT_RUN + 1, RUN)
                && (self.each_line || longest >= RUN);
        let rest_are_numbers =
            values.iter().all(|value| is_number(value) || self.is_missing(value));
        // Headings do not repeat, so this is a row of data with a slip in it.
        let known = first.iter().map(|field| field.1).filter(|value| values.contains(value));
        let is_mostly_data = 2 * known.clone().count() > first.len() && !known.clone().all_unique();
        // The first that holds decides.
        let rules = [
            (self.coding.is_some(), true),
            (is_itself_a_run || is_mostly_data, false),
            (has_their_characters && (longest >= RUN || self.each_line && first.len() == 1), false),
            (rest_are_numbers && !is_like_them, true),
            (longest == 1 && length(name) > 1, true),
            (longest >= RUN && !is_like_them, true),
            (self.alphabet.is_some() && !has_their_characters, true),
            (HEADINGS.split(' ').contains(&&*name.to_lowercase()), true),
            (has_their_characters && values.len() > MAX_SYMBOLS, false),
            (!first.iter().take(ENOUGH_VALUES).all(is_foreign), false),
        ];
        match rules.into_iter().find(|(holds, _)| *holds) {
            Some((_, has_header)) => Ok(has_header),
            None => fail!(
                at Line(line),
                "{name:?} occurs only here, and may be a header or a symbol; give {HEADER_TRUE} or {HEADER_FALSE}";
                HEADER_TRUE, HEADER_FALSE
            ),
        }
    }

    pub(super) fn check_not_a_table(&self, fields: &[Field<'_>], has_header: bool) -> Result<()> {
        let widths = rows(fields).map(<[_]>::len).collect_vec();
        let [first, width, ..] = widths[..] else { return Ok(()) };
        // Under a header, rows that are uneven or have names of their own are a table too.
        let is_headed = has_header && first > 1 && width > 1;
        let is_of_runs = fields
            .iter()
            .all(|field| field.1.len() >= SHORT_RUN && field.1.chars().all(char::is_alphanumeric));
        let is_narrow =
            widths.iter().all_equal() && (2..=MOST_COLUMNS).contains(&width) && !is_of_runs;
        if self.read_as.is_none() && !self.each_line && (is_headed || is_narrow) {
            let names =
                fields[..first].iter().take(RUN).map(|field| format!("{:?}", field.1)).join(", ");
            let names = if has_header { format!(" ({names})") } else { String::new() };
            let or_decimals = (first == 2 && fields.iter().all(|field| is_number(field.1)))
    .then(|| message!("; for numbers with a decimal comma give {DECIMAL_COMMA}"; DECIMAL_COMMA));
            fail!( Data, "the file is ambiguous: it has {first} columns{names}; choose one with {COLUMN}, \
                 read it row by row with {READ_AS_WORDS}, or take a series a line with {EACH_LINE} or {COLUMNS}{or_decimals}"; COLUMN, READ_AS_WORDS, EACH_LINE, COLUMNS, or_decimals
            );
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_prints_the_rules() {
        let page = include_str!("../../../docs/data.md").to_lowercase();
        let place = |(words, _, read_as): super::Rule| {
            page.find(&format!("| {words} | {read_as:?} |").to_lowercase()).expect(words)
        };
        assert!(super::RULES.map(place).is_sorted());
    }
}
