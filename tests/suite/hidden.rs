//! Hidden Markov models: mixed states, the entropy rate, and their use on data.

use crate::common::{Sandbox, assert_close, input, shares};
use finitary::*;
use itertools::{Itertools, iproduct};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

fn named(name: &str) -> HiddenMarkovModel {
    Presentation::parse(name, None).unwrap().into_hidden().unwrap()
}

/// A ring through the states, and so many other edges from each.
fn random_model(n: usize, k: usize, more: usize, seed: u64) -> HiddenMarkovModel {
    let (mut random, mut entries) = (ChaCha8Rng::seed_from_u64(seed), vec![0.0; k * n * n]);
    for from in 0..n {
        for (nth, p) in shares(more + 1, &mut random).into_iter().enumerate() {
            let to = if nth == 0 { (from + 1) % n } else { random.next_u32() as usize % n };
            entries[(random.next_u32() as usize % k * n + from) * n + to] += p;
        }
    }
    HiddenMarkovModel::from_matrices(n, &entries).unwrap()
}

fn series(symbols: impl IntoIterator<Item = u8>) -> Series {
    Series::new(&symbols.into_iter().map(|symbol| symbol.to_string()).collect_vec(), None).unwrap()
}

#[test]
fn the_known_values_come_out() {
    for (name, count, transient) in [("even", 4, 2), ("golden-mean", 3, 1), ("rrxor", 36, 31)] {
        let found = named(name).mixed_states();
        assert_eq!(found.count, Some(count));
        assert_eq!(found.mixed.iter().filter(|one| one.is_transient.unwrap()).count(), transient);
    }
    let (sns, mess3) = (named("sns").entropy_rate(), named("mess3").entropy_rate());
    assert!(sns.lower <= 0.6778671815 && 0.6778671805 <= sns.upper && sns.upper - sns.lower < 1e-6);
    assert!(mess3.lower <= 1.144726 && 1.144714 <= mess3.upper && mess3.upper - mess3.lower < 1e-4);
}

#[test]
fn beliefs_that_only_converge_are_not_joined() {
    let noisy = |noise: f64| {
        let emissions = [1.0 - noise, noise, noise, 1.0 - noise];
        HiddenMarkovModel::from_emissions(&[0.7, 0.3, 0.4, 0.6], &emissions, None).unwrap()
    };
    // After a 0, each 1 takes the belief nearer to a limit, by the factor `slow` over `fast`.
    let renewal = |slow: f64, fast: f64| {
        let entries = [0.0, 0.0, 1.0 - fast, 0.0, slow, 1.0 - slow, 0.0, fast];
        HiddenMarkovModel::from_matrices(2, &entries).unwrap()
    };
    let mut models = vec![named("sns"), named("mess3"), renewal(0.3, 0.6), renewal(0.9, 0.01)];
    models.extend((1..=11).map(|digits| noisy(0.1f64.powi(digits))));
    for model in models {
        assert!(model.epsilon_machine().is_none(), "{:?}", model.edges());
        assert_eq!(model.mixed_states().count, None);
    }
    assert_eq!(noisy(0.0).mixed_states().count, Some(3));
    // This one is never sure of its state, and its doubt would underflow.
    let unsure = Automaton::from_weighted_edges(
        &[("A", "0", "A", 0.1), ("A", "1", "B", 0.9), ("B", "0", "B", 0.9), ("B", "1", "A", 0.1)],
        None,
    );
    assert_eq!(
        HiddenMarkovModel::from(&unsure.unwrap().process().unwrap()).mixed_states().count,
        None
    );
}

#[test]
fn a_machine_with_split_states_comes_back() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (n, k) in [(2, 2), (3, 2), (5, 2), (4, 3), (8, 2)] {
        let all = Selection::of_class(Shape::new(n, k).unwrap(), Class::General)
            .with_dirichlet(2.0, 1)
            .unwrap();
        for process in Sampler::new(&all).unwrap().processes(2).take(25) {
            let copies = (0..n).map(|_| 1 + random.next_u32() as usize % 3).collect_vec();
            // Each copy has all the edges of its state, and shares each among the target's copies.
            let mut cloned = Vec::new();
            for (from, a, to, p) in process.edges() {
                for copy in 0..copies[from] {
                    for (other, share) in shares(copies[to], &mut random).into_iter().enumerate() {
                        cloned.push((
                            format!("{from}.{copy}"),
                            a.to_string(),
                            format!("{to}.{other}"),
                            p * share,
                        ));
                    }
                }
            }
            // Or each copy has settled on one edge beforehand.
            let pairs = iproduct!(process.edges(), process.edges()).filter(|(a, b)| a.2 == b.0);
            let decided = pairs.map(|(a, b)| {
                (format!("{}.{}", a.0, a.1), a.1.to_string(), format!("{}.{}", b.0, b.1), b.3)
            });
            for edges in [cloned, decided.collect()] {
                let model = HiddenMarkovModel::from_edges(&edges, Some(process.symbols())).unwrap();
                let found = model.epsilon_machine().unwrap_or_else(|| panic!("{edges:?}"));
                assert_eq!(found.topology(), process.topology());
                assert!(found.compare(&process).unwrap().same_process);
            }
        }
    }
}

#[test]
fn the_mean_surprise_agrees_with_the_bounds() {
    for (n, k, more) in [(2, 2, 5), (3, 3, 4), (6, 2, 3), (40, 2, 2)] {
        let model = random_model(n, k, more, 3);
        let rate = model.entropy_rate();
        let loss = model
            .score(&series(model.simulate(4).take(400_000)), &Default::default())
            .unwrap()
            .loss;
        assert!(rate.lower - 0.005 < loss && loss < rate.upper + 0.005, "{rate:?} {loss}");
        assert_close(rate.estimate, loss, 0.006);
    }
}

/// Every path of states through `word`, with its probability. The first state is the start.
fn paths(model: &HiddenMarkovModel, word: &[u8]) -> Vec<(Vec<usize>, f64)> {
    let starts = model.stationary_distribution().into_iter().enumerate().map(|(q, p)| (vec![q], p));
    word.iter().fold(starts.collect(), |paths, &symbol| {
        iproduct!(paths, model.edges())
            .filter(|((path, _), edge)| {
                path.last() == Some(&edge.0) && edge.1 == usize::from(symbol)
            })
            .map(|((path, p), edge)| ([path, vec![edge.2]].concat(), p * edge.3))
            .collect()
    })
}

#[test]
fn scores_states_and_curves_are_those_of_all_paths() {
    for (seed, (n, more)) in iproduct!(0..6, [(2, 4), (4, 3), (5, 6), (20, 2)]) {
        let (model, options) = (random_model(n, 2, more, seed), FilterOptions::default());
        let word = model.simulate(seed).take(6).collect_vec();
        let (all, data) = (paths(&model, &word), series(word.clone()));
        let total: f64 = all.iter().map(|path| path.1).sum();
        assert_close(model.score(&data, &options).unwrap().log_likelihood, total.ln(), 1e-10);
        let [posterior, path] = [Decoding::Posterior, Decoding::Viterbi]
            .map(|method| model.decode(&data, method, &options).unwrap());
        let share = |at: usize, state: usize| {
            all.iter()
                .filter(|path| path.0[at + 1] == state)
                .map(|path| path.1 / total)
                .sum::<f64>()
        };
        for at in 0..word.len() {
            assert_close(
                posterior.certainty[at],
                (0..n).map(|state| share(at, state)).fold(0.0, f64::max),
                1e-10,
            );
            assert_close(path.certainty[at], share(at, path.states[at].unwrap().into()), 1e-10);
        }
        let sums = all.iter().map(|(path, p)| (path[1..].to_vec(), *p)).into_grouping_map().sum();
        let found = path.states.iter().map(|state| usize::from(state.unwrap())).collect_vec();
        assert_close(sums[&found] / sums.values().copied().fold(0.0, f64::max), 1.0, 1e-10);
    }
    let model = named("mess3");
    let words = (0..4).map(|_| 0..3).multi_cartesian_product();
    let chances = words.map(|word| paths(&model, &word).iter().map(|path| path.1).sum::<f64>());
    let curve = model.curve(20).unwrap();
    assert_close(curve[3].entropy, chances.map(|p| -p * p.log2()).sum(), 1e-9);
    assert_close(curve[19].entropy_rate, 1.14472, 0.01);
}

#[test]
fn a_unifilar_model_gives_the_same_by_either_way() {
    for name in ["even", "rrxor", "butterfly"] {
        let process = Automaton::parse(name, None).unwrap().process().unwrap();
        let model = HiddenMarkovModel::from(&process);
        assert!(model.simulate(5).take(100).eq(process.simulate(5).take(100)));
        // The end is impossible.
        let data = series(process.simulate(1).take(2500).chain([0, 1, 0, 1, 1, 1, 1, 1]));
        for (smooth, method) in
            iproduct!([false, true], [Decoding::Filter, Decoding::Posterior, Decoding::Viterbi])
        {
            let mut options = FilterOptions::default();
            options.smooth = smooth;
            let (ours, theirs) = (
                model.decode(&data, method, &options).unwrap(),
                process.decode(&data, method, &options).unwrap(),
            );
            assert_eq!(
                (&ours.states[20..], &ours.warnings),
                (&theirs.states[20..], &theirs.warnings)
            );
            ours.surprise
                .iter()
                .zip(theirs.surprise)
                .filter(|pair| pair.1.is_finite())
                .for_each(|(a, b)| assert_close(*a, b, 1e-9));
        }
    }
}

#[test]
fn a_state_that_has_become_very_unlikely_is_not_lost() {
    // Only state 1 emits a 2, and each 0 makes it a hundred times less likely.
    let emissions = [1.0, 0.0, 0.0, 0.02, 0.49, 0.49];
    let model =
        HiddenMarkovModel::from_emissions(&[1.0, 0.0, 0.5, 0.5], &emissions, Some(&[0.5, 0.5]))
            .unwrap();
    let (data, options) = (series([0; 3000].into_iter().chain([2])), FilterOptions::default());
    let expected = 3000.0 * 0.01f64.ln() + (0.5f64 * 0.49).ln();
    assert_close(model.score(&data, &options).unwrap().log_likelihood, expected, 1e-7);
    for method in [Decoding::Posterior, Decoding::Viterbi] {
        let found = model.decode(&data, method, &options).unwrap();
        assert!(found.states.iter().all(|&state| state == Some(1)));
        assert!(found.certainty.iter().all(|&certainty| certainty > 0.999_999));
    }
}

#[test]
fn trajectories_hold_the_filter_and_do_not_depend_on_threads() {
    let model = named("mess3");
    let found = Run::new().threads(1).trajectories(&model, 7, 50, 3).unwrap();
    assert_eq!(found, Run::new().threads(5).trajectories(&model, 7, 50, 3).unwrap());
    assert_eq!(found.symbols, model.simulate_each(50, 3).unwrap().take(7).concat());
    let decoded = model
        .decode(&series(found.symbols[50..100].to_vec()), Decoding::Filter, &Default::default())
        .unwrap();
    for at in 0..49 {
        assert_close(
            found.beliefs[3 * (50 + at) + usize::from(decoded.states[at].unwrap())],
            decoded.certainty[at],
            1e-12,
        );
        assert_close(found.predictions[3 * (50 + at)], decoded.odds[3 * (at + 1)], 1e-12);
    }
}

#[test]
fn the_command_takes_such_models() {
    let here = Sandbox::new();
    here.write("sns.csv", input("simple_nonunifilar_source.csv"));
    here.write("cmpy.txt", "A A 1 .5\nA B 1 .5\nB B 1 .5\nB A 0 .5\n");
    here.ok("show sns -o sns.dot");
    here.ok("show sns -o sns.json");
    for given in ["sns", "sns.csv", "cmpy.txt", "sns.dot", "sns.json"] {
        let shown = here.json(&format!("show {given} --mixed-states"));
        assert_eq!(shown["is_unifilar"], false);
        assert!(shown["statistical_complexity"].is_null() && shown["mixed_states"].is_null());
        assert_close(shown["entropy_rate"].as_f64().unwrap(), 0.677867181, 1e-8);
    }
    assert!(
        here.ok("show sns").contains("no end of the recurrent mixed states was found within 1000")
    );
    assert_eq!(here.json("show rrxor --mixed-states")["mixed_states"], 36);
    assert_eq!(here.ok("show even --mixed-states --format dot").matches("dashed").count(), 2);
    here.write("split.csv", "from,symbol,to,p\nA,0,A,.5\nA,1,B,.2\nA,1,C,.3\nB,1,A,1\nC,1,A,1\n");
    assert_eq!(here.json("show split.csv")["common_name"], "even");
    assert_eq!(here.json("compare split.csv even")["same_process"], true);

    here.ok("simulate sns.csv --length 20000 -o data.txt");
    assert_close(here.json("score sns data.txt")["loss"].as_f64().unwrap(), 0.678, 0.01);
    assert_eq!(here.ok("decode sns data.txt --smooth").lines().count(), 20001);
    assert_close(
        here.json("predict sns data.txt --steps 60")["by_series"][0][59]["0"].as_f64().unwrap(),
        0.25,
        1e-9,
    );
    assert_eq!(here.ok("simulate even --count 3 --length 5").len(), 18);
    here.fails("fit sns data.txt", 1, "hmmlearn");
    here.fails("show sns --reverse", 1, "no end");
    here.fails("show sns --beliefs", 2, "SVG");
    here.fails("simulate sns --count 1000000 --length 1000000 -o big.npz", 2, "4 GiB");
    here.write("bad.csv", "from,symbol,to,p\nA,0,A,.5\nA,0,B,.2\nB,1,A,1\n");
    here.fails("show bad.csv", 1, "add up to 0.7");
}
