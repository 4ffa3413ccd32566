//! The text of a table: which of its lines are rows, and what their cells are.

use super::comments::{Comments, is_marked_word};
use super::plan::Row;
use super::records::{Record, each_record};
use super::rows::Rows;
use super::{SeriesFormat, Skipped};
use crate::data::Builder;
use crate::error::Location::Line;
use crate::error::{Result, fail};
use crate::read::Reading;
use crate::read::text::{self, Separator};
use std::io::BufRead;

struct Reader<'a> {
    rows: Rows<'a>,
    separator: Separator<'a>,
    format: &'a SeriesFormat,
    comments: Comments,
    /// The line and the number of some rows of empty cells, which are missing values only if data come after them.
    empty: Option<(usize, usize)>,
    has_begun: bool,
}

impl Reader<'_> {
    /// The fields of a row, without the comment at its end.
    fn fields<'r>(&self, record: &Record<'r>) -> Vec<&'r str> {
        let plan = &self.rows.plan;
        if plan.width == 1 && self.separator.mark().is_none() {
            return vec![self.format.data(record.line, record.text).unwrap_or("")];
        }
        // In a row that fits the table, a comment can only be within the last cell.
        let is_comment = |before: &Vec<&str>| {
            plan.width == usize::MAX
                || !plan.fits(&record.fields)
                || before.len() == record.fields.len()
        };
        let before = record
            .before_comment()
            .filter(|before| self.format.has_comments() && is_comment(before));
        before.unwrap_or_else(|| record.fields.clone())
    }

    fn take(&mut self, record: &Record<'_>) -> Result<()> {
        let line = record.line;
        let fields = self.fields(record);
        let Rows { plan, skipped, .. } = &mut self.rows;
        if line <= plan.header_line {
            skipped.add(line, if line == plan.header_line { "header" } else { "above the header" });
            return Ok(());
        }
        // A label such as `#7` may begin a row.
        let is_row = || {
            let symbol = fields
                .get(plan.columns.start)
                .filter(|_| plan.columns.start > 0 && plan.fits(&fields));
            self.format.comments.is_none()
                && is_marked_word(fields[0])
                && symbol.is_some_and(|cell| self.comments.has_all_of(cell))
        };
        if record.is_marked(self.format) && !is_row() {
            if record.last_line > line {
                fail!(at Line(line), "a quote in this comment takes in the lines after it; remove it");
            }
            // What lacks the cells of a row can be no row.
            if plan.width == 1 || plan.fits(&record.fields) {
                self.comments.check(line, record.text, self.has_begun || plan.header_line > 0)?;
            }
            skipped.add(line, "comment");
            return Ok(());
        }
        if fields.iter().all(|field| text::unquoted(field).is_empty()) {
            if self.has_begun && self.format.columns.is_none() {
                self.empty.get_or_insert((line, 0)).1 += 1;
            }
            return Ok(());
        }
        if !plan.fits(&fields) {
            fail!(
                at Line(line),
                "this row has {} cells, and the table has {}; mend it, and quote any cell that holds a separator",
                fields.len(), plan.width
            );
        }
        let is_gap = skipped.follows_gap(line, record.last_line)
            && plan.width == 1
            && self.format.split_at_missing;
        let end = fields
            .last()
            .map_or(0, |last| last.as_ptr().addr() + last.len() - record.text.as_ptr().addr());
        if let Some(at) = record.text[end..].find('#') {
            if plan.columns.contains(&(fields.len() - 1)) {
                self.comments.check(line, &record.text[end + at..], true)?;
            }
            skipped.add(line, "only the comment at its end");
        }
        let cell = |at: usize| text::cell(fields.get(at).unwrap_or(&""));
        if let Some((line, count)) = self.empty.take().or(is_gap.then_some((line, 0)))
            && !self.rows.is_total(fields.len(), cell)
        {
            self.rows.add_empty(line, count)?;
        }
        self.has_begun = true;
        self.rows.add(line, fields.len(), cell)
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
    let rows = Rows::new(&Row::all_in(sample, separator, format), format, builder, skipped)?;
    let comments = Comments::new(sample, format);
    let mut reader = Reader { rows, separator, format, comments, empty: None, has_begun: false };
    each_record(text, separator, |record| reader.take(record))?;
    let reading = reader.rows.finish()?;
    Ok(Reading { layout: format!("{}, split by {separator}", reading.layout), ..reading })
}

/// The same for cells that are at hand, of which `sample` has the header and the first.
pub fn read_rows<'a>(
    sample: &[Row],
    cells: impl Iterator<Item = Vec<&'a str>>,
    format: &SeriesFormat,
    builder: &mut Builder,
) -> Result<Reading> {
    let mut skipped = Skipped::default();
    let mut rows = Rows::new(sample, format, builder, &mut skipped)?;
    for (line, row) in (2..).zip(cells) {
        rows.add(line, row.len(), |at| row.get(at).copied().unwrap_or("").into())?;
    }
    let reading = rows.finish()?;
    Ok(Reading { dropped: skipped.remark(), ..reading })
}
