//! The labelled transition matrices of a hidden Markov model, and the step that moves a belief.

use super::chain::{eliminate, normalise};
use super::{
    TOLERANCE,
    generator::{Generator, Transition},
};
use crate::machine::components;
use crate::random::Stream;
use itertools::Itertools;

/// Some states, each with a weight.
pub type Weights = Vec<(usize, f64)>;

/// A state may have several edges on one symbol. Only the edges that exist are stored.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrices {
    pub states: usize,
    pub symbols: usize,
    /// The edges of state q on symbol a are `entries[starts[a·n + q]..starts[a·n + q + 1]]`.
    starts: Vec<usize>,
    entries: Weights,
    /// Entry q·k + a is the probability that state q emits symbol a.
    pub emissions: Vec<f64>,
}

impl From<&Generator> for Matrices {
    fn from(generator: &Generator) -> Self {
        Self::new(generator.states(), generator.symbols, generator.all_edges())
    }
}

impl Matrices {
    /// Edges with the same state, symbol and target are added up.
    pub fn new(states: usize, symbols: usize, edges: impl Iterator<Item = Transition>) -> Self {
        let place = |edge: &Transition| (edge.symbol * states + edge.from, edge.to);
        let mut edges = edges.collect_vec();
        edges.sort_by_key(place);
        let mut starts = vec![0; states * symbols + 1];
        let mut entries = Vec::new();
        let mut emissions = vec![0.0; states * symbols];
        for same in edges.chunk_by(|a, b| place(a) == place(b)) {
            let (row, to) = place(&same[0]);
            let p = same.iter().map(|edge| edge.probability).sum();
            starts[row + 1] += 1;
            entries.push((to, p));
            emissions[row % states * symbols + row / states] += p;
        }
        (1..starts.len()).for_each(|row| starts[row] += starts[row - 1]);
        Self { states, symbols, starts, entries, emissions }
    }

    pub fn edges(&self) -> usize {
        self.entries.len()
    }

    /// The targets of `state` on `symbol`, ascending, with their probabilities.
    #[inline(always)]
    pub fn row(&self, state: usize, symbol: usize) -> &[(usize, f64)] {
        let row = symbol * self.states + state;
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }

    pub fn edges_of(&self, from: usize) -> impl Iterator<Item = Transition> + Clone {
        (0..self.symbols).flat_map(move |symbol| {
            self.row(from, symbol).iter().map(move |&(to, probability)| Transition {
                from,
                symbol,
                to,
                probability,
            })
        })
    }

    /// By state, symbol and target.
    pub fn all_edges(&self) -> impl Iterator<Item = Transition> + Clone {
        (0..self.states).flat_map(|from| self.edges_of(from))
    }

    /// The probability of each symbol in `state`.
    pub fn prediction(&self, state: usize) -> &[f64] {
        &self.emissions[state * self.symbols..][..self.symbols]
    }

    /// Whether no edge leaves `state`, so that a series ends there.
    pub fn is_terminal(&self, state: usize) -> bool {
        self.prediction(state).iter().all(|&p| p == 0.0)
    }

    /// The states that the process stays in for good, if they are one class, and it goes on there.
    pub fn recurrent_class(&self) -> Option<Vec<usize>> {
        let class = self.closed_classes().into_iter().exactly_one().ok()?;
        (!self.is_terminal(class[0])).then_some(class)
    }

    /// The same probability for each state that has an edge.
    pub fn even_weights(&self) -> Vec<f64> {
        let mut weights =
            (0..self.states).map(|state| f64::from(!self.is_terminal(state))).collect_vec();
        normalise(&mut weights);
        weights
    }

    pub fn is_strongly_connected(&self) -> bool {
        self.recurrent_class().is_some_and(|class| class.len() == self.states)
    }

    pub fn is_unifilar(&self) -> bool {
        self.starts.iter().tuple_windows().all(|(start, end)| end - start <= 1)
    }

    /// The forward step. For each edge on `symbol` out of `belief`, it visits the target with the
    /// weight of the state and the probability of the edge.
    #[inline(always)]
    pub fn spread(
        &self,
        belief: impl Iterator<Item = (usize, f64)>,
        symbol: usize,
        mut visit: impl FnMut(usize, f64, f64),
    ) {
        for (state, weight) in belief {
            self.row(state, symbol).iter().for_each(|&(to, p)| visit(to, weight, p));
        }
    }

    /// The belief after a `symbol` that has this `chance`. `sums` is zero for each state, before
    /// and after.
    pub fn after(&self, belief: &Weights, symbol: usize, chance: f64, sums: &mut [f64]) -> Weights {
        let mut after = Vec::with_capacity(belief.len());
        self.spread(belief.iter().copied(), symbol, |to, weight, p| {
            after.extend((sums[to] == 0.0).then_some((to, 0.0)));
            sums[to] += weight * p / chance;
        });
        after.iter_mut().for_each(|(state, p)| *p = std::mem::take(&mut sums[*state]));
        after
    }

    /// Sets the probability of each symbol to come next.
    pub fn odds(&self, belief: impl Iterator<Item = (usize, f64)>, odds: &mut [f64]) {
        odds.fill(0.0);
        for (state, weight) in belief {
            odds.iter_mut().zip(self.prediction(state)).for_each(|(sum, p)| *sum += weight * p);
        }
    }

    /// The sets of states that are strongly connected and that no edge leaves.
    pub fn closed_classes(&self) -> Vec<Vec<usize>> {
        let steps = self.all_edges().map(|Transition { from, to, .. }| (from, to));
        let is_closed = |class: &Vec<usize>| {
            let mut edges = class.iter().flat_map(|&state| self.edges_of(state));
            edges.all(|edge| class.binary_search(&edge.to).is_ok())
        };
        components(self.states, steps).into_iter().filter(is_closed).sorted().collect()
    }

    /// With one state for each of some `blocks`, whose members must act alike. No edge may leave them.
    pub fn quotient(&self, blocks: &[Vec<usize>]) -> Self {
        let mut block_of = vec![0; self.states];
        for (block, members) in blocks.iter().enumerate() {
            members.iter().for_each(|&state| block_of[state] = block);
        }
        let edges = blocks.iter().flat_map(|members| self.edges_of(members[0]));
        let edges = edges.map(|edge| Transition {
            from: block_of[edge.from],
            to: block_of[edge.to],
            ..edge
        });
        Self::new(blocks.len(), self.symbols, edges)
    }

    /// The coarsest blocks of a closed `class` in which all members have the same probability for
    /// each symbol and block, to within one part in 10⁹.
    pub fn lumps(&self, class: &[usize]) -> Vec<Vec<usize>> {
        type Flows = Vec<((usize, usize), f64)>;
        let is_like = |ours: &Flows, theirs: &Flows| {
            let agree = |((a, p), (b, q)): (&(_, f64), &(_, f64))| {
                a == b && (p - q).abs() <= TOLERANCE * p.max(*q)
            };
            ours.len() == theirs.len() && ours.iter().zip(theirs).all(agree)
        };
        let mut blocks = vec![class.to_vec()];
        let mut block_of = vec![0; self.states];
        loop {
            let mut refined = Vec::new();
            for members in &blocks {
                let mut kinds = Vec::<(Flows, Vec<usize>)>::new();
                for &state in members {
                    let flows = self
                        .edges_of(state)
                        .map(|edge| ((edge.symbol, block_of[edge.to]), edge.probability));
                    let flows = flows.sorted_by_key(|flow| flow.0).coalesce(|a, b| {
                        if a.0 == b.0 { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) }
                    });
                    let flows = flows.collect();
                    match kinds.iter_mut().find(|kind| is_like(&kind.0, &flows)) {
                        Some(kind) => kind.1.push(state),
                        None => kinds.push((flows, vec![state])),
                    }
                }
                refined.extend(kinds.into_iter().map(|kind| kind.1));
            }
            if refined.len() == blocks.len() {
                return refined.into_iter().sorted().collect();
            }
            blocks = refined;
            for (block, members) in blocks.iter().enumerate() {
                members.iter().for_each(|&state| block_of[state] = block);
            }
        }
    }

    /// π, the long-run probability of each state, where `class` is the only closed one.
    pub fn stationary(&self, class: &[usize]) -> Vec<f64> {
        let n = class.len();
        let mut all = vec![0.0; self.states];
        let mut flow = vec![0.0; n * n];
        let mut pi = vec![0.0; n];
        let place = |state| class.partition_point(|&other| other < state);
        for Transition { from, to, probability: p, .. } in
            class.iter().flat_map(|&state| self.edges_of(state))
        {
            flow[place(from) * n + place(to)] += p;
        }
        eliminate(&mut flow, n, &mut pi);
        class.iter().zip(pi).for_each(|(&state, p)| all[state] = p);
        all
    }

    /// Draws the symbol that `state` emits, and the state after that. It must have an edge.
    pub fn emit(&self, state: usize, random: &mut Stream) -> (usize, usize) {
        let symbol = random.choose(self.prediction(state));
        (symbol, self.follow(state, symbol, random))
    }

    /// The state after a `symbol` that has an edge.
    #[inline]
    pub fn follow(&self, state: usize, symbol: usize, random: &mut Stream) -> usize {
        match self.row(state, symbol) {
            [(to, _)] => *to,
            row => {
                let mut rest = random.unit() * self.prediction(state)[symbol];
                let chosen = row.iter().find(|(_, p)| {
                    rest -= p;
                    rest < 0.0
                });
                chosen.unwrap_or(&row[row.len() - 1]).0
            }
        }
    }
}

/// A series that is being drawn, and the belief of an observer who sees it from its beginning.
///
/// Plain numbers will do here. The true state is as unlikely to be rounded away as that says.
pub struct Trajectory<'a> {
    matrices: &'a Matrices,
    random: Stream,
    pub state: usize,
    pub belief: Vec<f64>,
    before: Vec<f64>,
}

impl<'a> Trajectory<'a> {
    pub fn new(matrices: &'a Matrices, start: &[f64], mut random: Stream) -> Self {
        let state = random.choose(start);
        Self { matrices, random, state, belief: start.into(), before: start.into() }
    }

    /// Goes on by one symbol, and returns that.
    pub fn step(&mut self) -> usize {
        let symbol;
        (symbol, self.state) = self.matrices.emit(self.state, &mut self.random);
        std::mem::swap(&mut self.before, &mut self.belief);
        self.belief.fill(0.0);
        let before = self.before.iter().copied().enumerate().filter(|each| each.1 > 0.0);
        self.matrices.spread(before, symbol, |to, weight, p| self.belief[to] += weight * p);
        normalise(&mut self.belief);
        symbol
    }

    /// Sets the probability of each symbol to come next.
    pub fn odds(&self, odds: &mut [f64]) {
        self.matrices.odds(self.belief.iter().copied().enumerate(), odds);
    }
}
