//! The machines with the greatest or least value of a measure.

use super::stored::TopRows;
use super::survey::{header, write_row};
use super::{Kind, Shards};
use crate::error::{Result, fail};
use crate::jobs::{Merged, Survey};
use crate::kernel::{Flow, Found};
use crate::machine::index::unrank;
use crate::machine::rounded;
use crate::measure::batch::{Batch, SLACK};
use crate::measure::dirichlet::NO_DRAW;
use crate::measure::ranking::{Lowest, Ranked};
use crate::measure::{Effort, Estimate};
use crate::message::message;
use crate::run::{Job, OnMachines, Piece, Task};
use crate::setting::PRECISE;
use crate::write::Buffer;
use crate::{Measure, Run, Selection};
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

pub const KIND: Kind = Kind { names: &["extremes"], merge };

/// As many as the models of an inference: a checkpoint of a few megabytes.
const MAX_TOP: usize = 100_000;

/// Bounds this close cost a few microseconds, and few machines come so near to the best.
const ROUGH_ERROR: f64 = 0.05;

/// Which end of which measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extreme {
    /// The greatest values. Infinity is one.
    Max(Measure),
    /// The least values.
    Min(Measure),
}

/// The extreme rows of a survey: the best first, and equal ones by index.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Extremes {
    /// The measures in each row.
    pub columns: Vec<Measure>,
    /// Each machine's index and measures.
    pub rows: Vec<(u128, Vec<f64>)>,
}

impl Extremes {
    /// As a survey writes its rows.
    pub fn to_csv(&self) -> String {
        let mut out = Buffer::default();
        for (index, values) in &self.rows {
            write_row(*index, self.columns.iter().copied().zip(values.iter().copied()), &mut out);
        }
        header("index", &self.columns) + &String::from_utf8_lossy(out.bytes())
    }
}

struct Ranking<'a> {
    selection: &'a Selection,
    columns: Vec<Measure>,
    effort: Effort,
    measure: Measure,
    /// A machine's key is its value times this.
    sign: f64,
    is_by_draw: bool,
    best: Lowest,
    hopeful: Lowest,
}

/// The tally.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Ranked>", into = "Vec<Ranked>")]
struct Extremal {
    best: Vec<Ranked>,
    /// If the measure has an error, the machines by the best value that each could have. There is
    /// one more of these than of the best, so the first that is not among those is here.
    hopeful: Vec<Ranked>,
}

/// Checkpoints store both lists as one. This bit, which no index has, marks the hopeful.
const HOPEFUL: u128 = 1 << 127;

fn toggled(entry: Ranked) -> Ranked {
    Ranked { index: entry.index ^ HOPEFUL, ..entry }
}

impl From<Vec<Ranked>> for Extremal {
    fn from(stored: Vec<Ranked>) -> Self {
        let (best, marked): (_, Vec<_>) =
            stored.into_iter().partition(|entry| entry.index < HOPEFUL);
        Self { best, hopeful: marked.into_iter().map(toggled).collect() }
    }
}

impl From<Extremal> for Vec<Ranked> {
    fn from(Extremal { best, hopeful }: Extremal) -> Self {
        best.into_iter().chain(hopeful.into_iter().map(toggled)).collect()
    }
}

impl<'a> Ranking<'a> {
    fn new(TopRows { extreme, top, columns, effort }: TopRows, job: &'a Job) -> Result<Self> {
        let (measure, sign) = match extreme {
            Extreme::Max(measure) => (measure, -1.0),
            Extreme::Min(measure) => (measure, 1.0),
        };
        if !(1..=MAX_TOP).contains(&top) {
            fail!(Argument, "the number of top rows must be 1 to {MAX_TOP}, not {top}");
        }
        let Some(selection) = job.domain.selection() else {
            fail!(
                Argument,
                "extreme rows need an index, which these machines lack; sort the rows of a survey"
            );
        };
        columns.iter().try_for_each(|&measure| selection.check_has(measure))?;

        Ok(Self {
            selection,
            columns,
            effort,
            measure,
            sign,
            is_by_draw: job.domain.draws().is_some() && selection.varies_by_draw(),
            best: Lowest::new(top),
            hopeful: Lowest::new(top + 1),
        })
    }

    /// Only the winners get their other measures.
    fn rows(&self, extremal: &Extremal, run: &Run) -> Result<Extremes> {
        // The machine that stands for a class has its lowest index, so the best machines are in the best classes.
        let class = |entry: &Ranked| {
            let entry = *entry;
            let table = unrank(self.selection.shape, entry.index);
            let all = if self.selection.is_weighted {
                table.class_under_symbols()
            } else {
                vec![entry.index]
            };
            all.into_iter().map(move |index| Ranked { index, ..entry })
        };
        let best = &mut Vec::new();
        for entry in &extremal.best {
            if entry.key <= self.best.bound() {
                class(entry).for_each(|each| _ = self.best.offer(best, each));
            }
        }
        self.best.trim(best);
        let rows = run.executor.watch(|watch| {
            watch.expect(best.len() as u64);
            let row = |entry: &Ranked| {
                let values = self.selection.measures(
                    entry.index,
                    if self.is_by_draw { entry.variant } else { NO_DRAW },
                    &unrank(self.selection.shape, entry.index),
                    self.effort,
                );
                let row =
                    (entry.index, self.columns.iter().map(|&m| rounded(values.get(m))).collect());
                watch.advance(1).map(|()| row)
            };
            best.par_iter().map(row).collect()
        })?;
        let found = Extremes { columns: self.columns.clone(), rows };
        if self.is_in_doubt(extremal, &found) {
            let cure =
                (!self.effort.is_precise()).then(|| message!("; {PRECISE} narrows them"; PRECISE));
            run.warn(message!(
                "the errors of {} leave the order in doubt: a later row, or a machine that is not \
                 shown, may be the better{cure}",
                self.measure; cure
            ));
        }
        Ok(found)
    }

    /// Whether some machine could beat one that is ranked above it. Values that agree within the
    /// usual error are ties, as those of two machines that differ only in their symbols are.
    fn is_in_doubt(&self, Extremal { best, hopeful }: &Extremal, found: &Extremes) -> bool {
        let Some(column) = self.columns.iter().position(|&m| Some(m) == self.measure.error())
        else {
            return false;
        };
        let shown: FxHashSet<_> = best.iter().map(|entry| (entry.variant, entry.index)).collect();
        let outsider = hopeful.iter().find(|entry| !shown.contains(&(entry.variant, entry.index)));
        let mut best_below = outsider.map_or(f64::INFINITY, |entry| entry.key);
        best.iter().zip(&found.rows).rev().any(|(entry, (_, values))| {
            let is_threatened = best_below < entry.key + values[column] - 2.0 * self.effort.error;
            best_below = best_below.min(entry.key - values[column]);
            is_threatened
        })
    }
}

impl Task for Ranking<'_> {
    type Tally = Extremal;

    fn empty(&self) -> Extremal {
        Extremal::default()
    }

    fn add(&self, total: &mut Extremal, part: Extremal) {
        total.best.extend(part.best);
        self.best.trim(&mut total.best);
        total.hopeful.extend(part.hopeful);
        self.hopeful.trim(&mut total.hopeful);
    }

    fn is_plausible(&self, tally: &Extremal, machines: u128) -> bool {
        let is_member = |entry: &Ranked| {
            let topology = crate::Topology::new(self.selection.shape, entry.index);
            topology.is_ok_and(|found| self.selection.class.holds(&found.dfa().table()))
        };
        tally.best.len() as u128 <= machines && tally.best.iter().all(is_member)
    }
}

impl OnMachines for Ranking<'_> {
    fn take(&self, _: &Selection, found: &Found<'_>, piece: &mut Piece<Extremal>) -> Flow {
        let size = Batch::size_for([self.measure].into_iter());
        let states = self.selection.shape.states();
        piece.each_batch(found, size, self.selection, self.effort, |batch, piece| {
            let mut lanes: Vec<_> = (0..batch.indices.len()).collect();
            let least = if self.sign < 0.0 { -self.best.bound() } else { f64::NEG_INFINITY };
            let high = batch.reaching(self.measure, least, &lanes);
            let column = high.is_none().then(|| batch.column(self.measure)).flatten();
            if let Some(high) = high {
                lanes = high.into_iter().map(|(lane, _)| lane).collect();
            }
            for lane in lanes {
                let index = batch.indices[lane];
                if column.is_some_and(|rough| self.sign * rough[lane] - SLACK > self.best.bound()) {
                    continue;
                }
                // A reverse complexity or a sum is worked out only if bounds that are just close enough leave it in the running.
                if self.measure.error().is_some() && !self.measure.is_bounded() {
                    let bound =
                        self.hopeful.bound().max(self.best.bound()) + 2.0 * self.effort.error;
                    let gap = |value: f64| self.sign * value - bound;
                    let rough = bound.is_finite().then(|| {
                        batch.plain(lane).roughly(self.measure, &|value| gap(value).abs())
                    });
                    if rough.is_some_and(|rough| gap(rough.value) > rough.error) {
                        continue;
                    }
                }
                // Rough bounds put most machines out of the running. No key is let below them, so that
                // the result does not depend on which machines came first.
                let floor = self
                    .measure
                    .is_bounded()
                    .then(|| batch.plain(lane).roughly(self.measure, &|_| ROUGH_ERROR));
                let floor = floor.map_or(f64::NEG_INFINITY, |Estimate { value, error }| {
                    self.sign * value - error - 2.0 * self.effort.error
                });
                if floor > self.hopeful.bound().max(self.best.bound()) {
                    continue;
                }
                // Adding zero makes -0 into 0.
                let key = self.sign * rounded(batch.get(lane, self.measure)) + 0.0;
                if key.is_nan() {
                    piece.undecided += u64::from(batch.weights()[lane]);
                    continue;
                }
                let variant = if self.is_by_draw { batch.key } else { states as u64 };
                self.best
                    .offer(&mut piece.tally.best, Ranked { key: key.max(floor), variant, index });
                if let Some(error) = self.measure.error() {
                    let key = floor.max(key - batch.get(lane, error));
                    self.hopeful.offer(&mut piece.tally.hopeful, Ranked { key, variant, index });
                }
            }
        })
    }
}

fn merge(shards: &Shards<'_>, merged: &mut Merged) -> Result<()> {
    shards.check_settings(TopRows::SETTINGS)?;
    let ranking = Ranking::new(TopRows::of(shards.job)?, shards.job)?;
    merged.extremes = Some(ranking.rows(&shards.sum(&ranking)?, shards.run)?);
    Ok(())
}

impl Run {
    /// The `top` rows of a survey at one end of a measure. Its histograms play no part.
    ///
    /// ```
    /// # use finitary::*;
    /// # use finitary::running::{Extreme, Survey};
    /// let survey = Survey::new(&Selection::new(Shape::new(2, 2)?)).with_measures(&[]);
    /// let found = Run::new().extremes(&survey, Extreme::Min(Measure::EntropyRate), 2)?;
    /// assert_eq!(found.to_csv(), "index,entropy_rate\n3,0.0\n4,0.5\n");
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If `top` is out of range, or the machines lack a measure. Also as [`Run::count`].
    pub fn extremes(&self, survey: &Survey, extreme: Extreme, top: usize) -> Result<Extremes> {
        let (Extreme::Max(measure) | Extreme::Min(measure)) = extreme;
        let columns =
            survey.clone().with_measures(&[&survey.columns[..], &[measure]].concat()).columns;
        let asked = TopRows { extreme, top, columns, effort: survey.effort };
        let job = self.as_stored(asked.job(survey, self.shard), None);
        // Values with an error are ranked as each machine reports them.
        let job = if measure.error().is_none() {
            self.by_classes(job, [measure].into_iter())
        } else {
            job
        };
        let ranking = Ranking::new(asked, &job)?;
        let finished = self.execute(&job, &ranking, None)?;
        let rows = ranking.rows(&finished.tally, self)?;
        finished.close();
        Ok(rows)
    }
}
