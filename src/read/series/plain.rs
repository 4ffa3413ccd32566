//! Files that are all series: runs of characters, fields row by row, and FASTA.

use super::layout::{Field, rows};
use super::{Gaps, ReadAs, Reading, SeriesFormat};
use crate::error::{Result, fail};
use crate::infer::Builder;
use crate::machine::symbol;
use crate::read::stream::read_failed;
use crate::read::text::{self, Separator};
use itertools::Itertools;
use std::io::BufRead;

/// One long line can fill the sample, and no rule needs more fields than this.
const MOST_FIELDS: usize = 1 << 19;

/// So many lines that each begin with a value of their own have labels.
const LABELLED_LINES: usize = 4;

fn each_line(
    mut text: impl BufRead,
    mut visit: impl FnMut(usize, &str) -> Result<()>,
) -> Result<()> {
    let mut line = String::new();
    for number in 1.. {
        line.clear();
        if text.read_line(&mut line).map_err(read_failed)? == 0 {
            break;
        }
        visit(number, line.strip_suffix('\n').unwrap_or(&line))?;
    }
    Ok(())
}

fn fasta(
    sample: &str,
    text: impl BufRead,
    format: &SeriesFormat,
    builder: &mut Builder,
) -> Result<Reading> {
    let is_data = |line: &&str| !line.starts_with(['>', ';', '#']);
    let is_nucleic =
        sample.lines().filter(is_data).flat_map(str::chars).all(|c| "ACGTUNacgtun \t".contains(c));
    // There N is an unknown base, unless the user says that it is a symbol.
    let is_unknown = |c: char| {
        is_nucleic
            && "Nn".contains(c)
            && !format.alphabet.iter().flatten().any(|name| name.starts_with(c))
    };
    each_line(text, |number, line| {
        if line.starts_with('>') {
            builder.end()?;
        }
        for (nth, known) in line.split(is_unknown).enumerate().filter(|_| is_data(&line)) {
            if nth > 0 {
                builder.push_missing(number, "N")?;
            }
            if !known.is_empty() {
                builder.push_characters(number, known)?;
            }
        }
        Ok(())
    })?;
    Ok(Reading { layout: "FASTA, a series for each record".into(), warnings: Vec::new() })
}

/// How a line falls into fields.
struct Splitter {
    separator: Separator,
    /// A list or array as Python prints it.
    is_bracketed: bool,
    /// A list of them, one on each line.
    is_nested: bool,
    /// A spreadsheet pads short rows with empty cells.
    is_padded: bool,
}

impl Splitter {
    fn fields<'a>(&self, mut line: &'a str) -> impl Iterator<Item = &'a str> {
        if self.is_bracketed {
            line = line.trim().trim_end_matches(|c| self.is_nested && c == ',');
            line = line.trim_start_matches('[').trim_end_matches(']');
        }
        let is_mark = |c: char| self.separator.mark() == Some(c);
        line = line.trim_end_matches(|c: char| c == ' ' || self.is_padded && is_mark(c));
        let line = line.strip_suffix(is_mark).unwrap_or(line);
        self.separator.split(line).filter(move |_| !line.is_empty())
    }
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
        (self.lines, self.last, self.longest) = (self.lines + 1, length, self.longest.max(length));
    }

    /// A wrapped series has even lines, and a shorter last one.
    fn warning(&self) -> Option<String> {
        let shape = match self.last.cmp(&self.first) {
            _ if self.lines < 2 || self.longest < 2 => return None,
            std::cmp::Ordering::Less if !self.are_uneven => return None,
            std::cmp::Ordering::Equal if !self.are_uneven => format!("{} symbols each", self.first),
            _ => "uneven length".into(),
        };
        Some(format!(
            "{} lines of {shape} were joined into one series; if each is a series of its own, give `each_line`",
            self.lines
        ))
    }
}

fn check_no_labels(fields: &[Field<'_>]) -> Result<()> {
    let times = fields.iter().counts_by(|field| field.1);
    let firsts = rows(fields).filter(|row| row.len() > 1).map(|row| row[0]).collect_vec();
    let labels = firsts.iter().filter(|first| times[first.1] == 1).collect_vec();
    if firsts.iter().map(|first| first.1).all_unique() && labels.len() >= LABELLED_LINES {
        let (line, label) = labels[0];
        fail!(
            Data,
            "line {line}: each line seems to begin with a label, such as {label:?}; remove that column, or give `alphabet`"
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
) -> Result<Reading> {
    let lines = || text::lines(sample).map(|(_, line)| line.trim());
    let first = lines().find(|line| !line.starts_with(';')).unwrap_or("");
    if first.starts_with('>')
        && (first.contains(char::is_alphanumeric)
            || first == ">" && lines().nth(1).is_some_and(|next| next.len() > 1))
    {
        return fasta(sample, text, format, builder);
    }
    if first.starts_with('@')
        && lines().nth(2).is_some_and(|line| line.starts_with('+'))
        && first.len() > 1
    {
        fail!(Data, "this is FASTQ; convert it to FASTA");
    }
    let is_bracketed = first.starts_with('[')
        && (!is_whole || lines().last().is_some_and(|last| last.ends_with(']')));
    let is_nested = is_bracketed && lines().flat_map(|line| line.matches('[')).nth(1).is_some();
    // Brackets within a run of characters are symbols.
    let is_bracketed = is_bracketed && (!is_nested || first.contains([',', ' ']));
    if is_bracketed
        && is_nested
        && !(format.each_line
            && lines().all(|line| line.trim_start_matches('[').matches('[').count() == 0))
    {
        fail!(Data, "this is a list of lists; write one on each line, and give `each_line`");
    }
    let splitter = Splitter {
        separator: Separator::of(text::lines(sample)),
        is_bracketed,
        is_nested,
        is_padded: format.each_line,
    };
    let located = text::lines(sample)
        .flat_map(|(number, line)| splitter.fields(line).map(move |field| (number, field)));
    let fields = located.take(MOST_FIELDS).collect_vec();
    let (first, rest) = fields.split_at(rows(&fields).next().map_or(0, <[_]>::len));
    let has_header = format.decide_header(first, rest)?;
    format.check_not_a_table(&fields, has_header)?;
    let (header_line, fields) = if has_header {
        (first.first().map_or(0, |field| field.0), rest)
    } else {
        (0, &fields[..])
    };
    let read_as = format.decide_symbols(fields);
    if format.each_line && format.alphabet.is_none() && !matches!(read_as, Ok(ReadAs::Characters)) {
        check_no_labels(fields)?;
    }
    let read_as = read_as?;

    let (mut lengths, mut gaps, has_one_a_line) =
        (Lengths::default(), Gaps::default(), rows(fields).all(|row| row.len() == 1));
    each_line(text, |number, line| {
        let Some(data) = text::data(number, line).filter(|_| number > header_line) else {
            if !text::is_blank(line) {
                gaps.pass();
            }
            return Ok(());
        };
        if gaps.meet(number, number) && format.split_at_missing || format.each_line {
            builder.end()?;
        }
        let mut length = 0;
        for field in splitter.fields(data) {
            length += match read_as {
                ReadAs::Characters => builder.push_characters(number, field)?,
                _ => builder.push(number, field).map(|()| 1)?,
            };
        }
        lengths.add(length);
        Ok(())
    })?;

    let mut warnings = Vec::new();
    if read_as == ReadAs::Words {
        builder.check_no_stray_word()?;
        warnings.extend(gaps.warning(format).filter(|_| has_one_a_line && !format.each_line));
        let is_short = |name: &str| {
            symbol::spelling(name).chars().nth(1).is_none() || symbol::is_missing(name)
        };
        let late_word = builder
            .names()
            .iter()
            .find(|name| !is_short(name))
            .filter(|_| !is_whole && fields.iter().all(|f| is_short(f.1)));
        warnings.extend(late_word.map(|name| {
            format!("{name:?} is one symbol, though the file began with single characters")
        }));
    }
    warnings.extend(lengths.warning().filter(|_| !format.each_line && !is_bracketed));
    let unit = match (read_as, splitter.separator) {
        (ReadAs::Characters, _) => "runs of characters".into(),
        _ if has_one_a_line => "a symbol on each line".into(),
        (_, separator) => format!("fields split by {separator}"),
    };
    let header =
        if has_header { format!(", under a header on line {header_line}") } else { String::new() };
    let series = if format.each_line { ", a series on each line" } else { "" };
    Ok(Reading { layout: format!("{unit}{header}{series}"), warnings })
}
