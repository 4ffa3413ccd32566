//! How well a process explains some data.

use super::evaluation::{Evaluation, FilterContext};
use super::tracks::Ended;
use crate::data::json::{json_text, number};
use crate::data::quoting::label;
use crate::filter::{Filter, FilterState};
use crate::grid::Grid;
use crate::message::Message;
use crate::process::Source;
use crate::{FilterOptions, HiddenMarkovModel, Process, Result, Run, Series, SeriesFormat};
use serde_json::{Value, json};
use std::{f64::consts::LN_2, fmt, path::PathBuf};

/// The likelihood of some series under a process. It prints as `finitary score` does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// The natural logarithm of the probability of all series; −∞ if one is impossible.
    pub log_likelihood: f64,
    /// The same in bits a symbol, and positive.
    pub loss: f64,
    /// The symbols in all. A missing value is none.
    pub length: usize,
    /// The series in all. These totals count each as often as its weight says.
    pub series: usize,
    /// How many of the series are impossible.
    pub impossible: usize,
    /// Each series by itself.
    pub by_series: Vec<SeriesScore>,
    /// Where the data are impossible, and which of their symbols the process lacks.
    pub warnings: Vec<Message>,
}

/// The likelihood of one series as it was given, with all its stretches between missing values.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SeriesScore {
    /// Its name, such as its value in the column of [`SeriesFormat::by`].
    pub name: Option<String>,
    /// Its value in the column of [`SeriesFormat::subject`].
    pub subject: Option<String>,
    /// How many times it counts in the totals. Its other fields are for one time.
    pub weight: u64,
    /// The natural logarithm of its probability.
    pub log_likelihood: f64,
    /// The same in bits a symbol, and positive.
    pub loss: f64,
    /// Its symbols.
    pub length: usize,
    /// Its first symbol that could not be, counted from 1.
    pub impossible_at: Option<usize>,
    /// Its symbols that were not taken as given, among which the loss is shared.
    scored: usize,
}

fn loss(log_likelihood: f64, length: usize) -> f64 {
    log_likelihood.abs() / LN_2 / length as f64
}

impl SeriesScore {
    fn of(_: &Filter, track: &FilterState) -> Self {
        let FilterState { log_likelihood, impossible_at, .. } = *track;
        let length = track.length - track.missing;
        let scored = length - track.given;
        let loss = loss(log_likelihood, scored);
        Self {
            name: None,
            subject: None,
            weight: 1,
            log_likelihood,
            loss,
            length,
            impossible_at,
            scored,
        }
    }
}

impl Score {
    fn new(ended: Vec<Ended<SeriesScore>>, warnings: Vec<Message>) -> Self {
        let named = |Ended { label, weight, result }| SeriesScore {
            name: label.name.as_deref().map(String::from),
            subject: label.subject.as_deref().map(String::from),
            weight,
            ..result
        };
        let by_series: Vec<_> = ended.into_iter().map(named).collect();
        let log_likelihood =
            by_series.iter().map(|each| each.weight as f64 * each.log_likelihood).sum();
        let total = |of: fn(&SeriesScore) -> usize| {
            let all = by_series.iter().map(|each| of(each).saturating_mul(each.weight as usize));
            all.fold(0, usize::saturating_add)
        };
        let length = total(|each| each.length);
        let series = total(|_| 1);
        let impossible = total(|each| each.impossible_at.is_some().into());
        Self {
            log_likelihood,
            loss: loss(log_likelihood, total(|each| each.scored)),
            length,
            series,
            impossible,
            by_series,
            warnings,
        }
    }

    /// One object on one line. `docs/using.md` gives its keys.
    pub fn to_json(&self) -> String {
        let one = |each: &SeriesScore| {
            json!({
                "name": each.name,
            "subject": each.subject,
                "weight": each.weight,
                "log_likelihood": number(each.log_likelihood),
                "loss": number(each.loss),
                "length": each.length,
                "impossible_at": each.impossible_at,
            })
        };
        json_text(&json!({
            "log_likelihood": number(self.log_likelihood),
            "loss": number(self.loss),
            "length": self.length,
            "series": self.series,
            "impossible": self.impossible,
            "by_series": self.by_series.iter().map(one).collect::<Value>(),
            "warnings": self.warnings,
        }))
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "log likelihood  {:.6}", self.log_likelihood)?;
        writeln!(f, "loss            {:.4} bits a symbol", self.loss)?;
        writeln!(f, "data            {} symbols in {} series", self.length, self.series)?;
        if self.series == 1 && self.impossible == 0 {
            return Ok(());
        }
        let has_weights = self.series > self.by_series.len();
        let mut grid = Grid::new([
            "series",
            "name",
            "subject",
            "weight",
            "length",
            "log likelihood",
            "loss",
            "impossible at",
        ]);
        for (nth, each) in (1..).zip(&self.by_series) {
            grid.push([
                format!("{nth}"),
                each.name.as_deref().map(label).unwrap_or_default(),
                each.subject.as_deref().map(label).unwrap_or_default(),
                if has_weights { each.weight.to_string() } else { String::new() },
                each.length.to_string(),
                format!("{:.6}", each.log_likelihood),
                format!("{:.4}", each.loss),
                each.impossible_at.map(|at| at.to_string()).unwrap_or_default(),
            ]);
        }
        write!(f, "\n{}", grid.without_empty_columns().to_text())
    }
}

impl Evaluation<'_> {
    /// As [`Process::score`].
    ///
    /// # Errors
    /// If the run's threads cannot be had.
    pub fn score(mut self) -> Result<Score> {
        let ended = self.ends(&|_| Ok(()), SeriesScore::of)?;
        Ok(Score::new(ended, self.context.conclude(self.run)))
    }
}

impl Process {
    /// The likelihood of `series`. An impossible series is a result, and no error.
    ///
    /// ```
    /// # use finitary::*;
    /// let even = Automaton::parse("even", None)?.process()?;
    /// let score = even.score(&Series::new(&["0", "1", "0"], None)?, &FilterOptions::default())?;
    /// assert_eq!(score.by_series[0].impossible_at, Some(3));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If the start is no state, or the series has a symbol that the process lacks. With smoothing
    /// one symbol in common is enough.
    pub fn score(&self, series: &Series, options: &FilterOptions) -> Result<Score> {
        Evaluation::of(self.into(), series, options, &Run::new())?.score()
    }
}

impl HiddenMarkovModel {
    /// As [`Process::score`].
    ///
    /// # Errors
    /// As that.
    pub fn score(&self, series: &Series, options: &FilterOptions) -> Result<Score> {
        Evaluation::of(self.into(), series, options, &Run::new())?.score()
    }
}

impl Run {
    /// [`Process::score`] on files, which are read as a stream.
    ///
    /// # Errors
    /// As that, and as [`Self::read_files`].
    pub fn score_files(
        &self,
        source: Source<'_>,
        paths: &[PathBuf],
        format: &SeriesFormat,
        options: &FilterOptions,
    ) -> Result<Score> {
        let mut context = FilterContext::new(source, options)?;
        let ended = self.ends_of(&mut context, paths, format, &|_| Ok(()), SeriesScore::of)?;
        Ok(Score::new(ended, context.conclude(self)))
    }
}
