//! When to correct the leading eigenpairs, when to check them, and when to start afresh.

use faer::MatRef;

use super::field::Field;
use super::spectrum::Spectrum;
use super::subspace::Subspace;
use crate::Threads;

/// The search for a missed eigenvalue may take one part in this many of the work.
const CHECK_SPACING: f64 = 10.0;
/// Corrections that leave more than this share of the error are given up.
const WORST_CONTRACTION: f64 = 0.6;
/// After corrections have failed at once, at most this many matrices are decomposed without a try.
const LONGEST_PAUSE: usize = 8;

/// The eigenpairs above a cutoff.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Leading<'a> {
    /// The eigenvalues, descending.
    pub values: &'a [f64],
    /// Their orthonormal vectors, a column each.
    pub vectors: MatRef<'a, f64>,
    /// The cutoff.
    pub cutoff: f64,
}

/// The leading eigenpairs of each symmetric matrix of a slowly changing sequence.
///
/// With `k` pairs of side `n`, a step costs about `3n²k` multiply-adds. A few spare pairs below the
/// cutoff are followed too, and a Cholesky factorisation now and then shows that no other
/// eigenvalue has risen above it. One that has may be missed for the steps in between.
#[derive(Clone, Debug, Default)]
pub struct PartialEigen {
    subspace: Option<Subspace>,
    age: Age,
    /// The matrices still to be decomposed without a try, and the length of that pause.
    pause: (usize, usize),
    work: f64,
}

/// What has happened since the last full decomposition.
#[derive(Clone, Copy, Debug, Default)]
struct Age {
    matrices: usize,
    /// The work on all of them, and a running mean of that on the latest.
    work: f64,
    recent_work: f64,
    unchecked_work: f64,
    /// The sum of the changes, which stands for how stale the preconditioner is.
    travel: f64,
    /// The share of the error that a correction was last seen to leave, per unit of travel.
    contraction_rate: Option<f64>,
}

/// The pairs to follow when `wanted` are above the cutoff.
fn width(wanted: usize) -> usize {
    wanted + 3 + wanted / 8
}

impl PartialEigen {
    /// The eigenpairs of `matrix` above a cutoff, or `None` if an entry is not finite.
    ///
    /// Both triangles are read. `cutoff` is given the leading eigenvalues, descending, and returns
    /// the level below which none is needed; if that is below them all, it is asked again with
    /// more. `accuracy` is the error allowed in `Σ (λ − cutoff)·vvᵀ`, in Frobenius norm. At zero
    /// the matrix is decomposed in full.
    pub fn above(
        &mut self,
        matrix: MatRef<'_, f64>,
        cutoff: impl Fn(&[f64]) -> f64,
        accuracy: f64,
        threads: Threads,
    ) -> Option<Leading<'_>> {
        let level = match self.follow(Field::Real, matrix, &cutoff, accuracy, threads) {
            Some(level) => level,
            None => {
                let spectrum = Spectrum::new(Field::Real, matrix, threads)?;
                let level = cutoff(&spectrum.values);
                self.restart(Field::Real, spectrum, level);
                level
            }
        };
        let subspace = self.subspace.as_ref()?;
        let count = subspace.count_above(level);
        let (values, vectors) = (&subspace.values[..count], subspace.vectors.subcols(0, count));
        Some(Leading { values, vectors, cutoff: level })
    }

    /// The work so far.
    pub fn work(&self) -> u64 {
        self.work as u64
    }

    pub(super) fn subspace(&self) -> Option<&Subspace> {
        self.subspace.as_ref()
    }

    /// Starts again from a full decomposition.
    pub(super) fn restart(&mut self, field: Field, spectrum: Spectrum, level: f64) {
        let order = spectrum.values.len();
        let wanted = spectrum.values.partition_point(|&value| value > level);
        let work = Spectrum::work(field, order);
        self.subspace = Some(Subspace::new(field, spectrum, width(wanted).min(order)));
        self.age = Age { matrices: 1, work, ..Age::default() };
        self.work += work;
    }

    /// Moves the pairs to those of `matrix` and returns the cutoff, or drops them if a full
    /// decomposition is needed or is the better buy.
    pub(super) fn follow(
        &mut self,
        field: Field,
        matrix: MatRef<'_, f64>,
        cutoff: &dyn Fn(&[f64]) -> f64,
        accuracy: f64,
        threads: Threads,
    ) -> Option<f64> {
        let mut subspace = self.subspace.take()?;
        if self.pause.0 > 0 {
            self.pause.0 -= 1;
            return None;
        }
        let fits = subspace.field == field && subspace.vectors.nrows() == matrix.nrows();
        // The rule for replacing a machine: once a step costs more than the mean over its life.
        let is_worn = self.age.recent_work * self.age.matrices as f64 > self.age.work;
        let is_oversized = width(width(subspace.count_above(cutoff(&subspace.values))))
            < subspace.values.len() * 3 / 4;
        if !(fits && accuracy > 0.0) || is_worn || is_oversized {
            return None;
        }

        let before = self.work;
        let Some(level) = self.converge(&mut subspace, matrix, cutoff, accuracy, threads) else {
            if self.age.matrices == 1 {
                let pause = (2 * self.pause.1).clamp(1, LONGEST_PAUSE);
                self.pause = (pause, pause);
            }
            return None;
        };
        let work = self.work - before;
        self.pause = (0, 0);
        self.age.matrices += 1;
        self.age.work += work;
        self.age.recent_work += 0.25 * (work - self.age.recent_work);
        self.age.unchecked_work += work;
        if self.age.unchecked_work > CHECK_SPACING * subspace.check_work() {
            self.age.unchecked_work = 0.0;
            self.work += subspace.check_work();
            subspace.is_complete(matrix, level, accuracy, threads).then_some(())?;
        }
        self.subspace = Some(subspace);
        Some(level)
    }

    /// Corrects until the error that is expected to remain is within `accuracy`.
    fn converge(
        &mut self,
        subspace: &mut Subspace,
        matrix: MatRef<'_, f64>,
        cutoff: &dyn Fn(&[f64]) -> f64,
        accuracy: f64,
        threads: Threads,
    ) -> Option<f64> {
        let work = subspace.correction_work();
        let affordable = (Spectrum::work(subspace.field, subspace.order()) / work) as usize;
        let mut last_change = None;
        for _ in 0..affordable {
            self.work += work;
            let (level, change) = subspace.correct(matrix, cutoff, threads)?;
            let age = &mut self.age;
            let seen = last_change.replace(change).map(|last| change / last);
            match seen {
                None => age.travel += change,
                Some(contraction) => age.contraction_rate = Some(contraction / age.travel),
            }
            let expected = age.contraction_rate.map_or(1.0, |rate| (rate * age.travel).min(1.0));
            if change * expected <= accuracy {
                return Some(level);
            } else if seen.is_some_and(|contraction| contraction > WORST_CONTRACTION) {
                break;
            }
        }
        None
    }
}
