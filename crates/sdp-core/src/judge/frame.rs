//! The problem in the user's variables, and in rescaled ones.

use std::sync::Arc;

use super::Scales;
use super::trace::Caps;
use crate::algorithm::LinearMap;
use crate::units::Units;
use crate::{Entry, Problem};

/// A bound on a trace is idle if it exceeds the trace to be expected by more than this factor. A
/// proof from it would need that many times the accuracy of the answer.
pub(super) const IDLE_TRACE: f64 = 1e3;

/// What is known of the problem in one choice of variables.
#[derive(Debug)]
pub(crate) struct Frame {
    pub(crate) map: Arc<LinearMap>,
    pub(crate) scales: Scales,
    pub(super) caps: Caps,
    /// The caps' bounds, without the idle ones.
    pub(crate) trace_bounds: Vec<Option<f64>>,
}

impl Frame {
    fn new(problem: &Problem, level: f64) -> Self {
        let map = LinearMap::new(problem);
        let (scales, caps) = (Scales::new(problem, &map, level), Caps::new(problem));
        let useful = |(bound, cone): (&Option<f64>, &crate::Cone)| {
            bound.filter(|&bound| bound <= IDLE_TRACE * cone.side() as f64 * scales.rhs)
        };
        let trace_bounds = caps.bounds.iter().zip(problem.blocks()).map(useful).collect();
        Self { map: Arc::new(map), scales, caps, trace_bounds }
    }
}

#[derive(Debug)]
pub(crate) struct Rescaled {
    pub(crate) units: Units,
    pub(crate) problem: Problem,
    frame: Frame,
}

/// Everything that a judge works out once.
#[derive(Debug)]
pub(crate) struct Frames {
    pub(crate) given: Frame,
    pub(crate) rescaled: Option<Rescaled>,
    /// For each block, the least squared unit, and whether its units differ from each other.
    pub(super) least_sizes: Vec<(f64, bool)>,
}

impl Frames {
    pub(super) fn new(user: &Problem) -> Self {
        let (units, level) = Units::fit(user);
        let least_size = |block: usize| {
            let units = units.as_ref().map_or(&[1.0][..], |units| units.of_block(block));
            let least = units.iter().copied().fold(f64::INFINITY, f64::min);
            (least * least, units.iter().any(|&unit| unit != least))
        };
        let least_sizes = (0..user.blocks().len()).map(least_size).collect();
        // Only in the variables that the methods use can a row be told to be idle.
        let given = Frame::new(user, if units.is_some() { f64::INFINITY } else { level });
        let rescaled = units.map(|units| {
            let problem = units.rescale(user);
            Rescaled { frame: Frame::new(&problem, level), problem, units }
        });
        Self { given, rescaled, least_sizes }
    }

    /// The first slack variable of each row that has one, if the problem is rescaled.
    pub(super) fn slacks(&self) -> impl Iterator<Item = (usize, Entry)> {
        let all = self.rescaled.iter().map(|rescaled| &rescaled.units.slacks);
        all.flat_map(|all| all.chunk_by(|a, b| a.0 == b.0)).map(|same_row| same_row[0])
    }

    /// The rescaled frame if there is one, else the user's.
    pub(crate) fn working(&self) -> &Frame {
        self.rescaled.as_ref().map_or(&self.given, |rescaled| &rescaled.frame)
    }

    /// The user's diagonal of one block of `X`, in the working variables.
    pub(super) fn working_diagonal(&self, block: usize, mut diagonal: Vec<f64>) -> Vec<f64> {
        if let Some(Rescaled { units, .. }) = &self.rescaled {
            diagonal.iter_mut().zip(units.of_block(block)).for_each(|(x, u)| *x /= u * u);
        }
        diagonal
    }
}
