//! Projections onto the most violated constraints, with one update of `X` for all of them.

use std::ops::Range;

use sdp_frobenius::Blocks;
use sdp_linalg::update::{Batch, NotDefinite};

use crate::choice::{self, Costs};
use crate::iterate::{Iterate, RowValue};
use crate::rows::Rows;
use crate::step;

/// A batch is finished when its violations are this share of the spread that it began with.
const REDUCTION: f64 = 0.3;
/// While its projections have cost less than `CHEAP` updates of `X`, it aims `EXTRA_REDUCTION` lower.
const CHEAP: f64 = 0.5;
const EXTRA_REDUCTION: f64 = 0.03;
/// It ends in any case when they have cost this many.
const MOST_WORK: f64 = 30.0;

/// Why the projections cannot go on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Breakdown;

impl From<NotDefinite> for Breakdown {
    fn from(_: NotDefinite) -> Self {
        Self
    }
}

/// A member's outer products in one block: its batch, their first place there, and their weights.
struct Span<'a> {
    batch: usize,
    first: usize,
    weights: &'a [f64],
}

/// The constraints being projected onto, and the updates of `X` that are held back.
struct WorkingSet<'a> {
    rows: &'a Rows,
    /// Each member's row and spans.
    members: Vec<(usize, Range<usize>)>,
    spans: Vec<Span<'a>>,
    /// Each PSD block that a member touches, with its batch.
    batches: Vec<(usize, Batch)>,
    spectrum: Vec<f64>,
}

/// Step 2 of Algorithm 1, at most `allowance` times, in batches of about `capacity` outer products,
/// and then a fresh evaluation. Returns the number of projections, which is zero if nothing is violated.
pub(crate) fn project(
    iterate: &mut Iterate<'_>,
    capacity: usize,
    allowance: usize,
) -> Result<usize, Breakdown> {
    let costs = Costs::new(iterate, capacity);
    let (batches, spread) = choice::most_violated(iterate, capacity, costs.batches_per_reading());
    let (goal, mut projections) = (REDUCTION * spread, 0);
    for chosen in batches {
        if projections < allowance {
            projections += project_within(iterate, &chosen, goal, &costs, allowance - projections)?;
        }
    }
    iterate.evaluate();
    Ok(projections)
}

/// Projects onto the most violated of the `chosen` rows until none is above `goal`.
fn project_within(
    iterate: &mut Iterate<'_>,
    chosen: &[usize],
    goal: f64,
    costs: &Costs,
    allowance: usize,
) -> Result<usize, Breakdown> {
    let Iterate { rows, x, multipliers, epsilon, threads, .. } = iterate;
    let mut set = WorkingSet::new(rows, x, chosen, *threads);
    let allowance = if chosen.len() == 1 { 1 } else { allowance };
    let (mut work, mut projections) = (0.0, 0);
    while projections < allowance && work < MOST_WORK {
        let (member, priority) = set.most_violated(x, multipliers, *epsilon);
        let goal = if work < CHEAP { EXTRA_REDUCTION * goal } else { goal };
        if priority == 0.0 || projections > 0 && priority <= goal {
            break;
        }
        let (row, multiplier) = (&rows.rows[chosen[member]], &mut multipliers[chosen[member]]);
        let length = set.step_length(member, x);
        // The dual correction: an inequality gives back no more than its multiplier holds.
        let corrected = row.relation.clip(*multiplier + *epsilon * length);
        if !corrected.is_finite() {
            return Err(Breakdown);
        }
        set.update(member, (corrected - *multiplier) / *epsilon, x)?;
        *multiplier = corrected;
        projections += 1;
        work += costs.projection(row.rank);
    }
    for (block, batch) in set.batches {
        batch.apply(x.lower_mut(block), *threads)?;
    }
    Ok(projections)
}

impl<'a> WorkingSet<'a> {
    fn new(rows: &'a Rows, x: &Blocks, chosen: &[usize], threads: sdp_linalg::Threads) -> Self {
        let (mut members, mut spans) = (Vec::new(), Vec::new());
        let mut vectors: Vec<(usize, Vec<usize>)> = Vec::new();
        for &index in chosen {
            let first_span = spans.len();
            for group in rows.groups(&rows.rows[index]) {
                let known = vectors.iter().position(|(block, _)| *block == group.block);
                let batch = known.unwrap_or(vectors.len());
                vectors.extend(known.is_none().then(|| (group.block, Vec::new())));
                let weights = &rows.weights[group.block][group.vectors.clone()];
                spans.push(Span { batch, first: vectors[batch].1.len(), weights });
                vectors[batch].1.extend(group.vectors.clone());
            }
            members.push((index, first_span..spans.len()));
        }
        let batch = |(block, chosen): (usize, Vec<usize>)| {
            (block, Batch::new(x.lower(block), &rows.vectors[block], &chosen, threads))
        };
        let batches = vectors.into_iter().map(batch).collect();
        Self { rows, members, spans, batches, spectrum: Vec::new() }
    }

    /// The member to project onto next, and its priority.
    fn most_violated(&self, x: &Blocks, multipliers: &[f64], epsilon: f64) -> (usize, f64) {
        let (mut best, per_epsilon) = ((0, 0.0), epsilon.recip());
        for (member, (index, spans)) in self.members.iter().enumerate() {
            let (row, mut row_value) = (&self.rows.rows[*index], RowValue::default());
            for span in &self.spans[spans.clone()] {
                let batch = &self.batches[span.batch].1;
                for (k, weight) in (span.first..).zip(span.weights) {
                    row_value.add(weight * batch.product(k, k));
                }
            }
            for scalar in self.rows.scalars(row) {
                row_value.add(scalar.weight * x.values(scalar.block)[scalar.index]);
            }
            let priority = row_value.priority(row, multipliers[*index] * per_epsilon).abs();
            if priority > best.1 {
                best = (member, priority);
            }
        }
        best
    }

    /// The multiple of the member's matrix that, added to `X⁻¹`, makes it hold with equality.
    fn step_length(&mut self, member: usize, x: &Blocks) -> f64 {
        let (index, spans) = self.members[member].clone();
        let row = &self.rows.rows[index];
        self.spectrum.clear();
        for span in &self.spans[spans] {
            let batch = &self.batches[span.batch].1;
            step::add_spectrum(batch, span.first, span.weights, &mut self.spectrum);
        }
        let scalars = self.rows.scalars(row).iter();
        self.spectrum.extend(scalars.map(|s| s.weight * x.values(s.block)[s.index]));
        step::length(&self.spectrum, row.target)
    }

    /// Adds `length` times the member's matrix to `X⁻¹`.
    fn update(&mut self, member: usize, length: f64, x: &mut Blocks) -> Result<(), NotDefinite> {
        let (index, spans) = self.members[member].clone();
        for span in &self.spans[spans] {
            // With the positive terms first, every partial sum is definite if the whole is.
            for positive in [true, false] {
                for (k, weight) in (span.first..).zip(span.weights) {
                    if (length * weight > 0.0) == positive {
                        self.batches[span.batch].1.update(k, length * weight)?;
                    }
                }
            }
        }
        self.rows.scalars(&self.rows.rows[index]).iter().try_for_each(|scalar| {
            let entry = &mut x.values_mut(scalar.block)[scalar.index];
            *entry /= 1.0 + length * scalar.weight * *entry;
            if *entry > 0.0 && entry.is_finite() { Ok(()) } else { Err(NotDefinite) }
        })
    }
}
