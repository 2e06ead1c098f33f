//! The relaxation's objective, smoothed around a dual point.
//!
//! `ρ|x|` is the largest `ux` over `|u| ≤ ρ`. Subtracting `M(u − u₀)²/2ρ` inside makes it Huber's
//! function of width `M`, which is the paper's when `u₀ = 0`. Moving `u₀` to the last maximiser
//! removes the smoothing error long before `M` is small enough to slow L-BFGS.

use std::cell::RefCell;

use faer::{Mat, MatMut, MatRef};
use sdp_core::smooth::{Objective, Smoothing, Trace};
use sdp_linalg::{Factor, FactorRef, Threads, dense};

use super::power::{Candidate, Sparsity, shrink};
use crate::limits::Deadline;

/// Columns that are worked on together, few enough to stay in the cache.
const PANEL: usize = 32;
/// `M` starts at this over the number of features, and halves down to the paper's value.
const FIRST_WIDTH: f64 = 0.2;
const NARROWEST: f64 = 1e-6;
const POWER_STEPS: usize = 200;

/// Some columns of symmetric matrices, from the diagonal block down.
struct Panel {
    first: usize,
    /// `U − A`.
    gradient: Mat<f64>,
    /// `U₀ − A`.
    centre: Mat<f64>,
}

pub(super) struct Huber<'a> {
    covariance: MatRef<'a, f64>,
    rho: f64,
    /// `M`.
    width: f64,
    panels: Vec<Panel>,
    factor: Factor,
    /// `(U − A)•X`, which is below the unsmoothed objective everywhere.
    plane: f64,
    /// The unsmoothed objective at `X`.
    exact: f64,
    /// The best `yyᵀ` so far. Being exactly sparse, it often beats `X`.
    rounded: RefCell<Candidate>,
    deadline: &'a Deadline<'a>,
    threads: Threads,
}

impl<'a> Huber<'a> {
    /// Centres the smoothing on the dual point that cancels the most of each covariance.
    pub(super) fn new(
        covariance: MatRef<'a, f64>,
        rho: f64,
        start: Candidate,
        deadline: &'a Deadline<'a>,
        threads: Threads,
    ) -> Self {
        let side = covariance.nrows();
        let panel = |first: usize| {
            // The diagonal of X is never negative, so there u is ρ.
            let entry = |i, j| match covariance[(first + i, first + j)] {
                a if i == j => rho - a,
                a => -shrink(a, rho),
            };
            let centre = Mat::from_fn(side - first, PANEL.min(side - first), entry);
            Panel { first, gradient: centre.clone(), centre }
        };
        Self {
            covariance,
            rho,
            width: (FIRST_WIDTH / side as f64).max(NARROWEST),
            panels: (0..side).step_by(PANEL).map(panel).collect(),
            factor: Factor::zeros(side, 1),
            plane: 0.0,
            exact: 0.0,
            rounded: RefCell::new(start),
            deadline,
            threads,
        }
    }

    /// The best rounding of any iterate, and the rank of the matrix whose objective was reported.
    pub(super) fn into_best(self) -> (Candidate, usize) {
        let rounded = self.rounded.into_inner();
        let rank = if -rounded.value <= self.exact { 1 } else { self.factor.rank() };
        (rounded, rank)
    }
}

impl Objective for Huber<'_> {
    fn side(&self) -> usize {
        self.covariance.nrows()
    }

    fn evaluate(&mut self, factor: FactorRef<'_>) -> f64 {
        self.factor = factor.to_factor();
        let (rho, stiffness) = (self.rho, self.rho / self.width);
        let mut totals = [0.0; 3];
        for Panel { first, gradient, centre } in &mut self.panels {
            let (rows, count) = (factor.as_mat().get(*first.., ..), gradient.ncols());
            gradient.fill(0.0);
            dense::add_product(
                gradient.as_mut(),
                1.0,
                rows,
                rows.subrows(0, count).transpose(),
                self.threads,
            );
            for j in 0..count {
                let covariance = self.covariance.col(*first + j).get(*first..);
                let covariance = covariance.try_as_col_major().expect("an owned matrix").as_slice();
                let (entries, centre) = (gradient.col_as_slice_mut(j), centre.col_as_slice(j));
                // Entries below the diagonal block stand for their mirror images too.
                for (span, copies) in [(0..count, 1.0), (count..entries.len(), 2.0)] {
                    let sums = smooth(
                        &mut entries[span.clone()],
                        &covariance[span.clone()],
                        &centre[span],
                        rho,
                        stiffness,
                    );
                    totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += copies * sum);
                }
            }
        }
        let [plane, exact, moved] = totals;
        (self.plane, self.exact) = (plane, exact);
        plane - if stiffness > 0.0 { 0.5 * moved / stiffness } else { 0.0 }
    }

    fn gradient_times(&self, block: FactorRef<'_>, out: &mut [f64]) {
        out.fill(0.0);
        let mut out = MatMut::from_row_major_slice_mut(out, block.rows(), block.rank());
        for Panel { first, gradient, .. } in &self.panels {
            let (own, below) = block.as_mat().get(*first.., ..).split_at_row(gradient.ncols());
            let mirror = gradient.get(gradient.ncols().., ..).transpose();
            dense::add_product(
                out.as_mut().get_mut(*first.., ..),
                1.0,
                gradient.as_ref(),
                own,
                self.threads,
            );
            dense::add_product(
                out.as_mut().subrows_mut(*first, own.nrows()),
                1.0,
                mirror,
                below,
                self.threads,
            );
        }
    }

    fn trace(&self) -> Trace {
        Trace::Fixed(1.0)
    }

    fn lower_bound(&self, lowest: f64) -> Option<f64> {
        Some(lowest)
    }

    fn smoothing(&self) -> Option<Smoothing> {
        // The hybrid method keeps the leading eigenvector in the first column.
        let mut leading: Vec<f64> = self.factor.as_mat().col(0).iter().copied().collect();
        sdp_linalg::vector::normalize(&mut leading);
        let found = Sparsity::Penalty(self.rho).ascend(
            self.covariance,
            &leading,
            POWER_STEPS,
            self.deadline,
        );
        let mut rounded = self.rounded.borrow_mut();
        *rounded = rounded.clone().better(found);
        let value = self.exact.min(-rounded.value);
        Some(Smoothing::new(value, value - self.plane))
    }

    fn sharpen(&mut self) -> bool {
        self.panels.iter_mut().for_each(|panel| panel.centre.copy_from(&panel.gradient));
        self.width = (0.5 * self.width).max(NARROWEST);
        true
    }
}

/// Turns entries of `X` into those of `U − A`, and returns the sums of `(u − a)x`, `ρ|x| − ax` and
/// `(u − u₀)²`. Separate lanes let the sums vectorise.
fn smooth(
    entries: &mut [f64],
    covariance: &[f64],
    centre: &[f64],
    rho: f64,
    stiffness: f64,
) -> [f64; 3] {
    const LANES: usize = 8;
    sdp_linalg::vector::vectorised(
        #[inline(always)]
        || {
            let mut sums = [[0.0; LANES]; 3];
            let mut visit = |lane: usize, entry: &mut f64, a: f64, centre: f64| {
                let x = *entry;
                let free = centre + stiffness * x;
                let raised = if free > -rho - a { free } else { -rho - a };
                *entry = if raised < rho - a { raised } else { rho - a };
                sums[0][lane] += *entry * x;
                sums[1][lane] += rho * x.abs() - a * x;
                sums[2][lane] += (*entry - centre) * (*entry - centre);
            };
            let (wide, rest) = entries.as_chunks_mut::<LANES>();
            let (covariance, centre) =
                (covariance.as_chunks::<LANES>(), centre.as_chunks::<LANES>());
            for ((entries, a), centre) in wide.iter_mut().zip(covariance.0).zip(centre.0) {
                for lane in 0..LANES {
                    visit(lane, &mut entries[lane], a[lane], centre[lane]);
                }
            }
            for ((entry, &a), &centre) in rest.iter_mut().zip(covariance.1).zip(centre.1) {
                visit(0, entry, a, centre);
            }
            sums.map(|lanes| lanes.iter().sum())
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_objective_gradient;

    #[test]
    fn the_gradient_agrees_with_finite_differences() {
        let side = PANEL + 5;
        let covariance = Factor::seeded(side, 3, 0).view().to_dense(Threads::ONE);
        let (start, deadline) =
            (Candidate { vector: vec![0.0; side], value: 0.0 }, Deadline::never());
        let mut huber = Huber::new(covariance.as_ref(), 0.8, start, &deadline, Threads::ONE);
        huber.width = 0.1;
        assert_objective_gradient(&mut huber, 2);
    }
}
