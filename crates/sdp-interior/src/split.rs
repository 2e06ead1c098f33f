//! The blocks that a problem really has.
//!
//! Indices that no matrix joins need not share a block: the entries between them appear nowhere, and
//! any values that keep `X` positive semidefinite will do.

use std::ops::Range;

use sdp_core::Matrix;
use sdp_linalg::Components;

use crate::program::{Domain, Program};

/// Where one index of one of the problem's blocks went.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Home {
    /// No matrix uses it.
    Unused,
    /// It is this one of the variables outside the PSD blocks.
    Variable(usize),
    /// It is this index of this PSD block.
    Block(usize, usize),
}

/// The connected components of the problem's blocks.
#[derive(Debug)]
pub(crate) struct Split {
    /// The side of each component that has two indices or more.
    pub(crate) sides: Vec<usize>,
    /// The number of other variables: first the free ones, then those of the second-order cones,
    /// and last the nonnegative ones, which include each component of one index.
    pub(crate) variables: usize,
    pub(crate) free: usize,
    pub(crate) cones: Vec<Range<usize>>,
    starts: Vec<usize>,
    homes: Vec<Home>,
}

impl Split {
    pub(crate) fn new(program: &Program<'_>) -> Self {
        Self::of(program, program.problem.matrices())
    }

    /// The components that some of the program's matrices make.
    pub(crate) fn of<'a>(
        program: &Program<'_>,
        matrices: impl Iterator<Item = &'a Matrix>,
    ) -> Self {
        let starts = program.starts();
        let total = starts[starts.len() - 1];
        let mut components = Components::new(total, std::iter::empty());
        let mut is_used = vec![false; total];
        for matrix in matrices {
            for_each_link(matrix, |block, i, j| {
                let [i, j] = [i, j].map(|index| starts[block] + index);
                (is_used[i], is_used[j]) = (true, true);
                components.join([i, j]);
            });
        }
        let (labels, count) = components.labels();
        let mut sizes = vec![0; count];
        labels.iter().for_each(|&label| sizes[label] += 1);

        let spans = |wanted: &'static [Domain]| {
            let blocks = starts.windows(2).zip(&program.domains);
            blocks.filter(|(_, domain)| wanted.contains(domain)).map(|(ends, _)| ends[0]..ends[1])
        };
        let (mut homes, mut variables) = (vec![Home::Unused; total], 0);
        let new_variable = |variables: &mut usize| {
            *variables += 1;
            Home::Variable(*variables - 1)
        };
        for index in spans(&[Domain::Free]).flatten().filter(|&index| is_used[index]) {
            homes[index] = new_variable(&mut variables);
        }
        let (free, mut cones) = (variables, Vec::new());
        for span in spans(&[Domain::SecondOrder]) {
            cones.push(variables..variables + span.len());
            span.for_each(|index| homes[index] = new_variable(&mut variables));
        }
        let (mut sides, mut blocks) = (Vec::new(), vec![None; count]);
        let indices = spans(&[Domain::Psd, Domain::Nonnegative]).flatten();
        for index in indices.filter(|&index| is_used[index]) {
            if sizes[labels[index]] == 1 {
                homes[index] = new_variable(&mut variables);
                continue;
            }
            let block = *blocks[labels[index]].get_or_insert(sides.len());
            sides.resize(sides.len().max(block + 1), 0);
            homes[index] = Home::Block(block, sides[block]);
            sides[block] += 1;
        }
        Self { sides, variables, free, cones, starts, homes }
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
