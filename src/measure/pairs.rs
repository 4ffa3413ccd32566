//! The pair graph: what two states do on the same word.

use crate::machine::Table;

/// A set of unordered pairs of distinct states. There are at most 105.
type Pairs = u128;

/// The number of an unordered pair of distinct states.
pub fn pair_number(p: usize, q: usize) -> usize {
    p.max(q) * (p.max(q) - 1) / 2 + p.min(q)
}

fn each(mut pairs: Pairs) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let pair = (pairs != 0).then(|| pairs.trailing_zeros() as usize)?;
        pairs &= pairs - 1;
        Some(pair)
    })
}

pub struct PairGraph {
    all: Pairs,
    /// The pairs with an arc to each pair.
    before: [Pairs; 105],
    /// Pairs that one symbol leads to one state.
    merge_at_once: Pairs,
    /// Pairs in which just one state allows some symbol.
    split_at_once: Pairs,
}

impl PairGraph {
    pub fn new(table: &Table) -> Self {
        let mut graph = Self { all: 0, before: [0; 105], merge_at_once: 0, split_at_once: 0 };
        for q in 1..table.shape.states() {
            for p in 0..q {
                let pair = 1 << pair_number(p, q);
                graph.all |= pair;
                for (&s, &t) in table.row(p).iter().zip(table.row(q)) {
                    match (s >= 0, t >= 0) {
                        (true, true) if s == t => graph.merge_at_once |= pair,
                        (true, true) => graph.before[pair_number(s as usize, t as usize)] |= pair,
                        (false, false) => {}
                        _ => graph.split_at_once |= pair,
                    }
                }
            }
        }
        graph
    }

    fn predecessors(&self, pairs: Pairs) -> Pairs {
        each(pairs).fold(0, |set, pair| set | self.before[pair])
    }

    /// The pairs with a path into `pairs`.
    fn reaching(&self, mut pairs: Pairs) -> Pairs {
        let mut new = pairs;
        while new != 0 {
            new = self.predecessors(new) & !pairs;
            pairs |= new;
        }
        pairs
    }

    /// The number of nodes on the longest path within `pairs`; none if there is a cycle.
    /// `pairs` must hold its own predecessors.
    fn longest_path(&self, mut pairs: Pairs) -> Option<u32> {
        let mut nodes = 0;
        while pairs != 0 {
            let longer = self.predecessors(pairs);
            if longer == pairs {
                return None;
            }
            (pairs, nodes) = (longer, nodes + 1);
        }
        Some(nodes)
    }

    pub fn markov_order(&self) -> Option<u32> {
        self.longest_path(self.all)
    }

    pub fn cryptic_order(&self) -> Option<u32> {
        self.longest_path(self.reaching(self.merge_at_once))
    }

    /// Whether some word leads two states to one.
    pub fn has_merge(&self) -> bool {
        self.merge_at_once != 0
    }

    /// A word can narrow any set of states to one just if it can do so for every pair.
    pub fn is_exact(&self) -> bool {
        self.reaching(self.merge_at_once | self.split_at_once) == self.all
    }
}
