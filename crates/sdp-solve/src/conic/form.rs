//! The primal and the dual statement of a conic problem, each without its cheap equalities.

use std::borrow::Cow;

use sdp_conic::{ConicPoint, ConicProblem, Ray, Reformulation};

use super::dual::Dualization;
use super::substitution::Substitution;

/// A round halves a chain of equalities, and modelling layers nest only a few definitions.
const MOST_ROUNDS: usize = 8;

/// One change of a problem, with the way back.
pub(super) trait Step: Sync {
    fn restore(&self, point: ConicPoint) -> ConicPoint;
    fn restore_ray(&self, ray: Ray) -> Ray;
    fn reduce(&self, point: &ConicPoint) -> ConicPoint;
}

/// A problem after some steps.
pub(super) struct Form<'a> {
    /// How a notice calls it.
    pub(super) name: &'static str,
    problem: Cow<'a, ConicProblem>,
    steps: Vec<Box<dyn Step>>,
}

/// The primal form, and the dual one if the cones allow it.
pub(super) fn both(problem: &ConicProblem) -> Vec<Form<'_>> {
    [Some(Form::primal(problem)), Form::dual(problem)].into_iter().flatten().collect()
}

impl<'a> Form<'a> {
    /// The user's variables. They are few where the problem is a linear matrix inequality.
    fn primal(problem: &'a ConicProblem) -> Self {
        Self { name: "primal", problem: Cow::Borrowed(problem), steps: Vec::new() }.substituted()
    }

    /// The multipliers as variables. Where a cone's rows are just variables, substitution leaves
    /// one multiplier for each constraint on that matrix variable.
    fn dual(problem: &ConicProblem) -> Option<Self> {
        let (step, dual) = Dualization::new(problem)?;
        let form = Self { name: "dual", problem: Cow::Owned(dual), steps: vec![Box::new(step)] };
        Some(form.substituted())
    }

    fn substituted(mut self) -> Self {
        for _ in 0..MOST_ROUNDS {
            let Some((step, smaller)) = Substitution::new(&self.problem) else { break };
            self.steps.push(Box::new(step));
            self.problem = Cow::Owned(smaller);
        }
        self
    }
}

impl Reformulation for Form<'_> {
    fn problem(&self) -> &ConicProblem {
        &self.problem
    }

    fn restore(&self, point: ConicPoint) -> ConicPoint {
        self.steps.iter().rev().fold(point, |point, step| step.restore(point))
    }

    fn restore_ray(&self, ray: Ray) -> Ray {
        self.steps.iter().rev().fold(ray, |ray, step| step.restore_ray(ray))
    }

    fn reduce(&self, point: &ConicPoint) -> ConicPoint {
        self.steps.iter().fold(point.clone(), |point, step| step.reduce(&point))
    }
}
