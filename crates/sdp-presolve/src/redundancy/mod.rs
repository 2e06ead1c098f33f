//! Rows that the others imply, or contradict.
//!
//! Rows that own a column are peeled off first, which for most problems is all of them. Among the
//! rest, fingerprints find repeats at any size, and a Gram matrix finds sums up to a limit.

mod basis;
mod peel;

use sdp_linalg::{SparseMatrix, vector};

use crate::Row;
use basis::Basis;
use peel::peel;

/// Unit matrices that differ by less than this are taken to be equal.
const MATRIX_NOISE: f64 = 1e-11;
/// So are right-hand sides, the largest being 1, that differ by less than this.
const RHS_NOISE: f64 = 1e-8;
/// Weights below this are rounding errors.
const WEIGHT_NOISE: f64 = 1e-14;
/// The most rows that are searched for sums. Any that remain only slow the methods down.
const LARGEST_CORE: usize = 1500;

/// `(row, weight)` pairs.
pub type Terms = Vec<(usize, f64)>;

/// A row's values at a few random points. They are linear in the row, and of about its length.
pub type Fingerprint = [f64; 4];

/// A row that can go.
#[derive(Debug)]
#[non_exhaustive]
pub struct Implied {
    /// Its index.
    pub row: usize,
    /// Its left-hand side as a sum of others, none of which went before it.
    pub terms: Terms,
}

/// The implied rows among rows of length 1 or 0, whose largest right-hand side is about 1.
///
/// `table` holds some or all of their columns, if it could be made. `fingerprint` is asked for the
/// rows that the table leaves in doubt.
///
/// # Errors
///
/// The weights of a sum of rows that contradicts itself, with a relative error within `ray_tolerance`.
pub fn find(
    rows: &[Row],
    is_empty: impl Fn(usize) -> bool,
    table: Option<&SparseMatrix>,
    fingerprint: impl Fn(usize) -> Fingerprint,
    ray_tolerance: f64,
) -> Result<Vec<Implied>, Terms> {
    let (empty, mut suspects): (Vec<_>, Vec<_>) = (0..rows.len()).partition(|&row| is_empty(row));
    if let Some(&row) = empty.iter().find(|&&row| rows[row].violation(0.0) != 0.0) {
        return Err(vec![(row, -rows[row].rhs.signum())]);
    }
    let implied = empty.into_iter().map(|row| Implied { row, terms: Terms::new() }).collect();
    table.inspect(|table| peel(table, &mut suspects, |_| true));
    if suspects.is_empty() {
        return Ok(implied);
    }
    let mut fingerprints = vec![Fingerprint::default(); rows.len()];
    suspects.iter().for_each(|&row| fingerprints[row] = fingerprint(row));
    let rhs_norm = rows.iter().map(|row| row.rhs.abs()).sum();
    let mut search = Search { rows, fingerprints, rhs_norm, ray_tolerance, implied };
    let distinct = search.repeats(suspects)?;
    if let Some(table) = table {
        search.sums(table, distinct)?;
    }
    Ok(search.implied)
}

/// `Σ weight·fingerprints[index]`.
pub fn combine(
    fingerprints: &[Fingerprint],
    terms: impl Iterator<Item = (usize, f64)>,
) -> Fingerprint {
    terms.fold(Fingerprint::default(), |total, (index, weight)| {
        std::array::from_fn(|k| total[k] + weight * fingerprints[index][k])
    })
}

struct Search<'a> {
    rows: &'a [Row],
    fingerprints: Vec<Fingerprint>,
    rhs_norm: f64,
    ray_tolerance: f64,
    implied: Vec<Implied>,
}

impl Search<'_> {
    fn is_equality(&self, row: usize) -> bool {
        self.rows[row].is_equality
    }

    /// Settles the rows that are multiples of others, and returns the rest.
    fn repeats(&mut self, suspects: Vec<usize>) -> Result<Vec<usize>, Terms> {
        let mut keyed: Vec<(f64, usize)> =
            suspects.into_iter().map(|row| (self.fingerprints[row][0].abs(), row)).collect();
        keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut distinct = Vec::new();
        for group in keyed.chunk_by_mut(|a, b| b.0 - a.0 <= MATRIX_NOISE) {
            // The first equality leads, or else the tightest inequality in each direction.
            let bound =
                |row: usize| if self.is_equality(row) { f64::MIN } else { self.rows[row].rhs };
            group.sort_by(|a, b| bound(a.1).total_cmp(&bound(b.1)).then(a.1.cmp(&b.1)));
            let first = distinct.len();
            'rows: for &(size, row) in &*group {
                if size <= MATRIX_NOISE && self.settle(row, Terms::new())? {
                    continue;
                }
                for k in first..distinct.len() {
                    let kept: usize = distinct[k];
                    let along =
                        vector::dot(&self.fingerprints[row][..], &self.fingerprints[kept][..]);
                    if self.settle(row, vec![(kept, along.signum())])? {
                        continue 'rows;
                    }
                }
                distinct.push(row);
            }
        }
        distinct.sort_unstable();
        Ok(distinct)
    }

    /// Settles the rows that are sums of equalities.
    fn sums(&mut self, table: &SparseMatrix, mut core: Vec<usize>) -> Result<(), Terms> {
        // An equality on one place cancels that place in any other row, so both leave the search.
        let mut fixers = vec![None; table.columns()];
        core.retain(|&row| match table.indices()[table.span(row)] {
            [column] if self.is_equality(row) && fixers[column as usize].is_none() => {
                fixers[column as usize] = Some(row);
                false
            }
            _ => true,
        });
        let is_open = |column: usize| fixers[column].is_none();
        peel(table, &mut core, is_open);
        if core.len() > LARGEST_CORE {
            core.retain(|&row| self.is_equality(row));
            peel(table, &mut core, is_open);
        }
        if core.len() > LARGEST_CORE || !(0..self.rows.len()).any(|row| self.is_equality(row)) {
            return Ok(());
        }

        // Short rows come first, and so are the ones that stay.
        core.sort_by_key(|&row| (!self.is_equality(row), table.span(row).len()));
        let open_part = SparseMatrix::gather(core.len(), table.columns(), || {
            let all = core
                .iter()
                .enumerate()
                .flat_map(|(k, &row)| table.row(row).map(move |(j, v)| (k, j, v)));
            all.filter(|&(_, column, _)| is_open(column))
        });
        let Some(mut basis) = Basis::new(open_part) else { return Ok(()) };
        for (position, &row) in core.iter().enumerate() {
            let Some(mut weights) = basis.examine(position, self.is_equality(row)) else {
                continue;
            };
            let terms = |weights: &[f64]| {
                let terms = core.iter().copied().zip(weights.iter().copied());
                with_fixers(
                    table,
                    &fixers,
                    row,
                    terms.filter(|term| term.1.abs() > WEIGHT_NOISE).collect(),
                )
            };
            let mut found = terms(&weights);
            if self.error(row, &found) > 0.01 * MATRIX_NOISE {
                basis.refine(position, &mut weights);
                found = terms(&weights);
            }
            self.settle(row, found)?;
        }
        Ok(())
    }

    /// About how far the row's matrix is from this sum, and at least the rounding in the sum.
    fn error(&self, row: usize, terms: &Terms) -> f64 {
        let difference = terms.iter().copied().chain([(row, -1.0)]);
        let weights = difference.clone().map(|(_, weight)| weight * weight).sum::<f64>().sqrt();
        vector::max_abs(&combine(&self.fingerprints, difference)).max(f64::EPSILON * weights)
    }

    /// Drops the row and says so, if its matrix is this sum and the sum's constraints imply it. They
    /// are equalities, or one inequality. A clear contradiction is returned as a ray.
    fn settle(&mut self, row: usize, terms: Terms) -> Result<bool, Terms> {
        let error = self.error(row, &terms);
        if error.is_nan() || error > MATRIX_NOISE {
            return Ok(false);
        }
        let rhs: f64 = terms.iter().map(|&(other, weight)| weight * self.rows[other].rhs).sum();
        let violation = self.rows[row].violation(rhs);
        if violation.abs() > RHS_NOISE {
            let is_clear = error * self.rhs_norm <= 0.5 * self.ray_tolerance * violation.abs();
            let sign = violation.signum();
            let ray =
                terms.iter().map(|&(other, weight)| (other, -sign * weight)).chain([(row, sign)]);
            return if is_clear { Err(ray.collect()) } else { Ok(false) };
        }
        let is_implied =
            terms.iter().all(|&(other, weight)| weight > 0.0 || self.is_equality(other));
        if is_implied {
            self.implied.push(Implied { row, terms });
        }
        Ok(is_implied)
    }
}

/// Adds the one-place equalities that make up the difference between the row and the sum.
fn with_fixers(
    table: &SparseMatrix,
    fixers: &[Option<usize>],
    row: usize,
    mut terms: Terms,
) -> Terms {
    let mut extra = Terms::new();
    for (other, weight) in terms.iter().map(|&(other, weight)| (other, -weight)).chain([(row, 1.0)])
    {
        extra.extend(table.row(other).filter_map(|(column, value)| {
            let fixer = fixers[column]?;
            Some((fixer, weight * value / table.values()[table.span(fixer).start]))
        }));
    }
    extra.sort_by_key(|term| term.0);
    let merged = extra
        .chunk_by(|a, b| a.0 == b.0)
        .map(|run| (run[0].0, run.iter().map(|term| term.1).sum::<f64>()));
    terms.extend(merged.filter(|term| term.1.abs() > WEIGHT_NOISE));
    terms
}
