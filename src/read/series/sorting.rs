//! The rows of a table, held back until they can be put in the order of one column.

use super::SeriesFormat;
use crate::data::time::{Notation, absent, equal_step};
use crate::error::Location::Line;
use crate::error::{Result, fail};
use crate::message::{Message, message};
use crate::setting::{AS_IS, BY, SORT_BY};
use itertools::Itertools;

/// Each takes some seventy bytes.
const MAX_ROWS: usize = 100_000_000;

/// What the reader wants to hear of a row again.
#[derive(Clone, Copy)]
pub struct Row {
    pub series: u32,
    pub kind: u32,
    pub line: u32,
    /// How often its value is repeated.
    pub times: u32,
}

#[derive(Default)]
pub struct Sorter {
    /// Each with the places in `text` where its time ends, and its value.
    rows: Vec<(Row, [usize; 2])>,
    text: String,
}

impl Sorter {
    pub fn add(&mut self, row: Row, time: &str, value: &str) -> Result<()> {
        if self.rows.len() == MAX_ROWS {
            fail!(at Line(row.line as usize), "{SORT_BY} is past its limit of {MAX_ROWS} rows; sort the file beforehand"; SORT_BY);
        }
        let ends = [time, value].map(|cell| {
            self.text += cell;
            self.text.len()
        });
        self.rows.push((row, ends));
        Ok(())
    }

    /// Visits each row in order, with the number of times that are absent before it, and its value.
    /// Returns any warning.
    pub fn replay(
        self,
        format: &SeriesFormat,
        mut visit: impl FnMut(Row, usize, &str) -> Result<()>,
    ) -> Result<Option<Message>> {
        let Self { rows, text } = &self;
        let time = |at: usize| {
            &text[at.checked_sub(1).map_or(0, |before| rows[before].1[1])..rows[at].1[0]]
        };
        let times = (0..rows.len()).map(|at| (rows[at].0.line as usize, time(at)));
        let notation = Notation::of(times, format.time_format.as_deref(), format.decimal)?;
        let key = |at: usize| (rows[at].0.series, at as u32, notation.key(time(at)).unwrap_or(0));
        let mut order = (0..rows.len()).map(key).collect_vec();
        let period = notation.period();
        let step = |a: &(u32, u32, _), b: &(u32, u32, _)| {
            (a.0 == b.0).then(|| Notation::step(period, a.2, b.2))
        };
        order.sort_unstable();
        // Clock times that only rise, across midnight too, are in order already.
        for series in order.chunk_by_mut(|a, b| a.0 == b.0) {
            if series.windows(2).any(|pair| step(&pair[0], &pair[1]) < Some(0)) {
                series.sort_unstable_by_key(|&(_, at, key)| (key, at));
                let span = series[series.len() - 1].2 - series[0].2;
                if period.is_some_and(|period| span > period / 2) && !format.as_is {
                    fail!(
                        Data,
                        "the times of {SORT_BY} may pass midnight or New Year, so they give no order; add their dates, or give {AS_IS} if they do not";
                        SORT_BY, AS_IS
                    );
                }
            }
        }
        let steps = order.windows(2).filter_map(|pair| step(&pair[0], &pair[1])).collect_vec();
        let ties = steps.iter().filter(|&&step| step == 0).count();
        let has_steps = !format.as_is && format.durations.is_none() && !format.has_events();
        let usual = equal_step(steps).filter(|_| has_steps);
        for (nth, next) in order.iter().enumerate() {
            let gap = nth.checked_sub(1).and_then(|before| step(&order[before], next));
            let (row, [start, end]) = rows[next.1 as usize];
            visit(
                row,
                gap.zip(usual).map_or(0, |(gap, usual)| absent(gap, usual)),
                &text[start..end],
            )?;
        }
        Ok((ties > 0).then(|| {
            message!("{ties} rows have the time of another in their series, and keep the order of the file; if they are of other series, give {BY}"; BY)
        }))
    }
}
