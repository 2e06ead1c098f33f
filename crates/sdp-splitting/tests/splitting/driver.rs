use sdp_linalg::{random, vector};
use sdp_splitting::DouglasRachford;

/// Minimises `‖z‖₁ + ½Σ dᵢ(zᵢ − cᵢ)²`, checks its closed form, and returns the iterations.
fn shrink(memory: usize) -> usize {
    let centre = random::normals(40, &mut random::seeded(0));
    let weights: Vec<f64> = (0..40).map(|i| 10f64.powi(i % 4)).collect();
    let mut splitting = DouglasRachford::new(vec![0.0; 40], 0.01).memory(memory);
    let soft = |value: f64, by: f64| (value.abs() - by).max(0.0).copysign(value);
    let iterations = (1..10_000).find(|_| {
        splitting.iterate(
            |z, step| z.iter_mut().for_each(|z| *z = soft(*z, step)),
            |z, step| {
                for ((z, c), d) in z.iter_mut().zip(&centre).zip(&weights) {
                    *z = (*z + step * d * c) / (1.0 + step * d);
                }
            },
        );
        splitting.residual_norm() < 1e-11
    });
    let answer = centre.iter().zip(&weights).map(|(&c, d)| soft(c, 1.0 / d));
    let errors: Vec<f64> = answer.zip(splitting.primal()).map(|(a, z)| a - z).collect();
    assert!(vector::max_abs(&errors) < 1e-8);
    for (i, dual) in splitting.dual().enumerate() {
        assert!((dual - weights[i] * (splitting.primal()[i] - centre[i])).abs() < 1e-6);
    }
    iterations.unwrap()
}

#[test]
fn acceleration_pays_on_an_ill_conditioned_problem() {
    let (accelerated, plain) = (shrink(10), shrink(0));
    assert!(3 * accelerated < 2 * plain, "{accelerated} and {plain}");
}
