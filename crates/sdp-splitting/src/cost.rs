//! What a solve is likely to cost.

use sdp_conic::{Cone, ConicProblem};
use sdp_core::{Matrix, Problem};
use sdp_linalg::projection::PsdProjector;

/// The work of one sparse multiply-add, or of one entry in a pass through memory.
pub(crate) const ENTRY_WORK: f64 = 16.0;
/// An iteration goes through the rows about this many times.
pub(crate) const ROW_PASSES: f64 = 4.0;
/// Scaling, sorting and copying go through the data about this many times.
pub(crate) const SETUP_PASSES: f64 = 40.0;
/// The work of the Newton steps that project onto one exponential cone.
const EXPONENTIAL_WORK: f64 = 5e3;
/// The numbers held for each row: the iterate, the acceleration's history, and points being judged.
const NUMBERS_PER_ROW: f64 = 32.0;
const NUMBERS_PER_VARIABLE: f64 = 16.0;
/// The numbers held for each entry of the data while the affine step is set up.
const NUMBERS_PER_ENTRY: f64 = 8.0;
/// The squares held for each matrix, and those more while one is decomposed.
const SQUARES_PER_MATRIX: f64 = 3.0;
const SQUARES_TO_DECOMPOSE: f64 = 6.0;

/// An estimate of what the method needs, found in time proportional to the data.
///
/// Work is counted in multiply-adds of a large dense matrix product, and slower steps are weighted
/// up to that unit. A solve takes from a hundred to many thousand iterations, which only a trial can
/// foretell. A sparse factor that fills in costs more than is counted here.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// The memory, beside that of the problem.
    pub bytes: u64,
    /// The work before the first iteration.
    pub setup: f64,
    /// The work of one iteration, at middling rank. At low rank it is several times less.
    pub iteration: f64,
}

impl Cost {
    /// The cost of a conic problem.
    pub fn of_conic(problem: &ConicProblem) -> Self {
        let quadratic = problem.quadratic().map_or(0, |quadratic| quadratic.values().len());
        let entries = problem.matrix().values().len() + quadratic;
        Self::new(problem.cones(), problem.variables(), entries as f64)
    }

    /// The cost of a semidefinite program, whose outer products the method must form.
    pub fn of(problem: &Problem) -> Self {
        let entries = |matrix: &Matrix| {
            let outers = matrix.outers().iter().map(|outer| outer.vector().len());
            let sides = outers.chain(matrix.denses().iter().map(|dense| dense.matrix().nrows()));
            matrix.entries().len() as f64 + sides.map(triangle).sum::<f64>()
        };
        let cones: Vec<Cone> =
            problem.blocks().iter().map(|&block| crate::lmi::cone(block)).collect();
        Self::new(&cones, problem.constraints().len(), problem.matrices().map(entries).sum())
    }

    fn new(cones: &[Cone], variables: usize, entries: f64) -> Self {
        let (mut rows, mut squares, mut largest_square) = (0.0, 0.0, 0f64);
        for &cone in cones {
            if let Cone::Psd(side) = cone {
                let square = (side as f64).powi(2);
                (squares, largest_square) = (squares + square, largest_square.max(square));
                rows += triangle(side);
            } else {
                rows += cone.rows() as f64;
            }
        }
        let numbers = NUMBERS_PER_ROW * rows
            + NUMBERS_PER_VARIABLE * variables as f64
            + NUMBERS_PER_ENTRY * entries
            + SQUARES_PER_MATRIX * squares
            + SQUARES_TO_DECOMPOSE * largest_square;
        // The side of the factor if the data were one dense block.
        let core = entries.sqrt().min(variables as f64).min(rows);
        let projections: f64 = cones.iter().map(|&cone| projection_work(cone)).sum();
        Self {
            bytes: (numbers * size_of::<f64>() as f64) as u64,
            setup: SETUP_PASSES * ENTRY_WORK * (entries + rows) + 0.5 * core * entries,
            iteration: projections + ENTRY_WORK * (2.0 * entries + ROW_PASSES * rows),
        }
    }
}

fn triangle(side: usize) -> f64 {
    side as f64 * (side as f64 + 1.0) / 2.0
}

/// The work of a projection. A warm start saves about half of that of a matrix.
pub(crate) fn projection_work(cone: Cone) -> f64 {
    match cone {
        Cone::Psd(side) => 0.5 * PsdProjector::exact_work(side),
        Cone::Exponential => EXPONENTIAL_WORK,
        _ => ENTRY_WORK * (0.5 * cone.rows() as f64 + 16.0),
    }
}

/// The work of projecting every matrix afresh.
pub(crate) fn exact_projection_work(cones: &[Cone]) -> f64 {
    let work = |cone: &Cone| {
        if let Cone::Psd(side) = *cone { PsdProjector::exact_work(side) } else { 0.0 }
    };
    cones.iter().map(work).sum()
}
