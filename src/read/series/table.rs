//! Series in a table: down one column, perhaps grouped by another, or along each row.

use super::plan::{Plan, unbracketed};
use super::records::{Record, each_record};
use super::sorting::Sorter;
use super::{SeriesFormat, Skipped};
use crate::data::{Builder, check_series_count, symbol};
use crate::error::Location::Line;
use crate::error::{Result, fail};
use crate::message::{Message, message};
use crate::read::text::{self, Separator};
use crate::read::{ReadAs, Reading};
use crate::setting::{BY, GROUP, SUBJECT, Setting, WEIGHTS};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::io::BufRead;

struct Reader<'a> {
    plan: Plan,
    separator: Separator<'a>,
    format: &'a SeriesFormat,
    builder: &'a mut Builder,
    skipped: &'a mut Skipped,
    /// A row of empty cells is missing values only if data comes after it.
    empty_row: Option<usize>,
    /// How many such rows there are from that one on.
    empty_rows: usize,
    /// The first line with a comment that could as well be data.
    doubtful_comment: Option<usize>,
    has_begun: bool,
    /// What the rows say of themselves, each different thing once, and the number of each.
    kinds: Vec<RowKind>,
    numbers: FxHashMap<[Option<String>; 3], usize>,
    /// The number of each series that they name, by its name and its subject.
    units: FxHashMap<[Option<String>; 2], usize>,
    sorter: Option<Sorter>,
    /// The kind of the last row that was added.
    last: Option<usize>,
}

/// What the columns of `by`, `subject` and `group` say of a row.
struct RowKind {
    unit: usize,
    names: [Option<String>; 3],
}

impl Reader<'_> {
    fn has_runs(&self) -> bool {
        let is_usual = self.format.has_series_in_cells() && self.format.coding.is_none();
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
        let line = record.line;
        let plan = &self.plan;
        let fields = self.fields(record);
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
                    at Line(line),
                    "a quote in this comment takes in the lines after it; remove it"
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
            self.empty_rows += usize::from(is_missing);
            return Ok(());
        }
        if !plan.fits(&fields) {
            fail!(
                at Line(line),
                "this row has {} cells, and the table has {}; mend it, and quote any cell that holds a separator",
                fields.len(), plan.width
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
        if let Some(empty) = self.empty_row.take_if(|_| self.sorter.is_some()) {
            self.skipped.add(empty, "empty");
        }
        if let Some(empty) = self.empty_row.take().or(is_gap.then_some(line)) {
            self.push_empty_rows(empty)?;
        }
        self.empty_rows = 0;
        self.has_begun = true;
        self.push(line, &fields)
    }

    /// Such rows name no series, so they are steps only where the table has just one.
    fn push_empty_rows(&mut self, line: usize) -> Result<()> {
        let format = self.format;
        if format.split_at_missing && format.has_named_rows() {
            self.builder.cut_all()
        } else if format.split_at_missing {
            self.builder.end_all()
        } else if format.has_named_rows() || format.has_series_in_rows() {
            self.builder.refuse_missing(line, "")
        } else {
            (0..self.empty_rows).try_for_each(|_| self.builder.push_missing(line, ""))
        }
    }

    /// Adds the symbols of a row.
    fn push(&mut self, line: usize, fields: &[&str]) -> Result<()> {
        let cell = |at: usize| text::cell(fields.get(at).unwrap_or(&""));
        let name = |at: usize, what: &str, setting: Setting| {
            let name = cell(at);
            symbol::check_is_text(&name).map_err(|error| error.at(Line(line)))?;
            if name.is_empty() {
                fail!(
                    at Line(line),
                    "this row names no {what} in the column of {setting}; fill it in";
                    setting
                );
            }
            Ok(if name.is_ascii() { name } else { symbol::composed(&name).into_owned().into() })
        };
        let Plan { by, subject, group, .. } = self.plan;
        let kind = self.kind([
            by.map(|at| name(at, "series", BY)).transpose()?,
            subject.map(|at| name(at, "subject", SUBJECT)).transpose()?,
            group.map(|at| name(at, "group", GROUP)).transpose()?,
        ])?;
        let unit = self.kinds[kind].unit;
        if let (Some(sorter), Some(at)) = (&mut self.sorter, self.plan.sort_by) {
            return sorter.add(line, [unit, kind], &cell(at), &cell(self.plan.columns.start));
        }
        // The times of one subject may begin anew in each set.
        self.plan.order.note(line, kind, cell);
        self.enter(kind)?;
        let mut columns = self.plan.columns.clone();
        if self.format.columns.is_some() {
            // A short series is padded with empty cells, or with missing values.
            let is_value =
                |&at: &usize| !self.format.is_missing(&cell(at)) || self.format.names(&cell(at));
            let last = (columns.start..columns.end.min(fields.len())).rfind(is_value);
            columns.end = last.map_or(0, |last| last + 1);
            if last.is_none() {
                self.skipped.add(line, "no symbols");
            }
        }
        let times = self.plan.weights.map_or(Ok(1), |at| self.weight(line, &cell(at)))?;
        if times > 0 {
            self.builder.collection.weight = times;
            columns.try_for_each(|at| self.push_value(line, &cell(at)))?;
            if self.format.has_series_in_rows() {
                self.builder.end()?;
            }
        }
        Ok(())
    }

    /// The number of the kind of row that has these `names`.
    fn kind(&mut self, names: [Option<Cow<'_, str>>; 3]) -> Result<usize> {
        let is_as_last = |&last: &usize| {
            self.kinds[last]
                .names
                .iter()
                .map(Option::as_deref)
                .eq(names.iter().map(Option::as_deref))
        };
        if let Some(last) = self.last.filter(is_as_last) {
            return Ok(last);
        }
        let names = names.map(|name| name.map(Cow::into_owned));
        if let Some(&known) = self.numbers.get(&names) {
            return Ok(known);
        }
        check_series_count(self.kinds.len())?;
        let [name, subject, _] = names.clone();
        let next = self.units.len();
        let own = self.plan.has_series_in_sets.then_some(self.kinds.len());
        let unit = own.unwrap_or_else(|| *self.units.entry([name, subject]).or_insert(next));
        self.numbers.insert(names.clone(), self.kinds.len());
        self.kinds.push(RowKind { unit, names });
        Ok(self.kinds.len() - 1)
    }

    /// Sends the symbols to come to the series and the set of this `kind` of row.
    fn enter(&mut self, kind: usize) -> Result<()> {
        let RowKind { unit, names: [name, subject, group] } = &self.kinds[kind];
        if self.last.replace(kind) != Some(kind) && self.plan.has_series_in_sets {
            self.builder.end()?;
        }
        let collection = &mut self.builder.collection;
        let is_new = match self.format.has_named_rows() {
            true => collection.switch_to(*unit)?,
            false => subject.is_some(),
        };
        if is_new {
            collection.name(name.as_deref(), subject.as_deref());
        }
        group.iter().for_each(|group| collection.set_group(group));
        Ok(())
    }

    fn weight(&mut self, line: usize, cell: &str) -> Result<u64> {
        let Some(times) =
            symbol::number(cell).filter(|&times| times >= 0.0 && times.fract() == 0.0)
        else {
            fail!(
                at Line(line),
                "the weight {cell:?} is no count; {WEIGHTS} takes whole numbers from 0";
                WEIGHTS
            );
        };
        if times == 0.0 {
            self.skipped.add(line, "weight 0");
        }
        Ok(times as u64)
    }

    fn push_value(&mut self, line: usize, value: &str) -> Result<()> {
        match self.plan.within_cells {
            Some(mark) => {
                mark.split(unbracketed(value)).try_for_each(|step| self.builder.push(line, step))
            }
            None if self.has_runs() => self.builder.push_characters(line, value).map(drop),
            None => self.builder.push_cell(line, value),
        }
    }

    /// Adds the rows that were held back, in their order.
    fn push_sorted(&mut self) -> Result<Vec<Message>> {
        let Some(sorter) = self.sorter.take() else { return Ok(Vec::new()) };
        sorter.replay(|line, kind, value| {
            self.enter(kind)?;
            self.push_value(line, value)
        })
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
        empty_rows: 0,
        doubtful_comment: None,
        has_begun: false,
        kinds: Vec::new(),
        units: FxHashMap::default(),
        last: None,
        numbers: FxHashMap::default(),
        sorter: format.sort_by.as_ref().map(|_| Sorter::new()),
    };
    reader.builder.collection.keeps_rows = format.keep_rows;
    reader.builder.hint = reader.plan.hint.take();
    each_record(text, separator, |record| reader.take(record))?;
    let sorting = reader.push_sorted()?;
    if !reader.has_runs() {
        reader.builder.check_no_stray_word()?;
    }
    let Reader { plan, doubtful_comment, .. } = reader;
    let comment = doubtful_comment.map(|line| {
        message!("line {line} has a comment that may be data, and was skipped; to keep it, quote the cell with the #")
    });
    let warnings = skipped
        .gap_warning(format)
        .filter(|_| plan.width == 1)
        .into_iter()
        .chain(comment)
        .chain(plan.warning)
        .chain(plan.order.warnings(format.has_named_rows()))
        .chain(sorting);
    let series = format.has_series_in_cells().then(|| match plan.within_cells {
        Some(mark) => format!("a series with {mark} between its symbols in each cell"),
        None => "a series in each cell".into(),
    });
    let sorted = format.sort_by.as_ref().map(|column| format!("in the order of column {column:?}"));
    let weighted =
        format.weights.as_ref().map(|column| format!("counted as column {column:?} says"));
    let layout = [plan.layout].into_iter().chain(series).chain(sorted).chain(weighted).join(", ");
    Ok(Reading::new(format!("{layout}, split by {separator}"), warnings))
}
