//! The path that a series takes through a machine, from each start state.

use crate::machine::{MAX_POSITIONS, Table, members};
use rustc_hash::FxHashMap;

/// How often a path takes the edge at each position of the string.
pub type Counts = [u64; MAX_POSITIONS];

/// Symbols that are tried without counting. Most machines fail on these.
const SCREEN: usize = 256;

/// A series, cut into words of one length. Few words are distinct, so a machine
/// can learn what each does to each state and then take a word at a step.
pub struct Words<'a> {
    symbols: &'a [u8],
    length: usize,
    /// The distinct words.
    words: Vec<&'a [u8]>,
    /// The series as numbers of words, without its last partial word.
    text: Vec<u32>,
}

impl<'a> Words<'a> {
    /// Picks the word length that costs least for machines of `states` states.
    pub fn new(symbols: &'a [u8], states: usize) -> Self {
        let cost = |cut: &Self| cut.text.len() + cut.words.len() * states * cut.length;
        let mut best = Self::cut(symbols, 2);
        for length in [3, 4, 6, 8, 10, 12, 16, 24, 32] {
            match Self::cut(symbols, length) {
                longer if cost(&longer) < cost(&best) => best = longer,
                _ => break,
            }
        }
        best
    }

    pub fn cut(symbols: &'a [u8], length: usize) -> Self {
        let mut numbers = FxHashMap::default();
        let mut words = Vec::new();
        let number = |word| {
            *numbers.entry(word).or_insert_with(|| {
                words.push(word);
                words.len() as u32 - 1
            })
        };
        let text = symbols.chunks_exact(length).map(number).collect();
        Self { symbols, length, words, text }
    }

    /// Each start state from which the machine can emit the series, and that path's counts.
    pub fn paths(&self, table: &Table) -> Vec<(usize, Counts)> {
        let starts = screen(table, &self.symbols[..SCREEN.min(self.symbols.len())]);
        if starts == 0 {
            return Vec::new();
        }
        // Each path goes its own way until all that are left stand in one state.
        let mut paths: Vec<_> =
            members(starts).map(|start| (start, start, [0; MAX_POSITIONS])).collect();
        let mut done = 0;
        while paths.iter().any(|path| path.1 != paths[0].1) && done < self.symbols.len() {
            let end = (done + self.length).min(self.symbols.len());
            let word = &self.symbols[done..end];
            paths.retain_mut(|(_, state, counts)| {
                walk(table, *state, word, 1, counts).map(|to| *state = to).is_some()
            });
            done = end;
        }
        let Some(shared) = paths.first().and_then(|path| self.rest(table, path.1, done)) else {
            return Vec::new();
        };
        let with_shared = |counts: Counts| std::array::from_fn(|at| counts[at] + shared[at]);
        paths.into_iter().map(|(start, _, counts)| (start, with_shared(counts))).collect()
    }

    /// The counts of the one path from `state` after `done` symbols: whole words, or all.
    fn rest(&self, table: &Table, mut state: usize, done: usize) -> Option<Counts> {
        const UNKNOWN: u8 = u8::MAX;
        let n = table.shape.states();
        let mut counts = [0; MAX_POSITIONS];
        if done == self.symbols.len() {
            return Some(counts);
        }
        let mut targets = vec![UNKNOWN; self.words.len() * n];
        let mut visits = vec![0u64; self.words.len() * n];
        for &word in &self.text[done / self.length..] {
            let cell = word as usize * n + state;
            if targets[cell] == UNKNOWN {
                // Walking a word for the first time counts its first visit.
                targets[cell] =
                    walk(table, state, self.words[word as usize], 1, &mut counts)? as u8;
            } else {
                visits[cell] += 1;
            }
            state = targets[cell].into();
        }
        for (word, visits) in self.words.iter().zip(visits.chunks(n)) {
            for (from, &times) in visits.iter().enumerate().filter(|(_, times)| **times > 0) {
                walk(table, from, word, times, &mut counts)?;
            }
        }
        walk(table, state, &self.symbols[self.text.len() * self.length..], 1, &mut counts)?;
        Some(counts)
    }
}

/// Follows `word` from `state`, counting each edge `times` over.
#[inline]
pub fn walk(
    table: &Table,
    mut state: usize,
    word: &[u8],
    times: u64,
    counts: &mut Counts,
) -> Option<usize> {
    let k = table.shape.symbols();
    for &symbol in word {
        let position = state * k + usize::from(symbol);
        counts[position] += times;
        state = usize::try_from(table.targets[position]).ok()?;
    }
    Some(state)
}

/// The start states that can emit `symbols`. All paths step together, a byte each.
fn screen(table: &Table, symbols: &[u8]) -> u16 {
    fearless_simd::dispatch!(fearless_simd::Level::new(), simd => screen_on(simd, table, symbols))
}

#[inline(always)]
fn screen_on<S: fearless_simd::Simd>(simd: S, table: &Table, symbols: &[u8]) -> u16 {
    use fearless_simd::{prelude::*, u8x16};
    // Value 0 is a dead path, and value q + 1 is state q.
    let mut steps = [[0u8; 16]; 16];
    let mut starts = [0u8; 16];
    for state in 0..table.shape.states() {
        starts[state] = state as u8 + 1;
        for (step, &target) in steps.iter_mut().zip(table.row(state)) {
            step[state + 1] = (target + 1) as u8;
        }
    }
    let mut paths = u8x16::load_array(simd, starts);
    for stretch in symbols.chunks(32) {
        for &symbol in stretch {
            paths =
                u8x16::load_array_ref(simd, &steps[usize::from(symbol & 15)]).swizzle_dyn(paths);
        }
        if paths.simd_eq(0).all_true() {
            return 0;
        }
    }
    !paths.simd_eq(0).to_bitmask() as u16
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Stream;
    use crate::{Selection, Shape};

    #[test]
    fn paths_by_words_are_the_paths_by_symbols() {
        let mut random = Stream::new(5, 0);
        let mut survivors = 0;
        for (n, k) in [(4, 2), (2, 3)] {
            let machines: Vec<_> = Selection::new(Shape::new(n, k).unwrap()).machines().collect();
            for seed in 0..60 {
                let source = machines[random.below(machines.len() as u128) as usize];
                let length = 1 + random.below(if seed % 2 == 0 { 20 } else { 900 }) as usize;
                let symbols: Vec<u8> = source.simulate(seed, None).unwrap().take(length).collect();
                let words = Words::cut(&symbols, 1 + random.below(9) as usize);
                for table in machines.iter().map(|machine| machine.dfa().table()) {
                    let plain = |start| {
                        let mut counts = [0; MAX_POSITIONS];
                        walk(&table, start, &symbols, 1, &mut counts).map(|_| (start, counts))
                    };
                    let expected: Vec<_> = (0..n).filter_map(plain).collect();
                    survivors += expected.len();
                    assert_eq!(words.paths(&table), expected);
                }
            }
        }
        assert!(survivors > 10_000);
    }
}
