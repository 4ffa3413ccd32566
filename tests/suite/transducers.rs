//! Processes with an input.

use finitary::series::Pairs;
use finitary::*;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

fn infer(series: &Series) -> Report {
    Run::new().infer_with(series, &InferOptions::default()).unwrap()
}

fn input_file(name: &str, column: &str, input: &str, is_after: bool) -> Series {
    let mut format = SeriesFormat::default();
    (format.column, format.input, format.input_after) =
        (Some(column.into()), Some(input.into()), is_after);
    let path = format!("{}/tests/data/inputs/{name}", env!("CARGO_MANIFEST_DIR"));
    Series::read(&std::fs::read(path).unwrap(), &format).unwrap()
}

fn read(text: &str) -> Process {
    Automaton::read(text.as_bytes(), None).unwrap().process().unwrap()
}

fn named(name: &str) -> HiddenMarkovModel {
    Presentation::parse(name, None).unwrap().into_hidden().unwrap()
}

/// A strongly connected one with two inputs and two outputs, whose state follows both.
fn random_transducer(states: usize, random: &mut ChaCha8Rng) -> Automaton {
    loop {
        let mut text = String::from("from,input,symbol,to,probability\n");
        for (state, input) in itertools::iproduct!(0..states, 0..2) {
            let p = 0.05 + 0.9 * f64::from(random.next_u32()) / f64::from(u32::MAX);
            for (output, p) in [(0, p), (1, 1.0 - p)] {
                text += &format!(
                    "s{state},{input},{output},s{},{p}\n",
                    random.next_u32() as usize % states
                );
            }
        }
        let drawn = Automaton::read(text.as_bytes(), None).unwrap();
        if drawn.identify().is_strongly_connected {
            return drawn;
        }
    }
}

#[test]
fn the_memory_of_an_input_makes_no_states() {
    let copy = infer(&input_file("copy_of_an_even_input.csv", "y", "x", false));
    assert_eq!((copy.models[0].states, copy.input_matters), (1, Some(true)));
    // One output in ten is flipped.
    assert!(
        (copy.entropy_rate.lower..copy.entropy_rate.upper).contains(&0.469)
            && copy.input_bits.unwrap() > 0.4
    );
    let parity = infer(&input_file("noisy_parity.csv", "y", "x", false));
    assert_eq!((parity.models[0].states, parity.is_settled), (2, Some(true)));
    assert!((parity.statistical_complexity.mean - 1.0).abs() < 0.01);
}

#[test]
fn a_reward_moves_the_state_and_the_choice_does_not_see_it() {
    let series = input_file("bandit.csv", "choice", "reward", true);
    let report = infer(&series);
    let json: serde_json::Value = serde_json::from_str(&report.to_json()).unwrap();
    let edges = json["models"][0]["edges"].as_array().unwrap();
    assert!(edges.iter().all(|edge| edge.get("input").is_none()));
    let rights = edges.iter().filter(|edge| edge["symbol"] == "right");
    let mut found: Vec<_> = rights.map(|edge| edge["probability"].as_f64().unwrap()).collect();
    found.sort_by(f64::total_cmp);
    assert_eq!(found.len(), 4);
    assert!(
        found.iter().zip([0.1, 0.3, 0.7, 0.9]).all(|(p, truth)| (p - truth).abs() < 0.06),
        "{found:?}"
    );
    let loss = report.best().score(&series, &FilterOptions::default()).unwrap().loss;
    assert!((loss - report.loss).abs() < 0.01 && (loss - report.entropy_rate.mean).abs() < 0.02);
    assert_eq!(read(&report.to_json()).edges().len(), report.best().edges().len());
}

#[test]
fn every_format_keeps_a_transducer() {
    let source = random_transducer(3, &mut ChaCha8Rng::seed_from_u64(1));
    let data = source.process().unwrap().respond_to(&named("even"), 30, 40, 1).unwrap();
    let [outputs, inputs] = data.sides().unwrap();
    for is_after in [false, true] {
        let data = outputs.clone().with_inputs(&inputs, is_after).unwrap();
        let model = source.fit(&data, 1.0).unwrap().process.unwrap();
        let score =
            |model: &Process| model.score(&data, &FilterOptions::default()).unwrap().log_likelihood;
        for file in ["a.csv", "a.json", "a.dot"] {
            let again = read(&model.to_file(file).0);
            assert_eq!(again.pairs(), model.pairs(), "{file}");
            assert!((score(&again) - score(&model)).abs() < 1e-9, "{file}");
        }
    }
}

/// Whatever the inputs, the outputs have a distribution: in a score, and in the evidence.
#[test]
fn the_outputs_add_up_to_one() {
    let source = random_transducer(2, &mut ChaCha8Rng::seed_from_u64(2));
    let names = ["0", "1"].map(String::from);
    let cut = |bits: u32| {
        [0..3, 3..5]
            .map(|part| part.map(|at| &names[(bits >> at & 1) as usize]).collect::<Vec<_>>())
    };
    let series = |bits| Series::several(&cut(bits), Some(&names)).unwrap();
    let [outputs, inputs] = source
        .process()
        .unwrap()
        .respond_to(&named("golden-mean"), 20, 9, 0)
        .unwrap()
        .sides()
        .unwrap();
    for is_after in [false, true] {
        let fitted = source
            .fit(&outputs.clone().with_inputs(&inputs, is_after).unwrap(), 1.0)
            .unwrap()
            .process
            .unwrap();
        let all = || {
            (0..32)
                .map(|bits| series(bits).with_inputs(&series(0b10110), is_after).unwrap().alike())
        };
        let evidence: f64 =
            all().map(|data| source.fit(&data, 0.7).unwrap().fit.log_evidence.exp()).sum();
        assert!((evidence - 1.0).abs() < 1e-9, "{evidence}");
        let mut options = FilterOptions::default();
        options.exact = true;
        let likelihood: f64 =
            all().map(|data| fitted.score(&data, &options).unwrap().log_likelihood.exp()).sum();
        assert!((likelihood - 1.0).abs() < 1e-9, "{likelihood}");
    }
}

#[test]
fn a_driven_transducer_has_the_measures_of_its_input() {
    let delay =
        read("from,input,symbol,to,probability\nA,0,0,A,1\nA,1,0,B,1\nB,0,1,A,1\nB,1,1,B,1");
    let driven = delay.driven_by(&named("even")).unwrap();
    assert_eq!(driven.entropy_rate, 0.0);
    assert!((driven.statistical_complexity - 0.918296).abs() < 1e-6);
    assert!((driven.output.entropy_rate().estimate - 2.0 / 3.0).abs() < 1e-6);
    // Pairs of 1s keep the parity, so the two never forget how they began.
    let parity =
        read("from,input,symbol,to,probability\nA,0,0,A,1\nA,1,1,B,1\nB,0,1,B,1\nB,1,0,A,1")
            .driven_by(&named("even"))
            .unwrap();
    assert!((parity.statistical_complexity - 1.0).abs() < 1e-9 && !parity.output.has_long_run());
    let from_transcssr =
        read("digraph G {\nA -> A [label = \"0|0:0.9\\l1|0:0.1\\l1|1:0.9\\l0|1:0.1\\l\"];\n}");
    assert!(
        (from_transcssr.driven_by(&named("even")).unwrap().entropy_rate - 0.468996).abs() < 1e-6
    );
    assert!(
        delay
            .driven_by(&named("mess3"))
            .unwrap_err()
            .to_string()
            .contains("never seen the input \"2\"")
    );
}

#[test]
fn what_does_not_fit_is_named() {
    let series = |text: &str| Series::new(&text.split(' ').collect::<Vec<_>>(), None).unwrap();
    let error = |result: Result<Series>| result.unwrap_err().to_string();
    assert!(
        error(series("0 1 1").with_inputs(&series("0 1"), false))
            .contains("3 outputs and 2 inputs")
    );
    let nine = series("1 2 3 4 5 6 7 8 9");
    assert!(error(nine.clone().with_inputs(&nine, false)).contains("81 pairs"));
    let copy = read("from,input,symbol,to,probability\nA,0,0,A,1\nA,1,1,A,1");
    let score =
        |data: &Series| copy.score(data, &FilterOptions::default()).unwrap_err().to_string();
    assert!(
        score(&series("0 1").with_inputs(&series("0 2"), false).unwrap())
            .contains("never seen the input \"2\"")
    );
    assert!(score(&series("0 1")).contains("has an input"));
    assert_eq!(Pairs::split("a|b|c", copy.pairs()), ("a|b", Some("c")));
}

#[test]
fn measurements_and_missing_values_are_read_on_either_side() {
    let table =
        "id,x,y\na,0.31,no\na,-1.5,yes\nb,2.25,no\na,NA,no\na,0.7,yes\nb,-0.2,\nb,-0.4,yes\n";
    let mut format = SeriesFormat::default();
    (format.column, format.input, format.by) =
        (Some("y".into()), Some("x".into()), Some("id".into()));
    format.coding = Some("cut 0".parse().unwrap());
    assert!(Series::read(table.as_bytes(), &format).unwrap_err().to_string().contains("missing"));
    format.split_at_missing = true;
    let series = Series::read(table.as_bytes(), &format).unwrap();
    assert_eq!(series.alphabet(), ["no|0", "yes|0", "no|1", "yes|1"]);
    assert_eq!(series.parts().collect::<Vec<_>>(), [&[2, 1][..], &[3], &[2], &[1]]);
    assert_eq!((series.coding(), &series.pairs().unwrap().coding), (None, &format.coding));
}

#[test]
fn subjects_who_differ_get_no_states_for_it() {
    let varied = read(
        "from,input,symbol,to,probability,spread\nA,0,0,A,0.7,0.2\nA,0,1,A,0.3,0.2\nA,1,0,A,0.3,0.2\nA,1,1,A,0.7,0.2",
    );
    let mut options = InferOptions::default();
    options.holdout = Some(0.2);
    let report = Run::new()
        .infer_with(&varied.respond_to(&named("even"), 60, 80, 3).unwrap(), &options)
        .unwrap();
    assert_eq!(
        (report.models[0].states, report.subjects_differ, report.input_matters),
        (1, Some(true), Some(true))
    );
    assert!(report.models[0].fit.edges.iter().all(|edge| (edge.spread - 0.2).abs() < 0.06));
    assert!((report.holdout.unwrap().loss - report.loss).abs() < 0.1);
}

/// Each player mostly begins in their own way, and then copies the other's last move.
#[test]
fn first_moves_that_tell_the_subject_hide_no_memory() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let mut table = String::from("subject,game,choice,other\n");
    for (subject, game) in itertools::iproduct!(0..60, 0..12) {
        let mut choice = subject % 2;
        for _ in 0..3 {
            // The other mostly answers in kind.
            let other = choice ^ u32::from(random.next_u32() % 8 == 0);
            table += &format!("s{subject},g{game},{choice},{other}\n");
            choice = other ^ u32::from(random.next_u32() % 20 == 0);
        }
    }
    let mut format = SeriesFormat::default();
    (format.column, format.input, format.input_after) =
        (Some("choice".into()), Some("other".into()), true);
    (format.by, format.subject) = (Some("game".into()), Some("subject".into()));
    let report = infer(&Series::read(table.as_bytes(), &format).unwrap());
    assert_eq!((report.models[0].states, report.input_matters), (2, Some(true)));
}

#[test]
fn transducers_are_counted() {
    for (n, inputs, outputs, all, mealy) in [
        (1, 2, 2, 9, 4),
        (2, 2, 2, 1284, 54),
        (3, 2, 2, 1_222_488, 2708),
        (2, 3, 2, 111_199, 1372),
        (2, 2, 3, 189_528, 324),
    ] {
        let selection = Selection::of_transducers(n, inputs, outputs, Class::Topological).unwrap();
        let count = |selection: &Selection| Run::new().count(selection).unwrap().machines;
        assert_eq!(
            [
                count(&selection),
                count(&selection.clone().with_edges(n * inputs..=n * inputs).unwrap())
            ],
            [all, mealy]
        );
        let sampler = Sampler::new(&selection).unwrap();
        let answers = |process: Process| {
            process
                .edges()
                .iter()
                .map(|edge| (edge.0, edge.1 / outputs))
                .collect::<std::collections::BTreeSet<_>>()
                .len()
        };
        assert!(sampler.processes(1).take(20).all(|process| answers(process) == n * inputs));
    }
}

/// How many of some random transducers are matched or beaten from `length` steps.
fn recovered(sizes: impl Iterator<Item = usize>, length: usize) -> usize {
    let mut options = InferOptions::default();
    (options.checks, options.samples) = (Some(false), Some(1));
    let coin = named("n1_k2_id3");
    let is_matched = |&(seed, states): &(u64, usize)| {
        let source = random_transducer(states, &mut ChaCha8Rng::seed_from_u64(seed));
        let data = source.process().unwrap().respond_to(&coin, 1, length, seed).unwrap();
        let best = &Run::new().infer_with(&data, &options).unwrap().models[0];
        // The balanced prior of a complete table.
        let n = states as f64;
        let prior = (1..=states).map(|each| (each as f64).ln()).sum::<f64>()
            - 4.0 * n * n.ln()
            - (3.0 * n + 1.0).ln()
            - n * 2f64.ln();
        best.fit.log_evidence + best.log_prior
            >= source.fit(&data, 1.0).unwrap().fit.log_evidence + prior - 1e-6
    };
    (0..).zip(sizes).filter(is_matched).count()
}

/// How often an input without any effect is said to matter.
fn false_alarms(trials: u64) -> usize {
    let is_alarm = |&seed: &u64| {
        let name = ["n1_k2_id3", "even", "golden-mean", "nemo"];
        let draw = |nth: u64, seed| {
            let symbols = named(name[nth as usize % 4])
                .simulate(seed)
                .take([200, 2000][seed as usize / 16 % 2]);
            symbols.map(|symbol| symbol.to_string()).collect::<Vec<_>>()
        };
        let outputs = draw(seed, seed);
        let inputs = draw(seed / 4, seed + 1024);
        let data = Series::new(&outputs, None)
            .unwrap()
            .with_inputs(&Series::new(&inputs, None).unwrap(), seed / 32 % 2 == 1);
        infer(&data.unwrap()).input_matters == Some(true)
    };
    (0..trials).filter(is_alarm).count()
}

#[test]
fn small_transducers_are_found_and_idle_inputs_are_not() {
    assert_eq!(recovered(2..=5, 20_000), 4);
    assert_eq!(false_alarms(12), 0);
}

#[test]
fn many_idle_inputs_make_no_period() {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut draw = |kinds: u32| {
        let names: Vec<_> = (0..720).map(|_| (random.next_u32() % kinds).to_string()).collect();
        Series::new(&names, None).unwrap()
    };
    let report = infer(&draw(2).with_inputs(&draw(12), false).unwrap());
    assert_eq!((report.models[0].states, report.is_settled), (1, Some(true)));
}

#[test]
#[ignore = "takes minutes"]
fn trials_of_transducers() {
    let (found, alarms) = (recovered((2..=12).cycle().take(55), 100_000), false_alarms(128));
    println!("matched or beaten: {found} of 55; false alarms: {alarms} of 128");
    assert!(found >= 50 && alarms <= 6);
}

#[cfg(feature = "cli")]
#[test]
fn stored_transducers_and_their_runs_open() {
    use crate::common::{Sandbox, assert_close, data};
    let here = Sandbox::new();
    let stored = [
        "inputs/bandit.csv",
        "inputs/noisy_parity.csv",
        "models/bandit.csv",
        "models/bandit.json",
        "models/parity.csv",
        "v2/inputs.ckpt",
        "v2/search-input.ckpt",
    ];
    for name in stored {
        here.write(&name.replace('/', "-"), std::fs::read(data(name)).unwrap());
    }
    let choices = "inputs-bandit.csv --column choice --input reward";
    let parities = "inputs-noisy_parity.csv --column y --input x";
    for (model, series, expected) in [
        ("bandit.csv", choices, -896.198_027),
        ("bandit.json", choices, -896.198_027),
        ("parity.csv", parities, -1_975.688_089),
    ] {
        let score = here.json(&format!("score models-{model} {series} --exact"));
        assert_close(score["log_likelihood"].as_f64().unwrap(), expected, 1e-6);
    }
    assert_eq!(here.ok("count 3 2 --inputs 2 --checkpoint v2-inputs.ckpt"), "1222488\n");
    assert_eq!(here.json("merge v2-inputs.ckpt")["inputs"], 2);
    here.fails(&format!("infer {parities} --max-states 2 --class topological -q"), 2, "an input");
    here.fails("count 3 4 --checkpoint v2-inputs.ckpt", 1, "`count 3 2 --inputs 2`");
    let found = here.json(&format!("infer {parities} --checkpoint v2-search-input.ckpt"));
    assert!(found["models"][0]["states"] == 2 && found["input_matters"] == true);
}
