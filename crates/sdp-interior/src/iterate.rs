//! The primal-dual point, and how it starts and moves.

use sdp_linalg::vector;

use crate::layout::Layout;
use crate::newton::Direction;
use crate::space::Space;

/// A step that leaves the cone is cut by this factor, at most this often.
const BACKTRACK: f64 = 0.8;
const MOST_BACKTRACKS: usize = 30;

/// An element inside the cones, and a copy whose PSD blocks are Cholesky factors.
pub(crate) struct Interior {
    pub(crate) matrix: Vec<f64>,
    pub(crate) factor: Vec<f64>,
}

impl Interior {
    fn diagonal(space: &Space, entries: impl Iterator<Item = f64>) -> Self {
        let (mut matrix, mut factor) = (space.zeros(), space.zeros());
        space.diagonal().zip(entries).for_each(|(place, value)| matrix[place] = value);
        let first_variable = space.vectors().start;
        for place in space.diagonal() {
            factor[place] =
                if place < first_variable { matrix[place].sqrt() } else { matrix[place] };
        }
        Self { matrix, factor }
    }

    /// Moves by `step`, or by less if that leaves the cone, and returns how far.
    fn advance(&mut self, space: &Space, direction: &[f64], mut step: f64) -> Option<f64> {
        for _ in 0..MOST_BACKTRACKS {
            let moved = self.factor.iter_mut().zip(&self.matrix).zip(direction);
            moved.for_each(|((moved, value), change)| *moved = value + step * change);
            if space.factor(&mut self.factor) {
                vector::add_scaled(&mut self.matrix, step, direction);
                return Some(step);
            }
            step *= BACKTRACK;
        }
        None
    }
}

/// `X`, `y` and `S`, with `Σ yᵢAᵢ − C − S = −dual_share·(C + S₀)` for the first slack `S₀`,
/// the free variables apart.
pub(crate) struct Iterate {
    pub(crate) primal: Interior,
    pub(crate) slack: Interior,
    pub(crate) multipliers: Vec<f64>,
    /// `A(X)`.
    pub(crate) values: Vec<f64>,
    /// `Py`.
    pub(crate) curvature: Vec<f64>,
    /// `A(X) − Py − b`.
    pub(crate) residuals: Vec<f64>,
    /// The free variables' part of `Σ yᵢAᵢ − C`.
    pub(crate) free_residuals: Vec<f64>,
    /// `X•S`.
    pub(crate) complementarity: f64,
    /// `C + S₀`, and its largest entry.
    pub(crate) dual_offset: Vec<f64>,
    largest_offset: f64,
    /// The share of the first dual residual that is left.
    pub(crate) dual_share: f64,
    /// The trace of the identity.
    pub(crate) order: f64,
}

impl Iterate {
    /// A centred diagonal start, in each row's own units, meant to dominate the solution.
    pub(crate) fn start(layout: &Layout, [primal_size, slack_size]: [f64; 2]) -> Self {
        let space = &layout.space;
        let units = space.units();
        let order = units.len() as f64;
        let primal_size = primal_size * order.sqrt();
        let slack_size = slack_size * space.norm_in_units(&layout.cost, &units).max(1.0);
        let primal = Interior::diagonal(space, units.iter().map(|unit| primal_size / unit));
        let slack = Interior::diagonal(space, units.iter().map(|unit| slack_size * unit));
        let mut dual_offset = layout.cost.clone();
        vector::add_scaled(&mut dual_offset, 1.0, &slack.matrix);
        dual_offset[space.free()].fill(0.0);
        let mut iterate = Self {
            multipliers: vec![0.0; space.constraints()],
            values: Vec::new(),
            curvature: Vec::new(),
            residuals: Vec::new(),
            free_residuals: Vec::new(),
            complementarity: 0.0,
            largest_offset: vector::max_abs(&dual_offset),
            dual_offset,
            dual_share: 1.0,
            order,
            primal,
            slack,
        };
        iterate.measure(layout);
        iterate
    }

    fn measure(&mut self, layout: &Layout) {
        let space = &layout.space;
        self.values = space.measure(&self.primal.matrix);
        self.curvature = layout.curvature(&self.multipliers);
        self.residuals.clone_from(&self.values);
        vector::add_scaled(&mut self.residuals, -1.0, &self.curvature);
        vector::add_scaled(&mut self.residuals, -1.0, &layout.rhs);
        self.free_residuals = space.free_combination(&self.multipliers);
        vector::add_scaled(&mut self.free_residuals, -1.0, &layout.cost[space.free()]);
        self.complementarity = vector::dot(&self.primal.matrix, &self.slack.matrix);
    }

    /// The largest entry of the dual residual, and the size of its product with `X`.
    pub(crate) fn dual_errors(&self, space: &Space) -> (f64, f64) {
        let primal = &self.primal.matrix;
        let mut in_gap = vector::dot(&self.free_residuals, &primal[space.free()]).abs();
        if self.dual_share > 0.0 {
            in_gap += self.dual_share * vector::dot(&self.dual_offset, primal).abs();
        }
        let largest = vector::max_abs(&self.free_residuals);
        (largest.max(self.dual_share * self.largest_offset), in_gap)
    }

    /// Takes the primal and dual steps. Returns false, with the factors spoilt, if neither part of
    /// one stays inside the cone.
    pub(crate) fn advance(
        &mut self,
        layout: &Layout,
        direction: &Direction,
        steps: [f64; 2],
    ) -> bool {
        let (space, primal, slack) = (&layout.space, &mut self.primal, &mut self.slack);
        let (Some(_), Some(dual_step)) = space.join(
            || primal.advance(space, &direction.primal, steps[0]),
            || slack.advance(space, &direction.slack, steps[1]),
        ) else {
            return false;
        };
        vector::add_scaled(&mut self.multipliers, dual_step, &direction.multipliers);
        self.dual_share *= 1.0 - dual_step * direction.reach[1];
        self.measure(layout);
        true
    }
}
