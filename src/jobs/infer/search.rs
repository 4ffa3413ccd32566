//! Inference of any size: every small candidate, and a search beyond them.

use super::scoring::Scoring;
use super::{cost_of, job, scorer, small_states, stored};
use crate::error::{Error, Result};
use crate::infer::search::{Candidate, Extent, Objective, Rounds, SearchState, Tape};
use crate::measure::ranking::Ranked;
use crate::run::Steps;
use crate::setting::SHARD;
use crate::watch::Watch;
use crate::{Class, Findings, Run, Search, Series, Shard};

/// Beside its symbols, each further series costs about as much as this many, since each candidate
/// must weigh its starts.
const COST_OF_A_SERIES: u128 = 20_000;

impl Steps for Option<Rounds<'_>> {
    type State = SearchState;

    fn is_plausible(&self, state: &SearchState) -> bool {
        self.as_ref().map_or(state.best.is_empty(), |rounds| rounds.could_reach(state))
    }

    fn share_done(&self, state: &SearchState) -> f64 {
        self.as_ref().map_or(1.0, |rounds| rounds.share_behind(state))
    }

    fn next(&self, state: &SearchState, watch: &Watch) -> Result<SearchState> {
        self.as_ref().map_or(Ok(state.clone()), |rounds| rounds.after(state, watch))
    }
}

/// What scoring the small sizes in full has given.
struct Small {
    /// For each size, as [`Findings::candidates`] has them.
    candidates: Vec<(u128, u128)>,
    best: Vec<Candidate>,
}

pub fn unsplittable() -> Error {
    Error::Argument(format!("a search cannot be split by {SHARD}: each round of it needs the last"))
}

impl Run {
    /// Finds the ε-machine behind `series`, of whatever size, in the general class. It scores every
    /// candidate of the small sizes, and searches beyond them. The result does not depend on the threads.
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
    /// If a setting is out of range, the run has a shard, its checkpoint cannot be used, or it is stopped.
    pub fn search(&self, series: &Series, settings: &Search) -> Result<Findings> {
        settings.check()?;
        if self.shard != Shard::WHOLE {
            return Err(unsplittable());
        }
        let (objective, tape) =
            (Objective::new(settings, series.alphabet().len()), Tape::new(series));
        let Small { candidates, best: mut found } =
            self.score_small(series, settings, &objective, &tape)?;
        // With every size scored there is no round to do, but a checkpoint is kept all the same.
        let rounds = (candidates.len() < settings.max_states)
            .then(|| Rounds::new(&objective, &tape, found.first().cloned(), settings));
        let job = stored::search(settings, series);
        let finished = self.iterate(&job, &rounds)?;
        let is_improving = rounds.is_some_and(|rounds| rounds.is_improving(&finished.tally));
        found.extend(finished.tally.best.iter().cloned());
        Candidate::keep_best(&mut found, settings.kept());
        let findings = self.crew.watch_with(
            |_| {
                let extent = Extent { candidates, is_improving };
                Findings::new(&found, (series, &tape), (settings, &objective), extent)
            },
            |_| {},
        )?;
        findings.warnings.iter().for_each(|warning| self.warn(warning));
        finished.close();
        Ok(findings)
    }

    /// Scores every candidate of the sizes that take a moment, and returns the best.
    fn score_small(
        &self,
        series: &Series,
        settings: &Search,
        objective: &Objective,
        tape: &Tape<'_>,
    ) -> Result<Small> {
        let k = series.alphabet().len();
        let cost = cost_of(series) + COST_OF_A_SERIES * (series.parts().len() as u128 - 1);
        let small = settings.exhaustive(small_states(k, cost, settings.max_states));
        if small.max_states == 1 {
            let best = Candidate::one_state(objective, tape).into_iter().collect();
            return Ok(Small { candidates: vec![(1, 1)], best });
        }
        let (run, scorer) = (self.without_checkpoint().without_progress(), scorer(series, &small));
        let job = job(Class::General, series, &small, Shard::WHOLE)?;
        let tally = run.execute(&job, &Scoring::new(&small, &scorer), None)?.close();
        let candidate = |entry: &Ranked| {
            Some(Candidate::of(
                &scorer.evidence(&entry.candidate(k).ok()?.dfa().table())?,
                objective,
            ))
        };
        let candidates = tally.sizes.iter().map(|size| (size.candidates, size.possible)).collect();
        Ok(Small { candidates, best: tally.best.iter().filter_map(candidate).collect() })
    }
}
