//! What a fitted machine keeps of its data.

use super::Edge;
use crate::data::{Coding, symbol};
use crate::error::{Result, fail};
use crate::machine::{WideTable, rounded};
use crate::measure::chain::normalise;
use std::collections::HashMap;

/// The most by which a probability that is printed with two decimals is off.
pub const PRINTED_ERROR: f64 = 0.005;

#[derive(Clone, Debug, Default)]
pub struct Observed {
    /// The probability that a series begins in each state.
    pub start: Option<Vec<f64>>,
    /// How often the data took each position of the table. These may be expected numbers.
    pub counts: Option<Vec<f64>>,
    /// The name of the symbol that ends a series.
    pub end: Option<String>,
    /// How measurements became its symbols.
    pub coding: Option<Coding>,
    /// The long-run share of each state that was given, if some of those were joined.
    pub shares: Vec<(String, f64)>,
}

/// The symbol of the `edges` that end a series.
pub fn end_of(edges: &[Edge]) -> Result<Option<String>> {
    let name = |edge: &Edge| symbol::spelling(&edge.names[1]).into_owned();
    let end = edges.iter().find(|edge| edge.is_end).map(name);
    if let Some(edge) = edges.iter().find(|&edge| edge.is_end != (Some(name(edge)) == end)) {
        fail!(
            at edge.location, "the edges that end a series must be those of one symbol"
        );
    }
    Ok(end)
}

/// The start that `edges` give the states that they leave.
pub fn start_of(edges: &[Edge]) -> Result<HashMap<String, f64>> {
    let mut start = HashMap::new();
    for Edge { location, names: [state, ..], start: given, .. } in edges {
        let Some(given) = *given else { continue };
        if !(0.0..=1.0).contains(&given) {
            fail!(at * location, " the start probability {given} is not from 0 to 1");
        }
        if *start.entry(state.clone()).or_insert(given) != given {
            fail!(at * location, " state {state:?} already has another start probability");
        }
    }
    Ok(start)
}

impl Observed {
    /// With the start of each of the `states` by name, unless none has any.
    pub fn with_start(self, states: &[String], given: &HashMap<String, f64>) -> Result<Self> {
        if given.is_empty() {
            return Ok(self);
        }
        let mut start: Vec<f64> =
            states.iter().map(|name| *given.get(name).unwrap_or(&0.0)).collect();
        let sum: f64 = start.iter().sum();
        if sum == 0.0 || (sum - 1.0).abs() > given.len() as f64 * PRINTED_ERROR {
            fail!(Data, "the start probabilities add up to {}, not 1", rounded(sum));
        }
        normalise(&mut start);
        Ok(Self { start: Some(start), ..self })
    }

    /// The same for [`WideTable::quotient`]. A start that lies partly outside of that is dropped.
    pub fn quotient(&self, table: &WideTable, order: &[usize], least: &[usize]) -> Self {
        let number: HashMap<usize, usize> = order.iter().copied().zip(0..).collect();
        let joined = |values: &Vec<f64>, width: usize| {
            let mut sums = vec![0.0; order.len() * width];
            for (row, class) in values.chunks(width).zip(least) {
                let Some(&at) = number.get(class) else { continue };
                sums[at * width..].iter_mut().zip(row).for_each(|(sum, more)| *sum += more);
            }
            sums
        };
        let is_kept = |start: &&Vec<f64>| {
            start.iter().zip(least).all(|(&p, class)| p == 0.0 || number.contains_key(class))
        };
        Self {
            start: self.start.as_ref().filter(is_kept).map(|start| joined(start, 1)),
            counts: self.counts.as_ref().map(|counts| joined(counts, table.symbols)),
            ..self.clone()
        }
    }
}
