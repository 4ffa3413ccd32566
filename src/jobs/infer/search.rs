//! Inference of any size: every small candidate, and a search beyond them.

use super::exhaustive::{cost_of, job, scorer, small_states};
use super::scoring::Scoring;
use crate::error::{Error, Result, error};
use crate::infer::search::{
    Candidate, CheckedSearch, MAX_TOP, Objective, SearchState, Small, TrainingData,
};
use crate::infer::summary::change::Cut;
use crate::infer::summary::markov;
use crate::infer::{Report, Search, Settings, Size};
use crate::jobs::stored;
use crate::measure::ranking::Ranked;
use crate::progress::Monitor;
use crate::run::{Shard, Steps};
use crate::setting::SHARD;
use crate::{Run, Series};
use rayon::prelude::*;

/// Beside its symbols, each further series costs about as much as this many, since each candidate
/// must weigh its starts.
const COST_OF_A_SERIES: u128 = 20_000;

/// The effort of a search that only serves the scoring of every candidate.
const QUICK_EFFORT: f64 = 0.5;

impl Steps for CheckedSearch<'_> {
    type Part = SearchState;

    fn is_plausible(&self, states: &[SearchState]) -> bool {
        self.could_reach(states)
    }

    fn share_done(&self, states: &[SearchState]) -> f64 {
        self.share_behind(states)
    }

    fn next(&self, states: &[SearchState], monitor: &Monitor) -> Result<Vec<SearchState>> {
        self.after(states, monitor)
    }
}

pub fn unsplittable() -> Error {
    error!(
        Settings,
        "a search cannot be split by {SHARD}: each round of it needs the last";
        SHARD
    )
}

/// Those of such a search, with the default priors.
fn quick(&Settings { alpha, seed, .. }: &Settings) -> Result<Settings> {
    Ok(Settings { alpha, seed, effort: QUICK_EFFORT, ..Search::new().check()? })
}

impl Run {
    /// Scores every candidate of the small sizes, and searches beyond them.
    pub(super) fn climb(&self, given: &Series, settings: &Settings) -> Result<Report> {
        if self.shard != Shard::WHOLE {
            return Err(unsplittable());
        }
        let (cut, suspects) = self.suspects(given, settings)?;
        self.search_then(given, cut.as_ref(), settings, |mut report, score| {
            self.add_stretches(given, &suspects, settings, score, &mut report)?;
            report.describe(given, settings);
            self.weigh_input(given, settings, &mut report)?;
            report.warnings = self.warn_of(report.warnings);
            Ok(report)
        })
    }

    /// Hands the report and the best score to `finish`. The checkpoint stays until that is done.
    pub(super) fn search_then(
        &self,
        given: &Series,
        cut: Option<&Cut>,
        settings: &Settings,
        finish: impl FnOnce(Report, f64) -> Result<Report>,
    ) -> Result<Report> {
        let series = &given.joined();
        let settings = &self.settings_as_stored(series, settings, |settings| {
            Ok(stored::search(settings, series))
        })?;
        let thinned = series.thinned(TrainingData::MOST_COPIED);
        if thinned.length() < series.length() {
            self.remark(format!(
                "the search climbs on {} symbols, with the weights scaled down; what it finds is scored on all {}",
                thinned.length(),
                series.length()
            ));
        }
        let small = self.score_small(&thinned, settings)?;
        let begin = || CheckedSearch::new(&thinned, cut, small, settings);
        let search = self.executor.pool()?.install(begin);
        let job = stored::search(settings, series);
        let finished = self.iterate(&job, &search)?;
        let mut report = self
            .executor
            .watch_with(|_| Report::of_search(&search, &finished.tally, series), |_| {})?;
        report.warnings.extend(super::earlier_starts(series, settings));
        let score = search.best_score(&finished.tally).unwrap_or(f64::INFINITY);
        let report = finish(report, score)?;
        finished.close();
        Ok(report)
    }

    /// A search beside the scoring of every candidate, if a change is suspected or it `is_wanted` anyway.
    pub(super) fn search_as_a_check(
        &self,
        series: &Series,
        settings: &Settings,
        is_wanted: bool,
    ) -> Result<Option<Report>> {
        let (cut, suspects) = self.suspects(series, settings)?;
        let is_due = settings.checks && (is_wanted || cut.is_some() || suspects.len() > 1);
        let settings = &quick(settings)?;
        let finish = |mut report, score| {
            self.add_stretches(series, &suspects, settings, score, &mut report).map(|()| report)
        };
        is_due
            .then(|| self.without_checkpoint().search_then(series, cut.as_ref(), settings, finish))
            .transpose()
    }

    /// Whether the subjects differ. Small machines could take long memory for that, so a search
    /// decides, unless not even the short chains gain by it.
    pub(super) fn subjects_differ(&self, series: &Series, settings: &Settings) -> Result<bool> {
        let mut chains =
            (0..=2).filter_map(|order| markov::seen(order, series, settings.boundaries(series)));
        if chains
            .all(|chain| chain.population(series, settings.edge_prior(series)).log_factor <= 0.0)
        {
            return Ok(false);
        }
        let settings = Settings { checks: false, samples: 1, ..quick(settings)? };
        let found =
            self.without_checkpoint()
                .search_then(series, None, &settings, |report, _| Ok(report))?;
        Ok(found.subjects_differ == Some(true))
    }

    /// Scores every candidate of the sizes that take a moment, and returns the best.
    fn score_small(&self, series: &Series, settings: &Settings) -> Result<Small> {
        let k = series.alphabet().len();
        let cost = cost_of(series) + COST_OF_A_SERIES * (series.count() as u128 - 1);
        // The candidates of a size use every symbol, which pairs need not.
        let max_states =
            if series.pairs.is_some() { 1 } else { small_states(k, cost, settings.max_states) };
        let small = Settings { max_states, top: MAX_TOP, samples: 1, ..*settings };
        let objective = Objective::new(settings, series.conditioning());
        let size =
            |states, candidates, possible| Size { states, candidates, possible, posterior: None };
        let data = TrainingData::new(series, settings.boundaries(series));
        if small.max_states == 1 {
            let best =
                Candidate::one_state(&objective, &data).map(|one| one.trimmed(&objective, &data));
            let best = best.into_iter().collect();
            return Ok(Small { sizes: vec![size(1, 1, 1)], best });
        }
        let run = self.without_checkpoint().without_progress();
        let scorer = scorer(series, &small);
        let job = job(series, &small, Shard::WHOLE)?;
        let tally = run.execute(&job, &Scoring::new(&small, &scorer), None)?.close();
        let candidate = |entry: &Ranked| {
            let evidence = scorer.evidence(&entry.candidate(k).ok()?.dfa().table())?;
            Some(Candidate::of(&evidence, &objective).trimmed(&objective, &data))
                .filter(|it| it.latent_class().is_none())
        };
        let mut best =
            self.executor.pool()?.install(|| tally.best.par_iter().filter_map(candidate).collect());
        Candidate::keep_best(&mut best, MAX_TOP);
        let sizes = (1..).zip(&tally.sizes).map(|(n, all)| size(n, all.candidates, all.possible));
        Ok(Small { sizes: sizes.collect(), best })
    }
}
