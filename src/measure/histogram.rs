//! Machines counted by the values of one or two measures.

use super::Estimate;
use super::batch::{Batch, LANES, SLACK};
use super::effort::{AIMED_ERROR, ROUNDING};
use crate::error::{Result, fail};
use crate::{Measure, Measures};
use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The bin of an infinite order.
const INFINITE: u32 = u32::MAX;

/// The bin of a value that is not to be had.
const UNKNOWN: u32 = INFINITE - 1;

/// The bin that starts at 0. Only irreversibility and sums have any before it, and the first of a sum is for −∞.
fn origin(measure: Measure) -> f64 {
    match measure {
        Measure::Sum(_) => f64::from(1u32 << 31),
        _ if measure.can_be_negative() => f64::from(1 << 20),
        _ => 0.0,
    }
}

/// Machines counted by the values of one or two measures.
///
/// A discrete measure has a bin for each value. The others have bins of one
/// width, each from its lower edge up to but without the next.
#[derive(Clone, Debug, PartialEq)]
pub struct Histogram {
    measures: Vec<Measure>,
    width: f64,
    /// By the [`key`] of the bins.
    counts: FxHashMap<u64, u128>,
    imprecise: u128,
}

/// One number hashes faster than two, and sorts as they do.
fn key([first, second]: [u32; 2]) -> u64 {
    u64::from(first) << 32 | u64::from(second)
}

fn bins_of(key: u64) -> [u32; 2] {
    [(key >> 32) as u32, key as u32]
}

/// A histogram as a checkpoint stores it.
#[derive(Serialize, Deserialize)]
struct Record {
    measures: Vec<String>,
    width: f64,
    counts: BTreeMap<[u32; 2], u128>,
    imprecise: u128,
}

/// The histograms of one survey.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Vec<Record>", into = "Vec<Record>")]
pub(crate) struct Histograms(pub Vec<Histogram>);

impl Histogram {
    pub(crate) fn new(measures: &[Measure], width: f64) -> Result<Self> {
        if !(1..=2).contains(&measures.len()) {
            fail!(Argument, "a histogram takes one or two measures, not {}", measures.len());
        }
        if !(0.001..=16.0).contains(&width) {
            fail!(Argument, "the width of a bin must be 0.001 to 16, not {width}");
        }
        Ok(Self { measures: measures.to_vec(), width, counts: FxHashMap::default(), imprecise: 0 })
    }

    /// The measure on each axis.
    pub fn measures(&self) -> &[Measure] {
        &self.measures
    }

    /// The width of a bin on an axis that is not discrete.
    pub fn bin_width(&self) -> f64 {
        self.width
    }

    /// Each occupied bin in ascending order: its lower edge on each axis, and its machines.
    pub fn bins(&self) -> impl Iterator<Item = (Vec<f64>, u128)> + '_ {
        let edge = |(measure, bin): (&Measure, u32)| match bin {
            INFINITE => f64::INFINITY,
            UNKNOWN => f64::NAN,
            0 if matches!(measure, Measure::Sum(_)) => f64::NEG_INFINITY,
            _ if measure.is_discrete() => f64::from(bin) - origin(*measure),
            // Nine decimals give 0.3 where the product is 0.30000000000000004.
            _ => ((f64::from(bin) - origin(*measure)) * self.width * 1e9).round() / 1e9,
        };
        self.counts.iter().sorted_unstable().map(move |(&key, &count)| {
            (self.measures.iter().zip(bins_of(key)).map(edge).collect(), count)
        })
    }

    /// Machines whose value was binned with an error that is above the tolerance and reaches
    /// another bin.
    pub fn imprecise(&self) -> u128 {
        self.imprecise
    }

    /// A header, then a row for each of [`Self::bins`].
    pub fn to_csv(&self) -> String {
        let header = format!("{},machines\n", self.measures.iter().join(","));
        let rows =
            self.bins().map(|(edges, count)| format!("{},{count}\n", edges.iter().join(",")));
        std::iter::once(header).chain(rows).collect()
    }

    /// Many values lie exactly on an edge, and their error must not put them below it.
    fn bin(&self, measure: Measure, value: f64, error: f64) -> u32 {
        let steps = if measure.is_discrete() {
            value
        } else {
            ((value + error.min(AIMED_ERROR) + ROUNDING) / self.width).floor()
        };
        match steps + origin(measure) {
            place if place.is_infinite() || (-1.0..f64::from(UNKNOWN)).contains(&place) => {
                place as u32
            }
            _ => UNKNOWN,
        }
    }

    /// How far `value` can move and stay in its bin, whatever error it ends with.
    fn room(&self, value: f64) -> f64 {
        let above = value.rem_euclid(self.width);
        above.min(self.width - above - 2.0 * (AIMED_ERROR + ROUNDING))
    }

    /// Bounds are refined only until they lie within one bin.
    pub(crate) fn add_one(&mut self, measures: &Measures, weight: u32) {
        let mut bins = [0; 2];
        let mut is_imprecise = false;
        for (bin, &measure) in bins.iter_mut().zip(&self.measures) {
            let found @ Estimate { value, error } =
                measures.roughly(measure, &|value| self.room(value));
            let value = if found.is_out_of_reach(measure) { f64::NAN } else { value };
            *bin = self.bin(measure, value, error);
            is_imprecise |= !value.is_nan() && error > measures.effort.error.max(self.room(value));
        }
        if is_imprecise && let Some(again) = measures.with_more_effort() {
            return self.add_one(&again, weight);
        }
        *self.counts.entry(key(bins)).or_default() += u128::from(weight);
        self.imprecise += u128::from(if is_imprecise { weight } else { 0 });
    }

    pub(crate) fn add(&mut self, batch: &Batch<'_>) {
        let lanes = 0..batch.indices.len();
        if self.measures.iter().any(|measure| measure.error().is_some()) {
            return lanes.for_each(|lane| self.add_one(&batch.plain(lane), batch.weights()[lane]));
        }
        let len = lanes.len();
        let mut axes = [[0u32; LANES]; 2];
        for (bins, &measure) in axes.iter_mut().zip(&self.measures) {
            let bins = &mut bins[..len];
            match batch.column(measure) {
                None => bins.fill(UNKNOWN),
                Some(values) if measure.is_discrete() => {
                    bins.iter_mut().zip(values).for_each(|(bin, &value)| *bin = value as u32);
                }
                Some(values) => {
                    // Adding this rounds to a whole number, which is then in the low bits. The loop is vectorised.
                    const UNITS: f64 = 1.5 * (1u64 << 52) as f64;
                    let (scale, margin) = (1.0 / self.width, 0.5 - SLACK / self.width);
                    for (bin, value) in bins.iter_mut().zip(values) {
                        let place = (value + ROUNDING) * scale - 0.5;
                        let whole = place + UNITS;
                        let is_clear = (place - (whole - UNITS)).abs() < margin;
                        *bin = if is_clear { whole.to_bits() as u32 } else { UNKNOWN };
                    }
                }
            }
        }
        let [first, second] = axes.each_mut().map(|bins| &mut bins[..len]);
        if first.contains(&UNKNOWN) || second.contains(&UNKNOWN) {
            for lane in lanes {
                for (bin, &measure) in
                    [&mut first[lane], &mut second[lane]].into_iter().zip(&self.measures)
                {
                    if *bin == UNKNOWN {
                        *bin = self.bin(measure, batch.get(lane, measure), 0.0);
                    }
                }
            }
        }
        // Neighbours fall in few bins, so each goes through a small cache before it is hashed.
        let mut recent = [(0, 0u64); 128];
        for ((&first, &second), &weight) in first.iter().zip(&*second).zip(batch.weights()) {
            let key = key([first, second]);
            let slot = &mut recent[first.wrapping_add(second.wrapping_mul(11)) as usize % 128];
            if slot.0 != key {
                self.count(std::mem::replace(slot, (key, 0)));
            }
            slot.1 += u64::from(weight);
        }
        recent.into_iter().for_each(|slot| self.count(slot));
    }

    #[inline]
    fn count(&mut self, (key, machines): (u64, u64)) {
        if machines > 0 {
            *self.counts.entry(key).or_default() += u128::from(machines);
        }
    }
}

impl Histograms {
    pub fn add(&mut self, part: Self) {
        for (total, part) in self.0.iter_mut().zip(part.0) {
            total.imprecise += part.imprecise;
            for (bins, count) in part.counts {
                *total.counts.entry(bins).or_default() += count;
            }
        }
    }

    /// Whether each histogram has exactly this number of `machines`.
    pub fn hold(&self, machines: u128) -> bool {
        self.0.iter().all(|histogram| {
            let sum = histogram.counts.values().try_fold(0u128, |sum, &more| sum.checked_add(more));
            sum == Some(machines) && histogram.imprecise <= machines
        })
    }
}

impl From<Histograms> for Vec<Record> {
    fn from(histograms: Histograms) -> Self {
        let record = |Histogram { measures, width, counts, imprecise }| Record {
            measures: measures.iter().map(Measure::to_string).collect(),
            width,
            counts: counts.into_iter().map(|(key, count)| (bins_of(key), count)).collect(),
            imprecise,
        };
        histograms.0.into_iter().map(record).collect()
    }
}

impl TryFrom<Vec<Record>> for Histograms {
    type Error = crate::Error;

    fn try_from(records: Vec<Record>) -> Result<Self> {
        let histogram = |Record { measures, width, counts, imprecise }| {
            let measures = measures.iter().map(|name| name.parse()).collect::<Result<Vec<_>>>()?;
            Ok(Histogram {
                counts: counts.into_iter().map(|(bins, count)| (key(bins), count)).collect(),
                imprecise,
                ..Histogram::new(&measures, width)?
            })
        };
        records.into_iter().map(histogram).collect::<Result<_>>().map(Self)
    }
}
