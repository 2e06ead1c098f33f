//! Conic and semidefinite problems as CBF files.

use std::fmt;
use std::io::{self, Write};

use sdp_conic::{Cone, ConicProblem, triangle};
use sdp_core::{Entry, Matrix, Problem, Relation, Sense};

use crate::expand::for_each_entry;

/// Takes one line of a section.
type Emit<'a> = &'a mut dyn FnMut(fmt::Arguments) -> io::Result<()>;

/// Writes a section unless it is empty. Its count comes first, so `lines` is run twice.
fn section(
    stream: &mut impl Write,
    keyword: &str,
    lines: impl Fn(Emit) -> io::Result<()>,
) -> io::Result<()> {
    let mut count = 0u64;
    lines(&mut |_| {
        count += 1;
        // A flush lets a stream with a time limit end a long count.
        if count.is_multiple_of(1 << 20) { stream.flush() } else { Ok(()) }
    })?;
    if count > 0 {
        writeln!(stream, "\n{keyword}\n{count}")?;
        lines(&mut |line| writeln!(stream, "{line}"))?;
    }
    Ok(())
}

/// Writes `VAR` or `CON`, unless it is empty.
fn scalars(stream: &mut impl Write, keyword: &str, runs: &[(&str, usize)]) -> io::Result<()> {
    let count: usize = runs.iter().map(|run| run.1).sum();
    let filled = || runs.iter().filter(|run| run.1 > 0);
    if count > 0 {
        writeln!(stream, "\n{keyword}\n{count} {}", filled().count())?;
        filled().try_for_each(|(domain, size)| writeln!(stream, "{domain} {size}"))?;
    }
    Ok(())
}

fn header(stream: &mut impl Write, version: u8, sense: Sense) -> io::Result<()> {
    let sense = if sense == Sense::Maximize { "MAX" } else { "MIN" };
    writeln!(stream, "VER\n{version}\n\nOBJSENSE\n{sense}")
}

fn invalid(cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, cause)
}

/// Where a row of the conic form goes in the file.
#[derive(Clone, Copy)]
enum Place {
    Scalar(usize),
    Entry { matrix: usize, row: usize, column: usize },
}

/// Writes a conic problem with free variables, its PSD cones as `PSDCON`, and the rest as `CON`.
///
/// # Errors
///
/// Those of the stream, which should be buffered. The format has no quadratic objective.
pub fn write(problem: &ConicProblem, mut stream: impl Write) -> io::Result<()> {
    if problem.quadratic().is_some() {
        return Err(invalid("CBF cannot state a quadratic objective"));
    }
    let (mut runs, mut sides, mut places) = (Vec::new(), Vec::new(), Vec::new());
    let mut count = 0;
    for &cone in problem.cones() {
        let domain = match cone {
            Cone::Zero(_) => "L=",
            Cone::Nonnegative(_) => "L+",
            Cone::SecondOrder(_) => "Q",
            Cone::Exponential => "EXP",
            Cone::Psd(side) => {
                let matrix = sides.len();
                let place = |(row, column)| Place::Entry { matrix, row, column };
                places.extend(triangle::entries(side).map(place));
                sides.push(side);
                continue;
            }
            other => return Err(invalid(format!("CBF cannot state the cone {other:?}"))),
        };
        let first = places.len();
        places.extend((count..count + cone.rows()).map(Place::Scalar));
        if cone == Cone::Exponential {
            places[first..].reverse();
        }
        count += cone.rows();
        runs.push((domain, cone.rows()));
    }

    let stream = &mut stream;
    // Exponential cones came with version 2.
    header(stream, 1 + u8::from(problem.cones().contains(&Cone::Exponential)), problem.sense())?;
    scalars(stream, "VAR", &[("F", problem.variables())])?;
    section(stream, "PSDCON", |emit| sides.iter().try_for_each(|s| emit(format_args!("{s}"))))?;
    scalars(stream, "CON", &runs)?;
    let sign = -problem.sense().sign();
    section(stream, "OBJACOORD", |emit| {
        nonzeros(problem.linear()).try_for_each(|(j, q)| emit(format_args!("{j} {:?}", sign * q)))
    })?;
    writeln!(stream, "\nOBJBCOORD\n{:?}", sign * problem.offset() + 0.0)?;
    write_rows(problem, &places, stream)
}

fn nonzeros(values: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    values.iter().copied().enumerate().filter(|&(_, value)| value != 0.0)
}

fn write_rows(problem: &ConicProblem, places: &[Place], stream: &mut impl Write) -> io::Result<()> {
    let coefficients = || problem.matrix().triplets().map(|(row, j, a)| (places[row], j, -a));
    let constants = || nonzeros(problem.rhs()).map(|(row, b)| (places[row], b));
    section(stream, "ACOORD", |emit| {
        coefficients().try_for_each(|(place, j, a)| match place {
            Place::Scalar(i) => emit(format_args!("{i} {j} {a:?}")),
            Place::Entry { .. } => Ok(()),
        })
    })?;
    section(stream, "BCOORD", |emit| {
        constants().try_for_each(|(place, b)| match place {
            Place::Scalar(i) => emit(format_args!("{i} {b:?}")),
            Place::Entry { .. } => Ok(()),
        })
    })?;
    section(stream, "HCOORD", |emit| {
        coefficients().try_for_each(|(place, j, a)| {
            let Place::Entry { matrix, row, column } = place else { return Ok(()) };
            emit(format_args!(
                "{matrix} {j} {row} {column} {:?}",
                a / triangle::weight(row, column)
            ))
        })
    })?;
    section(stream, "DCOORD", |emit| {
        constants().try_for_each(|(place, b)| {
            let Place::Entry { matrix, row, column } = place else { return Ok(()) };
            emit(format_args!("{matrix} {row} {column} {:?}", b / triangle::weight(row, column)))
        })
    })
}

/// Writes a semidefinite program with its PSD blocks as `PSDVAR` and its nonnegative ones as `VAR`.
/// Its sense and its inequalities stay as they are.
///
/// # Errors
///
/// Those of the stream, which should be buffered, and of [`Problem::validate`].
pub fn write_semidefinite(problem: &Problem, mut stream: impl Write) -> io::Result<()> {
    problem.validate().map_err(invalid)?;
    // Each block's number among the matrices, or its first among the scalars.
    let (mut starts, mut sides, mut count) = (Vec::new(), Vec::new(), 0);
    for block in problem.blocks() {
        starts.push(if block.is_psd() { sides.len() } else { count });
        if block.is_psd() {
            sides.push(block.side());
        } else {
            count += block.side();
        }
    }
    let constraints = problem.constraints();
    let runs = constraints.chunk_by(|a, b| a.relation == b.relation);
    let runs: Vec<_> = runs.map(|run| (domain(run[0].relation), run.len())).collect();

    let stream = &mut stream;
    header(stream, 1, problem.sense())?;
    section(stream, "PSDVAR", |emit| sides.iter().try_for_each(|s| emit(format_args!("{s}"))))?;
    scalars(stream, "VAR", &[("L+", count)])?;
    scalars(stream, "CON", &runs)?;
    let terms = |emit: Emit, prefix: &str, matrix: &Matrix, in_matrices: bool| {
        for_each_entry(matrix, |entry: Entry| {
            let (start, value) = (starts[entry.block()], entry.value());
            // Our entries lie in the upper triangle, and CBF's in the lower.
            let (row, column) = (entry.column(), entry.row());
            match (problem.blocks()[entry.block()].is_psd(), in_matrices) {
                (true, true) => emit(format_args!("{prefix}{start} {row} {column} {value:?}")),
                (false, false) => emit(format_args!("{prefix}{} {value:?}", start + row)),
                _ => Ok(()),
            }
        })
    };
    for (keyword, in_matrices) in [("OBJFCOORD", true), ("OBJACOORD", false)] {
        section(stream, keyword, |emit| terms(emit, "", problem.cost(), in_matrices))?;
    }
    for (keyword, in_matrices) in [("FCOORD", true), ("ACOORD", false)] {
        section(stream, keyword, |emit| {
            let mut rows = constraints.iter().enumerate();
            rows.try_for_each(|(i, row)| terms(emit, &format!("{i} "), &row.matrix, in_matrices))
        })?;
    }
    section(stream, "BCOORD", |emit| {
        let mut rows = constraints.iter().enumerate().filter(|(_, row)| row.rhs != 0.0);
        rows.try_for_each(|(i, row)| emit(format_args!("{i} {:?}", -row.rhs)))
    })
}

fn domain(relation: Relation) -> &'static str {
    match relation {
        Relation::Equal => "L=",
        Relation::AtMost => "L-",
        _ => "L+",
    }
}
