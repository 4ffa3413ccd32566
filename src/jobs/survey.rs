//! Measures over a whole selection, or a sample of it.

use super::{Kind, Shards, stored};
use crate::error::{Result, fail};
use crate::jobs::Merged;
use crate::kernel::{Flow, Found};
use crate::machine::{Measure, rounded};
use crate::measure::batch::Batch;
use crate::measure::generator::Generator;
use crate::measure::{AIMED_ERROR, Effort, Histogram, Histograms, Measures};
use crate::message::message;
use crate::run::{Domain, Draws, OnMachines, OnProcesses, Output, Piece, Task};
use crate::setting::PRECISE;
use crate::write::Buffer;
use crate::{Ensemble, Run, Selection};
use itertools::Itertools;

pub const KIND: Kind = Kind { names: &["survey"], merge };

const MAX_HISTOGRAMS: usize = 16;

/// A plot is these two histograms, after all others. Checkpoints know it by nothing else.
const PLOT: [[Measure; 2]; 2] = [
    [Measure::EntropyRate, Measure::StatisticalComplexity],
    [Measure::MarkovOrder, Measure::CrypticOrder],
];
/// Eighty bins to a bit: a few pixels each.
const PLOT_BIN: f64 = 0.0125;

/// The histograms that were asked for as such, and those of a plot.
pub(super) fn split_plot(all: &[Histogram]) -> (&[Histogram], Option<&[Histogram; 2]>) {
    let is_for = |(h, axes): (&Histogram, _)| h.measures() == axes && h.bin_width() == PLOT_BIN;
    match all.split_last_chunk() {
        Some((rest, plot)) if plot.iter().zip(PLOT).all(is_for) => (rest, Some(plot)),
        _ => (all, None),
    }
}

/// What [`Run::survey`] is to measure, and on which machines.
///
/// ```
/// # use finitary::*;
/// # use finitary::running::Survey;
/// let survey = Survey::new(&Selection::new(Shape::new(2, 2)?))
///     .with_histogram(&[Measure::MarkovOrder], 1.0)?;
/// let histograms = Run::new().survey(&survey, None)?;
/// assert_eq!(histograms[0].to_csv(), "markov_order,machines\n1,3\ninf,4\n");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Survey {
    pub(super) domain: Domain,
    pub(super) columns: Vec<Measure>,
    pub(super) histograms: Vec<Histogram>,
    pub(super) effort: Effort,
}

impl Survey {
    /// Each of [`Measure::ALL`] that the selected machines have, and no histogram.
    pub fn new(selection: &Selection) -> Self {
        Self::of(Domain::all_of(selection))
    }

    /// The same for `count` draws from an ensemble. Its rows begin with `draw`, the number of each
    /// from 0, in place of `index`. It keeps no checkpoint.
    pub fn of_ensemble(ensemble: &Ensemble, count: u64, seed: u64) -> Self {
        Self::of(Domain::Ensemble(*ensemble, Draws { count, seed }))
    }

    fn of(domain: Domain) -> Self {
        let columns =
            Measure::ALL.iter().copied().filter(|&m| check_has(&domain, m).is_ok()).collect();
        Self { domain, columns, histograms: Vec::new(), effort: Effort::QUICK }
    }

    /// Writes these columns after `index`. One with an error brings that along.
    pub fn with_measures(mut self, measures: &[Measure]) -> Self {
        let errors = measures.iter().filter_map(|measure| measure.uncertainty());
        self.columns = measures.iter().copied().chain(errors).unique().collect();
        self
    }

    /// Also counts the machines by one or two measures, in bins of `width` bits.
    ///
    /// # Errors
    /// Unless there are one or two measures and a fit width, or if there are too many histograms.
    pub fn with_histogram(mut self, measures: &[Measure], width: f64) -> Result<Self> {
        if self.histograms.len() == MAX_HISTOGRAMS {
            fail!(Argument, "a survey takes at most {MAX_HISTOGRAMS} histograms");
        }
        self.histograms.push(Histogram::new(measures, width)?);
        Ok(self)
    }

    /// Ends the histograms with the two of a plot: entropy rate by complexity, and Markov
    /// order by cryptic order.
    ///
    /// # Errors
    /// If that makes too many histograms.
    pub fn with_plot(self) -> Result<Self> {
        PLOT.iter().try_fold(self, |survey, axes| survey.with_histogram(axes, PLOT_BIN))
    }

    /// Works as hard on each excess entropy as [`Machine::measures`](crate::Machine::measures)
    /// does. Without this, a machine that would take over some milliseconds gets wider bounds.
    pub fn precise(self) -> Self {
        Self { effort: self.effort.precise(), ..self }
    }

    /// Aims at this error in place of 10⁻⁶. A wider one is quicker, and the bounds stay rigorous.
    ///
    /// # Errors
    /// Unless it is from 10⁻⁹ to 1.
    pub fn with_tolerance(self, tolerance: f64) -> Result<Self> {
        Ok(Self { effort: self.effort.with_error(tolerance)?, ..self })
    }

    /// Looks at `count` uniform draws from the selection, in place of all of it.
    pub fn of_sample(self, count: u64, seed: u64) -> Self {
        let draws = Draws { count, seed };
        let domain = match self.domain {
            Domain::Enumeration(all) => Domain::Sample(all.main().clone(), draws),
            Domain::Sample(selection, _) => Domain::Sample(selection, draws),
            Domain::Ensemble(ensemble, _) => Domain::Ensemble(ensemble, draws),
            rounds @ Domain::Rounds { .. } => rounds,
        };
        Self { domain, ..self }
    }
}

/// Refuses a measure that the machines do not all have.
fn check_has(domain: &Domain, measure: Measure) -> Result<()> {
    match domain {
        Domain::Ensemble(ensemble, _) => {
            ensemble.class.check_has(measure, ensemble.alpha.is_some())
        }
        _ => domain.selection().map_or(Ok(()), |selection| selection.check_has(measure)),
    }
}

struct Surveying<'a> {
    /// None if no rows are written.
    columns: Option<&'a [Measure]>,
    histograms: &'a [Histogram],
    effort: Effort,
}

pub(super) fn header(first: &str, columns: &[Measure]) -> String {
    std::iter::once(first).chain(columns.iter().map(|measure| measure.name())).join(",") + "\n"
}

pub(super) fn write_row(
    index: u128,
    values: impl Iterator<Item = (Measure, f64)>,
    out: &mut Buffer,
) {
    out.push_integer(index);
    for (measure, value) in values {
        out.push(",");
        match value {
            f64::INFINITY => out.push("inf"),
            f64::NEG_INFINITY => out.push("-inf"),
            value if value.is_nan() => out.push("nan"),
            value if measure.is_discrete() => {
                out.push(if value < 0.0 { "-" } else { "" });
                out.push_integer(value.abs() as u64);
            }
            value => out.push(ryu::Buffer::new().format(rounded(value))),
        }
    }
    out.push("\n");
}

impl Task for Surveying<'_> {
    type Tally = Histograms;

    fn empty(&self) -> Histograms {
        Histograms(self.histograms.to_vec())
    }

    fn add(&self, total: &mut Histograms, part: Histograms) {
        total.add(part);
    }

    fn is_plausible(&self, tally: &Histograms, machines: u128) -> bool {
        tally.0.len() == self.histograms.len() && tally.hold(machines)
    }
}

impl OnProcesses for Surveying<'_> {
    fn take_drawn(
        &self,
        number: u64,
        drawn: Generator,
        tally: &mut Histograms,
        output: &mut Buffer,
    ) {
        let measures = Measures::of_generator(drawn, None, self.effort);
        if let Some(columns) = self.columns {
            write_row(number.into(), columns.iter().map(|&m| (m, measures.get(m))), output);
        }
        tally.0.iter_mut().for_each(|histogram| histogram.add_one(&measures, 1));
    }
}

impl OnMachines for Surveying<'_> {
    fn take(
        &self,
        selection: &Selection,
        found: &Found<'_>,
        piece: &mut Piece<Histograms>,
    ) -> Flow {
        let columns = self.columns.into_iter().flatten();
        let axes = self.histograms.iter().flat_map(Histogram::measures);
        let size = Batch::size_for(columns.chain(axes).copied());
        piece.each_batch(found, size, selection, self.effort, |batch, piece| {
            if let Some(columns) = self.columns {
                for (lane, &index) in batch.indices.iter().enumerate() {
                    write_row(
                        index,
                        columns.iter().map(|&m| (m, batch.get(lane, m))),
                        &mut piece.output,
                    );
                }
            }
            piece.tally.0.iter_mut().for_each(|histogram| histogram.add(batch));
        })
    }
}

fn merge(shards: &Shards<'_>, merged: &mut Merged) -> Result<()> {
    shards.check_settings(&[stored::TOLERANCE])?;
    let histograms = &stored::histograms_of(shards.job)?;
    merged.histograms =
        shards.sum(&Surveying { columns: None, histograms, effort: Effort::QUICK })?.0;
    Ok(())
}

impl Run {
    /// Writes a CSV row for each machine to `rows`, if given, and returns the survey's histograms.
    ///
    /// # Errors
    /// If the machines lack a measure, or the rows cannot or must not be written. Also as
    /// [`Run::count`].
    pub fn survey(&self, survey: &Survey, rows: Option<Output<'_>>) -> Result<Vec<Histogram>> {
        let columns = rows.is_some().then_some(&survey.columns[..]);
        let axes = survey.histograms.iter().flat_map(Histogram::measures);
        columns
            .into_iter()
            .flatten()
            .chain(axes.clone())
            .try_for_each(|&m| check_has(&survey.domain, m))?;
        let job = stored::survey(survey, columns, self.shard);
        let job = self.as_stored(job, rows.as_ref());
        // Under a wide tolerance the machines of a class could fall in different bins, as they do in shards.
        let is_rough = survey.effort.error > AIMED_ERROR
            && axes.clone().any(|measure| measure.error().is_some());
        let job =
            if rows.is_none() && !is_rough { self.by_classes(job, axes.copied()) } else { job };
        if let Some(rows) = &rows {
            self.check_ending(rows, "csv");
        }
        let names = header(
            if survey.domain.selection().is_none() { "draw" } else { "index" },
            &survey.columns,
        );
        let header = Box::new(move |_| names.clone().into_bytes());
        let task = Surveying { columns, histograms: &survey.histograms, effort: survey.effort };
        let finished = self.execute_any(&job, &task, rows.map(|rows| (rows, header as _)))?;
        let histograms = finished.close().0;
        if let Some(machines) = histograms.iter().map(Histogram::imprecise).max().filter(|&m| m > 0)
        {
            let cure =
                (!survey.effort.is_precise()).then(|| message!("; {PRECISE} narrows it"; PRECISE));
            self.warn(message!(
                "{machines} machines were binned with an error above {:e}, and may belong in \
                 another bin{cure}",
                survey.effort.error; cure
            ));
        }
        Ok(histograms)
    }
}
