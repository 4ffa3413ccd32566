//! Each kernel and lane width, each stage of the sieve, and rank and unrank.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use finitary::enumeration::Kernel;
use finitary::probe::{self, Stage};
use finitary::{Dfa, Selection, Shape};
use std::hint::black_box;

fn all(n: usize, k: usize) -> Selection {
    Selection::new(Shape::new(n, k).unwrap())
}

fn kernels(c: &mut Criterion) {
    for (n, k) in [(8, 2), (5, 3), (3, 6)] {
        let selection = all(n, k);
        let windows = selection.windows(8, 1 << 20);
        let machines: u128 =
            Kernel::Sliced.trial(&selection, &windows).unwrap().by_edges.iter().sum();
        let mut group = c.benchmark_group(format!("kernel n={n} k={k}"));
        group.sample_size(10).throughput(Throughput::Elements(machines as u64));
        for &kernel in Kernel::ALL.iter().filter(|kernel| kernel.is_available()) {
            group.bench_function(kernel.name(), |b| b.iter(|| kernel.trial(&selection, &windows)));
        }
    }
}

/// A stage alone sees rows that an earlier one would have dropped, so the times do not add up.
fn stages(c: &mut Criterion) {
    let selection = all(8, 2);
    let windows = selection.windows(64, 1 << 22);
    let mut group = c.benchmark_group("stage n=8 k=2");
    let cases: [(&str, &[Stage]); 5] = [
        ("none", &[]),
        ("connectivity", &[Stage::Connectivity]),
        ("canonical root", &[Stage::CanonicalRoot]),
        ("minimality", &[Stage::Minimality]),
        ("all", &Stage::ALL),
    ];
    for (name, stages) in cases {
        group.bench_function(name, |b| b.iter(|| probe::stages(&selection, stages, &windows)));
    }
}

fn index(c: &mut Criterion) {
    for n in [8, 15] {
        let shape = Shape::new(n, 2).unwrap();
        let index = shape.strings() / 7;
        let dfa = Dfa::unrank(shape, index).unwrap();
        c.bench_function(&format!("rank n={n}"), |b| b.iter(|| black_box(dfa).rank()));
        c.bench_function(&format!("unrank n={n}"), |b| {
            b.iter(|| Dfa::unrank(shape, black_box(index)))
        });
    }
}

criterion_group!(benches, kernels, stages, index);
criterion_main!(benches);
