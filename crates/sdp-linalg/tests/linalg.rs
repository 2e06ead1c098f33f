//! The kernels and iterative methods against dense algebra and closed forms.

use faer::{Mat, MatMut};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::Rng;
use sdp_linalg::*;

fn path_laplacian(side: usize, shift: f64) -> SparseMatrix {
    let mut triplets: Vec<_> = (0..side).map(|i| (i, i, 2.0 + shift)).collect();
    triplets.extend((1..side).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]));
    SparseMatrix::from_triplets(side, side, &triplets)
}

fn path_eigenvalue(side: usize, index: usize) -> f64 {
    2.0 - 2.0 * (std::f64::consts::PI * index as f64 / (side + 1) as f64).cos()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn products_match_their_definitions(rows in 1..30usize, rank in 0..110usize, seed: u64) {
        let rng = &mut random::seeded(seed);
        let triplets: Vec<_> = (0..3 * rows)
            .map(|_| (rng.random_range(0..rows), rng.random_range(0..rows), random::normal(rng)))
            .collect();
        let matrix = SparseMatrix::from_triplets(rows, rows, &triplets);
        let (factor, mut out) = (Factor::random(rows, rank, rng), Factor::random(rows, rank, rng));
        matrix.multiply(factor.view(), out.as_mut_slice(), Threads::ONE);
        matrix.multiply_add(factor.view(), out.as_mut_slice(), Threads::ONE);
        let expected = Factor::from_fn(rows, rank, |i, k| {
            triplets.iter().filter(|t| t.0 == i).map(|t| 2.0 * t.2 * factor.row(t.1)[k]).sum()
        });
        prop_assert!((out.as_mat() - expected.as_mat()).norm_max() < 1e-12);

        let pairs: Vec<_> = triplets.iter().map(|t| [t.0 as u32, t.1 as u32]).collect();
        let mut products = vec![0.0; pairs.len()];
        pair_products(&pairs, factor.view(), out.view(), &mut products, Threads::ONE);
        let full = dense::product(factor.as_mat(), out.as_mat().transpose(), Threads::ONE);
        for (&(i, j, _), product) in triplets.iter().zip(products) {
            prop_assert!((product - 0.5 * (full[(i, j)] + full[(j, i)])).abs() < 1e-10);
        }
    }

    #[test]
    fn lanczos_finds_both_ends(side in 1..40usize, seed: u64) {
        let noise = Factor::random(side, side, &mut random::seeded(seed));
        let matrix = Mat::from_fn(side, side, |i, j| noise.row(i)[j] + noise.row(j)[i]);
        let values = dense::eigenvalues(matrix.as_ref(), Threads::ONE).unwrap();
        let map = operator(side, |x, out| {
            (0..side).for_each(|i| out[i] = vector::dot(matrix.col_as_slice(i), x));
        });
        for (end, expected) in [(End::Smallest, values[0]), (End::Largest, values[side - 1])] {
            let pair = Lanczos::new().eigenpair(&map, end);
            prop_assert!((pair.value - expected).abs() < 1e-8);
            let mut image = vec![0.0; side];
            map.apply(&pair.vector, &mut image);
            vector::add_scaled(&mut image, -expected, &pair.vector);
            prop_assert!(vector::norm(&image) < 1e-6);
        }
    }
}

#[test]
fn threads_do_not_change_a_product() {
    let (matrix, factor) =
        (path_laplacian(20_000, 0.0), Factor::random(20_000, 16, &mut random::seeded(0)));
    let [one, three] = [1, 3].map(Threads::new).map(|threads| {
        let mut out = vec![0.0; 20_000 * 16];
        threads.install(|| matrix.multiply(factor.view(), &mut out, threads));
        out
    });
    assert_eq!(one, three);
}

#[test]
fn sprs_and_faer_matrices_convert() {
    let expected = SparseMatrix::from_triplets(2, 3, &[(0, 2, 1.0), (1, 0, 2.0)]);
    let by_column = sprs::CsMat::new_csc((2, 3), vec![0, 1, 1, 2], vec![1, 0], vec![2.0, 1.0]);
    assert_eq!(SparseMatrix::from_sprs(by_column.view()), expected);
    let triplets = [faer::sparse::Triplet::new(0, 2, 1.0), faer::sparse::Triplet::new(1, 0, 2.0)];
    let matrix = faer::sparse::SparseColMat::try_new_from_triplets(2, 3, &triplets).unwrap();
    assert_eq!(SparseMatrix::from_faer(matrix.as_ref()), expected);
}

#[test]
fn lanczos_rebuilds_a_vector_whose_basis_it_did_not_keep() {
    let side = 2500;
    let pair = Lanczos::new().max_steps(4000).eigenpair(&path_laplacian(side, 0.0), End::Smallest);
    assert!((pair.value - path_eigenvalue(side, 1)).abs() < 1e-12);
    let mut exact: Vec<_> =
        (1..=side).map(|i| (std::f64::consts::PI * i as f64 / 2501.0).sin()).collect();
    vector::normalize(&mut exact);
    assert!(vector::dot(&exact, &pair.vector).abs() > 1.0 - 1e-6);
}

#[test]
fn lanczos_counts_repeated_eigenvalues() {
    let diagonal = [5.0, 1.0, 5.0, 2.0, 4.0].into_iter().enumerate().map(|(i, v)| (i, i, v));
    let matrix = SparseMatrix::from_triplets(5, 5, &diagonal.collect::<Vec<_>>());
    let pairs = Lanczos::new().eigenpairs(&matrix, End::Largest, 3);
    assert!(
        pairs.iter().zip([5.0, 5.0, 4.0]).all(|(pair, value)| (pair.value - value).abs() < 1e-9)
    );
}

#[test]
fn sparse_cholesky_solves_and_tells_definiteness() {
    let (side, least) = (300, path_eigenvalue(300, 1));
    let matrix = path_laplacian(side, -0.99 * least);
    let mut cholesky = SparseCholesky::new(Ordering::new(&matrix).unwrap()).unwrap();
    assert!(!cholesky.factor(path_laplacian(side, -1.01 * least).values(), Threads::ONE));
    assert!(!cholesky.factor(path_laplacian(side, f64::NAN).values(), Threads::ONE));
    assert!(cholesky.factor(matrix.values(), Threads::ONE));
    let mut rhs = vec![0.0; side];
    matrix.apply(&vec![1.0; side], &mut rhs);
    cholesky.solve(MatMut::from_column_major_slice_mut(&mut rhs, side, 1));
    assert!(rhs.iter().all(|x| (x - 1.0).abs() < 1e-8));
}

#[test]
fn projection_drops_the_negative_eigenvalue() {
    let projected =
        dense::project_psd(faer::mat![[0.0, 2.0], [2.0, 0.0]].as_ref(), Threads::ONE).unwrap();
    assert!((projected - Mat::<f64>::ones(2, 2)).norm_max() < 1e-14);
}

#[test]
fn lbfgs_minimises_rosenbrock_with_and_without_bounds() {
    let rosenbrock = |x: &[f64], gradient: &mut [f64]| {
        let valley = x[1] - x[0] * x[0];
        gradient.copy_from_slice(&[-400.0 * x[0] * valley - 2.0 * (1.0 - x[0]), 200.0 * valley]);
        100.0 * valley * valley + (1.0 - x[0]).powi(2)
    };
    for (settings, expected) in
        [(Lbfgs::new(), [1.0, 1.0]), (Lbfgs::new().bounds(-2.0, 0.5), [0.5, 0.25])]
    {
        let mut x = [-1.2, 1.0];
        let minimum = settings.minimize(&mut x, rosenbrock);
        assert!((x[0] - expected[0]).abs() + (x[1] - expected[1]).abs() < 1e-6, "{x:?}");
        assert!(minimum.evaluations < 200);
    }
}

#[cfg(feature = "lbfgsb")]
#[test]
fn both_back_ends_agree_on_nonnegative_least_squares_from_several_threads() {
    let check = |seed: u64| {
        let rng = &mut random::seeded(seed);
        let (matrix, target) = (Factor::random(60, 40, rng), random::normals(60, rng));
        let [ours, theirs] = [Backend::Native, Backend::Lbfgsb].map(|backend| {
            let mut x = vec![1.0; 40];
            Lbfgs::new().bounds(0.0, f64::INFINITY).backend(backend).minimize(
                &mut x,
                |x, gradient| {
                    gradient.fill(0.0);
                    let squared_error = |i: usize| {
                        let error = vector::dot(matrix.row(i), x) - target[i];
                        vector::add_scaled(gradient, 2.0 * error, matrix.row(i));
                        error * error
                    };
                    (0..60).map(squared_error).sum()
                },
            );
            x
        });
        assert!(ours.contains(&0.0) && ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 1e-6));
    };
    std::thread::scope(|scope| {
        (0..4).for_each(|k| _ = scope.spawn(move || (10 * k..10 * k + 10).for_each(check)))
    });
}

#[test]
fn a_sliced_matrix_keeps_its_eigenvalues_on_any_number_of_threads() {
    // A star has the eigenvalues ±√leaves, and rows of very unequal lengths.
    for leaves in [1, 6, 200_001] {
        let spokes = (1..=leaves).flat_map(|leaf| [(0, leaf, 1.0), (leaf, 0, 1.0)]);
        let star = SparseMatrix::from_triplets(leaves + 1, leaves + 1, &Vec::from_iter(spokes));
        let [one, three] = [1, 3].map(Threads::new).map(|threads| {
            let sliced = sdp_linalg::Sliced::new(&star, threads);
            Lanczos::new().threads(threads).eigenvalue(&sliced, End::Smallest).value
        });
        assert!(one == three && (one + (leaves as f64).sqrt()).abs() < 1e-8, "{one} {three}");
    }
}

#[test]
fn scaling_makes_an_ill_conditioned_quadratic_easy() {
    let curvatures = [1e-6, 1.0, 1e6];
    let units = curvatures.map(|curvature: f64| curvature.sqrt().recip());
    let function = |x: &[f64], gradient: &mut [f64]| {
        (0..x.len()).for_each(|i| gradient[i] = curvatures[i % 3] * (x[i] - i as f64));
        (0..x.len()).map(|i| 0.5 * gradient[i] * (x[i] - i as f64)).sum()
    };
    let mut x = [1.0; 12];
    let minimum = Lbfgs::new().minimize_scaled(&mut x, &units, function, |_| false);
    assert!(minimum.steps <= 4, "{minimum:?}");
    assert!((0..12).all(|i| (x[i] - i as f64).abs() < 1e-5), "{x:?}");
}

#[test]
fn conjugate_gradients_track_their_gain_and_stop_at_the_radius() {
    let side = 40;
    let rhs = random::normals(side, &mut random::seeded(3));
    let weight = |i: usize| 1.0 + i as f64 / 10.0;
    // A shift of −0.5 makes the matrix indefinite.
    for (shift, radius) in [(0.1, f64::INFINITY), (0.1, 10.0), (-0.5, 100.0)] {
        let (matrix, mut x) = (path_laplacian(side, shift), vec![0.0; side]);
        let state = ConjugateGradients::new().radius(radius).solve(
            &rhs,
            &mut x,
            |v, out| matrix.apply(v, out),
            |r, out| (0..side).for_each(|i| out[i] = r[i] / weight(i)),
            |_| false,
        );
        let mut image = vec![0.0; side];
        matrix.apply(&x, &mut image);
        let gain = vector::dot(&rhs, &x) - 0.5 * vector::dot(&x, &image);
        let length = (0..side).map(|i| weight(i) * x[i] * x[i]).sum::<f64>().sqrt();
        assert!((state.gain / gain - 1.0).abs() < 1e-8 && gain > 0.0);
        assert!((state.length / length - 1.0).abs() < 1e-6);
        assert_eq!(state.at_boundary, radius.is_finite());
        if state.at_boundary {
            assert!((length / radius - 1.0).abs() < 1e-6);
        } else {
            assert!((0..side).all(|i| (image[i] - rhs[i]).abs() < 1e-9));
        }
    }
}
