//! The pairs of states that can merge, in order and with the probabilities of their steps.

use super::generator::Generator;
use super::pairs::{PairGraph, pair_number};
use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

/// Probabilities, and their logarithms, that differ by less than this share count as equal.
pub const TOLERANCE: f64 = 1e-9;

/// The most arcs that a coupling may have room for: a hundred megabytes, and seconds to work on.
const MOST_ARCS: usize = 1 << 22;

pub struct Coupling {
    /// At p·n + q, whether the two differ and some word leads them to one state.
    pub merges: Vec<bool>,
    /// The steps from one such pair to another.
    pub arcs: Vec<Arc>,
}

pub struct Arc {
    pub from: u32,
    pub to: u32,
    symbol: u32,
    /// That of the symbol in the first state of the pair.
    pub probability: f64,
}

/// Sets of nodes, within each of which the differences of a potential are known.
struct Potentials {
    /// Each node's parent, and its potential less the parent's. A root is its own parent.
    parents: Vec<(usize, f64)>,
    sizes: Vec<usize>,
}

impl Potentials {
    fn new(nodes: usize) -> Self {
        Self { parents: (0..nodes).map(|node| (node, 0.0)).collect(), sizes: vec![1; nodes] }
    }

    /// The root of `node`, and its potential less the root's.
    fn find(&self, mut node: usize) -> (usize, f64) {
        let mut above = 0.0;
        while self.parents[node].0 != node {
            above += self.parents[node].1;
            node = self.parents[node].0;
        }
        (node, above)
    }

    /// Has the potential rise by `rise` from `from` to `to`. Returns by how much that
    /// contradicts what was known.
    fn link(&mut self, from: usize, to: usize, rise: f64) -> f64 {
        let ((a, from_above), (b, to_above)) = (self.find(from), self.find(to));
        let b_above_a = from_above + rise - to_above;
        if a == b {
            return b_above_a;
        }
        let (root, child, above) =
            if self.sizes[a] >= self.sizes[b] { (a, b, b_above_a) } else { (b, a, -b_above_a) };
        self.parents[child] = (root, above);
        self.sizes[root] += self.sizes[child];
        0.0
    }
}

impl Coupling {
    /// None if it would be too large.
    pub fn new(generator: &Generator, pairs: &PairGraph) -> Option<Self> {
        let n = Some(generator.states()).filter(|n| n * n * generator.symbols <= MOST_ARCS)?;
        let is_merging = pairs.merging();
        let merges = |p, q| p != q && is_merging[pair_number(p, q)];
        let mut this = Self { merges: vec![false; n * n], arcs: Vec::with_capacity(2 * n * n) };
        for (p, q) in (0..n).cartesian_product(0..n).filter(|&(p, q)| merges(p, q)) {
            this.merges[p * n + q] = true;
            for (symbol, (&ours, &theirs)) in
                (0..).zip(generator.row(p).iter().zip(generator.row(q)))
            {
                if let Some(((s, probability), (t, _))) = ours.zip(theirs)
                    && merges(s, t)
                {
                    let (from, to) = ((p * n + q) as u32, (s * n + t) as u32);
                    this.arcs.push(Arc { from, to, symbol, probability });
                }
            }
        }
        Some(this)
    }

    /// A bound on Σ s(t), where s(t) is the greatest chance, given the state now, that the last
    /// t symbols could as well have led to another state that merges with it. It may be infinite
    /// if `visits` do not suffice.
    pub fn memory(&self, pi: &[f64], visits: usize) -> f64 {
        /// The terms that are not added up may count for this share.
        const SLACK: f64 = 0.1;
        let n = pi.len();
        let start = |pair: usize| if self.merges[pair] { pi[pair / n] } else { 0.0 };
        let mut apart: Vec<f64> = (0..n * n).map(start).collect();
        let mut next = apart.clone();
        let mut sum = 0.0;
        let mut unclipped = 0.0;
        let mut spent = 0;
        loop {
            // If no pair has kept more than this share, the same holds for each later stretch.
            let (mut chance, mut kept) = (0.0f64, 0.0f64);
            for (row, p) in apart.chunks(n).zip(pi) {
                let (all, most) =
                    row.iter().fold((0.0, 0.0), |(a, m), &x| (a + x, if x > m { x } else { m }));
                (chance, kept) = (chance.max(all / p), kept.max(most / p));
            }
            let rest = if kept < 1.0 { unclipped * kept / (1.0 - kept) } else { f64::INFINITY };
            if rest <= SLACK * sum || spent > visits {
                return sum + rest;
            }
            (sum, unclipped, spent) = (sum + chance.min(1.0), unclipped + chance, spent + n * n);
            next.fill(0.0);
            for arc in &self.arcs {
                next[arc.to as usize] += arc.probability * apart[arc.from as usize];
            }
            std::mem::swap(&mut apart, &mut next);
        }
    }

    /// Weigh each arc by the logarithm of the ratio of its two probabilities. The reverse machine
    /// is finite just if each cycle of merging pairs weighs 0, which is to say that within each
    /// component the weights are differences of a potential.
    ///
    /// The arcs are taken from the smallest logarithms up. So the arc that closes a cycle has the
    /// largest, which sets the scale for its sum, however close to 1 its probabilities are.
    pub fn has_finite_reverse(&self, generator: &Generator) -> bool {
        let n = generator.states();
        let k = generator.symbols;
        let logs = generator.log_probabilities();
        let mut component = vec![usize::MAX; n * n];
        let graph = DiGraph::<(), ()>::from_edges(self.arcs.iter().map(|arc| (arc.from, arc.to)));
        for (number, members) in kosaraju_scc(&graph).iter().enumerate() {
            members.iter().for_each(|pair| component[pair.index()] = number);
        }
        let weighed = |arc: &Arc| {
            let (from, to) = (arc.from as usize, arc.to as usize);
            let [ours, theirs] =
                [from / n, from % n].map(|state| logs[state * k + arc.symbol as usize]);
            (component[from] == component[to]).then_some((
                -ours.min(theirs),
                from,
                to,
                ours - theirs,
            ))
        };
        let mut arcs = self.arcs.iter().filter_map(weighed).collect_vec();
        arcs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut potentials = Potentials::new(n * n);
        arcs.into_iter().all(|(scale, from, to, weight)| {
            potentials.link(from, to, weight).abs() <= TOLERANCE * scale.min(1.0)
        })
    }
}
