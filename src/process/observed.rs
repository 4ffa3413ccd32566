//! What a model has beside its edges: how its series begin and end, and what it keeps of its data.

use super::Edge;
use crate::data::{Coding, Pairs, symbol};
use crate::error::{Result, fail};
use crate::machine::{WideTable, rounded};
use crate::measure::chain::normalise;
use std::collections::HashMap;

/// The most by which a probability that is printed with two decimals is off.
pub const PRINTED_ERROR: f64 = 0.005;

const OPENING: &str = "start";

/// One way for a series to begin, where the first symbol has a distribution of its own and takes no edge.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct FirstSymbol {
    /// The name of the symbol.
    pub symbol: String,
    /// The number of the state after it.
    pub to: usize,
    /// The probability of both, given any input.
    pub probability: f64,
    /// How many series began so, if the model was fitted to some.
    pub count: Option<f64>,
}

impl FirstSymbol {
    /// Scales `all` so that each distribution among them adds up to 1, and returns what each did before.
    pub(crate) fn normalise(all: &mut [Self], pairs: Option<&Pairs>) -> Vec<f64> {
        let names = pairs.map(Pairs::names).unwrap_or_default();
        let conditioning = Pairs::conditioning(pairs, 1);
        let symbol =
            |first: &Self| names.iter().position(|name| *name == first.symbol).unwrap_or(0);
        let mut by_symbol = vec![0.0; conditioning.symbols()];
        all.iter().for_each(|first| by_symbol[symbol(first)] += first.probability);
        let sums: Vec<f64> = conditioning
            .shared(&by_symbol)
            .chunks(conditioning.outputs)
            .map(|row| row.iter().sum())
            .collect();
        all.iter_mut().for_each(|first| first.probability /= sums[conditioning.row(symbol(first))]);
        sums.into_iter().filter(|&sum| sum != 0.0).collect()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Observed {
    /// The inputs and outputs of a transducer. Each probability is then that of an output.
    pub pairs: Option<Pairs>,
    /// How series begin, if that is by no edge. There is then no `start`.
    pub first_symbols: Vec<FirstSymbol>,
    /// The probability of each state before the first symbol.
    pub start: Option<Vec<f64>>,
    /// How often the data took each position of the table. These may be expected numbers.
    pub counts: Option<Vec<f64>>,
    /// The standard deviation of each position's probability among subjects, if those differ.
    pub spreads: Option<Vec<f64>>,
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

/// In a file, the first symbols are the edges of a state of their own, which has this name.
pub fn opening_name(states: &[String]) -> String {
    let mut name = String::from(OPENING);
    while states.contains(&name) {
        name.push('0');
    }
    name
}

/// The name of that state, if `edges` have one: every series begins there, and none comes back.
pub fn opening_of(edges: &[Edge], start: &HashMap<String, f64>) -> Option<String> {
    let (name, _) = start.iter().find(|(_, p)| **p == 1.0)?;
    let is_named_so = name.trim_end_matches('0') == OPENING;
    let is_left_for_good = edges.iter().all(|edge| edge.names[2] != *name);
    let has_others = edges.iter().any(|edge| edge.names[0] != *name);
    let is_sole = start.values().sum::<f64>() == 1.0;
    (is_named_so && is_left_for_good && has_others && is_sole).then(|| name.clone())
}

impl Observed {
    /// With first symbols, whose probabilities must add up to 1 as far as printed ones do.
    pub fn with_first_symbols(self, mut first_symbols: Vec<FirstSymbol>) -> Result<Self> {
        let are_positive = first_symbols.iter().all(|first| first.probability > 0.0);
        let sums = FirstSymbol::normalise(&mut first_symbols, self.pairs.as_ref());
        let sum = sums
            .into_iter()
            .max_by(|a, b| (a - 1.0).abs().total_cmp(&(b - 1.0).abs()))
            .unwrap_or(0.0);
        let is_near_one = (sum - 1.0).abs() <= first_symbols.len() as f64 * PRINTED_ERROR;
        if !is_near_one || !are_positive {
            fail!(
                Data,
                "the probabilities of the first symbols must be positive and add up to 1, not {}",
                rounded(sum)
            );
        }

        Ok(Self { first_symbols, ..self })
    }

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
        let moved = |first: &FirstSymbol| {
            Some(FirstSymbol { to: *number.get(&least[first.to])?, ..first.clone() })
        };
        let moved: Option<Vec<_>> = self.first_symbols.iter().map(moved).collect();
        let mut first_symbols = moved.unwrap_or_default();
        first_symbols.sort_by(|a, b| (&a.symbol, a.to).cmp(&(&b.symbol, b.to)));
        first_symbols.dedup_by(|later, earlier| {
            let is_same = (&later.symbol, later.to) == (&earlier.symbol, earlier.to);
            if is_same {
                earlier.probability += later.probability;
                earlier.count = earlier.count.zip(later.count).map(|(a, b)| a + b);
            }
            is_same
        });
        Self {
            first_symbols,
            start: self.start.as_ref().filter(is_kept).map(|start| joined(start, 1)),
            counts: self.counts.as_ref().map(|counts| joined(counts, table.symbols)),
            spreads: self.spreads.as_ref().map(|all| {
                order
                    .iter()
                    .flat_map(|class| &all[class * table.symbols..][..table.symbols])
                    .copied()
                    .collect()
            }),
            ..self.clone()
        }
    }
}
