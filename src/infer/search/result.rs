//! The result of a search.

use super::Candidate;
use super::doubts::Case;
use super::inquiry::Inquiry;
use super::rounds::SearchState;
use crate::Series;
use crate::error::{Error, Result};
use crate::evidence::heads::BOUND_STEPS;
use crate::evidence::mixture::{Evidence, log_sum};
use crate::infer::summary::intervals::Draws;
use crate::infer::{Model, Report, SearchOutcome};
use crate::platform::Portable;
use crate::random::Stream;
use itertools::Itertools;
use rayon::prelude::*;

/// A posterior sample costs the cube of the states. Large machines get fewer samples than were
/// asked for, to stay within about a second, but never very few.
const SAMPLING_WORK: usize = 4_000_000_000;
const FEWEST_SAMPLES: usize = 200;

/// The best `FEWEST_WEIGHED` machines are scored again and weighed, and any other within
/// `WITHIN_REACH` nats.
const FEWEST_WEIGHED: usize = 10;
const WITHIN_REACH: f64 = 10.0;

impl Report {
    pub(crate) fn of_search(
        inquiry: &Inquiry<'_>,
        states: &[SearchState],
        series: &Series,
    ) -> Result<Self> {
        let (settings, objective) = (inquiry.settings, &inquiry.whole.objective);
        let damaged = || Error::Mismatch("the machines of the search do not fit the series".into());
        let prices = objective.prices;
        let score = |evidence: &Evidence| {
            evidence.log - prices.of(evidence.table.states(), evidence.table.edges())
        };
        let refit = |each: &Candidate| {
            Some(each.choices(objective, series.weighted())?.evidence_near(&each.uses, BOUND_STEPS))
        };
        let ranked = |some: &[Candidate]| {
            let all: Option<Vec<Evidence>> = some.par_iter().map(refit).collect();
            let all = all.ok_or_else(damaged)?.into_iter();
            Ok::<_, Error>(all.sorted_by(|a, b| score(b).total_cmp(&score(a))).collect_vec())
        };
        // Those that are weighed do not depend on how many are shown.
        let found = inquiry.found(states);
        // The scores on thinned data tell too little of those on all.
        let reach = if inquiry.is_thinned(series) { f64::INFINITY } else { WITHIN_REACH };
        let near = found.partition_point(|each| each.score > found[0].score - reach);
        let (weighed, others) = found.split_at(near.max(FEWEST_WEIGHED).min(found.len()));
        let fitted = ranked(weighed)?;
        let others =
            ranked(&others[..others.len().min(settings.top.saturating_sub(fitted.len()))])?;
        let best = fitted.first().ok_or_else(damaged)?;

        let weights_among = |models: &[&Evidence]| {
            let total = log_sum(models.iter().copied().map(score));
            models.iter().map(|evidence| (score(evidence) - total).portable_exp()).collect_vec()
        };
        let samples =
            settings.samples.min((SAMPLING_WORK / best.table.states().pow(3)).max(FEWEST_SAMPLES));
        let (mut random, weights) =
            (Stream::new(settings.seed, 1), weights_among(&fitted.iter().collect_vec()));
        let mut draws = Draws::new(settings.seed, samples);
        for (count, nth) in
            (0..samples).map(|_| random.choose(&weights)).sorted().dedup_with_count()
        {
            draws.add(&fitted[nth], count, || {
                Candidate::of(&fitted[nth], objective).choices(objective, series.weighted())
            });
        }
        let [entropy_rate, statistical_complexity] = draws.intervals().ok_or_else(damaged)?;

        let shown = fitted.iter().chain(&others).take(settings.top).collect_vec();
        let model = |(evidence, weight): (&Evidence, f64)| Model {
            weight: Some(weight),
            ..Model::new(evidence, series, prices)
        };
        let models = shown.iter().copied().zip(weights_among(&shown)).map(model).collect_vec();
        let intervals = [entropy_rate, statistical_complexity.with_room_for_a_state()];
        let sizes = inquiry.small.sizes.clone();
        let mut report = Self::new(series, settings, best, models, sizes, intervals);
        report.search = Some(SearchOutcome {
            max_states: settings.max_states,
            effort: settings.effort,
            still_improving: inquiry.is_improving(states),
        });
        report.change_at = inquiry.change(states);
        (report.is_settled, report.warnings) =
            Case { inquiry, states, series, best, report: &report }.doubts();
        Ok(report)
    }
}
