//! Crypticity χ = H[the state | the future], between rigorous bounds, for up to 15 states.
//!
//! A future matters only through its likelihood from each state, a *node*. Symbols put in front
//! make the nodes a Markov chain, and χ is the stationary mean of their entropies. A rare node is
//! not followed but *split*: we are told whether the state is its least likely one. Masses that
//! are nearly stationary on the rest then bound χ, however they were found. `docs/mathematics.md`
//! derives the bounds. The ephemeral information is another such mean, within the same gap.

use super::chain::entropy;
use super::cost::Cost;
use super::coupling::Coupling;
use super::effort::{AIMED_ERROR, Effort, Estimate, ROUNDING, Room};
use super::generator::{Generator, Transition};
use hashbrown::HashMap;
use rustc_hash::FxBuildHasher;
use std::hash::{Hash, Hasher};
use std::ops::Range;

// The bounds hold whatever these are. They only trade time against width.
/// Each of the effort's nodes pays for this many of ours, up to some hundred megabytes of them.
const NODES_FOR_ONE: usize = 6;
const MOST_NODES: usize = 1 << 20;
/// The nodes that are followed however rare, which closes most finite chains.
const FREE_NODES: usize = 48;
/// Sweeps from one look at the bounds to the next.
const SWEEPS: usize = 3;
/// A node is followed if splitting it loses more bits than the *patience*, which starts here.
const FIRST_PATIENCE: f64 = 1e-4;
/// Most questions are settled by far wider bounds, so they begin with fewer nodes.
const FREE_NODES_IF_ASKED: usize = 16;
const FIRST_PATIENCE_IF_ASKED: f64 = 5e-3;
/// The least and the greatest factor by which the patience is cut.
const LEAST_CUT: f64 = 0.05;
const GREATEST_CUT: f64 = 0.8;
/// Splitting a new node is expected to lose this share of its entropy.
const LIKELY_LOSS: f64 = 0.3;
/// Once splits take too large a share of the gap, nodes are added to bring that down.
const MOST_SPLITS_SHARE: f64 = 0.9;
const AIMED_SPLITS_SHARE: f64 = 0.8;
/// The cost of a sweep of a small chain, in visits.
const LEAST_VISITS: usize = 64;
/// The most steps that extrapolation goes ahead.
const FARTHEST: f64 = 20.0;

/// What the future leaves in doubt.
#[derive(Clone, Copy, PartialEq)]
pub enum Doubt {
    /// The present state, whose entropy is the crypticity.
    State,
    /// The symbol before it, given also the state before that. Its entropy is the ephemeral information.
    Symbol,
}

impl Doubt {
    /// Its entropy if the future told the present state, and if it told nothing.
    pub fn range(self, generator: &Generator, pi: &[f64]) -> (f64, f64) {
        if self == Self::State {
            return (0.0, entropy(pi));
        }
        let of_state = |(state, share): (usize, &f64)| {
            let edges = generator.row(state).iter().flatten();
            let beside = |to: usize| {
                edges.clone().filter(|edge| edge.0 == to).map(|edge| edge.1).sum::<f64>()
            };
            share * edges.clone().map(|&(to, p)| p * (beside(to) / p).log2()).sum::<f64>()
        };
        (pi.iter().enumerate().map(of_state).sum(), generator.entropy_rate(pi))
    }
}

/// The entropy of a symbol, given the state before it and a future with these `likelihoods`, times the
/// chance of that future.
#[inline]
pub fn ephemeral_entropy(generator: &Generator, pi: &[f64], likelihoods: &[f64]) -> f64 {
    let of_state = |(state, share): (usize, &f64)| {
        let ways = generator.row(state).iter().flatten().map(|&(to, p)| p * likelihoods[to]);
        let all: f64 = ways.clone().sum();
        share
            * ways
                .filter(|&way| 0.0 < way && way < all)
                .fold(0.0, |sum, way| sum + way * (all.log2() - way.log2()))
    };
    pi.iter().enumerate().map(of_state).sum()
}

#[derive(Clone, Copy)]
struct Node<C, const N: usize> {
    /// For each state, less the least.
    costs: [C; N],
    /// Σ π(q)·likelihood(q).
    weight: f64,
    /// H[the state | this node].
    entropy: f64,
    /// The entropy that splitting loses; 0 if it is followed.
    loss: f64,
    /// What left it in the last sweep.
    mass: f64,
}

/// Costs that are hashed a word at a time.
#[derive(PartialEq, Eq)]
struct Key<C, const N: usize>([C; N]);

impl<C: Cost, const N: usize> Hash for Key<C, N> {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let words = bytemuck::cast_slice::<_, u8>(&self.0).as_chunks().0;
        words.iter().for_each(|&word| state.write_u64(u64::from_le_bytes(word)));
    }
}

/// Where a node's mass goes, and in which shares: by the first two symbols, or by the answer of a split.
#[derive(Clone, Copy)]
struct Arcs([u32; 2], [f64; 2]);

struct Chain<'a, C, const N: usize> {
    generator: &'a Generator,
    /// The entropy of the symbol before each node. It is worked out only if that is the doubt.
    of_symbols: Vec<f64>,
    states: usize,
    pi: [f64; N],
    log_pi: [f64; N],
    /// For each symbol and state, the target and the cost.
    edges: Vec<[(u8, C); N]>,
    /// Node q has only state q.
    nodes: Vec<Node<C, N>>,
    numbers: HashMap<Key<C, N>, u32, FxBuildHasher>,
    /// A node has none until a sweep reaches it.
    arcs: Vec<Arcs>,
    /// With more than two symbols, where each node's other arcs are in `later_arcs`.
    later: Vec<Range<usize>>,
    later_arcs: Vec<(u32, f64)>,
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

impl<'a, C: Cost, const N: usize> Chain<'a, C, N> {
    fn new(generator: &'a Generator, pi: &[f64], most_nodes: usize) -> Self {
        /// Nodes allotted at the start; most machines need no more.
        const ROOM: usize = 1024;
        let mut chain = Self {
            generator,
            of_symbols: Vec::new(),
            states: pi.len(),
            pi: [0.0; N],
            log_pi: [0.0; N],
            edges: vec![[(0, C::IMPOSSIBLE); N]; generator.symbols.max(2)],
            later: Vec::new(),
            later_arcs: Vec::new(),
            nodes: Vec::with_capacity(ROOM),
            numbers: HashMap::with_capacity_and_hasher(ROOM, FxBuildHasher),
            arcs: Vec::with_capacity(ROOM),
            waiting: Vec::with_capacity(ROOM),
            most_nodes,
        };
        for Transition { from, symbol, to, probability: p } in generator.all_edges() {
            chain.edges[symbol][from] = (to as u8, C::of(p));
        }
        for (state, &p) in pi.iter().enumerate() {
            (chain.pi[state], chain.log_pi[state]) = (p, p.log2());
            chain.node(std::array::from_fn(
                |q| if q == state { C::default() } else { C::IMPOSSIBLE },
            ));
        }
        chain.waiting.copy_from_slice(pi);
        chain
    }

    /// The node with these costs, and their Σ π(q)·likelihood(q).
    #[inline]
    fn node(&mut self, mut costs: [C; N]) -> (u32, f64) {
        let least = costs.into_iter().fold(C::IMPOSSIBLE, C::min);
        if least == C::IMPOSSIBLE {
            return (0, 0.0);
        }
        costs.iter_mut().for_each(|cost| {
            *cost = *cost - if *cost == C::IMPOSSIBLE { C::default() } else { least }
        });
        let at = *self.numbers.entry(Key(costs)).or_insert(self.nodes.len() as u32);
        if at as usize == self.nodes.len() {
            let (mut weight, mut weighted_log) = (0.0, 0.0);
            for (state, cost) in costs.into_iter().enumerate() {
                let joint = self.pi[state] * cost.likelihood();
                weight += joint;
                weighted_log += joint * (self.log_pi[state] - cost.bits());
            }
            let entropy = (weight.log2() - weighted_log / weight).max(0.0);
            self.nodes.push(Node { costs, weight, entropy, loss: 0.0, mass: 0.0 });
            self.waiting.push(0.0);
            if self.edges.len() > 2 {
                self.later.push(0..0);
            }
        }
        (at, self.nodes[at as usize].weight * least.likelihood())
    }

    fn follow(&mut self, from: usize) -> Arcs {
        let Node { costs: after, weight, .. } = self.nodes[from];
        self.nodes[from].loss = 0.0;
        let mut arcs = Arcs([0; 2], [0.0; 2]);
        let first_later = self.later_arcs.len();
        for symbol in 0..self.edges.len() {
            let mut costs = after;
            for (sum, (target, cost)) in costs.iter_mut().zip(self.edges[symbol]) {
                *sum = after[usize::from(target)].plus(cost);
            }
            let (to, longer) = self.node(costs);
            if symbol < 2 {
                (arcs.0[symbol], arcs.1[symbol]) = (to, longer / weight);
            } else if longer > 0.0 {
                self.later_arcs.push((to, longer / weight));
                self.later[from] = first_later..self.later_arcs.len();
            }
        }
        arcs
    }

    /// The node must have two states or more.
    fn split(&mut self, at: usize) -> Arcs {
        let Node { mut costs, weight, entropy, .. } = self.nodes[at];
        let joint = |&state: &usize| self.pi[state] * costs[state].likelihood();
        let possible = (0..N).filter(|&state| costs[state] != C::IMPOSSIBLE);
        let rarest = possible.min_by_key(|state| joint(state).to_bits()).unwrap_or(0);
        let share = joint(&rarest) / weight;
        costs[rarest] = C::IMPOSSIBLE;
        let (rest, _) = self.node(costs);
        let loss = entropy - (1.0 - share) * self.nodes[rest as usize].entropy;
        self.nodes[at].loss = loss.max(f64::MIN_POSITIVE);
        Arcs([rest, rarest as u32], [1.0 - share, share])
    }

    /// Moves the waiting mass of a node along its arcs, and returns it.
    #[inline(always)]
    fn pass_on(&mut self, at: usize) -> f64 {
        let (waiting, Arcs(to, shares)) = (&mut self.waiting[..], self.arcs[at]);
        let mass = std::mem::take(&mut waiting[at]);
        waiting[to[0] as usize] += mass * shares[0];
        waiting[to[1] as usize] += mass * shares[1];
        if let Some(later) = self.later.get(at).filter(|_| !C::IS_BINARY) {
            for &(to, share) in &self.later_arcs[later.clone()] {
                waiting[to as usize] += mass * share;
            }
        }
        mass
    }

    /// Passes on the mass of each node in turn, as Gauss and Seidel do.
    fn sweep(&mut self) {
        for at in 0..self.arcs.len() {
            self.pass_on(at);
        }
    }

    /// A sweep that follows the nodes that would lose more than `patience`, and splits the others.
    fn grow(&mut self, patience: f64, free_nodes: usize) {
        let mut at = 0;
        while at < self.nodes.len() {
            let (Node { entropy, loss, .. }, mass) = (self.nodes[at], self.waiting[at]);
            let is_worth = |loss: f64| mass * loss > patience && self.nodes.len() < self.most_nodes;
            if at == self.arcs.len() {
                let is_followed = at < free_nodes || is_worth(LIKELY_LOSS * entropy);
                let arcs = if is_followed { self.follow(at) } else { self.split(at) };
                self.arcs.push(arcs);
            } else if is_worth(loss) {
                self.arcs[at] = self.follow(at);
            }
            self.pass_on(at);
            at += 1;
        }
    }

    /// A sweep that measures what it moves. It then goes half the way back, which damps any period.
    fn measure(&mut self, before: &mut Vec<f64>) -> Sums {
        before.clone_from(&self.waiting);
        let mut sums = Sums::default();
        for at in 0..self.arcs.len() {
            let mass = self.pass_on(at);
            let node = &mut self.nodes[at];
            node.mass = mass * f64::from(u8::from(node.loss == 0.0));
            sums.total += node.mass;
            sums.entropy += node.mass * node.entropy;
            sums.loss += mass * node.loss;
            // A negative mass would turn its loss into a gain.
            sums.residual += (mass.abs() - mass) * node.loss;
        }
        for ((now, before), node) in self.waiting.iter_mut().zip(&*before).zip(&self.nodes) {
            let change = (*now - before) * node.entropy;
            sums.drift += change;
            sums.residual += change.abs();
            *now = 0.5 * (*now + before);
        }
        let Sums { total, entropy, loss, drift, residual } = sums;
        let [entropy, loss, drift, residual] = [entropy, loss, drift, residual].map(|x| x / total);
        Sums { total, entropy, loss, drift, residual }
    }

    /// The mean entropy of the symbol before the nodes, once their masses are made to add up to π.
    fn mean_of_symbols(&mut self, total: f64) -> f64 {
        for node in &self.nodes[self.of_symbols.len()..] {
            let likelihoods = node.costs.map(C::likelihood);
            self.of_symbols.push(
                ephemeral_entropy(self.generator, &self.pi[..self.states], &likelihoods)
                    / node.weight,
            );
        }
        let masses = self.nodes.iter().map(|node| node.mass / total);
        let mean = |masses: &mut dyn Iterator<Item = f64>| {
            masses.zip(&self.of_symbols).map(|(mass, bits)| mass * bits).sum::<f64>()
        };
        mean(&mut { masses }) + mean(&mut self.lacks(total))
    }

    /// The masses must add up to π in each state. This much is lacking, and is made good on the node of that state.
    fn lacks(&self, total: f64) -> impl Iterator<Item = f64> {
        let mut shares = [0.0; N];
        for node in &self.nodes {
            let scale = node.mass / node.weight;
            (0..N).for_each(|state| shares[state] += scale * node.costs[state].likelihood());
        }
        (0..self.states).map(move |state| self.pi[state] * (1.0 - shares[state] / total))
    }

    /// The entropy which a step from those would add or remove.
    fn imbalance(&self, total: f64) -> f64 {
        let onward = |at: usize| -> f64 {
            let (Arcs(to, p), later) = (self.arcs[at], self.later.get(at).cloned().unwrap_or(0..0));
            let arcs = to.into_iter().zip(p).chain(self.later_arcs[later].iter().copied());
            arcs.map(|(to, p)| p * self.nodes[to as usize].entropy).sum()
        };
        self.lacks(total).enumerate().map(|(state, lack)| lack.abs() * onward(state)).sum()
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
            let mut along = 0.0;
            let mut length = f64::MIN_POSITIVE;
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

/// What is asked of [`estimate`].
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub doubt: Doubt,
    pub coupling: &'a Coupling,
    pub generator: &'a Generator,
    pub pi: &'a [f64],
    pub effort: Effort,
    pub room: Option<Room<'a>>,
}

fn bounds<C: Cost, const N: usize>(request: Request<'_>) -> (f64, f64) {
    let Request { doubt, coupling, generator, pi, effort, room } = request;
    // The gap that will do for bounds around this value.
    let enough =
        |value: f64| room.map_or(0.0, |room| 2.0 * (room(value) - ROUNDING)).max(effort.gap());
    let (mut lower, mut upper) = doubt.range(generator, pi);
    if room.is_some() && upper - lower <= enough(lower.midpoint(upper)) {
        return (lower, upper);
    }
    let is_rough = room.is_some() || effort.error > AIMED_ERROR;
    let (mut patience, free_nodes) = match is_rough {
        true => (FIRST_PATIENCE_IF_ASKED, FREE_NODES_IF_ASKED.max(pi.len())),
        false => (FIRST_PATIENCE, FREE_NODES),
    };
    let memory = coupling.memory(pi, effort.visits);
    // Each cost is off by half a unit at most, which a long memory adds up.
    let rounding = if C::IS_BINARY { 0.0 } else { memory * 1e-12 };
    let most_nodes = (NODES_FOR_ONE * effort.nodes).min(MOST_NODES / size_of::<C>().isqrt());
    let mut chain = Chain::<C, N>::new(generator, pi, most_nodes);
    let mut extrapolation = Extrapolation::default();
    let mut before = Vec::new();
    let mut is_growing = true;
    let mut visits = 0;
    loop {
        for _ in 1..SWEEPS {
            if is_growing { chain.grow(patience, free_nodes) } else { chain.sweep() }
        }
        let sums = chain.measure(&mut before);
        visits += SWEEPS * (chain.nodes.len() + chain.later_arcs.len() / 2).max(LEAST_VISITS);
        let (loss, residual) = (memory * sums.loss, memory * sums.residual);
        let mean =
            if doubt == Doubt::State { sums.entropy } else { chain.mean_of_symbols(sums.total) };
        let middle = mean + (loss + memory * sums.drift) / 2.0;
        let aim = enough(middle);
        let fullness = chain.nodes.len() as f64 / most_nodes as f64;
        let gap = match loss {
            // A binary chain without splits is quickly solved to the last digits.
            0.0 if C::IS_BINARY && aim <= 2.0 * AIMED_ERROR => ROUNDING / 100.0,
            _ if fullness >= 1.0 && loss > aim => 1.2 * loss,
            _ => aim,
        };
        let is_at_limit = visits > effort.visits;
        if loss + residual <= gap || is_at_limit {
            let error = (loss + residual) / 2.0 + memory * chain.imbalance(sums.total) + rounding;
            (lower, upper) = (lower.max(middle - error), upper.min(middle + error));
            if 2.0 * error <= gap || is_at_limit {
                return (lower, upper);
            }
        }
        extrapolation.apply(&mut chain.waiting);
        is_growing = loss > MOST_SPLITS_SHARE * aim && fullness < 1.0;
        if is_growing {
            // The nodes grow about as the cube root of the precision, and should not overshoot.
            let cut = (AIMED_SPLITS_SHARE * aim / loss).max(fullness.powi(3));
            patience *= cut.clamp(LEAST_CUT, GREATEST_CUT);
        }
    }
}

/// The entropy of its doubt, and the most by which that can be off.
pub fn estimate(request: Request<'_>) -> Estimate {
    let mut edges = request.generator.all_edges();
    let halves = request.generator.symbols == 2
        && edges.all(|edge| edge.probability == 0.5 || edge.probability == 1.0);
    Estimate::between(match (halves, request.pi.len()) {
        (true, ..=8) => bounds::<u8, 8>(request),
        (true, _) => bounds::<u8, 16>(request),
        (false, ..=4) => bounds::<i64, 4>(request),
        (false, ..=8) => bounds::<i64, 8>(request),
        (false, _) => bounds::<i64, 15>(request),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::index::rank;
    use crate::measure::reverse::bracket;
    use crate::{Selection, Shape};

    /// Also with so little effort that splits and residuals make up most of the bounds.
    #[test]
    fn the_bounds_meet_those_from_finite_futures() {
        let starved = [(12, 1 << 20), (100, 2000), (3500, 300)].map(|(nodes, visits)| Effort {
            nodes,
            visits,
            ..Effort::QUICK
        });
        let binary = [(2, 10), (3, 60), (4, 150), (5, 100), (6, 60), (8, 15), (12, 4)]
            .map(|(n, count)| (n, 2, None, count));
        let others =
            [(3, 3, None, 40), (3, 6, None, 20), (3, 2, Some(1.0), 40), (4, 3, Some(0.3), 20)];
        for (n, k, alpha, count) in binary.into_iter().chain(others) {
            let all = Selection::new(Shape::new(n, k).unwrap());
            let all = alpha.map_or(all.clone(), |alpha| all.with_dirichlet(alpha, 1).unwrap());
            for (table, generator) in all.random_generators().take(count) {
                let index = rank(&table);
                let generator = &generator;
                let pi = &generator.stationary();
                let coupling = &Coupling::new(generator, &generator.pair_graph()).unwrap();
                let plain = bracket(coupling, generator, pi, Effort::QUICK, None);
                let threshold: Room<'_> = &|value| (value - 0.7).abs();
                for (effort, room) in starved
                    .map(|effort| (effort, None))
                    .into_iter()
                    .chain([(Effort::QUICK, None), (Effort::QUICK, Some(threshold))])
                {
                    let found =
                        |doubt| estimate(Request { doubt, coupling, generator, pi, effort, room });
                    for (ours, plain) in [
                        (found(Doubt::State), plain.crypticity),
                        (found(Doubt::Symbol), plain.ephemeral),
                    ] {
                        assert!(
                            (ours.value - plain.value).abs() <= ours.error + plain.error,
                            "{index} of {all}: {ours:?}, {plain:?}"
                        );
                    }
                    let Estimate { value, error } = found(Doubt::State);
                    let aim = room.map_or(0.0, |room| room(value)).max(1e-6);
                    assert!(
                        n > 5
                            || k > 2
                            || alpha.is_some()
                            || effort != Effort::QUICK
                            || error <= aim,
                        "{index} of {all}"
                    );
                }
            }
        }
    }
}
