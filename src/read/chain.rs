//! Markov chains, as a transition matrix or a table of from, to and probability.
//!
//! A chain is the machine that emits the name of each state as it enters it.

use super::edge_list::{HEADINGS, Row, column, probability, rows};
use crate::Automaton;
use crate::error::{Result, fail};
use crate::machine::symbol::MAX_ALPHABET;
use crate::process::{Alphabet, Edge, numbered};
use itertools::Itertools;

fn edge(line: usize, from: &str, to: &str, written: &str) -> Result<Edge> {
    let probability = Some(probability(line, written)?);
    Ok(Edge {
        place: line,
        names: [from, to, to].map(String::from),
        probability,
        ..Edge::default()
    })
}

pub fn of_edges(edges: Vec<Edge>) -> Result<Automaton> {
    if let Some(edge) = edges.iter().find(|edge| edge.probability.is_none()) {
        fail!(Data, "line {}: a step of a Markov chain needs a probability", edge.place);
    }
    if let Some(edge) =
        edges.iter().find(|edge| edge.names.iter().any(|name| name.trim().is_empty()))
    {
        fail!(Data, "line {}: a state of the Markov chain has no name", edge.place);
    }
    if edges.iter().map(|edge| &edge.names[2]).unique().count() > MAX_ALPHABET {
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
    Automaton::build(edges, Alphabet::Found, "line")
}

/// None unless the rows have three cells.
fn table(rows: &[Row<'_>]) -> Option<Result<Automaton>> {
    let header = &rows.first()?.1;
    let weights = column(header, HEADINGS[3]).or(column(header, &["weight"]));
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
    Some(
        steps
            .map(|(line, row)| edge(*line, row[from], row[to], row[p]))
            .try_collect()
            .and_then(of_edges),
    )
}

/// None unless the rows are a square, perhaps with names above it, before it, or both.
fn matrix(rows: &[Row<'_>]) -> Option<Result<Automaton>> {
    let (first, width) = (&rows.first()?.1, rows.last()?.1.len());
    let is_word = |cell: &&str| probability(0, cell).is_err();
    let has_header = first.len() < width
        || rows.len() > width
        || rows.len() == width && first.iter().any(is_word);
    let body = &rows[usize::from(has_header)..];
    let (n, shift) = (body.len(), width.checked_sub(body.len()).filter(|&shift| shift <= 1)?);
    if body.iter().any(|row| row.1.len() != width)
        || first.len() < n
        || first.len() > n + 1
        || n == 0
    {
        return None;
    }
    let owned = |cells: &[&str]| cells.iter().map(|cell| cell.to_string()).collect_vec();
    let above = has_header.then(|| owned(&first[first.len() - n..]));
    let before = (shift == 1).then(|| body.iter().map(|row| row.1[0].to_string()).collect_vec());
    let sources = before.or(above.clone()).unwrap_or_else(|| numbered(n));
    // R calls the columns V1, V2 and so on, whatever the rows are called.
    let is_unrelated = |above: &Vec<String>| !above.iter().any(|name| sources.contains(name));
    let remark = above.iter().any(is_unrelated).then(|| {
        format!(
            "line {} names no state, so the columns are taken in the order of the rows",
            rows[0].0
        )
    });
    let targets = above.filter(|above| !is_unrelated(above)).unwrap_or_else(|| sources.clone());
    let read = |is_transposed: bool| {
        if !sources.iter().all_unique() || !sources.iter().sorted().eq(targets.iter().sorted()) {
            fail!(
                Data,
                "the rows and the columns of the matrix must name the same states, once each"
            );
        }
        let entry = |(p, q): (usize, usize)| {
            let (line, cells) = &body[if is_transposed { q } else { p }];
            edge(*line, &sources[p], &targets[q], cells[shift + if is_transposed { p } else { q }])
        };
        let mut chain = of_edges((0..n).cartesian_product(0..n).map(entry).try_collect()?)?;
        chain.remarks.extend(remark.clone());
        Ok(chain)
    };
    Some(read(false).or_else(|error| match read(true) {
        Ok(_) => fail!(Data, "{error}; the columns do, so transpose the matrix"),
        Err(_) => Err(error),
    }))
}

pub fn read(text: &str) -> Result<Automaton> {
    // NumPy, R and MATLAB put brackets around a matrix, and around the numbers of its rows and columns.
    let bare = [
        (";", "\n"),
        ("], [", "\n"),
        ("],[", "\n"),
        ("[,", " "),
        (",]", " "),
        ("],", " "),
        ("[", " "),
        ("]", " "),
    ]
    .iter()
    .fold(text.to_string(), |text, (brackets, blank)| text.replace(brackets, blank));
    let rows = rows(if text.trim_start().starts_with('[') { &bare } else { text });
    match (matrix(&rows), table(&rows)) {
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
