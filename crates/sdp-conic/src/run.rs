//! One conic solve from its start to its status.

use sdp_core::algorithm::{Monitor, require_memory};
use sdp_core::{Error, Measures, Method, Result, Settings, Status};

use crate::{Cone, ConicJudge, ConicPoint, ConicProblem, ConicSolution, Ray};

/// A problem whose data and cones take fewer multiply-adds than this to go through is cheap.
const CHEAP_WORK: f64 = 2e4;
/// A cheap problem is solved on to this share of the tolerance. Where the objective is flat, `x` is
/// only as accurate as the root of the gap, and people compare the digits of `x`.
const CHEAP_SHARE: f64 = 1e-5;
/// No method is asked to go on below this error, where rounding takes over.
const FINEST_AIM: f64 = 1e-10;
/// The extra accuracy may take this many times the iterations that the tolerance took.
const OVERTIME: usize = 3;

/// Another statement of a problem, whose answers map back.
pub trait Reformulation: Sync {
    /// The new problem.
    fn problem(&self) -> &ConicProblem;

    /// A point of the new problem as one of the old.
    fn restore(&self, point: ConicPoint) -> ConicPoint;

    /// A ray of the new problem as one of the old, which may be of the other kind.
    fn restore_ray(&self, ray: Ray) -> Ray;

    /// A point of the old problem, such as a warm start, as one of the new.
    fn reduce(&self, point: &ConicPoint) -> ConicPoint;
}

/// An algorithm's link to the user's problem: it keeps the limits and turns points into solutions.
///
/// The algorithm works on [`problem`](Self::problem), which may be a [`Reformulation`], and passes
/// points of that problem. They are mapped back and judged on the user's data.
pub struct ConicRun<'a> {
    /// The clock, the iteration count and the progress observer.
    pub monitor: Monitor,
    user: &'a ConicProblem,
    settings: &'a Settings,
    judge: &'a ConicJudge<'a>,
    forms: Vec<&'a dyn Reformulation>,
    record: Record,
}

/// What the points so far have shown.
#[derive(Default)]
struct Record {
    warm_start: Option<ConicPoint>,
    /// The best point within the tolerance.
    optimal: Option<(ConicPoint, Measures)>,
    /// Whether some point met the constraints to the tolerance.
    held_feasible: bool,
    /// The iteration at which the tolerance was first met.
    met_at: usize,
}

impl ConicRun<'_> {
    /// Validates the input and calls `algorithm` within the thread budget.
    ///
    /// # Errors
    ///
    /// The settings or the warm start are invalid, or the algorithm refuses.
    pub fn start(
        problem: &ConicProblem,
        settings: &Settings,
        warm_start: Option<&ConicPoint>,
        method: Method,
        algorithm: impl FnOnce(&mut ConicRun<'_>) -> Result<ConicSolution> + Send,
    ) -> Result<ConicSolution> {
        let monitor = Monitor::new(settings, method);
        settings.validate_for(method)?;
        if settings.warm_start.is_some() {
            let cause = "a conic problem starts from a conic point, not from the settings' one";
            return Err(Error::InvalidPoint(cause.to_owned()));
        }
        warm_start.iter().try_for_each(|point| point.validate(problem))?;
        let judge = &ConicJudge::new(problem).with_threads(settings.threads);
        settings.threads.install(|| {
            let record = Record { warm_start: warm_start.cloned(), ..Record::default() };
            let (user, forms) = (problem, Vec::new());
            algorithm(&mut ConicRun { monitor, user, settings, judge, forms, record })
        })
    }
}

impl<'a> ConicRun<'a> {
    /// Calls `algorithm` on a reformulation of the present problem.
    pub fn through<R>(
        &mut self,
        form: &dyn Reformulation,
        algorithm: impl FnOnce(&mut ConicRun<'_>) -> R,
    ) -> R {
        let mut inner = ConicRun {
            monitor: self.monitor.clone(),
            forms: self.forms.iter().copied().chain([form]).collect(),
            record: std::mem::take(&mut self.record),
            ..*self
        };
        let outcome = algorithm(&mut inner);
        (self.monitor, self.record) = (inner.monitor, inner.record);
        outcome
    }

    /// The problem to work on.
    pub fn problem(&self) -> &'a ConicProblem {
        self.forms.last().map_or(self.user, |form| form.problem())
    }

    /// The user's settings.
    pub fn settings(&self) -> &'a Settings {
        self.settings
    }

    /// The point to start from, if the user gave one.
    pub fn warm_start(&self) -> Option<ConicPoint> {
        let given = self.record.warm_start.clone()?;
        Some(self.forms.iter().fold(given, |point, form| form.reduce(&point)))
    }

    /// Replaces the warm start by a point of the user's problem, as after a stall.
    pub fn start_from(&mut self, point: ConicPoint) {
        self.record.warm_start = point.validate(self.user).is_ok().then_some(point);
    }

    /// The error that [`try_optimal`](Self::try_optimal) waits for: the tolerance, or less for a
    /// problem so small that more digits cost next to nothing.
    pub fn aim(&self) -> f64 {
        let cone_work = |cone: &Cone| match *cone {
            Cone::Psd(side) => (side as f64).powi(3),
            _ => cone.rows() as f64,
        };
        let quadratic = self.user.quadratic().map_or(0, |quadratic| quadratic.values().len());
        let data = quadratic + self.user.matrix().values().len();
        let work = data as f64 + self.user.cones().iter().map(cone_work).sum::<f64>();
        let tolerance = self.settings.tolerance;
        if work < CHEAP_WORK {
            tolerance.min(FINEST_AIM.max(CHEAP_SHARE * tolerance))
        } else {
            tolerance
        }
    }

    /// Checks that the method may plan to use this many bytes.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfMemory`], with both figures.
    pub fn reserve(&self, bytes: u64) -> Result<()> {
        require_memory(bytes, self.monitor.method(), self.settings)
    }

    /// The measures that a point earns if `s` and `y` lie in their cones. It costs one pass over
    /// the data, and suits progress reports and the choice of a best point.
    pub fn estimate(&self, point: ConicPoint) -> Measures {
        self.judge.measure_within_cones(&self.restore(point))
    }

    /// The solution if the method may stop at this point, else the point's
    /// [`estimate`](Self::estimate). Only a point that passes costs a factorisation of each matrix.
    pub fn try_optimal(&mut self, point: ConicPoint) -> Result<ConicSolution, Measures> {
        let point = self.restore(point);
        let estimate = self.judge.measure_within_cones(&point);
        self.record.held_feasible |=
            estimate.infeasibility.is_some_and(|error| error <= self.settings.tolerance);
        let held = self.record.optimal.as_ref().map(|(_, measures)| measures.largest_error());
        if estimate.are_within(held.unwrap_or(self.settings.tolerance)) {
            let (point, measures) = self.measured(point);
            self.keep_if_optimal(point, measures);
        }
        let is_late = self.monitor.iterations() > (1 + OVERTIME) * (self.record.met_at + 10);
        let aim = self.aim();
        match self.record.optimal.take_if(|(_, measures)| is_late || measures.are_within(aim)) {
            Some((point, measures)) => Ok(self.pack(Status::Optimal, point, measures)),
            None => Err(estimate),
        }
    }

    /// The solution if the ray proves its claim. A ray yields to a point that contradicts it.
    pub fn try_ray(&mut self, ray: Ray) -> Option<ConicSolution> {
        if self.record.optimal.is_some() {
            return None;
        }
        let ray = self.forms.iter().rev().fold(ray, |ray, form| form.restore_ray(ray));
        let status = match ray {
            Ray::Infeasible(_) if self.record.held_feasible => return None,
            Ray::Infeasible(_) => Status::Infeasible,
            Ray::Unbounded(_) => Status::Unbounded,
        };
        Some(self.pack(status, self.judge.accepted(&ray)?, Measures::default()))
    }

    /// Ends with the method's last point, and the `limit` that stopped it if one did. The result is
    /// `optimal` if this or an earlier point is, unless the solve was interrupted.
    pub fn finish(&mut self, limit: Option<Status>, point: ConicPoint) -> ConicSolution {
        let (point, measures) = self.measured(self.restore(point));
        let last = self.keep_if_optimal(point, measures);
        let status = match limit {
            Some(Status::Interrupted) => Status::Interrupted,
            _ if self.record.optimal.is_some() => Status::Optimal,
            Some(limit @ (Status::TimeLimit | Status::IterationLimit)) => limit,
            _ => Status::Stalled,
        };
        let (point, measures) = self.record.optimal.take().or(last).unwrap_or_default();
        self.pack(status, point, measures)
    }

    fn restore(&self, point: ConicPoint) -> ConicPoint {
        self.forms.iter().rev().fold(point, |point, form| form.restore(point))
    }

    /// The point moved into its cones, or the origin if the method broke down, with its measures.
    fn measured(&self, mut point: ConicPoint) -> (ConicPoint, Measures) {
        if point.validate(self.user).is_err() {
            point = ConicPoint::zero(self.user);
        }
        self.judge.project(&mut point);
        let measures = self.judge.measure_within_cones(&point);
        (point, measures)
    }

    /// Gives the point back unless it is the best optimal one so far.
    fn keep_if_optimal(
        &mut self,
        point: ConicPoint,
        measures: Measures,
    ) -> Option<(ConicPoint, Measures)> {
        let held = self.record.optimal.as_ref().map(|(_, held)| held.largest_error());
        if !measures.are_within(held.unwrap_or(self.settings.tolerance)) {
            return Some((point, measures));
        }
        if held.is_none() {
            self.record.met_at = self.monitor.iterations();
        }
        self.record.optimal = Some((point, measures));
        None
    }

    fn pack(&self, status: Status, point: ConicPoint, measures: Measures) -> ConicSolution {
        ConicSolution {
            status,
            method: self.monitor.method(),
            algorithm: self.monitor.algorithm(),
            tolerance: self.settings.tolerance,
            point,
            measures,
            iterations: self.monitor.iterations(),
            seconds: self.monitor.seconds(),
            notices: Vec::new(),
        }
    }
}
