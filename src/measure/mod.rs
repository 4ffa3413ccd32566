//! Information measures of a machine whose edges are equally likely, in bits.

pub(crate) mod batch;
pub(crate) mod chain;
mod crypticity;
mod graph;
mod histogram;
mod pairs;
pub(crate) mod ranking;

use crate::machine::Table;
use crate::{Machine, Measure, Topology};
use chain::{Distribution, EdgeProbabilities};
pub(crate) use crypticity::Effort;
pub use histogram::Histogram;
pub(crate) use histogram::Histograms;
use pairs::PairGraph;
use std::cell::OnceCell;

/// The measures of one machine. Each is worked out when it is first needed.
///
/// ```
/// # use finitary::{Machine, Measure};
/// let even = "n2_k2_id7".parse::<Machine>()?.measures();
/// assert!((even.get(Measure::EntropyRate) - 2.0 / 3.0).abs() < 1e-12);
/// assert_eq!(even.get(Measure::MarkovOrder), f64::INFINITY);
/// # Ok::<(), finitary::Error>(())
/// ```
pub struct Measures {
    table: Table,
    effort: Effort,
    has_probabilities: bool,
    chain: OnceCell<(EdgeProbabilities, Distribution)>,
    pairs: OnceCell<PairGraph>,
    crypticity: OnceCell<(f64, f64)>,
}

impl Machine {
    /// The machine's measures.
    pub fn measures(&self) -> Measures {
        Measures::new(&self.dfa().table(), Effort::PRECISE)
    }
}

impl Topology {
    /// The measures for almost all probabilities. Those that [need probabilities] are NaN,
    /// unless this is a [`Machine`], whose edges are equally likely.
    ///
    /// [need probabilities]: Measure::needs_probabilities
    pub fn measures(&self) -> Measures {
        let measures = Measures::new(&self.dfa().table(), Effort::PRECISE);
        Measures { has_probabilities: self.machine().is_some(), ..measures }
    }
}

impl Measures {
    pub(crate) fn new(table: &Table, effort: Effort) -> Self {
        Self {
            table: *table,
            effort,
            has_probabilities: true,
            chain: OnceCell::new(),
            pairs: OnceCell::new(),
            crypticity: OnceCell::new(),
        }
    }

    /// The value of one measure.
    pub fn get(&self, measure: Measure) -> f64 {
        let order = |order: Option<u32>| order.map_or(f64::INFINITY, f64::from);
        match measure {
            _ if !self.has_probabilities && measure.needs_probabilities() => f64::NAN,
            Measure::EntropyRate => {
                chain::entropy_rate(&self.table, &self.chain().0, &self.chain().1)
            }
            Measure::StatisticalComplexity => chain::entropy(self.stationary_distribution()),
            Measure::MarkovOrder => order(self.pairs().markov_order()),
            Measure::CrypticOrder => order(self.pairs().cryptic_order()),
            Measure::ExcessEntropy => {
                self.get(Measure::StatisticalComplexity) - self.crypticity().0
            }
            Measure::Crypticity => self.crypticity().0,
            Measure::TopologicalEntropy => graph::topological_entropy(&self.table),
            Measure::Period => graph::period(&self.table).into(),
            Measure::Exact => u8::from(self.pairs().is_exact()).into(),
            Measure::Edges => self.table.edges() as f64,
            Measure::ExcessEntropyError => self.crypticity().1,
        }
    }

    /// The long-run probability of each state.
    pub fn stationary_distribution(&self) -> &[f64] {
        &self.chain().1[..self.table.shape.states()]
    }

    fn chain(&self) -> &(EdgeProbabilities, Distribution) {
        self.chain.get_or_init(|| {
            let probabilities = chain::uniform(&self.table);
            (probabilities, chain::stationary(&self.table, &probabilities))
        })
    }

    fn pairs(&self) -> &PairGraph {
        self.pairs.get_or_init(|| PairGraph::new(&self.table))
    }

    fn crypticity(&self) -> (f64, f64) {
        // If no two states ever merge, the future tells where it began.
        *self.crypticity.get_or_init(|| match self.pairs().has_merge() {
            true => crypticity::crypticity(&self.table, &self.chain().1, self.effort),
            false => (0.0, 0.0),
        })
    }
}
