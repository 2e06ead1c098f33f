//! `sdp-linalg` alone, on the Laplacian of a square grid with fixed edges: its least eigenvalue by
//! Lanczos, and one linear system solved three ways.
//!
//! Run it with `cargo run --release -p sdp-linalg --example grid`.

use std::f64::consts::PI;

use sdp_linalg::faer::MatMut;
use sdp_linalg::{
    ConjugateGradients, End, Lanczos, Lbfgs, Operator, Ordering, SparseCholesky, SparseMatrix,
    Threads, vector,
};

const WIDTH: usize = 30;
const SIDE: usize = WIDTH * WIDTH;

fn laplacian() -> SparseMatrix {
    let mut triplets = Vec::new();
    for node in 0..SIDE {
        triplets.push((node, node, 4.0));
        let left = (node % WIDTH > 0).then(|| node - 1);
        for neighbour in left.into_iter().chain(node.checked_sub(WIDTH)) {
            triplets.extend([(node, neighbour, -1.0), (neighbour, node, -1.0)]);
        }
    }
    SparseMatrix::from_triplets(SIDE, SIDE, &triplets)
}

fn main() {
    let matrix = laplacian();
    let least = Lanczos::new().eigenvalue(&matrix, End::Smallest);
    let exact = 4.0 - 4.0 * (PI / (WIDTH + 1) as f64).cos();
    println!("least eigenvalue {:.9} in {} steps, exactly {exact:.9}", least.value, least.steps);
    assert!((least.value - exact).abs() < 1e-9);

    // The ordering tells the cost of a factor before any of it is paid.
    let load = vec![1.0; SIDE];
    let ordering = Ordering::new(&matrix).expect("the grid is small");
    println!("the Cholesky factor has {} entries", ordering.fill());
    let mut cholesky = SparseCholesky::new(ordering).expect("the grid is small");
    assert!(cholesky.factor(matrix.values(), Threads::ONE));
    let mut direct = load.clone();
    cholesky.solve(MatMut::from_column_major_slice_mut(&mut direct, SIDE, 1));

    let mut iterated = vec![0.0; SIDE];
    let state = ConjugateGradients::new().solve(
        &load,
        &mut iterated,
        |direction, out| matrix.apply(direction, out),
        |residual, out| out.copy_from_slice(residual),
        |_| false,
    );
    println!("conjugate gradients took {} steps", state.steps);

    // The solution also minimises ½xᵀAx − bᵀx.
    let mut minimised = vec![0.0; SIDE];
    let minimum = Lbfgs::new().minimize(&mut minimised, |x, gradient| {
        matrix.apply(x, gradient);
        let value = 0.5 * vector::dot(x, gradient) - vector::dot(x, &load);
        vector::add_scaled(gradient, -1.0, &load);
        value
    });
    println!("L-BFGS took {} steps", minimum.steps);

    for mut other in [iterated, minimised] {
        vector::add_scaled(&mut other, -1.0, &direct);
        assert!(vector::norm(&other) < 1e-5 * vector::norm(&direct));
    }
}
