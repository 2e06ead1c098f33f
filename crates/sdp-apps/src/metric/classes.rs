//! The rows of each class.

use faer::MatRef;

use super::require_labelled;
use crate::{Error, Result};

/// At least two classes, of which at least one has two rows.
pub(crate) struct Classes {
    /// Each class's rows, in ascending order.
    pub(crate) members: Vec<Vec<usize>>,
}

impl Classes {
    pub(crate) fn new(points: MatRef<'_, f64>, labels: &[usize]) -> Result<Self> {
        require_labelled(points, labels)?;
        let mut order: Vec<usize> = (0..labels.len()).collect();
        order.sort_by_key(|&row| labels[row]);
        let members: Vec<_> =
            order.chunk_by(|&a, &b| labels[a] == labels[b]).map(<[_]>::to_vec).collect();
        let cause = if members.len() < 2 {
            "all rows are of one class, and a metric needs at least two"
        } else if members.len() == labels.len() {
            "no two rows share a class, so none can be drawn together"
        } else {
            return Ok(Self { members });
        };
        Err(Error::InvalidData(cause.into()))
    }

    /// The points with the classes one after another.
    pub(crate) fn sorted(&self, points: MatRef<'_, f64>) -> faer::Mat<f64> {
        let order = self.members.concat();
        faer::Mat::from_fn(order.len(), points.ncols(), |i, j| points[(order[i], j)])
    }

    /// Where each class lies among the [`sorted`](Self::sorted) points.
    pub(crate) fn spans(&self) -> Vec<std::ops::Range<usize>> {
        let spans = self.members.iter().scan(0, |end, rows| {
            *end += rows.len();
            Some(*end - rows.len()..*end)
        });
        spans.collect()
    }
}
