//! The edges for symbols that a user has declared and the data lack.

use super::start_prior::Support;
use crate::data::boundaries::has;
use crate::machine::WideTable;

/// Gives each of the `unseen` symbols a loop, as every candidate has an edge for it. The loop goes
/// where it costs least evidence, but not to a state in which series only begin.
pub fn add_loops(table: &mut WideTable, counts: &[f64], unseen: u64) {
    let k = table.symbols;
    let support = Support::of(table);
    let cost = |&state: &usize| {
        (!support.is_entered(state), counts[state * k..][..k].iter().sum::<f64>().to_bits())
    };
    let Some(state) = table.live_states().min_by_key(cost) else { return };
    for symbol in (0..k).filter(|&symbol| has(unseen, symbol)) {
        if table.targets.iter().skip(symbol).step_by(k).all(Option::is_none) {
            table.targets[state * k + symbol] = Some(state);
        }
    }
}
