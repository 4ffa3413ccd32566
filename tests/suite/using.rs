//! The commands that put a machine to work, and the stream that they read.
#![cfg(feature = "cli")]

use crate::common::{Sandbox, assert_close, data};
use crate::filtering::random_process;
use finitary::output::Output;
use finitary::{Automaton, Decoding, FilterOptions, Run, SeriesFormat};
use itertools::Itertools;

/// Lines that are longer than the sample and than a piece give the symbols that were written.
#[test]
fn a_stream_gives_what_the_whole_data_do() {
    let (sandbox, source) = (Sandbox::new(), random_process(4, 3, 5));
    let parts: Vec<Vec<u8>> = [700_000, 1, 40_000, 17]
        .iter()
        .map(|&len| source.simulate(len as u64).take(len).collect())
        .collect();
    let lines = |names: [&str; 3], gap: &str| {
        parts.iter().map(|part| part.iter().map(|&a| names[usize::from(a)]).join(gap)).collect_vec()
    };
    let by_turns = (0..40_000).flat_map(|at| {
        parts
            .iter()
            .enumerate()
            .filter_map(move |(id, part)| Some(format!("u{id},{}\n", part.get(at)?)))
    });
    let (mut each_line, mut by) = (SeriesFormat::default(), SeriesFormat::default());
    (each_line.each_line, by.column, by.by) = (true, Some("x".into()), Some("id".into()));
    let cases = [
        (["a", "b", "c"], lines(["a", "b", "c"], "").join("\n"), &each_line),
        (["é", "ß", "日"], lines(["e\u{301}", "ß", "日"], "").join("\n"), &each_line),
        (["up", "down", "flat"], lines(["up", "down", "flat"], " ").join(" # a, b\n"), &each_line),
        (["10", "2", "-1"], lines(["10", "2", "-1"], ", ").join("\r\n"), &each_line),
        (["a, b", "c", "#"], lines(["\"a, b\"", "\"c\"", "\"#\""], ",").join("\n"), &each_line),
        (
            ["A", "C", "G"],
            format!(">x\n{}", lines(["A", "C", "G"], "").join("\n>y\n")),
            &SeriesFormat::default(),
        ),
        (["0", "1", "2"], format!("id,x\n{}", by_turns.format("")), &by),
    ];
    for (names, text, format) in cases {
        let edges = source
            .edges()
            .into_iter()
            .map(|(p, a, q, w)| (p.to_string(), names[a].to_string(), q.to_string(), w));
        let process =
            Automaton::from_weighted_edges(&edges.collect_vec(), None).unwrap().process().unwrap();
        let (paths, options, run) =
            ([sandbox.path("data")], FilterOptions::default(), Run::new().threads(3));
        sandbox.write("data", text);
        let whole = run.read_files(&paths, format).unwrap();
        let limit = if format.by.is_some() { 40_000 } else { usize::MAX };
        for (read, written) in whole.parts().zip_eq(&parts) {
            let read = read.iter().map(|&a| whole.alphabet()[usize::from(a)].as_str());
            assert!(
                read.eq(written.iter().take(limit).map(|&a| names[usize::from(a)])),
                "{names:?}"
            );
        }
        let (streamed, score) = (
            run.score_files((&process).into(), &paths, format, &options).unwrap(),
            process.score(&whole, &options).unwrap(),
        );
        for (a, b) in streamed.by_series.iter().zip_eq(&score.by_series) {
            assert!(
                a.length == b.length && (a.log_likelihood / b.log_likelihood - 1.0).abs() < 1e-12
            );
        }
        for method in
            [Decoding::Filter, Decoding::Viterbi].into_iter().filter(|_| format.by.is_some())
        {
            let (mut text, found) = (Vec::new(), process.decode(&whole, method, &options).unwrap());
            run.decode_files(
                (&process).into(),
                &paths,
                format,
                method,
                &options,
                Output::stream(&mut text),
            )
            .unwrap();
            let rows = str::from_utf8(&text)
                .unwrap()
                .lines()
                .skip(1)
                .map(|row| row.split(',').collect_vec());
            let rows = rows.sorted_by_key(|row| [0, 1].map(|at| row[at].parse::<usize>().unwrap()));
            for (row, (state, surprise)) in rows.zip_eq(found.states.iter().zip(found.surprise)) {
                assert_eq!(
                    (row[3], row[5].parse()),
                    (&*process.states()[usize::from(state.unwrap())], Ok(surprise))
                );
            }
        }
    }
}

/// The limit is on all the memory that the command may write to, and the data are larger.
#[test]
#[cfg(target_os = "linux")]
fn memory_does_not_grow_with_the_data() {
    let program = env!("CARGO_BIN_EXE_finitary");
    let line = format!(
        "{program} simulate even --length 100000000 | (ulimit -d 90000; {program} score even - --json --threads 2)"
    );
    let output = std::process::Command::new("bash").args(["-c", &line]).output().unwrap();
    let score: serde_json::Value = serde_json::from_slice(&output.stdout).expect(&line);
    assert_eq!(score["length"], 100_000_000);
    assert_close(score["loss"].as_f64().unwrap(), 2.0 / 3.0, 1e-3);
}

#[test]
fn an_impossible_series_is_a_result() {
    let sandbox = Sandbox::new();
    sandbox.write("x", "0110\n00101\n");
    let output = sandbox.run("score even x --each-line");
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("series 2 is impossible at position 4")
    );
    let score = sandbox.json("score even x --each-line");
    assert_eq!(
        (&score["log_likelihood"], &score["impossible"], &score["series"]),
        (&"-inf".into(), &1.into(), &2.into())
    );
    assert_close(
        score["by_series"][0]["log_likelihood"].as_f64().unwrap(),
        (1.0f64 / 12.0).ln(),
        1e-15,
    );
    assert!(sandbox.json("score even x --each-line --smooth")["loss"].is_f64());
    assert_eq!(
        sandbox.json("predict even x --each-line")["by_series"],
        serde_json::json!([[{"0": 0.5, "1": 0.5}], null])
    );
    let rows = sandbox.ok("decode even x --each-line");
    assert!(
        rows.starts_with(
            "series,position,symbol,state,certainty,surprise,p_0,p_1\n1,1,0,A,1.0,1.58"
        )
    );
    assert!(rows.ends_with("2,3,1,B,1.0,1.0,0.5,0.5\n2,4,0,,,inf,0.0,1.0\n2,5,1,,,,,\n"), "{rows}");
    sandbox.fails("fit even x --each-line -q", 1, "series 2 is impossible at position 4");
    sandbox.fails("score even x --start C", 2, r#"choose from "B", "A""#);
    sandbox.write("y", "abba");
    for command in ["score", "decode", "predict", "fit"] {
        sandbox.fails(&format!("{command} even y -q"), 1, "symbols a, b, and the machine has 0, 1");
    }
}

#[test]
fn a_saved_model_keeps_its_start_and_its_counts() {
    let sandbox = Sandbox::new();
    sandbox.write("x", ["abcabcab\n", "abcab\n"].repeat(30).concat());
    sandbox.write("word", "a");
    sandbox.write("whole.json", sandbox.ok("infer x --each-line --json --save m.csv"));
    sandbox.ok("show m.csv -o m.json");
    sandbox.ok("fit m.csv x --each-line --save fitted.json");
    let smoothed = sandbox.json("score m.csv x --each-line --smooth")["loss"].as_f64().unwrap();
    for model in ["m.csv", "m.json", "whole.json", "fitted.json"] {
        let loss = |options: &str| {
            sandbox.json(&format!("score {model} {options}"))["loss"].as_f64().unwrap()
        };
        assert_close(loss("word --exact"), (63f64 / 61.0).log2(), 1e-12);
        assert_close(loss("word --start stationary --exact"), 3f64.log2(), 1e-12);
        assert_close(loss("x --each-line --smooth"), smoothed, 1e-12);
    }
    sandbox.write(
        "bad.csv",
        "from,symbol,to,probability,start_probability\nA,a,B,1,0.5\nB,b,A,1,0.2\n",
    );
    sandbox.fails("show bad.csv", 1, "add up to 0.7");
}

/// These were saved by a release whose models had neither counts nor a start.
#[test]
fn models_of_an_earlier_release_open() {
    let sandbox = Sandbox::new();
    sandbox.write("x", "rain\n");
    for name in ["weather.csv", "weather.json"] {
        sandbox.write(name, std::fs::read(data("models").join(name)).unwrap());
        assert_eq!(sandbox.json(&format!("show {name}"))["name"], "n3_k2_id198");
        let output = sandbox.run(&format!("predict {name} x --smooth"));
        assert!(
            output.status.success()
                && String::from_utf8_lossy(&output.stderr).contains("has no counts")
        );
    }
}

#[test]
fn a_stored_model_keeps_its_counts_start_end_and_coding() {
    let sandbox = Sandbox::new();
    sandbox.write("x", std::fs::read(data("models/levels.txt")).unwrap());
    for name in ["levels.csv", "levels.json"] {
        sandbox.write(name, std::fs::read(data("models").join(name)).unwrap());
        let shown = sandbox.json(&format!("show {name}"));
        assert!(shown["end"] == "done" && shown["coding"] == "cut 0.5");
        assert_eq!(shown["start"], serde_json::json!([0.0, 0.0, 1.0]));
        assert_eq!(shown["transitions"][1]["count"], 180.0);
        let score = sandbox.json(&format!("score {name} x --each-line --end done --exact"));
        assert!((score["log_likelihood"].as_f64().unwrap() + 886.783_163).abs() < 1e-6);
    }
}

#[test]
fn groups_are_the_sets_of_a_table() {
    let sandbox = Sandbox::new();
    let series = [("ill", "1,0.2,0.8"), ("well", "1,0.6,0.4")].map(|(group, p)| {
        let line = |seed| {
            sandbox.ok(&format!("simulate even --probabilities {p} --length 90 --seed {seed}"))
        };
        let lines = (0..5).map(line).collect_vec();
        sandbox.write(group, lines.concat());
        (group, lines)
    });
    let rows = |row: &dyn Fn(&str, usize, &str) -> String| -> String {
        series
            .iter()
            .flat_map(|(group, lines)| {
                lines.iter().enumerate().map(move |(id, line)| row(group, id, line.trim()))
            })
            .collect()
    };
    sandbox.write(
        "long",
        "g,id,x\n".to_owned()
            + &rows(&|g, id, line| line.chars().map(|x| format!("{g},{id},{x}\n")).collect()),
    );
    sandbox.write("cells", "g,x\n".to_owned() + &rows(&|g, _, line| format!("{g},{line}\n")));
    let expected = sandbox.json("fit even ill --versus well --each-line")["log_bayes_factor"]
        .as_f64()
        .unwrap();
    assert!(expected > 10.0);
    for options in ["long --column x --by id", "cells --column x --each-line"] {
        let found = sandbox.json(&format!("fit even {options} --group g"));
        assert_close(found["log_bayes_factor"].as_f64().unwrap(), expected, 1e-9);
        assert_eq!(
            (&found["sets"][1]["name"], &found["sets"][1]["series"]),
            (&"well".into(), &5.into())
        );
    }
    assert!(
        sandbox
            .ok("fit --order 1 ill --versus well --each-line")
            .contains("dealing 10 subjects anew")
    );
    sandbox.fails("fit even ill --group g", 2, "needs a table");
}

#[test]
fn a_start_is_a_name_or_the_number_that_show_gives() {
    let even = Automaton::parse("even", None).unwrap().process().unwrap();
    let series = finitary::Series::new(&["1", "1"], None).unwrap();
    let from = |start: &str| {
        let mut options = FilterOptions::default();
        options.start = Some(start.into());
        even.score(&series, &options).map(|score| score.log_likelihood)
    };
    assert_eq!([from("A").unwrap(), from("1").unwrap()], [0.5f64.ln(); 2]);
    assert!(from("2").unwrap_err().to_string().contains("no state \"2\""));
}
