//! Machines that are too large for an index: drawing, measuring and picturing them.

use crate::common::{all, assert_close, input};
use finitary::Measure::*;
use finitary::enumeration::BigUint;
use finitary::output::Drawing;
use finitary::*;
use itertools::Itertools;

fn assert_chi_squared(cells: impl Iterator<Item = (usize, f64)>) {
    let terms =
        cells.map(|(found, expected)| (found as f64 - expected).powi(2) / expected).collect_vec();
    let (sum, freedom) = (terms.iter().sum::<f64>(), terms.len() as f64 - 1.0);
    assert!((sum - freedom).abs() < 4.0 * (2.0 * freedom).sqrt(), "{sum} of {freedom}");
}

fn drawn(n: usize, k: usize, seed: u64) -> Process {
    let ensemble = Ensemble::new(n, k, Class::General).unwrap().with_dirichlet(1.0).unwrap();
    ensemble.automata(seed).next().unwrap().process().unwrap()
}

#[test]
fn draws_are_uniform_on_the_full_listings() {
    for (class, (n, k, is_full)) in [Class::Topological, Class::General]
        .into_iter()
        .cartesian_product([(1, 3, false), (2, 2, false), (3, 2, false), (2, 3, true)])
    {
        let (mut listed, mut ensemble) = (
            Selection::of_class(Shape::new(n, k).unwrap(), class),
            Ensemble::new(n, k, class).unwrap(),
        );
        if is_full {
            (listed, ensemble) = (listed.with_full_alphabet(), ensemble.with_full_alphabet());
        }
        let members = listed.topologies().collect_vec();
        let named =
            ensemble.automata(1).map(|drawn| drawn.identify_in(Class::General).topology.unwrap());
        let counts = named.take(50 * members.len()).counts();
        assert!(counts.keys().sorted().eq(&members), "{listed}");
        assert_chi_squared(counts.values().map(|&count| (count, 50.0)));
    }
}

#[test]
fn the_edges_of_twenty_states_follow_the_formula() {
    let by_edges =
        Formula::of_class(Class::General, 20, &Run::new()).unwrap().by_edges(2, false).unwrap();
    let real = |count: &BigUint| count.to_string().parse::<f64>().unwrap();
    let (draws, total) = (10_000, real(&by_edges.values().sum()));
    // The rarest numbers of edges share a cell.
    let ensemble = Ensemble::new(20, 2, Class::General).unwrap();
    let counts = ensemble.automata(2).take(draws).counts_by(|drawn| drawn.edges().max(35));
    let shares = by_edges.iter().map(|(&edges, count)| (edges.max(35), real(count) / total));
    let shares = shares.into_grouping_map().sum();
    assert_chi_squared(shares.iter().map(|(edges, share)| (counts[edges], share * draws as f64)));
}

#[test]
fn the_estimate_covers_the_values_from_long_simulations() {
    for (file, known) in [("random_17_states.txt", 1.985), ("random_81_states.txt", 3.994)] {
        let measures = Automaton::read(&input(file), None).unwrap().process().unwrap().measures();
        let (estimate, error) =
            (measures.get(ExcessEntropyEstimate), measures.get(ExcessEntropyStandardError));
        assert!(error < 0.02, "{file}: {error}");
        assert_close(estimate, known, 3.0 * error.hypot(0.012));
        let (least, most) = measures.bounds(ExcessEntropy);
        assert!((least..most).contains(&known));
    }
}

#[test]
fn curves_are_the_entropies_of_the_words() {
    for process in [all(3, 3).machines().nth(700).unwrap().into(), drawn(5, 2, 1), drawn(30, 2, 2)]
    {
        let (edges, measures) = (process.edges(), process.measures());
        let (mut words, mut last) = (vec![measures.stationary_distribution().to_vec()], 0.0);
        for block in process.curve(9).unwrap() {
            let longer = |(word, symbol): (&Vec<f64>, usize)| {
                let mut next = vec![0.0; word.len()];
                edges
                    .iter()
                    .filter(|edge| edge.1 == symbol)
                    .for_each(|&(p, _, q, w)| next[q] += word[p] * w);
                next
            };
            words =
                words.iter().cartesian_product(0..process.symbols().len()).map(longer).collect();
            let chances = words.iter().map(|word| word.iter().sum::<f64>()).filter(|&p| p > 0.0);
            let entropy: f64 = chances.map(|p| -p * p.log2()).sum();
            assert_close(block.entropy, entropy, 1e-9);
            assert_close(block.entropy_rate, entropy - std::mem::replace(&mut last, entropy), 1e-9);
        }
    }
    // Far out, where it is an estimate, H(L) meets its asymptote E + L·h.
    let process = drawn(4, 3, 5);
    let (measures, end) = (process.measures(), process.curve(400).unwrap()[399]);
    let asymptote = measures.get(ExcessEntropy) + 400.0 * measures.get(EntropyRate);
    assert_close(
        end.entropy,
        asymptote,
        4.0 * end.standard_error + measures.get(ExcessEntropyError),
    );
}

#[test]
fn states_and_labels_never_overlap() {
    for (n, k) in [(9, 2), (12, 3), (27, 2), (60, 2)] {
        let diagram = drawn(n, k, 1).diagram();
        assert_eq!(Drawing::Svg.warning(&diagram), None);
        let svg = diagram.to_svg();
        let number = |line: &str, key: &str| -> f64 {
            line.split(&format!(" {key}=\""))
                .nth(1)
                .unwrap()
                .split('"')
                .next()
                .unwrap()
                .parse()
                .unwrap()
        };
        let boxes = svg.lines().filter_map(|line| match &line[..5] {
            "<rect" => Some(
                [("x", "width"), ("y", "height")]
                    .map(|(at, size)| (number(line, at), number(line, size))),
            ),
            "<circ" => Some(
                ["cx", "cy"]
                    .map(|at| (number(line, at) - number(line, "r"), 2.0 * number(line, "r"))),
            ),
            _ => None,
        });
        // The first box is the page.
        for [a, b] in boxes.skip(1).collect_vec().into_iter().array_combinations() {
            assert!(
                (0..2).any(|i| a[i].0 + a[i].1 <= b[i].0 || b[i].0 + b[i].1 <= a[i].0),
                "{n}: {a:?}, {b:?}"
            );
        }
        let widths = svg
            .lines()
            .filter(|line| line.starts_with("<path"))
            .map(|line| number(line, "stroke-width").to_bits());
        assert!(widths.unique().count() > 8);
    }
    let crowded = drawn(200, 2, 1).diagram();
    assert!(
        Drawing::Tikz.warning(&crowded).unwrap().contains("DOT")
            && Drawing::Dot.warning(&crowded).is_none()
    );
}

#[test]
#[cfg(feature = "cli")]
fn the_command_draws_surveys_and_shows_large_machines() {
    let sandbox = crate::common::Sandbox::new();
    let job = "300 2 --class general --dirichlet 1 --seed 4";
    let lines = sandbox.ok(&format!("sample {job} --count 3"));
    assert_eq!(lines, sandbox.ok(&format!("sample {job} --count 3 --threads 1")));
    let last: serde_json::Value = serde_json::from_str(lines.lines().last().unwrap()).unwrap();
    assert!(last["name"].is_null() && last["string"].as_array().unwrap().len() == 600);
    let rows = sandbox.ok(&format!("survey {job} --sample 3 --measures entropy_rate"));
    assert!(
        rows.starts_with("draw,entropy_rate\n")
            && rows.ends_with(&format!("2,{}\n", last["entropy_rate"]))
    );
    assert_eq!(sandbox.ok("survey 40 3 --sample 5 --histogram exact"), "exact,machines\n1,5\n");
    sandbox.fails("sample 16 2", 2, "--format jsonl");
    sandbox.fails("sample 1001 2 --format jsonl", 2, "1 to 1000");
    sandbox.fails("sample 16 2 --format jsonl --edges 20", 2, "no selection");

    sandbox.write("one.jsonl", sandbox.ok("sample 70 2 --format jsonl"));
    let output = sandbox.run("show one.jsonl");
    let (text, remarks) =
        (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(text.contains("as an estimate") && remarks.contains("quantum_complexity"), "{remarks}");
    sandbox.write("wide.jsonl", sandbox.ok("sample 2 40 --format jsonl"));
    assert_eq!(sandbox.json("show wide.jsonl")["symbols"], 40);
    let curve = sandbox.ok("show golden-mean --curve 2 --csv");
    assert!(curve.ends_with("\n2,1.5849625007,0.6666666667,0.0000000000\n"), "{curve}");
    assert!(sandbox.ok("show even --curve 12 --format svg").contains("H(L)"));
}
