//! How well a model predicts data that it was not fitted to.

use super::fit::starts_after;
use super::markov;
use crate::error::{Result, fail};
use crate::filter::{Code, Filter, FilterOptions};
use crate::infer::Settings;
use crate::random::Stream;
use crate::setting::HOLDOUT;
use crate::{Process, Series};
use itertools::Itertools;
use rand_distr::{Binomial, Distribution};
use rayon::prelude::*;
use std::f64::consts::LN_2;

/// A smoothed belief forgets, so this much of the past serves as well as all of it.
const LEAD: usize = 10_000;

/// The losses on the data that were held out, in bits a symbol. Both models are smoothed alike.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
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
    /// Each with its weight.
    tested: Vec<(&'a [u8], u64)>,
    /// What came just before, if that is the end of one series.
    lead: &'a [u8],
}

pub fn check_share(share: f64) -> Result<()> {
    if !(share > 0.0 && share < 1.0) {
        fail!(
            Settings,
            "{HOLDOUT} is a share between 0 and 1, such as 0.2, not {share}";
            HOLDOUT
        );
    }
    Ok(())
}

/// That share of `all`, but neither none nor all.
fn held_of(all: usize, share: f64) -> usize {
    ((all as f64 * share).round() as usize).clamp(1, all - 1)
}

/// How much of the weight of each series is held out.
fn held_copies(series: &Series, share: f64, random: &mut Stream) -> Vec<u64> {
    let all = series.count();
    let weights = series.weighted().map(|(_, times)| times);
    if all <= Series::MAX_PARTS {
        let mut is_held = (0..all).map(|nth| nth < held_of(all, share)).collect_vec();
        random.shuffle(&mut is_held);
        let mut is_held = is_held.into_iter().map(u64::from);
        return weights.map(|times| is_held.by_ref().take(times as usize).sum()).collect();
    }
    // They are too many to shuffle, so each series takes its share of what is still to be held.
    let mut left = all as u64;
    let mut wanted = held_of(all, share) as u64;
    let draw = |times: u64| {
        let binomial = Binomial::new(times, wanted as f64 / left as f64);
        let drawn = binomial.map_or(0, |binomial| binomial.sample(&mut random.0));
        left -= times;
        let held = drawn.clamp(wanted.saturating_sub(left), wanted);
        wanted -= held;
        held
    };
    weights.map(draw).collect()
}

impl<'a> Split<'a> {
    /// Holds out the end of one series, or a seeded choice among several. Neither side is empty.
    pub fn new(series: &'a Series, share: f64, seed: u64) -> Result<Self> {
        if series.length() == 1 {
            fail!(Data, "one symbol is too little to hold any out");
        }
        if series.count() == 1 {
            let symbols = series.symbols();
            let (kept, end) = symbols.split_at(symbols.len() - held_of(symbols.len(), share));
            let lead = &kept[kept.len().saturating_sub(LEAD)..];
            return Ok(Self { fitted: series.with_parts([kept]), tested: vec![(end, 1)], lead });
        }
        let held = held_copies(series, share, &mut Stream::new(seed, 2));
        let kept = series.weighted().zip(&held).map(|((part, times), held)| (part, times - held));
        let fitted = series.with_weighted(kept);
        let tested = series.parts().zip(held).filter(|&(_, held)| held > 0).collect();
        Ok(Self { fitted, tested, lead: &[] })
    }

    fn length(&self) -> usize {
        self.tested.iter().map(|&(part, times)| part.len() * times as usize).sum()
    }

    fn loss(&self, process: &Process) -> Result<f64> {
        let filter = Filter::new(
            crate::process::Source::Process(process),
            &FilterOptions { smooth: true, start: None },
        )?;
        let mut before = filter.begin();
        let code = Code::same();
        filter.advance(&mut before, self.lead, &code);
        let log = |&(part, times): &(&[u8], u64)| {
            times as f64 * filter.advance(&mut before.clone(), part, &code)
        };
        let logs: Vec<f64> = self.tested.par_iter().map(log).collect();
        Ok(logs.iter().sum::<f64>().abs() / LN_2 / self.length() as f64)
    }

    /// Tests `best`, and the Markov chain of this order.
    pub fn test(&self, best: &Process, order: usize, settings: &Settings) -> Result<Holdout> {
        let fitted = self.fitted.joined();
        let chain =
            markov::seen(order, &fitted, settings.boundaries(&fitted)).expect("it was found");
        let mut chain = chain.process(settings.alpha, fitted.alphabet());
        // Series that were joined begin where their end leads.
        if let Some(start) = fitted.end.and_then(|end| starts_after(end.into(), &chain)) {
            chain.observed.first_symbols.clear();
            chain.observed.start = Some(start);
        }
        Ok(Holdout {
            length: self.length(),
            loss: self.loss(best)?,
            markov_chain_loss: self.loss(&chain)?,
        })
    }
}
