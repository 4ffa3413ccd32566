//! Users' names in the files that we write. Each stays text there, and reads back as it was.
//!
//! Readers trim names and go line by line. A name that would suffer from that is written with
//! escapes, in the quotes that shells have for them: `$'a\tb'`.

use super::symbol::number;
use itertools::Itertools;
use std::borrow::Cow;

/// Whether a reader would drop or refuse this character, or a drawing cannot hold it.
pub(super) fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{200b}' | '\u{feff}' | '\u{fffd}'..='\u{ffff}')
}

pub fn with_escapes(name: &str) -> String {
    let escape = |c: char| match c {
        '\\' | '\'' | '\t' | '\n' | '\r' => c.escape_default().to_string(),
        _ if is_unprintable(c) => c.escape_unicode().to_string(),
        _ => c.to_string(),
    };
    format!("$'{}'", name.chars().map(escape).format(""))
}

/// The reverse of [`with_escapes`]; none for any other text.
pub fn without_escapes(text: &str) -> Option<String> {
    let mut rest = text.strip_prefix("$'")?.strip_suffix('\'')?.chars();
    let mut name = String::new();
    while let Some(next) = rest.next() {
        name.push(match if next == '\\' { rest.next() } else { None } {
            Some('t') => '\t',
            Some('n') => '\n',
            Some('r') => '\r',
            Some('u') => {
                let digits: String = rest.by_ref().skip(1).take_while(|&c| c != '}').collect();
                char::from_u32(u32::from_str_radix(&digits, 16).ok()?)?
            }
            escaped => escaped.unwrap_or(next),
        });
    }
    (with_escapes(&name) == text).then_some(name)
}

/// A name as a label: as it is, or with escapes if it needs them.
pub fn label(name: &str) -> String {
    let is_plain = !name.is_empty()
        && name.trim() == name
        && !name.contains(is_unprintable)
        && without_escapes(name).is_none();
    if is_plain { name.into() } else { with_escapes(name) }
}

/// The reverse of [`label`].
pub fn of_label(text: &str) -> String {
    without_escapes(text).unwrap_or_else(|| text.into())
}

/// A name as a cell of a CSV file, before its quotes.
pub fn cell(name: &str) -> String {
    guarded(&label(name))
}

/// The reverse of [`cell`].
pub fn of_cell(text: &str) -> Cow<'_, str> {
    if text.contains('\'') { of_label(&unguarded(text)).into() } else { text.into() }
}

/// A name as a whole field of a CSV file, in quotes if it could be taken for something else.
pub fn csv_field(name: &str) -> String {
    let cell = cell(name);
    if cell.chars().all(|c| c.is_alphanumeric() || "._-+".contains(c)) {
        cell
    } else {
        quoted(&cell)
    }
}

/// A cell within its quotes.
pub fn quoted(cell: &str) -> String {
    format!("\"{}\"", cell.replace('"', "\"\""))
}

/// Whether a spreadsheet could run part `nth` of a name that it has split at the semicolons. The
/// first is harmless if it is a number or a lone sign, while a later one runs on into the next
/// cells. Apostrophes do not count, so that [`unguarded`] can tell ours from the name's own.
fn is_formula(nth: usize, part: &str) -> bool {
    let part = part.trim_start_matches(['\'', ' ', '"']);
    part.starts_with(['=', '+', '-', '@']) && (nth > 0 || part.len() > 1 && number(part).is_none())
}

/// An apostrophe keeps each part of a cell text.
pub fn guarded(name: &str) -> String {
    let guard = |(nth, part)| if is_formula(nth, part) { format!("'{part}") } else { part.into() };
    name.split(';').enumerate().map(guard).join(";")
}

/// The reverse of [`guarded`].
fn unguarded(cell: &str) -> String {
    let parts = cell.split(';').enumerate();
    parts
        .map(|(nth, part)| {
            part.strip_prefix('\'').filter(|_| is_formula(nth, part)).unwrap_or(part)
        })
        .join(";")
}
