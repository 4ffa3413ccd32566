//! Scoring every candidate, whole or in shards.

use super::scoring::Scoring;
use crate::error::{Result, error, fail};
use crate::evidence::prior::Prior;
use crate::infer::exhaustive::rival::{Candidates, size_by_prior};
use crate::infer::exhaustive::scorer::Scorer;
use crate::infer::exhaustive::tally::Tally;
use crate::infer::search::TrainingData;
use crate::infer::summary::markov::Chains;
use crate::infer::summary::memoryless;
use crate::infer::{InferOptions, Report, Settings};
use crate::jobs::{Kind, Merged, Shards, stored};
use crate::measure::ranking::Ranked;
use crate::message::message;
use crate::run::{Enumeration, Job, Shard, Task};
use crate::sample::PilotSample;
use crate::setting::{
    CLASS_TOPOLOGICAL, END, MAX_STATES, PRIOR_PAPER, SEARCH, SHARD, TIME_LIMIT_NONE,
};
use crate::{Class, Process, Run, Selection, Series, Shape, Topology};
use std::time::Duration;

pub const KIND: Kind = Kind { names: &["infer"], merge };

// The general topologies that take a moment to score have at most `SMALL_STRINGS` strings, which is
// five binary states, and `SMALL_WORK` strings times symbols, which is well under a second.
const SMALL_STRINGS: u128 = 1_000_000;
const SMALL_WORK: u128 = 40_000_000_000;

/// The cost of several series, relative to one of their total length.
const SEVERAL_COST: u128 = 25;

/// As a check on a topological inference, those topologies go past its limit only up to this size.
const SMALL_STATES: usize = 4;

pub fn scorer<'a>(series: &'a Series, settings: &Settings) -> Scorer<'a> {
    let pooled =
        Scorer::new(series, settings.boundaries(series), settings.max_states, settings.alpha);
    if settings.subjects_differ == Some(true) { pooled.by_subject(series) } else { pooled }
}

/// Only shards carry their series. The checkpoint of a whole inference merges to its candidates.
fn merge(shards: &Shards<'_>, merged: &mut Merged) -> Result<()> {
    if shards.job.attachment.is_empty() {
        shards.run.warn(
            "the checkpoint of a whole inference does not hold the data, so it gives only the number \
             of candidates; repeat the inference with this checkpoint, which gives the posterior at once",
        );
        return Ok(());
    }
    shards.check_settings(stored::INFERENCE_SETTINGS)?;
    let damaged = || error!(Data, "the series of `{}` is damaged", shards.job);
    let series = stored::attached(shards.job).ok_or_else(damaged)?;
    let settings = stored::inference_of(shards.job, shards.selection.class)?;
    let scorer = scorer(&series, &settings);
    let tally = shards.sum(&Scoring::new(&settings, &scorer))?;
    merged.inferred = Some(shards.run.conclude(&series, &settings, &scorer, &tally)?);
    Ok(())
}

pub fn job(series: &Series, settings: &Settings, shard: Shard) -> Result<Job> {
    let max_states = settings.max_states;
    let k = series.alphabet().len();
    if let Err(limit) = Shape::new(max_states, k) {
        let can_search = max_states > 0 && max_states <= crate::infer::search::MAX_STATES;
        let cure = can_search.then(|| message!("; {SEARCH} has no such limit"; SEARCH));
        fail!(Settings, "{limit}{cure}"; cure);
    }
    let candidates =
        |n| Ok(Selection::of_class(Shape::new(n, k)?, settings.class).with_full_alphabet());
    let all = Enumeration((1..=max_states).map(candidates).collect::<Result<_>>()?);
    Ok(stored::inference(settings, series, all, shard))
}

/// The most states, up to `limit`, whose general topologies take a moment to score on data of this
/// `length`.
pub fn small_states(symbols: usize, length: u128, limit: usize) -> usize {
    let is_small = |shape: Shape| shape.strings() <= SMALL_STRINGS.min(SMALL_WORK / length);
    (2..=limit).take_while(|&n| Shape::new(n, symbols).is_ok_and(is_small)).last().unwrap_or(1)
}

/// The length of the one series that would take as long to score.
pub fn cost_of(series: &Series) -> u128 {
    series.length() as u128 * if series.count() > 1 { SEVERAL_COST } else { 1 }
}

/// Whether the `series` clearly have more memory than the `best` model.
fn has_leftover(best: &Process, series: &Series, settings: &Settings) -> bool {
    let thinned = series.thinned(0);
    let kind = if settings.subjects_differ == Some(true) {
        TrainingData::by_subject
    } else {
        TrainingData::new
    };
    kind(&thinned, settings.boundaries(series)).has_more_memory(&best.generator.table())
}

fn in_words(seconds: f64) -> String {
    let units = [("years", 31_557_600.0), ("days", 86_400.0), ("hours", 3600.0)];
    let (unit, length) =
        units.into_iter().find(|unit| seconds >= 2.0 * unit.1).unwrap_or(("minutes", 60.0));
    format!("{:.0} {unit}", seconds / length)
}

impl Run {
    /// The result does not depend on the threads.
    pub(super) fn score_all(&self, series: &Series, options: &InferOptions) -> Result<Report> {
        if self.shard != Shard::WHOLE {
            fail!(
                Argument,
                "one shard of an inference has no posterior: use `infer_shard`, and then `merge`"
            );
        }
        let joined = &series.joined();
        let job = |settings: &Settings| job(joined, settings, self.shard);
        let settings = &self.settings_for_scoring(joined, options, job)?;
        let job = job(settings)?;
        let scorer = scorer(joined, settings);
        self.weigh(&job, &scorer, settings)?;
        let finished = self.execute(&job, &Scoring::new(settings, &scorer), None)?;
        let report = self.conclude(series, settings, &scorer, &finished.tally)?;
        finished.close();
        Ok(report)
    }

    pub(super) fn score_shard(&self, series: &Series, options: &InferOptions) -> Result<u128> {
        if !self.has_checkpoint() {
            fail!(Argument, "a shard of an inference needs a checkpoint, which holds its result");
        }
        if series.end.is_some() {
            fail!(
                Settings,
                "{END} cannot go with {SHARD}: a shard does not keep where series end";
                END, SHARD
            );
        }
        let job = |settings: &Settings| {
            Ok(stored::with_attachment(job(series, settings, self.shard)?, series, settings))
        };
        let settings = &self.settings_for_scoring(series, options, job)?;
        let job = job(settings)?;
        let scorer = scorer(series, settings);
        self.weigh(&job, &scorer, settings)?;
        Ok(self.execute(&job, &Scoring::new(settings, &scorer), None)?.count())
    }

    /// An earlier release had other defaults. Its run is not begun anew beside its checkpoint, nor
    /// finished as another job than the one that was asked for.
    fn check_no_earlier_default(
        &self,
        options: &InferOptions,
        job: impl Fn(&Settings) -> Result<Job>,
    ) -> Result<()> {
        let now = options.check()?;
        let class = options.class.unwrap_or(Class::Topological);
        let prior = options.prior.unwrap_or(Prior::Paper);
        let then = Settings { class, prior, has_earlier_starts: true, ..now };
        let stored = job(&then)?;
        if (class, prior) != (now.class, now.prior) && self.has_begun(&job(&now)?, &stored, None) {
            let class = (class != now.class).then_some(CLASS_TOPOLOGICAL);
            let prior = (prior != now.prior).then_some(PRIOR_PAPER);
            let gap = if class.is_some() && prior.is_some() { " " } else { "" };
            fail!(
                Refused,
                "this inference has a checkpoint from when the defaults were others; add {class}{gap}{prior} to resume it, \
                 or remove it to start over. Its whole command is `{stored}`"; class, prior
            );
        }
        Ok(())
    }

    /// The settings, with whether the subjects differ: as a stored run of this `job` has it, or else
    /// as a search finds.
    fn settings_for_scoring(
        &self,
        series: &Series,
        options: &InferOptions,
        job: impl Fn(&Settings) -> Result<Job>,
    ) -> Result<Settings> {
        self.check_no_earlier_default(options, &job)?;
        let settings = self.settings_as_stored(series, &options.check()?, &job)?;
        if !settings.may_differ(series) {
            return Ok(settings);
        }
        let with = |differ| Settings { subjects_differ: Some(differ), ..settings };
        for differ in [false, true] {
            let job = job(&with(differ))?;
            if self.has_begun(&job, &job, None) {
                return Ok(with(differ));
            }
        }
        self.subjects_differ(series, &settings).map(with)
    }

    /// The posterior, with its warnings.
    fn conclude(
        &self,
        given: &Series,
        settings: &Settings,
        scorer: &Scorer<'_>,
        tally: &Tally,
    ) -> Result<Report> {
        let series = &given.joined();
        let Settings { class, max_states, .. } = *settings;
        let k = series.alphabet().len();
        let topology_prior = settings.topology_prior(k);
        let mut chains =
            Chains::complete(series, settings.boundaries(series), settings.edge_prior(series));
        let mut report =
            self.executor.pool()?.install(|| Report::of_tally(tally, settings, scorer, series))?;
        let small = match class {
            Class::Topological => self.best_small_topology(series, settings, scorer)?,
            Class::General => None,
        };
        let candidates = Candidates {
            class,
            max_states,
            topology_prior,
            log_total: tally.log_total(topology_prior),
        };
        report.rival = candidates.winner(&mut chains, small);
        let drift = std::mem::replace(&mut report.warnings, series.lookalikes());
        let at_limit = report
            .by_states
            .last()
            .and_then(|size| size.posterior)
            .filter(|_| k > 1)
            .unwrap_or(0.0);
        let searched = self.search_as_a_check(given, settings, at_limit > 0.5)?;
        // More states cure nothing while the class lacks the winner.
        let is_class_at_fault = class == Class::Topological
            && report
                .rival
                .as_ref()
                .is_some_and(|rival| rival.topology.and_then(|t| t.machine()).is_none());
        let by_prior = size_by_prior(tally, topology_prior);
        let has_no_memory = memoryless::is_rival(series, settings, &report);
        let has_room =
            |found: &Report| found.is_settled == Some(true) && found.models[0].states <= max_states;
        let has_more = settings.checks && has_leftover(report.best(), series, settings);
        if is_class_at_fault || by_prior.is_some() || has_no_memory {
            report.open_intervals(false);
        } else if report.rival.is_some()
            || has_more
            || at_limit > 0.5 && !searched.as_ref().is_some_and(has_room)
        {
            report.open_intervals(true);
        }
        report.warnings.extend(report.rival.as_ref().map(|rival| candidates.warning(rival)));
        if let Some(warning) = by_prior {
            report.warnings.push(warning);
        } else if at_limit > 0.5 && !is_class_at_fault {
            report.warnings.push(message!(
                "{:.0}% of the posterior is at the limit of {max_states} states; the process may \
                 have more, so raise {MAX_STATES}, or use {SEARCH}",
                100.0 * at_limit; MAX_STATES, SEARCH
            ));
        }
        report.warnings.extend(has_no_memory.then(|| memoryless::too_short(1)));
        report.warnings.extend(drift.into_iter().chain(super::earlier_starts(series, settings)));
        if let Some(Report { change_at, stretches, .. }) = searched {
            report.change_at = change_at;
            report.stretches = stretches;
        }
        report.describe(given, settings);
        report.warnings = self.warn_of(report.warnings);
        Ok(report)
    }

    /// The best of the general topologies that take a moment to score, and its evidence.
    fn best_small_topology(
        &self,
        series: &Series,
        settings: &Settings,
        scorer: &Scorer<'_>,
    ) -> Result<Option<(Topology, f64)>> {
        let k = series.alphabet().len();
        let max_states = small_states(k, cost_of(series), settings.max_states.max(SMALL_STATES));
        if max_states == 1 {
            return Ok(None);
        }
        let settings =
            Settings { class: Class::General, max_states, top: 1, samples: 1, ..*settings };
        let run = self.without_checkpoint();
        let job = job(series, &settings, Shard::WHOLE)?;
        let tally = run.execute(&job, &Scoring::new(&settings, scorer), None)?.close();
        let named = |best: &Ranked| {
            let topology = best.candidate(k)?;
            let penalty = settings
                .topology_prior(k)
                .penalty(topology.shape().states(), topology.dfa().edges().len());
            Ok((topology, penalty - best.key))
        };
        tally.best.first().map(named).transpose()
    }

    /// Times some windows of the largest candidates, to announce a long job or refuse it.
    fn weigh(&self, job: &Job, scorer: &Scorer<'_>, settings: &Settings) -> Result<()> {
        // Fewer strings take a moment. A window holds some batches. A prime stride visits the
        // sorted pilot evenly, however soon the clock stops it.
        const FEW_STRINGS: u128 = 1 << 24;
        const WINDOW: u128 = 1 << 14;
        const STRIDE: usize = 661;
        const BUDGET: Duration = Duration::from_millis(40);
        let is_large = |all: &&Enumeration| all.main().shape.strings() >= FEW_STRINGS;
        let Some(all) = job.domain.enumeration().filter(is_large) else { return Ok(()) };
        let largest = all.main();
        let pilot = PilotSample::take(largest);
        let starts = pilot.indices.iter().cycle().step_by(STRIDE).take(pilot.indices.len());
        let windows =
            starts.map(|&index| all.main_position(index)).map(|at| at..job.len().min(at + WINDOW));
        let scoring = Scoring::new(settings, scorer);
        let each = self.rehearse(all, &scoring, windows, BUDGET + scoring.least_unit_time())?;
        let candidates = pilot.machines_in(&largest.range) / f64::from(job.shard.count());
        let seconds = each * candidates / self.executor.thread_count()? as f64;
        let size =
            format!("about {candidates:.1e} candidates will take about {}", in_words(seconds));
        if settings.time_limit.is_some_and(|limit| seconds > limit.as_secs_f64()) {
            fail!(
                Refused,
                "the job is too large: {size}; lower {MAX_STATES}, use {SEARCH}, or insist with {TIME_LIMIT_NONE}";
                MAX_STATES, SEARCH, TIME_LIMIT_NONE
            );
        }
        if seconds > 120.0 {
            self.remark(size);
        }
        Ok(())
    }
}
