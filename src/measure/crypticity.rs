//! Crypticity χ = H[S₀ | future], between bounds that hold at every length L:
//!
//! ```text
//! H[S₀ | X₀…X_{L-1}, S_L]  ≤  χ  ≤  H[S₀ | X₀…X_{L-1}]
//! ```
//!
//! A word matters only through its likelihood from each state, up to a factor.
//! Words are grown at the front, which multiplies likelihoods and never adds
//! them, so very many words share one *node* and L can be large.
//!
//! A rare node is not followed, but *shed*: its least likely state is given up,
//! and the rest goes on as a simpler node. That can only lower the entropy, and
//! by no more than a known penalty, which is added to the upper bound.

use super::{chain::entropy, generator::Generator};
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use std::{f64::consts::LOG2_E, hash::BuildHasher};

/// The error that is reached, unless a limit is met first.
pub const AIMED_ERROR: f64 = 1e-6;

/// More than the rounding of costs and sums comes to, in any measure.
pub const ROUNDING: f64 = 1e-10;

// The bounds hold whatever these are. They only trade time against width.
/// The penalties first get three quarters of the gap, and the finite length the rest.
const FIRST_BUDGET: f64 = 1.5e-6;
/// A pass that misses the gap cuts the budget in proportion, and by this factor to be safe.
const TIGHTENING: f64 = 0.4;
/// A budget below this is lost in rounding.
const LEAST_BUDGET: f64 = 1e-12;
/// Giving up a larger share of a node costs about as much as giving up all of it.
const SHEDDABLE: f64 = 0.05;
/// The budget is shared among this many nodes more than there are, to save some for later ones.
const NODES_TO_COME: usize = 100;
/// Past the effort's nodes, following one gets harder by this power of the excess.
const CROWDING: i32 = 10;
/// Clearing a node of the frontier takes as long as visiting so many arcs.
const FRONTIER_VISITS: usize = 8;
/// Summing the bounds costs as much as a step, so it is done after this many.
const STEPS_PER_SUM: usize = 4;
/// Longer words cannot help once they could close under this share of what was given up.
const FUTILE: f64 = 0.1;

/// Limits on the work for one machine. Past them the bounds stay wider.
#[derive(Clone, Copy, PartialEq)]
pub struct Effort {
    /// Past this many nodes, ever fewer are followed, and none past four times as many.
    pub(super) nodes: usize,
    pub(super) visits: usize,
    /// The bounds are brought this close: twice the error, less room for rounding.
    pub(super) gap: f64,
}

impl Effort {
    /// Some milliseconds.
    pub const QUICK: Self = Self { nodes: 3500, visits: 1 << 22, gap: 1.99e-6 };
    /// A few seconds.
    pub const PRECISE: Self = Self { nodes: 1 << 18, visits: 1 << 28, ..Self::QUICK };
    /// For a value that lies very close to a threshold.
    pub const FINEST: Self = Self { gap: 2e-9, ..Self::PRECISE };
}

/// -log₂ of a likelihood, in units of 2⁻⁴⁰. It is summed from the logarithms of
/// primes, so that equal products give equal integers.
type Cost = i64;
const UNIT: f64 = (1u64 << 40) as f64;
const IMPOSSIBLE: Cost = Cost::MAX;

fn cost_of(probability: f64) -> Cost {
    let mut degree = (1.0 / probability).round() as usize;
    if degree > 16 || probability != 1.0 / degree as f64 {
        return (-probability.log2() * UNIT).round() as Cost;
    }
    let mut cost = 0;
    for prime in [2, 3, 5, 7, 11, 13] {
        while degree.is_multiple_of(prime) {
            degree /= prime;
            cost += ((prime as f64).log2() * UNIT).round() as Cost;
        }
    }
    cost
}

#[inline]
fn likelihood(cost: Cost) -> f64 {
    match cost {
        IMPOSSIBLE => 0.0,
        // Binary machines only ever halve, and a whole cost below 512 is just an exponent.
        _ if cost & !(511 << 40) == 0 => f64::from_bits((1023 - (cost >> 40) as u64) << 52),
        _ => (-cost as f64 / UNIT).exp2(),
    }
}

struct Node<const N: usize> {
    /// The cost from each state, less the least.
    costs: [Cost; N],
    /// Σ π(q)·likelihood(q).
    weight: f64,
    /// The share of that weight in the states of the highest cost.
    rarest: f64,
    is_followed: bool,
    /// Where the rest goes when those states are given up, and the penalty per unit.
    shedding: Option<(Option<usize>, f64)>,
    /// The penalty that it has run up.
    owed: f64,
}

/// One more symbol in front of a word, and its probability.
struct Arc {
    from: u32,
    to: u32,
    probability: f64,
}

/// A node's probability in the lower bound and in the upper.
type Mass = [f64; 2];

struct Chain<'a, const N: usize> {
    generator: &'a Generator,
    /// 0 past the last state.
    pi: [f64; N],
    log_pi: [f64; N],
    /// For each symbol and state, the target and the cost; an impossible cost for no edge.
    edges: Vec<[(usize, Cost); N]>,
    nodes: Vec<Node<N>>,
    /// H[S₀ | a word of the node].
    entropies: Vec<f64>,
    mass: Vec<Mass>,
    /// The nodes that are not followed.
    frontier: Vec<usize>,
    numbers: HashTable<u32>,
    arcs: Vec<Arc>,
    visits: usize,
    effort: Effort,
}

fn hash<const N: usize>(costs: &[Cost; N]) -> u64 {
    FxBuildHasher.hash_one(bytemuck::cast_slice::<_, u8>(costs))
}

/// `costs` with the states of the highest cost left out.
fn without_rarest<const N: usize>(costs: [Cost; N]) -> [Cost; N] {
    let highest = costs.into_iter().filter(|&cost| cost != IMPOSSIBLE).max();
    costs.map(|cost| if Some(cost) == highest { IMPOSSIBLE } else { cost })
}

impl<const N: usize> Chain<'_, N> {
    fn has_room(&self) -> bool {
        self.nodes.len() < 4 * self.effort.nodes
    }

    /// The node with these costs, and their Σ π(q)·likelihood(q).
    fn node(&mut self, costs: [Cost; N]) -> Option<(usize, f64)> {
        let least = costs.into_iter().min().filter(|&least| least != IMPOSSIBLE)?;
        let costs = costs.map(|cost| if cost == IMPOSSIBLE { cost } else { cost - least });
        let nodes = &self.nodes;
        let is_same = |&at: &u32| {
            nodes[at as usize].costs.iter().zip(&costs).fold(0, |d, (a, b)| d | (a ^ b)) == 0
        };
        let entry =
            self.numbers.entry(hash(&costs), is_same, |&at| hash(&nodes[at as usize].costs));
        let at = *entry.or_insert(nodes.len() as u32).get() as usize;
        if at == self.nodes.len() {
            let (mut weight, mut weighted_log, mut rarest) = (0.0, 0.0, 0.0);
            for (state, (cost, kept)) in costs.into_iter().zip(without_rarest(costs)).enumerate() {
                let joint = self.pi[state] * likelihood(cost);
                weight += joint;
                weighted_log += joint * (self.log_pi[state] - cost as f64 / UNIT);
                rarest += if kept == cost { 0.0 } else { joint };
            }
            let rarest = rarest / weight;
            self.nodes.push(Node {
                costs,
                weight,
                rarest,
                is_followed: false,
                shedding: None,
                owed: 0.0,
            });
            self.entropies.push((weight.log2() - weighted_log / weight).max(0.0));
            self.mass.push([0.0; 2]);
            self.frontier.push(at);
        }
        Some((at, self.nodes[at].weight * likelihood(least)))
    }

    fn follow(&mut self, from: usize) {
        let Node { costs: after, weight, .. } = self.nodes[from];
        self.nodes[from].is_followed = true;
        for symbol in 0..self.edges.len() {
            let costs = self.edges[symbol].map(|(target, cost)| after[target].saturating_add(cost));
            if let Some((to, longer)) = self.node(costs) {
                self.arcs.push(Arc {
                    from: from as u32,
                    to: to as u32,
                    probability: longer / weight,
                });
            }
        }
    }

    /// Shedding a share p hides at most the entropy of whether the true state
    /// was shed, which is under p·log₂(e/p), and p·log₂ n for what was.
    fn shedding(&mut self, at: usize) -> (Option<usize>, f64) {
        let Node { costs, rarest, shedding, .. } = self.nodes[at];
        shedding.unwrap_or_else(|| {
            let most = (self.generator.states() as f64).log2();
            let shedding = if rarest < SHEDDABLE && self.has_room() {
                let penalty = rarest * (most + LOG2_E - rarest.max(f64::MIN_POSITIVE).log2());
                (self.node(without_rarest(costs)).map(|(simpler, _)| simpler), penalty)
            } else {
                (None, most)
            };
            *self.nodes[at].shedding.insert(shedding)
        })
    }

    /// Follows or sheds each node of the frontier, and returns the penalty.
    /// A node is followed once it owes more than its share of `budget`.
    fn clear_frontier(&mut self, budget: f64) -> f64 {
        let crowding = (self.nodes.len() as f64 / self.effort.nodes as f64).max(1.0).powi(CROWDING);
        let (patience, mut hidden) =
            (crowding * budget / (self.nodes.len() + NODES_TO_COME) as f64, 0.0);
        for nth in 0..self.frontier.len() {
            let mut at = self.frontier[nth];
            let mut mass = std::mem::take(&mut self.mass[at]);
            while !self.nodes[at].is_followed && mass != [0.0; 2] {
                let (simpler, penalty) = self.shedding(at);
                self.nodes[at].owed += mass[0].max(mass[1]) * penalty;
                if self.nodes[at].owed > patience && self.has_room() {
                    self.follow(at);
                    break;
                }
                hidden += mass[1] * penalty;
                let kept = if simpler.is_some() { 1.0 - self.nodes[at].rarest } else { 0.0 };
                (at, mass) = (simpler.unwrap_or(at), mass.map(|m| m * kept));
            }
            self.mass[at] = [self.mass[at][0] + mass[0], self.mass[at][1] + mass[1]];
        }
        self.visits += FRONTIER_VISITS * self.frontier.len();
        self.frontier.retain(|&at| !self.nodes[at].is_followed);
        hidden
    }

    /// Lengthens all words by one symbol.
    fn step(&mut self, next: &mut Vec<Mass>) {
        next.clear();
        next.resize(self.mass.len(), [0.0; 2]);
        for arc in &self.arcs {
            let (from, to) = (self.mass[arc.from as usize], &mut next[arc.to as usize]);
            *to = [to[0] + from[0] * arc.probability, to[1] + from[1] * arc.probability];
        }
        std::mem::swap(&mut self.mass, next);
        self.visits += self.arcs.len();
    }

    /// Bounds on χ, with penalties of about `budget` in all.
    fn bounds(&mut self, budget: f64) -> (f64, f64) {
        let n = self.generator.states();
        self.mass.fill([0.0; 2]);
        self.nodes.iter_mut().for_each(|node| node.owed = 0.0);
        // The empty word, with its last state known for the lower bound and unknown for the upper.
        for last in (0..n).map(Some).chain([None]) {
            let is_possible = |state| state < n && last.is_none_or(|last| state == last);
            let costs =
                std::array::from_fn(|state| if is_possible(state) { 0 } else { IMPOSSIBLE });
            if let Some((at, weight)) = self.node(costs) {
                self.mass[at][usize::from(last.is_none())] = weight;
            }
        }
        let (mut next, mut hidden) = (Vec::new(), 0.0);
        let (mut lower, mut upper) = (0.0f64, entropy(&self.pi));
        loop {
            for _ in 0..STEPS_PER_SUM {
                hidden += self.clear_frontier(budget);
                self.step(&mut next);
            }
            let add = |sums: Mass, (mass, h): (&Mass, &f64)| {
                [sums[0] + mass[0] * h, sums[1] + mass[1] * h]
            };
            let [low, high] = self.mass.iter().zip(&self.entropies).fold([0.0; 2], add);
            (lower, upper) = (lower.max(low), upper.min(high + hidden));
            if upper - lower <= self.effort.gap
                || high - low < FUTILE * hidden
                || self.visits > self.effort.visits
            {
                return (lower, upper);
            }
        }
    }
}

fn refine<const N: usize>(generator: &Generator, pi: &[f64], effort: Effort) -> (f64, f64) {
    /// Nodes allotted at the start; most machines need no more.
    const ROOM: usize = 512;
    let n = pi.len();
    let edge = |state: usize, symbol: usize| {
        let edge = if state < n { generator.row(state)[symbol] } else { None };
        edge.map_or((0, IMPOSSIBLE), |(target, p)| (target, cost_of(p)))
    };
    let mut chain = Chain::<N> {
        generator,
        pi: std::array::from_fn(|state| pi.get(state).copied().unwrap_or(0.0)),
        log_pi: std::array::from_fn(|state| if state < n { pi[state].log2() } else { 0.0 }),
        edges: (0..generator.symbols)
            .map(|a| std::array::from_fn(|state| edge(state, a)))
            .collect(),
        nodes: Vec::with_capacity(ROOM),
        entropies: Vec::with_capacity(ROOM),
        mass: Vec::with_capacity(ROOM),
        frontier: Vec::new(),
        numbers: HashTable::with_capacity(ROOM),
        arcs: Vec::with_capacity(ROOM),
        visits: 0,
        effort,
    };
    let (mut lower, mut upper, mut budget) =
        (0.0f64, f64::INFINITY, FIRST_BUDGET * (effort.gap / Effort::QUICK.gap));
    loop {
        let found = chain.bounds(budget);
        (lower, upper) = (lower.max(found.0), upper.min(found.1));
        let gap = upper - lower;
        let is_at_limit = chain.visits > effort.visits || chain.nodes.len() > effort.nodes;
        if gap <= effort.gap || is_at_limit || budget < LEAST_BUDGET {
            return (lower, upper);
        }
        budget *= TIGHTENING * effort.gap / gap;
    }
}

/// χ, and the most by which it can be off, for up to 15 states.
pub fn crypticity(generator: &Generator, pi: &[f64], effort: Effort) -> (f64, f64) {
    let (lower, upper) = match pi.len() {
        ..=4 => refine::<4>(generator, pi, effort),
        5..=6 => refine::<6>(generator, pi, effort),
        7..=8 => refine::<8>(generator, pi, effort),
        _ => refine::<15>(generator, pi, effort),
    };
    (lower.midpoint(upper), (upper - lower).abs() / 2.0 + ROUNDING)
}
