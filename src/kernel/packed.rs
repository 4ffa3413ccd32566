//! The scalar kernel: a pruned search over prefixes, then one packed string at a time.

use super::prefix::{Leaf, Prefixes};
use super::{Flow, Found, Scan, Sink};
use crate::machine::index::FlagSpan;
use crate::machine::{Dfa, limits::entry_bits, members, symbol_permutations};
use crate::{Class, Selection};
use std::ops::Range;

/// Digits that are counted through, not searched.
const TAIL: usize = 2;

pub struct Packed {
    prefixes: Prefixes,
    permutations: Vec<[u8; 16]>,
}

impl Packed {
    pub fn new(selection: &Selection) -> Self {
        let permutations = symbol_permutations(selection.shape.symbols(), selection.up_to_symbols);
        Self { prefixes: Prefixes::new(selection), permutations }
    }
}

/// A string in one integer. A field holds 0 for no edge, or the target plus one.
#[derive(Clone, Copy)]
struct Word {
    bits: u128,
    n: usize,
    k: usize,
    width: usize,
}

impl Word {
    fn shift(&self, position: usize) -> usize {
        (self.n * self.k - 1 - position) * self.width
    }

    fn field(&self, position: usize) -> usize {
        (self.bits >> self.shift(position)) as usize & ((1 << self.width) - 1)
    }

    /// The fields of `state`, which counts from 1 as they do.
    fn row(&self, state: usize) -> impl Iterator<Item = usize> {
        ((state - 1) * self.k..state * self.k).map(|position| self.field(position))
    }

    /// Steps to the next string, given the tail's digits from the last one back.
    fn increment(&mut self, digits: &[(usize, usize)]) {
        for &(position, radix) in digits {
            let value = self.field(position);
            if value + 1 < radix {
                self.bits += 1 << self.shift(position);
                return;
            }
            self.bits -= (value as u128) << self.shift(position);
        }
    }

    /// The number of edges, and of symbols in use.
    fn edges_and_symbols(&self) -> (usize, usize) {
        let (mut edges, mut symbols) = (0, 0u32);
        for state in 1..=self.n {
            for (symbol, target) in self.row(state).enumerate() {
                edges += usize::from(target != 0);
                symbols |= u32::from(target != 0) << symbol;
            }
        }
        (edges, symbols.count_ones() as usize)
    }

    /// Whether every state reaches the first, which reaches them all.
    fn is_strongly_connected(&self) -> bool {
        let mut successors = [0u32; 16];
        for (state, set) in successors.iter_mut().enumerate().take(self.n + 1).skip(1) {
            *set = self.row(state).fold(0, |set, target| set | 1 << target);
        }
        let all = (2u32 << self.n) - 2;
        let mut returning = 2;
        loop {
            let joining = members(all & !returning).filter(|&q| successors[q] & returning != 0);
            match joining.fold(0, |set, state| set | 1 << state) {
                0 => return returning == all,
                joining => returning |= joining,
            }
        }
    }

    /// Whether labelling from `root`, with the symbols permuted, gives an earlier string.
    /// `discoveries` marks our flag. The DFA must be strongly connected.
    fn loses_to(&self, root: usize, symbols: &[u8; 16], discoveries: u64) -> bool {
        let mut label = [0u8; 16];
        let mut order = [root; 17];
        let mut labelled = 1;
        label[root] = 1;
        let (mut challenger, mut position) = (0, 0);
        for state in 1..=self.n {
            for &symbol in &symbols[..self.k] {
                let target = self.field((order[state] - 1) * self.k + usize::from(symbol));
                let is_new = target != 0 && label[target] == 0;
                if is_new != (discoveries >> position & 1 != 0) {
                    return !is_new;
                }
                if is_new {
                    labelled += 1;
                    (label[target], order[labelled]) = (labelled as u8, target);
                }
                challenger = challenger << self.width | u128::from(label[target]);
                position += 1;
            }
        }
        challenger < self.bits
    }

    /// Partition refinement. All states accept, so only "no edge" starts in a block apart.
    fn is_minimal(&self) -> bool {
        let mut block = [1u64; 16];
        let mut blocks = 1;
        block[0] = 0;
        loop {
            let mut signatures = [0; 16];
            let mut found = 0;
            let mut refined = [0; 16];
            for (state, new_block) in refined.iter_mut().enumerate().take(self.n + 1).skip(1) {
                signatures[found] = self.row(state).fold(0, |word, t| word << 4 | block[t]);
                let first = signatures.iter().take_while(|&&s| s != signatures[found]).count();
                found += usize::from(first == found);
                *new_block = first as u64 + 1;
            }
            if found == self.n || found == blocks {
                return found == self.n;
            }
            (block, blocks) = (refined, found);
        }
    }

    /// Whether two states have the same row, with just one edge in it.
    fn has_twins(&self) -> bool {
        let is_lone = |&state: &usize| self.row(state).filter(|&target| target != 0).count() == 1;
        (2..=self.n).filter(is_lone).any(|q| (1..q).any(|p| self.row(p).eq(self.row(q))))
    }

    fn answers_every_input(&self, answers: usize) -> bool {
        (1..=self.n).all(|state| {
            (0..self.k)
                .step_by(answers)
                .all(|first| self.row(state).skip(first).take(answers).any(|value| value != 0))
        })
    }

    /// The number of edges, if the string is a selected machine.
    fn test(
        &self,
        selection: &Selection,
        permutations: &[[u8; 16]],
        leaf: &Leaf<'_>,
    ) -> Option<usize> {
        let (edges, symbols) = self.edges_and_symbols();
        let loses = |(nth, symbols): (usize, &[u8; 16])| {
            (1 + usize::from(nth == 0)..=self.n)
                .any(|root| self.loses_to(root, symbols, leaf.pattern.discoveries))
        };
        let passes = selection.edges.contains(&edges)
            && (!selection.full_alphabet || symbols == self.k)
            && (selection.inputs.is_none() || self.answers_every_input(selection.answers()))
            && self.is_strongly_connected()
            && !permutations.iter().enumerate().any(loses)
            && match selection.class {
                Class::General if edges > self.n => !self.has_twins(),
                _ => self.is_minimal(),
            };
        passes.then_some(edges)
    }
}

impl Scan for Packed {
    fn scan(
        &mut self,
        flag: &FlagSpan,
        window: Range<u128>,
        sink: &mut dyn Sink,
        tested: &mut u128,
    ) -> Flow {
        let selection = self.prefixes.selection.clone();
        let (n, k) = (selection.shape.states(), selection.shape.symbols());
        let tail: Vec<_> = flag.flag.digits().rev().take(TAIL).collect();
        self.prefixes.walk(flag, window, tail.len(), sink, |leaf, sink| {
            let bits = Dfa::pack(&leaf.pattern.first_string(&flag.flag)).bits();
            let mut word = Word { bits, n, k, width: entry_bits(n) };
            for index in leaf.first..leaf.window.end {
                if index >= leaf.window.start {
                    *tested += 1;
                    if let Some(edges) = word.test(&selection, &self.permutations, &leaf) {
                        sink.take(flag, &Found::One { index, edges })?;
                    }
                }
                word.increment(&tail);
            }
            Flow::Continue(())
        })
    }
}
