//! The paper's Algorithms 1 and 2: generate every string, and test each.

use super::{Flow, Found, Scan, Sink};
use crate::Selection;
use crate::machine::index::{Cursor, FlagSpan};
use crate::machine::{Table, symbol_permutations};
use std::ops::Range;

pub struct Reference {
    selection: Selection,
    permutations: Vec<[u8; 16]>,
}

impl Reference {
    pub fn new(selection: &Selection) -> Self {
        let permutations = symbol_permutations(selection.shape.symbols(), selection.up_to_symbols);
        Self { selection: selection.clone(), permutations }
    }
}

/// Algorithm 2, cheapest test first. The index range is the caller's concern.
pub(crate) fn is_selected(string: &Table, selection: &Selection, symbols: &[[u8; 16]]) -> bool {
    selection.admits_edges_of(string)
        && string.is_canonical()
        && selection.class.holds(string)
        && string.is_least_under(symbols)
}

impl Scan for Reference {
    fn scan(
        &mut self,
        flag: &FlagSpan,
        window: Range<u128>,
        sink: &mut dyn Sink,
        tested: &mut u128,
    ) -> Flow {
        let mut cursor = Cursor::new(self.selection.shape, window.start);
        for index in window {
            let string = cursor.seek(index);
            *tested += 1;
            if is_selected(string, &self.selection, &self.permutations) {
                sink.take(flag, &Found::One { index, edges: string.edges() })?;
            }
            if index % 64 == 0 && sink.is_due() {
                return Flow::Break(index + 1);
            }
        }
        Flow::Continue(())
    }
}
