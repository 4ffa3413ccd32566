//! The ε-machine of the time-reversed process. Its states are the posteriors of the present
//! state given the future. `docs/mathematics.md` derives the bounds for infinitely many.

use super::chain::entropy;
use super::coupling::{Coupling, TOLERANCE};
use super::crypticity::{Doubt, ephemeral_entropy};
use super::effort::{Effort, Estimate, ROUNDING, Room};
use super::generator::Generator;
use crate::machine::limits::MAX_STATES;
use petgraph::{algo::kosaraju_scc, graph::DiGraph};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::f64::consts::E;

/// No more likelihoods than this are held, which is some hundred megabytes.
const MAX_ENTRIES: usize = 1 << 23;

/// The elimination for the stationary distribution takes seconds at this size.
const MAX_SOLVED: usize = 2048;

/// Likelihoods count as equal only if they differ by less than this share of the rarest edge's
/// probability. The tolerance never goes below what a product of some tens of factors is rounded by.
const BELOW_RAREST: f64 = 1e-4;
const FEW_ROUNDINGS: f64 = 1e-14;

/// The likelihoods of a future from each state, scaled so that the greatest is 1. This is the plain
/// node. `crypticity` has its fast twin, in whole numbers, and a test there compares their bounds.
struct Node {
    likelihoods: Vec<f64>,
    /// Σ π(q)·likelihood(q).
    weight: f64,
    /// For each symbol put in front, the node and its probability; empty until it is followed.
    arcs: Vec<Option<(usize, f64)>>,
}

struct Futures<'a> {
    generator: &'a Generator,
    pi: &'a [f64],
    nodes: Vec<Node>,
    numbers: FxHashMap<Vec<u64>, usize>,
    /// The bits of each likelihood that has been met. A close one takes its place.
    values: BTreeSet<u64>,
    /// How close, as a share of the value.
    tolerance: f64,
}

impl<'a> Futures<'a> {
    /// Node q is the future that only state q can emit.
    fn new(generator: &'a Generator, pi: &'a [f64]) -> Self {
        // A rare edge makes the other edges of its state differ by as little, and that is no rounding.
        let rarest = generator.all_edges().map(|edge| edge.probability).fold(1.0, f64::min);
        let mut this = Self {
            tolerance: (rarest * BELOW_RAREST).clamp(FEW_ROUNDINGS, TOLERANCE),
            generator,
            pi,
            nodes: Vec::new(),
            numbers: FxHashMap::default(),
            values: BTreeSet::new(),
        };
        for state in 0..pi.len() {
            this.node((0..pi.len()).map(|q| f64::from(u8::from(q == state))).collect());
        }
        this
    }

    fn snap(&mut self, value: f64) -> u64 {
        let near =
            (value * (1.0 - self.tolerance)).to_bits()..=(value * (1.0 + self.tolerance)).to_bits();
        self.values.range(near).next().copied().unwrap_or_else(|| {
            self.values.insert(value.to_bits());
            value.to_bits()
        })
    }

    /// The node of these likelihoods, and their weight before scaling.
    fn node(&mut self, mut likelihoods: Vec<f64>) -> Option<(usize, f64)> {
        let most = likelihoods.iter().copied().reduce(f64::max).filter(|&most| most > 0.0)?;
        likelihoods.iter_mut().for_each(|value| *value /= most);
        let weight: f64 = likelihoods.iter().zip(self.pi).map(|(value, p)| value * p).sum();
        let key = likelihoods
            .iter()
            .map(|&value| if value == 0.0 { 0 } else { self.snap(value) })
            .collect();
        let at = *self.numbers.entry(key).or_insert(self.nodes.len());
        if at == self.nodes.len() {
            self.nodes.push(Node { likelihoods, weight, arcs: Vec::new() });
        }
        Some((at, weight * most))
    }

    fn follow(&mut self, at: usize) {
        for symbol in 0..self.generator.symbols {
            let Node { likelihoods: after, weight, .. } = &self.nodes[at];
            let from = |q| self.generator.row(q)[symbol].map_or(0.0, |(to, p)| p * after[to]);
            let before = (0..self.pi.len()).map(from).collect();
            let weight = *weight;
            let arc = self.node(before).map(|(to, longer)| (to, longer / weight));
            self.nodes[at].arcs.push(arc);
        }
    }

    fn has_room(&self) -> bool {
        self.nodes.len() * self.pi.len() < MAX_ENTRIES
    }

    /// H[the present state | a future of this node].
    fn doubt(&self, at: usize) -> f64 {
        let Node { likelihoods, weight, .. } = &self.nodes[at];
        entropy(
            &likelihoods
                .iter()
                .zip(self.pi)
                .map(|(value, p)| value * p / weight)
                .collect::<Vec<_>>(),
        )
    }

    /// H[the symbol before a future of this node | the state before that symbol].
    fn doubt_of_symbol(&self, at: usize) -> f64 {
        let Node { likelihoods, weight, .. } = &self.nodes[at];
        ephemeral_entropy(self.generator, self.pi, likelihoods) / weight
    }
}

/// A finite reverse machine.
pub struct Reverse {
    pub generator: Generator,
    /// For each of its states, the entropy of the forward state, and that of the symbol before.
    doubts: Vec<[f64; 2]>,
}

/// The reverse complexity, the crypticity and the ephemeral information, each with the most by which it can be off.
#[derive(Clone, Copy)]
pub struct Entropies {
    pub complexity: Estimate,
    pub crypticity: Estimate,
    pub ephemeral: Estimate,
}

impl Entropies {
    /// What holds of any process.
    pub fn unknown(generator: &Generator, pi: &[f64]) -> Self {
        let [crypticity, ephemeral] = [Doubt::State, Doubt::Symbol]
            .map(|doubt| Estimate::between(doubt.range(generator, pi)));
        Self { complexity: Estimate { value: 0.0, error: f64::INFINITY }, crypticity, ephemeral }
    }
}

impl Reverse {
    /// It must be finite. None if it is too large to hold.
    pub fn new(generator: &Generator, pi: &[f64]) -> Option<Self> {
        let mut futures = Futures::new(generator, pi);
        let mut followed = 0;
        while followed < futures.nodes.len() {
            if !futures.has_room() {
                return None;
            }
            futures.follow(followed);
            followed += 1;
        }
        let arcs = (0..).zip(&futures.nodes).flat_map(|(from, node)| {
            node.arcs.iter().flatten().map(move |arc| (from, arc.0 as u32))
        });
        // The first component is one that nothing leaves, and an ε-machine has just one such.
        let components = kosaraju_scc(&DiGraph::<(), ()>::from_edges(arcs));
        let mut recurrent: Vec<usize> = components[0].iter().map(|node| node.index()).collect();
        recurrent.sort_unstable();
        let renumbered = |arc: &Option<(usize, f64)>| {
            arc.map(|(to, p)| (recurrent.partition_point(|&at| at < to), p))
        };
        let edges =
            recurrent.iter().flat_map(|&at| &futures.nodes[at].arcs).map(renumbered).collect();
        let doubts =
            recurrent.iter().map(|&at| [futures.doubt(at), futures.doubt_of_symbol(at)]).collect();
        Some(Self { generator: Generator { symbols: generator.symbols, edges }, doubts })
    }

    pub fn can_be_solved(&self) -> bool {
        self.doubts.len() <= MAX_SOLVED
    }

    /// Exactly, unless it is too large to solve.
    pub fn entropies(&self) -> Option<Entropies> {
        let pi = self.can_be_solved().then(|| self.generator.stationary())?;
        let [crypticity, ephemeral] = [0, 1].map(|nth| {
            Estimate::exact(pi.iter().zip(&self.doubts).map(|(p, doubts)| p * doubts[nth]).sum())
        });
        Some(Entropies { complexity: Estimate::exact(entropy(&pi)), crypticity, ephemeral })
    }
}

/// T is the time by which every state that will ever merge with the true path has done so.
struct Horizon {
    /// Bounds on P(T > t), from t = 0.
    late: Vec<f64>,
    /// A bound on their sum over all later t.
    rest: f64,
}

impl Horizon {
    fn new(coupling: &Coupling, pi: &[f64], aim: f64, visits: usize) -> Self {
        let arcs = &coupling.arcs;
        // For each pair, the chance that it is still apart and can still merge.
        let mut apart: Vec<f64> =
            coupling.merges.iter().map(|&merges| f64::from(u8::from(merges))).collect();
        let mut late = Vec::new();
        loop {
            late.push(
                apart.chunks(pi.len()).zip(pi).map(|(row, p)| p * row.iter().sum::<f64>()).sum(),
            );
            let mut next = vec![0.0; apart.len()];
            for arc in arcs {
                next[arc.from as usize] += arc.probability * apart[arc.to as usize];
            }
            apart = next;
            if late[late.len() - 1] <= aim || late.len() * (arcs.len() + apart.len()) > visits {
                // Each further stretch of this length keeps at most this share.
                let kept = apart.iter().copied().fold(0.0, f64::max).min(1.0);
                return Self { rest: late.iter().sum::<f64>() * kept / (1.0 - kept), late };
            }
        }
    }

    /// What it costs in bits, on average, to name the future up to T on an event this likely.
    fn naming(&self, chance: f64, states: usize, symbols: usize) -> f64 {
        let time = self.late.iter().map(|late| late.min(chance)).sum::<f64>() + self.rest;
        time * (symbols as f64).log2() + chance * (E * (time / chance + 1.0) * states as f64).log2()
    }
}

/// Bounds from the futures of a finite length whose last state is known. Rare ones are given up.
/// The bounds of the reverse complexity may be left as wide as `room` allows.
pub fn bracket(
    coupling: &Coupling,
    generator: &Generator,
    pi: &[f64],
    effort: Effort,
    room: Option<Room<'_>>,
) -> Entropies {
    // An event of chance ε costs some hundred ε in bits. Each pass follows rarer nodes.
    const HEADROOM: f64 = 1e-4;
    const FIRST_RARITY: f64 = 1e-5;
    const ROUGH_RARITY: f64 = 1e-3;
    const RARER: f64 = 0.03;
    const RARER_IF_ASKED: f64 = 0.1;
    // Past the states of a shape, nodes are long and the bounds seldom close, so less is spent.
    let n = pi.len();
    let effort = match n {
        ..=MAX_STATES => effort,
        _ => Effort { nodes: effort.nodes * 2 / n, visits: effort.visits / 4, ..effort },
    };
    let horizon = Horizon::new(coupling, pi, effort.gap() * HEADROOM, effort.visits);
    let mut futures = Futures::new(generator, pi);
    let mut rarity = if room.is_some() { ROUGH_RARITY } else { FIRST_RARITY };
    let mut visits = 0;
    let mut best = Entropies::unknown(generator, pi);
    loop {
        let mut mass = pi.to_vec();
        let mut lost = 0.0;
        let mut length = 0;
        let limit = visits + effort.visits;
        while length + 1 < horizon.late.len() && horizon.late[length] > lost / 8.0 && visits < limit
        {
            let mut next = Vec::new();
            for (at, &here) in mass.iter().enumerate().filter(|(_, here)| **here > 0.0) {
                let is_worth_it = here > rarity && futures.nodes.len() < 4 * effort.nodes;
                if futures.nodes[at].arcs.is_empty() && is_worth_it && futures.has_room() {
                    futures.follow(at);
                }
                lost += if futures.nodes[at].arcs.is_empty() { here } else { 0.0 };
                next.resize(futures.nodes.len(), 0.0);
                futures.nodes[at].arcs.iter().flatten().for_each(|&(to, p)| next[to] += here * p);
            }
            (visits, length, mass) = (visits + next.len() + 1, length + 1, next);
        }
        let miss = (horizon.late[length] + lost).clamp(f64::MIN_POSITIVE, 1.0);
        let whether = entropy(&[miss.min(0.5), 1.0 - miss.min(0.5)]);
        let error = whether
            + horizon.naming(miss, n, generator.symbols).max(miss * (n + 1) as f64)
            + ROUNDING;
        if error <= best.complexity.error {
            let least: f64 =
                mass.iter().enumerate().map(|(at, here)| here * futures.doubt(at)).sum();
            let half_gap = (miss * (n as f64).log2()).min(entropy(pi) - least).max(0.0) / 2.0;
            let crypticity = Estimate { value: least + half_gap, error: half_gap + ROUNDING };
            // The reverse states hold all that past and future share.
            let value = (entropy(&mass) + entropy(&[lost])).max(entropy(pi) - crypticity.value);
            best = Entropies { complexity: Estimate { value, error }, crypticity, ..best };
            if room.is_none() {
                let least: f64 = mass
                    .iter()
                    .enumerate()
                    .map(|(at, here)| here * futures.doubt_of_symbol(at))
                    .sum();
                let (floor, ceiling) = Doubt::Symbol.range(generator, pi);
                let most = least + miss * (generator.symbols as f64).log2();
                best.ephemeral = Estimate::between((least.max(floor), most.min(ceiling)));
            }
        }
        let is_at_limit =
            visits > effort.visits || futures.nodes.len() > effort.nodes || !futures.has_room();
        let is_enough =
            room.is_some_and(|room| best.complexity.error < room(best.complexity.value));
        if error <= effort.gap() / 2.0
            || is_enough
            || is_at_limit
            || lost <= effort.gap() * HEADROOM
        {
            return best;
        }
        rarity *= if room.is_some() { RARER_IF_ASKED } else { RARER };
    }
}
