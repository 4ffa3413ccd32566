//! The measures by name. Their values are worked out in `crate::measure`.

use crate::error::{Error, Result, choose};
use itertools::Itertools;
use std::str::FromStr;

/// One number that describes a machine. `docs/measures.md` defines them.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, strum::Display, strum::IntoStaticStr, strum::EnumCount,
)]
#[strum(serialize_all = "snake_case")]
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
    /// The states of the ε-machine of the time-reversed process. They may be infinitely many.
    ReverseStates,
    /// The entropy of those states.
    ReverseComplexity,
    /// Statistical complexity less reverse complexity.
    CausalIrreversibility,
    /// The length of the shortest word that leaves one possible state. It may be infinite.
    ResetThreshold,
    /// The length of the shortest word that the machine forbids. It may be infinite.
    MortalThreshold,
    /// The memory of the quantum model, in qubits.
    QuantumComplexity,
    /// The most by which reverse complexity and causal irreversibility can be off.
    ReverseComplexityError,
    /// The excess entropy by a seeded simulation where its bounds are wide, and else their middle.
    ExcessEntropyEstimate,
    /// The standard error of that estimate. Unlike the other errors it is no bound.
    ExcessEntropyStandardError,
}

#[derive(PartialEq)]
enum Values {
    Whole,
    Bits,
    SignedBits,
}

/// What a measure depends on.
#[derive(PartialEq)]
enum Basis {
    Topology,
    Probabilities,
}

struct Facts {
    values: Values,
    basis: Basis,
    cost: u8,
    error: Option<Measure>,
}

impl Measure {
    /// A survey's default columns, in order. Despite its name this is not every measure: the costly
    /// ones are in [`Self::ON_REQUEST`], and [`Self::every`] gives both.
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

    /// The measures that a survey gives only when it is asked to.
    pub const ON_REQUEST: &[Self] = &[
        Self::ReverseStates,
        Self::ReverseComplexity,
        Self::CausalIrreversibility,
        Self::ResetThreshold,
        Self::QuantumComplexity,
        Self::ReverseComplexityError,
        Self::ExcessEntropyEstimate,
        Self::ExcessEntropyStandardError,
        Self::MortalThreshold,
    ];

    /// Every measure there is: those of [`Self::ALL`], and then those of [`Self::ON_REQUEST`].
    pub fn every() -> impl Iterator<Item = Self> + Clone {
        Self::ALL.iter().chain(Self::ON_REQUEST).copied()
    }

    /// The name of its column and its JSON key.
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Each measure has its row here, so a new one does not compile until all this is said of it.
    const fn facts(self) -> Facts {
        use {Basis::*, Measure::*, Values::*};
        let (values, basis, cost, error) = match self {
            Edges => (Whole, Topology, 0, None),
            MarkovOrder => (Whole, Topology, 1, None),
            CrypticOrder => (Whole, Topology, 2, None),
            EntropyRate | StatisticalComplexity => (Bits, Probabilities, 2, None),
            Period => (Whole, Topology, 3, None),
            TopologicalEntropy => (Bits, Topology, 4, None),
            Exact => (Whole, Topology, 4, None),
            ResetThreshold | MortalThreshold => (Whole, Topology, 5, None),
            QuantumComplexity => (Bits, Probabilities, 5, None),
            ReverseStates => (Whole, Probabilities, 6, None),
            ExcessEntropy | Crypticity => (Bits, Probabilities, 7, Some(ExcessEntropyError)),
            ReverseComplexity => (Bits, Probabilities, 7, Some(ReverseComplexityError)),
            CausalIrreversibility => (SignedBits, Probabilities, 7, Some(ReverseComplexityError)),
            ExcessEntropyEstimate => (Bits, Probabilities, 7, Some(ExcessEntropyStandardError)),
            ExcessEntropyError | ReverseComplexityError | ExcessEntropyStandardError => {
                (Bits, Probabilities, 7, None)
            }
        };
        Facts { values, basis, cost, error }
    }

    /// Whether its values are whole numbers or infinity.
    pub fn is_discrete(self) -> bool {
        self.facts().values == Values::Whole
    }

    pub(crate) fn can_be_negative(self) -> bool {
        self.facts().values == Values::SignedBits
    }

    /// Whether it depends on the probabilities of the edges, and not just on the topology.
    pub fn needs_probabilities(self) -> bool {
        self.facts().basis == Basis::Probabilities
    }

    pub(crate) fn names() -> String {
        Self::every().join(", ")
    }

    /// The measure that bounds its error, if it has one.
    pub fn error(self) -> Option<Self> {
        self.uncertainty().filter(|&error| error != Self::ExcessEntropyStandardError)
    }

    /// The same, or else its standard error.
    pub(crate) fn uncertainty(self) -> Option<Self> {
        self.facts().error
    }

    /// Whether permuting the symbols leaves it as it is. An error and a simulation go by their order.
    pub(crate) fn is_symmetric(self) -> bool {
        use Measure::*;
        !matches!(
            self,
            ExcessEntropyError
                | ReverseComplexityError
                | ExcessEntropyEstimate
                | ExcessEntropyStandardError
        )
    }

    /// Its place in the order of cost.
    pub(crate) fn cost(self) -> u8 {
        self.facts().cost
    }

    /// Whether one machine can take more than microseconds. Such a measure is taken one at a time.
    pub(crate) fn is_slow(self) -> bool {
        self.cost() >= Self::ReverseStates.cost()
    }

    /// Whether it is known only to within [`Self::ExcessEntropyError`].
    pub fn is_bounded(self) -> bool {
        self.error() == Some(Self::ExcessEntropyError)
    }
}

const _: () = assert!(
    Measure::ALL.len() + Measure::ON_REQUEST.len() == <Measure as strum::EnumCount>::COUNT,
    "each measure must be listed in ALL or in ON_REQUEST"
);

impl FromStr for Measure {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("measure", &name.trim().replace('-', "_"), Self::every())
    }
}
