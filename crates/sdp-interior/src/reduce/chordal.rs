//! Chordal conversion (Fukuda, Kojima, Murota and Nakata): a block with sparse data becomes one
//! block for each clique of its pattern, with constraints that tie their overlaps together.

use std::collections::HashMap;

use sdp_conic::triangle;
use sdp_core::{Entry, Part, Point};
use sdp_linalg::{Factor, SparseMatrix, vector};

use super::cliques::{self, Tree};
use super::{Reduction, Step};
use crate::estimate::{block_work, front_work};
use crate::program::{Domain, Program};

/// Smaller blocks are quick as they are, and larger ones take long to order.
const SIDES: std::ops::RangeInclusive<usize> = 40..=50_000;
/// With more neighbours than this for each index, overlaps need too many constraints.
const MOST_DEGREE: usize = 50;

struct Conversion {
    /// For each old block, its first new one, and its tree if it was converted.
    blocks: Vec<(usize, Option<Tree>)>,
    rows: usize,
}

/// The converted program, unless its cliques alone would take more than `budget` an iteration.
pub(super) fn step(program: &Program<'_>, budget: f64) -> Option<Step> {
    let (mut blocks, mut new_blocks) = (Vec::new(), Vec::new());
    for (block, tree) in program.blocks().into_iter().zip(trees(program)) {
        let (first, tree) = (new_blocks.len(), tree.filter(|tree| tree.work < budget));
        match &tree {
            Some(tree) => {
                new_blocks.extend(tree.cliques.iter().map(|c| (block.0, c.indices.len())))
            }
            None => new_blocks.push(block),
        }
        blocks.push((first, tree));
    }
    if new_blocks.len() == blocks.len() {
        return None;
    }
    let converted = || blocks.iter().filter_map(|(first, tree)| Some((*first, tree.as_ref()?)));
    let mut places = HashMap::new();
    for (first, tree) in converted() {
        for (block, clique) in (first..).zip(&tree.cliques) {
            places.extend(clique.indices.iter().enumerate().map(|(k, &index)| ((block, index), k)));
        }
    }
    let entry_in = |block: usize, [i, j]: [usize; 2], value: f64| {
        Entry::new(block, places[&(block, i)], places[&(block, j)], value)
    };
    let (cost, mut rows) = program.mapped(|e| {
        let (i, j) = (e.row(), e.column());
        Some(match &blocks[e.block()] {
            (first, Some(tree)) => {
                entry_in(first + tree.owners[i].max(tree.owners[j]), [i, j], e.value())
            }
            (first, None) => Entry::new(*first, i, j, e.value()),
        })
    });
    let old_rows = rows.len();
    for (first, tree) in converted() {
        for (block, clique) in (first..).zip(&tree.cliques) {
            let Some(parent) = clique.parent else { continue };
            for (i, j) in triangle::entries(clique.shared) {
                let above = entry_in(first + parent, [clique.indices[i], clique.indices[j]], -1.0);
                rows.push((vec![above, Entry::new(block, i, j, 1.0)], 0.0));
            }
        }
    }
    let count = rows.len();
    let mut split = Program::from_entries(new_blocks, cost, rows);
    split.quadratic = program
        .quadratic
        .as_ref()
        .map(|matrix| SparseMatrix::gather(count, count, || matrix.triplets()));
    Some(Step::new(split, Conversion { blocks, rows: old_rows }))
}

/// For each block, a tree if that looks cheaper than the block.
fn trees(program: &Program<'_>) -> Vec<Option<Tree>> {
    let blocks = program.blocks();
    let is_large =
        |block: usize| blocks[block].0 == Domain::Psd && SIDES.contains(&blocks[block].1);
    let mut pieces = vec![Vec::new(); blocks.len()];
    for matrix in program.problem.matrices() {
        let all = matrix.entries().chunk_by(|a, b| a.block() == b.block());
        all.filter(|p| is_large(p[0].block())).for_each(|p| pieces[p[0].block()].push(p));
    }
    let tree = |(pieces, &(_, side)): (&Vec<&[Entry]>, &(Domain, usize))| {
        let most_links = side * MOST_DEGREE.min(side / 4);
        let pattern = pattern(pieces, side, most_links)?;
        let mut loads = vec![0.0; side];
        for piece in pieces {
            // A constraint tends to spread over a few cliques.
            let share = (piece.len() as f64).sqrt().recip();
            piece.iter().for_each(|entry| loads[entry.row()] += share);
        }
        let constraints = pieces.len() as f64;
        let whole = block_work(side as f64) + front_work(constraints);
        let tree = cliques::tree(&pattern, &loads, constraints)?;
        (tree.work < whole).then_some(tree)
    };
    pieces.iter().zip(&blocks).map(tree).collect()
}

/// Both triangles of the entries' places, unless there are none or too many.
fn pattern(pieces: &[&[Entry]], side: usize, most_links: usize) -> Option<SparseMatrix> {
    if pieces.is_empty() || pieces.iter().any(|piece| 2 * piece.len() > most_links) {
        return None;
    }
    let entries = pieces.iter().copied().flatten();
    let links: Vec<_> =
        entries.flat_map(|e| [(e.row(), e.column(), 1.0), (e.column(), e.row(), 1.0)]).collect();
    let pattern = SparseMatrix::from_triplets(side, side, &links);
    (pattern.values().len() <= most_links).then_some(pattern)
}

/// Rotates the columns so that the first `count` rows become lower triangular with a nonnegative
/// diagonal. Returns each reflection's unit vector, and the sign that followed it.
fn triangulate(rows: &mut Factor, count: usize) -> Vec<(Vec<f64>, f64)> {
    let mut reflections = Vec::new();
    for k in 0..count {
        let mut normal = rows.row(k)[k..].to_vec();
        let sign = normal[0].signum();
        normal[0] += sign * vector::norm(&normal);
        vector::normalize(&mut normal);
        for i in k..rows.rows() {
            let row = &mut rows.row_mut(i)[k..];
            reflect(row, &normal);
            row[0] *= -sign;
        }
        reflections.push((normal, -sign));
    }
    reflections
}

fn reflect(row: &mut [f64], normal: &[f64]) {
    let along = vector::dot(row, normal);
    vector::add_scaled(row, -2.0 * along, normal);
}

/// A factor that agrees with each clique's, of no larger rank than the largest clique has indices.
/// Each clique is rotated so that its shared rows fall on those that its parent has placed.
fn completed(tree: &Tree, parts: &[Part]) -> Factor {
    let rank = tree.cliques.iter().map(|clique| clique.indices.len()).max().unwrap_or(1);
    let mut whole = Factor::zeros(tree.owners.len(), rank);
    for (clique, factor) in tree.cliques.iter().zip(parts.iter().filter_map(Part::factor)) {
        let mut placed =
            Factor::from_fn(clique.shared, rank, |i, j| whole.row(clique.indices[i])[j]);
        let reflections = triangulate(&mut placed, clique.shared);
        let mut rows = factor.with_rank(rank);
        triangulate(&mut rows, clique.shared);
        for (i, &index) in clique.indices.iter().enumerate().skip(clique.shared) {
            let row = whole.row_mut(index);
            row.copy_from_slice(rows.row(i));
            for (k, (normal, sign)) in reflections.iter().enumerate().rev() {
                row[k] *= sign;
                reflect(&mut row[k..], normal);
            }
        }
    }
    whole
}

impl Reduction for Conversion {
    fn restore(&self, mut point: Point) -> Point {
        point.multipliers.iter_mut().for_each(|multipliers| multipliers.truncate(self.rows));
        point.blocks = point.blocks.map(|parts| {
            let part = |(first, tree): &(usize, Option<Tree>)| match tree {
                Some(tree) => Part::Factor(completed(tree, &parts[*first..])),
                None => parts[*first].clone(),
            };
            self.blocks.iter().map(part).collect()
        });
        point
    }
}
