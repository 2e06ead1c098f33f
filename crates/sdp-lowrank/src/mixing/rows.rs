//! The rows as they are swept, with their rank and precision.

use sdp_core::Result;
use sdp_core::algorithm::Run;
use sdp_linalg::{Factor, Threads, random, vector};

use super::couplings::Couplings;
use super::residuals::Residuals;
use super::sweep::{Precision, Sweeper};
use crate::diagonal::{Model, unit_rows};

/// The rank moves in steps of one single-precision cache line.
const RANK_STEP: usize = 16;
/// Up to this side, or at a loose tolerance, one step of rank is usually enough.
const SMALL_SIDE: usize = 1000;
/// Below this gradient, single precision is mostly noise.
const SINGLE_PRECISION_FLOOR: f64 = 1e-6;
/// The swept rows, and the two copies that a measurement makes.
const BYTES_PER_ENTRY: u64 = 24;
const SHORTEST_CYCLE: usize = 12;
const PLAIN_SWEEPS: usize = 3;

pub(super) struct Rows<'a> {
    model: &'a Model<'a>,
    sweeper: Sweeper<'a>,
    pub(super) couplings: Couplings<'a>,
    precision: Precision,
    pub(super) rank: usize,
    /// Sweeps so far, as the relaxation's schedule counts them.
    age: usize,
    rng: random::Rng,
    threads: Threads,
}

impl<'a> Rows<'a> {
    pub(super) fn new(run: &Run<'_>, model: &'a Model<'a>) -> Result<Self> {
        let (settings, side) = (run.settings(), model.side());
        let mut rng = random::seeded(settings.seed);
        let given = model.warm_rows(run).unwrap_or_else(|| Factor::zeros(side, 0));
        let usual =
            if side > SMALL_SIDE && settings.tolerance < 1e-3 { 2 * RANK_STEP } else { RANK_STEP };
        // One column more than rows lets a row turn even in a block of side one.
        // Some optimum has a rank r with r(r + 1)/2 ≤ n + 1, so a higher fixed one only costs time.
        let fixed = settings.rank.map(|rank| rank.min((2 * side + 2).isqrt() + 2));
        let rank =
            fixed.unwrap_or(usual.max(given.rank().next_multiple_of(RANK_STEP))).min(side + 1);
        run.reserve((side as u64).saturating_mul(rank as u64).saturating_mul(BYTES_PER_ENTRY))?;
        let given = given.view().strongest(rank, settings.threads);
        let factor = widened(given, rank, 1e-4, &mut rng, settings.threads);
        // The running sums of outer products would gather rounding errors in single precision.
        let precision =
            if model.vectors.rank() == 0 { Precision::Single } else { Precision::Double };
        let sweeper = Sweeper::new(&model.matrix, factor.view(), precision);
        let couplings = Couplings::new(model, &factor);
        Ok(Self {
            model,
            sweeper,
            couplings,
            precision,
            rank,
            age: 0,
            rng,
            threads: settings.threads,
        })
    }

    /// A run of over-relaxed sweeps, then a few plain ones. Returns how far the last moved a row.
    ///
    /// Over-relaxation leaves the rows ringing, which spoils the multipliers far more than it does
    /// the objective. Damping that before a measurement cuts the sweeps to a given gap about fourfold.
    pub(super) fn cycle(&mut self, run: &mut Run<'_>) -> f64 {
        let done = self.age;
        let shortest =
            if run.settings().warm_start.is_some() { SHORTEST_CYCLE / 2 } else { SHORTEST_CYCLE };
        let length = (done / 4).max(shortest);
        // Like the momentum of an accelerated method, the relaxation nears its limit as 1/k.
        let rising = (done..done + length).map(|k| 2.0 - 4.0 / (k as f64 + 10.0));
        let falling = (0..PLAIN_SWEEPS).rev().map(|k| 1.0 + k as f64 / PLAIN_SWEEPS as f64);
        let mut movement = f64::INFINITY;
        for relaxation in rising.chain(falling) {
            if self.model.limit(run, self.rank).is_some() {
                break;
            }
            movement = self.couplings.sweep(&mut self.sweeper, relaxation, self.threads);
            run.monitor.count(1);
            self.age += 1;
        }
        movement
    }

    pub(super) fn residuals(&mut self) -> Residuals {
        Residuals::new(
            self.model,
            &mut self.couplings,
            self.sweeper.factor(self.threads),
            self.threads,
        )
    }

    pub(super) fn into_factor(self) -> Factor {
        self.sweeper.factor(self.threads)
    }

    /// Steps the balance's multiplier, and moves to double precision once single is spent.
    pub(super) fn adjust(&mut self, Residuals { factor, multipliers, gradient, .. }: &Residuals) {
        self.couplings.step(factor, multipliers);
        if *gradient < SINGLE_PRECISION_FLOOR && self.precision == Precision::Single {
            self.precision = Precision::Double;
            self.sweeper.load(factor.view(), self.precision);
        }
    }

    /// Frees rows that have collapsed onto a line, where they cannot mend their balance.
    pub(super) fn shake(&mut self) {
        let mut factor = self.sweeper.factor(self.threads);
        factor.as_mut_slice().iter_mut().for_each(|x| *x += 1e-2 * random::normal(&mut self.rng));
        unit_rows(&mut factor, self.threads);
        self.couplings.refresh(&factor);
        self.sweeper.load(factor.view(), self.precision);
    }

    /// Adds random columns, which sweeps turn into the negative eigenvectors of `S`. The stronger the
    /// `weakest` direction is, the more columns are missing, and the more they will come to weigh.
    pub(super) fn grow(&mut self, weakest: f64) {
        // The new columns are far from rest, which shorter cycles and less momentum suit.
        self.age /= 2;
        let wanted = (self.rank as f64 * (1.3 + 2.5 * weakest)) as usize;
        self.rank =
            wanted.max(self.rank + 1).next_multiple_of(RANK_STEP).min(self.model.side() + 1);
        let (noise, threads) = (1e-2 + 0.5 * (weakest / self.rank as f64).sqrt(), self.threads);
        let factor =
            widened(self.sweeper.factor(threads), self.rank, noise, &mut self.rng, threads);
        self.couplings.refresh(&factor);
        self.sweeper.load(factor.view(), self.precision);
    }
}

/// Unit rows of `rank` entries: those given, with random entries of size `noise` where they have none.
fn widened(
    mut given: Factor,
    rank: usize,
    noise: f64,
    rng: &mut random::Rng,
    threads: Threads,
) -> Factor {
    unit_rows(&mut given, threads);
    let (seed, mut factor) = (random::normal(rng).to_bits(), Factor::zeros(given.rows(), rank));
    factor.map_rows(threads, |i, row| {
        // A generator for each row, so that the threads do not matter.
        let mut rng = random::seeded(seed.wrapping_add(i as u64));
        for (j, entry) in row.iter_mut().enumerate() {
            let kept = given.row(i).get(j).copied().filter(|&value| value != 0.0);
            *entry = kept.unwrap_or_else(|| noise * random::normal(&mut rng));
        }
        vector::normalize(row);
    });
    factor
}
