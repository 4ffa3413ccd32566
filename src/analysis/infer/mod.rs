//! Bayesian structural inference: every topology, scored against one series.

mod evidence;
mod paths;
mod posterior;
mod scoring;
mod series;
mod tally;

pub use posterior::{CredibleInterval, Fit, Model, Posterior, SizePosterior};
pub use series::Series;

use super::Census;
use crate::error::{Result, fail};
use crate::index::unrank;
use crate::run::{Command, Job};
use crate::{Machine, Run, Selection, Shape, Shard};
use evidence::Evidence;
use paths::Words;
use scoring::Scoring;
use std::time::{Duration, Instant};

/// The settings of [`Run::infer`]. Make them with [`Inference::new`], then change any.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inference {
    /// The candidates are the full-alphabet machines with up to this many states.
    pub max_states: usize,
    /// The Dirichlet parameter of each edge, from 10⁻⁶ to 10⁶. The default is 1.
    pub alpha: f64,
    /// A topology's prior is proportional to exp(-β·states). The default is 4.
    pub beta: f64,
    /// How many of the best models to return. The default is 10.
    pub top: usize,
    /// Posterior samples behind the credible intervals. The default is 2000.
    pub samples: usize,
    /// The seed of those samples. The default is 0.
    pub seed: u64,
    /// A job that is expected to take longer is refused. The default is a day.
    pub time_limit: Option<Duration>,
}

fn check_alpha(alpha: f64) -> Result<()> {
    if !(1e-6..=1e6).contains(&alpha) {
        fail!(Argument, "alpha must be from 1e-6 to 1e6, not {alpha}");
    }
    Ok(())
}

impl Inference {
    /// The defaults, for candidates of up to `max_states` states.
    pub fn new(max_states: usize) -> Self {
        let time_limit = Some(Duration::from_secs(24 * 3600));
        Self { max_states, alpha: 1.0, beta: 4.0, top: 10, samples: 2000, seed: 0, time_limit }
    }

    fn check(&self) -> Result<()> {
        check_alpha(self.alpha)?;
        if !(-1e6..=1e6).contains(&self.beta) {
            fail!(Argument, "beta must be from -1e6 to 1e6, not {}", self.beta);
        }
        for (name, value) in [("top models", self.top), ("samples", self.samples)] {
            if !(1..=100_000).contains(&value) {
                fail!(Argument, "the number of {name} must be 1 to 100000, not {value}");
            }
        }
        Ok(())
    }
}

impl Machine {
    /// How this topology fits `series`; none if it cannot emit the series from any state.
    pub fn fit(&self, series: &Series, alpha: f64) -> Result<Option<Fit>> {
        check_alpha(alpha)?;
        let (shape, symbols) = (self.shape(), series.alphabet().len());
        if symbols != shape.symbols() {
            fail!(
                Argument,
                "{self} has {} symbols and the series has {symbols}: give its alphabet",
                shape.symbols()
            );
        }
        let words = Words::new(series.symbols(), shape.states());
        Ok(Evidence::new(&self.dfa().table(), &words, alpha).as_ref().map(Fit::new))
    }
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
        let Inference { max_states, alpha, beta, top, samples, seed, .. } = *settings;
        let (data, k) = (series.symbols(), series.alphabet().len());
        settings.check()?;
        Shape::new(max_states, k)?;
        if self.shard != Shard::WHOLE {
            fail!(Argument, "an inference cannot be split into shards");
        }
        let candidates = |n| Ok(Selection::new(Shape::new(n, k)?).with_full_alphabet());
        let job = Job {
            command: Command::Infer,
            options: format!(
                "--alpha {alpha:?} --beta {beta:?} --top {top} --samples {samples} --seed {seed} \
                 on {} symbols with CRC {:08x}",
                data.len(),
                crc32fast::hash(data)
            ),
            selections: (1..=max_states).map(candidates).collect::<Result<_>>()?,
            draws: None,
            shard: self.shard,
        };
        let scoring = Scoring::new(settings, data);
        self.weigh(job.main_selection(), &scoring.words, settings)?;

        let finished = self.execute(&job, &scoring, None)?;
        let posterior = Posterior::new(&finished.tally, settings, &scoring.words, k)?;
        finished.close();
        if let Some(largest) = posterior.sizes.last().filter(|size| size.posterior > 0.5 && k > 1) {
            self.observer.remark(&format!(
                "warning: {:.0}% of the posterior is at the limit of {max_states} states; the \
                 process may have more, so raise --max-states",
                100.0 * largest.posterior
            ));
        }
        Ok(posterior)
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
            / self.thread_count()? as f64;
        let size =
            format!("about {candidates:.1e} candidates will take about {}", in_words(seconds));
        if settings.time_limit.is_some_and(|limit| seconds > limit.as_secs_f64()) {
            fail!(
                Refused,
                "the job is too large: {size}; lower --max-states, or insist with --no-time-limit"
            );
        }
        if seconds > 120.0 {
            self.observer.remark(&size);
        }
        Ok(())
    }
}
