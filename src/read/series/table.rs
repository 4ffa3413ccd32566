//! Series in a table: down one column, perhaps grouped by another, or along each row.

use super::plan::Plan;
use super::records::{Record, each_record};
use super::{ReadAs, Reading, SeriesFormat, Skipped};
use crate::error::{Result, fail};
use crate::infer::Builder;
use crate::machine::symbol;
use crate::read::text::{self, Separator};
use crate::setting::{BY, GROUP, Setting};
use itertools::Itertools;
use std::io::BufRead;

struct Reader<'a> {
    plan: Plan,
    separator: Separator<'a>,
    format: &'a SeriesFormat,
    builder: &'a mut Builder,
    skipped: &'a mut Skipped,
    /// A row of empty cells is missing values only if data comes after it.
    empty_row: Option<usize>,
    /// The first line with a comment that could as well be data.
    doubtful_comment: Option<usize>,
    has_begun: bool,
}

impl Reader<'_> {
    fn has_runs(&self) -> bool {
        let is_usual = self.format.each_line && self.format.columns.is_none();
        self.format.read_as.map_or(is_usual, |given| given == ReadAs::Characters)
    }

    /// The fields of a row, without the comment at its end.
    fn fields<'r>(&self, record: &Record<'r>) -> Vec<&'r str> {
        let has_comments = self.format.has_comments();
        if self.plan.width == 1 && self.separator.mark().is_none() {
            return vec![if has_comments {
                text::without_comment(record.text)
            } else {
                record.text
            }];
        }
        // In a row that fits the table, a comment can only be within the last cell.
        let is_comment = |before: &Vec<&str>| {
            let is_ragged = self.plan.width == usize::MAX;
            is_ragged || !self.plan.fits(&record.fields) || before.len() == record.fields.len()
        };
        let before = record.before_comment().filter(|before| has_comments && is_comment(before));
        before.unwrap_or_else(|| record.fields.clone())
    }

    fn take(&mut self, record: &Record<'_>) -> Result<()> {
        let (line, plan, fields) = (record.line, &self.plan, self.fields(record));
        if line <= plan.header_line {
            self.skipped
                .add(line, if line == plan.header_line { "header" } else { "above the header" });
            return Ok(());
        }
        let is_known =
            |field: &&str| !field.is_empty() && plan.values.contains(&*text::cell(field));
        let is_row = || {
            plan.fits(&fields)
                && fields.get(plan.columns.start).is_some_and(is_known)
                && plan.width < usize::MAX
        };
        if self.format.has_comments() && record.is_marked() && !is_row() {
            if record.last_line > line {
                fail!(
                    Data,
                    "line {line}: a quote in this comment takes in the lines after it; remove it"
                );
            }
            if self.has_begun
                && record.fields.len() == plan.width
                && (plan.width > 1 || record.text == "#")
            {
                self.doubtful_comment.get_or_insert(line);
            }
            self.skipped.add(line, "comment");
            return Ok(());
        }
        if fields.iter().all(|field| text::unquoted(field).is_empty()) {
            let is_missing = self.has_begun && self.format.columns.is_none();
            self.empty_row = self.empty_row.or(is_missing.then_some(line));
            return Ok(());
        }
        if !plan.fits(&fields) {
            fail!(
                Data,
                "line {line}: this row has {} cells, and the table has {}; mend it, and quote any cell that holds a separator",
                fields.len(),
                plan.width
            );
        }
        let is_gap = self.skipped.follows_gap(line, record.last_line)
            && plan.width == 1
            && self.format.split_at_missing;
        let end = |fields: &[&str]| {
            fields.last().map(|last| last.trim_end().as_bytes().as_ptr_range().end)
        };
        if end(&fields) != end(&record.fields) {
            self.skipped.add(line, "only the comment at its end");
            if plan.columns.contains(&(fields.len() - 1)) && record.fields.len() == plan.width {
                self.doubtful_comment.get_or_insert(line);
            }
        }
        if let Some(empty) = self.empty_row.take().or(is_gap.then_some(line)) {
            self.builder.push_missing(empty, "")?;
            self.builder.end_all()?;
        }
        self.has_begun = true;
        self.push(line, &fields)
    }

    /// Adds the symbols of a row.
    fn push(&mut self, line: usize, fields: &[&str]) -> Result<()> {
        let cell = |at: usize| text::cell(fields.get(at).unwrap_or(&""));
        let name = |at: usize, what: &str, setting: Setting| {
            let name = cell(at);
            symbol::check_is_text(&name, || format!("line {line}"))?;
            if name.is_empty() {
                fail!(
                    Data,
                    "line {line}: this row names no {what} in the column of {setting}; fill it in"
                );
            }
            Ok(if name.is_ascii() { name } else { symbol::composed(&name).into_owned().into() })
        };
        let group = self.plan.group.map(|at| name(at, "group", GROUP)).transpose()?;
        match (self.plan.by.map(|at| name(at, "series", BY)).transpose()?, &group) {
            // One subject may be in several groups, and has a series in each.
            (Some(name), Some(group)) => self.builder.switch_to(&format!("{group}\0{name}"))?,
            (Some(name), None) => self.builder.switch_to(&name)?,
            (None, Some(group)) if self.builder.group() != Some(group) => self.builder.end()?,
            (None, _) => {}
        }
        group.inspect(|group| self.builder.set_group(group));
        let mut columns = self.plan.columns.clone();
        if self.format.columns.is_some() {
            // A short series is padded with empty cells.
            let last =
                (columns.start..columns.end.min(fields.len())).rfind(|&at| !cell(at).is_empty());
            columns.end = last.map_or(0, |last| last + 1);
            if last.is_none() {
                self.skipped.add(line, "no symbols");
            }
        }
        for value in columns.map(cell) {
            match self.plan.within_cells {
                Some(mark) => mark.split(&value).try_for_each(|step| self.builder.push(line, step)),
                None if self.has_runs() => self.builder.push_characters(line, &value).map(drop),
                None => self.builder.push_cell(line, &value),
            }?;
        }
        if self.format.each_line || self.format.columns.is_some() {
            self.builder.end()?;
        }
        Ok(())
    }
}

pub fn read(
    sample: &str,
    text: impl BufRead,
    format: &SeriesFormat,
    builder: &mut Builder,
    skipped: &mut Skipped,
) -> Result<Reading> {
    let separator = format.separator_of(sample);
    let mut reader = Reader {
        plan: Plan::new(sample, separator, format)?,
        separator,
        format,
        builder,
        skipped,
        empty_row: None,
        doubtful_comment: None,
        has_begun: false,
    };
    each_record(text, separator, |record| reader.take(record))?;
    if !reader.has_runs() {
        reader.builder.check_no_stray_word()?;
    }
    let Reader { plan, doubtful_comment, .. } = reader;
    let comment = doubtful_comment.map(|line| {
        format!("line {line} has a comment that may be data, and was skipped; to keep it, quote the cell with the #")
    });
    let warnings =
        skipped.gap_warning(format).filter(|_| plan.width == 1).into_iter().chain(comment);
    let series = (format.each_line && format.columns.is_none()).then(|| match plan.within_cells {
        Some(mark) => format!("a series with {mark} between its symbols in each cell"),
        None => "a series in each cell".into(),
    });
    let layout = [plan.layout].into_iter().chain(series).join(", ");
    Ok(Reading::new(format!("{layout}, split by {separator}"), warnings))
}
