//! Measures over a whole selection, or a sample of it.

use super::histogram::{Histogram, Histograms};
use super::measures::Effort;
use super::{Measure, Measures};
use crate::error::{Result, fail};
use crate::format::Buffer;
use crate::kernel::{Flow, Found};
use crate::run::{Command, Job, Piece, Task};
use crate::{Output, Run, Selection};
use itertools::Itertools;

const MAX_HISTOGRAMS: usize = 16;

/// What [`Run::survey`] is to measure, and on which machines.
///
/// ```
/// # use finitary::*;
/// let survey = Survey::new(&Selection::new(Shape::new(2, 2)?))
///     .with_histogram(&[Measure::MarkovOrder], 1.0)?;
/// let histograms = Run::new().survey(&survey, None)?;
/// assert_eq!(histograms[0].to_csv(), "markov_order,machines\n1,3\ninf,4\n");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Survey {
    selection: Selection,
    columns: Vec<Measure>,
    histograms: Vec<Histogram>,
    draws: Option<(u64, u64)>,
    is_precise: bool,
}

impl Survey {
    /// Every measure of every selected machine, and no histogram.
    pub fn new(selection: &Selection) -> Self {
        Self {
            selection: selection.clone(),
            columns: Measure::ALL.to_vec(),
            histograms: Vec::new(),
            draws: None,
            is_precise: false,
        }
    }

    /// Writes these columns after `index`. Excess entropy and crypticity bring their error along.
    pub fn with_measures(mut self, measures: &[Measure]) -> Self {
        let error = measures.iter().any(|m| m.is_bounded()).then_some(Measure::ExcessEntropyError);
        self.columns = measures.iter().copied().chain(error).unique().collect();
        self
    }

    /// Also counts the machines by one or two measures, in bins of `width` bits.
    pub fn with_histogram(mut self, measures: &[Measure], width: f64) -> Result<Self> {
        if self.histograms.len() == MAX_HISTOGRAMS {
            fail!(Argument, "a survey takes at most {MAX_HISTOGRAMS} histograms");
        }
        self.histograms.push(Histogram::new(measures, width)?);
        Ok(self)
    }

    /// Works as hard on each excess entropy as [`Machine::measures`](crate::Machine::measures)
    /// does. Without this, a machine that would take over some milliseconds gets wider bounds.
    pub fn precise(self) -> Self {
        Self { is_precise: true, ..self }
    }

    /// Looks at `count` uniform draws from the selection, in place of all of it.
    pub fn of_sample(self, count: u64, seed: u64) -> Self {
        Self { draws: Some((count, seed)), ..self }
    }
}

struct Surveying<'a> {
    /// None if no rows are written.
    columns: Option<&'a [Measure]>,
    histograms: &'a [Histogram],
    effort: Effort,
}

fn write_row(index: u128, columns: &[Measure], values: &Measures, out: &mut Buffer) {
    out.push_integer(index);
    for &measure in columns {
        out.push(",");
        match values.get(measure) {
            f64::INFINITY => out.push("inf"),
            value if measure.is_discrete() => out.push_integer(value as u32),
            // Twelve decimals hide the rounding in the last bits, so that equal values read equal.
            value => out.push(ryu::Buffer::new().format((value * 1e12).round() / 1e12)),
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

    fn take(&self, found: &Found<'_>, piece: &mut Piece<Histograms>) -> Flow {
        piece.each_machine(found, 1, |index, string, histograms, out| {
            let values = Measures::new(string, self.effort);
            if let Some(columns) = self.columns {
                write_row(index, columns, &values, out);
            }
            histograms.0.iter_mut().for_each(|histogram| histogram.add(&values));
        })
    }
}

impl Run {
    /// Writes a CSV row for each machine to `rows`, if given, and returns the survey's histograms.
    pub fn survey(&self, survey: &Survey, rows: Option<Output<'_>>) -> Result<Vec<Histogram>> {
        let columns = rows.is_some().then_some(&survey.columns[..]);
        let histogram = |h: &Histogram| {
            format!("--histogram {} --bin {}", h.measures().iter().join(","), h.bin_width())
        };
        let measures = columns.map(|columns| format!("--measures {}", columns.iter().join(",")));
        let precise = survey.is_precise.then(|| "--precise".into());
        let options = measures
            .into_iter()
            .chain(survey.histograms.iter().map(histogram))
            .chain(precise)
            .join(" ");
        let job = Job {
            draws: survey.draws,
            ..Job::new(Command::Survey, options, &survey.selection, self.shard)
        };

        let names =
            std::iter::once("index").chain(survey.columns.iter().map(|m| m.name())).join(",");
        let header = Box::new(move |_| format!("{names}\n").into_bytes());
        let effort = if survey.is_precise { Effort::PRECISE } else { Effort::QUICK };
        let task = Surveying { columns, histograms: &survey.histograms, effort };
        let finished = self.execute(&job, &task, rows.map(|rows| (rows, header as _)))?;
        let histograms = finished.close().1.0;
        if let Some(machines) = histograms.iter().map(Histogram::imprecise).max().filter(|&m| m > 0)
        {
            self.observer.remark(&format!(
                "warning: {machines} machines were binned with an excess entropy error above 1e-6; \
                 --precise narrows it"
            ));
        }
        Ok(histograms)
    }
}
