//! The general class: its definition, counts, samples, and what it does for inference.

use crate::common::{all, assert_close, general, input, machine, rows, up_to};
use finitary::enumeration::{BigUint, Kernel};
use finitary::output::{ListFormat, Output};
use finitary::*;
use itertools::Itertools;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::collections::{BTreeMap, BTreeSet};

fn formula(n: usize) -> Formula {
    Formula::of_class(Class::General, n, &Run::new()).unwrap()
}

#[test]
fn known_counts_by_edges_by_both_methods() {
    for rows in rows::<4>("general.tsv").chunk_by(|a, b| a[..2] == b[..2]) {
        let (n, k) = (rows[0][0] as usize, rows[0][1] as usize);
        let known = || rows.iter().map(|row| (row[2] as usize, row[3]));
        let count = Run::new().count(&general(n, k)).unwrap();
        assert!(count.checked && count.by_edges == known().collect(), "({n},{k})");
        let known: BTreeMap<_, BigUint> = known().map(|(edges, m)| (edges, m.into())).collect();
        assert_eq!(formula(n).by_edges(k, false).unwrap(), known);
    }
}

#[test]
fn selections_of_many_shapes_equal_the_formula() {
    for (n, k) in (1..=15).cartesian_product(1..=6).filter(|&(n, k)| Shape::new(n, k).is_ok()) {
        let whole = general(n, k);
        if whole.shape().strings() < 2_000_000_000 {
            assert!(Run::new().count(&whole.with_full_alphabet()).unwrap().checked);
        } else if k == 2 && n <= 12 {
            assert!(Run::new().count(&whole.with_edges(n..=n).unwrap()).unwrap().checked);
        }
    }
}

#[test]
fn totals_equal_the_sums_by_edges_up_to_fifty_states_and_bound_the_topological_class() {
    for (n, k) in [(12, 3), (24, 2), (50, 2)] {
        let by_edges: BigUint = formula(n).by_edges(k, false).unwrap().values().sum();
        assert_eq!(formula(n).machines(k, false).unwrap(), by_edges);
    }
    for [n, k, machines] in rows("totals.tsv").into_iter().filter(|row| row[0] > 1) {
        let mut by_edges = formula(n as usize).by_edges(k as usize, false).unwrap();
        by_edges.remove(&((n * k) as usize));
        assert!(by_edges.values().sum::<BigUint>() >= machines.into());
    }
}

#[test]
fn listings_equal_those_of_an_independent_program() {
    for [n, k, from, to, members, crc] in rows("general-listings.tsv") {
        let window = general(n as usize, k as usize).with_range(from..to).unwrap();
        for &kernel in Kernel::ALL.iter().filter(|kernel| kernel.is_available()) {
            let (run, mut text) = (Run::new().kernel(kernel), Vec::new());
            let listed = run.list(&window, ListFormat::Index, Output::stream(&mut text)).unwrap();
            assert_eq!(
                (listed, crc32fast::hash(&text).into()),
                (members, crc),
                "{kernel}, {window}"
            );
        }
    }
}

/// Whether, with random probabilities, no two states give every word the same probability.
fn is_an_epsilon_machine(dfa: Dfa, random: &mut ChaCha8Rng) -> bool {
    let (n, k, entries) = (dfa.shape().states(), dfa.shape().symbols(), dfa.entries());
    let weight = |&target: &i8| if target < 0 { 0.0 } else { 1.0 + f64::from(random.next_u32()) };
    let weights = entries.iter().map(weight).collect_vec();
    let step = |(state, p): (usize, f64), &symbol: &usize| {
        let (at, row) = (state * k + symbol, &weights[state * k..][..k]);
        Some((usize::try_from(entries[at]).ok()?, p * (weights[at] / row.iter().sum::<f64>())))
    };
    let words = (0..n).map(|_| 0..k).multi_cartesian_product().collect_vec();
    let predictions = |state| {
        let probability = |word: &Vec<usize>| word.iter().try_fold((state, 1.0), step);
        words.iter().map(|word| probability(word).map(|end| end.1.to_bits())).collect_vec()
    };
    (0..n).map(predictions).all_unique()
}

#[test]
fn the_class_is_what_random_probabilities_leave_minimal() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (n, k) in [(1, 2), (2, 2), (3, 2), (4, 2), (2, 3), (3, 3), (4, 1)] {
        let (shape, mut found) = (Shape::new(n, k).unwrap(), BTreeSet::new());
        for dfa in (0..shape.strings()).map(|index| Dfa::unrank(shape, index).unwrap()) {
            let edges = dfa.edges();
            let mut returning = BTreeSet::from([0]);
            for &(from, _, to) in edges.iter().cycle().take(n * edges.len()) {
                returning.extend(returning.contains(&to).then_some(from));
            }
            let belongs = returning.len() == n
                && !edges.is_empty()
                && is_an_epsilon_machine(dfa, &mut random);
            assert_eq!(dfa.topology().is_ok(), belongs, "{dfa}");
            let identified = Automaton::from(dfa).identify_in(Class::General);
            assert_eq!(
                identified.topology.filter(|_| identified.faults.is_empty()),
                dfa.topology().ok()
            );
            found.extend(dfa.topology());
        }
        assert!(general(n, k).topologies().eq(found));
        assert!(general(n, k).machines().eq(all(n, k).machines()));
    }
}

#[test]
fn classes_up_to_symbols_are_the_orbits() {
    for (n, k) in [(4, 2), (2, 3), (3, 3), (2, 4)] {
        let least = |topology: Topology| {
            let renamed = |to: Vec<usize>| {
                let edges = topology.dfa().edges().into_iter();
                let edges =
                    edges.map(|(p, a, q)| (p.to_string(), to[a].to_string(), q.to_string()));
                let automaton = Automaton::from_edges(&edges.collect_vec(), Some(k)).unwrap();
                automaton.identify_in(Class::General).topology.unwrap()
            };
            (0..k).permutations(k).map(renamed).min().unwrap()
        };
        let orbits: BTreeSet<_> = general(n, k).topologies().map(least).collect();
        assert!(general(n, k).up_to_symbols().unwrap().topologies().eq(orbits));
    }
}

#[test]
fn samples_are_uniform_with_the_symmetric_topologies() {
    for (selection, each) in [(general(2, 2), 4000), (general(3, 2), 500), (general(4, 2), 60)] {
        let members = selection.topologies().collect_vec();
        let sampler = Sampler::new(&selection).unwrap();
        let counts = sampler.topologies(3).take(each * members.len()).counts();
        assert!(counts.keys().sorted().eq(&members));
        let deviations =
            counts.values().map(|&count| (count as f64 - each as f64).powi(2) / each as f64);
        let freedom = members.len() as f64 - 1.0;
        assert!(
            (deviations.sum::<f64>() - freedom).abs() < 4.0 * (2.0 * freedom).sqrt(),
            "{selection}"
        );
    }
}

fn read(name: &str) -> Series {
    Series::read(&input(name), &SeriesFormat::default()).unwrap()
}

#[test]
fn data_without_forbidden_words_gets_its_model_or_a_warning() {
    for (file, name, log_evidence, probability) in [
        ("markov-order-1.txt", "n2_k2_id14", -996.336_067, 0.982_799),
        ("markov-order-2.txt", "n4_k2_id3969", -2_720.118_320, 0.992_150),
        ("noisy-golden-mean.txt", "n2_k2_id13", -2_322.392_526, 0.971_694),
    ] {
        let posterior = Run::new().infer_with(&read(file), &up_to(Class::General, 5)).unwrap();
        let best = &posterior.models[0];
        assert!(best.name.as_deref() == Some(name) && posterior.warnings.is_empty());
        assert_close(best.fit.log_evidence, log_evidence, 1e-6);
        assert_close(best.posterior.unwrap(), probability, 1e-6);

        let narrow = Run::new().infer_with(&read(file), &up_to(Class::Topological, 5)).unwrap();
        assert_eq!(narrow.rival.unwrap().topology, best.process.topology());
        let [warning] = &narrow.warnings[..] else { panic!("{:?}", narrow.warnings) };
        assert!(warning.contains(name) && warning.contains("`class: general`"));
        assert!(!warning.contains("raise `max_states`"));
    }
}

#[test]
fn a_markov_chain_too_large_for_the_limit_is_named() {
    let found = Run::new().infer_with(&read("markov-order-2.txt"), &up_to(Class::General, 2));
    let found = found.unwrap();
    assert_eq!(found.rival.unwrap().markov_order, Some(2));
    assert!(
        found.warnings[0].contains("Markov chain of order 2")
            && found.warnings[0].contains("4 states")
    );
}

#[test]
fn the_even_and_golden_mean_processes_raise_no_warning() {
    for (name, seed) in ["n2_k2_id7", "n2_k2_id5"].into_iter().cartesian_product(0..6) {
        let length = [300, 3000][seed as usize % 2];
        let data = machine(name).simulate(seed, None).unwrap().take(length).map(|s| s.to_string());
        let series = Series::new(&data.collect_vec(), None).unwrap();
        for class in [Class::Topological, Class::General] {
            assert_eq!(Run::new().infer_with(&series, &up_to(class, 4)).unwrap().warnings, []);
        }
    }
}

#[test]
#[cfg(feature = "cli")]
fn the_command_takes_the_class() {
    let sandbox = crate::common::Sandbox::new();
    let listed = sandbox.ok("list 2 2 --class general").split_whitespace().join(" ");
    assert_eq!(listed, "3 4 5 7 12 13 14 16 22 23 31 32 40");
    assert_eq!(
        sandbox.ok("table -n 1..=4 --format bfile --class general"),
        "1 3\n2 13\n3 138\n4 2508\n"
    );
    for shard in 0..2 {
        sandbox.ok(&format!("count 5 2 --class general --shard {shard}/2 --checkpoint s{shard}"));
    }
    assert_eq!(sandbox.ok("merge s0 s1"), sandbox.ok("formula 5 2 --class general"));
    sandbox.fails(
        "count 5 2 --shard 0/2 --checkpoint s0",
        1,
        "another job, `count 5 2 --class general",
    );
    sandbox.fails("survey 2 2 --class general --measures entropy_rate", 2, "unequal");

    let narrow = sandbox.run("show n2_k2_id14");
    assert!(narrow.stdout.starts_with("this is no ε-machine".as_bytes()));
    assert!(String::from_utf8_lossy(&narrow.stderr).contains("--class general"));
    let shown = sandbox.json("show n2_k2_id14 --class general");
    assert!(
        shown["name"] == "n2_k2_id14"
            && shown["markov_order"] == 1
            && shown["entropy_rate"].is_null()
    );

    sandbox.write("data", input("markov-order-1.txt"));
    let inferred = sandbox.json("infer data --max-states 3 --class topological");
    assert!(inferred["rival"]["markov_order"] == 1 && inferred["warnings"][0].is_string());
}
