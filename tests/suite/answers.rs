//! Inputs on which a careless answer looks fine, and is wrong or misleading.
#![cfg(feature = "cli")]

use crate::common::{Sandbox, all, assert_close, data, fit_of, general, input, up_to};
use finitary::inference::{Model, Prior};
use finitary::*;
use serde_json::Value;
use std::collections::BTreeSet;

fn with_input(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("x", input(name));
    sandbox
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// Stderr of a command that must succeed.
#[track_caller]
fn said(sandbox: &Sandbox, args: &str) -> String {
    let output = sandbox.run(args);
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{args}: {said}");
    said
}

fn process(text: &str) -> Process {
    Automaton::read(text.as_bytes(), None).unwrap().process().unwrap()
}

#[test]
fn a_symmetric_model_is_shown_and_saved_as_a_process_that_fits() {
    let sandbox = with_input("two_coins_in_turn.txt");
    let job = "infer x --class general --max-states 4";
    let best = &sandbox.json(&format!("{job} --save m.json"))["models"][0];
    for edge in best["edges"].as_array().unwrap() {
        assert_close((number(&edge["probability"]) - 0.5).abs(), 0.4, 0.02);
    }
    assert!([0.0, 1.0].contains(&number(&best["start_probabilities"][0])));
    assert!(sandbox.read("m.json").starts_with(b"{"));
    let saved = sandbox.json("show m.json");
    assert_close(number(&saved["entropy_rate"]), 0.475, 0.002);
    assert_close(number(&saved["statistical_complexity"]), 1.0, 1e-9);
    assert!(sandbox.ok(job).contains("complexity  1.0000 bits, 95% between 1.0000 and 1.0000"));
}

#[test]
fn close_coins_in_turn_stay_apart_on_long_data() {
    let source = process("A B 0 0.488; A B 1 0.512; B A 0 0.512; B A 1 0.488");
    let data: Vec<_> = source.simulate(0).take(300_000).map(|s| s.to_string()).collect();
    let series = Series::new(&data, None).unwrap();
    let fit = fit_of(source.topology().unwrap(), &series, 1.0).unwrap();
    fit.edges.iter().for_each(|edge| assert_close((edge.probability - 0.5).abs(), 0.012, 0.004));
    assert!([0.0, 1.0].contains(&fit.start_probabilities[0]));
}

#[test]
fn the_prior_is_named_where_it_finds_structure_in_a_die() {
    let sandbox = with_input("four_sided_die_100_throws.txt");
    let warning = said(&sandbox, "infer x --prior paper --max-states 3");
    assert!(warning.contains("--prior balanced") && !warning.contains("raise"), "{warning}");
    let balanced = sandbox.json("infer x --max-states 3");
    assert_eq!(balanced["models"][0]["states"], 1);
    assert_eq!(balanced["warnings"].as_array().unwrap().len(), 0);
    // One topology, four numbers of edges, and one halving.
    assert_close(number(&balanced["models"][0]["log_prior"]), -8f64.ln(), 1e-12);
    sandbox.fails("infer x --max-states 2 --prior balanced --beta 1", 2, "--prior paper");
}

#[test]
fn the_balanced_posterior_is_evidence_times_prior() {
    let series =
        Series::new(&"0 1 1 0 0 1 1 1 1 0 1 1".split(' ').collect::<Vec<_>>(), None).unwrap();
    let mut settings = up_to(Class::General, 3);
    (settings.prior, settings.top) = (Some(Prior::Balanced), Some(1000));
    let posterior = Run::new().infer_with(&series, &settings).unwrap();
    let factorial = |x: usize| (1..=x).product::<usize>() as f64;
    let weight = |model: &Model| {
        let (n, e) = (model.states, model.fit.edges.len());
        let alike = factorial(2 * n) / factorial(e) / factorial(2 * n - e)
            * (n as f64).powi(e as i32)
            / factorial(n);
        model.fit.log_evidence.exp() / alike / (n + 1) as f64 / 2f64.powi(n as i32)
    };
    let total: f64 = posterior.models.iter().map(weight).sum();
    assert!(
        posterior.models.len() > 50
            && posterior
                .models
                .is_sorted_by(|a, b| a.posterior.unwrap() >= b.posterior.unwrap() - 1e-12)
    );
    posterior
        .models
        .iter()
        .for_each(|model| assert_close(model.posterior.unwrap(), weight(model) / total, 1e-9));
}

#[test]
fn a_better_chain_is_named_on_many_short_series() {
    let found = with_input("order2_panel_rival_missed.txt")
        .json("infer x --each-line --class general --max-states 3");
    assert_eq!(
        (&found["rival"]["markov_order"], &found["markov_chain"]["order"]),
        (&2.into(), &2.into())
    );
    assert!(number(&found["rival"]["log_evidence"]) >= -1195.7);
}

#[test]
fn data_that_drift_get_their_loss_and_a_warning() {
    let found = with_input("panel_that_drifts.txt")
        .json("infer x --each-line --class general --max-states 3");
    assert_close(number(&found["loss"]), 0.196, 0.005);
    assert!(found["warnings"].to_string().contains("far from the model's stationary"));
}

/// The share of 95% intervals of the entropy rate that hold the truth.
fn coverage(source: &Process, (series, length): (usize, usize), trials: usize) -> f64 {
    let truth = source.measures().get(Measure::EntropyRate);
    let settings = up_to(Class::General, source.states().len());
    let holds = |trial: &usize| {
        let part = |nth| {
            source
                .simulate((trial * series + nth) as u64)
                .take(length)
                .map(|s| s.to_string())
                .collect()
        };
        let parts: Vec<Vec<String>> = (0..series).map(part).collect();
        let data = Series::several(&parts, Some(source.symbols())).unwrap();
        let rate = Run::new().threads(1).infer_with(&data, &settings).unwrap().entropy_rate;
        (rate.lower..=rate.upper).contains(&truth)
    };
    (0..trials).filter(holds).count() as f64 / trials as f64
}

const SOURCES: [&str; 4] = [
    "A B 0 0.2; A B 1 0.8; B A 0 0.7; B A 1 0.3",
    "A A 0 0.9; A B 1 0.1; B A 0 0.3; B B 1 0.7",
    "A A 0 0.4; A B 1 0.6; B A 1 1",
    "A A 0 0.8; A B 1 0.2; B B 0 0.3; B A 1 0.7",
];

#[test]
fn intervals_hold_the_truth_on_short_series() {
    assert!(coverage(&process(SOURCES[0]), (100, 4), 200) >= 0.92);
}

#[test]
#[ignore = "it takes minutes; docs/inference.md has its figures"]
fn intervals_hold_the_truth_for_several_sources() {
    for source in SOURCES {
        for shape in [(100, 4), (20, 20), (1, 2000)] {
            let share = coverage(&process(source), shape, 1000);
            println!("{source} {shape:?}: {share}");
            assert!(share >= 0.92);
        }
    }
}

#[test]
fn dirichlet_draws_have_the_right_spread_and_fixed_bits() {
    for alpha in [0.01, 0.3, 1.0, 7.0] {
        let sampler =
            Sampler::new(&all(1, 2).with_edges(2..=2).unwrap().with_dirichlet(alpha, 1).unwrap())
                .unwrap();
        let draws: Vec<f64> =
            sampler.processes(1).take(20_000).map(|drawn| drawn.edges()[0].3).collect();
        let variance = draws.iter().map(|p| (p - 0.5).powi(2)).sum::<f64>() / 2e4;
        assert_close(variance * 4.0 * (2.0 * alpha + 1.0), 1.0, 0.03);
        assert!(!draws.contains(&0.5));
        if alpha == 0.3 {
            assert_eq!(draws[0], 0.000_173_357_319_046_047_7);
        }
    }
}

#[test]
fn each_draw_has_its_own_probabilities_and_meets_the_conditions() {
    let (sandbox, job) =
        (Sandbox::new(), "2 2 --class general --dirichlet 1 --where entropy_rate>0.6");
    let rows = sandbox.ok(&format!("sample {job} --count 300"));
    assert_eq!(rows.lines().collect::<BTreeSet<_>>().len(), 300);
    let rate = |row| number(&serde_json::from_str::<Value>(row).unwrap()["entropy_rate"]);
    let rates: Vec<f64> = rows.lines().map(rate).collect();
    assert!(rates.iter().all(|&rate| rate > 0.6));

    // The survey, its extremes and the library all see the same processes.
    let column = |rows: String| -> Vec<f64> {
        rows.lines().skip(1).map(|row| row.split(',').nth(1).unwrap().parse().unwrap()).collect()
    };
    let survey = format!("survey {job} --sample 300 --measures entropy_rate");
    assert_eq!(column(sandbox.ok(&survey)), rates);
    let greatest = rates.iter().copied().fold(0.0, f64::max);
    assert_eq!(column(sandbox.ok(&format!("{survey} --max entropy_rate"))), [greatest]);
    let selection = general(2, 2).with_dirichlet(1.0, 0).unwrap();
    let sampler =
        Sampler::new(&selection.with_condition("entropy_rate>0.6".parse().unwrap()).unwrap())
            .unwrap();
    for (drawn, rate) in sampler.processes(0).zip(rates) {
        assert_close(drawn.measures().get(Measure::EntropyRate), rate, 1e-11);
    }
}

#[test]
fn stored_runs_finish_with_their_own_kind_of_draws() {
    let (sandbox, job) =
        (Sandbox::new(), "survey 6 2 --dirichlet 1 --seed 1 --histogram entropy_rate");
    sandbox.write("old", std::fs::read(data("v2/dirichlet.ckpt")).unwrap());
    let warning = said(&sandbox, &format!("{job} --checkpoint old -o h.csv"));
    assert!(warning.contains("resuming") && warning.contains("earlier release"));
    assert_eq!(sandbox.read("h.csv"), std::fs::read(data("v2/dirichlet.csv")).unwrap());

    // A shard that has not begun follows its folder, and the two kinds do not merge.
    let job = "survey 3 2 --dirichlet 1 --seed 1 --histogram entropy_rate --bin 0.25";
    sandbox.ok(&format!("{job} --shard 1/2 --checkpoint new"));
    sandbox.write("0.ckpt", std::fs::read(data("v2/dirichlet-shard.ckpt")).unwrap());
    sandbox.fails("merge 0.ckpt new", 1, "another job");
    assert!(
        said(&sandbox, &format!("{job} --shard 1/2 --checkpoint 1.ckpt"))
            .contains("earlier release")
    );
    assert_eq!(
        sandbox.ok("merge 0.ckpt 1.ckpt").as_bytes(),
        std::fs::read(data("v2/dirichlet-shards.csv")).unwrap()
    );
}

#[test]
fn rare_edges_are_not_taken_for_rounding() {
    for rate in [1e-3, 1e-10, 1e-15] {
        let (a, b) = (1.0 - 2.0 * rate, 1.0 - rate);
        let text = format!("A A 0 {rate:e}; A A 1 {a}; A B 2 {rate:e}; B A 0 {rate:e}; B B 1 {b}");
        let measures = process(&text).measures();
        assert_eq!(measures.get(Measure::ReverseStates), f64::INFINITY);
        assert_close(measures.get(Measure::QuantumComplexity), 0.650, 0.001);
        if rate == 1e-10 {
            let (least, most) = measures.bounds(Measure::ExcessEntropy);
            assert!((least..=most).contains(&0.3607) && least >= 0.0 && most <= 1.0);
        }
    }
    let unlike = process("A B 0 1e-10; A A 1 0.9999999999; B A 0 3e-10; B B 1 0.9999999997");
    assert_eq!(unlike.states().len(), 2);
}

#[test]
fn bounds_that_say_nothing_are_left_out() {
    let sandbox = with_input("random_17_states.txt");
    let (text, json) = (sandbox.ok("show x"), sandbox.json("show x"));
    assert!(text.contains("known only roughly") && text.contains("as an estimate        1.9"));
    assert!(!text.contains("reverse complexity") && !text.contains('±'), "{text}");
    assert!(json.to_string().contains("excess_entropy_error"));
}

#[test]
fn extremes_are_distinct_and_say_when_their_order_is_in_doubt() {
    let sandbox = Sandbox::new();
    let rows = sandbox.ok("survey 3 2 --sample 200 --max entropy_rate --top 4");
    assert_eq!(rows.lines().skip(1).collect::<BTreeSet<_>>().len(), 4);
    assert!(said(&sandbox, "survey 15 2 --sample 30 --max crypticity").contains("in doubt"));
    assert_eq!(said(&sandbox, "survey 4 2 --max excess_entropy --top 9"), "");
}

#[test]
fn what_a_command_cannot_do_is_said() {
    let sandbox = with_input("two_coins_in_turn.txt");
    sandbox.ok("infer x --max-states 2 --checkpoint whole");
    assert!(said(&sandbox, "merge whole").contains("repeat the inference with this checkpoint"));
    for shard in 0..2 {
        let job = format!(
            "infer x --class general --max-states 3 --prior balanced --shard {shard}/2 --checkpoint {shard}"
        );
        assert!(said(&sandbox, &format!("{job} --save m.csv")).contains("`finitary merge`"));
    }
    assert_eq!(sandbox.json("merge 0 1 --save m.csv --draw m.svg")["prior"], "balanced");
    assert_eq!(sandbox.json("show m.csv")["states"], 2);
    assert!(sandbox.read("m.svg").starts_with(b"<"));

    let refusal = sandbox.run("count 3 2 --class general --where entropy_rate>0.5").stderr;
    let refusal = String::from_utf8(refusal).unwrap();
    let advice = refusal.split('`').nth(1).unwrap().strip_prefix("finitary ").unwrap();
    let followed = sandbox.run(&advice.replace('\'', ""));
    assert!(followed.status.success() && followed.stdout.starts_with(b"index,"), "{advice}");
}

#[test]
fn a_file_follows_its_ending_or_gets_a_warning() {
    let sandbox = with_input("two_coins_in_turn.txt");
    for (name, start) in
        [("a.csv", "from,"), ("a.JSON", "{"), ("a.dot", "digraph"), ("a.txt", "name")]
    {
        assert_eq!(said(&sandbox, &format!("show even -o {name}")), "");
        assert!(sandbox.read(name).starts_with(start.as_bytes()), "{name}");
    }
    for args in [
        "show even --json -o b.csv",
        "show even -o b.png",
        "survey 2 2 -o b.npy",
        "survey 2 2 --histogram edges -o b.json",
        "survey 2 2 --max edges -o b.xlsx",
        "list 2 2 -o b.gz",
        "list 2 2 --format csv -o b.jsonl",
        "infer x --max-states 1 --save c.npy",
    ] {
        assert!(said(&sandbox, args).contains("although it ends in"), "{args}");
    }
}

#[test]
fn symbols_stay_text_in_tikz_and_in_spreadsheets() {
    let tikz = with_input("bins_as_symbols.csv").ok("show x --class general --format tikz");
    assert!(tikz.contains("\\\\{[}") && !tikz.contains("\\\\["));
    for name in ["a;=1+1", "=1;@b; -c", "'=1", "a;'+b", "-1", "a;b"] {
        let edges = [("A", name, "A", 0.25), ("A", "z", "A", 0.75)];
        let given = Automaton::from_weighted_edges(&edges, None).unwrap().process().unwrap();
        let csv = given.to_csv();
        assert!(
            csv.split(';').all(|cell| !cell.trim_start().starts_with(['=', '+', '-', '@'])),
            "{csv}"
        );
        assert_eq!(process(&csv).symbols(), given.symbols());
    }
}
