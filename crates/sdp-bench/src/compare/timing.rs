//! Times whole processes, and decides whose answers count.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use tempfile::TempDir;

use super::Arguments;
use super::report::{Outcome, Record, Row};
use super::solver::{Peer, Solver};
use super::suite::Contest;
use crate::process::{self, Ending, Limits, Run};

const PROBLEM: &str = "problem.dat-s";
const SOLUTION: &str = "solution.json";
/// An answer counts within this distance of the reference, relative to the larger of it and 1.
const CLOSE: f64 = 1e-4;
/// A run is repeated only until this many seconds have gone into it.
const REPEAT_SECONDS: f64 = 1.0;
/// No peer is cut off sooner, since single runs this short are too noisy to rank.
const LEAST_CUTOFF_SECONDS: f64 = 0.2;
/// The time that Python is given to start and to read a problem, which SCS is not charged.
const PYTHON_SECONDS: f64 = 2.0;

pub(super) struct Timer<'a> {
    arguments: &'a Arguments,
    sdp: PathBuf,
    folder: TempDir,
    /// Finished runs by problem and solver, which later suites reuse.
    records: BTreeMap<(String, Solver), Record>,
    /// The peer that was fastest on the last problem.
    favourite: Option<String>,
}

impl<'a> Timer<'a> {
    pub(super) fn new(arguments: &'a Arguments, sdp: PathBuf) -> Result<Self> {
        Ok(Self {
            arguments,
            sdp,
            folder: tempfile::tempdir()?,
            records: BTreeMap::new(),
            favourite: None,
        })
    }

    pub(super) fn row(&mut self, contest: &Contest) -> Result<Row> {
        let (name, limit) = (&contest.instance.name, self.arguments.limit);
        contest
            .instance
            .write(&self.folder.path().join(PROBLEM))
            .with_context(|| format!("cannot prepare {name}"))?;
        let ours = self.record(name, contest.ours, contest.instance.optimum, limit)?;
        // A generated problem has no reference but our own answer, whose bound `sdp check` confirmed.
        let reference =
            contest.instance.optimum.or(ours.objective.filter(|_| ours.outcome == Outcome::Solved));

        let listed = contest.instance.best_peer.map(|peer| peer.name().to_owned());
        let favourite = listed.or_else(|| self.favourite.clone());
        let mut order: Vec<_> = contest.rivals.iter().copied().enumerate().collect();
        order.sort_by_key(|&(_, solver)| {
            let known = self.records.get(&(name.clone(), solver));
            let is_settled = known.is_some_and(|record| record.outcome != Outcome::CutOff);
            (!is_settled, Some(solver.name()) != favourite)
        });
        let (mut rivals, mut best) = (BTreeMap::new(), f64::INFINITY);
        for (index, solver) in order {
            let cutoff = self
                .arguments
                .cutoff
                .map_or(limit, |factor| (factor * best).max(LEAST_CUTOFF_SECONDS));
            let record = self.record(name, solver, reference, cutoff.min(limit))?;
            best = best.min(record.charged_seconds);
            rivals.insert(index, record);
        }
        let row = Row { ours, rivals: rivals.into_values().collect() };
        if let Some(winner) = row.best_rival().filter(|winner| winner.outcome == Outcome::Solved) {
            self.favourite = Some(winner.solver.clone());
        }
        Ok(row)
    }

    fn record(
        &mut self,
        problem: &str,
        solver: Solver,
        reference: Option<f64>,
        seconds: f64,
    ) -> Result<Record> {
        let key = (problem.to_owned(), solver);
        // A run that was cut off is repeated only if it is now allowed longer.
        if let Some(record) = self
            .records
            .get(&key)
            .filter(|record| record.outcome != Outcome::CutOff || record.seconds >= seconds)
        {
            return Ok(record.clone());
        }
        let is_ours = matches!(solver, Solver::Ours { .. });
        let mut fastest =
            self.solve(solver, if is_ours { &["--out", SOLUTION] } else { &[] }, seconds)?;
        let objective = solver.objective(&fastest.stdout);
        let is_close = |found: f64| {
            reference.is_none_or(|optimum| {
                let error = (found - optimum).abs() / optimum.abs().max(1.0);
                found == optimum || error <= CLOSE
            })
        };
        let outcome = match fastest.ending {
            Ending::TimeLimit if seconds < self.arguments.limit => Outcome::CutOff,
            Ending::TimeLimit => Outcome::TimeLimit,
            Ending::MemoryLimit => Outcome::MemoryLimit,
            Ending::Exited(_)
                if objective.is_some_and(is_close) && (!is_ours || self.check()?) =>
            {
                Outcome::Solved
            }
            Ending::Exited(_) => Outcome::Failed,
        };

        let (mut runs, mut spent) = (1, fastest.seconds);
        while outcome == Outcome::Solved && runs < self.arguments.repeats && spent < REPEAT_SECONDS
        {
            let run = self.solve(solver, &[], seconds)?;
            (runs, spent) = (runs + 1, spent + run.seconds);
            if run.seconds < fastest.seconds && solver.objective(&run.stdout).is_some_and(is_close)
            {
                fastest = run;
            }
        }
        let is_timed = matches!(outcome, Outcome::Solved | Outcome::CutOff);
        let record = Record {
            problem: problem.into(),
            solver: solver.name(),
            outcome,
            objective,
            reference,
            seconds: fastest.seconds,
            charged_seconds: if is_timed { fastest.seconds } else { self.arguments.limit },
            cpu_seconds: fastest.cpu_seconds,
            peak_mb: fastest.megabytes,
            runs,
        };
        self.records.insert(key, record.clone());
        Ok(record)
    }

    fn solve(&self, solver: Solver, extra: &[&str], seconds: f64) -> Result<Run> {
        let program = match solver {
            Solver::Ours { .. } => self.sdp.clone(),
            Solver::Peer(peer) => {
                peer.find().with_context(|| format!("{} has left PATH", peer.name()))?
            }
        };
        let tolerance = self.arguments.tolerance;
        let mut command = solver.command(&program, self.folder.path(), PROBLEM, tolerance)?;
        let grace = if solver == Solver::Peer(Peer::Scs) { PYTHON_SECONDS } else { 0.0 };
        let mut run = self.run(command.args(extra), seconds + grace)?;
        run.seconds = solver.own_seconds(&run.stdout).unwrap_or(run.seconds - grace).max(0.0);
        Ok(run)
    }

    /// Whether `sdp check` accepts the solution just written.
    fn check(&self) -> Result<bool> {
        let mut command = Command::new(&self.sdp);
        command.current_dir(self.folder.path()).args(["check", PROBLEM, SOLUTION, "--quiet"]);
        Ok(
            matches!(self.run(&mut command, f64::INFINITY)?.ending, Ending::Exited(status) if status.success()),
        )
    }

    fn run(&self, command: &mut Command, seconds: f64) -> Result<Run> {
        let limits = Limits { seconds, megabytes: self.arguments.memory };
        process::run(command, limits)
            .with_context(|| format!("cannot run {}", command.get_program().display()))
    }
}
