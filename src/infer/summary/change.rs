//! The place at which a process is likeliest to have changed.
//!
//! It is where two short Markov chains, one on each side, explain the data best. That only makes it
//! a suspect: hidden memory can look the same to a chain, so machines must confirm it.

use crate::Series;
use crate::evidence::prior::factorial;
use crate::message::{Message, message};
use itertools::Itertools;
use std::fmt;

/// The chains have an order below this.
const ORDERS: usize = 3;

/// About the number of places that are tried, evenly spaced.
const PLACES: usize = 4096;

/// The place at which a process changes. If it does so more often, this is the clearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The series, counted from 1.
    pub series: usize,
    /// About the first symbol of it that follows the change, counted from 1.
    pub position: usize,
    #[serde(skip)]
    is_of_several: bool,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at about position {}", self.position)?;
        if self.is_of_several { write!(f, " of series {}", self.series) } else { Ok(()) }
    }
}

impl Change {
    pub(crate) fn warning(self) -> Message {
        message!(
            "the process changes {self}: a model for each side beats one for all the data, whose \
             states may stand for the change and not for memory; infer each side by itself"
        )
    }
}

/// Some data on the two sides of a suspected change.
pub struct Cut {
    pub change: Change,
    /// Each has only its own symbols, and so pays for no edge on the others.
    pub sides: [Series; 2],
    /// Minus the log prior of the place, and of those symbols.
    pub penalty: f64,
}

/// The log evidence of the best chain for the first `words`, at each of the ascending `lengths`.
/// A word is a symbol with its context at each order. The evidence does not depend on their order.
fn evidence_along(
    mut words: impl Iterator<Item = (usize, [usize; ORDERS])>,
    lengths: impl Iterator<Item = usize>,
    k: usize,
) -> Vec<f64> {
    // The factors in a product of probabilities that cannot underflow.
    const RUN: usize = 16;
    let contexts = (k + 1).pow(ORDERS as u32 - 1);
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

impl Cut {
    /// Series with weights are in no order of time.
    pub fn can_be_in(series: &Series) -> bool {
        series.weights().is_empty()
    }

    /// None if even the chains do better without any.
    pub fn find(series: &Series) -> Option<Self> {
        if !Self::can_be_in(series) {
            return None;
        }
        let (len, k) = (series.symbols().len(), series.alphabet().len());
        let parts = series.parts().collect_vec();
        let words = parts.iter().flat_map(|part| {
            (0..part.len()).map(move |at| {
                let past = |lag| at.checked_sub(lag).map_or(k, |at| usize::from(part[at]));
                (usize::from(part[at]), [0, past(1), past(1) * (k + 1) + past(2)])
            })
        });
        let places = (0..len).step_by(len.div_ceil(PLACES)).collect_vec();
        let before = evidence_along(words.clone(), places.iter().copied(), k);
        let after = evidence_along(words.rev(), places.iter().rev().map(|at| len - at), k);
        let both = before.iter().zip(after.iter().rev()).map(|(a, b)| a + b).collect_vec();
        let best = both.iter().copied().position_max_by(f64::total_cmp)?;
        let penalty = libm::log(len as f64);
        if both[best] - penalty <= both[0] {
            return None;
        }
        let is_of_several = parts.len() > 1;
        let (nth, position) = series.place_of(places[best]);
        // Several series that end stay whole.
        let position = if series.end.is_some() && is_of_several { 0 } else { position };
        let sides = series.split_at(nth, position)?;
        let sides = sides.map(|side| side.joined().into_owned().with_own_symbols());
        let choice = |side: &Series| {
            let own = side.alphabet().len();
            factorial(k as f64) - factorial(own as f64) - factorial((k - own) as f64)
        };
        Some(Self {
            change: Change { series: nth + 1, position: position + 1, is_of_several },
            penalty: penalty + sides.iter().map(choice).sum::<f64>(),
            sides,
        })
    }
}
