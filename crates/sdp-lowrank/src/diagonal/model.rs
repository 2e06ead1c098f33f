//! The problem over unit rows, and the way back from it.

use sdp_core::algorithm::Run;
use sdp_core::{Cone, Constraint, Outer, Part, Point, Problem, Progress, Status};
use sdp_linalg::{Factor, SparseMatrix, Threads, vector};

use super::Shape;
use super::cost::{SparseCost, places};

/// Outer products in the cost with at most this many nonzeros join its sparse part.
const SHORT_VECTOR: usize = 4;

/// Maximise `scale · (Tr(VᵀCV) + Σ wₖ‖Vᵀuₖ‖²) + constant` over unit rows, which are orthogonal
/// within a frame, with `Vᵀu = 0` if there is a balance. The user's slack rows are left out.
///
/// A balance `‖Vᵀu‖ ≤ radius` becomes an equality by spare rows without cost, whose entries of `u`
/// sum to the radius: together they can cancel any sum that short.
pub(crate) struct Model<'a> {
    problem: &'a Problem,
    shape: &'a Shape,
    /// The user's row for each of ours, but for the spare ones, which come last.
    rows: Vec<u32>,
    /// `C`, without a diagonal.
    pub(crate) matrix: SparseMatrix,
    /// What the user's diagonal adds to each row's share of the objective.
    diagonal: Vec<f64>,
    /// The cost's unit vectors `uₖ`, a column each.
    pub(crate) vectors: Factor,
    /// `wₖ`.
    pub(crate) weights: Vec<f64>,
    pub(crate) balance: Option<UnitBalance>,
    /// The mean size of a row of the cost, so that ours is 1.
    scale: f64,
}

/// The balance in the model's units.
pub(crate) struct UnitBalance {
    /// `u`, of unit length.
    pub(crate) normal: Vec<f64>,
    pub(crate) radius: f64,
    /// What a unit of `‖Vᵀu‖²` costs, which is the most that its multiplier may be.
    pub(crate) price: f64,
    /// The user's multiplier over ours.
    unit: f64,
}

impl UnitBalance {
    /// The largest multiplier whose rounding in `S` stays within an `allowed` deficit, or the
    /// price if there is one.
    pub(crate) fn multiplier_within(&self, allowed: f64) -> f64 {
        // Larger ones gain nothing, and make the rows' response to the balance singular.
        const LARGEST: f64 = 1e9;
        // The proof gives up about `ε·μ` of the deficit, and may use nine tenths of it.
        const ROUNDING_SHARE: f64 = 0.6;
        let safe = (ROUNDING_SHARE * allowed / f64::EPSILON).min(LARGEST);
        if self.price.is_finite() { self.price } else { safe }
    }
}

/// The multipliers that give the dual matrix `S = Λ − C + μuuᵀ`.
pub(crate) struct Multipliers<'a> {
    /// `Λ[i, j]`, for two rows of one frame or for one row twice.
    pub(crate) of_rows: &'a dyn Fn(usize, usize) -> f64,
    /// `μ`.
    pub(crate) of_balance: f64,
}

impl<'a> Model<'a> {
    pub(crate) fn new(problem: &'a Problem, shape: &'a Shape) -> Self {
        let (long, short): (Vec<&Outer>, Vec<&Outer>) =
            problem.cost().outers().iter().partition(|outer| outer.vector().len() > SHORT_VECTOR);
        let SparseCost { mut matrix, diagonal, rows } = SparseCost::new(problem, shape, &short);
        let place = places(shape, &rows);
        let over_unit_rows = |outer: &Outer| {
            let mut full = vec![0.0; rows.len()];
            outer.vector().for_each(|(row, value)| full[place[row].0] = value * place[row].1);
            full
        };

        let normal = shape.balance.map(|balance| {
            let outer = &problem.constraints()[balance.constraint].matrix.outers()[0];
            with_spare_rows(over_unit_rows(outer), balance.radius)
        });
        let side = normal.as_ref().map_or(rows.len(), Vec::len);
        if side > rows.len() {
            matrix = SparseMatrix::gather(side, side, || matrix.triplets());
        }

        let (mut vectors, mut weights) = (Factor::zeros(side, long.len()), Vec::new());
        let mut mass = absolute_sum(matrix.values());
        for (k, outer) in long.iter().enumerate() {
            let mut direction = over_unit_rows(outer);
            mass += outer.weight().abs() * absolute_sum(&direction).powi(2);
            let length = vector::normalize(&mut direction);
            weights.push(problem.sense().sign() * outer.weight() * length * length);
            direction.iter().enumerate().for_each(|(i, &value)| vectors.row_mut(i)[k] = value);
        }
        let scale = if mass > 0.0 { mass / side as f64 } else { 1.0 };
        vector::scale(matrix.values_mut(), 1.0 / scale);
        vector::scale(&mut weights, 1.0 / scale);

        let balance = shape.balance.zip(normal).map(|(balance, mut normal)| {
            let length = vector::normalize(&mut normal);
            UnitBalance {
                normal,
                radius: balance.radius / length,
                price: balance.price * length * length / scale,
                unit: scale / (length * length * balance.weight),
            }
        });
        Self { problem, shape, rows, matrix, diagonal, vectors, weights, balance, scale }
    }

    pub(crate) fn side(&self) -> usize {
        self.matrix.rows()
    }

    /// The multiply-adds in a product of the cost with rows of this rank.
    pub(crate) fn product_cost(&self, rank: usize) -> u64 {
        let entries = self.matrix.values().len() + 2 * self.vectors.as_slice().len();
        crate::estimate::product_cost(entries, self.side(), rank)
    }

    /// The status to stop with, if a limit is reached or only the time to make a point is left.
    pub(crate) fn limit(&self, run: &Run<'_>, rank: usize) -> Option<Status> {
        // A step, the multipliers and the copies, and then four products with a small matrix.
        let passes = 6.0 * self.product_cost(rank) as f64;
        run.monitor.limit_before(passes + 4.0 * self.side() as f64 * (rank * rank) as f64)
    }

    /// The number of rows in each frame, in order.
    pub(crate) fn frames(&self) -> Vec<usize> {
        if self.shape.frames.is_empty() {
            vec![1; self.side()]
        } else {
            self.shape.frames.iter().map(Vec::len).collect()
        }
    }

    /// The user's objective, in the maximising sign, for ours.
    pub(crate) fn user_objective(&self, objective: f64) -> f64 {
        self.scale * objective + self.diagonal.iter().sum::<f64>()
    }

    /// The deficit of our `S` that would use up the allowed gap, beside this objective of ours.
    pub(crate) fn allowed_deficit(&self, run: &Run<'_>, objective: f64) -> f64 {
        run.allowed_gap(self.user_objective(objective)) / (self.scale * self.side() as f64)
    }

    /// Reports our objective, and an `error` that is a multiple of the allowed one.
    pub(crate) fn report(&self, run: &Run<'_>, objective: f64, error: f64, rank: usize) {
        let objective = self.problem.sense().sign() * self.user_objective(objective);
        let progress = Progress::default().objective(objective).rank(rank);
        run.monitor.report(progress.gap(run.settings().tolerance * error));
    }

    /// The rows of the warm start, if there is one, not yet of unit length.
    pub(crate) fn warm_rows(&self, run: &Run<'_>) -> Option<Factor> {
        let given =
            run.settings().warm_start.as_ref()?.blocks.as_ref()?[self.shape.block].factor()?;
        let entry =
            |i: usize, j: usize| self.rows.get(i).map_or(0.0, |&row| given.row(row as usize)[j]);
        Some(Factor::from_fn(self.side(), given.rank(), entry))
    }

    /// What to add to each row's multiplier, so that the judge accepts an `allowed` deficit of ours.
    ///
    /// The judge allows all the user's rows the same deficit, which suits ours only when the spheres
    /// are alike. Where it would grant less, the multipliers pay for the deficit themselves.
    pub(crate) fn shift(&self, run: &Run<'_>, allowed: f64) -> f64 {
        let radii = || self.shape.spheres.iter().flatten().map(|sphere| sphere.squared_radius);
        let mean = radii().sum::<f64>() / self.rows.len() as f64;
        let granted = run.allowed_deficit().min(allowed * self.scale / mean);
        let granted_here = granted * radii().fold(mean, f64::min) / self.scale;
        if granted_here < 0.9 * allowed { 0.85 * allowed } else { 0.0 }
    }

    /// The multiplier of a balance with spare rows, which is theirs, each raised by the `deficit`.
    pub(crate) fn slack_multiplier(&self, of_rows: &[f64], deficit: f64) -> Option<f64> {
        let radius = self.balance.as_ref().filter(|balance| balance.radius > 0.0)?.radius;
        let total: f64 = of_rows[self.rows.len()..].iter().map(|z| z + deficit).sum();
        Some(total.max(0.0) / (radius * radius))
    }

    /// The user's point for our rows and multipliers.
    pub(crate) fn point(&self, ours: &Factor, of: Multipliers<'_>, threads: Threads) -> Point {
        let place = places(self.shape, &self.rows);
        let mut multipliers = vec![0.0; self.problem.constraints().len()];
        for (sphere, &(i, _)) in self.shape.spheres.iter().zip(&place) {
            let Some(sphere) = sphere else { continue };
            let total = self.scale * (of.of_rows)(i, i) + self.diagonal[i];
            multipliers[sphere.constraint as usize] =
                total / (sphere.squared_radius * sphere.coefficient);
        }
        for &(constraint, entry) in &self.shape.right_angles {
            let ((i, left), (j, right)) = (place[entry.row()], place[entry.column()]);
            multipliers[constraint] =
                self.scale * (of.of_rows)(i, j) / (left * right * entry.value());
        }
        if let Some((balance, ours)) = self.shape.balance.zip(self.balance.as_ref()) {
            multipliers[balance.constraint] = ours.unit * of.of_balance.min(ours.price);
        }

        let mut factor = Factor::zeros(self.shape.spheres.len(), ours.rank());
        factor.map_rows(threads, |user_row, row| {
            let (i, radius) = place[user_row];
            if i < ours.rows() {
                row.iter_mut().zip(ours.row(i)).for_each(|(entry, value)| *entry = radius * value);
            }
        });
        Point::new(self.with_slacks(factor), multipliers)
    }

    /// All the user's blocks, with each slack at the value that completes its constraint.
    fn with_slacks(&self, mut factor: Factor) -> Vec<Part> {
        let zeros = |cone: &Cone| vec![0.0; if cone.is_psd() { 0 } else { cone.side() }];
        let mut diagonals: Vec<Vec<f64>> = self.problem.blocks().iter().map(zeros).collect();
        for &(index, slack) in &self.shape.slacks {
            let constraint = &self.problem.constraints()[index];
            let missing = constraint.rhs - self.value_without_slack(constraint, &factor);
            let value = (missing / slack.value()).max(0.0);
            if slack.block() != self.shape.block {
                diagonals[slack.block()][slack.row()] = value;
            } else if let Some(first) = factor.row_mut(slack.row()).first_mut() {
                *first = value.sqrt();
            }
        }
        let mut parts: Vec<Part> = diagonals.into_iter().map(Part::Diagonal).collect();
        parts[self.shape.block] = Part::Factor(factor);
        parts
    }

    fn value_without_slack(&self, constraint: &Constraint, factor: &Factor) -> f64 {
        let mut value = 0.0;
        for entry in constraint.matrix.entries().iter().filter(|e| self.shape.reach(e).is_some()) {
            let copies = if entry.is_diagonal() { 1.0 } else { 2.0 };
            let product = vector::dot(factor.row(entry.row()), factor.row(entry.column()));
            value += copies * entry.value() * product;
        }
        for outer in constraint.matrix.outers() {
            let mut sum = vec![0.0; factor.rank()];
            outer.vector().for_each(|(row, u)| vector::add_scaled(&mut sum, u, factor.row(row)));
            value += outer.weight() * vector::dot(&sum, &sum);
        }
        value
    }
}

fn absolute_sum(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).sum()
}

/// Appends entries that sum to `radius`, each about as large as the others.
fn with_spare_rows(mut normal: Vec<f64>, radius: f64) -> Vec<f64> {
    if radius > 0.0 {
        let used = normal.iter().filter(|&&value| value != 0.0).count();
        let mean = absolute_sum(&normal) / used as f64;
        let count = ((radius / mean).ceil() as usize).min(used).max(2);
        normal.resize(normal.len() + count, radius / count as f64);
    }
    normal
}
