//! The lines of a file that gave no symbols, so that none is dropped in silence.

use super::SeriesFormat;
use crate::message::{Message, message};
use crate::setting::SPLIT_AT_MISSING;

/// The most stretches of lines that are named; the lines after them are counted.
const MOST_NAMED: usize = 100;

struct Stretch {
    first: usize,
    last: usize,
    /// What the lines were taken for.
    what: Message,
}

#[derive(Default)]
pub struct Skipped {
    stretches: Vec<Stretch>,
    more: usize,
    /// The last line that was not blank, from the first one with data on.
    last_line: Option<usize>,
    /// Blank lines between values may be spacing, or lost values.
    first_gap: Option<usize>,
    has_neighbours: bool,
}

impl Skipped {
    /// Notes that `line` was dropped as `what`.
    pub fn add(&mut self, line: usize, what: impl Into<Message>) {
        let what = what.into();
        self.last_line.iter_mut().filter(|last| **last < line).for_each(|last| *last += 1);
        let has_room = self.stretches.len() < MOST_NAMED;
        match self.stretches.last_mut() {
            Some(before) if before.last + 1 == line && before.what == what => before.last = line,
            _ if has_room => self.stretches.push(Stretch { first: line, last: line, what }),
            _ => self.more += 1,
        }
    }

    /// Hears of lines with data, and says whether a blank line came before them.
    pub fn follows_gap(&mut self, first_line: usize, last_line: usize) -> bool {
        let Some(before) = self.last_line.replace(last_line) else { return false };
        let is_gap = first_line > before + 1;
        self.has_neighbours |= !is_gap;
        self.first_gap = self.first_gap.or(is_gap.then_some(before + 1));
        is_gap
    }

    /// For values that stand one on a line. A blank line after every value is only spacing.
    pub fn gap_warning(&self, format: &SeriesFormat) -> Option<Message> {
        let line = self.first_gap.filter(|_| self.has_neighbours && !format.split_at_missing)?;
        Some(message!(
            "blank lines, such as line {line}, were skipped; if values are missing there, give {SPLIT_AT_MISSING}";
            SPLIT_AT_MISSING
        ))
    }

    pub fn remark(&self) -> Option<Message> {
        let name = |Stretch { first, last, what }: &Stretch| match last - first {
            0 => message!("line {first} ({what})"; what),
            _ => message!("lines {first} to {last} ({what})"; what),
        };
        let more = (self.more > 0).then(|| message!("and {} later lines", self.more));
        let names = self.stretches.iter().map(name).chain(more);
        let names = names.reduce(|all, next| message!("{all}, {next}"; all, next))?;
        Some(message!("dropped {names}"; names))
    }
}
