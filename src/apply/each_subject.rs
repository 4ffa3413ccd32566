//! The measures and the probabilities of each subject by themselves.

use super::fitter::Fitter;
use crate::data::Pairs;
use crate::data::json::to_json;
use crate::data::quoting::csv_field;
use crate::error::Result;
use crate::evidence::tallies::{Tally, visits};
use crate::infer::CredibleInterval;
use crate::infer::parallel::parallel_map;
use crate::machine::WideTable;
use crate::measure::chain::{entropy, normalise};
use crate::measure::dirichlet;
use crate::random::Stream;
use crate::{Automaton, Series};
use itertools::Itertools;
use serde::Serialize;

/// The posterior draws behind the interval of one subject.
const DRAWS: usize = 400;

/// One topology, fitted to each subject in each set. No subject borrows from the others, so the rows
/// can go into any test of their own.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SubjectFits {
    /// A heading for each edge that is not its state's only one, such as `p_1_in_A`.
    pub edges: Vec<String>,
    /// In the order in which they were met.
    pub subjects: Vec<SubjectFit>,
}

/// The measures go by how often this subject is in each state, and are NaN if they take no step.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SubjectFit {
    /// Their name, or else that of their series, or its number from 1.
    pub subject: String,
    /// The name of the set.
    pub set: Option<String>,
    /// Their symbols in it.
    pub length: usize,
    /// That of their own frequencies, in bits.
    pub entropy_rate: f64,
    /// The lower end of its 95% credible interval, which always holds it.
    pub entropy_rate_lower: f64,
    /// The upper end.
    pub entropy_rate_upper: f64,
    /// The entropy of their visits to the states, in bits.
    pub statistical_complexity: f64,
    /// How many subjects the row stands for.
    pub weight: u64,
    /// Their frequency of each of [`SubjectFits::edges`]. It is NaN in a state that they never visit.
    pub probabilities: Vec<f64>,
}

fn entropy_of(mut weights: Vec<f64>) -> f64 {
    normalise(&mut weights);
    entropy(&weights)
}

/// Where each state has a row of `weights`. It is NaN without any.
fn entropy_rate(weights: &[Vec<f64>]) -> f64 {
    let shares = weights.iter().map(|row| row.iter().sum()).collect_vec();
    let sum: f64 =
        weights.iter().zip(&shares).map(|(row, share)| share * entropy_of(row.clone())).sum();
    sum / shares.iter().sum::<f64>()
}

/// The counts of all the edges of each state that a subject visits.
fn counts_of(table: &WideTable, tally: &Tally) -> Vec<Vec<f64>> {
    let count = |at| {
        tally
            .counts
            .binary_search_by_key(&at, |each| each.0)
            .map_or(0.0, |nth| tally.counts[nth].1 as f64)
    };
    tally
        .rows(table.symbols)
        .map(|(state, _)| table.positions_of(state).map(count).collect())
        .collect()
}

fn interval(counts: &[Vec<f64>], alpha: f64, random: &mut Stream) -> CredibleInterval {
    let mut weights = counts.to_vec();
    let draw = |_| {
        for (weights, counts) in weights.iter_mut().zip(counts) {
            weights.iter_mut().zip(counts).for_each(|(weight, count)| *weight = alpha + count);
            dirichlet::draw(weights, random);
            let visits = dirichlet::plain_weight(counts.iter().sum(), random);
            weights.iter_mut().for_each(|weight| *weight *= visits);
        }
        entropy_rate(&weights)
    };
    CredibleInterval::new((0..DRAWS).map(draw).collect())
}

impl Automaton {
    /// The measures and the probabilities of each subject of `series`, in each of their
    /// [sets](Series::sets). The intervals rest on a Dirichlet(`alpha`) prior.
    ///
    /// # Errors
    /// As [`Self::fit`].
    pub fn fit_each_subject(&self, series: &Series, alpha: f64) -> Result<SubjectFits> {
        let fitter = Fitter::new(self, alpha, series)?;
        let Automaton { table, states, symbols, .. } = &fitter.automaton;
        let conditioning = fitter.prior.conditioning;
        // From here on each row is a state, and each cell a position.
        let table = &conditioning.table_of_rows(table);
        let k = table.symbols;
        let series = &fitter.with_sets(series)?;
        let (owners, cells) = series.cells();
        let tallies = fitter
            .tallies(series, owners, None)?
            .iter()
            .map(|tally| tally.by_cell(conditioning))
            .collect_vec();
        let labels = series.labels();
        let choices = (0..table.states()).filter(|&state| table.degree(state) > 1);
        let positions = choices.flat_map(|state| table.positions_of(state)).collect_vec();
        let of_cell = |owner: usize| {
            let cell = cells[owner];
            let none = Tally { owner, times: 1, counts: Vec::new() };
            let tally = tallies
                .binary_search_by_key(&owner, |it| it.owner)
                .map_or(&none, |nth| &tallies[nth]);
            let counts = counts_of(table, tally);
            let entropy_rate = entropy_rate(&counts);
            let by_state =
                tally.rows(conditioning.cells()).map(|(_, row)| visits(row) as f64).collect_vec();
            let statistical_complexity =
                if by_state.is_empty() { f64::NAN } else { entropy_of(by_state) };
            let CredibleInterval { lower, upper, .. } =
                interval(&counts, alpha, &mut Stream::new(0, 8));
            let frequency = |&at: &usize| {
                let row = tally.rows(k).find(|row| row.0 == at / k).map_or(&[][..], |row| row.1);
                row.iter().find(|each| each.0 == at).map_or(0, |each| each.1) as f64
                    / visits(row) as f64
            };
            SubjectFit {
                subject: labels[cell.part].title(),
                set: series.labels.set_names.get(cell.set).cloned(),
                length: cell.length,
                entropy_rate,
                entropy_rate_lower: lower.min(entropy_rate),
                entropy_rate_upper: upper.max(entropy_rate),
                statistical_complexity,
                weight: series.weights().get(cell.part).copied().unwrap_or(1),
                probabilities: positions.iter().map(frequency).collect(),
            }
        };
        Ok(SubjectFits {
            edges: positions
                .iter()
                .map(|at| {
                    let name = &symbols[at % conditioning.cells()];
                    let (output, _) =
                        Pairs::split(name, fitter.automaton.pairs().filter(|pairs| pairs.is_after));
                    format!("p_{output}_in_{}", states[at / conditioning.cells()])
                })
                .collect(),
            subjects: parallel_map(0..cells.len(), of_cell),
        })
    }
}

impl SubjectFits {
    /// One object on one line, with the names of the fields.
    pub fn to_json(&self) -> String {
        to_json(self)
    }

    /// As `finitary fit --each-subject` writes it. What is NaN is left empty.
    pub fn to_csv(&self) -> String {
        let has_weights = self.subjects.iter().any(|row| row.weight > 1);
        let fixed = "subject,set,length,entropy_rate,entropy_rate_lower,entropy_rate_upper,statistical_complexity";
        let header = [fixed.into()].into_iter().chain(has_weights.then(|| "weight".into()));
        let header = header.chain(self.edges.iter().map(|name| csv_field(name))).join(",");
        let line = |row: &SubjectFit| {
            let number = |&value: &f64| {
                if value.is_nan() { String::new() } else { format!("{:?}", value.abs()) }
            };
            let measures = [
                row.entropy_rate,
                row.entropy_rate_lower,
                row.entropy_rate_upper,
                row.statistical_complexity,
            ];
            [
                csv_field(&row.subject),
                row.set.as_deref().map(csv_field).unwrap_or_default(),
                row.length.to_string(),
            ]
            .into_iter()
            .chain(measures.iter().map(number))
            .chain(has_weights.then(|| row.weight.to_string()))
            .chain(row.probabilities.iter().map(number))
            .join(",")
        };
        [header].into_iter().chain(self.subjects.iter().map(line)).map(|line| line + "\n").collect()
    }
}
