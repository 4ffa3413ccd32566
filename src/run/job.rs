//! What a run is to do: everything on which its result depends.

use super::shard::{Shard, ShardRecord};
use crate::error::{Error, Result, fail};
use crate::{Selection, Shape, index};
use serde::{Deserialize, Serialize};
use std::{fmt, ops::Range};

/// Stored by position: new commands go last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Command {
    Count,
    List,
    Survey,
    Infer,
}

/// Work is laid out along *positions* from 0 to [`Job::len`]: the index ranges of the
/// selections end to end, or the numbers of the draws if the machines are sampled.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "JobRecord", into = "JobRecord")]
pub struct Job {
    pub command: Command,
    /// The command's own options, in one fixed spelling.
    pub options: String,
    /// Never empty. The last one holds most of the work.
    pub selections: Vec<Selection>,
    /// The number of draws and their seed.
    pub draws: Option<(u64, u64)>,
    pub shard: Shard,
}

impl Job {
    pub fn new(command: Command, options: String, selection: &Selection, shard: Shard) -> Self {
        Self { command, options, selections: vec![selection.clone()], draws: None, shard }
    }

    pub fn main_selection(&self) -> &Selection {
        &self.selections[self.selections.len() - 1]
    }

    /// Each selection, and the positions of its index range.
    pub fn parts(&self) -> impl Iterator<Item = (&Selection, Range<u128>)> {
        self.selections.iter().scan(0, |end, selection| {
            let start = *end;
            *end += selection.range.end - selection.range.start;
            Some((selection, start..*end))
        })
    }

    pub fn len(&self) -> u128 {
        match self.draws {
            Some((count, _)) => count.into(),
            None => self.parts().last().map_or(0, |(_, positions)| positions.end),
        }
    }

    /// The index in the main selection at `position`, or its first if that is earlier.
    pub fn main_index(&self, position: u128) -> u128 {
        let range = &self.main_selection().range;
        range.end.saturating_sub(self.len() - position).max(range.start)
    }

    /// A position at most `slack` before `position` at which work is best cut.
    pub fn round_down(&self, position: u128, slack: u128) -> u128 {
        let part = self.parts().find(|(_, positions)| positions.contains(&position));
        let Some((selection, positions)) = part.filter(|_| self.draws.is_none()) else {
            return position;
        };
        let index = selection.range.start + (position - positions.start);
        position.saturating_sub(index - index::round_down(selection.shape, index, slack))
    }

    /// Flags that share one tally, so that there are at most 2¹⁸ tallies.
    pub fn flags_per_tally(&self) -> u64 {
        index::flags(self.main_selection().shape).div_ceil(1 << 18)
    }

    fn name(&self) -> &'static str {
        match self.command {
            Command::Count => "count",
            Command::List if self.draws.is_some() => "sample",
            Command::List => "list",
            Command::Survey => "survey",
            Command::Infer => "infer",
        }
    }

    /// Eight hexadecimal digits that tell this job from others, given some more bytes.
    pub fn fingerprint(&self, more: &[u8]) -> String {
        format!("{:08x}", crc32fast::hash(&[self.to_string().as_bytes(), more].concat()))
    }

    /// The name of the job's checkpoint when the user gives none.
    pub fn file_name(&self, output: &[u8]) -> String {
        let shape = self.main_selection().shape;
        let (name, n, k) = (self.name(), shape.states(), shape.symbols());
        let shard = match self.shard.count() {
            1 => String::new(),
            count => format!("-shard{}of{count}", self.shard.index()),
        };
        let whole = Self { shard: Shard::WHOLE, ..self.clone() };
        format!("{name}-n{n}-k{k}-{}{shard}.ckpt", whole.fingerprint(output))
    }
}

/// Much as on the command line. Checkpoints are named by this text, so it must not change.
impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.name(), self.main_selection())?;
        if !self.options.is_empty() {
            write!(f, " {}", self.options)?;
        }
        if let Some((count, seed)) = self.draws {
            write!(f, " --count {count} --seed {seed}")?;
        }
        if self.shard != Shard::WHOLE {
            write!(f, " --shard {}", self.shard)?;
        }
        Ok(())
    }
}

#[derive(Serialize, Deserialize)]
struct JobRecord {
    command: Command,
    options: String,
    selections: Vec<SelectionRecord>,
    draws: Option<(u64, u64)>,
    shard: ShardRecord,
}

#[derive(Serialize, Deserialize)]
struct SelectionRecord {
    shape: (usize, usize),
    range: (u128, u128),
    edges: (usize, usize),
    full_alphabet: bool,
    up_to_symbols: bool,
}

impl From<Job> for JobRecord {
    fn from(job: Job) -> Self {
        let record = |selection: Selection| SelectionRecord {
            shape: (selection.shape.states(), selection.shape.symbols()),
            range: (selection.range.start, selection.range.end),
            edges: selection.edges.into_inner(),
            full_alphabet: selection.full_alphabet,
            up_to_symbols: selection.up_to_symbols,
        };
        Self {
            command: job.command,
            options: job.options,
            selections: job.selections.into_iter().map(record).collect(),
            draws: job.draws,
            shard: ShardRecord(job.shard.index(), job.shard.count()),
        }
    }
}

impl TryFrom<JobRecord> for Job {
    type Error = Error;

    fn try_from(job: JobRecord) -> Result<Self> {
        let check = |record: SelectionRecord| {
            let all = Selection::new(Shape::new(record.shape.0, record.shape.1)?);
            let mut selection = all.with_range(record.range.0..record.range.1)?;
            selection.edges = record.edges.0..=record.edges.1;
            selection.full_alphabet = record.full_alphabet;
            if record.up_to_symbols { selection.up_to_symbols() } else { Ok(selection) }
        };
        if !(1..=15).contains(&job.selections.len()) {
            fail!(Data, "a job has 1 to 15 selections");
        }
        Ok(Self {
            command: job.command,
            options: job.options,
            selections: job.selections.into_iter().map(check).collect::<Result<_>>()?,
            draws: job.draws,
            shard: Shard::new(job.shard.0, job.shard.1)?,
        })
    }
}
