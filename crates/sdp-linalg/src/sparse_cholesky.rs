//! Sparse Cholesky factorisation whose cost is known before it is paid.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::{self, LltRef, SymbolicCholesky, SymmetricOrdering};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use crate::{SparseMatrix, Threads};

/// A fill-reducing order for a symmetric pattern, with the cost of factoring in that order.
#[derive(Clone, Debug)]
pub struct Ordering {
    offsets: Vec<u32>,
    indices: Vec<u32>,
    forward: Vec<u32>,
    inverse: Vec<u32>,
    fill: f64,
    multiply_adds: f64,
}

impl Ordering {
    /// Orders by approximate minimum degree, or returns `None` if the pattern is too large.
    ///
    /// The pattern holds the diagonal and the lower triangle, each row sorted and without repeats.
    /// Entries above the diagonal are ignored.
    pub fn new(matrix: &SparseMatrix) -> Option<Self> {
        let (side, entries) = (matrix.rows(), matrix.indices().len());
        i32::try_from(entries.checked_mul(3)?).ok()?;
        let offsets: Vec<u32> = matrix.offsets().iter().map(|&offset| offset as u32).collect();
        let indices = matrix.indices().to_vec();
        let (mut forward, mut inverse) = (vec![0; side], vec![0; side]);
        let pattern = SymbolicSparseColMatRef::new_checked(side, side, &offsets, None, &indices);
        let mut buffer = MemBuffer::try_new(amd::order_scratch::<u32>(side, entries)).ok()?;
        let stack = MemStack::new(&mut buffer);
        let cost =
            amd::order(&mut forward, &mut inverse, pattern, Default::default(), stack).ok()?;
        let (fill, multiply_adds) = (cost.n_div + side as f64, cost.n_div + cost.n_mult_subs_ldl);
        Some(Self { offsets, indices, forward, inverse, fill, multiply_adds })
    }

    /// The rows in the order of their elimination.
    pub fn order(&self) -> &[u32] {
        &self.forward
    }

    /// The number of entries in the factor.
    pub fn fill(&self) -> f64 {
        self.fill
    }

    /// The multiply-adds that one factorisation takes.
    pub fn multiply_adds(&self) -> f64 {
        self.multiply_adds
    }

    fn pattern(&self) -> SymbolicSparseColMatRef<'_, u32> {
        let side = self.forward.len();
        SymbolicSparseColMatRef::new_checked(side, side, &self.offsets, None, &self.indices)
    }
}

/// `LLᵀ` for any number of matrices that share one pattern.
///
/// ```
/// use sdp_linalg::{Ordering, SparseCholesky, SparseMatrix, Threads, faer::mat};
///
/// let lower = SparseMatrix::from_triplets(2, 2, &[(0, 0, 2.0), (1, 0, 1.0), (1, 1, 2.0)]);
/// let ordering = Ordering::new(&lower).unwrap();
/// assert_eq!(ordering.fill(), 3.0);
/// let mut cholesky = SparseCholesky::new(ordering).unwrap();
/// assert!(cholesky.factor(lower.values(), Threads::ONE));
/// let mut rhs = mat![[3.0], [3.0]];
/// cholesky.solve(rhs.as_mut());
/// assert!((rhs[(0, 0)] - 1.0).abs() < 1e-14);
/// ```
#[derive(Debug)]
pub struct SparseCholesky {
    ordering: Ordering,
    symbolic: SymbolicCholesky<u32>,
    factor: Vec<f64>,
}

impl SparseCholesky {
    /// Lays out the factor, or returns `None` if it is too large.
    pub fn new(ordering: Ordering) -> Option<Self> {
        let order =
            PermRef::new_checked(&ordering.forward, &ordering.inverse, ordering.forward.len());
        let order = SymmetricOrdering::Custom(order);
        // Rows read as columns turn our lower triangle into faer's upper one.
        let symbolic = cholesky::factorize_symbolic_cholesky(
            ordering.pattern(),
            Side::Upper,
            order,
            Default::default(),
        )
        .ok()?;
        Some(Self { factor: vec![0.0; symbolic.len_val()], ordering, symbolic })
    }

    /// Factors the matrix with these stored values, and says whether it is positive definite.
    #[must_use]
    pub fn factor(&mut self, values: &[f64], threads: Threads) -> bool {
        let par = threads.for_work((self.ordering.multiply_adds / 256.0) as usize).par();
        let scratch = self.symbolic.factorize_numeric_llt_scratch::<f64>(par, Default::default());
        let mut buffer = MemBuffer::new(scratch);
        let outcome = self.symbolic.factorize_numeric_llt(
            &mut self.factor,
            SparseColMatRef::new(self.ordering.pattern(), values),
            Side::Upper,
            Default::default(),
            par,
            MemStack::new(&mut buffer),
            Default::default(),
        );
        outcome.is_ok() && values.iter().all(|value| value.is_finite())
    }

    /// Overwrites `rhs` with the solution for the matrix last factored with success.
    pub fn solve(&self, rhs: MatMut<'_, f64>) {
        let mut buffer =
            MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(rhs.ncols(), Par::Seq));
        LltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            rhs,
            Par::Seq,
            MemStack::new(&mut buffer),
        );
    }

    /// The order, with its costs.
    pub fn ordering(&self) -> &Ordering {
        &self.ordering
    }
}
