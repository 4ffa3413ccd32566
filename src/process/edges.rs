//! Edges as they were given, and the numbers that their states and symbols get.

use super::observed::{FirstSymbol, Observed, PRINTED_ERROR, end_of, opening_of, start_of};
use crate::data::symbol::{self, numbered};
use crate::data::{Coding, Pairs};
use crate::error::{Error, Location, Result, error, fail};
use crate::machine::{MAX_ALPHABET, MAX_PROCESS_STATES, check_alphabet_size};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::collections::HashMap;
use std::hash::Hash;

/// An edge as it was given.
pub struct Edge {
    /// Where, for messages.
    pub location: Location,
    /// State, symbol and target.
    pub names: [String; 3],
    pub probability: Option<f64>,
    /// How often some data took it, and the probability that a series begins in its state.
    pub count: Option<f64>,
    pub start: Option<f64>,
    /// The standard deviation of its probability among subjects.
    pub spread: Option<f64>,
    /// Whether its symbol ends a series.
    pub is_end: bool,
    /// How measurements became symbols. One edge may say so for all.
    pub coding: Option<Coding>,
    /// In a transducer, whose symbol is the output.
    pub input: Option<Input>,
}

/// The input of an edge as it was given. One edge may give the coding for all.
#[derive(Clone)]
pub struct Input {
    pub name: String,
    pub is_after: bool,
    pub coding: Option<Coding>,
}

/// Names the symbol of each edge by its pair, if the `edges` have inputs. `outputs` are all of those.
fn pair_up(edges: &mut [Edge], outputs: &[String]) -> Result<Option<Pairs>> {
    let given = edges.iter().filter_map(|edge| edge.input.clone()).collect_vec();
    let Some(first) = given.first() else { return Ok(None) };
    if let Some(edge) = edges.iter().find(|edge| edge.input.is_none() || edge.is_end) {
        fail!(at edge.location, "each edge of a transducer has an input, and none is an end");
    }
    let [of_inputs, of_outputs] = [
        symbol::are_codes(given.iter().map(|it| &*it.name)),
        symbol::are_codes(edges.iter().map(|edge| &*edge.names[1])),
    ];
    let names = given
        .iter()
        .map(|it| symbol::spelling_among(&it.name, of_inputs).into_owned())
        .collect_vec();
    for (edge, input) in edges.iter_mut().zip(&names) {
        edge.names[1] = Pairs::name(&symbol::spelling_among(&edge.names[1], of_outputs), input);
    }
    let mut inputs = names.into_iter().unique().collect_vec();
    symbol::sort(&mut inputs);
    Pairs::new(
        inputs,
        outputs.into(),
        first.is_after,
        given.iter().find_map(|it| it.coding.clone()),
    )
    .map(Some)
}

impl Edge {
    pub fn new(location: Location, names: [&impl AsRef<str>; 3], probability: Option<f64>) -> Self {
        Self {
            location,
            names: names.map(|name| name.as_ref().into()),
            probability,
            count: None,
            start: None,
            spread: None,
            is_end: false,
            coding: None,
            input: None,
        }
    }

    /// It is 0 if none was given. No probabilities with this mean vary more than those that are 0 or 1.
    pub(super) fn checked_spread(&self) -> Result<f64> {
        let Some((spread, p)) = self.spread.zip(self.probability) else { return Ok(0.0) };
        let most = (p * (1.0 - p)).max(0.0).sqrt();
        if !(0.0..=most + PRINTED_ERROR).contains(&spread) {
            fail!(at self.location, "a probability of {p} has a spread from 0 to {most:.3}, not {spread}");
        }
        Ok(spread)
    }
}

/// What is known of the symbols beforehand.
pub enum Alphabet {
    Found,
    Size(usize),
    Named(Vec<String>),
}

impl From<Option<usize>> for Alphabet {
    fn from(size: Option<usize>) -> Self {
        size.map_or(Self::Found, Self::Size)
    }
}

impl Alphabet {
    /// The symbols in order, given those that the edges have.
    fn around(self, found: Vec<String>) -> Result<Vec<String>> {
        let (names, may_rename) = match self {
            Self::Found => return Ok(found),
            Self::Size(k) => (numbered(check_alphabet_size(k)?), true),
            Self::Named(names) => (symbol::spellings(&names), false),
        };
        if found.iter().all(|name| names.contains(name))
            && names.len() <= MAX_ALPHABET
            && names.iter().all_unique()
        {
            Ok(names)
        } else if may_rename && names.len() == found.len() {
            Ok(found)
        } else if may_rename {
            fail!(
                Data,
                "the edges have {} symbols, not {}: {}",
                found.len(),
                names.len(),
                found.join(", ")
            )
        } else {
            fail!(
                Data,
                "the alphabet {names:?} must hold each of {found:?} once, and at most {MAX_ALPHABET} symbols"
            )
        }
    }
}

/// Edges of positive probability, or of none, within the limits on states and symbols.
pub struct EdgeList {
    pub states: Vec<String>,
    pub symbols: Vec<String>,
    /// Each with the numbers of its state, symbol and target.
    pub edges: Vec<([usize; 3], Edge)>,
    /// Without counts, which belong to positions in a table.
    pub observed: Observed,
}

/// A list that goes state by state gives their order. In any other they are taken as they are met.
fn states_of(edges: &[Edge], opening: Option<&String>) -> Vec<String> {
    let leaving = edges.iter().map(|edge| &edge.names[0]).dedup();
    let listed = leaving.clone().all_unique().then_some(leaving).into_iter().flatten();
    let met = edges.iter().flat_map(|Edge { names: [from, _, to], .. }| [from, to]);
    listed.chain(met).unique().filter(|&name| Some(name) != opening).cloned().collect()
}

impl EdgeList {
    pub fn new(mut edges: Vec<Edge>, alphabet: Alphabet) -> Result<Self> {
        let has_probabilities = edges.iter().any(|edge| edge.probability.is_some());
        if let Some(edge) =
            edges.iter().find(|edge| has_probabilities && edge.probability.is_none())
        {
            fail!(
                at edge.location, "this edge has no probability, though others have one"
            );
        }
        let start = start_of(&edges)?;
        let Ok(coding) = edges.iter().filter_map(|edge| edge.coding.clone()).dedup().at_most_one()
        else {
            fail!(Data, "the edges have different codings; keep one");
        };
        edges.retain(|edge| edge.probability != Some(0.0));
        let opening = opening_of(&edges, &start).filter(|_| has_probabilities);
        let states = states_of(&edges, opening.as_ref());
        let are_codes = symbol::are_codes(edges.iter().map(|edge| edge.names[1].as_str()));
        let mut names = edges
            .iter()
            .map(|edge| symbol::spelling_among(&edge.names[1], are_codes).into_owned())
            .unique()
            .collect_vec();
        if edges.is_empty() {
            fail!(Data, "there is no edge");
        }
        if states.len() > MAX_PROCESS_STATES || names.len() > MAX_ALPHABET {
            fail!(
                Data,
                "there are {} states and {} symbols, past the limits of {MAX_PROCESS_STATES} and {MAX_ALPHABET}; \
                 the columns must be from, symbol, to",
                states.len(),
                names.len()
            );
        }
        symbol::sort(&mut names);
        let names = alphabet.around(names)?;
        let pairs = pair_up(&mut edges, &names)?;
        let names = pairs.as_ref().map_or(names, Pairs::names);
        let observed = Observed { end: end_of(&edges)?, coding, pairs, ..Observed::default() };

        let number: HashMap<_, usize> = states.iter().zip(0..).collect();
        let with_numbers = |edge: Edge| {
            let [from, symbol, to] = &edge.names;
            let symbol = symbol::spelling_among(symbol, are_codes);
            let a = names.iter().take_while(|name| **name != symbol).count();
            ([number[from], a, number[to]], edge)
        };
        let (firsts, edges): (Vec<_>, Vec<_>) =
            edges.into_iter().partition(|edge| Some(&edge.names[0]) == opening.as_ref());
        let first_symbol = |Edge { names: [_, symbol, to], probability, count, .. }| FirstSymbol {
            symbol: symbol::spelling_among(&symbol, are_codes).into(),
            to: number[&to],
            probability: probability.unwrap_or(0.0),
            count,
        };
        let observed = match opening {
            Some(_) => {
                observed.with_first_symbols(firsts.into_iter().map(first_symbol).collect())?
            }
            None => observed.with_start(&states, &start)?,
        };
        if edges.is_empty() {
            fail!(Data, "there is no edge");
        }
        let edges = edges.into_iter().map(with_numbers).collect();
        Ok(Self { states, symbols: names, edges, observed })
    }

    /// From (state, symbol, target, probability).
    pub fn weighted<S: AsRef<str>>(
        edges: &[(S, S, S, f64)],
        alphabet: Option<&[String]>,
    ) -> Result<Self> {
        let edge = |(place, (p, a, q, weight)): (usize, &(S, S, S, f64))| {
            Edge::new(Location::Edge(place), [p, a, q], Some(*weight))
        };
        let alphabet = alphabet.map_or(Alphabet::Found, |names| Alphabet::Named(names.into()));
        Self::new((1..).zip(edges).map(edge).collect(), alphabet)
    }

    pub fn has_probabilities(&self) -> bool {
        self.edges[0].1.probability.is_some()
    }

    /// Names the first edge that has the `key` of an earlier one.
    pub fn repeat<K: Hash + Eq>(&self, key: impl Fn(&[usize; 3]) -> K) -> Option<Error> {
        let mut given = FxHashMap::default();
        self.edges.iter().find_map(|(numbers, Edge { location, names: [from, symbol, _], .. })| {
            let first = given.insert(key(numbers), location)?;
            Some(error!(
                at * location,
                "state {from:?} already has an edge on symbol {symbol:?}, from {first}"
            ))
        })
    }
}
