//! From CBF's `Ax + b ∈ K` to `Ax + s = b` with `s ∈ K`.

use sdp_conic::{Cone, ConicProblem, DataError, triangle};
use sdp_core::Sense;
use sdp_linalg::SparseMatrix;

use super::domain::Domain;
use super::sections::{Factor, File, MatrixEntry, Owner, Scalars};

/// A run of scalars in one domain, and where its cone's rows start.
struct Run {
    domain: Domain,
    first_member: usize,
    first_row: usize,
}

/// The rows of the conic form, in order.
#[derive(Default)]
struct Rows {
    cones: Vec<Cone>,
    count: usize,
}

impl Rows {
    /// Returns the cone's first row.
    fn add(&mut self, cone: Option<Cone>) -> usize {
        let first = self.count;
        self.count += cone.map_or(0, Cone::rows);
        match (self.cones.last_mut(), cone) {
            (Some(Cone::Zero(rows)), Some(Cone::Zero(more)))
            | (Some(Cone::Nonnegative(rows)), Some(Cone::Nonnegative(more))) => *rows += more,
            _ => self.cones.extend(cone),
        }
        first
    }

    fn add_scalars(&mut self, scalars: &Scalars) -> Vec<Run> {
        let mut members = 0;
        let run = |&(domain, size): &(Domain, usize)| {
            let first_member = members;
            members += size;
            Run { domain, first_member, first_row: self.add(domain.cone(size)) }
        };
        scalars.runs.iter().map(run).collect()
    }

    fn add_matrices(&mut self, sides: &[usize]) -> Vec<usize> {
        sides.iter().map(|&side| self.add(Some(Cone::Psd(side)))).collect()
    }
}

/// The rows that a scalar adds to, each with its factor.
fn rows_of(runs: &[Run], scalar: usize) -> impl Iterator<Item = (usize, f64)> {
    let run = &runs[runs.partition_point(|run| run.first_member <= scalar) - 1];
    run.domain.rows(scalar - run.first_member).map(|(row, factor)| (run.first_row + row, factor))
}

/// An entry's place among the triangles that begin at `starts`.
fn place(entry: MatrixEntry, starts: &[usize], sides: &[usize]) -> usize {
    let matrix = entry.matrix as usize;
    starts[matrix] + triangle::index(sides[matrix], entry.row.into(), entry.column.into())
}

pub(super) fn problem(file: &File) -> Result<ConicProblem, DataError> {
    let mut rows = Rows::default();
    let constraints = rows.add_scalars(&file.constraints);
    let inequality_rows = rows.add_matrices(&file.inequalities);
    let variables = rows.add_scalars(&file.variables);
    // Each entry of a matrix variable has a row and a column, in the same order.
    let (scalars, first_entry_row) = (file.variables.count, rows.count);
    let matrix_rows = rows.add_matrices(&file.matrix_variables);
    let column_of_row = |row: usize| scalars + row - first_entry_row;
    let columns = column_of_row(rows.count);

    let sense = file.sense.unwrap_or(Sense::Minimize);
    let to_minimum = -sense.sign();
    let (mut linear, mut offset) = (vec![0.0; columns], 0.0);
    let (mut entries, mut rhs) = (Vec::new(), vec![0.0; rows.count]);
    for term in &file.coefficients {
        let (column, value) = match term.factor {
            Factor::One => (None, term.value),
            Factor::Scalar(variable) => (Some(variable as usize), term.value),
            Factor::Matrix(entry) => {
                let copies = if entry.row == entry.column { 1.0 } else { 2.0 };
                let row = place(entry, &matrix_rows, &file.matrix_variables);
                (Some(column_of_row(row)), copies * term.value)
            }
        };
        let mut add = |(row, factor): (usize, f64)| match column {
            Some(column) => entries.push((row, column, -factor * value)),
            None => rhs[row] += factor * value,
        };
        match (term.owner, column) {
            (Owner::Objective, Some(column)) => linear[column] = to_minimum * value,
            (Owner::Objective, None) => offset = to_minimum * value,
            (Owner::Constraint(scalar), _) => rows_of(&constraints, scalar as usize).for_each(add),
            (Owner::Inequality(entry), _) => {
                let weight = triangle::weight(entry.row.into(), entry.column.into());
                add((place(entry, &inequality_rows, &file.inequalities), weight));
            }
        }
    }

    // The variables' own cones are made twice over, not stored: a large matrix has millions of rows.
    let own_cones = || {
        let of_scalars = (0..scalars).flat_map(|column| {
            rows_of(&variables, column).map(move |(row, factor)| (row, column, -factor))
        });
        let pairs = file.matrix_variables.iter().flat_map(|&side| triangle::entries(side));
        let of_matrices = (first_entry_row..).zip(pairs);
        let of_matrices =
            of_matrices.map(|(row, (i, j))| (row, column_of_row(row), -triangle::weight(i, j)));
        of_scalars.chain(of_matrices)
    };
    let matrix =
        SparseMatrix::gather(rows.count, columns, || entries.iter().copied().chain(own_cones()));
    ConicProblem::new(linear, matrix, rhs, rows.cones)?.with_sense(sense).with_offset(offset)
}
