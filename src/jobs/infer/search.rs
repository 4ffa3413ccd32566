//! Inference of any size: every small candidate, and a search beyond them.

use super::exhaustive::{cost_of, job, scorer, small_states};
use super::scoring::Scoring;
use crate::error::{Error, Result, error};
use crate::infer::search::{
    Candidate, CheckedSearch, MAX_TOP, Objective, SearchState, Small, TrainingData,
};
use crate::infer::summary::change::Cut;
use crate::infer::summary::markov;
use crate::infer::{Change, Report, Search, Settings, Size};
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

impl Run {
    /// Scores every candidate of the small sizes, and searches beyond them.
    pub(super) fn climb(&self, given: &Series, settings: &Settings) -> Result<Report> {
        if self.shard != Shard::WHOLE {
            return Err(unsplittable());
        }
        let cut = settings.checks.then(|| Cut::find(given)).flatten();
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
        let begin = || CheckedSearch::new(&thinned, cut.as_ref(), small, settings);
        let search = self.executor.pool()?.install(begin);
        let job = stored::search(settings, series);
        let finished = self.iterate(&job, &search)?;
        let mut report = self
            .executor
            .watch_with(|_| Report::of_search(&search, &finished.tally, series), |_| {})?;
        report.describe(given, settings);
        report.warnings.extend(super::earlier_starts(series, settings));
        report.warnings = self.warn_of(report.warnings);
        finished.close();
        Ok(report)
    }

    /// Where the process changes, if it does. Only a suspect costs a search, which is not kept.
    pub(super) fn change_in(&self, series: &Series, settings: &Settings) -> Result<Option<Change>> {
        let Some(cut) = settings.checks.then(|| Cut::find(series)).flatten() else {
            return Ok(None);
        };
        self.quick_search(&series.joined(), Some(&cut), settings, |search, states| {
            search.change(states)
        })
    }

    /// Whether the subjects differ. Small machines could take long memory for that, so a search
    /// decides, unless not even the short chains gain by it.
    pub(super) fn subjects_differ(&self, series: &Series, settings: &Settings) -> Result<bool> {
        let mut chains =
            (0..=2).filter_map(|order| markov::seen(order, series, settings.boundaries(series)));
        if chains.all(|chain| chain.population(series, settings.alpha).log_factor <= 0.0) {
            return Ok(false);
        }
        self.quick_search(
            &series.thinned(TrainingData::MOST_COPIED),
            None,
            settings,
            |search, states| search.verdict(states).is_some_and(|verdict| verdict.subjects_differ),
        )
    }

    /// What `read` makes of a search with the default priors and no halves.
    fn quick_search<T>(
        &self,
        series: &Series,
        cut: Option<&Cut>,
        &Settings { alpha, seed, .. }: &Settings,
        read: impl FnOnce(&CheckedSearch<'_>, &[SearchState]) -> T,
    ) -> Result<T> {
        let settings =
            Settings { alpha, seed, effort: QUICK_EFFORT, checks: false, ..Search::new().check()? };
        let run = self.without_checkpoint().without_progress();
        let small = run.score_small(series, &settings)?;
        let search =
            self.executor.pool()?.install(|| CheckedSearch::new(series, cut, small, &settings));
        let job = stored::search(&settings, series);
        Ok(read(&search, &run.iterate(&job, &search)?.close()))
    }

    /// Scores every candidate of the sizes that take a moment, and returns the best.
    fn score_small(&self, series: &Series, settings: &Settings) -> Result<Small> {
        let k = series.alphabet().len();
        let cost = cost_of(series) + COST_OF_A_SERIES * (series.count() as u128 - 1);
        let max_states = small_states(k, cost, settings.max_states);
        let small = Settings { max_states, top: MAX_TOP, samples: 1, ..*settings };
        let objective = Objective::new(settings, k);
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
