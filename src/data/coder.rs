//! Turning measurements into the names of symbols, one value at a time.

use crate::data::time::Notation;
use crate::data::{Coding, Decimal, decimal, time};
use crate::error::{Result, fail};
use crate::message::{Message, message};
use crate::setting::{EVENTS, QUANTILES, SORT_BY};
use itertools::Itertools;

/// A slot's number is exact up to here.
const LAST_SLOT: f64 = (1u64 << 50) as f64;

/// What a value gives: a run of `zeros`, and then perhaps one symbol. Its name is empty if it is missing.
#[derive(Default)]
pub struct Coded {
    pub zeros: usize,
    pub name: Option<String>,
}

pub struct Coder {
    pub coding: Coding,
    /// How the column that is being read spells its numbers.
    pub decimal: Option<Decimal>,
    /// Or its times, if the events have dates.
    pub notation: Option<Notation>,
    /// What each series needs of its past: the last few values, the last time, or for quantiles all.
    pub pasts: Vec<Vec<f64>>,
    /// The events that fell in the slot of an earlier one, and the series that gave no pattern.
    crowded: usize,
    short: usize,
}

pub fn bin(cuts: &[f64], value: f64) -> usize {
    cuts.partition_point(|&cut| cut <= value)
}

/// A number near the middle of the gap between two values, with few digits.
fn between(below: f64, above: f64) -> f64 {
    let middle = below / 2.0 + above / 2.0;
    let rounded = (0..17).filter_map(|digits| format!("{middle:.digits$e}").parse::<f64>().ok());
    let mut near =
        rounded.filter(|&cut| below < cut && (cut - middle).abs() <= (above - middle) / 10.0);
    near.next().unwrap_or(above)
}

/// The cuts between different `values` that come nearest to equally full bins. Each has its weight.
fn quantiles(mut values: Vec<(f64, u64)>, bins: usize) -> Vec<f64> {
    values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    // From here on, each has the weight of all up to it.
    (1..values.len()).for_each(|at| values[at].1 += values[at - 1].1);
    let place = |nth: usize| {
        let aim = nth as f64 * values.last()?.1 as f64 / bins as f64;
        let value = values[values.partition_point(|each| each.1 <= aim as u64)].0;
        let edges =
            [values.partition_point(|v| v.0 < value), values.partition_point(|v| v.0 <= value)];
        let inner = edges.into_iter().filter(|&edge| 0 < edge && edge < values.len());
        let miss = |edge: usize| (values[edge - 1].1 as f64 - aim).abs();
        inner.min_by(|&a, &b| miss(a).total_cmp(&miss(b)))
    };
    (1..bins).filter_map(place).dedup().map(|at| between(values[at - 1].0, values[at].0)).collect()
}

impl Coder {
    pub fn new(coding: Coding) -> Self {
        Self { coding, decimal: None, notation: None, pasts: Vec::new(), crowded: 0, short: 0 }
    }

    /// The number that a value stands for, which for a date is in seconds.
    pub fn measure(&self, value: &str) -> Option<f64> {
        match &self.notation {
            Some(notation) => notation.key(value).map(time::seconds),
            None => decimal::number(value, self.decimal),
        }
    }

    /// Takes the next `value` of a `series`. Until quantiles are known, every value gives a 0.
    /// NaN is a missing value.
    pub fn code(&mut self, series: usize, value: f64) -> Result<Coded> {
        self.pasts.resize(self.pasts.len().max(series + 1), Vec::new());
        let past = &mut self.pasts[series];
        let named = |name| Ok(Coded { zeros: 0, name: Some(name) });
        match self.coding {
            Coding::Cuts(_) if value.is_nan() => named(String::new()),
            Coding::Cuts(ref cuts) => named(bin(cuts, value).to_string()),
            Coding::Quantiles(_) => {
                past.push(value);
                Ok(Coded { zeros: 1, name: None })
            }
            Coding::Ordinal(length) => {
                past.drain(..usize::from(past.len() == length));
                past.push(value + 0.0);
                if past.len() < length {
                    return Ok(Coded::default());
                } else if past.iter().any(|value| value.is_nan()) {
                    return named(String::new());
                }
                named((0..length).sorted_by(|&a, &b| past[a].total_cmp(&past[b])).join(""))
            }
            Coding::Events(width) => {
                // A time that is written as the edge of a slot lies in that slot, despite rounding.
                let slot =
                    |time: f64| (time / width + 2.0 * f64::EPSILON * (time / width).abs()).floor();
                let last = past.pop();
                past.push(value);
                match last {
                    _ if slot(value).abs() > LAST_SLOT => {
                        fail!(
                            Data,
                            "this time is too large for slots of {width}; widen {EVENTS}";
                            EVENTS
                        )
                    }
                    Some(last) if value < last => fail!(
                        Data,
                        "the time {value} comes after {last}; {EVENTS} needs times that ascend, as {SORT_BY} makes those of a table";
                        EVENTS, SORT_BY
                    ),
                    Some(last) if slot(last) == slot(value) => {
                        self.crowded += 1;
                        Ok(Coded::default())
                    }
                    last => Ok(Coded {
                        zeros: last.map_or(0.0, |last| slot(value) - slot(last) - 1.0) as usize,
                        name: Some("1".into()),
                    }),
                }
            }
        }
    }

    /// No pattern and no slot reaches across the end of a series.
    pub fn end(&mut self, series: usize) {
        let Some(past) = self.pasts.get_mut(series) else { return };
        match self.coding {
            Coding::Quantiles(_) => return,
            Coding::Ordinal(length) => self.short += usize::from((1..length).contains(&past.len())),
            _ => {}
        }
        past.clear();
    }

    /// What was lost since the last call.
    pub fn warning(&mut self) -> Option<Message> {
        (0..self.pasts.len()).for_each(|series| self.end(series));
        match (std::mem::take(&mut self.crowded), std::mem::take(&mut self.short)) {
            (0, 0) => None,
            (0, short) => {
                Some(message!("{short} series are shorter than a pattern, and were left out"))
            }
            (crowded, _) => Some(message!(
                "{crowded} events share a slot with an earlier one, and count as one with it; narrow {EVENTS} to part them";
                EVENTS
            )),
        }
    }

    /// Settles the cuts of quantiles, and warns if they make fewer bins than were asked for.
    pub fn settle(&mut self, weights: &[u64]) -> Result<Option<Message>> {
        let Coding::Quantiles(bins) = self.coding else { return Ok(None) };
        let series = self.pasts.iter().zip(weights.iter().chain(std::iter::repeat(&1)));
        let values = series.flat_map(|(past, &times)| past.iter().map(move |&x| (x, times)));
        let cuts = quantiles(values.filter(|(x, _)| !x.is_nan()).collect(), bins);
        if cuts.is_empty() {
            fail!(Data, "all values are the same, so {QUANTILES} has nothing to cut"; QUANTILES);
        }
        let made = cuts.len() + 1;
        self.coding = Coding::Cuts(cuts);
        Ok((made < bins).then(|| {
            message!("so many values are equal that there are {made} bins, and not {bins}")
        }))
    }
}
