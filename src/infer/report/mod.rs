//! The result of either kind of inference.

pub mod text;

use super::exhaustive::rival::Rival;
use super::summary::change::{Change, Cut};

use super::summary::fit::Fit;
use super::summary::holdout::Holdout;
use super::summary::intervals::CredibleInterval;
use super::summary::loss::loss;
use super::summary::markov::MarkovChain;
use crate::data::{Coding, Pairs, Series, json, symbol};
use crate::evidence::mixture::Evidence;
use crate::evidence::prior::{Prior, TopologyPrior};
use crate::infer::Settings;
use crate::machine::Class;
use crate::message::Message;

use crate::process::Process;
use itertools::Itertools;
use serde::Serialize;

/// What some series say about the process behind them. It prints as `finitary infer` does, and its
/// fields are the keys of the JSON.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The symbols of the data.
    pub length: usize,
    /// The number of series.
    pub series: usize,
    /// The number of subjects whose series those are.
    pub subjects: usize,
    /// Whether each has probabilities of their own. The measures are then means over the subjects.
    /// None if there is just one, or they were said to be [alike](Series::alike).
    pub subjects_differ: Option<bool>,
    /// The name of each symbol, or with an input of each output.
    pub alphabet: Vec<String>,
    /// The inputs and the outputs, if there is an input. The models are then ε-transducers, and the
    /// measures are those under the inputs that were seen.
    #[serde(flatten)]
    pub pairs: Option<Pairs>,
    /// Whether the best transducer clearly beats the best machine of the outputs alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input_matters: Option<bool>,
    /// The logarithm of the odds between those two, their priors included.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input_log_bayes_factor: Option<f64>,
    /// The bits a symbol by which the loss of that machine is greater.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub input_bits: Option<f64>,
    /// The symbol that ends a series.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end: Option<String>,
    /// How measurements became the symbols.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "json::optional_text")]
    pub coding: Option<Coding>,
    /// The class of the candidates.
    #[serde(serialize_with = "json::text")]
    pub class: Class,
    /// The Dirichlet parameter of each edge.
    pub alpha: f64,
    /// The prior of the topologies.
    #[serde(serialize_with = "json::text")]
    pub prior: Prior,
    /// The parameter of the paper's prior.
    pub beta: f64,
    /// Every candidate with at most this many states was scored.
    pub exhaustive_states: usize,
    /// How the search beyond those went, if there was one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub search: Option<SearchOutcome>,
    /// How many candidates were scored.
    #[serde(serialize_with = "json::text")]
    pub candidates: u128,
    /// How many of them can emit the data.
    #[serde(serialize_with = "json::text")]
    pub possible: u128,
    /// The best models, best first. There is at least one. After a search a better one may exist.
    pub models: Vec<Model>,
    /// The candidates by number of states, from 1 up.
    pub by_states: Vec<Size>,
    /// The entropy rate in bits, over the models, shown or not, and over their probabilities.
    /// It is [known](CredibleInterval::is_known) only where the data show a long run. Where the process
    /// may have more states than were found, it has only its upper end.
    #[serde(serialize_with = "CredibleInterval::or_null")]
    pub entropy_rate: CredibleInterval,
    /// The statistical complexity in bits, likewise. It then has only its lower end, and it is not known
    /// where the process changes.
    #[serde(serialize_with = "CredibleInterval::or_null")]
    pub statistical_complexity: CredibleInterval,
    /// The bits a symbol that the best model needs for the data, after the first of each series.
    pub loss: f64,
    /// The best Markov chain, for comparison.
    pub markov_chain: MarkovChain,
    /// Whether the size has settled. If not, more data would give more states. Only a search with checks finds out, unless it was still improving, or
    /// saw only a share of great weights.
    pub is_settled: Option<bool>,
    /// Whether the process changes, if that was looked into. If so, the models only predict.
    pub changes: Option<bool>,
    /// Where it does most clearly.
    pub change_at: Option<Change>,
    /// What lies between all its changes, if it has any.
    pub stretches: Vec<Stretch>,
    /// The test on the data that were held out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holdout: Option<Holdout>,
    /// A model outside the candidates that clearly beats them.
    pub rival: Option<Rival>,
    /// What the observer was warned of.
    pub warnings: Vec<Message>,
}

/// The limits of a search, and how it ended.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SearchOutcome {
    /// No model could have more states.
    pub max_states: usize,
    /// The factor on the default work.
    pub effort: f64,
    /// Whether it was still finding better machines when its work ran out.
    pub still_improving: bool,
}

/// The data between two changes of their process, with what a search finds in them alone.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stretch {
    /// The series in which it begins, counted from 1.
    pub series: usize,
    /// About its first symbol there, counted from 1.
    pub from: usize,
    /// The series in which it ends.
    pub to_series: usize,
    /// Its last symbol there.
    pub to: usize,
    /// The number of states of its best model.
    pub states: usize,
    /// As [`Report::is_settled`].
    pub is_settled: Option<bool>,
    /// As [`Report::entropy_rate`].
    #[serde(serialize_with = "CredibleInterval::or_null")]
    pub entropy_rate: CredibleInterval,
    /// As [`Report::statistical_complexity`].
    #[serde(serialize_with = "CredibleInterval::or_null")]
    pub statistical_complexity: CredibleInterval,
    /// As [`Report::loss`].
    pub loss: f64,
    /// That model, on the symbols that the stretch has.
    #[serde(skip)]
    pub process: Process,
}

/// One of the best machines.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Model {
    /// The name of its topology, unless it is too large for one, or has transient states or an input.
    pub name: Option<String>,
    /// The index of that.
    #[serde(serialize_with = "json::optional_text")]
    pub index: Option<u128>,
    /// Its number of states.
    pub states: usize,
    /// A letter for each, which its process, its pictures and its files have too.
    #[serde(serialize_with = "json::each_in_a_list")]
    pub state_names: Vec<String>,
    /// Whether it is not strongly connected, so that series leave some of its states for good.
    pub has_transient_states: bool,
    /// Its evidence and parameters.
    #[serde(flatten)]
    pub fit: Fit,
    /// The natural logarithm of its prior probability, up to a constant.
    pub log_prior: f64,
    /// Its probability among all candidates, if all were scored.
    pub posterior: Option<f64>,
    /// After a search, its share of evidence times prior among the models that are returned. That
    /// says nothing of the machines that were not visited.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<f64>,
    /// The machine with its posterior mean probabilities.
    #[serde(skip)]
    pub process: Process,
}

/// The candidates that have one number of states.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Size {
    /// That number.
    pub states: usize,
    /// How many there are.
    #[serde(serialize_with = "json::text")]
    pub candidates: u128,
    /// How many of them can emit the series.
    #[serde(serialize_with = "json::text")]
    pub possible: u128,
    /// Their probability together. A search knows none.
    pub posterior: Option<f64>,
}

impl Model {
    /// The logarithm of evidence times prior.
    pub(crate) fn score(&self) -> f64 {
        self.fit.log_evidence + self.log_prior
    }

    /// With neither a posterior nor a weight.
    pub(crate) fn new(evidence: &Evidence, series: &Series, topology_prior: TopologyPrior) -> Self {
        let table = &evidence.table;
        let all = (0..table.states()).collect_vec();
        let is_connected = table.is_strongly_connected();
        let has_name = is_connected && series.pairs.is_none();
        let topology = has_name.then(|| table.canonical_order(&all, &all).0.ok()).flatten();
        let (fit, process) = Fit::of(evidence, series);
        let states = symbol::letters(table.states(), series.alphabet());
        Self {
            name: topology.map(|topology| topology.name()),
            index: topology.map(|topology| topology.index()),
            states: table.states(),
            state_names: states.clone(),
            has_transient_states: !is_connected,
            fit,
            log_prior: -topology_prior.penalty_of(table),
            posterior: None,
            weight: None,
            process: Process { topology, states, ..process },
        }
    }
}

impl Report {
    /// What both kinds of inference find in the same way. `best` is the evidence of the first model.
    pub(crate) fn new(
        series: &Series,
        settings: &Settings,
        best: &Evidence,
        models: Vec<Model>,
        by_states: Vec<Size>,
        [entropy_rate, statistical_complexity]: [CredibleInterval; 2],
    ) -> Self {
        Self {
            length: series.length(),
            series: series.count(),
            subjects: series.subject_count(),
            subjects_differ: settings.subjects_differ,
            alphabet: series.pairs().map_or(series.alphabet(), |pairs| &pairs.outputs).into(),
            pairs: series.pairs.clone(),
            input_matters: None,
            input_log_bayes_factor: None,
            input_bits: None,
            end: models[0].process.end().map(String::from),
            coding: series.coding.clone(),
            class: settings.class,
            alpha: settings.alpha,
            prior: settings.prior,
            beta: settings.beta,
            exhaustive_states: by_states.len(),
            search: None,
            candidates: by_states.iter().map(|size| size.candidates).sum(),
            possible: by_states.iter().map(|size| size.possible).sum(),
            models,
            by_states,
            entropy_rate,
            statistical_complexity,
            loss: loss(best, series),
            markov_chain: MarkovChain::best(series, settings),
            is_settled: None,
            changes: None,
            change_at: None,
            stretches: Vec::new(),
            holdout: None,
            rival: None,
            warnings: Vec::new(),
        }
    }

    /// Where states may have been missed, those would lower the entropy rate and raise the complexity.
    /// Unless the states that were found `are_real`, that has no lower end either.
    pub(crate) fn open_intervals(&mut self, are_real: bool) {
        if self.entropy_rate.is_known() {
            self.entropy_rate.lower = 0.0;
            self.statistical_complexity.upper = f64::INFINITY;
            self.statistical_complexity.lower *= f64::from(are_real);
        }
    }

    /// Adds what goes by the series as they were `given`, before any were joined.
    pub(crate) fn describe(&mut self, given: &Series, settings: &Settings) {
        self.series = given.count();
        self.changes =
            (settings.checks && Cut::can_be_in(given)).then_some(self.change_at.is_some());
        if let Some(change) = self.change_at {
            self.open_intervals(true);
            self.statistical_complexity = CredibleInterval::UNKNOWN;
            self.is_settled = self.search.map(|_| false);
            self.warnings.insert(0, change.warning(self.stretches.len()));
        }
    }

    /// The best model, with its posterior mean probabilities.
    pub fn best(&self) -> &Process {
        &self.models[0].process
    }

    /// One object on one line. `docs/inference.md` gives its keys.
    pub fn to_json(&self) -> String {
        json::to_json(self)
    }
}
