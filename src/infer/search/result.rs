//! The result of a search.

use super::Candidate;
use super::checked::CheckedSearch;
use super::diagnostics::Diagnostics;
use super::rounds::SearchState;
use crate::Series;
use crate::error::{Error, Result};
use crate::evidence::mixture::{Evidence, log_sum};
use crate::infer::summary::intervals::Draws;
use crate::infer::summary::long_run::shows_long_run;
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
        search: &CheckedSearch<'_>,
        states: &[SearchState],
        series: &Series,
    ) -> Result<Self> {
        let (whole, state) = search.chosen(states);
        let settings = &whole.settings;
        let objective = &whole.rounds.objective;
        let damaged = || Error::Mismatch("the machines of the search do not fit the series".into());
        let topology_prior = objective.topology_prior;
        let score = |evidence: &Evidence| evidence.log - topology_prior.penalty_of(&evidence.table);
        let boundaries = whole.rounds.data.boundaries;
        let refit = |each: &Candidate| each.evidence(objective, series, boundaries);
        let ranked = |some: &[Candidate]| {
            let all: Option<Vec<Evidence>> = some.par_iter().map(refit).collect();
            let all = all.ok_or_else(damaged)?.into_iter();
            Ok::<_, Error>(all.sorted_by(|a, b| score(b).total_cmp(&score(a))).collect_vec())
        };
        // Those that are weighed do not depend on how many are shown.
        let found = search.found(states);
        // The scores on thinned data tell too little of those on all.
        let reach = if search.is_thinned(series) { f64::INFINITY } else { WITHIN_REACH };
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
        let samples =
            if shows_long_run(&best.table, &best.likeliest().edges) { samples } else { 0 };
        let mut random = Stream::new(settings.seed, 1);
        let weights = weights_among(&fitted.iter().collect_vec());
        let mut draws = Draws::new(settings.seed, samples);
        for (count, nth) in
            (0..samples).map(|_| random.choose(&weights)).sorted().dedup_with_count()
        {
            draws.add(&fitted[nth], count, || {
                Candidate::of(&fitted[nth], objective).choices(
                    objective,
                    series.weighted(),
                    boundaries,
                )
            });
        }
        let [entropy_rate, statistical_complexity] = draws.intervals();

        let shown = fitted.iter().chain(&others).take(settings.top).collect_vec();
        let model = |(evidence, weight): (&Evidence, f64)| Model {
            weight: Some(weight),
            ..Model::new(evidence, series, topology_prior)
        };
        let models = shown.iter().copied().zip(weights_among(&shown)).map(model).collect_vec();
        let intervals = [
            entropy_rate.with_room_below(),
            statistical_complexity.with_room_for_a_state(&best.table, series.length()),
        ];
        let sizes = whole.small.sizes.clone();
        let mut report = Self::new(series, settings, best, models, sizes, intervals);
        report.search = Some(SearchOutcome {
            max_states: settings.max_states,
            effort: settings.effort,
            still_improving: whole.is_improving(state),
        });
        report.change_at = search.change(states);
        let found = Diagnostics { search, whole, states, series, best, report: &report }.verdict();
        if found.may_have_more {
            report.open_intervals(!found.may_have_fewer);
        }
        report.is_settled = found.is_settled;
        report.warnings = found.warnings;
        Ok(report)
    }
}
