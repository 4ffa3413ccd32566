//! One topology, fitted to some series.

use crate::error::{Result, fail};
use crate::infer::evidence::polya::{Polya, check_alpha};
use crate::infer::evidence::{corpus::Corpus, mixture::Evidence};
use crate::{Machine, Series, Topology};

/// How one topology fits a series.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The natural logarithm of the probability of the series under the topology.
    pub log_evidence: f64,
    /// Whether that is exact. With several series it may be a lower bound.
    pub is_exact: bool,
    /// The posterior probability that a series began in each state.
    pub start_probabilities: Vec<f64>,
    /// The posterior mean probability of each of [`Dfa::edges`](crate::Dfa::edges), given the
    /// likeliest starts.
    pub edge_probabilities: Vec<f64>,
}

impl Fit {
    /// The log evidence, marked if it is a bound.
    pub(crate) fn evidence_text(&self) -> String {
        format!("{}{:.6}", if self.is_exact { "" } else { "≥ " }, self.log_evidence)
    }

    pub(crate) fn new(evidence: &Evidence) -> Self {
        Self {
            log_evidence: evidence.log,
            is_exact: evidence.is_exact,
            start_probabilities: evidence.start_probabilities(),
            edge_probabilities: evidence.generator().all_edges().map(|(.., p)| p).collect(),
        }
    }
}

impl Machine {
    /// As [`Topology::fit`].
    ///
    /// # Errors
    /// As [`Topology::fit`].
    pub fn fit(&self, series: &Series, alpha: f64) -> Result<Option<Fit>> {
        self.0.fit(series, alpha)
    }
}

impl Topology {
    /// How this topology fits `series`; none if it cannot emit the series from any state.
    ///
    /// # Errors
    /// If `alpha` is out of range, or the series has another number of symbols.
    pub fn fit(&self, series: &Series, alpha: f64) -> Result<Option<Fit>> {
        check_alpha(alpha)?;
        let (shape, symbols) = (self.shape(), series.alphabet().len());
        if symbols != shape.symbols() {
            fail!(
                Argument,
                "{self} has {} symbols and the series has {symbols}: give its alphabet",
                shape.symbols()
            );
        }
        let corpus = Corpus::new(series, shape.states());
        Ok(corpus.evidence(&self.dfa().table(), &Polya::new(alpha)).as_ref().map(Fit::new))
    }
}
