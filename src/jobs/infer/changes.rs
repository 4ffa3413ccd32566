//! The stretches between the changes of a process, each with a search of its own.
//!
//! These come after the search of all the data, and no checkpoint keeps them.

use crate::error::Result;
use crate::infer::summary::change::{self, Cut, penalty_of_places};
use crate::infer::summary::checks::CLEAR_ODDS;
use crate::infer::{Change, Report, Settings, Stretch};
use crate::platform::Portable;
use crate::{Run, Series};
use itertools::Itertools;
use std::ops::Range;

/// The effort of a stretch, as a share of the whole's. So a better search cannot be what lets them win.
const STRETCH_EFFORT: f64 = 0.25;

struct Searched {
    places: Range<usize>,
    report: Report,
    score: f64,
}

fn score_of(series: &Series, all: &[Searched]) -> f64 {
    all.iter().map(|each| each.score).sum::<f64>() - penalty_of_places(series, all.len() - 1)
}

impl Searched {
    fn into_stretch(self, series: &Series) -> Stretch {
        let [first, last] =
            [self.places.start, self.places.end - 1].map(|place| Change::at(series, place));
        let Report { mut models, is_settled, entropy_rate, statistical_complexity, loss, .. } =
            self.report;
        let best = models.swap_remove(0);
        Stretch {
            series: first.series,
            from: first.position,
            to_series: last.series,
            to: last.position,
            states: best.states,
            is_settled,
            entropy_rate,
            statistical_complexity,
            loss,
            process: best.process,
        }
    }
}

impl Run {
    fn search_stretch(
        &self,
        series: &Series,
        places: Range<usize>,
        settings: &Settings,
    ) -> Result<Searched> {
        let (mut own, penalty) = change::stretch(series, places.clone());
        // Series of one symbol each have no step, and their order is then all that there is.
        if own.count() == own.length() {
            own = own.with_parts([own.symbols()]);
        }
        let settings = Settings { effort: settings.effort * STRETCH_EFFORT, top: 1, ..*settings };
        let report =
            self.without_checkpoint().search_then(&own, None, &settings, |report, _| Ok(report))?;
        Ok(Searched { places, score: report.models[0].score() - penalty, report })
    }

    fn search_between(
        &self,
        series: &Series,
        cuts: &[usize],
        settings: &Settings,
    ) -> Result<Vec<Searched>> {
        let ends = [0].into_iter().chain(cuts.iter().copied()).chain([series.symbols().len()]);
        ends.tuple_windows()
            .map(|(from, to)| self.search_stretch(series, from..to, settings))
            .collect()
    }

    /// Joins neighbours that one machine explains as well.
    fn without_needless_cuts(
        &self,
        series: &Series,
        all: Vec<Searched>,
        settings: &Settings,
    ) -> Result<Vec<Searched>> {
        let mut kept = Vec::<Searched>::new();
        for mut next in all {
            if let Some(last) = kept.last() {
                let both =
                    self.search_stretch(series, last.places.start..next.places.end, settings)?;
                if both.score >= last.score + next.score - penalty_of_places(series, 1) {
                    kept.pop();
                    next = both;
                }
            }
            kept.push(next);
        }
        Ok(kept)
    }

    /// Adds the stretches of `series` to the `report` of a search, which has tried the clearest change
    /// alone. `score` is that of its best explanation without any.
    pub(super) fn add_stretches(
        &self,
        series: &Series,
        suspects: &[usize],
        settings: &Settings,
        score: f64,
        report: &mut Report,
    ) -> Result<()> {
        let clearest = report.change_at.map(|change| change.place);
        let mut best =
            clearest.map(|place| self.search_between(series, &[place], settings)).transpose()?;
        // Among subjects who differ, every one is a suspect.
        if suspects.len() > 1 && (clearest.is_some() || report.subjects_differ != Some(true)) {
            let mut all = self.search_between(series, suspects, settings)?;
            let bar = score + CLEAR_ODDS.portable_ln();
            let slack = penalty_of_places(series, suspects.len()) - penalty_of_places(series, 2);
            if score_of(series, &all) + slack.min(penalty_of_places(series, 2)) > bar {
                all = self.without_needless_cuts(series, all, settings)?;
            }
            let bar = best.as_ref().map_or(bar, |best| score_of(series, best).max(bar));
            if all.len() > 1 && score_of(series, &all) > bar {
                best = Some(all);
            }
        }
        let Some(best) = best else { return Ok(()) };
        let cuts = best.iter().skip(1).map(|each| each.places.start);
        let nearest = cuts.min_by_key(|cut| cut.abs_diff(clearest.unwrap_or(0)));
        report.change_at = nearest.map(|place| Change::at(series, place));
        report.stretches = best.into_iter().map(|each| each.into_stretch(series)).collect();
        Ok(())
    }

    /// The clearest suspect and all suspects, if checks are wanted.
    pub(super) fn suspects(
        &self,
        series: &Series,
        settings: &Settings,
    ) -> Result<(Option<Cut>, Vec<usize>)> {
        if !settings.checks {
            return Ok((None, Vec::new()));
        }
        Ok(self
            .executor
            .pool()?
            .install(|| rayon::join(|| Cut::find(series), || change::suspects(series))))
    }
}
