//! The sizes of the variables at which the terms of each row are alike.
//!
//! This is a least-squares fit to the logarithms of the data, as in Curtis and Reid's scaling, so a
//! change of units moves its answer by exactly that change. It is reweighted until data that says
//! nothing about the solution has no pull: a term too small to matter, or a bound too loose to bind.

use sdp_linalg::{ConjugateGradients, vector};

use super::rows::{Rows, System, Term};
use crate::Row;

/// How far a row is believed. An equality gives a size, an inequality that `X = 0` breaks gives a
/// least size, and any other inequality may be idle. Each tier only settles what those above leave open.
const EQUALITY: f64 = 1.0;
const DEMAND: f64 = 1e-2;
const CAP: f64 = 1e-5;
/// About this many terms of each row, and of each index, take part. That fixes a size to a factor
/// of two or so, and keeps the fit's cost independent of the density.
const SAMPLE: f64 = 6.0;
/// A misfit of a factor of ten is where the reweighting sets in.
const USUAL_MISFIT: f64 = std::f64::consts::LN_10;
/// The fit has settled when no logarithm moves by more than this in a round.
const SETTLED: f64 = 0.2;
const MOST_ROUNDS: usize = 12;
const MOST_STEPS: u64 = 60;
/// Visits to a sample in the whole fit, which take a few tenths of a second.
const MOST_WORK: u64 = 60_000_000;
/// Keeps the steps finite along directions that the data leaves open.
const DAMPING: f64 = 1e-9;

/// The expected `Xⱼⱼ` for each index; NaN for a slack, and where the data says nothing.
pub(super) fn sizes(rows: &Rows<'_, impl System>) -> Vec<f64> {
    let (ceilings, is_fixed) = ceilings(rows);
    if is_fixed {
        return ceilings
            .into_iter()
            .map(|size| if size.is_finite() { size } else { f64::NAN })
            .collect();
    }
    let mut fit = Fit::new(rows);
    // The last variable is the one that every right-hand side stands on. It stays zero.
    let mut logs = vec![0.0; ceilings.len() + 1];
    let mut steps_left = MOST_WORK / (fit.samples.len() + logs.len()) as u64;
    for _ in 0..MOST_ROUNDS {
        let before = logs.clone();
        steps_left -= fit.solve(&mut logs, steps_left.min(MOST_STEPS));
        for (log, ceiling) in logs.iter_mut().zip(&ceilings) {
            *log = log.min(0.5 * ceiling.ln());
        }
        if fit.is_reweighted && is_settled(&logs, &before) || steps_left == 0 {
            break;
        }
        fit.reweight(&logs);
    }
    let weights = fit.diagonal(logs.len());
    let size =
        |(log, weight): (&f64, &f64)| if *weight > 0.0 { (2.0 * log).exp() } else { f64::NAN };
    let usable = |size: f64| if size.is_normal() { size } else { f64::NAN };
    logs.iter().zip(&weights).take(ceilings.len()).map(size).map(usable).collect()
}

/// Whether another round could change what is made of the fit. Of sizes that are alike, only their
/// common level is used.
fn is_settled(logs: &[f64], before: &[f64]) -> bool {
    // An index of which the data says nothing stays at exactly zero.
    let pairs = || logs.iter().zip(before).filter(|&(&now, &then)| now != 0.0 || then != 0.0);
    let moves: Vec<f64> = pairs().map(|(now, then)| now - then).collect();
    let least = pairs().map(|(&now, _)| now).fold(f64::INFINITY, f64::min);
    let are_alike = pairs().all(|(now, _)| 2.0 * (now - least) < super::SPREAD.ln());
    let drift = moves.iter().sum::<f64>().abs() / moves.len().max(1) as f64;
    let movement = if are_alike { drift } else { vector::max_abs(&moves) };
    movement < SETTLED
}

/// What no `Xⱼⱼ` can exceed, by rows such as `Σ dⱼXⱼⱼ ≤ c`, and whether rows fix every one of them.
fn ceilings(rows: &Rows<'_, impl System>) -> (Vec<f64>, bool) {
    let (mut ceilings, mut is_fixed) =
        (vec![f64::INFINITY; rows.uses.len()], rows.is_slack.clone());
    for (row, limit) in rows.limits.iter().enumerate() {
        let (mut is_cap, mut count) = (limit.is_equality || limit.rhs > 0.0, 0);
        rows.for_terms(Some(row), |term| {
            is_cap &= term.stands_alone() && term.value * limit.rhs > 0.0;
            count += 1;
        });
        if is_cap {
            rows.for_terms(Some(row), |term| {
                ceilings[term.left] = ceilings[term.left].min(limit.rhs / term.value);
                is_fixed[term.left] |= limit.is_equality && count == 1;
            });
        }
    }
    (ceilings, is_fixed.iter().all(|&is_fixed| is_fixed))
}

/// One term or right-hand side, whose logarithmic size should be that of its row.
struct Sample {
    indices: [usize; 2],
    log: f64,
    /// Whether it does no harm by being large, as a loose bound; otherwise, by being small.
    is_allowance: bool,
    belief: f64,
    weight: f64,
}

impl Sample {
    fn along(&self, logs: &[f64]) -> f64 {
        logs[self.indices[0]] + logs[self.indices[1]]
    }
}

struct Fit {
    samples: Vec<Sample>,
    /// Where each row's samples start, and then their number.
    starts: Vec<usize>,
    least_belief: f64,
    is_reweighted: bool,
}

impl Fit {
    fn new(rows: &Rows<'_, impl System>) -> Self {
        let mut fit = Self {
            samples: Vec::new(),
            starts: vec![0],
            least_belief: EQUALITY,
            is_reweighted: false,
        };
        // What each index is owed of a sample. Taking them by turns, never by size, keeps the
        // choice the same in any units.
        let mut owed = vec![1.0; rows.uses.len()];
        for row in 0..rows.limits.len() {
            fit.add_row(rows, row, &mut owed);
        }

        let mut uses = vec![0u32; rows.uses.len()];
        rows.for_terms(None, |term| term.count_in(&mut uses));
        owed.fill(1.0);
        let is_penalty = |term: Term| term.is_diagonal() && term.value < 0.0;
        fit.add_terms(rows, None, (&uses, &mut owed), is_penalty);
        fit.close_row(DEMAND);
        fit
    }

    fn add_row(&mut self, rows: &Rows<'_, impl System>, row: usize, owed: &mut [f64]) {
        let Row { rhs, is_equality } = rows.limits[row];
        let is_optional = !is_equality && rhs >= 0.0;
        let loosens = |term: Term| is_optional && term.is_diagonal() && term.value < 0.0;
        let has_diagonal = self.add_terms(rows, Some(row), (&rows.uses, owed), loosens);
        let count = self.samples.len() - self.starts[self.starts.len() - 1];
        if rhs != 0.0 && count > 0 {
            // The right-hand side counts as much as the whole left-hand side.
            let (indices, log, belief) = ([rows.uses.len(); 2], rhs.abs().ln(), count as f64);
            self.samples.push(Sample {
                indices,
                log,
                is_allowance: is_optional,
                belief,
                weight: 0.0,
            });
        }
        // Entries off the diagonal may be far smaller than those on it.
        let gives_size = is_equality && has_diagonal;
        self.close_row(match (is_optional, gives_size) {
            (true, _) => CAP,
            (_, true) => EQUALITY,
            _ => DEMAND,
        });
    }

    /// Adds a sample of the terms, and says whether any term is on the diagonal.
    fn add_terms(
        &mut self,
        rows: &Rows<'_, impl System>,
        row: Option<usize>,
        (uses, owed): (&[u32], &mut [f64]),
        is_allowance: impl Fn(Term) -> bool,
    ) -> bool {
        let (mut count, mut has_diagonal) = (0.0, false);
        rows.for_terms(row, |term| {
            count += 1.0;
            has_diagonal |= term.is_diagonal();
        });
        let mut owed_to_row = 1.0;
        rows.for_terms(row, |term| {
            let mut is_due = take_turn(&mut owed_to_row, SAMPLE / count);
            is_due |= take_turn(&mut owed[term.left], SAMPLE / f64::from(uses[term.left]));
            if !term.is_diagonal() {
                is_due |= take_turn(&mut owed[term.right], SAMPLE / f64::from(uses[term.right]));
            }
            if is_due {
                let (indices, log) = ([term.left, term.right], term.value.abs().ln());
                let is_allowance = is_allowance(term);
                self.samples.push(Sample { indices, log, is_allowance, belief: 1.0, weight: 0.0 });
            }
        });
        has_diagonal
    }

    /// Ends the row, or drops it if it has nothing to compare.
    fn close_row(&mut self, belief: f64) {
        let start = self.starts[self.starts.len() - 1];
        if self.samples.len() < start + 2 {
            return self.samples.truncate(start);
        }
        for sample in &mut self.samples[start..] {
            sample.belief *= belief;
            sample.weight = sample.belief;
        }
        self.least_belief = self.least_belief.min(belief);
        self.starts.push(self.samples.len());
    }

    /// Adds to `out` the gradient of half the weighted squares of `value` about each row's mean.
    fn add_gradient(&self, value: impl Fn(&Sample) -> f64, out: &mut [f64]) {
        for ends in self.starts.windows(2) {
            let row = &self.samples[ends[0]..ends[1]];
            let mean = weighted_mean(row, &value);
            for sample in row {
                let pull = sample.weight * (value(sample) - mean);
                sample.indices.iter().for_each(|&index| out[index] += pull);
            }
        }
        out[out.len() - 1] = 0.0;
    }

    /// The weight on each variable.
    fn diagonal(&self, len: usize) -> Vec<f64> {
        let mut diagonal = vec![0.0; len];
        for sample in &self.samples {
            sample.indices.iter().for_each(|&index| diagonal[index] += sample.weight);
        }
        diagonal
    }

    /// Moves `logs` to the best fit under the present weights, and returns the steps taken.
    fn solve(&self, logs: &mut [f64], most_steps: u64) -> u64 {
        let (mut gradient, mut step) = (vec![0.0; logs.len()], vec![0.0; logs.len()]);
        self.add_gradient(|sample| sample.log + sample.along(logs), &mut gradient);
        let diagonal = self.diagonal(logs.len());
        let apply = |direction: &[f64], out: &mut [f64]| {
            (0..out.len()).for_each(|j| out[j] = DAMPING * diagonal[j] * direction[j]);
            self.add_gradient(|sample| sample.along(direction), out);
        };
        let precondition = |residual: &[f64], out: &mut [f64]| {
            (0..out.len()).for_each(|j| out[j] = residual[j] / diagonal[j].max(f64::MIN_POSITIVE));
        };
        // A row of the lowest tier that is off by a tenth leaves a residual of about this size.
        let negligible = 0.1 * self.least_belief;
        let solver = ConjugateGradients::new().max_steps(most_steps as usize);
        let state = solver
            .solve(&gradient, &mut step, apply, precondition, |state| state.residual < negligible);
        vector::add_scaled(logs, -1.0, &step);
        state.steps as u64
    }

    /// Cauchy's weights on a sample's harmless side, whose pull fades, and Huber's on the other.
    fn reweight(&mut self, logs: &[f64]) {
        self.is_reweighted = true;
        let size = |sample: &Sample| sample.log + sample.along(logs);
        for ends in self.starts.windows(2) {
            let row = &mut self.samples[ends[0]..ends[1]];
            // The row's own size settles quickly, and costs no solve.
            for _ in 0..3 {
                let mean = weighted_mean(row, size);
                for sample in row.iter_mut() {
                    let misfit = (size(sample) - mean) / USUAL_MISFIT;
                    let discount = 1.0 + misfit * misfit;
                    let is_harmless = (misfit > 0.0) == sample.is_allowance;
                    sample.weight =
                        sample.belief / if is_harmless { discount } else { discount.sqrt() };
                }
            }
        }
    }
}

fn weighted_mean(row: &[Sample], value: impl Fn(&Sample) -> f64) -> f64 {
    let (mut total, mut weight) = (0.0, 0.0);
    for sample in row {
        total += sample.weight * value(sample);
        weight += sample.weight;
    }
    total / weight
}

/// Whether a whole sample is owed. Then `share` more is.
fn take_turn(owed: &mut f64, share: f64) -> bool {
    let is_due = *owed >= 1.0;
    *owed += share - f64::from(is_due);
    is_due
}
