//! Each series as one line of text, in the plainest form that reads back as it was.
//!
//! A reader works out a file's layout from what it holds, so the forms are tried on the reader.

use crate::data::quoting::{cell, guarded, quoted, with_escapes};
use crate::data::{Pairs, name_of, quoting::csv_field};
use crate::{Series, SeriesFormat};
use itertools::Itertools;
use std::io::{self, BufWriter, Write};

/// The number of symbols that are tried. The form thus does not depend on how many are written.
const TRIED: usize = 4096;

/// The text of each symbol, and what stands between two.
struct Form {
    cells: Vec<String>,
    gap: &'static str,
}

impl Form {
    fn new(names: &[String], gap: &'static str, text: impl Fn(&str) -> String) -> Self {
        Self { cells: names.iter().map(|name| text(name)).collect(), gap }
    }

    fn line(&self, symbols: &[u8]) -> String {
        symbols.iter().map(|&symbol| &self.cells[usize::from(symbol)]).join(self.gap)
    }

    fn reads_back(&self, names: &[String], parts: &[Vec<u8>]) -> bool {
        let text = parts.iter().map(|part| self.line(part)).join("\n");
        let format = SeriesFormat { each_line: parts.len() > 1, ..SeriesFormat::default() };
        let written = parts.iter().flatten().map(|&symbol| &names[usize::from(symbol)]);
        Series::read(text.as_bytes(), &format).is_ok_and(|read| {
            let found = read.symbols().iter().map(|&symbol| &read.alphabet()[usize::from(symbol)]);
            read.parts().map(<[u8]>::len).eq(parts.iter().map(Vec::len)) && found.eq(written)
        })
    }

    fn choose(names: &[String], first: &[Vec<u8>]) -> Self {
        // A rare symbol may come later. Once alone, a word among numbers would be taken for a slip.
        let every = 0..names.len() as u8;
        let mut with_all = first.to_vec();
        with_all
            .last_mut()
            .into_iter()
            .for_each(|last| last.extend(every.clone().chain(every.clone())));
        let run = Self::new(names, "", str::to_owned);
        let is_formula =
            |line: String| line.contains(char::is_alphanumeric) && guarded(&line) != line;
        // What opens a quote or a list means one thing or another by how the line ends.
        let has =
            |marks: &[&str]| names.iter().any(|name| marks.iter().any(|mark| name.contains(mark)));
        let may_run = !has(&["\"", "'"])
            && names.iter().all(|name| name.chars().count() == 1)
            && !first.iter().any(|part| is_formula(run.line(part)));
        let may_be_bare =
            !has(&[",", "\"", "[", "c("]) && names.iter().all(|name| cell(name) == *name);
        let forms = [
            may_run.then_some(run),
            may_be_bare.then(|| Self::new(names, ",", str::to_owned)),
            Some(Self::new(names, ",", |name| quoted(&cell(name)))),
        ];
        let is_fit =
            |form: &Self| form.reads_back(names, first) && form.reads_back(names, &with_all);
        let escaped = || Self::new(names, ",", |name| quoted(&guarded(&with_escapes(name))));
        forms.into_iter().flatten().find(is_fit).unwrap_or_else(escaped)
    }
}

/// Writes the first `length` symbols of `source`, which are positions in `names`, on one line.
///
/// # Errors
/// Those of `out`.
pub fn write_series(
    names: &[String],
    mut source: impl Iterator<Item = u8>,
    length: usize,
    out: impl Write,
) -> io::Result<()> {
    let first = source.by_ref().take(TRIED).collect_vec();
    let (Form { cells, gap }, mut out) =
        (Form::choose(names, std::slice::from_ref(&first)), BufWriter::new(out));
    for (at, symbol) in first.into_iter().chain(source).take(length).enumerate() {
        out.write_all(if at == 0 { "" } else { gap }.as_bytes())?;
        out.write_all(cells[usize::from(symbol)].as_bytes())?;
    }
    writeln!(out).and_then(|()| out.flush())
}

/// Writes a line for each of the `series` of a machine, which never have its symbol `end`.
///
/// # Errors
/// Those of `out`.
pub fn write_each_series(
    names: &[String],
    end: Option<&str>,
    series: impl Iterator<Item = Vec<u8>>,
    out: impl Write,
) -> io::Result<()> {
    let others = names.iter().filter(|name| Some(name.as_str()) != end).cloned().collect_vec();
    let end = names.iter().take_while(|name| Some(name.as_str()) != end).count() as u8;
    let mut series = series.map(|part| part.iter().map(|&a| a - u8::from(a > end)).collect_vec());
    let mut tried = 0;
    let is_short = |part: &Vec<u8>| {
        tried += part.len();
        tried < TRIED
    };
    let first = series.by_ref().take_while_inclusive(is_short).collect_vec();
    let form = Form::choose(&others, &first);
    let mut out = BufWriter::new(out);
    first.into_iter().chain(series).try_for_each(|part| writeln!(out, "{}", form.line(&part)))?;
    out.flush()
}

/// Writes `series` that have an input as CSV, under the header `input,output`. Several have the column `series` too.
///
/// # Errors
/// If writing fails.
pub fn write_pairs(series: &Series, out: &mut dyn std::io::Write) -> std::io::Result<()> {
    let row = |name: &String| {
        let (output, input) = Pairs::split(name, series.pairs());
        format!("{},{}", csv_field(input.unwrap_or("")), csv_field(output))
    };
    let rows: Vec<_> = series.alphabet().iter().map(row).collect();
    let are_several = series.parts().len() > 1;
    let mut out = std::io::BufWriter::new(out);
    writeln!(out, "{}input,output", if are_several { "series," } else { "" })?;
    for (nth, part) in (1..).zip(series.parts()) {
        let number = if are_several { format!("{nth},") } else { String::new() };
        part.iter().try_for_each(|&symbol| writeln!(out, "{number}{}", name_of(symbol, &rows)))?;
    }
    out.flush()
}
