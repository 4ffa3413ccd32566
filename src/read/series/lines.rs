//! The lines of a text. A long one can be taken in pieces, so that memory does not grow with it.

use super::SeriesFormat;
use crate::error::Result;
use crate::read::ReadAs;
use crate::read::stream::read_failed;
use crate::read::text::Separator;
use std::io::{BufRead, Read};
use unicode_normalization::{IsNormalized, char::is_combining_mark, is_nfc_quick};

/// The bytes of a line after which a place to cut it is looked for.
const PIECE: u64 = 1 << 16;

/// The bytes for which a run must go on each way to be cut, so that no part looks like `NA`.
const MARGIN: usize = 256;

/// The separators near the end of a piece that are tried.
const TRIES: usize = 200;

/// A line, or a part of one, without its line break.
pub struct Piece<'a> {
    pub number: usize,
    pub text: &'a str,
    pub is_first: bool,
    pub is_last: bool,
}

/// The bytes up to the last whole character.
pub fn whole_characters(bytes: &[u8]) -> &str {
    str::from_utf8(bytes)
        .unwrap_or_else(|cut| str::from_utf8(&bytes[..cut.valid_up_to()]).unwrap_or(""))
}

/// `cut` gets the number and the start of a long line, and says where a piece of it may end. If
/// nowhere, the rest of that line is taken whole.
pub fn each_piece(
    mut text: impl BufRead,
    cut: impl Fn(usize, &str) -> Option<usize>,
    mut visit: impl FnMut(Piece<'_>) -> Result<()>,
) -> Result<()> {
    let mut line = Vec::new();
    let mut number = 1;
    let mut is_first = true;
    let mut may_cut = true;
    loop {
        let read = text.by_ref().take(PIECE).read_until(b'\n', &mut line).map_err(read_failed)?;
        if line.is_empty() {
            return Ok(());
        } else if read == 0 || line.pop_if(|last| *last == b'\n').is_some() {
            visit(Piece { number, text: whole_characters(&line), is_first, is_last: true })?;
            line.clear();
            (number, is_first, may_cut) = (number + 1, true, true);
        } else if may_cut && read as u64 == PIECE {
            let start = whole_characters(&line);
            let Some(end) = cut(number, start) else {
                may_cut = false;
                continue;
            };
            visit(Piece { number, text: &start[..end], is_first, is_last: false })?;
            line.drain(..end);
            is_first = false;
        }
    }
}

/// Visits each whole line with its number.
pub fn each_line(
    text: impl BufRead,
    mut visit: impl FnMut(usize, &str) -> Result<()>,
) -> Result<()> {
    each_piece(text, |_, _| None, |line| visit(line.number, line.text))
}

/// Whether a piece that begins with this character is read as it would be within its line.
fn may_begin(c: char) -> bool {
    !c.is_whitespace()
        && !"#%,;>".contains(c)
        && !is_combining_mark(c)
        && is_nfc_quick([c].into_iter()) == IsNormalized::Yes
}

/// A place near the end of a run of characters.
pub fn cut_in_run(start: &str) -> Option<usize> {
    let end = start.len().checked_sub(MARGIN)?;
    (end.saturating_sub(MARGIN)..end)
        .rev()
        .find(|&at| start.get(at..).is_some_and(|rest| rest.starts_with(may_begin)))
}

/// A place between two fields or within a run, outside of any comment or quote.
pub fn cut_between_symbols(
    start: &str,
    number: usize,
    format: &SeriesFormat,
    separator: Separator<'_>,
    read_as: ReadAs,
) -> Option<usize> {
    format.data(number, start).filter(|data| data.len() == start.len())?;
    let tail = (start.len().saturating_sub(4 * MARGIN)..start.len())
        .find(|&at| start.is_char_boundary(at))?;
    if read_as == ReadAs::Characters && separator.fields(&start[tail..]).count() == 1 {
        return cut_in_run(start).filter(|_| !start.contains(['"', '\'']));
    }
    let mark = separator.mark().unwrap_or(" ");
    let is_between = |&(at, _): &(usize, &str)| {
        let before = start[..at].trim_end_matches(' ');
        let after = start[at + mark.len()..].trim_start_matches(' ');
        // An empty field at the end of a piece would be taken for padding.
        !before.ends_with(mark)
            && after.starts_with(may_begin)
            && !after.starts_with(mark)
            && !separator.leaves_quote_open(before)
    };
    start.rmatch_indices(mark).take(TRIES).find(is_between).map(|(at, _)| at + mark.len())
}
