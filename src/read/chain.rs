//! Markov chains, as a transition matrix or a table of from, to and probability.
//!
//! A chain is the machine that emits the name of each state as it enters it.

use super::edge_list::{HEADINGS, Row, column, probability, rows, weight};
use super::matrix::Matrix;
use crate::data::Decimal;
use crate::error::Location::Line;
use crate::error::{Result, fail};
use crate::machine::MAX_ALPHABET;
use crate::process::{Alphabet, Edge, PRINTED_ERROR};
use crate::{Automaton, Presentation};
use itertools::Itertools;

const SCALED: &str = "these are counts or percentages, so each row was scaled to add up to 1";

fn edge(
    line: usize,
    from: &str,
    to: &str,
    written: &str,
    decimal: Option<Decimal>,
) -> Result<Edge> {
    let probability = Some(weight(line, written, decimal)?);
    Ok(Edge::new(Line(line), [&from, &to, &to], probability))
}

pub fn of_edges(edges: Vec<Edge>) -> Result<Presentation> {
    if let Some(edge) = edges.iter().find(|edge| edge.probability.is_none()) {
        fail!(at edge.location, "a step of a Markov chain needs a probability");
    }
    if let Some(edge) =
        edges.iter().find(|edge| edge.names.iter().any(|name| name.trim().is_empty()))
    {
        fail!(at edge.location, "a state of the Markov chain has no name");
    }
    if edges.iter().map(|edge| &edge.names[1]).unique().count() > MAX_ALPHABET {
        fail!(
            Data,
            "a Markov chain may have up to {MAX_ALPHABET} states, since they are its symbols"
        );
    }
    let totals = edges.iter().map(|edge| (&edge.names[0], edge.probability.unwrap_or(0.0)));
    if let Some((state, _)) = totals
        .into_grouping_map()
        .sum()
        .iter()
        .filter(|(_, sum)| **sum == 0.0)
        .min_by_key(|(state, _)| **state)
    {
        fail!(Data, "the probabilities of state {state:?} add up to 0, not 1");
    }
    Presentation::build(edges, Alphabet::Found)
}

/// None unless the rows have three cells.
fn table(rows: &[Row<'_>], may_count: bool) -> Option<Result<Automaton>> {
    let header = &rows.first()?.1;
    let weights = column(header, HEADINGS[3])
        .or(column(header, &["weight"]))
        .or(column(header, &["count", "counts", "n", "freq"]));
    let named = || Some([column(header, HEADINGS[0])?, column(header, HEADINGS[2])?, weights?]);
    // Any other first row without a number is a header too, unless it speaks of symbols.
    let has_header = named().is_some() || probability(0, header.last()?).is_err();
    let [from, to, p] = named().unwrap_or([0, 1, 2]);
    let width = if named().is_some() { header.len() } else { 3 };
    if rows.iter().any(|row| row.1.len() != width)
        || has_header && column(header, HEADINGS[1]).is_some()
    {
        return None;
    }
    let steps = rows[usize::from(has_header)..].iter();
    // Where both spellings fit, the entries are at least 1, and so they are counts if any may be.
    let either = Some(if may_count { Decimal::Point } else { Decimal::Comma });
    let decimal = Decimal::of(steps.clone().map(|(_, row)| row[p])).unwrap_or(either);
    let edges =
        steps.map(|(line, row)| edge(*line, row[from], row[to], row[p], decimal)).try_collect();
    Some(edges.and_then(|mut edges: Vec<Edge>| {
        let weights =
            edges.iter().map(|edge| (edge.names[0].clone(), edge.probability.unwrap_or(0.0)));
        let are_counts =
            may_count && weights.clone().all(|(_, times)| times >= 0.0 && times.fract() == 0.0);
        let sums = weights.into_grouping_map().sum();
        for edge in edges.iter_mut().filter(|_| are_counts) {
            edge.probability = edge.probability.map(|times| times / sums[&edge.names[0]].max(1.0));
        }
        of_edges(edges)?.with_remarks(are_counts.then(|| SCALED.into())).into_unifilar()
    }))
}

fn of_matrix(matrix: Matrix) -> Result<Automaton> {
    let n = matrix.states.len();
    let sums = matrix.scales();
    let read = |is_transposed: bool| {
        let entry = |(p, q): (usize, usize)| {
            let (from, to) = if is_transposed { (q, p) } else { (p, q) };
            let scale = sums.as_ref().map_or(1.0, |sums| sums[p].max(1.0));
            let names = [p, q, q].map(|state| &matrix.states[state]);
            Edge::new(Line(matrix.lines[p]), names, Some(matrix.entries[from][to] / scale))
        };
        of_edges((0..n).cartesian_product(0..n).map(entry).collect())?.into_unifilar()
    };
    let mut chain = read(false).map_err(|mut error| {
        let is_off =
            |row: &Vec<f64>| (row.iter().sum::<f64>() - 1.0).abs() > n as f64 * PRINTED_ERROR;
        let at = matrix.entries.iter().position(|row| {
            if sums.is_some() { row.iter().all(|&x| x == 0.0) } else { is_off(row) }
        });
        if let Some(at) = at {
            error = error.at(Line(matrix.lines[at]));
        }
        match read(true) {
            Ok(_) if sums.is_none() => error.with_advice("the columns do, so transpose the matrix"),
            _ => error,
        }
    })?;
    chain.remarks.extend(matrix.remarks);
    chain.remarks.extend(sums.map(|_| SCALED.into()));
    Ok(chain)
}

/// Only a matrix or table of probabilities with nothing around it, which no other file is by chance.
pub fn read_plain(text: &str) -> Result<Automaton> {
    let rows = rows(text);
    let matrix =
        Matrix::read(text).ok().filter(|matrix| matrix.is_plain && matrix.scales().is_none());
    match (matrix.map(of_matrix), table(&rows, false)) {
        (Some(Ok(matrix)), Some(Ok(table))) if matrix != table => fail!(
            Data,
            "this may be a matrix or a table; name the states above the matrix, or add the header from,to,probability"
        ),
        (Some(Ok(chain)), _) | (_, Some(Ok(chain))) => Ok(chain),
        (_, Some(error)) if column(&rows[0].1, HEADINGS[0]).is_some() => error,
        (Some(error), _) | (_, Some(error)) => error,
        (None, None) => {
            fail!(Data, "a Markov chain is a square matrix, or a table of from, to, probability")
        }
    }
}

/// A file that the user says is a chain, however it was printed.
pub fn read(text: &str) -> Result<Automaton> {
    read_plain(text).or_else(|error| {
        let rows = rows(text);
        let matrix = Matrix::read(text);
        let is_named = rows.first().is_some_and(|(_, header)| {
            column(header, HEADINGS[0]).and(column(header, HEADINGS[2])).is_some()
        });
        let has_words =
            rows.last().is_some_and(|(_, row)| row.len() == 3 && probability(0, row[1]).is_err());
        match (matrix, table(&rows, true)) {
            (_, Some(table)) if is_named => table,
            (Ok(matrix), _)
                if matrix.is_plain
                    && matrix.scales().is_none()
                    && of_matrix(matrix.clone()).is_ok() =>
            {
                Err(error)
            }
            (Ok(matrix), _) => of_matrix(matrix),
            (Err(_), Some(table)) if has_words || table.is_ok() => table,
            (Err(cause), _) => Err(cause),
        }
    })
}
