//! Jobs of a user's own.

use crate::common::{Sandbox, all, general};
use finitary::enumeration::Condition;
use finitary::running::Shard;
use finitary::*;
use serde_json::{Value, json};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

type Strings = Vec<(u128, Vec<i8>)>;

fn strings(run: &Run, selection: &Selection) -> Result<Strings> {
    let visit = |all: &mut Strings, machine: Member<'_>| {
        all.push((machine.index(), machine.entries().into()))
    };
    run.fold(selection, &Fold::new("strings", 1, visit, |all, more| all.extend(more)))
}

#[test]
fn a_fold_sees_each_selected_machine_once_and_in_order() {
    let finite = all(5, 2).with_condition("markov_order < inf".parse().unwrap()).unwrap();
    let late = all(12, 2).with_range(1 << 58..(1 << 58) + 2_000_000).unwrap();
    for selection in [all(1, 1), all(2, 2), all(5, 2), general(3, 3), all(2, 6), finite, late] {
        let expected: Strings =
            selection.topologies().map(|it| (it.index(), it.dfa().entries())).collect();
        for threads in [1, 5] {
            assert!(strings(&Run::new().threads(threads), &selection).unwrap() == expected);
        }
    }
}

#[test]
fn stored_shards_merge() {
    let add = |sum: &mut u64, more: u64| *sum += more;
    let visit = |sum: &mut u64, machine: Member<'_>| *sum += machine.index() as u64;
    let shards = [0, 1].map(|nth| crate::common::data(&format!("v2/fold-shard{nth}.ckpt")));
    let sum = Fold::new("indices", 1, visit, add).merge(&shards, &Run::new()).unwrap();
    assert_eq!(sum, all(4, 2).machines().map(|machine| machine.index() as u64).sum::<u64>());
}

#[test]
fn shards_merge_and_other_jobs_are_refused() {
    let here = Sandbox::new();
    // bincode could not read this type back.
    let sum = |total: &mut Value, more: u64| {
        *total = json!({"sum": total["sum"].as_u64().unwrap_or(0) + more})
    };
    let fold = |name: &str, version| {
        let join =
            move |total: &mut Value, more: Value| sum(total, more["sum"].as_u64().unwrap_or(0));
        Fold::new(
            name,
            version,
            move |total: &mut Value, machine: Member<'_>| sum(total, machine.index() as u64),
            join,
        )
    };
    let paths = ["a", "b", "c"].map(|name| here.path(name));
    let shard =
        |at: usize| Run::new().shard(Shard::new(at as u32, 3).unwrap()).checkpoint(&paths[at]);
    (0..3).for_each(|at| drop(shard(at).fold(&all(4, 2), &fold("sum", 1)).unwrap()));
    let expected = all(4, 2).machines().map(|machine| machine.index() as u64).sum::<u64>();
    assert_eq!(fold("sum", 1).merge(&paths, &Run::new()).unwrap()["sum"], expected);
    for other in [fold("sum", 2), fold("product", 1)] {
        assert!(other.merge(&paths, &Run::new()).is_err());
        assert!(matches!(shard(0).fold(&all(4, 2), &other), Err(Error::Checkpoint { .. })));
    }
    assert!(here.ok("status a").contains("\"sum\" --version 1"));
    here.fails("merge a b c", 1, "only that program");
}

#[test]
fn a_panic_ends_the_run_with_its_checkpoint_whole() {
    let bad = all(6, 2).machines().nth(900_000).unwrap();
    for is_in_join in [false, true] {
        let (here, is_broken) = (Sandbox::new(), AtomicBool::new(true));
        let visit = |total: &mut u64, machine: Member<'_>| {
            *total += 1;
            assert!(
                is_in_join || machine.index() != bad.index() || !is_broken.load(Relaxed),
                "no good"
            );
        };
        let join = |total: &mut u64, more| {
            *total += more;
            assert!(!is_in_join || *total < 900_000 || !is_broken.load(Relaxed));
        };
        let (fold, run) = (
            Fold::new("count", 1, visit, join),
            Run::new().checkpoint(here.path("c")).checkpoint_interval(Duration::ZERO),
        );
        let error = run.fold(&all(6, 2), &fold).unwrap_err().to_string();
        assert!(is_in_join || error.contains(&format!("at {bad}: no good")), "{error}");
        assert!(Status::read(here.path("c")).unwrap().progress().machines <= Some(900_000));
        is_broken.store(false, Relaxed);
        assert_eq!(run.fold(&all(6, 2), &fold).unwrap(), 1_132_613);
    }
}

#[test]
fn a_condition_compares_two_measures() {
    use Measure::*;
    let compare = |left, right, machine: &Machine| {
        let [a, b] = [left, right].map(|measure| (machine.measures().get(measure) * 1e9).round());
        a.total_cmp(&b)
    };
    for (left, right) in [
        (CrypticOrder, MarkovOrder),
        (EntropyRate, TopologicalEntropy),
        (Period, ReverseStates),
        (Edges, Edges),
    ] {
        for (operator, holds) in
            [("<", [true, false, false]), ("=", [false, true, false]), (">=", [false, true, true])]
        {
            let condition: Condition = format!("{left} {operator} {right}").parse().unwrap();
            assert_eq!(condition.to_string().parse::<Condition>().unwrap(), condition);
            let expected = all(4, 2)
                .machines()
                .filter(|machine| holds[(compare(left, right, machine) as i8 + 1) as usize])
                .count();
            assert_eq!(
                Run::new().count(&all(4, 2).with_condition(condition).unwrap()).unwrap().machines,
                expected as u128,
                "{condition}"
            );
        }
    }
    let here = Sandbox::new();
    assert_eq!(here.ok("count 5 2 --where cryptic_order>markov_order").trim(), "0");
    assert_eq!(here.ok("count 3 2 --where excess_entropy>statistical_complexity -q").trim(), "0");
    here.fails("count 3 2 --class general --where period<entropy_rate", 2, "entropy_rate");
}
