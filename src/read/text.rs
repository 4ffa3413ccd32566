//! Lines, comments and fields of text. Quoting is settled first: what a quote holds is neither a
//! comment nor a separator.

use crate::data::symbol::SPREADSHEET_ERRORS;
use std::{borrow::Cow, fmt};

/// The lines that have a say on the separator.
const VOTERS: usize = 200;

/// Tells, character by character, whether `c` lies outside double quotes.
fn outside_quotes() -> impl FnMut(char) -> bool {
    let mut is_quoted = false;
    move |c| {
        is_quoted ^= c == '"';
        !is_quoted
    }
}

/// `#` at the start or after a space begins a comment, but for one before a word that `may_be_symbol`.
pub fn without_comment(line: &str, may_be_symbol: bool) -> &str {
    if !line.contains('#') {
        return line;
    }
    let mut is_outside = outside_quotes();
    let mut last = ' ';
    let opens = |&(at, c): &(usize, char)| {
        let is_mark = is_outside(c) & std::mem::replace(&mut last, c).is_whitespace() && c == '#';
        is_mark
            && !(may_be_symbol && line[at + 1..].starts_with(char::is_alphanumeric))
            && !SPREADSHEET_ERRORS.iter().any(|error| line[at..].starts_with(error))
    };
    &line[..line.char_indices().find(opens).map_or(line.len(), |(at, _)| at)]
}

/// The length of the padding and the quoted string that a field begins with, or 0 if it begins
/// with no quote. None if that quote is never closed.
fn quoted_length(field: &str) -> Option<usize> {
    let Some(mut rest) = field.trim_start_matches(' ').strip_prefix('"') else { return Some(0) };
    loop {
        rest = rest.split_once('"')?.1;
        // A doubled quote stands for one, and closes nothing.
        match rest.strip_prefix('"') {
            Some(after) => rest = after,
            None => return Some(field.len() - rest.len()),
        }
    }
}

/// A field without a comment. `item #2` has none, but `1 #odd` and `up # odd` have.
pub fn without_remark(field: &str) -> &str {
    let quoted = quoted_length(field).unwrap_or(0);
    let Some(at) = field[quoted..].find('#') else { return field };
    let value = &field[..quoted + at];
    let remark = &field[quoted + at + 1..];
    let is_remark = quoted > 0
        || remark.is_empty()
        || remark.starts_with(' ')
        || crate::data::symbol::number(value.trim()).is_some();
    if is_remark && value.ends_with(char::is_whitespace) { value.trim_end() } else { field }
}

pub fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || c == ',' || c == ';')
}

/// A line without its comment, unless it is all comment. `%` begins a comment only before words, since it may be a symbol.
pub fn data(number: usize, line: &str, may_be_symbol: bool) -> Option<&str> {
    let is_prose = |rest: &str| {
        rest.starts_with([' ', '%']) && rest.contains(char::is_alphabetic)
            || rest.split(|c: char| !c.is_alphabetic()).any(|word| word.len() > 3)
    };
    let is_comment = line.trim_start().strip_prefix('%').is_some_and(|rest| {
        is_prose(rest) || number == 1 && rest.len() > 3 && rest.chars().all(|c| "%-= ".contains(c))
    });
    let is_hint = number == 1 && line.starts_with("sep=");
    Some(without_comment(line, may_be_symbol)).filter(|_| !is_comment && !is_hint)
}

/// The number and data of each line that says something.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let all = (1..)
        .zip(text.lines())
        .filter_map(|(number, line)| Some((number, data(number, line, false)?)));
    all.filter(|(_, line)| !is_blank(line))
}

/// A field without its padding and quotes.
pub fn unquoted(field: &str) -> &str {
    let field = field.trim();
    let within = |mark| field.strip_prefix(mark)?.strip_suffix(mark);
    within('"').or_else(|| within('\'')).map_or(field, str::trim)
}

/// The text of a table's cell: like [`unquoted`], with each doubled quote as one.
pub fn cell(field: &str) -> Cow<'_, str> {
    let text = unquoted(field);
    if field.trim_start().starts_with('"') && text.contains("\"\"") {
        text.replace("\"\"", "\"").into()
    } else {
        text.into()
    }
}

/// What separates fields: a mark, or else any run of spaces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Separator<'a>(Option<&'a str>);

impl<'a> Separator<'a> {
    /// As a user spells it.
    pub fn named(name: &'a str) -> Self {
        Self(match name {
            "tab" | "\\t" | "\t" => Some("\t"),
            "space" => None,
            _ => Some(name.trim()).filter(|mark| !mark.is_empty()),
        })
    }

    /// The separator that most of the first lines have. Cells hold commas more often than
    /// semicolons, and those more often than tabs, which settles a tie.
    pub fn of<'b>(lines: impl Iterator<Item = (usize, &'b str)> + Clone) -> Self {
        Self::among(lines, |_| true)
    }

    /// The same among the marks that are allowed.
    pub fn among<'b>(
        lines: impl Iterator<Item = (usize, &'b str)> + Clone,
        is_allowed: impl Fn(&&str) -> bool,
    ) -> Self {
        let has = |line: &str, mark: &str| {
            let mut is_outside = outside_quotes();
            let mut last = ' ';
            line.trim().chars().any(|c| {
                let is_padding = ",;".contains(std::mem::replace(&mut last, c)) && c == '\t';
                is_outside(c) && mark.starts_with(c) && !is_padding
            })
        };
        let votes = |mark: &&str| lines.clone().take(VOTERS).filter(|l| has(l.1, mark)).count();
        Self(
            [",", ";", "\t"]
                .into_iter()
                .filter(is_allowed)
                .max_by_key(votes)
                .filter(|best| votes(best) > 0),
        )
    }

    /// The fields of a line as they are written. A quote counts only at the start of a field.
    pub fn fields(self, line: &str) -> impl Iterator<Item = &str> {
        let mut rest = Some(line);
        std::iter::from_fn(move || {
            let text = match self.0 {
                Some(_) => rest?,
                None => Some(rest?.trim_start()).filter(|text| !text.is_empty())?,
            };
            let quoted = quoted_length(text).unwrap_or(0);
            let end = match self.0 {
                Some(mark) => {
                    let bytes = &text.as_bytes()[quoted..];
                    bytes.windows(mark.len()).position(|at| at.iter().eq(mark.as_bytes()))
                }
                None => text[quoted..].find(char::is_whitespace),
            };
            rest = end.map(|end| &text[quoted + end + self.0.map_or(0, str::len)..]);
            Some(end.map_or(text, |end| &text[..quoted + end]))
        })
    }

    /// The fields of a line, without their padding and quotes.
    pub fn split(self, line: &str) -> impl Iterator<Item = &str> {
        self.fields(line).map(unquoted)
    }

    /// Whether a field of the line opens a quote that goes on in the next line.
    pub fn leaves_quote_open(self, line: &str) -> bool {
        line.contains('"') && self.fields(line).any(|field| quoted_length(field).is_none())
    }

    /// None for runs of spaces.
    pub fn mark(self) -> Option<&'a str> {
        self.0
    }
}

impl fmt::Display for Separator<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(",") => f.write_str("commas"),
            Some(";") => f.write_str("semicolons"),
            Some("\t") => f.write_str("tabs"),
            Some(mark) => write!(f, "{mark:?}"),
            None => f.write_str("spaces"),
        }
    }
}
