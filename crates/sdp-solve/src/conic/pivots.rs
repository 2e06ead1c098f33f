//! Chooses the equalities that are worth solving for one of their variables.

use sdp_conic::{Cone, ConicProblem};

/// A pivot is at least this share of the largest entry of its row, so that substitution magnifies
/// errors by a bounded factor. It is the usual threshold of sparse LU factorisations.
const STABILITY: f64 = 0.01;

/// An equality and the variable that it defines.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pivot {
    pub(super) row: usize,
    pub(super) variable: usize,
    pub(super) coefficient: f64,
}

/// Where one variable occurs.
#[derive(Clone, Copy, Debug, Default)]
struct Column {
    entries: u32,
    in_matrix: bool,
    role: Role,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Role {
    #[default]
    Open,
    /// It is in `P`, which would fill in, or in the definition of another variable.
    Kept,
    Defined,
}

/// Pivots that do not add to the nonzeros of `A`, and of which no row holds another's variable.
pub(super) fn choose(problem: &ConicProblem) -> Vec<Pivot> {
    let (matrix, mut columns) = (problem.matrix(), columns(problem));
    let equalities = problem.spans().filter(|(cone, _)| matches!(cone, Cone::Zero(_)));
    let mut pivots = Vec::new();
    for row in equalities.flat_map(|(_, rows)| rows) {
        if matrix.row(row).any(|(j, _)| columns[j].role == Role::Defined) {
            continue;
        }
        let length = matrix.span(row).len() as u64;
        let largest = matrix.row(row).map(|(_, value)| value.abs()).fold(0.0, f64::max);
        let candidates = matrix.row(row).filter(|&(j, value)| {
            let entries = u64::from(columns[j].entries);
            let (added, removed) = ((length - 1) * (entries - 1), length + entries - 1);
            // A variable in one other row only moves the equality there, whatever its coefficient.
            let is_stable = entries <= 2 || value.abs() >= STABILITY * largest;
            columns[j].role == Role::Open && added <= removed && is_stable
        });
        // Defining a matrix's entries keeps a problem in the shape that its author wrote.
        let best = candidates.min_by(|&(j, a), &(k, b)| {
            let rank = |column: Column| (!column.in_matrix, column.entries);
            rank(columns[j]).cmp(&rank(columns[k])).then(b.abs().total_cmp(&a.abs()))
        });
        if let Some((variable, coefficient)) = best {
            matrix.row(row).for_each(|(j, _)| columns[j].role = Role::Kept);
            columns[variable].role = Role::Defined;
            pivots.push(Pivot { row, variable, coefficient });
        }
    }
    pivots
}

fn columns(problem: &ConicProblem) -> Vec<Column> {
    let mut columns = vec![Column::default(); problem.variables()];
    for (cone, rows) in problem.spans() {
        for (j, _) in rows.flat_map(|row| problem.matrix().row(row)) {
            columns[j].entries += 1;
            columns[j].in_matrix |= matches!(cone, Cone::Psd(_));
        }
    }
    let curved = problem.quadratic().into_iter().flat_map(|quadratic| quadratic.indices());
    curved.for_each(|&j| columns[j as usize].role = Role::Kept);
    columns
}
