//! Matrix generation against closed forms.

use faer::Mat;
use sdp_core::{Cone, Error, Matrix, Problem, Settings, Status};
use sdp_linalg::{Factor, FactorRef, Threads, dense, random};
use sdp_matgen::{Master, MatGen, Objective, Trace};

/// The paper's problem (2.19), `‖K − X‖² + δ‖Xe − e‖²`.
struct Normalization {
    affinities: Mat<f64>,
    penalty: f64,
    trace: Trace,
    gradient: Mat<f64>,
}

impl Normalization {
    fn random(side: usize, penalty: f64, trace: Trace, seed: u64) -> Self {
        let gram =
            Factor::random(side, side, &mut random::seeded(seed)).view().to_dense(Threads::ONE);
        let affinities = Mat::from_fn(side, side, |i, j| gram[(i, j)] / side as f64);
        Self { gradient: gram, affinities, penalty, trace }
    }
}

impl Objective for Normalization {
    fn side(&self) -> usize {
        self.affinities.nrows()
    }

    fn evaluate(&mut self, factor: FactorRef<'_>) -> f64 {
        let x = factor.to_dense(Threads::ONE);
        let excess: Vec<f64> = x.col_iter().map(|column| column.sum() - 1.0).collect();
        let miss = x - &self.affinities;
        let entry =
            |i: usize, j: usize| 2.0 * miss[(i, j)] + self.penalty * (excess[i] + excess[j]);
        self.gradient = Mat::from_fn(excess.len(), excess.len(), entry);
        miss.squared_norm_l2() + self.penalty * excess.iter().map(|e| e * e).sum::<f64>()
    }

    fn gradient_times(&self, block: FactorRef<'_>, out: &mut [f64]) {
        let image =
            dense::product(block.as_mat().transpose(), self.gradient.as_ref(), Threads::ONE);
        out.iter_mut()
            .enumerate()
            .for_each(|(k, out)| *out = image[(k % block.rank(), k / block.rank())]);
    }

    fn trace(&self) -> Trace {
        self.trace
    }
}

/// The PSD matrix of this trace nearest to `matrix`: its eigenvalues projected onto the simplex.
fn nearest(matrix: &Mat<f64>, trace: f64) -> Mat<f64> {
    let mut eigen = dense::eigen(matrix.as_ref(), Threads::ONE).unwrap();
    let level_of =
        |count| (eigen.values.iter().rev().take(count).sum::<f64>() - trace) / count as f64;
    let level = (1..=matrix.nrows()).map(level_of).fold(f64::MIN, f64::max);
    eigen.values.iter_mut().for_each(|value| *value -= level);
    eigen.positive_factor().view().to_dense(Threads::ONE)
}

#[test]
fn the_papers_penalty_reaches_the_closed_form() {
    let mut objective = Normalization::random(50, 1e3, Trace::Fixed(5.0), 0);
    let centre = Mat::from_fn(50, 50, |i, j| f64::from(i == j) - 0.02);
    let centred = &centre * &objective.affinities * &centre;
    let exact = nearest(&centred, 4.0) + Mat::full(50, 50, 0.02);
    let optimum = (exact - &objective.affinities).squared_norm_l2();

    let solution =
        sdp_matgen::minimize(&mut objective, &Settings::default().tolerance(1e-3)).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!((solution.objective() - optimum).abs() < 1e-3 * optimum && solution.bound() <= optimum);
}

#[test]
fn the_gap_covers_the_true_error_at_every_iteration() {
    for (master, seed) in
        [(Master::Span, 1), (Master::Span, 2), (Master::Weights, 3), (Master::Weights, 4)]
    {
        let mut objective = Normalization::random(12, 0.0, Trace::Fixed(3.0), seed);
        let optimum =
            (nearest(&objective.affinities, 3.0) - &objective.affinities).squared_norm_l2();
        let own_trace = objective.affinities.diagonal().column_vector().sum();
        for (trace, optimum) in [(Trace::Fixed(3.0), optimum), (Trace::Bounded(own_trace), 0.0)] {
            objective.trace = trace;
            for limit in [0, 1, 2, 4, 5000] {
                let settings = Settings::default().tolerance(1e-2).iteration_limit(limit);
                let solution =
                    MatGen::new().master(master).minimize(&mut objective, &settings).unwrap();
                let (error, gap) = (solution.objective() - optimum, solution.measures.gap.unwrap());
                assert!(solution.measures.bound_proved && solution.bound() <= optimum + 1e-12);
                assert!(error >= -1e-12 && gap * solution.objective().max(1.0) >= error - 1e-12);
                assert!(limit < 5000 || solution.status == Status::Optimal, "{master:?} {trace:?}");
            }
        }
    }
}

#[test]
fn the_span_gives_the_matrix_itself_to_many_digits() {
    let mut objective = Normalization::random(30, 0.0, Trace::Fixed(4.0), 5);
    let solution =
        sdp_matgen::minimize(&mut objective, &Settings::default().tolerance(1e-7)).unwrap();
    let x = solution.factor(0).unwrap().view().to_dense(Threads::ONE);
    assert_eq!(solution.status, Status::Optimal);
    // The function is strongly convex, so its gap bounds the squared distance.
    let miss = (x - nearest(&objective.affinities, 4.0)).squared_norm_l2();
    assert!(miss <= 1e-7 * solution.objective());
}

#[test]
fn solves_blocks_and_inequalities_with_no_trace_given() {
    // The least trace with X₀₁ ≥ 2 is 4, and the cheaper entry of the vector pays 0.5 for its 1.
    let cost = Matrix::identity(2) + Matrix::diagonal(&[3.0, 0.5]).in_block(1);
    let mut problem = Problem::minimize(cost).with_blocks([Cone::Psd(2), Cone::Nonnegative(2)]);
    problem.at_least(Matrix::entry(0, 1), 2.0).equal(Matrix::identity(2).in_block(1), 1.0);
    let settings = Settings::default().tolerance(1e-4);
    for master in [Master::Span, Master::Weights] {
        let solution = MatGen::new().master(master).solve(&problem, &settings).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert!((solution.objective() - 4.5).abs() < 2e-3);
    }
    assert!(matches!(
        sdp_matgen::solve(&problem, &settings.rank(1)),
        Err(Error::Unsupported { .. })
    ));
}
