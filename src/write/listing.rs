//! The formats of `list` and `sample`.

use super::{Buffer, ending::ending_of, npy};
use crate::error::{Error, Result, choose};
use crate::machine::{Table, rounded};
use crate::measure::generator::Generator;
use itertools::Itertools;
use std::{path::Path, str::FromStr};

/// How machines are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::Display, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum ListFormat {
    /// One index a line.
    #[default]
    Index,
    /// One string a line: `-1,1,1,0`.
    String,
    /// The columns `index`, `name`, `edges` and `string`, under a header.
    Csv,
    /// One JSON object a line, with the keys of the CSV columns. A selection with random
    /// probabilities adds `probabilities` and `entropy_rate`.
    Jsonl,
    /// A NumPy vector of `uint64` indices.
    Npy,
}

impl ListFormat {
    /// The format that a file's ending names, or else the default.
    pub fn of_file(path: impl AsRef<Path>) -> Self {
        ending_of(path.as_ref()).and_then(|ending| ending.parse().ok()).unwrap_or_default()
    }

    /// The usual ending of its files.
    pub(crate) fn ending(self) -> &'static str {
        if matches!(self, Self::Index | Self::String) { "text" } else { self.into() }
    }
}

impl FromStr for ListFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("format", name, [Self::Index, Self::String, Self::Csv, Self::Jsonl, Self::Npy])
    }
}

pub(crate) fn header(format: ListFormat, rows: u128) -> Vec<u8> {
    match format {
        ListFormat::Csv => b"index,name,edges,string\n".to_vec(),
        ListFormat::Npy => npy::header(rows),
        _ => Vec::new(),
    }
}

/// Each entry from -1 on with its comma, and the length of that.
const ENTRIES: [([u8; 4], usize); 16] = {
    let mut table = [(*b"-1, ", 3); 16];
    let mut state = 0u8;
    while state < 15 {
        table[state as usize + 1] = match state {
            ..10 => ([b'0' + state, b',', 0, 0], 2),
            _ => ([b'1', b'0' + state - 10, b',', 0], 3),
        };
        state += 1;
    }
    table
};

fn write_string(string: &Table, out: &mut Buffer) {
    let scratch = out.scratch(3 * string.entries().len() + 1);
    let mut at = 0;
    for &target in string.entries() {
        let (text, len) = ENTRIES[(target + 1) as usize & 15];
        scratch[at..at + 4].copy_from_slice(&text);
        at += len;
    }
    out.keep(at - 1);
}

/// Writes a JSON line that also has the probability of each edge, and the entropy rate.
pub(crate) fn write_process(index: u128, string: &Table, generator: &Generator, out: &mut Buffer) {
    let mut row = Buffer::default();
    write_row(ListFormat::Jsonl, index, string, &mut row);
    out.push(&row.bytes()[..row.len() - "}\n".len()]);
    out.push(probabilities(generator) + "}\n");
}

fn probabilities(generator: &Generator) -> String {
    let list = generator.all_edges().map(|edge| format!("{:?}", edge.probability)).join(",");
    let rate = rounded(generator.entropy_rate(&generator.stationary()));
    format!(",\"probabilities\":[{list}],\"entropy_rate\":{rate:?}")
}

/// The string or JSON line of a machine that has no index, and so no name to give its size.
pub(crate) fn unindexed(
    format: ListFormat,
    generator: &Generator,
    has_probabilities: bool,
) -> String {
    let string = generator.edges.iter().map(|edge| edge.map_or(-1, |(to, _)| to as i64)).join(",");
    if format == ListFormat::String {
        return string + "\n";
    }
    format!(
        "{{\"index\":null,\"name\":null,\"states\":{},\"symbols\":{},\"edges\":{},\"string\":[{string}]{}}}\n",
        generator.states(),
        generator.symbols,
        generator.all_edges().count(),
        if has_probabilities { probabilities(generator) } else { String::new() }
    )
}

/// Writes a line of a format that spells out the string.
pub(crate) fn write_row(format: ListFormat, index: u128, string: &Table, out: &mut Buffer) {
    let [open, before_name, before_edges, before_string, close] = match format {
        ListFormat::Csv => ["", ",", ",", ",\"", "\"\n"],
        ListFormat::Jsonl => {
            ["{\"index\":\"", "\",\"name\":\"", "\",\"edges\":", ",\"string\":[", "]}\n"]
        }
        _ => {
            write_string(string, out);
            return out.push("\n");
        }
    };
    let mut digits = itoa::Buffer::new();
    let index = digits.format(index);
    for text in [open, index, before_name, "n"] {
        out.push(text);
    }
    out.push_integer(string.shape.states());
    out.push("_k");
    out.push_integer(string.shape.symbols());
    for text in ["_id", index, before_edges] {
        out.push(text);
    }
    out.push_integer(string.edges());
    out.push(before_string);
    write_string(string, out);
    out.push(close);
}
