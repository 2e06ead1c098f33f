//! Refinement would hide a wrong Schur matrix from any test of whole solves.

#[allow(dead_code, reason = "the tests of whole solves use the rest")]
#[path = "../../tests/interior/planted.rs"]
mod planted;

use sdp_core::Cone;
use sdp_linalg::{Threads, random, vector};

use super::Schur;
use crate::layout::Layout;
use crate::linearization::Linearization;
use crate::program::Program;
use crate::space::{Route, Space};
use crate::split::Split;
use planted::{Dice, Fate, Planted};

fn positive_definite(space: &Space, dice: &mut Dice) -> Vec<f64> {
    let (noise, mut identity) = (random::normals(space.zeros().len(), &mut dice.0), space.zeros());
    space.diagonal().for_each(|place| identity[place] = 1.0);
    let (mut root, mut square) = (space.zeros(), space.zeros());
    space.symmetric_product(&mut root, &noise, &identity);
    space.symmetric_product(&mut square, &root, &root);
    square[space.vectors()].iter_mut().for_each(|value| *value *= *value);
    vector::add_scaled(&mut square, 1.0, &identity);
    square
}

#[test]
fn the_factor_inverts_the_map_that_defines_the_matrix() {
    let (mixed, chain) = ([Cone::Psd(45), Cone::Nonnegative(6), Cone::Psd(17)], [Cone::Psd(9); 80]);
    let mut routes = Vec::new();
    for (cones, count, threads) in
        [(&mixed[..], 40, 1), (&[Cone::Psd(70)], 250, 2), (&chain, 300, 2)]
    {
        let mut dice = Dice(random::seeded(3));
        let problem = Planted::new(cones, count, Fate::Optimum, &mut dice).problem(1.0, 1.0);
        let program = Program::semidefinite(&problem);
        let layout = Layout::new(&program, Split::new(&program), Threads::new(threads));
        let space = &layout.space;
        let [primal, inverse] = [(); 2].map(|()| positive_definite(space, &mut dice));
        let mut linearization = Linearization::new(space);
        linearization.weights = space.vectors().map(|k| primal[k] * inverse[k]).collect();
        linearization.inverse = inverse;
        let mut schur = Schur::new(&layout, 0.0, |_| Ok(())).unwrap();
        assert!(schur.factor(&layout, &primal, &linearization, &|| false));
        assert_eq!(schur.sparse.is_some(), cones == chain);

        let apply = |multipliers: &[f64]| {
            let (mut sum, mut product) = (space.zeros(), space.zeros());
            space.add_combination(&mut sum, multipliers);
            linearization.add_image(space, &mut product, &primal, &sum);
            linearization.measure(space, &product, &mut sum)
        };
        let rhs = apply(&random::normals(count + 1, &mut dice.0));
        let mut solution = rhs.clone();
        schur.solve(&mut solution);
        let mut error = apply(&solution);
        vector::add_scaled(&mut error, -1.0, &rhs);
        assert!(vector::norm(&error) <= 1e-10 * vector::norm(&rhs));
        routes.extend(space.blocks.iter().flat_map(|block| &block.pieces).map(|piece| piece.route));
    }
    assert!(
        [Route::Lanes, Route::Product, Route::Dense].iter().all(|route| routes.contains(route))
    );
}

#[test]
fn a_matrix_of_several_panels_is_factored_unless_stopped() {
    let side = 800;
    let entry = |i: usize, j: usize| 0.5f64.powi(i.abs_diff(j).min(60) as i32);
    let mut matrix = faer::Mat::from_fn(side, side, entry);
    assert!(!super::dense::cholesky(matrix.clone().as_mut(), Threads::ONE, &|| true));
    assert!(super::dense::cholesky(matrix.as_mut(), Threads::ONE, &|| false));
    // The covariance of a first-order autoregression has a known factor.
    let expected = |i, j| entry(i, j) * 0.75f64.sqrt();
    assert!((1..side).all(|j| (j..side).all(|i| (matrix[(i, j)] - expected(i, j)).abs() < 1e-12)));
}

#[test]
fn single_precision_gives_about_six_digits_however_the_rows_are_scaled() {
    let side = 800;
    let unit = |i: usize| 10f64.powi((i % 5) as i32 * 12 - 24);
    let entry = |i: usize, j: usize| unit(i) * unit(j) * 0.5f64.powi(i.abs_diff(j).min(60) as i32);
    let matrix: Vec<f64> = (0..side * side).map(|k| entry(k % side, k / side)).collect();
    let mut single = super::single::Single::default();
    assert!(single.factor(&matrix, side, Threads::ONE, &|| false));
    let mut values: Vec<f64> =
        (0..side).map(|i| (0..side).map(|j| entry(i, j) / unit(j)).sum()).collect();
    single.solve(&mut values);
    assert!((0..side).all(|i| (values[i] * unit(i) - 1.0).abs() < 1e-4));
}

#[test]
fn a_second_factor_inverts_the_same_matrix() {
    let mut dice = Dice(random::seeded(5));
    let cones = [Cone::Psd(12), Cone::Nonnegative(6)];
    let problem = Planted::new(&cones, 20, Fate::Optimum, &mut dice).problem(1.0, 1.0);
    let program = Program::semidefinite(&problem);
    let layout = Layout::new(&program, Split::new(&program), Threads::ONE);
    let mut iterate = crate::iterate::Iterate::start(&layout, [1.0; 2]);
    for side in [&mut iterate.primal, &mut iterate.slack] {
        side.matrix = positive_definite(&layout.space, &mut dice);
        side.factor.clone_from(&side.matrix);
        assert!(layout.space.factor(&mut side.factor));
    }
    let mut linearization = Linearization::new(&layout.space);
    linearization.update(&layout, &iterate);
    let mut schur = Schur::new(&layout, 0.0, |_| Ok(())).unwrap();
    assert!(schur.factor(&layout, &iterate.primal.matrix, &linearization, &|| false));
    let mut plain = random::normals(21, &mut dice.0);
    let mut repaired = plain.clone();
    schur.solve(&mut plain);
    assert!(schur.repair(&layout, &iterate, &|| false));
    schur.solve(&mut repaired);
    vector::add_scaled(&mut repaired, -1.0, &plain);
    assert!(vector::norm(&repaired) <= 1e-6 * vector::norm(&plain));
}
