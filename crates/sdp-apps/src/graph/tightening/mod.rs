//! Lower bounds from relaxations that constrain every entry of a small dense matrix.
//!
//! The problem is to minimise `C•Z` over the `Z` that lie in a [`SpectralSet`] and whose
//! [`Entries`] lie in ranges and under cutting planes. For **any** symmetric `W`, the least `W•Z` on
//! the first set plus the least `(C − W)•Z` on the second is a bound, and both have closed forms.
//! Douglas–Rachford splitting between the two sets only serves to find a good `W`, so it may be
//! inexact and may stop at any time.

mod entries;
mod spectral;

use faer::{MatMut, MatRef};
use sdp_core::algorithm::Patience;
use sdp_linalg::projection::PartialEigen;
use sdp_linalg::{dense, vector};
use sdp_splitting::DouglasRachford;

use super::clock::Clock;
pub(crate) use entries::{Entries, Plane};
pub(crate) use spectral::SpectralSet;

/// Iterations between two measurements of the bound, one of which costs about ten.
pub(crate) const ROUND: usize = 40;
/// The passes over the matrix in one iteration, as multiply-adds of a dense product for each entry.
pub(crate) const ENTRY_WORK: u64 = 80;
/// A projection may err by this share of the last residual.
const ACCURACY: f64 = 0.1;
/// The rounds that may pass without progress. With planes, one may lose what the next regains.
const PATIENCE: usize = 0;
const PATIENCE_WITH_PLANES: usize = 25;

/// A family of cutting planes: those that a matrix violates most.
pub(crate) type Separator<'a> = &'a mut dyn FnMut(MatRef<'_, f64>) -> Vec<Plane>;

/// When a bound is good enough.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// A bound above this proves that the partition in hand is the best.
    pub(crate) target: f64,
    /// Multiply-adds after which no further round starts.
    pub(crate) work: u64,
}

pub(crate) struct Relaxation {
    spectral: SpectralSet,
    entries: Entries,
    splitting: DouglasRachford,
    eigen: PartialEigen,
    /// Multiply-adds so far, but for those that `eigen` counts.
    work: u64,
}

impl Relaxation {
    /// Starts from a partition's `Z` and a guess at `W`. The step should be about `‖Z‖ / ‖W‖`.
    pub(crate) fn new(
        spectral: SpectralSet,
        entries: Entries,
        mut primal: Vec<f64>,
        dual: &[f64],
        step: f64,
    ) -> Self {
        vector::add_scaled(&mut primal, step, dual);
        let splitting = DouglasRachford::new(primal, step).memory(0);
        Self { spectral, entries, splitting, eigen: PartialEigen::default(), work: 0 }
    }

    /// The best bound found, first without planes and then, given a separator, with them.
    pub(crate) fn tighten(
        mut self,
        goal: Goal,
        mut separator: Option<Separator<'_>>,
        clock: &Clock,
    ) -> Option<f64> {
        let side = self.spectral.side();
        let mut patience =
            Patience::new(if separator.is_some() { PATIENCE_WITH_PLANES } else { PATIENCE });
        let mut best = f64::NEG_INFINITY;
        for round in 0.. {
            if !self.iterate(goal.work, clock) {
                break;
            }
            let Some(bound) = self.bound() else { break };
            best = best.max(bound);
            patience.observe(round, goal.target - best);
            let is_spent = self.work + self.eigen.work() >= goal.work;
            if best > goal.target || patience.is_spent() || is_spent || clock.is_up() {
                break;
            }
            if let Some(separate) = &mut separator {
                let primal = MatRef::from_column_major_slice(self.splitting.primal(), side, side);
                self.entries.renew_planes(separate(primal));
                self.work += 20 * (side as u64).pow(3);
            }
        }
        best.is_finite().then_some(best)
    }

    /// Runs one round, or as much of it as time allows, or half of it if that spends the `budget`.
    /// Says whether it took any step.
    fn iterate(&mut self, budget: u64, clock: &Clock) -> bool {
        let entries = (self.spectral.side() as u64).pow(2);
        let mut has_moved = false;
        for step in (0..ROUND).take_while(|_| !clock.is_up()) {
            if step == ROUND / 2 && self.work + self.eigen.work() >= budget {
                break;
            }
            let accuracy = ACCURACY * self.splitting.residual_norm().min(1.0);
            self.splitting.iterate(
                |matrix, step| self.entries.prox(matrix, step),
                |matrix, _| self.spectral.project(matrix, &mut self.eigen, accuracy),
            );
            self.work += ENTRY_WORK * entries + self.entries.planes_work();
            has_moved = true;
        }
        has_moved
    }

    /// The bound that the present `W` proves.
    fn bound(&mut self) -> Option<f64> {
        let side = self.spectral.side();
        let mut dual: Vec<f64> = self.splitting.dual().map(|entry| -entry).collect();
        // The two halves of the bound must see the same matrix, and the eigenvalues read one triangle.
        dense::mirror_lower(MatMut::from_column_major_slice_mut(&mut dual, side, side));
        self.work += 3 * (side as u64).pow(3);
        Some(self.entries.least_product(&dual) + self.spectral.least_product(dual)?)
    }
}
