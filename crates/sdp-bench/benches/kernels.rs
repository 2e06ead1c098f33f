//! The hot kernels, beside what the machine can do.
//!
//! An element of throughput is one multiply-add, so each kernel can be set against
//! `yardstick/matrix-product`. Those bound by memory count bytes, like `yardstick/memory`.

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput};
use faer::Mat;
use rand::Rng;
use sdp_core::algorithm::LinearMap;
use sdp_core::{Entry, Matrix, Part, Problem};
use sdp_io::{Input, sdpa};
use sdp_linalg::{End, Factor, Lanczos, SparseMatrix, Threads, dense, random, update, vector};
use sdp_lowrank::sweep::{Precision, Sweeper, reorder};

const NODES: usize = 5000;
const DEGREE: usize = 10;
const RANKS: [usize; 3] = [8, 16, 32];
const ONE: Threads = Threads::ONE;

fn measure<T>(
    criterion: &mut Criterion,
    group: &str,
    id: BenchmarkId,
    work: Throughput,
    mut job: impl FnMut() -> T,
) {
    let mut group = criterion.benchmark_group(group);
    group.sampling_mode(SamplingMode::Flat).throughput(work);
    group.bench_function(id, |bencher| bencher.iter(&mut job));
}

fn multiply_adds(count: usize) -> Throughput {
    Throughput::Elements(count as u64)
}

/// The adjacency matrix of a random graph.
fn graph(nodes: usize, degree: usize) -> SparseMatrix {
    let mut rng = random::seeded(0);
    let edge = |_| {
        let i = rng.random_range(0..nodes);
        let j = (i + rng.random_range(1..nodes)) % nodes;
        [(i, j, 1.0), (j, i, 1.0)]
    };
    SparseMatrix::from_triplets(
        nodes,
        nodes,
        &(0..nodes * degree / 2).flat_map(edge).collect::<Vec<_>>(),
    )
}

fn factor(rows: usize, rank: usize) -> Factor {
    Factor::random(rows, rank, &mut random::seeded(1))
}

/// A problem with a fixed trace and a zero on each edge.
fn zeros_on_edges(graph: &SparseMatrix) -> Problem {
    let mut problem = Problem::maximize(Matrix::entry(0, 0));
    problem.equal(Matrix::identity(graph.rows()), 1.0);
    graph
        .triplets()
        .filter(|(i, j, _)| i < j)
        .for_each(|(i, j, _)| _ = problem.equal(Matrix::entry(i, j), 0.0));
    problem
}

/// A problem shaped like a Lyapunov inequality: each constraint fills two rows and their columns.
fn two_full_rows(states: usize) -> Problem {
    let (mut problem, data) = (Problem::maximize(Matrix::entry(0, 0)), factor(states, 2 * states));
    for (i, j) in (0..states).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let row = |(i, j)| {
            data.row(j).iter().enumerate().map(move |(k, &value)| Entry::new(0, i, k, value))
        };
        problem.equal(Matrix::from_entries([(i, j), (j, i)].into_iter().flat_map(row)), 0.0);
    }
    problem
}

fn yardsticks(criterion: &mut Criterion) {
    let (len, side) = (1 << 24, 512);
    let (mut target, source) = (vec![1.0; len], vec![1.0; len]);
    // Each number is read twice over and written once.
    measure(
        criterion,
        "yardstick",
        BenchmarkId::new("memory", len),
        Throughput::Bytes(24 * len as u64),
        || {
            vector::add_scaled(&mut target, 0.5, black_box(&source));
        },
    );
    let (mut product, square) = (Mat::zeros(side, side), factor(side, side).as_mat().to_owned());
    measure(
        criterion,
        "yardstick",
        BenchmarkId::new("matrix-product", side),
        multiply_adds(side.pow(3)),
        || {
            dense::add_product(product.as_mut(), 1.0, square.as_ref(), square.as_ref(), ONE);
        },
    );
}

fn sparse_times_factor(criterion: &mut Criterion) {
    let matrix = graph(NODES, DEGREE);
    let mut triplets = sprs::TriMat::new((NODES, NODES));
    matrix.triplets().for_each(|(i, j, value)| triplets.add_triplet(i, j, value));
    let theirs: sprs::CsMat<f64> = triplets.to_csr();
    for rank in RANKS {
        let (factor, work) = (factor(NODES, rank), multiply_adds(matrix.values().len() * rank));
        let mut out = Factor::zeros(NODES, rank);
        measure(
            criterion,
            "sparse-times-factor",
            BenchmarkId::new("ours", rank),
            work.clone(),
            || {
                matrix.multiply(black_box(factor.view()), out.as_mut_slice(), ONE);
            },
        );
        let source = ndarray::ArrayView2::from_shape((NODES, rank), factor.as_slice()).unwrap();
        let mut out = ndarray::Array2::zeros((NODES, rank));
        measure(criterion, "sparse-times-factor", BenchmarkId::new("sprs", rank), work, || {
            out.fill(0.0);
            sprs::prod::csr_mulacc_dense_rowmaj(theirs.view(), black_box(source), out.view_mut());
        });
    }
}

fn row_sweep(criterion: &mut Criterion) {
    let (mut matrix, _) = reorder(&graph(NODES, DEGREE));
    vector::scale(matrix.values_mut(), -1.0);
    for rank in [16, 32] {
        let mut start = factor(NODES, rank);
        (0..NODES).for_each(|row| _ = vector::normalize(start.row_mut(row)));
        for (name, precision) in [("single", Precision::Single), ("double", Precision::Double)] {
            let (mut sweeper, work) =
                (Sweeper::new(&matrix, start.view(), precision), matrix.values().len() * rank);
            measure(
                criterion,
                "row-sweep",
                BenchmarkId::new(name, rank),
                multiply_adds(work),
                || sweeper.sweep(1.9, ONE),
            );
        }
    }
}

fn constraint_evaluation(criterion: &mut Criterion) {
    let problem = zeros_on_edges(&graph(NODES, DEGREE));
    let map = LinearMap::new(&problem);
    for rank in RANKS {
        let (parts, work) =
            ([Part::Factor(factor(NODES, rank))], (NODES + problem.constraints().len()) * rank);
        measure(
            criterion,
            "constraints",
            BenchmarkId::new("entries", rank),
            multiply_adds(work),
            || map.values(black_box(&parts), ONE),
        );
    }
}

fn lanczos(criterion: &mut Criterion) {
    let (matrix, lanczos) = (graph(NODES, DEGREE), Lanczos::new().max_steps(50));
    // A step is one product and five passes over a vector.
    let work =
        lanczos.eigenvalue(&matrix, End::Smallest).steps * (matrix.values().len() + 5 * NODES);
    measure(criterion, "lanczos", BenchmarkId::new("smallest", NODES), multiply_adds(work), || {
        lanczos.eigenvalue(black_box(&matrix), End::Smallest)
    });
}

fn inverse_updates(criterion: &mut Criterion) {
    let (side, count) = (1500, 32);
    let (vectors, weights) = (factor(side, count).as_mat().to_owned(), vec![1e-9; count]);
    // An update multiplies by the inverse, then changes its lower triangle.
    let (mut inverse, work) =
        (Mat::identity(side, side), multiply_adds(count * 3 * side * side / 2));
    measure(criterion, "update", BenchmarkId::new("single", count), work.clone(), || {
        (0..count)
            .try_for_each(|k| {
                update::sherman_morrison(inverse.as_mut(), weights[k], vectors.col_as_slice(k), ONE)
            })
            .unwrap();
    });
    measure(criterion, "update", BenchmarkId::new("batched", count), work, || {
        update::woodbury(inverse.as_mut(), &weights, vectors.as_ref(), ONE).unwrap();
    });
}

fn schur_matrix(criterion: &mut Criterion) {
    // The multiply-adds in one entry, by the plain formula for the kind of constraint.
    for (name, problem, each) in [
        ("single-entries", zeros_on_edges(&graph(150, 14)), 4),
        ("two-full-rows", two_full_rows(40), 159),
    ] {
        let count = problem.constraints().len();
        let assemble = sdp_interior::schur_assembly(&problem).unwrap();
        measure(
            criterion,
            "schur",
            BenchmarkId::new(name, count),
            multiply_adds(each * count * count / 2),
            assemble,
        );
    }
}

fn sdpa_reader(criterion: &mut Criterion) {
    let mut text = Vec::new();
    sdpa::write(&two_full_rows(40), &mut text).unwrap();
    let (work, input) =
        (Throughput::Bytes(text.len() as u64), Input::from_bytes("generated", text).unwrap());
    measure(criterion, "sdpa", BenchmarkId::new("read", "sparse"), work, || {
        sdpa::read(black_box(&input)).unwrap()
    });
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_millis(800))
        .sample_size(10)
        .nresamples(2000)
        .configure_from_args();
    let groups = [
        yardsticks,
        sparse_times_factor,
        row_sweep,
        constraint_evaluation,
        lanczos,
        inverse_updates,
        schur_matrix,
        sdpa_reader,
    ];
    groups.iter().for_each(|group| group(&mut criterion));
    criterion.final_summary();
}
