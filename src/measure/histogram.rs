//! Machines counted by the values of one or two measures.

use super::crypticity::{AIMED_ERROR, ROUNDING};
use super::{Measure, Measures};
use crate::error::{Result, fail};
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The bin of an infinite order.
const INFINITE: u32 = u32::MAX;

/// Machines counted by the values of one or two measures.
///
/// A discrete measure has a bin for each value. The others have bins of one
/// width, each from its lower edge up to but without the next.
#[derive(Clone, Debug, PartialEq)]
pub struct Histogram {
    measures: Vec<Measure>,
    width: f64,
    counts: BTreeMap<[u32; 2], u128>,
    imprecise: u128,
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
        Ok(Self { measures: measures.to_vec(), width, counts: BTreeMap::new(), imprecise: 0 })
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
        let edge = |(measure, &bin): (&Measure, &u32)| match bin {
            INFINITE => f64::INFINITY,
            _ if measure.is_discrete() => bin.into(),
            // Nine decimals give 0.3 where the product is 0.30000000000000004.
            _ => (f64::from(bin) * self.width * 1e9).round() / 1e9,
        };
        self.counts
            .iter()
            .map(move |(bins, &count)| (self.measures.iter().zip(bins).map(edge).collect(), count))
    }

    /// Machines whose excess entropy or crypticity was binned with an error above 10⁻⁶.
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

    pub(crate) fn add(&mut self, values: &Measures) {
        let (mut bins, mut is_imprecise) = ([0; 2], false);
        for (bin, &measure) in bins.iter_mut().zip(&self.measures) {
            // Many values lie exactly on an edge, and rounding must not put them below it.
            let error =
                if measure.is_bounded() { values.get(Measure::ExcessEntropyError) } else { 0.0 };
            is_imprecise |= error > AIMED_ERROR;
            *bin = match values.get(measure) {
                value if measure.is_discrete() => value as u32,
                value => ((value + error.min(AIMED_ERROR) + ROUNDING) / self.width) as u32,
            };
        }
        *self.counts.entry(bins).or_default() += 1;
        self.imprecise += u128::from(is_imprecise);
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

    /// Whether each histogram has exactly so many machines.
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
            counts,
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
            Ok(Histogram { counts, imprecise, ..Histogram::new(&measures, width)? })
        };
        records.into_iter().map(histogram).collect::<Result<_>>().map(Self)
    }
}
