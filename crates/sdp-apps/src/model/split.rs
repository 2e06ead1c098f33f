//! Seeded splits into training and test data.

use rand::seq::SliceRandom;
use sdp_linalg::random;

use crate::{Error, Result};

/// The rows of the two parts, each in ascending order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Split {
    /// The rows to fit on.
    pub train: Vec<usize>,
    /// The rows to test on.
    pub test: Vec<usize>,
}

/// Holds out a `share` of each class at random, leaving every class a row to train on.
///
/// ```
/// let split = sdp_apps::model::holdout(&[0, 0, 0, 0, 1, 1, 1, 1], 0.25, 0)?;
/// assert!(split.test[0] < 4 && split.test[1] >= 4 && split.train.len() == 6);
/// # Ok::<(), sdp_apps::Error>(())
/// ```
///
/// # Errors
///
/// The share is not between 0 and 1, or is too small to hold out anything.
pub fn holdout(labels: &[usize], share: f64, seed: u64) -> Result<Split> {
    let mut order: Vec<usize> = (0..labels.len()).collect();
    order.sort_by_key(|&row| labels[row]);
    let sizes = order.chunk_by(|&a, &b| labels[a] == labels[b]).map(<[_]>::len);
    let mut is_test = vec![false; labels.len()];
    for (&row, held) in order.iter().zip(held_out(sizes, share, seed)?) {
        is_test[row] = held;
    }
    let (test, train) = (0..labels.len()).partition(|&row| is_test[row]);
    Ok(Split { train, test })
}

/// Whether to hold out each member of consecutive groups with these `sizes`.
pub(crate) fn held_out(
    sizes: impl Iterator<Item = usize>,
    share: f64,
    seed: u64,
) -> Result<Vec<bool>> {
    let refuse = |cause| Err(Error::InvalidParameter { name: "holdout", cause });
    if !(share > 0.0 && share < 1.0) {
        return refuse(format!("the share must be between 0 and 1, but is {share}"));
    }
    let mut rng = random::seeded(seed);
    let mut held = Vec::new();
    // Carrying each rounding error on keeps the overall share right when groups are small.
    let mut carried = 0.0;
    for size in sizes {
        let wanted = share * size as f64 + carried;
        let count = (wanted.round() as usize).min(size - 1);
        carried = (wanted - count as f64).min(0.5);
        let start = held.len();
        held.extend((0..size).map(|place| place < count));
        held[start..].shuffle(&mut rng);
    }
    if held.contains(&true) {
        Ok(held)
    } else {
        let rows = held.len();
        refuse(format!(
            "a share of {share} of {rows} rows leaves none to test on, as each class or user keeps one"
        ))
    }
}
