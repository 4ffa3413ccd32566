//! A row with a weight gives what so many rows do, and is held once.
#![cfg(feature = "cli")]

use crate::common::{Sandbox, assert_close};
use serde_json::Value;

const ROWS: [(&str, &str, u64); 5] = [
    ("1 2 3 3", "x", 40),
    ("1 3", "y", 7),
    ("2 2 1 2 3", "x", 1),
    ("3 1", "y", 0),
    ("1 2 1 2 3 1", "y", 25),
];

/// `few` has the rows with their weights times `factor`, and `many` has their copies.
fn files(factor: u64) -> Sandbox {
    let here = Sandbox::new();
    let few = ROWS.map(|(route, group, times)| format!("{route},{group},{}\n", times * factor));
    let many =
        ROWS.map(|(route, group, times)| format!("{route},{group}\n").repeat(times as usize));
    here.write("few", format!("route,group,times\n{}", few.concat()));
    here.write("many", format!("route,group\n{}", many.concat()));
    here
}

const FEW: &str = "few --column route --weights times";

#[track_caller]
fn assert_alike(found: &Value, expected: &Value) {
    match (found, expected) {
        (Value::Object(found), Value::Object(expected)) => {
            let shared = expected.iter().filter(|(key, _)| *key != "by_series");
            shared.for_each(|(key, value)| assert_alike(&found[key], value));
        }
        (Value::Array(found), Value::Array(expected)) if found.len() == expected.len() => {
            found.iter().zip(expected).for_each(|(found, expected)| assert_alike(found, expected));
        }
        (Value::Number(found), Value::Number(expected)) => {
            assert_close(found.as_f64().unwrap(), expected.as_f64().unwrap(), 1e-8);
        }
        _ => assert_eq!(found, expected),
    }
}

#[test]
fn weights_give_what_copies_do() {
    let here = files(1);
    here.ok(&format!("fit --order 1 {FEW} --save chain.csv"));
    for command in [
        "infer DATA --no-checks --max-states 2 --class general --holdout 0.3",
        "infer DATA --no-checks --max-states 2 --class general --end stop",
        "fit --order 2 DATA",
        "fit --order 1 DATA --group group",
        "fit --order 1 DATA --quantiles 2",
        "score chain.csv DATA",
    ] {
        let [few, many] = [FEW, "many --column route --each-line"]
            .map(|data| here.json(&command.replace("DATA", data)));
        assert_alike(&few, &many);
    }
    // A search takes another way through rows than through their copies.
    let [few, many] = [FEW, "many --column route --each-line"].map(|data| {
        let best = &here.json(&format!("infer {data} --no-checks --effort 0.1"))["models"][0];
        best["log_evidence"].as_f64().unwrap() + best["log_prior"].as_f64().unwrap()
    });
    assert!(few > many - 5.0, "{few}, {many}");
}

#[test]
fn shards_carry_the_weights() {
    let (here, job) = (files(1000), format!("infer {FEW} --max-states 2 --class general"));
    for nth in 0..2 {
        here.ok(&format!("{job} --shard {nth}/2 --checkpoint c{nth}"));
    }
    assert_alike(&here.json("merge c0 c1")["models"], &here.json(&job)["models"]);
}

#[test]
fn great_weights_count_in_full() {
    let here = files(1_000_000_000);
    let fit = here.json(&format!("fit --order 0 {FEW}"));
    assert_eq!(
        (&fit["series"], &fit["edges"][0]["count"]),
        (&73_000_000_000u64.into(), &123e9.into())
    );

    let found = here.json(&format!("infer {FEW} --effort 0.01 --no-checks --save best.csv"));
    let again = here.json(&format!("fit best.csv {FEW}"));
    let [evidence, refitted] =
        [&found["models"][0], &again].map(|each| each["log_evidence"].as_f64().unwrap());
    assert_close(evidence / refitted, 1.0, 1e-3);
    assert_eq!(found["length"], 329_000_000_000u64);

    let small = format!("infer {FEW} --max-states 1 --class general --holdout 0.25");
    let held = here.json(&small)["holdout"]["length"].as_f64().unwrap();
    assert_close(held / 329e9, 0.25, 1e-4);
}
