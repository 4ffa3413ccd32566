//! Rows of cells under a header, in the formats that tables are printed in.

use itertools::Itertools;
use unicode_width::UnicodeWidthStr;

/// A table of text. The first row is the header.
#[derive(Debug)]
pub struct Grid(pub Vec<Vec<String>>);

impl Grid {
    /// With only its `header`.
    pub fn new<T: ToString>(header: impl IntoIterator<Item = T>) -> Self {
        Self(vec![header.into_iter().map(|cell| cell.to_string()).collect()])
    }

    /// Adds a row, which has a cell for each heading.
    pub fn push(&mut self, row: impl IntoIterator<Item = String>) {
        self.0.push(row.into_iter().collect());
    }

    /// Without the columns that have nothing but a heading.
    pub fn without_empty_columns(mut self) -> Self {
        for column in (0..self.0[0].len()).rev() {
            if self.0[1..].iter().all(|row| row[column].is_empty()) {
                self.0.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }

    /// Right-aligned columns.
    pub fn to_text(&self) -> String {
        self.aligned(|cell, room| " ".repeat(room) + cell)
    }

    /// Left-aligned columns.
    pub fn to_left_text(&self) -> String {
        self.aligned(|cell, room| cell.to_string() + &" ".repeat(room))
    }

    /// `pad` gets the columns of a terminal that a cell leaves free.
    fn aligned(&self, pad: impl Fn(&str, usize) -> String) -> String {
        let width = |column: usize| self.0.iter().map(|row| row[column].width()).max().unwrap_or(0);
        let widths = (0..self.0[0].len()).map(width).collect_vec();
        let line = |row: &Vec<String>| {
            row.iter().zip(&widths).map(|(cell, &width)| pad(cell, width - cell.width())).join("  ")
        };
        self.0.iter().map(|row| format!("{}\n", line(row).trim_end())).collect()
    }

    /// Right-aligned columns, in Markdown.
    pub fn to_markdown(&self) -> String {
        let mut lines = self.0.iter().map(|row| format!("| {} |\n", row.join(" | "))).collect_vec();
        lines.insert(1, format!("|{}\n", "--:|".repeat(self.0[0].len())));
        lines.concat()
    }

    /// The cells must need no quotes.
    pub fn to_csv(&self) -> String {
        self.0.iter().map(|row| row.join(",") + "\n").collect()
    }

    /// The cells must need no escapes.
    pub fn to_latex(&self) -> String {
        let mut lines =
            self.0.iter().map(|row| format!("{} \\\\\n", row.join(" & "))).collect_vec();
        lines.insert(1, "\\hline\n".into());
        format!(
            "\\begin{{tabular}}{{{}}}\n\\hline\n{}\\hline\n\\end{{tabular}}\n",
            "r".repeat(self.0[0].len()),
            lines.concat()
        )
    }
}

/// A probability to six decimals, or four digits if it is smaller than that shows.
pub fn probability(value: f64) -> String {
    if value >= 1e-4 || value == 0.0 { format!("{value:.6}") } else { format!("{value:.3e}") }
}
