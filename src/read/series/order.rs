//! Signs that the rows of a table are not one series in its order: times that go back or are absent,
//! and units that take turns.

use super::SeriesFormat;
use crate::data::Decimal;
use crate::data::time::{Key, Notation, absent, equal_step};
use crate::error::Location::Line;
use crate::error::{Result, fail};
use crate::message::message;
use crate::setting::{AS_IS, BY, SORT_BY};
use itertools::Itertools;

/// A column of numbers is one of times if it has such a heading.
const TIMES: &str = "t time timestamp ts datetime date year step timestep frame tick onset seq sequence order epoch day week";

/// These may follow such a word in a heading, or stand before it.
const UNITS: &str =
    "s sec secs seconds ms min minutes h hours stamp utc unix event start number no index idx";

/// A column names units if its heading has such a word.
const IDS: &str = "id uid unit subject subj user case patient participant session machine device sensor animal mouse bird customer station individual person";

/// The most columns that are looked at.
const MOST_COLUMNS: usize = 64;

/// The steps of a column of times that show whether they are equal.
const MOST_STEPS: usize = 1 << 16;

/// The heading and the sample of one column that has no job.
pub struct Column<'a> {
    pub at: usize,
    pub heading: &'a str,
    pub cells: Vec<&'a str>,
}

impl Column<'_> {
    fn words(&self) -> Vec<String> {
        let heading = self.heading.replace("ID", " id").replace("Id", " id").to_lowercase();
        heading
            .split(|c: char| !c.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .map(String::from)
            .collect()
    }

    fn notations(&self, format: &SeriesFormat) -> impl Iterator<Item = Notation> {
        let (words, is_in) =
            (self.words(), |list: &str, word: &String| list.split(' ').contains(&word.as_str()));
        let is_named = words.iter().any(|word| is_in(TIMES, word))
            && words.iter().all(|word| is_in(TIMES, word) || is_in(UNITS, word));
        let fitting = |given| {
            Notation::fitting(self.cells.iter().copied(), given, format.decimal).unwrap_or_default()
        };
        let given = format
            .time_format
            .as_deref()
            .map(|given| fitting(Some(given)))
            .filter(|all| !all.is_empty());
        let is_numeric = self.cells[0].bytes().all(|byte| byte.is_ascii_digit());
        // A point may stand after the thousands, and the column is in order if it is so by either reading.
        let grouped = Some(Notation::Number(Some(Decimal::Comma)))
            .filter(|it| self.cells.iter().all(|cell| it.key(cell).is_some()));
        given
            .unwrap_or_else(|| fitting(None))
            .into_iter()
            .chain(grouped.filter(|_| self.cells.iter().any(|cell| cell.contains('.'))))
            .filter(move |it| is_named || !is_numeric && !matches!(it, Notation::Number(_)))
    }

    /// Whether it has a few values, and goes back to each again and again.
    fn takes_turns(&self) -> bool {
        let values = self.cells.iter().unique().count();
        values > 1 && self.cells.iter().dedup().count() > 2 * values
    }

    /// Whether `times` rise at every row within each of its values.
    fn parts(&self, times: &[Key]) -> bool {
        let groups = self.cells.iter().zip(times).into_group_map();
        4 * groups.len() <= times.len()
            && groups
                .values()
                .all(|own| own.is_sorted_by(|a, b| a < b) || own.is_sorted_by(|a, b| a > b))
    }
}

/// One column of times in one notation, as it goes by.
struct Clock {
    at: usize,
    heading: String,
    notation: Notation,
    period: Option<Key>,
    /// The first steps, with their lines.
    steps: Vec<(usize, Key)>,
    /// The last time of each series.
    lasts: Vec<Option<Key>>,
    has_risen: bool,
    fell_at: Option<usize>,
}

impl Clock {
    /// The line before which a time is absent.
    fn first_gap(&self) -> Option<usize> {
        let step = equal_step(self.steps.iter().map(|step| step.1).collect())?;
        self.steps.iter().find(|each| absent(each.1, step) > 0).map(|each| each.0)
    }
}

#[derive(Default)]
pub struct Order {
    clocks: Vec<Clock>,
}

impl Order {
    /// Refuses units that take turns, unless the user has said which series a row belongs to.
    pub fn new<'a>(
        columns: impl Iterator<Item = Column<'a>>,
        format: &SeriesFormat,
    ) -> Result<Self> {
        let (mut clocks, mut samples, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for column in columns.take(MOST_COLUMNS) {
            let before = clocks.len();
            // Notations that agree on the sample are as good as one.
            let keys = |notation: Notation| {
                let keys = column.cells.iter().filter_map(|cell| notation.key(cell)).collect_vec();
                (notation, keys)
            };
            for (notation, keys) in column.notations(format).map(keys).dedup_by(|a, b| a.1 == b.1) {
                let at = column.at;
                let heading = column.heading.into();
                clocks.push(Clock {
                    at,
                    heading,
                    period: notation.period(),
                    steps: Vec::new(),
                    notation,
                    lasts: Vec::new(),
                    has_risen: false,
                    fell_at: None,
                });
                samples.push(keys);
            }
            if clocks.len() == before {
                others.push(column);
            }
        }
        // A column that rises at every row shows one line of events, whoever they belong to.
        let is_one_line = samples
            .iter()
            .any(|times| times.is_sorted_by(|a, b| a < b) || times.is_sorted_by(|a, b| a > b));
        let is_unit = |column: &&Column<'_>| {
            let is_named =
                column.words().iter().any(|word| IDS.split(' ').contains(&word.as_str()));
            let has_words = column.cells.iter().any(|cell| cell.contains(char::is_alphabetic));
            column.takes_turns()
                && (is_named
                    || has_words
                        && !is_one_line
                        && samples
                            .iter()
                            .any(|times| !times.iter().all_unique() && column.parts(times)))
        };
        if let Some(Column { heading, .. }) =
            others.iter().filter(|_| !format.has_named_rows()).find(is_unit)
        {
            fail!(
                Data,
                "the values of column {heading:?} take turns; give {BY} {heading} if each has a series of its own, or {AS_IS}";
                BY, AS_IS
            );
        }
        // Rows that will be sorted may come in any order.
        clocks.retain(|_| format.sort_by.is_none());
        Ok(Self { clocks })
    }

    /// Hears of a row, whose cell in any column `cell` gives.
    pub fn note<S: AsRef<str>>(&mut self, line: usize, series: usize, cell: impl Fn(usize) -> S) {
        for clock in self.clocks.iter_mut().filter(|clock| clock.fell_at.is_none()) {
            let Some(key) = clock.notation.key(cell(clock.at).as_ref()) else { continue };
            clock.lasts.resize(clock.lasts.len().max(series + 1), None);
            let Some(last) = clock.lasts[series].replace(key) else { continue };
            let step = Notation::step(clock.period, last, key);
            clock.steps.extend((clock.steps.len() < MOST_STEPS).then_some((line, step)));
            clock.has_risen |= step > 0;
            clock.fell_at = (step < 0).then_some(line);
        }
    }

    /// One column that only rises is enough, since the others may be parts of a date, or the ends of events.
    pub fn check(&self, format: &SeriesFormat) -> Result<()> {
        let mut rising = self
            .clocks
            .iter()
            .filter(|clock| clock.has_risen && clock.fell_at.is_none())
            .peekable();
        let fallen = self.clocks.iter().find_map(|clock| Some((clock.fell_at?, &clock.heading)));
        if let Some((line, heading)) = fallen.filter(|_| rising.peek().is_none()) {
            let or_by = (!format.has_named_rows())
                .then(|| message!(", {BY} if another series begins there"; BY));
            fail!(at Line(line), "column {heading:?} is not ascending; give {SORT_BY} {heading}{or_by}, or {AS_IS}"; SORT_BY, or_by, AS_IS);
        }
        let gaps: Option<Vec<_>> =
            rising.map(|clock| Some((clock.first_gap()?, &clock.heading))).collect();
        if let Some(&[(line, heading), ..]) =
            gaps.as_deref().filter(|_| format.durations.is_none() && !format.has_events())
        {
            fail!(
                at Line(line),
                "column {heading:?} goes in equal steps, but skips some; give {SORT_BY} {heading} to take those for missing values, or {AS_IS}";
                SORT_BY, AS_IS
            );
        }
        Ok(())
    }
}
