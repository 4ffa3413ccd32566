//! The few best of very many machines.

use serde::{Deserialize, Serialize};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A candidate and the key by which it is ranked, the lowest first.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ranked {
    pub key: f64,
    /// What it takes besides the index to tell the candidate: its number of states, or the key
    /// of its draw if that gives it its probabilities.
    pub variant: u64,
    pub index: u128,
}

/// Keeps the `size` lowest entries of lists that several threads fill.
pub struct Lowest {
    size: usize,
    /// Some `size` candidates have keys of at most this, so no higher one can be needed.
    bound: AtomicU64,
    keeps_repeats: bool,
}

impl Lowest {
    /// An entry that is offered several times is kept once.
    pub fn new(size: usize) -> Self {
        Self { size, bound: f64::INFINITY.to_bits().into(), keeps_repeats: false }
    }

    pub fn with_repeats(size: usize) -> Self {
        Self { keeps_repeats: true, ..Self::new(size) }
    }

    pub fn bound(&self) -> f64 {
        f64::from_bits(self.bound.load(Relaxed))
    }

    /// False if `entry` is certainly not among the lowest.
    pub fn offer(&self, list: &mut Vec<Ranked>, entry: Ranked) -> bool {
        if entry.key > self.bound() {
            return false;
        }
        list.push(entry);
        if list.len() >= 2 * self.size {
            self.trim(list);
        }
        true
    }

    /// Sorts `list` and cuts it to size.
    pub fn trim(&self, list: &mut Vec<Ranked>) {
        list.sort_by(|a, b| {
            a.key.total_cmp(&b.key).then((a.variant, a.index).cmp(&(b.variant, b.index)))
        });
        if !self.keeps_repeats {
            list.dedup();
        }
        list.truncate(self.size);
        if let Some(last) = list.get(self.size - 1) {
            let lower = |bound| (last.key < f64::from_bits(bound)).then_some(last.key.to_bits());
            let _ = self.bound.fetch_update(Relaxed, Relaxed, lower);
        }
    }
}
