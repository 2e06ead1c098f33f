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
        let mut schur = Schur::new(&layout, |_| Ok(())).unwrap();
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
    assert!(!super::dense::cholesky(matrix.as_mut(), Threads::ONE, &|| true));
    assert!(super::dense::cholesky(matrix.as_mut(), Threads::ONE, &|| false));
    // The covariance of a first-order autoregression has a known factor.
    let expected = |i, j| entry(i, j) * 0.75f64.sqrt();
    assert!((1..side).all(|j| (j..side).all(|i| (matrix[(i, j)] - expected(i, j)).abs() < 1e-12)));
}
