//! Finding the inequalities that share a linear form.

use std::collections::HashMap;

use sdp_conic::{Cone, ConicProblem};
use sdp_linalg::SparseMatrix;

use super::{Hinge, Member, Penalty, Separable, is_inequality};

/// The golden ratio's bits, a usual multiplier for mixing a hash.
const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

/// A row without one of its variables, divided by its largest entry.
#[derive(Clone, Copy)]
struct Form {
    row: usize,
    without: Option<usize>,
    /// Zero if no entry is left.
    divisor: f64,
}

impl Form {
    fn new(matrix: &SparseMatrix, row: usize, without: Option<usize>) -> Self {
        let values = Self { row, without, divisor: 1.0 }.entries(matrix).map(|(_, value)| value);
        let divisor =
            values.fold(0f64, |best, value| if value.abs() > best.abs() { value } else { best });
        Self { row, without, divisor }
    }

    fn entries(self, matrix: &SparseMatrix) -> impl Iterator<Item = (usize, f64)> + '_ {
        let entries = matrix.row(self.row).filter(move |&(j, _)| Some(j) != self.without);
        entries.map(move |(j, value)| (j, value / self.divisor))
    }

    fn is_like(self, other: Self, matrix: &SparseMatrix) -> bool {
        self.entries(matrix).eq(other.entries(matrix))
    }
}

/// The merged rows so far. The slack of each is its form less its origin.
struct Merger<'a> {
    problem: &'a ConicProblem,
    forms: Vec<(Form, f64)>,
    penalties: Vec<Penalty>,
    /// The latest merged row for each variable on its own, and for each hash of a longer form.
    of_variable: Vec<Option<u32>>,
    of_hash: HashMap<u64, Option<u32>>,
}

impl Merger<'_> {
    /// The latest merged row of this form if it `suits`, given its origin; else a new one.
    fn place(&mut self, form: Form, origin: f64, suits: impl Fn(f64, &Penalty) -> bool) -> u32 {
        let matrix = self.problem.matrix();
        let mut entries = form.entries(matrix);
        let slot = if let (Some((j, _)), None) = (entries.next(), entries.next()) {
            &mut self.of_variable[j]
        } else {
            let words = form.entries(matrix).flat_map(|(j, value)| [j as u64, value.to_bits()]);
            let hash =
                words.fold(0u64, |hash, word| (hash.rotate_left(23) ^ word).wrapping_mul(MIXER));
            self.of_hash.entry(hash).or_default()
        };
        if let Some(place) = *slot {
            let (known, origin) = self.forms[place as usize];
            if suits(origin, &self.penalties[place as usize]) && known.is_like(form, matrix) {
                return place;
            }
        }
        self.forms.push((form, origin));
        self.penalties
            .push(Penalty { slopes: [0.0; 2], bounds: [f64::NEG_INFINITY, f64::INFINITY] });
        *slot.insert(self.forms.len() as u32 - 1)
    }

    fn member(&self, row: usize, penalty: u32, coefficient: f64) -> Member {
        let rhs = self.problem.rhs()[row] - coefficient * self.forms[penalty as usize].1;
        Member { row: row as u32, penalty, coefficient, rhs }
    }

    /// Takes a variable that is bounded by these rows, with these weights, if they share a form.
    fn add_hinge(&mut self, variable: usize, mut rows: [(usize, f64); 2]) -> Option<Hinge> {
        let (matrix, cost) = (self.problem.matrix(), self.problem.linear()[variable]);
        let form = |row| Form::new(matrix, row, Some(variable));
        let slope = |(row, weight): (usize, f64)| form(row).divisor / weight;
        rows.sort_by(|a, b| slope(*a).total_cmp(&slope(*b)));
        let (forms, slopes) = (rows.map(|(row, _)| form(row)), rows.map(slope));
        let shared = match forms.map(|form| form.divisor == 0.0) {
            [true, _] => forms[1],
            [_, true] => forms[0],
            _ => Some(forms[0]).filter(|form| form.is_like(forms[1], matrix))?,
        };
        let heights = rows.map(|(row, weight)| self.problem.rhs()[row] / weight);
        let kink =
            Some((heights[1] - heights[0]) / (slopes[1] - slopes[0])).filter(|k| k.is_finite())?;

        let penalty = self.place(shared, kink, |origin, _| origin == kink);
        (0..2).for_each(|k| self.penalties[penalty as usize].slopes[k] += cost * slopes[k]);
        let members = forms.map(|form| self.member(form.row, penalty, form.divisor));
        Some(Hinge { variable, cost, members, weights: rows.map(|(_, weight)| weight) })
    }

    fn add_bound(&mut self, row: usize) -> Member {
        let form = Form::new(self.problem.matrix(), row, None);
        let coefficient = if form.divisor == 0.0 { 1.0 } else { form.divisor };
        let rhs = self.problem.rhs()[row];
        let narrowed = |origin: f64, &Penalty { bounds: [lower, upper], .. }: &Penalty| {
            let bound = (rhs - coefficient * origin) / coefficient;
            if coefficient > 0.0 { [lower, upper.min(bound)] } else { [lower.max(bound), upper] }
        };
        // Bounds that contradict each other stay apart, so that a ray can show it.
        let place = self.place(form, 0.0, |origin, penalty| narrowed(origin, penalty).is_sorted());
        let penalty = &mut self.penalties[place as usize];
        penalty.bounds = narrowed(self.forms[place as usize].1, penalty);
        self.member(row, place, coefficient)
    }

    /// Shares the multiplier of each bound equally among the rows that state it.
    fn with_shares(&self, members: Vec<Member>) -> Vec<(Member, f64)> {
        let stated = |member: &Member| {
            let (place, end) = (member.penalty as usize, usize::from(member.coefficient > 0.0));
            (member.rhs / member.coefficient == self.penalties[place].bounds[end])
                .then_some(2 * place + end)
        };
        let mut counts = vec![0u32; 2 * self.penalties.len()];
        members.iter().filter_map(stated).for_each(|bound| counts[bound] += 1);
        let share =
            |member: &Member| stated(member).map_or(0.0, |bound| f64::from(counts[bound]).recip());
        members.iter().map(|member| (*member, share(member))).collect()
    }

    /// The problem in these variables, with the merged rows for its inequalities.
    fn state(&self, variables: &[usize]) -> Option<ConicProblem> {
        let (problem, matrix) = (self.problem, self.problem.matrix());
        let mut places = vec![0; problem.variables()];
        variables.iter().enumerate().for_each(|(place, &j)| places[j] = place as u32);
        let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        let (mut rhs, mut cones) = (Vec::new(), Vec::new());
        for (cone, rows) in problem.spans().filter(|(cone, _)| !is_inequality(*cone)) {
            cones.push(cone);
            rhs.extend(&problem.rhs()[rows.clone()]);
            for row in rows {
                indices.extend(matrix.row(row).map(|(j, _)| places[j]));
                values.extend(&matrix.values()[matrix.span(row)]);
                offsets.push(indices.len());
            }
        }
        cones.push(Cone::Nonnegative(self.forms.len()));
        for (form, origin) in &self.forms {
            for (j, value) in form.entries(matrix) {
                indices.push(places[j]);
                values.push(-value);
            }
            offsets.push(indices.len());
            rhs.push(-origin);
        }
        let linear = variables.iter().map(|&j| problem.linear()[j]).collect();
        let matrix = SparseMatrix::from_rows(variables.len(), offsets, indices, values);
        let merged = ConicProblem::new(linear, matrix, rhs, cones).ok()?;
        let Some(quadratic) = problem.quadratic() else { return Some(merged) };
        let entries =
            || quadratic.triplets().map(|(i, j, p)| (places[i] as usize, places[j] as usize, p));
        merged.with_quadratic(SparseMatrix::gather(variables.len(), variables.len(), entries)).ok()
    }
}

impl<'a> Separable<'a> {
    /// The merged problem, unless nothing merges.
    pub(crate) fn new(problem: &'a ConicProblem) -> Option<Self> {
        let inequalities =
            problem.spans().filter(|(cone, _)| is_inequality(*cone)).flat_map(|(_, rows)| rows);
        inequalities.clone().next()?;
        let mut is_open = vec![false; problem.rows()];
        inequalities.clone().for_each(|row| is_open[row] = true);
        let mut merger = Merger {
            problem,
            forms: Vec::new(),
            penalties: Vec::new(),
            of_variable: vec![None; problem.variables()],
            of_hash: HashMap::new(),
        };

        let (mut hinges, mut variables) = (Vec::new(), Vec::new());
        let columns = problem.matrix().transpose();
        for j in 0..problem.variables() {
            let is_curved =
                problem.quadratic().is_some_and(|quadratic| !quadratic.span(j).is_empty());
            let mut rows = columns.row(j).map(|(row, value)| (row, -value));
            if let (Some(first), Some(second), None) = (rows.next(), rows.next(), rows.next())
                && [first, second].iter().all(|&(row, weight)| is_open[row] && weight > 0.0)
                && problem.linear()[j] > 0.0
                && !is_curved
                && let Some(hinge) = merger.add_hinge(j, [first, second])
            {
                (is_open[first.0], is_open[second.0]) = (false, false);
                hinges.push(hinge);
            } else {
                variables.push(j);
            }
        }
        let bounds: Vec<Member> =
            inequalities.filter(|&row| is_open[row]).map(|row| merger.add_bound(row)).collect();
        if hinges.is_empty() && bounds.len() == merger.forms.len() {
            return None;
        }
        Some(Self {
            original: problem,
            problem: merger.state(&variables)?,
            bounds: merger.with_shares(bounds),
            penalties: merger.penalties,
            variables,
            hinges,
        })
    }
}
