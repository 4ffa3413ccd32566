//! The diagram of each kind of machine.

use super::Diagram;
use crate::data::{Pairs, symbol::numbered};
use crate::machine::MAX_PROCESS_STATES;

use crate::measure::matrices::Matrices;
use crate::process::{Identification, MixedStates, Source};
use crate::{Automaton, HiddenMarkovModel, Machine, Process, Topology};
use itertools::{Itertools, izip};

/// A history with more characters would not fit in a state.
const LONGEST_HISTORY: usize = 24;

fn of_automaton(topology: Option<Topology>, automaton: &Automaton) -> Diagram {
    let Automaton { states, symbols, table, probabilities, .. } = automaton;
    let edge = |(at, to): (usize, &Option<usize>)| {
        let from = at / table.symbols;
        let symbol = at % table.symbols;
        Some((from, symbol, (*to)?, probabilities.as_ref().map(|all| all[from][symbol])))
    };
    let title = topology.map_or("process".into(), |topology| topology.name());
    Diagram::new(&title, states, symbols, table.targets.iter().enumerate().filter_map(edge))
}

/// Adds what a model has beside its edges, and marks the states that it leaves for good.
fn with_source(mut diagram: Diagram, source: Source<'_>) -> Diagram {
    let matrices = source.matrices();
    diagram.states.iter_mut().for_each(|state| state.is_transient = true);
    for state in matrices.closed_classes().concat() {
        diagram.states[state].is_transient = false;
    }
    diagram.shares = matrices.is_strongly_connected().then(|| source.stationary().ok()).flatten();
    diagram.observed = source.observed().clone();
    let Some(pairs) = source.pairs() else { return diagram };
    diagram.symbols = source.symbols().iter().map(|name| Pairs::label(name, Some(pairs))).collect();
    let when = if pairs.is_after { " The input comes after the output." } else { "" };
    diagram.legend = Some(format!("On an edge: output|input:probability.{when}"));
    diagram.with_arrows(0.0)
}

impl Machine {
    /// A picture of the machine.
    pub fn diagram(&self) -> Diagram {
        self.0.diagram()
    }
}

impl Topology {
    /// A picture of the topology. It shows probabilities only if it is a [`Machine`].
    pub fn diagram(&self) -> Diagram {
        match self.machine() {
            Some(machine) => Process::from(machine).diagram(),
            None => of_automaton(Some(*self), &self.dfa().into()),
        }
    }
}

impl Process {
    /// A picture of the process. If it was fitted to data, each state shows the shortest history
    /// that leads to it, and its shade shows its share.
    pub fn diagram(&self) -> Diagram {
        let mut diagram = with_source(of_automaton(self.topology, &self.into()), self.into());
        let is_fitted = self.observed.counts.is_some() && self.states.len() > 1;
        if let Some(shares) = is_fitted.then(|| self.shares()).flatten() {
            let most = shares.iter().copied().fold(0.0, f64::max);
            for (state, history, share) in
                izip!(&mut diagram.states, self.histories(&shares), &shares)
            {
                state.history = history.filter(|text| text.chars().count() <= LONGEST_HISTORY);
                state.shade = Some((share / most).sqrt());
            }
            diagram.shares = Some(shares);
            let legend = "Below a state's name: the shortest history that leads to it.";
            let shades = format!(
                "{legend}\nDarker states are more common, up to {:.0}% of the time.",
                100.0 * most
            );
            diagram.legend = Some(diagram.legend.take().into_iter().chain([shades]).join("\n"));
        }
        diagram
    }
}

impl HiddenMarkovModel {
    /// A picture of the model.
    pub fn diagram(&self) -> Diagram {
        let edges: Vec<_> =
            self.edges().into_iter().map(|(p, a, q, x)| (p, a, q, Some(x))).collect();
        with_source(
            Diagram::new("hidden Markov model", &self.states, &self.symbols, edges),
            self.into(),
        )
    }
}

impl MixedStates {
    /// A picture of those that are listed, by their numbers. Transient ones are dashed, and the first says `start`.
    pub fn diagram(&self) -> Diagram {
        let edges = self.mixed.iter().enumerate();
        let edges = edges.flat_map(|(from, mixed)| {
            mixed.edges.iter().map(move |&(a, to, p)| (from, a, to, Some(p)))
        });
        let title = if self.count.is_some() { "mixed states" } else { "the first mixed states" };
        let n = self.mixed.len();
        let edges = edges.collect_vec();
        let matrices = Matrices::new(
            n,
            self.symbols.len(),
            edges.iter().map(|&(p, a, q, x)| (p, a, q, x.unwrap_or(0.0)).into()),
        );
        let mut diagram = Diagram::new(title, &numbered(n), &self.symbols, edges);
        for (state, mixed) in diagram.states.iter_mut().zip(&self.mixed) {
            state.is_transient = mixed.is_transient == Some(true);
        }
        diagram.states[0].history = Some("start".into());
        if let (Some(..=MAX_PROCESS_STATES), Some(class)) = (self.count, matrices.recurrent_class())
        {
            diagram.shares = Some(matrices.stationary(&class));
        }
        diagram
    }
}

impl Identification {
    /// A picture of the machine, if there is one, with the names that were given.
    pub fn diagram(&self) -> Option<Diagram> {
        let plain = || Some(of_automaton(self.topology, &self.automaton()?));
        self.process.as_ref().map(Process::diagram).or_else(plain)
    }
}
