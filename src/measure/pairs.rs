//! The pair graph: what two states do on the same word.
//!
//! Its nodes are the unordered pairs of distinct states, with an arc where one symbol takes a pair
//! to a pair. `batch::orders` is its vector twin.

/// The number of an unordered pair of distinct states.
pub fn pair_number(p: usize, q: usize) -> usize {
    p.max(q) * (p.max(q) - 1) / 2 + p.min(q)
}

/// Ends a list of arcs.
const NO_ARC: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Pair {
    /// The first of the arcs that enter it.
    entering: u32,
    /// Whether one symbol leads both to one state.
    merges_at_once: bool,
    /// Whether just one of them allows some symbol.
    splits_at_once: bool,
}

pub struct PairGraph {
    pairs: Vec<Pair>,
    /// The pair that each arc leaves, and the next arc that enters the same pair.
    arcs: Vec<(u32, u32)>,
}

impl PairGraph {
    /// `target` gives the target of a state on a symbol.
    #[inline]
    pub fn new(
        states: usize,
        symbols: usize,
        target: impl Fn(usize, usize) -> Option<usize>,
    ) -> Self {
        let blank = Pair { entering: NO_ARC, merges_at_once: false, splits_at_once: false };
        let mut pairs = vec![blank; states * (states - 1) / 2];
        let mut arcs = Vec::with_capacity(2 * pairs.len());
        for q in 1..states {
            for p in 0..q {
                let from = pair_number(p, q);
                for symbol in 0..symbols {
                    match (target(p, symbol), target(q, symbol)) {
                        (Some(s), Some(t)) if s == t => pairs[from].merges_at_once = true,
                        (Some(s), Some(t)) => {
                            let first = &mut pairs[pair_number(s, t)].entering;
                            arcs.push((from as u32, *first));
                            *first = arcs.len() as u32 - 1;
                        }
                        (None, None) => {}
                        _ => pairs[from].splits_at_once = true,
                    }
                }
            }
        }
        Self { pairs, arcs }
    }

    /// The pair that each arc into `pair` leaves.
    fn before(&self, pair: usize) -> impl Iterator<Item = usize> {
        let first = self.arcs.get(self.pairs[pair].entering as usize);
        std::iter::successors(first, |arc| self.arcs.get(arc.1 as usize)).map(|arc| arc.0 as usize)
    }

    /// The pairs with a path to one that `is_goal`.
    fn reaching(&self, is_goal: impl Fn(&Pair) -> bool) -> Vec<usize> {
        let mut is_found: Vec<bool> = self.pairs.iter().map(is_goal).collect();
        let mut found = Vec::with_capacity(is_found.len());
        found.extend((0..is_found.len()).filter(|&pair| is_found[pair]));
        let mut followed = 0;
        while followed < found.len() && found.len() < is_found.len() {
            found.extend(
                self.before(found[followed])
                    .filter(|&from| !std::mem::replace(&mut is_found[from], true)),
            );
            followed += 1;
        }
        found
    }

    /// The pairs that some word leads to one state.
    pub fn merging(&self) -> Vec<usize> {
        self.reaching(|pair| pair.merges_at_once)
    }

    /// The number of nodes on the longest path among `members`, which must hold every pair with an
    /// arc into them. None if there is a cycle. The pairs that lead nowhere are peeled off in layers.
    fn longest_path(&self, mut members: Vec<usize>) -> Option<u32> {
        let (mut leaving, count) = (vec![0u8; self.pairs.len()], members.len());
        members.iter().flat_map(|&pair| self.before(pair)).for_each(|from| leaving[from] += 1);
        members.retain(|&pair| leaving[pair] == 0);
        let (mut peeled, mut layers) = (0, 0);
        while peeled < members.len() {
            for nth in std::mem::replace(&mut peeled, members.len())..members.len() {
                for from in self.before(members[nth]) {
                    leaving[from] -= 1;
                    if leaving[from] == 0 {
                        members.push(from);
                    }
                }
            }
            layers += 1;
        }
        (peeled == count).then_some(layers)
    }

    pub fn markov_order(&self) -> Option<u32> {
        self.longest_path((0..self.pairs.len()).collect())
    }

    pub fn cryptic_order(&self) -> Option<u32> {
        self.longest_path(self.merging())
    }

    /// Whether some word leads two states to one.
    pub fn has_merge(&self) -> bool {
        self.pairs.iter().any(|pair| pair.merges_at_once)
    }

    /// A word can narrow any set of states to one just if it can do so for every pair.
    pub fn is_exact(&self) -> bool {
        self.reaching(|pair| pair.merges_at_once || pair.splits_at_once).len() == self.pairs.len()
    }
}
