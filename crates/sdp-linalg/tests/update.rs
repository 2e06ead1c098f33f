//! Updates of an inverse against inverting the updated matrix.

use sdp_linalg::faer::{Mat, MatRef};
use sdp_linalg::update::{self, Batch, NotDefinite};
use sdp_linalg::{Factor, SparseMatrix, Threads, dense, random};

const ONE: Threads = Threads::ONE;

fn inverse(matrix: &Mat<f64>) -> Mat<f64> {
    let mut factor = matrix.clone();
    dense::cholesky(factor.as_mut(), ONE).unwrap();
    dense::cholesky_inverse(factor.as_ref(), ONE)
}

/// The lower triangle, under values that would spoil any result that read them.
fn lower_only(matrix: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(
        matrix.nrows(),
        matrix.ncols(),
        |i, j| if i < j { f64::NAN } else { matrix[(i, j)] },
    )
}

#[track_caller]
fn assert_lower_equal(found: MatRef<'_, f64>, expected: &Mat<f64>) {
    for j in 0..expected.ncols() {
        assert!((j..expected.nrows()).all(|i| (found[(i, j)] - expected[(i, j)]).abs() < 1e-11));
    }
}

#[test]
fn every_kind_of_update_gives_the_inverse_of_the_sum() {
    let mut rng = random::seeded(3);
    for (side, count) in [(1, 1), (3, 9), (17, 5), (70, 12), (150, 33)] {
        let root = Factor::random(side, side, &mut rng);
        let matrix = root.view().to_dense(ONE) + Mat::<f64>::identity(side, side);
        // Long and short vectors in turn.
        let vectors = Mat::from_fn(side, count, |i, k| {
            let is_used = k % 2 == 0 || i == k % side || i == 7 * k % side;
            if is_used { random::normal(&mut rng) } else { 0.0 }
        });
        let weight = |k: usize| [2.0, -0.1 / (count * side) as f64, 0.0][k % 3];
        let weights: Vec<f64> = (0..count).map(weight).collect();
        let weighted = Mat::from_fn(side, count, |i, k| weights[k] * vectors[(i, k)]);
        let (before, after) =
            (inverse(&matrix), inverse(&(&matrix + weighted * vectors.transpose())));

        let mut single = lower_only(&before);
        for k in 0..count {
            update::sherman_morrison(single.as_mut(), weights[k], vectors.col_as_slice(k), ONE)
                .unwrap();
        }
        assert_lower_equal(single.as_ref(), &after);

        let mut joint = lower_only(&before);
        update::woodbury(joint.as_mut(), &weights, vectors.as_ref(), ONE).unwrap();
        assert_lower_equal(joint.as_ref(), &after);

        let entries = (0..count).flat_map(|k| (0..side).map(move |i| (k, i)));
        let triplets: Vec<_> =
            entries.map(|(k, i)| (k, i, vectors[(i, k)])).filter(|entry| entry.2 != 0.0).collect();
        let rows = SparseMatrix::from_triplets(count, side, &triplets);
        let mut batched = lower_only(&before);
        let mut batch = Batch::new(batched.as_ref(), &rows, &Vec::from_iter(0..count), ONE);
        (0..2 * count).for_each(|k| batch.update(k % count, 0.5 * weights[k % count]).unwrap());
        let gram = vectors.transpose() * &after * &vectors;
        assert_lower_equal(Mat::from_fn(count, count, |i, j| batch.product(i, j)).as_ref(), &gram);
        batch.apply(batched.as_mut(), ONE).unwrap();
        assert_lower_equal(batched.as_ref(), &after);

        let mut forms = vec![0.0; count];
        update::quadratic_forms(batched.as_ref(), &rows, &mut forms, ONE);
        assert!((0..count).all(|k| (forms[k] - gram[(k, k)]).abs() < 1e-10));

        let mut in_place = lower_only(&matrix);
        dense::cholesky(in_place.as_mut(), ONE).unwrap();
        update::invert_factored(in_place.as_mut(), ONE);
        assert_lower_equal(in_place.as_ref(), &before);
        assert_lower_equal(in_place.transpose(), &before);
    }
}

#[test]
fn an_update_that_leaves_the_cone_is_refused_and_changes_nothing() {
    let identity = Mat::<f64>::identity(2, 2);
    let mut x = identity.clone();
    assert_eq!(update::sherman_morrison(x.as_mut(), -1.0, &[1.0, 0.0], ONE), Err(NotDefinite));
    assert_eq!(
        update::woodbury(x.as_mut(), &[5.0, -2.0], identity.as_ref(), ONE),
        Err(NotDefinite)
    );
    assert_eq!(x, identity);
}
