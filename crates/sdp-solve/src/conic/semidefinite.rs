//! A conic problem as the dual side of a semidefinite program, for the methods that work on `X`.
//!
//! `X` is `y`, the SDP's multipliers are `x`, its constraint `j` is column `j` of `−A` with the
//! right-hand side `qⱼ`, and its cost is `−b`. So its dual matrix is the slack `b − Ax`.

use sdp_conic::{Cone, ConicPoint, ConicProblem, Ray, triangle};
use sdp_core::{Entry, Matrix, Part, Point, Problem, Relation, Solution, Status};
use sdp_linalg::{Threads, dense, vector};

/// The SDP, with the way back from it.
pub(super) struct Semidefinite<'a> {
    pub(super) problem: Problem,
    conic: &'a ConicProblem,
    /// The rows that only give a variable its sign, and so make its constraint an inequality, as
    /// `(row, variable, coefficient)`.
    signs: Vec<(usize, usize, f64)>,
    /// For each entry of the nonnegative block, which comes last, its row and its sign. The free
    /// multiplier of an equality is the difference of two entries.
    scalars: Vec<(usize, f64)>,
}

impl<'a> Semidefinite<'a> {
    /// Whether the objective is linear, and the cones are linear or matrices.
    pub(super) fn takes(conic: &ConicProblem) -> bool {
        let is_taken = |cone: &Cone| cone.is_linear() || matches!(cone, Cone::Psd(_));
        conic.quadratic().is_none() && conic.cones().iter().all(is_taken)
    }

    /// States a problem that it [takes](Self::takes).
    pub(super) fn new(conic: &'a ConicProblem) -> Self {
        let (matrix, rhs) = (conic.matrix(), conic.rhs());
        let (mut cost, mut columns) = (Vec::new(), vec![Vec::new(); conic.variables()]);
        let mut place = |row: usize, (block, i, j), weight: f64| {
            let entry = |value: f64| Entry::new(block, i, j, -weight * value);
            cost.extend((rhs[row] != 0.0).then(|| entry(rhs[row])));
            matrix.row(row).for_each(|(variable, value)| columns[variable].push(entry(value)));
        };

        let mut relations = vec![Relation::Equal; conic.variables()];
        let (mut blocks, mut signs, mut scalars) = (Vec::new(), Vec::new(), Vec::new());
        for (cone, rows) in conic.spans() {
            match cone {
                Cone::Psd(side) => {
                    for (row, (i, j)) in rows.zip(triangle::entries(side)) {
                        place(row, (blocks.len(), i, j), triangle::weight(i, j).recip());
                    }
                    blocks.push(sdp_core::Cone::Psd(side));
                }
                Cone::Zero(_) => scalars.extend(rows.flat_map(|row| [(row, 1.0), (row, -1.0)])),
                _ => {
                    for row in rows {
                        let is_sign = rhs[row] == 0.0 && matrix.span(row).len() == 1;
                        match matrix.row(row).next() {
                            Some((j, value)) if is_sign && relations[j] == Relation::Equal => {
                                relations[j] =
                                    if value < 0.0 { Relation::AtMost } else { Relation::AtLeast };
                                signs.push((row, j, value));
                            }
                            _ => scalars.push((row, 1.0)),
                        }
                    }
                }
            }
        }
        for (k, &(row, sign)) in scalars.iter().enumerate() {
            place(row, (blocks.len(), k, k), sign);
        }
        if blocks.is_empty() || !scalars.is_empty() {
            blocks.push(sdp_core::Cone::Nonnegative(scalars.len().max(1)));
        }

        let mut problem = Problem::maximize(Matrix::from_entries(cost)).with_blocks(blocks);
        for ((entries, relation), &rhs) in columns.into_iter().zip(relations).zip(conic.linear()) {
            problem.constrain(Matrix::from_entries(entries), relation, rhs);
        }
        Self { problem, conic, signs, scalars }
    }

    /// The conic problem's ray, if the solution is one. Each side's ray refutes the other side.
    pub(super) fn ray(&self, solution: &Solution, threads: Threads) -> Option<Ray> {
        match solution.status {
            Status::Infeasible => solution.point.multipliers.clone().map(Ray::Unbounded),
            Status::Unbounded => Some(Ray::Infeasible(self.multipliers(
                solution.point.blocks.as_ref()?,
                0.0,
                threads,
            ))),
            _ => None,
        }
    }

    /// The SDP's answer as a conic point.
    pub(super) fn restore(&self, solution: &Solution, threads: Threads) -> ConicPoint {
        let parts = solution.point.blocks.as_deref().unwrap_or_default();
        let x = solution.point.multipliers.clone();
        let x = x.unwrap_or_else(|| vec![0.0; self.conic.variables()]);
        let mut s = self.conic.rhs().to_vec();
        self.conic.matrix().triplets().for_each(|(i, j, value)| s[i] -= value * x[j]);

        // The bound has already paid for raising the dual matrix into its cone. Doing the same here
        // spares the conic judge an eigendecomposition.
        let paid = solution.bound() - vector::dot(self.conic.linear(), &x);
        let shift = paid / parts.iter().map(Part::trace).sum::<f64>();
        let is_paid_for = parts.len() == 1 && shift > 0.0 && shift.is_finite();
        for (cone, rows) in self.conic.spans().filter(|_| is_paid_for) {
            if let Cone::Psd(side) = cone {
                (0..side).for_each(|i| s[rows.start + triangle::index(side, i, i)] += shift);
            }
        }
        ConicPoint::new(x, s, self.multipliers(parts, 1.0, threads))
    }

    /// A conic point as one of the SDP.
    pub(super) fn reduce(&self, point: ConicPoint, threads: Threads) -> Option<Point> {
        let mut parts = Vec::new();
        for (cone, rows) in self.conic.spans() {
            if let Cone::Psd(side) = cone {
                let eigen = dense::eigen(triangle::unpack(side, &point.y[rows]).as_ref(), threads)?;
                parts.push(Part::Factor(eigen.positive_factor()));
            }
        }
        if let Some(cone) = self.problem.blocks().get(parts.len()) {
            let entries = self.scalars.iter().map(|&(row, sign)| (sign * point.y[row]).max(0.0));
            parts.push(Part::Diagonal(entries.chain([0.0]).take(cone.side()).collect()));
        }
        Some(Point::new(parts, point.x))
    }

    /// `y` from the blocks of `X`. `weight` is 1 for a point and 0 for a ray.
    fn multipliers(&self, parts: &[Part], weight: f64, threads: Threads) -> Vec<f64> {
        let mut y = vec![0.0; self.conic.rows()];
        let matrices = self.conic.spans().filter(|(cone, _)| !cone.is_linear());
        for ((_, rows), factor) in matrices.zip(parts.iter().filter_map(Part::factor)) {
            triangle::pack(factor.view().to_dense(threads).as_ref(), &mut y[rows]);
        }
        let entries = parts.last().and_then(Part::diagonal).unwrap_or_default();
        self.scalars.iter().zip(entries).for_each(|(&(row, sign), entry)| y[row] += sign * entry);

        let mut slopes: Vec<f64> = self.conic.linear().iter().map(|cost| weight * cost).collect();
        self.conic.matrix().triplets().for_each(|(i, j, value)| slopes[j] += value * y[i]);
        for &(row, variable, coefficient) in &self.signs {
            y[row] = (-slopes[variable] / coefficient).max(0.0);
        }
        y
    }
}
