//! Series from the rows of a table: down one column, perhaps grouped by another, or along each row.

use super::plan::{Plan, Row, unbracketed};
use super::sorting::{self, Sorter};
use super::{SeriesFormat, Skipped};
use crate::data::{Builder, check_series_count, decimal, symbol, time};
use crate::error::Location::Line;
use crate::error::{Result, fail};
use crate::message::Message;
use crate::read::{ReadAs, Reading};
use crate::setting::{
    AS_IS, BY, DURATIONS, GROUP, MISSING, SPLIT_AT_MISSING, STEP, SUBJECT, Setting, WEIGHTS,
};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::borrow::Cow;

/// What a row of sums is called.
const TOTALS: [&str; 6] = ["total", "totals", "total:", "grand total", "sum", "all"];

pub struct Rows<'a> {
    pub plan: Plan,
    format: &'a SeriesFormat,
    builder: &'a mut Builder,
    pub skipped: &'a mut Skipped,
    /// The line and the cells of a row that is one of sums if it is the last.
    total: Option<(usize, Vec<String>)>,
    /// Whether such a row was followed by others, so that its name is an ordinary value.
    has_such_values: bool,
    /// The sum of the weights so far.
    weight: u64,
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

impl<'a> Rows<'a> {
    pub fn new(
        sample: &[Row],
        format: &'a SeriesFormat,
        builder: &'a mut Builder,
        skipped: &'a mut Skipped,
    ) -> Result<Self> {
        let mut plan = Plan::new(sample, format)?;
        format.decide_spelling(&plan.values_in(sample), builder.coder.as_mut())?;
        builder.collection.keeps_rows = format.keep_rows;
        builder.hint = plan.hint.take();
        Ok(Self {
            plan,
            format,
            builder,
            skipped,
            total: None,
            has_such_values: format.as_is,
            weight: 0,
            kinds: Vec::new(),
            numbers: FxHashMap::default(),
            units: FxHashMap::default(),
            sorter: format.sort_by.as_ref().map(|_| Sorter::default()),
            last: None,
        })
    }

    fn has_runs(&self) -> bool {
        let is_usual = self.format.has_series_in_cells() && self.format.coding.is_none();
        self.format.read_as.map_or(is_usual, |given| given == ReadAs::Characters)
    }

    /// Adds a `count` of empty rows. They name no series, so they are steps only where the table has just one.
    pub fn add_empty(&mut self, line: usize, count: usize) -> Result<()> {
        let format = self.format;
        self.release_total()?;
        if self.sorter.is_some() {
            self.skipped.add(line, "empty");
            Ok(())
        } else if format.split_at_missing && format.has_named_rows() {
            self.builder.cut_all()
        } else if format.split_at_missing {
            self.builder.end_all()
        } else if format.has_named_rows() || format.has_series_in_rows() {
            self.builder.refuse_missing(line, "")
        } else {
            (0..count).try_for_each(|_| self.builder.push_missing(line, ""))
        }
    }

    /// Whether the first value of a row calls it one of sums.
    pub fn is_total<'c>(&self, width: usize, cell: impl Fn(usize) -> Cow<'c, str>) -> bool {
        let first = (0..width).map(cell).find(|cell| !cell.is_empty()).unwrap_or_default();
        !self.has_such_values
            && TOTALS.iter().any(|name| first.eq_ignore_ascii_case(name))
            && !self.format.names(&first)
    }

    /// Adds a row, which has `width` cells.
    pub fn add<'c>(
        &mut self,
        line: usize,
        width: usize,
        cell: impl Fn(usize) -> Cow<'c, str>,
    ) -> Result<()> {
        self.release_total()?;
        if self.is_total(width, &cell) {
            self.total = Some((line, (0..width).map(|at| cell(at).into()).collect()));
            return Ok(());
        }
        self.push(line, width, cell)
    }

    fn release_total(&mut self) -> Result<()> {
        let Some((line, cells)) = self.total.take() else { return Ok(()) };
        self.has_such_values = true;
        self.push(line, cells.len(), |at| cells.get(at).map_or("", String::as_str).into())
    }

    /// Drops a last row of sums if the weights or the user show that it is one.
    fn drop_total(&mut self) -> Result<()> {
        let Some((line, cells)) = self.total.take() else { return Ok(()) };
        let name = cells.iter().find(|cell| !cell.is_empty()).map_or("", String::as_str);
        let weight =
            self.plan.weights.and_then(|at| decimal::number(cells.get(at)?, self.plan.decimal));
        if weight != Some(self.weight as f64) && !self.format.is_missing(name) {
            fail!(at Line(line), "the last row, {name:?}, may be one of sums; give {MISSING} {name:?} to drop it, or {AS_IS}"; MISSING, AS_IS);
        }
        self.skipped.add(line, "sums");
        Ok(())
    }

    fn push<'c>(
        &mut self,
        line: usize,
        width: usize,
        cell: impl Fn(usize) -> Cow<'c, str>,
    ) -> Result<()> {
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
        let steps = self.plan.durations.map_or(Ok(1), |at| self.steps(line, &cell(at)))?;
        if steps == 0 {
            self.skipped.add(line, "duration 0");
        }
        if let (Some(sorter), Some(at)) = (&mut self.sorter, self.plan.sort_by) {
            let row = sorting::Row {
                series: unit as u32,
                kind: kind as u32,
                line: line as u32,
                times: steps,
            };
            return sorter.add(row, &cell(at), &cell(self.plan.columns.start));
        }
        // The times of one subject may begin anew in each set.
        self.plan.order.note(line, kind, &cell);
        self.enter(kind)?;
        let mut columns = self.plan.columns.clone();
        if self.format.columns.is_some() {
            // A short series is padded with empty cells, or with missing values.
            let is_value =
                |&at: &usize| !self.format.is_missing(&cell(at)) || self.format.names(&cell(at));
            let last = (columns.start..columns.end.min(width)).rfind(is_value);
            columns.end = last.map_or(0, |last| last + 1);
            if last.is_none() {
                self.skipped.add(line, "no symbols");
            }
        }
        let times = self.plan.weights.map_or(Ok(1), |at| self.weight(line, &cell(at)))?;
        if times > 0 {
            self.builder.collection.weight = times;
            self.weight = self.weight.saturating_add(times);
            for at in columns {
                let value = cell(at);
                (0..steps).try_for_each(|_| self.push_value(line, &value))?;
            }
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
        let Some(times) = decimal::number(cell, self.plan.decimal)
            .filter(|&times| times >= 0.0 && times.fract() == 0.0)
        else {
            fail!(
                at Line(line),
                "the weight {cell:?} is no count; {WEIGHTS} takes how often a series occurred, and no weights of a survey; for how long a row lasts, give {DURATIONS}"; WEIGHTS, DURATIONS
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
            None if self.format.is_typed => self.builder.push(line, value),
            None => self.builder.push_cell(line, value),
        }
    }

    /// The steps that a row lasts, to the nearest.
    fn steps(&self, line: usize, cell: &str) -> Result<u32> {
        let step = self.format.step.unwrap_or(1.0);
        let Some(duration) =
            time::duration(cell, self.plan.decimal).filter(|&duration| duration >= 0.0)
        else {
            fail!(at Line(line), "{cell:?} is no duration; {DURATIONS} takes numbers from 0, or such as 00:01:30"; DURATIONS);
        };
        let steps = (duration / step).round();
        if steps == 0.0 && duration > 0.0 && !self.format.as_is {
            fail!(at Line(line), "this row lasts under half a step, and would be lost; give a smaller {STEP}, or {AS_IS}"; STEP, AS_IS);
        }
        self.builder.check_room(line, steps as usize)?;
        Ok(steps as u32)
    }

    /// Adds the rows that were held back, in their order.
    fn push_sorted(&mut self) -> Result<Option<Message>> {
        let Some(sorter) = self.sorter.take() else { return Ok(None) };
        let format = self.format;
        sorter.replay(format, |row, absent, value| {
            let line = row.line as usize;
            self.enter(row.kind as usize)?;
            if absent > 0 && !format.split_at_missing && !format.keep_missing {
                fail!(
                    at Line(line),
                    "the times go in equal steps, and {absent} before this one are missing; cut the series there with {SPLIT_AT_MISSING}, or give {AS_IS} to join it";
                    SPLIT_AT_MISSING, AS_IS
                );
            }
            let absent = if format.split_at_missing { absent.min(1) } else { absent };
            self.builder.check_room(line, absent)?;
            (0..absent).try_for_each(|_| self.builder.push_missing(line, ""))?;
            (0..row.times).try_for_each(|_| self.push_value(line, value))
        })
    }

    pub fn finish(mut self) -> Result<Reading> {
        self.drop_total()?;
        let ties = self.push_sorted()?;
        let Self { plan, format, builder, skipped, .. } = &self;
        plan.order.check(format)?;
        if !self.has_runs() && format.durations.is_none() {
            builder.check_no_stray_word()?;
        }
        let gaps = skipped.gap_warning(format).filter(|_| plan.width == 1);
        let series = format.has_series_in_cells().then(|| match plan.within_cells {
            Some(mark) => format!("a series with {mark} between its symbols in each cell"),
            None => "a series in each cell".into(),
        });
        let sorted =
            format.sort_by.as_ref().map(|column| format!("in the order of column {column:?}"));
        let weighted =
            format.weights.as_ref().map(|column| format!("counted as column {column:?} says"));
        let layout = [plan.layout.clone()]
            .into_iter()
            .chain(series)
            .chain(sorted)
            .chain(weighted)
            .join(", ");
        Ok(Reading::new(layout, gaps.into_iter().chain(plan.warning.clone()).chain(ties)))
    }
}
