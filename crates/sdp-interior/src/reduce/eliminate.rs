//! Sparse Gaussian elimination of free variables, each of which takes a constraint with it.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use sdp_core::{Entry, Part, Point};

use super::{FREE, Reduction, Step, entry_of, spread, variables};
use crate::program::Program;

/// A pivot is at least this share of the largest entry of its column, as is usual in sparse LU.
const PIVOT_SHARE: f64 = 0.1;
/// A difference below this share of its terms is what rounding left of an exact zero.
const CANCELLED: f64 = 1e-11;
/// So is a whole row or column that has shrunk to this share of its size.
const VANISHED: f64 = 1e-9;
/// Moving an entry takes as long as this many multiply-adds, and a pass may cost one iteration.
const WORK_PER_ENTRY: f64 = 50.0;

/// One variable's elimination by one constraint, with the data as it stood then.
struct Pivot {
    variable: usize,
    row: usize,
    value: f64,
    entries: Vec<Entry>,
    rhs: f64,
    cost: f64,
    /// The variable's coefficients in the other constraints.
    others: Vec<(usize, f64)>,
}

struct Elimination {
    pivots: Vec<Pivot>,
    kept_rows: Vec<usize>,
    kept_variables: Vec<usize>,
    rows: usize,
    variables: usize,
}

/// The program during the elimination. Rows keep their free variables first.
struct Tableau {
    rows: Vec<Vec<Entry>>,
    rhs: Vec<f64>,
    /// For each free variable, the rows that hold it, and perhaps some that no longer do.
    columns: Vec<Vec<usize>>,
    /// For each row, the largest entry that it began with, or that was added to it.
    row_sizes: Vec<f64>,
    /// For each free variable, its largest coefficient at the start, relative to its row.
    column_sizes: Vec<f64>,
    free_costs: Vec<f64>,
    /// The rest of the cost, as terms to be summed.
    costs: Vec<Entry>,
    offset: f64,
    moved: usize,
}

/// Eliminates the variables that make at most `fill_limit` new entries, the cheapest first.
pub(super) fn step(program: &Program<'_>, fill_limit: usize, budget: f64) -> Option<Step> {
    let count = program.problem.blocks()[FREE].side();
    if count == 0 {
        return None;
    }
    let (mut tableau, mut pivots) = (Tableau::new(program, count), Vec::new());
    let mut queue: BinaryHeap<_> = (0..count).map(|variable| Reverse((0, variable))).collect();
    while let Some(Reverse((expected, variable))) = queue.pop() {
        if tableau.least_fill(variable) > fill_limit {
            continue;
        }
        let column = tableau.column(variable);
        match tableau.best_pivot(variable, &column) {
            Some((fill, _)) if fill > fill_limit => {}
            Some((fill, _)) if fill > expected => queue.push(Reverse((fill, variable))),
            Some((_, row)) => pivots.push(tableau.eliminate(variable, row, column)),
            None => {}
        }
        if WORK_PER_ENTRY * tableau.moved as f64 > budget {
            break;
        }
    }
    (!pivots.is_empty()).then(|| tableau.finish(program, pivots))
}

impl Tableau {
    fn new(program: &Program<'_>, count: usize) -> Self {
        let (mut costs, rows) = program.mapped(|entry| Some(*entry));
        let (rows, rhs): (Vec<Vec<Entry>>, _) = rows.into_iter().unzip();
        let row_sizes: Vec<f64> = rows.iter().map(|row| largest(row)).collect();
        let (mut columns, mut column_sizes) = (vec![Vec::new(); count], vec![0f64; count]);
        for (row, entries) in rows.iter().enumerate() {
            for entry in free_part(entries) {
                let size = &mut column_sizes[entry.row()];
                *size = size.max(entry.value().abs() / row_sizes[row]);
                columns[entry.row()].push(row);
            }
        }
        let mut free_costs = vec![0.0; count];
        costs.drain(..free_part(&costs).len()).for_each(|e| free_costs[e.row()] = e.value());
        Self {
            rows,
            rhs,
            columns,
            row_sizes,
            column_sizes,
            free_costs,
            costs,
            offset: 0.0,
            moved: 0,
        }
    }

    /// The fill if the shortest row were the pivot. It needs no search for coefficients.
    fn least_fill(&mut self, variable: usize) -> usize {
        let listed = &mut self.columns[variable];
        listed.sort_unstable();
        listed.dedup();
        let lengths = listed.iter().map(|&row| self.rows[row].len()).filter(|&len| len > 0);
        lengths.clone().min().map_or(0, |shortest| fill(shortest, lengths.count()))
    }

    /// The rows that hold a variable, with its coefficients.
    fn column(&mut self, variable: usize) -> Vec<(usize, f64)> {
        let listed = &mut self.columns[variable];
        listed.sort_unstable();
        listed.dedup();
        let coefficient = |&row: &usize| {
            let entries = &self.rows[row];
            let place = entries.binary_search_by_key(&(FREE, variable), |e| (e.block(), e.row()));
            place.ok().map(|place| (row, entries[place].value()))
        };
        let column: Vec<_> = listed.iter().filter_map(coefficient).collect();
        *listed = column.iter().map(|&(row, _)| row).collect();
        self.moved += column.len();
        column
    }

    fn relative(&self, &(row, value): &(usize, f64)) -> f64 {
        value.abs() / self.row_sizes[row]
    }

    /// The largest relative coefficient, unless the variable's equation depended on earlier ones.
    fn column_size(&self, variable: usize, column: &[(usize, f64)]) -> Option<f64> {
        let size = column.iter().map(|term| self.relative(term)).fold(0.0, f64::max);
        (size > VANISHED * self.column_sizes[variable]).then_some(size)
    }

    /// The least [`fill`] of a stable pivot, and its row.
    fn best_pivot(&self, variable: usize, column: &[(usize, f64)]) -> Option<(usize, usize)> {
        let least = PIVOT_SHARE * self.column_size(variable, column)?;
        let stable = column.iter().filter(|term| self.relative(term) >= least);
        let (len, row) = stable.map(|&(row, _)| (self.rows[row].len(), row)).min()?;
        Some((fill(len, column.len()), row))
    }

    fn eliminate(&mut self, variable: usize, row: usize, mut others: Vec<(usize, f64)>) -> Pivot {
        let value = others.remove(others.partition_point(|term| term.0 < row)).1;
        let mut entries = std::mem::take(&mut self.rows[row]);
        entries.retain(|entry| (entry.block(), entry.row()) != (FREE, variable));
        let (rhs, size) = (std::mem::take(&mut self.rhs[row]), largest(&entries));
        for &(other, coefficient) in &others {
            let ratio = coefficient / value;
            self.rows[other].retain(|entry| (entry.block(), entry.row()) != (FREE, variable));
            self.rows[other] = subtracted(&self.rows[other], ratio, &entries);
            self.rhs[other] = difference(self.rhs[other], ratio * rhs);
            self.row_sizes[other] = self.row_sizes[other].max(ratio.abs() * size);
            free_part(&entries).iter().for_each(|entry| self.columns[entry.row()].push(other));
            self.moved += self.rows[other].len();
        }
        let cost = std::mem::take(&mut self.free_costs[variable]);
        let (free, rest) = entries.split_at(free_part(&entries).len());
        for entry in free {
            let old = &mut self.free_costs[entry.row()];
            *old = difference(*old, cost / value * entry.value());
        }
        if cost != 0.0 {
            self.costs.extend(rest.iter().map(|e| with_value(e, -cost / value * e.value())));
            self.offset += cost / value * rhs;
        }
        Pivot { variable, row, value, entries, rhs, cost, others }
    }

    /// What is left. An empty row or column stays only if its right-hand side or cost makes it a ray.
    fn finish(mut self, program: &Program<'_>, pivots: Vec<Pivot>) -> Step {
        let (rows, variables) = (self.rows.len(), self.columns.len());
        let cost_noise = VANISHED * largest(program.problem.cost().entries());
        let (mut kept_variables, mut places) = (Vec::new(), vec![None; variables]);
        for (variable, place) in places.iter_mut().enumerate() {
            let (column, cost) = (self.column(variable), self.free_costs[variable]);
            let is_alive = self.column_size(variable, &column).is_some();
            if is_alive || cost.abs() > cost_noise {
                let k = kept_variables.len();
                self.costs.push(Entry::new(FREE, k, k, cost));
                kept_variables.push(variable);
                *place = is_alive.then_some(k);
            }
        }
        let rhs_sizes = program.problem.constraints().iter().map(|row| row.rhs.abs());
        let rhs_noise = VANISHED * rhs_sizes.fold(0.0, f64::max);
        let renumbered = |entry: &Entry| match entry.block() {
            FREE => places[entry.row()].map(|k| Entry::new(FREE, k, k, entry.value())),
            _ => Some(*entry),
        };
        let (mut kept_rows, mut equalities) = (Vec::new(), Vec::new());
        for (row, entries) in self.rows.iter().enumerate() {
            let mut entries: Vec<Entry> = entries.iter().filter_map(renumbered).collect();
            if largest(&entries) <= VANISHED * self.row_sizes[row] {
                entries.clear();
            }
            if !entries.is_empty() || self.rhs[row].abs() > rhs_noise {
                kept_rows.push(row);
                equalities.push((entries, self.rhs[row]));
            }
        }
        let mut blocks = program.blocks();
        blocks[FREE].1 = kept_variables.len();
        let reduced = Program::from_entries(blocks, self.costs, equalities);
        let elimination = Elimination { pivots, kept_rows, kept_variables, rows, variables };
        Step { offset: self.offset, ..Step::new(reduced, elimination) }
    }
}

impl Reduction for Elimination {
    fn restore(&self, mut point: Point) -> Point {
        // A ray solves the equations without their constants.
        let constants = f64::from(point.blocks.is_some() && point.multipliers.is_some());
        if let Some(multipliers) = &mut point.multipliers {
            *multipliers = spread(multipliers, &self.kept_rows, self.rows);
            for pivot in self.pivots.iter().rev() {
                let known: f64 = pivot.others.iter().map(|&(row, a)| a * multipliers[row]).sum();
                multipliers[pivot.row] = (constants * pivot.cost - known) / pivot.value;
            }
        }
        if let Some(parts) = &mut point.blocks {
            let mut free = spread(variables(&parts[FREE]), &self.kept_variables, self.variables);
            for pivot in self.pivots.iter().rev() {
                let term = |e: &Entry| match e.block() {
                    FREE => e.value() * free[e.row()],
                    block => e.coefficient() * entry_of(&parts[block], e.row(), e.column()),
                };
                let known: f64 = pivot.entries.iter().map(term).sum();
                free[pivot.variable] = (constants * pivot.rhs - known) / pivot.value;
            }
            parts[FREE] = Part::Diagonal(free);
        }
        point
    }
}

/// Markowitz's count of new entries, less those that leave, for a row and a column of these lengths.
fn fill(row: usize, column: usize) -> usize {
    ((row - 1) * (column - 1)).saturating_sub(row + column - 1)
}

fn free_part(entries: &[Entry]) -> &[Entry] {
    &entries[..entries.partition_point(|entry| entry.block() == FREE)]
}

fn largest(entries: &[Entry]) -> f64 {
    entries.iter().map(|entry| entry.value().abs()).fold(0.0, f64::max)
}

fn with_value(entry: &Entry, value: f64) -> Entry {
    Entry::new(entry.block(), entry.row(), entry.column(), value)
}

fn difference(a: f64, b: f64) -> f64 {
    if (a - b).abs() <= CANCELLED * a.abs() { 0.0 } else { a - b }
}

/// `row − ratio·other`, for sorted entries.
fn subtracted(mut row: &[Entry], ratio: f64, mut other: &[Entry]) -> Vec<Entry> {
    let place = |entry: &Entry| (entry.block(), entry.row(), entry.column());
    let mut merged = Vec::with_capacity(row.len() + other.len());
    while let (Some(a), Some(b)) = (row.first(), other.first()) {
        let order = place(a).cmp(&place(b));
        merged.push(match order {
            Ordering::Less => *a,
            Ordering::Equal => with_value(a, difference(a.value(), ratio * b.value())),
            Ordering::Greater => with_value(b, -ratio * b.value()),
        });
        (row, other) = (&row[usize::from(order.is_le())..], &other[usize::from(order.is_ge())..]);
    }
    merged.extend(row);
    merged.extend(other.iter().map(|b| with_value(b, -ratio * b.value())));
    merged.retain(|entry| entry.value() != 0.0);
    merged
}
