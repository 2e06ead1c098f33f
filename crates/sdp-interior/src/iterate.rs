//! The primal-dual point, and how it starts and moves.

use sdp_linalg::vector;

use crate::layout::Layout;
use crate::newton::Direction;
use crate::space::Space;

/// A step that leaves the cone is cut by this factor, at most this often.
const BACKTRACK: f64 = 0.8;
const MOST_BACKTRACKS: usize = 30;

/// A positive definite element of the space with its Cholesky factor.
pub(crate) struct Interior {
    pub(crate) matrix: Vec<f64>,
    pub(crate) factor: Vec<f64>,
}

impl Interior {
    fn diagonal(space: &Space, entries: impl Iterator<Item = f64>) -> Self {
        let (mut matrix, mut factor) = (space.zeros(), space.zeros());
        space
            .diagonal()
            .zip(entries)
            .for_each(|(place, value)| (matrix[place], factor[place]) = (value, value.sqrt()));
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

/// `X`, `y` and `S`, with `Σ yᵢAᵢ − C − S = −dual_share·(C + S₀)` for the first slack `S₀`.
pub(crate) struct Iterate {
    pub(crate) primal: Interior,
    pub(crate) slack: Interior,
    pub(crate) multipliers: Vec<f64>,
    /// `A(X)`.
    pub(crate) values: Vec<f64>,
    /// `C + S₀`.
    pub(crate) dual_offset: Vec<f64>,
    /// The share of the first dual residual that is left.
    pub(crate) dual_share: f64,
    /// The sum of the blocks' sides.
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
        Self {
            multipliers: vec![0.0; space.constraints()],
            values: space.measure(&primal.matrix),
            dual_offset: layout.cost.iter().zip(&slack.matrix).map(|(c, s)| c + s).collect(),
            dual_share: 1.0,
            order,
            primal,
            slack,
        }
    }

    /// `X•S`.
    pub(crate) fn complementarity(&self) -> f64 {
        vector::dot(&self.primal.matrix, &self.slack.matrix)
    }

    /// `A(X) − b`.
    pub(crate) fn residuals(&self, layout: &Layout) -> Vec<f64> {
        self.values.iter().zip(&layout.rhs).map(|(value, rhs)| value - rhs).collect()
    }

    /// Takes the primal and dual steps. Returns false, with the factors spoilt, if neither part of
    /// one stays inside the cone.
    pub(crate) fn advance(
        &mut self,
        space: &Space,
        direction: &Direction,
        steps: [f64; 2],
    ) -> bool {
        let (primal, slack) = (&mut self.primal, &mut self.slack);
        let (Some(_), Some(dual_step)) = space.join(
            || primal.advance(space, &direction.primal, steps[0]),
            || slack.advance(space, &direction.slack, steps[1]),
        ) else {
            return false;
        };
        vector::add_scaled(&mut self.multipliers, dual_step, &direction.multipliers);
        self.dual_share *= 1.0 - dual_step * direction.reach[1];
        self.values = space.measure(&self.primal.matrix);
        true
    }
}
