//! The C implementation of L-BFGS-B as a back end.

use std::sync::{Mutex, PoisonError};

use lbfgsb::{LbfgsbParameter, LbfgsbProblem, LbfgsbState};

use super::{Function, Lbfgs, Minimum, Termination};
use crate::vector;

/// The C code keeps its working variables in statics, so two threads inside it would crash.
static IN_USE: Mutex<()> = Mutex::new(());

/// The C code shows only evaluations, so each one that lowers the value counts as a step.
pub(super) fn minimize(
    settings: &Lbfgs,
    x: &mut [f64],
    function: Function<'_>,
    stop: &mut dyn FnMut(&Minimum) -> bool,
) -> Minimum {
    let termination = Termination::NoProgress;
    let mut best = Minimum {
        value: f64::INFINITY,
        gradient_norm: f64::INFINITY,
        steps: 0,
        evaluations: 0,
        termination,
    };
    let (len, start) = (x.len(), x.to_vec());
    let mut free_gradient = vec![0.0; len];
    let evaluate = |trial: &[f64], gradient: &mut [f64]| {
        let value = function(trial, gradient);
        best.evaluations += 1;
        let mut ending = (!value.is_finite()).then_some(termination);
        if value < best.value {
            free_gradient.copy_from_slice(gradient);
            settings.clear_held(trial, gradient, &mut free_gradient);
            x.copy_from_slice(trial);
            best.steps += usize::from(best.value.is_finite());
            (best.value, best.gradient_norm) = (value, vector::norm(&free_gradient));
            ending =
                settings.ending(&best, 0).or_else(|| stop(&best).then_some(Termination::Stopped));
        }
        // An error is the one way to leave the C loop early.
        ending.map_or(Ok(value), |ending| {
            best.termination = ending;
            Err(std::fmt::Error.into())
        })
    };
    let mut problem = LbfgsbProblem::build(start, evaluate);
    let limits = (
        Some(settings.lower).filter(|l| l.is_finite()),
        Some(settings.upper).filter(|u| u.is_finite()),
    );
    problem.set_bounds(std::iter::repeat_n(limits, len));
    let factr = settings.value_tolerance / f64::EPSILON;
    let parameters = LbfgsbParameter { m: settings.memory.max(1), factr, pgtol: 0.0, iprint: -1 };
    {
        let _turn = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
        LbfgsbState::new(problem, parameters).minimize().ok();
    }
    Minimum { value: function(x, &mut free_gradient), evaluations: best.evaluations + 1, ..best }
}
