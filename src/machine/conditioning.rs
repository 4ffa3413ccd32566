//! Which edges of a state share one distribution.
//!
//! The symbols of a transducer are pairs, and input x with output y is symbol x·K + y. A *row* is one
//! distribution over the K outputs, and a *cell* is one output in it. A state has a row for each input,
//! or just one if the input comes after the output. A machine without an input has one row in each
//! state, and a cell for each symbol.

use super::WideTable;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conditioning {
    pub inputs: usize,
    pub outputs: usize,
    pub is_after: bool,
}

impl Conditioning {
    /// For a machine without an input.
    pub fn none(symbols: usize) -> Self {
        Self { inputs: 1, outputs: symbols, is_after: false }
    }

    /// Whether each state is one row, and each position one cell.
    #[inline(always)]
    pub fn is_none(self) -> bool {
        self.inputs == 1
    }

    pub fn symbols(self) -> usize {
        self.inputs * self.outputs
    }

    /// Those of one state.
    pub fn rows(self) -> usize {
        if self.is_after { 1 } else { self.inputs }
    }

    /// Those of one state.
    pub fn cells(self) -> usize {
        self.rows() * self.outputs
    }

    /// That of a position, or of a symbol within its state.
    #[inline(always)]
    pub fn cell(self, at: usize) -> usize {
        if self.is_after { at / self.symbols() * self.outputs + at % self.outputs } else { at }
    }

    /// That of a position, or of a symbol within its state.
    #[inline(always)]
    pub fn row(self, at: usize) -> usize {
        self.cell(at) / self.outputs
    }

    /// The symbols that have this `input`.
    pub fn answers(self, input: usize) -> Range<usize> {
        input * self.outputs..(input + 1) * self.outputs
    }

    /// A table with a state for each row, and an edge for each cell that has any. Its targets mean nothing.
    pub fn table_of_rows(self, table: &WideTable) -> WideTable {
        let mut targets = vec![None; table.states() * self.cells()];
        for (at, _) in table.targets.iter().enumerate().filter(|(_, to)| to.is_some()) {
            targets[self.cell(at)] = Some(0);
        }
        WideTable { symbols: self.outputs, targets }
    }

    fn by_cell(self, values: &[f64], join: fn(f64, f64) -> f64) -> Vec<f64> {
        let mut cells = vec![0.0; values.len() / self.symbols() * self.cells()];
        for (at, &value) in values.iter().enumerate() {
            cells[self.cell(at)] = join(cells[self.cell(at)], value);
        }
        cells
    }

    /// The count of each cell, from that of each position.
    pub fn sums(self, counts: &[f64]) -> Vec<f64> {
        self.by_cell(counts, |sum, more| sum + more)
    }

    /// The probability of each cell, which is that of any edge in it.
    pub fn shared(self, probabilities: &[f64]) -> Vec<f64> {
        self.by_cell(probabilities, f64::max)
    }

    /// The value of each edge of a `table`, from that of its cell.
    pub fn by_position<T: Copy + Default>(self, table: &WideTable, cells: &[T]) -> Vec<T> {
        let value =
            |(at, to): (usize, &Option<_>)| to.map_or(T::default(), |_| cells[self.cell(at)]);
        table.targets.iter().enumerate().map(value).collect()
    }
}
