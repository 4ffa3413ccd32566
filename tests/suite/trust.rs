//! What inference says of its own answers: settled sizes, changes, the Markov chain and clocks.

use crate::common::{assert_close, input, up_to};
use crate::filtering::series_of;
use finitary::inference::CredibleInterval;
use finitary::{
    Automaton, Class, Ensemble, Measure, Process, Report, Run, Search, Series, SeriesFormat,
};
use itertools::Itertools;

fn search(series: &Series) -> Report {
    Run::new().search(series, &Search::new()).unwrap()
}

fn read(name: &str) -> Series {
    Series::read(&input(name), &SeriesFormat::default()).unwrap()
}

/// A number from 0 to 1 for each key, by SplitMix64's mixing.
fn unit(key: u64) -> f64 {
    let mix = |z: u64, (shift, factor): (u32, u64)| (z ^ z >> shift).wrapping_mul(factor);
    let steps = [(30, 0xBF58_476D_1CE4_E5B9), (27, 0x94D0_49BB_1331_11EB)];
    let mixed = steps.into_iter().fold((key + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15), mix);
    (mixed >> 11) as f64 / (1u64 << 53) as f64
}

/// Each state has its chance of a 1, and its targets on 0 and on 1.
fn binary(states: impl IntoIterator<Item = (f64, usize, usize)>) -> Process {
    let edges = states.into_iter().enumerate().flat_map(|(from, (p, on_0, on_1))| {
        [(0, on_0, 1.0 - p), (1, on_1, p)]
            .map(|(a, to, p)| (from.to_string(), a.to_string(), to.to_string(), p))
    });
    let edges = edges.filter(|edge| edge.3 > 0.0).collect_vec();
    Automaton::from_weighted_edges(&edges, None).unwrap().process().unwrap()
}

fn coin(p: f64) -> Process {
    binary([(p, 0, 0)])
}

fn chain(after_0: f64, after_1: f64) -> Process {
    binary([(after_0, 0, 1), (after_1, 0, 1)])
}

fn clock(chances: impl IntoIterator<Item = f64>) -> Process {
    let chances = chances.into_iter().collect_vec();
    let next = |phase: usize| (phase + 1) % chances.len();
    binary(chances.iter().enumerate().map(|(phase, &p)| (p, next(phase), next(phase))))
}

fn simulated(source: &Process, length: usize, seed: u64) -> Series {
    series_of(source, &[source.simulate(seed).take(length).collect()])
}

fn holds(interval: CredibleInterval, truth: f64) -> bool {
    (interval.lower - 1e-9..=interval.upper + 1e-9).contains(&truth)
}

/// Whether the two are one machine but for probabilities and the numbers of states.
fn has_edges_of(first: &Process, second: &Process) -> bool {
    let walk = |process: &Process, root: usize| {
        let (mut order, mut edges, all) = (vec![root], Vec::new(), process.edges());
        for nth in 0..process.states().len() {
            let state = order[nth];
            for &(_, symbol, to, _) in all.iter().filter(|edge| edge.0 == state) {
                order.extend((!order.contains(&to)).then_some(to));
                edges.push((nth, symbol, order.iter().position(|&known| known == to)));
            }
        }
        edges
    };
    (0..second.states().len()).any(|root| walk(second, root) == walk(first, 0))
}

/// 3 to 20 states. Every third is a uniform draw, and the others have every edge.
fn random_source(seed: u64) -> Process {
    let (n, draw) = (3 + (18.0 * unit(seed)) as usize, |key: usize| unit(seed << 20 | key as u64));
    if seed.is_multiple_of(3) {
        let all = Ensemble::new(n, 2, Class::General).unwrap().with_full_alphabet();
        return all.with_dirichlet(1.0).unwrap().automata(seed).next().unwrap().process().unwrap();
    }
    binary((0..n).map(|state| {
        let (u, ring) = (draw(3 * state), (state + 1) % n);
        let (p, any) =
            ([0.1 + 0.8 * u, u][seed as usize % 3 - 1], (n as f64 * draw(3 * state + 1)) as usize);
        if draw(3 * state + 2) < 0.5 { (p, ring, any) } else { (p, any, ring) }
    }))
}

#[test]
#[ignore = "it takes minutes; docs/inference.md has its figures"]
fn intervals_and_bounds_hold_the_truth() {
    // For unsettled and settled results: how many, and how many hold each value or equal the source.
    let mut counts = [[0; 4]; 2];
    let mut widths = [Vec::new(), Vec::new()];
    for seed in 1000..1600 {
        let (source, length) =
            (random_source(seed), [1000, 2000, 5000, 10_000, 20_000][seed as usize % 5]);
        let (found, truth) = (search(&simulated(&source, length, seed)), source.measures());
        let facts = [
            true,
            holds(found.entropy_rate, truth.get(Measure::EntropyRate)),
            holds(found.statistical_complexity, truth.get(Measure::StatisticalComplexity)),
            has_edges_of(&found.models[0].process, &source),
        ];
        if found.is_settled == Some(true) {
            for (all, it) in
                widths.iter_mut().zip([found.entropy_rate, found.statistical_complexity])
            {
                all.push(it.upper - it.lower);
            }
        }
        let row = &mut counts[usize::from(found.is_settled == Some(true))];
        row.iter_mut().zip(facts).for_each(|(count, fact)| *count += u32::from(fact));
    }
    println!("results, entropy rate, complexity, equal; unsettled and settled: {counts:?}");
    let medians =
        widths.map(|all| all.iter().copied().sorted_by(f64::total_cmp).nth(all.len() / 2));
    println!("median widths of the settled: {medians:?}");
    assert!(
        counts.iter().all(|&[all, rate, complexity, _]| 100 * rate.min(complexity) >= 92 * all)
    );
    let [[.., missed], [.., equal]] = counts;
    assert!(100 * equal >= 60 * (equal + missed));
}

#[test]
fn a_size_settles_with_enough_data() {
    let source = random_source(7);
    let (few, many) =
        (search(&simulated(&source, 1500, 1)), search(&simulated(&source, 100_000, 1)));
    assert!(few.models[0].process.states().len() < source.states().len());
    assert_eq!((few.is_settled, many.is_settled), (Some(false), Some(true)));
    assert!(few.warnings[0].starts_with("more data would give more states"), "{:?}", few.warnings);
    assert_eq!((few.entropy_rate.lower, few.statistical_complexity.upper), (0.0, f64::INFINITY));
    assert!(few.to_string().contains("at most") && few.to_string().contains("at least"));
    assert!(has_edges_of(&many.models[0].process, &source) && many.warnings.is_empty());
}

/// Of so many series of 10⁴ symbols, those whose change is found near its place, and the stationary
/// ones that are said to change.
fn changes_found(trials: u64) -> [usize; 2] {
    let is_found = |&seed: &u64| {
        let (p, at) = (0.15 + 0.4 * unit(seed), 2000 + (6000.0 * unit(seed + 1000)) as usize);
        let pairs = [
            (coin(p), coin(p + 0.15)),
            (chain(p, 0.5), chain(p + 0.3, 0.5)),
            (chain(0.3, 0.7), chain(0.7, 0.3)),
            (coin(0.5), chain(0.35, 0.65)),
        ];
        let (before, after) = &pairs[seed as usize % pairs.len()];
        let data = before.simulate(seed).take(at).chain(after.simulate(seed + 1)).take(10_000);
        let found = search(&series_of(before, &[data.collect()]));
        found.change_at.is_some_and(|change| change.position.abs_diff(at) < 300)
    };
    let is_alarm = |&seed: &u64| {
        let rare = 0.001 + 0.02 * unit(seed);
        // Two coins that take turns unseen.
        let hidden = chain(rare, 1.0 - rare).simulate(seed).zip(seed << 20..);
        let hidden = hidden.map(|(coin, key)| u8::from(unit(key) < [0.2, 0.8][usize::from(coin)]));
        let sources = [coin(0.3), chain(rare, 1.0 - rare), random_source(seed)];
        let series = match sources.get(seed as usize % 4) {
            Some(source) => simulated(source, 10_000, seed),
            None => series_of(&sources[0], &[hidden.take(10_000).collect()]),
        };
        search(&series).change_at.is_some()
    };
    [(0..trials).filter(is_found).count(), (0..trials).filter(is_alarm).count()]
}

/// Of some series with two changes, those in which both are found near their places, and no other.
fn both_changes_found(trials: u64) -> usize {
    let is_found = |&seed: &u64| {
        let p = 0.15 + 0.3 * unit(seed);
        let [first, second] = [1, 2]
            .map(|nth| 3500 * nth - 1000 + (1500.0 * unit(seed + 1000 * nth as u64)) as usize);
        let triples = [
            [coin(p), coin(p + 0.15), coin(p)],
            [coin(p), coin(p + 0.15), coin(p + 0.3)],
            [chain(p, 0.5), chain(p + 0.3, 0.5), chain(p, 0.5)],
            [coin(0.5), chain(0.35, 0.65), chain(0.7, 0.3)],
        ];
        let sources = &triples[seed as usize % triples.len()];
        let parts = sources.iter().zip([first, second - first, 10_000 - second]).zip(3 * seed..);
        let data = parts.flat_map(|((source, length), seed)| source.simulate(seed).take(length));
        let found = search(&series_of(&sources[0], &[data.collect()])).stretches;
        found.len() == 3
            && found[1].from.abs_diff(first) < 300
            && found[2].from.abs_diff(second) < 300
    };
    (0..trials).filter(is_found).count()
}

#[test]
fn each_stretch_has_its_own_model_and_the_whole_no_complexity() {
    assert_eq!(both_changes_found(2), 2);
    let found = search(&read("coin_that_changes.txt"));
    assert_eq!(found.stretches.iter().map(|it| it.states).collect_vec(), [1, 1]);
    assert!(!found.statistical_complexity.is_known() && found.stretches[0].entropy_rate.is_known());
}

#[test]
fn the_default_candidates_can_be_a_markov_chain() {
    let mut options = Search::new();
    options.max_states = Some(4);
    let found = Run::new().infer_with(&read("markov_chain.txt"), &options).unwrap();
    assert_eq!(found.models[0].states, 2);
    assert_close(found.entropy_rate.mean, 0.55, 0.02);
}

#[test]
fn the_columns_of_a_result_line_up_for_wide_symbols() {
    let days =
        chain(0.1, 0.8).simulate(1).take(2000).map(|a| ["晴天", "a"][usize::from(a)]).collect_vec();
    let text = search(&Series::new(&days, None).unwrap()).to_string();
    let rows = text.lines().filter(|line| line.contains('→'));
    let place = |row: &str| {
        let before = &row[..row.find("share").or(row.find("0.")).unwrap()];
        before.chars().map(|c| if c.is_ascii() || c == '…' { 1 } else { 2 }).sum::<usize>()
    };
    assert!(rows.clone().count() == 3 && rows.map(place).all_equal(), "{text}");
}

#[test]
fn smoothing_is_the_default_of_a_fitted_model_and_fades() {
    let even = binary([(0.5, 0, 1), (1.0, 0, 0)]);
    let model =
        Automaton::from(&even).fit(&simulated(&even, 100_000, 1), 1.0).unwrap().process.unwrap();
    let loss = |series: &Series, exact| {
        let mut options = finitary::FilterOptions::default();
        options.exact = exact;
        model.score(series, &options).unwrap().loss
    };
    let (fresh, odd) = (simulated(&even, 100_000, 2), series_of(&even, &[vec![0, 1, 0]]));
    assert!((1.0..1.001).contains(&(loss(&fresh, false) / loss(&fresh, true))));
    assert!(loss(&odd, false).is_finite() && loss(&odd, true).is_infinite());
}

#[test]
fn changes_are_found_and_slow_processes_are_none() {
    assert_eq!(changes_found(4), [4, 0]);
}

#[test]
#[ignore = "it takes minutes; docs/inference.md has its figures"]
fn changes_are_found_in_many_series() {
    let [found, alarms] = changes_found(200);
    let both = both_changes_found(200);
    println!("of 200 each: {found} changes found, {both} pairs of changes, {alarms} false alarms");
    assert!(found.min(both) >= 180 && alarms <= 10);
}

#[test]
fn every_kind_of_inference_finds_a_change_unless_told_not_to() {
    let series = read("coin_that_changes.txt");
    let found = search(&series);
    assert!(
        found.change_at.unwrap().position.abs_diff(5000) < 50 && found.is_settled == Some(false)
    );
    assert!(found.warnings[0].starts_with("the process changes at about position"));
    let scored = Run::new().infer_with(&series, &up_to(Class::General, 2)).unwrap();
    assert_eq!(scored.change_at, found.change_at);

    let mut settings = Search::new();
    settings.checks = Some(false);
    let unchecked = Run::new().search(&series, &settings).unwrap();
    assert_eq!((unchecked.change_at, unchecked.is_settled), (None, None));
    assert_eq!(unchecked.models, found.models);

    let part = |p: f64, seed| coin(p).simulate(seed).take(300).collect();
    let parts = (0..10).map(|nth| part(if nth < 6 { 0.2 } else { 0.7 }, nth)).collect_vec();
    let change = search(&series_of(&coin(0.5), &parts)).change_at.unwrap();
    assert!((300 * (change.series - 1) + change.position).abs_diff(1800) < 30, "{change}");

    let toss = |names: [&'static str; 2]| {
        coin(0.5).simulate(1).take(900).map(move |a| names[usize::from(a)])
    };
    let other_symbols = toss(["a", "b"]).chain(toss(["c", "d"])).collect_vec();
    assert_eq!(
        search(&Series::new(&other_symbols, None).unwrap()).change_at.unwrap().position,
        901
    );
}

#[test]
fn the_chain_is_judged_as_a_machine_is() {
    let ring = search(&read("ring_of_20.txt"));
    assert_eq!((ring.markov_chain.order, ring.markov_chain.edges), (1, 40));
    assert_close(ring.markov_chain.log_evidence, ring.models[0].fit.log_evidence, 1e-9);
    assert_close(ring.markov_chain.entropy_rate.unwrap(), 1.0, 0.02);

    let mut plain = up_to(Class::General, 1);
    plain.checks = Some(false);
    let order = |series: &Series| Run::new().infer_with(series, &plain).unwrap().markov_chain.order;
    assert_eq!(order(&read("fair_coin_100.txt")), 0);
    let second = binary([(0.2, 0, 1), (0.7, 2, 3), (0.6, 0, 1), (0.3, 2, 3)]);
    for seed in 0..20 {
        assert_eq!(order(&simulated(&coin(0.5), 20 + 30 * seed as usize, seed)), 0);
        assert_eq!(order(&simulated(&second, 1000, seed)), 2);
        let short = (0..200)
            .map(|nth| second.simulate(seed << 8 | nth).take(1 + nth as usize % 12).collect());
        assert_eq!(order(&series_of(&second, &short.collect_vec())), 2);
    }
}

#[test]
fn clocks_and_counters_are_found() {
    let mut unchecked = Search::new();
    unchecked.checks = Some(false);
    let search = |series: &Series| Run::new().search(series, &unchecked).unwrap();
    let bit = |phase: u64| unit(phase).round();
    let sources = [
        (clock((0..255).map(bit)), 15_000),
        (clock((0..100).map(|phase| if phase % 9 == 0 { 0.5 } else { bit(phase) })), 8000),
        (clock((0..90).map(|phase| f64::from(phase == 0))), 20_000),
        // A neuron that rests for 40 steps.
        (
            binary((0..=40).map(|age| (if age < 40 { 0.0 } else { 0.2 }, 40.min(age + 1), 0))),
            20_000,
        ),
        // Every twentieth 1 is followed by another.
        (
            binary((0..20).map(|ones| (if ones == 0 { 1.0 } else { 0.3 }, ones, (ones + 1) % 20))),
            20_000,
        ),
    ];
    for (source, length) in &sources {
        let found = search(&simulated(source, *length, 1));
        let best = &found.models[0].process;
        assert!(has_edges_of(best, source), "{} of {}", best.states().len(), source.states().len());
    }
    let trials = (0..40).map(|seed| sources[1].0.simulate(seed).take(250).collect()).collect_vec();
    assert!(has_edges_of(
        &search(&series_of(&sources[1].0, &trials)).models[0].process,
        &sources[1].0
    ));

    let found = search(&read("clock_of_64.txt"));
    assert_eq!((found.models[0].process.states().len(), found.entropy_rate.upper), (64, 0.0));
    let unpaid = search(&simulated(&sources[2].0, 2000, 1));
    assert!(unpaid.warnings.iter().any(|warning| warning.contains("a period of 90")));
}

#[test]
fn what_is_shown_does_not_change_what_is_computed() {
    let source = random_source(4);
    let trials = (0..30).map(|seed| source.simulate(seed).take(20).collect()).collect_vec();
    for series in
        [simulated(&source, 1500, 1), simulated(&coin(0.5), 60, 1), series_of(&source, &trials)]
    {
        let [one, many] = [1, 100].map(|top| {
            let (mut search, mut all) = (Search::new(), up_to(Class::General, 3));
            (search.top, all.top) = (Some(top), Some(top));
            let mut found = Run::new().search(&series, &search).unwrap();
            let mut scored = Run::new().infer_with(&series, &all).unwrap();
            found.models.truncate(1);
            found.models[0].weight = None;
            scored.models.truncate(1);
            (found, scored)
        });
        assert_eq!(one, many);
    }
}
