//! Information measures of a machine or a process, in bits.

pub(crate) mod batch;
mod birch;
pub(crate) mod blocks;
pub(crate) mod chain;
mod cost;
mod coupling;
mod crypticity;
pub(crate) mod dirichlet;
mod effort;
pub(crate) mod generator;
mod graph;
mod histogram;
mod histories;
pub(crate) mod matrices;
pub(crate) mod mixed;
mod pairs;
mod quantum;
pub(crate) mod ranking;
mod reverse;
pub(crate) mod spectrum;
mod transducer;

use crate::machine::limits::MAX_STATES;
use crate::machine::{Sum, Table};
use crate::measure::generator::Transition;
use crate::{Machine, Measure, Topology};
pub use birch::EntropyRate;
pub use blocks::Block;
use blocks::Surpluses;
use coupling::Coupling;
pub(crate) use coupling::TOLERANCE;
use crypticity::{Doubt, Request};
pub(crate) use effort::{AIMED_ERROR, Effort, Estimate, Room};
use generator::Generator;
pub use histogram::Histogram;
pub(crate) use histogram::Histograms;
use itertools::Itertools;
use pairs::PairGraph;
use reverse::{Entropies, Reverse};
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
    /// None for a process past the limits of a shape.
    table: Option<Table>,
    probabilities: Probabilities,
    effort: Effort,
    generator: OnceCell<Generator>,
    chain: OnceCell<LongRun>,
    pairs: OnceCell<PairGraph>,
    crypticity: OnceCell<Estimate>,
    ephemeral: OnceCell<Estimate>,
    estimate: OnceCell<Estimate>,
    coupling: OnceCell<Option<Coupling>>,
    has_finite_reverse: OnceCell<Option<bool>>,
    reverse: OnceCell<Option<Reverse>>,
    reversed: OnceCell<Entropies>,
    /// The long-run probability of each state of a larger model, of which this is the ε-machine.
    shares: Option<Vec<f64>>,
}

struct LongRun {
    pi: Vec<f64>,
    entropy_rate: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Probabilities {
    Equal,
    Given,
    /// Equal ones would leave states alike.
    Lacking,
    /// The model has no long run of its own, and so no measure but those that it is given.
    WithoutLongRun,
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
        let probabilities =
            if self.machine().is_some() { Probabilities::Equal } else { Probabilities::Lacking };
        Measures::blank(Some(self.dfa().table()), probabilities, Effort::PRECISE)
    }
}

impl Measures {
    /// Past this error a value is better given by its bounds, and the excess entropy is estimated.
    pub const WIDE_ERROR: f64 = 1e-4;

    fn blank(table: Option<Table>, probabilities: Probabilities, effort: Effort) -> Self {
        Self {
            table,
            probabilities,
            effort,
            generator: OnceCell::new(),
            chain: OnceCell::new(),
            pairs: OnceCell::new(),
            crypticity: OnceCell::new(),
            ephemeral: OnceCell::new(),
            estimate: OnceCell::new(),
            coupling: OnceCell::new(),
            has_finite_reverse: OnceCell::new(),
            reverse: OnceCell::new(),
            reversed: OnceCell::new(),
            shares: None,
        }
    }

    /// With equal probabilities.
    pub(crate) fn new(table: &Table, effort: Effort) -> Self {
        Self::blank(Some(*table), Probabilities::Equal, effort)
    }

    /// `table`, if there is one, is its topology.
    pub(crate) fn of_generator(generator: Generator, table: Option<Table>, effort: Effort) -> Self {
        Self { generator: generator.into(), ..Self::blank(table, Probabilities::Given, effort) }
    }

    /// The same under the wider limits on work. None if it has those, or is so large that they would take long.
    fn with_more_effort(&self) -> Option<Self> {
        let blank = Self::blank(Some(self.table?), self.probabilities, self.effort.precise());
        (!self.effort.is_precise()).then(|| Self { generator: self.generator.clone(), ..blank })
    }

    /// For a model with these `shares` of the long run, whose ε-machine has these measures.
    pub(crate) fn with_shares(self, shares: Vec<f64>) -> Self {
        Self { shares: Some(shares), ..self }
    }

    /// All are NaN.
    pub(crate) fn without_long_run(states: usize) -> Self {
        Self::blank(None, Probabilities::WithoutLongRun, Effort::PRECISE)
            .with_shares(vec![f64::NAN; states])
    }

    /// Those of a transducer, which has only an entropy rate and a complexity.
    pub(crate) fn of_transducer(pi: Vec<f64>, entropy_rate: f64) -> Self {
        let blank = Self::blank(None, Probabilities::WithoutLongRun, Effort::PRECISE);
        Self { chain: LongRun { pi, entropy_rate }.into(), ..blank }
    }

    /// The value of one measure. It is NaN where that is not to be had: see
    /// [`Topology::measures`], and the limits in `docs/measures.md`.
    pub fn get(&self, measure: Measure) -> f64 {
        let found = self.with_error(measure);
        if found.is_out_of_reach(measure) { f64::NAN } else { found.value }
    }

    fn with_error(&self, measure: Measure) -> Estimate {
        let error = measure.error().map_or(0.0, |error| self.value(error));
        Estimate { value: self.value(measure), error }
    }

    /// The value, however wide its error.
    fn value(&self, measure: Measure) -> f64 {
        use Measure::*;
        let order = |order: Option<u32>| order.map_or(f64::INFINITY, f64::from);
        match (measure, &self.table) {
            (Sum(sum), _) => sum.form.value(|term| self.get(term)),
            _ if self.probabilities == Probabilities::WithoutLongRun
                && !(matches!(measure, EntropyRate | StatisticalComplexity)
                    && self.chain.get().is_some()) =>
            {
                f64::NAN
            }
            _ if self.probabilities == Probabilities::Lacking && measure.needs_probabilities() => {
                f64::NAN
            }
            (EntropyRate, _) => self.chain().entropy_rate,
            (StatisticalComplexity, _) => chain::entropy(self.stationary_distribution()),
            (ExcessEntropy, _) => self.get(StatisticalComplexity) - self.crypticity().value,
            (Crypticity, _) => self.crypticity().value,
            (ExcessEntropyError, _) => self.crypticity().error,
            (EphemeralInformation, _) => self.ephemeral().value,
            (BoundInformation, _) => (self.get(EntropyRate) - self.ephemeral().value).max(0.0),
            (EphemeralInformationError, _) => self.ephemeral().error,
            (ExcessEntropyEstimate, _) => self.estimate().value,
            (ExcessEntropyStandardError, _) => self.estimate().error,
            (ReverseStates, _) if self.has_finite_reverse() == Some(false) => f64::INFINITY,
            (ReverseStates, _) => {
                self.reverse().map_or(f64::NAN, |found| found.generator.states() as f64)
            }
            (ReverseComplexity, _) => self.reversed().complexity.value,
            (CausalIrreversibility, _) => {
                self.get(StatisticalComplexity) - self.value(ReverseComplexity)
            }
            (ReverseComplexityError, _) => self.reversed().complexity.error,
            (QuantumComplexity, _) => {
                quantum::complexity(self.generator(), &self.chain().pi).unwrap_or(f64::NAN)
            }
            (ResetThreshold, _) if self.get(Exact) == 0.0 => f64::INFINITY,
            (ResetThreshold, _) => {
                graph::threshold(self.generator(), 1).map_or(f64::NAN, f64::from)
            }
            // Every state leads to one that lacks an edge, if any does, so a word can lose them one by one.
            (MortalThreshold, _) if self.generator().edges.iter().all(Option::is_some) => {
                f64::INFINITY
            }
            (MortalThreshold, _) => {
                graph::threshold(self.generator(), 0).map_or(f64::NAN, f64::from)
            }

            (MarkovOrder, _) => order(self.pairs().markov_order()),
            (CrypticOrder, _) => order(self.pairs().cryptic_order()),
            (Exact, _) => u8::from(self.pairs().is_exact()).into(),

            // A table has quicker ways to these.
            (TopologicalEntropy, Some(table)) => graph::topological_entropy(table),
            (TopologicalEntropy, None) => graph::growth_rate(self.generator()).unwrap_or(f64::NAN),
            (Period, Some(table)) => {
                let edges = (0..table.shape.states())
                    .flat_map(|q| table.edges_from(q).map(move |(_, to)| (q, to)));
                graph::period(edges, &mut [0; 16]).into()
            }
            (Period, None) => {
                let edges =
                    self.generator().all_edges().map(|Transition { from, to, .. }| (from, to));
                graph::period(edges, &mut vec![0; self.generator().states()]).into()
            }
            (Edges, Some(table)) => table.edges() as f64,
            (Edges, None) => self.generator().all_edges().count() as f64,
        }
    }

    /// The least and the greatest value that a measure can have, going by its error and by what
    /// is possible. Both are the value itself for a measure without an error.
    pub fn bounds(&self, measure: Measure) -> (f64, f64) {
        use Measure::*;
        let Estimate { value, error } = self.with_error(measure);
        let least = value - error;
        let most = value + error;
        match measure {
            _ if error == 0.0 || value.is_nan() => (value, value),
            // The reverse states, too, hold all that past and future share.
            ReverseComplexity => (least.max(self.bounds(ExcessEntropy).0).min(most), most),
            CausalIrreversibility => {
                let complexity = self.get(StatisticalComplexity);
                let reverse = self.bounds(ReverseComplexity);
                (complexity - reverse.1, complexity - reverse.0)
            }
            _ if measure.is_bounded() => (least.max(0.0), most.min(self.ceiling(measure))),
            _ => (least, most),
        }
    }

    /// What a [bounded](Measure::is_bounded) measure and its counterpart add up to.
    fn ceiling(&self, measure: Measure) -> f64 {
        let is_of_symbol = measure.error() == Some(Measure::EphemeralInformationError);
        self.get(if is_of_symbol { Measure::EntropyRate } else { Measure::StatisticalComplexity })
    }

    /// The long-run probability of each state.
    pub fn stationary_distribution(&self) -> &[f64] {
        self.shares.as_ref().unwrap_or_else(|| &self.chain().pi)
    }

    fn generator(&self) -> &Generator {
        self.generator.get_or_init(|| {
            let table = self.table.expect("without a table there is a generator from the start");
            Generator::even(&table)
        })
    }

    fn pairs(&self) -> &PairGraph {
        self.pairs.get_or_init(|| match &self.table {
            Some(table) => PairGraph::new(table.shape.states(), table.shape.symbols(), |q, a| {
                table.target(q, a)
            }),
            None => self.generator().pair_graph(),
        })
    }

    fn chain(&self) -> &LongRun {
        self.chain.get_or_init(|| {
            let pi = self.generator().stationary();
            LongRun { entropy_rate: self.generator().entropy_rate(&pi), pi }
        })
    }

    fn coupling(&self) -> Option<&Coupling> {
        self.coupling.get_or_init(|| Coupling::new(self.generator(), self.pairs())).as_ref()
    }

    /// None if there are too many pairs of states to tell.
    pub(crate) fn has_finite_reverse(&self) -> Option<bool> {
        *self.has_finite_reverse.get_or_init(|| match self.coupling() {
            Some(coupling) => Some(coupling.has_finite_reverse(self.generator())),
            // Without a cycle of merging pairs there is none that could weigh anything.
            None => self.pairs().cryptic_order().map(|_| true),
        })
    }

    /// None if it is infinite, or too large to hold.
    pub(crate) fn reverse(&self) -> Option<&Reverse> {
        let build = || {
            self.has_finite_reverse()?.then(|| Reverse::new(self.generator(), &self.chain().pi))?
        };
        self.reverse.get_or_init(build).as_ref()
    }

    fn reversed(&self) -> &Entropies {
        let generator = self.generator();
        let pi = &self.chain().pi;
        let bracket = || Some(reverse::bracket(self.coupling()?, generator, pi, self.effort, None));
        self.reversed.get_or_init(|| {
            let exact = self.reverse().and_then(Reverse::entropies);
            exact.or_else(bracket).unwrap_or_else(|| Entropies::unknown(generator, pi))
        })
    }

    fn crypticity(&self) -> Estimate {
        *self.crypticity.get_or_init(|| self.doubt_within(Doubt::State, None))
    }

    fn ephemeral(&self) -> Estimate {
        *self.ephemeral.get_or_init(|| self.doubt_within(Doubt::Symbol, None))
    }

    fn doubt_within(&self, doubt: Doubt, room: Option<Room<'_>>) -> Estimate {
        let generator = self.generator();
        let pi = &self.chain().pi;
        let of = |entropies: &Entropies| {
            if doubt == Doubt::State { entropies.crypticity } else { entropies.ephemeral }
        };
        // If no two states ever merge, the future tells where it began.
        if !self.pairs().has_merge() {
            return Estimate::exact(doubt.range(generator, pi).0);
        }
        // In a survey of equal probabilities, the bounds are quicker than building the reverse.
        let may_solve = self.probabilities == Probabilities::Given || self.effort.is_precise();
        if may_solve && self.reverse().is_some_and(Reverse::can_be_solved) {
            return of(self.reversed());
        }
        let effort = self.effort;
        match self.coupling().filter(|_| pi.len() <= MAX_STATES) {
            Some(coupling) => {
                crypticity::estimate(Request { doubt, coupling, generator, pi, effort, room })
            }
            None => of(self.reversed()),
        }
    }

    /// Whether its [bounds](Self::bounds) say more than holds for every process with its
    /// complexity C: that E and χ lie from 0 to C, and that C⁻ is at least E.
    pub fn has_telling_bounds(&self, measure: Measure) -> bool {
        const SLIGHT: f64 = 0.01;
        // An upper bound that is `FAR` bits above C would hold for nearly any process.
        const FAR: f64 = 10.0;
        let ((least, most), complexity) =
            (self.bounds(measure), self.get(Measure::StatisticalComplexity));
        let floor = || self.bounds(Measure::ExcessEntropy).0 + SLIGHT;
        match measure {
            Measure::ReverseComplexity => most < complexity + FAR || least > floor(),
            Measure::CausalIrreversibility => least > -FAR || complexity - most > floor(),
            _ => most - least < (1.0 - SLIGHT) * self.ceiling(measure),
        }
    }

    /// A measure and its error. The bounds may be left as wide as `room` allows.
    pub(crate) fn roughly(&self, measure: Measure, room: Room<'_>) -> Estimate {
        use Measure::*;
        let (doubt, known) = match measure {
            ReverseComplexity | CausalIrreversibility => {
                return self
                    .reversed_within(measure, room)
                    .unwrap_or_else(|| self.with_error(measure));
            }
            Sum(sum) => {
                return self.sum_within(sum, room).unwrap_or_else(|| self.with_error(measure));
            }
            ExcessEntropy | Crypticity => (Doubt::State, &self.crypticity),
            EphemeralInformation | BoundInformation => (Doubt::Symbol, &self.ephemeral),
            _ => return self.with_error(measure),
        };
        if known.get().is_some() {
            return self.with_error(measure);
        }
        let ceiling = self.ceiling(measure);
        let from = |value| {
            if matches!(measure, Crypticity | EphemeralInformation) {
                value
            } else {
                ceiling - value
            }
        };
        let found = self.doubt_within(doubt, Some(&|value| room(from(value))));
        Estimate { value: from(found.value), ..found }
    }

    /// The same for a sum in which just one term has an error.
    fn sum_within(&self, sum: &Sum, room: Room<'_>) -> Option<Estimate> {
        let &(factor, rough) =
            sum.form.terms.iter().filter(|term| term.1.error().is_some()).exactly_one().ok()?;
        let rest = sum.form.value(|term| if term == rough { 0.0 } else { self.get(term) });
        let found = self.roughly(rough, &|value| room(rest + factor * value) / factor.abs());
        (!found.is_out_of_reach(rough)).then_some(Estimate {
            value: rest + factor * found.value,
            error: factor.abs() * found.error,
        })
    }

    /// The reverse complexity or the irreversibility, if bounds from short futures fit the `room`.
    fn reversed_within(&self, measure: Measure, room: Room<'_>) -> Option<Estimate> {
        // With a finite cryptic order the reverse machine is quick to build.
        (self.reversed.get().is_none() && self.pairs().cryptic_order().is_none()).then_some(())?;
        let complexity = self.get(Measure::StatisticalComplexity);
        let from = |reverse| {
            if measure == Measure::ReverseComplexity { reverse } else { complexity - reverse }
        };
        let room = |value| room(from(value)).min(effort::WIDEST_ERROR);
        let (generator, pi) = (self.generator(), &self.chain().pi);
        let found =
            reverse::bracket(self.coupling()?, generator, pi, self.effort, Some(&room)).complexity;
        (found.error < room(found.value)).then(|| Estimate { value: from(found.value), ..found })
    }

    /// The excess entropy by simulation, and its standard error, unless the bounds are closer.
    fn estimate(&self) -> Estimate {
        *self.estimate.get_or_init(|| {
            let (least, most) = self.bounds(Measure::ExcessEntropy);
            let sure = Estimate { value: least.midpoint(most), error: (most - least) / 2.0 };
            if sure.error <= Self::WIDE_ERROR {
                return sure;
            }
            let Estimate { value, error } =
                Surpluses::new(self.generator(), &self.chain().pi, usize::MAX, self.effort).total();
            if error < sure.error {
                Estimate { value: value.clamp(least, most), error }
            } else {
                sure
            }
        })
    }

    /// The block entropies up to `length`, as far as the effort goes.
    pub(crate) fn blocks(&self, length: usize) -> Vec<Block> {
        let LongRun { pi, entropy_rate: rate } = self.chain();
        Surpluses::new(self.generator(), pi, length, self.effort).blocks(*rate, length)
    }
}

impl std::fmt::Debug for Measures {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Measures").field("table", &self.table).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Class, Selection, Shape};

    /// A process too large for a table has its own code for these.
    #[test]
    fn measures_are_the_same_without_the_table() {
        let all = |n, k| Selection::of_class(Shape::new(n, k).unwrap(), Class::General);
        for (selection, step) in [(all(1, 2), 1), (all(3, 2), 1), (all(4, 2), 11), (all(3, 3), 401)]
        {
            let selection = selection.with_dirichlet(3.0, 1).unwrap();
            for member in selection.topologies().step_by(step) {
                let table = member.dfa().table();
                let effort = Effort::QUICK;
                let generator = selection.generator(member.index(), dirichlet::NO_DRAW, &table);
                let [with, without] = [Some(table), None]
                    .map(|table| Measures::of_generator(generator.clone(), table, effort));
                for &measure in
                    Measure::ALL.iter().filter(|&&measure| measure != Measure::ExcessEntropyError)
                {
                    let error =
                        measure.error().map_or(0.0, |error| with.get(error) + without.get(error));
                    let (a, b) = (with.get(measure), without.get(measure));
                    assert!(
                        a == b || (a - b).abs() <= error + 1e-9,
                        "{measure} of {member}: {a}, {b}"
                    );
                }
            }
        }
    }
}
