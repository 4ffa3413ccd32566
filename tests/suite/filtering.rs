//! Scores, decodings and predictions, beside a sum over all paths.

use crate::common::assert_close;
use finitary::{Automaton, Class, Decoding, Ensemble, FilterOptions, Process, Series};
use itertools::Itertools;
use std::f64::consts::LN_2;

pub fn random_process(states: usize, symbols: usize, seed: u64) -> Process {
    let all = Ensemble::new(states, symbols, Class::General).unwrap().with_full_alphabet();
    all.with_dirichlet(2.0).unwrap().automata(seed).next().unwrap().process().unwrap()
}

pub fn series_of(process: &Process, parts: &[Vec<u8>]) -> Series {
    let name = |&symbol: &u8| process.symbols().get(usize::from(symbol)).map_or("new", |it| it);
    let named: Vec<Vec<_>> = parts.iter().map(|part| part.iter().map(name).collect()).collect();
    Series::several(&named, None).unwrap()
}

fn options(smooth: bool, start: Option<&str>) -> FilterOptions {
    let mut options = FilterOptions::default();
    options.smooth = smooth;
    options.exact = !smooth;
    options.start = start.map(String::from);
    options
}

/// A hidden Markov model as the probability of each symbol, state and target.
struct Plain {
    start: Vec<f64>,
    steps: Vec<Vec<Vec<f64>>>,
}

impl Plain {
    fn exact(process: &Process, start: Vec<f64>) -> Self {
        let n = start.len();
        let mut steps = vec![vec![vec![0.0; n]; n]; process.symbols().len()];
        process.edges().into_iter().for_each(|(p, a, q, chance)| steps[a][p][q] = chance);
        Self { start, steps }
    }

    /// By the manual's words, with a last symbol that the process lacks.
    fn smoothed(process: &Process, start: Vec<f64>) -> Self {
        let (n, k, counts) = (start.len(), process.symbols().len(), process.counts().unwrap());
        let edges: Vec<_> =
            process.edges().into_iter().zip(counts).map(|((p, a, q, _), c)| (p, a, q, c)).collect();
        let sum = |test: &dyn Fn(usize, usize, usize) -> bool, value: &dyn Fn(f64) -> f64| -> f64 {
            edges.iter().filter(|e| test(e.0, e.1, e.2)).map(|e| value(e.3)).sum()
        };
        let chance = |a: usize, p: usize, q: usize| {
            let share = (sum(&|_, b, _| b == a, &|c| c) + 0.5)
                / (sum(&|_, _, _| true, &|c| c) + 0.5 * k as f64);
            let seen = sum(&|from, _, _| from == p, &|c| c.min(1.0)).max(1.0);
            let emission = (sum(&|from, b, _| (from, b) == (p, a), &|c| c) + seen * share)
                / (sum(&|from, _, _| from == p, &|c| c) + seen);
            let entry = |q: usize| match a < k {
                true => sum(&|_, b, to| (b, to) == (a, q), &|c| c + 0.5 / n as f64),
                false => sum(&|from, _, _| from == q, &|c| c) + 0.5,
            };
            let entry = entry(q) / (0..n).map(entry).sum::<f64>();
            emission
                * edges.iter().find(|e| (e.0, e.1) == (p, a)).map_or(entry, |e| {
                    let leak = 10.0 / (e.3 + 1000.0);
                    (1.0 - leak) * f64::from(e.2 == q) + leak * entry
                })
        };
        let steps =
            (0..=k).map(|a| (0..n).map(|p| (0..n).map(|q| chance(a, p, q)).collect()).collect());
        Self { start, steps: steps.collect() }
    }

    /// Every possible path with its start, and its probability together with the word.
    fn paths(&self, word: &[u8]) -> Vec<(Vec<usize>, f64)> {
        let first = self.start.iter().enumerate().map(|(state, &p)| (vec![state], p)).collect();
        word.iter().fold(first, |paths: Vec<(Vec<usize>, f64)>, &symbol| {
            let longer = paths.iter().flat_map(|(path, p)| {
                let row = self.steps[usize::from(symbol)][path[path.len() - 1]].iter().enumerate();
                row.map(move |(next, chance)| ([&path[..], &[next]].concat(), p * chance))
            });
            longer.filter(|path| path.1 > 0.0).collect()
        })
    }

    fn probability(&self, word: &[u8]) -> f64 {
        self.paths(word).iter().map(|path| path.1).sum()
    }

    /// Of each state after `at` symbols, given the whole word.
    fn posterior(&self, word: &[u8], at: usize) -> Vec<f64> {
        let (mut odds, total) = (vec![0.0; self.start.len()], self.probability(word));
        self.paths(word).iter().for_each(|(path, p)| odds[path[at]] += p / total);
        odds
    }
}

fn check(process: &Process, options: &FilterOptions, plain: &Plain, word: &[u8]) {
    let (series, k) = (series_of(process, &[word.into()]), process.symbols().len());
    let possible =
        (1..=word.len()).take_while(|&end| plain.probability(&word[..end]) > 0.0).count();
    let score = process.score(&series, options).unwrap();
    assert_close(score.log_likelihood, plain.probability(word).ln(), 1e-10);
    assert_eq!(score.by_series[0].impossible_at, (possible < word.len()).then_some(possible + 1));

    let (whole, after) = (&word[..possible], |end: usize, more: &[u8]| {
        plain.probability(&[&word[..end], more].concat()) / plain.probability(&word[..end])
    });
    for method in [Decoding::Filter, Decoding::Posterior, Decoding::Viterbi] {
        let found = process.decode(&series, method, options).unwrap();
        let states: Vec<usize> = found.states.iter().flatten().map(|&state| state.into()).collect();
        assert_eq!((found.states.len(), states.len()), (word.len(), possible));
        for (at, &state) in states.iter().enumerate() {
            let odds = plain
                .posterior(if method == Decoding::Filter { &word[..=at] } else { whole }, at + 1);
            assert_close(found.certainty[at], odds[state], 1e-10);
            assert!(
                method == Decoding::Viterbi
                    || odds.iter().all(|&other| other <= odds[state] + 1e-10)
            );
            assert_close(found.surprise[at], -after(at, &word[at..=at]).ln() / LN_2, 1e-9);
            (0..k).for_each(|a| assert_close(found.odds[at * k + a], after(at, &[a as u8]), 1e-10));
        }
        if method == Decoding::Viterbi {
            let paths = plain.paths(whole).into_iter().map(|(path, p)| (path[1..].to_vec(), p));
            let sums = paths.into_grouping_map().sum();
            assert_close(sums[&states] / sums.values().copied().fold(0.0, f64::max), 1.0, 1e-10);
        }
        assert!(found.surprise.get(possible).is_none_or(|&bits| bits == f64::INFINITY));
    }
    let odds = &process.predict(&series, 2, options).unwrap().by_series[0];
    assert_eq!(odds.is_some(), possible == word.len());
    for (odds, a) in odds.iter().flat_map(|odds| (0..k as u8).map(move |a| (odds, a))) {
        assert_close(odds[usize::from(a)], after(possible, &[a]), 1e-10);
        let second = (0..k as u8).map(|between| after(possible, &[between, a])).sum();
        assert_close(odds[k + usize::from(a)], second, 1e-10);
    }
}

#[test]
fn a_machine_gives_what_the_sum_over_its_paths_does() {
    let mut impossible = 0;
    for seed in 0..240 {
        let (n, k) = (1 + seed as usize % 6, 2 + seed as usize / 6 % 2);
        let process = random_process(n, k, seed);
        // Every third word is from another machine.
        let source = random_process(n, k, seed + u64::from(seed % 3 == 0));
        let word: Vec<u8> = source.simulate(seed).take(1 + seed as usize % 23).collect();
        let stationary =
            Plain::exact(&process, process.measures().stationary_distribution().into());
        check(&process, &options(false, None), &stationary, &word);
        let from_last =
            Plain::exact(&process, (1..=n).map(|state| f64::from(state == n)).collect());
        check(&process, &options(false, Some(&process.states()[n - 1])), &from_last, &word);
        impossible += usize::from(stationary.probability(&word) == 0.0);
    }
    assert!((10..120).contains(&impossible), "{impossible}");
}

#[test]
fn so_does_a_smoothed_one() {
    for seed in 0..60 {
        let (n, k) = (1 + seed as usize % 3, 2 + seed as usize / 3 % 2);
        let source = random_process(n, k, seed);
        let data = series_of(&source, &[source.simulate(seed).take(40).collect()]);
        let process = source.fit(&data, 1.0).unwrap().process.unwrap();
        let plain = Plain::smoothed(&process, process.measures().stationary_distribution().into());
        let mut word: Vec<u8> =
            random_process(1, k + 1, seed).simulate(0).take(seed as usize % 5).collect();
        word.insert(0, 0);
        check(&process, &options(true, None), &plain, &word);
    }
}

/// The backward pass goes by blocks, which must not show.
#[test]
fn a_smoothed_belief_finds_the_state_again() {
    let source = Automaton::parse("rrxor", None).unwrap().process().unwrap();
    let clean: Vec<u8> = source.simulate(1).take(3073).collect();
    let truth = source
        .decode(
            &series_of(&source, std::slice::from_ref(&clean)),
            Decoding::Viterbi,
            &options(false, None),
        )
        .unwrap();
    // One symbol is lost, and another is new.
    let spoilt = [&clean[..1000], &clean[1001..2047], &[2], &clean[2048..]].concat();
    for method in [Decoding::Filter, Decoding::Posterior, Decoding::Viterbi] {
        let found = source
            .decode(
                &series_of(&source, std::slice::from_ref(&spoilt)),
                method,
                &options(true, None),
            )
            .unwrap();
        assert!(found.surprise.iter().all(|bits| bits.is_finite()) && found.surprise[2046] > 10.0);
        assert_eq!(found.states[1100..2040], truth.states[1101..2041], "{method}");
        assert_eq!(found.states[2150..], truth.states[2151..], "{method}");
    }
}

/// The start that the first symbols make less likely than any number is the only one that can end the series.
#[test]
fn no_state_is_lost_to_underflow() {
    let edges = [
        ("A", "0", "A", 0.999),
        ("A", "1", "B", 0.001),
        ("B", "0", "B", 0.001),
        ("B", "2", "A", 0.999),
    ];
    let process = Automaton::from_weighted_edges(&edges, None).unwrap().process().unwrap();
    let series = series_of(&process, &[[vec![0; 5000], vec![2]].concat()]);
    let expected = (0.001f64 / 1.0).ln() + 5000.0 * 0.001f64.ln() + 0.999f64.ln();
    assert_close(
        process.score(&series, &options(false, None)).unwrap().log_likelihood,
        expected,
        1e-7,
    );
    let states =
        process.decode(&series, Decoding::Posterior, &options(false, None)).unwrap().states;
    assert_eq!(process.states()[usize::from(states[0].unwrap())], "B");
}

#[test]
fn symbols_are_matched_by_name() {
    let coin = [("A", "rain", "A", 0.25), ("A", "sun", "A", 0.75)];
    let coin = Automaton::from_weighted_edges(&coin, None).unwrap().process().unwrap();
    let score = |values: &[&str], smooth| {
        coin.score(&Series::new(values, None).unwrap(), &options(smooth, None))
    };
    assert_close(score(&["sun"], false).unwrap().log_likelihood, 0.75f64.ln(), 1e-15);
    for (values, smooth) in [(["0", "1"], false), (["0", "1"], true), (["fog", "sun"], false)] {
        let cause = score(&values, smooth).unwrap_err().to_string();
        assert!(cause.contains(&values.join(", ")) && cause.contains("rain, sun"), "{cause}");
    }
    let met = score(&["fog", "sun"], true).unwrap();
    assert!(met.loss.is_finite() && met.warnings[0].contains("fog"));
}
