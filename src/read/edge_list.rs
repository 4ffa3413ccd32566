//! Edge lists: one edge a line, as state, symbol, target.

use super::text::{self, Separator};
use crate::Automaton;
use crate::error::{Result, fail};

/// Headings that place the three columns, whatever their order.
const HEADINGS: [&[&str]; 3] = [
    &["from", "source", "src", "state", "start", "origin", "from_state"],
    &["symbol", "label", "input", "output", "emission", "letter", "sym"],
    &["to", "target", "dst", "dest", "destination", "next", "end", "next_state", "to_state"],
];

/// The column of each field of an edge, if `row` is a header that names them.
fn named_columns(row: &[&str]) -> Option<[usize; 3]> {
    let column = |names: &[&str]| {
        row.iter().position(|f| names.contains(&&*f.to_lowercase().replace(' ', "_")))
    };
    Some([column(HEADINGS[0])?, column(HEADINGS[1])?, column(HEADINGS[2])?])
}

impl Automaton {
    /// From the bytes of a file that has one edge a line: state, symbol, target.
    pub fn from_edge_list(file: &[u8], symbols: Option<usize>) -> Result<Self> {
        Self::build(&read(file)?, symbols, "line")
    }
}

/// Each edge, with the number of its line.
fn read(file: &[u8]) -> Result<Vec<(usize, [String; 3])>> {
    let text = text::decode(file)?;
    let separator = Separator::of(text::lines(&text));
    let mut rows: Vec<(usize, Vec<&str>)> = Vec::new();
    for (number, line) in text::lines(&text) {
        let mut fields: Vec<_> = separator.split(line).collect();
        while fields.last() == Some(&"") {
            fields.pop();
        }
        rows.push((number, fields));
    }
    let (mut columns, mut width) = ([0, 1, 2], 3);
    // Whatever stands above a header with known names is a title.
    let header =
        rows.iter().enumerate().take(5).find_map(|(at, row)| Some((at, named_columns(&row.1)?)));
    if let Some((at, named)) =
        header.filter(|&(at, _)| rows[..at].iter().all(|row| row.1.len() < 3))
    {
        (columns, width) = (named, rows[at].1.len());
        rows.drain(..=at);
    } else if let [(_, first), rest @ ..] = &rows[..] {
        // No machine has an edge between two states that occur nowhere else.
        let occurs = |field: &&str| rest.iter().any(|(_, row)| row.contains(field));
        if !rest.is_empty() && first.len() == 3 && first[0] != first[2] && !first.iter().any(occurs)
        {
            rows.remove(0);
        }
    }
    let edge = |(number, row): (usize, Vec<&str>)| {
        let fields = columns.map(|column| row.get(column).copied().unwrap_or(""));
        if row.len() > width || fields.contains(&"") {
            let found = row.iter().filter(|field| !field.is_empty()).count();
            fail!(
                Data,
                "line {number}: an edge has the 3 fields from, symbol, to, and this has {found}"
            );
        }
        Ok((number, fields.map(|field| field.replace("\"\"", "\""))))
    };
    rows.into_iter().map(edge).collect()
}
