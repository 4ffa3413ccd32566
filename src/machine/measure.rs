//! The measures by name. Their values are worked out in `crate::measure`.

use super::sum::{Linear, Sum};
use crate::error::{Error, Result, error};
use itertools::Itertools;
use std::{fmt, str::FromStr};

/// One number that describes a machine. `docs/measures.md` defines them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::IntoStaticStr, strum::EnumCount)]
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
    /// The entropy of a symbol, given its whole past and its whole future.
    EphemeralInformation,
    /// The entropy rate less that.
    BoundInformation,
    /// The most by which ephemeral and bound information can be off.
    EphemeralInformationError,
    /// A sum of multiples of the others.
    Sum(&'static Sum),
}

#[derive(PartialEq)]
enum Values {
    Whole,
    SignedWhole,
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
        Self::EphemeralInformation,
        Self::BoundInformation,
        Self::EphemeralInformationError,
    ];

    /// Every measure there is: those of [`Self::ALL`], and then those of [`Self::ON_REQUEST`].
    pub fn every() -> impl Iterator<Item = Self> + Clone {
        Self::ALL.iter().chain(Self::ON_REQUEST).copied()
    }

    /// The name of its column and its JSON key.
    pub fn name(self) -> &'static str {
        if let Self::Sum(sum) = self { &sum.name } else { self.into() }
    }

    /// Each measure has its row here, so a new one does not compile until all this is said of it.
    #[inline]
    fn facts(self) -> Facts {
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
            EphemeralInformation | BoundInformation => {
                (Bits, Probabilities, 7, Some(EphemeralInformationError))
            }
            Measure::Sum(sum) => return Self::facts_of(sum),
            ExcessEntropyError
            | ReverseComplexityError
            | ExcessEntropyStandardError
            | EphemeralInformationError => (Bits, Probabilities, 7, None),
        };
        Facts { values, basis, cost, error }
    }

    fn facts_of(Sum { form, error, .. }: &Sum) -> Facts {
        let terms = || form.terms.iter().map(|term| term.1);
        let is_whole = form.constant.fract() == 0.0
            && form
                .terms
                .iter()
                .all(|(factor, measure)| factor.fract() == 0.0 && measure.is_discrete());
        Facts {
            values: if is_whole { Values::SignedWhole } else { Values::SignedBits },
            basis: if terms().any(Self::needs_probabilities) {
                Basis::Probabilities
            } else {
                Basis::Topology
            },
            cost: terms().map(Self::cost).max().unwrap_or(0),
            error: *error,
        }
    }

    /// Whether its values are whole numbers or infinity.
    pub fn is_discrete(self) -> bool {
        matches!(self.facts().values, Values::Whole | Values::SignedWhole)
    }

    pub(crate) fn can_be_negative(self) -> bool {
        matches!(self.facts().values, Values::SignedBits | Values::SignedWhole)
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
        if let Self::Sum(sum) = self {
            return sum.form.terms.iter().all(|term| term.1.is_symmetric());
        }
        !matches!(
            self,
            EphemeralInformationError
                | ExcessEntropyError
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

    /// Whether it is the midpoint of two bounds, which its [error](Self::error) then gives.
    pub fn is_bounded(self) -> bool {
        matches!(
            self,
            Self::ExcessEntropy
                | Self::Crypticity
                | Self::EphemeralInformation
                | Self::BoundInformation
        )
    }
}

const _: () = assert!(
    Measure::ALL.len() + Measure::ON_REQUEST.len() + 1 == <Measure as strum::EnumCount>::COUNT,
    "each measure but a sum must be listed in ALL or in ON_REQUEST"
);

impl FromStr for Measure {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let only_a_number = || {
            error!(Argument, "{name:?} is a number, and no measure; choose from {}", Self::names())
        };
        Linear::parse(name)?.into_measure().ok_or_else(only_a_number)
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
