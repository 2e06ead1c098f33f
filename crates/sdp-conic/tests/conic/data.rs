use sdp_conic::{Affine, Cone, ConicProblem, DataError, Datum, Model};
use sdp_linalg::SparseMatrix;
use sdp_linalg::faer::Mat;

fn with_quadratic(entries: &[(usize, usize, f64)]) -> Result<ConicProblem, DataError> {
    let problem = Model::minimize(Affine::sum([(0, 1.0), (1, 1.0)])).build()?;
    problem.with_quadratic(SparseMatrix::from_triplets(2, 2, entries))
}

#[test]
fn a_triangle_stands_for_the_whole_quadratic() {
    let whole = with_quadratic(&[(0, 0, 1.0), (0, 1, 2.0), (1, 0, 2.0), (1, 1, 4.0)]).unwrap();
    assert_eq!(with_quadratic(&[(0, 0, 1.0), (0, 1, 2.0), (1, 1, 4.0)]).unwrap(), whole);
    assert_eq!(with_quadratic(&[(0, 0, 1.0), (1, 0, 2.0), (1, 1, 4.0)]).unwrap(), whole);
}

#[test]
fn a_quadratic_that_is_not_convex_or_not_symmetric_is_refused() {
    for entries in [&[(0, 0, -1e-9)][..], &[(0, 1, 1.0)], &[(0, 0, 1.0), (0, 1, 2.1), (1, 1, 4.0)]]
    {
        assert_eq!(with_quadratic(entries), Err(DataError::NotConvex));
    }
    let skew = with_quadratic(&[(0, 0, 1.0), (0, 1, 0.5), (1, 0, 0.4), (1, 1, 1.0)]);
    assert_eq!(skew, Err(DataError::NotSymmetric { row: 0, column: 1 }));
}

#[test]
fn bad_data_is_named() {
    let build = |entry, cones| {
        let matrix = SparseMatrix::from_triplets(2, 1, &[(1, 0, entry)]);
        ConicProblem::new(vec![0.0], matrix, vec![0.0; 2], cones).unwrap_err()
    };
    let infinite = DataError::BadNumber { datum: Datum::Matrix(1, 0), value: f64::INFINITY };
    assert_eq!(build(f64::INFINITY, vec![Cone::Zero(2)]), infinite);
    assert_eq!(build(1.0, vec![Cone::Psd(2)]), DataError::ConeRows { taken: 3, rows: 2 });
    assert_eq!(
        build(1.0, vec![Cone::Zero(2), Cone::Psd(usize::MAX)]),
        DataError::ConeSize { cone: 1 }
    );

    let (square, wide) = (Mat::zeros(2, 2), Mat::zeros(2, 3));
    let refusal = Model::minimize(0.0.into()).lmi(square.as_ref(), &[wide.as_ref()]).unwrap_err();
    assert_eq!(refusal, DataError::LmiShape { rows: 2, columns: 3, side: 2 });
}
