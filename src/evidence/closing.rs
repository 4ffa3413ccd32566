//! The edges that data never take, and that an ε-machine needs all the same.

use crate::machine::WideTable;
use itertools::Itertools;

/// The free position of one of `states` at which an unused edge costs least evidence.
fn cheapest_free(
    table: &WideTable,
    counts: &[f64],
    states: &[usize],
    symbols: impl Iterator<Item = usize> + Clone,
) -> Option<usize> {
    let k = table.symbols;
    let visits = |state: usize| counts[state * k..][..k].iter().sum::<f64>();
    let free = |&state: &usize| {
        symbols.clone().map(|symbol| state * k + symbol).find(|&at| table.targets[at].is_none())
    };
    states.iter().filter_map(free).min_by(|a, b| visits(a / k).total_cmp(&visits(b / k)))
}

/// Makes `table` strongly connected by edges that the data never take, and returns their
/// positions. None if it has a part that is closed and has every edge already.
pub fn closing_edges(table: &mut WideTable, counts: &[f64]) -> Option<Vec<usize>> {
    let mut added = Vec::new();
    loop {
        // Nothing leaves the first component, and nothing enters the last.
        let components = table.components();
        let [closed, .., unreached] = &components[..] else { return Some(added) };
        let at = cheapest_free(table, counts, closed, 0..table.symbols)?;
        table.targets[at] = Some(unreached[0]);
        added.push(at);
    }
}

/// Does that, and gives an edge to each symbol that has none.
pub fn close(table: &mut WideTable, counts: &[f64]) -> Option<()> {
    let k = table.symbols;
    let all = (0..table.states()).collect_vec();
    closing_edges(table, counts)?;
    for symbol in 0..k {
        if all.iter().all(|&state| table.row(state)[symbol].is_none()) {
            let at = cheapest_free(table, counts, &all, symbol..=symbol)?;
            table.targets[at] = Some(at / k);
        }
    }
    Some(())
}
