//! The pair graph: what two states do on the same word.
//!
//! Its nodes are the unordered pairs of distinct states, and two *ends*. A pair has an arc for each
//! symbol that either state allows, to the pair of its targets or to an end. `batch::orders` is its
//! vector twin.

use std::hint::select_unpredictable;

// The ends are the first nodes. A symbol leads to them if both states have the same target on it,
// and if just one has a target.
const MERGED: usize = 0;
const SPLIT: usize = 1;
const ENDS: usize = 2;

/// The number of an unordered pair of distinct states.
pub fn pair_number(p: usize, q: usize) -> usize {
    p.max(q) * p.max(q).saturating_sub(1) / 2 + p.min(q)
}

/// Ends a list of arcs.
const NO_ARC: u32 = u32::MAX;

pub struct PairGraph {
    /// For each node, the first of the arcs that enter it.
    entering: Vec<u32>,
    /// The pair that each arc leaves, and the next arc that enters the same node.
    arcs: Vec<(u32, u32)>,
}

impl PairGraph {
    /// `target` gives the target of a state on a symbol. The Markov order needs every state to have an edge.
    #[inline]
    pub fn new(
        states: usize,
        symbols: usize,
        target: impl Fn(usize, usize) -> Option<usize>,
    ) -> Self {
        let pairs = states * (states - 1) / 2;
        let mut entering = vec![NO_ARC; ENDS + pairs];
        let mut arcs = Vec::with_capacity(2 * pairs);
        for symbol in 0..symbols {
            for q in 1..states {
                let theirs = target(q, symbol);
                for p in 0..q {
                    let ours = target(p, symbol);
                    if ours.is_none() & theirs.is_none() {
                        continue;
                    }
                    let onward = ENDS + pair_number(ours.unwrap_or(0), theirs.unwrap_or(0));
                    // Which of the three it is cannot be predicted.
                    let apart =
                        select_unpredictable(ours.is_some() & theirs.is_some(), onward, SPLIT);
                    let node = select_unpredictable(ours == theirs, MERGED, apart);
                    let next = std::mem::replace(&mut entering[node], arcs.len() as u32);
                    arcs.push((pair_number(p, q) as u32, next));
                }
            }
        }
        Self { entering, arcs }
    }

    fn pairs(&self) -> usize {
        self.entering.len() - ENDS
    }

    /// Goes back from some `ends`, in layers. For each arc into a node that it has reached, it asks
    /// whether the pair that the arc leaves `is_reached` now, which must be so at most once.
    /// Returns the numbers of such pairs and of their layers.
    #[inline]
    fn go_back(&self, ends: &[usize], mut is_reached: impl FnMut(usize) -> bool) -> (usize, u32) {
        let mut queue = vec![0; self.entering.len() + 1];
        queue[..ends.len()].copy_from_slice(ends);
        let mut layer = 0..ends.len();
        let mut layers = 0;
        loop {
            let mut len = layer.end;
            for nth in layer.clone() {
                let mut arc = self.entering[queue[nth]];
                while let Some(&(pair, next)) = self.arcs.get(arc as usize) {
                    queue[len] = ENDS + pair as usize;
                    len += usize::from(is_reached(pair as usize));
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
        let mut arcs = vec![0; self.pairs()];
        self.go_back(ends, |pair| {
            arcs[pair] += 1;
            arcs[pair] == 1
        });
        arcs
    }

    /// The most pairs on a path to one of the `ends`, where `arcs` has the number that count for
    /// each pair. None if those have a cycle. A pair is peeled off once all that it leads to is.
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
        let mut arcs = vec![0; self.pairs()];
        self.arcs.iter().for_each(|&(pair, _)| arcs[pair as usize] += 1);
        self.longest_path(&[MERGED, SPLIT], arcs)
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
