//! A fixed-diagonal problem restated over unit rows.

use sdp_core::algorithm::Run;
use sdp_core::{Entry, Matrix, Outer, Part, Point, Problem};
use sdp_linalg::{Factor, SparseMatrix, Threads, vector};

use super::structure::Sphere;
use super::{Structure, sweep};

/// Outer products in the cost with at most this many nonzeros join its sparse part.
const SHORT_VECTOR: usize = 4;

/// Maximise `scale · (Tr(VᵀCV) + Σ wₖ‖Vᵀuₖ‖²) + constant` over unit rows, with `Vᵀu = 0` if there
/// is a balance. The user's slack rows are left out.
///
/// A balance `‖Vᵀu‖ ≤ radius` becomes an equality by spare rows without cost, whose entries of `u`
/// sum to the radius: together they can cancel any sum that short.
pub(super) struct Model<'a> {
    problem: &'a Problem,
    structure: &'a Structure,
    /// The user's row for each of ours, but for the spare ones, which come last.
    rows: Vec<u32>,
    /// `C`, without a diagonal.
    pub(super) matrix: SparseMatrix,
    /// What the user's diagonal adds to each row's share of the objective.
    diagonal: Vec<f64>,
    /// The unit vectors `uₖ`, a column each: the cost's, then the balance's.
    pub(super) vectors: Factor,
    /// `wₖ` for the cost's vectors.
    pub(super) weights: Vec<f64>,
    /// The balance's radius, and the length that its vector was divided by.
    pub(super) balance: Option<(f64, f64)>,
    /// The mean size of a row of the cost, so that ours is 1.
    pub(super) scale: f64,
}

impl<'a> Model<'a> {
    pub(super) fn new(problem: &'a Problem, structure: &'a Structure) -> Self {
        let sign = problem.sense().sign();
        let (long, short): (Vec<&Outer>, Vec<&Outer>) =
            problem.cost().outers().iter().partition(|outer| outer.vector().len() > SHORT_VECTOR);
        let (matrix, rows, diagonal) = sparse_part(problem, structure, &short);

        let place = places(structure, &rows);
        let scaled = |outer: &Outer| -> Vec<(usize, f64)> {
            outer.vector().map(|(row, value)| (place[row].0, value * place[row].1)).collect()
        };
        let mut side = rows.len();
        let balanced = structure.balance.map(|balance| {
            let mut vector = scaled(&problem.constraints()[balance.constraint].matrix.outers()[0]);
            side += add_spare_rows(&mut vector, balance.radius, side);
            vector
        });
        let mut matrix = if side == rows.len() {
            matrix
        } else {
            SparseMatrix::gather(side, side, || matrix.triplets())
        };

        let mut vectors = Factor::zeros(side, long.len() + balanced.iter().len());
        let (mut lengths, mut mass) =
            (Vec::new(), matrix.values().iter().map(|value| value.abs()).sum::<f64>());
        for (k, vector) in long.iter().map(|outer| scaled(outer)).chain(balanced).enumerate() {
            let length = vector.iter().map(|(_, value)| value * value).sum::<f64>().sqrt();
            vector.iter().for_each(|&(i, value)| vectors.row_mut(i)[k] = value / length);
            let spread: f64 = vector.iter().map(|(_, value)| value.abs()).sum();
            mass += long.get(k).map_or(0.0, |outer| outer.weight().abs() * spread * spread);
            lengths.push(length);
        }

        let scale = if mass > 0.0 { mass / side as f64 } else { 1.0 };
        vector::scale(matrix.values_mut(), 1.0 / scale);
        let weights = long
            .iter()
            .zip(&lengths)
            .map(|(outer, length)| sign * outer.weight() * length * length / scale);
        let balance =
            structure.balance.zip(lengths.last()).map(|(b, &length)| (b.radius / length, length));
        let weights = weights.collect();
        Self { problem, structure, rows, matrix, diagonal, vectors, weights, balance, scale }
    }

    pub(super) fn side(&self) -> usize {
        self.matrix.rows()
    }

    /// The user's objective, in the maximising sign, for ours.
    pub(super) fn user_objective(&self, objective: f64) -> f64 {
        self.scale * objective + self.diagonal.iter().sum::<f64>()
    }

    /// The rows of the warm start, if there is one, not yet of unit length.
    pub(super) fn warm_rows(&self, run: &Run<'_>) -> Option<Factor> {
        let given =
            run.settings().warm_start.as_ref()?.blocks.as_ref()?[self.structure.block].factor()?;
        let entry =
            |i: usize, j: usize| self.rows.get(i).map_or(0.0, |&row| given.row(row as usize)[j]);
        Some(Factor::from_fn(self.side(), given.rank(), entry))
    }

    /// The share of a deficit of ours that the judge grants unaided. It allows all the user's rows
    /// the same deficit, which suits ours only when the spheres are alike.
    pub(super) fn share_granted(&self, deficit: f64, run: &Run<'_>) -> f64 {
        let radii = || self.structure.spheres.iter().flatten().map(|sphere| sphere.squared_radius);
        let mean = radii().sum::<f64>() / self.rows.len() as f64;
        let granted = run.allowed_deficit().min(deficit * self.scale / mean);
        granted * radii().fold(mean, f64::min) / (deficit * self.scale)
    }

    /// The multiplier of a balance with spare rows, which is theirs, each raised by the `deficit`.
    pub(super) fn slack_multiplier(&self, of_rows: &[f64], deficit: f64) -> Option<f64> {
        let (radius, _) = self.balance.filter(|_| self.side() > self.rows.len())?;
        Some(
            of_rows[self.rows.len()..].iter().map(|z| z + deficit).sum::<f64>().max(0.0)
                / (radius * radius),
        )
    }

    /// The user's point for our rows and multipliers: those of the rows, and the balance's.
    pub(super) fn point(
        &self,
        ours: &Factor,
        of_rows: &[f64],
        of_balance: f64,
        threads: Threads,
    ) -> Point {
        let mut multipliers = vec![0.0; self.problem.constraints().len()];
        let mut factor = Factor::zeros(self.structure.spheres.len(), ours.rank());
        for (i, &row) in self.rows.iter().enumerate() {
            let Some(Sphere { constraint, coefficient, squared_radius }) =
                self.structure.spheres[row as usize]
            else {
                continue;
            };
            multipliers[constraint as usize] =
                (self.scale * of_rows[i] + self.diagonal[i]) / (squared_radius * coefficient);
        }
        let place = places(self.structure, &self.rows);
        factor.map_rows(threads, |user_row, row| {
            if let Some((i, radius)) = Some(place[user_row]).filter(|&(i, _)| i < ours.rows()) {
                row.iter_mut().zip(ours.row(i)).for_each(|(entry, value)| *entry = radius * value);
            }
        });
        if let Some((balance, (_, length))) = self.structure.balance.zip(self.balance) {
            multipliers[balance.constraint] =
                self.scale * of_balance / (length * length * balance.weight);
        }
        let mut factor = Some(factor);
        let part = |cone: &sdp_core::Cone| {
            factor.take_if(|_| cone.is_psd()).map_or_else(|| Part::zero(*cone), Part::Factor)
        };
        Point::new(self.problem.blocks().iter().map(part).collect(), multipliers)
    }
}

/// For each of the user's rows, its index among `rows`, if it is there, and its radius.
fn places(structure: &Structure, rows: &[u32]) -> Vec<(usize, f64)> {
    let radius =
        |sphere: &Option<Sphere>| sphere.map_or(0.0, |sphere| sphere.squared_radius.sqrt());
    let mut places: Vec<_> =
        structure.spheres.iter().map(|sphere| (usize::MAX, radius(sphere))).collect();
    rows.iter().enumerate().for_each(|(k, &row)| places[row as usize].0 = k);
    places
}

/// The cost's entries over unit rows in sweep order: those off the diagonal, the user's row for each
/// of ours, and the diagonal.
fn sparse_part(
    problem: &Problem,
    structure: &Structure,
    short: &[&Outer],
) -> (SparseMatrix, Vec<u32>, Vec<f64>) {
    let rows: Vec<u32> =
        (0..).zip(&structure.spheres).filter_map(|(row, sphere)| sphere.and(Some(row))).collect();
    let (side, place, formed) =
        (rows.len(), places(structure, &rows), formed_parts(problem.cost(), short));
    let entries = || {
        let all = problem.cost().entries().iter().chain(formed.entries());
        let kept =
            all.filter(|entry| entry.block() == structure.block && place[entry.row()].0 < side);
        kept.map(|entry| {
            let ((i, left), (j, right)) = (place[entry.row()], place[entry.column()]);
            (i, j, problem.sense().sign() * entry.value() * left * right)
        })
    };
    let mut diagonal = vec![0.0; side];
    entries().filter(|(i, j, _)| i == j).for_each(|(i, _, value)| diagonal[i] += value);
    let mirrored = || {
        entries()
            .filter(|(i, j, _)| i != j)
            .flat_map(|(i, j, value)| [(i, j, value), (j, i, value)])
    };
    let (matrix, order) = sweep::reorder(&SparseMatrix::gather(side, side, mirrored));
    let (rows, diagonal) = order.iter().map(|&i| (rows[i as usize], diagonal[i as usize])).unzip();
    (matrix, rows, diagonal)
}

/// The cost's dense parts and its short outer products, as entries.
fn formed_parts(cost: &Matrix, short: &[&Outer]) -> Matrix {
    let outers = short
        .iter()
        .map(|outer| Matrix::sparse_outer(outer.weight(), outer.vector()).in_block(outer.block()));
    let denses = cost.denses().iter().flat_map(|part| {
        let (matrix, side) = (part.matrix(), part.matrix().nrows());
        (0..side).flat_map(move |i| {
            (i..side).map(move |j| Entry::new(part.block(), i, j, part.weight() * matrix[(j, i)]))
        })
    });
    outers.sum::<Matrix>().expanded() + Matrix::from_entries(denses)
}

/// Appends entries that sum to `radius`, each about as large as the others, and returns how many.
fn add_spare_rows(vector: &mut Vec<(usize, f64)>, radius: f64, first: usize) -> usize {
    let mean = vector.iter().map(|(_, value)| value.abs()).sum::<f64>() / vector.len() as f64;
    let count =
        if radius > 0.0 { ((radius / mean).ceil() as usize).min(vector.len()).max(2) } else { 0 };
    vector.extend((first..first + count).map(|row| (row, radius / count as f64)));
    count
}
