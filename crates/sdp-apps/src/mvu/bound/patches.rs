//! Variables in which the barrier is well conditioned.
//!
//! Nearly flat groups of neighbours carry self-stresses: changes of several multipliers that almost
//! cancel, and that no scaling of single multipliers can follow. So each node's neighbourhood gets
//! variables of its own, which whiten its block of the Hessian (an additive Schwarz preconditioner).

use faer::Mat;
use sdp_linalg::{Ordering, SparseMatrix, Threads, dense};

use super::super::framework::{Framework, dot};
use super::barrier::{Barrier, DualMatrix};
use super::pattern;

/// A patch holds a node and at most this many of its nearest neighbours.
const MOST_NEIGHBORS: usize = 8;
/// This share joins the diagonal of each block, whose entries have lost half their digits.
const RIDGE: f64 = 1e-7;

pub(super) struct Patches {
    /// The edges of each patch. Every edge is in one at least.
    edges: Vec<Vec<usize>>,
    /// `K` on a pattern with every two nodes of a patch, unless all patches are single edges.
    matrix: Option<DualMatrix>,
}

impl Patches {
    /// Neighbourhoods, if a factorisation for them takes at most `most_work`. Else single edges.
    pub(super) fn new(framework: &Framework, most_work: f64) -> Self {
        let groups = neighborhoods(framework);
        let joined = groups.iter().flat_map(|nodes| pairs(nodes));
        let pattern = pattern(framework.side(), joined.chain(framework.edges.iter().copied()));
        let ordering = Ordering::new(&pattern).filter(|order| order.multiply_adds() <= most_work);
        let matrix = ordering.map(|ordering| DualMatrix::new(framework, &pattern, &ordering));

        let inner_edges = |nodes: &Vec<usize>| {
            pairs(nodes).filter_map(|ends| framework.edges.binary_search(&ends).ok()).collect()
        };
        let usable = if matrix.is_some() { groups.as_slice() } else { &[] };
        let mut edges: Vec<Vec<usize>> = usable.iter().map(inner_edges).collect();
        let mut is_covered = vec![false; framework.edges.len()];
        edges.iter().flatten().for_each(|&edge| is_covered[edge] = true);
        edges
            .extend((0..is_covered.len()).filter(|&edge| !is_covered[edge]).map(|edge| vec![edge]));
        Self { edges, matrix }
    }

    /// A row for each variable, with what a unit of it adds to the multipliers. The barrier must
    /// stand at `multipliers`.
    pub(super) fn scaling(&mut self, barrier: &Barrier<'_>, multipliers: &[f64]) -> SparseMatrix {
        let framework = barrier.framework;
        let inverted = self.matrix.as_mut().and_then(|matrix| {
            matrix.factor(framework, multipliers)?;
            matrix.ldl.invert();
            Some(&matrix.ldl)
        });
        let hessian = |e: usize, f: usize| {
            let ([i, j], [k, l]) = (framework.edges[e], framework.edges[f]);
            let transfer = match inverted {
                _ if e == f => barrier.resistances[e],
                Some(ldl) => {
                    ldl.inverse(i, k) - ldl.inverse(i, l) - ldl.inverse(j, k) + ldl.inverse(j, l)
                }
                None => 0.0,
            };
            transfer * (transfer + 2.0 * dot(barrier.bars.row(e), barrier.bars.row(f)))
        };
        let own = |e: usize| {
            let repulsion = barrier.positivity() / multipliers[e].powi(2).max(f64::MIN_POSITIVE);
            (1.0 + RIDGE) * hessian(e, e) + repulsion
        };

        let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for edges in &self.edges {
            let count = edges.len();
            let mut block = Mat::zeros(count, count);
            for (a, &e) in edges.iter().enumerate() {
                (0..a).for_each(|b| block[(a, b)] = hessian(e, edges[b]));
                block[(a, a)] = own(e);
            }
            let mut whitening = Mat::identity(count, count);
            if dense::cholesky(block.as_mut(), Threads::ONE).is_err() {
                continue;
            }
            dense::solve_lower(block.as_ref(), whitening.as_mut(), Threads::ONE);
            for a in 0..count {
                indices.extend(edges[..=a].iter().map(|&edge| edge as u32));
                values.extend((0..=a).map(|b| whitening[(a, b)]));
                offsets.push(indices.len());
            }
        }
        SparseMatrix::from_rows(framework.edges.len(), offsets, indices, values)
    }
}

/// Each node with its nearest neighbours.
fn neighborhoods(framework: &Framework) -> Vec<Vec<usize>> {
    let mut shortest_first: Vec<usize> = (0..framework.edges.len()).collect();
    shortest_first.sort_by(|&e, &f| framework.lengths[e].total_cmp(&framework.lengths[f]));
    let mut groups: Vec<Vec<usize>> = (0..framework.side()).map(|node| vec![node]).collect();
    for [i, j] in shortest_first.into_iter().map(|edge| framework.edges[edge]) {
        for (node, other) in [(i, j), (j, i)] {
            if groups[node].len() <= MOST_NEIGHBORS {
                groups[node].push(other);
            }
        }
    }
    groups
}

/// Every two of these nodes, the later one first.
fn pairs(nodes: &[usize]) -> impl Iterator<Item = [usize; 2]> {
    nodes.iter().flat_map(move |&i| nodes.iter().filter(move |&&j| j < i).map(move |&j| [i, j]))
}
