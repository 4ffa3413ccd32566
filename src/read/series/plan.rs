//! Where things are in a table, as its first rows tell.

use super::SeriesFormat;
use super::layout::Field;
use super::order::{Column, Order};
use super::records::{Record, each_record};
use crate::data::{Decimal, symbol};
use crate::error::{Error, Result, error, fail};
use crate::machine::limits::MAX_SYMBOLS;
use crate::message::{Message, message};
use crate::read::ReadAs;
use crate::read::text::{self, Separator};
use crate::setting::{
    AS_IS, COLUMNS, DURATIONS, EACH_LINE, ENCODING, GROUP, INPUT, SEPARATOR, SKIP, SUBJECT, WEIGHTS,
};
use itertools::Itertools;

use std::ops::Range;

/// The most rows of preamble above a header.
const MOST_TITLES: usize = 100;

/// No decision needs more rows than this.
const MOST_ROWS: usize = 20_000;

/// The most headings that a complaint names.
const MOST_NAMED: usize = 20;

/// What people call a column that counts the series of each row. A survey's weights are no counts.
const COUNTS: [&str; 7] = ["count", "counts", "times", "n", "freq", "frequency", "cases"];

/// A row of the sample that is not empty.
pub struct Row {
    line: usize,
    is_comment: bool,
    cells: Vec<String>,
}

impl Row {
    fn new(record: &Record<'_>, separator: Separator<'_>, format: &SeriesFormat) -> Option<Self> {
        let is_comment = record.is_marked(format);
        let before = record.before_comment().filter(|_| format.has_comments() && !is_comment);
        let fields = before.as_ref().unwrap_or(&record.fields);
        // The mark of a comment is no cell of its own.
        let is_bare = is_comment && separator.mark().is_none() && ["#", "%"].contains(&fields[0]);
        let cells = fields[usize::from(is_bare)..].iter().map(|field| text::cell(field).into());
        Some(Self { line: record.line, is_comment, cells: cells.collect() })
            .filter(|row| row.filled() > 0)
    }

    /// The first rows of a text.
    pub fn all_in(sample: &str, separator: Separator<'_>, format: &SeriesFormat) -> Vec<Self> {
        let mut rows = Vec::new();
        // The sample may end within a quoted cell. A real fault shows again in the whole file.
        let _ = each_record(sample.as_bytes(), separator, |record| {
            if rows.len() < MOST_ROWS {
                rows.extend(Self::new(record, separator, format));
            }
            Ok(())
        });
        rows
    }

    /// The first rows of a table whose cells are at hand.
    pub fn all_of<'a>(headings: &[&str], rows: impl Iterator<Item = Vec<&'a str>>) -> Vec<Self> {
        let row = |line, cells: &[&str]| Self {
            line,
            is_comment: false,
            cells: cells.iter().map(|&cell| cell.into()).collect(),
        };
        [row(1, headings)]
            .into_iter()
            .chain((2..MOST_ROWS).zip(rows).map(|(line, cells)| row(line, &cells)))
            .collect()
    }

    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    fn chosen(&self, columns: Range<usize>) -> impl Iterator<Item = Field<'_>> {
        self.cells.iter().take(columns.end).skip(columns.start).map(|cell| (self.line, &**cell))
    }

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

    fn lacks(&self, name: &str) -> Error {
        let headings =
            self.cells.iter().take(MOST_NAMED).map(|cell| format!("{cell:?}")).join(", ");
        let hint = match headings.contains('\u{fffd}') {
            true => message!("the headings are not in UTF-8, so give {ENCODING}"; ENCODING),
            false => message!(
                "{SKIP} passes over a preamble, and {SEPARATOR} says what splits the cells";
                SKIP, SEPARATOR
            ),
        };
        error!(
            Data,
            "there is no column {name:?}: give a number from 1 to {}, or one of {headings}; {hint}",
            self.cells.len(); hint
        )
    }
}

/// A list in a cell, without its brackets.
pub fn unbracketed(cell: &str) -> &str {
    let within = |(open, close): (&str, char)| cell.strip_prefix(open)?.strip_suffix(close);
    [("[", ']'), ("(", ')'), ("c(", ')'), ("{", '}'), ("<", '>')]
        .into_iter()
        .find_map(within)
        .unwrap_or(cell)
}

impl SeriesFormat {
    /// Whether each of the `cells` is one symbol, and no series. A table of series lists each about once.
    fn has_spells(&self, cells: &[Field<'_>], within_cells: Option<Separator<'_>>) -> bool {
        let values = cells.iter().map(|cell| cell.1).unique().collect_vec();
        let is_word =
            |value: &&str| value.chars().all_unique() || value.contains(char::is_lowercase);
        match within_cells {
            Some(mark) => values.iter().all(|value| mark.split(value).count() == 1),
            None => {
                values.iter().all(|value| value.chars().count() == 1)
                    || self.read_as == Some(ReadAs::Words)
                    || self.read_as.is_none()
                        && cells.len() >= 4 * values.len()
                        && values.iter().all(is_word)
            }
        }
    }

    /// What splits the series in these `cells`. None if each character is a symbol.
    fn within_cells(&self, cells: &[Field<'_>]) -> Result<Option<Separator<'static>>> {
        let cells = cells.iter().map(|&(line, cell)| (line, unbracketed(cell))).collect_vec();
        let separator = Separator::of(cells.iter().copied());
        if self.read_as == Some(ReadAs::Characters)
            || separator.mark().is_some_and(|mark| self.names(mark))
        {
            return Ok(None);
        } else if separator.mark().is_some() {
            return Ok(Some(separator));
        } else if let Some(mark) = self.decide_mark(&cells)? {
            return Ok(Some(mark));
        }
        let words = cells
            .iter()
            .flat_map(|&(line, cell)| separator.split(cell).map(move |word| (line, word)))
            .collect_vec();
        let are_words = words.len() > cells.len()
            && matches!(self.decide_symbols(&words, separator, false), Ok(ReadAs::Words));
        Ok((are_words || self.coding.is_some()).then_some(separator))
    }
}

pub struct Plan {
    /// The line of the header, or 0.
    pub header_line: usize,
    /// The cells of a row, and those of them that must be there.
    pub width: usize,
    least_width: usize,
    /// Those with the symbols.
    pub columns: Range<usize>,
    pub by: Option<usize>,
    pub subject: Option<usize>,
    pub group: Option<usize>,
    /// Whether each set is a series of its own, since nothing names the series and no set comes back.
    pub has_series_in_sets: bool,
    pub sort_by: Option<usize>,
    pub weights: Option<usize>,
    /// What to watch in the other columns, and any doubt about them.
    pub order: Order,
    pub warning: Option<Message>,
    /// What to do if the cells turn out to have too many values.
    pub hint: Option<Message>,
    /// The column of durations, and the spelling of the numbers there or among the weights.
    pub durations: Option<usize>,
    pub decimal: Option<Decimal>,
    /// What splits a cell that holds a whole path.
    pub within_cells: Option<Separator<'static>>,
    pub layout: String,
}

impl Plan {
    pub fn new(rows: &[Row], format: &SeriesFormat) -> Result<Self> {
        let plain = rows.iter().filter(|row| !row.is_comment).collect_vec();
        let Some(&first) = plain.first().or(rows.first().as_ref()) else {
            fail!(Data, "the series is empty: give at least one symbol");
        };
        let ends = match format.columns.as_ref().and_then(|range| range.split_once("..")) {
            Some((from, to)) => [from, to.trim_start_matches('=')]
                .map(|end| Some(end).filter(|end| !end.is_empty())),
            None => [format.column.as_deref(); 2],
        };
        // A number names a heading only if there is a header; else it could be a symbol.
        let may_be_heading = |name: &str| {
            format.header.unwrap_or(name.parse::<usize>().is_err() || first.cells[0].is_empty())
        };
        // A preamble may mention the name too, but in a row with fewer cells.
        let named = |name: &str| {
            let titles = if name.parse::<usize>().is_ok() { 0 } else { MOST_TITLES };
            let comments = rows.iter().take_while(|row| row.line < first.line).last();
            let rows = plain.iter().copied().take(titles + 1).chain(comments);
            let has_it = rows.filter(|row| may_be_heading(name) && row.heading(name).is_some());
            has_it.min_by_key(|row| {
                (row.is_comment, row.filled() < plain.last().map_or(0, |last| last.filled() - 1))
            })
        };
        let header = ends
            .into_iter()
            .chain(
                [
                    &format.by,
                    &format.subject,
                    &format.group,
                    &format.sort_by,
                    &format.weights,
                    &format.durations,
                    &format.input,
                ]
                .map(Option::as_deref),
            )
            .flatten()
            .find_map(named);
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
        // Without a header, rows of series may differ in length.
        let is_ragged = format.columns.is_some() && header.is_none() && !has_row_names;
        let widest = body
            .iter()
            .filter(|_| is_ragged)
            .fold(top.cells.len(), |most, row| most.max(row.cells.len()));
        let place = |name: &str| {
            let by_name = top.heading(name).filter(|_| header.is_some() && may_be_heading(name));
            let by_number =
                name.parse::<usize>().ok().filter(|number| (1..=widest).contains(number));
            by_name.or(by_number.map(|number| number - 1)).ok_or_else(|| top.lacks(name))
        };
        let from = ends[0].map_or(Ok(0), place)?;
        let to = ends[1].map_or(Ok(usize::MAX - 1), |name| place(name).map(|at| at + 1))?;
        if to <= from {
            fail!(Data, "the last of {COLUMNS} stands before the first"; COLUMNS);
        }
        let by = format.by.as_deref().map(place).transpose()?;
        let subject = format.subject.as_deref().map(place).transpose()?;
        let group = format.group.as_deref().map(place).transpose()?;
        let sort_by = format.sort_by.as_deref().map(place).transpose()?;
        let weights = format.weights.as_deref().map(place).transpose()?;
        let durations = format.durations.as_deref().map(place).transpose()?;
        let input = format.input.as_deref().map(place).transpose()?;
        // A range that is open at one end stops at the weights.
        let from = if ends[0].is_none() && weights == Some(0) { 1 } else { from };
        let to =
            weights.filter(|&at| ends[1].is_none() && at > from && at + 1 == widest).unwrap_or(to);
        for (setting, at) in [
            (GROUP, group),
            (SUBJECT, subject),
            (WEIGHTS, weights),
            (DURATIONS, durations),
            (INPUT, input),
        ] {
            if at.is_some_and(|at| (from..to).contains(&at)) {
                fail!(Data, "the column of {setting} is one of those with the symbols"; setting);
            }
        }

        let cells = body.iter().flat_map(|row| row.chosen(from + shift..to + shift)).collect_vec();
        let has_header = header.is_some()
            || has_row_names
            || format.decide_header(&top.chosen(from..to).collect_vec(), &cells)?;

        let name = |at: usize| match top.cells.get(at).filter(|_| has_header) {
            Some(heading) => format!("{heading:?}"),
            None => (at + 1).to_string(),
        };
        let names = if has_row_names { " with row names" } else { "" };
        let naming = by.or(subject).filter(|_| format.has_named_rows());
        let layout = match naming {
            _ if format.columns.is_some() => format!(
                "columns {} to {} of a table{names}, a series in each row",
                name(from),
                name(to.min(widest) - 1)
            ),
            Some(by) => format!(
                "column {} of a table{names}, a series for each value of column {}",
                name(from),
                name(by)
            ),
            None => format!("column {} of a table{names}", name(from)),
        };
        let unused = top.cells.iter().rev().take_while(|cell| cell.is_empty()).count();
        let (least_width, width) = match is_ragged && !has_header {
            true => (0, usize::MAX),
            false => (top.cells.len() - unused + shift, top.cells.len() + shift),
        };
        let has_paths = format.has_series_in_cells();
        let column = |at: usize| Column {
            at: at + shift,
            heading: &top.cells[at],
            cells: body
                .iter()
                .filter_map(|row| row.cells.get(at + shift))
                .map(String::as_str)
                .filter(|cell| !cell.is_empty())
                .collect(),
        };
        let is_idle = |at: &usize| {
            !(from..to).contains(at)
                && ![by, subject, group, weights, durations, input].contains(&Some(*at))
        };
        let idle = || {
            (0..top.cells.len())
                .filter(is_idle)
                .filter(|_| has_header)
                .map(column)
                .filter(|column| !column.cells.is_empty())
        };
        let counts = idle().find(|column| {
            COUNTS.contains(&&*column.heading.to_lowercase())
                && column.cells.iter().all(|cell| cell.parse::<usize>().is_ok())
        });
        let counts = counts
            .filter(|_| weights.is_none())
            .map(|column| message!("{WEIGHTS} {}", column.heading; WEIGHTS));
        let mut by_rows = format.clone();
        by_rows.each_line = true;
        let is_path = |mark: Option<Separator<'_>>| {
            mark.is_some()
                || cells.iter().all(|cell| {
                    cell.1.len() > 4 && symbol::number(cell.1).is_none_or(|_| !cell.1.contains('.'))
                })
        };
        let hint = (!format.has_series_in_rows() && by_rows.within_cells(&cells).is_ok_and(is_path)).then(|| {
            let and_counts = counts.as_ref().map(|counts| message!(
                ", and {counts} if that counts them";
                counts
            ));
            message!(
                "if each cell holds a whole series, give {EACH_LINE}{and_counts}; else check the column, or join rare values into one";
                EACH_LINE, and_counts
            )
        });
        let warning = counts.filter(|_| format.has_series_in_rows()).map(|counts| message!(
            "each row's series counts once; if a column says how often it occurred, give {counts}";
            counts
        ));
        let order = match format.has_series_in_rows() || format.as_is {
            true => Order::default(),
            false => Order::new(idle(), format)?,
        };
        let within_cells = if has_paths { format.within_cells(&cells)? } else { None };
        if weights.is_some()
            && has_paths
            && !format.as_is
            && format.has_spells(&cells, within_cells)
        {
            fail!(
                Data,
                "each row seems to hold one symbol, so {WEIGHTS} would make series of one symbol; give {DURATIONS} if the rows last that long, or {AS_IS}";
                WEIGHTS, DURATIONS, AS_IS
            );
        }
        Ok(Self {
            header_line: if has_header { top.line } else { 0 },
            width,
            least_width: if format.columns.is_some() { least_width.min(from) } else { least_width },
            columns: from + shift..to + shift,
            by: by.map(|by| by + shift),
            subject: subject.map(|at| at + shift),
            group: group.map(|group| group + shift),
            has_series_in_sets: naming.is_none()
                && !format.has_series_in_rows()
                && group.is_some_and(|at| {
                    body.iter().map(|row| row.cells.get(at + shift)).dedup().all_unique()
                }),
            sort_by: sort_by.map(|at| at + shift),
            weights: weights.map(|at| at + shift),
            order,
            warning,
            hint,
            durations: durations.map(|at| at + shift),
            decimal: weights
                .or(durations)
                .map_or(Ok(None), |at| format.decimal_of(column(at).cells.into_iter()))?,
            within_cells,
            layout,
        })
    }

    /// The values that the symbols come from, in the first `rows`.
    pub fn values_in<'a>(&self, rows: &'a [Row]) -> Vec<Field<'a>> {
        let body = rows.iter().filter(|row| row.line > self.header_line && !row.is_comment);
        let cells = body.flat_map(|row| row.chosen(self.columns.clone()));
        match self.within_cells {
            Some(mark) => cells
                .flat_map(|(line, cell)| {
                    mark.split(unbracketed(cell)).map(move |step| (line, step))
                })
                .collect(),
            None => cells.collect(),
        }
    }

    /// Empty cells at the end do not count.
    pub fn fits(&self, fields: &[&str]) -> bool {
        fields.len() >= self.least_width
            && fields.iter().skip(self.width).all(|field| text::unquoted(field).is_empty())
    }
}
