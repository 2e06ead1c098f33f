//! The hot kernels.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use sdp_linalg::{random, vector};

fn dot(criterion: &mut Criterion) {
    let values = random::normals(4096, &mut random::seeded(0));
    let mut group = criterion.benchmark_group("vector");
    group.throughput(Throughput::Elements(values.len() as u64));
    group
        .bench_function("dot", |bencher| bencher.iter(|| vector::dot(black_box(&values), &values)));
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    dot(&mut criterion);
    criterion.final_summary();
}
