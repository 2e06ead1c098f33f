//! How the step and the weights follow the iterates.
//!
//! The iteration is fastest where slacks and multipliers have about equally far to go. How far they
//! have just moved stands for that, as in the primal weight of PDLP. The rule is applied to the
//! whole problem, which gives the step; to each cone; to each inequality; and to each row and column
//! of a matrix, as a diagonal congruence. Each goes halfway, in logarithms, to where both would
//! have moved alike. The numbers here were chosen by iteration counts on thirty kinds of model.

use sdp_conic::{Cone, ConicPoint, ConicProblem, triangle};

/// The share of the way to balance that each change goes.
const DAMPING: f64 = 0.5;
/// The logarithm of the largest change of the step at a time.
const LARGEST_CHANGE: f64 = 2.3;
/// A part counts as having moved at least this share of its whole's mean square, since the slack
/// of an active row does not move at all.
const FLOOR: f64 = 0.01;
/// The share of its way from its first value that a weight goes back each time, which bounds it.
const DECAY: f64 = 0.2;
/// New weights are not worth a new affine step unless their logarithms change by this much, in the
/// mean over the rows that move.
const LEAST_CHANGE: f64 = 0.15;
/// Logarithms are rounded to this, so that rounding cannot tell twin rows of a Hermitian matrix apart.
const GRAIN: f64 = 1.0 / 64.0;

/// The squared distances that weighted slacks and multipliers have moved.
#[derive(Clone, Copy, Debug, Default)]
struct Movement {
    primal: f64,
    dual: f64,
}

impl Movement {
    fn plus(self, other: Self) -> Self {
        Self { primal: self.primal + other.primal, dual: self.dual + other.dual }
    }

    fn total(parts: &[Self]) -> Self {
        parts.iter().copied().fold(Self::default(), Self::plus)
    }

    /// The logarithm of the factor for the weight of one of `parts` parts of `whole`.
    fn correction(self, whole: Self, parts: f64) -> f64 {
        let least = FLOOR * (whole.primal + whole.dual) + f64::MIN_POSITIVE;
        let relative = |own: f64, whole: f64| parts * own / (whole + least) + FLOOR;
        // A weight multiplies the one and divides the other, and these are squares.
        0.125 * (relative(self.dual, whole.dual) / relative(self.primal, whole.primal)).ln()
    }
}

fn rounded(logarithm: f64) -> f64 {
    (logarithm / GRAIN).round() * GRAIN
}

/// The weights, and the movement between the last two points that were observed.
pub(crate) struct Balance {
    weights: Vec<f64>,
    /// The logarithm of each weight over its first value.
    shifts: Vec<f64>,
    slacks: Vec<f64>,
    multipliers: Vec<f64>,
    movements: Vec<Movement>,
}

impl Balance {
    pub(crate) fn new(weights: Vec<f64>, slacks: Vec<f64>, multipliers: Vec<f64>) -> Self {
        let (shifts, movements) =
            (vec![0.0; weights.len()], vec![Movement::default(); weights.len()]);
        Self { weights, shifts, slacks, multipliers, movements }
    }

    pub(crate) fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Notes a point, and returns the factor by which the step should change.
    pub(crate) fn observe(&mut self, problem: &ConicProblem, point: ConicPoint, step: f64) -> f64 {
        for (_, rows) in problem.spans().filter(|(cone, _)| !matches!(cone, Cone::Zero(_))) {
            for i in rows {
                let primal = (point.s[i] - self.slacks[i]) * self.weights[i];
                let dual = (point.y[i] - self.multipliers[i]) * step / self.weights[i];
                self.movements[i] = Movement { primal: primal * primal, dual: dual * dual };
            }
        }
        (self.slacks, self.multipliers) = (point.s, point.y);
        let total = Movement::total(&self.movements);
        let change = 0.5 * DAMPING * (total.primal / total.dual).ln();
        if change.is_nan() { 1.0 } else { change.clamp(-LARGEST_CHANGE, LARGEST_CHANGE).exp() }
    }

    /// Changes the weights, unless the change would be small, and says whether it did.
    pub(crate) fn reweigh(&mut self, problem: &ConicProblem) -> bool {
        // The step sees to the totals, so each movement counts as a share of its own.
        let total = Movement::total(&self.movements);
        for movement in &mut self.movements {
            movement.primal /= total.primal + f64::MIN_POSITIVE;
            movement.dual /= total.dual + f64::MIN_POSITIVE;
        }
        let mut changes: Vec<f64> = self.shifts.iter().map(|shift| -DECAY * shift).collect();
        for (cone, rows) in problem.spans() {
            correct(cone, &self.movements[rows.clone()], &mut changes[rows]);
        }
        let squares = self.movements.iter().zip(&changes);
        let square: f64 =
            squares.map(|(moved, change)| (moved.primal + moved.dual) * change * change).sum();
        let is_large = square.sqrt() > LEAST_CHANGE;
        if is_large {
            for ((weight, shift), change) in
                self.weights.iter_mut().zip(&mut self.shifts).zip(changes)
            {
                (*weight, *shift) = (*weight * change.exp(), *shift + change);
            }
        }
        is_large
    }
}

/// Adds to the logarithm of each weight of one cone, in a way that leaves it the same cone.
fn correct(cone: Cone, movements: &[Movement], changes: &mut [f64]) {
    let whole = Movement::total(movements);
    let least = FLOOR * (whole.primal + whole.dual) + f64::EPSILON;
    let shared = 0.25 * DAMPING * ((whole.dual + least) / (whole.primal + least)).ln();
    changes.iter_mut().for_each(|change| *change += shared);
    match cone {
        Cone::Nonnegative(rows) => {
            let rows = movements
                .iter()
                .map(|movement| rounded(2.0 * DAMPING * movement.correction(whole, rows as f64)));
            changes.iter_mut().zip(rows).for_each(|(change, own)| *change += own);
        }
        Cone::Psd(side) => {
            let mut lines = vec![Movement::default(); side];
            for (&movement, (i, j)) in movements.iter().zip(triangle::entries(side)) {
                lines[i] = lines[i].plus(movement);
                lines[j] = lines[j].plus(movement);
            }
            // Each entry has been counted twice, and gets half from its row and half from its column.
            let half =
                |line: &Movement| rounded(DAMPING * line.correction(whole, 0.5 * side as f64));
            let halves: Vec<f64> = lines.iter().map(half).collect();
            for (change, (i, j)) in changes.iter_mut().zip(triangle::entries(side)) {
                *change += halves[i] + halves[j];
            }
        }
        _ => {}
    }
}
