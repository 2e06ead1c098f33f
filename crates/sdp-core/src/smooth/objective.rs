//! A smooth convex function of `X = VVᵀ`.

use sdp_linalg::FactorRef;

/// What is known of, or asked of, the trace of `X`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Trace {
    /// Nothing. The bound then uses the trace of the iterate, and is not proved.
    #[default]
    Unknown,
    /// Some minimiser has at most this trace. It is a promise for the bound, not a constraint.
    Bounded(f64),
    /// The constraint `Tr X = k`.
    Fixed(f64),
}

/// How a smoothed function stands to the true one at the current point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Smoothing {
    /// The true function's value, which is reported as the objective.
    pub value: f64,
    /// How far below `value` a plane with the smoothed gradient must pass to lie under the true
    /// function everywhere.
    pub error: f64,
}

impl Smoothing {
    /// Where the smoothed function never exceeds the true one, their difference is a valid `error`.
    pub fn new(value: f64, error: f64) -> Self {
        Self { value, error }
    }
}

/// A convex, differentiable `f(X)` to minimise over `X ⪰ 0`, reached only through factors of `X`.
///
/// [`evaluate`](Self::evaluate) moves to a point, and the other methods speak of that point. Three
/// methods are required. The others add a trace, a bound, smoothing, free variables and
/// preconditioning.
pub trait Objective: Send {
    /// The side of `X`.
    fn side(&self) -> usize;

    /// Moves to `X = VVᵀ` and returns `f(X)`. The factor has at least one column and may be zero.
    /// A value that is not finite marks a point to keep away from.
    fn evaluate(&mut self, factor: FactorRef<'_>) -> f64;

    /// Overwrites `out` with `∇f(X) · block`, row by row. The gradient is the symmetric one, and
    /// the block may have any number of columns.
    fn gradient_times(&self, block: FactorRef<'_>, out: &mut [f64]);

    /// Returns `f(VVᵀ)` and writes `∇f · V`, half the gradient in `V`. Override it if one pass
    /// does both.
    fn evaluate_with_gradient(&mut self, factor: FactorRef<'_>, out: &mut [f64]) -> f64 {
        let value = self.evaluate(factor);
        self.gradient_times(factor, out);
        value
    }

    /// The trace. A bound may improve from one point to the next; a fixed trace may not change.
    fn trace(&self) -> Trace {
        Trace::Unknown
    }

    /// A lower bound on the true optimum from the function's own dual, given that
    /// `λmin(∇f) ≥ lowest` here. It replaces the general bound, so it must close the gap at the
    /// optimum, and account for any smoothing and free variables itself.
    fn lower_bound(&self, lowest: f64) -> Option<f64> {
        let _ = lowest;
        None
    }

    /// The true function at this point, if `f` is a smoothed stand-in for it.
    fn smoothing(&self) -> Option<Smoothing> {
        None
    }

    /// Smooths less, and returns whether it could. It is called once the smoothing error is the
    /// larger part of the gap.
    fn sharpen(&mut self) -> bool {
        false
    }

    /// Unconstrained variables that `f` also depends on, jointly convex with `X`, such as biases.
    /// A solve starts from the values here and leaves its answer here.
    fn free_variables(&mut self) -> &mut [f64] {
        &mut []
    }

    /// Overwrites `out` with the gradient in the free variables.
    fn free_gradient(&self, out: &mut [f64]) {
        out.fill(0.0);
    }

    /// What the free variables add to the gap. If they have gradient `g`, and `f − μ‖b‖²/2` is
    /// still convex, it is `‖g‖²/2μ`. Without it, no bound is proved beside free variables.
    fn free_gap(&self) -> Option<f64> {
        None
    }

    /// Overwrites `out` with positive estimates of the second derivative of `f(VVᵀ)` in each entry
    /// of `V`, row by row, and then in each free variable. It only affects speed, and only the
    /// ratios matter. The columns of `factor` are orthogonal.
    fn curvature(&self, factor: FactorRef<'_>, out: &mut [f64]) {
        let _ = factor;
        out.fill(1.0);
    }
}
