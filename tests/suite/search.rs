//! Inference of any size.

use crate::common::{Sandbox, assert_close, data, fit_of, general, input, up_to};
use finitary::inference::{Model, Prior};
use finitary::*;
use itertools::Itertools;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

fn series_of(source: &Process, parts: u64, length: usize) -> Series {
    let part = |seed| {
        source.simulate(seed).take(length).map(|s| &source.symbols()[usize::from(s)]).collect_vec()
    };
    Series::several(&(0..parts).map(part).collect_vec(), None).unwrap()
}

fn score(model: &Model) -> f64 {
    model.fit.log_evidence + model.log_prior
}

fn with_effort(effort: f64) -> Search {
    let mut settings = Search::new();
    (settings.effort, settings.samples) = (Some(effort), Some(200));
    settings
}

/// A cycle through all states, and `degree` edges from each on random symbols.
fn sparse_source(states: u32, symbols: u32, degree: u32) -> Process {
    let (mut random, mut edges) = (ChaCha8Rng::seed_from_u64(1), Vec::new());
    for state in 0..states {
        let (first, stride) =
            (random.next_u32() % symbols, 1 + random.next_u32() % (symbols / degree));
        for nth in 0..degree {
            let target = if nth == 0 { state + 1 } else { random.next_u32() } % states;
            let names =
                [state, (first + nth * stride) % symbols, target].map(|name| name.to_string());
            let [from, symbol, to] = names;
            edges.push((
                from,
                symbol,
                to,
                f64::from(2 * nth + 2) / f64::from(degree * (degree + 1)),
            ));
        }
    }
    Automaton::from_weighted_edges(&edges, None).unwrap().process().unwrap()
}

#[track_caller]
fn assert_is_epsilon_machine(process: &Process) {
    assert_eq!(Automaton::from(process).identify().faults, [""; 0]);
}

#[test]
fn a_coin_or_a_die_has_one_state() {
    for (sides, length) in [(1, 50), (2, 5000), (6, 3000), (40, 3000)] {
        let mut random = ChaCha8Rng::seed_from_u64(sides.into());
        let throws = (0..length).map(|_| (random.next_u32() % sides).to_string()).collect_vec();
        let found =
            Run::new().search(&Series::new(&throws, None).unwrap(), &with_effort(0.3)).unwrap();
        assert_eq!(
            (found.models[0].process.states().len(), found.warnings.len()),
            (1, 0),
            "{sides} sides"
        );
    }
}

#[test]
fn the_search_is_as_good_as_scoring_every_candidate() {
    let sampler = Sampler::new(&general(6, 2).with_dirichlet(1.0, 1).unwrap()).unwrap();
    let mut beyond = 0;
    for source in sampler.processes(1).take(4) {
        let (series, mut settings, mut all) =
            (series_of(&source, 1, 20_000), with_effort(0.5), up_to(Class::General, 6));
        (settings.max_states, all.prior) = (Some(6), Some(Prior::Balanced));
        let found = Run::new().search(&series, &settings).unwrap();
        let best = &Run::new().infer_with(&series, &all).unwrap().models[0];
        assert_close(score(&found.models[0]), best.fit.log_evidence + best.log_prior, 1e-6);
        beyond += usize::from(best.states > found.exhaustive_states);
        for model in &found.models {
            let fit = fit_of(model.process.topology().unwrap(), &series, 1.0).unwrap();
            assert_close(model.fit.log_evidence, fit.log_evidence, 1e-6);
        }
    }
    assert!(beyond >= 1);
}

#[test]
fn a_large_source_is_recovered_from_one_series_or_from_many() {
    for (source, parts, length) in
        [(sparse_source(60, 64, 4), 1, 30_000), (sparse_source(20, 8, 3), 2000, 12)]
    {
        let found =
            Run::new().search(&series_of(&source, parts, length), &with_effort(0.1)).unwrap();
        let best = &found.models[0].process;
        assert_eq!(
            (best.states().len(), best.edges().len()),
            (source.states().len(), source.edges().len())
        );
        assert_is_epsilon_machine(best);
        let rate = source.measures().get(Measure::EntropyRate);
        assert_close(found.entropy_rate.mean, rate, 0.02);
        // A short series also costs the bits that tell its state.
        assert_close(found.loss, rate, if parts == 1 { 0.02 } else { 0.25 });
        assert!(found.markov_chain.log_evidence < found.models[0].fit.log_evidence);
    }
}

#[test]
fn absorbing_states_get_a_model_with_no_way_back() {
    let life =
        |nth: usize| ["a".repeat(1 + nth % 5), "b".repeat(1 + nth % 7), "c".repeat(6)].concat();
    let lives = (0..200).map(|nth| life(nth).chars().map(String::from).collect_vec()).collect_vec();
    let alphabet = ["a", "b", "c", "unseen"].map(String::from);
    let found = Run::new()
        .search(&Series::several(&lives, Some(&alphabet)).unwrap(), &with_effort(0.2))
        .unwrap();
    assert!(found.models.iter().all(|model| model.has_transient_states));
    assert!(found.models[0].process.edges().iter().any(|edge| edge.1 == 3));
    assert!(found.loss < 0.6 && !found.entropy_rate.is_known());
}

/// Stops a run at the nth time that it asks.
struct Fuse(AtomicU32);

impl Observer for Fuse {
    fn should_stop(&self) -> bool {
        self.0.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_err()
    }
}

#[test]
fn stored_searches_go_on_with_their_models() {
    let text = std::fs::read(data("v2/fourteen.txt")).unwrap();
    let (sandbox, series) = (Sandbox::new(), Series::read(&text, &Default::default()).unwrap());
    // The first is half done and has no checks. The second is finished, with them.
    for (name, effort) in [("search.ckpt", 3.0), ("search-checked.ckpt", 1.0)] {
        std::fs::copy(data("v2").join(name), sandbox.path(name)).unwrap();
        let run = Run::new().checkpoint(sandbox.path(name));
        let found = run.search(&series, &with_effort(effort)).unwrap();
        assert!(found.models[0].fit.log_evidence > -2971.86 && found.is_settled == Some(false));
    }
}

#[test]
fn a_stored_search_keeps_the_change_that_its_checks_found() {
    let sandbox = Sandbox::new();
    std::fs::copy(data("v2/search-change.ckpt"), sandbox.path("c")).unwrap();
    let series = Series::read(&input("coin_that_changes.txt"), &Default::default()).unwrap();
    let found =
        Run::new().checkpoint(sandbox.path("c")).search(&series, &with_effort(0.3)).unwrap();
    assert_eq!(found.change_at.unwrap().position, 4993);
    assert_close(found.models[0].fit.log_evidence, -6112.173149, 1e-6);
}

#[test]
fn neither_threads_nor_interruptions_change_the_result() {
    assert_is_repeatable(series_of(&sparse_source(25, 20, 5), 30, 60));
    let [outputs, inputs] = ["five_stage_sticky_chain.txt", "coin_that_changes.txt"]
        .map(|name| Series::read(&input(name)[..800], &Default::default()).unwrap());
    assert_is_repeatable(outputs.with_inputs(&inputs, false).unwrap());
    let changing = &input("coin_that_changes.txt")[4000..6000];
    assert_is_repeatable(Series::read(changing, &Default::default()).unwrap());
}

fn assert_is_repeatable(series: Series) {
    let settings = with_effort(0.4);
    let expected = Run::new().threads(1).search(&series, &settings).unwrap();
    assert_eq!(Run::new().threads(5).search(&series, &settings).unwrap(), expected);
    let sandbox = Sandbox::new();
    for life in 0.. {
        let run = Run::new()
            .checkpoint(sandbox.path("c"))
            .observer(Arc::new(Fuse((2 + life / 4).into())));
        match run.search(&series, &settings) {
            // The small sizes are scored before there is a checkpoint, and the stretches after its last round.
            Err(Error::Interrupted) => {
                assert!(!sandbox.path("c").exists() || Status::read(sandbox.path("c")).is_ok())
            }
            found => {
                assert!(found.unwrap() == expected && life > 1, "life {life}");
                break;
            }
        }
    }
    assert!(Status::read(sandbox.path("c")).unwrap().is_finished());
    let mut other = settings;
    other.seed = Some(1);
    assert!(Run::new().checkpoint(sandbox.path("c")).search(&series, &other).is_err());
}

#[cfg(feature = "cli")]
#[test]
fn the_command_searches_unless_it_is_given_a_size() {
    let sandbox = Sandbox::new();
    sandbox.write("x", input("five_stage_sticky_chain.txt"));
    let found = sandbox.json("infer x --save m.csv --draw m.svg");
    assert_eq!((&found["models"][0]["states"], &found["prior"]), (&5.into(), &"balanced".into()));
    assert!(
        found["models"][0]["posterior"].is_null() && found["exhaustive_states"].as_u64() < Some(5)
    );
    assert_close(found["entropy_rate"]["mean"].as_f64().unwrap(), 0.39, 0.02);
    assert_eq!(sandbox.json("show m.csv")["name"], found["models"][0]["name"]);
    let exhaustive = sandbox.json("infer x --max-states 2");
    assert!(exhaustive.as_object().unwrap().keys().all(|key| found.get(key).is_some()));
    assert!(sandbox.ok("infer x --effort 0.1").contains("a better one may exist"));

    let held = sandbox.json("infer x --search --max-states 4");
    assert!(
        held["models"][0]["states"] == 4
            && held["warnings"].to_string().contains("raise --max-states")
    );
    for (options, cause) in [
        ("--search --max-states 256", "1 to 255"),
        ("--effort 0", "0.01"),
        ("--effort 2 --max-states 2", "--search"),
        ("--class topological", "general"),
        ("--shard 0/2", "--shard"),
        ("--max-states 12", "--search"),
    ] {
        sandbox.fails(&format!("infer x -q {options}"), 2, cause);
    }

    sandbox.write("song", input("song_with_rare_syllables.txt"));
    let song = sandbox.json("infer song --each-line --effort 0.1 --save song.json");
    assert!(song["alphabet"].as_array().unwrap().len() > 16 && song["models"][0]["name"].is_null());
    assert!(sandbox.ok("simulate song.json --length 20 --count 9").len() > 20);
}
