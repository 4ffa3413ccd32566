//! Series that are passed on as they are read, so that memory does not grow with them.

use super::Label;
use crate::error::{Error, Result};
use rustc_hash::FxHashMap;
use std::sync::mpsc::SyncSender;

/// The symbols of a batch. Its decoded rows take a few megabytes.
pub const BATCH: usize = 1 << 14;

/// The next symbols of some series. No part has two stretches in one batch.
pub struct Batch {
    /// The name of each symbol so far, in the order met.
    pub names: Vec<String>,
    pub stretches: Vec<Stretch>,
}

/// Some symbols of one *part*: a whole series, or what stands between two cuts at missing values.
#[derive(Clone, Default)]
pub struct Stretch<S = Vec<u8>> {
    /// Parts are numbered from 0, as they begin.
    pub part: usize,
    pub label: Label,
    /// How many times the series counts.
    pub weight: u64,
    pub symbols: S,
    /// The line of each in its table, if those are kept.
    pub rows: Vec<u32>,
    /// Whether the part is known to end here, and whether its series may then go on in another.
    pub is_last: bool,
    pub is_cut: bool,
}

/// A builder's end of the stream. The builder has a *slot* for each part that is open.
pub struct BatchSender {
    sender: SyncSender<Batch>,
    /// The part in each slot that has begun.
    open: FxHashMap<usize, usize>,
    /// The parts that have begun, and their weight in all.
    pub parts: usize,
    pub weight: usize,
    /// The batch in the making, and the place of each part in it.
    stretches: Vec<Stretch>,
    places: FxHashMap<usize, usize>,
    /// How often each symbol has passed, and the first few of the first series.
    pub counts: [usize; 256],
    pub first: Vec<u8>,
}

impl BatchSender {
    pub fn new(sender: SyncSender<Batch>) -> Self {
        let (open, stretches, places, first) = Default::default();
        Self { sender, open, parts: 0, weight: 0, stretches, places, counts: [0; 256], first }
    }

    /// Takes over the `latest` symbols of a slot. After the last of a part, the slot is free.
    pub fn take(&mut self, slot: usize, latest: Stretch) {
        let weight = latest.weight as usize;
        let part = match self.open.get(&slot) {
            Some(&part) => part,
            None if latest.symbols.is_empty() => return,
            None => {
                self.open.insert(slot, self.parts);
                self.parts += 1;
                self.weight = self.weight.saturating_add(weight);
                self.parts - 1
            }
        };
        for symbol in latest.symbols.iter().map(|&symbol| usize::from(symbol)) {
            self.counts[symbol] = self.counts[symbol].saturating_add(weight);
        }
        if part == 0 {
            self.first.extend(latest.symbols.iter().take(super::series::SHOWN - self.first.len()));
        }
        if latest.is_last {
            self.open.remove(&slot);
        }
        let place = *self.places.entry(part).or_insert(self.stretches.len());
        let Some(begun) = self.stretches.get_mut(place) else {
            return self.stretches.push(Stretch { part, ..latest });
        };
        begun.symbols.extend(latest.symbols);
        begun.rows.extend(latest.rows);
        begun.is_last = latest.is_last;
        begun.is_cut = latest.is_cut;
    }

    /// Waits until the batch is wanted, and fails if no more are.
    pub fn send(&mut self, names: &[String]) -> Result<()> {
        self.places.clear();
        let batch = Batch { names: names.into(), stretches: std::mem::take(&mut self.stretches) };
        self.sender.send(batch).map_err(|_| Error::Interrupted)
    }
}
