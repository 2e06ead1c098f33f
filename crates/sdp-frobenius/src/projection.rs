//! The `X` that a set of multipliers gives under the Frobenius perturbation.

use sdp_linalg::vector;

use crate::cone::{Projector, Source};
use crate::face::Faces;
use sdp_core::algorithm::{Combination, LinearMap, Run};
use sdp_core::{Part, Point, Status};

/// `X = (Z + (F₀ − Σ yᵢFᵢ)/ε)₊` for the centre `Z`, and what the constraints make of it.
#[derive(Clone, Debug)]
pub(crate) struct Projection {
    pub(crate) parts: Vec<Part>,
    pub(crate) multipliers: Vec<f64>,
    /// `F₀•X`.
    pub(crate) objective: f64,
    /// `Fᵢ•X − cᵢ`.
    pub(crate) residuals: Vec<f64>,
    pub(crate) is_exact: bool,
}

impl Projection {
    /// `yᵀ(A(X) − c)`.
    pub(crate) fn weighted_residual(&self) -> f64 {
        vector::dot(&self.multipliers, &self.residuals)
    }

    pub(crate) fn trace(&self) -> f64 {
        self.parts.iter().map(Part::trace).sum()
    }
}

/// The product of the blocks' cones, cut down to their faces.
#[derive(Debug)]
pub(crate) struct Cones {
    pub(crate) faces: Faces,
    blocks: Vec<(Combination, Projector)>,
}

impl Cones {
    pub(crate) fn new(run: &Run<'_>) -> Self {
        let zeros = vec![0.0; run.problem().constraints().len() + 1];
        let block = |block: &sdp_core::algorithm::BlockMap| {
            (block.combine(&zeros, run.settings().threads), Projector::default())
        };
        Self { faces: Faces::new(run), blocks: run.map().blocks().iter().map(block).collect() }
    }

    /// The projection, to about `accuracy` in Frobenius norm, or the status to end with.
    pub(crate) fn project(
        &mut self,
        run: &Run<'_>,
        (centre, epsilon): (&[Part], f64),
        multipliers: &[f64],
        accuracy: f64,
    ) -> Result<Projection, Status> {
        let (map, threads) = (run.map(), run.settings().threads);
        let mut weights = LinearMap::weights(-1.0, multipliers);
        vector::scale(&mut weights, -1.0 / epsilon);
        let (mut parts, mut is_exact) = (Vec::with_capacity(centre.len()), true);
        for (k, (shift, projector)) in self.blocks.iter_mut().enumerate() {
            map.blocks()[k].recombine(&weights, shift);
            let face = &self.faces.blocks[k];
            parts.push(match &centre[k] {
                Part::Factor(centre) => {
                    let normals = face.normals.as_ref();
                    let source = Source { shift, centre: centre.as_mat(), normals, threads };
                    let (factor, exact) = projector.project(run, &source, accuracy)?;
                    is_exact &= exact;
                    Part::Factor(factor)
                }
                centre => {
                    let sums = centre.diagonal().into_iter().flatten().zip(shift.sparse_diagonal());
                    let mut values: Vec<f64> = sums.map(|(z, w)| (z + w).max(0.0)).collect();
                    face.zeros.iter().for_each(|&index| values[index] = 0.0);
                    Part::Diagonal(values)
                }
            });
        }
        let values = map.values(&parts, threads);
        let rows = run.problem().constraints().iter().zip(&values[1..]);
        if !values.iter().chain(&weights).all(|value| value.is_finite()) {
            return Err(Status::Stalled);
        }
        Ok(Projection {
            residuals: rows.map(|(row, value)| value - row.rhs).collect(),
            objective: values[0],
            multipliers: multipliers.to_vec(),
            parts,
            is_exact,
        })
    }

    /// The projection as a point of the user's problem, with multipliers for the faces too.
    pub(crate) fn point(&self, run: &Run<'_>, projection: &Projection) -> Point {
        let by_gap = run.allowed_gap(projection.objective) / projection.trace();
        let deficit = 0.05 * run.allowed_deficit().min(by_gap);
        let multipliers = self.faces.complete(run, -1.0, &projection.multipliers, deficit);
        Point::new(projection.parts.clone(), multipliers)
    }
}
