//! Conditions and extremes against a plain filter over the full rows, and sharded inference.

use crate::common::{all, general, up_to};
use finitary::Measure::*;
use finitary::enumeration::Kernel;
use finitary::output::{ListFormat, Output};
use finitary::running::{Extreme, Survey};
use finitary::*;
use itertools::Itertools;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

type Row = (u128, Vec<f64>);

/// On the kernel whose machines come one by one, so that no batch is involved.
fn rows(survey: &Survey) -> Vec<Row> {
    let mut csv = Vec::new();
    Run::new().kernel(Kernel::Packed).survey(survey, Some(Output::stream(&mut csv))).unwrap();
    let row = |line: &str| {
        let (index, values) = line.split_once(',').unwrap();
        (index.parse().unwrap(), values.split(',').map(|value| value.parse().unwrap()).collect())
    };
    String::from_utf8(csv).unwrap().lines().skip(1).map(row).collect()
}

fn listed(selection: &Selection, run: &Run) -> Vec<u128> {
    let mut text = Vec::new();
    run.list(selection, ListFormat::Index, Output::stream(&mut text)).unwrap();
    String::from_utf8(text).unwrap().lines().map(|line| line.parse().unwrap()).collect()
}

#[test]
fn filters_and_extremes_equal_a_plain_pass_over_the_rows() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut below = |bound: usize| random.next_u32() as usize % bound;
    let measures = [
        MarkovOrder,
        CrypticOrder,
        Period,
        Edges,
        TopologicalEntropy,
        EntropyRate,
        StatisticalComplexity,
    ];
    let kernels = Kernel::ALL[1..].iter().filter(|kernel| kernel.is_available()).collect_vec();
    for trial in 0..60 {
        let (n, k) = [(4, 2), (6, 2), (9, 2), (15, 2), (3, 3), (5, 4), (2, 7)][trial % 7];
        let (whole, columns) = if trial % 4 == 0 {
            (general(n, k), &measures[..5])
        } else {
            (all(n, k), &measures[..])
        };
        let start = Sampler::new(&whole).unwrap().topologies(trial as u64).next().unwrap().index();
        let mut selection =
            whole.clone().with_range(start..whole.shape().strings().min(start + 9000)).unwrap();
        let mut kept = rows(&Survey::new(&selection).with_measures(columns));
        // A threshold that some machine has exactly is the hard case.
        for threshold in
            [kept[below(kept.len())].1.clone(), kept[0].1.clone()].iter().take(1 + trial % 2)
        {
            let (at, operator) =
                (below(columns.len()), ["<", "<=", "=", "!=", ">=", ">"][below(6)]);
            let condition = format!("{} {operator} {}", columns[at], threshold[at]);
            selection = selection.with_condition(condition.parse().unwrap()).unwrap();
            kept.retain(|(_, values)| match values[at].total_cmp(&threshold[at]) {
                std::cmp::Ordering::Less => ["<", "<=", "!="].contains(&operator),
                std::cmp::Ordering::Equal => ["<=", "=", ">="].contains(&operator),
                std::cmp::Ordering::Greater => [">", ">=", "!="].contains(&operator),
            });
        }
        let run = Run::new().kernel(*kernels[below(kernels.len())]).threads(1 + below(3));
        let indices = kept.iter().map(|row| row.0).collect_vec();
        assert_eq!(listed(&selection, &run), indices, "{selection}");
        assert!(selection.topologies().map(|found| found.index()).eq(indices.iter().copied()));
        let edges = kept.iter().map(|row| row.1[3] as usize).counts();
        let by_edges = edges.into_iter().map(|(edges, m)| (edges, m as u128)).collect();
        assert_eq!(run.count(&selection).unwrap().by_edges, by_edges);

        let (at, top) = (below(columns.len()), 1 + below(40));
        let (extreme, sign) =
            [(Extreme::Max(columns[at]), -1.0), (Extreme::Min(columns[at]), 1.0)][below(2)];
        kept.sort_by(|a, b| (sign * a.1[at]).total_cmp(&(sign * b.1[at])));
        kept.truncate(top);
        let survey = Survey::new(&selection).with_measures(columns);
        assert_eq!(run.extremes(&survey, extreme, top).unwrap().rows, kept, "{selection}");
    }
}

#[test]
fn surveys_have_the_same_bytes_on_every_kernel() {
    let survey =
        Survey::new(&all(5, 2)).with_measures(&[EntropyRate, StatisticalComplexity, CrypticOrder]);
    let survey = survey
        .with_histogram(&[StatisticalComplexity, EntropyRate], 0.001)
        .unwrap()
        .with_plot()
        .unwrap();
    let result = |&kernel: &Kernel| {
        let mut csv = Vec::new();
        (Run::new().kernel(kernel).survey(&survey, Some(Output::stream(&mut csv))).unwrap(), csv)
    };
    assert!(Kernel::ALL.iter().filter(|kernel| kernel.is_available()).map(result).all_equal());
}

#[test]
fn a_value_within_its_error_is_refined_or_reported() {
    let rows = rows(&Survey::new(&all(4, 2)).with_measures(&[ExcessEntropy]));
    let count = |condition: String| {
        Run::new().count(&all(4, 2).with_condition(condition.parse().unwrap()).unwrap()).unwrap()
    };
    // This threshold is within the first bound of one machine, but is not its value.
    let (_, wide) = rows.iter().find(|row| row.1[1] > 5e-7).unwrap();
    let [less, more] =
        ["<", ">="].map(|op| count(format!("excess_entropy {op} {}", wide[0] + wide[1] / 3.0)));
    assert_eq!((less.machines + more.machines, less.undecided, more.undecided), (1388, 0, 0));
    let surely =
        |sign: f64| rows.iter().filter(|row| sign * (row.1[0] - wide[0]) > 3e-6).count() as u128;
    assert!(less.machines >= surely(-1.0) && more.machines >= surely(1.0));
}

#[test]
fn samples_meet_their_conditions() {
    let selection = all(5, 2).with_condition("markov_order = 3".parse().unwrap()).unwrap();
    let drawn = Sampler::new(&selection).unwrap().topologies(1).take(50).collect_vec();
    assert!(drawn.len() == 50 && drawn.iter().all(|m| m.measures().get(MarkovOrder) == 3.0));
    let none = all(3, 2).with_condition("period > 3".parse().unwrap()).unwrap();
    assert!(Sampler::new(&none).is_err());
}

#[test]
fn inference_has_the_same_bytes_on_every_kernel() {
    let series =
        Series::read(&crate::common::input("noisy-golden-mean.txt"), &SeriesFormat::default())
            .unwrap();
    let infer = |(threads, &kernel): (usize, &Kernel)| {
        Run::new()
            .kernel(kernel)
            .threads(threads)
            .infer_with(&series, &up_to(Class::General, 5))
            .unwrap()
    };
    assert!(
        (1..)
            .zip(&Kernel::ALL[1..])
            .filter(|(_, kernel)| kernel.is_available())
            .map(infer)
            .all_equal()
    );
}

#[test]
#[cfg(feature = "cli")]
fn searches_and_inferences_shard_and_merge() {
    let sandbox = crate::common::Sandbox::new();
    sandbox.write("data", crate::common::input("markov-order-1.txt"));
    for (nth, (job, report)) in [
        ("count 6 2 --where cryptic_order=2", "--by-edges"),
        ("survey 5 2 --histogram period --where entropy_rate<0.5", ""),
        ("survey 5 2 --min statistical_complexity --top 9 --where edges>=8", ""),
        ("infer data --max-states 4", "--json"),
        ("infer data --max-states 5 --class general --top 3 --seed 2 --alpha 0.5", ""),
    ]
    .into_iter()
    .enumerate()
    {
        (0..3)
            .for_each(|i| drop(sandbox.ok(&format!("{job} --shard {i}/3 --checkpoint s{nth}{i}"))));
        assert_eq!(
            sandbox.ok(&format!("merge s{nth}2 s{nth}0 s{nth}1 {report}")),
            sandbox.ok(&format!("{job} {report}"))
        );
    }
    sandbox.fails("count 3 2 --where colour<1", 2, "entropy_rate, statistical_complexity");
    sandbox.fails("count 3 2 --where period", 2, "MEASURE one of entropy_rate");
    sandbox.fails("count 3 2 --where period=>2", 2, "not a condition");
    sandbox.fails("count 3 2 --where period<nan", 2, "no measure");
    sandbox.fails("survey 3 2 --top 3", 2, "--max");
    sandbox.fails(
        "infer data --max-states 2 --shard 0/2 --no-checkpoint -q",
        2,
        "needs a checkpoint",
    );
}
