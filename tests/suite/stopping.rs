//! Nothing hangs, long work can be stopped, and what is too large is refused at once.

use crate::common::{all, assert_close};
use crate::filtering::series_of;
use finitary::models::Evaluation;
use finitary::{Automaton, Decoding, Error, FilterOptions, Fold, Member, Observer, Process, Run};
use itertools::Itertools;
use std::sync::Arc;

#[test]
fn a_fold_may_call_the_library() {
    let visit = |total: &mut u128, _: Member<'_>| {
        *total += Run::new().threads(2).count(&all(2, 2)).unwrap().machines
    };
    let fold = Fold::new("nested", 1, visit, |total: &mut u128, more| *total += more);
    for _ in 0..200 {
        assert_eq!(Run::new().threads(4).fold(&all(1, 2), &fold).unwrap(), 3 * 7);
    }
}

/// A walk on a ring, with odds that go by the place.
fn ring(states: usize, odds: impl Fn(usize) -> f64) -> Process {
    let edges = (0..states).flat_map(|at| {
        [("l", states - 1, 1.0 - odds(at)), ("r", 1, odds(at))].map(|(symbol, step, p)| {
            (at.to_string(), symbol.to_string(), ((at + step) % states).to_string(), p)
        })
    });
    Automaton::from_weighted_edges(&edges.collect_vec(), None).unwrap().process().unwrap()
}

/// The numbers of states have no common factor, so the second's place is independent of the first's.
#[test]
fn chains_that_mix_slowly_are_compared_to_six_places() {
    let wave = |states: usize| {
        move |at: usize| 0.5 + 0.02 * (std::f64::consts::TAU * at as f64 / states as f64).sin()
    };
    let (first, second) = (ring(100, wave(100)), ring(99, wave(99)));
    let found = first.compare(&second).unwrap();
    let cost = |p: f64, q: f64| p * (p / q).log2() + (1.0 - p) * ((1.0 - p) / (1.0 - q)).log2();
    let mean_cost =
        |at| (0..99).map(|other| cost(wave(100)(at), wave(99)(other))).sum::<f64>() / 99.0;
    let expected = first
        .measures()
        .stationary_distribution()
        .iter()
        .zip(first.states())
        .map(|(share, name)| share * mean_cost(name.parse().unwrap()))
        .sum();
    assert!(found.divergence_error < 1e-6, "{found:?}");
    assert_close(found.divergence, expected, 1e-6);
}

struct Stop;

impl Observer for Stop {
    fn should_stop(&self) -> bool {
        true
    }
}

#[test]
fn work_on_one_long_series_can_be_stopped() {
    let model = ring(1000, |at| 0.3 + 0.0004 * at as f64);
    let series = series_of(&model, &[model.simulate(0).take(5_000_000).collect()]);
    let (run, mut options) = (Run::new().observer(Arc::new(Stop)), FilterOptions::default());
    options.smooth = true;
    let data = || {
        Evaluation::new(
            (&model).into(),
            series.alphabet(),
            series.parts().collect(),
            &options,
            &run,
        )
        .unwrap()
    };
    assert!(matches!(data().score(), Err(Error::Interrupted)));
    assert!(matches!(data().predict(1), Err(Error::Interrupted)));
    for method in [Decoding::Filter, Decoding::Posterior, Decoding::Viterbi] {
        assert!(matches!(data().decode(method), Err(Error::Interrupted)));
        assert!(matches!(data().states(method), Err(Error::Interrupted)));
    }
}

#[test]
fn too_large_a_prediction_is_refused_before_it_is_begun() {
    let model = ring(1000, |at| 0.3 + 0.0004 * at as f64);
    let series = series_of(&model, &vec![vec![0]; 1000]);
    let refusal = model.predict(&series, 100_000, &FilterOptions::default()).unwrap_err();
    assert!(refusal.to_string().contains("past the limit"));
}

#[cfg(all(feature = "cli", unix))]
#[test]
fn a_signal_leaves_no_file_that_cannot_be_resumed() {
    use crate::common::{Sandbox, signal, wait_for};
    for name in ["INT", "TERM"] {
        for args in ["decode even - -o out.csv", "simulate even --length 1000000000000 -o out.txt"]
        {
            let here = Sandbox::new();
            let mut child = here.command(args).stdin(std::process::Stdio::piped()).spawn().unwrap();
            let _open = child.stdin.take();
            let has_file = || here.names(".").iter().any(|name| name.ends_with(".partial"));
            wait_for("file", has_file);
            assert!(!signal(child, name).status.success());
            assert_eq!(here.names("."), [""; 0], "{args}");
        }
    }
}

#[cfg(all(feature = "cli", target_os = "linux"))]
#[test]
fn a_full_disk_is_one_plain_line() {
    let here = crate::common::Sandbox::new();
    std::os::unix::fs::symlink("/dev/full", here.path("full.npz")).unwrap();
    here.fails("simulate even --length 100 -o full.npz", 1, "No space left");
}

#[cfg(feature = "cli")]
#[test]
fn merge_takes_a_folder_and_status_sums_up_the_flags() {
    let here = crate::common::Sandbox::new();
    for shard in ["0/2", "1/2"] {
        here.ok(&format!("count 5 2 --shard {shard}"));
    }
    assert_eq!(here.json("merge checkpoints")["machines"], "35186");
    here.ok("count 7 2 --checkpoint seven");
    let lines = |option: &str| here.ok(&format!("status seven {option}")).lines().count();
    assert!(lines("--flags") < 15 && lines("--all-flags") > 100);
}
