//! The anatomy of a bit, correlations and spectra, and sums of measures.

use finitary::enumeration::Condition;
use finitary::running::{Extreme, Survey};
use finitary::*;
use itertools::Itertools;
use std::collections::HashMap;
use std::f64::consts::TAU;

const PHASE_SLIP: &str = "A A 0 .5; A B 1 .5; B C 0 1; C D 1 1; D E 0 .5; D E 1 .5; E A 0 1";

fn given(text: &str) -> Presentation {
    Presentation::parse(text, None).or_else(|_| Presentation::read(text.as_bytes(), None)).unwrap()
}

fn hidden(text: &str) -> HiddenMarkovModel {
    given(text).into_hidden().unwrap()
}

/// Table I of James, Ellison and Crutchfield.
#[test]
fn the_published_anatomies_hold_to_their_digits() {
    for (name, row) in [
        ("even", [0.91830, 0.66667, 0.25163, 0.00000, 0.66667, -0.41504, 0.91830, 0.66667]),
        ("golden-mean", [0.91830, 0.66667, 0.25163, 0.45915, 0.20752, 0.04411, 0.45915, 0.00000]),
        (PHASE_SLIP, [0.97987, 0.50000, 0.47987, 0.16667, 0.33333, 0.14654, 0.81320, 1.09407]),
    ] {
        let anatomy = given(name).into_unifilar().unwrap().process().unwrap().anatomy().unwrap();
        for ((part, bits, error), published) in anatomy.parts.into_iter().zip_eq(row) {
            assert!((bits - published).abs() <= 5e-6 && error == 0.0, "{part} of {name}: {bits}");
        }
    }
}

/// The entropy of a symbol given the state before it and a word after it: with the last state, and without.
fn by_words(process: &Process, length: usize) -> [f64; 2] {
    let (edges, measures) = (process.edges(), process.measures());
    let pi = measures.stationary_distribution();
    let mut paths = edges
        .iter()
        .map(|&(from, symbol, to, p)| (from, symbol, 0, to, pi[from] * p))
        .collect_vec();
    for _ in 0..length {
        let onward = |&(from, first, word, at, weight): &(usize, usize, usize, usize, f64)| {
            edges
                .iter()
                .filter(move |edge| edge.0 == at)
                .map(move |edge| (from, first, word * 4 + edge.1, edge.2, weight * edge.3))
        };
        paths = paths.iter().flat_map(onward).collect();
    }
    [1, 0].map(|knows_last| {
        let mut sums = HashMap::<_, f64>::new();
        paths.iter().for_each(|path| {
            *sums.entry((path.0, path.2, knows_last * path.3)).or_default() += path.4
        });
        paths
            .iter()
            .map(|path| path.4 * (sums[&(path.0, path.2, knows_last * path.3)] / path.4).log2())
            .sum()
    })
}

#[test]
fn the_bounds_hold_the_sum_over_words() {
    let mut close = 0;
    for (n, k, alpha, length) in [
        (3, 2, None, 13),
        (4, 2, None, 13),
        (6, 2, None, 13),
        (4, 2, Some(2.0), 13),
        (3, 3, Some(1.0), 8),
    ] {
        let all = Selection::new(Shape::new(n, k).unwrap());
        let all = alpha.map_or(all.clone(), |alpha| all.with_dirichlet(alpha, 1).unwrap());
        for process in Sampler::new(&all).unwrap().processes(2).take(12) {
            let ([least, most], measures) = (by_words(&process, length), process.measures());
            let (lower, upper) = measures.bounds(Measure::EphemeralInformation);
            assert!(
                least - 1e-9 <= upper && lower <= most + 1e-9,
                "{:?}: {least} to {most}, and {lower} to {upper}",
                process.topology()
            );
            assert!(
                (lower.midpoint(upper) + measures.get(Measure::BoundInformation)
                    - measures.get(Measure::EntropyRate))
                .abs()
                    <= upper - lower + 1e-9
            );
            close += usize::from(most - least < 1e-3 && upper - lower < 1e-5);
        }
    }
    assert!(close > 10, "{close}");
    let large = Ensemble::new(20, 2, Class::Topological)
        .unwrap()
        .automata(1)
        .next()
        .unwrap()
        .process()
        .unwrap();
    let ([least, most], (lower, upper)) =
        (by_words(&large, 12), large.measures().bounds(Measure::EphemeralInformation));
    assert!(least <= upper && lower <= most);
}

#[test]
fn the_golden_mean_has_its_closed_forms() {
    let golden = hidden("golden-mean");
    for (lag, found) in (0..).zip(golden.correlation(12, None, None).unwrap().autocorrelation) {
        assert!((found - (-0.5f64).powi(lag)).abs() < 1e-12);
    }
    let found = golden.spectrum(None, None).unwrap();
    for (frequency, power) in found.frequencies.iter().zip(found.spectrum) {
        assert!((power - 2.0 / 9.0 * 0.75 / (1.25 + (TAU * frequency).cos())).abs() < 1e-12);
    }
    assert!(found.lines.is_empty());
}

#[test]
fn a_spectrum_is_the_periodogram_of_a_long_series() {
    const SEGMENT: usize = 1500;
    for (name, lines) in [
        ("even", 0),
        ("mess3(0.15,0.6)", 0),
        ("sns", 0),
        (PHASE_SLIP, 0),
        ("rrxor", 0),
        ("A B 0 1; B C 1 .7; B C 0 .3; C A 1 1", 1),
        ("A B 0 1; B A 1 1", 1),
    ] {
        let model = hidden(name);
        let found = model.spectrum(None, None).unwrap();
        let values = model
            .simulate(1)
            .take(400 * SEGMENT)
            .map(|symbol| f64::from(symbol) - found.mean)
            .collect_vec();
        let periodogram = |frequency: f64| {
            let waves = (0..SEGMENT).map(|t| (TAU * frequency * t as f64).sin_cos()).collect_vec();
            let power = |part: &[f64]| {
                let sum = part
                    .iter()
                    .zip(&waves)
                    .fold((0.0, 0.0), |sum, (x, wave)| (sum.0 + x * wave.0, sum.1 + x * wave.1));
                (sum.0 * sum.0 + sum.1 * sum.1) / SEGMENT as f64
            };
            values.chunks(SEGMENT).map(power).sum::<f64>() / 400.0
        };
        for at in (10..500).step_by(40) {
            let (ours, theirs) = (found.spectrum[at], periodogram(found.frequencies[at]));
            assert!((ours - theirs).abs() < 0.2 * ours + 1e-3, "{name} at {at}: {ours}, {theirs}");
        }
        assert_eq!(found.lines.len(), lines, "{name}");
        assert!(
            found.lines.iter().all(|line| (periodogram(line.frequency)
                / SEGMENT as f64
                / line.weight
                - 1.0)
                .abs()
                < 0.02)
        );
        let of_lines: f64 = found
            .lines
            .iter()
            .map(|line| line.weight * if line.frequency < 0.5 { 2.0 } else { 1.0 })
            .sum();
        let area =
            found.spectrum.iter().tuple_windows().map(|(a, b)| (a + b) / 1000.0).sum::<f64>();
        assert!((area + of_lines - found.variance).abs() < 1e-9, "{name}");
    }
}

#[test]
fn data_have_the_curves_of_their_source() {
    let model = hidden("A A x .6; A B y .4; B A z .5; B B y .5");
    let data =
        model.simulate_each(5000, 1).unwrap().take(20).map(|part| {
            part.iter().map(|&a| model.symbols()[usize::from(a)].clone()).collect_vec()
        });
    let data = Series::several(&data.collect_vec(), None).unwrap();
    assert!(model.correlation(5, None, None).unwrap_err().to_string().contains("counts as 1"));
    let found = model.correlation(5, Some("y"), Some(&data)).unwrap();
    assert!(
        found
            .autocorrelation
            .iter()
            .zip_eq(found.data_autocorrelation.unwrap())
            .all(|(a, b)| (a - b).abs() < 0.015)
    );
    let found = model.spectrum(Some("x"), Some(&data)).unwrap();
    assert!(
        found
            .spectrum
            .iter()
            .zip_eq(found.data_spectrum.unwrap())
            .all(|(a, b)| (b / a - 1.0).abs() < 0.25)
    );
}

#[test]
fn beliefs_are_those_of_the_forward_algorithm() {
    let model = hidden("mess3(alpha=0.6, x=0.15)");
    assert_eq!(model, hidden("mess3:0.15,0.6"));
    assert!(Presentation::parse("mess3(0.7,0.6)", None).is_err());
    let mut options = FilterOptions::default();
    options.beliefs = true;
    let found = model
        .decode(&Series::new(&["0", "1"], None).unwrap(), Decoding::Posterior, &options)
        .unwrap();
    let second = [0.48 * 0.2, 0.26 * 0.6, 0.26 * 0.2];
    let expected =
        [0.6, 0.2, 0.2].into_iter().chain(second.map(|weight| weight / second.iter().sum::<f64>()));
    assert!(
        found.beliefs.iter().zip_eq(expected).all(|(a, b)| (a - b).abs() < 1e-12),
        "{:?}",
        found.beliefs
    );
}

#[test]
fn sums_are_read_as_people_write_them() {
    for (text, name) in [
        ("entropy-rate", "entropy_rate"),
        ("2 entropy-rate − excess_entropy/4 + 1e-1", "2*entropy_rate+0.1-0.25*excess_entropy"),
        ("-(edges - period) * 3", "3*period-3*edges"),
        ("-edges", "0-edges"),
        ("exact-edges+edges", "exact"),
    ] {
        let measure: Measure = text.parse().unwrap();
        assert_eq!((measure.name(), name.parse::<Measure>().unwrap()), (name, measure));
    }
    for text in [
        "edges * period",
        "1 / edges",
        "edges / 0",
        "edges +",
        "(edges",
        "3",
        "edge + 1",
        "edges - edges",
        "1e9 edges",
        "é",
        "",
    ] {
        assert!(text.parse::<Measure>().is_err(), "{text}");
    }
    assert_eq!(
        "0.5 < entropy_rate".parse::<Condition>().unwrap(),
        "entropy_rate > 1/2".parse().unwrap()
    );
}

#[test]
fn sums_select_rank_and_bin_as_their_values_say() {
    use Measure::*;
    let all = Selection::new(Shape::new(4, 2).unwrap());
    let values = all.machines().map(|machine| machine.measures()).collect_vec();
    let count = |text: &str| {
        Run::new()
            .count(&all.clone().with_condition(text.parse().unwrap()).unwrap())
            .unwrap()
            .machines as usize
    };
    let those =
        |holds: &dyn Fn(&Measures) -> bool| values.iter().filter(|each| holds(each)).count();
    assert_eq!(
        count("statistical_complexity - quantum_complexity > 0.5"),
        those(&|m| m.get(StatisticalComplexity) - m.get(QuantumComplexity) > 0.5)
    );
    assert_eq!(
        count("2*bound_information > excess_entropy + 0.013"),
        those(&|m| 2.0 * m.get(BoundInformation) > m.get(ExcessEntropy) + 0.013)
    );
    assert_eq!(count("markov_order - cryptic_order > 0"), count("markov_order > cryptic_order"));
    // Errors that cancel leave nothing undecided.
    assert_eq!(count("excess_entropy = statistical_complexity - crypticity"), values.len());

    let gap: Measure = "ephemeral_information - 2*crypticity".parse().unwrap();
    let least = values.iter().map(|each| each.get(gap)).fold(f64::INFINITY, f64::min);
    let found =
        Run::new().extremes(&Survey::new(&all).with_measures(&[]), Extreme::Min(gap), 1).unwrap();
    assert_eq!(found.columns[1].name(), "ephemeral_information_error+2*excess_entropy_error");
    assert!((found.rows[0].1[0] - least).abs() < 1e-5);

    let orders: Measure = "cryptic_order - markov_order".parse().unwrap();
    let histogram = Run::new()
        .survey(&Survey::new(&all).with_histogram(&[orders], 1.0).unwrap(), None)
        .unwrap()
        .remove(0);
    assert_eq!(histogram.bins().next().unwrap().0, [f64::NEG_INFINITY]);
    assert!(
        histogram
            .bins()
            .all(|(edges, machines)| those(&|m| m.get(orders) == edges[0]) == machines as usize)
    );
}

#[cfg(feature = "cli")]
#[test]
fn a_stored_run_on_a_sum_opens() {
    let here = crate::common::Sandbox::new();
    let job = "survey 4 2 --max 2*bound_information-excess_entropy";
    here.write("old", std::fs::read(crate::common::data("v2/sum.ckpt")).unwrap());
    assert_eq!(here.ok(&format!("{job} --checkpoint old")), here.ok(job));
}
