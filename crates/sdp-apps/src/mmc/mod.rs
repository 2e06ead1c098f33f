//! Xing's metric learning: each class drawn together, and the classes kept apart.
//!
//! With `d(i, j)² = (xᵢ − xⱼ)ᵀA(xᵢ − xⱼ)`, the metric `A ⪰ 0` minimises `Σ d(i, j)²` over the pairs
//! within a class, subject to `Σ d(i, j) ≥ 1` over the pairs across classes. Every pair counts
//! once. This is problem (4) of Laue, *A Hybrid Algorithm for Convex Semidefinite Optimization*,
//! ICML 2012, and [`quality`](crate::metric::quality) is that paper's measure `Q`.
//!
//! ```
//! use faer::Mat;
//! use sdp_apps::{Status, metric::quality, mmc::Mmc};
//! use sdp_linalg::Threads;
//!
//! // The class shows only in the difference of the two columns.
//! let labels: Vec<usize> = (0..30).map(|row| row % 2).collect();
//! let shift = |row: usize| labels[row] as f64 + 0.02 * (row % 7) as f64;
//! let points = Mat::from_fn(30, 2, |row, column| row as f64 + column as f64 * shift(row));
//! let metric = Mmc::new().fit(points.as_ref(), &labels)?;
//! assert_eq!(metric.summary.status, Status::Optimal);
//! assert_eq!(quality(metric.transform(points.as_ref())?.as_ref(), &labels, Threads::ONE)?, 1.0);
//! # Ok::<(), sdp_apps::Error>(())
//! ```
//!
//! # Method
//!
//! The hybrid algorithm minimises the Lagrangian, the paper's problem (5), on features whitened by
//! the similar pairs, whose sum has a closed form. The optimum has low rank, often near one, and
//! [`Settings::rank`] can limit it. If there are directions along which each class is a single
//! point, the optimum is zero, and the metric is the projection onto them.
//!
//! The bound follows from the Cauchy–Schwarz inequality and is proved up to 1,000 features. The gap is relative
//! to the objective, however small that is.
//!
//! # Cost
//!
//! An evaluation takes `O(n²r)` time at rank `r`, and an iteration `O(n²d)` more. Memory is
//! `O(nd + d²)`.

mod spread;

use std::ops::Range;

use faer::{Mat, MatRef};
use sdp_core::algorithm::Monitor;
use sdp_core::{Algorithm, Measures, Part, Point, Sense};
use sdp_linalg::{Factor, Threads, dense, vector};

use crate::builders::setting_builders;
use crate::error::require_method;
use crate::limits::Deadline;
use crate::metric::{Classes, Whitened, euclidean};
use crate::model::LinearMap;
use crate::nested::{proved, refuse_warm_start, relayed};
use crate::{Error, Method, Result, Settings, Status, Summary};
use spread::{SOFTENING, Spread};

/// Classes count as single points along a direction where they hold this share of the variance.
const COLLAPSED: f64 = 1e-13;

/// The parameters of Xing's metric learning.
#[derive(Clone, Debug)]
pub struct Mmc {
    settings: Settings,
}

/// A learned metric.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MmcResult {
    /// The map under which Euclidean distance is the learned one, widest output first. It is
    /// scaled so that the mean distance across classes, rather than their sum, is one.
    pub map: LinearMap,
    /// How the SDP was solved.
    pub summary: Summary,
}

impl MmcResult {
    /// Maps points into the learned space.
    ///
    /// # Errors
    ///
    /// As [`LinearMap::transform`].
    pub fn transform(&self, points: MatRef<'_, f64>) -> Result<Mat<f64>> {
        self.map.transform(points)
    }
}

impl Default for Mmc {
    fn default() -> Self {
        Self::new()
    }
}

setting_builders!(Mmc);

impl Mmc {
    /// The default tolerance. The metric's quality does not gain from a finer one.
    pub const TOLERANCE: f64 = 1e-3;
    /// The methods that it takes.
    pub const METHODS: &[Method] = &[Method::Auto, Method::Hybrid];

    /// The default parameters.
    pub fn new() -> Self {
        Self { settings: Settings::default().tolerance(Self::TOLERANCE) }
    }

    /// Sets the tolerance and the limits.
    ///
    /// The tolerance is replaced too; [`TOLERANCE`](Self::TOLERANCE) is the default one.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings }
    }

    /// Learns the metric from points, a row each, and their classes.
    ///
    /// # Errors
    ///
    /// A setting is out of range or does not apply, a cell is not finite, all rows are identical or
    /// of one class, or no two rows share a class.
    pub fn fit(&self, points: MatRef<'_, f64>, labels: &[usize]) -> Result<MmcResult> {
        let (settings, threads) = (&self.settings, self.settings.threads);
        settings.validate()?;
        require_method("mmc", settings.method, Self::METHODS)?;
        refuse_warm_start(settings)?;
        if settings.epsilon.is_some() {
            let cause = "the hybrid method has no perturbation".to_owned();
            return Err(Error::InvalidParameter { name: "epsilon", cause });
        }
        let mut monitor = Monitor::new(settings, Method::Hybrid);
        let classes = Classes::new(points, labels)?;
        if !Whitened::fits(points, &monitor) {
            let (map, summary) = euclidean(points, &monitor)?;
            return Ok(MmcResult { map, summary });
        }
        let clock = monitor.clone();
        threads.install(|| {
            let spans = classes.spans();
            let mut whitened = Whitened::new(classes.sorted(points).as_ref(), threads)?;
            let collapsed = whiten_classes(&mut whitened, &spans, threads)?;
            let mut spread = Spread::new(whitened.points.view(), &spans, Deadline::new(&clock), threads);
            // The objective for each unit of (mean similar d²) / (mean dissimilar d)².
            let unit = similar_pairs(&spans) / spread.pairs.powi(2);
            let mut notices = whitened.notices();
            let (mut factor, status, measures) = if collapsed.is_empty() {
                self.solve(&mut spread, unit, &mut monitor)?
            } else {
                notices.push(format!(
                    "each class is a single point along some directions ({}), so the optimum is zero \
                     and the metric keeps only those; it may not suit new rows",
                    collapsed.len()
                ));
                monitor.set_algorithm(Algorithm::ClosedForm);
                self.project(&mut spread, unit, &collapsed, &monitor)
            };
            let status = measures.award(status, Sense::Minimize, settings.tolerance);
            // Without time for the mean distance, the root of its mean square is near enough.
            let mapped = whitened.points.view().times(factor.as_mat(), threads);
            let typical = (2.0 * mapped.view().trace() / mapped.rows() as f64).sqrt();
            let distance = spread.best.map_or(typical, |best| best.1);
            vector::scale(factor.as_mut_slice(), distance.recip());
            let map = whitened.map(factor.view())?;
            let summary = Summary::new(status, measures, Some(factor.rank()), &monitor);
            Ok(MmcResult { map, summary: Summary { notices, ..summary } })
        })
    }

    fn solve(
        &self,
        spread: &mut Spread<'_>,
        unit: f64,
        monitor: &mut Monitor,
    ) -> Result<(Factor, Status, Measures)> {
        let tolerance = self.settings.tolerance;
        // The start is the discriminant direction, at its best length.
        let mut factor = Factor::from_fn(spread.points.rank(), 1, |i, _| f64::from(i == 0));
        let length = spread.mean_distance(factor.view());
        if length.is_nan() {
            monitor.set_algorithm(Algorithm::ClosedForm);
            return Ok((factor, monitor.limit().unwrap_or(Status::Stalled), Measures::default()));
        }
        let unscaled = factor.clone();
        factor.row_mut(0)[0] = length;
        // At its best length, a metric's Lagrangian is minus the reciprocal of its ratio. That
        // starts at −length², and the solver's gap is relative only where it is beyond −1.
        let objective = move |lagrangian: f64| -unit / lagrangian;
        let settings =
            relayed(monitor, objective).tolerance(0.9 * tolerance * (length * length).min(1.0));
        let start = Point::primal(vec![Part::Factor(factor)]);
        let (status, dual) = match sdp_hybrid::minimize(spread, &settings.warm_start(start)) {
            Ok(solution) => {
                monitor.count(solution.iterations);
                (solution.status, solution.measures)
            }
            // Time ran out during the first evaluation.
            Err(error) => (monitor.limit().ok_or(error)?, Measures::default()),
        };
        let (factor, distance) = spread.best.clone().unwrap_or((unscaled, length));
        let value = unit * factor.view().trace() / (distance - SOFTENING).powi(2);
        let bound = dual.bound.filter(|bound| *bound < 0.0).map(objective);
        let mut measures =
            proved(value, bound.unwrap_or(0.0), (1.0 - bound.unwrap_or(0.0) / value).abs());
        measures.bound_proved = dual.bound_proved || bound.is_none();
        Ok((factor, monitor.limit().filter(|_| !status.is_success()).unwrap_or(status), measures))
    }

    /// The projection onto the first coordinates, along which the similar pairs have these `squares`.
    fn project(
        &self,
        spread: &mut Spread<'_>,
        unit: f64,
        squares: &[f64],
        monitor: &Monitor,
    ) -> (Factor, Status, Measures) {
        let rank = squares.len().min(self.settings.rank.unwrap_or(usize::MAX));
        let factor = Factor::from_fn(spread.points.rank(), rank, |i, j| f64::from(i == j));
        let ratio =
            squares[..rank].iter().sum::<f64>() / spread.mean_distance(factor.view()).powi(2);
        let measures =
            if ratio.is_nan() { Measures::default() } else { proved(unit * ratio, 0.0, ratio) };
        (factor, monitor.limit().filter(|_| ratio.is_nan()).unwrap_or(Status::Stalled), measures)
    }
}

fn similar_pairs(classes: &[Range<usize>]) -> f64 {
    classes.iter().map(|class| class.len() as f64).map(|size| size * (size - 1.0) / 2.0).sum()
}

/// Makes the mean of `δδᵀ` over the similar pairs the identity. If it is singular, only turns its
/// null directions to the front, and returns its values along them.
fn whiten_classes(
    whitened: &mut Whitened,
    classes: &[Range<usize>],
    threads: Threads,
) -> Result<Vec<f64>> {
    // Over the pairs of a class, δδᵀ sums to the class's size times its scatter about its mean.
    let scatter = |whitened: &Whitened| {
        let mut centered = whitened.points.as_mat().to_owned();
        for class in classes {
            let size = class.len() as f64;
            for column in centered.subrows_mut(class.start, class.len()).col_iter_mut() {
                let mean = column.sum() / size;
                column.iter_mut().for_each(|x| *x = (*x - mean) * size.sqrt());
            }
        }
        dense::gram(centered.as_ref(), threads) / similar_pairs(classes)
    };
    let mut squares = whitened.rescale(scatter(whitened).as_ref(), |_, _| Some(1.0))?;
    squares.retain(|&square| square < COLLAPSED);
    if squares.is_empty() {
        // The second pass removes the first one's rounding. Its eigenvectors are arbitrary, so the
        // last turns the discriminant direction, now the widest, back to the front.
        for _ in 0..2 {
            whitened.rescale(scatter(whitened).as_ref(), |value, _| Some(value.sqrt().recip()))?;
        }
        let negated = -dense::gram(whitened.points.as_mat(), threads);
        whitened.rescale(negated.as_ref(), |_, _| Some(1.0))?;
    }
    Ok(squares)
}
