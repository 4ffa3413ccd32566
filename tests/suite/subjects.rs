//! Subjects who differ, and sets of them.

use crate::common::{Sandbox, assert_close, below, general, input, up_to};
use finitary::running::Shard;
use finitary::*;
use itertools::Itertools;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::SeedableRng;

/// With the spread that goes with this `concentration` in every state.
fn differing(source: &Process, concentration: f64) -> Process {
    let row = |(from, symbol, to, p): (usize, usize, usize, f64)| {
        let spread = (p * (1.0 - p) / (concentration + 1.0)).sqrt();
        format!("s{from},{symbol},s{to},{p},{spread}\n")
    };
    let text = "from,symbol,to,probability,spread\n".to_string()
        + &source.edges().into_iter().map(row).join("");
    Automaton::read(text.as_bytes(), None).unwrap().process().unwrap()
}

/// Coins whose chance of a 0 has this mean and standard deviation.
fn coins(mean: f64, spread: f64) -> Process {
    let coin = Process::new("n1_k2_id3".parse().unwrap(), &[mean, 1.0 - mean]).unwrap();
    differing(&coin, mean * (1.0 - mean) / spread.powi(2) - 1.0)
}

fn random_source(states: usize, seed: u64) -> Process {
    let class = general(states, 2).with_full_alphabet().with_dirichlet(2.0, seed).unwrap();
    Sampler::new(&class).unwrap().processes(seed).next().unwrap()
}

fn study(source: &Process, subjects: u64, length: usize, seed: u64) -> Series {
    let part = |nth| source.simulate(seed << 20 | nth).take(length).map(|a| a.to_string());
    let parts = (0..subjects).map(|nth| part(nth).collect_vec()).collect_vec();
    Series::several(&parts, Some(&["0".into(), "1".into()])).unwrap()
}

fn search(series: &Series, effort: f64) -> Report {
    let mut options = Search::new();
    options.effort = Some(effort);
    options.checks = Some(false);
    Run::new().search(series, &options).unwrap()
}

fn share(trials: u64, holds: impl Fn(u64) -> bool) -> f64 {
    (0..trials).filter(|&seed| holds(seed)).count() as f64 / trials as f64
}

fn with_inputs() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("coins", input("subjects_without_memory.csv"));
    sandbox.write("pairs", input("subjects_of_the_even_process.csv"));
    sandbox.write("cue", input("alternation_with_a_cue.csv"));
    sandbox
}

#[test]
fn differences_are_not_taken_for_memory() {
    let sandbox = with_inputs();
    let infer = |more: &str| sandbox.json(&format!("infer --column x --by subject {more}"));
    for how in ["--effort 0.1", "--max-states 3 --class general --prior balanced"] {
        for (file, states) in [("coins", 1), ("pairs", 2)] {
            let found = infer(&format!("{file} {how}"));
            assert_eq!(found["subjects_differ"], true, "{file} {how}");
            assert_eq!(found["models"][0]["states"], states, "{file} {how}");
        }
        let pooled = infer(&format!("coins {how} --alike"));
        assert!(pooled["subjects_differ"].is_null() && pooled["models"][0]["states"] != 1);
    }
    let ended = infer("coins --effort 0.1 --end stop");
    assert_eq!(
        (&ended["subjects_differ"], &ended["models"][0]["states"]),
        (&true.into(), &1.into())
    );
}

#[test]
fn two_kinds_of_subject_are_no_two_states() {
    let kinds = [0.15, 0.8].map(|p| coins(p, 0.001));
    let part = |nth: u64| kinds[below(2, &mut ChaCha8Rng::seed_from_u64(nth))].simulate(nth);
    let parts = (0..200).map(|nth| part(nth).take(40).map(|a| a.to_string()).collect_vec());
    let found = search(&Series::several(&parts.collect_vec(), None).unwrap(), 0.1);
    assert_eq!((found.models[0].states, found.subjects_differ), (1, Some(true)));
}

#[test]
fn series_that_are_too_short_to_tell_say_so() {
    let is_said = |series: &Series| {
        search(series, 0.05).warnings.iter().any(|warning| warning.contains("too short to tell"))
    };
    assert!(is_said(&study(&coins(0.5, 0.3), 500, 2, 1)));
    assert!(!is_said(&study(&coins(0.5, 0.3), 50, 100, 1)));
    assert_eq!(search(&study(&coins(0.5, 0.3), 2000, 4, 1), 0.05).models[0].states, 1);
    let even = Automaton::parse("even", None).unwrap().process().unwrap();
    assert!(!is_said(&study(&even, 500, 6, 1)));
}

#[test]
fn the_shards_of_subjects_who_differ_merge_to_the_whole() {
    let sandbox = Sandbox::new();
    let series = study(&coins(0.4, 0.2), 12, 60, 1);
    let options = up_to(Class::General, 3);
    let paths = [0, 1].map(|nth| sandbox.path(&format!("{nth}.ckpt")));
    for (nth, path) in (0..).zip(&paths) {
        let run = Run::new().checkpoint(path).shard(Shard::new(nth, 2).unwrap());
        run.infer_shard(&series, &options).unwrap();
    }
    let merged = merge(&paths, &Run::new()).unwrap().inferred.unwrap();
    assert_eq!(merged.subjects_differ, Some(true));
    assert_eq!(merged, Run::new().infer_with(&series, &options).unwrap());
}

/// How often the intervals of an edge and of the entropy rate hold the truth.
fn coverage(subjects: u64, length: usize, trials: u64) -> [f64; 2] {
    let source = coins(0.3, 0.15);
    let entropy = |seed| {
        let ones = source.simulate(seed).take(3000).filter(|&a| a == 1).count() as f64 / 3000.0;
        -[ones, 1.0 - ones].map(|p| if p > 0.0 { p * p.log2() } else { 0.0 }).iter().sum::<f64>()
    };
    let truth = (0..10_000).map(entropy).sum::<f64>() / 10_000.0;
    let reports = (0..trials).map(|seed| search(&study(&source, subjects, length, 1 + seed), 0.01));
    let reports = reports.collect_vec();
    let edge = |seed: u64| &reports[seed as usize].models[0].fit.edges[0];
    let rate = |seed: u64| reports[seed as usize].entropy_rate;
    [
        share(trials, |seed| (edge(seed).lower..edge(seed).upper).contains(&0.3)),
        share(trials, |seed| (rate(seed).lower..rate(seed).upper).contains(&truth)),
    ]
}

#[test]
fn intervals_take_the_subjects_for_the_sample() {
    let shares = coverage(12, 80, 60);
    assert!(shares.iter().all(|&share| share >= 0.87), "{shares:?}");
}

#[test]
fn a_model_keeps_its_spread_and_learns_each_subject() {
    let sandbox = Sandbox::new();
    let source = coins(0.25, 0.25);
    sandbox.write("x", "who,day,x\nb,1,1\na,1,0\nb,1,1\nb,1,NA\nb,1,1\nb,2,0\n");
    for name in ["m.csv", "m.json", "m.dot"] {
        sandbox.write(name, source.to_file(name).0);
        let score = |more: &str| sandbox.json(&format!("score {name} x --column x {more}"));
        // The concentration is 2, so each subject's urn begins with ½ and 1½.
        let of_b = (0.75f64 * (2.5 / 3.0) * (3.5 / 4.0) * (0.5 / 5.0)).ln();
        for more in ["--by who", "--by who --split-at-missing", "--subject who"] {
            let found = score(more);
            assert_eq!(found["series"], 2, "{more}");
            assert_close(found["by_series"][0]["log_likelihood"].as_f64().unwrap(), of_b, 1e-9);
        }
        let found = score("--by day --subject who");
        assert_close(found["log_likelihood"].as_f64().unwrap(), of_b + 0.25f64.ln(), 1e-9);
        assert_eq!(
            (&found["by_series"][2]["name"], &found["by_series"][2]["subject"]),
            (&"2".into(), &"b".into())
        );
    }
    let next = sandbox.json("predict m.csv x --column x --by who");
    assert_close(next["by_series"][0][0]["1"].as_f64().unwrap(), 4.5 / 6.0, 1e-9);
    assert_eq!(next["names"], serde_json::json!(["b", "a"]));
    let rows = sandbox.ok("decode m.csv x --column x --by who --split-at-missing");
    let ends = rows.lines().map(|row| row.split(',').skip(8).join(" ")).collect_vec();
    assert_eq!(ends, ["name row", "b 2", "b 4", "a 3", "b 6", "b 7"]);

    sandbox.ok("simulate m.csv --count 400 --length 50 -o drawn");
    let fitted = sandbox.json("fit m.csv drawn --each-line --read-as characters");
    assert_close(fitted["edges"][0]["probability"].as_f64().unwrap(), 0.25, 0.04);
    assert_close(fitted["edges"][0]["spread"].as_f64().unwrap(), 0.25, 0.03);
    sandbox.write("bad.csv", "from,symbol,to,probability,spread\nA,0,A,0.5,0.7\nA,1,A,0.5,0.7\n");
    sandbox.fails("show bad.csv", 1, "spread from 0 to 0.500");
}

#[test]
fn what_is_learnt_gives_odds_that_add_up_to_one() {
    for (seed, smooth) in (0..12).cartesian_product([false, true]) {
        let source = differing(&random_source(2 + seed as usize % 4, seed), 3.0);
        let mut options = FilterOptions::default();
        options.smooth = smooth;
        let series = study(&source, 2, 40, seed);
        let found = source.decode(&series, Decoding::Filter, &options).unwrap();
        for (odds, &symbol, surprise) in
            itertools::izip!(found.odds.chunks(2), series.symbols(), found.surprise)
        {
            assert_close(odds[0] + odds[1], 1.0, 1e-9);
            assert_close(-odds[usize::from(symbol)].log2(), surprise, 1e-9);
        }
    }
}

#[test]
fn each_subject_is_measured_by_the_states_that_they_visit() {
    let sandbox = Sandbox::new();
    let rows = |name: &str, arm: &str, word: &str| {
        word.chars().map(|x| format!("{name},{arm},{x}\n")).join("")
    };
    let table = [
        rows("=still", "A", &"0".repeat(41)),
        rows("busy", "B", &("0011".repeat(10) + "0")),
        rows("once", "B", "1"),
    ];
    sandbox.write("x", "who,arm,x\n".to_string() + &table.concat());
    let text = sandbox.ok("fit --order 1 x --column x --by who --group arm --each-subject");
    let lines = text.lines().map(|line| line.split(',').collect_vec()).collect_vec();
    assert_eq!(lines[0][..4], ["subject", "set", "length", "entropy_rate"]);
    assert_eq!(lines[0][7..], ["p_0_in_0", "p_1_in_0", "p_0_in_1", "p_1_in_1"]);
    assert!(lines[1][0].contains("=still") && !lines[1][0].starts_with('='));
    assert_eq!(
        (&lines[1][1..5], &lines[1][6..]),
        (&["A", "41", "0.0", "0.0"][..], &["0.0", "1.0", "0.0", "", ""][..])
    );
    assert_eq!((lines[2][3], lines[2][6]), ("1.0", "1.0"));
    assert_eq!(lines[3].concat(), "onceB1");
}

fn contrast(topology: &Automaton, first: Series, second: Series) -> inference::Contrast {
    topology.contrast(&[("a".into(), first), ("b".into(), second)], 1.0).unwrap()
}

/// How often two sets of coins with these means are said to differ.
fn told_apart(
    means: [f64; 2],
    subjects: [u64; 2],
    lengths: [usize; 2],
    order: usize,
    trials: u64,
) -> f64 {
    share(trials, |seed| {
        let [a, b] = [0, 1].map(|nth| {
            study(&coins(means[nth], 0.1), subjects[nth], lengths[nth], 2 * seed + nth as u64)
        });
        contrast(&Automaton::markov_chain(order, &[&a, &b]).unwrap(), a, b).sets_differ
    })
}

#[test]
fn subjects_are_the_sample_of_a_comparison() {
    for (subjects, lengths, order) in
        [([10, 10], [200, 200], 0), ([10, 10], [200, 200], 2), ([5, 25], [500, 30], 1)]
    {
        let false_alarms = told_apart([0.5; 2], subjects, lengths, order, 600);
        println!(
            "{subjects:?} subjects of {lengths:?}, order {order}: {false_alarms:.3} from one population"
        );
        assert!(false_alarms <= 0.07);
    }
    for order in [0, 1] {
        let found = told_apart([0.4, 0.6], [10, 10], [200, 200], order, 300);
        println!("order {order}: {found:.3} told apart");
        assert!(found >= 0.9);
    }
    let [a, b] = [0.3, 0.7].map(|mean| study(&coins(mean, 0.05), 3, 200, 1));
    let few = contrast(&Automaton::markov_chain(0, &[&a]).unwrap(), a, b);
    assert!(
        few.sets_differ
            && few.p_value.is_none()
            && few.to_string().contains("on these series alone")
    );
}

#[test]
fn subjects_in_both_sets_are_compared_with_themselves() {
    let differs = |effect: f64, seed: u64| {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut text = String::from("who,cue,x\n");
        for who in 0..10 {
            let own = 0.1 + 0.65 * crate::common::unit(random);
            for _ in 0..400 {
                let is_on = below(5, random) == 0;
                let x = crate::common::unit(random) < own + if is_on { effect } else { 0.0 };
                text += &format!("{who},{is_on},{}\n", u8::from(x));
            }
        }
        let mut format = SeriesFormat::default();
        [format.column, format.by, format.group] =
            ["x", "who", "cue"].map(|name| Some(name.into()));
        let series = Series::read(text.as_bytes(), &format).unwrap();
        let coin = Automaton::markov_chain(0, &[&series]).unwrap();
        coin.contrast_groups(&series, 1.0).unwrap().sets_differ
    };
    let [false_alarms, found] = [0.0, 0.1].map(|effect| share(300, |seed| differs(effect, seed)));
    println!("within subjects: {false_alarms:.3} false alarms, {found:.3} found");
    assert!(false_alarms <= 0.07 && found >= 0.9);
}

#[test]
fn the_state_runs_on_where_the_set_changes() {
    let sandbox = with_inputs();
    for by in ["--by subject", ""] {
        let found = sandbox.json(&format!("fit --order 1 cue --column x {by} --group cue"));
        let sets = found["sets"].as_array().unwrap();
        assert!(sets.iter().all(|set| set["entropy_rate"].as_f64().unwrap() < 0.1), "{found}");
        let counts = sets.iter().flat_map(|set| set["edges"].as_array().unwrap());
        let steps = found["length"].as_f64().unwrap() - found["series"].as_f64().unwrap();
        assert_eq!(counts.map(|edge| edge["count"].as_f64().unwrap()).sum::<f64>(), steps);
        assert!(found["sets_differ"] == false && found["subjects_differ"] != true);
    }
}

#[test]
fn any_number_of_sets_is_compared_and_drawn() {
    let sandbox = with_inputs();
    let rows = (0..3000).map(|nth| format!("{},{},{}\n", nth / 10, nth / 30, nth * nth / 7 % 2));
    sandbox.write("many", "who,class,x\n".to_string() + &rows.collect::<String>());
    let found =
        sandbox.json("fit --order 0 many --column x --by who --group class --draw many.svg");
    assert!(found["sets"].as_array().unwrap().len() == 100 && found["p_value"].is_number());
    let found = sandbox.json("fit even pairs --column x --by subject --group arm --draw two.svg");
    let own = |nth: usize| found["sets"][nth]["edges"][1]["probability"].as_f64().unwrap();
    let drawn = String::from_utf8(sandbox.read("two.svg")).unwrap();
    assert!(drawn.contains(&format!("{:.2} / {:.2}", own(0), own(1))) && drawn.contains("A / B"));
}

#[test]
#[ignore = "it takes minutes; docs/subjects.md has its figures"]
fn trials_of_subjects() {
    let sizes = [(10, 30), (10, 1000), (60, 200), (400, 30), (400, 200), (400, 1000)];
    for (subjects, length) in sizes {
        let trials = if subjects * length as u64 > 50_000 { 8 } else { 60 };
        let source =
            |seed| coins(0.3 + 0.1 * (seed % 3) as f64, [0.05, 0.1, 0.2, 0.3][seed as usize % 4]);
        let right = share(trials, |seed| {
            search(&study(&source(seed), subjects, length, seed), 1.0).models[0].states == 1
        });
        println!(
            "{subjects} subjects of {length} without memory: one state in {right:.2} of {trials}"
        );
        assert!(right >= 0.95);
    }
    let source = |seed| random_source(2 + seed as usize % 5, seed);
    let too_many = share(100, |seed| {
        let series =
            study(&differing(&source(seed), [5.0, 20.0][seed as usize % 2]), 40, 200, seed);
        search(&series, 1.0).models[0].states > source(seed).states().len()
    });
    let alike = share(100, |seed| {
        search(&study(&source(seed), 40, 200, seed), 1.0).subjects_differ == Some(false)
    });
    let held = coverage(20, 100, 400);
    println!(
        "too many states in {too_many:.2}; called alike in {alike:.2}; the intervals hold in {held:.3?}"
    );
    assert!(too_many < 0.1 && alike >= 0.95 && held.iter().all(|&share| share >= 0.92));
}
