//! How well a model predicts data that it was not fitted to.

use super::markov::Chains;
use crate::error::{Result, fail};
use crate::filter::{Code, Filter, FilterOptions};
use crate::random::Stream;
use crate::setting::HOLDOUT;
use crate::{Fit, Process, Series};
use itertools::Itertools;
use rayon::prelude::*;
use std::f64::consts::LN_2;

/// A smoothed belief forgets, so this much of the past serves as well as all of it.
const LEAD: usize = 10_000;

/// The losses on the data that were held out, in bits a symbol. Both models are smoothed alike.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Holdout {
    /// The symbols that were held out.
    pub length: usize,
    /// The loss of the best model.
    pub loss: f64,
    /// That of the best Markov chain.
    pub markov_chain_loss: f64,
}

/// Some data, as the part to fit and the part to test on.
pub struct Split<'a> {
    pub fitted: Series,
    tested: Vec<&'a [u8]>,
    /// What came just before, if that is the end of one series.
    lead: &'a [u8],
}

pub fn check_share(share: f64) -> Result<()> {
    if !(share > 0.0 && share < 1.0) {
        fail!(Argument, "{HOLDOUT} is a share between 0 and 1, such as 0.2, not {share}");
    }
    Ok(())
}

impl<'a> Split<'a> {
    /// Holds out the end of one series, or a seeded choice among several. Neither side is empty.
    pub fn new(series: &'a Series, share: f64, seed: u64) -> Result<Self> {
        let (symbols, parts) = (series.symbols(), series.parts().collect_vec());
        if symbols.len() == 1 {
            fail!(Data, "one symbol is too little to hold any out");
        }
        let held = |all: usize| ((all as f64 * share).round() as usize).clamp(1, all - 1);
        if parts.len() == 1 {
            let (kept, end) = symbols.split_at(symbols.len() - held(symbols.len()));
            let lead = &kept[kept.len().saturating_sub(LEAD)..];
            return Ok(Self { fitted: series.with_parts([kept]), tested: vec![end], lead });
        }
        let mut is_held = (0..parts.len()).map(|nth| nth < held(parts.len())).collect_vec();
        Stream::new(seed, 2).shuffle(&mut is_held);
        let side = |wanted: bool| {
            parts
                .iter()
                .zip(&is_held)
                .filter(move |(_, is_held)| **is_held == wanted)
                .map(|(&part, _)| part)
        };
        Ok(Self { fitted: series.with_parts(side(false)), tested: side(true).collect(), lead: &[] })
    }

    fn length(&self) -> usize {
        self.tested.iter().map(|part| part.len()).sum()
    }

    fn loss(&self, process: &Process) -> Result<f64> {
        let filter = Filter::new(
            crate::Source::Process(process),
            &FilterOptions { smooth: true, start: None },
        )?;
        let (mut before, code) = (filter.begin(), Code::same());
        filter.advance(&mut before, self.lead, &code);
        let log = |part: &&[u8]| filter.advance(&mut before.clone(), part, &code);
        let logs: Vec<f64> = self.tested.par_iter().map(log).collect();
        Ok(logs.iter().sum::<f64>().abs() / LN_2 / self.length() as f64)
    }

    /// Tests `best`, and the Markov chain of this order.
    pub fn test(&self, best: &Process, order: usize, alpha: f64) -> Result<Holdout> {
        let fitted = self.fitted.joined();
        let mut chains = Chains::seen(&fitted, alpha);
        let chain = chains.evidence(order).expect("a chain emits its own data");
        let chain = Fit::of(chain, &fitted).process(&chain.table, self.fitted.alphabet());
        Ok(Holdout {
            length: self.length(),
            loss: self.loss(best)?,
            markov_chain_loss: self.loss(&chain)?,
        })
    }
}
