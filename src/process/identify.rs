//! Which machine is this?

use super::{Automaton, Process};
use crate::error::{Error, Result};
use crate::machine::Table;
use crate::measure::{TOLERANCE, generator::Generator};
use crate::{Class, Dfa, Machine, Shape, Topology};
use itertools::Itertools;
use std::collections::HashMap;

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
    /// Whether each state reaches each state.
    fn reachability(&self) -> Vec<Vec<bool>> {
        let from = |root: usize| {
            let (mut seen, mut open) = (vec![false; self.rows.len()], vec![root]);
            while let Some(state) = open.pop() {
                if !std::mem::replace(&mut seen[state], true) {
                    open.extend(self.rows[state].iter().flatten());
                }
            }
            seen
        };
        (0..self.rows.len()).map(from).collect()
    }

    /// The least state that is equivalent to each state.
    fn equivalents(&self, class: Class) -> Vec<usize> {
        let all = 0..self.rows.len();
        let kinds: Vec<Option<usize>> = match &self.probabilities {
            Some(rows) => {
                // Each state joins the first that predicts the next symbol as it does.
                let is_like = |p: usize, q: usize| {
                    rows[p].iter().zip(&rows[q]).all(|(a, b)| (a - b).abs() <= TOLERANCE)
                };
                let mut firsts = Vec::new();
                let kind = |q| {
                    firsts.extend((!firsts.iter().any(|&p| is_like(p, q))).then_some(q));
                    firsts.iter().copied().find(|&p| is_like(p, q))
                };
                all.map(kind).collect()
            }
            // With generic probabilities, a state that has a choice is like no other.
            None => all
                .map(|q| {
                    (class == Class::General && self.rows[q].iter().flatten().count() > 1)
                        .then_some(q)
                })
                .collect(),
        };
        let mut least = vec![0; self.rows.len()];
        loop {
            let mut first = HashMap::new();
            let signature =
                |row: &[Option<usize>]| row.iter().map(|t| t.map(|t| least[t])).collect_vec();
            let refined = self
                .rows
                .iter()
                .enumerate()
                .map(|(q, row)| *first.entry((kinds[q], signature(row))).or_insert(q));
            match refined.collect_vec() {
                refined if refined == least => return least,
                refined => least = refined,
            }
        }
    }

    /// Finds the canonical machine, and says what keeps this DFA from being it.
    pub fn identify(&self) -> Identification {
        self.identify_in(Class::Topological)
    }

    /// Like [`Self::identify`], in any class. Where there are probabilities, they decide
    /// which states are equivalent, to within 10⁻⁹, and the class plays no part.
    pub fn identify_in(&self, class: Class) -> Identification {
        let all = || 0..self.rows.len();
        let names =
            |states: &[usize]| states.iter().map(|&q| self.states[q].escape_debug()).join(", ");
        let (reaches, least) = (self.reachability(), self.equivalents(class));
        let has_edge = |q: usize| self.rows[q].iter().any(Option::is_some);
        let is_recurrent = |q: usize| has_edge(q) && all().all(|p| !reaches[q][p] || reaches[p][q]);
        let (recurrent, cut_off): (Vec<usize>, Vec<usize>) = all().partition(|&q| is_recurrent(q));
        let reached = |&q: &usize| all().filter(|&p| reaches[q][p]).collect_vec();
        let parts = recurrent.iter().map(reached).unique().collect_vec();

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

        let mut found = Identification {
            faults,
            machine: None,
            topology: None,
            process: None,
            states: Vec::new(),
            symbols: self.symbols.clone(),
        };
        let merged =
            |part: &Vec<usize>| part.iter().map(|&q| least[q]).sorted().dedup().collect_vec();
        if let Ok(classes) = parts.iter().map(merged).unique().exactly_one() {
            let (topology, order) = self.quotient(&classes, &least);
            match topology {
                Err(error) if self.probabilities.is_none() => {
                    found.faults.push(format!("its minimal machine has no name: {error}"))
                }
                topology => self.describe(&mut found, topology.ok(), &order, &least),
            }
        }
        found
    }

    /// The process that it generates, after joining states and dropping transient ones.
    /// Without probabilities, each state's are equal.
    pub fn process(&self) -> Result<Process> {
        let mut weighted = self.clone();
        weighted.probabilities =
            Some((0..self.rows.len()).map(|state| self.prediction(state)).collect());
        let found = weighted.identify();
        found.process.ok_or_else(|| {
            Error::Data(format!("this is no ε-machine: {}", found.faults.join("; ")))
        })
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
        (found.topology, found.machine) =
            (topology, topology.and_then(|topology| topology.machine()));
        found.states = order.iter().map(members).collect();
        if self.probabilities.is_some() || found.machine.is_some() {
            let number: HashMap<usize, usize> = order.iter().copied().zip(0..).collect();
            let row = |&class: &usize| self.rows[class].iter().zip(self.prediction(class));
            let edges = order
                .iter()
                .flat_map(row)
                .map(|(target, p)| target.map(|q| (number[&least[q]], p)));
            found.process = Some(Process {
                generator: Generator { symbols: self.symbols.len(), edges: edges.collect() },
                topology,
                states: found.states.iter().map(|names| names.join(",")).collect(),
                symbols: self.symbols.clone(),
            });
        }
    }

    /// The topology on a closed set of classes, and those classes breadth first from its root.
    fn quotient(&self, classes: &[usize], least: &[usize]) -> (Result<Topology>, Vec<usize>) {
        let named = Shape::new(classes.len(), self.symbols.len()).and_then(|shape| {
            let (mut table, targets) =
                (Table::empty(shape), classes.iter().flat_map(|&class| &self.rows[class]));
            let number = |q: usize| classes.partition_point(|&class| class < least[q]) as i8;
            table
                .targets
                .iter_mut()
                .zip(targets)
                .for_each(|(entry, target)| *entry = target.map_or(-1, number));
            let topology = Dfa::pack(&table.rooted_at(0).unwrap_or(table)).topology()?;
            let canonical = Some(topology.dfa().table());
            Ok((
                topology,
                (0..classes.len()).take_while(|&root| table.rooted_at(root) != canonical).count(),
            ))
        });
        let mut order = vec![classes[named.as_ref().map_or(0, |(_, root)| *root)]];
        for labelled in 0..classes.len() {
            for &target in self.rows[order[labelled]].iter().flatten() {
                if !order.contains(&least[target]) {
                    order.push(least[target]);
                }
            }
        }
        (named.map(|(topology, _)| topology), order)
    }
}
