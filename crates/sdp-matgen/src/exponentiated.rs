//! The paper's Algorithm 2: `Θ ← exp(log Θ − τ∇f)`, scaled to the trace.

use sdp_core::smooth::Objective;
use sdp_linalg::vector;
use sdp_smooth::Goal;

use crate::atoms::Atoms;
use crate::master::{Restricted, Visit};

/// However loose the goal, the master problem's gap is cut to this share.
const LEAST_GAIN: f64 = 0.5;
const MOST_HALVINGS: usize = 60;

/// The atoms after up to `steps` steps, starting from the step size `size`, which is updated.
///
/// The paper's step size needs a Lipschitz constant and falls as `1/√i`. This one follows the
/// curvature that each step meets, and the logarithms carry momentum until `f` rises.
pub(crate) fn minimize(
    master: &Restricted,
    objective: &mut dyn Objective,
    size: &mut f64,
    steps: usize,
    goal: Goal<'_>,
) -> Option<Atoms> {
    let mut here = master.visit(objective, master.start.clone())?;
    let wanted = goal.accuracy.min(LEAST_GAIN * master.gap(&here));
    let cautious = vector::max_abs(&here.gradient).recip();
    *size = if size.is_normal() { size.min(1e4 * cautious) } else { cautious };
    let (mut ahead, mut streak) = (None, 0.0);
    for index in (0..steps).take_while(|_| wanted > 0.0 && goal.monitor.limit().is_none()) {
        let next = step(master, objective, ahead.as_ref().unwrap_or(&here), size);
        // Near the optimum the gap still falls after the value has stopped showing it.
        let ceiling = here.value + 16.0 * f64::EPSILON * here.value.abs();
        let Some(next) = next.filter(|next| next.value <= ceiling) else {
            if ahead.take().is_none() {
                break;
            }
            streak = 0.0;
            continue;
        };
        let before = std::mem::replace(&mut here, next).logarithm;
        if index % 4 == 3 && master.gap(&here) <= wanted {
            break;
        }
        streak += 1.0;
        let momentum = streak / (streak + 3.0);
        let carried =
            here.logarithm.iter().zip(before).map(|(now, was)| now + momentum * (now - was));
        ahead = master.visit(objective, carried.collect());
    }
    Some(master.atoms(&here))
}

/// One update, with `size` halved until `f` curves no more than the entropy does over `size`.
fn step(
    master: &Restricted,
    objective: &mut dyn Objective,
    from: &Visit,
    size: &mut f64,
) -> Option<Visit> {
    for _ in 0..MOST_HALVINGS {
        let mut logarithm = from.logarithm.clone();
        vector::add_scaled(&mut logarithm, -*size, &from.gradient);
        if let Some(to) = master.visit(objective, logarithm) {
            let along = |before: &[f64], after: &[f64]| {
                let change =
                    |k: usize| (after[k] - before[k]) * (to.variable[k] - from.variable[k]);
                (0..before.len()).map(change).sum::<f64>().abs()
            };
            let (entropy, own) = (
                along(&from.logarithm, &to.logarithm),
                *size * along(&from.gradient, &to.gradient),
            );
            if own <= entropy {
                *size *= if 8.0 * own < entropy { 1.3 } else { 1.05 };
                return Some(to);
            }
        }
        *size *= 0.5;
    }
    *size = f64::NAN;
    None
}
