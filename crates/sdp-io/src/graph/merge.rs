//! From edges as listed to each undirected edge once.

use super::listing::Directions;
use crate::words::counted;

/// Sorts and merges in place, and returns the notices.
pub(super) fn merge(
    edges: &mut Vec<(u32, u32, f64)>,
    has_weights: bool,
    expected: Directions,
) -> Vec<String> {
    let listed = edges.len();
    edges.retain(|edge| edge.0 != edge.1);
    let loops = listed - edges.len();
    let ends = |edge: &(u32, u32, f64)| (edge.0.min(edge.1), edge.0.max(edge.1));
    edges.sort_unstable_by_key(|edge| {
        let (low, high) = ends(edge);
        u64::from(low) << 32 | u64::from(high)
    });

    let is_two_way = |same: &[(u32, u32, f64)]| same.iter().any(|edge| edge.0 != same[0].0);
    let has_directions =
        expected != Directions::Once || edges.chunk_by(|a, b| ends(a) == ends(b)).all(is_two_way);

    let (mut repeats, mut two_way, mut unequal) = (0, 0, 0);
    let (mut read, mut kept) = (0, 0);
    while read < edges.len() {
        let (low, high) = ends(&edges[read]);
        let mut directions: [Option<f64>; 2] = [None; 2];
        while let Some(edge) = edges.get(read).filter(|edge| ends(edge) == (low, high)) {
            let total = &mut directions[usize::from(has_directions && edge.0 == high)];
            repeats += usize::from(total.is_some());
            *total = Some(total.filter(|_| has_weights).unwrap_or(0.0) + edge.2);
            read += 1;
        }
        let weight = match directions {
            [Some(there), Some(back)] => {
                two_way += 1;
                unequal += usize::from(there != back);
                0.5 * (there + back)
            }
            [there, back] => there.or(back).unwrap_or(0.0),
        };
        edges[kept] = (low, high, weight);
        kept += 1;
    }
    edges.truncate(kept);
    edges.shrink_to_fit();

    let one_way = if two_way > 0 || expected == Directions::Both { kept - two_way } else { 0 };
    let two_way = if expected == Directions::Both { 0 } else { two_way };
    let findings = [
        (loops, "self-loop", "dropped"),
        (repeats, "repeated edge", if has_weights { "summed" } else { "counted once" }),
        (two_way, "edge", "given in both directions: counted once"),
        (unequal, "edge", "with a different weight each way: given the mean"),
        (one_way, "edge", "given in one direction only: made undirected"),
    ];
    let found = findings.into_iter().filter(|finding| finding.0 > 0);
    found.map(|(count, noun, action)| format!("{} {action}", counted(count, noun))).collect()
}
