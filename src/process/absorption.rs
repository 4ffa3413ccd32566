//! Where a model ends up from each of its transient states, and how soon.

use super::{Automaton, Source};
use crate::data::quoting::label;
use crate::grid::{Grid, probability};
use crate::measure::matrices::Matrices;
use itertools::Itertools;
use serde::Serialize;
use std::fmt;

/// The closed classes of a model, and the way to them. It prints as the end of `finitary show` does.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Absorption {
    /// The sets of states that are never left.
    pub closed_classes: Vec<ClosedClass>,
    /// All other states.
    pub transient_states: Vec<TransientState>,
}

/// States that lead to each other, and to no other.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ClosedClass {
    /// Their names.
    pub states: Vec<String>,
    /// Whether this is one state without an edge, where a series ends.
    pub is_terminal: bool,
    /// The name of its ε-machine, if the model is unifilar and that has one.
    pub name: Option<String>,
}

/// A state that is left for good in the end.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TransientState {
    /// Its name.
    pub state: String,
    /// The probability of ending in each closed class.
    pub probabilities: Vec<f64>,
    /// The mean number of steps until one is entered.
    pub mean_steps: f64,
}

/// For each `transient` state: the chance of each class, and then the mean steps. States are
/// eliminated in turn, and nothing is ever subtracted, so rare exits keep their digits.
fn solve(matrices: &Matrices, transient: &[usize], classes: &[Vec<usize>]) -> Vec<Vec<f64>> {
    let steps = transient.len() + classes.len();
    let mut column = vec![0; matrices.states];
    let groups =
        transient.iter().map(std::slice::from_ref).chain(classes.iter().map(Vec::as_slice));
    for (at, states) in groups.enumerate() {
        states.iter().for_each(|&state| column[state] = at);
    }
    let row = |&state: &usize| {
        let mut row = vec![0.0; steps + 1];
        matrices.edges_of(state).for_each(|edge| row[column[edge.to]] += edge.probability);
        row[steps] = 1.0;
        row
    };
    let mut rows = transient.iter().map(row).collect_vec();
    for at in 0..rows.len() {
        let mut own = std::mem::take(&mut rows[at]);
        own[at] = 0.0;
        let leaving: f64 = own[..steps].iter().sum();
        own.iter_mut().for_each(|value| *value /= leaving);
        for row in rows.iter_mut().filter(|row| row.get(at).is_some_and(|&p| p > 0.0)) {
            let through = std::mem::take(&mut row[at]);
            row.iter_mut().zip(&own).for_each(|(sum, more)| *sum += through * more);
        }
        rows[at] = own;
    }
    rows.iter().map(|row| row[transient.len()..].to_vec()).collect()
}

impl Source<'_> {
    /// None if every state leads to every other.
    pub fn absorption(self) -> Option<Absorption> {
        let matrices = Some(self.joint_matrices()).filter(|all| !all.is_strongly_connected())?;
        let classes = matrices.closed_classes();
        let closed = classes.concat();
        let transient = (0..matrices.states).filter(|state| !closed.contains(state)).collect_vec();
        let class = |class: &Vec<usize>| {
            let states = class.iter().map(|&state| self.states()[state].clone()).collect_vec();
            let is_terminal = matrices.is_terminal(class[0]);
            let name = match self {
                Self::Process(process) if !is_terminal => {
                    let own = process.generator.within(class);
                    Automaton::of_generator(&own, states.clone(), process.symbols.clone())
                        .identify()
                        .topology
                }
                _ => None,
            };
            ClosedClass { states, is_terminal, name: name.map(|topology| topology.name()) }
        };
        let state = |(&state, row): (&usize, Vec<f64>)| TransientState {
            state: self.states()[state].clone(),
            probabilities: row[..classes.len()].into(),
            mean_steps: row[classes.len()],
        };
        Some(Absorption {
            closed_classes: classes.iter().map(class).collect(),
            transient_states: transient
                .iter()
                .zip(solve(&matrices, &transient, &classes))
                .map(state)
                .collect(),
        })
    }
}

impl Absorption {
    /// One object on one line, with the keys that `finitary show --json` has for it.
    pub fn to_json(&self) -> String {
        crate::data::json::to_json(self)
    }
}

impl fmt::Display for Absorption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut classes = Grid::new(["closed class", "states", "ε-machine"]);
        for (nth, class) in (1..).zip(&self.closed_classes) {
            let machine = if class.is_terminal {
                Some("none: series end here")
            } else {
                class.name.as_deref()
            };
            let states = class.states.iter().map(|name| label(name)).join(", ");
            classes.push([format!("{nth}"), states, machine.unwrap_or("").into()]);
        }
        f.write_str(&classes.without_empty_columns().to_left_text())?;
        if self.transient_states.is_empty() {
            return Ok(());
        }
        let ends = (1..=self.closed_classes.len()).map(|nth| format!("ends in {nth}"));
        let mut states = Grid::new(
            ["transient state".into()].into_iter().chain(ends).chain(["mean steps".into()]),
        );
        for TransientState { state, probabilities, mean_steps } in &self.transient_states {
            let chances = probabilities.iter().copied().map(probability);
            states.push(
                [label(state)].into_iter().chain(chances).chain([format!("{mean_steps:.6}")]),
            );
        }
        write!(f, "\n{}", states.to_text())
    }
}
