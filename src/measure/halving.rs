//! Crypticity of a binary machine with equal probabilities, whose likelihoods only ever halve.
//!
//! A future matters only through its likelihood from each state, a *node*. Symbols put in front
//! make the nodes a Markov chain, and χ is the stationary mean of their entropies. A rare node is
//! not followed but *split*: we are told whether the state is its least likely one. Masses that
//! are nearly stationary on the rest then bound χ, however they were found. `docs/measures.md`
//! derives the bounds.

use super::chain::entropy;
use super::coupling::Coupling;
use super::crypticity::{Effort, ROUNDING};
use super::generator::Generator;
use hashbrown::HashMap;
use rustc_hash::FxBuildHasher;

// The bounds hold whatever these are. They only trade time against width.
/// Each of the effort's nodes pays for this many of ours, up to some 150 MB of them.
const NODES_FOR_ONE: usize = 6;
const MOST_NODES: usize = 1 << 20;
/// So many nodes are followed however rare, which closes most finite chains.
const FREE_NODES: usize = 48;
/// Sweeps from one look at the bounds to the next.
const SWEEPS: usize = 3;
/// A node is followed if splitting it loses more bits than the *patience*, which starts here.
const FIRST_PATIENCE: f64 = 1e-4;
/// The least and the greatest factor by which the patience is cut.
const CUTS: (f64, f64) = (0.05, 0.8);
/// Splitting a new node is expected to lose this share of its entropy.
const LIKELY_LOSS: f64 = 0.3;
/// Once splits take the second share of the gap, nodes are added to bring that to the first.
const SPLITS_SHARE: (f64, f64) = (0.8, 0.9);
/// Extrapolation goes no more than so many steps ahead.
const FARTHEST: f64 = 20.0;

/// For each state, -log₂ of the likelihood, less the least. A larger cost than a byte holds
/// counts as impossible, which is far below the rounding.
type Costs<const N: usize> = [u8; N];
const IMPOSSIBLE: u8 = u8::MAX;

#[inline]
fn likelihood(cost: u8) -> f64 {
    f64::from_bits((1023 - u64::from(cost)) << 52)
}

#[derive(Clone, Copy)]
struct Node<const N: usize> {
    costs: Costs<N>,
    /// Σ π(q)·likelihood(q).
    weight: f64,
    /// H[the state | this node].
    entropy: f64,
    /// The entropy that splitting loses; 0 if it is followed.
    loss: f64,
    /// What left it in the last sweep.
    mass: f64,
}

/// Where a node's mass goes, and in which shares: by symbol, or by the answer of a split.
#[derive(Clone, Copy)]
struct Arcs([u32; 2], [f64; 2]);

struct Chain<const N: usize> {
    states: usize,
    pi: [f64; N],
    log_pi: [f64; N],
    /// For each symbol and state, the target and the cost.
    edges: [[(u8, u8); N]; 2],
    /// Node q has only state q.
    nodes: Vec<Node<N>>,
    numbers: HashMap<Costs<N>, u32, FxBuildHasher>,
    /// A node has none until a sweep reaches it.
    arcs: Vec<Arcs>,
    /// The mass that has come to each node since it was last swept.
    waiting: Vec<f64>,
    most_nodes: usize,
}

/// The parts of the bounds, for a total mass of 1.
#[derive(Default)]
struct Sums {
    /// The mass before scaling.
    total: f64,
    entropy: f64,
    loss: f64,
    /// The entropy in the masses that a step adds and removes: net, and in all.
    drift: f64,
    residual: f64,
}

impl<const N: usize> Chain<N> {
    fn new(generator: &Generator, pi: &[f64], most_nodes: usize) -> Self {
        /// Nodes allotted at the start; most machines need no more.
        const ROOM: usize = 1024;
        let mut chain = Self {
            states: pi.len(),
            pi: [0.0; N],
            log_pi: [0.0; N],
            edges: [[(0, IMPOSSIBLE); N]; 2],
            nodes: Vec::with_capacity(ROOM),
            numbers: HashMap::with_capacity_and_hasher(ROOM, FxBuildHasher),
            arcs: Vec::with_capacity(ROOM),
            waiting: Vec::with_capacity(ROOM),
            most_nodes,
        };
        for (from, symbol, to, p) in generator.all_edges() {
            chain.edges[symbol][from] = (to as u8, u8::from(p < 1.0));
        }
        for (state, &p) in pi.iter().enumerate() {
            (chain.pi[state], chain.log_pi[state]) = (p, p.log2());
            chain.node(std::array::from_fn(|q| if q == state { 0 } else { IMPOSSIBLE }));
        }
        chain.waiting.copy_from_slice(pi);
        chain
    }

    /// The node with these costs, and their Σ π(q)·likelihood(q).
    #[inline]
    fn node(&mut self, mut costs: Costs<N>) -> (u32, f64) {
        let least = costs.into_iter().fold(IMPOSSIBLE, u8::min);
        if least == IMPOSSIBLE {
            return (0, 0.0);
        }
        costs.iter_mut().for_each(|cost| *cost -= if *cost == IMPOSSIBLE { 0 } else { least });
        let at = *self.numbers.entry(costs).or_insert(self.nodes.len() as u32);
        if at as usize == self.nodes.len() {
            let (mut weight, mut weighted_log) = (0.0, 0.0);
            for (state, cost) in costs.into_iter().enumerate() {
                let joint = self.pi[state] * likelihood(cost);
                weight += joint;
                weighted_log += joint * (self.log_pi[state] - f64::from(cost));
            }
            let entropy = (weight.log2() - weighted_log / weight).max(0.0);
            self.nodes.push(Node { costs, weight, entropy, loss: 0.0, mass: 0.0 });
            self.waiting.push(0.0);
        }
        (at, self.nodes[at as usize].weight * likelihood(least))
    }

    fn follow(&mut self, from: usize) -> Arcs {
        let Node { costs: after, weight, .. } = self.nodes[from];
        self.nodes[from].loss = 0.0;
        let mut arcs = Arcs([0; 2], [0.0; 2]);
        for symbol in 0..2 {
            let mut costs = [0; N];
            for (sum, (target, cost)) in costs.iter_mut().zip(self.edges[symbol]) {
                *sum = after[usize::from(target)].saturating_add(cost);
            }
            let (to, longer) = self.node(costs);
            (arcs.0[symbol], arcs.1[symbol]) = (to, longer / weight);
        }
        arcs
    }

    /// The node must have two states or more.
    fn split(&mut self, at: usize) -> Arcs {
        let Node { mut costs, weight, entropy, .. } = self.nodes[at];
        let joint = |&state: &usize| self.pi[state] * likelihood(costs[state]);
        let possible = (0..N).filter(|&state| costs[state] != IMPOSSIBLE);
        let rarest = possible.min_by_key(|state| joint(state).to_bits()).unwrap_or(0);
        let share = joint(&rarest) / weight;
        costs[rarest] = IMPOSSIBLE;
        let (rest, _) = self.node(costs);
        let loss = entropy - (1.0 - share) * self.nodes[rest as usize].entropy;
        self.nodes[at].loss = loss.max(f64::MIN_POSITIVE);
        Arcs([rest, rarest as u32], [1.0 - share, share])
    }

    #[inline]
    fn pass_on(waiting: &mut [f64], at: usize, Arcs(to, shares): Arcs) -> f64 {
        let mass = std::mem::take(&mut waiting[at]);
        waiting[to[0] as usize] += mass * shares[0];
        waiting[to[1] as usize] += mass * shares[1];
        mass
    }

    /// Passes on the mass of each node in turn, as Gauss and Seidel do.
    fn sweep(&mut self) {
        for (at, &arcs) in self.arcs.iter().enumerate() {
            Self::pass_on(&mut self.waiting, at, arcs);
        }
    }

    /// A sweep that follows the nodes that would lose more than `patience`, and splits the others.
    fn grow(&mut self, patience: f64) {
        let mut at = 0;
        while at < self.nodes.len() {
            let (Node { entropy, loss, .. }, mass) = (self.nodes[at], self.waiting[at]);
            let is_worth = |loss: f64| mass * loss > patience && self.nodes.len() < self.most_nodes;
            if at == self.arcs.len() {
                let is_followed = at < FREE_NODES || is_worth(LIKELY_LOSS * entropy);
                let arcs = if is_followed { self.follow(at) } else { self.split(at) };
                self.arcs.push(arcs);
            } else if is_worth(loss) {
                self.arcs[at] = self.follow(at);
            }
            Self::pass_on(&mut self.waiting, at, self.arcs[at]);
            at += 1;
        }
    }

    /// A sweep that measures what it moves. It then goes half the way back, which damps any period.
    fn measure(&mut self, before: &mut Vec<f64>) -> Sums {
        before.clone_from(&self.waiting);
        let mut sums = Sums::default();
        for (at, (node, &arcs)) in self.nodes.iter_mut().zip(&self.arcs).enumerate() {
            let mass = Self::pass_on(&mut self.waiting, at, arcs);
            node.mass = mass * f64::from(u8::from(node.loss == 0.0));
            sums.total += node.mass;
            sums.entropy += node.mass * node.entropy;
            sums.loss += mass * node.loss;
            // A negative mass would turn its loss into a gain.
            sums.residual += (mass.abs() - mass) * node.loss;
        }
        for ((now, before), node) in self.waiting.iter_mut().zip(&*before).zip(&self.nodes) {
            let change = (*now - before) * node.entropy;
            (sums.drift, sums.residual) = (sums.drift + change, sums.residual + change.abs());
            *now = 0.5 * (*now + before);
        }
        let Sums { total, entropy, loss, drift, residual } = sums;
        let [entropy, loss, drift, residual] = [entropy, loss, drift, residual].map(|x| x / total);
        Sums { total, entropy, loss, drift, residual }
    }

    /// The masses must add up to π in each state. That is made good on the nodes of one
    /// state, and this is the entropy which a step from there would add or remove.
    fn imbalance(&self, total: f64) -> f64 {
        let mut shares = [0.0; N];
        for node in &self.nodes {
            let scale = node.mass / node.weight;
            (0..N).for_each(|state| shares[state] += scale * likelihood(node.costs[state]));
        }
        let onward = |Arcs(to, p): Arcs| {
            p[0] * self.nodes[to[0] as usize].entropy + p[1] * self.nodes[to[1] as usize].entropy
        };
        let lack = |state: usize| self.pi[state] * (1.0 - shares[state] / total);
        (0..self.states).map(|state| lack(state).abs() * onward(self.arcs[state])).sum()
    }
}

/// Anderson's acceleration, with a memory of one step.
#[derive(Default)]
struct Extrapolation {
    /// Where the last round began; and where the one before ended, and how far it moved.
    start: Vec<f64>,
    last: Vec<(f64, f64)>,
}

impl Extrapolation {
    fn apply(&mut self, values: &mut [f64]) {
        if self.start.len() != values.len() {
            self.last.clear();
        } else if self.last.is_empty() {
            self.last
                .extend(values.iter().zip(&self.start).map(|(&end, start)| (end, end - start)));
        } else {
            let (mut along, mut length) = (0.0, f64::MIN_POSITIVE);
            for ((end, start), last) in values.iter().zip(&self.start).zip(&self.last) {
                let change = end - start - last.1;
                (along, length) = (along + (end - start) * change, length + change * change);
            }
            let back = (along / length).clamp(-FARTHEST, 0.5);
            for ((end, start), last) in values.iter_mut().zip(&self.start).zip(&mut self.last) {
                let earlier = std::mem::replace(last, (*end, *end - start)).0;
                *end -= back * (*end - earlier);
            }
        }
        values.clone_into(&mut self.start);
    }
}

fn bounds<const N: usize>(generator: &Generator, pi: &[f64], effort: Effort) -> (f64, f64) {
    let memory = Coupling::new(generator).memory(pi, effort.visits);
    let mut chain = Chain::<N>::new(generator, pi, (NODES_FOR_ONE * effort.nodes).min(MOST_NODES));
    let (mut extrapolation, mut before) = (Extrapolation::default(), Vec::new());
    let (mut patience, mut is_growing, mut visits) = (FIRST_PATIENCE, true, 0);
    let (mut lower, mut upper) = (0.0f64, entropy(pi));
    loop {
        for _ in 1..SWEEPS {
            if is_growing { chain.grow(patience) } else { chain.sweep() }
        }
        let sums = chain.measure(&mut before);
        visits += SWEEPS * chain.nodes.len();
        let (loss, residual) = (memory * sums.loss, memory * sums.residual);
        let fullness = chain.nodes.len() as f64 / chain.most_nodes as f64;
        // A chain without splits is solved to the last digits.
        let gap = match loss {
            0.0 => ROUNDING / 100.0,
            _ if fullness >= 1.0 && loss > effort.gap => 1.2 * loss,
            _ => effort.gap,
        };
        let is_at_limit = visits > effort.visits;
        if loss + residual <= gap || is_at_limit {
            let middle = sums.entropy + (loss + memory * sums.drift) / 2.0;
            let error = (loss + residual) / 2.0 + memory * chain.imbalance(sums.total);
            (lower, upper) = (lower.max(middle - error), upper.min(middle + error));
            if 2.0 * error <= gap || is_at_limit {
                return (lower, upper);
            }
        }
        extrapolation.apply(&mut chain.waiting);
        is_growing = loss > SPLITS_SHARE.1 * effort.gap && fullness < 1.0;
        if is_growing {
            // The nodes grow about as the cube root of the precision, and should not overshoot.
            let cut = (SPLITS_SHARE.0 * effort.gap / loss).max(fullness.powi(3));
            patience *= cut.clamp(CUTS.0, CUTS.1);
        }
    }
}

/// Past this the stepwise bounds of [`super::crypticity`] are no wider, and quicker.
pub const MOST_STATES: usize = 12;

/// χ, and the most by which it can be off.
pub fn crypticity(generator: &Generator, pi: &[f64], effort: Effort) -> (f64, f64) {
    let (lower, upper) = match pi.len() {
        ..=6 => bounds::<6>(generator, pi, effort),
        7..=8 => bounds::<8>(generator, pi, effort),
        _ => bounds::<MOST_STATES>(generator, pi, effort),
    };
    (lower.midpoint(upper), (upper - lower).abs() / 2.0 + ROUNDING)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::{chain::uniform, crypticity as stepwise};
    use crate::{Dfa, Shape, random::Stream};

    /// Also with so little effort that splits and residuals make up most of the bounds.
    #[test]
    fn the_bounds_meet_the_stepwise_ones() {
        let starved = [(12, 1 << 20), (100, 2000), (3500, 300)].map(|(nodes, visits)| Effort {
            nodes,
            visits,
            ..Effort::QUICK
        });
        let mut random = Stream::new(1, 0);
        for (n, count) in [(2, 10), (3, 60), (4, 150), (5, 100), (6, 60), (8, 15), (12, 4)] {
            let shape = Shape::new(n, 2).unwrap();
            let draw = || Dfa::unrank(shape, random.below(shape.strings())).unwrap().canonical();
            for machine in std::iter::repeat_with(draw).flatten().take(count) {
                let table = machine.dfa().table();
                let generator = Generator::new(&table, &uniform(&table));
                let pi = generator.stationary();
                let (plain, doubt) = stepwise::crypticity(&generator, &pi, Effort::QUICK);
                for effort in starved.into_iter().chain([Effort::QUICK]) {
                    let (value, error) = crypticity(&generator, &pi, effort);
                    assert!((value - plain).abs() <= error + doubt, "{machine}: {value}, {plain}");
                    assert!(n > 5 || effort != Effort::QUICK || error <= 1e-6, "{machine}");
                }
            }
        }
    }
}
