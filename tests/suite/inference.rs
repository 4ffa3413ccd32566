//! Evidence and posteriors.

use crate::common::{all, assert_close, fit_of, machine, up_to};
use finitary::{Class, Run, Series};
use itertools::Itertools;

fn series(digits: &str) -> Series {
    Series::new(&digits.matches(|_| true).collect_vec(), None).unwrap()
}

fn simulated(name: &str, length: usize, probabilities: Option<&[f64]>) -> Series {
    series(&machine(name).simulate(1, probabilities).unwrap().take(length).join(""))
}

#[test]
fn only_the_even_process_emits_the_example() {
    let data = series("0110111100110");
    let fits = all(2, 2).machines().filter_map(|m| Some((m.index(), fit_of(m, &data, 1.0)?)));
    let (index, fit) = fits.exactly_one().ok().unwrap();
    assert_eq!((index, &fit.start_probabilities[..]), (7, &[0.0, 1.0][..]));
    assert_close(fit.log_evidence, -7.832_014_180_505, 1e-11);
    // State 1 sees five 0s and four 1s.
    assert_close(fit.edges[1].probability, 6.0 / 11.0, 1e-12);
}

#[test]
fn evidence_equals_that_of_sofic() {
    let text = std::fs::read_to_string(crate::common::data("evidence.tsv")).unwrap();
    let rows =
        text.lines().skip(2).map(|line| line.split('\t').collect_tuple().unwrap()).collect_vec();
    assert!(rows.len() >= 10);
    for (name, digits, expected) in rows {
        let fit = fit_of(machine(name), &series(digits), 1.0).unwrap();
        assert_close(fit.log_evidence / expected.parse::<f64>().unwrap(), 1.0, 1e-9);
    }
}

#[test]
fn evidence_is_a_probability_over_all_series_for_any_alpha() {
    let alphabet = ["0".to_string(), "1".to_string()];
    for (machine, alpha) in all(3, 2).machines().cartesian_product([0.3, 2.5]) {
        let words = (0..7).map(|_| &alphabet).multi_cartesian_product();
        let fits = words.filter_map(|word| {
            fit_of(machine, &Series::new(&word, Some(&alphabet)).unwrap(), alpha)
        });
        assert_close(fits.map(|fit| fit.log_evidence.exp()).sum(), 1.0, 1e-12);
    }
}

#[test]
fn the_streamed_posterior_is_the_plain_one() {
    let (data, mut settings) = (series("0110111100110"), up_to(Class::Topological, 4));
    (settings.beta, settings.alpha, settings.top, settings.samples) =
        (Some(1.5), Some(50_000.0), Some(25), Some(20_000));
    let candidates = (1..=4).flat_map(|n| all(n, 2).with_full_alphabet().machines());
    let weight = |m: finitary::Machine| {
        Some((
            m,
            (fit_of(m, &data, 50_000.0)?.log_evidence - 1.5 * m.shape().states() as f64).exp(),
        ))
    };
    let weights = candidates.filter_map(weight).sorted_by(|a, b| b.1.total_cmp(&a.1)).collect_vec();
    let total: f64 = weights.iter().map(|(_, weight)| weight).sum();

    let posterior = Run::new().infer_with(&data, &settings).unwrap();
    assert_eq!(posterior.models.len(), 25);
    for (model, (_, weight)) in posterior.models.iter().zip(&weights) {
        assert_close(model.posterior.unwrap(), weight / total, 1e-12);
    }
    for size in &posterior.by_states {
        let of_size = weights.iter().filter(|(m, _)| m.shape().states() == size.states);
        assert_eq!(size.possible, of_size.clone().count() as u128);
        assert_close(
            size.posterior.unwrap(),
            of_size.map(|(_, weight)| weight / total).sum(),
            1e-12,
        );
    }
    // So large an α pins the edges at equal probabilities, which tests the draws of topologies.
    let mean = weights
        .iter()
        .map(|(m, w)| w / total * m.measures().get(finitary::Measure::StatisticalComplexity));
    assert_close(posterior.statistical_complexity.mean, mean.sum(), 0.015);
}

#[test]
fn simulated_data_gives_back_its_topology_on_any_threads() {
    let cases = [
        ("n2_k2_id7", None, 2.0 / 3.0),
        ("n2_k2_id5", None, 2.0 / 3.0),
        ("n1_k2_id3", Some(&[0.2, 0.8][..]), 0.721_928),
    ];
    for (name, probabilities, entropy_rate) in cases {
        let data = simulated(name, 10_000, probabilities);
        let posterior =
            Run::new().threads(1).infer_with(&data, &up_to(Class::Topological, 5)).unwrap();
        assert_eq!(posterior.models[0].name.as_deref(), Some(name));
        assert_eq!(posterior.by_states.iter().map(|size| size.candidates).sum::<u128>(), 36_660);
        assert_close(posterior.entropy_rate.mean, entropy_rate, 0.03);
        assert_eq!(
            Run::new().threads(5).infer_with(&data, &up_to(Class::Topological, 5)).unwrap(),
            posterior
        );
    }
}

#[test]
fn credible_intervals_hold_the_truth_about_95_times_in_100() {
    let holds = |&seed: &u64| {
        let data = series(&machine("n2_k2_id5").simulate(seed, None).unwrap().take(2000).join(""));
        let rate =
            Run::new().infer_with(&data, &up_to(Class::Topological, 2)).unwrap().entropy_rate;
        (rate.lower..rate.upper).contains(&(2.0 / 3.0))
    };
    let held = (0..400).filter(holds).count();
    assert!((365..=393).contains(&held), "{held} of 400");
}

#[test]
fn ten_million_symbols_do_not_underflow() {
    let posterior = Run::new()
        .infer_with(&simulated("n2_k2_id7", 10_000_000, None), &up_to(Class::Topological, 3))
        .unwrap();
    assert_eq!(posterior.models[0].name.as_deref(), Some("n2_k2_id7"));
    assert_close(posterior.models[0].posterior.unwrap(), 1.0, 1e-3);
    assert_close(posterior.models[0].fit.log_evidence / 1e7, -2.0 / 3.0 * 2f64.ln(), 1e-3);
}

#[test]
fn a_job_too_large_is_refused_before_it_starts() {
    let error = Run::new().infer_with(&series("0110"), &up_to(Class::Topological, 15)).unwrap_err();
    assert!(error.to_string().contains("too large"));
}
