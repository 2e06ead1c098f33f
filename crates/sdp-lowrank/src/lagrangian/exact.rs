//! The constraints that are kept exactly instead of being penalised.

use faer::Mat;
use sdp_core::{Constraint, Problem, Relation};
use sdp_linalg::{Threads, dense, vector};

use super::layout::Layout;

/// `Σ coefficient·‖row‖² = rhs` over rows that no other sphere has.
struct Sphere {
    constraint: usize,
    rhs: f64,
    /// `(block, row, coefficient)`, each coefficient of the sign of `rhs`.
    rows: Vec<(usize, usize, f64)>,
}

/// Spheres, and vectors `u` with `uᵀXu = 0`.
pub(super) struct Exact {
    spheres: Vec<Sphere>,
    /// For each block, an orthonormal basis of the vectors that its columns are orthogonal to.
    pub(super) kernels: Vec<Vec<Vec<f64>>>,
    /// The constraints behind the kernels, each with its block and the sign of its matrix.
    pub(super) kernel_constraints: Vec<(usize, usize, f64)>,
    /// For each block, the vectors `u` themselves, at unit length.
    normals: Vec<Vec<Vec<f64>>>,
    /// Whether each constraint is one of these.
    pub(super) is_kept: Vec<bool>,
}

impl Exact {
    /// Projecting would break `Y ≥ 0`, so kernels are kept only `with_kernels`.
    pub(super) fn new(problem: &Problem, with_kernels: bool) -> Self {
        let (blocks, constraints) = (problem.blocks(), problem.constraints());
        let mut exact = Self {
            spheres: Vec::new(),
            kernels: vec![Vec::new(); blocks.len()],
            kernel_constraints: Vec::new(),
            normals: vec![Vec::new(); blocks.len()],
            is_kept: vec![false; constraints.len()],
        };
        for (index, constraint) in constraints.iter().enumerate().filter(|_| with_kernels) {
            exact.is_kept[index] = exact.add_kernel(index, constraint, problem);
        }
        // Scaling single rows would undo a projection, so a block with a kernel has no spheres.
        let taken =
            |(cone, kernel): (&sdp_core::Cone, &Vec<_>)| vec![!kernel.is_empty(); cone.side()];
        let mut taken: Vec<Vec<bool>> = blocks.iter().zip(&exact.kernels).map(taken).collect();
        for (index, Constraint { matrix, relation, rhs, .. }) in constraints.iter().enumerate() {
            let fits = |e: &sdp_core::Entry| {
                e.is_diagonal() && e.value() * rhs > 0.0 && !taken[e.block()][e.row()]
            };
            if *relation == Relation::Equal
                && matrix.is_sparse()
                && matrix.entries().iter().all(fits)
            {
                let rows: Vec<_> =
                    matrix.entries().iter().map(|e| (e.block(), e.row(), e.value())).collect();
                rows.iter().for_each(|&(block, row, _)| taken[block][row] = true);
                exact.spheres.push(Sphere { constraint: index, rhs: *rhs, rows });
                exact.is_kept[index] = true;
            }
        }
        exact
    }

    fn add_kernel(&mut self, index: usize, constraint: &Constraint, problem: &Problem) -> bool {
        let matrix = &constraint.matrix;
        let ([outer], [], []) = (matrix.outers(), matrix.entries(), matrix.denses()) else {
            return false;
        };
        let (block, cone) = (outer.block(), problem.blocks()[outer.block()]);
        if constraint.rhs != 0.0
            || constraint.relation.clip(outer.weight()) == 0.0
            || self.kernels[block].len() + 1 >= cone.side()
        {
            return false;
        }
        let mut direction = vec![0.0; cone.side()];
        outer.vector().for_each(|(i, value)| direction[i] = value);
        vector::normalize(&mut direction);
        self.normals[block].push(direction.clone());
        vector::project_out(&mut direction, &self.kernels[block]);
        if vector::normalize(&mut direction) > 1e-8 {
            self.kernels[block].push(direction);
        }
        self.kernel_constraints.push((index, block, outer.weight().signum()));
        true
    }

    /// The least eigenvalue of `Σ uuᵀ` on a block's kernel, which is small where two `u` nearly agree.
    pub(super) fn weakest_lift(&self, block: usize) -> f64 {
        let (normals, basis) = (&self.normals[block], &self.kernels[block]);
        let along =
            Mat::from_fn(normals.len(), basis.len(), |k, j| vector::dot(&normals[k], &basis[j]));
        let gram = dense::gram(along.as_ref(), Threads::ONE);
        dense::eigenvalues(gram.as_ref(), Threads::ONE)
            .map_or(1.0, |values| values[0].max(f64::EPSILON))
    }

    /// Moves the factors onto the constraints, and records what each sphere's rows were scaled by.
    pub(super) fn enforce(&self, layout: &Layout, entries: &mut [f64], stretches: &mut Vec<f64>) {
        self.leave_kernels(layout, entries);
        stretches.clear();
        for Sphere { rhs, rows, .. } in &self.spheres {
            let squared = |&(block, row, weight): &(usize, usize, f64)| {
                let row = &entries[layout.row(block, row)];
                weight * vector::dot(row, row)
            };
            stretches.push((rhs / rows.iter().map(squared).sum::<f64>()).sqrt());
        }
        self.stretch(layout, entries, stretches);
    }

    /// Scales each sphere's rows.
    pub(super) fn stretch(&self, layout: &Layout, entries: &mut [f64], stretches: &[f64]) {
        for (sphere, &stretch) in self.spheres.iter().zip(stretches) {
            for &(block, row, _) in &sphere.rows {
                vector::scale(&mut entries[layout.row(block, row)], stretch);
            }
        }
    }

    /// Leaves the part of `vector` that is tangent at `entries`, and passes each sphere's constraint
    /// to `found`, with the multiplier that did so.
    pub(super) fn tangent(
        &self,
        layout: &Layout,
        entries: &[f64],
        vector: &mut [f64],
        mut found: impl FnMut(usize, f64),
    ) {
        self.leave_kernels(layout, vector);
        for Sphere { constraint, rhs, rows } in &self.spheres {
            let spans =
                || rows.iter().map(|&(block, row, weight)| (layout.row(block, row), weight));
            let along = spans().map(|(span, _)| vector::dot(&entries[span.clone()], &vector[span]));
            let multiplier = -along.sum::<f64>() / rhs;
            for (span, weight) in spans() {
                vector::add_scaled(&mut vector[span.clone()], multiplier * weight, &entries[span]);
            }
            found(*constraint, multiplier);
        }
    }

    /// The transpose of [`Self::tangent`]: makes `vector` tangent by moving it along the radii. The
    /// two differ where a sphere weighs its rows unevenly.
    pub(super) fn along_radii(&self, layout: &Layout, entries: &[f64], vector: &mut [f64]) {
        self.leave_kernels(layout, vector);
        for Sphere { rhs, rows, .. } in &self.spheres {
            let spans =
                || rows.iter().map(|&(block, row, weight)| (layout.row(block, row), weight));
            let outward = spans()
                .map(|(span, weight)| weight * vector::dot(&entries[span.clone()], &vector[span]));
            let share = outward.sum::<f64>() / rhs;
            for (span, _) in spans() {
                vector::add_scaled(&mut vector[span.clone()], -share, &entries[span]);
            }
        }
    }

    fn leave_kernels(&self, layout: &Layout, entries: &mut [f64]) {
        for (block, kernel) in self.kernels.iter().enumerate() {
            for direction in kernel {
                let mut sum = vec![0.0; layout.rank(block)];
                for (i, &u) in direction.iter().enumerate() {
                    vector::add_scaled(&mut sum, u, &entries[layout.row(block, i)]);
                }
                for (i, &u) in direction.iter().enumerate() {
                    vector::add_scaled(&mut entries[layout.row(block, i)], -u, &sum);
                }
            }
        }
    }
}
