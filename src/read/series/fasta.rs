//! FASTA: a series for each record.

use super::format::refuse_options;
use super::lines::{Piece, cut_in_run, each_piece};
use super::{ReadAs, Reading, SeriesFormat, Skipped};
use crate::error::{Result, fail};
use crate::infer::Builder;
use crate::read::text;
use crate::setting::{EACH_LINE, HEADER_TRUE, READ_AS_WORDS, SEPARATOR};
use std::io::BufRead;

const BASES: &str = "ACGTU";

/// The IUPAC's codes for a base that is not known, or only partly.
const UNKNOWN: &str = "NRYSWKMBDHV";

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
    refuse_options("FASTA has a series in each record, and a symbol in each letter", options)?;
    let is_data = |line: &&str| !line.starts_with(['>', ';', '#']);
    let letters =
        || sample.lines().filter(is_data).flat_map(str::chars).filter(|c| !" \t-".contains(*c));
    let is_in = |set: &str, c: char| set.contains(c.to_ascii_uppercase());
    // Proteins share these letters, but have others too, and far fewer of the bases.
    let is_nucleic = letters().all(|c| is_in(BASES, c) || is_in(UNKNOWN, c))
        && 2 * letters().filter(|&c| is_in(BASES, c) || is_in("N", c)).count() >= letters().count();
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
    let is_unknown = |c: char| is_nucleic && is_in(UNKNOWN, c) && !named.contains(c);
    let mut has_folded = false;
    let cut = |_, start: &str| cut_in_run(start).filter(|_| is_data(&start));
    each_piece(text, cut, |Piece { number, text: line, .. }| {
        if line.starts_with('>') {
            return builder.end();
        } else if !is_data(&line) {
            skipped.add(number, "comment");
            return Ok(());
        }
        let folded: String = line.chars().map(fold).collect();
        has_folded |= folded != line;
        for stretch in folded.split_inclusive(is_unknown) {
            let (known, code) = stretch.split_at(stretch.trim_end_matches(is_unknown).len());
            if !known.is_empty() {
                builder.push_characters(number, known)?;
            }
            if !code.is_empty() {
                builder.push_missing(number, code)?;
            }
        }
        Ok(())
    })?;
    let case = if has_folded { ", with upper and lower case as one" } else { "" };
    Ok(Reading::new(format!("FASTA, a series for each record{case}"), None))
}
