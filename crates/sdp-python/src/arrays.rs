//! NumPy and SciPy arrays as faer's and ours. Dense input is borrowed, and sparse input copied once.

use numpy::ndarray::Array2;
use numpy::{Element, PyUntypedArrayMethods};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use sdp_linalg::SparseMatrix;
use sdp_linalg::faer::MatRef;

use crate::failure::{Failure, Result};

pub(crate) type VectorIn<'py, T = f64> = PyReadonlyArray1<'py, T>;
pub(crate) type MatrixIn<'py> = PyReadonlyArray2<'py, f64>;
pub(crate) type VectorOut<'py, T = f64> = Bound<'py, PyArray1<T>>;
pub(crate) type MatrixOut<'py> = Bound<'py, PyArray2<f64>>;

pub(crate) fn slice<'a, T: Element>(vector: &'a VectorIn<'_, T>) -> Result<&'a [T]> {
    vector.as_slice().map_err(Failure::value)
}

/// A contiguous array in either order.
pub(crate) fn view<'a>(matrix: &'a MatrixIn<'_>) -> Result<MatRef<'a, f64>> {
    let (rows, columns) = (matrix.shape()[0], matrix.shape()[1]);
    let cells = matrix.as_slice().map_err(Failure::value)?;
    Ok(if matrix.is_fortran_contiguous() {
        MatRef::from_column_major_slice(cells, rows, columns)
    } else {
        MatRef::from_row_major_slice(cells, rows, columns)
    })
}

pub(crate) fn matrix_out<'py>(py: Python<'py>, matrix: MatRef<'_, f64>) -> MatrixOut<'py> {
    Array2::from_shape_fn(matrix.shape(), |cell| matrix[cell]).into_pyarray(py)
}

/// Labels in the signed type that NumPy indexes with.
pub(crate) fn labels_out<'py>(py: Python<'py>, labels: &[usize]) -> VectorOut<'py, isize> {
    PyArray1::from_iter(py, labels.iter().map(|&label| label as isize))
}

#[derive(FromPyObject)]
enum Indices<'py> {
    Narrow(VectorIn<'py, i32>),
    Wide(VectorIn<'py, i64>),
}

/// A SciPy matrix in CSR or CSC format, whose indices the Python half has checked.
#[derive(FromPyObject)]
pub(crate) struct SparseIn<'py> {
    shape: (usize, usize),
    format: String,
    indptr: Indices<'py>,
    indices: Indices<'py>,
    data: VectorIn<'py>,
}

#[derive(Clone, Copy)]
enum IndexSlice<'a> {
    Narrow(&'a [i32]),
    Wide(&'a [i64]),
}

/// A [`SparseIn`] that can be read without the interpreter.
#[derive(Clone, Copy)]
pub(crate) struct SparseRef<'a> {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    is_by_rows: bool,
    offsets: IndexSlice<'a>,
    indices: IndexSlice<'a>,
    values: &'a [f64],
}

impl Indices<'_> {
    fn view(&self) -> Result<IndexSlice<'_>> {
        match self {
            Self::Narrow(indices) => slice(indices).map(IndexSlice::Narrow),
            Self::Wide(indices) => slice(indices).map(IndexSlice::Wide),
        }
    }
}

impl IndexSlice<'_> {
    fn at(self, place: usize) -> usize {
        match self {
            Self::Narrow(indices) => indices[place] as usize,
            Self::Wide(indices) => indices[place] as usize,
        }
    }
}

impl SparseIn<'_> {
    pub(crate) fn view(&self) -> Result<SparseRef<'_>> {
        Ok(SparseRef {
            rows: self.shape.0,
            columns: self.shape.1,
            is_by_rows: self.format == "csr",
            offsets: self.indptr.view()?,
            indices: self.indices.view()?,
            values: slice(&self.data)?,
        })
    }
}

impl<'a> SparseRef<'a> {
    /// What a copy takes: an index and a value for each entry, and two offsets for each row.
    pub(crate) fn bytes(self) -> u64 {
        12 * self.values.len() as u64 + 16 * self.rows as u64
    }

    pub(crate) fn triplets(self) -> impl Iterator<Item = (usize, usize, f64)> + 'a {
        let lines = if self.is_by_rows { self.rows } else { self.columns };
        (0..lines).flat_map(move |line| {
            (self.offsets.at(line)..self.offsets.at(line + 1)).map(move |place| {
                let (index, value) = (self.indices.at(place), self.values[place]);
                if self.is_by_rows { (line, index, value) } else { (index, line, value) }
            })
        })
    }

    pub(crate) fn to_matrix(self) -> SparseMatrix {
        SparseMatrix::gather(self.rows, self.columns, || self.triplets())
    }
}
