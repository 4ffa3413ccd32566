//! The options that select machines.

use super::Span;
use clap::Args;
use finitary::enumeration::Condition;
use finitary::{Class, Ensemble, Error, Result, Selection, Shape};
use itertools::Itertools;

#[derive(Args)]
pub struct InClass {
    /// topological: states differ in the words they allow; general: every finitary process
    #[arg(long, value_name = "CLASS", default_value_t)]
    pub class: Class,
}

#[derive(Args)]
pub struct Select {
    /// Number of states
    #[arg(value_name = "N")]
    pub states: usize,
    /// Number of symbols, or with --inputs of outputs
    #[arg(value_name = "K")]
    pub symbols: usize,
    /// Only transducers with this number of inputs: input x with output y is symbol x·K + y, and every state answers every input
    #[arg(long, value_name = "I", help_heading = "Selection")]
    pub inputs: Option<usize>,
    #[command(flatten)]
    pub of: InClass,
    /// Only these indices; TO is excluded
    #[arg(long, value_name = "FROM..TO", help_heading = "Selection")]
    pub range: Option<Span>,
    /// Only machines with this number of edges
    #[arg(long, value_name = "E|MIN..=MAX", help_heading = "Selection")]
    pub edges: Option<Span>,
    /// Only machines that use every symbol
    #[arg(long, help_heading = "Selection")]
    pub full_alphabet: bool,
    /// Only the lowest index of each class under permutations of the symbols (K up to 8)
    #[arg(long, help_heading = "Selection")]
    pub up_to_symbols: bool,
    /// Only machines that meet this, such as 'markov_order < inf' or 'excess_entropy - 2*entropy_rate > 0.5'; repeat it for "and"
    #[arg(
        long = "where",
        value_name = "'MEASURE OP NUMBER'",
        allow_hyphen_values = true,
        help_heading = "Selection"
    )]
    pub conditions: Vec<Condition>,
}

impl Select {
    /// For a command that has no `--dirichlet`.
    pub fn selection(&self) -> Result<Selection> {
        let mut measures = self.conditions.iter().flat_map(Condition::measures);
        if let Some(measure) = measures.find(|measure| measure.needs_probabilities())
            && self.of.class == Class::General
        {
            let conditions =
                self.conditions.iter().map(|each| format!("--where '{each}'")).join(" ");
            return Err(Error::Argument(format!(
                "{} needs unequal edge probabilities, which general topologies lack; a survey can draw them: \
                 `finitary survey {} {} --class general --dirichlet 1 {conditions}`",
                measure, self.states, self.symbols
            )));
        }
        self.with_dirichlet(None, 0)
    }

    /// What a sample is drawn from if the machines are too large for a shape.
    pub fn ensemble(&self, alpha: Option<f64>) -> Result<Option<Ensemble>> {
        if self.inputs.is_some() {
            return Ok(None);
        }
        let Err(limit) = Shape::new(self.states, self.symbols) else { return Ok(None) };
        let ensemble = Ensemble::new(self.states, self.symbols, self.of.class)?;
        if self.range.is_some()
            || self.edges.is_some()
            || self.up_to_symbols
            || !self.conditions.is_empty()
        {
            return Err(Error::Argument(format!(
                "{limit}; past that a sample takes no selection but --class and --full-alphabet"
            )));
        }
        let ensemble = if self.full_alphabet { ensemble.with_full_alphabet() } else { ensemble };
        alpha.map_or(Ok(ensemble), |alpha| ensemble.with_dirichlet(alpha)).map(Some)
    }

    pub fn with_dirichlet(&self, alpha: Option<f64>, seed: u64) -> Result<Selection> {
        let mut selection = match self.inputs {
            Some(inputs) => {
                Selection::of_transducers(self.states, inputs, self.symbols, self.of.class)?
            }
            None => Selection::of_class(Shape::new(self.states, self.symbols)?, self.of.class),
        };
        let shape = selection.shape();
        if let Some(Span { from, to }) = self.range {
            selection = selection.with_range(from.unwrap_or(0)..to.unwrap_or(shape.strings()))?;
        }
        if let Some(edges) = self.edges {
            selection = selection.with_edges(edges.sizes(0, usize::MAX)?)?;
        }
        if self.full_alphabet {
            selection = selection.with_full_alphabet();
        }
        if let Some(alpha) = alpha {
            selection = selection.with_dirichlet(alpha, seed)?;
        }
        selection =
            self.conditions.iter().copied().try_fold(selection, Selection::with_condition)?;
        if self.up_to_symbols { selection.up_to_symbols() } else { Ok(selection) }
    }
}
