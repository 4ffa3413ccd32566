//! Fitted probabilities, sets of data that may differ, and machines side by side.

use crate::common::{assert_close, up_to};
use crate::filtering::{random_process, series_of};
use finitary::inference::FittedEdge;
use finitary::{Automaton, FilterOptions, InferOptions, Process, Run, Series};

fn named(name: &str, probabilities: &[f64]) -> Process {
    let automaton = Automaton::parse(name, None).unwrap();
    let weighted = if probabilities.is_empty() {
        automaton
    } else {
        automaton.with_probabilities(probabilities).unwrap()
    };
    weighted.process().unwrap()
}

fn simulated(process: &Process, parts: u64, length: usize, seed: u64) -> Series {
    let parts: Vec<_> =
        (0..parts).map(|nth| process.simulate(seed << 16 | nth).take(length).collect()).collect();
    series_of(process, &parts)
}

#[test]
fn the_intervals_of_edges_hold_the_truth() {
    for (parts, length) in [(1, 2000), (1, 200), (40, 25)] {
        let (mut held, mut all) = (0, 0);
        for seed in 0..500 {
            let source = random_process(1 + seed as usize % 4, 2 + seed as usize % 2, seed);
            let fitted = source.fit(&simulated(&source, parts, length, seed), 1.0).unwrap();
            assert_close(
                fitted.fit.edges.iter().map(|edge| edge.count).sum(),
                (parts as usize * (length - usize::from(parts > 1))) as f64,
                1e-6,
            );
            for (edge, (.., p)) in
                fitted.fit.edges.iter().zip(source.edges()).filter(|(_, truth)| truth.3 < 1.0)
            {
                (held, all) = (held + u32::from(edge.lower <= p && p <= edge.upper), all + 1);
            }
        }
        let share = f64::from(held) / f64::from(all);
        println!("{parts} series of {length}: {held} of {all}, {share:.3}");
        assert!((0.92..=0.98).contains(&share), "{parts} series of {length}: {share}");
    }
}

#[test]
fn a_change_on_one_edge_is_found_and_chance_is_not() {
    // The state with a choice has two thirds of the visits or a little less, which is about 1000.
    let (before, after) = (named("even", &[0.3, 0.7, 1.0]), named("even", &[0.5, 0.5, 1.0]));
    for parts in [1, 30] {
        let (mut false_alarms, mut found) = (0, 0);
        for seed in 0..300 {
            let set = |source: &Process, length: usize, nth: u64| {
                (nth.to_string(), simulated(source, parts, length / parts as usize, 3 * seed + nth))
            };
            let contrast = |second| {
                Automaton::from(&before).contrast(&[set(&before, 1700, 0), second], 1.0).unwrap()
            };
            false_alarms += u32::from(contrast(set(&before, 1700, 1)).log_bayes_factor > 3.0);
            let changed = contrast(set(&after, 1500, 2));
            found += u32::from(changed.log_bayes_factor > 3.0);
            assert_eq!(changed.differences.len(), 2);
        }
        println!("{parts} series a set: {false_alarms} false alarms and {found} finds in 300");
        assert!(false_alarms < 15 && found > 285, "{false_alarms}, {found}");
    }
}

#[test]
fn the_edge_that_changed_comes_first() {
    let sources = [0.5, 0.2].map(|p| named("rrxor", &[0.5, 0.5, p, 1.0 - p, 0.5, 0.5, 1.0, 1.0]));
    let sets = [0, 1].map(|nth| (nth.to_string(), simulated(&sources[nth], 1, 5000, nth as u64)));
    let contrast = Automaton::from(&sources[0]).contrast(&sets, 1.0).unwrap();
    let first = &contrast.together.fit.edges[contrast.differences[0].edge];
    assert_eq!(contrast.together.states[first.from], "A");
    assert!(contrast.sets_differ && contrast.log_bayes_factor > 50.0 && contrast.p_value.is_none());
}

#[test]
fn fit_and_infer_agree() {
    let series = simulated(&named("n2_k2_id14", &[0.9, 0.1, 0.3, 0.7]), 1, 3000, 1);
    let found = Run::new().infer_with(&series, &up_to(finitary::Class::General, 2)).unwrap();
    let (best, chain) = (&found.models[0], Automaton::markov_chain(1, &[&series]).unwrap());
    let fitted = best.process.fit(&series, 1.0).unwrap();
    assert_close(fitted.fit.log_evidence, best.fit.log_evidence, 1e-9);
    for (edge, FittedEdge { count, lower, upper, .. }) in
        fitted.fit.edges.iter().zip(&best.fit.edges)
    {
        assert!(
            (edge.count - count).abs() + (edge.lower - lower).abs() + (edge.upper - upper).abs()
                < 1e-9
        );
    }
    assert_close(
        chain.fit(&series, 1.0).unwrap().fit.log_evidence,
        found.markov_chain.log_evidence,
        1e-9,
    );
    assert!(
        Automaton::markov_chain(11, &[&series]).unwrap_err().to_string().contains("at most 10")
    );
}

#[test]
fn the_loss_on_held_out_data_is_that_of_the_smoothed_model() {
    let source = named("even", &[0.3, 0.7, 1.0]);
    let symbols: Vec<u8> = source.simulate(3).take(5000).collect();
    let (all, first) = (
        series_of(&source, std::slice::from_ref(&symbols)),
        series_of(&source, &[symbols[..4000].into()]),
    );
    let (mut options, mut smooth) = (InferOptions::default(), FilterOptions::default());
    (options.max_states, smooth.smooth) = (Some(3), true);
    let plain = Run::new().infer_with(&first, &options).unwrap();
    options.holdout = Some(0.2);
    let report = Run::new().infer_with(&all, &options).unwrap();
    let (held, log) = (report.holdout.unwrap(), |series| {
        plain.best().score(series, &smooth).unwrap().log_likelihood
    });
    assert_eq!((report.best(), held.length), (plain.best(), 1000));
    assert_close(held.loss, (log(&first) - log(&all)) / 1000.0 / std::f64::consts::LN_2, 1e-9);
    assert!(held.loss < held.markov_chain_loss);

    let several = Run::new().infer_with(&simulated(&source, 20, 50, 0), &options).unwrap();
    assert_eq!(several.holdout.unwrap().length, 200);
    assert!(several.best().start().is_some() && plain.best().start().is_none());
}

/// The probability of each word of one length, in the order of their digits.
fn words(process: &Process, length: usize) -> Vec<f64> {
    let (first, k) =
        (vec![process.measures().stationary_distribution().to_vec()], process.symbols().len());
    let longer = |weights: &Vec<f64>| {
        let mut next = vec![vec![0.0; weights.len()]; k];
        process.edges().into_iter().for_each(|(p, a, q, chance)| next[a][q] += weights[p] * chance);
        next
    };
    let all = (0..length).fold(first, |all, _| all.iter().flat_map(longer).collect());
    all.iter().map(|weights| weights.iter().sum()).collect()
}

#[test]
fn a_comparison_agrees_with_the_words_themselves() {
    let (mut same_words, mut finite) = (0, 0);
    for seed in 0..150 {
        let pair = [0, 1].map(|side| {
            random_process(1 + (seed as usize / (1 + 3 * side)) % 3, 2, 2 * seed + side as u64)
        });
        let found = pair[0].compare(&pair[1]).unwrap();
        let at = |length: usize| words(&pair[0], length).into_iter().zip(words(&pair[1], length));
        let forbidden = (1..=9).find(|&length| at(length).any(|(p, q)| (p == 0.0) != (q == 0.0)));
        let unequal = (1..=9).find(|&length| at(length).any(|(p, q)| (p - q).abs() > 1e-9));
        assert_eq!(
            (found.same_words, found.same_process),
            (forbidden.is_none(), unequal.is_none())
        );
        assert_eq!(found.witness.as_ref().map(Vec::len), forbidden.or(unequal));
        if let Some((word, [first, second])) = found.witness.zip(found.witness_probabilities) {
            let (p, q) =
                at(word.len()).nth(usize::from_str_radix(&word.concat(), 2).unwrap()).unwrap();
            assert!((p - first).abs() + (q - second).abs() < 1e-12 && p != q);
        }
        let is_finite = !at(9).any(|(p, q)| p > 0.0 && q == 0.0);
        assert_eq!(found.divergence.is_finite(), is_finite, "{seed}");
        if is_finite {
            // A long series has the divergence as the difference of its losses.
            let series = simulated(&pair[0], 1, 200_000, seed);
            let [own, other] = pair
                .each_ref()
                .map(|it| it.score(&series, &FilterOptions::default()).unwrap().loss);
            assert_close(found.divergence, other - own, 0.02);
        }
        assert_eq!(found.reverse_divergence, pair[1].compare(&pair[0]).unwrap().divergence);
        (same_words, finite) =
            (same_words + u32::from(found.same_words), finite + u32::from(is_finite));
    }
    assert!(same_words > 20 && finite > same_words + 10, "{same_words}, {finite}");
}

#[test]
fn known_comparisons() {
    let (coin, golden) = (named("n1_k2_id3", &[]), named("golden-mean", &[]));
    let found = golden.compare(&coin).unwrap();
    assert_close(found.divergence, 1.0 / 3.0, 1e-14);
    assert_eq!(found.reverse_divergence, f64::INFINITY);
    // The chain has the coin's odds for single symbols.
    let chain = named("n2_k2_id14", &[0.6, 0.4, 0.4, 0.6]).compare(&coin).unwrap();
    assert!(chain.same_words && chain.witness.unwrap().len() == 2);
    // Two coins in turn can meet two others in either phase, and the better one counts.
    let turns = |p: f64, q: f64| {
        let edges = [
            ("A", "0", "B", p),
            ("A", "1", "B", 1.0 - p),
            ("B", "0", "A", q),
            ("B", "1", "A", 1.0 - q),
        ];
        Automaton::from_weighted_edges(&edges, None).unwrap().process().unwrap()
    };
    let apart = 0.2 * (0.2f64 / 0.3).log2() + 0.8 * (0.8f64 / 0.7).log2();
    assert_close(turns(0.2, 0.9).compare(&turns(0.9, 0.3)).unwrap().divergence, apart / 2.0, 1e-14);
    assert!(turns(0.2, 0.9).compare(&turns(0.9, 0.2)).unwrap().same_process);

    let large = random_process(200, 3, 1);
    let again = Automaton::read(large.to_csv().as_bytes(), None).unwrap().process().unwrap();
    let same = large.compare(&again).unwrap();
    assert!(
        same.same_process && same.same_words && same.witness.is_none() && same.divergence == 0.0
    );
}
