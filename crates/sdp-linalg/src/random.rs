//! Seeded random numbers.

use rand::{Rng as _, SeedableRng};
use rand_distr::StandardNormal;

/// A small, fast generator whose stream is the same on every platform.
pub type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// The generator for `seed`.
pub fn seeded(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

/// One standard normal draw.
#[inline]
pub fn normal(rng: &mut Rng) -> f64 {
    rng.sample(StandardNormal)
}

/// `len` standard normal draws.
pub fn normals(len: usize, rng: &mut Rng) -> Vec<f64> {
    (0..len).map(|_| normal(rng)).collect()
}
