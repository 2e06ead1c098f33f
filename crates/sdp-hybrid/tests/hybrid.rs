//! The hybrid method against closed forms.

use sdp_core::{Cancel, Cone, Error, Matrix, Part, Point, Problem, Settings, Status};
use sdp_hybrid::{Hybrid, Objective, Smoothing, Trace};
use sdp_linalg::faer::Mat;
use sdp_linalg::{Factor, FactorRef, Threads, dense, random};

/// `weight · ‖X + bI − target‖² + ridge · b²/2`, with `b` free if there is a ridge.
struct Nearest {
    target: Mat<f64>,
    weight: f64,
    trace: Trace,
    ridge: Option<f64>,
    offset: [f64; 1],
    gradient: Mat<f64>,
}

impl Nearest {
    /// A target with these eigenvalues and random eigenvectors.
    fn new(eigenvalues: &[f64], trace: Trace, seed: u64) -> Self {
        let side = eigenvalues.len();
        let noise = Factor::random(side, side, &mut random::seeded(seed));
        let axes = dense::eigen(noise.view().to_dense(Threads::ONE).as_ref(), Threads::ONE)
            .unwrap()
            .vectors;
        let entry = |i, j| (0..side).map(|k| axes[(i, k)] * eigenvalues[k] * axes[(j, k)]).sum();
        let (target, gradient) = (Mat::from_fn(side, side, entry), Mat::zeros(side, side));
        Self { target, weight: 1.0, trace, ridge: None, offset: [0.0], gradient }
    }

    fn offset_slope(&self) -> f64 {
        let along: f64 = (0..self.side()).map(|i| self.gradient[(i, i)]).sum();
        along + self.ridge.unwrap_or(0.0) * self.offset[0]
    }
}

impl Objective for Nearest {
    fn side(&self) -> usize {
        self.target.nrows()
    }

    fn evaluate(&mut self, factor: FactorRef<'_>) -> f64 {
        let (x, side, [offset]) = (factor.to_dense(Threads::ONE), self.side(), self.offset);
        let residual = |i, j| x[(i, j)] + offset * f64::from(i == j) - self.target[(i, j)];
        self.gradient = Mat::from_fn(side, side, |i, j| 2.0 * self.weight * residual(i, j));
        self.gradient.squared_norm_l2() / (4.0 * self.weight)
            + 0.5 * self.ridge.unwrap_or(0.0) * offset * offset
    }

    fn gradient_times(&self, block: FactorRef<'_>, out: &mut [f64]) {
        let product = dense::product(self.gradient.as_ref(), block.as_mat(), Threads::ONE);
        out.copy_from_slice(Factor::from_mat(product.as_ref()).as_slice());
    }

    fn trace(&self) -> Trace {
        self.trace
    }

    fn free_variables(&mut self) -> &mut [f64] {
        &mut self.offset[..usize::from(self.ridge.is_some())]
    }

    fn free_gradient(&self, out: &mut [f64]) {
        out.fill(self.offset_slope());
    }

    fn free_gap(&self) -> Option<f64> {
        self.ridge.map(|ridge| self.offset_slope().powi(2) / (2.0 * ridge))
    }
}

/// The nearest PSD matrix keeps 5, 3 and 1, at a squared distance of 4 + 1 + 0.25.
const SPECTRUM: [f64; 7] = [5.0, 3.0, 1.0, 0.0, -0.5, -1.0, -2.0];

#[test]
fn the_gap_covers_the_true_error_at_every_iteration() {
    // A trace of 4 takes 2 off the two largest eigenvalues and drops the third.
    for (trace, optimum) in [(Trace::Bounded(9.0), 5.25), (Trace::Fixed(4.0), 14.25)] {
        for (seed, limit) in (0..6).flat_map(|seed| [0, 1, 2, 3, 100].map(|limit| (seed, limit))) {
            let settings = Settings::default().seed(seed).iteration_limit(limit);
            let solution =
                sdp_hybrid::minimize(&mut Nearest::new(&SPECTRUM, trace, seed), &settings).unwrap();
            let error = solution.objective() - optimum;
            assert!(solution.measures.bound_proved && solution.bound() <= optimum + 1e-12);
            assert!(
                error >= -1e-12
                    && solution.measures.gap.unwrap() * solution.objective() >= error - 1e-12
            );
            assert!(limit < 100 || solution.status == Status::Optimal, "{solution:?}");
        }
    }
}

#[test]
fn units_do_not_matter_and_an_unknown_trace_proves_nothing() {
    for (weight, columns) in [(1e-12, 1), (1.0, 4), (1e12, 1)] {
        let mut objective = Nearest { weight, ..Nearest::new(&SPECTRUM, Trace::Unknown, 1) };
        let solution =
            Hybrid::new().columns(columns).minimize(&mut objective, &Settings::default()).unwrap();
        assert_eq!((solution.status, solution.rank()), (Status::Optimal, Some(3)));
        assert!(
            (solution.objective() / weight - 5.25).abs() < 1e-4 && !solution.measures.bound_proved
        );
    }
}

#[test]
fn finds_optima_at_zero_and_inside_the_cone() {
    for (spectrum, optimum) in [([-1.0, -2.0, -3.0], 14.0), ([1.0, 2.0, 3.0], 0.0)] {
        let mut objective = Nearest::new(&spectrum, Trace::Unknown, 2);
        let solution = sdp_hybrid::minimize(&mut objective, &Settings::default()).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert!((solution.objective() - optimum).abs() < 1e-8);
    }
}

#[test]
fn a_rank_limit_gives_the_truncated_spectrum_and_warm_starts_the_next() {
    let mut objective = Nearest::new(&SPECTRUM, Trace::Bounded(9.0), 3);
    let mut settings = Settings::default();
    for (rank, status, value) in
        [(1, Status::Converged, 15.25), (2, Status::Converged, 6.25), (4, Status::Optimal, 5.25)]
    {
        let solution = sdp_hybrid::minimize(&mut objective, &settings.clone().rank(rank)).unwrap();
        assert_eq!(solution.status, status);
        assert!((solution.objective() - value).abs() < 1e-6 && solution.bound() <= 5.25);
        settings = settings.warm_start(solution);
    }
    assert_eq!(sdp_hybrid::minimize(&mut objective, &settings).unwrap().iterations, 0);
}

#[test]
fn free_variables_move_with_the_factor() {
    // With b = −1 only the eigenvalue −3 is left to miss: (b + 3)² + 2b² is least there.
    let mut objective =
        Nearest { ridge: Some(4.0), ..Nearest::new(&[2.0, 1.0, -3.0], Trace::Bounded(6.0), 4) };
    let solution = sdp_hybrid::minimize(&mut objective, &Settings::default()).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!((objective.offset[0] + 1.0).abs() < 1e-3 && solution.bound() <= 6.0);
}

/// `|X − 2| + X/2` for a 1 × 1 matrix, with Huber's function for the absolute value.
struct Kink {
    width: f64,
    x: f64,
    knows_dual: bool,
}

impl Kink {
    fn slope(&self) -> f64 {
        ((self.x - 2.0) / self.width).clamp(-1.0, 1.0)
    }
}

impl Objective for Kink {
    fn side(&self) -> usize {
        1
    }

    fn evaluate(&mut self, factor: FactorRef<'_>) -> f64 {
        self.x = factor.trace();
        self.slope() * (self.x - 2.0 - 0.5 * self.width * self.slope()) + 0.5 * self.x
    }

    fn gradient_times(&self, block: FactorRef<'_>, out: &mut [f64]) {
        out.iter_mut().zip(block.as_slice()).for_each(|(out, x)| *out = (self.slope() + 0.5) * x);
    }

    fn smoothing(&self) -> Option<Smoothing> {
        let miss = self.x - 2.0;
        Some(Smoothing::new(miss.abs() + 0.5 * self.x, miss.abs() - self.slope() * miss))
    }

    fn lower_bound(&self, _lowest: f64) -> Option<f64> {
        // |X − 2| ≥ u(X − 2) for |u| ≤ 1, which leaves −2u wherever u + 1/2 ≥ 0.
        self.knows_dual.then(|| -2.0 * self.slope().max(-0.5))
    }

    fn sharpen(&mut self) -> bool {
        self.width *= 0.2;
        true
    }
}

#[test]
fn smoothing_is_counted_and_sharpened_away() {
    for knows_dual in [false, true] {
        let mut objective = Kink { width: 1.0, x: 0.0, knows_dual };
        let solution = sdp_hybrid::minimize(&mut objective, &Settings::default()).unwrap();
        assert_eq!(
            (solution.status, solution.measures.bound_proved),
            (Status::Optimal, knows_dual)
        );
        assert!((1.0..1.0 + 2e-5).contains(&solution.objective()));
    }
}

#[test]
fn a_tolerance_below_rounding_ends() {
    let settings = Settings::default().tolerance(1e-300);
    let kinked =
        sdp_hybrid::minimize(&mut Kink { width: 1.0, x: 0.0, knows_dual: false }, &settings);
    let plain = sdp_hybrid::minimize(&mut Nearest::new(&SPECTRUM, Trace::Unknown, 0), &settings);
    assert_eq!([kinked.unwrap().status, plain.unwrap().status], [Status::Stalled; 2]);
}

#[test]
fn cancelling_in_mid_run_keeps_a_true_bound() {
    for moment in 0..3 {
        let cancel = Cancel::default();
        let settings = Settings::default().cancel(cancel.clone()).on_progress(move |progress| {
            if progress.iterations == moment {
                cancel.cancel();
            }
        });
        let mut objective = Nearest::new(&SPECTRUM, Trace::Bounded(9.0), 5);
        let solution = sdp_hybrid::minimize(&mut objective, &settings).unwrap();
        assert!(solution.status == Status::Interrupted && solution.bound() <= 5.25 + 1e-12);
    }
}

#[test]
fn refuses_bad_input_and_obeys_cancellation() {
    let attempt = |trace, settings: Settings| {
        sdp_hybrid::minimize(&mut Nearest::new(&SPECTRUM, trace, 0), &settings)
    };
    let misfit = Settings::default().warm_start(Point::primal(vec![Part::zero(Cone::Psd(2))]));
    assert!(matches!(attempt(Trace::Unknown, misfit), Err(Error::InvalidPoint(_))));
    assert!(matches!(
        attempt(Trace::Fixed(0.0), Settings::default()),
        Err(Error::InvalidSetting { .. })
    ));
    assert!(matches!(
        attempt(Trace::Unknown, Settings::default().epsilon(0.1)),
        Err(Error::Unsupported { .. })
    ));
    let cancel = Cancel::default();
    cancel.cancel();
    assert_eq!(
        attempt(Trace::Unknown, Settings::default().cancel(cancel)).unwrap().status,
        Status::Interrupted
    );
}

#[test]
fn solves_linear_problems_of_every_shape() {
    let mut theta = Problem::maximize(Matrix::outer(1.0, &[1.0; 5]));
    theta.equal(Matrix::identity(5), 1.0);
    for i in 0..5 {
        theta.equal(Matrix::entry(i, (i + 1) % 5), 0.0);
    }
    // X₀₀ + X₁₁ ≥ 2·X₀₁ = 2 with X₀₀ ≤ 1/2 gives 2.5, and the vector adds 3.
    let cost = Matrix::identity(2) + Matrix::diagonal(&[1.0, 2.0]).in_block(1);
    let mut mixed = Problem::minimize(cost).with_blocks([Cone::Psd(2), Cone::Nonnegative(2)]);
    mixed.equal(Matrix::entry(0, 1), 1.0).at_most(Matrix::entry(0, 0), 0.5);
    mixed.at_least(Matrix::identity(2).in_block(1), 3.0);
    let mut infeasible = Problem::maximize(Matrix::identity(2));
    infeasible.equal(Matrix::identity(2), 1.0).equal(Matrix::entry(0, 1), 1.0);
    let mut unbounded = Problem::maximize(Matrix::identity(2));
    unbounded.equal(Matrix::entry(0, 0), 1.0);

    let settings = Settings::default();
    for (problem, optimum) in [(&theta, 5f64.sqrt()), (&mixed, 5.5)] {
        let solution = sdp_hybrid::solve(problem, &settings).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert!((solution.objective() - optimum).abs() < 1e-4 * optimum);
        let again = sdp_hybrid::solve(problem, &settings.clone().warm_start(&solution)).unwrap();
        assert!(again.status == Status::Optimal && again.iterations < solution.iterations);
    }
    assert_eq!(sdp_hybrid::solve(&infeasible, &settings).unwrap().status, Status::Infeasible);
    assert_eq!(sdp_hybrid::solve(&unbounded, &settings).unwrap().status, Status::Unbounded);
}

#[test]
fn small_units_are_seen_in_any_column() {
    for column in 0..16 {
        let mut objective = Nearest::new(&[0.0; 16], Trace::Unknown, 1);
        (objective.target[(column, column)], objective.weight) = (1.0, 1e-8);
        let solution = sdp_hybrid::minimize(&mut objective, &Settings::default()).unwrap();
        assert!(solution.objective() < 1e-12, "{column}: {}", solution.objective());
    }
}
