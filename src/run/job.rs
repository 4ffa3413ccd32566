//! What a run is to do: everything on which its result depends.

use super::Shard;
use crate::Selection;
use crate::machine::index;
use std::{fmt, ops::Range, sync::Arc};

/// Past this many flags, neighbours share a tally, which keeps a checkpoint to a few megabytes.
const MAX_FLAG_TALLIES: u64 = 1 << 18;

/// Work is laid out along *positions* from 0 to [`Job::len`]: the index ranges of the
/// selections end to end, or the numbers of the draws if the machines are sampled.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Job {
    /// The command, which the runner only stores and prints.
    pub name: String,
    /// The command's options that format version 1 had, in one fixed spelling.
    pub options: String,
    /// Its later options, by name. One that is at its default is left out.
    pub settings: Vec<(String, String)>,
    /// What else `merge` needs to finish the job. The options must identify it.
    pub attachment: Arc<[u8]>,
    /// Never empty. The last one holds most of the work.
    pub selections: Vec<Selection>,
    /// The number of draws and their seed.
    pub draws: Option<(u64, u64)>,
    pub shard: Shard,
}

impl Job {
    pub fn new(name: &str, options: String, selection: &Selection, shard: Shard) -> Self {
        Self {
            name: name.into(),
            options,
            settings: Vec::new(),
            attachment: Arc::default(),
            selections: vec![selection.clone()],
            draws: None,
            shard,
        }
    }

    /// The job of which this is a shard.
    pub fn whole(&self) -> Self {
        Self { shard: Shard::WHOLE, ..self.clone() }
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

    /// The position of an index in the main selection.
    pub fn main_position(&self, index: u128) -> u128 {
        self.len() - (self.main_selection().range.end - index)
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

    /// Flags that share one tally.
    pub fn flags_per_tally(&self) -> u64 {
        index::flags(self.main_selection().shape).div_ceil(MAX_FLAG_TALLIES)
    }

    /// Eight hexadecimal digits that tell this job from others, given some more bytes.
    pub fn fingerprint(&self, more: &[u8]) -> String {
        format!("{:08x}", crc32fast::hash(&[self.to_string().as_bytes(), more].concat()))
    }

    /// The name of the job's checkpoint when the user gives none.
    pub fn file_name(&self, output: &[u8]) -> String {
        let shape = self.main_selection().shape;
        let (name, n, k) = (&self.name, shape.states(), shape.symbols());
        let shard = match self.shard.count() {
            1 => String::new(),
            count => format!("-shard{}of{count}", self.shard.index()),
        };
        format!("{name}-n{n}-k{k}-{}{shard}.ckpt", self.whole().fingerprint(output))
    }
}

/// Much as on the command line. Checkpoints are named by this text, so it must not change.
impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.name, self.main_selection())?;
        if !self.options.is_empty() {
            write!(f, " {}", self.options)?;
        }
        for (name, value) in &self.settings {
            write!(f, " --{name} {value}")?;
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
