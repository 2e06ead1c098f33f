//! The dual as a problem of its own: the least `Σ λₑdₑ` that keeps `K = L(λ) − M` definite on
//! centred vectors.
//!
//! L-BFGS minimises `(Σ λₑdₑ + δ²·(MY)•K⁻¹MY) / μ − log |det K|`. The last term is the usual
//! barrier. Alone it would let the eigenvalues along the solution `Y` come within `μ/trace` of zero,
//! and steps would creep along that curved wall. The middle term holds them at about `δ` instead,
//! which costs nothing, since the multipliers are scaled down afterwards.

use sdp_core::Relation;
use sdp_core::algorithm::Monitor;
use sdp_linalg::{Factor, FactorRef, Lbfgs, Ordering, SparseMatrix, Threads, vector};

use super::super::framework::{Framework, dot, scale_rows};
use super::inverse::Ldl;
use super::patches::Patches;

/// Where edges may shrink, `−log λₑ` keeps each multiplier positive, with this weight. There are
/// more edges than nodes, and each slack one adds its weight times `μ` to the bound.
const POSITIVITY: f64 = 0.1;
const LBFGS_MEMORY: usize = 10;

/// `K` on a pattern that holds the edges.
pub(super) struct DualMatrix {
    pub(super) ldl: Ldl,
    slots: Vec<usize>,
}

impl DualMatrix {
    pub(super) fn new(framework: &Framework, pattern: &SparseMatrix, ordering: &Ordering) -> Self {
        let ldl = Ldl::new(pattern, ordering);
        Self { slots: framework.edges.iter().map(|&ends| ldl.slot(ends)).collect(), ldl }
    }

    /// `log |det K|`, if the only negative eigenvalue is that of a translation.
    pub(super) fn factor(&mut self, framework: &Framework, multipliers: &[f64]) -> Option<f64> {
        let mut diagonal: Vec<f64> = framework.masses.iter().map(|mass| -mass).collect();
        for (ends, multiplier) in framework.edges.iter().zip(multipliers) {
            ends.iter().for_each(|&node| diagonal[node] += multiplier);
        }
        self.ldl.factor(&diagonal, self.slots.iter().zip(multipliers).map(|(&slot, y)| (slot, -y)))
    }
}

pub(super) struct Barrier<'a> {
    pub(super) framework: &'a Framework,
    matrix: DualMatrix,
    /// `μ`.
    weight: f64,
    /// `δ·MY/√μ`.
    loads: Factor,
    /// At the last point, the edge vectors of `K⁻¹·loads`, and `bᵀK⁻¹b` for each edge `b`.
    pub(super) bars: Factor,
    pub(super) resistances: Vec<f64>,
}

impl<'a> Barrier<'a> {
    pub(super) fn new(framework: &'a Framework, matrix: DualMatrix) -> Self {
        let (loads, bars) = (Factor::zeros(framework.side(), 1), Factor::zeros(0, 1));
        Self { framework, matrix, weight: 1.0, loads, bars, resistances: Vec::new() }
    }

    /// Sets `δ` to `offset`, and `μ` so that the side times it is that `share` of the trace.
    pub(super) fn aim(&mut self, positions: &Factor, offset: f64, share: f64) {
        let framework = self.framework;
        self.weight = share * framework.trace(positions) / framework.side() as f64;
        let size = offset / self.weight.sqrt();
        self.loads = scale_rows(positions.clone(), |node| size * framework.masses[node]);
    }

    /// The weight of `−log λₑ`.
    pub(super) fn positivity(&self) -> f64 {
        if self.framework.relation == Relation::AtMost { POSITIVITY } else { 0.0 }
    }

    /// Writes the gradient and returns the value, unless the multipliers are not feasible.
    pub(super) fn evaluate(&mut self, multipliers: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let (framework, positivity) = (self.framework, self.positivity());
        let mut value = vector::dot(multipliers, &framework.lengths) / self.weight;
        if positivity > 0.0 {
            value -= positivity * multipliers.iter().map(|y| y.ln()).sum::<f64>();
        }
        value -= self.matrix.factor(framework, multipliers)?;
        let DualMatrix { ldl, slots } = &mut self.matrix;
        let displacements = ldl.solve(&self.loads);
        value += vector::dot(displacements.as_slice(), self.loads.as_slice());

        ldl.invert();
        let resistance = |(&[i, j], &slot): (&[usize; 2], &usize)| {
            ldl.inverse(i, i) + ldl.inverse(j, j) - 2.0 * ldl.inverse_at(slot)
        };
        self.resistances = framework.edges.iter().zip(&*slots).map(resistance).collect();
        self.bars = framework.differences(&displacements);
        for (edge, slope) in gradient.iter_mut().enumerate() {
            let stretch = self.resistances[edge] + dot(self.bars.row(edge), self.bars.row(edge));
            let repulsion = if positivity > 0.0 { positivity / multipliers[edge] } else { 0.0 };
            *slope = framework.lengths[edge] / self.weight - stretch - repulsion;
        }
        value.is_finite().then_some(value)
    }

    /// Takes up to `steps` steps from feasible multipliers, in the variables that `patches` give.
    pub(super) fn descend(
        &mut self,
        multipliers: &mut [f64],
        patches: &mut Patches,
        steps: usize,
        monitor: &Monitor,
    ) -> Option<()> {
        let (start, mut slopes) = (multipliers.to_vec(), vec![0.0; multipliers.len()]);
        self.evaluate(&start, &mut slopes)?;
        let to_variables = patches.scaling(self, &start);
        let to_multipliers = to_variables.transpose();
        let mut variables = vec![0.0; to_variables.rows()];
        // The last call is at the final variables, and so leaves their multipliers in place.
        let function = |variables: &[f64], gradient: &mut [f64]| {
            multipliers.copy_from_slice(&start);
            to_multipliers.multiply_add(FactorRef::column(variables), multipliers, Threads::ONE);
            let Some(value) = self.evaluate(multipliers, &mut slopes) else { return f64::INFINITY };
            to_variables.multiply(FactorRef::column(&slopes), gradient, Threads::ONE);
            value
        };
        let lbfgs = Lbfgs::new().memory(LBFGS_MEMORY).max_steps(steps);
        lbfgs.minimize_until(&mut variables, function, |_| monitor.limit().is_some());
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::pattern;
    use super::*;
    use crate::testing::assert_gradient;

    #[test]
    fn the_gradient_agrees_with_finite_differences() {
        for relation in [Relation::Equal, Relation::AtMost] {
            let points = Factor::seeded(25, 3, 0);
            let framework = Framework::for_test(&points, relation);
            let pattern = pattern(framework.side(), framework.edges.iter().copied());
            let matrix = DualMatrix::new(&framework, &pattern, &Ordering::new(&pattern).unwrap());
            let mut barrier = Barrier::new(&framework, matrix);
            barrier.aim(&points, 0.5, 1.0);
            let multipliers: Vec<f64> =
                (0..framework.edges.len()).map(|edge| 20.0 + (edge % 7) as f64).collect();
            assert_gradient(&multipliers, |y, slopes| barrier.evaluate(y, slopes).unwrap());
            let mut slopes = multipliers.clone();
            assert_eq!(barrier.evaluate(&vec![1e-3; slopes.len()], &mut slopes), None);
        }
    }
}
