//! One machine, in any of the ways to give it.

use crate::options::InClass;
use crate::terminal::{in_file, read, say, warn};
use finitary::models::{Identification, Source};
use finitary::{Automaton, Class, Error, HiddenMarkovModel, Presentation, Process, Result};
use std::path::Path;

#[derive(clap::Args)]
pub struct Given {
    /// A name (n2_k2_id7, even, golden-mean, rip, nemo, rrxor, butterfly, sns, mess3(X,ALPHA)), a string with -k
    /// (0,1,-1,0), a CMPy string, or a file: an edge list, DOT, or finitary's JSON
    #[arg(allow_hyphen_values = true)]
    machine: String,
    /// The file is a Markov chain: a matrix, a table of from, to and probability, or DOT
    #[arg(long, conflicts_with = "symbols")]
    chain: bool,
    /// Number of symbols
    #[arg(short = 'k', long, value_name = "K")]
    symbols: Option<usize>,
    /// The machine is a transducer from a listing with this number of inputs
    #[arg(long, value_name = "I", conflicts_with = "chain")]
    inputs: Option<usize>,
    #[command(flatten)]
    of: InClass,
    /// One for each edge, in the order that `show` lists them, such as 1,0.3,7/10
    #[arg(long, value_name = "P,P,...", allow_hyphen_values = true)]
    probabilities: Vec<String>,
}

/// Fails if there is no machine. If it is not the DFA that was given, its faults say why.
pub fn identify(automaton: &Automaton, class: Class) -> Result<Identification> {
    let mut found = automaton.identify_in(class);
    if found.topology.is_none() && found.process.is_none() {
        // A machine that is too large for a name can still be shown as a process.
        found = automaton.clone().or_equal_probabilities().identify();
    }
    if found.topology.is_none() && found.process.is_none() {
        return Err(Error::data(format!("this is no ε-machine: {}", found.faults.join("; "))));
    }
    Ok(found)
}

/// Says that what follows is about another DFA than the one given, if so.
pub fn caveat(found: &Identification) -> Option<String> {
    let faults = found.faults.join("; ");
    (!faults.is_empty())
        .then(|| format!("this is no ε-machine: {faults}. Its minimal machine follows."))
}

fn is_file(text: &str, symbols: Option<usize>) -> bool {
    let path = Path::new(text);
    text == "-"
        || path.exists() && !path.is_dir()
        || !text.contains(';')
            && symbols.is_none()
            && text.contains(['/', '.'])
            && !(text.contains(',') && text.to_lowercase().starts_with("mess3"))
}

/// The machine as it was given.
pub fn presentation(text: &str, is_chain: bool, symbols: Option<usize>) -> Result<Presentation> {
    let path = Path::new(text);
    let file = || read(path, Automaton::MAX_FILE);
    let given = match is_file(text, symbols) {
        _ if is_chain => Presentation::read_chain(&file()?).map_err(in_file(path))?,
        true => Presentation::read(&file()?, symbols).map_err(in_file(path))?,
        false if text.contains(';') => Presentation::read(text.as_bytes(), symbols)?,
        false => Presentation::parse(text, symbols)?,
    };
    given.remarks().iter().for_each(|remark| say(remark));
    Ok(given)
}

/// The process that drives a transducer.
pub fn input_process(text: &str) -> Result<HiddenMarkovModel> {
    presentation(text, false, None)?.into_hidden()
}

/// A model with probabilities.
#[allow(clippy::large_enum_variant)]
pub enum Model {
    Process(Process),
    Hidden(HiddenMarkovModel),
}

impl Model {
    pub fn source(&self) -> Source<'_> {
        match self {
            Self::Process(process) => process.into(),
            Self::Hidden(model) => model.into(),
        }
    }

    pub fn with_start(self, name: Option<&str>) -> Result<Self> {
        match self {
            Self::Process(process) => process.with_start(name).map(Self::Process),
            Self::Hidden(model) => model.with_start(name).map(Self::Hidden),
        }
    }
}

/// The ε-machine, for work that needs one.
pub fn epsilon_machine(model: &HiddenMarkovModel) -> Result<&Process> {
    if !model.has_long_run() {
        return Err(Error::data("this needs an ε-machine, and the model has no one long run"));
    }
    model
        .epsilon_machine()
        .ok_or_else(|| Error::Refused(format!("this needs an ε-machine, and {}", no_end()).into()))
}

pub fn no_end() -> String {
    format!(
        "no end of the recurrent mixed states was found within {} of them",
        HiddenMarkovModel::MACHINE_LIMIT
    )
}

pub fn process(found: &Identification) -> Result<&Process> {
    let lacking = || {
        Error::Argument("this topology needs unequal probabilities: give --probabilities".into())
    };
    found.process.as_ref().ok_or_else(lacking)
}

impl Given {
    /// `is_chain` holds only if it is a file.
    pub fn new(
        machine: &str,
        is_chain: bool,
        symbols: Option<usize>,
        probabilities: &[String],
    ) -> Self {
        Self {
            machine: machine.into(),
            chain: is_chain && is_file(machine, symbols),
            symbols,
            inputs: None,
            of: InClass { class: Class::default() },
            probabilities: probabilities.into(),
        }
    }

    pub fn presentation(&self) -> Result<Presentation> {
        match presentation(&self.machine, self.chain, self.symbols)? {
            Presentation::Hidden(_) if !self.probabilities.is_empty() => Err(Error::Argument(
                "a model that is not unifilar has its own probabilities; leave out --probabilities"
                    .into(),
            )),
            given => match self.inputs {
                Some(inputs) => {
                    given.into_unifilar()?.with_inputs(inputs, false).map(Presentation::Unifilar)
                }
                None => Ok(given),
            },
        }
    }

    /// The model with all its states.
    pub fn model(&self) -> Result<Model> {
        let given = self.presentation()?;
        if let (Presentation::Unifilar(automaton), []) = (&given, &self.probabilities[..]) {
            let found = automaton.identify_in(Class::General);
            if let Some(topology) =
                found.topology.filter(|_| found.process.is_none() && found.faults.is_empty())
            {
                warn(&format!(
                    "with equal probabilities {topology} is a simpler process; give --probabilities"
                ));
            }
        }
        self.model_of(&given)
    }

    pub fn model_of(&self, given: &Presentation) -> Result<Model> {
        let automaton = match given {
            Presentation::Hidden(model) => return Ok(Model::Hidden(model.clone())),
            Presentation::Unifilar(automaton) if automaton.edges() == 0 => {
                return Err(Error::data("there is no edge"));
            }
            Presentation::Unifilar(automaton) => automaton,
        };
        let weighted = match self.probabilities()? {
            None => automaton.clone(),
            Some(list)
                if automaton.pairs().is_some()
                    || list.len() == automaton.edges()
                        && !automaton.identify().is_strongly_connected =>
            {
                automaton.clone().with_probabilities(&list)?
            }
            Some(list) => with_probabilities(&self.unweighted(automaton)?.0, &list)?,
        };
        Ok(Model::Process(weighted.with_all_states()))
    }

    /// Its ε-machine, after a word on how that differs from what was given.
    pub fn process(&self) -> Result<Process> {
        let found = match self.presentation()? {
            Presentation::Unifilar(automaton) => self.identify(&automaton)?,
            Presentation::Hidden(model) => return epsilon_machine(&model).cloned(),
        };
        caveat(&found).inspect(|caveat| say(caveat));
        process(&found).cloned()
    }

    fn probabilities(&self) -> Result<Option<Vec<f64>>> {
        let list = self.probabilities.join(",");
        (!self.probabilities.is_empty()).then(|| Automaton::parse_probabilities(&list)).transpose()
    }

    /// The machine before `--probabilities` is applied, and those.
    fn unweighted(&self, automaton: &Automaton) -> Result<(Identification, Option<Vec<f64>>)> {
        let probabilities = self.probabilities()?;
        let found = identify(automaton, self.of.class);
        let general = automaton.identify_in(Class::General);
        // Probabilities for all of its edges say which class is meant.
        let edges = general.automaton().map(|whole| whole.edges());
        if probabilities.as_ref().is_some_and(|given| Some(given.len()) == edges) {
            return Ok((general, probabilities));
        }
        let is_narrowed =
            general.faults.is_empty() && !found.as_ref().is_ok_and(|found| found.faults.is_empty());
        if let Some(name) = general.topology.filter(|_| is_narrowed) {
            say(&format!(
                "with unequal probabilities it is the ε-machine {name}: give --class general, or --probabilities"
            ));
        }
        Ok((found?, probabilities))
    }

    pub fn identify(&self, automaton: &Automaton) -> Result<Identification> {
        match self.unweighted(automaton)? {
            (found, Some(probabilities)) => weigh(&found, &probabilities),
            (found, None) => Ok(found),
        }
    }
}

fn with_probabilities(found: &Identification, probabilities: &[f64]) -> Result<Automaton> {
    found
        .automaton()
        .ok_or_else(|| Error::data("there is no machine"))?
        .with_probabilities(probabilities)
}

/// What `found` is with these probabilities. Its own faults stay on record.
fn weigh(found: &Identification, probabilities: &[f64]) -> Result<Identification> {
    let mut weighted = identify(&with_probabilities(found, probabilities)?, Class::General)?;
    weighted.faults.splice(..0, found.faults.iter().cloned());
    Ok(weighted)
}
