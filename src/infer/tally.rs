//! Summaries of scored candidates that come out the same in any order of addition.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::f64::consts::LN_2;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A sum of terms that are given by their logarithms.
///
/// Each term is rounded once, to an integer in a band of 2¹⁶, and integers add
/// in any order. Bands that lie 2¹²⁸ below the highest are dropped.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LogSum(BTreeMap<i64, u128>);

impl LogSum {
    const BAND: f64 = 16.0 * LN_2;
    const SCALE: f64 = (1u64 << 52) as f64;

    fn add_to_band(&mut self, band: i64, amount: u128) {
        let floor =
            self.0.last_key_value().map_or(band, |(&top, _)| top.max(band)).saturating_sub(8);
        if band >= floor {
            let sum = self.0.entry(band).or_default();
            *sum = sum.saturating_add(amount);
            self.0.retain(|&band, _| band >= floor);
        }
    }

    pub fn add_term(&mut self, log: f64) {
        let band = (log / Self::BAND).floor();
        self.add_to_band(band as i64, ((log - band * Self::BAND).exp() * Self::SCALE) as u128);
    }

    pub fn add(&mut self, other: Self) {
        other.0.into_iter().for_each(|(band, amount)| self.add_to_band(band, amount));
    }

    /// The logarithm of the sum, unless it is empty.
    pub fn log(&self) -> Option<f64> {
        let band = |(&band, &amount): (&i64, &u128)| {
            band as f64 * Self::BAND + (amount as f64 / Self::SCALE).ln()
        };
        (!self.0.is_empty()).then(|| super::evidence::log_sum(self.0.iter().map(band)))
    }
}

/// A candidate and the key by which it is ranked, the lowest first.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ranked {
    pub key: f64,
    pub states: usize,
    pub index: u128,
}

/// Keeps the `size` lowest entries of lists that several threads fill.
pub struct Lowest {
    size: usize,
    /// Some `size` candidates have keys of at most this, so no higher one can be needed.
    bound: AtomicU64,
}

impl Lowest {
    pub fn new(size: usize) -> Self {
        Self { size, bound: f64::INFINITY.to_bits().into() }
    }

    /// False if `entry` is certainly not among the lowest.
    pub fn offer(&self, list: &mut Vec<Ranked>, entry: Ranked) -> bool {
        if entry.key > f64::from_bits(self.bound.load(Relaxed)) {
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
            a.key.total_cmp(&b.key).then((a.states, a.index).cmp(&(b.states, b.index)))
        });
        list.truncate(self.size);
        if let Some(last) = list.get(self.size - 1) {
            let lower = |bound| (last.key < f64::from_bits(bound)).then_some(last.key.to_bits());
            let _ = self.bound.fetch_update(Relaxed, Relaxed, lower);
        }
    }
}

/// The candidates with one number of states.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Size {
    pub candidates: u128,
    /// Those that can emit the series.
    pub possible: u128,
    pub evidence: LogSum,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Tally {
    pub sizes: Vec<Size>,
    /// Keyed by minus the log of evidence times prior.
    pub best: Vec<Ranked>,
    /// Keyed by the log of an arrival time; see `jobs::infer`.
    pub arrivals: Vec<Ranked>,
}

impl Tally {
    /// The logarithm of evidence times prior, summed over all candidates.
    pub fn log_total(&self, beta: f64) -> f64 {
        let weight =
            |(states, size): (u32, &Size)| Some(size.evidence.log()? - beta * f64::from(states));
        super::evidence::log_sum((1..).zip(&self.sizes).filter_map(weight))
    }
}
