//! Exact steps that never make a cut lighter.

use sdp_linalg::Components;

use crate::graph::Graph;

/// Rounding errors could make flips go round in circles for ever.
const MOST_SWEEPS: usize = 100;

/// What an edge adds to the cut if one of its ends changes sides.
fn gain(sides: &[usize], (i, j, weight): (usize, usize, f64)) -> f64 {
    if sides[i] == sides[j] { weight } else { -weight }
}

/// Whether the cut has every positive edge and no negative one, which no cut can beat.
pub(super) fn is_perfect(graph: &Graph, sides: &[usize]) -> bool {
    graph.edges().all(|edge| gain(sides, edge) < 0.0)
}

/// Flips single nodes until none gains.
pub(super) fn climb(graph: &Graph, sides: &mut [usize]) {
    for _ in 0..MOST_SWEEPS {
        let mut flipped = false;
        for node in 0..graph.nodes() {
            let edges = graph.neighbors(node).map(|(other, weight)| (node, other, weight));
            if edges.map(|edge| gain(sides, edge)).sum::<f64>() > 0.0 {
                sides[node] ^= 1;
                flipped = true;
            }
        }
        if !flipped {
            break;
        }
    }
}

/// Takes from `other` each region in which it is better, so the result is as heavy as either cut.
///
/// A region is a connected set on which the cuts agree, or on which they disagree. No edge joins two
/// regions of one kind, so those can be flipped independently.
pub(super) fn recombine(graph: &Graph, sides: &mut [usize], other: &[usize]) {
    let agrees: Vec<bool> = sides.iter().zip(other).map(|(a, b)| a == b).collect();
    let inner = graph.edges().filter(|&(i, j, _)| agrees[i] == agrees[j]);
    let (regions, count) = Components::new(graph.nodes(), inner.map(|(i, j, _)| [i, j])).labels();
    for kind in [false, true] {
        let mut gains = vec![0.0; count];
        for edge in graph.edges().filter(|&(i, j, _)| agrees[i] != agrees[j]) {
            let end = if agrees[edge.0] == kind { edge.0 } else { edge.1 };
            gains[regions[end]] += gain(sides, edge);
        }
        for (side, &region) in sides.iter_mut().zip(&regions) {
            *side ^= usize::from(gains[region] > 0.0);
        }
    }
}

/// Gives a perfect cut to each component that has one, as a bipartite component does.
pub(super) fn cut_bipartite_components(graph: &Graph, sides: &mut [usize]) {
    // Each node has a copy for either side, and an edge joins the copies that would satisfy it.
    let satisfying = graph.edges().flat_map(|(i, j, weight)| {
        let across = usize::from(weight > 0.0);
        [0, 1].map(|side| [2 * i + side, 2 * j + (side ^ across)])
    });
    let (components, _) = Components::new(2 * graph.nodes(), satisfying).labels();
    for (side, copies) in sides.iter_mut().zip(components.chunks_exact(2)) {
        if copies[0] != copies[1] {
            *side = usize::from(copies[1] < copies[0]);
        }
    }
}
