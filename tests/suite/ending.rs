//! Series that end.
#![cfg(feature = "cli")]

use crate::common::{Sandbox, assert_close, input};
use itertools::Itertools;

fn with_cases() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("cases", input("cases_that_end.txt"));
    sandbox
}

fn is_case(line: &str) -> bool {
    let rest = line.strip_prefix("open,check,").unwrap_or("").trim_start_matches("ask,check,");
    ["accept,pay", "reject"].contains(&rest)
}

#[test]
fn a_model_with_an_end_gives_whole_series() {
    let sandbox = with_cases();
    for how in ["", "--max-states 1"] {
        assert!(sandbox.json(&format!("infer cases --each-line {how}"))["entropy_rate"].is_null());
    }
    let infer = "infer cases --each-line --end done";
    let found = sandbox.json(&format!("{infer} --save m.csv"));
    assert_eq!((&found["series"], &found["end"]), (&300.into(), &"done".into()));
    assert_eq!(found["warnings"], serde_json::json!([]));
    sandbox.write("whole.json", found.to_string());
    sandbox.ok("show m.csv -o m.json");
    assert_eq!(sandbox.json("show m.csv")["name"], found["models"][0]["name"]);
    for model in ["m.csv", "m.json", "whole.json"] {
        let lines = sandbox.ok(&format!("simulate {model} --count 500"));
        assert_eq!(lines.lines().filter(|line| is_case(line)).count(), 500, "{lines}");
    }
    let lines = sandbox.ok("simulate m.csv --length 100");
    let lengths = lines.lines().map(|line| line.split(',').count()).collect_vec();
    let all: usize = lengths.iter().sum();
    assert!(lines.lines().all(is_case) && all >= 100 && all - lengths[lengths.len() - 1] < 100);

    // The order of a file is no memory.
    sandbox.write(
        "sorted",
        String::from_utf8(input("cases_that_end.txt")).unwrap().lines().sorted().join("\n"),
    );
    let sorted = sandbox.json("infer sorted --each-line --end done");
    assert_eq!(sorted["models"][0]["states"], found["models"][0]["states"]);
    let held = &sandbox.json(&format!("{infer} --holdout 0.2"))["holdout"];
    for loss in ["loss", "markov_chain_loss"] {
        assert_close(held[loss].as_f64().unwrap(), found["loss"].as_f64().unwrap(), 0.05);
    }
}

#[test]
fn streams_get_their_ends_too() {
    let sandbox = Sandbox::new();
    sandbox
        .write("m", "from,symbol,to,probability,is_end\nA,x,B,1,0\nB,x,B,0.75,0\nB,z,A,0.25,1\n");
    sandbox.write("lines", "xx\nx\n");
    sandbox.write("log", "id,what\n1,x\n2,x\n1,x\n");
    for data in ["lines --each-line --read-as characters --no-header", "log --column what --by id"]
    {
        let score = sandbox.json(&format!("score m {data} --end z --start A"));
        assert_close(score["log_likelihood"].as_f64().unwrap(), (0.75f64 / 16.0).ln(), 1e-12);
        for method in ["filter", "posterior"] {
            let rows = sandbox.ok(&format!("decode m {data} --end z --method {method}"));
            let places = rows.lines().skip(1).map(|row| &row[..5]).sorted().join(" ");
            assert_eq!(places, "1,1,x 1,2,x 1,3,z 2,1,x 2,2,z");
        }
        sandbox.fails(&format!("score m {data} --end x"), 1, "already have the symbol \"x\"");
    }
}

#[test]
fn a_wrong_end_is_refused() {
    let sandbox = with_cases();
    sandbox.fails("infer cases --each-line --end pay", 1, "already have the symbol \"pay\"");
    sandbox.fails("infer cases --each-line --end NA", 2, "stands for no value");
    sandbox.fails(
        "infer cases --each-line --end z --max-states 1 --shard 0/2 -q",
        2,
        "cannot go with",
    );
    sandbox.write("two", "from,symbol,to,probability,is_end\nA,x,A,0.5,1\nA,y,A,0.5,1\n");
    sandbox.fails("simulate two", 1, "those of one symbol");
}
