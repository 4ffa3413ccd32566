//! Which symbol of the data is which of a machine. They are matched by name, never by position.

use crate::data::quoting::label;
use crate::data::{Pairs, Series, symbol};
use crate::error::{Result, fail};
use crate::message::{Message, message};
use crate::setting::{INPUT, INPUT_FILE, SPLIT_AT_MISSING};

use itertools::Itertools;

/// The machine's number for each of the data's. A symbol that it lacks comes after its last,
/// and a missing value after that. With these comes the number of the input of each.
#[derive(Clone)]
pub struct Code([u8; 256], [u8; 256]);

impl Code {
    /// For data over the machine's own alphabet, in which no value is missing.
    pub fn same() -> Self {
        Self(std::array::from_fn(|symbol| symbol as u8), [0; 256])
    }

    #[inline(always)]
    pub fn of(&self, symbol: u8) -> usize {
        self.0[usize::from(symbol)].into()
    }

    pub fn input_of(&self, symbol: u8) -> usize {
        self.1[usize::from(symbol)].into()
    }
}

pub struct Matching<'a> {
    machine: &'a [String],
    pairs: Option<&'a Pairs>,
    /// Whether symbols that the machine lacks are allowed. None if no option would allow them.
    is_smooth: Option<bool>,
    /// What a user can do to allow them.
    pub cure: Message,
    pub code: Code,
    /// The data's symbols, and which of those were seen to occur.
    names: Vec<String>,
    is_met: [bool; 256],
    has_known: bool,
}

fn listed<'a>(names: impl Iterator<Item = &'a String>) -> String {
    let mut names = names.cloned().collect_vec();
    symbol::sort(&mut names);
    names.iter().map(|name| label(&symbol::clipped(name))).join(", ")
}

impl<'a> Matching<'a> {
    pub fn new(machine: &'a [String], pairs: Option<&'a Pairs>, is_smooth: Option<bool>) -> Self {
        let mut code = Code([machine.len() as u8; 256], [0; 256]);
        code.0[usize::from(Series::MISSING)] += 1;
        let cure = Message::from("");
        Self {
            machine,
            pairs,
            is_smooth,
            cure,
            code,
            names: Vec::new(),
            is_met: [false; 256],
            has_known: false,
        }
    }

    pub fn with_cure(self, cure: Message) -> Self {
        Self { cure, ..self }
    }

    fn met(&self) -> impl Iterator<Item = &String> {
        self.names.iter().zip(self.is_met).filter_map(|(name, is_met)| is_met.then_some(name))
    }

    fn foreign(&self) -> impl Iterator<Item = &String> {
        self.met().filter(|name| !self.machine.contains(name))
    }

    /// Refuses data that lack an input, or have one that a transducer has never seen.
    fn meet_inputs(&mut self, pairs: &Pairs, names: &[String], parts: &[&[u8]]) -> Result<()> {
        parts.iter().copied().flatten().for_each(|&symbol| self.is_met[usize::from(symbol)] = true);
        for (symbol, name) in names.iter().enumerate().filter(|(symbol, _)| self.is_met[*symbol]) {
            let (_, Some(input)) = Pairs::split(name, Some(pairs)) else {
                fail!(Settings, "this model has an input; give that of the data, with {INPUT} or {INPUT_FILE}"; INPUT, INPUT_FILE);
            };
            self.code.1[symbol] = pairs.input(input)? as u8;
        }
        if self.is_met[usize::from(Series::MISSING)] {
            fail!(Data, "a value is missing, which a model with an input cannot pass over; cut the series there with {SPLIT_AT_MISSING}"; SPLIT_AT_MISSING);
        }
        Ok(())
    }

    /// Takes in more of the data, which are positions in `names`. Those may have grown since the
    /// last call. A name counts only if it occurs.
    pub fn meet(&mut self, names: &[String], parts: &[&[u8]]) -> Result<()> {
        self.pairs.into_iter().try_for_each(|pairs| self.meet_inputs(pairs, names, parts))?;
        for (number, name) in self.code.0.iter_mut().zip(names).skip(self.names.len()) {
            let name = symbol::spelling_among(name, self.machine.contains(name)).into_owned();
            *number = self.machine.iter().take_while(|known| **known != name).count() as u8;
            self.names.push(name);
        }
        if self.names.iter().all(|name| self.machine.contains(name)) {
            self.has_known = true;
            return Ok(());
        }
        parts.iter().copied().flatten().for_each(|&symbol| self.is_met[usize::from(symbol)] = true);
        self.has_known |= self.met().count() > self.foreign().count();
        if self.foreign().next().is_none() || self.has_known && self.is_smooth == Some(true) {
            return Ok(());
        }
        let cure = match self.is_smooth {
            Some(false) if self.has_known => {
                let cure = &self.cure;
                message!("{cure} to allow for {}", listed(self.foreign()); cure)
            }
            _ if self.pairs.is_none() && self.met().all(|name| name.contains('|')) => {
                "the data have an input, and the machine has none".into()
            }
            _ => "they are matched by name".into(),
        };
        fail!(
            Data,
            "the data have the symbols {}, and the machine has {}; {cure}",
            listed(self.met()), listed(self.machine.iter()); cure
        )
    }

    /// A warning, if the data had symbols that the machine lacks.
    pub fn warning(&self) -> Option<Message> {
        self.foreign().next()?;
        Some(message!(
            "the machine has the symbols {}, and takes {} for ones that it has never seen",
            listed(self.machine.iter()),
            listed(self.foreign())
        ))
    }
}
