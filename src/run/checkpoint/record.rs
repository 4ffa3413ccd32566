//! A job and a state as each format version stores them.
//!
//! Version 2 adds lists of named values, so a later option needs only a new name. A job
//! is written in the lowest version that can express it.

use super::codec;
use crate::error::{Error, Result, fail};
use crate::machine::limits::{MAX_STATES, MAX_SYMBOLS};
use crate::run::{Domain, Draws, Enumeration, Job, Shard, State};
use crate::{Class, Selection, Shape};
use serde::{Deserialize, Serialize};

pub const NEWEST_VERSION: u32 = 2;

/// Version 1 stores a command as its place in this list, and `sample` as a `list` with draws.
const FIRST_COMMANDS: [&str; 4] = ["count", "list", "survey", "infer"];

type Settings = Vec<(String, String)>;

/// What every version stores after the command.
#[derive(Serialize, Deserialize)]
struct Core {
    options: String,
    selections: Vec<SelectionRecord>,
    draws: Option<(u64, u64)>,
    shard: (u32, u32),
}

#[derive(Serialize, Deserialize)]
struct SelectionRecord {
    shape: (usize, usize),
    range: (u128, u128),
    edges: (usize, usize),
    full_alphabet: bool,
    up_to_symbols: bool,
}

/// What version 2 stores after that.
#[derive(Default, Serialize, Deserialize)]
struct Extension {
    /// These hold for every selection.
    selecting: Settings,
    settings: Settings,
    attachment: Vec<u8>,
}

/// A domain in the terms of the format, which knows only selections and draws.
pub struct Stored {
    selections: Vec<Selection>,
    pub draws: Option<Draws>,
}

impl Stored {
    /// None for an ensemble. A search is stored as one draw with its seed, from the topologies of
    /// one state; its options have its true size.
    pub fn of(domain: &Domain) -> Option<Self> {
        let (selections, draws) = match *domain {
            Domain::Enumeration(ref all) => (all.0.clone(), None),
            Domain::Sample(ref selection, draws) => (vec![selection.clone()], Some(draws)),
            Domain::Ensemble(..) => return None,
            Domain::Rounds { symbols, seed, .. } => {
                let shape = Shape::new(1, symbols.min(MAX_SYMBOLS)).ok()?;
                (vec![Selection::of_class(shape, Class::General)], Some(Draws { count: 1, seed }))
            }
        };
        Some(Self { selections, draws })
    }

    pub fn main(&self) -> &Selection {
        &self.selections[self.selections.len() - 1]
    }

    fn domain(self, name: &str, options: &str) -> Result<Domain> {
        let number_after = |words: &str| {
            let number = options.split_once(words).and_then(|(_, rest)| rest.split(' ').next());
            let number = number.and_then(|text| text.parse().ok()).filter(|&number| number > 0);
            number.ok_or_else(|| Error::data("the size of the search is missing"))
        };
        Ok(match self.draws {
            Some(Draws { seed, .. }) if name == "search" => Domain::Rounds {
                max_states: number_after("--max-states ")?,
                symbols: number_after("an alphabet of ")?,
                seed,
            },
            Some(draws) => Domain::Sample(self.main().clone(), draws),
            None => Domain::Enumeration(Enumeration(self.selections)),
        })
    }
}

fn first_command(job: &Job, main: &Selection) -> Option<u32> {
    let name = if job.name == "sample" { "list" } else { &job.name };
    let is_plain =
        job.settings.is_empty() && job.attachment.is_empty() && main.settings().is_empty();
    (0..).zip(FIRST_COMMANDS).find(|&(_, first)| is_plain && first == name).map(|(code, _)| code)
}

/// The header of a checkpoint, in the lowest version that can express its job.
pub struct Record {
    pub version: u32,
    pub bytes: Vec<u8>,
}

/// None if no version can express it.
pub fn encode_job(job: &Job) -> Option<Record> {
    let record = |selection: &Selection| SelectionRecord {
        shape: (selection.shape.states(), selection.shape.symbols()),
        range: (selection.range.start, selection.range.end),
        edges: selection.edges.clone().into_inner(),
        full_alphabet: selection.full_alphabet,
        up_to_symbols: selection.up_to_symbols,
    };
    let stored = Stored::of(&job.domain)?;
    let core = Core {
        options: job.options.clone(),
        selections: stored.selections.iter().map(record).collect(),
        draws: stored.draws.map(|draws| (draws.count, draws.seed)),
        shard: (job.shard.index(), job.shard.count()),
    };
    if let Some(code) = first_command(job, stored.main()) {
        return Some(Record { version: 1, bytes: codec::encode(&(code, core)) });
    }
    let extension = Extension {
        selecting: stored.main().settings(),
        settings: job.settings.clone(),
        attachment: job.attachment.to_vec(),
    };
    Some(Record { version: 2, bytes: codec::encode(&(&job.name, core, extension)) })
}

/// None if the bytes are no record, and an error if this release cannot make sense of it.
pub fn decode_job(version: u32, bytes: &[u8]) -> Option<Result<Job>> {
    let (name, core, extension): (String, Core, Extension) = if version == 1 {
        let (code, core): (u32, Core) = codec::decode(bytes)?;
        let name = *FIRST_COMMANDS.get(code as usize)?;
        let name = if name == "list" && core.draws.is_some() { "sample" } else { name };
        (name.into(), core, Extension::default())
    } else {
        codec::decode(bytes)?
    };
    Some(checked(name, core, extension))
}

fn checked(name: String, core: Core, extension: Extension) -> Result<Job> {
    let check = |record: SelectionRecord| {
        let all = Selection::new(Shape::new(record.shape.0, record.shape.1)?);
        let mut selection = all.with_range(record.range.0..record.range.1)?;
        for (name, value) in &extension.selecting {
            selection = selection.with_setting(name, value)?;
        }
        selection.edges = record.edges.0..=record.edges.1;
        selection.full_alphabet = record.full_alphabet;
        if record.up_to_symbols { selection.up_to_symbols() } else { Ok(selection) }
    };
    if !(1..=MAX_STATES).contains(&core.selections.len()) {
        fail!(Data, "a job has 1 to {MAX_STATES} selections");
    }
    let stored = Stored {
        selections: core.selections.into_iter().map(check).collect::<Result<_>>()?,
        draws: core.draws.map(|(count, seed)| Draws { count, seed }),
    };
    Ok(Job {
        domain: stored.domain(&name, &core.options)?,
        name,
        options: core.options,
        shard: Shard::new(core.shard.0, core.shard.1)?,
        settings: extension.settings,
        attachment: extension.attachment.into(),
    })
}

pub fn encode_state(version: u32, state: &State) -> Vec<u8> {
    if version == 1 { codec::encode(state) } else { codec::encode(&(state, &state.counters)) }
}

pub fn decode_state(version: u32, bytes: &[u8]) -> Option<State> {
    if version == 1 {
        return codec::decode(bytes);
    }
    codec::decode(bytes).map(|(state, counters)| State { counters, ..state })
}
