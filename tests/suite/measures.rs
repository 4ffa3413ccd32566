//! Measures against known values, and against their definitions by brute force.

use crate::common::{all, assert_close, machine};
use finitary::Measure::*;
use finitary::output::Output;
use finitary::running::Survey;
use finitary::{Machine, Run};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

const INF: f64 = f64::INFINITY;

#[test]
fn the_named_processes() {
    let c = 0.918_295_834_1;
    for (name, values) in [
        ("n2_k2_id3", [0.0, 1.0, 1.0, 1.0, 0.0]),
        ("n2_k2_id4", [0.5, 1.0, 1.0, INF, 0.0]),
        ("n2_k2_id5", [2.0 / 3.0, c, 0.251_629_167_4, 1.0, 1.0]),
        ("n2_k2_id7", [2.0 / 3.0, c, c, INF, 0.0]),
    ] {
        let columns =
            [EntropyRate, StatisticalComplexity, ExcessEntropy, MarkovOrder, CrypticOrder];
        for (measure, value) in columns.into_iter().zip(values) {
            assert_close(machine(name).measures().get(measure), value, 1e-9);
        }
    }
    assert_close(machine("n3_k2_id36").measures().get(ExcessEntropy), 1.5, 1e-6);
}

fn small_machines() -> impl Iterator<Item = Machine> {
    [(1, 2), (2, 2), (3, 2), (4, 2), (1, 3), (2, 3)]
        .into_iter()
        .flat_map(|(n, k)| all(n, k).machines())
}

struct Plain {
    n: usize,
    k: usize,
    entries: Vec<i8>,
}

impl Plain {
    fn new(machine: Machine) -> Self {
        Self {
            n: machine.shape().states(),
            k: machine.shape().symbols(),
            entries: machine.dfa().entries(),
        }
    }

    fn step(&self, state: usize, symbol: usize) -> Option<usize> {
        self.entries[state * self.k + symbol].try_into().ok()
    }

    fn degree(&self, state: usize) -> f64 {
        (0..self.k).filter_map(|symbol| self.step(state, symbol)).count() as f64
    }

    /// The weight on each state after one more symbol.
    fn push(&self, weights: &[f64], symbol: usize) -> Vec<f64> {
        let mut next = vec![0.0; self.n];
        for (state, weight) in weights.iter().enumerate() {
            self.step(state, symbol)
                .into_iter()
                .for_each(|to| next[to] += weight / self.degree(state));
        }
        next
    }

    /// For each length from 0, the different maps from start to end state that words of it make.
    fn maps(&self) -> impl Iterator<Item = BTreeSet<Vec<Option<usize>>>> {
        std::iter::successors(Some(BTreeSet::from([(0..self.n).map(Some).collect_vec()])), |maps| {
            let longer = maps.iter().cartesian_product(0..self.k);
            Some(longer.map(|(map, a)| map.iter().map(|&q| self.step(q?, a)).collect()).collect())
        })
    }
}

fn entropy(weights: &[f64]) -> f64 {
    weights.iter().filter(|&&w| w > 0.0).map(|w| -w * w.log2()).sum()
}

/// With J(L) the entropy of a word and its end state, H(L) - L·h ≤ E ≤ J(L) - L·h, and
/// both converge. Words that leave one distribution on the states are followed together.
#[test]
fn excess_entropy_and_entropy_rate_are_the_limits_of_block_entropies() {
    let (mut tight, mut machines) = (0, 0);
    for machine in small_machines().step_by(2) {
        let (plain, measures) = (Plain::new(machine), machine.measures());
        let (pi, rate) = (measures.stationary_distribution(), measures.get(EntropyRate));
        for state in 0..plain.n {
            assert_close((0..plain.k).map(|a| plain.push(pi, a)[state]).sum(), pi[state], 1e-12);
        }
        assert_close(entropy(pi), measures.get(StatisticalComplexity), 1e-12);

        let (mut words, mut lower, mut doubt, mut gain) = (vec![pi.to_vec()], 0.0, 1.0, 0.0);
        for _length in 0..2000 {
            if doubt < 1e-9 || words.len() > 1500 {
                break;
            }
            let mut longer = BTreeMap::<Vec<i64>, Vec<f64>>::new();
            gain = 0.0;
            for (weights, symbol) in words.iter().cartesian_product(0..plain.k) {
                let next = plain.push(weights, symbol);
                let (before, after): (f64, f64) = (weights.iter().sum(), next.iter().sum());
                if after > 1e-18 {
                    gain -= after * (after / before).log2();
                    let key = next.iter().map(|w| (w / after * 1e11).round() as i64).collect();
                    let sum = longer.entry(key).or_insert(vec![0.0; plain.n]);
                    sum.iter_mut().zip(next).for_each(|(sum, more)| *sum += more);
                }
            }
            words = longer.into_values().collect();
            lower += gain - rate;
            doubt = words.iter().map(|w| entropy(w) - entropy(&[w.iter().sum()])).sum();
        }
        let (excess, error) = (measures.get(ExcessEntropy), measures.get(ExcessEntropyError));
        assert!(error <= 1e-6, "{machine}");
        assert!(
            excess + error >= lower - 1e-8 && excess - error <= lower + doubt + 1e-8,
            "{machine}"
        );
        assert!(gain >= rate - 1e-9, "{machine}");
        assert_close(measures.get(Crypticity), entropy(pi) - excess, 1e-12);
        (tight, machines) = (tight + usize::from(doubt < 1e-6), machines + 1);
    }
    assert!(tight * 2 > machines, "only {tight} of {machines} were pinned down");
}

#[test]
fn orders_and_exactness_are_what_the_words_say() {
    for machine in small_machines() {
        let (plain, measures) = (Plain::new(machine), machine.measures());
        let maps = plain.maps().take(16).collect_vec();
        let ends = |map: &[Option<usize>]| map.iter().flatten().copied().collect::<BTreeSet<_>>();
        let order = |holds: &dyn Fn(&BTreeSet<usize>) -> bool| {
            let found = maps.iter().position(|maps| maps.iter().all(|map| holds(&ends(map))));
            found.map_or(INF, |length| length as f64)
        };
        assert_eq!(measures.get(MarkovOrder), order(&|ends| ends.len() <= 1), "{machine}");

        // The future settles the state unless it leads two possible states to one.
        let merging: BTreeSet<_> =
            (maps.iter().flatten().cartesian_product((0..plain.n).array_combinations()))
                .filter(|(map, [p, q])| map[*p].is_some() && map[*p] == map[*q])
                .map(|(_, pair)| pair)
                .collect();
        let is_settled = |ends: &BTreeSet<usize>| {
            !ends.iter().copied().array_combinations().any(|pair| merging.contains(&pair))
        };
        assert_eq!(measures.get(CrypticOrder), order(&is_settled), "{machine}");
        assert_eq!(
            measures.get(Exact) == 1.0,
            maps.iter().flatten().any(|map| ends(map).len() == 1)
        );

        let returns = (1..16).filter(|&length| {
            maps[length].iter().any(|map| (0..plain.n).any(|q| map[q] == Some(q)))
        });
        let period =
            (1..=plain.n).rev().find(|period| returns.clone().all(|length| length % period == 0));
        assert_eq!(measures.get(Period), period.unwrap() as f64);
    }
}

#[test]
fn topological_entropy_is_the_growth_rate_of_paths() {
    let large =
        [(15, 2), (7, 6), (3, 16)].map(|(n, k)| finitary::Sampler::new(&all(n, k)).unwrap());
    for machine in small_machines().chain(
        large
            .iter()
            .flat_map(|sampler| sampler.topologies(0).take(50).flat_map(|drawn| drawn.machine())),
    ) {
        // Powers of A + I converge for periodic machines too.
        let (edges, mut paths, mut growth) =
            (machine.dfa().edges(), vec![1.0; machine.shape().states()], 0.0);
        for _ in 0..3000 {
            let mut longer = paths.clone();
            edges.iter().for_each(|&(from, _, to)| longer[to] += paths[from]);
            growth = longer.iter().sum::<f64>();
            paths = longer.iter().map(|count| count / growth).collect();
        }
        assert_close(machine.measures().get(TopologicalEntropy), (growth - 1.0).log2(), 1e-9);
    }
}

#[test]
fn a_surveys_wider_bounds_hold_the_precise_values() {
    let survey = Survey::new(&all(6, 2)).with_measures(&[ExcessEntropy]).of_sample(600, 1);
    let mut csv = Vec::new();
    Run::new().survey(&survey, Some(Output::stream(&mut csv))).unwrap();
    let (csv, mut wider) = (String::from_utf8(csv).unwrap(), 0);
    assert!(csv.starts_with("index,excess_entropy,excess_entropy_error\n"));
    for (index, value, error) in
        csv.lines().skip(1).filter_map(|line| line.split(',').collect_tuple())
    {
        let (precise, error) =
            (machine(&format!("n6k2id{index}")).measures(), error.parse::<f64>().unwrap());
        assert_close(
            value.parse().unwrap(),
            precise.get(ExcessEntropy),
            error + precise.get(ExcessEntropyError) + 1e-12,
        );
        wider += usize::from(error > 1e-6);
    }
    assert!((1..12).contains(&wider));
}

#[test]
fn a_histogram_counts_the_rows() {
    let survey = Survey::new(&all(4, 2)).with_histogram(&[EntropyRate, MarkovOrder], 0.25).unwrap();
    let bins = Run::new().survey(&survey, None).unwrap()[0].bins().collect_vec();
    assert_eq!(bins.iter().map(|bin| bin.1).sum::<u128>(), 1388);
    for (edges, count) in bins {
        let is_inside = |m: &finitary::Measures| {
            (edges[0]..edges[0] + 0.25).contains(&(m.get(EntropyRate) + 1e-12))
                && m.get(MarkovOrder) == edges[1]
        };
        assert_eq!(
            all(4, 2).machines().map(|machine| machine.measures()).filter(is_inside).count()
                as u128,
            count
        );
    }
}

/// A condition, a bin or a rank needs only rough bounds, and must come out as with fine ones.
#[test]
fn rough_bounds_give_the_answers_of_fine_ones() {
    for selection in
        [all(5, 2).with_range(0..60_000).unwrap(), all(3, 3).with_range(0..2500).unwrap()]
    {
        let survey = Survey::new(&selection).with_measures(&[ExcessEntropy]);
        let rows = |survey: &Survey| {
            let mut csv = Vec::new();
            let histograms = Run::new().survey(survey, Some(Output::stream(&mut csv))).unwrap();
            let row =
                |line: &str| line.split(',').map(|cell| cell.parse::<f64>().unwrap()).collect_vec();
            (String::from_utf8(csv).unwrap().lines().skip(1).map(row).collect_vec(), histograms)
        };
        let binned = survey.clone().with_histogram(&[ExcessEntropy], 0.01).unwrap();
        let (fine, histograms) = rows(&binned);
        assert!(Run::new().survey(&binned, None).unwrap()[0].bins().eq(histograms[0].bins()));

        let above = selection.clone().with_condition("excess_entropy > 1.0137".parse().unwrap());
        let expected = fine.iter().filter(|row| row[1] > 1.0137).count() as u128;
        assert_eq!(Run::new().count(&above.unwrap()).unwrap().machines, expected);

        let least = Run::new()
            .extremes(&survey, finitary::running::Extreme::Min(ExcessEntropy), 20)
            .unwrap();
        let sorted = fine.iter().sorted_by(|a, b| a[1].total_cmp(&b[1])).take(20);
        assert!(least.rows.iter().map(|row| row.0 as f64).eq(sorted.map(|row| row[0])));

        let (rough, _) = rows(&survey.with_tolerance(0.01).unwrap());
        for (fine, rough) in fine.iter().zip(&rough) {
            assert!(rough[2] <= 0.01 && (fine[1] - rough[1]).abs() <= fine[2] + rough[2] + 1e-12);
        }
        assert!(rough.iter().any(|row| row[2] > 1e-3));
    }
}

#[test]
#[cfg(feature = "cli")]
fn any_two_measures_are_plotted_also_from_shards() {
    let sandbox = crate::common::Sandbox::new();
    for (axes, title) in [
        ("entropy_rate,excess_entropy", "excess entropy (bits)"),
        ("markov_order,crypticity", "∞"),
        ("edges,period", "period"),
    ] {
        let job = format!("survey 4 2 --tolerance 0.001 --axes {axes} --force --plot");
        sandbox.ok(&format!("{job} whole.svg"));
        (0..2).for_each(|i| {
            drop(sandbox.ok(&format!("{job} part.svg --shard {i}/2 --checkpoint {axes}{i}")))
        });
        sandbox.ok(&format!("merge {axes}0 {axes}1 --force --plot merged.svg"));
        assert_eq!(sandbox.read("whole.svg"), sandbox.read("merged.svg"));
        assert!(String::from_utf8(sandbox.read("whole.svg")).unwrap().contains(title));
    }
    sandbox.fails("survey 4 2 --plot a.svg --axes edges", 2, "two measures");
    sandbox.fails("survey 4 2 --tolerance 0", 2, "--tolerance must be");
}
