//! The predictor-corrector iteration.

use sdp_core::algorithm::{Presolved, Run};
use sdp_core::{Result, Solution, Status};

use crate::estimate::Estimate;
use crate::iterate::Iterate;
use crate::layout::Layout;
use crate::memory;
use crate::newton::{Direction, Newton};
use crate::referee::{Referee, Verdict};
use crate::schur::Schur;
use crate::split::Split;

pub(crate) fn solve(run: &mut Run<'_>, form: &Presolved) -> Result<Solution> {
    let (problem, settings) = (form.problem(), run.settings());
    let split = Split::new(problem);
    memory::require(Estimate::new(problem, &split).bytes, settings)?;
    let layout = Layout::new(problem, split, settings.threads);
    let space = &layout.space;
    // Only now is the size of a sparse factor known.
    let rest = crate::estimate::iterate_bytes(space.scalars().end as f64);
    let schur = Schur::new(space, |bytes| memory::require((rest + bytes) as u64, settings))?;

    let mut referee = Referee::new(&layout, form);
    let mut newton = Newton::new(&layout, schur);
    let mut directions = [Direction::zero(space), Direction::zero(space)];
    let mut iterate = Iterate::start(&layout, 1.0);
    loop {
        match referee.review(run, &iterate) {
            Verdict::Done(solution) => return Ok(*solution),
            Verdict::Stuck => break,
            Verdict::Continue => (),
        }
        if run.monitor.limit().is_some()
            || !newton.linearize(&iterate, &|| run.monitor.limit().is_some())
        {
            break;
        }
        let is_small = |errors: &[f64]| referee.is_negligible(run, &iterate, errors);
        let steps = predict_and_correct(&layout, &mut newton, &iterate, &mut directions, is_small);
        if !iterate.advance(space, &directions[0], steps) {
            break;
        }
        run.monitor.count(1);
    }
    Ok(match run.monitor.limit() {
        Some(status) => referee.finish(run, status),
        None => referee.any_ray(run).unwrap_or_else(|| referee.finish(run, Status::Stalled)),
    })
}

/// Leaves the direction to take in `directions[0]`, and returns the steps along it.
fn predict_and_correct(
    layout: &Layout,
    newton: &mut Newton<'_>,
    iterate: &Iterate,
    [best, trial]: &mut [Direction; 2],
    is_small: impl Fn(&[f64]) -> bool,
) -> [f64; 2] {
    let space = &layout.space;
    let now = iterate.complementarity();
    newton.solve(trial, iterate, (0.0, 1.0), None);
    let affine = trial.longest_steps(space, iterate, 1.0, 0.05);
    let shortest = affine[0].min(affine[1]);
    let ratio = (trial.complementarity(iterate, affine) / now).clamp(0.0, 1.0);
    let centring = ratio.powf((3.0 * shortest * shortest).max(1.0));

    newton.solve(best, iterate, (centring * now / iterate.order, 1.0), Some((trial, 1.0)));
    newton.refine(best, iterate, &is_small);
    let steps = best.longest_steps(space, iterate, 1.0 / 0.9, 0.01);
    let share = 0.9 + 0.09 * steps[0].min(steps[1]).min(1.0);
    steps.map(|step| (share * step).min(1.0))
}
