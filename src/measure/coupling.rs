//! Two states of a generator that read the same word: its graph on ordered pairs.

use super::generator::Generator;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

/// Probabilities, and their ratios, that differ by less than this count as equal.
pub const TOLERANCE: f64 = 1e-9;

pub struct Coupling<'a> {
    generator: &'a Generator,
    /// At p·n + q, whether the two differ and some word leads them to one state.
    pub merges: Vec<bool>,
}

/// The pairs of distinct states from which some word reaches a pair that `is_goal`.
fn reaching(generator: &Generator, is_goal: impl Fn(usize, usize) -> bool) -> Vec<bool> {
    let n = generator.states();
    let (mut found, mut has_grown) = (vec![false; n * n], true);
    while std::mem::take(&mut has_grown) {
        for q in (1..n).rev() {
            for p in (0..q).rev() {
                let leads_on = || {
                    generator.common_edges(p, q).any(|((s, _), (t, _))| s == t || found[s * n + t])
                };
                if !found[p * n + q] && (is_goal(p, q) || leads_on()) {
                    (found[p * n + q], found[q * n + p], has_grown) = (true, true, true);
                }
            }
        }
    }
    found
}

impl<'a> Coupling<'a> {
    pub fn new(generator: &'a Generator) -> Self {
        Self { generator, merges: reaching(generator, |_, _| false) }
    }

    /// The arcs among `pairs`: from, to, and the probability of the symbol in either state.
    pub fn arcs<'s>(
        &'s self,
        pairs: &'s [bool],
    ) -> impl Iterator<Item = (usize, usize, f64, f64)> + 's {
        let n = self.generator.states();
        let from = move |pair: usize| {
            let edges = self.generator.common_edges(pair / n, pair % n);
            edges.map(move |((s, ours), (t, theirs))| (pair, s * n + t, ours, theirs))
        };
        (0..n * n).filter(|&pair| pairs[pair]).flat_map(from).filter(|arc| pairs[arc.1])
    }

    /// A bound on Σ s(t), where s(t) is the greatest chance, given the state now, that the last
    /// t symbols could as well have led to another state that merges with it. It may be infinite
    /// if `visits` do not suffice.
    pub fn memory(&self, pi: &[f64], visits: usize) -> f64 {
        /// The terms that are not added up may count for this share.
        const SLACK: f64 = 0.1;
        let (n, arcs) = (pi.len(), self.arcs(&self.merges).collect::<Vec<_>>());
        let start = |pair: usize| if self.merges[pair] { pi[pair / n] } else { 0.0 };
        let mut apart: Vec<f64> = (0..n * n).map(start).collect();
        let (mut next, mut sum, mut unclipped, mut spent) = (apart.clone(), 0.0, 0.0, 0);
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
            arcs.iter().for_each(|&(from, to, p, _)| next[to] += p * apart[from]);
            std::mem::swap(&mut apart, &mut next);
        }
    }

    /// The graph on `pairs`. An arc weighs the ratio of its two probabilities.
    fn graph(&self, pairs: &[bool]) -> DiGraph<(), f64> {
        let mut graph = DiGraph::with_capacity(pairs.len(), pairs.len());
        graph.extend_with_edges(
            self.arcs(pairs)
                .map(|(from, to, ours, theirs)| (from as u32, to as u32, ours / theirs)),
        );
        graph
    }

    /// The reverse machine is finite just if each cycle of merging pairs has the product 1,
    /// which is to say that within each component the weights are ratios of a potential.
    pub fn has_finite_reverse(&self) -> bool {
        let graph = self.graph(&self.merges);
        let mut component = vec![usize::MAX; graph.node_count()];
        let (mut potential, mut open) =
            (vec![None; graph.node_count()], Vec::<(NodeIndex, f64)>::new());
        for (number, members) in kosaraju_scc(&graph).iter().enumerate() {
            members.iter().for_each(|pair| component[pair.index()] = number);
            open.push((members[0], 0.0));
            while let Some((pair, log)) = open.pop() {
                if let Some(known) = potential[pair.index()] {
                    if f64::abs(known - log) > TOLERANCE {
                        return false;
                    }
                    continue;
                }
                potential[pair.index()] = Some(log);
                let inner =
                    graph.edges(pair).filter(|arc| component[arc.target().index()] == number);
                open.extend(inner.map(|arc| (arc.target(), log + arc.weight().ln())));
            }
        }
        true
    }

    /// The nodes on the longest path among `pairs`; none if there is a cycle.
    fn longest_path(&self, pairs: &[bool]) -> Option<u32> {
        let (graph, mut nodes) =
            (self.graph(pairs), pairs.iter().map(|&has| u32::from(has)).collect::<Vec<_>>());
        for pair in petgraph::algo::toposort(&graph, None).ok()? {
            for next in graph.neighbors(pair) {
                nodes[next.index()] = nodes[next.index()].max(nodes[pair.index()] + 1);
            }
        }
        nodes.into_iter().max()
    }

    pub fn markov_order(&self) -> Option<u32> {
        self.longest_path(&reaching(self.generator, |_, _| true))
    }

    pub fn cryptic_order(&self) -> Option<u32> {
        self.longest_path(&self.merges)
    }

    pub fn is_exact(&self) -> bool {
        let (generator, n) = (self.generator, self.generator.states());
        let splits = |p, q| {
            generator.row(p).iter().zip(generator.row(q)).any(|(a, b)| a.is_some() != b.is_some())
        };
        reaching(generator, splits).into_iter().filter(|&is_narrowed| is_narrowed).count()
            == n * (n - 1)
    }
}
