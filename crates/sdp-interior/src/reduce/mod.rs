//! Restatements of a program that are cheaper or better scaled, and the way back from them.

mod equilibrate;

use sdp_core::Point;

use crate::program::Program;

/// The way back from one restatement.
pub(crate) trait Reduction {
    /// A point of the new program as one of the old. A point that lacks `X` or `y` is a ray.
    fn restore(&self, point: Point) -> Point;
}

/// A program, and how it came from the one that was asked.
pub(crate) struct Form<'a> {
    pub(crate) program: Program<'a>,
    reductions: Vec<Box<dyn Reduction>>,
    /// The first program's objective is `scale · ours + offset`.
    scale: f64,
    offset: f64,
}

impl<'a> Form<'a> {
    pub(crate) fn new(program: Program<'a>) -> Self {
        Self { program, reductions: Vec::new(), scale: 1.0, offset: 0.0 }
    }

    /// Whether the program is still the one that was asked.
    pub(crate) fn is_original(&self) -> bool {
        self.reductions.is_empty()
    }

    /// Moves on to `program`, whose objective times `scale`, plus `offset`, is the present one.
    fn push(
        &mut self,
        program: Program<'a>,
        reduction: impl Reduction + 'static,
        (scale, offset): (f64, f64),
    ) {
        self.program = program;
        self.reductions.push(Box::new(reduction));
        self.offset += self.scale * offset;
        self.scale *= scale;
    }

    pub(crate) fn restore(&self, point: Point) -> Point {
        self.reductions.iter().rev().fold(point, |point, reduction| reduction.restore(point))
    }

    /// An objective of this program as one of the first.
    pub(crate) fn original_objective(&self, objective: f64) -> f64 {
        self.scale * objective + self.offset
    }

    /// A gap of the first program as one of this.
    pub(crate) fn own_gap(&self, gap: f64) -> f64 {
        gap / self.scale.abs()
    }
}
