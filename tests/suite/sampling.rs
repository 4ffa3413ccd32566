//! Samples are uniform, reproducible, and never hang.

use crate::common::all;
use finitary::output::{ListFormat, Output};
use finitary::{Machine, Run, Sampler, Shape};
use itertools::Itertools;

#[test]
fn samples_pass_a_chi_squared_test_on_each_kind_of_selection() {
    for selection in [
        all(1, 3),
        all(3, 2),
        all(4, 2),
        all(6, 2).with_edges(6..=7).unwrap(),
        all(2, 3).with_full_alphabet(),
        all(2, 4).up_to_symbols().unwrap(),
        all(4, 2).with_range(0..9000).unwrap(),
        all(7, 2).with_range(1_000_000..1_001_000).unwrap(),
        // Too thin for rejection.
        all(6, 2).with_range(9_362_841..23_836_540).unwrap(),
    ] {
        let machines = selection.machines().collect_vec();
        let counts = Sampler::new(&selection)
            .unwrap()
            .topologies(11)
            .map(|drawn| drawn.machine().unwrap())
            .take(50 * machines.len())
            .counts();
        assert!(counts.keys().sorted().eq(&machines), "{selection}");
        let chi_squared: f64 =
            counts.values().map(|&count| (count as f64 - 50.0).powi(2) / 50.0).sum();
        let freedom = machines.len() as f64 - 1.0;
        assert!(
            (chi_squared - freedom).abs() < 4.0 * (2.0 * freedom).sqrt(),
            "{selection}: {chi_squared}"
        );
    }
}

#[test]
fn every_supported_shape_can_be_sampled_at_its_fewest_edges_and_at_any() {
    for (n, k) in (1..=15).cartesian_product(2..=16).filter(|&(n, k)| Shape::new(n, k).is_ok()) {
        for (selection, most) in [(all(n, k), n * k), (all(n, k).with_edges(n..=n).unwrap(), n)] {
            for machine in Sampler::new(&selection)
                .unwrap()
                .topologies(0)
                .map(|drawn| drawn.machine().unwrap())
                .take(3)
            {
                assert_eq!(Machine::new(machine.shape(), machine.index()).unwrap(), machine);
                assert!(machine.dfa().edges().len() <= most);
            }
        }
    }
}

#[test]
fn the_seed_alone_decides_the_sample() {
    let sample = |seed, threads| {
        let mut text = Vec::new();
        Run::new()
            .threads(threads)
            .sample(&all(13, 2), 3000, seed, ListFormat::Index, Output::stream(&mut text))
            .unwrap();
        String::from_utf8(text).unwrap()
    };
    let expected: String = Sampler::new(&all(13, 2))
        .unwrap()
        .topologies(5)
        .take(3000)
        .map(|m| format!("{}\n", m.index()))
        .collect();
    assert!(sample(5, 1) == expected && sample(5, 7) == expected && sample(6, 1) != expected);
}

#[test]
fn empty_selections_get_a_message() {
    let last = all(15, 2).shape().strings();
    for selection in [
        all(2, 1),
        all(15, 2).with_edges(30..=30).unwrap(),
        all(2, 9).with_edges(0..=8).unwrap().with_full_alphabet(),
        all(3, 2).with_range(5..5).unwrap(),
        all(15, 2).with_range(last - last / 1000..last).unwrap(),
    ] {
        assert!(
            Sampler::new(&selection).err().unwrap().to_string().contains("to sample"),
            "{selection}"
        );
    }
}
