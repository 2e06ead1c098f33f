//! CBF's cones of scalars, and the linear maps that take them to ours.

use std::f64::consts::FRAC_1_SQRT_2;

use sdp_conic::Cone;

use crate::words::quoted;

#[derive(Clone, Copy)]
pub(super) enum Domain {
    Free,
    Nonnegative,
    Nonpositive,
    Zero,
    Quadratic,
    /// `2·g₁·g₂ ≥ ‖g₃, …‖²` with `g₁, g₂ ≥ 0`.
    RotatedQuadratic,
    /// `g₁ ≥ g₂·exp(g₃/g₂)` with `g₂ > 0`.
    Exponential,
    /// `g₁ ≥ −g₃·exp(g₂/g₃ − 1)` with `g₃ < 0`.
    DualExponential,
}

impl Domain {
    pub(super) fn parse(name: &str, size: usize) -> Result<Self, String> {
        let (domain, sizes) = match name {
            "F" => (Self::Free, 0..=usize::MAX),
            "L+" => (Self::Nonnegative, 0..=usize::MAX),
            "L-" => (Self::Nonpositive, 0..=usize::MAX),
            "L=" => (Self::Zero, 0..=usize::MAX),
            "Q" => (Self::Quadratic, 1..=usize::MAX),
            "QR" => (Self::RotatedQuadratic, 2..=usize::MAX),
            "EXP" => (Self::Exponential, 3..=3),
            "EXP*" => (Self::DualExponential, 3..=3),
            _ => return Err(unsupported(name)),
        };
        if !sizes.contains(&size) {
            return Err(format!("the cone {} cannot have the size {size}", quoted(name)));
        }
        Ok(domain)
    }

    /// The cone that `size` members are mapped to, if they are constrained at all.
    pub(super) fn cone(self, size: usize) -> Option<Cone> {
        let cone = match self {
            Self::Free => return None,
            Self::Nonnegative | Self::Nonpositive => Cone::Nonnegative(size),
            Self::Zero => Cone::Zero(size),
            Self::Quadratic | Self::RotatedQuadratic => Cone::SecondOrder(size),
            Self::Exponential | Self::DualExponential => Cone::Exponential,
        };
        (size > 0).then_some(cone)
    }

    /// The rows of that cone that a member adds to, each with its factor.
    pub(super) fn rows(self, member: usize) -> impl Iterator<Item = (usize, f64)> {
        let one = |row, factor| [Some((row, factor)), None];
        let two = |first, second| [Some((0, first)), Some((1, second))];
        let rows = match (self, member) {
            (Self::Free, _) => [None, None],
            (Self::Nonpositive, _) => one(member, -1.0),
            (Self::RotatedQuadratic, 0) => two(FRAC_1_SQRT_2, FRAC_1_SQRT_2),
            (Self::RotatedQuadratic, 1) => two(FRAC_1_SQRT_2, -FRAC_1_SQRT_2),
            (Self::Exponential, _) => one(2 - member, 1.0),
            (Self::DualExponential, 0) => one(2, 1.0),
            (Self::DualExponential, 1) => one(0, -1.0),
            (Self::DualExponential, _) => two(1.0, -1.0),
            _ => one(member, 1.0),
        };
        rows.into_iter().flatten()
    }
}

/// The refusal of a cone, or of the section that holds its parameters.
pub(super) fn unsupported(name: &str) -> String {
    let what = if name.contains("POW") { "the power cone" } else { "the cone" };
    format!(
        "{what} {} is not supported; the cones are F, L+, L-, L=, Q, QR, EXP, EXP*, PSDVAR and PSDCON",
        quoted(name)
    )
}
