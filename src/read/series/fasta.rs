//! FASTA: a series for each record.

use super::format::refuse_options;
use super::lines::{Piece, cut_in_run, each_piece};
use super::{SeriesFormat, Skipped};
use crate::data::Builder;
use crate::error::{Result, fail};
use crate::read::{ReadAs, Reading, text};
use crate::setting::{EACH_LINE, HEADER_TRUE, READ_AS_WORDS, SEPARATOR};
use std::io::BufRead;

const BASES: &str = "ACGTU";

/// The IUPAC's codes for a base that is not known, or only partly.
const UNKNOWN: &str = "NRYSWKMBDHV";

/// The tenths of its letters that must be bases for a sequence to be DNA or RNA, whatever the
/// others are.
const MOSTLY: usize = 8;

/// Refuses FASTQ, which is close to it.
pub fn is_it(sample: &str) -> Result<bool> {
    let lines = || text::lines(sample).map(|(_, line)| line.trim());
    let first = lines().find(|line| !line.starts_with(';')).unwrap_or("");
    if first.starts_with('@')
        && lines().nth(2).is_some_and(|line| line.starts_with('+'))
        && first.len() > 1
    {
        fail!(Data, "this is FASTQ; convert it to FASTA");
    }
    Ok(first.starts_with('>') && first.contains(char::is_alphanumeric)
        || first == ">" && lines().nth(1).is_some_and(|next| next.len() > 1))
}

pub fn read(
    sample: &str,
    text: impl BufRead,
    format: &SeriesFormat,
    builder: &mut Builder,
    skipped: &mut Skipped,
) -> Result<Reading> {
    let options = [
        (EACH_LINE, format.each_line),
        (SEPARATOR, format.separator.is_some()),
        (HEADER_TRUE, format.header == Some(true)),
        (READ_AS_WORDS, format.read_as == Some(ReadAs::Words)),
    ];
    if format.coding.is_some() {
        fail!(Data, "FASTA holds letters, and no measurements");
    }
    refuse_options("FASTA has a series in each record, and a symbol in each letter", options)?;
    let is_data = |line: &&str| !line.starts_with(['>', ';', '#']);
    let words = || sample.lines().filter(is_data).flat_map(str::split_whitespace);
    // GenBank and EMBL put the number of a position before or after the letters of each line.
    let is_number = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    let has_positions = words().any(is_number)
        && words().any(|word| word.contains(char::is_alphabetic))
        && words().all(|word| is_number(word) || !word.contains(|c: char| c.is_ascii_digit()))
        && sample
            .lines()
            .filter(is_data)
            .all(|line| !is_number(line.trim()) || line.trim().is_empty());
    let is_kept = |c: &char| !(has_positions && c.is_ascii_digit());
    let letters = || words().flat_map(str::chars).filter(is_kept).filter(|&c| c != '-');
    let is_in = |set: &str, c: char| set.contains(c.to_ascii_uppercase());
    // Proteins share these letters, but have others too, and far fewer of the bases.
    let all = letters().count();
    let bases = letters().filter(|&c| is_in(BASES, c) || is_in("N", c)).count();
    let is_nucleic = 2 * bases >= all
        && letters().all(|c| is_in(BASES, c) || is_in(UNKNOWN, c) || is_in("X.?*", c))
        || 10 * bases >= MOSTLY * all;
    // Lower case marks repeats, and the base is the same. The first base met decides the case.
    let is_base = |name: &&String| name.chars().all(|c| is_in(BASES, c));
    let is_lower = match builder.names().iter().find(is_base) {
        Some(name) => name.contains(char::is_lowercase),
        None => !letters().any(|c| BASES.contains(c)) && letters().any(|c| is_in(BASES, c)),
    };
    let named: String = format.alphabet.iter().flatten().map(String::as_str).collect();
    let fold = |c: char| match is_nucleic && !named.contains(c) {
        true if is_lower => c.to_ascii_lowercase(),
        true => c.to_ascii_uppercase(),
        false => c,
    };
    let is_unknown = |c: char| {
        is_nucleic && !is_in(BASES, c) && c != '-' && !c.is_whitespace() && !named.contains(c)
    };
    let mut has_folded = false;
    let cut = |_, start: &str| cut_in_run(start).filter(|_| is_data(&start));
    each_piece(text, cut, |Piece { number, text: line, .. }| {
        if let Some(title) = line.strip_prefix('>') {
            builder.end()?;
            builder.collection.name(title.split_whitespace().next(), None);
            return Ok(());
        } else if !is_data(&line) {
            skipped.add(number, "comment");
            return Ok(());
        }
        let folded: String = line.chars().filter(is_kept).map(fold).collect();
        has_folded |= line.chars().any(|c| fold(c) != c);
        for stretch in folded.split_inclusive(is_unknown) {
            let (known, code) = stretch.split_at(stretch.trim_end_matches(is_unknown).len());
            if !known.trim().is_empty() {
                builder.push_characters(number, known)?;
            }
            if !code.is_empty() {
                builder.push_missing(number, code)?;
            }
        }
        Ok(())
    })?;
    let case = if has_folded { ", with upper and lower case as one" } else { "" };
    let positions = if has_positions { ", without the numbers of its positions" } else { "" };
    Ok(Reading::new(format!("FASTA, a series for each record{case}{positions}"), None))
}
