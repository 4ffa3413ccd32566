//! The rows of a table, held back until they can be put in the order of one column.

use crate::data::time::{Key, Notation};
use crate::error::Location::Line;
use crate::error::{Result, fail};
use crate::message::{Message, message};
use crate::setting::{BY, SORT_BY};
use itertools::{Itertools, izip};

/// Each takes some fifty bytes.
const MAX_ROWS: usize = 100_000_000;

struct Row {
    series: u32,
    /// What the reader wants to hear of it again.
    kind: u32,
    line: u32,
    /// Where its value ends among the `values`.
    end: usize,
}

/// A notation that all rows so far have, and their keys in it.
struct Candidate {
    notation: Notation,
    keys: Vec<Key>,
    /// The first line on which it differs from the first candidate, and that line's time.
    parts_at: Option<(usize, String)>,
}

pub struct Sorter {
    rows: Vec<Row>,
    values: String,
    candidates: Vec<Candidate>,
}

impl Sorter {
    pub fn new() -> Self {
        let candidate = |notation| Candidate { notation, keys: Vec::new(), parts_at: None };
        Self {
            rows: Vec::new(),
            values: String::new(),
            candidates: Notation::all().map(candidate).collect(),
        }
    }

    pub fn add(
        &mut self,
        line: usize,
        [series, kind]: [usize; 2],
        time: &str,
        value: &str,
    ) -> Result<()> {
        if self.rows.len() == MAX_ROWS {
            fail!(
                at Line(line),
                "{SORT_BY} is past its limit of {MAX_ROWS} rows; sort the file beforehand";
                SORT_BY
            );
        }
        let mut first = None;
        self.candidates.retain_mut(|candidate| {
            let Some(key) = candidate.notation.key(time) else { return false };
            if *first.get_or_insert(key) != key {
                candidate.parts_at.get_or_insert_with(|| (line, time.into()));
            }
            candidate.keys.push(key);
            true
        });
        if self.candidates.is_empty() {
            let like = if self.rows.is_empty() { "" } else { " like those before it" };
            fail!(
                at Line(line),
                "{time:?} is no number or date{like}, so {SORT_BY} cannot place this row; write dates as 2024-03-31 23:59";
                SORT_BY
            );
        }
        self.values += value;
        self.rows.push(Row {
            series: series as u32,
            kind: kind as u32,
            line: line as u32,
            end: self.values.len(),
        });
        Ok(())
    }

    /// Visits the line, the kind and the value of each row in order. Returns any warnings.
    pub fn replay(
        self,
        mut visit: impl FnMut(usize, usize, &str) -> Result<()>,
    ) -> Result<Vec<Message>> {
        let Self { rows, values, mut candidates } = self;
        // Eight digits are a date too, in the same order.
        if candidates[0].notation == Notation::Number {
            candidates.truncate(1);
        }
        let keys = &candidates[0].keys;
        let differs = |other: &&Candidate| other.keys != *keys;
        if let Some((line, time)) =
            candidates.iter().find(differs).and_then(|other| other.parts_at.as_ref())
        {
            fail!(
                at Line(*line),
                "the date {time:?} is ambiguous: the day or the month may come first, and no row tells; write dates as 2024-03-31"
            );
        }
        // As bytes a key needs no padding.
        let mut order = izip!(&rows, keys, 0u32..)
            .map(|(row, key, at)| (row.series, key.to_be_bytes(), at))
            .collect_vec();
        order.sort_unstable_by_key(|&(series, key, at)| (series, Key::from_be_bytes(key), at));
        let ties = order.iter().tuple_windows().filter(|(a, b)| (a.0, a.1) == (b.0, b.1)).count();
        for (_, _, at) in order {
            let row = &rows[at as usize];
            let start = at.checked_sub(1).map_or(0, |before| rows[before as usize].end);
            visit(row.line as usize, row.kind as usize, &values[start..row.end])?;
        }
        let ties = (ties > 0).then(|| {
            message!(
                "{ties} rows have the time of another in their series, and keep the order of the file; if they are of other series, give {BY}";
                BY
            )
        });
        let clock = (candidates[0].notation == Notation::TimeOfDay).then(|| {
            message!("the times of {SORT_BY} have no date, and are taken to be of one day"; SORT_BY)
        });
        Ok(ties.into_iter().chain(clock).collect())
    }
}
