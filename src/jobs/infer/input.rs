//! Whether an input matters: the best transducer, beside the best machine of its outputs alone.
//!
//! That search comes after the transducer's, and no checkpoint keeps it.

use crate::error::Result;
use crate::infer::summary::checks::CLEAR_ODDS;
use crate::infer::{MarkovChain, Report, Settings};
use crate::platform::Portable;
use crate::{Run, Series};

/// The share of the effort that the outputs get at first.
const FIRST_EFFORT: f64 = 0.1;

/// A transducer that leads by this share of its score needs no better rival, if its Markov chain leads too.
/// Chains are not searched for, so a poor search cannot be what lets both win.
const GREAT_LEAD: f64 = 0.05;

fn lead(report: &Report, outputs: &Report) -> f64 {
    report.models[0].score() - outputs.models[0].score()
}

impl Run {
    /// Adds that to the `report` of some `series`, if they have an input.
    pub(super) fn weigh_input(
        &self,
        series: &Series,
        settings: &Settings,
        report: &mut Report,
    ) -> Result<()> {
        let Some([outputs, _]) = &series.sides() else { return Ok(()) };
        let search = |share: f64| {
            let settings = Settings {
                effort: settings.effort * share,
                checks: false,
                samples: 1,
                top: 1,
                ..*settings
            };
            self.without_checkpoint().search_then(outputs, None, &settings, |alone, _| Ok(alone))
        };
        let clear = CLEAR_ODDS.portable_ln();
        let score = |chain: MarkovChain| chain.log_evidence + chain.log_prior;
        let mut alone = search(FIRST_EFFORT)?;
        let is_decided = lead(report, &alone) > clear + GREAT_LEAD * report.models[0].score().abs()
            && score(report.markov_chain) - score(alone.markov_chain) > clear;
        if !is_decided {
            alone = search(1.0)?;
        }
        let lead = lead(report, &alone);
        report.input_matters = Some(lead > clear);
        report.input_log_bayes_factor = Some(lead);
        report.input_bits = Some(alone.loss - report.loss);
        Ok(())
    }
}
