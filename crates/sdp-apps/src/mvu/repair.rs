//! What makes a neighbour graph fit to unfold: distinct points, all connected.

use std::collections::HashMap;

use faer::{Mat, MatRef};
use sdp_linalg::{Components, Threads};

use crate::limits::Deadline;
use crate::neighbors::Neighbors;

/// The distinct rows in order of appearance, each row's place among them, and their counts.
pub(super) fn merge_duplicates(input: MatRef<'_, f64>) -> (Mat<f64>, Vec<usize>, Vec<f64>) {
    let (mut places, mut firsts, mut counts) = (HashMap::new(), Vec::new(), Vec::new());
    let place = |row: usize| {
        // Adding zero turns a negative zero into a plain one.
        let bits: Vec<u64> = input.row(row).iter().map(|x| (x + 0.0).to_bits()).collect();
        let place = *places.entry(bits).or_insert_with(|| {
            firsts.push(row);
            counts.push(0.0);
            firsts.len() - 1
        });
        counts[place] += 1.0;
        place
    };
    let nodes = (0..input.nrows()).map(place).collect();
    (select(input, &firsts), nodes, counts)
}

fn select(points: MatRef<'_, f64>, rows: &[usize]) -> Mat<f64> {
    Mat::from_fn(rows.len(), points.ncols(), |i, j| points[(rows[i], j)])
}

/// Adds the shortest edges that connect the graph, by Borůvka's rounds, and returns their number,
/// unless time runs out.
pub(super) fn connect(
    points: MatRef<'_, f64>,
    edges: &mut Vec<[usize; 2]>,
    threads: Threads,
    deadline: &Deadline<'_>,
) -> Option<usize> {
    let (side, before) = (points.nrows(), edges.len());
    let mut components = Components::new(side, edges.iter().copied());
    loop {
        let (labels, count) = components.labels();
        if count == 1 {
            return Some(edges.len() - before);
        }
        // Any two labels differ in some bit, so a search across each bit sees every way out.
        let mut exits = vec![(f64::INFINITY, [0, 0]); count];
        for bit in 0..=(count - 1).ilog2() {
            let (ones, zeros): (Vec<usize>, Vec<usize>) =
                (0..side).partition(|&node| labels[node] >> bit & 1 == 1);
            for (from, to) in [(&ones, &zeros), (&zeros, &ones)] {
                let (queries, targets) = (select(points, from), select(points, to));
                let nearest =
                    Neighbors::nearest(targets.as_ref(), queries.as_ref(), threads, deadline)?;
                for (query, &i) in from.iter().enumerate() {
                    let found = nearest.of(query)[0];
                    let j = to[found.index];
                    let exit = (found.squared_distance, [i.max(j), i.min(j)]);
                    if exit < exits[labels[i]] {
                        exits[labels[i]] = exit;
                    }
                }
            }
        }
        edges.extend(exits.into_iter().map(|exit| exit.1).filter(|&edge| components.join(edge)));
    }
}
