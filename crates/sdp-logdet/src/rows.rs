//! The constraints as sums of outer products, which is what an update of an inverse takes.

use std::ops::Range;

use sdp_core::algorithm::Run;
use sdp_core::{Cone, Relation, Status};
use sdp_frobenius::Term;
use sdp_linalg::SparseMatrix;

use crate::work::{FACTOR, REBUILD, keep_time};

/// One constraint.
#[derive(Debug)]
pub(crate) struct Row {
    pub(crate) relation: Relation,
    pub(crate) rhs: f64,
    /// What a projection aims at: `rhs`, or a little off where no definite `X` has that value.
    pub(crate) target: f64,
    /// `‖Fᵢ‖_F`.
    pub(crate) norm: f64,
    /// 1 or −1 if the matrix is semidefinite with that sign and the multiplier may have it too, so
    /// that moving the multiplier that way only adds to `S`. Otherwise 0.
    pub(crate) lift: f64,
    /// The number of outer products in PSD blocks.
    pub(crate) rank: usize,
    /// Whether `rhs` is too loose to say anything about the size of `X`.
    pub(crate) is_idle: bool,
    groups: Range<usize>,
    scalars: Range<usize>,
}

impl Row {
    /// Whether only a singular `X` meets the constraint.
    pub(crate) fn is_on_boundary(&self) -> bool {
        self.lift != 0.0 && self.rhs == 0.0
    }
}

/// A constraint's outer products in one PSD block, as rows of that block's vectors.
#[derive(Debug)]
pub(crate) struct Group {
    pub(crate) block: usize,
    pub(crate) vectors: Range<usize>,
}

/// A constraint's weight on one entry of a nonnegative block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scalar {
    pub(crate) block: usize,
    pub(crate) index: usize,
    pub(crate) weight: f64,
}

/// All constraints: the user's, and then the cap on the trace if the start needs one.
#[derive(Debug, Default)]
pub(crate) struct Rows {
    pub(crate) rows: Vec<Row>,
    /// For each block, the vector and the weight of every outer product.
    pub(crate) vectors: Vec<SparseMatrix>,
    pub(crate) weights: Vec<Vec<f64>>,
    groups: Vec<Group>,
    scalars: Vec<Scalar>,
}

/// One block's vectors while they are gathered.
#[derive(Clone, Default)]
struct Gathered {
    ends: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
}

impl Rows {
    /// Lays out the constraints, followed by `Tr X ≤ cap` if there is one, unless a limit comes first.
    pub(crate) fn new(run: &Run<'_>, cap: Option<f64>) -> Result<Self, Status> {
        let (cones, threads) = (run.problem().blocks(), run.settings().threads);
        let mut rows = Self { weights: vec![Vec::new(); cones.len()], ..Self::default() };
        let mut gathered = vec![Gathered::default(); cones.len()];
        for row in run.problem().constraints() {
            keep_time(run, FACTOR + REBUILD)?;
            let terms = sdp_frobenius::terms(&row.matrix, cones, threads);
            rows.push(cones, &mut gathered, &terms, (row.relation, row.rhs), row.matrix.norm());
        }
        rows.rows.iter_mut().enumerate().for_each(|(index, row)| row.is_idle = run.is_idle(index));
        if let Some(cap) = cap {
            let unit = |block| move |i| Term { block, weight: 1.0, vector: vec![(i, 1.0)] };
            let sides = cones.iter().map(|cone| cone.side()).enumerate();
            let terms: Vec<Term> = sides.flat_map(|(k, side)| (0..side).map(unit(k))).collect();
            let norm = (terms.len() as f64).sqrt();
            rows.push(cones, &mut gathered, &terms, (Relation::AtMost, cap), norm);
        }
        let pack = |(block, cone): (Gathered, &Cone)| {
            let offsets = std::iter::once(0).chain(block.ends).collect();
            SparseMatrix::from_rows(cone.side(), offsets, block.indices, block.values)
        };
        rows.vectors = gathered.into_iter().zip(cones).map(pack).collect();
        Ok(rows)
    }

    fn push(
        &mut self,
        cones: &[Cone],
        gathered: &mut [Gathered],
        terms: &[Term],
        (relation, rhs): (Relation, f64),
        norm: f64,
    ) {
        let (first_group, first_scalar, mut rank) = (self.groups.len(), self.scalars.len(), 0);
        for terms in terms.chunk_by(|a, b| a.block == b.block) {
            let block = terms[0].block;
            if !cones[block].is_psd() {
                let mut entries: Vec<_> = terms.iter().map(|t| (t.vector[0].0, t.weight)).collect();
                entries.sort_by_key(|entry| entry.0);
                self.scalars.extend(entries.chunk_by(|a, b| a.0 == b.0).map(|same| Scalar {
                    block,
                    index: same[0].0,
                    weight: same.iter().map(|entry| entry.1).sum(),
                }));
                continue;
            }
            let (first, Gathered { ends, indices, values }) =
                (self.weights[block].len(), &mut gathered[block]);
            for term in terms {
                indices.extend(term.vector.iter().map(|entry| entry.0 as u32));
                values.extend(term.vector.iter().map(|entry| entry.1));
                ends.push(values.len());
                self.weights[block].push(term.weight);
            }
            self.groups.push(Group { block, vectors: first..first + terms.len() });
            rank += terms.len();
        }
        self.rows.push(Row {
            is_idle: false,
            relation,
            rhs,
            target: rhs,
            norm: if norm > 0.0 { norm } else { 1.0 },
            lift: relation.clip(sdp_frobenius::common_sign(terms).unwrap_or(0.0)),
            rank,
            groups: first_group..self.groups.len(),
            scalars: first_scalar..self.scalars.len(),
        });
    }

    #[inline]
    pub(crate) fn groups(&self, row: &Row) -> &[Group] {
        &self.groups[row.groups.clone()]
    }

    #[inline]
    pub(crate) fn scalars(&self, row: &Row) -> &[Scalar] {
        &self.scalars[row.scalars.clone()]
    }

    /// Multipliers that prove infeasibility from one constraint alone, if its sign shows it.
    pub(crate) fn evident_ray(&self) -> Option<Vec<f64>> {
        let mut ray = vec![0.0; self.rows.len()];
        let (index, direction) = self.rows.iter().enumerate().find_map(|(index, row)| {
            let is_empty = row.groups.is_empty() && row.scalars.is_empty();
            let direction = if is_empty { row.relation.clip(-row.rhs) } else { row.lift };
            (direction * row.rhs < 0.0).then_some((index, direction.signum()))
        })?;
        ray[index] = direction;
        Some(ray)
    }
}
