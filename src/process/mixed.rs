//! What an observer makes of a hidden Markov model: mixed states, the ε-machine and the entropy rate.

use super::{Automaton, HiddenMarkovModel, Process, Source, checked_curve};
use crate::error::Result;
use crate::machine::MAX_PROCESS_STATES;
use crate::measure::blocks::Surpluses;
use crate::measure::generator::Generator;
use crate::measure::matrices::{Matrices, Trajectory};
use crate::measure::mixed::Exploration;
use crate::measure::{Block, Effort, EntropyRate};
use crate::random::Stream;
use itertools::Itertools;

/// The mixed states that are listed where no end is found.
const FIRST_FEW: usize = 32;

/// A long series is one that takes `VISITS` visits to an edge, with a length within `LONG`.
const VISITS: usize = 1 << 27;
const LONG: [usize; 2] = [100, 20_000];

/// At its end, a state that is less likely than this is taken to be ruled out.
const RULED_OUT: f64 = 1e-30;

/// The beliefs of an observer who begins with the stationary distribution, breadth first. Without a
/// long run the observer takes all states to be alike. It prints as `finitary show --mixed-states` does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MixedStates {
    /// How many there are. None if no end was found within [`Self::LIMIT`]; there may still be one.
    pub count: Option<usize>,
    /// All of them, or else the first few.
    pub mixed: Vec<MixedState>,
    /// The names of the states that the beliefs are about.
    pub states: Vec<String>,
    /// The names of the symbols.
    pub symbols: Vec<String>,
}

/// One belief.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MixedState {
    /// A shortest word that leads to it.
    pub word: Vec<u8>,
    /// The probability of each state.
    pub belief: Vec<f64>,
    /// Whether the observer leaves it for good in the end. None if no end was found.
    pub is_transient: Option<bool>,
    /// Each edge to a mixed state that is listed, as (symbol, target, probability).
    pub edges: Vec<(usize, usize, f64)>,
}

impl MixedStates {
    /// The most mixed states that are followed.
    pub const LIMIT: usize = 10_000;
}

/// The machine that finitely many beliefs form, and its closed classes.
fn closed(found: &Exploration, symbols: usize) -> Option<(Matrices, Vec<Vec<usize>>)> {
    let matrices = found
        .is_finite
        .then(|| Matrices::from(&Generator { symbols, edges: found.edges.clone() }))?;
    let classes = matrices.closed_classes();
    Some((matrices, classes))
}

fn singly(states: &[usize]) -> Vec<Vec<usize>> {
    states.iter().map(|&state| vec![state]).collect()
}

/// The recurrent states of a model, with those that act alike taken as one.
struct Lumped {
    matrices: Matrices,
    pi: Vec<f64>,
    names: Vec<String>,
}

impl Lumped {
    fn new(model: &HiddenMarkovModel) -> Option<Self> {
        let blocks = model.matrices.lumps(model.recurrent.as_ref()?);
        let name = |block: &Vec<usize>| block.iter().map(|&state| &model.states[state]).join(",");
        Some(Self {
            matrices: model.matrices.quotient(&blocks),
            pi: blocks
                .iter()
                .map(|block| block.iter().map(|&state| model.pi[state]).sum())
                .collect(),
            names: blocks.iter().map(name).collect(),
        })
    }

    /// Beliefs that may be recurrent or soon lead to such: the one after a long series, the
    /// stationary one, and certainty of a state.
    fn seeds(&self) -> impl Iterator<Item = Vec<f64>> {
        let n = self.pi.len();
        let steps = VISITS / self.matrices.edges();
        let mut path = Trajectory::new(&self.matrices, &self.pi, Stream::new(0, 0));
        for _ in 0..steps.clamp(LONG[0], LONG[1]) {
            path.step();
        }
        let late = path.belief.iter().map(|&p| if p < RULED_OUT { 0.0 } else { p }).collect();
        let certain =
            (0..n).map(move |state| (0..n).map(|other| f64::from(other == state)).collect());
        [late, self.pi.clone()].into_iter().chain(certain.take(steps / (16 * MAX_PROCESS_STATES)))
    }

    /// Any closed class of beliefs generates the process, since the long run of the states is unique.
    fn unifilar(self) -> Option<(Matrices, Vec<String>)> {
        if self.matrices.is_unifilar() {
            return Some((self.matrices, self.names));
        }
        self.seeds().find_map(|seed| {
            let found = Exploration::new(&self.matrices, &seed, MAX_PROCESS_STATES);
            let (machine, classes) = closed(&found, self.matrices.symbols)?;
            let name = |(nth, &at): (usize, &usize)| match found.beliefs[at][..] {
                [(state, _)] => self.names[state].clone(),
                _ => format!("mix{nth}"),
            };
            Some((
                machine.quotient(&singly(&classes[0])),
                classes[0].iter().enumerate().map(name).collect(),
            ))
        })
    }
}

impl HiddenMarkovModel {
    /// The most recurrent mixed states that [`Self::epsilon_machine`] follows.
    pub const MACHINE_LIMIT: usize = MAX_PROCESS_STATES;

    /// The ε-machine that its recurrent mixed states form. None if no end of them was found within
    /// [`Self::MACHINE_LIMIT`], which does not prove that there is none.
    pub fn epsilon_machine(&self) -> Option<&Process> {
        let find = || {
            let (machine, names) = Lumped::new(self)?.unifilar()?;
            let rows = (0..machine.states).cartesian_product(0..machine.symbols);
            let edges = rows.map(|(state, a)| machine.row(state, a).first().copied()).collect();
            let generator = Generator { symbols: machine.symbols, edges };
            Automaton::of_generator(&generator, names, self.symbols.clone()).epsilon_machine().ok()
        };
        self.machine.get_or_init(find).as_ref()
    }

    /// Its entropy rate, between rigorous bounds. That takes up to about a second. It is NaN
    /// unless it [has a long run](Self::has_long_run).
    pub fn entropy_rate(&self) -> EntropyRate {
        if let Some(Process { generator, .. }) = self.epsilon_machine() {
            let rate = generator.entropy_rate(&generator.stationary());
            return EntropyRate::between(rate, rate);
        }
        let unknown = EntropyRate {
            lower: f64::NAN,
            upper: f64::NAN,
            estimate: f64::NAN,
            standard_error: None,
        };
        Lumped::new(self)
            .map_or(unknown, |Lumped { matrices, pi, .. }| EntropyRate::of(&matrices, &pi))
    }

    /// As [`Process::curve`].
    ///
    /// # Errors
    /// As that.
    pub fn curve(&self, length: usize) -> Result<Vec<Block>> {
        if let Some(machine) = self.epsilon_machine() {
            return machine.curve(length);
        }
        let Some(Lumped { matrices, pi, .. }) = Lumped::new(self) else {
            return Source::from(self).stationary().map(|_| Vec::new());
        };
        checked_curve(length, || {
            let rate = self.entropy_rate().estimate;
            Surpluses::over(vec![rate; pi.len()], &matrices, &pi, length, Effort::PRECISE)
                .blocks(rate, length)
        })
    }

    /// The beliefs about its states that an observer can come to, the transient ones included.
    ///
    /// ```
    /// # use finitary::*;
    /// let even = Automaton::parse("even", None)?.process()?;
    /// assert_eq!(HiddenMarkovModel::from(&even).mixed_states().count, Some(4));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn mixed_states(&self) -> MixedStates {
        let k = self.symbols.len();
        let found = Exploration::new(&self.matrices, &self.pi, MixedStates::LIMIT);
        let recurrent = closed(&found, k).map(|(_, classes)| classes.concat());
        let listed =
            if found.is_finite { found.beliefs.len() } else { FIRST_FEW.min(found.beliefs.len()) };
        let mut mixed = Vec::<MixedState>::new();
        for at in 0..listed {
            let mut belief = vec![0.0; self.states.len()];
            found.beliefs[at].iter().for_each(|&(state, p)| belief[state] = p);
            let word =
                found.parents[at].map(|(from, a)| [&mixed[from].word[..], &[a as u8]].concat());
            let edges = found.edges.iter().skip(at * k).take(k).enumerate();
            let edges = edges.filter_map(|(a, edge)| edge.map(|(to, p)| (a, to, p)));
            mixed.push(MixedState {
                word: word.unwrap_or_default(),
                belief,
                is_transient: recurrent.as_ref().map(|all| !all.contains(&at)),
                edges: edges.filter(|&(_, to, _)| to < listed).collect(),
            });
        }
        let (states, symbols) = (self.states.clone(), self.symbols.clone());
        MixedStates { count: found.is_finite.then_some(listed), mixed, states, symbols }
    }
}
