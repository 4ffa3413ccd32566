//! Files that are all series: runs of characters, or fields row by row.

use super::comments::Comments;
use super::layout::{Field, rows};
use super::lines::{Piece, cut_between_symbols, each_piece};
use super::wrapping::Wrapping;
use super::{SeriesFormat, Skipped};
use crate::data::{Builder, symbol};
use crate::error::Location::Line;
use crate::error::{Result, fail};
use crate::message::message;
use crate::read::text::{self, Separator};
use crate::read::{ReadAs, Reading};
use crate::setting::{
    ALPHABET, AS_IS, COLUMNS, EACH_LINE, READ_AS_WORDS, SEPARATOR, SKIP, SPLIT_AT_MISSING,
};
use itertools::Itertools;
use std::cmp::Ordering;
use std::io::BufRead;

/// One long line can fill the sample, and no rule needs more fields than this.
const MOST_FIELDS: usize = 1 << 19;

/// The number of lines that show labels, if each begins with a value of its own.
const LABELLED_LINES: usize = 4;

/// The fields of a line as they are written. A spreadsheet pads short rows with empty cells, which
/// `is_padded` drops.
fn fields<'a>(
    line: &'a str,
    separator: Separator<'_>,
    is_padded: bool,
) -> impl Iterator<Item = &'a str> {
    let mut line = line.trim_end_matches(' ');
    while let Some(rest) = separator.mark().and_then(|mark| line.strip_suffix(mark)) {
        line = rest.trim_end_matches(' ');
        if !is_padded {
            break;
        }
    }
    separator.fields(line).filter(move |_| !line.is_empty())
}

/// The number of symbols on each line, as far as it tells of several series.
#[derive(Default)]
struct Lengths {
    lines: usize,
    first: usize,
    last: usize,
    longest: usize,
    /// Whether some line before the last differs from the first.
    are_uneven: bool,
}

impl Lengths {
    fn add(&mut self, length: usize) {
        self.are_uneven |= self.last != self.first;
        self.first = if self.lines == 0 { length } else { self.first };
        self.lines += 1;
        self.last = length;
        self.longest = self.longest.max(length);
    }

    /// A wrapped series has even lines, and a shorter last one. If that is as long, only the user knows.
    fn check(&self, format: &SeriesFormat) -> Result<()> {
        let shape = match self.last.cmp(&self.first) {
            _ if self.lines < 2 || self.longest < 2 || format.as_is => return Ok(()),
            Ordering::Less if !self.are_uneven => return Ok(()),
            Ordering::Equal if !self.are_uneven && format.read_as.is_some() => return Ok(()),
            Ordering::Equal if !self.are_uneven => format!("{} symbols each", self.first),
            _ => "uneven length".into(),
        };
        fail!(
            Data,
            "there are {} lines of {shape}; give {EACH_LINE} if each is a series, or {AS_IS} to join them into one",
            self.lines; EACH_LINE, AS_IS
        )
    }
}

fn check_no_labels(fields: &[Field<'_>]) -> Result<()> {
    let times = fields.iter().counts_by(|field| field.1);
    let firsts = rows(fields).filter(|row| row.len() > 1).map(|row| row[0]).collect_vec();
    let labels = firsts.iter().filter(|first| times[first.1] == 1).collect_vec();
    if firsts.iter().map(|first| first.1).all_unique() && labels.len() >= LABELLED_LINES {
        let (line, label) = labels[0];
        fail!(
            at Line(*line),
            "each line seems to begin with a label, such as {label:?}; leave it out with {COLUMNS} 2.., or give {ALPHABET}";
            COLUMNS, ALPHABET
        );
    }
    Ok(())
}

/// Refuses the formats of automata learning, whose lines give their length before their symbols.
fn check_no_lengths(fields: &[Field<'_>]) -> Result<()> {
    let Some(first) = rows(fields).next() else { return Ok(()) };
    let has_counts = first.len() == 2 && first.iter().all(|field| field.1.parse::<usize>().is_ok());
    let body = rows(fields).skip(usize::from(has_counts)).collect_vec();
    // Lines that are all short could be so by chance.
    let is_telling = body.len() >= LABELLED_LINES
        && body.iter().any(|row| row.len() > 3)
        && (has_counts || !body.iter().map(|row| row.len()).all_equal());
    let gives_length = |at: &usize| {
        body.iter()
            .all(|row| row.get(*at).is_some_and(|field| field.1.parse() == Ok(row.len() - at - 1)))
    };
    if let Some(at) = (0..2).find(gives_length).filter(|_| is_telling) {
        let skip = has_counts.then(|| message!("{SKIP} {} and ", first[0].0; SKIP));
        fail!(
            Data,
            "each line gives its length before its symbols, as in the Abbadingo format; \
             give {skip}{COLUMNS} {}.. for the symbols alone, or {READ_AS_WORDS} for every field",
            at + 2; skip, COLUMNS, READ_AS_WORDS
        );
    }
    Ok(())
}

/// Refuses words such as `(0` and `1)`, which are parts of something that was split in the wrong places.
fn check_no_split_brackets(names: &[String]) -> Result<()> {
    let balance = |name: &str| {
        name.matches(['(', '[', '{']).count().cmp(&name.matches([')', ']', '}']).count())
    };
    let words = || names.iter().filter(|name| name.contains(char::is_alphanumeric));
    if let Some(open) = words().find(|name| balance(name).is_gt())
        && let Some(close) = words().find(|name| balance(name).is_lt())
    {
        fail!(
            Data,
            "the file is ambiguous: {open:?} and {close:?} may be symbols, or parts of something in brackets; \
             remove the brackets, or give {SEPARATOR} or {READ_AS_WORDS}";
            SEPARATOR, READ_AS_WORDS
        );
    }
    Ok(())
}

pub fn read(
    sample: &str,
    is_whole: bool,
    text: impl BufRead,
    format: &SeriesFormat,
    builder: &mut Builder,
    skipped: &mut Skipped,
) -> Result<Reading> {
    let wrapping = Wrapping::of(sample, is_whole, format)?;
    let lines = format.lines(sample).filter_map(|(at, line)| Some((at, wrapping.values(line)?)));
    let mut separator = format.separator_of(sample);
    if format.separator.is_none() && separator.mark().is_none() {
        separator = format
            .decide_mark(&lines.clone().take(MOST_FIELDS).collect_vec())?
            .unwrap_or(separator);
    }
    let split = |line| {
        fields(line, separator, format.each_line).map(|field| text::unquoted(wrapping.bare(field)))
    };
    let is_one_quoted_row = lines.clone().exactly_one().is_ok_and(|(_, line)| {
        fields(line, separator, false).take(MOST_FIELDS / 8).all(|field| field.starts_with('"'))
    });
    let located = lines.flat_map(|(number, line)| split(line).map(move |field| (number, field)));
    let mut fields = located.take(MOST_FIELDS).collect_vec();
    // The sample may end within a field.
    if !is_whole && !sample.ends_with('\n') && rows(&fields).last().is_some_and(|row| row.len() > 1)
    {
        fields.pop();
    }
    if let Some((line, gap)) = fields.iter().find(|f| wrapping.is_gap(f.1) && !format.names(f.1)) {
        fail!(
            at Line(*line),
            "{gap:?} stands for values that were not printed; save the whole array, as numpy.save does, or name it in {ALPHABET}";
            ALPHABET
        );
    }
    if format.read_as.is_none() {
        // The last line may have been cut.
        let cut =
            rows(&fields).last().filter(|_| fields.len() == MOST_FIELDS).map_or(0, <[_]>::len);
        check_no_lengths(&fields[..fields.len() - cut])?;
    }
    let (first, rest) = fields.split_at(rows(&fields).next().map_or(0, <[_]>::len));
    let is_vector = wrapping.is_one_vector(format.lines(sample).next().map_or("", |line| line.1));
    let header = if is_vector { Ok(false) } else { format.decide_header(first, rest) };
    // A table is refused with or without a header, so a doubt about that can wait.
    if !is_vector && (header.is_ok() || format.check_not_a_table(&fields, false).is_err()) {
        format.check_not_a_table(&fields, *header.as_ref().unwrap_or(&true))?;
    }
    let has_header = header?;
    let (header_line, fields) = if has_header {
        (first.first().map_or(0, |field| field.0), rest)
    } else {
        (0, &fields[..])
    };
    let read_as = format.decide_symbols(fields, separator, is_one_quoted_row);
    if format.each_line
        && format.alphabet.is_none()
        && format.coding.is_none()
        && !matches!(read_as, Ok(ReadAs::Characters))
    {
        check_no_labels(fields)?;
    }
    let read_as = read_as?;
    if read_as == ReadAs::Characters {
        format.check_no_mark_in_runs(fields, separator)?;
    }
    format.decide_spelling(fields, builder.coder.as_mut())?;

    let comments = Comments::new(sample, format);
    let mut lengths = Lengths::default();
    let known = builder.names().len();
    let has_one_a_line = rows(fields).all(|row| row.len() == 1);
    let cut = |number, start: &str| {
        let may_cut = number > header_line && matches!(wrapping, Wrapping::None | Wrapping::List);
        cut_between_symbols(start, number, format, separator, read_as).filter(|_| may_cut)
    };
    let mut length = 0;
    builder.has_padding = format.each_line;
    each_piece(text, cut, |Piece { number, text: line, is_first, is_last }| {
        let Some(data) = format.data(number, line).filter(|_| number > header_line) else {
            if number == header_line {
                skipped.add(number, "header");
            } else if !format.is_blank(line) {
                comments.check(number, line, lengths.lines > 0)?;
                skipped.add(number, "comment");
            }
            return Ok(());
        };
        let Some(values) = wrapping.values(data) else {
            let Some(note) = wrapping.note(data) else {
                fail!(at Line(number), "this is no part of the vector that R printed; remove it");
            };
            skipped.add(number, note);
            return Ok(());
        };
        let begins = wrapping.begins(data, format.each_line);
        if is_first && (skipped.follows_gap(number, number) && format.split_at_missing || begins) {
            builder.end()?;
        }
        if data.len() < line.len() {
            comments.check(number, &line[data.len()..], true)?;
            skipped.add(number, "only the comment at its end");
        }
        for field in
            self::fields(values, separator, format.each_line).map(|field| wrapping.bare(field))
        {
            let pushed = match read_as {
                ReadAs::Characters => builder.push_characters(number, text::unquoted(field)),
                _ => builder.push_cell(number, &text::cell(field)).map(|()| 1),
            };
            length += pushed.map_err(|error| match separator.mark().filter(|_| format.separator.is_none()) {
    Some(mark) if error.message().settings().contains(&SPLIT_AT_MISSING) => error.with_advice(message!("if {mark:?} is a symbol, give another {SEPARATOR}, such as space"; SEPARATOR)),
    _ => error,
})?;
        }
        if is_last {
            lengths.add(std::mem::take(&mut length));
        }
        Ok(())
    })?;

    let mut warnings = Vec::new();
    if read_as == ReadAs::Words {
        let is_guessed =
            format.read_as.is_none() && format.alphabet.is_none() && format.separator.is_none();
        if is_guessed && !is_one_quoted_row {
            check_no_split_brackets(&builder.names()[known..])?;
        }
        builder.check_no_stray_word()?;
        warnings
            .extend(skipped.gap_warning(format).filter(|_| has_one_a_line && !format.each_line));
        let is_short =
            |name: &str| symbol::spelling(name).chars().nth(1).is_none() || format.is_missing(name);
        let late_word = builder.names().iter().find(|name| !is_short(name)).filter(|_| {
            format.coding.is_none() && !is_whole && fields.iter().all(|f| is_short(f.1))
        });
        warnings.extend(late_word.map(|name| {
            message!("{name:?} is one symbol, though the file began with single characters")
        }));
    }
    if !format.each_line && wrapping == Wrapping::None {
        lengths.check(format)?;
    }
    let unit = match (read_as, separator) {
        (ReadAs::Characters, _) => "runs of characters".into(),
        _ if has_one_a_line => "a symbol on each line".into(),
        (_, separator) => format!("fields split by {separator}"),
    };
    let header =
        if has_header { format!(", under a header on line {header_line}") } else { String::new() };
    let series = if format.each_line { ", a series on each line" } else { "" };
    Ok(Reading::new(format!("{unit}{header}{series}"), warnings))
}
