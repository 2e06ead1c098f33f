//! Format 1: `y`, and each block of `X` as a factor or a vector.

use std::io::{self, Write};

use sdp_core::{Measures, Part, Point, Solution, Status};
use sdp_linalg::Factor;
use serde::Deserialize;

use super::claims::{self, Claims, Format};
use crate::{Input, Result};

/// What a solution file claims. Nothing in it has been checked against a problem.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolutionFile {
    /// How the solve ended.
    pub status: Status,
    /// The name of the algorithm that ran, if the file gives it.
    pub algorithm: Option<String>,
    /// The tolerance that the status refers to; 1e-5 if the file gives none.
    pub tolerance: f64,
    /// The objective, the bound and whichever other measures the file states.
    pub measures: Measures,
    /// `X` and `y`, or a ray.
    pub point: Point,
}

/// Writes a solution, row by row, with numbers that read back exactly.
///
/// # Errors
///
/// Those of the stream, which should be buffered.
pub fn write(solution: &Solution, mut stream: impl Write) -> io::Result<()> {
    let Solution { status, method, algorithm, tolerance, .. } = *solution;
    let claims = Claims::new(status, algorithm, tolerance, &solution.measures);
    claims.write(Format::Semidefinite, method, &mut stream)?;
    stream.write_all(b"\"y\": ")?;
    serde_json::to_writer(&mut stream, &solution.point.multipliers)?;
    let Some(blocks) = &solution.point.blocks else {
        return stream.write_all(b",\n \"blocks\": null}\n");
    };
    stream.write_all(b",\n \"blocks\": [")?;
    for (index, part) in blocks.iter().enumerate() {
        stream.write_all(if index == 0 { b"\n  " } else { b",\n  " })?;
        write_part(part, &mut stream)?;
    }
    stream.write_all(b"]}\n")
}

fn write_part(part: &Part, stream: &mut impl Write) -> io::Result<()> {
    let Some(factor) = part.factor() else {
        stream.write_all(b"{\"diagonal\": ")?;
        serde_json::to_writer(&mut *stream, &part.diagonal())?;
        return stream.write_all(b"}");
    };
    stream.write_all(b"{\"factor\": [")?;
    let mut line = Vec::new();
    for row in 0..factor.rows() {
        line.clear();
        line.extend_from_slice(if row == 0 { b"\n   " } else { b",\n   " });
        serde_json::to_writer(&mut line, factor.row(row))?;
        stream.write_all(&line)?;
    }
    stream.write_all(b"]}")
}

#[derive(Deserialize)]
#[serde(expecting = "a JSON object")]
struct Stored {
    #[serde(flatten)]
    claims: Claims,
    y: Option<Vec<f64>>,
    blocks: Option<Vec<StoredPart>>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with `factor` or `diagonal`")]
struct StoredPart {
    factor: Option<Vec<Vec<f64>>>,
    diagonal: Option<Vec<f64>>,
}

/// Reads a solution file. Keys that it does not know are passed over.
///
/// # Errors
///
/// The file is not JSON, is of a later format, lacks a status, or has a ragged factor.
pub fn read(input: &Input) -> Result<SolutionFile> {
    let stored: Stored = claims::parse(input, Format::Semidefinite)?;
    let block = |(part, number): (StoredPart, usize)| {
        part.into_part().map_err(|cause| input.error(format!("block {number} {cause}")))
    };
    let blocks = stored.blocks.map(|parts| parts.into_iter().zip(1..).map(block).collect());
    let mut point = Point::default();
    (point.blocks, point.multipliers) = (blocks.transpose()?, stored.y);
    let claims = stored.claims;
    let (tolerance, measures) = (claims.tolerance(input)?, claims.measures());
    Ok(SolutionFile {
        status: claims.status,
        algorithm: claims.algorithm,
        tolerance,
        measures,
        point,
    })
}

impl StoredPart {
    fn into_part(self) -> Result<Part, String> {
        let rows = match (self.factor, self.diagonal) {
            (None, Some(values)) => return Ok(Part::Diagonal(values)),
            (Some(rows), None) => rows,
            _ => return Err("must have exactly one of `factor` and `diagonal`".into()),
        };
        let rank = rows.first().map_or(0, Vec::len);
        if let Some(row) = rows.iter().position(|row| row.len() != rank) {
            let found = rows[row].len();
            return Err(format!("has {rank} numbers in row 1, but {found} in row {}", row + 1));
        }
        Ok(Part::Factor(match rank {
            0 => Factor::zeros(rows.len(), 1),
            _ => Factor::from_fn(rows.len(), rank, |row, column| rows[row][column]),
        }))
    }
}
