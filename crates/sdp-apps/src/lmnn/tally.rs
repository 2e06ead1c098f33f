//! The value and the gradient of one point's triplets.
//!
//! A triplet's violation is `z = 1 + d(point, target) − d(point, impostor)`, with `d` a squared
//! distance. Its hinge `max(0, z)` is replaced by the augmented Lagrangian's term, whose slope is
//! `clamp(share + z / width, 0, 1)`; `share` is the multiplier as a share of the slack's weight.

use sdp_linalg::Factor;

use super::triplets::Anchor;
use crate::metric::lanes::{self, Lanes};

/// Sums over the triplets. The last three are kept only by [`Pass::Measure`] and [`Pass::Update`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Sums {
    /// The augmented Lagrangian.
    pub(super) value: f64,
    /// The true objective.
    pub(super) objective: f64,
    /// The sum of the multipliers.
    pub(super) multipliers: f64,
    /// What the multipliers leave of the hinges: the part of the gap that is due to smoothing.
    pub(super) slackness: f64,
}

/// What a pass over the active set does beside finding the value and the gradient.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pass {
    Plain,
    Measure,
    /// Also moves each share to the present slope.
    Update,
}

/// One thread's running sums.
pub(super) struct Tally<'a> {
    mapped: &'a Factor,
    carrier: &'a Factor,
    slack_weight: f64,
    width: f64,
    pass: Pass,
    pub(super) sums: Sums,
    pub(super) image: Factor,
    /// For each target of the present anchor, `1 + d(point, target)`, and the sum of the slopes.
    pub(super) near: Vec<f64>,
    slopes: Vec<f64>,
    /// The present anchor's own row of the image.
    own: Vec<Lanes>,
}

impl<'a> Tally<'a> {
    pub(super) fn new(
        mapped: &'a Factor,
        carrier: &'a Factor,
        slack_weight: f64,
        width: f64,
        pass: Pass,
    ) -> Self {
        let image = Factor::zeros(carrier.rows(), carrier.rank());
        let own = lanes::row(&image, 0).to_vec();
        let (sums, near, slopes) = (Sums::default(), Vec::new(), Vec::new());
        Self { mapped, carrier, slack_weight, width, pass, sums, image, near, slopes, own }
    }

    pub(super) fn add(&mut self, anchor: &mut Anchor, reach: f64) {
        lanes::vectorised(
            #[inline(always)]
            || match self.pass {
                Pass::Plain => self.add_inline::<false>(anchor, reach),
                _ => self.add_inline::<true>(anchor, reach),
            },
        );
    }

    #[inline(always)]
    fn add_inline<const MEASURE: bool>(&mut self, anchor: &mut Anchor, reach: f64) {
        let (width, steepness, weight) = (self.width, self.width.recip(), self.slack_weight);
        let (point, count) = (lanes::row(self.mapped, anchor.row), anchor.targets.len());
        self.slopes.clear();
        self.slopes.resize(count, 0.0);
        self.own.fill(Lanes::default());
        let (mut smoothed, mut hinges, mut slackness) = (0.0, 0.0, 0.0);
        for (&impostor, shares) in
            anchor.impostors.iter().zip(anchor.shares.chunks_exact_mut(count))
        {
            let far = lanes::distance(point, lanes::row(self.mapped, impostor as usize));
            if far >= reach && !MEASURE {
                continue;
            }
            let (mut push, mut terms) = (0.0, 0.0);
            for ((share, near), slopes) in shares.iter_mut().zip(&self.near).zip(&mut self.slopes) {
                let violation = near - far;
                let unclamped = *share + violation * steepness;
                let slope = unclamped.clamp(0.0, 1.0);
                terms += slope * (unclamped - 0.5 * slope);
                (*slopes, push) = (*slopes + slope, push + slope);
                if MEASURE {
                    hinges += violation.max(0.0);
                    slackness += violation.max(0.0) - slope * violation;
                    *share = if self.pass == Pass::Update { slope } else { *share };
                }
            }
            smoothed += terms;
            link(
                self.carrier,
                [anchor.row, impostor as usize],
                -weight * push,
                &mut self.own,
                &mut self.image,
            );
        }
        for (&target, slopes) in anchor.targets.iter().zip(&self.slopes) {
            link(
                self.carrier,
                [anchor.row, target],
                1.0 + weight * slopes,
                &mut self.own,
                &mut self.image,
            );
        }
        for (total, &own) in lanes::row_mut(&mut self.image, anchor.row).iter_mut().zip(&self.own) {
            lanes::add(total, 1.0, own);
        }
        let pull: f64 = self.near.iter().map(|near| near - 1.0).sum();
        self.sums.value += pull + weight * width * smoothed;
        self.sums.objective += pull + weight * hinges;
        self.sums.multipliers += weight * self.slopes.iter().sum::<f64>();
        self.sums.slackness += weight * slackness;
    }
}

/// Adds an edge of this weight to `K · carrier`, with the first row's part going to `own`.
#[inline(always)]
fn link(
    carrier: &Factor,
    [first, second]: [usize; 2],
    weight: f64,
    own: &mut [Lanes],
    image: &mut Factor,
) {
    let ends = lanes::row(carrier, first).iter().zip(lanes::row(carrier, second));
    for ((own, other), (a, b)) in own.iter_mut().zip(lanes::row_mut(image, second)).zip(ends) {
        let difference = std::array::from_fn(|lane| a[lane] - b[lane]);
        lanes::add(own, weight, difference);
        lanes::add(other, -weight, difference);
    }
}
