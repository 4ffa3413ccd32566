//! The posterior over all candidates, read from their tally.

use super::scorer::Scorer;
use super::tally::Tally;
use crate::Series;
use crate::error::{Error, Result};
use crate::infer::summary::checks;
use crate::infer::summary::intervals::Draws;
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
        let models = tally.best.iter().map(|entry| {
            let model = Model::new(&refit(entry)?.1, series, topology_prior);
            Ok(Model { posterior: Some(share(model.fit.log_evidence + model.log_prior)), ..model })
        });

        let mut draws = Draws::new(settings.seed, settings.samples);
        let arrivals = tally.arrivals.iter().sorted_by_key(|entry| (entry.variant, entry.index));
        let drawn = arrivals
            .dedup_by_with_count(|a, b| (a.variant, a.index) == (b.variant, b.index))
            .collect_vec();
        // The topologies were drawn by their bounds, so they are weighed again by their evidence.
        let mut shortfalls = Vec::new();
        let is_in_doubt = drawn.len() > 1 && series.count() > 1;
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
        let intervals = draws.intervals().ok_or_else(damaged)?;
        let best = refit(tally.best.first().ok_or_else(damaged)?)?.1;
        let models = models.collect::<Result<_>>()?;
        let mut report = Self::new(series, settings, &best, models, sizes.collect(), intervals);
        report.warnings.extend(checks::drift(&best, report.loss));
        Ok(report)
    }
}
