//! A clique tree for a sparse symmetric pattern, with cliques merged where that saves work.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use sdp_conic::triangle;
use sdp_linalg::SparseMatrix;

use crate::estimate::{block_work, front_work};

/// A pattern whose factor holds more than this share of the triangle has no small cliques.
const MOST_FILL: f64 = 0.25;

pub(super) struct Clique {
    /// The indices that it shares with its parent, then its own.
    pub(super) indices: Vec<usize>,
    pub(super) shared: usize,
    pub(super) parent: Option<usize>,
}

pub(super) struct Tree {
    /// Each comes after its parent.
    pub(super) cliques: Vec<Clique>,
    /// For each index, the clique whose own it is. Of two joined indices, the later clique holds both.
    pub(super) owners: Vec<usize>,
    /// The multiply-adds of an iteration on the cliques, roughly.
    pub(super) work: f64,
}

/// A clique while the tree is built. Indices are places in the elimination order.
#[derive(Clone, Default)]
struct Node {
    own: Vec<usize>,
    shared: Vec<usize>,
    /// The program's constraints that reach it, and those that tie it to its children.
    constraints: f64,
    ties: f64,
}

impl Node {
    fn side(&self) -> usize {
        self.own.len() + self.shared.len()
    }

    fn ties_to_parent(&self) -> f64 {
        triangle::len(self.shared.len()) as f64
    }
}

/// The tree of a pattern with both triangles. `loads` tell how many constraints each index brings
/// to its clique, of `most_constraints` in all.
pub(super) fn tree(pattern: &SparseMatrix, loads: &[f64], most_constraints: f64) -> Option<Tree> {
    let (order, side) = (elimination_order(pattern)?, pattern.rows());
    let mut places = vec![0; side];
    order.iter().enumerate().for_each(|(place, &index)| places[index] = place);
    let work = |side: usize, constraints: f64, ties: f64| {
        block_work(side as f64) + front_work(constraints.min(most_constraints) + ties)
    };
    let work_of = |n: &Node| work(n.side(), n.constraints, n.ties + n.ties_to_parent());

    let (mut nodes, mut children) = (Vec::<Node>::new(), vec![Vec::<usize>::new(); side]);
    for (place, &index) in order.iter().enumerate() {
        let mut shared: Vec<usize> = pattern.row(index).map(|(other, _)| places[other]).collect();
        children[place].iter().for_each(|&child| shared.extend(&nodes[child].shared));
        shared.retain(|&other| other > place);
        shared.sort_unstable();
        shared.dedup();
        let ties = children[place].iter().map(|&child| nodes[child].ties_to_parent()).sum();
        let mut node = Node { own: vec![place], shared, constraints: loads[index], ties };
        children[place].sort_by_key(|&child| std::cmp::Reverse(nodes[child].shared.len()));
        for &child in &children[place] {
            let child = &mut nodes[child];
            let constraints = node.constraints + child.constraints;
            let ties = node.ties + child.ties - child.ties_to_parent();
            let merged =
                work(node.side() + child.own.len(), constraints, ties + node.ties_to_parent());
            if child.shared.len() == node.side() || merged < work_of(&node) + work_of(child) {
                node.own.append(&mut child.own);
                (node.constraints, node.ties) = (constraints, ties);
            }
        }
        if let Some(&parent) = node.shared.first() {
            children[parent].push(place);
        }
        nodes.push(node);
    }

    let mut tree = Tree { cliques: Vec::new(), owners: vec![0; side], work: 0.0 };
    for node in nodes.iter().rev().filter(|node| !node.own.is_empty()) {
        node.own.iter().for_each(|&place| tree.owners[order[place]] = tree.cliques.len());
        tree.work += work_of(node);
        tree.cliques.push(Clique {
            indices: node.shared.iter().chain(&node.own).map(|&place| order[place]).collect(),
            shared: node.shared.len(),
            parent: node.shared.first().map(|&place| tree.owners[order[place]]),
        });
    }
    Some(tree)
}

/// The order of approximate minimum degree, unless it fills in too much.
pub(crate) fn elimination_order(pattern: &SparseMatrix) -> Option<Vec<usize>> {
    let (side, indices) = (pattern.rows(), pattern.indices());
    i32::try_from(indices.len().checked_mul(3)?).ok()?;
    let ends = (0..side).map(|row| pattern.span(row).end as u32);
    let offsets: Vec<u32> = [0].into_iter().chain(ends).collect();
    let symbolic = SymbolicSparseColMatRef::new_checked(side, side, &offsets, None, indices);
    let (mut order, mut inverse) = (vec![0; side], vec![0; side]);
    let mut buffer = MemBuffer::try_new(amd::order_scratch::<u32>(side, indices.len())).ok()?;
    let stack = MemStack::new(&mut buffer);
    let cost = amd::order(&mut order, &mut inverse, symbolic, Default::default(), stack).ok()?;
    let is_sparse = cost.n_div < MOST_FILL * 0.5 * (side as f64).powi(2);
    is_sparse.then(|| order.into_iter().map(|index| index as usize).collect())
}
