//! `‖K − X‖²` in a basis whose first vector is the constant one.
//!
//! There `Xe = e` says that the first row and column of `X` are those of the identity, so only the
//! rest is unknown.

use faer::{Mat, MatMut, MatRef};
use sdp_core::smooth::{Objective, Trace};
use sdp_linalg::{End, Factor, FactorRef, Lanczos, Threads, dense, vector};

use crate::limits::Deadline;

pub(super) struct Distance {
    /// `HKH`, where the reflection `H` swaps the first unit vector with `−e/√n`.
    rotated: Mat<f64>,
    /// The squared norm of the part of `K` that is not symmetric.
    skew: f64,
    /// The squared norm of the target.
    constant: f64,
    /// The part of the distance that no `X` changes. The objective leaves it out, since beside a
    /// large one any gap would look small.
    pub(super) offset: f64,
    clusters: usize,
    /// `δ·n`. With it the whole of `X` is unknown.
    penalty: Option<f64>,
    /// The unknown part's factor.
    factor: Factor,
    /// The first column of `X` less that of the identity, under a penalty.
    excess: Vec<f64>,
    threads: Threads,
}

impl Distance {
    pub(super) fn new(
        affinities: MatRef<'_, f64>,
        clusters: usize,
        penalty: Option<f64>,
        threads: Threads,
    ) -> Self {
        let side = affinities.nrows();
        let mut rotated =
            Mat::from_fn(side, side, |i, j| 0.5 * (affinities[(i, j)] + affinities[(j, i)]));
        let column_skew = |j| (affinities.col(j) - rotated.col(j)).squared_norm_l2();
        let skew = (0..side).map(column_skew).sum();
        reflect(rotated.as_mut());
        reflect(rotated.as_mut().transpose_mut());
        let penalty = penalty.map(|delta| delta * side as f64);
        let (factor, excess) = (Factor::zeros(side, 1), Vec::new());
        let mut distance = Self {
            rotated,
            skew,
            constant: 0.0,
            offset: 0.0,
            clusters,
            penalty,
            factor,
            excess,
            threads,
        };
        distance.scale(1.0);
        distance
    }

    /// Scales `K` so that the solution cuts its centred spectrum halfway between eigenvalues `k − 1`
    /// and `k`, and returns the number used. That is one if time runs out.
    pub(super) fn rescale(&mut self, seed: u64, deadline: &Deadline<'_>) -> f64 {
        let centred = self.centred();
        let product = deadline.operator(centred.nrows(), |input, out| {
            out.fill(0.0);
            add_image(out, 1.0, centred, FactorRef::column(input), self.threads);
        });
        let lanczos = Lanczos::new().seed(seed).max_steps(300).relative_tolerance(1e-6);
        let pairs = lanczos.eigenpairs(&product, End::Largest, self.clusters);
        drop(product);
        if pairs.len() < self.clusters - 1 {
            return 1.0;
        }
        let (kept, rest) = pairs.split_at(self.clusters - 1);
        let last = &kept[kept.len() - 1];
        let level =
            0.5 * (last.value + rest.first().map_or(last.value - kept[0].norm, |next| next.value));
        let spread: f64 = kept.iter().map(|pair| pair.value - level).sum();
        let scale = kept.len() as f64 / spread;
        let scale =
            if spread > 1e-9 * self.rotated.norm_max() && scale.is_finite() { scale } else { 1.0 };
        self.scale(scale);
        scale
    }

    /// The solution without a penalty: the centred eigenvalues projected onto a simplex.
    pub(super) fn closed_form(&self) -> Factor {
        let Some(mut eigen) = dense::eigen(self.centred(), self.threads) else {
            return Factor::zeros(self.side(), 1);
        };
        // Measured from the largest, huge eigenvalues cannot swallow the mass.
        let largest = eigen.values[eigen.values.len() - 1];
        let (mut sum, mut level) = (1.0 - self.clusters as f64, f64::MIN);
        for (count, value) in (1..).zip(eigen.values.iter().rev()) {
            sum += value - largest;
            level = level.max(sum / f64::from(count));
        }
        eigen.values.iter_mut().for_each(|value| *value = *value - largest - level);
        let rest = eigen.positive_factor();
        if self.penalty.is_some() { Factor::from_mat(bordered(&rest).as_ref()) } else { rest }
    }

    /// A factor of the whole of `X` in the user's basis, with orthogonal columns.
    pub(super) fn restore(&self) -> Mat<f64> {
        let axes = self.factor.view().principal_axes(1e-12, self.threads);
        let axes = axes.map_or_else(|| self.factor.clone(), |(axes, _)| axes);
        let mut whole =
            if self.penalty.is_some() { axes.as_mat().to_owned() } else { bordered(&axes) };
        reflect(whole.as_mut());
        whole
    }

    fn scale(&mut self, scale: f64) {
        self.rotated *= scale;
        self.skew *= scale * scale;
        let border = 2.0 * self.rotated.get(1.., 0).squared_norm_l2();
        let known = (self.rotated[(0, 0)] - 1.0).powi(2) + border;
        self.offset = self.skew + if self.penalty.is_some() { 0.0 } else { known };
        self.constant = self.target().squared_norm_l2();
    }

    fn centred(&self) -> MatRef<'_, f64> {
        self.rotated.get(1.., 1..)
    }

    fn target(&self) -> MatRef<'_, f64> {
        if self.penalty.is_some() { self.rotated.as_ref() } else { self.centred() }
    }
}

impl Objective for Distance {
    fn side(&self) -> usize {
        self.target().nrows()
    }

    fn evaluate(&mut self, factor: FactorRef<'_>) -> f64 {
        self.factor = factor.to_factor();
        let mut image = vec![0.0; factor.as_slice().len()];
        add_image(&mut image, 1.0, self.target(), factor, self.threads);
        let own = dense::gram(factor.as_mat(), self.threads).squared_norm_l2();
        let distance = self.constant - 2.0 * vector::dot(&image, factor.as_slice()) + own;
        let Some(penalty) = self.penalty else { return distance.max(0.0) };
        let entry = |i| vector::dot(factor.row(i), factor.row(0)) - f64::from(i == 0);
        self.excess = (0..factor.rows()).map(entry).collect();
        distance + penalty * vector::dot(&self.excess, &self.excess)
    }

    fn gradient_times(&self, block: FactorRef<'_>, out: &mut [f64]) {
        let (factor, rank) = (self.factor.as_mat(), block.rank());
        let along = dense::product(factor.transpose(), block.as_mat(), self.threads);
        out.fill(0.0);
        add_image(out, -2.0, self.target(), block, self.threads);
        let rows = MatMut::from_row_major_slice_mut(out, block.rows(), rank);
        dense::add_product(rows, 2.0, factor, along.as_ref(), self.threads);
        for (i, excess) in self.excess.iter().enumerate() {
            let weight = self.penalty.unwrap_or(0.0) * excess;
            for j in 0..rank {
                out[i * rank + j] += weight * block.row(0)[j];
                out[j] += weight * block.row(i)[j];
            }
        }
    }

    fn trace(&self) -> Trace {
        Trace::Fixed((self.clusters - usize::from(self.penalty.is_none())) as f64)
    }
}

/// `out += weight · matrix · block`, row by row.
fn add_image(
    out: &mut [f64],
    weight: f64,
    matrix: MatRef<'_, f64>,
    block: FactorRef<'_>,
    threads: Threads,
) {
    let rows = MatMut::from_row_major_slice_mut(out, block.rows(), block.rank());
    dense::add_product(rows, weight, matrix, block.as_mat(), threads);
}

/// `rest` with a first row and column that stand for `eeᵀ/n`.
fn bordered(rest: &Factor) -> Mat<f64> {
    Mat::from_fn(rest.rows() + 1, rest.rank() + 1, |i, j| match (i, j) {
        (0, 0) => -1.0,
        (0, _) | (_, 0) => 0.0,
        _ => rest.row(i - 1)[j - 1],
    })
}

/// Multiplies each column by `H`.
fn reflect(mut matrix: MatMut<'_, f64>) {
    let root = (matrix.nrows() as f64).sqrt();
    for j in 0..matrix.ncols() {
        let along = (matrix.as_ref().col(j).sum() / root + matrix[(0, j)]) / (1.0 + 1.0 / root);
        matrix.as_mut().col_mut(j).iter_mut().for_each(|entry| *entry -= along / root);
        matrix[(0, j)] -= along;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_objective_gradient;

    #[test]
    fn the_gradient_agrees_with_finite_differences() {
        let affinities = Factor::seeded(7, 7, 0);
        for penalty in [None, Some(0.5)] {
            let mut distance = Distance::new(affinities.as_mat(), 3, penalty, Threads::ONE);
            assert_objective_gradient(&mut distance, 2);
        }
    }
}
