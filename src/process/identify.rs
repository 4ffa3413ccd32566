//! Which machine is this?

use super::{Automaton, Process};
use crate::error::{Result, error};
use crate::measure::TOLERANCE;
use crate::measure::generator::Generator;
use crate::measure::matrices::Matrices;
use crate::{Class, Machine, Topology};
use itertools::Itertools;

/// What an [`Automaton`] turned out to be.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Identification {
    /// Why it is no ε-machine. Empty if it is one.
    pub faults: Vec<String>,
    /// The machine itself, or else the minimal machine of its one recurrent part.
    pub machine: Option<Machine>,
    /// The same in the class that was asked for. It is there also where it is no [`Machine`].
    pub topology: Option<Topology>,
    /// The same with its probabilities, if it was given any or is a [`Machine`].
    /// With given ones it may be too large to have a topology.
    pub process: Option<Process>,
    /// For each state of the machine, the names of the states that it stands for.
    pub states: Vec<Vec<String>>,
    /// The name of each symbol.
    pub symbols: Vec<String>,
    /// Whether every state that was given can be reached from every other.
    pub is_strongly_connected: bool,
}

impl Identification {
    /// The machine that was found, numbered as it is shown, with the names that were given.
    pub fn automaton(&self) -> Option<Automaton> {
        let plain = |topology: Topology| Automaton {
            states: self.states.iter().map(|names| names.join(",")).collect(),
            symbols: self.symbols.clone(),
            ..topology.dfa().into()
        };
        self.process.as_ref().map(Automaton::from).or(self.topology.map(plain))
    }
}

impl Automaton {
    /// The least state that is equivalent to each state.
    pub(crate) fn equivalents(&self, class: Class) -> Vec<usize> {
        let Some(rows) = &self.probabilities else {
            return self.table.equivalents_in(class);
        };
        // A state's kind is the first state that predicts the next symbol as it does.
        let is_like = |p: usize, q: usize| {
            rows[p].iter().zip(&rows[q]).all(|(a, b)| (a - b).abs() <= TOLERANCE * a.max(*b))
        };
        let (mut firsts, mut kinds) = (Vec::new(), Vec::new());
        for state in 0..rows.len() {
            let kind = firsts.iter().copied().find(|&first| is_like(first, state)).unwrap_or(state);
            if kind == state {
                firsts.push(state);
            }
            kinds.push(kind);
        }
        self.table.equivalents(|state| kinds[state])
    }

    /// Finds the canonical machine, and says what keeps this DFA from being it.
    pub fn identify(&self) -> Identification {
        self.identify_in(Class::Topological)
    }

    /// Like [`Self::identify`], in any class. Where there are probabilities, they decide
    /// which states are equivalent, to within one part in 10⁹, and the class plays no part.
    pub fn identify_in(&self, class: Class) -> Identification {
        let all = || 0..self.states.len();
        let names =
            |states: &[usize]| states.iter().map(|&q| self.states[q].escape_debug()).join(", ");
        let least = self.equivalents(class);
        let has_edge = |q: usize| self.table.degree(q) > 0;
        let is_recurrent = |part: &Vec<usize>| has_edge(part[0]) && self.table.is_closed(part);
        let (parts, others): (Vec<_>, Vec<_>) =
            self.table.components().into_iter().sorted().partition(is_recurrent);
        let cut_off = others.concat().into_iter().sorted().collect_vec();

        let mut faults = Vec::new();
        let (dead, transient): (Vec<usize>, Vec<usize>) =
            cut_off.iter().partition(|&&q| !has_edge(q));
        if !dead.is_empty() {
            faults.push(format!("no edge leaves {{{}}}", names(&dead)));
        }
        if !transient.is_empty() {
            faults.push(format!(
                "not strongly connected: {{{}}} can be left for good, and is then cut off",
                names(&transient)
            ));
        }

        if parts.len() > 1 {
            let parts = parts.iter().map(|part| format!("{{{}}}", names(part))).join(", ");
            faults.push(format!("not strongly connected: {parts} are cut off from each other"));
        }
        for class in
            all().into_group_map_by(|&q| least[q]).into_values().filter(|c| c.len() > 1).sorted()
        {
            faults.push(format!("not minimal: the states {{{}}} are equivalent", names(&class)));
        }

        if self.observed.pairs.is_some() {
            faults = vec!["it has an input, and is a transducer".into()];
        }
        let mut found = Identification {
            faults,
            machine: None,
            topology: None,
            process: None,
            states: Vec::new(),
            symbols: self.symbols.clone(),
            is_strongly_connected: cut_off.is_empty() && parts.len() == 1,
        };
        if self.observed.pairs.is_some() {
            return found;
        }
        let merged =
            |part: &Vec<usize>| part.iter().map(|&q| least[q]).sorted().dedup().collect_vec();
        if let Ok(classes) = parts.iter().map(merged).unique().exactly_one() {
            let (topology, order) = self.table.canonical_order(&classes, &least);
            match topology {
                Err(error) if self.probabilities.is_none() => {
                    found.faults.push(format!("its minimal machine has no name: {error}"))
                }
                topology => self.describe(&mut found, topology.ok(), &order, &least),
            }
        }
        if let (Some(process), [part]) = (&mut found.process, &parts[..])
            && process.states.len() < part.len()
            && self.probabilities.is_some()
        {
            process.observed.shares = self.shares(part);
        }
        found
    }

    /// The process that it generates. Without probabilities, each state's are equal. States that
    /// predict alike are joined, unless it has transient states or was fitted: then this is
    /// [`Self::with_all_states`].
    ///
    /// # Errors
    /// If it has no edge.
    pub fn process(&self) -> Result<Process> {
        match self.table.edges() == 0
            || self.table.is_strongly_connected()
                && self.observed.counts.is_none()
                && self.observed.spreads.is_none()
                && self.observed.pairs.is_none()
        {
            true => self.epsilon_machine(),
            false => Ok(self.with_all_states()),
        }
    }

    /// The process on all its states, none joined and none dropped.
    pub fn with_all_states(&self) -> Process {
        let weighted = self.clone().or_equal_probabilities();
        let found = weighted.identify();
        if let Some(process) = found.process.filter(|_| found.faults.is_empty()) {
            return process;
        }
        // A file lists the states without an edge last.
        let all = (0..self.states.len()).collect_vec();
        let order = all.iter().copied().sorted_by_key(|&q| self.table.degree(q) == 0).collect_vec();
        let probabilities = order.iter().flat_map(|&state| self.prediction(state));
        let process = Process {
            generator: Generator::on(&self.table.quotient(&order, &all), probabilities),
            topology: None,
            is_minimal: false,
            states: order.iter().map(|&state| self.states[state].clone()).collect(),
            symbols: self.symbols.clone(),
            observed: self.observed.quotient(&self.table, &order, &all),
        };
        process.with_a_symbol_for_each_state()
    }

    /// The ε-machine of its recurrent part, after joining states and dropping transient ones.
    ///
    /// # Errors
    /// Unless just one part is recurrent, once equivalent states are joined.
    pub fn epsilon_machine(&self) -> Result<Process> {
        let found = self.clone().or_equal_probabilities().identify();
        found
            .process
            .ok_or_else(|| error!(Data, "this is no ε-machine: {}", found.faults.join("; ")))
    }

    /// Fills in the machine whose states are the classes of `order`.
    fn describe(
        &self,
        found: &mut Identification,
        topology: Option<Topology>,
        order: &[usize],
        least: &[usize],
    ) {
        let members = |&class: &usize| {
            self.states
                .iter()
                .zip(least)
                .filter(|(_, of)| **of == class)
                .map(|(name, _)| name.clone())
                .collect()
        };
        found.topology = topology;
        found.machine = topology.and_then(|topology| topology.machine());
        found.states = order.iter().map(members).collect();
        if self.probabilities.is_some() || found.machine.is_some() {
            let probabilities = order.iter().flat_map(|&class| self.prediction(class));
            found.process = Some(Process {
                generator: Generator::on(&self.table.quotient(order, least), probabilities),
                topology,
                is_minimal: true,
                states: found.states.iter().map(|names| names.join(",")).collect(),
                symbols: self.symbols.clone(),
                observed: self.observed.quotient(&self.table, order, least),
            });
        }
    }

    /// The long-run share of each of its own states, where `part` is the one recurrent class.
    fn shares(&self, part: &[usize]) -> Vec<(String, f64)> {
        let probabilities = (0..self.states.len()).flat_map(|state| self.prediction(state));
        let pi = Matrices::from(&Generator::on(&self.table, probabilities)).stationary(part);
        self.states.iter().cloned().zip(pi).collect()
    }
}
