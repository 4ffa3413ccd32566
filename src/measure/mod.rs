//! Information measures of a machine whose edges are equally likely, in bits.

pub(crate) mod chain;
mod crypticity;
mod graph;
mod histogram;
mod pairs;

use crate::error::{Error, Result, fail};
use crate::machine::Table;
use crate::{Machine, Topology};
use chain::{Distribution, EdgeProbabilities};
pub(crate) use crypticity::Effort;
pub use histogram::Histogram;
pub(crate) use histogram::Histograms;
use itertools::Itertools;
use pairs::PairGraph;
use std::{cell::OnceCell, fmt, str::FromStr};

/// One number that describes a machine. `docs/measures.md` defines them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Measure {
    /// Bits of surprise in each symbol.
    EntropyRate,
    /// The entropy of the stationary distribution.
    StatisticalComplexity,
    /// How many symbols always fix the state. It may be infinite.
    MarkovOrder,
    /// How many symbols, with the whole future, always fix the state. It may be infinite.
    CrypticOrder,
    /// The information that past and future share.
    ExcessEntropy,
    /// Statistical complexity less excess entropy.
    Crypticity,
    /// The growth rate of the number of words.
    TopologicalEntropy,
    /// The greatest common divisor of the cycle lengths.
    Period,
    /// 1 if some word leaves only one possible state, else 0.
    Exact,
    /// The number of edges.
    Edges,
    /// The most by which excess entropy and crypticity can be off.
    ExcessEntropyError,
}

impl Measure {
    /// Every measure, in the order of a survey's columns.
    pub const ALL: &[Self] = &[
        Self::EntropyRate,
        Self::StatisticalComplexity,
        Self::MarkovOrder,
        Self::CrypticOrder,
        Self::ExcessEntropy,
        Self::Crypticity,
        Self::TopologicalEntropy,
        Self::Period,
        Self::Exact,
        Self::Edges,
        Self::ExcessEntropyError,
    ];

    /// The name of its column and its JSON key.
    pub fn name(self) -> &'static str {
        match self {
            Self::EntropyRate => "entropy_rate",
            Self::StatisticalComplexity => "statistical_complexity",
            Self::MarkovOrder => "markov_order",
            Self::CrypticOrder => "cryptic_order",
            Self::ExcessEntropy => "excess_entropy",
            Self::Crypticity => "crypticity",
            Self::TopologicalEntropy => "topological_entropy",
            Self::Period => "period",
            Self::Exact => "exact",
            Self::Edges => "edges",
            Self::ExcessEntropyError => "excess_entropy_error",
        }
    }

    /// Whether its values are whole numbers or infinity.
    pub fn is_discrete(self) -> bool {
        matches!(
            self,
            Self::MarkovOrder | Self::CrypticOrder | Self::Period | Self::Exact | Self::Edges
        )
    }

    /// Whether it depends on the probabilities of the edges, and not just on the topology.
    pub fn needs_probabilities(self) -> bool {
        use Measure::*;
        !matches!(self, MarkovOrder | CrypticOrder | TopologicalEntropy | Period | Exact | Edges)
    }

    /// Whether it is known only to within [`Self::ExcessEntropyError`].
    pub fn is_bounded(self) -> bool {
        matches!(self, Self::ExcessEntropy | Self::Crypticity)
    }
}

impl FromStr for Measure {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match Self::ALL.iter().find(|measure| measure.name() == name.trim().replace('-', "_")) {
            Some(&measure) => Ok(measure),
            None => {
                fail!(Argument, "no measure {name:?}: choose from {}", Self::ALL.iter().join(", "))
            }
        }
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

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

impl crate::Selection {
    /// Refuses a measure that the selected machines do not all have.
    pub(crate) fn check_has(&self, measure: Measure) -> Result<()> {
        if self.class == crate::Class::General && measure.needs_probabilities() {
            fail!(
                Argument,
                "{measure} needs unequal edge probabilities, which general topologies lack"
            );
        }
        Ok(())
    }
}
