//! Edge lists, one edge a line, and CMPy's strings.

use super::text::{self, Separator};
use crate::data::Decimal;
use crate::data::quoting;
use crate::error::Location::Line;
use crate::error::{Result, error, fail};
use crate::machine::parse_ratio;
use crate::process::{Edge, Input};
use crate::{Class, Presentation};
use itertools::Itertools;

/// Headings that place the columns, whatever their order: from, symbol, to, probability.
pub const HEADINGS: [&[&str]; 4] = [
    &["from", "source", "src", "state", "start", "origin", "from_state"],
    &["symbol", "label", "input", "output", "emission", "letter", "sym"],
    &["to", "target", "dst", "dest", "destination", "next", "end", "next_state", "to_state"],
    &["probability", "probabilities", "prob", "pr", "p"],
];

/// The most lines of title above a header.
const MOST_TITLES: usize = 4;

/// The columns of from, symbol and to: ours, and CMPy's.
const OUR_ORDER: [usize; 3] = [0, 1, 2];
const TARGET_SECOND: [usize; 3] = [0, 2, 1];

/// The number of a line, and its fields.
pub type Row<'a> = (usize, Vec<&'a str>);

pub fn column(row: &[&str], names: &[&str]) -> Option<usize> {
    row.iter().position(|field| names.contains(&&*field.to_lowercase().replace(' ', "_")))
}

/// A decimal comma is as good as a point.
pub fn probability(line: usize, text: &str) -> Result<f64> {
    let wrong = || error!(at Line(line), "{text:?} is no probability");
    parse_ratio(&text.replace(',', ".")).ok_or_else(wrong)
}

/// A probability or a count, among others that have this `decimal`.
pub fn weight(line: usize, text: &str, decimal: Option<Decimal>) -> Result<f64> {
    match decimal.filter(|_| !text.contains(['/', '%'])) {
        Some(decimal) => decimal
            .read(text)
            .ok_or_else(|| error!(at Line(line), "{text:?} is no number like the others")),
        None => probability(line, text),
    }
}

/// The lines that say something, without empty fields at their ends.
pub fn rows(text: &str) -> Vec<Row<'_>> {
    let separator = Separator::of(text::lines(text));
    let row = |(number, line)| {
        let mut fields = separator.split(line).collect_vec();
        while fields.pop_if(|last| last.is_empty()).is_some() {}
        (number, fields)
    };
    text::lines(text).map(row).collect()
}

/// The columns of an edge, if `row` is a header that names them.
fn named_columns(row: &[&str]) -> Option<[usize; 3]> {
    // A column of inputs holds the symbols only if no other does.
    let outputs = HEADINGS[1].iter().copied().filter(|&name| name != "input").collect_vec();
    let symbol = column(row, &outputs).or(column(row, HEADINGS[1]));
    Some([column(row, HEADINGS[0])?, symbol?, column(row, HEADINGS[2])?])
}

struct Table<'a> {
    rows: Vec<Row<'a>>,
    width: usize,
    symbols: Option<usize>,
    /// The columns of the counts, the spreads, the start, the end and the coding, if there are such.
    counts: Option<usize>,
    spreads: Option<usize>,
    start: Option<usize>,
    end: Option<usize>,
    coding: Option<usize>,
    /// That of the input, with whether it comes after, and that of its coding.
    input: Option<(usize, bool)>,
    input_coding: Option<usize>,
}

/// A number of times, which may be an expected one.
pub fn count(value: f64) -> Option<f64> {
    (0.0..1e18).contains(&value).then_some(value)
}

impl<'a> Table<'a> {
    fn new(rows: Vec<Row<'a>>, width: usize, symbols: Option<usize>) -> Self {
        Self {
            rows,
            width,
            symbols,
            counts: None,
            spreads: None,
            start: None,
            end: None,
            coding: None,
            input: None,
            input_coding: None,
        }
    }

    fn read(&self, columns: [usize; 3], probability: Option<usize>) -> Result<Presentation> {
        let edge = |(line, row): &Row<'_>| {
            let field = |column: usize| row.get(column).copied().unwrap_or("");
            let found = row.iter().filter(|field| !field.is_empty()).count();
            let empty = columns.iter().position(|&at| field(at).is_empty());
            if let Some(nth) = empty.filter(|_| found > 3) {
                fail!(at Line(*line), "the field {:?} is empty", HEADINGS[nth][0]);
            }
            if row.len() > self.width || empty.is_some() {
                let fields = match probability {
                    Some(_) => "4 fields from, symbol, to, probability",
                    None => "3 fields from, symbol, to",
                };
                fail!(at Line(*line), "an edge has the {fields}, and this has {found}");
            }
            if probability.is_some_and(|at| field(at).is_empty()) {
                fail!(at Line(*line), "the probability is missing; give one for every edge");
            }
            let name = |at: usize| quoting::of_cell(&field(at).replace("\"\"", "\"")).into_owned();
            let names = columns.map(name);
            let coding = |column: Option<usize>| {
                column.map(field).filter(|text| !text.is_empty()).map(str::parse).transpose()
            };
            let input_coding = coding(self.input_coding)?;
            let input = self
                .input
                .filter(|&(at, _)| !field(at).is_empty())
                .map(|(at, is_after)| Input { name: name(at), is_after, coding: input_coding });
            let share = |column: Option<usize>| {
                let text = column.map(field).filter(|text| !text.is_empty());
                text.map(|text| self::probability(*line, text)).transpose()
            };
            Ok(Edge {
                location: Line(*line),
                names,
                probability: probability
                    .map(|at| self::probability(*line, field(at)))
                    .transpose()?,
                count: self.counts.and_then(|at| count(parse_ratio(&field(at).replace(',', "."))?)),
                start: share(self.start)?,
                spread: share(self.spreads)?,
                coding: coding(self.coding)?,
                input,
                is_end: match self.end.map_or("", field).to_lowercase().as_str() {
                    "1" | "1.0" | "true" => true,
                    "0" | "0.0" | "false" | "" => false,
                    other => fail!(at Line(*line), "is_end is 0 or 1, not {other:?}"),
                },
            })
        };
        Presentation::build(self.rows.iter().map(edge).try_collect()?, self.symbols.into())
    }

    fn under_header(mut self, header: &[&str], columns: [usize; 3]) -> Result<Presentation> {
        let before =
            column(header, &["input"]).filter(|at| !columns.contains(at)).map(|at| (at, false));
        self.input = before.or(column(header, &["input_after"]).map(|at| (at, true)));
        self.input_coding = column(header, &["input_coding"]);
        // Weights may as well be counts or costs, so they are taken only if they are probabilities.
        let weights =
            column(header, &["weight"]).filter(|&at| self.read(columns, Some(at)).is_ok());
        let probability = column(header, HEADINGS[3]).or(weights);
        self.counts = column(header, &["count"]);
        self.spreads = column(header, &["spread"]);
        self.start = column(header, &["start_probability"]);
        self.end = column(header, &["is_end"]);
        self.coding = column(header, &["coding"]);
        let read = self.read(columns, probability)?;
        let counts =
            self.counts.filter(|_| read.automaton().is_some_and(|it| it.observed.counts.is_some()));
        let unused = (0..header.len()).filter(|&at| {
            !columns.contains(&at)
                && ![
                    probability,
                    counts,
                    self.spreads,
                    self.start,
                    self.end,
                    self.coding,
                    self.input.map(|it| it.0),
                    self.input_coding,
                ]
                .contains(&Some(at))
                && !header[at].is_empty()
        });
        let names = unused.map(|at| format!("{:?}", header[at])).join(", ");
        Ok(read.with_remarks(
            (!names.is_empty()).then(|| format!("these columns are not used: {names}")),
        ))
    }

    /// Without a header, either order may be meant.
    fn in_likeliest_order(&self) -> Result<Presentation> {
        let probability = (self.width == 4).then_some(3);
        let [ours, other] =
            [OUR_ORDER, TARGET_SECOND].map(|columns| self.read(columns, probability));
        let whole = |read: &Result<Presentation>| {
            Some(read.as_ref().ok()?.automaton()?.identify_in(Class::General))
                .filter(|found| found.faults.is_empty())
        };
        let (Some(found), as_ours) = (whole(&other), whole(&ours)) else {
            // Symbols that are taken for targets leave a model whose series end at once.
            let goes_on = |model: crate::HiddenMarkovModel| {
                model.matrices.all_edges().any(|edge| !model.matrices.is_terminal(edge.to))
            };
            let is_process =
                ours.as_ref().is_ok_and(|read| read.clone().into_hidden().is_ok_and(goes_on));
            return match (&ours, &other) {
                (Ok(Presentation::Hidden(ours)), Ok(Presentation::Hidden(other)))
                    if ours != other =>
                {
                    fail!(
                        Data,
                        "the order of the columns is ambiguous: add the header from,symbol,to,probability or from,to,symbol,probability"
                    )
                }
                (_, Ok(Presentation::Hidden(_))) if !is_process => other,
                _ => ours,
            };
        };
        let header =
            if probability.is_some() { "from,to,symbol,probability" } else { "from,to,symbol" };
        let name = found.topology.map_or("an ε-machine".into(), |topology| topology.title());
        let hint = format!(
            "in the order from, to, symbol it is {name}; to say so, add the header {header}"
        );
        match (ours, as_ours) {
            (ours, Some(same))
                if (same.topology, &same.process) == (found.topology, &found.process) =>
            {
                ours
            }
            // CMPy's order is the usual one beside probabilities.
            (Ok(Presentation::Hidden(_)), _) => Ok(other?.with_remarks([
                "read as from, to, symbol; for a model that is not unifilar, add the header from,symbol,to,probability".into()
            ])),
            (_, None) if probability.is_some() => other,
            (_, Some(_)) if probability.is_some() => fail!(
                Data,
                "the order of the columns is ambiguous: {hint}, or else from,symbol,to,probability"
            ),
(Ok(read), _) => Ok(read.with_remarks([format!("read as from, symbol, to; {hint}")])),
            (Err(error), _) => Err(error.with_advice(hint)),
        }
    }
}

/// The edges, if `text` is a CMPy string: `from to symbol probability;` again and again.
fn cmpy_rows(text: &str) -> Option<Vec<Row<'_>>> {
    let edges = text::lines(text).flat_map(|(line, edges)| {
        edges.split(';').map(move |edge| (line, edge.split_whitespace().collect_vec()))
    });
    let rows = edges.filter(|(_, fields)| !fields.is_empty()).collect_vec();
    let has_marks =
        text::lines(text).any(|(_, line)| line.contains(';') && !line.contains([',', '"']));
    (has_marks && rows.iter().all(|(_, fields)| (3..=4).contains(&fields.len()))).then_some(rows)
}

pub fn read(text: &str, symbols: Option<usize>) -> Result<Presentation> {
    if let Some(rows) = cmpy_rows(text) {
        let width = rows.iter().map(|row| row.1.len()).max().unwrap_or(3);
        return Table::new(rows, width, symbols).read(TARGET_SECOND, (width == 4).then_some(3));
    }
    let mut rows = rows(text);
    // Whatever stands above a header with known names is a title.
    let header = rows
        .iter()
        .enumerate()
        .take(MOST_TITLES + 1)
        .find_map(|(at, row)| Some((at, named_columns(&row.1)?)));
    if let Some((at, columns)) =
        header.filter(|&(at, _)| rows[..at].iter().all(|row| row.1.len() < 3))
    {
        let table = Table::new(rows.split_off(at + 1), rows[at].1.len(), symbols);
        let titles = rows[..at].iter().map(|(line, _)| format!("line {line} is taken for a title"));
        return Ok(table.under_header(&rows[at].1, columns)?.with_remarks(titles));
    }
    let mut remark = None;
    if let [(line, first), rest @ ..] = &rows[..] {
        // No machine has an edge between two states that occur nowhere else.
        let occurs = |field: &&str| rest.iter().any(|(_, row)| row.contains(field));
        if !rest.is_empty() && first.len() >= 3 && first[0] != first[2] && !first.iter().any(occurs)
        {
            remark = Some(format!("line {line} is taken for a header"));
            rows.remove(0);
        }
    }
    let width = rows.first().map_or(3, |row| row.1.len().clamp(3, 4));
    Ok(Table::new(rows, width, symbols).in_likeliest_order()?.with_remarks(remark))
}
