//! The rows of a table, from a stream of text.

use super::stream::{MAX_LINE, bad_data, read_failed};
use super::text::{self, Separator};
use crate::error::{Error, Result, fail};
use itertools::Itertools;
use std::io::{self, BufRead, Read};
use std::ops::ControlFlow;

/// A last row of our own. If it does not come out as a row, a quote has swallowed it.
const END: &str = "\0";

pub struct Record<'a> {
    /// A quoted cell may hold line breaks.
    pub line: usize,
    pub last_line: usize,
    /// At least one, without their padding and quotes.
    pub cells: Vec<&'a str>,
    separator: Separator,
}

impl Record<'_> {
    pub fn is_split_at_spaces(&self) -> bool {
        self.separator.mark().is_none()
    }

    /// The cells as a person would read them, if the row has what CSV does not know: a comment
    /// at its end, or a space before a quote.
    pub fn mended(&self) -> Option<Vec<String>> {
        let comment = self.cells.iter().enumerate().position(|(at, cell)| {
            text::without_remark(cell) != *cell
                || at > 0 && (*cell == "#" || cell.starts_with("# "))
        });
        let has_loose_quote =
            self.cells.iter().any(|cell| cell.starts_with('"') && cell.matches('"').count() == 1);
        match (comment, self.separator.mark()) {
            (Some(at), _) => {
                let last = Some(text::without_remark(self.cells[at]))
                    .filter(|cell| !cell.starts_with('#'));
                Some(self.cells[..at].iter().copied().chain(last).map(String::from).collect())
            }
            (None, Some(mark)) if has_loose_quote => Some(
                self.separator
                    .split(&self.cells.iter().join(&mark.to_string()))
                    .map(String::from)
                    .collect(),
            ),
            _ => None,
        }
    }

    /// The cells of a comment that may be a header. Its mark is no cell of its own.
    pub fn comment_cells(&self) -> Vec<String> {
        let is_bare = self.is_split_at_spaces() && ["#", "%"].contains(&self.cells[0]);
        self.cells[usize::from(is_bare)..].iter().map(|&cell| cell.into()).collect()
    }
}

/// Fails once it has given more than a line's worth since `left` was set.
struct Metered<R> {
    text: R,
    left: usize,
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.text.read(buffer)?;
        let endless = || {
            bad_data(format!(
                "a row is longer than the limit of {MAX_LINE} bytes; a quote may be open"
            ))
        };
        self.left = self.left.checked_sub(read).ok_or_else(endless)?;
        Ok(read)
    }
}

/// Visits each row that is not a blank line.
pub fn each_record(
    text: impl BufRead,
    separator: Separator,
    mut visit: impl FnMut(&Record<'_>) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let Some(mark) = separator.mark() else {
        // Columns that are lined up with spaces are no CSV.
        for (line, content) in (1..).zip(text.lines()) {
            let content = content.map_err(read_failed)?;
            let cells = separator.split(&content).collect_vec();
            if !cells.is_empty()
                && visit(&Record { line, last_line: line, cells, separator })?.is_break()
            {
                break;
            }
        }
        return Ok(());
    };
    let text = Metered { text: text.chain(io::Cursor::new(format!("\n{END}\n"))), left: MAX_LINE };
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(mark as u8)
        .from_reader(text);
    let mut record = csv::StringRecord::new();
    let failed = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => read_failed(error),
        other => Error::Data(format!("this is no table: {other:?}")),
    };
    while reader.read_record(&mut record).map_err(failed)? && record.as_slice() != END {
        reader.get_mut().left = MAX_LINE;
        let (last_line, breaks) =
            (reader.position().line() as usize - 1, record.as_slice().matches('\n').count());
        if record.as_slice().contains(END) {
            fail!(Data, "line {}: a quote is never closed", last_line + 1 - breaks);
        }
        let cells = record.iter().map(text::unquoted).collect_vec();
        let is_blank = cells == [""] && !record.as_slice().is_empty();
        if !is_blank
            && visit(&Record { line: last_line - breaks, last_line, cells, separator })?.is_break()
        {
            break;
        }
    }
    Ok(())
}
