use sdp_conic::{Cone, triangle};
use sdp_linalg::{Threads, dense, random, vector};

/// How far the point lies outside the cone, by the cone's definition.
fn violation(cone: Cone, point: &[f64], is_dual: bool) -> f64 {
    match (cone, point) {
        (Cone::Zero(_), _) if is_dual => 0.0,
        (Cone::Zero(_), _) => vector::max_abs(point),
        (Cone::SecondOrder(_), [head, tail @ ..]) => vector::norm(tail) - head,
        (Cone::Psd(side), _) => {
            -dense::eigenvalues(triangle::unpack(side, point).as_ref(), Threads::ONE).unwrap()[0]
        }
        (Cone::Exponential, &[u, v, w]) if is_dual => violation(cone, &[u - v, -u, w], false),
        (Cone::Exponential, &[x, y, z]) => {
            // It is enough to be near the curved part along one axis, or near the flat face.
            let curved =
                if y > 0.0 { (y * (x / y).exp() - z).min(x - y * (z / y).ln()) } else { f64::MAX };
            curved.min(x.max(y.abs()).max(-z))
        }
        _ => point.iter().map(|value| -value).fold(0.0, f64::max),
    }
}

/// Orthogonal parts in the cone and its polar that sum to the point are the projections.
#[test]
fn each_projection_meets_moreaus_conditions() {
    let rng = &mut random::seeded(1);
    let cones = [Cone::Zero(3), Cone::Nonnegative(4), Cone::SecondOrder(1), Cone::SecondOrder(5)];
    for cone in cones.into_iter().chain([Cone::Psd(1), Cone::Psd(5), Cone::Exponential]) {
        for _ in 0..3000 {
            let mut point = random::normals(cone.rows(), rng);
            point.iter_mut().for_each(|value| *value *= (2.0 * random::normal(rng)).exp());
            vector::normalize(&mut point);
            let (mut primal, mut dual) = (point.clone(), point.clone());
            vector::scale(&mut dual, -1.0);
            cone.project(&mut primal, Threads::ONE);
            cone.project_dual(&mut dual, Threads::ONE);

            let rest = (0..point.len()).map(|i| primal[i] - dual[i] - point[i]);
            let errors = [
                vector::max_abs(&rest.collect::<Vec<_>>()),
                vector::dot(&primal, &dual).abs(),
                violation(cone, &primal, false),
                violation(cone, &dual, true),
            ];
            assert!(errors.iter().all(|&error| error < 1e-9), "{cone:?} at {point:?}: {errors:?}");
        }
    }
}

#[test]
fn the_triangle_is_listed_by_columns() {
    let entries: Vec<_> = triangle::entries(3).collect();
    assert_eq!(entries, [(0, 0), (1, 0), (2, 0), (1, 1), (2, 1), (2, 2)]);
    for (row, (i, j)) in triangle::entries(7).enumerate() {
        assert_eq!((triangle::index(7, i, j), triangle::index(7, j, i)), (row, row));
    }
}
