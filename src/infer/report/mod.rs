//! The result of either kind of inference, as it is shown.

mod json;
mod text;

use super::{
    Change, CredibleInterval, Findings, Fit, FittedEdge, Holdout, Inference, MarkovChain,
    Posterior, Rival, Search,
};
use crate::infer::summary::change::Cut;
use crate::message::Message;
use crate::{Class, Process, Series, Topology};

/// What an inference has found, for people and as JSON. It prints as `finitary infer` does.
#[derive(Clone, Debug)]
pub struct Report {
    length: usize,
    series: usize,
    alphabet: Vec<String>,
    class: Class,
    /// Its `max_states` are those up to which every candidate was scored.
    settings: Inference,
    search: Option<Searched>,
    /// The best first. There is at least one.
    models: Vec<Entry>,
    sizes: Vec<Size>,
    entropy_rate: CredibleInterval,
    statistical_complexity: CredibleInterval,
    loss: f64,
    pub(crate) markov_chain: MarkovChain,
    pub(crate) holdout: Option<Holdout>,
    is_settled: Option<bool>,
    /// None if none was looked for.
    change: Option<Option<Change>>,
    rival: Option<Rival>,
    warnings: Vec<Message>,
}

#[derive(Clone, Debug)]
struct Searched {
    max_states: usize,
    effort: f64,
    is_improving: bool,
}

#[derive(Clone, Debug)]
struct Entry {
    process: Process,
    fit: Fit,
    log_prior: f64,
    /// The posterior probability, or after a search the share among the models that are shown.
    weight: f64,
}

/// The candidates with one number of states, if all were scored.
#[derive(Clone, Debug)]
struct Size {
    candidates: u128,
    /// Those that can emit the data.
    possible: u128,
    /// A search knows none.
    posterior: Option<f64>,
}

/// A model keeps the way in which its data became symbols.
fn coded(mut process: Process, series: &Series) -> Process {
    process.observed.coding.clone_from(&series.coding);
    process
}

impl Entry {
    fn edges(&self) -> Vec<FittedEdge> {
        self.fit.edges(&self.process.generator)
    }
}

impl Report {
    pub(crate) fn of_posterior(
        posterior: Posterior<Topology>,
        class: Class,
        series: &Series,
        settings: &Inference,
    ) -> Self {
        let models = posterior.models.into_iter().map(|model| Entry {
            process: coded(model.process(series.alphabet()), series),
            fit: model.fit,
            log_prior: model.log_prior,
            weight: model.posterior,
        });
        let sizes = posterior.sizes.iter().map(|size| Size {
            candidates: size.candidates,
            possible: size.possible,
            posterior: Some(size.posterior),
        });
        Self {
            length: series.length(),
            series: series.count(),
            alphabet: series.alphabet().into(),
            class,
            settings: settings.clone(),
            search: None,
            models: models.collect(),
            sizes: sizes.collect(),
            entropy_rate: posterior.entropy_rate,
            statistical_complexity: posterior.statistical_complexity,
            loss: posterior.loss,
            markov_chain: posterior.markov_chain,
            holdout: None,
            is_settled: None,
            change: (settings.checks && Cut::can_be_in(series)).then_some(posterior.change),
            rival: posterior.rival,
            warnings: posterior.warnings,
        }
    }

    pub(crate) fn of_findings(findings: Findings, series: &Series, settings: &Search) -> Self {
        let models = findings.models.into_iter().map(|model| Entry {
            process: coded(model.process, series),
            fit: model.fit,
            log_prior: model.log_prior,
            weight: model.weight,
        });
        let size = |&(candidates, possible): &_| Size { candidates, possible, posterior: None };
        let Search { max_states, effort, .. } = *settings;
        Self {
            length: series.length(),
            series: series.count(),
            alphabet: series.alphabet().into(),
            class: Class::General,
            settings: settings.exhaustive(findings.exhaustive_states),
            search: Some(Searched { max_states, effort, is_improving: findings.is_improving }),
            models: models.collect(),
            sizes: findings.candidates.iter().map(size).collect(),
            entropy_rate: findings.entropy_rate,
            statistical_complexity: findings.statistical_complexity,
            loss: findings.loss,
            markov_chain: findings.markov_chain,
            holdout: None,
            is_settled: findings.is_settled,
            change: (settings.checks && Cut::can_be_in(series)).then_some(findings.change),
            rival: None,
            warnings: findings.warnings,
        }
    }

    /// The best model, with its posterior mean probabilities.
    pub fn best(&self) -> &Process {
        &self.models[0].process
    }

    /// Each model that is shown, the best first.
    pub fn processes(&self) -> impl Iterator<Item = &Process> {
        self.models.iter().map(|model| &model.process)
    }

    /// The test on the data that were held out, if any were.
    pub fn holdout(&self) -> Option<Holdout> {
        self.holdout
    }

    /// As [`Findings::is_settled`]. Only a search finds out.
    pub fn is_settled(&self) -> Option<bool> {
        self.is_settled
    }

    /// Where the process changes, if it was found to.
    pub fn change(&self) -> Option<Change> {
        self.change.flatten()
    }

    /// All the sizes as one.
    fn total(&self) -> Size {
        let sum = |part: fn(&Size) -> u128| self.sizes.iter().map(part).sum();
        Size {
            candidates: sum(|size| size.candidates),
            possible: sum(|size| size.possible),
            posterior: None,
        }
    }
}
