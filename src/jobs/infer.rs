//! Scoring every candidate, as a task for the runner.
//!
//! Topologies are sampled from the posterior in the same pass. Each candidate has
//! its own seeded Poisson process, whose rate is its evidence times its prior.
//! The owners of the S earliest arrivals are S independent draws from the posterior.

use super::Kind;
use crate::error::{Result, fail};
use crate::infer::evidence::Evidence;
use crate::infer::paths::Words;
use crate::infer::rival::Contest;
use crate::infer::tally::{Lowest, Ranked, Size, Tally};
use crate::kernel::{Flow, Found};
use crate::machine::{Table, index::unrank};
use crate::random::Stream;
use crate::run::{Job, Piece, Task};
use crate::sample::Census;
use crate::{Class, Inference, Posterior, Run, Selection, Series, Shape, Shard, Topology};
use std::time::{Duration, Instant};

pub const KIND: Kind = Kind { names: &["infer"], is_per_machine: true, merge: |_, _| Ok(()) };

/// The general topologies that check a topological inference have at most so many strings,
/// which is five binary states, and so many strings times symbols, which is well under a second.
const SMALL_STRINGS: u128 = 1_000_000;
const SMALL_WORK: u128 = 40_000_000_000;

pub struct Scoring<'a> {
    settings: &'a Inference,
    pub words: Words<'a>,
    best: Lowest,
    arrivals: Lowest,
    /// Machines between looks at the clock.
    patience: u64,
}

impl<'a> Scoring<'a> {
    pub fn new(settings: &'a Inference, symbols: &'a [u8]) -> Self {
        Self {
            settings,
            words: Words::new(symbols, settings.max_states),
            best: Lowest::new(settings.top),
            arrivals: Lowest::new(settings.samples),
            patience: (1_000_000 / symbols.len() as u64).clamp(1, 64),
        }
    }

    fn score(&self, index: u128, table: &Table, tally: &mut Tally) {
        let states = table.shape.states();
        let size = &mut tally.sizes[states - 1];
        size.candidates += 1;
        let Some(evidence) = Evidence::new(table, &self.words, self.settings.alpha) else { return };
        size.possible += 1;
        size.evidence.add_term(evidence.log);
        let key = self.settings.beta * states as f64 - evidence.log;
        self.best.offer(&mut tally.best, Ranked { key, states, index });

        // An index is below 2¹²⁰.
        let mut random = Stream::new(self.settings.seed, (states as u128) << 120 | index);
        let mut time = 0.0;
        for _ in 0..self.settings.samples {
            time -= random.unit().ln();
            if !self
                .arrivals
                .offer(&mut tally.arrivals, Ranked { key: key + time.ln(), states, index })
            {
                break;
            }
        }
    }
}

impl Task for Scoring<'_> {
    type Tally = Tally;

    fn empty(&self) -> Tally {
        let sizes = vec![Size::default(); self.settings.max_states];
        Tally { sizes, best: Vec::new(), arrivals: Vec::new() }
    }

    fn add(&self, total: &mut Tally, part: Tally) {
        for (sum, more) in total.sizes.iter_mut().zip(part.sizes) {
            sum.candidates += more.candidates;
            sum.possible += more.possible;
            sum.evidence.add(more.evidence);
        }
        total.best.extend(part.best);
        self.best.trim(&mut total.best);
        total.arrivals.extend(part.arrivals);
        self.arrivals.trim(&mut total.arrivals);
    }

    fn is_plausible(&self, tally: &Tally, machines: u128) -> bool {
        let candidates =
            tally.sizes.iter().try_fold(0u128, |sum, size| sum.checked_add(size.candidates));
        tally.sizes.len() == self.settings.max_states
            && candidates == Some(machines)
            && tally.sizes.iter().all(|size| size.possible <= size.candidates)
    }

    fn take(&self, found: &Found<'_>, piece: &mut Piece<Tally>) -> Flow {
        piece.each_machine(found, self.patience, |index, table, tally, _| {
            self.score(index, table, tally)
        })
    }
}

fn job(class: Class, series: &Series, settings: &Inference, shard: Shard) -> Result<Job> {
    let Inference { max_states, alpha, beta, top, samples, seed, .. } = *settings;
    let (data, k) = (series.symbols(), series.alphabet().len());
    let candidates = |n| Ok(Selection::of_class(Shape::new(n, k)?, class).with_full_alphabet());
    let options = format!(
        "--alpha {alpha:?} --beta {beta:?} --top {top} --samples {samples} --seed {seed} \
         on {} symbols with CRC {:08x}",
        data.len(),
        crc32fast::hash(data)
    );
    let selections = (1..=max_states).map(candidates).collect::<Result<_>>()?;
    Ok(Job { selections, ..Job::new("infer", options, &candidates(1)?, shard) })
}

fn in_words(seconds: f64) -> String {
    let units = [("years", 31_557_600.0), ("days", 86_400.0), ("hours", 3600.0)];
    let (unit, length) =
        units.into_iter().find(|unit| seconds >= 2.0 * unit.1).unwrap_or(("minutes", 60.0));
    format!("{:.0} {unit}", seconds / length)
}

impl Run {
    /// Scores every candidate against `series`. The result does not depend on the threads.
    ///
    /// ```
    /// # use finitary::*;
    /// let even: Machine = "n2_k2_id7".parse()?;
    /// let data: Vec<String> = even.simulate(1, None)?.take(1000).map(|s| s.to_string()).collect();
    /// let posterior = Run::new().infer(&Series::new(&data, None)?, &Inference::new(3))?;
    /// assert_eq!(posterior.models[0].machine, even);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn infer(&self, series: &Series, settings: &Inference) -> Result<Posterior> {
        Ok(self.infer_in(Class::Topological, series, settings)?.of_machines())
    }

    /// Like [`Self::infer`], with the candidates of any class. Data without forbidden
    /// words needs [`Class::General`].
    pub fn infer_in(
        &self,
        class: Class,
        series: &Series,
        settings: &Inference,
    ) -> Result<Posterior<Topology>> {
        settings.check()?;
        Shape::new(settings.max_states, series.alphabet().len())?;
        if self.shard != Shard::WHOLE {
            fail!(Argument, "an inference cannot be split into shards");
        }
        let (job, scoring) =
            (job(class, series, settings, self.shard)?, Scoring::new(settings, series.symbols()));
        self.weigh(job.main_selection(), &scoring.words, settings)?;
        let finished = self.execute(&job, &scoring, None)?;
        let posterior = self.conclude(class, series, &scoring, &finished.tally)?;
        finished.close();
        Ok(posterior)
    }

    /// The posterior, with its warnings.
    fn conclude(
        &self,
        class: Class,
        series: &Series,
        scoring: &Scoring<'_>,
        tally: &Tally,
    ) -> Result<Posterior<Topology>> {
        let Inference { max_states, alpha, beta, .. } = *scoring.settings;
        let k = series.alphabet().len();
        let mut posterior = Posterior::new(tally, scoring.settings, &scoring.words, k)?;
        let small = match class {
            Class::Topological => self.best_small_topology(series, scoring.settings)?,
            Class::General => None,
        };
        let contest = Contest { class, max_states, alpha, beta, log_total: tally.log_total(beta) };
        posterior.rival = contest.winner(series.symbols(), k, small);
        let at_limit = posterior.sizes.last().map_or(0.0, |size| size.posterior);
        if let Some(rival) = &posterior.rival {
            posterior.warnings.push(contest.warning(rival));
        }
        // More states cure nothing while the class lacks the winner.
        let is_class_at_fault = class == Class::Topological
            && posterior
                .rival
                .as_ref()
                .is_some_and(|rival| rival.topology.and_then(|t| t.machine()).is_none());
        if at_limit > 0.5 && k > 1 && !is_class_at_fault {
            posterior.warnings.push(format!(
                "{:.0}% of the posterior is at the limit of {max_states} states; the process may \
                 have more, so raise --max-states",
                100.0 * at_limit
            ));
        }
        posterior.warnings.iter().for_each(|warning| self.remark(&format!("warning: {warning}")));
        Ok(posterior)
    }

    /// The best of the general topologies that take a moment to score, and its evidence.
    fn best_small_topology(
        &self,
        series: &Series,
        settings: &Inference,
    ) -> Result<Option<(Topology, f64)>> {
        let (length, k) = (series.symbols().len() as u128, series.alphabet().len());
        let is_small = |shape: Shape| shape.strings() <= SMALL_STRINGS.min(SMALL_WORK / length);
        let sizes = (2..).take_while(|&n| Shape::new(n, k).is_ok_and(is_small));
        let Some(max_states) = sizes.last() else { return Ok(None) };
        let settings = Inference { max_states, top: 1, samples: 1, ..*settings };
        let (run, job) =
            (self.without_checkpoint(), job(Class::General, series, &settings, Shard::WHOLE)?);
        let (_, tally) =
            run.execute(&job, &Scoring::new(&settings, series.symbols()), None)?.close();
        let named = |best: &Ranked| {
            let topology = Topology::new(Shape::new(best.states, k)?, best.index)?;
            Ok((topology, settings.beta * best.states as f64 - best.key))
        };
        tally.best.first().map(named).transpose()
    }

    /// Times a sample of the largest candidates, to announce a long job or refuse it.
    fn weigh(&self, largest: &Selection, words: &Words<'_>, settings: &Inference) -> Result<()> {
        if largest.shape.strings() < 1 << 24 {
            return Ok(());
        }
        let census = Census::take(largest);
        // A stride that is odd visits the sorted sample evenly, however soon the clock stops it.
        let nth = |at: usize| census.indices[at * 661 % census.indices.len()];
        let tables: Vec<_> =
            (0..census.indices.len()).map(|at| unrank(largest.shape, nth(at))).collect();
        let began = Instant::now();
        let in_time = tables.iter().take_while(|_| began.elapsed() < Duration::from_millis(300));
        let score =
            |table| std::hint::black_box(Evidence::new(table, words, settings.alpha).is_some());
        let scored = in_time.map(score).collect::<Vec<_>>().len();
        let candidates = census.machines_in(&largest.range);
        let seconds = began.elapsed().as_secs_f64() / scored.max(1) as f64 * candidates
            / self.crew.thread_count()? as f64;
        let size =
            format!("about {candidates:.1e} candidates will take about {}", in_words(seconds));
        if settings.time_limit.is_some_and(|limit| seconds > limit.as_secs_f64()) {
            fail!(
                Refused,
                "the job is too large: {size}; lower --max-states, or insist with --no-time-limit"
            );
        }
        if seconds > 120.0 {
            self.remark(&size);
        }
        Ok(())
    }
}
