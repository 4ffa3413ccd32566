//! Text files as people save them: the one place that decodes and splits them.

use crate::error::{Result, fail};
use crate::machine::symbol::SPREADSHEET_ERRORS;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
pub fn decode(file: &[u8], limit: usize) -> Result<String> {
    if file.len() > limit {
        fail!(Data, "the file is longer than the limit of {} MiB", limit >> 20);
    }
    if file.starts_with(b"\x93NUMPY") {
        fail!(Data, "this is a binary .npy file; save it as text, with numpy.savetxt");
    }
    let (encoding, mark) = Encoding::for_bom(file).unwrap_or(match file {
        [0, 1..=255, ..] => (UTF_16BE, 0),
        [1..=255, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let (text, _) = encoding.decode_without_bom_handling(&file[mark..]);
    let text = text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n");
    if let Some(at) = text.find(|c: char| c == '\u{fffd}' || c.is_control() && !c.is_whitespace()) {
        let line = text[..at].matches('\n').count() + 1;
        fail!(Data, "line {line}: this is not text in UTF-8 or UTF-16; save the file as UTF-8");
    }
    // Files that were joined keep their marks.
    Ok(if text.contains(['\u{feff}', '\u{200b}']) {
        text.replace(['\u{feff}', '\u{200b}'], "")
    } else {
        text
    })
}

/// Tells, character by character, whether `c` lies outside double quotes.
fn outside_quotes() -> impl FnMut(char) -> bool {
    let mut is_quoted = false;
    move |c| {
        is_quoted ^= c == '"';
        !is_quoted
    }
}

/// The number and text of each line that says something. `#` at the start or after a space begins a comment.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    fn without_comment(line: &str) -> &str {
        let (mut is_outside, mut last) = (outside_quotes(), ' ');
        let opens = |&(at, c): &(usize, char)| {
            let is_mark =
                is_outside(c) & std::mem::replace(&mut last, c).is_whitespace() && c == '#';
            is_mark && !SPREADSHEET_ERRORS.iter().any(|error| line[at..].starts_with(error))
        };
        &line[..line.char_indices().find(opens).map_or(line.len(), |(at, _)| at)]
    }
    let is_blank = |line: &str| line.chars().all(|c| c.is_whitespace() || c == ',' || c == ';');
    let is_hint = |number, line: &str| number == 1 && line.starts_with("sep=");
    (1..)
        .zip(text.lines().map(without_comment))
        .filter(move |&(n, line)| !is_blank(line) && !is_hint(n, line))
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
            |&separator: &char| lines.clone().take(200).filter(|l| has(l.1, separator)).count();
        Self(['\t', ',', ';'].into_iter().max_by_key(votes).filter(|best| votes(best) > 0))
    }

    /// The fields of a line, without their padding and quotes.
    pub fn split(self, line: &str) -> impl Iterator<Item = &str> {
        let mut is_outside = outside_quotes();
        line.split(move |c: char| is_outside(c) && self.0.map_or(c.is_whitespace(), |s| s == c))
            .filter(move |field| self.0.is_some() || !field.is_empty())
            .map(|field| {
                let field = field.trim();
                let unquoted = |mark| field.strip_prefix(mark)?.strip_suffix(mark);
                unquoted('"').or_else(|| unquoted('\'')).map_or(field, str::trim)
            })
    }
}
