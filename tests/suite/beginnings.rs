//! Series that begin and end: what a fit and an inference make of them.

use crate::common::{Sandbox, assert_close, below, data, input, shares, unit, up_to};
use finitary::inference::{Fit, Fitted};
use finitary::running::Shard;
use finitary::*;
use itertools::Itertools;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::SeedableRng;

const FAR_FROM_STATIONARY: [f64; 3] = [0.9, 0.08, 0.02];
const STEPS: [[f64; 3]; 3] = [[0.5, 0.3, 0.2], [0.15, 0.6, 0.25], [0.1, 0.2, 0.7]];

fn draw(weights: &[f64], random: &mut ChaCha8Rng) -> usize {
    let mut left = unit(random);
    let is_spent = |weight: &f64| {
        left -= weight;
        left <= 0.0
    };
    weights.iter().position(is_spent).unwrap_or(0)
}

fn panel(
    first: &[f64],
    subjects: usize,
    waves: usize,
    random: &mut ChaCha8Rng,
) -> Vec<Vec<String>> {
    let subject = |_| {
        let path = std::iter::successors(Some(draw(first, random)), |&last| {
            Some(draw(&STEPS[last], random))
        });
        path.take(waves).map(|state| state.to_string()).collect()
    };
    (0..subjects).map(subject).collect()
}

fn several(parts: &[Vec<String>]) -> Series {
    Series::several(parts, None).unwrap()
}

fn lines(text: &[u8]) -> Series {
    let mut format = SeriesFormat::default();
    format.each_line = true;
    Series::read(text, &format).unwrap()
}

fn chain(order: usize, series: &Series) -> Fitted {
    Automaton::markov_chain(order, &[series]).unwrap().fit(series, 1.0).unwrap()
}

/// Whether `then` can come at any time after `first`.
fn can_follow(fit: &Fit, first: &str, then: &str) -> bool {
    let mut states =
        fit.edges.iter().filter(|edge| edge.symbol == first).map(|edge| edge.to).collect_vec();
    for _ in &fit.edges {
        let onward =
            fit.edges.iter().filter(|edge| states.contains(&edge.from)).map(|edge| edge.to);
        states = states.iter().copied().chain(onward).unique().collect();
    }
    fit.edges.iter().any(|edge| states.contains(&edge.from) && edge.symbol == then)
}

#[test]
fn a_chain_counts_what_a_plain_tally_does() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for trial in 0..400 {
        let (k, order) = (2 + trial % 3, trial / 3 % 4);
        let weights = shares(k, &mut random);
        // In every other trial the symbols never go down, so that states are left for good.
        let part = |nth: usize| {
            let length = if nth == 0 { 5 } else { 1 } + below(12, &mut random);
            let mut symbols = (0..length).map(|_| draw(&weights, &mut random)).collect_vec();
            if trial % 2 == 0 {
                symbols.sort();
            }
            symbols.iter().map(usize::to_string).collect_vec()
        };
        let parts = (0..[1, 2, 7, 40, 1][trial % 5]).map(part).collect_vec();
        let series = several(&parts);
        if series.alphabet().len() == 1 {
            continue;
        }
        let tally = parts
            .iter()
            .flat_map(|part| part.windows(order + 1))
            .map(|word| word.concat())
            .counts();
        let fitted = chain(order, &series);
        let word = |from: usize| if order == 0 { "" } else { &fitted.states[from] };
        let taken = fitted.fit.edges.iter().filter(|edge| edge.count > 0.0);
        let found = taken.map(|edge| (format!("{}{}", word(edge.from), edge.symbol), edge.count));
        let expected = tally.into_iter().map(|(word, count)| (word, count as f64));
        assert_eq!(
            found.collect::<std::collections::BTreeMap<_, _>>(),
            expected.collect(),
            "{parts:?}"
        );
        let score = fitted.process.unwrap().score(&series, &FilterOptions::default()).unwrap();
        assert!(score.log_likelihood >= fitted.fit.log_evidence - 3.0, "{order}: {parts:?}");
    }
}

#[test]
fn the_intervals_of_a_panel_hold_the_truth() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for waves in 2..=8 {
        let (mut held, mut all) = (0, 0);
        for _ in 0..300 {
            let fitted = chain(1, &several(&panel(&FAR_FROM_STATIONARY, 400, waves, &mut random)));
            for edge in &fitted.fit.edges {
                let truth = STEPS[fitted.states[edge.from].parse::<usize>().unwrap()]
                    [edge.symbol.parse::<usize>().unwrap()];
                held += usize::from((edge.lower..=edge.upper).contains(&truth));
                all += 1;
            }
        }
        println!("{waves} waves: {held} of {all}");
        assert!(
            (0.92..=0.98).contains(&(held as f64 / all as f64)),
            "{waves} waves: {held} of {all}"
        );
    }
}

#[test]
fn an_inference_predicts_a_panel_as_well_as_the_tally() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let mut quick = Search::new();
    quick.effort = Some(0.2);
    for waves in 2..=8 {
        let [seen, new] =
            [(); 2].map(|()| several(&panel(&FAR_FROM_STATIONARY, 3000, waves, &mut random)));
        let tally = chain(1, &seen);
        let loss = |process: &Process| process.score(&new, &FilterOptions::default()).unwrap().loss;
        let report = Run::new().infer_with(&seen, &quick).unwrap();
        let (own, plain) = (loss(report.best()), loss(tally.process.as_ref().unwrap()));
        println!("{waves} waves: {own} against {plain}");
        assert!(own < plain + 0.005, "{waves} waves: {own} against {plain}");
        assert_eq!(report.markov_chain.order, 1);
        assert_close(report.markov_chain.log_evidence, tally.fit.log_evidence, 1e-6);
        assert_close(report.markov_chain.entropy_rate.unwrap(), tally.entropy_rate, 1e-12);
    }
}

#[test]
fn sets_that_only_begin_otherwise_have_the_same_edges() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    for waves in 2..=8 {
        let firsts = [("early", FAR_FROM_STATIONARY), ("late", [0.1, 0.2, 0.7])];
        let sets = firsts.map(|(name, first)| {
            (name.to_string(), several(&panel(&first, 500, waves, &mut random)))
        });
        let made = Automaton::markov_chain(1, &[&sets[0].1, &sets[1].1]).unwrap();
        let given = Automaton::parse("0,1,2,0,1,2,0,1,2", Some(3)).unwrap();
        let [made, given] = [made, given].map(|topology| topology.contrast(&sets, 1.0).unwrap());
        assert!(made.log_bayes_factor < 0.0 && made.start_log_bayes_factor > 100.0, "{made}");
        assert!(made.to_string().contains("differ in how they begin"));
        assert_close(given.log_bayes_factor, made.log_bayes_factor, 1e-6);
        assert_close(given.start_log_bayes_factor, made.start_log_bayes_factor, 1e-6);
    }
}

#[test]
fn nothing_follows_what_nothing_follows_in_the_data() {
    let series = lines(&input("patients.txt"));
    let mut fits = (1..=3)
        .map(|order| chain(order, &series))
        .map(|it| (it.fit, it.entropy_rate))
        .collect_vec();
    for options in [Search::new(), up_to(Class::General, 2), up_to(Class::Topological, 3)] {
        let report = Run::new().infer_with(&series, &options).unwrap();
        assert!(report.loss > 0.5 && report.markov_chain.entropy_rate.is_none());
        assert!(report.to_json().contains("\"statistical_complexity\":null"));
        let again = Automaton::read(report.to_json().as_bytes(), None).unwrap().process().unwrap();
        let [own, read] =
            [report.best(), &again].map(|it| it.score(&series, &FilterOptions::default()).unwrap());
        assert_close(own.log_likelihood, read.log_likelihood, 1e-8);
        fits.extend(report.models.into_iter().map(|model| (model.fit, report.entropy_rate.mean)));
    }
    for (fit, rate) in fits {
        assert!(rate.is_nan() && can_follow(&fit, "ill", "dead"));
        assert!(
            ["well", "ill", "dead"].iter().all(|next| !can_follow(&fit, "dead", next)),
            "{fit:?}"
        );
    }
}

#[test]
fn an_inference_finds_several_closed_classes_and_no_way_back() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let mut career = |_| {
        let (years, fate) = (1 + below(6, &mut random), ["b", "c"][below(2, &mut random)]);
        "a".repeat(years) + &fate.repeat(10 - years)
    };
    let one = "a".repeat(60) + &"bc".repeat(30);
    for series in [lines((0..200).map(&mut career).join("\n").as_bytes()), lines(one.as_bytes())] {
        for options in [Search::new(), up_to(Class::General, 3)] {
            let report = Run::new().infer_with(&series, &options).unwrap();
            let best = &report.models[0];
            assert!(best.has_transient_states && !report.entropy_rate.is_known(), "{report}");
            assert!(
                !can_follow(&best.fit, "b", "a") && !can_follow(&best.fit, "c", "a"),
                "{report}"
            );
            let classes = models::Source::from(report.best()).absorption().unwrap().closed_classes;
            assert_eq!(classes.len(), report.series.min(2), "{report}");
        }
    }
}

#[test]
fn an_inference_on_any_few_short_series_can_emit_them() {
    let mut random = ChaCha8Rng::seed_from_u64(6);
    let mut quick = Search::new();
    (quick.effort, quick.samples) = (Some(0.05), Some(20));
    for trial in 0..56 {
        let part = |nth| {
            (0..1 + usize::from(nth == 0) + below(5, &mut random))
                .map(|_| below(2 + trial % 4, &mut random))
                .join(" ")
        };
        let text = (0..1 + trial % 7).map(part).join("\n");
        let series = several(
            &text.lines().map(|line| line.split(' ').map(String::from).collect()).collect_vec(),
        );
        for options in [&quick, &up_to(Class::General, 2)] {
            for model in Run::new().infer_with(&series, options).unwrap().models {
                let score = model.process.score(&series, &FilterOptions::default()).unwrap();
                assert!(
                    score.log_likelihood.is_finite() && model.fit.log_evidence <= 1e-9,
                    "{text}"
                );
            }
        }
    }
}

#[test]
fn runs_that_were_stored_with_the_earlier_starts_are_finished_with_them() {
    let sandbox = Sandbox::new();
    let series = lines(&std::fs::read(data("v2/trials.txt")).unwrap());
    let is_warned =
        |report: &Report| report.warnings.iter().any(|warning| warning.contains("earlier release"));
    let shards = [0, 1].map(|nth| sandbox.path(&format!("shard{nth}.ckpt")));
    std::fs::copy(data("v2/trials-shard0.ckpt"), &shards[0]).unwrap();
    let second = Run::new().checkpoint(&shards[1]).shard(Shard::new(1, 2).unwrap());
    second.infer_shard(&series, &up_to(Class::General, 3)).unwrap();
    let merged = merge(&shards, &Run::new()).unwrap().inferred.unwrap();
    assert_close(merged.models[0].fit.log_evidence, -3723.8840944490457, 1e-6);
    assert!(is_warned(&merged));

    std::fs::copy(data("v2/search-trials.ckpt"), sandbox.path("c")).unwrap();
    let found = Run::new().checkpoint(sandbox.path("c")).search(&series, &Search::new()).unwrap();
    assert_close(found.models[0].fit.log_evidence, -3018.221442, 1e-4);
    assert!(is_warned(&found));
}

#[cfg(feature = "cli")]
#[test]
fn the_first_wave_moves_no_edge() {
    let sandbox = Sandbox::new();
    sandbox.write("waves.csv", input("two_waves.csv"));
    let fitted = sandbox.json("fit --order 1 waves.csv --columns before..after --save m.csv");
    let is_yes_to_no = |edge: &&serde_json::Value| {
        fitted["state_names"][edge["from"].as_u64().unwrap() as usize][0] == "yes"
            && edge["symbol"] == "no"
    };
    let edge = fitted["edges"].as_array().unwrap().iter().find(is_yes_to_no).unwrap();
    assert_eq!(edge["count"], 2.0);
    assert_close(edge["probability"].as_f64().unwrap(), 3.0 / 22.0, 1e-12);
    sandbox.write("one", "a\nb\n");
    sandbox.fails("infer one --each-line --no-header -q", 1, "no step");
}
