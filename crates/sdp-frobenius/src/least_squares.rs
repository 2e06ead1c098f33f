//! The nearest positive semidefinite matrix under linear constraints.

use faer::MatRef;

use crate::{Blocks, Frobenius};
use sdp_core::algorithm::Run;
use sdp_core::{
    Cone, Error, Matrix, Measures, Method, Part, Point, Problem, Relation, Result, Sense, Settings,
    Solution, Status,
};

/// The least-squares SDP: minimise `½‖X − G‖²` over `X ⪰ 0` under linear constraints.
///
/// A solution's objective, bound and gap refer to that distance.
#[derive(Clone, Debug, PartialEq)]
pub struct LeastSquares {
    /// Maximising `G•X − ½‖X‖²` is the same problem: this one, perturbed with ε = 1.
    problem: Problem,
}

impl LeastSquares {
    /// The problem for the target `G`, as yet without constraints.
    pub fn new(target: Matrix) -> Self {
        Self { problem: Problem::maximize(target) }
    }

    /// The nearest correlation matrix: the one with a unit diagonal.
    pub fn correlation(target: MatRef<'_, f64>) -> Self {
        let mut problem = Self::new(Matrix::dense(target.to_owned()));
        for i in 0..target.nrows() {
            problem.constrain(Matrix::entry(i, i), Relation::Equal, 1.0);
        }
        problem
    }

    /// States the blocks of `X`, which is otherwise one PSD block just large enough for the data.
    #[must_use]
    pub fn with_blocks(self, blocks: impl IntoIterator<Item = Cone>) -> Self {
        Self { problem: self.problem.with_blocks(blocks) }
    }

    /// Adds `matrix • X  relation  rhs`.
    pub fn constrain(&mut self, matrix: Matrix, relation: Relation, rhs: f64) -> &mut Self {
        self.problem.constrain(matrix, relation, rhs);
        self
    }
}

impl Frobenius<'_, '_> {
    /// Runs `iterate` on a least-squares problem.
    ///
    /// # Errors
    ///
    /// As [`solve`](Self::solve), or ε is given.
    pub fn nearest(
        problem: &LeastSquares,
        settings: &Settings,
        method: Method,
        iterate: fn(Frobenius<'_, '_>) -> Solution,
    ) -> Result<Solution> {
        if let Some(value) = settings.epsilon {
            let expected = "left out of a least-squares problem";
            return Err(Error::invalid_setting("epsilon", expected, value));
        }
        Run::start(&problem.problem, settings, method, |run| Frobenius::launch(run, true, iterate))
    }
}

/// The measures of an exact projection, which minimises the Lagrangian for its multipliers and so
/// gives a lower bound. `weighted_residual` is `yᵀ(A(X) − c)`, and `scratch` is overwritten.
pub(crate) fn measure(
    run: &Run<'_>,
    parts: &[Part],
    (infeasibility, weighted_residual): (f64, f64),
    scratch: &mut Blocks,
) -> Measures {
    scratch.clear();
    scratch.add_parts(1.0, parts, run.settings().threads);
    scratch.add(-1.0, run.problem().cost());
    let objective = 0.5 * scratch.norm().powi(2);
    let mut measures = Measures::default();
    measures.objective = Some(objective);
    measures.bound = Some(objective + weighted_residual);
    measures.bound_proved = true;
    measures.gap =
        Some(weighted_residual.abs() / run.allowed_gap(objective) * run.settings().tolerance);
    measures.infeasibility = Some(infeasibility);
    measures.dual_infeasibility = Some(0.0);
    measures
}

/// The solution with these measures, which is optimal if they allow it.
pub(crate) fn finish(run: &Run<'_>, halt: Status, point: Point, measures: Measures) -> Solution {
    let tolerance = run.settings().tolerance;
    // Nothing was asked of this problem but its optimum.
    let claimed = if halt == Status::Converged { Status::Optimal } else { halt };
    let status = measures.award(claimed, Sense::Minimize, tolerance);
    Solution::new(status, point, measures, tolerance, &run.monitor)
}
