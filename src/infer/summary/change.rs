//! The places at which a process may have changed.
//!
//! Each is where two short Markov chains, one on each side, explain the data best. That only makes it
//! a suspect: hidden memory can look the same to a chain, so machines must confirm it.

use crate::Series;
use crate::evidence::prior::factorial;
use crate::infer::parallel::parallel_map;
use crate::machine::Conditioning;
use crate::message::{Message, message};
use itertools::Itertools;
use std::fmt;
use std::ops::Range;

/// The chains have an order below this.
const ORDERS: usize = 3;

/// About the number of places that are tried, evenly spaced.
const PLACES: usize = 4096;

/// A stretch without a suspect is looked at again in windows of a half and a quarter of its length.
const WINDOWS: [usize; 3] = [1, 2, 4];

/// Each costs a search.
const MOST_SUSPECTS: usize = 16;

/// A place at which a process changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The series, counted from 1.
    pub series: usize,
    /// About the first symbol of it that follows the change, counted from 1.
    pub position: usize,
    #[serde(skip)]
    is_of_several: bool,
    /// Its place among all the symbols, from 0.
    #[serde(skip)]
    pub(crate) place: usize,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at about position {}", self.position)?;
        if self.is_of_several { write!(f, " of series {}", self.series) } else { Ok(()) }
    }
}

impl Change {
    pub(crate) fn at(series: &Series, place: usize) -> Self {
        let (nth, position) = series.place_of(place);
        Self {
            series: nth + 1,
            position: position + 1,
            is_of_several: series.parts().len() > 1,
            place,
        }
    }

    pub(crate) fn warning(self, stretches: usize) -> Message {
        message!(
            "the process changes {self}: a model for each of {stretches} stretches beats one for all the data, \
             whose states stand for the change and not for memory"
        )
    }
}

/// Some data on the two sides of a suspected change.
pub struct Cut {
    pub change: Change,
    pub sides: [Series; 2],
    /// Minus the log prior of the place, and of the sides' symbols.
    pub penalty: f64,
}

/// The log evidence of the best chain for the first `words`, at each of the ascending `lengths`.
/// A word is a symbol with its context at each order, which has any input before it. The evidence does not depend on their order.
fn evidence_along(
    mut words: impl Iterator<Item = (usize, [usize; ORDERS])>,
    lengths: impl Iterator<Item = usize>,
    conditioning: Conditioning,
) -> Vec<f64> {
    // The factors in a product of probabilities that cannot underflow.
    const RUN: usize = 16;
    let k = conditioning.outputs;
    let contexts = (conditioning.symbols() + 1).pow(ORDERS as u32 - 1) * conditioning.rows();
    // Each context has one imagined symbol, shared among all.
    let mut chains =
        [(); ORDERS].map(|()| (vec![1.0 / k as f64; contexts * k], vec![1.0; contexts]));
    let mut logs = [0.0; ORDERS];
    let mut done = 0;
    let up_to = |length: usize| {
        while done < length {
            let run = RUN.min(length - done);
            let mut products = [1.0f64; ORDERS];
            for (symbol, contexts) in words.by_ref().take(run) {
                for (order, (counts, visits)) in chains.iter_mut().enumerate() {
                    let count = &mut counts[contexts[order] * k + symbol];
                    products[order] *= *count / visits[contexts[order]];
                    *count += 1.0;
                    visits[contexts[order]] += 1.0;
                }
            }
            logs.iter_mut().zip(products).for_each(|(log, product)| *log += libm::log(product));
            done += run;
        }
        logs.into_iter().fold(f64::NEG_INFINITY, f64::max)
    };
    lengths.map(up_to).collect()
}

/// The best place to cut some `places` of the `series` in two, and what the chains gain there. None if
/// they do better without any, once it is paid for as one among all the data.
fn best_place(series: &Series, places: Range<usize>) -> Option<(usize, f64)> {
    let (len, k) = (places.len(), series.alphabet().len());
    let conditioning = series.conditioning();
    let split = &(0..k)
        .map(|symbol| (conditioning.row(symbol), symbol % conditioning.outputs))
        .collect_vec();
    let words = series.within(places.clone()).flat_map(|(part, own)| {
        own.map(move |at| {
            let past = |lag| at.checked_sub(lag).map_or(k, |at| usize::from(part[at]));
            let (row, output) = split[usize::from(part[at])];
            (
                output,
                [0, past(1), past(1) * (k + 1) + past(2)]
                    .map(|past| past * conditioning.rows() + row),
            )
        })
    });
    let tried = (0..len).step_by(len.div_ceil(PLACES)).collect_vec();
    let before = evidence_along(words.clone(), tried.iter().copied(), conditioning);
    let after = evidence_along(words.rev(), tried.iter().rev().map(|at| len - at), conditioning);
    let both = before.iter().zip(after.iter().rev()).map(|(a, b)| a + b).collect_vec();
    let best = both.iter().copied().position_max_by(f64::total_cmp)?;
    let gain = both[best] - both[0] - penalty_of_places(series, 1);
    let mut place = places.start + tried[best];
    // Several series that end stay whole.
    if series.end.is_some() && series.parts().len() > 1 {
        place -= series.place_of(place).1;
    }
    (gain > 0.0 && place > places.start).then_some((place, gain))
}

/// Minus the log prior of this `count` of places. Each costs more the more there are, since a process
/// that keeps switching is one process.
pub fn penalty_of_places(series: &Series, count: usize) -> f64 {
    count as f64 * libm::log(series.symbols().len() as f64 * count.max(1) as f64)
}

/// Every suspect, ascending. There is none if they are too many, and the process keeps switching.
pub fn suspects(series: &Series) -> Vec<usize> {
    let len = series.symbols().len();
    let mut found = Vec::new();
    let mut open = Vec::from_iter(Cut::can_be_in(series).then_some(0..len));
    while let Some(Range { start, end }) = open.pop() {
        // A short stretch between two like ones shows only in a window about it.
        let windows = |parts: usize| {
            (0..2 * parts - 1)
                .map(move |nth| [nth, nth + 2].map(|at| start + at * (end - start) / (2 * parts)))
        };
        let best_of = |parts| {
            let all = parallel_map(windows(parts).filter(|[from, to]| from < to), |[from, to]| {
                best_place(series, from..to)
            });
            all.into_iter().flatten().max_by(|a, b| a.1.total_cmp(&b.1))
        };
        if let Some((place, _)) = WINDOWS.into_iter().find_map(best_of) {
            found.push(place);
            open.extend([start..place, place..end]);
        }
        if found.len() > MOST_SUSPECTS {
            return Vec::new();
        }
    }
    // Each is placed anew between its neighbours, which were not known when it was found.
    found.sort_unstable();
    let mut kept = Vec::new();
    for next in found.iter().skip(1).copied().chain(found.first().map(|_| len)) {
        kept.extend(best_place(series, kept.last().copied().unwrap_or(0)..next).map(|best| best.0));
    }
    kept
}

/// The data at some `places`, pooled. They have only their own symbols, and so pay for no edge on the
/// others. With them comes minus the log prior of that choice.
pub fn stretch(series: &Series, places: Range<usize>) -> (Series, f64) {
    let own = series
        .with_parts(series.within(places).map(|(part, own)| &part[own]))
        .with_own_symbols()
        .alike();
    let [all, some] = [series, &own].map(|it| it.alphabet().len() as f64);
    (own, factorial(all) - factorial(some) - factorial(all - some))
}

impl Cut {
    /// Series with weights are in no order of time.
    pub fn can_be_in(series: &Series) -> bool {
        series.weights().is_empty()
    }

    /// The clearest suspect, if there is any.
    pub fn find(series: &Series) -> Option<Self> {
        let len = series.symbols().len();
        let (place, _) = Self::can_be_in(series).then(|| best_place(series, 0..len))??;
        let sides = [0..place, place..len].map(|places| stretch(series, places));
        Some(Self {
            change: Change::at(series, place),
            penalty: penalty_of_places(series, 1) + sides[0].1 + sides[1].1,
            sides: sides.map(|(side, _)| side.joined().into_owned()),
        })
    }
}
