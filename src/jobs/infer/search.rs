//! Inference of any size: every small candidate, and a search beyond them.

use super::scoring::Scoring;
use super::{Kind, cost_of, job, scorer, small_states, stored};
use crate::error::{Result, fail};
use crate::infer::search::{Candidate, Extent, Objective, Rounds, SearchState, Tape};
use crate::machine::limits::MAX_SYMBOLS;
use crate::measure::ranking::Ranked;
use crate::run::Steps;
use crate::watch::Watch;
use crate::{Class, Findings, Run, Search, Selection, Series, Shape, Shard};

pub const KIND: Kind = Kind {
    names: &["search"],
    merge: |_, _| {
        fail!(
            Refused,
            "a search has no shards to merge; repeat it with this checkpoint, which gives its result at once"
        )
    },
};

/// Beside its symbols, each further series costs about as much as this many, since each candidate
/// must weigh its starts.
const COST_OF_A_SERIES: u128 = 20_000;

impl Steps for Rounds<'_> {
    type State = SearchState;

    fn is_plausible(&self, state: &SearchState) -> bool {
        self.could_reach(state)
    }

    fn share_done(&self, state: &SearchState) -> f64 {
        self.share_behind(state)
    }

    fn next(&self, state: &SearchState, watch: &Watch) -> Result<SearchState> {
        self.after(state, watch)
    }
}

/// For each size that was scored in full, the candidates and those that can emit the series.
type Sizes = Vec<(u128, u128)>;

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
            fail!(Argument, "a search cannot be split by `shard`: each round of it needs the last");
        }
        let (objective, tape) =
            (Objective::new(settings, series.alphabet().len()), Tape::new(series));
        let (candidates, mut found) = self.score_small(series, settings, &objective, &tape)?;
        let name =
            Selection::of_class(Shape::new(1, tape.symbols.min(MAX_SYMBOLS))?, Class::General);
        let (job, rounds) = (
            stored::search(settings, series, &name),
            Rounds::new(&objective, &tape, found.first().cloned(), settings),
        );
        let finished = (candidates.len() < settings.max_states)
            .then(|| self.iterate(&job, &rounds))
            .transpose()?;
        let is_improving =
            finished.as_ref().is_some_and(|finished| rounds.is_improving(&finished.tally));
        found.extend(finished.iter().flat_map(|finished| finished.tally.best.iter().cloned()));
        rounds.keep_best(&mut found);
        let findings = self.crew.watch_with(
            |_| {
                let extent = Extent { candidates, is_improving };
                Findings::new(&found, (series, &tape), (settings, &objective), extent)
            },
            |_| {},
        )?;
        findings.warnings.iter().for_each(|warning| self.warn(warning));
        if let Some(finished) = finished {
            finished.close();
        }
        Ok(findings)
    }

    /// Scores every candidate of the sizes that take a moment, and returns the best.
    fn score_small(
        &self,
        series: &Series,
        settings: &Search,
        objective: &Objective,
        tape: &Tape<'_>,
    ) -> Result<(Sizes, Vec<Candidate>)> {
        let k = series.alphabet().len();
        let cost = cost_of(series) + COST_OF_A_SERIES * (series.parts().len() as u128 - 1);
        let small = settings.exhaustive(small_states(k, cost, settings.max_states));
        if small.max_states == 1 {
            return Ok((vec![(1, 1)], Candidate::one_state(objective, tape).into_iter().collect()));
        }
        let (run, scorer) = (self.without_checkpoint().without_progress(), scorer(series, &small));
        let job = job(Class::General, series, &small, Shard::WHOLE)?;
        let (_, tally) = run.execute(&job, &Scoring::new(&small, &scorer), None)?.close();
        let candidate = |entry: &Ranked| {
            Some(Candidate::of(
                &scorer.evidence(&entry.candidate(k).ok()?.dfa().table())?,
                objective,
            ))
        };
        let sizes = tally.sizes.iter().map(|size| (size.candidates, size.possible)).collect();
        Ok((sizes, tally.best.iter().filter_map(candidate).collect()))
    }
}
