//! Whether several sets of data share the probabilities of one topology.

use super::fit::Fitted;
use super::fitter::{Fitter, Part, parts};
use crate::data::json::json_text;
use crate::data::quoting::label;
use crate::error::{Result, error, fail};

use crate::grid::{Grid, probability};
use crate::infer::summary::beta::Beta;
use crate::infer::summary::checks::CLEAR_ODDS;
use crate::{Automaton, Series};
use itertools::Itertools;
use serde_json::{Value, json};
use std::fmt;

/// More sets than this are more likely subjects than conditions.
const MAX_SETS: usize = 64;

/// The most edges that the text shows.
const MOST_PRINTED: usize = 10;

/// One topology, fitted to several sets of data together and apart. It prints as `finitary fit
/// --versus` does.
///
/// The series within a set are taken to be alike. Where they differ, as subjects do, two sets
/// seem to differ too.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contrast {
    /// The natural logarithm of the evidence that each set has edge probabilities of its own, over the
    /// evidence that all share them. Either way each set begins in its own way.
    pub log_bayes_factor: f64,
    /// The same for how the series begin, where the sets share their edges.
    pub start_log_bayes_factor: f64,
    /// The fit to all the data.
    pub together: Fitted,
    /// The name of each set, and the fit to it alone.
    pub sets: Vec<(String, Fitted)>,
    /// Each edge that is not its state's only one. Those that differ most surely come first.
    pub differences: Vec<Difference>,
}

/// How one edge differs between the sets.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    /// Its place among the edges of each fit.
    pub edge: usize,
    /// As [`Contrast::log_bayes_factor`], for this edge against the others of its state.
    pub log_bayes_factor: f64,
}

fn differences(sets: &[(String, Fitted)], alpha: f64) -> Vec<Difference> {
    let edges = &sets[0].1.fit.edges;
    let mut all = Vec::new();
    let mut first = 0;
    for state in edges.chunk_by(|a, b| a.from == b.from).map(<[_]>::len) {
        let prior = Beta { own: alpha, rest: (state - 1) as f64 * alpha };
        let row = first..first + state;
        for edge in row.clone().filter(|_| state > 1) {
            let counts = sets.iter().map(|(_, set)| {
                let own = set.fit.edges[edge].count;
                let visits = set.fit.edges[row.clone()].iter().map(|edge| edge.count).sum::<f64>();
                [own, visits - own]
            });
            let apart: f64 = counts.clone().map(|[own, rest]| prior.log_evidence(own, rest)).sum();
            let [own, rest] =
                counts.fold([0.0; 2], |sum, more| [sum[0] + more[0], sum[1] + more[1]]);
            all.push(Difference { edge, log_bayes_factor: apart - prior.log_evidence(own, rest) });
        }
        first = row.end;
    }
    // The two edges of a state differ equally, but for rounding.
    all.sort_by_key(|each| -(each.log_bayes_factor * 1e6).round() as i64);
    all
}

impl Automaton {
    /// [`Self::fit`] for each of some named `sets`, such as those of [`Series::by_group`], and for
    /// all together.
    ///
    /// # Errors
    /// Unless there are 2 to 64 sets. Also as that.
    pub fn contrast(&self, sets: &[(String, Series)], alpha: f64) -> Result<Contrast> {
        if !(2..=MAX_SETS).contains(&sets.len()) {
            fail!(Data, "a comparison takes 2 to {MAX_SETS} sets of data, not {}", sets.len());
        }
        if !sets.iter().map(|(_, set)| set.coding()).all_equal() {
            fail!(
                Data,
                "the sets were made into symbols in different ways; give them the same cuts"
            );
        }
        let fitter = Fitter::new(self, alpha, &sets[0].1)?;
        let own = |(name, series): &(String, Series)| {
            let fit = parts(series, &self.symbols)
                .and_then(|parts| Ok((fitter.log_evidence_of_sets(&[&parts])?, parts)));
            fit.map_err(|error| error!(Data, "in the set {name:?}, {error}"; error))
        };
        let (apart, parts): (Vec<f64>, Vec<Vec<Part>>) =
            sets.iter().map(own).collect::<Result<_>>()?;
        let shared = fitter.log_evidence_of_sets(&parts.iter().map(Vec::as_slice).collect_vec())?;
        let together = fitter.fitted(&parts.concat(), None)?;
        let named = |((name, _), parts): (&(String, Series), &Vec<Part>)| {
            Ok((name.clone(), fitter.fitted(parts, Some(&together))?))
        };
        let sets = sets.iter().zip(&parts).map(named).collect::<Result<Vec<_>>>()?;
        Ok(Contrast {
            log_bayes_factor: apart.iter().sum::<f64>() - shared,
            start_log_bayes_factor: shared - together.fit.log_evidence,
            together,
            differences: differences(&sets, alpha),
            sets,
        })
    }
}

impl Contrast {
    fn probabilities(&self, edge: usize) -> impl Iterator<Item = f64> {
        self.sets.iter().map(move |(_, set)| set.fit.edges[edge].probability)
    }

    /// One object on one line: that of the fit to all the data, with more keys. `docs/using.md` gives them.
    pub fn to_json(&self) -> String {
        let set = |(name, fitted): &(String, Fitted)| {
            let mut object = json!(fitted);
            object["name"] = name.as_str().into();
            object
        };
        let difference = |&Difference { edge: at, log_bayes_factor }: &Difference| {
            let edge = &self.together.fit.edges[at];
            json!({
                "from": edge.from,
                "symbol": edge.symbol,
                "to": edge.to,
                "probabilities": self.probabilities(at).collect_vec(),
                "log_bayes_factor": log_bayes_factor,
            })
        };
        let mut object = json!(self.together);
        object["log_bayes_factor"] = self.log_bayes_factor.into();
        object["start_log_bayes_factor"] = self.start_log_bayes_factor.into();
        object["sets"] = self.sets.iter().map(set).collect();
        object["differences"] = self.differences.iter().map(difference).collect::<Value>();
        json_text(&object)
    }
}

impl fmt::Display for Contrast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.log_bayes_factor {
            log if log > CLEAR_ODDS.ln() => "the sets differ in their edges",
            log if log < -CLEAR_ODDS.ln() => {
                "the sets share their edges' probabilities, as far as these data show"
            }
            _ => "the data leave it open",
        };
        let named = self
            .sets
            .iter()
            .map(|(name, set)| (label(name), set))
            .chain([("together".into(), &self.together)]);
        let about = if named.clone().all(|(_, set)| set.fit.is_exact) { "" } else { "about " };
        writeln!(f, "log Bayes factor  {about}{:.2}: {verdict}", self.log_bayes_factor)?;
        if self.start_log_bayes_factor > CLEAR_ODDS.ln() {
            writeln!(
                f,
                "The sets differ in how they begin, by a log Bayes factor of {about}{:.2}.",
                self.start_log_bayes_factor
            )?;
        }
        writeln!(
            f,
            "This takes the series of a set to be alike. If they differ among themselves, it overstates a difference.\n"
        )?;
        let mut sets = Grid::new(["set", "series", "symbols", "log evidence", "entropy rate"]);
        for (name, set) in named {
            sets.push([
                name,
                set.series.to_string(),
                set.length.to_string(),
                set.fit.evidence_text(),
                set.rate_text(),
            ]);
        }
        let header = ["from", "symbol", "to"]
            .map(String::from)
            .into_iter()
            .chain(self.sets.iter().map(|(name, _)| label(name)));
        let mut edges = Grid::new(header.chain(["log Bayes factor".into()]));
        for &Difference { edge, log_bayes_factor } in self.differences.iter().take(MOST_PRINTED) {
            let names = self.together.names(&self.together.fit.edges[edge]).into_iter();
            edges.push(
                names
                    .chain(self.probabilities(edge).map(probability))
                    .chain([format!("{log_bayes_factor:.2}")]),
            );
        }
        write!(f, "{}\nthe edges that differ most\n{}", sets.to_text(), edges.to_text())
    }
}
