//! The names of a job's automatic checkpoint and unfinished output. A run finds those again by
//! name, so none of this may change.

use super::record::Stored;
use crate::run::Job;
use std::path::{Path, PathBuf};

impl Job {
    /// Eight hexadecimal digits that tell this job from others, given some more bytes.
    pub fn fingerprint(&self, more: &[u8]) -> String {
        let mut text = match Stored::of(&self.domain) {
            Some(stored) => format!("{} {}", self.name, stored.main()),
            None => format!("{} {:?}", self.name, self.domain),
        };
        if !self.options.is_empty() {
            text += &format!(" {}", self.options);
        }
        text.extend(self.settings.iter().map(|(name, value)| format!(" --{name} {value}")));
        if let Some(draws) = Stored::of(&self.domain).and_then(|stored| stored.draws) {
            text += &format!(" --count {} --seed {}", draws.count, draws.seed);
        }
        if self.shard.count() > 1 {
            text += &format!(" --shard {}", self.shard);
        }
        format!("{:08x}", crc32fast::hash(&[text.as_bytes(), more].concat()))
    }

    /// The job's checkpoint in `folder`. A search may have been named after its stored shape.
    pub fn checkpoint_in(&self, folder: &Path, output: &[u8]) -> PathBuf {
        let shard = match self.shard.count() {
            1 => String::new(),
            count => format!("-shard{}of{count}", self.shard.index()),
        };
        let name = &self.name;
        let fingerprint = self.whole().fingerprint(output);
        let path = |n, k| folder.join(format!("{name}-n{n}-k{k}-{fingerprint}{shard}.ckpt"));
        let stored = Stored::of(&self.domain).map(|stored| stored.main().shape);
        let former = stored.map(|shape| path(shape.states(), shape.symbols()));
        let own = || path(self.domain.states(), self.domain.symbols());
        former.filter(|former| former.exists()).unwrap_or_else(own)
    }
}
