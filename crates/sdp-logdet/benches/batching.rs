//! What batching gains: the same 10,000 projections of a max-cut relaxation, by batch size.

use criterion::{BenchmarkId, Criterion};
use sdp_core::{Matrix, Problem, Settings};
use sdp_logdet::LogDet;

const NODES: usize = 300;

fn main() {
    let edges = (0..NODES).flat_map(|i| [1, 7, 31].map(|stride| (i, (i * stride + 11) % NODES)));
    let edge = |(i, j)| Matrix::sparse_outer(0.25, [(i, 1.0), (j, -1.0)]);
    let mut problem = Problem::maximize(edges.map(edge).sum());
    for i in 0..NODES {
        problem.equal(Matrix::entry(i, i), 1.0);
    }
    let settings = Settings::default().epsilon(1e-3).tolerance(1e-9).iteration_limit(10_000);

    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for size in [1, 8, 32, 128] {
        let method = LogDet::new().batch(size);
        criterion.benchmark_group("projections").bench_function(
            BenchmarkId::new("batch", size),
            |bencher| {
                bencher.iter(|| method.solve(&problem, &settings));
            },
        );
    }
    criterion.final_summary();
}
