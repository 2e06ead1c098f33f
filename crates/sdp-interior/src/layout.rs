//! From a program to the method's own form, `A(X) = b` over split blocks, and back.

use std::cmp::Reverse;

use faer::MatMut;
use sdp_core::{Cone, Entry, Matrix, Part, Relation};
use sdp_linalg::{Factor, Operator, SparseMatrix, Threads, dense, vector};

use crate::program::Program;
use crate::space::{Block, BlockBuilder, Space, Vector};
use crate::split::{Home, Split};

/// `max C•X` under `A(X) = b`, with a slack variable for each inequality.
#[derive(Debug)]
pub(crate) struct Layout {
    pub(crate) space: Space,
    /// `C`, as an element of the space.
    pub(crate) cost: Vec<f64>,
    /// `b`.
    pub(crate) rhs: Vec<f64>,
    /// `P`.
    pub(crate) quadratic: Option<SparseMatrix>,
    /// The problem's index of each constraint. The largest come first, as the Schur matrix wants.
    order: Vec<usize>,
    split: Split,
    cones: Vec<Cone>,
}

impl Layout {
    pub(crate) fn new(program: &Program<'_>, split: Split, threads: Threads) -> Self {
        let problem = &*program.problem;
        let rows = problem.constraints();
        let mut order: Vec<usize> = (0..rows.len()).collect();
        order.sort_by_cached_key(|&index| Reverse(size(&rows[index].matrix)));

        let mut builders: Vec<_> =
            split.sides.iter().map(|&side| BlockBuilder::new(side)).collect();
        let (mut linear, mut variables) = (Vec::new(), split.variables);
        for (constraint, row) in order.iter().map(|&index| &rows[index]).enumerate() {
            let Moved { entries, vectors } = Moved::new(&row.matrix, &split);
            let (mut entries, mut vectors) = (entries.entries(), &vectors[..]);
            while let Some(block) = (entries.first().map(Entry::block).into_iter())
                .chain(vectors.first().map(|vector| vector.block))
                .min()
            {
                let (own, own_vectors);
                (own, entries) = entries.split_at(entries.partition_point(|e| e.block() == block));
                (own_vectors, vectors) =
                    vectors.split_at(vectors.partition_point(|vector| vector.block == block));
                match builders.get_mut(block) {
                    Some(builder) => builder.push(constraint, own, own_vectors),
                    None => linear.extend(own.iter().map(|e| (constraint, e.row(), e.value()))),
                }
            }
            if row.relation != Relation::Equal {
                linear.push((constraint, variables, 1.0));
                variables += 1;
            }
        }

        let blocks: Vec<Block> = builders.into_iter().map(BlockBuilder::finish).collect();
        // The path is measured by `X•S`, so a program without any cone gets an idle variable.
        variables += usize::from(blocks.is_empty() && variables == split.free);
        let linear = SparseMatrix::gather(rows.len(), variables, || linear.iter().copied());
        let mut space = Space::new(blocks, linear, &split, threads);
        let cost = Moved::new(problem.cost(), &split).formed(&space);
        space.find_patterns(&cost);
        let rhs = order.iter().map(|&index| rows[index].rhs).collect();
        let quadratic = program.quadratic.as_ref().map(|matrix| permuted(matrix, &order));
        Self { space, cost, rhs, quadratic, order, split, cones: problem.blocks().to_vec() }
    }

    /// `P·multipliers`.
    pub(crate) fn curvature(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; multipliers.len()];
        if let Some(quadratic) = &self.quadratic {
            quadratic.apply(multipliers, &mut product);
        }
        product
    }

    /// One number for each constraint, in the problem's order.
    pub(crate) fn in_problem_order(&self, values: &[f64]) -> Vec<f64> {
        let mut ordered = vec![0.0; values.len()];
        self.order.iter().zip(values).for_each(|(&index, &value)| ordered[index] = value);
        ordered
    }

    /// The program's blocks, from the factor of `X`.
    pub(crate) fn parts(&self, factor: &[f64]) -> Vec<Part> {
        let variables = &factor[self.space.vectors()];
        let value = |home: &Home| if let Home::Variable(k) = home { variables[*k] } else { 0.0 };
        let entry = |home: Home, column: usize| match home {
            Home::Variable(k) if column == 0 => variables[k].sqrt(),
            Home::Block(block, row) if column <= row => {
                factor[self.space.span(block).start + column * self.split.sides[block] + row]
            }
            _ => 0.0,
        };
        let width = |home: &Home| if let Home::Block(_, row) = home { row + 1 } else { 1 };
        let part = |(block, cone): (usize, &Cone)| {
            let homes = self.split.homes(block);
            if cone.is_psd() {
                // Components share columns, which only sets entries that nothing reads.
                let rank = homes.iter().map(width).max().unwrap_or(1);
                Part::Factor(Factor::from_fn(homes.len(), rank, |i, j| entry(homes[i], j)))
            } else {
                Part::Diagonal(homes.iter().map(value).collect())
            }
        };
        self.cones.iter().enumerate().map(part).collect()
    }
}

/// A symmetric matrix with its rows and columns in this order.
fn permuted(matrix: &SparseMatrix, order: &[usize]) -> SparseMatrix {
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &index)| places[index] = place);
    let moved: Vec<_> = matrix.triplets().map(|(i, j, v)| (places[i], places[j], v)).collect();
    SparseMatrix::from_triplets(order.len(), order.len(), &moved)
}

fn size(matrix: &Matrix) -> usize {
    let outers = matrix.outers().iter().map(|outer| outer.vector().len());
    let denses = matrix.denses().iter().map(|dense| dense.matrix().nrows().pow(2) / 2);
    matrix.entries().len() + outers.chain(denses).sum::<usize>()
}

/// A matrix over the split blocks, with the other variables as one more block after them.
struct Moved {
    entries: Matrix,
    /// The outer products that are cheaper as such, by rising block.
    vectors: Vec<Vector>,
}

impl Moved {
    fn new(matrix: &Matrix, split: &Split) -> Self {
        let locate = |block: usize, index: usize| match split.homes(block)[index] {
            Home::Block(block, index) => (block, index),
            Home::Variable(variable) => (split.sides.len(), variable),
            Home::Unused => unreachable!("every index of every matrix has a home"),
        };
        let moved = |block, i, j, value| {
            let (home, row) = locate(block, i);
            Entry::new(home, row, locate(block, j).1, value)
        };
        let given = matrix.entries().iter();
        let mut entries: Vec<Entry> =
            given.map(|e| moved(e.block(), e.row(), e.column(), e.value())).collect();
        for part in matrix.denses() {
            for (j, column) in part.matrix().col_iter().enumerate() {
                let entry = |i| moved(part.block(), i, j, part.weight() * column[i]);
                entries.extend((j..column.nrows()).map(entry));
            }
        }
        let mut vectors = Vec::new();
        for outer in matrix.outers() {
            let Some((first, _)) = outer.vector().next() else { continue };
            let components = outer.vector().map(|(i, u)| (locate(outer.block(), i).1, u)).collect();
            let block = locate(outer.block(), first).0;
            let vector = Vector { block, weight: outer.weight(), components };
            if split.sides.get(block).is_some_and(|&side| vector.is_long(side)) {
                vectors.push(vector);
            } else {
                entries.extend(vector.entries());
            }
        }
        vectors.sort_by_key(|vector| vector.block);
        Self { entries: Matrix::from_entries(entries), vectors }
    }

    fn formed(&self, space: &Space) -> Vec<f64> {
        let mut formed = space.zeros();
        for entry in self.entries.entries() {
            let (i, j) = (entry.row(), entry.column());
            match space.blocks.get(entry.block()) {
                Some(block) => {
                    formed[space.span(entry.block())][i * block.side + j] = entry.value();
                }
                None => formed[space.vectors()][i] = entry.value(),
            }
        }
        for outer in &self.vectors {
            let (side, span) = (space.blocks[outer.block].side, space.span(outer.block));
            let full = outer.full(side);
            for &(j, value) in &outer.components {
                let column = &mut formed[span.clone()][j * side..(j + 1) * side];
                vector::add_scaled(&mut column[j..], outer.weight * value, &full[j..]);
            }
        }
        for (index, Block { side, .. }) in space.blocks.iter().enumerate() {
            let square = &mut formed[space.span(index)];
            dense::mirror_lower(MatMut::from_column_major_slice_mut(square, *side, *side));
        }
        formed
    }
}
