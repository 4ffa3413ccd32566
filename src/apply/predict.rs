//! The odds of the symbols to come.

use super::evaluation::{Evaluation, FilterContext};
use super::tracks::{Ended, Tracks};
use crate::data::json::json_text;
use crate::data::quoting::label;
use crate::data::{Label, Pairs};
use crate::error::{Result, fail};
use crate::filter::FilterState;
use crate::grid::{Grid, probability};
use crate::message::Message;
use crate::process::Source;
use crate::{FilterOptions, HiddenMarkovModel, Process, Run, Series, SeriesFormat};
use serde_json::{Map, Value, json};

use std::{fmt, path::PathBuf};

const MAX_STEPS: usize = 100_000;

/// The most probabilities of one prediction. As JSON they take a few gigabytes.
const MAX_ODDS: usize = 20_000_000;

/// What comes after some series. It prints as `finitary predict` does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The symbols of the process. Those of a transducer are pairs, `output|input`, and their odds are for that
    /// input at every step. If it comes after the output and there is one step, they are the outputs.
    pub symbols: Vec<String>,
    /// For each series, the probability of each symbol at each step, whatever comes in between.
    /// The steps stand end to end. An impossible series has none.
    pub by_series: Vec<Option<Vec<f64>>>,
    /// The inputs and outputs of a transducer.
    pub pairs: Option<Pairs>,
    /// What the user has said of each series.
    pub labels: Vec<Label>,
    /// As [`Score::warnings`](crate::models::Score::warnings).
    pub warnings: Vec<Message>,
}

/// No forecast is made before all series are known to be within the limit.
struct Forecasts {
    steps: usize,
    symbols: usize,
}

impl Forecasts {
    fn new(source: Source<'_>, steps: usize) -> Result<Self> {
        if !(1..=MAX_STEPS).contains(&steps) {
            fail!(Argument, "the number of steps must be 1 to {MAX_STEPS}, not {steps}");
        }
        Ok(Self { steps, symbols: source.symbols().len() })
    }

    fn check(&self, series: usize) -> Result<()> {
        if series * self.steps * self.symbols > MAX_ODDS {
            fail!(
                Refused,
                "series times steps times symbols is past the limit of {MAX_ODDS}; predict fewer at a time"
            );
        }
        Ok(())
    }

    fn after(
        self,
        ended: Vec<Ended<FilterState>>,
        context: &FilterContext<'_>,
        run: &Run,
    ) -> Result<Prediction> {
        let filter = &context.filter;
        let work = ended.len() * self.steps;
        filter.monitor.restart(work as u64);
        let is_of_outputs = filter.conditioning.is_after && self.steps == 1;
        let symbols =
            if is_of_outputs { context.source.outputs() } else { context.source.symbols().into() };
        let forecast = |each: &Ended<FilterState>| {
            let mut odds = filter.forecast(&each.result, self.steps)?;
            odds.truncate(self.steps * symbols.len());
            Some(odds)
        };
        Ok(Prediction {
            by_series: Tracks::new(run).each(filter, &ended, work * self.symbols, forecast)?,
            labels: ended.into_iter().map(|each| each.label).collect(),
            symbols,
            pairs: context.source.pairs().cloned(),
            warnings: context.conclude(run),
        })
    }
}

impl Prediction {
    /// One object on one line. `docs/using.md` gives its keys.
    pub fn to_json(&self) -> String {
        let step = |odds: &[f64]| -> Map<String, Value> {
            self.symbols.iter().cloned().zip(odds.iter().map(|&p| p.into())).collect()
        };
        let steps = |all: &Vec<f64>| all.chunks(self.symbols.len()).map(step).collect::<Value>();
        let by_series = self.by_series.iter().map(|all| all.as_ref().map(steps));
        let mut object =
            json!({"by_series": by_series.collect::<Value>(), "warnings": self.warnings});
        for (nth, key) in ["names", "subjects"].into_iter().enumerate() {
            let all = self.labels.iter().map(|each| [&each.name, &each.subject][nth].as_deref());
            if all.clone().any(|name| name.is_some()) {
                object[key] = all.collect();
            }
        }
        json_text(&object)
    }
}

impl fmt::Display for Prediction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let odds = self
            .symbols
            .iter()
            .map(|name| format!("P({})", Pairs::label(name, self.pairs.as_ref())));
        let mut grid = Grid::new(
            ["series", "name", "subject", "step"].map(String::from).into_iter().chain(odds),
        );
        for (Label { series, name, subject }, all) in self.labels.iter().zip(&self.by_series) {
            let [name, subject] =
                [name, subject].map(|it| it.as_deref().map(label).unwrap_or_default());
            let place = |step: String| {
                [(series + 1).to_string(), name.clone(), subject.clone(), step].into_iter()
            };
            let Some(all) = all else {
                grid.push(place("-".into()).chain(self.symbols.iter().map(|_| "-".into())));
                continue;
            };
            for (step, odds) in (1..).zip(all.chunks(self.symbols.len())) {
                grid.push(place(format!("{step}")).chain(odds.iter().copied().map(probability)));
            }
        }
        f.write_str(&grid.without_empty_columns().to_text())
    }
}

impl Evaluation<'_> {
    /// As [`Process::predict`].
    ///
    /// # Errors
    /// If the prediction would be too large.
    pub fn predict(mut self, steps: usize) -> Result<Prediction> {
        let forecasts = Forecasts::new(self.context.source, steps)?;
        let ended = self.ends(&|series| forecasts.check(series), |_, track| track.clone())?;
        forecasts.after(ended, &self.context, self.run)
    }
}

impl Process {
    /// The odds of each of the next `steps` symbols after each series.
    ///
    /// # Errors
    /// Unless `steps` is from 1 to 100,000, and there are at most 2·10⁷ odds in all. Also as
    /// [`Self::score`].
    pub fn predict(
        &self,
        series: &Series,
        steps: usize,
        options: &FilterOptions,
    ) -> Result<Prediction> {
        Evaluation::of(self.into(), series, options, &Run::new())?.predict(steps)
    }
}

impl HiddenMarkovModel {
    /// As [`Process::predict`].
    ///
    /// # Errors
    /// As that.
    pub fn predict(
        &self,
        series: &Series,
        steps: usize,
        options: &FilterOptions,
    ) -> Result<Prediction> {
        Evaluation::of(self.into(), series, options, &Run::new())?.predict(steps)
    }
}

impl Run {
    /// [`Process::predict`] on files, which are read as a stream.
    ///
    /// # Errors
    /// As that, and as [`Self::read_files`].
    pub fn predict_files(
        &self,
        source: Source<'_>,
        paths: &[PathBuf],
        format: &SeriesFormat,
        steps: usize,
        options: &FilterOptions,
    ) -> Result<Prediction> {
        let forecasts = Forecasts::new(source, steps)?;
        let mut context = FilterContext::new(source, options)?;
        let ended = self.ends_of(
            &mut context,
            paths,
            format,
            &|series| forecasts.check(series),
            |_, track| track.clone(),
        )?;
        forecasts.after(ended, &context, self)
    }
}
