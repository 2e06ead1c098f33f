//! Algorithms 1 and 2 as the paper prints them.

use sdp_core::algorithm::Monitor;
use sdp_core::smooth::Objective;
use sdp_core::{Progress, Settings, Status};
use sdp_linalg::{End, Factor, Lanczos, vector};
use sdp_smooth::gradient_operator;

use crate::atoms::Atoms;

/// The paper's `J_max`, for which it gives no value.
const MOST_ATOMS: usize = 1000;
const LANCZOS_STEPS: usize = 300;

/// Generates atoms until `t*` changes by less than the tolerance. Returns a factor of `X`, and the
/// limit if one came first.
pub(crate) fn generate(
    objective: &mut dyn Objective,
    trace: f64,
    inner_steps: usize,
    settings: &Settings,
    monitor: &mut Monitor,
) -> (Factor, Option<Status>) {
    let mut atoms = Atoms::of(&Factor::seeded(objective.side(), 1, settings.seed));
    atoms.weights.fill(trace);
    let mut last_price = 0.0;
    while atoms.weights.len() < MOST_ATOMS {
        let value = objective.evaluate(atoms.factor().view());
        let price = atoms.prices(objective).into_iter().fold(f64::INFINITY, f64::min);
        monitor.report(Progress::default().objective(value));
        if (price - last_price).abs() < settings.tolerance || monitor.limit().is_some() {
            break;
        }
        last_price = price;

        let lanczos = Lanczos::new().seed(settings.seed).max_steps(LANCZOS_STEPS);
        let pair = lanczos.eigenpair(&gradient_operator(objective, 0.0), End::Smallest);
        if !pair.value.is_finite() {
            break;
        }
        // Any interior point may start the weights. This one gives the new atom an equal share.
        let share = ((atoms.weights.len() + 1) as f64).recip();
        vector::scale(&mut atoms.weights, 1.0 - share);
        atoms.weights.push(share * trace);
        atoms.vectors = atoms.vectors.with_column(&pair.vector);
        reweigh(objective, &mut atoms, trace, inner_steps, monitor);
        monitor.count(1);
    }
    (atoms.factor(), monitor.limit())
}

/// Exponentiated gradient with the step size `√(2 ln J) / (L√i)`, which leaves the best weights
/// that it met. The Lipschitz constant `L` is the largest slope so far.
fn reweigh(
    objective: &mut dyn Objective,
    atoms: &mut Atoms,
    trace: f64,
    steps: usize,
    monitor: &Monitor,
) {
    let reach = (2.0 * (atoms.weights.len() as f64).ln()).sqrt();
    let (mut lipschitz, mut best) = (f64::MIN_POSITIVE, (f64::INFINITY, atoms.weights.clone()));
    for step in (1..=steps).take_while(|_| monitor.limit().is_none()) {
        let value = objective.evaluate(atoms.factor().view());
        if value < best.0 {
            best = (value, atoms.weights.clone());
        }
        let slopes = atoms.prices(objective);
        lipschitz = lipschitz.max(vector::max_abs(&slopes));
        let size = reach / (step as f64).sqrt();
        for (weight, slope) in atoms.weights.iter_mut().zip(slopes) {
            *weight *= (-size * slope / lipschitz).exp();
        }
        let total: f64 = atoms.weights.iter().sum();
        vector::scale(&mut atoms.weights, trace / total);
    }
    atoms.weights = best.1;
}
