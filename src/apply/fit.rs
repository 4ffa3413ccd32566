//! The probabilities of a topology that the user names.

use super::fitter::{Fitter, recoded};
use crate::data::Pairs;
use crate::data::json::{each_in_a_list, to_json};
use crate::data::quoting::label;
use crate::error::Result;
use crate::grid::{Grid, probability};
use crate::infer::report::text::subjects_text;
use crate::infer::{Fit, FittedEdge};
use crate::{Automaton, Process, Series};
use serde::Serialize;
use std::fmt;

/// A topology with the probabilities that some data give it. It prints as `finitary fit` does.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Fitted {
    /// The name of each state.
    #[serde(rename = "state_names", serialize_with = "each_in_a_list")]
    pub states: Vec<String>,
    /// The name of each symbol, or with an input of each output.
    #[serde(rename = "alphabet")]
    pub symbols: Vec<String>,
    /// The inputs and the outputs, if there is an input.
    #[serde(flatten)]
    pub pairs: Option<Pairs>,
    /// The symbols of the data in all.
    pub length: usize,
    /// The number of series.
    pub series: usize,
    /// The number of subjects whose series those are.
    pub subjects: usize,
    /// As [`Report::subjects_differ`](crate::Report::subjects_differ).
    pub subjects_differ: Option<bool>,
    /// The evidence, the starts and the edges.
    #[serde(flatten)]
    pub fit: Fit,
    /// In bits, with the posterior mean probabilities, or the mean over subjects who differ. It is NaN unless the data show a long run.
    pub entropy_rate: f64,
    /// The bits a symbol that it needs for the data, after the first of each series. For a Markov
    /// chain that is after those that it takes as given.
    pub loss: f64,
    /// The machine with all its states, those probabilities and its counts, if it is within the limit
    /// of 1000 states. A Markov chain may have further states for the first symbols of a series.
    #[serde(skip)]
    pub process: Option<Process>,
}

impl Automaton {
    /// Fits the probabilities of its edges to `series`, under a Dirichlet(`alpha`) prior. Any that it
    /// has play no part, no states are joined, and symbols are matched by name. The first symbols of
    /// several series take no edge, unless [their start](Self::with_start) is known. Their subjects may
    /// differ, unless they are said to be [alike](Series::alike).
    ///
    /// ```
    /// # use finitary::*;
    /// let series = Series::new(&["0", "0", "1", "1", "0"], None)?;
    /// let fitted = Automaton::parse("even", None)?.fit(&series, 1.0)?;
    /// assert_eq!((fitted.fit.edges[1].count, fitted.fit.edges[1].probability), (3.0, 4.0 / 6.0));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If `alpha` is out of range, or it cannot emit the series.
    pub fn fit(&self, series: &Series, alpha: f64) -> Result<Fitted> {
        let fitter = Fitter::new(self, alpha, series)?;
        fitter.fitted(&recoded(series, &self.symbols, fitter.automaton.pairs())?, None)
    }
}

impl Process {
    /// [`Automaton::fit`] on its edges.
    ///
    /// # Errors
    /// As that.
    pub fn fit(&self, series: &Series, alpha: f64) -> Result<Fitted> {
        Automaton::from(self).fit(series, alpha)
    }
}

impl Fitted {
    /// One object on one line. `docs/using.md` gives its keys.
    pub fn to_json(&self) -> String {
        to_json(self)
    }

    /// The names of an edge's state, symbol and target.
    pub(super) fn names(&self, edge: &FittedEdge) -> [String; 3] {
        [label(&self.states[edge.from]), edge.label(), label(&self.states[edge.to])]
    }

    pub(super) fn rate_text(&self) -> String {
        if self.entropy_rate.is_nan() { "-".into() } else { format!("{:.4}", self.entropy_rate) }
    }
}

fn count_text(count: f64) -> String {
    ((count * 100.0).round() / 100.0).to_string()
}

impl fmt::Display for Fitted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "log evidence  {}", self.fit.evidence_text())?;
        match self.entropy_rate.is_nan() {
            true => writeln!(f, "long run      the data show none, so it has no measures")?,
            false => writeln!(f, "entropy rate  {} bits", self.rate_text())?,
        }
        writeln!(f, "loss          {:.4} bits a symbol", self.loss)?;
        writeln!(f, "data          {} symbols in {} series", self.length, self.series)?;
        if let Some(differ) = self.subjects_differ {
            writeln!(f, "subjects      {}", subjects_text(self.subjects, differ))?;
        }
        writeln!(f)?;
        let mut grid = Grid::new([
            "from",
            if self.pairs.is_some() { "output|input" } else { "symbol" },
            "to",
            "count",
            "probability",
            "2.5%",
            "97.5%",
            "spread",
        ]);
        for edge in &self.fit.edges {
            let numbers = [edge.probability, edge.lower, edge.upper].map(probability);
            let count = count_text(edge.count);
            let spread =
                if self.fit.has_spreads() { format!("{:.4}", edge.spread) } else { String::new() };
            grid.push(self.names(edge).into_iter().chain([count]).chain(numbers).chain([spread]));
        }
        f.write_str(&grid.without_empty_columns().to_text())?;
        if self.fit.first_symbols.is_empty() {
            return Ok(());
        }
        let mut firsts = Grid::new(["first symbol", "to", "count", "probability"]);
        for first in &self.fit.first_symbols {
            let count = count_text(first.count.unwrap_or(0.0));
            firsts.push([
                Pairs::label(&first.symbol, self.pairs.as_ref()),
                label(&self.states[first.to]),
                count,
                probability(first.probability),
            ]);
        }
        write!(f, "\n{}", firsts.to_text())
    }
}
