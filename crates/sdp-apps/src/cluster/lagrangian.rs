//! The augmented Lagrangian of the [low-rank problem](super::lowrank), and its multipliers.

use sdp_linalg::{Factor, FactorRef, vector};

use super::affinity::Affinity;

/// The penalty's start, beside a cost of unit norm. From a tenth of it the columns collapse into
/// one; from ten times it they harden where the random start put them.
const FIRST_PENALTY: f64 = 2.0;

/// One constraint.
#[derive(Clone, Copy, Default)]
struct Row {
    multiplier: f64,
    residual: f64,
}

impl Row {
    /// An equality's term of the Lagrangian, and its derivative, which is also the next multiplier.
    fn equality(self, penalty: f64) -> (f64, f64) {
        let Self { multiplier, residual } = self;
        (residual * (multiplier + 0.5 * penalty * residual), multiplier + penalty * residual)
    }

    /// The same for `residual ≤ 0`, whose slack has been minimised out.
    fn inequality(self, penalty: f64) -> (f64, f64) {
        Self { residual: self.residual.max(-self.multiplier / penalty), ..self }.equality(penalty)
    }
}

/// The function that each round minimises, and the residuals at its last argument.
pub(super) struct Lagrangian<'a> {
    affinity: &'a Affinity<'a>,
    caps: &'a [f64],
    /// What the cost is divided by.
    scale: f64,
    /// σ.
    pub(super) penalty: f64,
    /// `‖Y‖² = k`.
    trace: Row,
    /// `YYᵀu = u`.
    rows: Vec<Row>,
    /// `‖Yᵢ‖² / capᵢ ≤ 1`.
    sizes: Vec<Row>,
    /// `Yᵀu`.
    sums: Vec<f64>,
    /// `Tr YᵀAY`.
    pub(super) value: f64,
}

impl<'a> Lagrangian<'a> {
    pub(super) fn new(
        affinity: &'a Affinity<'a>,
        clusters: usize,
        caps: &'a [f64],
        scale: f64,
    ) -> Self {
        Self {
            affinity,
            caps,
            scale,
            penalty: FIRST_PENALTY,
            trace: Row::default(),
            rows: vec![Row::default(); affinity.len()],
            sizes: vec![Row::default(); caps.len()],
            sums: vec![0.0; clusters],
            value: 0.0,
        }
    }

    /// The penalties of the trace and of a size, scaled to curve as much as that of the rows does.
    fn trace_penalty(&self) -> f64 {
        self.penalty / self.sums.len() as f64
    }

    fn size_penalty(&self, row: usize) -> f64 {
        0.25 * self.penalty * self.caps[row]
    }

    pub(super) fn evaluate(&mut self, entries: &[f64], gradient: &mut [f64]) -> f64 {
        let (balance, rank) = (&self.affinity.balance, self.sums.len());
        let factor = FactorRef::new(entries, balance.len(), rank);
        self.affinity.multiply(factor, gradient);
        self.value = vector::dot(entries, gradient);
        self.trace.residual = factor.trace() - rank as f64;
        let (trace_term, trace_force) = self.trace.equality(self.trace_penalty());
        let mut total = trace_term - self.value / self.scale;

        self.sums.fill(0.0);
        for (row, &u) in entries.chunks_exact(rank).zip(balance) {
            self.sums.iter_mut().zip(row).for_each(|(sum, y)| *sum += u * y);
        }
        let mut pulls = vec![0.0; rank];
        for ((row, constraint), u) in entries.chunks_exact(rank).zip(&mut self.rows).zip(balance) {
            constraint.residual =
                row.iter().zip(&self.sums).map(|(y, sum)| y * sum).sum::<f64>() - u;
            let (term, force) = constraint.equality(self.penalty);
            total += term;
            pulls.iter_mut().zip(row).for_each(|(pull, y)| *pull += force * y);
        }

        let cost_weight = -2.0 / self.scale;
        for (i, gradient) in gradient.chunks_exact_mut(rank).enumerate() {
            let (row, mut shrink) = (factor.row(i), 2.0 * trace_force);
            if let Some(&cap) = self.caps.get(i) {
                self.sizes[i].residual = row.iter().map(|y| y * y).sum::<f64>() / cap - 1.0;
                let (term, force) = self.sizes[i].inequality(self.size_penalty(i));
                total += term;
                shrink += 2.0 * force / cap;
            }
            let (force, u) = (self.rows[i].equality(self.penalty).1, balance[i]);
            for (((slope, y), sum), pull) in
                gradient.iter_mut().zip(row).zip(&self.sums).zip(&pulls)
            {
                *slope = cost_weight * *slope + shrink * y + force * sum + u * pull;
            }
        }
        total
    }

    pub(super) fn update_multipliers(&mut self) {
        self.trace.multiplier = self.trace.equality(self.trace_penalty()).1;
        self.rows.iter_mut().for_each(|row| row.multiplier = row.equality(self.penalty).1);
        for row in 0..self.sizes.len() {
            self.sizes[row].multiplier = self.sizes[row].inequality(self.size_penalty(row)).1;
        }
    }

    /// For each row of the last argument, the column in which it has its largest share.
    pub(super) fn labels(&self, factor: &Factor) -> Vec<usize> {
        let largest_share = |i| {
            let shares = factor.row(i).iter().zip(&self.sums).map(|(y, sum)| y * sum);
            shares.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0)
        };
        (0..factor.rows()).map(largest_share).collect()
    }

    /// The 2-norm of the violations over `1 + k`, with `u` scaled to entries of about 1.
    pub(super) fn infeasibility(&self) -> f64 {
        let rows: f64 = self.rows.iter().map(|row| row.residual.powi(2)).sum();
        let sizes: f64 = self.sizes.iter().map(|row| row.residual.max(0.0).powi(2)).sum();
        let squares = self.trace.residual.powi(2) + self.rows.len() as f64 * rows + sizes;
        squares.sqrt() / (1 + self.sums.len()) as f64
    }
}

#[cfg(test)]
mod tests {
    use sdp_linalg::random;

    use super::*;
    use crate::Settings;
    use crate::cluster::{Kernel, Objective};

    #[test]
    fn the_gradient_matches_finite_differences() {
        let rng = &mut random::seeded(0);
        let (points, mut factor) = (Factor::random(5, 2, rng), Factor::random(5, 3, rng));
        let (objective, kernel) = (Objective::NormalizedCut, Kernel::Gaussian { gamma: None });
        let affinity =
            Affinity::new(points.as_mat().into(), objective, kernel, &Settings::default()).unwrap();
        // Some of these caps bind and some do not.
        let mut lagrangian = Lagrangian::new(&affinity, 3, &[0.1, 50.0, 0.5, 20.0, 1.0], 0.7);
        let (entries, mut gradient) = (factor.as_mut_slice(), [0.0; 15]);
        lagrangian.evaluate(entries, &mut gradient);
        lagrangian.update_multipliers();
        lagrangian.evaluate(entries, &mut gradient);
        for (k, slope) in gradient.into_iter().enumerate() {
            let [above, below] = [1e-5, -1e-5].map(|step| {
                let mut moved = entries.to_vec();
                moved[k] += step;
                lagrangian.evaluate(&moved, &mut [0.0; 15])
            });
            assert!(
                ((above - below) / 2e-5 - slope).abs() < 1e-6 * (1.0 + slope.abs()),
                "entry {k}"
            );
        }
    }
}
