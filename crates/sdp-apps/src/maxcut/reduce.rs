//! Exact removal of the nodes with at most three edges.
//!
//! Such a node takes the side that suits its neighbours. What it then adds to the cut depends only
//! on which pairs of them are apart, so edges between them can stand in for it. Trees, cycles and
//! ladders vanish altogether, and these are what single flips are worst at.

use std::collections::BTreeMap;

use crate::Result;
use crate::graph::Graph;

const MOST_NEIGHBORS: usize = 3;

/// A graph whose heaviest cuts extend to those of another.
pub(super) struct Reduction {
    pub(super) core: Graph,
    /// The original number of each node of the core.
    pub(super) kept: Vec<usize>,
    /// Each removed node, with the edges that it had by then, in order of removal.
    removed: Vec<(usize, Vec<(usize, f64)>)>,
}

impl Reduction {
    /// # Errors
    ///
    /// The weights add up to more than a graph may hold.
    pub(super) fn new(graph: &Graph) -> Result<Self> {
        let row = |node| Some(graph.neighbors(node).collect());
        let mut rows: Vec<Option<BTreeMap<usize, f64>>> = (0..graph.nodes()).map(row).collect();
        let (mut pending, mut removed): (Vec<usize>, _) =
            ((0..graph.nodes()).collect(), Vec::new());
        while let Some(node) = pending.pop() {
            let Some(row) = rows[node].take_if(|row| row.len() <= MOST_NEIGHBORS) else { continue };
            let edges: Vec<(usize, f64)> = row.into_iter().collect();
            // What the node loses if one neighbour alone is apart from the others, or none is.
            let total: f64 = edges.iter().map(|edge| edge.1).sum();
            let loss = |apart: f64| (total.abs() - (total - 2.0 * apart).abs()) / 2.0;
            for &(first, first_weight) in &edges {
                let Some(row) = &mut rows[first] else { continue };
                row.remove(&node);
                for &(second, second_weight) in edges.iter().filter(|edge| edge.0 != first) {
                    let third = edges.iter().find(|edge| edge.0 != first && edge.0 != second);
                    let third_loss = third.map_or(0.0, |edge| loss(edge.1));
                    let weight = row.entry(second).or_default();
                    *weight += (third_loss - (loss(first_weight) + loss(second_weight))) / 2.0;
                    if *weight == 0.0 {
                        row.remove(&second);
                    }
                }
                pending.push(first);
            }
            removed.push((node, edges));
        }

        let kept: Vec<usize> = (0..graph.nodes()).filter(|&node| rows[node].is_some()).collect();
        let place = |node: usize| kept.partition_point(|&earlier| earlier < node);
        let edges = rows.iter().flatten().zip(&kept).flat_map(|(row, &node)| {
            row.range(node..).map(move |(&other, &weight)| (place(node), place(other), weight))
        });
        Ok(Self { core: Graph::from_edges(kept.len(), edges)?, kept, removed })
    }

    /// The heaviest cut of the whole graph that has these sides on the core.
    pub(super) fn extend(&self, core_sides: &[usize]) -> Vec<usize> {
        let mut sides = vec![0; self.kept.len() + self.removed.len()];
        self.kept.iter().zip(core_sides).for_each(|(&node, &side)| sides[node] = side);
        for (node, edges) in self.removed.iter().rev() {
            let pull =
                |&(other, weight): &(usize, f64)| if sides[other] == 0 { weight } else { -weight };
            sides[*node] = usize::from(edges.iter().map(pull).sum::<f64>() > 0.0);
        }
        sides
    }
}
