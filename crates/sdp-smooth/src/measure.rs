//! The measures of a smooth function at one point.

use sdp_linalg::{Factor, vector};

use crate::tangent::{Lowest, Tangent, largest_entry};
use sdp_core::Measures;
use sdp_core::smooth::{Objective, Smoothing, Trace};

/// All that the measures need besides the gradient's smallest eigenvalue.
#[derive(Debug)]
pub(crate) struct Evaluation {
    pub(crate) tangent: Tangent,
    pub(crate) smoothing: Smoothing,
    /// What the free variables add to the gap.
    pub(crate) free_gap: f64,
    /// What a gap is measured against.
    pub(crate) size: f64,
    /// What a deficit is measured against; infinite under a fixed trace.
    dual_size: f64,
    provable: bool,
}

impl Evaluation {
    /// Moves the objective to `factor`. `unit` is the size of its gradient at zero.
    pub(crate) fn at(objective: &mut dyn Objective, factor: &Factor, unit: f64) -> Self {
        let tangent = Tangent::at(objective, factor);
        let smoothing = objective.smoothing().unwrap_or(Smoothing::new(tangent.value, 0.0));
        let entry = largest_entry(objective);
        let unit = if unit.max(entry) > 0.0 { unit.max(entry) } else { 1.0 };
        let mut free_gradient = vec![0.0; objective.free_variables().len()];
        objective.free_gradient(&mut free_gradient);
        let given = objective.free_gap().or(free_gradient.is_empty().then_some(0.0));
        let reach = vector::norm(objective.free_variables()).max(1.0);
        let trace = objective.trace();
        Self {
            tangent,
            smoothing,
            free_gap: given.unwrap_or(reach * vector::norm(&free_gradient)),
            size: smoothing.value.abs().max((unit * tangent.trace).clamp(f64::MIN_POSITIVE, 1.0)),
            dual_size: match trace {
                Trace::Fixed(_) => f64::INFINITY,
                _ => (1.0 + entry).min(2.0 * unit),
            },
            provable: given.is_some()
                && matches!(trace, Trace::Fixed(t) | Trace::Bounded(t) if t.is_finite()),
        }
    }

    /// The deficit that alone would use up a tolerance of one.
    pub(crate) fn deficit_size(&self) -> f64 {
        self.dual_size.min(self.size / self.tangent.trace)
    }

    /// The objective must still stand where it was read.
    pub(crate) fn measures(&self, objective: &dyn Objective, lowest: &Lowest) -> Measures {
        let Self { tangent, smoothing, .. } = self;
        let own = objective.lower_bound(tangent.shift - lowest.deficit);
        let allowance = smoothing.error + self.free_gap + tangent.slope;
        let bound = own.unwrap_or(smoothing.value - allowance - tangent.trace * lowest.deficit);
        // The function's own bound comes from a feasible dual point, which leaves no deficit.
        let (terms, deficit) =
            own.map_or((tangent.gap(lowest.deficit), lowest.deficit), |_| (0.0, 0.0));
        let gap = vector::max_abs(&[smoothing.value - bound, terms]);
        let mut measures = Measures::default();
        measures.objective = Some(smoothing.value);
        measures.bound = bound.is_finite().then_some(bound);
        measures.bound_proved =
            bound.is_finite() && lowest.proved && (self.provable || own.is_some());
        measures.gap = bound.is_finite().then_some(gap / self.size);
        measures.infeasibility = Some(0.0);
        measures.dual_infeasibility = Some(deficit / self.dual_size);
        measures
    }
}
