//! The bound that given multipliers yield, and its proof.

use faer::Mat;
use sdp_core::Settings;
use sdp_linalg::{
    End, Lanczos, Ordering, SparseMatrix, Threads, certificate, dense, operator, vector,
};

use super::super::factored::Factored;
use super::super::framework::Framework;
use super::Bound;

/// The nodes that a proof pins down.
const ANCHORS: usize = 32;
const LANCZOS_STEPS: usize = 100;

pub(super) struct Laplacian<'a> {
    framework: &'a Framework,
    factored: Factored,
    seed: u64,
}

impl<'a> Laplacian<'a> {
    /// `pattern` holds the edges and the diagonal.
    pub(super) fn new(
        framework: &'a Framework,
        pattern: SparseMatrix,
        ordering: Ordering,
        settings: &Settings,
    ) -> Option<Self> {
        let factored = Factored::new(pattern, ordering, settings.threads)?;
        Some(Self { framework, factored, seed: settings.seed })
    }

    /// Factors `L` plus a diagonal.
    fn factor(&mut self, weights: &[f64], mut diagonal: Vec<f64>) -> bool {
        let matrix = &mut self.factored.matrix;
        for (edge, (&[i, j], weight)) in self.framework.edges.iter().zip(weights).enumerate() {
            // The edges are sorted by row, and each earlier row ends with its diagonal entry.
            matrix.values_mut()[edge + i] = -weight;
            diagonal[i] += weight;
            diagonal[j] += weight;
        }
        for (node, value) in diagonal.into_iter().enumerate() {
            let place = matrix.span(node).end - 1;
            matrix.values_mut()[place] = value;
        }
        self.factored.factor()
    }

    /// Finds `1/μ` by Lanczos on the inverse of `L`, with one node tied to the ground.
    pub(super) fn estimate(&mut self, mut multipliers: Vec<f64>) -> Option<Bound> {
        let framework = self.framework;
        let mut ground = vec![0.0; framework.side()];
        ground[0] = vector::max_abs(&multipliers);
        self.factor(&multipliers, ground).then_some(())?;
        let roots: Vec<f64> = framework.masses.iter().map(|mass| mass.sqrt()).collect();
        let inverse = operator(roots.len(), |vector, out| {
            out.iter_mut().zip(vector).zip(&roots).for_each(|((out, x), root)| *out = x * root);
            self.factored.solve(out);
            out.iter_mut().zip(&roots).for_each(|(out, root)| *out *= root);
        });
        let mut translation = [roots.clone()];
        vector::normalize(&mut translation[0]);
        let lanczos = Lanczos::new().seed(self.seed).max_steps(LANCZOS_STEPS);
        let pair = lanczos.orthogonal_to(&translation).eigenvalue(&inverse, End::Largest);
        vector::scale(&mut multipliers, pair.value + pair.residual);
        let value = vector::dot(&multipliers, &framework.lengths);
        (value > 0.0 && value.is_finite()).then_some(Bound { value, multipliers, proved: false })
    }

    /// Whether factorisations confirm `μ ≥ 1`: that `A = L − M` has no negative eigenvalue but the
    /// one of a translation.
    ///
    /// Springs of stiffness `c` at some anchors make a definite `B` of it. By Sylvester's law of
    /// inertia, `A` then has as many negative eigenvalues as `I − c·B⁻¹` has on the anchors.
    pub(super) fn proves(&mut self, multipliers: &[f64]) -> bool {
        let side = self.framework.side();
        let spring = vector::max_abs(multipliers).max(2.0 * self.framework.nodes.len() as f64);
        let count = ANCHORS.min(side);
        let anchors: Vec<usize> = (0..count).map(|k| k * side / count).collect();
        // Multipliers of both signs cancel on the diagonal, so the margin is a share of their sizes.
        let (mut sizes, masses) = (self.framework.masses.clone(), &self.framework.masses);
        for (ends, multiplier) in self.framework.edges.iter().zip(multipliers) {
            ends.iter().for_each(|&node| sizes[node] += multiplier.abs());
        }
        let margin = certificate::margin(side);
        let mut diagonal: Vec<f64> = (0..side).map(|i| -masses[i] - margin * sizes[i]).collect();
        anchors.iter().for_each(|&anchor| diagonal[anchor] += (1.0 - margin) * spring);
        if !self.factor(multipliers, diagonal) {
            return false;
        }
        let mut small = Mat::<f64>::identity(count, count);
        for (column, &anchor) in anchors.iter().enumerate() {
            let mut response = vec![0.0; side];
            response[anchor] = spring;
            self.factored.solve(&mut response);
            (0..count).for_each(|row| small[(row, column)] -= response[anchors[row]]);
        }
        let values = dense::eigenvalues(small.as_ref(), Threads::ONE);
        values.is_some_and(|values| values[1] > certificate::margin(count))
    }
}
