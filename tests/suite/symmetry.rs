//! Measuring one machine of each class gives what measuring all of them does.

use crate::common::{all, general};
use finitary::running::{Extreme, Survey};
use finitary::{Measure, Run, Selection};
use itertools::Itertools;

/// A range is no union of classes, so each machine in it is measured. No machine has the index 0.
fn one_by_one(selection: &Selection) -> Selection {
    selection.clone().with_range(1..selection.shape().strings()).unwrap()
}

#[test]
fn histograms_counts_and_extremes_are_those_of_every_machine() {
    use Measure::*;
    let run = Run::new();
    for (whole, measures) in [
        (all(5, 2), [EntropyRate, ResetThreshold]),
        (all(3, 3), [StatisticalComplexity, MortalThreshold]),
        (all(2, 5).with_full_alphabet(), [TopologicalEntropy, MarkovOrder]),
        (general(5, 2).with_edges(8..=10).unwrap(), [ResetThreshold, Period]),
        (general(3, 3), [MortalThreshold, CrypticOrder]),
    ] {
        let [weighted, plain] = [whole.clone(), one_by_one(&whole)].map(|selection| {
            let survey = Survey::new(&selection).with_measures(&measures);
            let histograms =
                run.survey(&survey.clone().with_histogram(&measures, 0.01).unwrap(), None).unwrap();
            let rows =
                [1, 50].map(|top| run.extremes(&survey, Extreme::Max(measures[0]), top).unwrap());
            let condition = format!("{} > 1", measures[1]).parse().unwrap();
            (histograms, rows, run.count(&selection.with_condition(condition).unwrap()).unwrap())
        });
        assert_eq!(weighted, plain, "{whole}");
    }
}

#[test]
fn the_thresholds_reach_their_known_maxima() {
    let greatest = |selection: Selection, measure: Measure| {
        let finite = selection.with_condition(format!("{measure} < inf").parse().unwrap()).unwrap();
        let survey = Survey::new(&finite).with_measures(&[]);
        Run::new().extremes(&survey, Extreme::Max(measure), 1).unwrap().rows[0].1[0]
    };
    let row = |measure| (2..=6).map(|n| greatest(all(n, 2), measure)).collect_vec();
    assert_eq!(row(Measure::ResetThreshold), [1.0, 3.0, 6.0, 9.0, 13.0]);
    assert_eq!(row(Measure::MortalThreshold), [3.0, 6.0, 9.0, 13.0, 18.0]);
    // Černý's automaton.
    assert_eq!(greatest(general(5, 2), Measure::ResetThreshold), 16.0);
}

#[cfg(feature = "cli")]
#[test]
fn a_stored_run_by_classes_opens() {
    let here = crate::common::Sandbox::new();
    let job = "survey 5 2 --histogram markov_order";
    here.write("old", std::fs::read(crate::common::data("v2/classes.ckpt")).unwrap());
    assert_eq!(here.ok(&format!("{job} --checkpoint old")), here.ok(job));
    assert!(here.ok("status old").contains(job));
}

#[test]
fn the_witnesses_of_nine_states_have_their_records() {
    for (name, measure, record) in [
        ("n9_k2_id3745635006", Measure::ResetThreshold, 30.0),
        ("n9_k2_id324136919817", Measure::MortalThreshold, 38.0),
        ("n9_k2_id9174074335", Measure::MarkovOrder, 32.0),
        ("n9_k2_id11272493347", Measure::CrypticOrder, 31.0),
    ] {
        assert_eq!(crate::common::machine(name).measures().get(measure), record, "{name}");
    }
}
