//! A square matrix as a spreadsheet, NumPy, pandas, R or MATLAB prints it.

use super::edge_list::{Row, probability, weight};
use super::text::{self, Separator};
use crate::data::Decimal;
use crate::data::symbol::{self, numbered};
use crate::error::Location::Line;
use crate::error::{Result, fail};
use itertools::Itertools;

/// What the sums are called that a cross table has in its last row and column.
const MARGINS: [&str; 4] = ["all", "total", "sum", "totals"];

#[derive(Clone)]
pub struct Matrix {
    pub states: Vec<String>,
    /// The columns are in the order of the rows.
    pub entries: Vec<Vec<f64>>,
    /// The line of each row.
    pub lines: Vec<usize>,
    pub remarks: Vec<String>,
    /// Whether it had no title, blank or margin.
    pub is_plain: bool,
}

fn is_number(cell: &str) -> bool {
    probability(0, cell).is_ok()
        || Decimal::Point.read(cell).or(Decimal::Comma.read(cell)).is_some()
}

/// How the entries of these `rows` are spelled. If both ways fit, a comma is decimal only where
/// that gives probabilities or percentages.
fn decimal_of<'a>(rows: impl Iterator<Item = &'a [&'a str]> + Clone) -> Option<Decimal> {
    let adds_up = |row: &[&str]| {
        let sum: f64 = row.iter().filter_map(|cell| Decimal::Comma.read(cell)).sum();
        [1.0, 100.0].iter().any(|whole| (sum / whole - 1.0).abs() < 0.01)
    };
    let by_sums = |_| Some(if rows.clone().all(adds_up) { Decimal::Comma } else { Decimal::Point });
    Decimal::of(rows.clone().flatten().copied()).unwrap_or_else(by_sums)
}

/// Each may have been rounded to a whole number.
fn are_percentages(rows: &[Vec<f64>]) -> bool {
    rows.iter().all(|row| (row.iter().sum::<f64>() - 100.0).abs() <= 0.5 * rows.len() as f64)
}

/// Without the brackets and arrows that stand around a matrix, its rows and its names.
fn bare(text: &str) -> String {
    let opens = |line: &str| {
        line.starts_with('[') || ["= [", "=[", "(["].iter().any(|mark| line.contains(mark))
    };
    if !text.lines().any(|line| opens(line.trim_start()) && !line.contains(" rows x ")) {
        return text.into();
    }
    let values = |line: &str| {
        let start = line.find('[').filter(|&at| line[..at].trim_end().ends_with(['=', '(']));
        line[start.unwrap_or(0)..].trim_end().trim_end_matches([')', ';']).to_string()
    };
    let marks = [
        (";", "\n"),
        ("], [", "\n"),
        ("],[", "\n"),
        ("[-> ", " "),
        (" ->]", " "),
        ("[,", " "),
        (",]", " "),
        ("],", " "),
        ("[", " "),
        ("]", " "),
    ];
    marks
        .iter()
        .fold(text.lines().map(values).join("\n"), |text, (mark, blank)| text.replace(mark, blank))
}

/// Whether numbers may be the names of states, and no entries: they count up, or no row of
/// probabilities could have them.
fn are_names<'a>(cells: impl Iterator<Item = &'a str>, are_counts: bool) -> bool {
    let cells = cells.collect_vec();
    let Some(wholes) =
        cells.iter().map(|cell| cell.parse::<i64>().ok()).collect::<Option<Vec<_>>>()
    else {
        let is_entry = |cell: &&str| {
            cell.is_empty()
                || probability(0, cell).is_ok_and(|p| are_counts || (0.0..=1.0).contains(&p))
        };
        return !cells.iter().all(is_entry);
    };
    (0..=1).any(|first| wholes.iter().copied().eq(first..first + wholes.len() as i64))
        || !are_counts && wholes.iter().any(|whole| !(0..=1).contains(whole))
}

/// The rows from the header on, and the lines that are no part of the matrix.
fn rows(text: &str) -> (Vec<Row<'_>>, Vec<usize>) {
    let is_note = |line: &str| {
        line.contains(" rows x ")
            || line.trim_start().starts_with("Column") && line.contains(" through ")
    };
    let lines = text::lines(text).collect_vec();
    let last = lines
        .iter()
        .rev()
        .find(|(_, line)| !is_note(line) && line.contains(|c: char| c.is_ascii_digit()));
    let separator = Separator::of(last.copied().into_iter());
    let width = last.map_or(0, |(_, line)| separator.split(line).count());
    let mut rows = Vec::<Row<'_>>::new();
    let mut titles = Vec::new();
    for (number, line) in lines {
        let cells = separator.split(line).collect_vec();
        let is_alone =
            width > 1 && cells[1..].iter().all(|cell| cell.is_empty()) && !is_number(cells[0]);
        if is_note(line) || is_alone || cells.ends_with(&["="]) || cells.ends_with(&["*"]) {
            titles.push(number);
        } else {
            rows.push((number, cells));
        }
    }
    let has_entries = |(_, cells): &Row<'_>| {
        let filled =
            || cells.iter().skip(usize::from(cells.len() > 1)).filter(|cell| !cell.is_empty());
        2 * filled().filter(|cell| is_number(cell)).count() >= filled().count()
    };
    let header = rows.iter().position(has_entries).unwrap_or(0).saturating_sub(1);
    titles.extend(rows.drain(..header).map(|row| row.0));
    // A separator at the end of every line makes no column.
    let used = |(_, cells): &Row<'_>| {
        cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    };
    let width = rows.iter().map(used).max().unwrap_or(0);
    rows.iter_mut().for_each(|(_, cells)| cells.truncate(width));
    (rows, titles.into_iter().sorted().collect())
}

impl Matrix {
    pub fn read(text: &str) -> Result<Self> {
        let text = bare(text);
        let (rows, titles) = rows(&text);
        let [(top, first), rest @ ..] = &rows[..] else { fail!(Data, "there is no matrix here") };
        if let Some((line, _)) = rows.iter().find(|(_, cells)| cells.contains(&"...")) {
            fail!(
                at Line(*line),
                "\"...\" stands for entries that were not printed; save the whole matrix"
            );
        }
        let width = rest.iter().map(|row| row.1.len()).max().unwrap_or(first.len());
        let inner = || {
            rest.iter()
                .flat_map(|row| row.1.iter().skip(1))
                .filter_map(|cell| probability(0, cell).ok())
        };
        let are_counts = inner().any(|entry| entry > 1.0);
        let is_word = |cell: &&str| !cell.is_empty() && !is_number(cell);
        let names_the_rows = first.len() == rest.len() + 1
            && first[1..].iter().sorted().eq(rest.iter().map(|row| &row.1[0]).sorted());
        let has_header = !rest.is_empty()
            && (first[1..].iter().any(is_word)
                && (first[1..].iter().all(|cell| is_word(cell) || cell.is_empty())
                    || rows.len() >= width)
                || (first[0].is_empty() || is_word(&first[0]))
                    && (names_the_rows || rows.len() == width && is_word(&first[0]))
                || first.len() == rest.len()
                    && (first.len() < width || are_names(first.iter().copied(), are_counts)));
        let body = &rows[usize::from(has_header)..];
        let width = body
            .iter()
            .map(|row| row.1.len())
            .counts()
            .into_iter()
            .max_by_key(|&(width, times)| (times, width))
            .map_or(0, |most| most.0);
        if let Some((line, cells)) = body.iter().find(|row| row.1.len() != width) {
            fail!(
                at Line(*line),
                "this row of the matrix has {} cells, and others have {width}",
                cells.len()
            );
        }
        let n = body.len();
        let firsts = || body.iter().map(|row| row.1[0]);
        let has_names = firsts().all(|cell| is_word(&cell))
            || width == n + 1
                && (has_header && (first.len() == n || names_the_rows || is_word(&first[0]))
                    || are_names(firsts(), are_counts));
        let shift = usize::from(has_names);
        let decimal = decimal_of(body.iter().map(|row| &row.1[shift..]));
        let entries = |(line, cells): &Row<'_>| -> Result<Vec<f64>> {
            cells[shift..]
                .iter()
                .map(|cell| if cell.is_empty() { Ok(0.0) } else { weight(*line, cell, decimal) })
                .collect()
        };
        let entries: Vec<Vec<f64>> = body.iter().map(entries).try_collect()?;
        if width - shift != n {
            fail!(
                at Line(body[n - 1].0),
                "the matrix is not square: it has {n} rows of {} entries",
                width - shift
            );
        }
        if has_header && !(n..=n + 1).contains(&first.len()) {
            fail!(at Line(*top), "there are {} names above {n} columns", first.len());
        }

        let owned = |cells: &[&str]| {
            symbol::spellings(&cells.iter().map(|cell| cell.to_string()).collect_vec())
        };
        let above = has_header.then(|| owned(&first[first.len() - n..]));
        // R numbers the rows of a matrix that has names only for its columns.
        let is_r = has_header
            && text.lines().nth(body[0].0 - 1).is_some_and(|line| line.starts_with(' '))
            && first.len() == n
            && firsts().eq(numbered(n + 1)[1..].iter().map(String::as_str))
            && first.iter().all(is_word);
        let before = (has_names && !is_r).then(|| owned(&firsts().collect_vec()));
        let states = before.or(above.clone()).unwrap_or_else(|| numbered(n));
        // R calls the columns V1, V2 and so on, whatever the rows are called.
        let is_unrelated = |above: &Vec<String>| {
            !above.iter().any(|name| states.contains(name))
                && !above.iter().chain(&states).all(|name| is_number(name))
        };
        let mut remarks =
            titles.iter().map(|line| format!("line {line} is taken for a title")).collect_vec();
        if above.iter().any(is_unrelated) {
            remarks.push(format!(
                "line {top} names no state, so the columns are taken in the order of the rows"
            ));
        } else if has_header && !has_names && first.iter().all(|cell| is_number(cell)) {
            remarks.push(format!("line {top} is taken for the names of the states"));
        }
        let targets = above.filter(|above| !is_unrelated(above)).unwrap_or_else(|| states.clone());
        if !states.iter().all_unique() || !states.iter().sorted().eq(targets.iter().sorted()) {
            fail!(
                at Line(*top),
                "the rows and the columns of the matrix must name the same states, once each"
            );
        }
        let order = states
            .iter()
            .filter_map(|name| targets.iter().position(|other| other == name))
            .collect_vec();
        let entries = entries.iter().map(|row| order.iter().map(|&at| row[at]).collect()).collect();
        let is_plain = titles.is_empty() && body.iter().all(|row| !row.1.contains(&""));
        let lines = body.iter().map(|row| row.0).collect();
        Ok(Self { states, entries, lines, remarks, is_plain }.without_margins().by_rows())
    }

    fn without_margins(mut self) -> Self {
        let last = self.states.len() - 1;
        let is_sum = |row: &Vec<f64>| {
            (row[..last].iter().sum::<f64>() - row[last]).abs() <= 0.01 * row[last]
        };
        if last > 0
            && MARGINS.contains(&&*self.states[last].to_lowercase())
            && self.entries.iter().all(is_sum)
        {
            self.remarks.push(format!(
                "the row and the column {:?} are sums, and no state",
                self.states.remove(last)
            ));
            self.entries.pop();
            self.entries.iter_mut().for_each(|row| row.truncate(last));
        }
        self
    }

    /// Percentages that add up in each column, and not in each row, are those of the column's state.
    fn by_rows(mut self) -> Self {
        let column = |at: usize| self.entries.iter().map(|row| row[at]).collect_vec();
        let columns = (0..self.states.len()).map(column).collect_vec();
        if are_percentages(&columns) && !are_percentages(&self.entries) {
            self.entries = columns;
            self.remarks.push(
                "each column adds up to 100, so the columns are the states that are left".into(),
            );
        }
        self
    }

    /// The sum of each row, if the entries are counts or percentages.
    pub fn scales(&self) -> Option<Vec<f64>> {
        let sums = self.entries.iter().map(|row| row.iter().sum::<f64>()).collect_vec();
        let are_whole =
            self.entries.iter().flatten().all(|entry| *entry >= 0.0 && entry.fract() == 0.0);

        (are_whole && sums.iter().any(|&sum| sum > 1.0) || are_percentages(&self.entries))
            .then_some(sums)
    }
}
