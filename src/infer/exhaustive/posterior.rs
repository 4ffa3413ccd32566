//! The posterior over all candidates, read from their tally.

use super::scorer::Scorer;
use super::tally::Tally;
use crate::Series;
use crate::data::boundaries::Boundaries;
use crate::error::{Error, Result};
use crate::evidence::mixture::Evidence;
use crate::infer::parallel::parallel_map;
use crate::infer::search::{Candidate, Objective, TrainingData};
use crate::infer::summary::checks;
use crate::infer::summary::intervals::Draws;
use crate::infer::summary::long_run::shows_long_run;
use crate::infer::{Model, Report, Settings, Size};
use crate::measure::ranking::Ranked;
use crate::platform::Portable;
use itertools::Itertools;

/// As many draws again, in proportion to each count times the exponential of its `logs`.
fn reweighed(counts: &[usize], logs: &[f64]) -> Vec<usize> {
    let most = logs.iter().copied().fold(0.0, f64::max);
    let weights =
        counts.iter().zip(logs).map(|(&count, log)| count as f64 * (log - most).portable_exp());
    let scale = counts.iter().sum::<usize>() as f64 / weights.clone().sum::<f64>();
    let ends = weights.scan(0.0, |sum, weight| {
        *sum += weight * scale;
        Some(sum.round() as usize)
    });
    std::iter::once(0).chain(ends).tuple_windows().map(|(start, end)| end - start).collect()
}

/// Candidates are strongly connected, if need be by edges that the data never take. Without those
/// several are one model, which has the sum of their posteriors. The most probable comes first.
fn trimmed(
    all: Vec<(Candidate, f64)>,
    objective: &Objective,
    series: &Series,
    boundaries: Boundaries,
) -> Vec<(Candidate, f64)> {
    let thinned = series.thinned(TrainingData::MOST_COPIED);
    let data = TrainingData::new(&thinned, boundaries);
    let all = parallel_map(all.into_iter(), |(each, posterior)| {
        (each.trimmed(objective, &data), posterior)
    });
    let mut distinct: Vec<(Candidate, f64)> = Vec::new();
    for (candidate, posterior) in all {
        match distinct.iter_mut().find(|(known, _)| known.table == candidate.table) {
            Some((_, sum)) => *sum = (*sum + posterior).min(1.0),
            None => distinct.push((candidate, posterior)),
        }
    }
    distinct.sort_by(|a, b| b.1.total_cmp(&a.1));
    distinct
}

impl Report {
    pub(crate) fn of_tally(
        tally: &Tally,
        settings: &Settings,
        scorer: &Scorer<'_>,
        series: &Series,
    ) -> Result<Self> {
        let symbols = series.alphabet().len();
        let damaged =
            || Error::Mismatch("the tallies of the inference do not fit the series".into());
        let refit = |entry: &Ranked| {
            let machine = entry.candidate(symbols)?;
            let evidence = scorer.evidence(&machine.dfa().table());
            Ok::<_, Error>((machine, evidence.ok_or_else(damaged)?))
        };
        let topology_prior = settings.topology_prior(symbols);
        let weights = (1..)
            .zip(&tally.sizes)
            .map(|(n, size)| size.evidence.log().map(|log| log - topology_prior.least_penalty(n)));
        let total = tally.log_total(topology_prior);
        let share = |log: f64| (log - total).portable_exp().min(1.0);

        let sizes = (1..).zip(&tally.sizes).zip(weights).map(|((states, size), weight)| Size {
            states,
            candidates: size.candidates,
            possible: size.possible,
            posterior: Some(weight.map_or(0.0, share)),
        });
        let mut best = refit(tally.best.first().ok_or_else(damaged)?)?.1;
        let objective = Objective::new(settings, series.conditioning());
        let boundaries = settings.boundaries(series);
        let posterior =
            |evidence: &Evidence| share(evidence.log - topology_prior.penalty_of(&evidence.table));
        let model = |evidence: &Evidence, posterior: f64| Model {
            posterior: Some(posterior),
            ..Model::new(evidence, series, topology_prior)
        };
        // One series keeps its published posterior, unless that rests on a way back.
        let invents = match boundaries.has_own_start {
            true => Candidate::of(&best, &objective).needs_trimming(boundaries),
            false => !shows_long_run(&best.table, &best.likeliest().edges),
        };
        let mut models = Vec::new();
        if invents {
            let scored = |entry| {
                refit(entry).map(|(_, it)| (Candidate::of(&it, &objective), posterior(&it)))
            };
            let all = tally.best.iter().map(scored).collect::<Result<_>>()?;
            for (candidate, posterior) in trimmed(all, &objective, series, boundaries) {
                let evidence =
                    candidate.evidence(&objective, series, boundaries).ok_or_else(damaged)?;
                models.push(model(&evidence, posterior));
                if models.len() == 1 {
                    best = evidence;
                }
            }
        } else {
            for entry in &tally.best {
                let (_, evidence) = refit(entry)?;
                models.push(model(&evidence, posterior(&evidence)));
            }
        }

        let mut draws = Draws::new(settings.seed, settings.samples);
        let has_long_run = shows_long_run(&best.table, &best.likeliest().edges);
        let arrivals = tally
            .arrivals
            .iter()
            .filter(|_| has_long_run)
            .sorted_by_key(|entry| (entry.variant, entry.index));
        let drawn = arrivals
            .dedup_by_with_count(|a, b| (a.variant, a.index) == (b.variant, b.index))
            .collect_vec();
        // The topologies were drawn by their bounds, so they are weighed again by their evidence.
        let mut shortfalls = Vec::new();
        let is_in_doubt = drawn.len() > 1 && series.count() > 1 && best.population.is_none();
        for &(count, entry) in drawn.iter().filter(|_| is_in_doubt) {
            let (machine, evidence) = refit(entry)?;
            let Some(more) =
                draws.shortfall(&evidence, count, || scorer.choices(&machine.dfa().table()))
            else {
                break;
            };
            shortfalls.push(more);
        }
        let mut counts = drawn.iter().map(|&(count, _)| count).collect_vec();
        if shortfalls.len() == drawn.len() {
            counts = reweighed(&counts, &shortfalls);
        }
        for (&(_, entry), count) in drawn.iter().zip(counts).filter(|(_, count)| *count > 0) {
            let (machine, evidence) = refit(entry)?;
            draws.add(&evidence, count, || scorer.choices(&machine.dfa().table()));
        }
        let intervals = draws.intervals();
        let mut report = Self::new(series, settings, &best, models, sizes.collect(), intervals);
        report.warnings.extend(checks::drift(&best, report.loss));
        Ok(report)
    }
}
