//! Restatements of a program that are cheaper or better posed, and the way back from them.
//!
//! None is trusted: the judge sees only the restored point, and if a reduced program stalls, the
//! one that was asked is tried.

mod basis;
mod chordal;
mod cliques;
mod dual;
mod eliminate;
mod equilibrate;
mod face;
mod pairs;
mod separate;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use sdp_core::{Part, Point};
use sdp_linalg::vector;

use crate::estimate::Estimate;
use crate::program::Program;

/// After [`separate`], these blocks hold all free and all nonnegative variables.
const FREE: usize = 0;
const NONNEGATIVE: usize = 1;

/// The most new entries that one elimination may make, in successive passes.
const FILL_LIMITS: [usize; 4] = [8, 64, 512, 4096];
/// A reduced program is kept if it leaves at most this share of the work, since the estimates are
/// rough. Cliques also make a program degenerate, which takes more iterations.
const WORTHWHILE: f64 = 0.8;
const WORTH_CLIQUES: f64 = 0.5;
/// A dual that is not the cheaper side is made only if it has fewer constraints than this.
const MOST_FOR_FORCED_DUAL: usize = 1500;
/// A face is a gamble, so it must leave at most this share of the constraints.
const WORTH_A_FACE: f64 = 0.7;
/// Free variables cost digits and extra solves, and each pass of elimination worsens the scaling.
/// These factors on the work stand for that.
const FREE_PENALTY: f64 = 1.3;
const PASS_PENALTY: f64 = 1.06;

/// The way back from one restatement.
trait Reduction {
    /// A point of the new program as one of the old. A point that lacks `X` or `y` is a ray.
    fn restore(&self, point: Point) -> Point;
}

/// A new program, whose objective times `scale`, plus `offset`, is the old one's.
struct Step {
    program: Program<'static>,
    reduction: Rc<dyn Reduction>,
    scale: f64,
    offset: f64,
}

impl Step {
    fn new(program: Program<'static>, reduction: impl Reduction + 'static) -> Self {
        Self { program, reduction: Rc::new(reduction), scale: 1.0, offset: 0.0 }
    }
}

/// Whether a program is replaced by its dual.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Primal,
    Cheaper,
    /// Its `X` meets the constraints to rounding, which helps where they leave no interior.
    Dual,
}

/// Which restatements a search may use, beyond those that it always does.
#[derive(Clone, Copy)]
pub(crate) struct Options {
    pub(crate) side: Side,
    /// The accuracy that multipliers restored from a face must have, if faces are looked for.
    pub(crate) faces: Option<f64>,
    /// The most work that one step of the search may take, if that is less than an iteration's.
    pub(crate) effort: f64,
}

impl Options {
    /// A search on this side that may take its time, and looks for no face.
    pub(crate) const fn on(side: Side) -> Self {
        Self { side, faces: None, effort: f64::INFINITY }
    }
}

/// A program, and how it came from the one that was asked.
#[derive(Clone)]
pub(crate) struct Form<'a> {
    pub(crate) program: Rc<Program<'a>>,
    pub(crate) estimate: Estimate,
    /// Whether it keeps only a face of the cones, from which multipliers cannot always be restored.
    pub(crate) is_face: bool,
    reductions: Vec<Rc<dyn Reduction>>,
    /// The first program's objective is `scale · ours + offset`.
    scale: f64,
    offset: f64,
}

impl<'a> Form<'a> {
    pub(crate) fn new(program: Program<'a>) -> Self {
        let (estimate, program) = (Estimate::new(&program), Rc::new(program));
        Self { program, estimate, is_face: false, reductions: Vec::new(), scale: 1.0, offset: 0.0 }
    }

    /// Whether the program is still the one that was asked.
    pub(crate) fn is_original(&self) -> bool {
        self.reductions.is_empty()
    }

    /// The same program in units that suit the iteration. Its matrices must be sparse.
    pub(crate) fn equilibrated(&self) -> Self {
        self.with_estimate(equilibrate::step(&self.program), self.estimate)
    }

    /// The cheapest restatement that is found, if it is worth having.
    pub(crate) fn reduced(&self, options: Options) -> Option<Self> {
        let (step, drops_rows) = separate::step(&*self.program.with_entries_only()?);
        let mut form =
            if drops_rows { self.then(step) } else { self.with_estimate(step, self.estimate) };
        // The two halves of a free variable grow without bound, so joining them always pays.
        let pairs = pairs::step(&form.program);
        let has_pairs = pairs.is_some();
        if let Some(step) = pairs {
            form = form.then(step);
        }
        let mut is_centred = false;
        if form.program.quadratic.is_none() {
            if let Some(step) = basis::step(&form.program) {
                (form, is_centred) = (form.then(step), true);
            }
            let share = if is_centred { 1.0 } else { WORTH_A_FACE };
            form = options.faces.and_then(|aim| form.face(aim, share)).unwrap_or(form);
            form = form.on_side(options)?;
        }
        if let Some(step) = chordal::step(&form.program, WORTH_CLIQUES * form.work()) {
            let split = form.then(step);
            if split.work() < WORTH_CLIQUES * form.work() {
                form = split;
            }
        }
        let is_better_posed = has_pairs || is_centred || form.is_face || options.side == Side::Dual;
        (is_better_posed || form.work() < WORTHWHILE * self.work()).then_some(form)
    }

    /// The program on a face of its cones, if that leaves at most this share of the constraints.
    fn face(&self, aim: f64, share: f64) -> Option<Self> {
        let rows = |program: &Program<'_>| program.problem.constraints().len() as f64;
        let step = face::step(&self.program, aim)?;
        (rows(&step.program) <= share * rows(&self.program)).then(|| {
            let face = self.with_estimate(step, self.estimate);
            Self { is_face: true, ..face.then(separate::step(&face.program).0) }
        })
    }

    /// This program or its dual, with the free variables eliminated as far as that pays.
    fn on_side(&self, Options { side, effort, .. }: Options) -> Option<Self> {
        let dual =
            |rows| dual::step(&self.program, rows).map(|step| self.then(step).eliminated(effort));
        if side == Side::Dual {
            return dual(MOST_FOR_FORCED_DUAL);
        }
        let primal = self.eliminated(effort);
        let rows = primal.program.problem.constraints().len();
        let dual = (side == Side::Cheaper).then(|| dual(rows)).flatten();
        Some(dual.filter(|dual| dual.work() < WORTHWHILE * primal.work()).unwrap_or(primal))
    }

    fn eliminated(&self, effort: f64) -> Self {
        let score = |form: &Self, penalty: f64| {
            let has_free = form.program.problem.blocks()[FREE].side() > 0;
            form.work() * penalty * if has_free { FREE_PENALTY } else { 1.0 }
        };
        let (mut form, mut penalty) = (self.clone(), 1.0);
        let (mut best, mut best_score) = (self.clone(), score(self, penalty));
        for limit in FILL_LIMITS {
            let Some(step) = eliminate::step(&form.program, limit, effort.min(form.work())) else {
                continue;
            };
            (form, penalty) = (form.then(step), penalty * PASS_PENALTY);
            if score(&form, penalty) < best_score {
                (best, best_score) = (form.clone(), score(&form, penalty));
            } else if form.work() * penalty > best_score {
                break;
            }
        }
        best
    }

    /// The multiply-adds of an iteration.
    pub(crate) fn work(&self) -> f64 {
        self.estimate.multiply_adds
    }

    fn then(&self, step: Step) -> Self {
        let estimate = Estimate::new(&step.program);
        self.with_estimate(step, estimate)
    }

    fn with_estimate(&self, step: Step, estimate: Estimate) -> Self {
        Self {
            program: Rc::new(step.program),
            estimate,
            is_face: self.is_face,
            reductions: self.reductions.iter().cloned().chain([step.reduction]).collect(),
            scale: self.scale * step.scale,
            offset: self.offset + self.scale * step.offset,
        }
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

/// `values` at the `kept` places of a vector of zeros.
fn spread(values: &[f64], kept: &[usize], len: usize) -> Vec<f64> {
    let mut all = vec![0.0; len];
    kept.iter().zip(values).for_each(|(&place, &value)| all[place] = value);
    all
}

/// The variables of a block that is not a matrix.
fn variables(part: &Part) -> &[f64] {
    part.diagonal().unwrap_or_default()
}

/// Entry `(i, j)` of a block.
fn entry_of(part: &Part, i: usize, j: usize) -> f64 {
    match part.factor() {
        Some(factor) => vector::dot(factor.row(i), factor.row(j)),
        None => variables(part)[i],
    }
}
