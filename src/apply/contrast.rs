//! Whether several sets of data share the probabilities of one topology.

use super::fit::Fitted;
use super::fitter::{Fitter, Sizes};
use super::permutation::{Design, LEVEL};
use crate::data::json::json_text;
use crate::data::labels::Cell;
use crate::data::quoting::label;
use crate::error::{Result, error, fail};
use crate::evidence::hierarchy::Histograms;
use crate::evidence::polya::EdgePrior;
use crate::evidence::population::{Population, is_telling};
use crate::evidence::tallies::{self, Tally, histogram, visits};
use crate::grid::{Grid, probability};
use crate::infer::summary::beta::Beta;
use crate::infer::summary::checks::CLEAR_ODDS;
use crate::machine::WideTable;
use crate::random::Stream;
use crate::{Automaton, Diagram, Series};
use itertools::Itertools;
use serde_json::{Value, json};
use std::fmt;

/// The most sets that get a column each in the text, and a number each in a drawing.
const MOST_SIDE_BY_SIDE: usize = 8;

/// The most edges that the text shows.
const MOST_PRINTED: usize = 10;

/// One topology, fitted to several sets of data together and apart. It prints as `finitary fit
/// --versus` does.

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Contrast {
    /// Whether the sets differ in their edges: by the `p_value`, or without one on these series alone,
    /// by the Bayes factor.
    pub sets_differ: bool,
    /// From dealing whole subjects anew between the sets, or within each subject where they are in
    /// several. None if the subjects are too few for that, or were said to be [alike](Series::alike).
    pub p_value: Option<f64>,
    /// How many subjects are in one set, and how many in several.
    subjects: [usize; 2],
    /// The natural logarithm of the evidence that each set has edge probabilities of its own, over the
    /// evidence that all share them. Either way each set begins in its own way, and
    /// subjects who differ have their spread.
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

/// For each edge, what it adds to the log Bayes factor that the subjects differ in how often they take it.
fn factors_of_edges(table: &WideTable, tallies: &[Tally], cells: &[Cell]) -> Vec<f64> {
    let mut rows = vec![Vec::new(); table.states()];
    for tally in tallies.iter().sorted_by_key(|tally| cells[tally.owner].set) {
        tally.rows(table.symbols).for_each(|(state, row)| rows[state].push((tally, row)));
    }
    let of_edge = |at: usize| {
        let factor = |rows: &[(&Tally, &[(usize, u64)])]| {
            let own = |row: &[(usize, u64)]| {
                row.iter().find(|each| each.0 == at).map_or(0, |each| each.1)
            };
            type Row = [(usize, u64)];
            let of = |count: &dyn Fn(&Row) -> u64| {
                histogram(rows.iter().map(|(tally, row)| (count(row), tally.times)).collect())
            };
            Histograms {
                edges: vec![of(&own), of(&|row| visits(row) - own(row))],
                visits: of(&visits),
            }
            .log_factor()
        };
        let rows = &rows[at / table.symbols];
        let sets = rows.chunk_by(|a, b| cells[a.0.owner].set == cells[b.0.owner].set);
        sets.map(factor).sum::<f64>() - factor(rows)
    };
    table.targets.iter().enumerate().map(|(at, to)| to.map_or(0.0, |_| of_edge(at))).collect()
}

/// `table` is the machine's own, and the `factors` go by cell.
fn differences(
    sets: &[(String, Fitted)],
    table: &WideTable,
    prior: EdgePrior,
    factors: &[f64],
) -> Vec<Difference> {
    let EdgePrior { alpha, conditioning } = prior;
    let rows = conditioning.table_of_rows(table);
    let positions = table.targets.iter().positions(Option::is_some).collect_vec();
    let by_cell = |(_, set): &(String, Fitted)| {
        let mut counts = vec![0.0; table.targets.len()];
        positions.iter().zip(&set.fit.edges).for_each(|(&at, edge)| counts[at] = edge.count);
        conditioning.sums(&counts)
    };
    let counts = sets.iter().map(by_cell).collect_vec();
    let mut all = Vec::new();
    for (edge, &at) in positions.iter().enumerate().unique_by(|&(_, &at)| conditioning.cell(at)) {
        let (cell, row) = (conditioning.cell(at), conditioning.row(at));
        if rows.degree(row) < 2 {
            continue;
        }
        let prior = Beta { own: alpha, rest: (rows.degree(row) - 1) as f64 * alpha };
        let counts = counts.iter().map(|cells| {
            [cells[cell], cells[conditioning.answers(row)].iter().sum::<f64>() - cells[cell]]
        });
        let apart: f64 = counts.clone().map(|[own, rest]| prior.log_evidence(own, rest)).sum();
        let [own, rest] = counts.fold([0.0; 2], |sum, more| [sum[0] + more[0], sum[1] + more[1]]);
        all.push(Difference {
            edge,
            log_bayes_factor: apart - prior.log_evidence(own, rest)
                + factors.get(cell).unwrap_or(&0.0),
        });
    }
    // The two edges of a state differ equally, but for rounding.
    all.sort_by_key(|each| -(each.log_bayes_factor * 1e6).round() as i64);
    all
}

impl Automaton {
    /// [`Self::fit`] for each of some named `sets`, and for all together.
    ///
    /// # Errors
    /// As [`Series::of_sets`] and [`Self::contrast_groups`].
    pub fn contrast(&self, sets: &[(String, Series)], alpha: f64) -> Result<Contrast> {
        self.contrast_groups(&Series::of_sets(sets)?, alpha)
    }

    /// The same for the [sets](Series::sets) that some `series` are in. Where that changes within a
    /// series, the state runs on, and each step counts for the set of its symbol.
    ///
    /// # Errors
    /// Unless there are two sets or more. Also as [`Self::fit`].
    pub fn contrast_groups(&self, series: &Series, alpha: f64) -> Result<Contrast> {
        let count = series.labels.set_names.len();
        if count < 2 {
            fail!(Data, "a comparison takes at least 2 sets of data, not {count}");
        }
        let fitter = Fitter::new(self, alpha, series)?;
        let table = &fitter.automaton.table;
        let all = &fitter.with_sets(series)?;
        let pieces = all.by_group();
        let runs_on = all.sets().iter().any(|runs| runs.len() > 1);
        // Where no series runs on, one that is impossible can be named within its set.
        let alone = |(name, set): &(String, Series)| {
            let log = fitter.log_evidence_of_sets(set, &[set]);
            log.map_err(|error| error!(Data, "in the set {name:?}, {error}"; error))
        };
        let apart: Option<f64> = (!runs_on).then(|| pieces.iter().map(alone).sum()).transpose()?;
        let together = fitter.fitted(all, None)?;
        let by_first_set =
            all.weighted().zip(all.groups()).map(|(part, set)| (set, part)).into_group_map();
        let by_first_set = by_first_set
            .into_iter()
            .sorted()
            .map(|(_, parts)| all.with_weighted(parts))
            .collect_vec();
        let shared = fitter.log_evidence_of_sets(all, &by_first_set.iter().collect_vec())?;

        let (owners, cells) = all.cells();
        let tallies = fitter.tallies(all, owners, Some(Stream::new(0, 4)))?;
        let mut by_set = vec![Vec::new(); count];
        tallies.iter().for_each(|tally| by_set[cells[tally.owner].set].push(tally.clone()));
        let pooled =
            |some: &[Tally]| fitter.prior.log_of_table(table, &tallies::pooled(table, some));

        let mut log_bayes_factor = match apart {
            Some(apart) => apart - shared,
            None => by_set.iter().map(|set| pooled(set)).sum::<f64>() - pooled(&tallies),
        };
        let population = Population::new(table, fitter.prior, tallies);
        let design = Design::new(&population.tallies, &cells, count);
        let p_value =
            all.may_differ().then(|| design.p_value(&population.table, &population)).flatten();
        let within: f64 = by_set
            .iter()
            .map(|set| Population::new(table, fitter.prior, set.clone()).log_factor)
            .sum();
        let mut factors = Vec::new();
        if p_value.is_some() && is_telling(within) {
            log_bayes_factor += within - population.log_factor;
            factors = factors_of_edges(&population.table, &population.tallies, &cells);
        }
        let fit = |((name, set), tallies): ((String, Series), Vec<Tally>)| match runs_on {
            true => Ok((name, fitter.fitted_to(tallies, Sizes::of(&set), &together))),
            false => Ok((name, fitter.fitted(&set, Some(&together))?)),
        };
        let sets = pieces.into_iter().zip(by_set).map(fit).collect::<Result<Vec<_>>>()?;
        Ok(Contrast {
            sets_differ: p_value.map_or(log_bayes_factor > CLEAR_ODDS.ln(), |p| p <= LEVEL),
            p_value,
            subjects: design.subjects(),
            log_bayes_factor,
            start_log_bayes_factor: shared - fitter.log_evidence_of_sets(all, &[all])?,
            differences: differences(&sets, table, fitter.prior, &factors),
            together,
            sets,
        })
    }
}

impl Contrast {
    /// A picture of the topology with each set's probabilities, if it has a [process](Fitted::process).
    pub fn diagram(&self) -> Option<Diagram> {
        let Fitted { process, states, fit, .. } = &self.together;
        let process = process.as_ref()?;
        let places: std::collections::HashMap<_, _> =
            fit.edges.iter().map(|edge| (&states[edge.from], edge.pair())).zip(0..).collect();
        let is_listed = self.sets.len() <= MOST_SIDE_BY_SIDE;
        let text = |(from, symbol, _, p): (usize, usize, usize, f64)| {
            let edge = *places
                .get(&(&process.states[from], process.symbols[symbol].clone()))
                .filter(|_| p < 1.0)?;
            Some(self.cells(edge).map(|p| format!("{p:.2}")).join(if is_listed {
                " / "
            } else {
                " to "
            }))
        };
        let legend = match is_listed {
            true => format!(
                "Probabilities in {}.",
                self.sets.iter().map(|(name, _)| label(name)).join(" / ")
            ),
            false => format!("The least and the greatest probability in {} sets.", self.sets.len()),
        };
        Some(process.diagram().with_texts(process.edges().into_iter().map(text).collect(), &legend))
    }

    /// An edge's probability in each set, or if those are many, the least and the greatest.
    fn cells(&self, edge: usize) -> impl Iterator<Item = f64> {
        let mut all = self.probabilities(edge).collect_vec();
        if all.len() > MOST_SIDE_BY_SIDE {
            all.sort_by(f64::total_cmp);
            all.drain(1..all.len() - 1);
        }
        all.into_iter()
    }

    fn write_verdict(&self, about: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let log = self.log_bayes_factor;
        let Some(p) = self.p_value else {
            let verdict = match log {
                _ if self.sets_differ => "the sets differ in their edges",
                log if log < -CLEAR_ODDS.ln() => "the sets share their edges' probabilities",
                _ => "the data leave it open",
            };
            writeln!(f, "log Bayes factor  {about}{log:.2}: {verdict}, on these series alone")?;
            let is_pooled = self.together.subjects > 1 && self.together.subjects_differ.is_none();
            let cause = if is_pooled {
                "The subjects were taken to be alike, so this cannot"
            } else {
                "There are too few subjects to"
            };
            return writeln!(f, "{cause} say whether that holds for other subjects.");
        };
        let verdict = if self.sets_differ {
            "the sets differ in their edges"
        } else {
            "these subjects show no difference between the sets"
        };
        let [single, paired] = self.subjects;
        let between = (single > 0).then(|| format!("{single} subjects anew between the sets"));
        let within =
            (paired > 0).then(|| format!("the sets anew within each of {paired} subjects"));
        writeln!(f, "p value           {p:.4}: {verdict}")?;
        writeln!(f, "log Bayes factor  {about}{log:.2}")?;
        writeln!(
            f,
            "The p value comes from dealing {}.",
            between.into_iter().chain(within).join(", and ")
        )
    }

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
        object["sets_differ"] = self.sets_differ.into();
        object["p_value"] = self.p_value.into();
        object["log_bayes_factor"] = self.log_bayes_factor.into();
        object["start_log_bayes_factor"] = self.start_log_bayes_factor.into();
        object["sets"] = self.sets.iter().map(set).collect();
        object["differences"] = self.differences.iter().map(difference).collect::<Value>();
        json_text(&object)
    }
}

impl fmt::Display for Contrast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = self
            .sets
            .iter()
            .map(|(name, set)| (label(name), set))
            .chain([("together".into(), &self.together)]);
        let about = if named.clone().all(|(_, set)| set.fit.is_exact) { "" } else { "about " };
        self.write_verdict(about, f)?;
        if self.start_log_bayes_factor > CLEAR_ODDS.ln() {
            writeln!(
                f,
                "The sets differ in how they begin, by a log Bayes factor of {about}{:.2}.",
                self.start_log_bayes_factor
            )?;
        }
        writeln!(f)?;
        let mut sets =
            Grid::new(["set", "subjects", "series", "symbols", "log evidence", "entropy rate"]);
        for (name, set) in named {
            sets.push([
                name,
                set.subjects.to_string(),
                set.series.to_string(),
                set.length.to_string(),
                set.fit.evidence_text(),
                set.rate_text(),
            ]);
        }
        let names = match self.sets.len() {
            ..=MOST_SIDE_BY_SIDE => self.sets.iter().map(|(name, _)| label(name)).collect(),
            _ => vec!["least".into(), "greatest".into()],
        };
        let header = ["from", "symbol", "to"].map(String::from).into_iter().chain(names);
        let mut edges = Grid::new(header.chain(["log Bayes factor".into()]));
        for &Difference { edge, log_bayes_factor } in self.differences.iter().take(MOST_PRINTED) {
            let names = self.together.names(&self.together.fit.edges[edge]).into_iter();
            edges.push(
                names
                    .chain(self.cells(edge).map(probability))
                    .chain([format!("{log_bayes_factor:.2}")]),
            );
        }
        write!(f, "{}\nthe edges that differ most\n{}", sets.to_text(), edges.to_text())
    }
}
