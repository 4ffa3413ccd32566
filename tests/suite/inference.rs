//! Evidence and posteriors.

use crate::common::{all, assert_close, machine};
use finitary::{Inference, Run, Series};
use itertools::Itertools;

fn series(digits: &str) -> Series {
    Series::new(&digits.matches(|_| true).collect_vec(), None).unwrap()
}

fn simulated(name: &str, length: usize, weights: Option<&[f64]>) -> Series {
    series(&machine(name).simulate(1, weights).unwrap().take(length).join(""))
}

#[test]
fn only_the_even_process_emits_the_example() {
    let data = series("0110111100110");
    let fits = all(2, 2).machines().filter_map(|m| Some((m.index(), m.fit(&data, 1.0).unwrap()?)));
    let (index, fit) = fits.exactly_one().ok().unwrap();
    assert_eq!((index, &fit.start_probabilities[..]), (7, &[0.0, 1.0][..]));
    assert_close(fit.log_evidence, -7.832_014_180_505, 1e-11);
    // State 1 sees five 0s and four 1s.
    assert_close(fit.edge_probabilities[1], 6.0 / 11.0, 1e-12);
}

#[test]
fn evidence_equals_that_of_sofic() {
    let text = std::fs::read_to_string(crate::common::data("evidence.tsv")).unwrap();
    let rows =
        text.lines().skip(2).map(|line| line.split('\t').collect_tuple().unwrap()).collect_vec();
    assert!(rows.len() >= 10);
    for (name, digits, expected) in rows {
        let fit = machine(name).fit(&series(digits), 1.0).unwrap().unwrap();
        assert_close(fit.log_evidence / expected.parse::<f64>().unwrap(), 1.0, 1e-9);
    }
}

#[test]
fn evidence_is_a_probability_over_all_series_for_any_alpha() {
    let alphabet = ["0".to_string(), "1".to_string()];
    for (machine, alpha) in all(3, 2).machines().cartesian_product([0.3, 2.5]) {
        let words = (0..7).map(|_| &alphabet).multi_cartesian_product();
        let fits = words.filter_map(|word| {
            machine.fit(&Series::new(&word, Some(&alphabet)).unwrap(), alpha).unwrap()
        });
        assert_close(fits.map(|fit| fit.log_evidence.exp()).sum(), 1.0, 1e-12);
    }
}

#[test]
fn the_streamed_posterior_is_the_plain_one() {
    let (data, mut settings) = (series("0110111100110"), Inference::new(4));
    (settings.beta, settings.alpha, settings.top, settings.samples) = (1.5, 50_000.0, 25, 20_000);
    let candidates = (1..=4).flat_map(|n| all(n, 2).with_full_alphabet().machines());
    let weight = |m: finitary::Machine| {
        Some((
            m,
            (m.fit(&data, 50_000.0).unwrap()?.log_evidence - 1.5 * m.shape().states() as f64).exp(),
        ))
    };
    let weights = candidates.filter_map(weight).sorted_by(|a, b| b.1.total_cmp(&a.1)).collect_vec();
    let total: f64 = weights.iter().map(|(_, weight)| weight).sum();

    let posterior = Run::new().infer(&data, &settings).unwrap();
    assert_eq!(posterior.models.len(), 25);
    for (model, (_, weight)) in posterior.models.iter().zip(&weights) {
        assert_close(model.posterior, weight / total, 1e-12);
    }
    for size in &posterior.sizes {
        let of_size = weights.iter().filter(|(m, _)| m.shape().states() == size.states);
        assert_eq!(size.possible, of_size.clone().count() as u128);
        assert_close(size.posterior, of_size.map(|(_, weight)| weight / total).sum(), 1e-12);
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
    for (name, weights, entropy_rate) in cases {
        let data = simulated(name, 10_000, weights);
        let posterior = Run::new().threads(1).infer(&data, &Inference::new(5)).unwrap();
        assert_eq!(posterior.models[0].machine, machine(name));
        assert_eq!(posterior.sizes.iter().map(|size| size.candidates).sum::<u128>(), 36_660);
        assert_close(posterior.entropy_rate.mean, entropy_rate, 0.03);
        assert_eq!(Run::new().threads(5).infer(&data, &Inference::new(5)).unwrap(), posterior);
    }
}

#[test]
fn credible_intervals_hold_the_truth_about_95_times_in_100() {
    let holds = |&seed: &u64| {
        let data = series(&machine("n2_k2_id5").simulate(seed, None).unwrap().take(2000).join(""));
        let rate = Run::new().infer(&data, &Inference::new(2)).unwrap().entropy_rate;
        (rate.lower..rate.upper).contains(&(2.0 / 3.0))
    };
    let held = (0..400).filter(holds).count();
    assert!((365..=393).contains(&held), "{held} of 400");
}

#[test]
fn ten_million_symbols_do_not_underflow() {
    let posterior =
        Run::new().infer(&simulated("n2_k2_id7", 10_000_000, None), &Inference::new(3)).unwrap();
    assert_eq!(posterior.models[0].machine, machine("n2_k2_id7"));
    assert_close(posterior.models[0].posterior, 1.0, 1e-3);
    assert_close(posterior.models[0].fit.log_evidence / 1e7, -2.0 / 3.0 * 2f64.ln(), 1e-3);
}

#[test]
fn a_job_too_large_is_refused_before_it_starts() {
    let error = Run::new().infer(&series("0110"), &Inference::new(15)).unwrap_err();
    assert!(error.to_string().contains("too large"));
}
