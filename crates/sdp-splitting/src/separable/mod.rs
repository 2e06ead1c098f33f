//! Inequalities on one linear form, merged into one row with a piecewise linear penalty.
//!
//! A modelling layer writes a box as two rows, `|u|` and `max(u, 0)` as two rows and a variable, and
//! each of these twice for a symmetric matrix. All that bears on one form `u` has a proximal step in
//! closed form, so one row serves, and the affine step stays diagonal.

mod merge;

use sdp_conic::{Cone, ConicPoint, ConicProblem};
use sdp_linalg::vector;

/// A convex function of one slack: linear on each side of zero, and infinite beyond its bounds.
#[derive(Clone, Copy, Debug)]
struct Penalty {
    slopes: [f64; 2],
    bounds: [f64; 2],
}

/// An inequality `coefficient·u ≤ rhs`, perhaps with a bounding variable, where `u` is the slack of
/// a merged row.
#[derive(Clone, Copy, Debug)]
struct Member {
    row: u32,
    penalty: u32,
    coefficient: f64,
    rhs: f64,
}

/// A variable with a positive cost that two inequalities bound from below, and nothing else holds.
#[derive(Clone, Copy, Debug)]
struct Hinge {
    variable: usize,
    cost: f64,
    /// The inequalities, the one of smaller slope first, and the variable's weight in each.
    members: [Member; 2],
    weights: [f64; 2],
}

/// A problem whose inequalities are merged, and the way to and from it.
pub(crate) struct Separable<'a> {
    original: &'a ConicProblem,
    /// The other cones in their order, and last a nonnegative one that stands for the penalties.
    problem: ConicProblem,
    /// The original of each variable.
    variables: Vec<usize>,
    penalties: Vec<Penalty>,
    hinges: Vec<Hinge>,
    /// Each plain inequality, with its share of the multiplier of its bound.
    bounds: Vec<(Member, f64)>,
}

fn is_inequality(cone: Cone) -> bool {
    matches!(cone, Cone::Nonnegative(_))
}

impl Separable<'_> {
    pub(crate) fn problem(&self) -> &ConicProblem {
        &self.problem
    }

    /// The cones of the rows that are not merged.
    pub(crate) fn cones(&self) -> &[Cone] {
        &self.problem.cones()[..self.problem.cones().len() - 1]
    }

    /// The first merged row.
    fn first_row(&self) -> usize {
        self.problem.rows() - self.penalties.len()
    }

    /// Each merged row, with the largest slope of its penalty.
    pub(crate) fn slopes(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        (self.first_row()..)
            .zip(self.penalties.iter().map(|penalty| vector::max_abs(&penalty.slopes)))
    }

    /// The proximal step on the merged ones among all rows, whose slacks are multiplied by `weights`.
    pub(crate) fn prox(&self, slacks: &mut [f64], weights: &[f64], step: f64) {
        let rows = slacks[self.first_row()..].iter_mut().zip(&weights[self.first_row()..]);
        for ((slack, weight), Penalty { slopes, bounds }) in rows.zip(&self.penalties) {
            let reach = step / weight;
            let shrunk = *slack - slack.max(reach * slopes[0]).min(reach * slopes[1]);
            *slack = shrunk.max(weight * bounds[0]).min(weight * bounds[1]);
        }
    }

    /// The original of each row that is not merged.
    fn other_rows(&self) -> impl Iterator<Item = usize> + '_ {
        self.original.spans().filter(|(cone, _)| !is_inequality(*cone)).flat_map(|(_, rows)| rows)
    }

    /// A point that came from [`prox`](Self::prox), as one of the original problem.
    pub(crate) fn restore(&self, point: &ConicPoint) -> ConicPoint {
        let mut restored = ConicPoint::zero(self.original);
        self.variables.iter().zip(&point.x).for_each(|(&j, &x)| restored.x[j] = x);
        self.other_rows().enumerate().for_each(|(place, row)| {
            (restored.s[row], restored.y[row]) = (point.s[place], point.y[place]);
        });

        let (slacks, multipliers) = (&point.s[self.first_row()..], &point.y[self.first_row()..]);
        // The subgradient, as a share of the way from one slope to the other and a rest for a bound.
        let split = |penalty: u32| {
            let place = penalty as usize;
            let ([left, right], gradient) = (self.penalties[place].slopes, -multipliers[place]);
            let share = if slacks[place] == 0.0 && left < right {
                ((gradient - left) / (right - left)).clamp(0.0, 1.0)
            } else {
                f64::from(slacks[place] > 0.0)
            };
            (share, gradient - left - share * (right - left))
        };
        let excess =
            |member: &Member| member.coefficient * slacks[member.penalty as usize] - member.rhs;
        for Hinge { variable, cost, members, weights } in &self.hinges {
            let needs = [0, 1].map(|k| excess(&members[k]) / weights[k]);
            let (value, share) = (needs[0].max(needs[1]), split(members[0].penalty).0);
            restored.x[*variable] = value;
            for (k, share) in [1.0 - share, share].into_iter().enumerate() {
                let row = members[k].row as usize;
                restored.s[row] = weights[k] * (value - needs[k]);
                restored.y[row] = share * cost / weights[k];
            }
        }
        for (member, share) in &self.bounds {
            let row = member.row as usize;
            restored.s[row] = (-excess(member)).max(0.0);
            restored.y[row] = share * (split(member.penalty).1 / member.coefficient).max(0.0);
        }
        restored
    }

    /// A point of the original problem as one of the merged.
    pub(crate) fn reduce(&self, point: &ConicPoint) -> ConicPoint {
        let (mut reduced, first) = (ConicPoint::zero(&self.problem), self.first_row());
        reduced.x = self.variables.iter().map(|&j| point.x[j]).collect();
        self.other_rows().enumerate().for_each(|(place, row)| {
            (reduced.s[place], reduced.y[place]) = (point.s[row], point.y[row]);
        });
        for row in first..self.problem.rows() {
            let form: f64 = self.problem.matrix().row(row).map(|(j, a)| a * reduced.x[j]).sum();
            reduced.s[row] = self.problem.rhs()[row] - form;
        }
        let hinges = self.hinges.iter().flat_map(|hinge| &hinge.members);
        for member in hinges.chain(self.bounds.iter().map(|(member, _)| member)) {
            reduced.y[first + member.penalty as usize] -=
                member.coefficient * point.y[member.row as usize];
        }
        reduced
    }
}
