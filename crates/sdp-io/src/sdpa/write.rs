//! Any problem as a sparse SDPA file.

use std::io::{self, Write};

use sdp_core::{Entry, Matrix, Problem, Relation, Sense};

use crate::expand::for_each_entry;

/// Writes a problem in the sparse format, with numbers that read back exactly.
///
/// The format only maximises under equalities. So a cost to be minimised is negated, and the
/// inequalities get slacks, in order, in one diagonal block after the others. Outer products and
/// dense parts are formed a row at a time.
///
/// # Errors
///
/// Those of the stream, which should be buffered, and of [`Problem::validate`].
pub fn write(problem: &Problem, mut stream: impl Write) -> io::Result<()> {
    problem.validate().map_err(|error| io::Error::new(io::ErrorKind::InvalidInput, error))?;
    write_header(problem, &mut stream)?;
    write_matrix(0, problem.cost(), problem.sense().sign(), &mut stream)?;
    let mut slacks = 0;
    for (number, constraint) in (1..).zip(problem.constraints()) {
        let written = write_matrix(number, &constraint.matrix, 1.0, &mut stream)?;
        let extra = match constraint.relation {
            // An explicit zero tells an empty constraint from a file cut short.
            Relation::Equal if written == 0 => Entry::new(0, 0, 0, 0.0),
            Relation::Equal => continue,
            relation => {
                slacks += 1;
                let sign = if relation == Relation::AtMost { 1.0 } else { -1.0 };
                Entry::new(problem.blocks().len(), slacks - 1, slacks - 1, sign)
            }
        };
        write_entry(number, extra, 1.0, &mut stream)?;
    }
    Ok(())
}

fn write_header(problem: &Problem, stream: &mut impl Write) -> io::Result<()> {
    let constraints = problem.constraints();
    let slacks = constraints.iter().filter(|row| row.relation != Relation::Equal).count();
    if problem.sense() == Sense::Minimize {
        writeln!(stream, "* The cost is negated: the minimum is minus this file's optimum.")?;
    }
    if slacks > 0 {
        writeln!(stream, "* The last block holds the slacks of the inequalities.")?;
    }
    let blocks = problem.blocks().iter().map(|cone| (cone.is_psd(), cone.side()));
    let sides: Vec<String> = blocks
        .chain((slacks > 0).then_some((false, slacks)))
        .map(|(is_psd, side)| format!("{}{side}", if is_psd { "" } else { "-" }))
        .collect();
    writeln!(stream, "{}\n{}\n{}", constraints.len(), sides.len(), sides.join(" "))?;
    for (index, constraint) in constraints.iter().enumerate() {
        write!(stream, "{}{:?}", if index == 0 { "" } else { " " }, constraint.rhs)?;
    }
    writeln!(stream)
}

/// Returns the lines written.
fn write_matrix(
    number: usize,
    matrix: &Matrix,
    sign: f64,
    stream: &mut impl Write,
) -> io::Result<usize> {
    let mut written = 0;
    for_each_entry(matrix, |entry| {
        written += 1;
        write_entry(number, entry, sign, stream)
    })?;
    Ok(written)
}

fn write_entry(number: usize, entry: Entry, sign: f64, stream: &mut impl Write) -> io::Result<()> {
    let [block, row, column] = [entry.block(), entry.row(), entry.column()].map(|i| i + 1);
    writeln!(stream, "{number} {block} {row} {column} {:?}", sign * entry.value())
}
