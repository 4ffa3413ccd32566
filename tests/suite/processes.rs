//! Machines with probabilities, their reversal, and their files.

use crate::common::{all, assert_close, general, input, machine};
use finitary::Measure::*;
use finitary::enumeration::Kernel;
use finitary::output::Output;
use finitary::running::Survey;
use finitary::*;
use itertools::Itertools;
use std::collections::BTreeMap;

const INF: f64 = f64::INFINITY;

fn read(file: impl AsRef<[u8]>) -> Result<Process> {
    Automaton::read(file.as_ref(), None)?.process()
}

/// Every topology of some small shapes, with random probabilities.
fn random_processes(seed: u64) -> impl Iterator<Item = Process> {
    [(2, 2, 1), (3, 2, 1), (4, 2, 13), (2, 3, 3)].into_iter().flat_map(move |(n, k, step)| {
        let selection = general(n, k).with_dirichlet(2.0, seed).unwrap();
        selection.topologies().step_by(step).map(move |member| selection.process(member))
    })
}

#[track_caller]
fn assert_same(a: &Process, b: &Process) {
    assert_eq!(
        (a.topology(), a.symbols(), a.edges().len()),
        (b.topology(), b.symbols(), b.edges().len())
    );
    // A symmetric topology may be rooted elsewhere.
    let sorted =
        |process: &Process| process.edges().iter().map(|edge| edge.3).sorted_by(f64::total_cmp);
    sorted(a).zip(sorted(b)).for_each(|(p, q)| assert_close(p, q, 1e-9));
}

#[test]
fn the_files_that_people_keep() {
    for (file, name, values) in [
        ("skewed-even.csv", "n2_k2_id7", [0.272_759, 0.276_195, 0.276_195]),
        ("markov-chain.csv", "n2_k2_id14", [0.553_306, 0.918_296, 0.364_989]),
        ("zero-edge.csv", "n2_k2_id7", [0.666_667, 0.918_296, 0.918_296]),
        ("cmpy-one-line.txt", "n2_k2_id12", [0.463_587, 0.985_228, 0.521_641]),
        ("cmpy-lines.txt", "n2_k2_id12", [0.463_587, 0.985_228, 0.521_641]),
        ("cssr.dot", "n2_k2_id12", [0.518_406, 0.977_418, 0.459_011]),
        ("transcssr.dot", "n2_k2_id12", [0.518_406, 0.977_418, 0.459_011]),
    ] {
        let found = Automaton::read(&input(file), None).unwrap().identify();
        assert!(found.faults.is_empty() && found.topology.unwrap().name() == name, "{file}");
        let measures = found.process.unwrap().measures();
        for (measure, value) in
            [EntropyRate, StatisticalComplexity, ExcessEntropy].into_iter().zip(values)
        {
            assert_close(measures.get(measure), value, 1e-6);
        }
    }
    let swapped = Automaton::read(&input("from-to-symbol.txt"), None).unwrap();
    assert_eq!(swapped.identify().machine.unwrap().shape().states(), 1);
    assert!(
        swapped.remarks()[0].contains("n2_k2_id7 (even)")
            && swapped.remarks()[0].contains("header from,to,symbol")
    );
}

#[test]
fn other_spellings_of_one_process() {
    let expected = read(input("cssr.dot")).unwrap();
    for text in [
        "P P 0 0.3\nP Q 1 0.7\nQ P 0 1",
        "P,0,P,3/10\nP,1,Q,7/10\nQ,0,P,1",
        "from;to;symbol;p\nP;P;0;0,3\nP;Q;1;0,7\nQ;P;0;1",
        "source,target,label,weight\nP,P,0,0.3\nP,Q,1,0.7\nQ,P,0,1",
        "P P 0 0.2985; P Q 1 0.6965; Q P 0 0.999",
        "digraph data/my-file.txt {\nsize = \"6,8.5\";\nnode\n[shape = circle];\n// P -> P\n\
         P -> P [label = \"0: 0.3\"] P -> Q [color=red, label=\"1: 0.7\"]; Q -> P [label=\"0: 1\"]}",
    ] {
        assert_same(&read(text).unwrap(), &expected);
    }
}

#[test]
fn what_is_not_read_is_refused_by_name() {
    for (text, cause) in [
        (&*String::from_utf8(input("fado.fa")).unwrap(), "FAdo"),
        ("0 0 a\n0 1 b\n1 0 a\n0\n1\n", "AT&T"),
        ("(START) |- 0\n0 a 0\n0 -| (FINAL)\n", "Grail"),
        ("states: [A, B]\ntransitions:\n  - [A, 0, A]\n", "YAML"),
        ("{\"nodes\": []}", "not what show"),
        ("digraph { A -> A [label=\"0,1\"] }", "the label"),
        ("digraph { subgraph { A -> A [label=0] }", "no closing brace"),
        ("A A 0 0.5; A A 1", "line 1"),
        ("A A 0 0.5; A A 1 0.4", "state \"A\" add up to 0.9"),
        ("A A 0 1.5; A A 1 -0.5", "state \"A\" has the probability"),
        ("A A 0 half; A A 1 half", "\"half\" is no probability"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn what_we_write_we_read_back() {
    let odd = [
        ("=1+1", "b: 2", "x \"y\", #z", 1e-7),
        ("=1+1", "α | a", "=1+1", 1.0 - 1e-7),
        ("x \"y\", #z", "b: 2", "=1+1", 1.0),
    ];
    let odd = Automaton::from_weighted_edges(&odd, None).unwrap().process().unwrap();
    assert!(!odd.to_csv().contains("\"=1"));
    for process in random_processes(1).step_by(5).chain([odd]) {
        assert_same(&read(process.diagram().to_dot()).unwrap(), &process);
        assert_eq!(read(process.diagram().to_dot()).unwrap().states(), process.states());
        if process.edges().iter().map(|edge| edge.1).unique().count() == process.symbols().len() {
            assert_same(&read(process.to_csv()).unwrap(), &process);
            assert_eq!(read(process.to_csv()).unwrap().states(), process.states());
        }
    }
    for topology in general(2, 3).topologies() {
        let automaton = Automaton::read(topology.diagram().to_dot().as_bytes(), None).unwrap();
        assert_eq!(automaton.identify_in(Class::General).topology, Some(topology));
    }
}

#[test]
fn states_are_joined_only_if_they_predict_alike() {
    let chain =
        |p: f64| Process::new("n2_k2_id14".parse().unwrap(), &[0.3, 0.7, p, 1.0 - p]).unwrap();
    assert_eq!([0.3, 0.3 + 1e-11, 0.3 + 1e-7].map(|p| chain(p).states().len()), [1, 1, 2]);
}

#[test]
fn known_values_of_the_further_measures() {
    for (name, measure, value) in [
        ("n3_k2_id117", ReverseStates, 4.0),
        ("n3_k2_id72", ReverseStates, INF),
        ("n3_k2_id117", ReverseComplexity, 1.846_439),
        ("n2_k2_id5", CausalIrreversibility, 0.0),
        ("n2_k2_id7", ResetThreshold, 1.0),
        ("n4_k2_id742", ResetThreshold, 2.0),
        ("n2_k2_id5", QuantumComplexity, 0.550_048),
    ] {
        assert_close(machine(name).measures().get(measure), value, 1e-6);
    }
    let parity: Topology = "n2_k2_id16".parse().unwrap();
    assert_eq!(parity.measures().get(ResetThreshold), INF);
}

#[test]
fn the_named_processes_have_their_known_orders() {
    for (name, states, markov, cryptic) in [
        ("even", 2, INF, 0.0),
        ("golden-mean", 2, 1.0, 1.0),
        ("rip", 3, INF, 1.0),
        ("nemo", 3, INF, INF),
        ("rrxor", 5, INF, 0.0),
        ("butterfly", 5, 2.0, 2.0),
    ] {
        let found = Automaton::parse(name, None).unwrap().identify().topology.unwrap();
        let orders = [MarkovOrder, CrypticOrder].map(|order| found.measures().get(order));
        assert_eq!(
            (found.common_name(), found.shape().states(), orders),
            (Some(name), states, [markov, cryptic])
        );
    }
}

#[test]
fn a_markov_chain_has_the_excess_entropy_of_its_order() {
    for (order, k) in [(1, 2), (2, 2), (3, 2), (2, 3), (5, 2)] {
        let states = usize::pow(k, order);
        let weight = |edge: usize| 1.0 + ((edge * edge * 7919 + 13) % 1009) as f64;
        let edge = |edge: usize| {
            let total: f64 = (0..k).map(|a| weight(edge / k * k + a)).sum();
            (
                (edge / k).to_string(),
                (edge % k).to_string(),
                (edge % states).to_string(),
                weight(edge) / total,
            )
        };
        let edges = (0..states * k).map(edge).collect_vec();
        let measures =
            Automaton::from_weighted_edges(&edges, None).unwrap().process().unwrap().measures();
        // The states are the words of that length, so their entropy is H[R symbols].
        assert_eq!(
            (measures.stationary_distribution().len(), measures.get(MarkovOrder)),
            (states, order.into())
        );
        let expected =
            measures.get(StatisticalComplexity) - f64::from(order) * measures.get(EntropyRate);
        assert_close(measures.get(ExcessEntropy), expected, 1e-10);
    }
}

#[test]
fn reversing_twice_gives_the_process_back() {
    let mut finite = 0;
    for process in random_processes(2).chain(all(4, 2).machines().step_by(7).map(Process::from)) {
        let forward = process.measures();
        let Ok(reverse) = process.reverse() else {
            assert_eq!(forward.get(ReverseStates), INF);
            continue;
        };
        let backward = reverse.measures();
        let error = forward.get(ExcessEntropyError) + backward.get(ExcessEntropyError) + 1e-9;
        assert_close(backward.get(EntropyRate), forward.get(EntropyRate), 1e-9);
        assert_close(backward.get(ExcessEntropy), forward.get(ExcessEntropy), error);
        assert_close(backward.get(StatisticalComplexity), forward.get(ReverseComplexity), 1e-9);
        assert_eq!(reverse.states().len() as f64, forward.get(ReverseStates));
        assert!(
            (forward.get(ExcessEntropy) - error..forward.get(StatisticalComplexity) + 1e-9)
                .contains(&forward.get(QuantumComplexity))
        );
        assert_same(&reverse.reverse().unwrap(), &process);
        finite += 1;
    }
    assert!(finite > 300);
}

/// The posteriors given futures of each length in turn whose last state is known, with their probabilities.
fn posteriors(process: &Process) -> impl Iterator<Item = BTreeMap<Vec<i64>, Vec<f64>>> {
    let (edges, pi) = (process.edges(), process.measures().stationary_distribution().to_vec());
    let (n, k) = (pi.len(), process.symbols().len());
    let known = (0..n)
        .map(|last| (vec![last as i64], (0..n).map(|q| f64::from(u8::from(q == last))).collect()));
    std::iter::successors(Some(known.collect()), move |futures: &BTreeMap<_, Vec<f64>>| {
        let mut longer = BTreeMap::new();
        for (after, symbol) in futures.values().cartesian_product(0..k) {
            let mut before = vec![0.0; n];
            edges
                .iter()
                .filter(|edge| edge.1 == symbol)
                .for_each(|&(p, _, q, weight)| before[p] = weight * after[q]);
            let most = before.iter().copied().fold(0.0, f64::max);
            if most > 0.0 {
                let key = before
                    .iter()
                    .map(|value| ((value / most).log2() * 1e6).round() as i64)
                    .collect_vec();
                longer
                    .entry(key)
                    .or_insert(vec![0.0; n])
                    .iter_mut()
                    .zip(before)
                    .for_each(|(sum, more)| *sum += more);
            }
        }
        Some(longer)
    })
}

#[test]
fn finiteness_is_what_direct_construction_finds() {
    for (n, k, expected) in [(2, 2, 0), (3, 2, 2), (4, 2, 204), (2, 3, usize::MAX)] {
        let mut infinite = 0;
        for machine in all(n, k).machines() {
            let mut met = std::collections::BTreeSet::new();
            let is_stale = |futures: BTreeMap<Vec<i64>, _>| {
                futures.into_keys().filter(|key| met.insert(key.clone())).count() == 0
            };
            let closes = posteriors(&machine.into()).take(30).any(is_stale);
            assert_eq!(machine.measures().get(ReverseStates) < INF, closes, "{machine}");
            infinite += usize::from(!closes);
        }
        let selection = all(n, k).with_condition("reverse_states = inf".parse().unwrap()).unwrap();
        assert!(
            Run::new().count(&selection).unwrap().machines == infinite as u128
                && (k == 3 || infinite == expected)
        );
    }
}

#[test]
fn an_infinite_reverse_complexity_is_within_its_bound() {
    let infinite = |process: &Process| process.measures().get(ReverseStates) == INF;
    let equal = all(3, 2).machines().map(Process::from).filter(infinite);
    for process in
        equal.chain(random_processes(3).filter(|p| p.states().len() == 2).filter(infinite).take(3))
    {
        let (measures, futures) = (process.measures(), posteriors(&process).nth(150).unwrap());
        let pi = measures.stationary_distribution();
        let masses =
            futures.values().map(|future| future.iter().zip(pi).map(|(a, b)| a * b).sum::<f64>());
        assert!(measures.get(ReverseComplexityError) <= 1e-6);
        assert_close(
            measures.get(ReverseComplexity),
            masses.map(|p| -p * p.log2()).sum(),
            measures.get(ReverseComplexityError),
        );
    }
}

#[test]
fn random_probabilities_depend_on_the_seed_and_the_index_alone() {
    let rows = |selection: Selection, run: Run, seed| {
        let survey = Survey::new(&selection.with_dirichlet(1.0, seed).unwrap())
            .with_measures(&[EntropyRate]);
        let mut csv = Vec::new();
        run.survey(&survey, Some(Output::stream(&mut csv))).unwrap();
        String::from_utf8(csv).unwrap()
    };
    let (whole, late) =
        (rows(general(4, 2), Run::new(), 5), general(4, 2).with_range(3000..20225).unwrap());
    assert!(
        whole.ends_with(
            rows(late, Run::new().kernel(Kernel::Packed), 5).split_once('\n').unwrap().1
        )
    );
    assert_ne!(whole, rows(general(4, 2), Run::new(), 6));

    let survey = Survey::new(&all(3, 2)).with_histogram(&[CausalIrreversibility], 0.25).unwrap();
    let bins = Run::new().survey(&survey, None).unwrap()[0].bins().collect_vec();
    let below =
        all(3, 2).machines().filter(|m| m.measures().get(CausalIrreversibility) < -1e-6).count();
    assert_eq!(
        bins.iter().filter(|bin| bin.0[0] < 0.0).map(|bin| bin.1).sum::<u128>(),
        below as u128
    );
    assert!(below > 0);
}

#[test]
fn a_threshold_that_a_value_meets_exactly_is_decided_or_reported() {
    let count = |n, condition: &str| {
        Run::new().count(&all(n, 2).with_condition(condition.parse().unwrap()).unwrap()).unwrap()
    };
    let exact = count(3, "excess_entropy = 1.5");
    assert!(exact.machines > 0 && exact.undecided == 0);
    // This machine and its mirror image have only bounds, which a bisection must end up within.
    let infinite = machine("n3_k2_id72").measures();
    let rough = infinite.get(ReverseComplexity);
    let (mut low, mut high) = (rough - 1e-5, rough + 1e-5);
    while count(3, &format!("reverse_complexity > {}", low.midpoint(high))).undecided == 0 {
        let middle = low.midpoint(high);
        let is_above = count(3, &format!("reverse_complexity > {middle}")).machines
            > count(3, &format!("reverse_complexity > {high}")).machines;
        (low, high) = if is_above { (middle, high) } else { (low, middle) };
        assert!(high - low > 1e-12);
    }
    assert_eq!(count(3, &format!("reverse_complexity > {}", low.midpoint(high))).undecided, 2);
}

#[test]
fn tikz_spells_greek_and_says_what_else_it_needs() {
    let diagram = |symbol| {
        Automaton::from_edges(&[("é", symbol, "é")], None).unwrap().identify().diagram().unwrap()
    };
    assert!(diagram("α").to_tikz().contains("$\\alpha$") && diagram("α").tikz_needs().is_none());
    assert!(diagram("雨").to_tikz().contains("% this picture needs lualatex"));
}

#[test]
#[cfg(feature = "cli")]
fn the_command_shows_saves_and_simulates_processes() {
    let sandbox = crate::common::Sandbox::new();
    let rate = |args: &str| sandbox.json(&format!("show {args}"))["entropy_rate"].as_f64().unwrap();
    assert_close(rate("even --probabilities 1,0.95,1/20"), 0.272_759, 1e-6);
    assert_close(rate("n2_k2_id14 --probabilities 0.9,0.1,0.2,0.8"), 0.553_306, 1e-6);
    sandbox.fails("show even --probabilities 1,0.5,0.4", 2, "add up to 0.9");
    sandbox.fails("show n3_k2_id72 --reverse", 1, "infinitely many");
    assert_eq!(sandbox.json("show rip --reverse")["states"], 4);
    assert_eq!(sandbox.json("show n2_k2_id7")["common_name"], "even");
    sandbox.write("even", "A 0 A");
    assert_eq!(sandbox.json("show even")["states"], 1);
    sandbox.fails("simulate n1_k2_id3 --probabilities 1,3", 2, "has the probability 3");
    assert_eq!(
        sandbox.ok("simulate n1_k2_id3 --probabilities 0.25,0.75"),
        sandbox.ok("simulate n1_k2_id3 --probabilities 1/4,3/4")
    );

    sandbox.write("chain.csv", input("markov-chain.csv"));
    sandbox.write("data", sandbox.ok("simulate chain.csv --length 300000 --seed 1"));
    sandbox.write(
        "inferred.json",
        sandbox
            .ok("infer data --max-states 3 --class general --save best.csv --draw best.dot --json"),
    );
    sandbox.write("shown.json", sandbox.ok("show best.csv --json"));
    assert_close(rate("best.csv"), 0.553_306, 0.01);
    for file in ["best.dot", "inferred.json", "shown.json"] {
        assert_close(rate(file), rate("best.csv"), 1e-12);
    }

    let line = sandbox.ok("sample 4 3 --class general --dirichlet 1 --seed 3");
    sandbox.write("drawn.jsonl", &line);
    let drawn: serde_json::Value = serde_json::from_str(&line).unwrap();
    assert_close(rate("drawn.jsonl"), drawn["entropy_rate"].as_f64().unwrap(), 1e-11);
    sandbox.fails("sample 3 2 --dirichlet 1 --format csv", 2, "jsonl");
    for format in ["csv", "jsonl"] {
        sandbox.write("row", sandbox.ok(&format!("list 2 2 --range 7..8 --format {format}")));
        assert_eq!(sandbox.json("show row")["name"], "n2_k2_id7");
    }
}

#[test]
fn blank_state_names_read_back() {
    let edges = |a: &str, b: &str| {
        format!(
            r#"{a} -> {a} [label="0: 0.3"]; {a} -> {b} [label="1: 0.7"]; {b} -> {a} [label="1: 1"]"#
        )
    };
    let expected = read(format!("digraph {{ {} }}", edges("p", "q"))).unwrap();
    for body in [
        format!(r#"p [label=""]; {}"#, edges("p", "q")),
        edges(r#"" ""#, "q"),
        edges(r#""q ""#, "q"),
    ] {
        let again = read(read(format!("digraph {{ {body} }}")).unwrap().to_csv()).unwrap();
        assert_eq!(again.measures().get(EntropyRate), expected.measures().get(EntropyRate));
    }
}

#[test]
fn names_must_be_text_and_may_differ_in_their_spaces() {
    let cause = |file: &[u8]| read(file).unwrap_err().to_string();
    assert!(cause(b"digraph {\n0 -> 0 [label=\"a\n#\xff\n\"] }").contains("UTF-8"));
    assert_eq!(read(b"P,a b,P\nP,a\tb,P\nP,c,P\n").unwrap().symbols(), ["a\tb", "a b", "c"]);
}
