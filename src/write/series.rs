//! A series as one line of text, in the plainest form that reads back as it was.
//!
//! A reader works out a file's layout from what it holds, so the forms are tried on the reader.

use crate::machine::quoting::{cell, guarded, quoted, with_escapes};
use crate::{Series, SeriesFormat};
use itertools::Itertools;
use std::io::{self, BufWriter, Write};

/// So many symbols are tried. The form thus does not depend on how many are written.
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

    fn reads_back(&self, names: &[String], symbols: &[u8]) -> bool {
        let written = symbols.iter().map(|&symbol| &names[usize::from(symbol)]);
        Series::read(self.line(symbols).as_bytes(), &SeriesFormat::default()).is_ok_and(|read| {
            let found = read.symbols().iter().map(|&symbol| &read.alphabet()[usize::from(symbol)]);
            read.parts().len() == 1 && found.eq(written)
        })
    }

    fn choose(names: &[String], first: &[u8]) -> Self {
        // A rare symbol may come later. Once alone, a word among numbers would be taken for a slip.
        let every = (0..names.len()).map(|symbol| symbol as u8);
        let with_all = first.iter().copied().chain(every.clone()).chain(every).collect_vec();
        let run = Self::new(names, "", str::to_owned);
        let is_formula =
            |line: String| line.contains(char::is_alphanumeric) && guarded(&line) != line;
        // What opens a quote or a list means one thing or another by how the line ends.
        let has =
            |marks: &[&str]| names.iter().any(|name| marks.iter().any(|mark| name.contains(mark)));
        let may_run = !has(&["\"", "'"])
            && names.iter().all(|name| name.chars().count() == 1)
            && !is_formula(run.line(first));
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
    let (Form { cells, gap }, mut out) = (Form::choose(names, &first), BufWriter::new(out));
    for (at, symbol) in first.into_iter().chain(source).take(length).enumerate() {
        out.write_all(if at == 0 { "" } else { gap }.as_bytes())?;
        out.write_all(cells[usize::from(symbol)].as_bytes())?;
    }
    writeln!(out).and_then(|()| out.flush())
}
