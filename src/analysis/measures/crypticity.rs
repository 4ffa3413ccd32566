//! Crypticity χ = H[S₀ | future], between bounds that hold at every length L:
//!
//! ```text
//! H[S₀ | X₀…X_{L-1}, S_L]  ≤  χ  ≤  H[S₀ | X₀…X_{L-1}]
//! ```
//!
//! A word matters only through its likelihood from each state, up to a factor.
//! Words are grown at the front, which multiplies likelihoods and never adds
//! them, so very many words share one *node* and L can be large. Rare nodes are
//! not followed; their probability counts as 0 below and as log₂ n above.

use super::chain::{Distribution, entropy};
use crate::machine::Table;
use rustc_hash::FxHashMap;

/// The bounds are brought this close, unless a limit is met first.
pub const TARGET_GAP: f64 = 1e-6;
const MAX_NODES: usize = 1 << 17;
/// Visits to nodes: about a tenth of a second.
const MAX_WORK: usize = 1 << 24;

/// -log₂ of a likelihood, in units of 2⁻⁴⁰. It is summed from the logarithms of
/// primes, so that equal products give equal integers.
type Cost = i64;
const UNIT: f64 = (1u64 << 40) as f64;
const IMPOSSIBLE: Cost = Cost::MAX;

fn cost_of_degree(mut degree: usize) -> Cost {
    let mut cost = 0;
    for prime in [2, 3, 5, 7, 11, 13] {
        while degree.is_multiple_of(prime) {
            degree /= prime;
            cost += ((prime as f64).log2() * UNIT).round() as Cost;
        }
    }
    cost
}

struct Node<const N: usize> {
    /// The cost from each state, less the least.
    costs: [Cost; N],
    /// Σ π(q)·likelihood(q).
    weight: f64,
    /// H[S₀ | a word of this node].
    entropy: f64,
    /// Its arcs, once it has been followed.
    arcs: Option<(u32, u32)>,
    /// The probability that has been given up here.
    dropped: f64,
}

struct Chain<'a, const N: usize> {
    table: &'a Table,
    pi: &'a Distribution,
    log_pi: [f64; N],
    edge_costs: [Cost; N],
    nodes: Vec<Node<N>>,
    numbers: FxHashMap<[Cost; N], u32>,
    /// The node of the word with one more symbol in front, and that symbol's probability.
    arcs: Vec<(u32, f64)>,
    work: usize,
}

impl<const N: usize> Chain<'_, N> {
    fn node(&mut self, costs: [Cost; N]) -> usize {
        *self.numbers.entry(costs).or_insert_with(|| {
            let (mut weight, mut weighted_log) = (0.0, 0.0);
            for (state, &cost) in costs.iter().enumerate().filter(|(_, c)| **c != IMPOSSIBLE) {
                let log = self.log_pi[state] - cost as f64 / UNIT;
                let joint = log.exp2();
                weight += joint;
                weighted_log += joint * log;
            }
            let entropy = (weight.log2() - weighted_log / weight).max(0.0);
            self.nodes.push(Node { costs, weight, entropy, arcs: None, dropped: 0.0 });
            self.nodes.len() as u32 - 1
        }) as usize
    }

    fn follow(&mut self, from: usize) -> (u32, u32) {
        let (first, after) = (self.arcs.len() as u32, self.nodes[from].costs);
        for symbol in 0..self.table.shape.symbols() {
            let mut costs = [IMPOSSIBLE; N];
            for (state, cost) in costs.iter_mut().enumerate().take(self.table.shape.states()) {
                if let Some(target) = self.table.target(state, symbol) {
                    *cost = after[target].saturating_add(self.edge_costs[state]);
                }
            }
            let least = costs.into_iter().min().unwrap_or(IMPOSSIBLE);
            if least != IMPOSSIBLE {
                let to = self.node(costs.map(|c| if c == IMPOSSIBLE { c } else { c - least }));
                let ratio = self.nodes[to].weight / self.nodes[from].weight;
                self.arcs.push((to as u32, ratio * (-least as f64 / UNIT).exp2()));
            }
        }
        *self.nodes[from].arcs.insert((first, self.arcs.len() as u32))
    }

    /// Bounds on χ, following a node once it has had more than `patience` of probability.
    fn bounds(&mut self, patience: f64) -> (f64, f64) {
        let n = self.table.shape.states();
        let start = |keeps: &dyn Fn(usize) -> bool| {
            std::array::from_fn(|state| if state < n && keeps(state) { 0 } else { IMPOSSIBLE })
        };
        // Each node's probability for the lower bound and for the upper.
        let mut mass = vec![[0.0; 2]; self.nodes.len() + n + 1];
        for last in 0..n {
            mass[self.node(start(&|state| state == last))][0] = self.pi[last];
        }
        mass[self.node(start(&|_| true))][1] = 1.0;
        self.nodes.iter_mut().for_each(|node| node.dropped = 0.0);

        let (mut next, mut dropped, most) = (Vec::new(), [0.0; 2], (n as f64).log2());
        let (mut lower, mut upper) = (0.0f64, entropy(self.pi));
        loop {
            next.clear();
            next.resize(self.nodes.len(), [0.0; 2]);
            let (mut sums, lost) = ([0.0; 2], dropped);
            for (at, &[low, high]) in mass.iter().enumerate().take(self.nodes.len()) {
                if low + high == 0.0 {
                    continue;
                }
                let has_room = self.nodes.len() < MAX_NODES;
                let node = &mut self.nodes[at];
                sums = [sums[0] + low * node.entropy, sums[1] + high * node.entropy];
                let (first, end) = match node.arcs {
                    Some(arcs) if low + high > patience * 1e-6 => arcs,
                    None if has_room && node.dropped + low + high > patience => {
                        let arcs = self.follow(at);
                        next.resize(self.nodes.len(), [0.0; 2]);
                        arcs
                    }
                    _ => {
                        node.dropped += low + high;
                        dropped = [dropped[0] + low, dropped[1] + high];
                        continue;
                    }
                };
                for &(to, probability) in &self.arcs[first as usize..end as usize] {
                    let sum = &mut next[to as usize];
                    *sum = [sum[0] + low * probability, sum[1] + high * probability];
                }
            }
            std::mem::swap(&mut mass, &mut next);
            self.work += self.nodes.len();
            (lower, upper) = (lower.max(sums[0]), upper.min(sums[1] + lost[1] * most));
            // Longer words cannot help once the gap is mostly what was given up.
            let is_spent = sums[1] - sums[0] < 0.25 * lost[1] * most;
            if upper - lower <= TARGET_GAP || is_spent || self.work > MAX_WORK {
                return (lower, upper);
            }
        }
    }
}

fn refine<const N: usize>(table: &Table, pi: &Distribution) -> (f64, f64) {
    let n = table.shape.states();
    let degree = |state: usize| if state < n { table.edges_from(state).count() } else { 1 };
    let mut chain = Chain::<N> {
        table,
        pi,
        log_pi: std::array::from_fn(|state| pi[state].log2()),
        edge_costs: std::array::from_fn(|state| cost_of_degree(degree(state))),
        nodes: Vec::with_capacity(256),
        numbers: FxHashMap::with_capacity_and_hasher(256, Default::default()),
        arcs: Vec::with_capacity(512),
        work: 0,
    };
    let (mut lower, mut upper, mut patience) = (0.0f64, f64::INFINITY, 1e-9);
    loop {
        let found = chain.bounds(patience);
        (lower, upper) = (lower.max(found.0), upper.min(found.1));
        let gap = upper - lower;
        if gap <= TARGET_GAP
            || chain.work > MAX_WORK
            || chain.nodes.len() >= MAX_NODES
            || patience < 1e-15
        {
            return (lower, upper);
        }
        patience *= (0.2 * TARGET_GAP / gap).max(0.01);
    }
}

/// χ, and the most by which it can be off.
pub fn crypticity(table: &Table, pi: &Distribution) -> (f64, f64) {
    let (lower, upper) = match table.shape.states() {
        ..=4 => refine::<4>(table, pi),
        5..=6 => refine::<6>(table, pi),
        7..=8 => refine::<8>(table, pi),
        _ => refine::<15>(table, pi),
    };
    // The last term covers the rounding of costs and sums.
    (lower.midpoint(upper), (upper - lower).abs() / 2.0 + 1e-10)
}
