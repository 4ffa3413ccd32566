//! A machine as it was given, whether or not it is unifilar.

use super::edges::{Alphabet, Edge, EdgeList};
use super::{Automaton, HiddenMarkovModel, Observed, Process, named};
use crate::data::Pairs;
use crate::error::{Result, fail};
use crate::machine::Conditioning;
use crate::measure::matrices::Matrices;

/// What a name or a machine file holds.
#[derive(Clone, Debug, PartialEq)]
#[allow(clippy::large_enum_variant)]
pub enum Presentation {
    /// A state and a symbol fix the next state.
    Unifilar(Automaton),
    /// Some state has several edges on one symbol.
    Hidden(HiddenMarkovModel),
}

/// Either kind of model that gives series their probabilities.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Source<'a> {
    /// A unifilar model.
    Process(&'a Process),
    /// Any hidden Markov model.
    Hidden(&'a HiddenMarkovModel),
}

impl Presentation {
    /// As [`Automaton::parse`], and also `sns`, `mess3` and `mess3(X,ALPHA)`.
    ///
    /// # Errors
    /// As that.
    pub fn parse(text: &str, symbols: Option<usize>) -> Result<Self> {
        let Some(model) = named::hidden(text).transpose()? else {
            return Automaton::parse(text, symbols).map(Self::Unifilar);
        };
        if let Some(symbols) = symbols.filter(|&symbols| symbols != model.symbols.len()) {
            fail!(Argument, "{text} has {} symbols, not {symbols}", model.symbols.len());
        }
        Ok(Self::Hidden(model))
    }

    pub(crate) fn build(edges: Vec<Edge>, alphabet: Alphabet) -> Result<Self> {
        let list = EdgeList::new(edges, alphabet)?;
        match list.repeat(|&[from, symbol, _]| [from, symbol]) {
            Some(cause) if list.observed.pairs.is_some() => {
                Err(cause.with_advice("in a transducer, a state and a pair fix the next state"))
            }
            Some(cause) if list.has_probabilities() => {
                let mut model = HiddenMarkovModel::of_list(list)?;
                model.remarks.push(format!("this model is not unifilar ({cause})"));
                Ok(Self::Hidden(model))
            }
            _ => Automaton::of_list(list).map(Self::Unifilar),
        }
    }

    /// What a user should know about how its file was read.
    pub fn remarks(&self) -> &[String] {
        match self {
            Self::Unifilar(automaton) => &automaton.remarks,
            Self::Hidden(model) => &model.remarks,
        }
    }

    pub(crate) fn with_remarks(mut self, more: impl IntoIterator<Item = String>) -> Self {
        match &mut self {
            Self::Unifilar(automaton) => automaton.remarks.extend(more),
            Self::Hidden(model) => model.remarks.extend(more),
        }
        self
    }

    pub(crate) fn automaton(&self) -> Option<&Automaton> {
        if let Self::Unifilar(automaton) = self { Some(automaton) } else { None }
    }

    /// As a hidden Markov model, which an automaton becomes with all its states.
    ///
    /// # Errors
    /// If it has no edge.
    pub fn into_hidden(self) -> Result<HiddenMarkovModel> {
        match self {
            Self::Unifilar(automaton) if automaton.edges() == 0 => fail!(Data, "there is no edge"),
            Self::Unifilar(automaton) if automaton.observed.pairs.is_some() => {
                fail!(Data, "this model has an input, and is no process by itself")
            }
            Self::Unifilar(automaton) => Ok((&automaton.with_all_states()).into()),
            Self::Hidden(model) => Ok(model),
        }
    }

    /// The automaton, for work that needs one.
    ///
    /// # Errors
    /// If it is not unifilar.
    pub fn into_unifilar(self) -> Result<Automaton> {
        match self {
            Self::Unifilar(automaton) => Ok(automaton),
            Self::Hidden(model) => {
                let cause =
                    model.remarks.first().map_or("this model is not unifilar", |first| first);
                fail!(
                    Data,
                    "{cause}: it is a HiddenMarkovModel, and fitting one is a job for hmmlearn"
                )
            }
        }
    }
}

impl<'a> From<&'a Process> for Source<'a> {
    fn from(process: &'a Process) -> Self {
        Self::Process(process)
    }
}

impl<'a> From<&'a HiddenMarkovModel> for Source<'a> {
    fn from(model: &'a HiddenMarkovModel) -> Self {
        Self::Hidden(model)
    }
}

impl<'a> Source<'a> {
    pub(crate) fn symbols(self) -> &'a [String] {
        match self {
            Self::Process(process) => &process.symbols,
            Self::Hidden(model) => &model.symbols,
        }
    }

    pub(crate) fn states(self) -> &'a [String] {
        match self {
            Self::Process(process) => &process.states,
            Self::Hidden(model) => &model.states,
        }
    }

    pub(crate) fn observed(self) -> &'a Observed {
        match self {
            Self::Process(process) => &process.observed,
            Self::Hidden(model) => &model.observed,
        }
    }

    pub(crate) fn matrices(self) -> Matrices {
        match self {
            Self::Process(process) => (&process.generator).into(),
            Self::Hidden(model) => model.matrices.clone(),
        }
    }

    /// Its inputs and outputs, if it is a transducer.
    pub fn pairs(self) -> Option<&'a Pairs> {
        self.observed().pairs.as_ref()
    }

    pub(crate) fn conditioning(self) -> Conditioning {
        Pairs::conditioning(self.pairs(), self.symbols().len())
    }

    /// As [`Self::matrices`], but that a transducer gets the inputs that it has seen, so that each state's add up to 1.
    pub(crate) fn joint_matrices(self) -> Matrices {
        match self {
            Self::Process(process) => (&process.joint()).into(),
            Self::Hidden(model) => model.matrices.clone(),
        }
    }

    /// No two have the same name.
    pub(crate) fn distinct_states(self) -> Vec<String> {
        match self {
            Self::Process(process) => process.distinct_states(),
            Self::Hidden(model) => model.states.clone(),
        }
    }
}
