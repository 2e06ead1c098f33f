//! Measures of how well distances agree with class labels.
//!
//! Apply them to raw points for the Euclidean baseline, and to the output of a
//! [`LinearMap`](crate::model::LinearMap) for a learned metric.
//!
//! ```
//! use faer::mat;
//! use sdp_apps::metric::{knn_error, quality};
//! use sdp_linalg::Threads;
//!
//! let (points, labels) = (mat![[0.0], [1.0], [5.0], [6.0]], [0, 0, 1, 1]);
//! assert_eq!(quality(points.as_ref(), &labels, Threads::ONE)?, 1.0);
//! let new = mat![[2.0], [4.0]];
//! assert_eq!(knn_error(points.as_ref(), &labels, new.as_ref(), &[0, 0], 1, Threads::ONE)?, 0.5);
//! # Ok::<(), sdp_apps::Error>(())
//! ```

mod classes;
pub(crate) mod lanes;
mod whiten;

pub(crate) use classes::Classes;
pub(crate) use whiten::{Whitened, euclidean};

use faer::MatRef;
use sdp_linalg::{Factor, Threads};

use crate::error::require_finite;
use crate::neighbors::{Neighbor, Neighbors};
use crate::{Error, Result};

/// The share of `test` rows that a vote of their nearest `train` rows gives the wrong label.
///
/// A tied vote goes to the class with the nearest voter.
///
/// # Errors
///
/// A set is empty or not finite, the shapes disagree, or `neighbors` is zero.
pub fn knn_error(
    train: MatRef<'_, f64>,
    train_labels: &[usize],
    test: MatRef<'_, f64>,
    test_labels: &[usize],
    neighbors: usize,
    threads: Threads,
) -> Result<f64> {
    require_labelled(train, train_labels)?;
    require_labelled(test, test_labels)?;
    require_neighbors(neighbors)?;
    if train.ncols() != test.ncols() {
        let (test, train) = (test.ncols(), train.ncols());
        let cause = format!("the test rows have {test} columns, and the training rows {train}");
        return Err(Error::InvalidData(cause));
    }
    let nearest = Neighbors::among(train, test, neighbors, threads);
    let is_wrong = |&row: &usize| vote(nearest.of(row), train_labels) != Some(test_labels[row]);
    Ok((0..test.nrows()).filter(is_wrong).count() as f64 / test.nrows() as f64)
}

fn vote(voters: &[Neighbor], labels: &[usize]) -> Option<usize> {
    let ballots = voters.iter().map(|voter| labels[voter.index]);
    let mut sorted: Vec<usize> = ballots.clone().collect();
    sorted.sort_unstable();
    let votes = |&label: &usize| {
        sorted.partition_point(|&other| other <= label)
            - sorted.partition_point(|&other| other < label)
    };
    // Of several maxima the last is returned, which after the reversal is the nearest.
    ballots.rev().max_by_key(votes)
}

/// The quality `Q` of Laue (2012): of all triples of a point, another of its class and one of a
/// different class, the share in which the second is strictly nearer to the first than the third.
///
/// It takes `O(n² (d + log n))` time and `O(nd)` memory.
///
/// # Errors
///
/// The points are not finite or do not match the labels, or there is no such triple.
pub fn quality(points: MatRef<'_, f64>, labels: &[usize], threads: Threads) -> Result<f64> {
    Classes::new(points, labels)?;
    let padded = lanes::padded(Factor::from_mat(points).view());
    let count = |rows: &mut [usize]| {
        let (mut ordered, mut triples) = (0u128, 0u128);
        for &i in &*rows {
            let distances = |same: bool| {
                let others =
                    (0..labels.len()).filter(|&j| j != i && (labels[j] == labels[i]) == same);
                let distance = |j| lanes::distance(lanes::row(&padded, i), lanes::row(&padded, j));
                let mut distances: Vec<f64> = others.map(distance).collect();
                distances.sort_unstable_by_key(|distance| distance.to_bits());
                distances
            };
            let (similar, dissimilar) = (distances(true), distances(false));
            let mut nearer = 0;
            for far in &dissimilar {
                nearer += similar[nearer..].iter().take_while(|&near| near < far).count();
                ordered += nearer as u128;
            }
            triples += similar.len() as u128 * dissimilar.len() as u128;
        }
        (ordered, triples)
    };
    let mut rows: Vec<usize> = (0..labels.len()).collect();
    let counts = lanes::in_shares(&mut rows, threads, count);
    let (ordered, triples) =
        counts.iter().fold((0, 0), |sum, part| (sum.0 + part.0, sum.1 + part.1));
    Ok(ordered as f64 / triples as f64)
}

fn require_labelled(points: MatRef<'_, f64>, labels: &[usize]) -> Result<()> {
    let (rows, columns, count) = (points.nrows(), points.ncols(), labels.len());
    if rows != count {
        Err(Error::InvalidData(format!("there are {count} labels for {rows} rows")))
    } else if rows == 0 || columns == 0 {
        Err(Error::InvalidData(format!("the table has {rows} rows and {columns} columns")))
    } else {
        require_finite(points)
    }
}

pub(crate) fn require_neighbors(neighbors: usize) -> Result<()> {
    let cause = "there must be at least 1".to_owned();
    if neighbors > 0 { Ok(()) } else { Err(Error::InvalidParameter { name: "neighbors", cause }) }
}
