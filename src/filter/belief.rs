//! A distribution over the states, and the ways to pick one of them.

use crate::error::{Error, Result, choose};
use crate::measure::matrices::Matrices;
use std::str::FromStr;

/// Which state is given for each position of a series.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Decoding {
    /// The likeliest state, given the symbols up to there.
    Filter,
    /// The likeliest state, given the whole series.
    #[default]
    Posterior,
    /// The state on the likeliest path of the states that are given.
    Viterbi,
}

impl FromStr for Decoding {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("method", name, [Self::Filter, Self::Posterior, Self::Viterbi])
    }
}

/// The state after each symbol, and its probability given the whole series.
#[derive(Default)]
pub struct DecodedStates {
    pub states: Vec<u16>,
    pub certainty: Vec<f64>,
}

impl DecodedStates {
    /// Stands for a state that is not known.
    pub const NONE: u16 = u16::MAX;
}

/// A symbol could not be, though the `after` symbols before it could.
#[derive(Clone, Copy)]
pub struct Impossible {
    pub after: usize,
}

/// One state that is still possible.
#[derive(Clone, Copy)]
pub struct Hypothesis {
    pub state: usize,
    /// The logarithm of its probability. However unlikely a state has become, it may be the only one
    /// that can emit the next symbol, so none is rounded away.
    pub log: f64,
}

/// The states ascend, and their probabilities add up to 1.
#[derive(Clone)]
pub struct Belief(pub Vec<Hypothesis>);

/// The first of the items with the greatest weight.
pub fn heaviest<T>(items: impl Iterator<Item = (T, f64)>) -> Option<(T, f64)> {
    items.reduce(|best, next| std::hint::select_unpredictable(next.1 > best.1, next, best))
}

impl Belief {
    pub fn new(probabilities: impl Iterator<Item = (usize, f64)>) -> Self {
        let possible = probabilities.filter(|&(_, p)| p > 0.0);
        Self(possible.map(|(state, p)| Hypothesis { state, log: p.ln() }).collect())
    }

    pub fn probabilities(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.0.iter().map(|each| (each.state, if each.log == 0.0 { 1.0 } else { each.log.exp() }))
    }

    pub fn likeliest(&self) -> Option<(usize, f64)> {
        heaviest(self.probabilities())
    }

    /// Takes in one `symbol` by any of its edges, and returns its log probability. None if it has none.
    pub fn step(&mut self, matrices: &Matrices, symbol: usize) -> Option<f64> {
        let mut after = Vec::new();
        let before = self.0.iter().map(|each| (each.state, each.log));
        matrices.spread(before, symbol, |state, log, p| {
            after.push(Hypothesis { state, log: log + p.ln() })
        });
        self.0 = after;
        (!self.0.is_empty()).then(|| self.settle())
    }

    /// Joins the hypotheses that have met and scales them, and returns the logarithm of their sum.
    pub fn settle(&mut self) -> f64 {
        if let [only] = &mut self.0[..] {
            return std::mem::take(&mut only.log);
        }
        self.0.sort_by_key(|each| each.state);
        self.0.dedup_by(|later, earlier| {
            if later.state == earlier.state {
                earlier.log =
                    earlier.log.max(later.log) + (-(earlier.log - later.log).abs()).exp().ln_1p();
            }
            later.state == earlier.state
        });
        let most = self.0.iter().fold(f64::NEG_INFINITY, |most, each| most.max(each.log));
        let rest = self.0.iter().map(|each| (each.log - most).exp()).sum::<f64>().ln();
        self.0.iter_mut().for_each(|each| each.log = each.log - most - rest);
        most + rest
    }
}
