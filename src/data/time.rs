//! Numbers, dates and times as logs have them. One notation reads a whole column, and jiff does the parsing.

use super::{Decimal, decimal};
use crate::error::Location::Line;
use crate::error::{Result, fail};
use crate::setting::TIME_FORMAT;
use itertools::{Itertools, iproduct};
use jiff::civil::DateTime;
use jiff::fmt::{rfc2822, strtime::BrokenDownTime};
use jiff::{SignedDuration, Timestamp};

/// Later is greater. Keys compare only within one [`Notation`].
pub type Key = i128;

const SECOND: Key = 1_000_000_000;
const DAY: Key = 24 * 3600 * SECOND;

/// The key of the number 1. A number may be up to ten times this.
const ONE: Key = SECOND * SECOND;

/// The spreadsheets' dates. Each `%Y` may as well be a year of two digits.
const DATES: [&str; 17] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%m.%d.%Y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%d-%b-%Y",
    "%d/%b/%Y",
    "%d %b %Y",
    "%d %B %Y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%b %d %Y",
    "%a, %d %b %Y",
];
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f %p", "%I:%M %p"];
const OTHERS: [&str; 4] =
    ["%Y-%m", "%Y-%m-%d %H:%M:%S%.f %z", "%Y-%m-%d %H:%M:%S%.f %:z", "%Y-%m-%d %H:%M:%S%.f UTC"];

/// One way to read a whole column.
#[derive(Clone, PartialEq)]
pub enum Notation {
    Number(Option<Decimal>),
    /// ISO 8601 with an offset from UTC, or without one.
    Instant,
    Civil,
    Rfc2822,
    /// Any of these formats of strftime, which differ in how much of the time they give. A date
    /// without a year is of this one.
    Formats(Vec<String>, i16),
}

fn key_of(at: DateTime) -> Key {
    at.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)).as_nanos()
}

fn parsed(format: &str, text: &str, year: i16) -> Option<Key> {
    let mut found = BrokenDownTime::parse(format, text).ok()?;
    if let Ok(instant) = found.to_timestamp() {
        return Some(instant.as_nanosecond());
    } else if found.year().is_some_and(|year| year < 1000) {
        return None;
    }
    found.set_year(found.year().or(Some(year))).ok()?;
    if found.to_date().is_err() {
        found.set_month(found.month().or(Some(1))).ok()?;
        found.set_day(found.day().or(Some(1))).ok()?;
    }
    found.to_datetime().ok().map(key_of)
}

impl Notation {
    /// Those of dates and times: the `given` format, or else the usual ones.
    fn of_dates(given: Option<&str>) -> Vec<Self> {
        // The second year is a leap year.
        if let Some(format) = given {
            return [2001, 2000].map(|year| Self::Formats(vec![format.into()], year)).into();
        }
        let with_times = |date: String| {
            let timed =
                iproduct!([" ", ", ", "T"], TIMES).map(|(gap, time)| format!("{date}{gap}{time}"));
            timed.chain([date.clone()]).collect_vec()
        };
        let dates =
            iproduct!(["%Y", "%y"], DATES).map(|(year, date)| with_times(date.replace("%Y", year)));
        let formats =
            [TIMES, OTHERS].map(|all| all.map(String::from).to_vec()).into_iter().chain(dates);
        [Self::Instant, Self::Civil, Self::Rfc2822]
            .into_iter()
            .chain(formats.map(|all| Self::Formats(all, 2001)))
            .collect()
    }

    /// All that fit every one of the `values`.
    ///
    /// # Errors
    /// If these are numbers whose commas are ambiguous.
    pub fn fitting<'a>(
        values: impl Iterator<Item = &'a str> + Clone,
        format: Option<&str>,
        decimal: Option<Decimal>,
    ) -> Result<Vec<Self>> {
        let fits = |notation: &Self| values.clone().all(|value| notation.key(value).is_some());
        let number = Self::Number(
            decimal.map_or_else(|| Decimal::of(values.clone()), |given| Ok(Some(given)))?,
        );
        if format.is_none() && fits(&number) {
            // Digits such as 20240131 and 202401 are in the order of their dates, but not in equal steps.
            let date = [(8, "%Y%m%d"), (6, "%Y%m")].into_iter().find_map(|(digits, format)| {
                let is_date = |value: &str| {
                    value.len() == digits && (value.starts_with("19") || value.starts_with("20"))
                };
                Some(Self::Formats(vec![format.into()], 2001))
                    .filter(|it| values.clone().all(is_date) && fits(it))
            });
            return Ok(vec![date.unwrap_or(number)]);
        }
        let most = if format.is_some() { 1 } else { usize::MAX };
        Ok(Self::of_dates(format).into_iter().filter(fits).take(most).collect())
    }

    /// The one reading of a column, whose `values` come with their lines.
    ///
    /// # Errors
    /// If there is none, or several that differ.
    pub fn of<'a>(
        values: impl Iterator<Item = (usize, &'a str)> + Clone,
        format: Option<&str>,
        decimal: Option<Decimal>,
    ) -> Result<Self> {
        let mut all = Self::fitting(values.clone().map(|value| value.1), format, decimal)?;
        let is_in_doubt =
            |(_, value): &(usize, &str)| !all.iter().map(|it| it.key(value)).all_equal();
        if let Some((line, value)) = values.clone().take_while(|_| all.len() > 1).find(is_in_doubt)
        {
            fail!(
                at Line(line),
                "the date {value:?} is ambiguous: no row tells whether the year, the day or the month comes first; give {TIME_FORMAT}, such as %d/%m/%Y";
                TIME_FORMAT
            );
        } else if !all.is_empty() {
            return Ok(all.swap_remove(0));
        }
        let numbers = format.is_none().then_some(Self::Number(decimal));
        let misfit = |it: Self| values.clone().find(|value| it.key(value.1).is_none());
        let (line, value) = Self::of_dates(format)
            .into_iter()
            .chain(numbers)
            .filter_map(misfit)
            .max()
            .unwrap_or_default();
        fail!(
            at Line(line),
            "{value:?} is no number or date in a spelling that fits the whole column; mend it, or give that spelling as {TIME_FORMAT}, such as \"%b %d %H:%M:%S\"";
            TIME_FORMAT
        )
    }

    pub fn key(&self, text: &str) -> Option<Key> {
        match self {
            // A whole number may have more digits than a float.
            Self::Number(decimal) => {
                text.parse::<i64>().ok().map(|whole| Key::from(whole) * ONE).or_else(|| {
                    decimal::number(text, *decimal).filter(|value| value.abs() < 1e19).map(
                        |value| value.trunc() as Key * ONE + (value.fract() * ONE as f64) as Key,
                    )
                })
            }
            Self::Instant => text.parse().ok().map(Timestamp::as_nanosecond),
            // Without this, an offset would be passed over.
            Self::Civil if text.get(10..)?.contains(['+', '-']) => None,
            Self::Civil => text.parse().ok().map(key_of),
            Self::Rfc2822 => rfc2822::DateTimeParser::new()
                .parse_timestamp(text)
                .ok()
                .map(Timestamp::as_nanosecond),
            Self::Formats(formats, year) => {
                formats.iter().find_map(|format| parsed(format, text, *year))
            }
        }
    }

    /// After how long its keys come round again, if it lacks a date or a year.
    pub fn period(&self) -> Option<Key> {
        let Self::Formats(formats, year) = self else { return None };
        let probe = |year, month| {
            jiff::fmt::strtime::format(&formats[0], DateTime::constant(year, month, 1, 0, 0, 0, 0))
                .ok()
        };
        let first = probe(2001, 1)?;
        let days = if probe(2001, 10)? == first { 1 } else { 365 + Key::from(year % 4 == 0) };
        (probe(2007, 1)? == first).then_some(days * DAY)
    }

    /// The time from one key to the next. A fall by over half a period is a rise into the next.
    pub fn step(period: Option<Key>, from: Key, to: Key) -> Key {
        to - from + period.filter(|period| from - to > period / 2).unwrap_or(0)
    }
}

/// The seconds since 1970 of the key of a date.
pub fn seconds(key: Key) -> f64 {
    (key / SECOND) as f64 + (key % SECOND) as f64 / SECOND as f64
}

/// A number, or the seconds of a duration such as `00:01:30` or `PT90S`.
pub fn duration(text: &str, decimal: Option<Decimal>) -> Option<f64> {
    decimal::number(text, decimal)
        .or_else(|| Some(text.parse::<SignedDuration>().ok()?.as_secs_f64()))
}

/// The step of times that go in equal `steps` but for some that are absent. Months and clocks that
/// jitter are equal within a tenth.
pub fn equal_step(mut steps: Vec<Key>) -> Option<f64> {
    const FEWEST: usize = 5;
    if steps.len() < FEWEST {
        return None;
    }
    let middle = steps.len() / 2;
    let median = *steps.select_nth_unstable(middle).1 as f64;
    let all = || steps.iter().map(|&step| step as f64);
    let usual = || all().filter(|step| (step - median).abs() <= 0.1 * median);
    let step = usual().sum::<f64>() / usual().count() as f64;
    let is_multiple = |each: f64| {
        let times = (each / step).round();
        times >= 1.0 && (each / step - times).abs() <= 0.1 * times.sqrt()
    };
    (median > 0.0 && 5 * usual().count() >= 3 * steps.len() && all().all(is_multiple))
        .then_some(step)
}

/// The times that are absent within a `gap`, where they go by this `step`.
pub fn absent(gap: Key, step: f64) -> usize {
    ((gap as f64 / step).round() as usize).saturating_sub(1)
}
