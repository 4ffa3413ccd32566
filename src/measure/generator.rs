//! A DFA with edge probabilities, of any size. Its long run needs it strongly connected.

use super::chain::{eliminate, entropy, normalise};
use super::pairs::PairGraph;
use crate::machine::{MAX_ALPHABET, Table, WideTable};

/// One edge of a machine, by the numbers of its states and its symbol.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transition<P = f64> {
    pub from: usize,
    pub symbol: usize,
    pub to: usize,
    pub probability: P,
}

impl Transition {
    /// The form in which the public API gives an edge.
    pub fn to_tuple(self) -> (usize, usize, usize, f64) {
        (self.from, self.symbol, self.to, self.probability)
    }
}

impl<P> From<(usize, usize, usize, P)> for Transition<P> {
    fn from((from, symbol, to, probability): (usize, usize, usize, P)) -> Self {
        Self { from, symbol, to, probability }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Generator {
    pub symbols: usize,
    /// Entry q·k + a is the target and the probability of state q's edge on symbol a.
    pub edges: Vec<Option<(usize, f64)>>,
}

impl Generator {
    /// On `targets`, in rows of `symbols`. For each state in turn, `fill` sets the probabilities
    /// of its edges.
    pub fn new(
        symbols: usize,
        targets: impl Iterator<Item = Option<usize>>,
        mut fill: impl FnMut(&mut [f64]),
    ) -> Self {
        let mut edges: Vec<_> = targets.map(|target| Some((target?, 0.0))).collect();
        let mut probabilities = [0.0; MAX_ALPHABET];
        for row in edges.chunks_mut(symbols) {
            fill(&mut probabilities[..row.iter().flatten().count()]);
            row.iter_mut().flatten().zip(&probabilities).for_each(|((_, own), &p)| *own = p);
        }
        Self { symbols, edges }
    }

    /// With equal probabilities on the edges of each state.
    pub fn even(table: &Table) -> Self {
        Self::new(table.shape.symbols(), table.targets(), |row| row.fill(1.0 / row.len() as f64))
    }

    /// Gives each edge in turn a `weight`, and scales each state's to add up to 1.
    pub fn weighted(table: &Table, mut weight: impl FnMut() -> f64) -> Self {
        Self::new(table.shape.symbols(), table.targets(), |row| {
            row.fill_with(&mut weight);
            normalise(row);
        })
    }

    /// With a probability for each position of `table`.
    pub fn on(table: &WideTable, probabilities: impl IntoIterator<Item = f64>) -> Self {
        let edges = table.targets.iter().zip(probabilities).map(|(&target, p)| Some((target?, p)));
        Self { symbols: table.symbols, edges: edges.collect() }
    }

    pub fn states(&self) -> usize {
        self.edges.len() / self.symbols
    }

    pub fn row(&self, state: usize) -> &[Option<(usize, f64)>] {
        &self.edges[state * self.symbols..][..self.symbols]
    }

    /// The probability of each symbol in `state`.
    pub fn prediction(&self, state: usize) -> Vec<f64> {
        self.row(state).iter().map(|edge| edge.map_or(0.0, |(_, p)| p)).collect()
    }

    /// The natural logarithm of each entry's probability. One near 1 has lost the digits that
    /// tell it from 1, so it is worked out from the other edges of its state.
    pub fn log_probabilities(&self) -> Vec<f64> {
        let of_state = |state| {
            let row = self.prediction(state);
            let rest: f64 = row.iter().filter(|&&p| p <= 0.75).sum();
            row.into_iter().map(move |p| if p > 0.75 { (-rest).ln_1p() } else { p.ln() })
        };
        (0..self.states()).flat_map(of_state).collect()
    }

    /// By state and then symbol.
    pub fn all_edges(&self) -> impl Iterator<Item = Transition> + Clone {
        let edges = self.edges.iter().enumerate();
        edges.filter_map(|(at, edge)| {
            edge.map(|(to, probability)| Transition {
                from: at / self.symbols,
                symbol: at % self.symbols,
                to,
                probability,
            })
        })
    }

    /// The two edges of `p` and `q` on each symbol that both allow.
    pub fn common_edges(
        &self,
        p: usize,
        q: usize,
    ) -> impl Iterator<Item = ((usize, f64), (usize, f64))> {
        self.row(p).iter().zip(self.row(q)).filter_map(|(&ours, &theirs)| ours.zip(theirs))
    }

    pub fn table(&self) -> WideTable {
        let targets = self.edges.iter().map(|edge| edge.map(|(to, _)| to)).collect();
        WideTable { symbols: self.symbols, targets }
    }

    /// The machine on a strongly connected `class`, which ascends, given that it never leaves that.
    pub fn within(&self, class: &[usize]) -> Self {
        let inner = |&(to, p): &(usize, f64)| Some((class.binary_search(&to).ok()?, p));
        let rows = class.iter().flat_map(|&state| self.row(state));
        let mut edges: Vec<_> = rows.map(|edge| edge.as_ref().and_then(inner)).collect();
        for row in edges.chunks_mut(self.symbols).filter(|_| class.len() < self.states()) {
            let sum: f64 = row.iter().flatten().map(|(_, p)| p).sum();
            row.iter_mut().flatten().for_each(|(_, p)| *p /= sum);
        }
        Self { symbols: self.symbols, edges }
    }

    pub fn pair_graph(&self) -> PairGraph {
        PairGraph::new(self.states(), self.symbols, |state, symbol| {
            Some(self.row(state)[symbol]?.0)
        })
    }

    /// π, the long-run probability of each state.
    pub fn stationary(&self) -> Vec<f64> {
        let n = self.states();
        let mut flow = vec![0.0; n * n];
        let mut pi = vec![0.0; n];
        self.all_edges()
            .for_each(|Transition { from, to, probability: p, .. }| flow[from * n + to] += p);
        eliminate(&mut flow, n, &mut pi);
        pi
    }

    pub fn entropy_rate(&self, pi: &[f64]) -> f64 {
        let choice =
            |state| self.row(state).iter().flatten().fold(0.0, |sum, &(_, p)| sum + entropy(&[p]));
        pi.iter().enumerate().map(|(state, p)| p * choice(state)).sum()
    }
}
