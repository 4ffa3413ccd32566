//! What Python and R print around the values of a vector.

use super::SeriesFormat;
use crate::error::{Result, fail};
use crate::setting::EACH_LINE;

#[derive(Clone, Copy, PartialEq)]
pub enum Wrapping {
    None,
    /// A list or array as Python prints it: `[0 1]`, `x = [0, 1]` or `array([0, 1], dtype=int8)`.
    List,
    /// One series as a column, `[[0], [1]]`.
    Column,
    /// Several of them, each of which begins a line.
    Lists,
    /// R's `c(…)`.
    Call,
    /// R's console, where each line begins with the place of its first value: `[11]`.
    Places,
}

/// The place that R prints at the start of a line, and the values after it.
fn after_place(line: &str) -> Option<(usize, &str)> {
    let (place, values) = line.trim_start().strip_prefix('[')?.split_once("] ")?;
    Some((place.parse().ok()?, values))
}

/// What follows `c(` or `name <- c(`.
fn after_call(line: &str) -> Option<&str> {
    line.split_once("<-").map_or(line, |(_, value)| value).trim_start().strip_prefix("c(")
}

/// Whether the text is NumPy's note on an array, such as `dtype=int8)`.
fn is_type(text: &str) -> bool {
    let text = text.trim_start_matches([',', ' ']);
    ["dtype=", "shape=", "device="].iter().any(|key| text.starts_with(key))
}

/// A line of a list without the name or call before its brackets, and the call's end after them.
fn bare_list(line: &str) -> &str {
    let mut line = line.trim();
    let is_in_name = |c: char| c.is_alphanumeric() || "_. =(".contains(c);
    if let Some((name, _)) = line.split_once('[')
        && name.trim_end().ends_with(['=', '('])
        && name.starts_with(char::is_alphabetic)
        && name.chars().all(is_in_name)
    {
        line = &line[name.len()..];
    }
    match line.rsplit_once(']') {
        Some((_, end)) if [")", "),", ";"].contains(&end) || is_type(end) => {
            &line[..line.len() - end.len()]
        }
        _ => line.trim_end_matches(','),
    }
}

impl Wrapping {
    pub fn of(sample: &str, is_whole: bool, format: &SeriesFormat) -> Result<Self> {
        let lines = || format.lines(sample).map(|(_, line)| line.trim());
        let ends_in =
            |last: Option<&str>, end| !is_whole || last.is_some_and(|last| last.ends_with(end));
        let first = lines().next().unwrap_or("");
        if after_place(first).is_some_and(|(place, values)| place == 1 && !values.starts_with('['))
        {
            return Ok(Self::Places);
        } else if after_call(first).is_some() && first.contains(',') && ends_in(lines().last(), ')')
        {
            return Ok(Self::Call);
        }
        let lines = || lines().filter(|line| !is_type(line)).map(bare_list);
        let first = bare_list(first);
        let is_nested = lines().flat_map(|line| line.matches('[')).nth(1).is_some();
        // Brackets within a run of characters are symbols.
        let is_run = is_nested
            && !first.contains([',', ' '])
            && !lines()
                .skip(1)
                .take(1)
                .any(|line| first.starts_with("[[") && line.starts_with('['));
        if !first.starts_with('[') || !ends_in(lines().last(), ']') || is_run {
            return Ok(Self::None);
        }
        let inner = || {
            lines()
                .flat_map(|line| line.split(']'))
                .filter_map(|part| Some(part.rsplit_once('[')?.1.trim()))
        };
        if is_nested && !format.each_line {
            if inner().all(|value| !value.contains([',', ' '])) {
                return Ok(Self::Column);
            } else if inner().count() == 1 {
                return Ok(Self::List);
            }
        }
        let has_one_a_line = lines().all(|line| !line.trim_start_matches('[').contains('['));
        if is_nested && !(format.each_line && has_one_a_line) {
            fail!(
                Data,
                "this is a list of lists; write one on each line, and give {EACH_LINE}";
                EACH_LINE
            );
        }
        Ok(if is_nested { Self::Lists } else { Self::List })
    }

    /// Whether the lines are surely not the rows of a table. MATLAB's matrices have one pair of
    /// brackets too, but no comma ends their rows.
    pub fn is_one_vector(self, first_line: &str) -> bool {
        matches!(self, Self::Call | Self::Places | Self::Column)
            || self == Self::List && first_line.trim_end().ends_with(',')
    }

    /// The values on a line. None if something else is printed there.
    pub fn values(self, line: &str) -> Option<&str> {
        match self {
            Self::None => Some(line),
            Self::List | Self::Column | Self::Lists if is_type(line) => None,
            Self::List | Self::Column | Self::Lists => {
                Some(bare_list(line).trim_end_matches(']').trim_start_matches('['))
            }
            Self::Call => {
                let inside = line.trim().trim_end_matches(',').trim_end_matches(')');
                after_call(inside).or(Some(inside))
            }
            Self::Places => after_place(line).map(|(_, values)| values),
        }
    }

    /// A field without the brackets that it has to itself.
    pub fn bare(self, field: &str) -> &str {
        if self == Self::Column { field.trim_matches(['[', ']', ' ']) } else { field }
    }

    /// What a line without values holds, if it belongs to the vector at all.
    pub fn note(self, line: &str) -> Option<&'static str> {
        match self {
            Self::Places => line.starts_with("Levels: ").then_some("the levels of a factor"),
            _ => Some("the type of the array"),
        }
    }

    /// Whether a series begins on this line. A long vector is wrapped, and goes on in the next.
    pub fn begins(self, line: &str, each_line: bool) -> bool {
        match self {
            Self::Places => after_place(line).is_some_and(|(place, _)| place == 1),
            Self::Lists => bare_list(line).starts_with('['),
            _ => each_line,
        }
    }

    /// Whether the field stands for the middle of a long array, which NumPy does not print.
    pub fn is_gap(self, field: &str) -> bool {
        self != Self::None && ["...", "…"].contains(&field)
    }
}
