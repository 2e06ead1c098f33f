//! The projection onto a product of cones.

use sdp_conic::Cone;
use sdp_linalg::Threads;
use sdp_linalg::projection::PsdProjector;

use crate::cost::{self, ENTRY_WORK};

/// Blocks are shared between threads if the smaller share is at least this part of the work.
const FAIR_SHARE: f64 = 0.25;

/// The cones of a problem, each matrix with what it remembers of its last projection.
pub(crate) struct Cones {
    blocks: Vec<Block>,
    /// The rows of all matrices, which share the allowed error.
    matrix_rows: f64,
    /// The work of one projection onto the other cones, and the projections so far.
    simple_work: f64,
    projections: f64,
}

struct Block {
    cone: Cone,
    projector: Option<Box<PsdProjector>>,
    /// The rows and the nominal work of the blocks before this one.
    first_row: usize,
    work_before: f64,
}

impl Cones {
    pub(crate) fn new(cones: &[Cone]) -> Self {
        let (mut rows, mut work) = (0, 0.0);
        let mut all =
            Self { blocks: Vec::new(), matrix_rows: 0.0, simple_work: 0.0, projections: 0.0 };
        for &cone in cones {
            let projector = if let Cone::Psd(side) = cone {
                all.matrix_rows += cone.rows() as f64;
                Some(Box::new(PsdProjector::new(side)))
            } else {
                all.simple_work += cost::projection_work(cone);
                None
            };
            all.blocks.push(Block { cone, projector, first_row: rows, work_before: work });
            rows += cone.rows();
            work += cost::projection_work(cone);
        }
        all
    }

    /// Projects to about `accuracy`. What cannot be projected becomes not a number.
    pub(crate) fn project(&mut self, values: &mut [f64], accuracy: f64, threads: Threads) {
        self.projections += 1.0;
        project(&mut self.blocks, values, accuracy / self.matrix_rows.sqrt(), threads);
    }

    /// The work so far.
    pub(crate) fn work(&self) -> f64 {
        let projectors = self.blocks.iter().filter_map(|block| block.projector.as_ref());
        self.projections * self.simple_work + projectors.map(|p| p.work() as f64).sum::<f64>()
    }
}

/// Gives each half of the work half of the threads, or each block all of them if it will not halve.
fn project(blocks: &mut [Block], values: &mut [f64], row_accuracy: f64, threads: Threads) {
    let (Some(first), Some(last)) = (blocks.first(), blocks.last()) else { return };
    let (first_row, start) = (first.first_row, first.work_before);
    let work = last.work_before + cost::projection_work(last.cone) - start;
    if blocks.len() == 1 || threads.for_work((work / ENTRY_WORK) as usize * 8) == Threads::ONE {
        for block in blocks {
            let values = &mut values[block.first_row - first_row..][..block.cone.rows()];
            block.project(values, row_accuracy, threads);
        }
        return;
    }

    let imbalance = |k: &usize| ((blocks[*k].work_before - start) / work - 0.5).abs();
    let middle =
        (1..blocks.len()).min_by(|a, b| imbalance(a).total_cmp(&imbalance(b))).unwrap_or(1);
    let is_fair = imbalance(&middle) <= 0.5 - FAIR_SHARE;
    let (left, right) = blocks.split_at_mut(middle);
    let (left_values, right_values) = values.split_at_mut(right[0].first_row - first_row);
    if is_fair {
        let half = threads.count() / 2;
        rayon::join(
            || project(left, left_values, row_accuracy, Threads::new(half)),
            || project(right, right_values, row_accuracy, Threads::new(threads.count() - half)),
        );
    } else {
        project(left, left_values, row_accuracy, threads);
        project(right, right_values, row_accuracy, threads);
    }
}

impl Block {
    fn project(&mut self, values: &mut [f64], row_accuracy: f64, threads: Threads) {
        let Some(projector) = &mut self.projector else {
            return self.cone.project(values, threads);
        };
        if !projector.project(values, row_accuracy * (values.len() as f64).sqrt(), threads) {
            values.fill(f64::NAN);
        }
    }
}
