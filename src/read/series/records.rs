//! The rows of a table, from a stream of text.

use super::SeriesFormat;
use super::lines::each_line;
use crate::error::Location::Line;
use crate::error::{Result, fail};
use crate::read::stream::MAX_LINE;
use crate::read::text::{self, Separator};
use itertools::Itertools;
use std::io::BufRead;

pub struct Record<'a> {
    /// A quoted cell may hold line breaks.
    pub line: usize,
    pub last_line: usize,
    pub text: &'a str,
    /// At least one, with their padding and quotes.
    pub fields: Vec<&'a str>,
}

impl<'a> Record<'a> {
    /// The fields before the comment at the row's end, if it has one.
    pub fn before_comment(&self) -> Option<Vec<&'a str>> {
        let opens = |field: &str| field.trim() == "#" || field.trim_start().starts_with("# ");
        let at = self.fields.iter().enumerate().position(|(at, field)| {
            text::without_remark(field) != *field || at > 0 && opens(field)
        })?;
        let last = Some(self.fields[at]).filter(|field| !opens(field)).map(text::without_remark);
        Some(self.fields[..at].iter().copied().chain(last).collect())
    }

    /// Whether it looks like a comment. A bare `%` is a mark only if words follow.
    pub fn is_marked(&self, format: &SeriesFormat) -> bool {
        let start = if self.text.starts_with("% ") { self.text } else { self.fields[0] };
        !text::is_blank(start) && format.data(self.line, start).is_none()
    }
}

/// Visits each row that is not a blank line.
pub fn each_record(
    text: impl BufRead,
    separator: Separator<'_>,
    mut visit: impl FnMut(&Record<'_>) -> Result<()>,
) -> Result<()> {
    let mut give = |line, last_line, text: &str| {
        let fields = separator.fields(text).collect_vec();
        let is_blank = fields.len() <= 1 && text.trim().is_empty();
        if is_blank { Ok(()) } else { visit(&Record { line, last_line, text, fields }) }
    };
    // The first line and the text so far of a row whose quote is open.
    let mut open: Option<(usize, String)> = None;
    each_line(text, |number, line| {
        let Some((first, mut row)) = open.take() else {
            // Columns that are lined up with spaces are no CSV, and their rows never run on.
            if separator.mark().is_some() && separator.leaves_quote_open(line) {
                open = Some((number, line.into()));
                return Ok(());
            }
            return give(number, number, line);
        };
        row.extend(["\n", line]);
        if row.len() > MAX_LINE {
            fail!(at Line(first), "a quote is open for over {MAX_LINE} bytes");
        }
        if !separator.leaves_quote_open(&format!("\"{line}")) {
            return give(first, number, &row);
        }
        open = Some((first, row));
        Ok(())
    })?;
    match open {
        Some((line, _)) => fail!(at Line(line), "a quote is never closed"),
        None => Ok(()),
    }
}
