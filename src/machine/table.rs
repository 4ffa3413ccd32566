//! A transition table, one byte an entry, and the plain algorithms on it.

use super::{MAX_POSITIONS, Shape};
use itertools::Itertools;

/// A partial DFA in any state numbering.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Table {
    pub shape: Shape,
    /// Entry q·k + a is the target of state q on symbol a, or -1.
    pub targets: [i8; MAX_POSITIONS],
}

/// A breadth-first string. These are ordered as their indices are: by flag, then by entries.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Labelling {
    /// A bit for each position, the first highest, set where a state first occurs.
    discoveries: u64,
    targets: [i8; MAX_POSITIONS],
}

/// The permutation that leaves every symbol in place.
const IDENTITY: [u8; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// The k! permutations of the symbols if `all`, the identity first; else it alone.
pub(crate) fn symbol_permutations(k: usize, all: bool) -> Vec<[u8; 16]> {
    if !all {
        return vec![IDENTITY];
    }
    let pad = |symbols: Vec<u8>| std::array::from_fn(|a| symbols.get(a).copied().unwrap_or(0));
    // Those that move few symbols come first: one of them beats almost every string that loses.
    let moved =
        |symbols: &Vec<u8>| symbols.iter().zip(0..).filter(|(to, from)| *to != from).count();
    (0..k as u8).permutations(k).sorted_by_cached_key(moved).map(pad).collect()
}

impl Table {
    pub fn empty(shape: Shape) -> Self {
        Self { shape, targets: [-1; MAX_POSITIONS] }
    }

    pub fn entries(&self) -> &[i8] {
        &self.targets[..self.shape.positions()]
    }

    /// The target at each position.
    pub fn targets(&self) -> impl Iterator<Item = Option<usize>> {
        self.entries().iter().map(|&target| usize::try_from(target).ok())
    }

    /// The targets of one state, by symbol.
    #[inline]
    pub fn row(&self, state: usize) -> &[i8] {
        let k = self.shape.symbols();
        &self.targets[state * k..][..k]
    }

    #[inline]
    pub fn target(&self, state: usize, symbol: usize) -> Option<usize> {
        usize::try_from(self.targets[state * self.shape.symbols() + symbol]).ok()
    }

    /// The symbol and target of each edge that leaves `state`.
    #[inline]
    pub fn edges_from(&self, state: usize) -> impl Iterator<Item = (usize, usize)> {
        let row = self.row(state).iter().enumerate();
        row.filter_map(|(symbol, &target)| Some((symbol, usize::try_from(target).ok()?)))
    }

    pub fn edges(&self) -> usize {
        self.entries().iter().filter(|&&target| target >= 0).count()
    }

    pub fn uses_every_symbol(&self) -> bool {
        (0..self.shape.symbols())
            .all(|a| (0..self.shape.states()).any(|q| self.target(q, a).is_some()))
    }

    /// The string that numbers the states breadth first from `root`, if it reaches them all.
    pub fn rooted_at(&self, root: usize) -> Option<Self> {
        Some(Self { targets: self.relabelled(root, &IDENTITY)?.targets, ..*self })
    }

    /// Like [`Self::rooted_at`], reading symbol `symbols[a]` as symbol a.
    fn relabelled(&self, root: usize, symbols: &[u8; 16]) -> Option<Labelling> {
        self.relabelled_within(root, symbols, u64::MAX)
    }

    /// The same, unless its flag comes after that of these `discoveries`, which is soon seen.
    #[inline]
    fn relabelled_within(
        &self,
        root: usize,
        symbols: &[u8; 16],
        discoveries: u64,
    ) -> Option<Labelling> {
        let (n, k) = (self.shape.states(), self.shape.symbols());
        let mut result = Labelling { discoveries: 0, targets: [-1; MAX_POSITIONS] };
        let mut label = [-1; 16];
        let mut order = [root as u8; 16];
        let mut seen = 1;
        label[root] = 0;
        for q in 0..n {
            if q == seen || result.discoveries > discoveries >> ((n - q) * k) {
                return None;
            }
            for (a, &symbol) in symbols[..k].iter().enumerate() {
                result.discoveries <<= 1;
                let Some(target) = self.target(order[q].into(), symbol.into()) else { continue };
                if label[target] < 0 {
                    (label[target], order[seen]) = (seen as i8, target as u8);
                    seen += 1;
                    result.discoveries |= 1;
                }
                result.targets[q * k + a] = label[target];
            }
        }
        Some(result)
    }

    /// A string that is numbered breadth first, ready to compare.
    fn labelling(&self) -> Labelling {
        let (mut discoveries, mut next) = (0, 1);
        for &target in self.entries() {
            discoveries = discoveries << 1 | u64::from(target == next);
            next += i8::from(target == next);
        }
        Labelling { discoveries, targets: self.targets }
    }

    /// Whether every other root reaches all states and gives no earlier string.
    pub fn is_canonical(&self) -> bool {
        let own = self.labelling();
        (1..self.shape.states())
            .all(|root| self.relabelled(root, &IDENTITY).is_some_and(|s| s >= own))
    }

    /// The earliest of the n strings, if the DFA is strongly connected.
    pub fn canonical(&self) -> Option<Self> {
        let first = self.relabelled(0, &IDENTITY).filter(|_| self.all_reach_the_first())?;
        let least = (1..self.shape.states()).fold(first, |least, root| {
            match self.relabelled_within(root, &IDENTITY, least.discoveries) {
                Some(other) => least.min(other),
                None => least,
            }
        });
        Some(Self { targets: least.targets, ..*self })
    }

    fn all_reach_the_first(&self) -> bool {
        let n = self.shape.states();
        let mut reaching = 1u16;
        let targets = |state| self.edges_from(state).fold(0u16, |set, (_, to)| set | 1 << to);
        let targets: [u16; 16] =
            std::array::from_fn(|state| if state < n { targets(state) } else { 0 });
        loop {
            let more = (0..n)
                .fold(reaching, |set, state| set | u16::from(targets[state] & set != 0) << state);
            if std::mem::replace(&mut reaching, more) == more {
                return more.count_ones() as usize == n;
            }
        }
    }

    /// Whether no permutation of the symbols after the first gives an earlier string, from any root.
    pub fn is_least_under(&self, permutations: &[[u8; 16]]) -> bool {
        let own = std::cell::LazyCell::new(|| self.labelling());
        permutations[1..].iter().all(|symbols| {
            (0..self.shape.states())
                .filter_map(|root| self.relabelled(root, symbols))
                .all(|s| s >= *own)
        })
    }

    /// The index of each different machine that permuting the symbols of a strongly connected one gives.
    pub fn class_under_symbols(&self) -> Vec<u128> {
        let index = |symbols: &[u8; 16]| {
            let permuted = Self { targets: self.relabelled(0, symbols)?.targets, ..*self };
            Some(super::index::rank(&permuted.canonical()?))
        };
        symbol_permutations(self.shape.symbols(), true)
            .iter()
            .filter_map(index)
            .sorted()
            .dedup()
            .collect()
    }

    /// Whether two states have one edge each, with the same symbol and target.
    pub fn has_twins(&self) -> bool {
        let lone_edge = |state| self.edges_from(state).exactly_one().ok();
        let mut taken = [0u16; 16];
        (0..self.shape.states()).filter_map(lone_edge).any(|(symbol, target)| {
            let before = taken[symbol];
            taken[symbol] |= 1 << target;
            taken[symbol] == before
        })
    }

    /// Whether no two states allow the same words: Moore's refinement.
    pub fn is_minimal(&self) -> bool {
        let n = self.shape.states();
        // `block[t + 1]` is the block of target t. Block 0 holds "no edge" alone.
        let mut block = [1u8; 16];
        block[0] = 0;
        let mut blocks = 1;
        loop {
            let signature = |q| self.row(q).iter().map(|&t| block[(t + 1) as usize]);
            let mut refined = [0; 16];
            let mut found = 0;
            for q in 0..n {
                refined[q + 1] = match (0..q).find(|&p| signature(p).eq(signature(q))) {
                    Some(p) => refined[p + 1],
                    None => {
                        found += 1;
                        found
                    }
                };
            }
            if usize::from(found) == n || found == blocks {
                return usize::from(found) == n;
            }
            (block, blocks) = (refined, found);
        }
    }
}
