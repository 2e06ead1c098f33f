//! Symmetric block-diagonal data, kept in the form it came in.

use std::borrow::Borrow;
use std::ops::Add;
use std::sync::Arc;

use faer::{Mat, MatRef};
use sprs::CsMat;

/// An index too large for 32 bits becomes one that no block holds, so validation reports it.
fn narrow(index: usize) -> u32 {
    u32::try_from(index).unwrap_or(u32::MAX)
}

/// One value that stands at both `(row, column)` and `(column, row)` of a block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry {
    block: u32,
    row: u32,
    column: u32,
    value: f64,
}

impl Entry {
    /// An entry of either triangle. Indices count from 0.
    #[inline]
    pub fn new(block: usize, row: usize, column: usize, value: f64) -> Self {
        Self {
            block: narrow(block),
            row: narrow(row.min(column)),
            column: narrow(row.max(column)),
            value,
        }
    }

    /// The block.
    #[inline]
    pub fn block(&self) -> usize {
        self.block as usize
    }

    /// The smaller index.
    #[inline]
    pub fn row(&self) -> usize {
        self.row as usize
    }

    /// The larger index.
    #[inline]
    pub fn column(&self) -> usize {
        self.column as usize
    }

    /// The value.
    #[inline]
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Whether the two indices are equal.
    #[inline]
    pub fn is_diagonal(&self) -> bool {
        self.row == self.column
    }

    /// The coefficient of `X[row, column]` in `F•X`: the value, doubled off the diagonal.
    #[inline]
    pub fn coefficient(&self) -> f64 {
        if self.is_diagonal() { self.value } else { 2.0 * self.value }
    }

    #[inline]
    pub(crate) fn place(&self) -> (u32, u32, u32) {
        (self.block, self.row, self.column)
    }
}

/// The term `weight · uuᵀ` in one block.
#[derive(Clone, Debug, PartialEq)]
pub struct Outer {
    block: usize,
    weight: f64,
    vector: Arc<[(u32, f64)]>,
}

impl Outer {
    /// The block.
    pub fn block(&self) -> usize {
        self.block
    }

    /// The weight.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The nonzeros of `u` as `(index, value)`, by rising index.
    pub fn vector(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        self.vector.iter().map(|&(index, value)| (index as usize, value))
    }

    /// `u[index]`.
    pub fn component(&self, index: usize) -> f64 {
        if let Some(&(_, value)) = self.vector.get(index).filter(|entry| entry.0 as usize == index)
        {
            return value;
        }
        self.vector
            .binary_search_by_key(&narrow(index), |entry| entry.0)
            .map_or(0.0, |k| self.vector[k].1)
    }
}

/// The term `weight · M` for a dense symmetric `M` in the leading corner of one block.
#[derive(Clone, Debug, PartialEq)]
pub struct Dense {
    block: usize,
    weight: f64,
    matrix: Arc<Mat<f64>>,
}

impl Dense {
    /// The block.
    pub fn block(&self) -> usize {
        self.block
    }

    /// The weight.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// `M`, with both triangles filled.
    pub fn matrix(&self) -> MatRef<'_, f64> {
        Mat::as_ref(&self.matrix)
    }
}

/// What most constraints lack, boxed so that a million of them stay small.
#[derive(Clone, Debug, Default, PartialEq)]
struct Extras {
    outers: Vec<Outer>,
    denses: Vec<Dense>,
    /// `(block, rows, columns)` of each source that had a shape, whose last rows may be empty.
    shapes: Vec<(usize, usize, usize)>,
}

/// A symmetric block-diagonal matrix: a sum of sparse entries, outer products and dense parts.
///
/// Constructors fill block 0; [`in_block`](Self::in_block) moves the result and `+` joins results.
/// A square input that is not symmetric stands for its symmetric part, which has the same `F•X`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix {
    entries: Vec<Entry>,
    extras: Option<Box<Extras>>,
}

impl Matrix {
    /// The zero matrix.
    pub fn zero() -> Self {
        Self::default()
    }

    /// The matrix `F` with `F•X = X[row, column]`.
    pub fn entry(row: usize, column: usize) -> Self {
        let value = if row == column { 1.0 } else { 0.5 };
        Self { entries: vec![Entry::new(0, row, column, value)], extras: None }
    }

    /// The sum of the entries, in any order and any blocks.
    pub fn from_entries(entries: impl IntoIterator<Item = Entry>) -> Self {
        let mut entries: Vec<Entry> = entries.into_iter().collect();
        if !entries.is_sorted_by_key(Entry::place) {
            entries.sort_by_key(Entry::place);
        }
        entries.dedup_by(|next, kept| {
            let repeated = next.place() == kept.place();
            if repeated {
                kept.value += next.value;
            }
            repeated
        });
        entries.retain(|entry| entry.value != 0.0);
        entries.shrink_to_fit();
        Self { entries, extras: None }
    }

    /// The identity, so that `F•X = Tr X`.
    pub fn identity(side: usize) -> Self {
        Self::diagonal(&vec![1.0; side])
    }

    /// A diagonal matrix, which is also how to weigh a nonnegative block.
    pub fn diagonal(values: &[f64]) -> Self {
        let entries = values.iter().enumerate().map(|(i, &value)| Entry::new(0, i, i, value));
        Self::from_entries(entries).shaped(values.len(), values.len())
    }

    /// A sprs matrix with both triangles stored, owned or borrowed.
    pub fn sparse(matrix: impl Borrow<CsMat<f64>>) -> Self {
        let matrix = matrix.borrow();
        let entry = |(&value, (i, j)): (&f64, _)| {
            Entry::new(0, i, j, if i == j { value } else { 0.5 * value })
        };
        Self::from_entries(matrix.iter().map(entry)).shaped(matrix.rows(), matrix.cols())
    }

    /// A dense matrix with both triangles stored.
    pub fn dense(mut matrix: Mat<f64>) -> Self {
        let mut result = Self::zero().shaped(matrix.nrows(), matrix.ncols());
        if matrix.nrows() == matrix.ncols() {
            for j in 0..matrix.ncols() {
                for i in 0..j {
                    let mean = 0.5 * (matrix[(i, j)] + matrix[(j, i)]);
                    (matrix[(i, j)], matrix[(j, i)]) = (mean, mean);
                }
            }
            result.extras().denses.push(Dense { block: 0, weight: 1.0, matrix: Arc::new(matrix) });
        }
        result
    }

    /// `weight · uuᵀ`, never formed.
    pub fn outer(weight: f64, vector: &[f64]) -> Self {
        Self::sparse_outer(weight, vector.iter().copied().enumerate())
            .shaped(vector.len(), vector.len())
    }

    /// `weight · uuᵀ` for the `u` with these `(index, value)` pairs; repeats are summed.
    pub fn sparse_outer(weight: f64, vector: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let merged =
            Self::from_entries(vector.into_iter().map(|(i, value)| Entry::new(0, i, i, value)));
        let vector: Arc<[(u32, f64)]> = merged.entries.iter().map(|e| (e.row, e.value)).collect();
        let mut result = Self::zero();
        if weight != 0.0 && !vector.is_empty() {
            result.extras().outers = vec![Outer { block: 0, weight, vector }];
        }
        result
    }

    /// The same matrix moved down the diagonal, so that its block 0 becomes `block`.
    #[must_use]
    pub fn in_block(mut self, block: usize) -> Self {
        self.entries
            .iter_mut()
            .for_each(|entry| entry.block = entry.block.saturating_add(narrow(block)));
        if let Some(Extras { outers, denses, shapes }) = self.extras.as_deref_mut() {
            let blocks = outers.iter_mut().map(|outer| &mut outer.block);
            let blocks = blocks.chain(denses.iter_mut().map(|dense| &mut dense.block));
            blocks
                .chain(shapes.iter_mut().map(|shape| &mut shape.0))
                .for_each(|b| *b = b.saturating_add(block));
        }
        self
    }

    /// The matrix times `weight`. Vectors and dense parts are shared, not copied.
    #[must_use]
    pub fn scaled(mut self, weight: f64) -> Self {
        self.entries.iter_mut().for_each(|entry| entry.value *= weight);
        if let Some(extras) = &mut self.extras {
            extras.outers.iter_mut().for_each(|outer| outer.weight *= weight);
            extras.denses.iter_mut().for_each(|dense| dense.weight *= weight);
        }
        self
    }

    /// The sparse part: nonzero, without repeats, ordered by block, row and column.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// The outer products.
    pub fn outers(&self) -> &[Outer] {
        self.extras.as_ref().map_or(&[], |extras| &extras.outers)
    }

    /// The dense parts.
    pub fn denses(&self) -> &[Dense] {
        self.extras.as_ref().map_or(&[], |extras| &extras.denses)
    }

    /// Whether [`entries`](Self::entries) is the whole matrix.
    pub fn is_sparse(&self) -> bool {
        self.outers().is_empty() && self.denses().is_empty()
    }

    /// The same matrix as entries alone, which forms its outer products.
    pub fn expanded(&self) -> Self {
        let outers = self.outers().iter().flat_map(|outer| {
            outer.vector().enumerate().flat_map(move |(k, (i, u))| {
                outer
                    .vector()
                    .skip(k)
                    .map(move |(j, v)| Entry::new(outer.block, i, j, outer.weight * u * v))
            })
        });
        let denses = self.denses().iter().flat_map(|dense| {
            let side = dense.matrix.nrows();
            let entry =
                move |i, j| Entry::new(dense.block, i, j, dense.weight * dense.matrix[(j, i)]);
            (0..side).flat_map(move |i| (i..side).map(move |j| entry(i, j)))
        });
        Self::from_entries(self.entries.iter().copied().chain(outers).chain(denses))
    }

    /// `DFD`, for the diagonal of `D` in each block. Every term keeps its form.
    pub(crate) fn congruent(&self, units: &[Vec<f64>]) -> Self {
        let mut result = self.clone();
        for entry in &mut result.entries {
            entry.value *= units[entry.block()][entry.row()] * units[entry.block()][entry.column()];
        }
        let Some(extras) = &mut result.extras else { return result };
        for Outer { block, vector, .. } in &mut extras.outers {
            let rescaled = |&(i, value): &(u32, f64)| (i, value * units[*block][i as usize]);
            *vector = vector.iter().map(rescaled).collect();
        }
        for Dense { block, matrix, .. } in &mut extras.denses {
            let (side, units) = (matrix.nrows(), &units[*block]);
            *matrix =
                Arc::new(Mat::from_fn(side, side, |i, j| matrix[(i, j)] * (units[i] * units[j])));
        }
        result
    }

    pub(super) fn shapes(&self) -> &[(usize, usize, usize)] {
        self.extras.as_ref().map_or(&[], |extras| &extras.shapes)
    }

    fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    fn shaped(mut self, rows: usize, columns: usize) -> Self {
        self.extras().shapes.push((0, rows, columns));
        self
    }
}

impl Add for Matrix {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        [self, other].into_iter().sum()
    }
}

impl std::iter::Sum for Matrix {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        let mut total = Self::zero();
        for term in terms {
            total.entries.extend(term.entries);
            if let Some(extras) = term.extras {
                total.extras().outers.extend(extras.outers);
                total.extras().denses.extend(extras.denses);
                total.extras().shapes.extend(extras.shapes);
            }
        }
        Self { extras: total.extras, ..Self::from_entries(total.entries) }
    }
}
