//! The inference that a user's options ask for.

mod changes;
mod exhaustive;
mod input;
mod scoring;
mod search;

pub(super) use exhaustive::KIND;

use crate::data::Series;
use crate::error::{Result, fail};
use crate::infer::summary::holdout::Split;
use crate::infer::{InferOptions, Report, Search, Settings};
use crate::message::Message;
use crate::run::{Job, Run};
use crate::setting::{HOLDOUT, SHARD};

/// A warning, if several series were scored as an earlier release did.
fn earlier_starts(series: &Series, settings: &Settings) -> Option<Message> {
    (settings.has_earlier_starts && (series.count() > 1 || series.may_differ())).then(|| {
        "this run was begun by an earlier release, and went on with its evidence, which pools the series and \
         lets their first symbols move the edges; remove its checkpoints to start over with a better one"
            .into()
    })
}

impl Run {
    /// Finds the ε-machine behind `series`, as `finitary infer` does: by a search, or with
    /// [`InferOptions::max_states`] by scoring every candidate. No result depends on the threads.
    ///
    /// ```
    /// # use finitary::*;
    /// let series = Series::read(&b"011011011011011011011011"[..], &SeriesFormat::default())?;
    /// let report = Run::new().infer_with(&series, &InferOptions::default())?;
    /// assert_eq!(report.best().states().len(), 3);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`InferOptions::check`]. Also if the candidates are past the limits of a shape or would
    /// pass the time limit, the run has a shard, its checkpoint cannot be used, or it is stopped.
    pub fn infer_with(&self, series: &Series, options: &InferOptions) -> Result<Report> {
        if series.pairs.is_some() && options.class == Some(crate::Class::Topological) {
            fail!(Settings, "data with an input are always searched, and in the general class");
        }
        let search = options.search || series.pairs.is_some();
        let settings = InferOptions { search, ..options.clone() }.check()?;
        series.check_none_missing()?;
        let infer = |series| match settings.is_search {
            true => self.climb(series, &settings),
            false => self.score_all(series, options),
        };
        let Some(share) = settings.holdout else { return infer(series) };
        let split = Split::new(series, share, settings.seed)?;
        let mut report = infer(&split.fitted)?;
        let test = || split.test(&report, &settings);
        report.holdout = Some(self.executor.pool()?.install(test)?);
        Ok(report)
    }

    /// [`Self::infer_with`], always by a search: [`InferOptions::max_states`] only limits it.
    ///
    /// ```
    /// # use finitary::*;
    /// let source = Automaton::parse("rrxor", None)?.process()?;
    /// let data: Vec<String> = source.simulate(1).take(5000).map(|s| s.to_string()).collect();
    /// let found = Run::new().search(&Series::new(&data, None)?, &Search::new())?;
    /// assert_eq!(found.models[0].process.topology(), source.topology());
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As that.
    pub fn search(&self, series: &Series, options: &Search) -> Result<Report> {
        self.infer_with(series, &InferOptions { search: true, ..options.clone() })
    }

    /// Scores this run's shard of the candidates, and returns their number. The result is in
    /// its checkpoint, along with the series, for [`merge`](crate::merge).
    ///
    /// # Errors
    /// If the run has no checkpoint, the series have an end, or the options ask for a search or to
    /// hold data out. Otherwise as [`Self::infer_with`], but for the shard.
    pub fn infer_shard(&self, series: &Series, options: &InferOptions) -> Result<u128> {
        let settings = options.check()?;
        if settings.is_search || series.pairs.is_some() {
            return Err(search::unsplittable());
        }
        if settings.holdout.is_some() {
            fail!(
                Settings,
                "{HOLDOUT} cannot go with {SHARD}: a shard has no best model to test";
                HOLDOUT, SHARD
            );
        }
        series.check_none_missing()?;
        self.score_shard(series, options)
    }

    /// The `settings`, with the earlier starts if the stored run of this `job` has those.
    fn settings_as_stored(
        &self,
        series: &Series,
        settings: &Settings,
        job: impl Fn(&Settings) -> Result<Job>,
    ) -> Result<Settings> {
        let earlier = Settings { has_earlier_starts: true, ..*settings };
        if settings.has_earlier_starts || self.has_begun(&job(settings)?, &job(&earlier)?, None) {
            return Ok(earlier);
        }
        if series.count() > 1 && series.count() == series.length() {
            fail!(Data, "each series has just one symbol, so there is no step to learn from");
        }
        Ok(*settings)
    }
}
