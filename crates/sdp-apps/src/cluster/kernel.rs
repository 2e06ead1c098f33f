//! How alike the rows of a table are.

use faer::{Mat, MatRef};
use sdp_linalg::{Threads, dense};

use crate::{Error, Result};

/// The default Gaussian kernel falls to `1/e` at this share of the median squared distance.
const WIDTH_SHARE: f64 = 0.25;
/// The rows among which that median is taken.
const MEDIAN_SAMPLE: usize = 1000;

/// The similarity of two rows `x` and `y`. All but the linear one need an `n × n` matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Kernel {
    /// `xᵀy`.
    #[default]
    Linear,
    /// `exp(−gamma · ‖x − y‖²)`.
    Gaussian {
        /// A positive number; by default 4 over the median squared distance of distinct rows.
        gamma: Option<f64>,
    },
    /// `(xᵀy + offset)^degree`.
    Polynomial {
        /// At least 1.
        degree: u32,
        /// At least 0.
        offset: f64,
    },
}

impl Kernel {
    /// The kernel matrix, and a notice if a parameter was chosen.
    pub(crate) fn matrix(
        self,
        points: MatRef<'_, f64>,
        threads: Threads,
    ) -> Result<(Mat<f64>, Option<String>)> {
        let refuse = |cause| Err(Error::InvalidParameter { name: "kernel", cause });
        match self {
            Self::Linear => Ok((dense::gram(points.transpose(), threads), None)),
            Self::Gaussian { gamma: Some(gamma) } if !(gamma > 0.0 && gamma.is_finite()) => {
                refuse(format!("gamma must be positive and finite, but is {gamma}"))
            }
            Self::Gaussian { gamma: given } => {
                let mut matrix = dense::gram(centered(points).transpose(), threads);
                let squares: Vec<f64> = (0..matrix.nrows()).map(|i| matrix[(i, i)]).collect();
                map(&mut matrix, |i, j, product| {
                    // Equal rows must come out at 0, or rounding noise could pass for the median.
                    let total = squares[i] + squares[j];
                    let distance = total - 2.0 * product;
                    if distance > 16.0 * f64::EPSILON * total { distance } else { 0.0 }
                });
                let gamma = given.unwrap_or_else(|| 1.0 / (WIDTH_SHARE * median_distance(&matrix)));
                map(&mut matrix, |_, _, distance| (-gamma * distance).exp());
                let decimals = (3.0 - gamma.log10().floor()).max(0.0) as usize;
                let notice = format!("the Gaussian kernel's gamma is {gamma:.decimals$}");
                Ok((matrix, given.is_none().then_some(notice)))
            }
            Self::Polynomial { degree, offset }
                if degree == 0 || !(0.0..1e40).contains(&offset) =>
            {
                refuse(format!(
                    "the degree must be at least 1 and the offset between 0 and 1e40, but they are \
                     {degree} and {offset}"
                ))
            }
            Self::Polynomial { degree, offset } => {
                let mut matrix = dense::gram(points.transpose(), threads);
                let power = i32::try_from(degree).unwrap_or(i32::MAX);
                map(&mut matrix, |_, _, product| (product + offset).powi(power));
                match (0..matrix.nrows()).find(|&i| matrix[(i, i)] > 1e90) {
                    Some(row) => refuse(format!("degree {degree} overflows on row {}", row + 1)),
                    None => Ok((matrix, None)),
                }
            }
        }
    }
}

/// The points less their mean.
pub(super) fn centered(points: MatRef<'_, f64>) -> Mat<f64> {
    let means: Vec<f64> =
        points.col_iter().map(|column| column.sum() / points.nrows() as f64).collect();
    Mat::from_fn(points.nrows(), points.ncols(), |i, j| points[(i, j)] - means[j])
}

/// Replaces each entry by `change(row, column, entry)`.
pub(super) fn map(matrix: &mut Mat<f64>, change: impl Fn(usize, usize, f64) -> f64) {
    for j in 0..matrix.ncols() {
        let column = matrix.col_as_slice_mut(j).iter_mut().enumerate();
        column.for_each(|(i, entry)| *entry = change(i, j, *entry));
    }
}

fn median_distance(distances: &Mat<f64>) -> f64 {
    let rows = (0..distances.nrows()).step_by(distances.nrows().div_ceil(MEDIAN_SAMPLE));
    let pairs = rows.clone().flat_map(|j| rows.clone().map(move |i| distances[(i, j)]));
    let mut sample: Vec<f64> = pairs.filter(|&distance| distance > 1e-300).collect();
    let middle = sample.len() / 2;
    if sample.is_empty() { 1.0 } else { *sample.select_nth_unstable_by(middle, f64::total_cmp).1 }
}
