//! One column of a table, perhaps grouped by another.

use super::layout::Field;
use super::{Gaps, ReadAs, Reading, SeriesFormat};
use crate::error::{Error, Result, fail};
use crate::infer::Builder;
use crate::machine::{limits::MAX_SYMBOLS, symbol};
use crate::read::records::{Record, each_record};
use crate::read::text::{self, Separator};
use itertools::Itertools;
use rustc_hash::FxHashSet;
use std::io::BufRead;
use std::ops::ControlFlow;

/// A header may stand below so many lines of title.
const MOST_TITLES: usize = 4;

/// No decision needs more rows than this.
const MOST_ROWS: usize = 20_000;

/// So many headings are named in a complaint.
const MOST_NAMED: usize = 20;

/// A row of the sample.
struct Row {
    line: usize,
    is_comment: bool,
    cells: Vec<String>,
}

/// Whether it looks like a comment.
fn is_marked(record: &Record<'_>) -> bool {
    let is_marked =
        |start: &str| !text::is_blank(start) && text::data(record.line, start).is_none();
    // A bare `%` is a mark only if words follow.
    match record.cells[0] {
        "%" if record.is_split_at_spaces() => is_marked(&record.cells.join(" ")),
        first => is_marked(first),
    }
}

impl Row {
    fn heading(&self, name: &str) -> Option<usize> {
        // numpy writes its header as a comment.
        let headings = || {
            self.cells
                .iter()
                .map(|cell| [cell, cell.trim_start_matches(['#', '%', ' '])].map(symbol::composed))
        };
        let name = symbol::composed(name);
        headings()
            .position(|both| both.contains(&name))
            .or_else(|| headings().position(|both| both[1].eq_ignore_ascii_case(&name)))
    }
}

/// Where things are in a table.
struct Plan {
    /// The line of the header, or 0.
    header_line: usize,
    /// The cells of a row, and those of them that must be there.
    width: usize,
    least_width: usize,
    column: usize,
    by: Option<usize>,
    /// The values that the column has in rows that are no comments.
    values: FxHashSet<String>,
    layout: String,
}

impl Plan {
    fn new(sample: &[Row], column: &str, format: &SeriesFormat) -> Result<Self> {
        let plain = sample.iter().filter(|row| !row.is_comment).collect_vec();
        let Some(&first) = plain.first().or(sample.first().as_ref()) else {
            fail!(Data, "the series is empty: give at least one symbol");
        };
        // A number names a heading only if there is a header; else it could be a symbol.
        let may_be_heading = |name: &str| {
            format.header.unwrap_or(name.parse::<usize>().is_err() || first.cells[0].is_empty())
        };
        let named = |name: &str| {
            let titles = if name.parse::<usize>().is_ok() { 0 } else { MOST_TITLES };
            let comments = sample.iter().take_while(|row| row.line < first.line).last();
            let rows = plain.iter().copied().take(titles + 1).chain(comments);
            rows.filter(|_| may_be_heading(name)).find(|row| row.heading(name).is_some())
        };
        let header = named(column).or_else(|| named(format.by.as_ref()?));
        let top = header.unwrap_or(first);
        let body = plain.iter().filter(|row| row.line > top.line).collect_vec();
        // R writes no heading above its row names.
        let is_numbered = body.iter().all(|row| symbol::number(&row.cells[0]).is_some());
        let has_row_names = format.header != Some(false)
            && (top.cells.len() > 1 || is_numbered || body.len() > MAX_SYMBOLS)
            && body.iter().any(|row| row.cells.last().is_some_and(|cell| !cell.is_empty()))
            && body.iter().all(|row| row.cells.len() == top.cells.len() + 1)
            && body.iter().map(|row| &row.cells[0]).all_unique()
            && (header.is_some() || top.cells.iter().all(|cell| symbol::number(cell).is_none()));
        let shift = usize::from(has_row_names);
        let place = |name: &str| {
            let by_name = top.heading(name).filter(|_| header.is_some() && may_be_heading(name));
            let by_number =
                name.parse::<usize>().ok().filter(|number| (1..=top.cells.len()).contains(number));
            by_name.or(by_number.map(|number| number - 1)).ok_or_else(|| {
                let headings = top.cells.iter().take(MOST_NAMED).map(|cell| format!("{cell:?}")).join(", ");
                let hint = if headings.contains('\u{fffd}') { "; the headings are not in UTF-8" } else { "" };
                Error::Data(format!("there is no column {name:?}: give a number from 1 to {}, or one of {headings}{hint}", top.cells.len()))
            })
        };
        let (at, by) = (place(column)?, format.by.as_deref().map(place).transpose()?);
        let cells: Vec<Field<'_>> = body
            .iter()
            .filter_map(|row| Some((row.line, row.cells.get(at + shift)?.as_str())))
            .collect();
        let has_header = header.is_some()
            || has_row_names
            || format.decide_header(&[(top.line, &top.cells[at])], &cells)?;

        let name = |at: usize| {
            if has_header { format!("{:?}", top.cells[at]) } else { (at + 1).to_string() }
        };
        let names = if has_row_names { " with row names" } else { "" };
        let series = by.map_or(String::new(), |by| {
            format!(", a series for each value of column {}", name(by))
        });
        let unused = top.cells.iter().rev().take_while(|cell| cell.is_empty()).count();
        Ok(Self {
            header_line: if has_header { top.line } else { 0 },
            width: top.cells.len() + shift,
            least_width: top.cells.len() - unused + shift,
            column: at + shift,
            by: by.map(|by| by + shift),
            values: cells.iter().map(|cell| cell.1.into()).collect(),
            layout: format!("column {} of a table{names}{series}", name(at)),
        })
    }

    /// Empty cells at the end do not count.
    fn fits(&self, cells: &[&str]) -> bool {
        cells.len() >= self.least_width && cells.iter().skip(self.width).all(|cell| cell.is_empty())
    }
}

struct Reader<'a> {
    plan: Plan,
    format: &'a SeriesFormat,
    builder: &'a mut Builder,
    gaps: Gaps,
    /// A row of empty cells is missing values only if data comes after it.
    empty_row: Option<usize>,
    /// The first line that was taken for a comment though it has the table's width.
    doubtful_comment: Option<usize>,
    has_begun: bool,
}

impl Reader<'_> {
    fn take(&mut self, record: &Record<'_>) -> Result<()> {
        let (line, plan, mended) =
            (record.line, &self.plan, record.mended().filter(|_| !self.plan.fits(&record.cells)));
        let mended = mended.as_ref().map(|cells| cells.iter().map(String::as_str).collect_vec());
        let whole_line =
            (plan.width == 1 && record.is_split_at_spaces()).then(|| record.cells.join(" "));
        let whole_line =
            whole_line.as_deref().map(|line| vec![text::without_comment(line).trim_end()]);
        let cells = whole_line.as_ref().or(mended.as_ref()).unwrap_or(&record.cells);
        let value = cells.get(plan.column).map_or("", |cell| text::without_remark(cell));
        if line <= plan.header_line {
            return Ok(());
        }
        if is_marked(record)
            && !(plan.fits(cells) && plan.values.contains(value) && !value.is_empty())
        {
            if record.last_line > line {
                fail!(
                    Data,
                    "line {line}: a quote in this comment takes in the lines after it; remove it"
                );
            }
            let is_doubtful = self.has_begun && plan.width > 1 && plan.fits(&record.cells);
            self.doubtful_comment = self.doubtful_comment.or(is_doubtful.then_some(line));
            self.gaps.pass();
            return Ok(());
        }
        if cells.iter().all(|cell| cell.is_empty()) {
            self.empty_row = self.empty_row.or(self.has_begun.then_some(line));
            return Ok(());
        }
        if !plan.fits(cells) {
            fail!(
                Data,
                "line {line}: this row has {} cells, and the table has {}; mend it, and quote any cell that holds a separator",
                cells.len(),
                plan.width
            );
        }
        let is_gap = self.gaps.meet(line, record.last_line)
            && plan.width == 1
            && self.format.split_at_missing;
        if let Some(empty) = self.empty_row.take().or(is_gap.then_some(line)) {
            self.builder.push_missing(empty, "")?;
            self.builder.end_all()?;
        }
        self.has_begun = true;
        if let Some(name) = plan.by.map(|by| cells.get(by).copied().unwrap_or("")) {
            symbol::check_is_text(name, || format!("line {line}"))?;
            if name.is_empty() {
                fail!(
                    Data,
                    "line {line}: this row names no series in the column of `by`; fill it in"
                );
            }
            self.builder.switch_to(&symbol::composed(name))?;
        }
        let is_run =
            self.format.read_as.map_or(self.format.each_line, |given| given == ReadAs::Characters);
        if is_run {
            self.builder.push_characters(line, value).map(drop)
        } else {
            self.builder.push(line, value)
        }?;
        if self.format.each_line {
            self.builder.end()?;
        }
        Ok(())
    }
}

pub fn read(
    sample: &str,
    text: impl BufRead,
    column: &str,
    format: &SeriesFormat,
    builder: &mut Builder,
) -> Result<Reading> {
    let (separator, mut rows) = (Separator::of(text::lines(sample)), Vec::new());
    // The sample may end within a quoted cell. A real fault shows again below.
    let _ = each_record(sample.as_bytes(), separator, |record| {
        let cells = record
            .mended()
            .unwrap_or_else(|| record.cells.iter().map(|&cell| cell.into()).collect());
        let is_comment = is_marked(record);
        let cells = if is_comment { record.comment_cells() } else { cells };
        rows.extend((cells.iter().any(|cell| !cell.is_empty())).then_some(Row {
            line: record.line,
            is_comment,
            cells,
        }));
        Ok(if rows.len() < MOST_ROWS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    });
    let plan = Plan::new(&rows, column, format)?;
    drop(rows);
    let mut reader = Reader {
        plan,
        format,
        builder,
        gaps: Gaps::default(),
        empty_row: None,
        doubtful_comment: None,
        has_begun: false,
    };
    each_record(text, separator, |record| reader.take(record).map(ControlFlow::Continue))?;

    let Reader { plan, builder, gaps, doubtful_comment, .. } = reader;
    if format.read_as != Some(ReadAs::Characters) && !format.each_line {
        builder.check_no_stray_word()?;
    }
    let comment = doubtful_comment.map(|line| {
        format!("line {line} was skipped as a comment, though it has as many cells as a row")
    });
    let warnings =
        gaps.warning(format).filter(|_| plan.width == 1).into_iter().chain(comment).collect();
    let series = if format.each_line { ", a series in each cell" } else { "" };
    Ok(Reading { layout: format!("{}{series}, split by {separator}", plan.layout), warnings })
}
