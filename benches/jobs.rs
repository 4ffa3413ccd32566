//! Whole jobs through the library: output, checkpoints, the formula, surveys and inference.

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use finitary::output::Output;
use finitary::running::Survey;
use finitary::*;

fn binary(n: usize) -> Selection {
    Selection::new(Shape::new(n, 2).unwrap())
}

fn time<T>(c: &mut Criterion, group: &str, name: &str, job: impl Fn() -> Result<T>) {
    let mut group = c.benchmark_group(group);
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    group.bench_function(name, |b| b.iter(|| job().unwrap()));
}

fn output(c: &mut Criterion) {
    let run = Run::new().threads(1);
    time(c, "output n=7", "count", || run.count(&binary(7)));
    for name in ["npy", "index", "string", "csv", "jsonl"] {
        time(c, "output n=7", name, || {
            run.list(&binary(7), name.parse()?, Output::stream(std::io::sink()))
        });
    }
}

/// The time of one machine is that of the whole, over the 43,997,426 that there are.
fn own_job(c: &mut Criterion) {
    let last_edges =
        |total: &mut u64, machine: Member<'_>| *total += u64::from(machine.entries()[13] >= 0);
    let fold = Fold::new("last edges", 1, last_edges, |total, more| *total += more);
    time(c, "fold n=7", "one entry of each machine", || {
        Run::new().threads(1).fold(&binary(7), &fold)
    });
}

fn checkpoints(c: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("bench.ckpt");
    time(c, "checkpoint n=8", "off", || Run::new().count(&binary(8)));
    time(c, "checkpoint n=8", "on", || {
        let _ = std::fs::remove_file(&file);
        Run::new().checkpoint(&file).count(&binary(8))
    });
}

fn formula(c: &mut Criterion) {
    for n in [9, 10] {
        time(c, "formula", &format!("n={n}"), || {
            Formula::of_class(Class::Topological, n, &Run::new())?.machines(2, false)
        });
    }
}

fn survey(c: &mut Criterion) {
    let exact =
        |measure: &Measure| !measure.is_bounded() && *measure != Measure::ExcessEntropyError;
    let quick = Survey::new(&binary(6))
        .with_measures(&Measure::ALL.iter().copied().filter(exact).collect::<Vec<_>>());
    let sampled = Survey::new(&binary(6)).of_sample(2000, 0);
    for (name, survey) in
        [("all machines, no excess entropy", quick), ("2000 machines, all measures", sampled)]
    {
        time(c, "survey n=6", name, || {
            Run::new().survey(&survey, Some(Output::stream(std::io::sink())))
        });
    }
}

fn inference(c: &mut Criterion) {
    let mut options = InferOptions::new();
    options.max_states = Some(5);
    let even: Machine = "n2_k2_id7".parse().unwrap();
    for length in [10_000, 100_000, 1_000_000, 10_000_000] {
        let data: Vec<_> =
            even.simulate(0, None).unwrap().take(length).map(|s| s.to_string()).collect();
        let series = Series::new(&data, None).unwrap();
        time(c, "infer n≤5", &format!("{length} symbols"), || {
            Run::new().threads(1).infer_with(&series, &options)
        });
    }
}

criterion_group!(benches, output, own_job, checkpoints, formula, survey, inference);
criterion_main!(benches);
