//! Lines, comments and fields of text that is not strict CSV.

use crate::machine::symbol::SPREADSHEET_ERRORS;
use std::fmt;

/// So many lines have a say on the separator.
const VOTERS: usize = 200;

/// Tells, character by character, whether `c` lies outside double quotes.
fn outside_quotes() -> impl FnMut(char) -> bool {
    let mut is_quoted = false;
    move |c| {
        is_quoted ^= c == '"';
        !is_quoted
    }
}

/// `#` at the start or after a space begins a comment.
pub fn without_comment(line: &str) -> &str {
    if !line.contains('#') {
        return line;
    }
    let (mut is_outside, mut last) = (outside_quotes(), ' ');
    let opens = |&(at, c): &(usize, char)| {
        let is_mark = is_outside(c) & std::mem::replace(&mut last, c).is_whitespace() && c == '#';
        is_mark && !SPREADSHEET_ERRORS.iter().any(|error| line[at..].starts_with(error))
    };
    &line[..line.char_indices().find(opens).map_or(line.len(), |(at, _)| at)]
}

/// A cell without a comment. `item #2` has none, but `1 #odd` and `up # odd` have.
pub fn without_remark(cell: &str) -> &str {
    let Some((value, remark)) =
        cell.split_once('#').filter(|(value, _)| value.ends_with(char::is_whitespace))
    else {
        return cell;
    };
    let is_remark = remark.is_empty()
        || remark.starts_with(' ')
        || crate::machine::symbol::number(value.trim()).is_some();
    if is_remark { value.trim_end() } else { cell }
}

pub fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || c == ',' || c == ';')
}

/// What a line says, if anything. `%` begins a comment only before words, since it may be a symbol.
pub fn data(number: usize, line: &str) -> Option<&str> {
    let is_prose = |rest: &str| {
        rest.starts_with([' ', '%']) && rest.contains(char::is_alphabetic)
            || rest.split(|c: char| !c.is_alphabetic()).any(|word| word.len() > 3)
    };
    let is_comment = line.trim_start().strip_prefix('%').is_some_and(|rest| {
        is_prose(rest) || number == 1 && rest.len() > 3 && rest.chars().all(|c| "%-= ".contains(c))
    });
    let is_hint = number == 1 && line.starts_with("sep=");
    Some(without_comment(line)).filter(|line| !is_comment && !is_hint && !is_blank(line))
}

/// The number and data of each line that says something.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines()).filter_map(|(number, line)| Some((number, data(number, line)?)))
}

/// A field without its padding and quotes.
pub fn unquoted(field: &str) -> &str {
    let field = field.trim();
    let within = |mark| field.strip_prefix(mark)?.strip_suffix(mark);
    within('"').or_else(|| within('\'')).map_or(field, str::trim)
}

/// What separates fields: a tab, semicolon or comma, or else any run of spaces.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Separator(Option<char>);

impl Separator {
    /// The separator that most of the first lines have.
    pub fn of<'a>(lines: impl Iterator<Item = (usize, &'a str)> + Clone) -> Self {
        let has = |line: &str, separator| {
            let mut is_outside = outside_quotes();
            line.trim().chars().any(|c| is_outside(c) && c == separator)
        };
        let votes =
            |&separator: &char| lines.clone().take(VOTERS).filter(|l| has(l.1, separator)).count();
        Self(['\t', ',', ';'].into_iter().max_by_key(votes).filter(|best| votes(best) > 0))
    }

    /// The fields of a line, without their padding and quotes.
    pub fn split(self, line: &str) -> impl Iterator<Item = &str> {
        let mut is_outside = outside_quotes();
        line.split(move |c: char| is_outside(c) && self.0.map_or(c.is_whitespace(), |s| s == c))
            .filter(move |field| self.0.is_some() || !field.is_empty())
            .map(unquoted)
    }

    /// None for runs of spaces.
    pub fn mark(self) -> Option<char> {
        self.0
    }
}

impl fmt::Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            Some(',') => "commas",
            Some(';') => "semicolons",
            Some(_) => "tabs",
            None => "spaces",
        })
    }
}
