//! Models with transient states, starts and gaps, against a sum over all paths.

use crate::common::{Sandbox, assert_close, below, input, shares};
use finitary::models::Source;
use finitary::*;
use itertools::Itertools;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::SeedableRng;
use std::collections::BTreeMap;

const SYMBOLS: [&str; 3] = ["a", "b", "c"];

/// A state, a symbol, a target and a probability.
type Edge = (usize, usize, usize, f64);

/// A model as plain numbers. It begins before its first symbol, or by the edges of a further state.
struct Plain {
    edges: Vec<Edge>,
    start: Vec<f64>,
}

impl Plain {
    /// Edges mostly lead onward, so there are transient states, closed classes, and at times an end.
    fn random(trial: usize, random: &mut ChaCha8Rng) -> Self {
        let n = 2 + trial % 4;
        let live = n - usize::from(trial.is_multiple_of(5));
        let has_first_symbols = trial.is_multiple_of(3);
        let mut edges = Vec::new();
        for from in (0..live).chain(has_first_symbols.then_some(n)) {
            let count = if from == 0 { 3 } else { 1 + below(3, random) };
            let mut own = Vec::new();
            for nth in 0..count {
                let is_free = from == n || below(5, random) == 0;
                let to = if from == 0 && nth == 0 {
                    n - 1
                } else if is_free {
                    below(n, random)
                } else {
                    from + below(n - from, random)
                };
                own.push((if trial % 8 < 4 || from == 0 { nth } else { below(3, random) }, to));
            }
            let own = own.into_iter().unique().collect_vec();
            let weights = shares(own.len(), random);
            edges.extend(
                own.into_iter().zip(weights).map(|((symbol, to), p)| (from, symbol, to, p)),
            );
        }
        let mut start = if has_first_symbols { vec![0.0; n] } else { shares(live, random) };
        start.resize(n, 0.0);
        start.push(f64::from(has_first_symbols));
        Self { edges, start }
    }

    fn name(&self, state: usize) -> String {
        if state + 1 == self.start.len() { "start".into() } else { format!("s{state}") }
    }

    fn to_csv(&self) -> String {
        let row = |&(from, symbol, to, p): &Edge| {
            format!(
                "{},{},{},{p},{}\n",
                self.name(from),
                SYMBOLS[symbol],
                self.name(to),
                self.start[from]
            )
        };
        "from,symbol,to,probability,start_probability\n".to_string()
            + &self.edges.iter().map(row).join("")
    }

    /// The probability of each path of the states after the symbols.
    fn paths(&self, word: &[Option<usize>]) -> BTreeMap<Vec<usize>, f64> {
        let mut paths =
            self.start.iter().enumerate().map(|(state, &p)| (vec![state], p)).collect_vec();
        for symbol in word {
            let onward = |(path, p): &(Vec<usize>, f64)| {
                let fits = |edge: &&Edge| {
                    Some(&edge.0) == path.last() && symbol.is_none_or(|seen| seen == edge.1)
                };
                self.edges
                    .iter()
                    .filter(fits)
                    .map(|&(_, _, to, q)| ([&path[..], &[to]].concat(), p * q))
                    .collect_vec()
            };
            paths = paths.iter().flat_map(onward).collect();
        }
        let mut sums = BTreeMap::new();
        for (path, p) in paths.into_iter().filter(|(_, p)| *p > 0.0) {
            *sums.entry(path[1..].to_vec()).or_default() += p;
        }
        sums
    }
}

fn series_of(word: &[Option<usize>]) -> Series {
    let mut format = SeriesFormat::default();
    format.keep_missing = true;
    format.missing = vec!["?".into()];
    format.alphabet = Some(SYMBOLS.map(String::from).into());
    let text = word.iter().map(|symbol| symbol.map_or("?", |seen| SYMBOLS[seen])).join(" ");
    Series::read(text.as_bytes(), &format).unwrap()
}

/// The same model by each way of applying it.
#[allow(clippy::large_enum_variant)]
enum Model {
    Process(Process),
    Hidden(HiddenMarkovModel),
}

impl Model {
    fn read(text: &str) -> Vec<Self> {
        let read = Presentation::read(text.as_bytes(), None)
            .unwrap_or_else(|error| panic!("{text}{error}"));
        let process =
            read.clone().into_unifilar().ok().map(|it| Self::Process(it.with_all_states()));
        process.into_iter().chain([Self::Hidden(read.into_hidden().unwrap())]).collect()
    }

    fn names(&self) -> (&[String], &[String]) {
        match self {
            Self::Process(it) => (it.states(), it.symbols()),
            Self::Hidden(it) => (it.states(), it.symbols()),
        }
    }

    fn to_file(&self, name: &str) -> String {
        match self {
            Self::Process(it) => it.to_file(name).0,
            Self::Hidden(it) => it.to_file(name).0,
        }
    }

    fn check(&self, plain: &Plain, word: &[Option<usize>]) -> bool {
        let (series, options) = (series_of(word), FilterOptions::default());
        let methods = [Decoding::Posterior, Decoding::Viterbi];
        let (score, [posterior, viterbi], next) = match self {
            Self::Process(it) => (
                it.score(&series, &options),
                methods.map(|how| it.decode(&series, how, &options).unwrap()),
                it.predict(&series, 1, &options),
            ),
            Self::Hidden(it) => (
                it.score(&series, &options),
                methods.map(|how| it.decode(&series, how, &options).unwrap()),
                it.predict(&series, 1, &options),
            ),
        };
        let paths = plain.paths(word);
        let total: f64 = paths.values().sum();
        assert_close(score.unwrap().log_likelihood, total.ln(), 1e-9);
        if total == 0.0 {
            return false;
        }
        let (states, symbols) = self.names();
        let number = |state: &Option<u16>| {
            states[usize::from(state.unwrap())][1..].parse::<usize>().unwrap()
        };
        let best = paths.values().copied().fold(0.0, f64::max);
        assert_close(paths[&viterbi.states.iter().map(number).collect_vec()] / best, 1.0, 1e-9);
        for at in 0..word.len() {
            let share = |state| {
                paths.iter().filter(|(path, _)| path[at] == state).map(|(_, p)| p).sum::<f64>()
                    / total
            };
            assert_close(posterior.certainty[at], share(number(&posterior.states[at])), 1e-9);
            assert_close(
                posterior.certainty[at],
                (0..plain.start.len()).map(share).fold(0.0, f64::max),
                1e-9,
            );
        }
        for (name, &found) in symbols.iter().zip(next.unwrap().by_series[0].as_ref().unwrap()) {
            let longer = [word, &[SYMBOLS.iter().position(|symbol| symbol == name)]].concat();
            assert_close(found, plain.paths(&longer).values().sum::<f64>() / total, 1e-9);
        }
        true
    }
}

#[test]
fn each_model_and_each_saved_copy_gives_the_sum_over_all_paths() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut possible = 0;
    for trial in 0..240 {
        let plain = Plain::random(trial, &mut random);
        let given = Model::read(&plain.to_csv());
        let saved = given
            .iter()
            .cartesian_product(["m.csv", "m.json", "m.dot"])
            .flat_map(|(model, name)| Model::read(&model.to_file(name)))
            .collect_vec();
        for _ in 0..6 {
            let length = 1 + below(5, &mut random);
            let symbol = |at| {
                Some(below(4, &mut random).saturating_sub(1))
                    .filter(|_| at + 1 == length || below(4, &mut random) > 0)
            };
            let word = (0..length).map(symbol).collect_vec();
            for model in given.iter().chain(&saved) {
                assert_eq!(model.names().0, given[0].names().0, "{}", plain.to_csv());
                possible += usize::from(model.check(&plain, &word));
            }
        }
    }
    assert!(possible > 5000, "{possible}");
}

#[test]
fn a_simulation_begins_at_the_start() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for trial in 0..30 {
        let plain = Plain::random(trial, &mut random);
        let model =
            Presentation::read(plain.to_csv().as_bytes(), None).unwrap().into_hidden().unwrap();
        let counts = model
            .simulate_each(2, 0)
            .unwrap()
            .take(4000)
            .map(|series| series.into_iter().collect_vec())
            .counts();
        for (word, count) in counts.into_iter().filter(|(word, _)| word.len() == 2) {
            let word = word.iter().map(|&symbol| Some(symbol.into())).collect_vec();
            assert_close(count as f64 / 4000.0, plain.paths(&word).values().sum(), 0.035);
        }
    }
}

#[test]
fn the_start_of_a_model_with_emissions_is_saved() {
    let model = HiddenMarkovModel::from_emissions(
        &[0.5, 0.5, 0.01, 0.99],
        &[1.0, 0.0, 0.0, 1.0],
        Some(&[1.0, 0.0]),
    )
    .unwrap();
    let series = Series::new(&["0", "0", "1"], None).unwrap();
    for name in ["m.csv", "m.json", "m.dot"] {
        let again = Presentation::read(model.to_file(name).0.as_bytes(), None)
            .unwrap()
            .into_hidden()
            .unwrap();
        assert_close(
            again.score(&series, &FilterOptions::default()).unwrap().log_likelihood,
            0.25f64.ln(),
            1e-12,
        );
    }
    let drawn = Run::new().trajectories(&model, 50, 2, 0).unwrap();
    assert!(drawn.symbols.iter().step_by(2).all(|&first| first == 0));
}

#[test]
fn viterbi_sums_over_the_state_before_the_first_symbol() {
    let model =
        HiddenMarkovModel::from_emissions(&[0.9, 0.1, 0.5, 0.5], &[0.1, 0.9, 0.9, 0.1], None)
            .unwrap();
    let found = model.decode(
        &Series::new(&["0"], None).unwrap(),
        Decoding::Viterbi,
        &FilterOptions::default(),
    );
    assert_eq!(found.unwrap().states, [Some(1)]);
}

#[test]
fn a_gambler_is_ruined_as_the_formula_says() {
    let step =
        |from: i32, by: i32, p: f64| (from.to_string(), by.to_string(), (from + by).to_string(), p);
    let edges = (1..10).flat_map(|from| [step(from, 1, 0.5), step(from, -1, 0.5)]).collect_vec();
    let process = Automaton::from_weighted_edges(&edges, None).unwrap().process().unwrap();
    let found = Source::from(&process).absorption().unwrap();
    let rich = found.closed_classes.iter().position(|class| class.states == ["10"]).unwrap();
    assert_eq!((found.closed_classes.len(), found.transient_states.len()), (2, 9));
    for state in found.transient_states {
        let stake: f64 = state.state.parse().unwrap();
        assert_close(state.probabilities[rich], stake / 10.0, 1e-12);
        assert_close(state.mean_steps, stake * (10.0 - stake), 1e-10);
    }
}

#[cfg(feature = "cli")]
#[test]
fn the_command_keeps_every_state() {
    let here = Sandbox::new();
    here.write("ratings.csv", input("ratings.csv"));
    here.write("path", "good fair poor");
    let log = |args: &str| here.json(args)["log_likelihood"].as_f64().unwrap();
    assert_close(
        log("score ratings.csv --chain path --start good"),
        (0.9f64 * 0.08 * 0.08).ln(),
        1e-12,
    );
    assert_close(log("score ratings.csv --chain path"), (0.08f64 * 0.08).ln(), 1e-12);
    assert!(here.ok("predict ratings.csv --chain path --start good").contains("0.2000"));
    here.write("gap", "good NA poor");
    assert_close(
        log("score ratings.csv --chain gap"),
        (0.9f64 * 0.02 + 0.08 * 0.08 + 0.02 * 0.6).ln(),
        1e-12,
    );
    let shown = here.json("show ratings.csv --chain");
    assert_eq!(
        (shown["states"].as_u64(), shown["transient_states"].as_array().unwrap().len()),
        (Some(1), 3)
    );
    for file in ["m.csv", "m.json", "m.dot"] {
        here.ok(&format!("show ratings.csv --chain -o {file}"));
        assert_close(log(&format!("score {file} path")), (0.08f64 * 0.08).ln(), 1e-12);
    }
    here.fails("simulate ratings.csv --chain", 2, "--start");
    assert!(
        here.ok("simulate ratings.csv --chain --start good --length 500")
            .trim_end()
            .ends_with("default")
    );

    here.write("hmm.csv", input("left_to_right.csv"));
    here.write("data", "a a a a b b");
    let decoded = here.ok("decode hmm.csv data --start A");
    assert_eq!(decoded.matches(['A', 'B']).join(""), "AAAABB");
    let refused = here.run("decode hmm.csv data");
    assert!(
        !refused.status.success() && String::from_utf8_lossy(&refused.stderr).contains("--start")
    );
}
