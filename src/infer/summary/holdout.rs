//! How well a model predicts data that it was not fitted to.

use super::fit::starts_after;
use super::markov;
use super::subjects::give_spreads;
use crate::error::{Result, fail};
use crate::filter::{Code, Filter, FilterOptions};
use crate::infer::{Report, Settings};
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
    /// The series of each subject, and its weight.
    tested: Vec<(Vec<&'a [u8]>, u64)>,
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

/// How much of each of some `weights` is held out.
fn held_copies(weights: &[u64], share: f64, random: &mut Stream) -> Vec<u64> {
    let all = weights.iter().sum::<u64>() as usize;
    let weights = weights.iter().copied();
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
    /// Holds out the end of one series, or a seeded choice among the subjects, or among the series of
    /// a single one. Neither side is empty.
    pub fn new(series: &'a Series, share: f64, seed: u64) -> Result<Self> {
        if series.length() == 1 {
            fail!(Data, "one symbol is too little to hold any out");
        }
        if series.count() == 1 {
            let symbols = series.symbols();
            let (kept, end) = symbols.split_at(symbols.len() - held_of(symbols.len(), share));
            let lead = &kept[kept.len().saturating_sub(LEAD)..];
            return Ok(Self {
                fitted: series.with_parts([kept]),
                tested: vec![(vec![end], 1)],
                lead,
            });
        }
        let mut units = series.by_subject();
        if series.subject_count() == 1 {
            units =
                series.weighted().enumerate().map(|(nth, (_, times))| (vec![nth], times)).collect();
        }
        let held = held_copies(
            &units.iter().map(|unit| unit.1).collect_vec(),
            share,
            &mut Stream::new(seed, 2),
        );
        let mut kept = Vec::new();
        let mut tested = Vec::new();
        for ((parts, times), held) in units.into_iter().zip(held) {
            kept.extend(parts.iter().map(|&nth| (nth, series.part(nth), times - held)));
            tested.extend(
                (held > 0).then(|| (parts.into_iter().map(|nth| series.part(nth)).collect(), held)),
            );
        }
        kept.sort_by_key(|&(nth, ..)| nth);
        Ok(Self { fitted: series.with_pieces(kept), tested, lead: &[] })
    }

    fn length(&self) -> usize {
        self.tested
            .iter()
            .flat_map(|(parts, times)| parts.iter().map(|part| part.len() * *times as usize))
            .sum()
    }

    fn loss(&self, process: &Process) -> Result<f64> {
        let filter =
            Filter::new(crate::process::Source::Process(process), &FilterOptions::default())?;
        let mut before = filter.begin();
        let code = Code::same();
        filter.advance(&mut before, self.lead, &code);
        let log = |(parts, times): &(Vec<&[u8]>, u64)| {
            let mut track = before.clone();
            let of_part = |part: &&[u8]| {
                let log = filter.advance(&mut track, part, &code);
                filter.restart(&mut track);
                log
            };
            *times as f64 * parts.iter().map(of_part).sum::<f64>()
        };
        let logs: Vec<f64> = self.tested.par_iter().map(log).collect();
        Ok(logs.iter().sum::<f64>().abs() / LN_2 / self.length() as f64)
    }

    /// Tests the best model of a `report`, and its Markov chain.
    pub fn test(&self, report: &Report, settings: &Settings) -> Result<Holdout> {
        let settings = &Settings { subjects_differ: report.subjects_differ, ..*settings };
        let order = report.markov_chain.order;
        let fitted = self.fitted.joined();
        let chain =
            markov::seen(order, &fitted, settings.boundaries(&fitted)).expect("it was found");
        let population = markov::population(&chain, &fitted, settings);
        let mut chain =
            chain.process(settings.edge_prior(&fitted), fitted.alphabet(), fitted.pairs());
        population.inspect(|population| give_spreads(&mut chain, population));
        // Series that were joined begin where their end leads.
        if let Some(start) = fitted.end.and_then(|end| starts_after(end.into(), &chain)) {
            chain.observed.first_symbols.clear();
            chain.observed.start = Some(start);
        }
        Ok(Holdout {
            length: self.length(),
            loss: self.loss(report.best())?,
            markov_chain_loss: self.loss(&chain)?,
        })
    }
}
