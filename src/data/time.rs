//! Numbers, dates and times as logs have them, and their order.

use super::symbol;
use jiff::civil::{DateTime, Time};
use jiff::{Timestamp, fmt::strtime::BrokenDownTime};

/// Later is greater. Keys compare only within one [`Notation`].
pub type Key = i128;

const SECOND: Key = 1_000_000_000;

/// Half a day, as a difference of the keys of dates or times.
pub const HALF_A_DAY: Key = 12 * 3600 * SECOND;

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

/// One way to read a whole column.
#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    Number,
    /// ISO 8601 with an offset from UTC, or without one.
    Instant,
    Civil,
    /// A year and a month.
    Month,
    /// A date in this format, and perhaps a time.
    Date(&'static str),
    TimeOfDay,
}

fn time_of_day(text: &str) -> Option<Time> {
    TIMES.iter().find_map(|format| Time::strptime(format, text).ok())
}

fn key_of(at: DateTime) -> Key {
    at.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)).as_nanos()
}

fn date(format: &str, text: &str) -> Option<DateTime> {
    let (mut found, used) = BrokenDownTime::parse_prefix(format, text).ok()?;
    // As in POSIX, a year of two digits is from 1969 to 2068. It never comes first.
    match found.year()? {
        ..1000 if format.starts_with("%Y") => return None,
        year @ 0..100 => found.set_year(Some(year + if year < 69 { 2000 } else { 1900 })).ok()?,
        _ => {}
    }
    let time = match text[used..].trim_start_matches([' ', 'T', ',', ':']).trim_end_matches(" UTC")
    {
        "" => Time::midnight(),
        rest => time_of_day(rest)?,
    };
    Some(found.to_date().ok()?.to_datetime(time))
}

impl Notation {
    pub fn all() -> impl Iterator<Item = Self> {
        [Self::Number, Self::Instant, Self::Civil, Self::Month, Self::TimeOfDay]
            .into_iter()
            .chain(DATES.map(Self::Date))
    }

    pub fn key(self, text: &str) -> Option<Key> {
        match self {
            Self::Number => {
                // A whole number may have more digits than a float, and the rest decides ties.
                let whole = text.parse::<i64>().ok();
                let value = whole
                    .map(|whole| whole as f64)
                    .or_else(|| symbol::number(&text.replace(',', ".")))?
                    + 0.0;
                let size = Key::from(value.abs().to_bits()) << 32;
                Some(
                    if value < 0.0 { -size } else { size }
                        + whole.map_or(0, |whole| Key::from(whole) - value as Key),
                )
            }
            Self::Instant => text.parse().ok().map(Timestamp::as_nanosecond),
            // Without this, an offset would be passed over.
            Self::Civil if text.get(10..)?.contains(['+', '-']) => None,
            Self::Civil => text.parse().ok().map(key_of),
            Self::Month => date(DATES[0], &format!("{text}-01")).map(key_of),
            Self::Date(format) => date(format, text).map(key_of),
            Self::TimeOfDay => Some(time_of_day(text)?.duration_since(Time::midnight()).as_nanos()),
        }
    }
}

/// The seconds since 1970 of a date in ISO 8601.
pub fn seconds(text: &str) -> Option<f64> {
    let key = Notation::Instant.key(text).or_else(|| Notation::Civil.key(text))?;
    Some((key / SECOND) as f64 + (key % SECOND) as f64 / SECOND as f64)
}
