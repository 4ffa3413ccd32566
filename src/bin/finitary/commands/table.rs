//! `finitary table`

use crate::options::{InClass, Span, Threads};
use crate::terminal::print;
use clap::ValueEnum;
use finitary::enumeration::BigUint;
use finitary::output::Grid;
use finitary::{Class, Error, Formula, Result, Run, Selection, Shape};
use itertools::Itertools;
use std::collections::{BTreeMap, btree_map::Entry};
use std::ops::RangeInclusive;

/// The strings that take some seconds.
const MAX_STRINGS: f64 = 1e11;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Kind {
    /// Machines by edges, with B(n,k)
    Edges,
    /// E(n,k)
    Machines,
    /// F(n,k)
    FullAlphabet,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Markdown,
    Csv,
    Latex,
    /// One sequence, as the OEIS takes it
    #[value(alias = "b-file")]
    Bfile,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Method {
    Formula,
    Enumeration,
    /// The formula, with † on each cell that enumeration confirms
    Both,
}

#[derive(clap::Args)]
pub struct Args {
    /// Which table [default: all three]
    #[arg(value_enum)]
    table: Option<Kind>,
    /// The numbers of states
    #[arg(long, short = 'n', value_name = "N|MIN..=MAX", default_value = "1..=8")]
    states: Span,
    /// The numbers of symbols [default: 2..=6; 2 for the edges and for a b-file]
    #[arg(long, short = 'k', value_name = "K|MIN..=MAX")]
    symbols: Option<Span>,
    #[command(flatten)]
    of: InClass,
    /// How to print
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// How to count
    #[arg(long, value_enum, default_value_t = Method::Formula)]
    method: Method,
    /// Enumerate only shapes with at most this number of strings [default: 1e11]
    #[arg(long, value_name = "B")]
    max_strings: Option<f64>,
    /// Add the ratio n·E/B
    #[arg(long)]
    ratio: bool,
    #[command(flatten)]
    threads: Threads,
}

/// The counts for one shape. By formula they are split by edges only where that is shown.
struct Cell {
    machines: BigUint,
    by_edges: BTreeMap<usize, BigUint>,
    mark: &'static str,
}

struct Tables<'a> {
    args: &'a Args,
    run: Run,
    formulas: BTreeMap<usize, Formula>,
}

/// n·machines/B(n,k), to six decimals.
fn ratio(n: usize, k: usize, machines: &BigUint) -> Result<String> {
    let strings = Formula::accessible(n, k)?;
    let millionths = format!("{:07}", (machines * n * 1_000_000u32 + &strings / 2u8) / strings);
    Ok(format!("{}.{}", &millionths[..1], &millionths[1..]))
}

impl Tables<'_> {
    fn by_formula(&mut self, n: usize, k: usize, kind: Kind) -> Result<Cell> {
        let formula = match self.formulas.entry(n) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(Formula::of_class(self.args.of.class, n, &self.run)?),
        };
        let by_edges =
            if kind == Kind::Edges { formula.by_edges(k, false)? } else { BTreeMap::new() };
        Ok(Cell { machines: formula.machines(k, kind == Kind::FullAlphabet)?, by_edges, mark: "" })
    }

    /// None if the shape is too large.
    fn by_enumeration(&self, n: usize, k: usize, kind: Kind) -> Result<Option<Cell>> {
        let shape = Shape::new(n, k)
            .ok()
            .filter(|shape| shape.strings() as f64 <= self.args.max_strings.unwrap_or(MAX_STRINGS));
        let Some(all) = shape.map(|shape| Selection::of_class(shape, self.args.of.class)) else {
            return Ok(None);
        };
        let count = self.run.count(&if kind == Kind::FullAlphabet {
            all.with_full_alphabet()
        } else {
            all
        })?;
        let by_edges = count.by_edges.into_iter().map(|(edges, m)| (edges, m.into())).collect();
        Ok(Some(Cell { machines: count.machines.into(), by_edges, mark: "" }))
    }

    fn cell(&mut self, n: usize, k: usize, kind: Kind) -> Result<Option<Cell>> {
        let found = if self.args.method == Method::Formula {
            None
        } else {
            self.by_enumeration(n, k, kind)?
        };
        if self.args.method == Method::Enumeration {
            return Ok(found);
        }
        let mut cell = self.by_formula(n, k, kind)?;
        if let Some(found) = found {
            if found.machines != cell.machines
                || kind == Kind::Edges && found.by_edges != cell.by_edges
            {
                return Err(Error::Mismatch(format!(
                    "enumeration and formula differ at n={n}, k={k}"
                )));
            }
            cell.mark = if self.args.format == Format::Latex { "\\dag" } else { "†" };
        }
        Ok(Some(cell))
    }

    fn ranges(&self, kind: Kind) -> Result<(RangeInclusive<usize>, RangeInclusive<usize>)> {
        let most = if kind == Kind::Edges || self.args.format == Format::Bfile { 2 } else { 6 };
        let symbols = self.args.symbols.map_or(Ok(2..=most), |span| span.sizes(1, 6))?;
        let states = self.args.states.sizes(1, 8)?;
        Formula::check_limits(self.args.of.class, *states.start(), *symbols.start())?;
        Formula::check_limits(self.args.of.class, *states.end(), *symbols.end())?;
        Ok((states, symbols))
    }

    fn grid(&mut self, kind: Kind) -> Result<Grid> {
        let ((states, symbols), has_ratio) = (self.ranges(kind)?, self.args.ratio);
        if kind != Kind::Edges {
            let heads = |k| {
                [format!("k={k}"), format!("ratio k={k}")]
                    .into_iter()
                    .take(1 + usize::from(has_ratio))
            };
            let mut grid =
                Grid::new(std::iter::once("n".into()).chain(symbols.clone().flat_map(heads)));
            for n in states {
                let mut row = vec![n.to_string()];
                for k in symbols.clone() {
                    let cell = self.cell(n, k, kind)?;
                    row.push(
                        cell.as_ref()
                            .map_or(String::new(), |c| format!("{}{}", c.machines, c.mark)),
                    );
                    if has_ratio {
                        row.push(
                            cell.map_or(Ok(String::new()), |cell| ratio(n, k, &cell.machines))?,
                        );
                    }
                }
                grid.push(row);
            }
            return Ok(grid);
        }
        let columns = 5 + usize::from(has_ratio);
        let mut grid =
            Grid::new(&["n", "k", "edges", "machines", "accessible", "ratio"][..columns]);
        for (k, n) in symbols.cartesian_product(states) {
            let Some(Cell { machines, by_edges, mark }) = self.cell(n, k, kind)? else { continue };
            let whole = [
                "all".into(),
                format!("{machines}{mark}"),
                Formula::accessible(n, k)?.to_string(),
                ratio(n, k, &machines)?,
            ];
            let parts = by_edges
                .iter()
                .map(|(e, m)| [e.to_string(), format!("{m}{mark}"), String::new(), String::new()]);
            for row in std::iter::once(whole).chain(parts) {
                grid.push([n.to_string(), k.to_string()].into_iter().chain(row).take(columns));
            }
        }
        Ok(grid)
    }

    /// Terms by n for one k, by k for one n, or the rows of the edge table end to end from 1.
    fn bfile(&mut self, kind: Kind) -> Result<String> {
        let (states, symbols) = self.ranges(kind)?;
        let is_by_states = symbols.start() == symbols.end();
        if !is_by_states && states.start() != states.end() || self.args.ratio {
            return Err(Error::Argument("a b-file is one integer sequence: give one --states or one --symbols, and no --ratio".into()));
        }
        let mut terms = Vec::new();
        for (n, k) in states.cartesian_product(symbols) {
            match self.cell(n, k, kind)? {
                None => break,
                Some(cell) if kind == Kind::Edges => {
                    terms.extend((terms.len() + 1..).zip(cell.by_edges.into_values()))
                }
                Some(cell) => terms.push((if is_by_states { n } else { k }, cell.machines)),
            }
        }
        Ok(terms.iter().map(|(at, term)| format!("{at} {term}\n")).collect())
    }

    fn render(&mut self, kind: Kind) -> Result<String> {
        let is_general = self.args.of.class == Class::General;
        let title = match kind {
            Kind::Edges if is_general => "General topologies by edges, and accessible DFAs B(n,k)",
            Kind::Machines if is_general => "General topologies G(n,k)",
            Kind::FullAlphabet if is_general => "Full-alphabet general topologies",
            Kind::Edges => "Machines by edges, and accessible DFAs B(n,k)",
            Kind::Machines => "Machines E(n,k)",
            Kind::FullAlphabet => "Full-alphabet machines F(n,k)",
        };
        Ok(match self.args.format {
            Format::Text => format!("{title}\n{}", self.grid(kind)?.to_text()),
            Format::Markdown => format!("### {title}\n\n{}", self.grid(kind)?.to_markdown()),
            Format::Csv => self.grid(kind)?.to_csv(),
            Format::Latex => format!("% {title}\n{}", self.grid(kind)?.to_latex()),
            Format::Bfile => self.bfile(kind)?,
        })
    }
}

pub fn run(args: &Args) -> Result<()> {
    if args.max_strings.is_some() && args.method == Method::Formula {
        return Err(Error::Argument("--max-strings limits enumeration: give --method both".into()));
    }
    let kinds = match (args.table, args.format) {
        (Some(kind), _) => vec![kind],
        (None, Format::Bfile) => vec![Kind::Machines],
        (None, _) => Kind::value_variants().to_vec(),
    };
    let mut tables = Tables { args, run: args.threads.run(), formulas: BTreeMap::new() };
    let rendered = kinds.into_iter().map(|kind| tables.render(kind)).collect::<Result<Vec<_>>>()?;
    // This takes the progress bar away before the result is printed.
    drop(tables);
    print(rendered.join("\n"))
}
