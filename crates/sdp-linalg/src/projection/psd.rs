//! The projection onto the PSD cone.

use faer::Mat;

use super::field::Field;
use super::small::SmallEigen;
use super::spectrum::Spectrum;
use super::{PartialEigen, packed};
use crate::{Threads, dense};

/// Up to this side, a decomposition in place beats any call of a matrix product.
const TINY_SIDE: usize = 14;
/// The share of the allowed error that may go on taking a matrix for Hermitian.
const PATTERN_SHARE: f64 = 1e-3;
/// The work of unpacking and packing one entry.
const ENTRY_WORK: f64 = 20.0;

/// Projects each matrix of a slowly changing sequence onto the PSD cone.
///
/// It follows the positive eigenpairs or the negative ones, whichever are fewer. A matrix with the
/// pattern `[[R, −J], [J, R]]` is projected as the Hermitian `R + iJ`, at the cost of that.
#[derive(Clone, Debug)]
pub struct PsdProjector {
    side: usize,
    route: Route,
    work: f64,
}

#[derive(Clone, Debug)]
enum Route {
    Tiny(SmallEigen),
    Followed(Box<Followed>),
}

#[derive(Clone, Debug)]
struct Followed {
    /// The pairs are the positive ones of this multiple, 1 or −1, of the matrix.
    sign: f64,
    pairs: PartialEigen,
    matrix: Mat<f64>,
}

impl PsdProjector {
    /// A projector for matrices of this side.
    pub fn new(side: usize) -> Self {
        let route = if side <= TINY_SIDE {
            Route::Tiny(SmallEigen::default())
        } else {
            let (pairs, matrix) = (PartialEigen::default(), Mat::zeros(side, side));
            Route::Followed(Box::new(Followed { sign: 1.0, pairs, matrix }))
        };
        Self { side, route, work: 0.0 }
    }

    /// Replaces a matrix by its projection, to about `accuracy` in Frobenius norm, or exactly if
    /// that is zero. It returns false, and changes nothing, if an entry is not finite.
    ///
    /// `packed` lists the lower triangle column by column, with the entries off the diagonal
    /// multiplied by √2.
    #[must_use]
    pub fn project(&mut self, packed: &mut [f64], accuracy: f64, threads: Threads) -> bool {
        let side = self.side;
        assert_eq!(packed.len(), side * (side + 1) / 2);
        self.work += ENTRY_WORK * (side * side) as f64;
        let outcome = match &mut self.route {
            Route::Tiny(eigen) => {
                self.work += Spectrum::work(Field::Real, side);
                project_tiny(eigen, side, packed)
            }
            Route::Followed(followed) => {
                followed.project(packed, accuracy, threads).map(|work| self.work += work)
            }
        };
        outcome.is_some()
    }

    /// The work so far.
    pub fn work(&self) -> u64 {
        match &self.route {
            Route::Tiny(_) => self.work as u64,
            Route::Followed(followed) => self.work as u64 + followed.pairs.work(),
        }
    }

    /// The work of one exact projection of a real matrix of this side.
    pub fn exact_work(side: usize) -> f64 {
        Spectrum::work(Field::Real, side) + (ENTRY_WORK + side as f64 / 4.0) * (side as f64).powi(2)
    }
}

fn project_tiny(eigen: &mut SmallEigen, side: usize, packed: &mut [f64]) -> Option<()> {
    eigen.decompose(Field::Real, side, |j, column| {
        (0..side).for_each(|i| column[i] = packed::entry(side, packed, i, j));
    })?;
    let positive = eigen.values().iter().filter(|&&value| value > 0.0).count();
    let sign = if 2 * positive <= side { 1.0 } else { -1.0 };
    if sign > 0.0 {
        packed.fill(0.0);
    }
    for (index, &value) in eigen.values().iter().enumerate() {
        if sign * value > 0.0 {
            packed::add_outer(sign * value, eigen.vector(index), packed);
        }
    }
    Some(())
}

impl Followed {
    /// Returns the work of forming the result from the pairs.
    fn project(&mut self, packed: &mut [f64], accuracy: f64, threads: Threads) -> Option<f64> {
        let side = self.matrix.nrows();
        let field = packed::field(side, packed, PATTERN_SHARE * accuracy);
        packed::unpack(field, packed, self.sign, &mut self.matrix);
        if self.pairs.follow(field, self.matrix.as_ref(), &|_| 0.0, accuracy, threads).is_none() {
            let mut spectrum = Spectrum::new(field, self.matrix.as_ref(), threads)?;
            if spectrum.values[spectrum.values.len() / 2] > 0.0 {
                (spectrum, self.sign) = (spectrum.negated(), -self.sign);
            }
            self.pairs.restart(field, spectrum, 0.0);
        }

        // The projection of A is also A plus the projection of −A.
        let factor = self.pairs.subspace()?.factor_above(0.0);
        if self.sign > 0.0 {
            packed.fill(0.0);
        }
        (0..side).for_each(|j| self.matrix.col_as_slice_mut(j)[j..].fill(0.0));
        let product = self.matrix.as_mut();
        dense::add_lower_product(product, 1.0, factor.as_ref(), factor.transpose(), threads);
        packed::add(field, &self.matrix, packed);
        Some(0.5 * (side as f64).powi(2) * factor.ncols() as f64)
    }
}
