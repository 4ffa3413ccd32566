//! Signs that the rows of a table are not one series in its order: times that go back, and units
//! that take turns.

use crate::data::time::{HALF_A_DAY, Key, Notation};
use crate::message::{Message, message};
use crate::setting::{BY, SORT_BY};
use itertools::Itertools;

/// A column of numbers is one of times if it has such a heading.
const TIMES: &str = "t time times timestamp ts datetime date year step timestep frame tick onset seq sequence order epoch day week";

/// These may follow such a word in a heading, or stand before it.
const UNITS: &str =
    "s sec secs seconds ms min minutes h hours stamp utc unix event start number no index idx";

/// A column names units if its heading has such a word.
const IDS: &str = "id uid unit subject subj user case patient participant session machine device sensor animal mouse bird customer station individual person";

/// The most columns that are looked at.
const MOST_COLUMNS: usize = 64;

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

    fn notations(&self) -> impl Iterator<Item = Notation> {
        let (words, is_in) =
            (self.words(), |list: &str, word: &String| list.split(' ').contains(&word.as_str()));
        let is_named = words.iter().any(|word| is_in(TIMES, word))
            && words.iter().all(|word| is_in(TIMES, word) || is_in(UNITS, word));
        let fits = |notation: &Notation| self.cells.iter().all(|cell| notation.key(cell).is_some());
        let is_numeric = fits(&Notation::Number);
        let all = Notation::all().filter(move |&notation| {
            (notation == Notation::Number) == is_numeric && (is_named || !is_numeric)
        });
        all.filter(fits)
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
    /// The last time of each series.
    lasts: Vec<Option<Key>>,
    has_risen: bool,
    fell_at: Option<usize>,
}

#[derive(Default)]
pub struct Order {
    clocks: Vec<Clock>,
    turns: Option<Message>,
}

impl Order {
    /// With `has_units` the user has said which series a row belongs to.
    pub fn new<'a>(columns: impl Iterator<Item = Column<'a>>, has_units: bool) -> Self {
        let (mut clocks, mut samples, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for column in columns.take(MOST_COLUMNS) {
            let before = clocks.len();
            // Notations that agree on the sample are as good as one.
            let keys = |notation: Notation| {
                (notation, column.cells.iter().filter_map(|cell| notation.key(cell)).collect_vec())
            };
            for (notation, keys) in column.notations().map(keys).dedup_by(|a, b| a.1 == b.1) {
                let at = column.at;
                let heading = column.heading.into();
                clocks.push(Clock {
                    at,
                    heading,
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
        let turns = others.iter().filter(|_| !has_units).find(is_unit).map(|Column { heading, .. }| {
            message!(
                "the values of column {heading:?} take turns, and all rows were read as one series; if each has its own, give {BY} {heading}";
                BY
            )
        });
        Self { clocks, turns }
    }

    /// The rows will be sorted, so their times no longer matter.
    pub fn forget_times(&mut self) {
        self.clocks.clear();
    }

    /// Hears of a row, whose cell in any column `cell` gives.
    pub fn note<S: AsRef<str>>(&mut self, line: usize, series: usize, cell: impl Fn(usize) -> S) {
        for clock in self.clocks.iter_mut().filter(|clock| clock.fell_at.is_none()) {
            let Some(key) = clock.notation.key(cell(clock.at).as_ref()) else { continue };
            clock.lasts.resize(clock.lasts.len().max(series + 1), None);
            let Some(last) = clock.lasts[series].replace(key) else { continue };
            let is_next_day = clock.notation == Notation::TimeOfDay && last - key > HALF_A_DAY;
            clock.has_risen |= key > last;
            clock.fell_at = (key < last && !is_next_day).then_some(line);
        }
    }

    /// One column that only rises is enough, since the others may be parts of a date, or the ends of events.
    pub fn warnings(self, has_units: bool) -> impl Iterator<Item = Message> {
        let is_in_order =
            self.clocks.iter().any(|clock| clock.has_risen && clock.fell_at.is_none());
        let fallen = self.clocks.iter().find_map(|clock| Some((clock.fell_at?, &clock.heading)));
        let or_by = (!has_units).then(|| message!(", or {BY} if another series begins there"; BY));
        let back = fallen.filter(|_| !is_in_order).map(|(line, heading)| {
            message!(
                "line {line}: column {heading:?} is not ascending, and the rows were read as they stand; give {SORT_BY} {heading}{or_by}";
                SORT_BY, or_by
            )
        });
        self.turns.into_iter().chain(back)
    }
}
