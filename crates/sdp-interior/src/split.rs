//! The blocks that a problem really has.
//!
//! Indices that no matrix joins need not share a block: the entries between them appear nowhere, and
//! any values that keep `X` positive semidefinite will do.

use sdp_core::{Matrix, Problem};

/// Where one index of one of the problem's blocks went.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Home {
    /// No matrix uses it.
    Unused,
    /// It is joined to no other, so it is this nonnegative variable.
    Scalar(usize),
    /// It is this index of this PSD block.
    Block(usize, usize),
}

/// The connected components of the problem's blocks.
#[derive(Debug)]
pub(crate) struct Split {
    /// The side of each component that has two indices or more.
    pub(crate) sides: Vec<usize>,
    /// The number of components that have one.
    pub(crate) scalars: usize,
    starts: Vec<usize>,
    homes: Vec<Home>,
}

impl Split {
    pub(crate) fn new(problem: &Problem) -> Self {
        let mut starts = vec![0];
        problem
            .blocks()
            .iter()
            .for_each(|cone| starts.push(starts[starts.len() - 1] + cone.side()));
        let total = starts[starts.len() - 1];
        let mut forest = Forest { parents: (0..total).collect(), used: vec![false; total] };
        for matrix in problem.matrices() {
            for_each_link(matrix, |block, i, j| forest.join(starts[block] + i, starts[block] + j));
        }

        let mut sizes = vec![0; total];
        (0..total).for_each(|index| sizes[forest.root(index)] += 1);
        let mut split = Self { sides: Vec::new(), scalars: 0, starts, homes: Vec::new() };
        for index in 0..total {
            let home = match split.homes.get(forest.root(index)) {
                _ if !forest.used[index] => Home::Unused,
                Some(&Home::Block(block, _)) => {
                    split.sides[block] += 1;
                    Home::Block(block, split.sides[block] - 1)
                }
                _ if sizes[index] == 1 => {
                    split.scalars += 1;
                    Home::Scalar(split.scalars - 1)
                }
                _ => {
                    split.sides.push(1);
                    Home::Block(split.sides.len() - 1, 0)
                }
            };
            split.homes.push(home);
        }
        split
    }

    /// The homes of one of the problem's blocks.
    pub(crate) fn homes(&self, block: usize) -> &[Home] {
        &self.homes[self.starts[block]..self.starts[block + 1]]
    }
}

/// Calls `link(block, i, j)` for enough pairs to join all that `matrix` joins, and about as often as
/// it has numbers, counting a dense part as one row.
pub(crate) fn for_each_link(matrix: &Matrix, mut link: impl FnMut(usize, usize, usize)) {
    matrix.entries().iter().for_each(|entry| link(entry.block(), entry.row(), entry.column()));
    for outer in matrix.outers() {
        let first = outer.vector().next().map_or(0, |(index, _)| index);
        outer.vector().for_each(|(index, _)| link(outer.block(), first, index));
    }
    for dense in matrix.denses() {
        (0..dense.matrix().nrows()).for_each(|index| link(dense.block(), 0, index));
    }
}

/// Disjoint sets, each rooted at its least member.
struct Forest {
    parents: Vec<usize>,
    used: Vec<bool>,
}

impl Forest {
    fn root(&mut self, mut index: usize) -> usize {
        while self.parents[index] != index {
            self.parents[index] = self.parents[self.parents[index]];
            index = self.parents[index];
        }
        index
    }

    fn join(&mut self, i: usize, j: usize) {
        (self.used[i], self.used[j]) = (true, true);
        let (i, j) = (self.root(i), self.root(j));
        self.parents[i.max(j)] = i.min(j);
    }
}
