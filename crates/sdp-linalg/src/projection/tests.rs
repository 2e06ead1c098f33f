use std::f64::consts::SQRT_2;

use faer::{Mat, Scale};

use super::{PartialEigen, PsdProjector};
use crate::{Threads, dense, random, vector};

fn pack(matrix: &Mat<f64>) -> Vec<f64> {
    let side = matrix.nrows();
    let entries = (0..side).flat_map(|j| (j..side).map(move |i| (i, j)));
    entries.map(|(i, j)| matrix[(i, j)] * if i == j { 1.0 } else { SQRT_2 }).collect()
}

/// A symmetric matrix with a spectrum of about [−1, 1], and perhaps the Hermitian pattern.
fn noise(side: usize, is_hermitian: bool, seed: u64) -> Mat<f64> {
    let mut rng = random::seeded(seed);
    let square = Mat::from_fn(side, side, |_, _| random::normal(&mut rng));
    let (sum, half) =
        ((&square + square.transpose()) * Scale((8.0 * side as f64).powf(-0.5)), side / 2);
    Mat::from_fn(side, side, |i, j| match (is_hermitian, i < half, j < half) {
        (false, ..) => sum[(i, j)],
        (true, true, true) | (true, false, false) => sum[(i % half, j % half)],
        (true, false, true) => (sum[(i, j)] - sum[(j + half, i - half)]) / 2.0,
        (true, true, false) => (sum[(j, i)] - sum[(i + half, j - half)]) / 2.0,
    })
}

fn shifted(matrix: Mat<f64>, shift: f64) -> Mat<f64> {
    Mat::<f64>::identity(matrix.nrows(), matrix.nrows()) * Scale(shift) + matrix
}

/// The distance of the projector's answer from faer's.
fn error(projector: &mut PsdProjector, matrix: &Mat<f64>, accuracy: f64) -> f64 {
    let mut packed = pack(matrix);
    assert!(projector.project(&mut packed, accuracy, Threads::ONE), "side {}", matrix.nrows());
    let unit = matrix.norm_max().max(1e-300);
    let exact = dense::project_psd((matrix * Scale(1.0 / unit)).as_ref(), Threads::ONE).unwrap();
    vector::add_scaled(&mut packed, -unit, &pack(&exact));
    vector::norm(&packed)
}

#[test]
fn exact_projections_agree_with_faer() {
    for side in (1..=34).chain([63, 64, 201]) {
        let ones = Mat::from_fn(side, side, |_, _| 1.0);
        let graded = Mat::from_fn(side, side, |i, j| (-0.01f64).powi((i + j) as i32));
        let mut matrices = vec![Mat::zeros(side, side), shifted(ones, -0.5), graded];
        for (seed, shift) in [(1, -0.6), (2, 0.0), (3, 0.6), (4, 3.0)] {
            matrices.push(shifted(noise(side, side % 2 == 0 && seed > 1, seed), shift));
        }
        let mut projector = PsdProjector::new(side);
        for (matrix, unit) in matrices.iter().zip([1.0, 1e-90, 1e90].into_iter().cycle()) {
            let error = error(&mut projector, &(matrix * Scale(unit)), 0.0);
            assert!(error <= 1e-12 * unit * matrix.norm_l2(), "side {side}: {error:e}");
        }
    }
}

#[test]
fn a_moving_matrix_is_followed_cheaply_and_accurately() {
    for (is_hermitian, shift) in [(false, -0.7), (false, 0.7), (true, -0.7), (true, 0.7)] {
        let (side, steps) = (90, 40);
        let mut projector = PsdProjector::new(side);
        let mut matrix = shifted(noise(side, is_hermitian, 0), shift);
        for step in 1..=steps {
            let change = noise(side, is_hermitian, step) * Scale(0.01 * 0.8f64.powi(step as i32));
            matrix += &change;
            let accuracy = 0.02 * change.norm_l2();
            assert!(error(&mut projector, &matrix, accuracy) <= 2.0 * accuracy, "step {step}");
        }
        let share = projector.work() as f64 / (steps as f64 * PsdProjector::exact_work(side));
        assert!(share < 0.4, "{share}");
    }
}

#[test]
fn an_eigenvalue_that_no_residual_shows_is_found() {
    let side = 81;
    let diagonal = |last: f64| {
        let value = |i| if i + 1 == side { last } else { 1.5 - i as f64 };
        Mat::from_fn(side, side, |i, j| if i == j { value(i) } else { 0.0 })
    };
    let mut projector = PsdProjector::new(side);
    assert!(error(&mut projector, &diagonal(-100.0), 1e-6) < 1e-12);
    assert!((0..30).any(|_| error(&mut projector, &diagonal(1.0), 1e-6) < 1e-12));
}

#[test]
fn the_cutoff_may_depend_on_the_values() {
    let (mut matrix, mut pairs) = (noise(70, false, 0), PartialEigen::default());
    for step in 1..10 {
        matrix += noise(70, false, step) * Scale(1e-4);
        let cutoff = |values: &[f64]| values[0] - 0.2;
        let leading = pairs.above(matrix.as_ref(), cutoff, 1e-7, Threads::ONE).unwrap();
        let mut exact = dense::eigenvalues(matrix.as_ref(), Threads::ONE).unwrap();
        exact.reverse();
        assert_eq!(leading.values.len(), exact.partition_point(|&value| value > cutoff(&exact)));
        for (j, value) in exact.into_iter().take(leading.values.len()).enumerate() {
            let vector = leading.vectors.col(j);
            assert!((leading.values[j] - value).abs() < 1e-7);
            assert!((&matrix * vector - vector * Scale(value)).norm_l2() < 1e-5);
        }
    }
}

#[test]
fn numbers_that_are_not_finite_are_refused() {
    for (side, bad) in [(3, f64::NAN), (20, f64::INFINITY), (20, f64::NAN), (201, f64::NAN)] {
        let (mut projector, mut packed) = (PsdProjector::new(side), pack(&noise(side, false, 0)));
        assert!(projector.project(&mut packed, 0.1, Threads::ONE));
        packed[1] = bad;
        assert!(!projector.project(&mut packed, 0.1, Threads::ONE));
    }
}
