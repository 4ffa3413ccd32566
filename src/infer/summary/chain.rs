//! One Markov chain, with the plain tally of some series.
//!
//! It takes the first symbols of each series as given. So that its evidence is still that of all the
//! data, those have a tree of their own, with a Dirichlet prior at each node.

use super::long_run;
use crate::data::{Pairs, Series};
use crate::evidence::mixture::PathCounts;
use crate::evidence::polya::EdgePrior;
use crate::evidence::population::Population;
use crate::evidence::tallies::{Owned, Tally};
use crate::machine::WideTable;
use crate::measure::generator::Generator;
use crate::process::{FirstSymbol, Observed, Process};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The largest chain. With every word, that is order 10 on two symbols.
pub const MAX_STATES: usize = 1 << 10;

#[derive(Clone)]
pub struct Chain {
    pub order: usize,
    /// The first symbols of a series that are not counted.
    given: usize,
    /// The word of each state.
    pub words: Vec<Vec<u8>>,
    pub table: WideTable,
    /// How often the series take each position, after their given symbols.
    pub counts: Vec<f64>,
    /// How many series begin with each word that is no longer than what is given.
    beginnings: BTreeMap<Vec<u8>, f64>,
}

/// The name of the state for a `word`.
pub fn state_name(word: &[u8], alphabet: &[String]) -> String {
    let gap = if alphabet.iter().all(|name| name.chars().count() == 1) { "" } else { " " };
    if word.is_empty() {
        "any".into()
    } else {
        word.iter().map(|&a| &alphabet[usize::from(a)]).join(gap)
    }
}

impl Chain {
    /// The chain that has just the words and the edges of some weighted `series`, of which the first
    /// `given` symbols are not counted. That is at least the order. None if it has too many states.
    pub fn seen<'a>(
        order: usize,
        given: usize,
        symbols: usize,
        series: impl Iterator<Item = (&'a [u8], u64)>,
    ) -> Option<Self> {
        let table = WideTable { symbols, targets: Vec::new() };
        let mut this = Self {
            order,
            given,
            words: Vec::new(),
            table,
            counts: Vec::new(),
            beginnings: BTreeMap::new(),
        };
        let mut states = FxHashMap::default();
        let mut state_of = |this: &mut Self, word: &'a [u8]| {
            let state = *states.entry(word).or_insert(this.words.len());
            if state == this.words.len() {
                this.words.push(word.into());
                this.table.targets.resize(this.words.len() * symbols, None);
                this.counts.resize(this.words.len() * symbols, 0.0);
            }
            (state < MAX_STATES).then_some(state)
        };
        let mut heads = FxHashMap::<&[u8], u64>::default();
        for (part, times) in series {
            *heads.entry(&part[..given.min(part.len())]).or_default() += times;
            let Some(rest) = part.get(given - order..).filter(|rest| rest.len() >= order) else {
                continue;
            };
            let mut state = state_of(&mut this, &rest[..order])?;
            for word in rest.windows(order + 1) {
                let position = state * symbols + usize::from(word[order]);
                this.counts[position] += times as f64;
                if this.table.targets[position].is_none() {
                    this.table.targets[position] = Some(state_of(&mut this, &word[1..])?);
                }
                state = this.table.targets[position]?;
            }
        }
        for (head, times) in heads {
            (1..=head.len()).for_each(|len| {
                *this.beginnings.entry(head[..len].into()).or_default() += times as f64
            });
        }
        Some(this)
    }

    fn states(&self) -> FxHashMap<&[u8], usize> {
        self.words.iter().map(Vec::as_slice).zip(0..).collect()
    }

    /// The same tally on a `table` with these `words`. A series may then begin with any of them.
    /// None if the table lacks a word or an edge that the series have.
    pub fn on(self, words: Vec<Vec<u8>>, table: WideTable) -> Option<Self> {
        let k = table.symbols;
        let counts = vec![0.0; table.targets.len()];
        let Self { order, given, beginnings, .. } = self;
        let mut wider = Self { order, given, words, table, counts, beginnings };
        let states = wider.states();
        let moved: Vec<usize> =
            self.words.iter().map(|word| states.get(&word[..]).copied()).collect::<Option<_>>()?;
        for (at, &count) in self.counts.iter().enumerate().filter(|(_, count)| **count > 0.0) {
            let position = moved[at / k] * k + at % k;
            wider.counts[position] = wider.table.targets[position].and(Some(count))?;
        }
        for word in &wider.words {
            for len in 1..=word.len() {
                wider.beginnings.entry(word[..len].into()).or_default();
            }
        }
        Some(wider)
    }

    /// The counts of each owner of the `data` that it was made from.
    pub fn tallies(&self, data: &Owned<'_>) -> Vec<Tally> {
        let states = self.states();
        let word = self.given - self.order..self.given;
        data.tallies(&self.table, 1, |part| {
            Some((self.given, *states.get(part.get(word.clone())?)?))
        })
    }

    /// Its posterior if the subjects of those `series` may differ.
    pub fn population(&self, series: &Series, prior: EdgePrior) -> Population {
        Population::new(&self.table, prior, self.tallies(&series.into()))
    }

    /// The log evidence of the steps that are counted.
    pub fn log_of_steps(&self, prior: EdgePrior) -> f64 {
        prior.log_of_table(&self.table, &self.counts)
    }

    /// The nodes of the tree below its root, each with the symbols and the counts of its children.
    fn branches(&self) -> BTreeMap<&[u8], Vec<(usize, f64)>> {
        let mut branches = BTreeMap::<_, Vec<_>>::new();
        for (word, &count) in self.beginnings.iter().filter(|(word, _)| word.len() > 1) {
            branches
                .entry(&word[..word.len() - 1])
                .or_default()
                .push((word[word.len() - 1].into(), count));
        }
        branches
    }

    /// How many series begin with each symbol.
    fn firsts(&self) -> impl Iterator<Item = f64> + Clone {
        (0..self.table.symbols).map(|a| self.beginnings.get(&[a as u8][..]).copied().unwrap_or(0.0))
    }

    /// The log evidence of the given symbols. The first has the prior that it has in any machine.
    pub fn log_of_beginnings(&self, prior: EdgePrior) -> f64 {
        let firsts = self.firsts();
        let later =
            self.branches().into_values().map(|edges| prior.log_of_edges(edges.into_iter()));
        EdgePrior { alpha: 1.0, ..prior }.log_of_edges(firsts.enumerate()) + later.sum::<f64>()
    }

    /// The states and the edges that the tree adds to the machine.
    pub fn size_of_tree(&self) -> (usize, usize) {
        let branches = self.branches();
        (branches.len(), branches.values().map(Vec::len).sum())
    }

    /// How many series begin with the word of each state.
    pub fn starts(&self) -> Vec<f64> {
        let count = |word: &Vec<u8>| {
            self.beginnings.get(word).copied().unwrap_or(f64::from(word.is_empty()))
        };
        self.words.iter().map(count).collect()
    }

    /// With the posterior mean probabilities. It is NaN unless the series show a long run.
    pub fn entropy_rate(&self, prior: EdgePrior) -> f64 {
        long_run::entropy_rate(
            mean(&self.table, &self.counts, prior),
            prior.conditioning,
            &self.counts,
        )
    }

    /// With the posterior mean probabilities. After the states of the words come those of the tree.
    pub fn process(&self, prior: EdgePrior, alphabet: &[String], pairs: Option<&Pairs>) -> Process {
        let k = self.table.symbols;
        let inner = self.beginnings.keys().filter(|word| word.len() < self.order).collect_vec();
        let mut states = self.states();
        states.extend(inner.iter().map(|word| &word[..]).zip(self.words.len()..));
        let mut table = self.table.clone();
        let mut counts = self.counts.clone();
        table.targets.resize(states.len() * k, None);
        counts.resize(states.len() * k, 0.0);
        let mut first_symbols = Vec::new();
        let cells = prior.conditioning.sums(&self.firsts().collect_vec());
        for (word, &count) in &self.beginnings {
            // The one state of order 0 follows any symbol.
            let to = states.get(&word[..]).copied().unwrap_or(0);
            let (before, symbol) = (&word[..word.len() - 1], usize::from(word[word.len() - 1]));
            if before.is_empty() {
                first_symbols.push(FirstSymbol {
                    symbol: alphabet[symbol].clone(),
                    to,
                    probability: cells[prior.conditioning.cell(symbol)] + 1.0,
                    count: Some(count),
                });
            } else {
                table.targets[states[before] * k + symbol] = Some(to);
                counts[states[before] * k + symbol] = count;
            }
        }
        FirstSymbol::normalise(&mut first_symbols, pairs);
        let of_words = self.words.iter().map(|word| state_name(word, alphabet));
        let of_tree = inner.iter().map(|word| format!("first {}", state_name(word, alphabet)));
        Process {
            generator: mean(&table, &counts, prior),
            topology: None,
            is_minimal: false,
            states: of_words.chain(of_tree).collect(),
            symbols: alphabet.into(),
            observed: Observed {
                first_symbols,
                counts: Some(counts),
                pairs: pairs.cloned(),
                ..Observed::default()
            },
        }
    }
}

fn mean(table: &WideTable, counts: &[f64], prior: EdgePrior) -> Generator {
    Generator::on(table, PathCounts { edges: counts.into(), starts: Vec::new() }.mean(table, prior))
}
