//! The pair graph: what two states do on the same word.
//!
//! Its nodes are the unordered pairs of distinct states, and three *ends*. Each pair has an arc
//! for each symbol, to the pair of its targets or to an end. `batch::orders` is its vector twin.

use std::hint::select_unpredictable;

// The ends are the first nodes. A symbol leads to them if both states have the same target on it,
// if just one has a target, and if neither has.
const MERGED: usize = 0;
const SPLIT: usize = 1;
const BARRED: usize = 2;
const ENDS: usize = 3;

/// The number of an unordered pair of distinct states.
pub fn pair_number(p: usize, q: usize) -> usize {
    p.max(q) * p.max(q).saturating_sub(1) / 2 + p.min(q)
}

/// Ends a list of arcs.
const NO_ARC: u32 = u32::MAX;

pub struct PairGraph {
    pairs: usize,
    symbols: usize,
    /// The arc of a pair on a symbol is `pair << shift | symbol`.
    shift: u32,
    /// For each node, the first of the arcs that enter it.
    entering: Vec<u32>,
    /// For each arc, the next that enters the same node.
    next: Vec<u32>,
}

impl PairGraph {
    /// `target` gives the target of a state on a symbol.
    #[inline]
    pub fn new(
        states: usize,
        symbols: usize,
        target: impl Fn(usize, usize) -> Option<usize>,
    ) -> Self {
        let (pairs, shift) = (states * (states - 1) / 2, symbols.next_power_of_two().ilog2());
        let (mut entering, mut next) = (vec![NO_ARC; ENDS + pairs], vec![NO_ARC; pairs << shift]);
        for symbol in 0..symbols {
            for q in 1..states {
                let theirs = target(q, symbol);
                for p in 0..q {
                    let ours = target(p, symbol);
                    // Which of the four it is cannot be predicted.
                    let onward = ENDS + pair_number(ours.unwrap_or(0), theirs.unwrap_or(0));
                    let (alike, unlike) = select_unpredictable(
                        ours.is_some() & theirs.is_some(),
                        (MERGED, onward),
                        (BARRED, SPLIT),
                    );
                    let node = select_unpredictable(ours == theirs, alike, unlike);
                    let arc = pair_number(p, q) << shift | symbol;
                    next[arc] = std::mem::replace(&mut entering[node], arc as u32);
                }
            }
        }
        Self { pairs, symbols, shift, entering, next }
    }

    /// Goes back from some `ends`, in layers. For each arc into a node that it has reached, it asks
    /// whether the pair that the arc leaves `is_reached` now, which must be so at most once.
    /// Returns the numbers of such pairs and of their layers.
    #[inline]
    fn go_back(&self, ends: &[usize], mut is_reached: impl FnMut(usize) -> bool) -> (usize, u32) {
        let mut queue = vec![0; ENDS + self.pairs + 1];
        queue[..ends.len()].copy_from_slice(ends);
        let (mut layer, mut layers) = (0..ends.len(), 0);
        loop {
            let mut len = layer.end;
            for nth in layer.clone() {
                let mut arc = self.entering[queue[nth]];
                while let Some(&next) = self.next.get(arc as usize) {
                    let pair = (arc >> self.shift) as usize;
                    queue[len] = ENDS + pair;
                    len += usize::from(is_reached(pair));
                    arc = next;
                }
            }
            if len == layer.end {
                return (len - ends.len(), layers);
            }
            (layer, layers) = (layer.end..len, layers + 1);
        }
    }

    /// For each pair, how many of its arcs begin a path to one of the `ends`.
    fn arcs_towards(&self, ends: &[usize]) -> Vec<u8> {
        let mut arcs = vec![0; self.pairs];
        self.go_back(ends, |pair| {
            arcs[pair] += 1;
            arcs[pair] == 1
        });
        arcs
    }

    /// The most pairs on a path to one of the `ends`, where each pair has so many `arcs` that count.
    /// None if those have a cycle. A pair is peeled off once all that it leads to is.
    fn longest_path(&self, ends: &[usize], mut arcs: Vec<u8>) -> Option<u32> {
        let members = arcs.iter().filter(|&&count| count > 0).count();
        let (peeled, layers) = self.go_back(ends, |pair| {
            arcs[pair] -= 1;
            arcs[pair] == 0
        });
        (peeled == members).then_some(layers)
    }

    /// For each pair, whether some word leads it to one state.
    pub fn merging(&self) -> Vec<bool> {
        self.arcs_towards(&[MERGED]).into_iter().map(|arcs| arcs > 0).collect()
    }

    pub fn markov_order(&self) -> Option<u32> {
        self.longest_path(&[MERGED, SPLIT, BARRED], vec![self.symbols as u8; self.pairs])
    }

    pub fn cryptic_order(&self) -> Option<u32> {
        self.longest_path(&[MERGED], self.arcs_towards(&[MERGED]))
    }

    /// Whether some word leads two states to one.
    pub fn has_merge(&self) -> bool {
        self.entering[MERGED] != NO_ARC
    }

    /// A word can narrow any set of states to one just if it can do so for every pair.
    pub fn is_exact(&self) -> bool {
        !self.arcs_towards(&[MERGED, SPLIT]).contains(&0)
    }
}
