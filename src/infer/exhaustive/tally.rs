//! Summaries of scored candidates that come out the same in any order of addition.

use crate::evidence::prior::TopologyPrior;
use crate::measure::ranking::Ranked;
use crate::platform::Portable;
use crate::{Result, Shape, Topology};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::f64::consts::LN_2;

/// A sum of terms that are given by their logarithms.
///
/// Each term is rounded once, to an integer in a band of 2¹⁶, and integers add
/// in any order. Bands that lie 2¹²⁸ below the highest are dropped.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LogSum(BTreeMap<i64, u128>);

impl LogSum {
    const BAND: f64 = 16.0 * LN_2;
    const KEPT_BANDS: i64 = 8;
    /// A term this far below another is sure to be dropped.
    pub const DEPTH: f64 = (Self::KEPT_BANDS + 1) as f64 * Self::BAND;
    const SCALE: f64 = (1u64 << 52) as f64;

    fn add_to_band(&mut self, band: i64, amount: u128) {
        let floor = self
            .0
            .last_key_value()
            .map_or(band, |(&top, _)| top.max(band))
            .saturating_sub(Self::KEPT_BANDS);
        if band >= floor {
            let sum = self.0.entry(band).or_default();
            *sum = sum.saturating_add(amount);
            self.0.retain(|&band, _| band >= floor);
        }
    }

    pub fn add_term(&mut self, log: f64) {
        let band = (log / Self::BAND).floor();
        self.add_to_band(
            band as i64,
            ((log - band * Self::BAND).portable_exp() * Self::SCALE) as u128,
        );
    }

    pub fn add(&mut self, other: Self) {
        other.0.into_iter().for_each(|(band, amount)| self.add_to_band(band, amount));
    }

    /// The logarithm of the sum, unless it is empty.
    pub fn log(&self) -> Option<f64> {
        let band = |(&band, &amount): (&i64, &u128)| {
            band as f64 * Self::BAND + (amount as f64 / Self::SCALE).portable_ln()
        };
        (!self.0.is_empty()).then(|| crate::evidence::mixture::log_sum(self.0.iter().map(band)))
    }
}

/// The candidates with one number of states.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Size {
    pub candidates: u128,
    /// Those that can emit the series.
    pub possible: u128,
    /// The sum of their evidence, each times its prior over the greatest prior of this size.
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

impl Ranked {
    /// The candidate that an entry of a [`Tally`] stands for.
    pub fn candidate(&self, symbols: usize) -> Result<Topology> {
        Topology::new(Shape::new(self.variant as usize, symbols)?, self.index)
    }
}

impl Tally {
    /// The logarithm of evidence times prior, summed over all candidates.
    pub fn log_total(&self, topology_prior: TopologyPrior) -> f64 {
        let weight = |(states, size): (usize, &Size)| {
            Some(size.evidence.log()? - topology_prior.least_penalty(states))
        };
        crate::evidence::mixture::log_sum((1..).zip(&self.sizes).filter_map(weight))
    }
}
