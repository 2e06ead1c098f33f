//! The row update, with each row held in registers.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};
use sdp_linalg::SparseMatrix;
use sdp_linalg::memory::Lookahead;

use super::real::Real;

/// What every row update reads.
#[derive(Clone, Copy)]
pub(super) struct Step<'a, T> {
    pub(super) pattern: &'a SparseMatrix,
    pub(super) values: &'a [T],
    pub(super) width: usize,
    pub(super) relaxation: T,
    pub(super) lookahead: Option<Lookahead>,
}

/// Outer products `wₖuₖuₖᵀ` in the matrix, with their running sums `Vᵀuₖ`.
pub(super) struct Terms<'a, T> {
    /// `uₖ[row]` for each row and then each term.
    pub(super) components: &'a [f64],
    pub(super) weights: &'a [f64],
    pub(super) sums: &'a mut [T],
}

/// The rows to update.
pub(super) enum Rows<'a, T> {
    /// All of them in turn, each seeing the updates before it.
    All(&'a mut [T], Option<Terms<'a, T>>),
    /// Rows `first..` of a `class` of rows that share no entry, between the rows around the class.
    Independent {
        before: &'a [T],
        rows: &'a mut [T],
        after: &'a [T],
        class: Range<usize>,
        first: usize,
    },
}

/// Updates the rows, and returns the summed squared distances from each to its field's direction.
pub(super) fn update<T: Real>(step: Step<'_, T>, rows: Rows<'_, T>) -> f64 {
    Arch::new().dispatch(Job(step, rows))
}

struct Job<'a, 'b, T>(Step<'a, T>, Rows<'b, T>);

impl<T: Real> WithSimd for Job<'_, '_, T> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let zero = T::splat(simd, T::narrow(0.0));
        match self.0.width * size_of::<T>() / size_of::<T::Lanes<S>>() {
            1 => self.run(simd, &mut [zero; 1]),
            2 => self.run(simd, &mut [zero; 2]),
            3 => self.run(simd, &mut [zero; 3]),
            4 => self.run(simd, &mut [zero; 4]),
            6 => self.run(simd, &mut [zero; 6]),
            8 => self.run(simd, &mut [zero; 8]),
            12 => self.run(simd, &mut [zero; 12]),
            registers => self.run(simd, &mut vec![zero; registers]),
        }
    }
}

impl<T: Real> Job<'_, '_, T> {
    #[inline(always)]
    fn run<S: Simd>(self, simd: S, field: &mut [T::Lanes<S>]) -> f64 {
        let (step, len) = (self.0, field.len());
        let mut distance = T::splat(simd, T::narrow(0.0));
        match self.1 {
            Rows::All(rows, None) => {
                let rows = T::lanes_mut::<S>(rows);
                for i in 0..step.pattern.rows() {
                    step.gather(simd, i, field, rows, |j| &rows[j * len..][..len]);
                    step.relax(simd, field, &mut rows[i * len..][..len], &mut distance);
                }
            }
            Rows::All(rows, Some(Terms { components, weights, sums })) => {
                let (rows, sums) = (T::lanes_mut::<S>(rows), T::lanes_mut::<S>(sums));
                for (i, components) in components.chunks_exact(weights.len()).enumerate() {
                    step.gather(simd, i, field, rows, |j| &rows[j * len..][..len]);
                    let row = &mut rows[i * len..][..len];
                    // The row leaves each sum while it moves, since its own term is constant.
                    for ((sum, &u), &weight) in
                        sums.chunks_exact_mut(len).zip(components).zip(weights)
                    {
                        add_scaled::<T, S>(simd, sum, T::narrow(-u), row);
                        add_scaled::<T, S>(simd, field, T::narrow(weight * u), sum);
                    }
                    step.relax(simd, field, row, &mut distance);
                    for (sum, &u) in sums.chunks_exact_mut(len).zip(components) {
                        add_scaled::<T, S>(simd, sum, T::narrow(u), row);
                    }
                }
            }
            Rows::Independent { before, rows, after, class, first } => {
                let (before, after) = (T::lanes::<S>(before), T::lanes::<S>(after));
                for (i, row) in (first..).zip(T::lanes_mut::<S>(rows).chunks_exact_mut(len)) {
                    step.gather(simd, i, field, before, |j| {
                        let (side, skipped) = std::hint::select_unpredictable(
                            j < class.start,
                            (before, 0),
                            (after, class.end),
                        );
                        &side[(j - skipped) * len..][..len]
                    });
                    step.relax(simd, field, row, &mut distance);
                }
            }
        }
        T::sum(simd, distance).widen()
    }
}

#[inline(always)]
fn add_scaled<T: Real, S: Simd>(
    simd: S,
    target: &mut [T::Lanes<S>],
    weight: T,
    source: &[T::Lanes<S>],
) {
    let weight = T::splat(simd, weight);
    for (target, &source) in target.iter_mut().zip(source) {
        *target = T::mul_add(simd, weight, source, *target);
    }
}

impl<T: Real> Step<'_, T> {
    /// Sets `field` to row `i` of matrix × rows. `origin` starts where the first row does.
    #[inline(always)]
    fn gather<'r, S: Simd>(
        &self,
        simd: S,
        i: usize,
        field: &mut [T::Lanes<S>],
        origin: &[T::Lanes<S>],
        row: impl Fn(usize) -> &'r [T::Lanes<S>],
    ) where
        T::Lanes<S>: 'r,
    {
        field.fill(T::splat(simd, T::narrow(0.0)));
        let span = self.pattern.span(i);
        let (indices, len) = (self.pattern.indices(), field.len());
        let entries = indices[span.clone()].iter().zip(&self.values[span.clone()]);
        if let Some((lookahead, coming)) = self.lookahead.and_then(|l| l.coming(indices, span)) {
            for ((&j, &value), &next) in entries.zip(coming) {
                lookahead.fetch(origin, next as usize * len, len);
                add_scaled::<T, S>(simd, field, value, row(j as usize));
            }
        } else {
            for (&j, &value) in entries {
                add_scaled::<T, S>(simd, field, value, row(j as usize));
            }
        }
    }

    /// Turns `row` towards, and past, the direction of `field`.
    #[inline(always)]
    fn relax<S: Simd>(
        &self,
        simd: S,
        field: &[T::Lanes<S>],
        row: &mut [T::Lanes<S>],
        distance: &mut T::Lanes<S>,
    ) {
        let (mut squared, mut along) =
            (T::mul(simd, field[0], field[0]), T::mul(simd, field[0], row[0]));
        for k in 1..field.len() {
            squared = T::mul_add(simd, field[k], field[k], squared);
            along = T::mul_add(simd, field[k], row[k], along);
        }
        let Some([inverse, of_field, of_row]) =
            T::weights(T::sum(simd, squared), T::sum(simd, along), self.relaxation)
        else {
            return;
        };
        let (inverse, of_field, of_row) =
            (T::splat(simd, inverse), T::splat(simd, of_field), T::splat(simd, of_row));
        for (row, &field) in row.iter_mut().zip(field) {
            let offset = T::sub(simd, T::mul(simd, inverse, field), *row);
            *distance = T::mul_add(simd, offset, offset, *distance);
            *row = T::mul_add(simd, of_field, field, T::mul(simd, of_row, *row));
        }
    }
}
