//! Series that are passed on as they are read, so that memory does not grow with them.

use crate::error::{Error, Result};
use rustc_hash::FxHashMap;
use std::sync::mpsc::SyncSender;

/// The symbols of a batch. Its decoded rows take a few megabytes.
pub const BATCH: usize = 1 << 14;

/// The next symbols of some series. No series has two stretches in one batch.
pub struct Batch {
    /// The name of each symbol so far, in the order met.
    pub names: Vec<String>,
    pub stretches: Vec<Stretch>,
}

pub struct Stretch {
    /// Series are numbered from 0, as they begin.
    pub series: usize,
    /// Its value in the column that tells the series apart, if there is such.
    pub name: Option<String>,
    /// How many times the series counts.
    pub weight: u64,
    pub symbols: Vec<u8>,
    /// Whether the series is known to end here.
    pub is_last: bool,
}

/// A builder's end of the stream. The builder has a *slot* for each series that is open.
pub struct BatchSender {
    sender: SyncSender<Batch>,
    /// The series in each slot that has begun.
    open: FxHashMap<usize, usize>,
    /// The series that have begun, and their weight in all.
    pub series: usize,
    pub weight: usize,
    /// The batch in the making, and the place of each series in it.
    stretches: Vec<Stretch>,
    places: FxHashMap<usize, usize>,
    /// How often each symbol has passed, and the first few of the first series.
    pub counts: [usize; 256],
    pub first: Vec<u8>,
}

impl BatchSender {
    pub fn new(sender: SyncSender<Batch>) -> Self {
        let (open, stretches, places, first) = Default::default();
        Self { sender, open, series: 0, weight: 0, stretches, places, counts: [0; 256], first }
    }

    /// Takes over the latest `symbols` of a slot. After the last of a series, the slot is free.
    pub fn take(
        &mut self,
        slot: usize,
        name: &str,
        weight: u64,
        symbols: &mut Vec<u8>,
        is_last: bool,
    ) {
        let series = match self.open.get(&slot) {
            Some(&series) => series,
            None if symbols.is_empty() => return,
            None => {
                self.open.insert(slot, self.series);
                self.series += 1;
                self.weight = self.weight.saturating_add(weight as usize);
                self.series - 1
            }
        };
        for symbol in symbols.iter().map(|&symbol| usize::from(symbol)) {
            self.counts[symbol] = self.counts[symbol].saturating_add(weight as usize);
        }
        if series == 0 {
            self.first.extend(symbols.iter().take(super::series::SHOWN - self.first.len()));
        }
        let place = *self.places.entry(series).or_insert_with(|| {
            let name = (!name.is_empty()).then(|| name.into());
            self.stretches.push(Stretch { series, name, weight, symbols: Vec::new(), is_last });
            self.stretches.len() - 1
        });
        self.stretches[place].symbols.append(symbols);
        if is_last {
            self.stretches[place].is_last = true;
            self.open.remove(&slot);
        }
    }

    /// Waits until the batch is wanted, and fails if no more are.
    pub fn send(&mut self, names: &[String]) -> Result<()> {
        self.places.clear();
        let batch = Batch { names: names.into(), stretches: std::mem::take(&mut self.stretches) };
        self.sender.send(batch).map_err(|_| Error::Interrupted)
    }
}
