//! One machine at a time: naming it, giving it probabilities, and making data from it.

mod absorption;
mod anatomy;
mod automaton;
mod correlation;
mod edges;
mod hidden;
mod histories;
mod identify;
mod mixed;
mod named;
mod observed;
mod presentation;
mod simulate;
mod start;
mod subjects;
mod transducer;

pub use absorption::{Absorption, ClosedClass, TransientState};
pub use anatomy::Anatomy;
pub use automaton::Automaton;
pub use correlation::{Correlation, Line, Spectrum};
pub(crate) use edges::{Alphabet, Edge, Input};
pub use hidden::{HiddenMarkovModel, Parts};
pub use identify::Identification;
pub use mixed::{MixedState, MixedStates};
pub use observed::FirstSymbol;
pub(crate) use observed::{Observed, PRINTED_ERROR, opening_name};
pub use presentation::{Presentation, Source};
pub(crate) use start::{Started, start_behind};
pub use transducer::Driven;

use crate::data::symbol::numbered;
use crate::error::{Result, error, fail};
use crate::machine::MAX_PROCESS_STATES;
use crate::measure::dirichlet::NO_DRAW;
use crate::measure::generator::{Generator, Transition};
use crate::measure::{Block, Effort};
use crate::{Ensemble, Machine, Measures, Sampler, Selection, Topology};
use itertools::Itertools;

/// A finitary process: an ε-machine with edge probabilities, and names for its states and symbols.
///
/// It may be too large for a [`Topology`], up to 1000 states. One that begins somewhere or comes to
/// an end keeps its transient states, and those that no edge leaves. One that has [pairs](Self::pairs) for
/// symbols is an ε-transducer.
///
/// ```
/// # use finitary::{Measure, Process};
/// let chain = Process::new("n2_k2_id14".parse()?, &[0.9, 0.1, 0.2, 0.8])?;
/// assert!((chain.measures().get(Measure::EntropyRate) - 0.553306).abs() < 1e-6);
/// assert_eq!(chain.reverse()?.topology(), chain.topology());
/// # Ok::<(), finitary::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Process {
    /// Numbered as the topology is, if there is one, and else breadth first.
    pub(crate) generator: Generator,
    pub(crate) topology: Option<Topology>,
    /// Whether it is its own ε-machine: strongly connected, and with no states to join.
    pub(crate) is_minimal: bool,
    pub(crate) states: Vec<String>,
    pub(crate) symbols: Vec<String>,
    pub(crate) observed: Observed,
}

/// The start, the end and the counts are no part of the process itself.
impl PartialEq for Process {
    fn eq(&self, other: &Self) -> bool {
        (&self.generator, &self.states, &self.symbols)
            == (&other.generator, &other.states, &other.symbols)
    }
}

/// The `blocks` up to `length`, if that is allowed and they reach it.
fn checked_curve(length: usize, blocks: impl FnOnce() -> Vec<Block>) -> Result<Vec<Block>> {
    const LONGEST: usize = 10_000;
    if !(1..=LONGEST).contains(&length) {
        fail!(Argument, "the length of a curve must be 1 to {LONGEST}, not {length}");
    }
    let blocks = blocks();
    if blocks.len() < length {
        fail!(
            Refused,
            "the curve of this process is within reach only up to length {}",
            blocks.len()
        );
    }
    Ok(blocks)
}

impl Process {
    /// With one probability for each of [`Dfa::edges`](crate::Dfa::edges), under the rules of
    /// [`Automaton::with_probabilities`]. Zeros, or states that predict alike, leave a smaller topology.
    ///
    /// # Errors
    /// As [`Automaton::with_probabilities`] and [`Automaton::process`].
    pub fn new(topology: Topology, probabilities: &[f64]) -> Result<Self> {
        Automaton::from(topology.dfa()).with_probabilities(probabilities)?.process()
    }

    pub(crate) fn on(topology: Topology, generator: Generator) -> Self {
        let states = numbered(generator.states());
        let symbols = numbered(generator.symbols);
        Self {
            generator,
            topology: Some(topology),
            is_minimal: true,
            states,
            symbols,
            observed: Observed::default(),
        }
    }

    /// Its topology, unless it is past the limits of a [`Shape`](crate::Shape), or is not its own
    /// [ε-machine](Self::epsilon_machine).
    pub fn topology(&self) -> Option<Topology> {
        self.topology
    }

    /// The name of each state.
    pub fn states(&self) -> &[String] {
        &self.states
    }

    /// The names of joined states are lists, which can equal another name. Then all get numbers.
    pub(crate) fn distinct_states(&self) -> Vec<String> {
        if self.states.iter().all_unique() {
            self.states.clone()
        } else {
            numbered(self.states.len())
        }
    }

    /// The name of each symbol.
    pub fn symbols(&self) -> &[String] {
        &self.symbols
    }

    /// Each edge as (state, symbol, target, probability), by state and then symbol.
    pub fn edges(&self) -> Vec<(usize, usize, usize, f64)> {
        self.generator.all_edges().map(Transition::to_tuple).collect()
    }

    /// The probability of each state before the first symbol, if it has a start of its own. Where
    /// that is given by [`Self::first_symbols`], this is the start that comes nearest to those.
    pub fn start(&self) -> Option<Vec<f64>> {
        let Observed { first_symbols, start, .. } = &self.observed;
        let nearest = || start_behind(first_symbols, &self.generator, &self.symbols);
        start.clone().or_else(|| (!first_symbols.is_empty()).then(nearest))
    }

    /// How its series begin, if their first symbol takes no edge. So it is after a fit to several.
    pub fn first_symbols(&self) -> &[FirstSymbol] {
        &self.observed.first_symbols
    }

    /// The ε-machine of its long run: without its transient states, and with those joined that
    /// predict alike.
    ///
    /// # Errors
    /// If it has no one long run, since its series end or it has several closed classes.
    pub fn epsilon_machine(&self) -> Result<Self> {
        if self.is_minimal {
            return Ok(self.clone());
        }
        if self.generator.table().live_states().count() < self.states.len() {
            fail!(Data, "this model has no long run, since its series come to an end");
        }
        Automaton::from(self).epsilon_machine()
    }

    /// The name of the symbol that ends a series, if it was inferred from series that end.
    pub fn end(&self) -> Option<&str> {
        self.observed.end.as_deref()
    }

    /// How measurements became its symbols, if it was fitted to such.
    pub fn coding(&self) -> Option<&crate::data::Coding> {
        self.observed.coding.as_ref()
    }

    /// The long-run probability of each state that was given, by name, if some of those were joined.
    pub fn given_shares(&self) -> &[(String, f64)] {
        &self.observed.shares
    }

    /// How often the data that it was fitted to took each of [`Self::edges`], if that is known.
    pub fn counts(&self) -> Option<Vec<f64>> {
        self.observed.counts.as_deref().map(|counts| self.by_edge(counts))
    }

    /// The standard deviation of each edge's probability among subjects, if those differ. Each series
    /// then has probabilities of its own, which a simulation draws and a score learns.
    pub fn spreads(&self) -> Option<Vec<f64>> {
        self.observed.spreads.as_deref().map(|spreads| self.by_edge(spreads))
    }

    fn by_edge(&self, by_position: &[f64]) -> Vec<f64> {
        let all = self.generator.edges.iter().zip(by_position);
        all.filter_map(|(edge, &value)| edge.map(|_| value)).collect()
    }

    /// Its measures, which are those of its [ε-machine](Self::epsilon_machine). Without one all are NaN.
    /// A fitted transducer has an entropy rate and a complexity, under the inputs that it has seen.
    pub fn measures(&self) -> Measures {
        if self.pairs().is_some() {
            return self.measures_as_seen();
        }
        if !self.is_minimal {
            let unknown = || vec![f64::NAN; self.states.len()];
            return match self.epsilon_machine() {
                Ok(machine) => machine
                    .measures()
                    .with_shares(Source::from(self).stationary().unwrap_or_else(|_| unknown())),
                Err(_) => Measures::without_long_run(self.states.len()),
            };
        }
        let generator = self.generator.clone();
        let table = self.topology.map(|named| named.dfa().table());
        match table.filter(|_| self.has_equal_probabilities()) {
            Some(table) => Measures::new(&table, Effort::PRECISE),
            None => Measures::of_generator(generator, table, Effort::PRECISE),
        }
    }

    /// The block entropy H(L) and the entropy rate h(L) for each L from 1 to `length`. They are
    /// exact while the words are few, and after that estimates from a fixed seed.
    ///
    /// # Errors
    /// Unless `length` is from 1 to 10,000, and can be reached within some seconds.
    pub fn curve(&self, length: usize) -> Result<Vec<Block>> {
        let machine = self.epsilon_machine()?;
        checked_curve(length, || machine.measures().blocks(length))
    }

    /// Whether the edges of each state are equally likely.
    pub fn has_equal_probabilities(&self) -> bool {
        let is_even =
            |state| self.generator.row(state).iter().flatten().map(|(_, p)| p).all_equal();
        (0..self.states.len()).all(is_even)
    }

    /// The ε-machine of the same process run backwards.
    ///
    /// # Errors
    /// If that is infinite, or too large.
    pub fn reverse(&self) -> Result<Self> {
        let measures = self.epsilon_machine()?.measures();
        match measures.has_finite_reverse() {
            Some(true) => {}
            Some(false) => fail!(Refused, "the reverse machine has infinitely many states"),
            None => fail!(Refused, "this process is too large to reverse"),
        }
        let too_large = || {
            error!(
                Refused,
                "the reverse machine is finite, but has over {MAX_PROCESS_STATES} states"
            )
        };
        let reverse = measures
            .reverse()
            .filter(|found| found.generator.states() <= MAX_PROCESS_STATES)
            .ok_or_else(too_large)?;
        let states = numbered(reverse.generator.states());
        let found =
            Automaton::of_generator(&reverse.generator, states, self.symbols.clone()).process()?;
        Ok(Self { states: numbered(found.states.len()), ..found })
    }
}

impl From<Machine> for Process {
    /// With equal probabilities on the edges of each state.
    fn from(machine: Machine) -> Self {
        Selection::new(machine.shape()).process(machine.into())
    }
}

impl Selection {
    /// A member with the probabilities that it has in a listing or a whole survey: those of [`Self::with_dirichlet`], or else equal ones.
    pub fn process(&self, member: Topology) -> Process {
        self.drawn_process(member, NO_DRAW)
    }

    fn drawn_process(&self, member: Topology, key: u64) -> Process {
        let process =
            Process::on(member, self.generator(member.index(), key, &member.dfa().table()));
        if self.dirichlet().is_some() || member.machine().is_some() {
            return process;
        }
        // Equal probabilities leave some states alike.
        Automaton::from(&process).process().unwrap_or(process)
    }
}

impl Ensemble {
    /// The endless sample that belongs to `seed`. [`Automaton::process`] measures and simulates one.
    pub fn automata(&self, seed: u64) -> impl Iterator<Item = Automaton> + '_ {
        (0..).map(move |number| {
            let drawn = self.draw(seed, number);
            let mut automaton =
                Automaton::of_generator(&drawn, numbered(drawn.states()), numbered(drawn.symbols));
            automaton.probabilities.take_if(|_| self.alpha.is_none());
            automaton
        })
    }
}

impl Sampler {
    /// The topologies that belong to `seed`, each with the probabilities of its draw. These are
    /// the probabilities that the selection's conditions were tested on.
    pub fn processes(&self, seed: u64) -> impl Iterator<Item = Process> + '_ {
        (0..).map(move |number| {
            let drawn = self.draw(seed, number, &mut 0);
            self.selection().drawn_process(drawn.topology(), drawn.key)
        })
    }
}
